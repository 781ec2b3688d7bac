//! The builtins that have a syntax of their own, and the builtin typedefs.

use doc_cpp::Punctuator::Comma;
use doc_cpp::Span;

use super::Parser;
use crate::Result;
use crate::check::{Binding, is_builtin};
use crate::tree::Expr;
use crate::types::Ty;

type Rule<'a> = fn(&mut Parser<'a>, Span) -> Result<Expr>;

/// Answers `__has_builtin`.
pub fn has_builtin(name: &str) -> bool {
    rule(name).is_some() || is_builtin(name)
}

fn rule<'a>(name: &str) -> Option<Rule<'a>> {
    Some(match name.strip_prefix("__builtin_")? {
        "va_arg" => Parser::va_arg,
        "offsetof" => Parser::offsetof,
        "types_compatible_p" => Parser::types_compatible,
        "choose_expr" => Parser::choose,
        "FUNCTION" => |parser, span| Ok(parser.check.function_name(span)),
        "LINE" => |parser, span| {
            Ok(Expr::integer(parser.unit.sources.location(span).line.into(), Ty::INT, span))
        },
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn declare_builtin_types(&mut self) {
        let all = [
            ("__builtin_va_list", Ty::VOID_POINTER),
            ("_Float32", Ty::FLOAT),
            ("_Float32x", Ty::DOUBLE),
            ("_Float64", Ty::DOUBLE),
            ("_Float64x", Ty::LONG_DOUBLE),
            ("_Float128", Ty::LONG_DOUBLE),
        ];
        for (name, ty) in all {
            if let Some(name) = self.unit.names.find(name) {
                self.check.scopes.ordinary.insert(name, Binding::Typedef(ty), Span::default());
            }
        }
    }

    /// What follows the name of a builtin.
    pub(super) fn builtin(&mut self, name: &str, start: Span) -> Result<Expr> {
        if let Some(rule) = rule(name) {
            return self.parenthesized(|this| rule(this, start));
        }
        let arguments = self.arguments()?;
        self.check.builtin_call(name, arguments, start.to(self.previous()))
    }

    /// assignment `,` type-name
    fn va_arg(&mut self, span: Span) -> Result<Expr> {
        let (lengths, list) = (self.check.pending_lengths.len(), self.assignment()?);
        self.expect(Comma)?;
        let ty = self.type_name()?;
        let value = self.check.next_argument(list, ty, span)?;
        Ok(self.check.after_lengths(lengths, value))
    }

    /// type-name `,` name (`.` name | `[` expression `]`)*
    fn offsetof(&mut self, span: Span) -> Result<Expr> {
        let ty = self.type_name()?;
        self.expect(Comma)?;
        let (name, name_span) = self.name()?;
        let null = Expr::integer(0, self.check.types_mut().pointer_to(ty), span);
        let record = self.check.dereference(null, span)?;
        let member = self.check.member(record, name, name_span)?;
        let member = self.postfix(member)?;
        self.check.offset_of(member, span)
    }

    /// type-name `,` type-name
    fn types_compatible(&mut self, span: Span) -> Result<Expr> {
        let (lengths, left) = (self.check.pending_lengths.len(), self.type_name()?);
        self.expect(Comma)?;
        let right = self.type_name()?;
        self.check.pending_lengths.truncate(lengths);
        Ok(Expr::integer(
            self.check.types().compatible_unqualified(left, right).into(),
            Ty::INT,
            span,
        ))
    }

    /// constant `,` assignment `,` assignment
    fn choose(&mut self, _: Span) -> Result<Expr> {
        let test = self.constant("the condition")?;
        self.expect(Comma)?;
        let yes = self.assignment()?;
        self.expect(Comma)?;
        let no = self.assignment()?;
        Ok(if test != 0 { yes } else { no })
    }
}
