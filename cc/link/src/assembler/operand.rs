//! The operands of instructions.

use doc_sparc::{FReg, Reg};

use super::expression::Value;
use super::{Assembler, Parsed};
use crate::RelocationKind;

/// One operand as it was written.
#[derive(Clone, Copy)]
pub(super) enum Argument {
    /// A register, a value, or a sum such as `%o0 + 8`, whose base is then given.
    Plain(Option<Reg>, Source),
    /// The same in brackets.
    Memory(Reg, Source),
    Float(FReg),
    Y,
    FloatState,
}

/// What goes into the second operand of an instruction.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Register(Reg),
    /// With the kind that an operator such as `%hi` gave it.
    Value(Option<RelocationKind>, Value),
}

impl Source {
    pub(crate) fn number(constant: i64) -> Self {
        Self::Value(None, Value::number(constant))
    }
}

/// The base and second operand that make up an address.
pub(super) fn address(base: Option<Reg>, source: Source) -> (Reg, Source) {
    match (base, source) {
        (None, Source::Register(base)) => (base, Source::Register(Reg::G0)),
        _ => (base.unwrap_or(Reg::G0), source),
    }
}

impl Assembler<'_> {
    /// arguments: (argument (`,` argument)*)?
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        let mut arguments = Vec::new();
        while !self.cursor.is_at_statement_end() {
            if !arguments.is_empty() {
                self.cursor.expect(",")?;
            }
            arguments.push(self.argument()?);
        }
        Ok(arguments)
    }

    /// argument: `[` sum `]` | sum | FLOAT_REGISTER | `%y` | `%fsr`
    fn argument(&mut self) -> Parsed<Argument> {
        if self.cursor.take("[") {
            let (base, source) = self.sum()?;
            self.cursor.expect("]")?;
            let (base, source) = address(base, source);
            return Ok(Argument::Memory(base, source));
        }
        let start = self.cursor.position;
        match self.cursor.take("%").then(|| self.cursor.word()).flatten() {
            Some("y") => return Ok(Argument::Y),
            Some("fsr") => return Ok(Argument::FloatState),
            Some(name) if let Some(register) = FReg::named(name) => {
                return Ok(Argument::Float(register));
            }
            _ => self.cursor.position = start,
        }
        self.sum().map(|(base, source)| Argument::Plain(base, source))
    }

    /// sum: source | REGISTER (`+` | `-`) source | source `+` REGISTER
    fn sum(&mut self) -> Parsed<(Option<Reg>, Source)> {
        let first = self.source()?;
        if !self.cursor.take("+") && self.cursor.peek() != Some(b'-') {
            return Ok((None, first));
        }
        match (first, self.source()?) {
            (Source::Register(base), other) | (other, Source::Register(base)) => {
                Ok((Some(base), other))
            }
            _ => Err("an address needs a register".into()),
        }
    }

    /// source: REGISTER | OPERATOR `(` expression `)` | expression
    fn source(&mut self) -> Parsed<Source> {
        if !self.cursor.take("%") {
            return Ok(Source::Value(None, self.expression()?));
        }
        let kind = match self.cursor.name()? {
            "hi" => RelocationKind::High22,
            "lo" => RelocationKind::Low10,
            "tle_hix22" => RelocationKind::ThreadComplementHigh,
            "tle_lox10" => RelocationKind::ThreadComplementLow,
            name => {
                let register = Reg::named(&name.to_ascii_lowercase()).map(Source::Register);
                return register.ok_or_else(|| {
                    format!("`%{name}` is not a register or operator of user-mode SPARC V8")
                });
            }
        };
        self.cursor.expect("(")?;
        let value = self.expression()?;
        self.cursor.expect(")")?;
        Ok(Source::Value(Some(kind), value))
    }
}
