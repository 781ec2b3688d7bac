//! Expressions, with the GNU assembler's precedences: `|` and `&` bind more tightly than `+`.

use super::{Assembler, Parsed};
use crate::{Binding, Definition, Symbol, SymbolId};

const MAX_NESTING: usize = 200;

/// `plus - minus + constant`
#[derive(Clone, Copy, Default)]
pub(super) struct Value {
    pub plus: Option<SymbolId>,
    pub minus: Option<SymbolId>,
    pub constant: i64,
}

impl Value {
    pub(crate) fn number(constant: i64) -> Self {
        Self { constant, ..Self::default() }
    }

    pub(crate) fn as_constant(self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.constant)
    }

    fn negated(self) -> Self {
        Self { plus: self.minus, minus: self.plus, constant: self.constant.wrapping_neg() }
    }

    fn known(self) -> Parsed<i64> {
        self.as_constant().ok_or_else(|| "expected a constant that is known at this point".into())
    }
}

type Operation = fn(i64, i64) -> Option<i64>;

/// The operators on constants, loosest first.
const LEVELS: [&[(&str, Operation)]; 2] = [
    &[("|", |a, b| Some(a | b)), ("&", |a, b| Some(a & b)), ("^", |a, b| Some(a ^ b))],
    &[
        ("*", |a, b| Some(a.wrapping_mul(b))),
        ("/", i64::checked_div),
        ("%", i64::checked_rem),
        ("<<", |a, b| a.checked_shl(b.try_into().ok()?)),
        (">>", |a, b| Some((a as u64).checked_shr(b.try_into().ok()?)? as i64)),
    ],
];

impl Assembler<'_> {
    /// expression: term ((`+` | `-`) term)*
    pub(super) fn expression(&mut self) -> Parsed<Value> {
        let mut sum = self.term(0)?;
        loop {
            let before = self.cursor.position;
            let right = if self.cursor.take("-") {
                self.term(0)?.negated()
            } else if self.cursor.take("+") && self.cursor.peek() != Some(b'%') {
                self.term(0)?
            } else {
                // In `[8 + %o0]`, the `+` belongs to the address.
                self.cursor.position = before;
                return Ok(sum);
            };
            if sum.plus.and(right.plus).or(sum.minus.and(right.minus)).is_some() {
                return Err("two addresses cannot be added".into());
            }
            let constant = sum.constant.wrapping_add(right.constant);
            sum = self.simplify(Value {
                plus: sum.plus.or(right.plus),
                minus: sum.minus.or(right.minus),
                constant,
            });
        }
    }

    pub(super) fn constant(&mut self) -> Parsed<i64> {
        self.expression()?.known()
    }

    pub(super) fn size(&mut self) -> Parsed<u32> {
        let value = self.constant()?;
        u32::try_from(value).map_err(|_| format!("{value} is not a valid size"))
    }

    /// Folds absolute symbols, and the distance between labels of one section, into the constant.
    pub(super) fn simplify(&self, mut value: Value) -> Value {
        let definition = |symbol: Option<SymbolId>| symbol.map(|id| self.object[id].definition);
        let (mut added, mut subtracted) = (0, 0);
        if let (Some(Definition::At(first, to)), Some(Definition::At(second, from))) =
            (definition(value.plus), definition(value.minus))
            && first == second
        {
            (added, subtracted, value.plus, value.minus) = (to, from, None, None);
        }
        if let Some(Definition::Absolute(number)) = definition(value.plus) {
            (added, value.plus) = (number, None);
        }
        if let Some(Definition::Absolute(number)) = definition(value.minus) {
            (subtracted, value.minus) = (number, None);
        }
        let change = i64::from(added as i32) - i64::from(subtracted as i32);
        Value { constant: value.constant.wrapping_add(change), ..value }
    }

    /// What a symbol with this value would be, if that is known yet.
    pub(super) fn definition_of(&self, value: Value) -> Option<Definition> {
        match (value.plus.map(|id| self.object[id].definition), value.minus) {
            (None, None) => Some(Definition::Absolute(value.constant as u32)),
            (Some(Definition::At(section, offset)), None) => {
                Some(Definition::At(section, offset.wrapping_add(value.constant as u32)))
            }
            _ => None,
        }
    }

    /// term: unary (OPERATOR unary)*, for the operators from `level` on
    fn term(&mut self, level: usize) -> Parsed<Value> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.term(level + 1)?;
        while let Some((text, operation)) = operators.iter().find(|it| self.cursor.take(it.0)) {
            let (first, second) = (left.known()?, self.term(level + 1)?.known()?);
            let result = operation(first, second);
            left = Value::number(
                result.ok_or_else(|| format!("{first} {text} {second} has no value"))?,
            );
        }
        Ok(left)
    }

    /// unary: (`-` | `+` | `~`) unary | `(` expression `)` | primary
    fn unary(&mut self) -> Parsed<Value> {
        if self.nesting == MAX_NESTING {
            return Err(format!("the expression is nested more than {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let value = if self.cursor.take("-") {
            self.unary()?.negated()
        } else if self.cursor.take("+") {
            self.unary()?
        } else if self.cursor.take("~") {
            Value::number(!self.unary()?.known()?)
        } else if self.cursor.take("(") {
            let inner = self.expression()?;
            self.cursor.expect(")")?;
            inner
        } else {
            self.primary()?
        };
        self.nesting -= 1;
        Ok(value)
    }

    /// primary: NUMBER | `'` CHARACTER | NAME | `.` | `1b` | `1f`
    fn primary(&mut self) -> Parsed<Value> {
        if self.cursor.take("'") {
            let byte = self.cursor.character().ok_or("expected a character")?;
            self.cursor.take("'");
            return Ok(Value::number(byte.into()));
        }
        let word = self.cursor.word().ok_or_else(|| self.cursor.expected("a value"))?;
        let symbol = if word == "." {
            let name = format!(".L${}", self.object.symbols.len());
            let here = Symbol {
                definition: self.here(),
                binding: Binding::Local,
                ..Symbol::undefined(&name)
            };
            self.object.add_symbol(here)
        } else if let Some(number) = word.strip_suffix(['b', 'f']).and_then(|it| it.parse().ok()) {
            self.numbered_label(number, word.ends_with('f'))
        } else if word.starts_with(|first: char| first.is_ascii_digit()) {
            return number(word)
                .map(Value::number)
                .ok_or_else(|| format!("`{word}` is not a number"));
        } else {
            self.symbol(word)
        };
        Ok(self.simplify(Value { plus: Some(symbol), ..Value::default() }))
    }
}

fn number(word: &str) -> Option<i64> {
    let (digits, radix) = match word.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (word, if word.starts_with('0') { 8 } else { 10 }),
    };
    u64::from_str_radix(digits, radix).ok().map(|number| number as i64)
}
