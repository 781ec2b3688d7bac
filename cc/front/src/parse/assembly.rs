//! Inline assembly, with gcc's operands and constraints.
//!
//! A variable in a named register is moved there before the template and back after it.

use doc_cpp::Punctuator::*;
use doc_cpp::{Span, TokenKind};

use super::{Keyword, Parser};
use crate::Result;
use crate::constant::Evaluator;
use crate::tree::{Assembly, Constraint, Expr, ExprKind};

const MOST_OPERANDS: usize = 30;

struct Operand<'a> {
    name: Option<&'a str>,
    /// From `register int x asm("o0")`.
    register: Option<String>,
    constraint: Constraint,
    expr: Expr,
}

impl<'a> Parser<'a> {
    /// asm: qualifier* `(` string (`:` outputs (`:` inputs (`:` clobbers)?)?)? `)`
    pub(super) fn assembly(&mut self) -> Result<Assembly> {
        while matches!(self.keyword(), Some(Keyword::Qualifier(_) | Keyword::Inline)) {
            self.advance();
        }
        if self.keyword() == Some(Keyword::Goto) {
            return self.check.fail(self.span(), "'asm goto' is not supported");
        }
        self.parenthesized(|this| {
            let (span, mut template) = (this.span(), this.string_text()?);
            if !this.at(Colon) {
                template = template.replace('%', "%%");
            }
            let (mut operands, mut clobbers) = (Vec::new(), Vec::new());
            for is_output in [true, false] {
                this.section(|this| {
                    this.operand(is_output, &operands).map(|it| operands.push(it))
                })?;
            }
            this.section(|this| this.string_text().map(|it| clobbers.push(register_name(&it))))?;
            clobbers.retain(|name| name != "memory" && name != "cc");
            clobbers.extend(operands.iter().filter_map(|operand| operand.register.clone()));
            let Some(template) = resolve(&template, &operands) else {
                return this
                    .check
                    .fail(span, "the template refers to an operand that is not there");
            };
            let operands = operands.into_iter().map(|it| (it.constraint, it.expr)).collect();
            Ok(Assembly { template, operands, clobbers })
        })
    }

    /// (`:` (item (`,` item)*)?)?
    fn section(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut more = self.eat(Colon)
            && (self.at(LeftBracket) || matches!(self.peek().kind, TokenKind::String(_)));
        while more {
            item(self)?;
            more = self.eat(Comma);
        }
        Ok(())
    }

    /// operand: (`[` name `]`)? string `(` expression `)`
    fn operand(&mut self, is_output: bool, earlier: &[Operand]) -> Result<Operand<'a>> {
        let mut name = None;
        if self.eat(LeftBracket) {
            name = Some(self.name()?.0).map(|name| self.text(name));
            self.expect(RightBracket)?;
        }
        let (span, letters) = (self.span(), self.string_text()?);
        let expr = self.parenthesized(Self::expression)?;
        if earlier.len() == MOST_OPERANDS {
            return self.check.fail(span, format!("'asm' has more than {MOST_OPERANDS} operands"));
        }
        if is_output != letters.starts_with(['=', '+']) {
            return self.check.fail(
                span,
                "the constraint of an output, and only of an output, begins with '=' or '+'",
            );
        }
        let mut register = self.named_register(&expr)?;
        let (constraint, expr) = match reference(&letters, earlier) {
            Some((index, "")) => {
                register.clone_from(&earlier[index].register);
                (Constraint::SameAs(index as u8), self.tied_input(&earlier[index], expr, span)?)
            }
            _ => self.constrain(&letters, is_output, expr, span)?,
        };
        let register = register.filter(|_| constraint != Constraint::Memory);
        Ok(Operand { name, register, constraint, expr })
    }

    fn named_register(&mut self, expr: &Expr) -> Result<Option<String>> {
        let ExprKind::Object(id) = expr.kind else { return Ok(None) };
        let attributes = &self.check.program.objects[id].attributes;
        let name =
            attributes.assembly_name.as_deref().filter(|_| attributes.register).map(register_name);
        if name.is_some()
            && self.check.types().bits_of(expr.ty).is_none_or(|integer| integer.bits > 32)
        {
            return self.check.fail_type(
                expr.span,
                "a named register cannot hold an operand of type {}",
                expr.ty,
            );
        }
        Ok(name)
    }

    /// An input that shares the register of an output.
    fn tied_input(&mut self, output: &Operand, input: Expr, span: Span) -> Result<Expr> {
        if !matches!(output.constraint, Constraint::Output { .. }) {
            return self.check.fail(span, "an input can be tied only to an output in a register");
        }
        self.check.cast(input, output.expr.ty, span)
    }

    /// Chooses how an operand is passed, among the ways that its constraint's letters allow.
    fn constrain(
        &mut self,
        letters: &str,
        is_output: bool,
        expr: Expr,
        span: Span,
    ) -> Result<(Constraint, Expr)> {
        let types = self.check.types();
        let fits_register = !types.is_passed_by_address(expr.ty) && !types.is_void(expr.ty);
        let own_registers = if types.precision(expr.ty).is_some() { "fegX" } else { "rpUgX" };
        let allows_register =
            fits_register && letters.contains(|letter| own_registers.contains(letter));
        if is_output && types.element(expr.ty).is_none() {
            self.check.check_modifiable(&expr)?;
        }
        if !allows_register && letters.contains(['m', 'o', 'g', 'T', 'X']) && expr.is_place() {
            return Ok((Constraint::Memory, self.check.address_of(expr, span)?));
        }
        if is_output && allows_register {
            self.check.check_modifiable(&expr)?;
            return Ok((Constraint::Output { read: letters.starts_with('+') }, expr));
        }
        let value = self.check.rvalue(expr)?;
        let constant =
            Evaluator { program: &self.check.program, reads_objects: false }.address(&value);
        let is_immediate = constant.is_some_and(|it| {
            let is_small = it.anchor.is_none() && (-4096..4096).contains(&it.offset);
            (letters.contains(['i', 'n', 's']) && (is_small || !allows_register))
                || (is_small
                    && (letters.contains(['I', 'g', 'X'])
                        || (letters.contains('J') && it.offset == 0)))
        });
        // A parameter of an inline function may be a constant in each copy.
        let is_inline = self
            .check
            .flow
            .as_ref()
            .is_some_and(|flow| self.check.program.objects[flow.function].is_inline);
        let may_become_constant = is_inline
            && constant.is_none()
            && letters.contains(['i', 'n', 'I'])
            && self.check.types().bits_of(value.ty).is_some();
        match (is_immediate || (may_become_constant && !allows_register), allows_register) {
            (true, _) if !is_output => Ok((Constraint::Immediate, value)),
            (_, true) => Ok((Constraint::Input, value)),
            _ => self.check.fail_type(
                span,
                &format!("the constraint \"{letters}\" is not supported for this {{}}"),
                value.ty,
            ),
        }
    }
}

fn register_name(written: &str) -> String {
    written.trim_start_matches('%').to_owned()
}

/// The operand that a text begins with, as `2` or `[name]`, and the rest of the text.
fn reference<'t>(text: &'t str, operands: &[Operand]) -> Option<(usize, &'t str)> {
    if let Some((name, rest)) = text.strip_prefix('[').and_then(|text| text.split_once(']')) {
        return Some((operands.iter().position(|operand| operand.name == Some(name))?, rest));
    }
    let rest = text.trim_start_matches(|it: char| it.is_ascii_digit());
    Some((
        text[..text.len() - rest.len()].parse().ok().filter(|&index| index < operands.len())?,
        rest,
    ))
}

/// The template with numbers for the names of operands, and with their named registers filled in.
fn resolve(mut template: &str, operands: &[Operand]) -> Option<String> {
    let (mut text, mut ending) = (String::new(), String::new());
    for (index, operand) in operands.iter().enumerate() {
        let Some(register) = &operand.register else { continue };
        if operand.constraint != (Constraint::Output { read: false }) {
            text += &format!("mov %{index}, %%{register}\n");
        }
        if matches!(operand.constraint, Constraint::Output { .. }) {
            ending += &format!("\nmov %%{register}, %{index}");
        }
    }
    while let Some((before, after)) = template.split_once('%') {
        let (modifier, named) =
            after.split_at(after.starts_with(|it: char| it.is_ascii_alphabetic()).into());
        text += before;
        if named.starts_with(|it: char| it == '[' || it.is_ascii_digit()) {
            let (index, rest) = reference(named, operands)?;
            text += &operands[index]
                .register
                .as_ref()
                .map_or(format!("%{modifier}{index}"), |it| format!("%%{it}"));
            template = rest;
        } else {
            template = after.strip_prefix('%').unwrap_or(after);
            text += if after.starts_with('%') { "%%" } else { "%" };
        }
    }
    Some(text + template + &ending)
}
