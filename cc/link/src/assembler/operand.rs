//! The operands of instructions.

use doc_sparc::{FReg, Reg, StateRegister};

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
    /// Two registers in brackets, and then the number of an address space.
    Alternate(Reg, Reg, u8),
    Float(FReg),
    State(StateRegister),
    FloatQueue,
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

    /// argument: `[` sum `]` SPACE? | sum | FLOAT_REGISTER | STATE_REGISTER
    fn argument(&mut self) -> Parsed<Argument> {
        if self.cursor.take("[") {
            let (base, source) = self.sum()?;
            self.cursor.expect("]")?;
            let (base, source) = address(base, source);
            if self.cursor.is_at_statement_end() || self.cursor.peek() == Some(b',') {
                return Ok(Argument::Memory(base, source));
            }
            return self.address_space(base, source);
        }
        let start = self.cursor.position;
        match self
            .cursor
            .take("%")
            .then(|| self.cursor.word())
            .flatten()
            .map(|name| name.to_ascii_lowercase())
            .as_deref()
        {
            Some("y") => return Ok(Argument::Y),
            Some("fq") => return Ok(Argument::FloatQueue),
            Some(name) if let Some(register) = StateRegister::named(name) => {
                return Ok(Argument::State(register));
            }
            Some("fsr") => return Ok(Argument::FloatState),
            Some(name) if let Some(register) = FReg::named(name) => {
                return Ok(Argument::Float(register));
            }
            _ => self.cursor.position = start,
        }
        self.sum().map(|(base, source)| Argument::Plain(base, source))
    }

    /// Reads the number of the address space that follows an address.
    fn address_space(&mut self, base: Reg, source: Source) -> Parsed<Argument> {
        let index = match source {
            Source::Register(index) => index,
            Source::Value(None, offset) if offset.as_constant() == Some(0) => Reg::G0,
            Source::Value(..) => return Err("an address in another space takes no offset".into()),
        };
        let space = self.constant()?;
        let space =
            u8::try_from(space).map_err(|_| format!("there is no address space {space}"))?;
        Ok(Argument::Alternate(base, index, space))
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
        let kind = match self.cursor.name()?.as_str() {
            "hi" => RelocationKind::High22,
            "lo" => RelocationKind::Low10,
            "tle_hix22" => RelocationKind::ThreadComplementHigh,
            "tle_lox10" => RelocationKind::ThreadComplementLow,
            name => {
                let by_number = || Reg::named(&format!("r{name}"));
                let register =
                    Reg::named(&name.to_ascii_lowercase()).or_else(by_number).map(Source::Register);
                return register
                    .ok_or_else(|| format!("`%{name}` is not a register or operator of SPARC V8"));
            }
        };
        self.cursor.expect("(")?;
        let mut value = self.expression()?;
        self.cursor.expect(")")?;
        // As in the GNU assembler, `%lo(a) + 4` is `%lo(a + 4)`.
        let end = self.cursor.position;
        let is_continued = self.cursor.take("+") || self.cursor.take("-");
        let is_number = is_continued && self.cursor.peek() != Some(b'%');
        self.cursor.position = end;
        if is_number {
            value.constant = value.constant.wrapping_add(self.constant()?);
        }
        Ok(Source::Value(Some(kind), value))
    }
}
