//! Inline assembly, with gcc's operands and constraints.

use doc_cpp::Punctuator::*;
use doc_cpp::TokenKind;

use super::{Keyword, Parser};
use crate::Result;
use crate::constant::Evaluator;
use crate::tree::{Assembly, Constraint, Expr, ExprKind};

const MOST_OPERANDS: usize = 30;

/// The names in brackets that operands have, in order.
type OperandNames<'a> = Vec<Option<&'a str>>;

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
            let mut assembly = Assembly {
                template: this.string_text()?,
                operands: Vec::new(),
                clobbers: Vec::new(),
            };
            if !this.at(Colon) {
                assembly.template = assembly.template.replace('%', "%%");
            }
            let mut names = OperandNames::new();
            for is_output in [true, false] {
                this.section(|this| {
                    this.operand(is_output, &mut names).map(|it| assembly.operands.push(it))
                })?;
            }
            this.section(|this| {
                let register = this.string_text()?.trim_start_matches('%').to_owned();
                assembly.clobbers.extend(Some(register).filter(|it| it != "memory" && it != "cc"));
                Ok(())
            })?;
            for (index, name) in
                names.iter().enumerate().filter_map(|(index, name)| Some((index, (*name)?)))
            {
                assembly.template = number_operand(&assembly.template, name, index);
            }
            Ok(assembly)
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
    fn operand(
        &mut self,
        is_output: bool,
        names: &mut OperandNames<'a>,
    ) -> Result<(Constraint, Expr)> {
        let mut name = None;
        if self.eat(LeftBracket) {
            name = Some(self.name()?.0).map(|name| self.text(name));
            self.expect(RightBracket)?;
        }
        let (span, letters) = (self.span(), self.string_text()?);
        let expr = self.parenthesized(Self::expression)?;
        if let ExprKind::Object(id) = expr.kind
            && let attributes = &self.check.program.objects[id].attributes
            && attributes.register
            && attributes.assembly_name.is_some()
        {
            return self
                .check
                .fail(expr.span, "a variable in a named register is not supported as an operand");
        }
        if is_output != letters.starts_with(['=', '+']) {
            return self.check.fail(
                span,
                "the constraint of an output, and only of an output, begins with '=' or '+'",
            );
        }
        let named =
            names.iter().position(|it| it.is_some_and(|name| letters == format!("[{name}]")));
        let tied = letters.parse().ok().or(named).filter(|&index| index < names.len());
        names.push(name);
        if names.len() > MOST_OPERANDS {
            return self.check.fail(span, format!("'asm' has more than {MOST_OPERANDS} operands"));
        }
        let types = self.check.types();
        let fits_register = !types.is_passed_by_address(expr.ty) && !types.is_void(expr.ty);
        let allows_register =
            letters.contains(['r', 'f', 'e', 'g', 'p', 'U', 'X']) && fits_register;
        if is_output {
            self.check.check_modifiable(&expr)?;
        }
        if !allows_register && letters.contains(['m', 'o', 'g', 'T', 'X']) && expr.is_place() {
            return Ok((Constraint::Memory, self.check.address_of(expr, span)?));
        }
        if is_output && allows_register {
            return Ok((Constraint::Output { read: letters.starts_with('+') }, expr));
        }
        let value = self.check.rvalue(expr)?;
        let constant =
            Evaluator { program: &self.check.program, reads_objects: false }.address(&value);
        let is_allowed = |offset: i128| {
            letters.contains(['i', 'n', 's', 'X'])
                || (letters.contains(['I', 'g']) && (-4096..4096).contains(&offset))
                || (letters.contains('J') && offset == 0)
        };
        match (tied, constant) {
            (Some(index), _) if fits_register => Ok((Constraint::SameAs(index as u8), value)),
            (_, Some(it)) if is_allowed(it.offset) && (it.anchor.is_none() || !allows_register) => {
                Ok((Constraint::Immediate, value))
            }
            _ if allows_register => Ok((Constraint::Input, value)),
            _ => self.check.fail(
                span,
                format!("the constraint \"{letters}\" is not supported for this operand"),
            ),
        }
    }
}

/// Replaces `%[name]` with `%index`, also where a letter stands between `%` and `[`.
fn number_operand(template: &str, name: &str, index: usize) -> String {
    let bracketed = format!("[{name}]");
    let mut pieces = template.split(&bracketed);
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let is_operand =
            matches!(result.as_bytes(), [.., b'%'] | [.., b'%', b'A'..=b'Z' | b'a'..=b'z']);
        result += &if is_operand { index.to_string() } else { bracketed.clone() };
        result += piece;
    }
    result
}
