//! Expressions, with the GNU assembler's precedences: `|` and `&` bind more tightly than `+`.

use super::fixup::Purpose;
use super::{Assembler, Parsed};
use crate::{Definition, SymbolId};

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

/// A binary operator: its text, and its result for two constants.
pub(super) type Operator = (&'static str, fn(i64, i64) -> Option<i64>);

/// The binary operators, loosest first. A comparison that holds gives -1.
const LEVELS: [&[Operator]; 6] = [
    &[("||", |a, b| Some((a != 0 || b != 0).into()))],
    &[("&&", |a, b| Some((a != 0 && b != 0).into()))],
    &[
        ("==", |a, b| truth(a == b)),
        ("<>", |a, b| truth(a != b)),
        ("<=", |a, b| truth(a <= b)),
        (">=", |a, b| truth(a >= b)),
        ("<", |a, b| truth(a < b)),
        (">", |a, b| truth(a > b)),
    ],
    &[("+", |a, b| Some(a.wrapping_add(b))), ("-", |a, b| Some(a.wrapping_sub(b)))],
    &[("|", |a, b| Some(a | b)), ("&", |a, b| Some(a & b)), EXCLUSIVE_OR],
    &[
        ("*", |a, b| Some(a.wrapping_mul(b))),
        ("/", i64::checked_div),
        ("%", i64::checked_rem),
        ("<<", |a, b| a.checked_shl(b.try_into().ok()?)),
        (">>", |a, b| Some((a as u64).checked_shr(b.try_into().ok()?)? as i64)),
    ],
];
const EXCLUSIVE_OR: Operator = ("^", |a, b| Some(a ^ b));

fn truth(holds: bool) -> Option<i64> {
    Some(-i64::from(holds))
}

impl Assembler<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Value> {
        self.term(0)
    }

    /// The result of an operator, if its operands are known well enough by now.
    pub(super) fn operate(
        &self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Parsed<Option<Value>> {
        let (text, compute) = operator;
        let (left, right) = (self.simplify(left), self.simplify(right));
        let operands = match (left.as_constant().zip(right.as_constant()), text) {
            (Some(operands), _) => Some(operands),
            (None, "+") => return Ok(self.add_values(left, right)),
            (None, "-") => return Ok(self.add_values(left, right.negated())),
            (None, "==" | "<>" | "<=" | ">=" | "<" | ">") => {
                let distance = self.add_values(left, right.negated()).and_then(Value::as_constant);
                distance.map(|distance| (distance, 0))
            }
            _ => None,
        };
        let Some((first, second)) = operands else { return Ok(None) };
        let result = compute(first, second).map(Value::number);
        result.map(Some).ok_or_else(|| format!("{first} {text} {second} has no value"))
    }

    fn add_values(&self, left: Value, right: Value) -> Option<Value> {
        let has_room = left.plus.and(right.plus).or(left.minus.and(right.minus)).is_none();
        has_room.then(|| {
            self.simplify(Value {
                plus: left.plus.or(right.plus),
                minus: left.minus.or(right.minus),
                constant: left.constant.wrapping_add(right.constant),
            })
        })
    }

    /// Applies an operator now, or else gives a symbol that will stand for its result.
    fn combine(&mut self, operator: Operator, left: Value, right: Value) -> Parsed<Value> {
        if let Some(result) = self.operate(operator, left, right)? {
            return Ok(result);
        }
        let result = self.unnamed_symbol(Definition::Undefined);
        self.defer(left, Purpose::Definition(result, Some((operator, right))));
        Ok(Value { plus: Some(result), ..Value::default() })
    }

    pub(super) fn constant(&mut self) -> Parsed<i64> {
        self.expression()?.known()
    }

    pub(super) fn size(&mut self) -> Parsed<u32> {
        let value = self.constant()?;
        u32::try_from(value).map_err(|_| format!("{value} is not a valid size"))
    }

    /// Folds known symbols, and the distance between labels of one section, into the constant.
    pub(super) fn simplify(&self, mut value: Value) -> Value {
        if let Some(known) = value.plus.and_then(|id| self.equated.get(&id))
            && value.minus.and(known.minus).is_none()
        {
            let constant = value.constant.wrapping_add(known.constant);
            value = Value { plus: known.plus, minus: value.minus.or(known.minus), constant };
        }
        if let Some(number) = value.minus.and_then(|id| self.equated.get(&id)?.as_constant()) {
            value = Value { minus: None, constant: value.constant.wrapping_sub(number), ..value };
        }
        let definition = |symbol: Option<SymbolId>| symbol.map(|id| self.object[id].definition);
        match (definition(value.plus), definition(value.minus)) {
            (Some(Definition::At(first, to)), Some(Definition::At(second, from)))
                if first == second =>
            {
                let distance = i64::from(to as i32) - i64::from(from as i32);
                Value::number(value.constant.wrapping_add(distance))
            }
            _ => value,
        }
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
        while let Some(&operator) = operators.iter().find(|it| self.take_operator(it.0)) {
            let right = self.term(level + 1)?;
            left = self.combine(operator, left, right)?;
        }
        Ok(left)
    }

    fn take_operator(&mut self, text: &str) -> bool {
        let before = self.cursor.position;
        let is_there = self.cursor.take(text)
            && match text {
                // In `[8 + %o0]`, the `+` belongs to the address.
                "+" => self.cursor.peek() != Some(b'%'),
                "|" | "&" => !self.cursor.take(text),
                _ => true,
            };
        if !is_there {
            self.cursor.position = before;
        }
        is_there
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
            let operand = self.unary()?;
            self.combine(EXCLUSIVE_OR, operand, Value::number(-1))?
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
            self.unnamed_symbol(self.here())
        } else if let Some(number) = word.strip_suffix(['b', 'f']).and_then(|it| it.parse().ok()) {
            self.numbered_label(number, word.ends_with('f'))
        } else if word.starts_with(|first: char| first.is_ascii_digit()) {
            return number(&word)
                .map(Value::number)
                .ok_or_else(|| format!("`{word}` is not a number"));
        } else {
            self.symbol(&word)
        };
        Ok(self.simplify(Value { plus: Some(symbol), ..Value::default() }))
    }
}

fn number(word: &str) -> Option<i64> {
    // Headers that are shared with C may give their numbers its suffixes.
    let word = word.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match word.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (word, if word.starts_with('0') { 8 } else { 10 }),
    };
    u64::from_str_radix(digits, radix).ok().map(|number| number as i64)
}
