//! The values of a script's expressions.
//!
//! As in GNU ld, an address within a section is an offset, and a plain number that is assigned
//! inside an output section counts from that section's start.

use super::place::Pass;
use crate::Definition;
use crate::linker::layout::LONGEST_CHAIN;
use crate::script::{Expression, Function, Query};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Value {
    pub number: u64,
    pub base: Base,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Base {
    /// It is no address.
    None,
    Absolute,
    /// It counts from the output section with this index.
    Section(usize),
}

impl Value {
    fn number(number: u64) -> Self {
        Self { number, base: Base::None }
    }

    fn absolute(number: u64) -> Self {
        Self { number, base: Base::Absolute }
    }
}

/// A value, or why there is none in this pass.
pub(super) type Evaluated<T = Value> = Result<T, String>;

impl Pass<'_> {
    /// The value as an address or a number, whichever it is.
    pub(super) fn absolute_value(&self, expression: &Expression) -> Evaluated<u64> {
        Ok(self.state.absolute(self.evaluate(expression)?))
    }

    /// The value that an assignment stores.
    pub(super) fn assigned_value(&self, expression: &Expression) -> Evaluated {
        let value = self.evaluate(expression)?;
        Ok(if value.base == Base::None { Value { base: self.here().base, ..value } } else { value })
    }

    fn evaluate(&self, expression: &Expression) -> Evaluated {
        Ok(match expression {
            &Expression::Number(number) => self.constant(number),
            Expression::Here => self.here(),
            Expression::Symbol(name) => self.symbol(name)?,
            Expression::Unary(operator, operand) => {
                let value = self.evaluate(operand)?;
                let number = match *operator {
                    "-" => value.number.wrapping_neg(),
                    "~" => !value.number,
                    "!" => (value.number == 0).into(),
                    _ => value.number,
                };
                Value { number, ..value }
            }
            Expression::Binary(operator, operands) => {
                self.binary(operator, self.evaluate(&operands[0])?, self.evaluate(&operands[1])?)?
            }
            Expression::Choice(operands) => {
                let holds = self.evaluate(&operands[0])?.number != 0;
                self.evaluate(&operands[if holds { 1 } else { 2 }])?
            }
            Expression::Call(function, operand) => {
                let operand = self.absolute_value(operand)?;
                match function {
                    Function::Absolute => Value::absolute(operand),
                    Function::Align => self.address(aligned(self.counter, operand)),
                    Function::Log2Ceiling => Value::number(
                        (u64::BITS - operand.saturating_sub(1).leading_zeros()).into(),
                    ),
                }
            }
            Expression::Query(query, name) => self.query(*query, name)?,
            Expression::SectionStart(name, otherwise) => match self.given_start(name) {
                Some(address) => Value::absolute(address),
                None => self.evaluate(otherwise)?,
            },
            Expression::Assert(condition, message) => {
                Some(self.evaluate(condition)?).filter(|it| it.number != 0).ok_or(message)?
            }
        })
    }

    /// Outside an output section, a number is an absolute address.
    fn constant(&self, number: u64) -> Value {
        if self.current.is_some() { Value::number(number) } else { Value::absolute(number) }
    }

    fn here(&self) -> Value {
        self.address(self.counter)
    }

    /// An address, counted from the current output section if there is one.
    fn address(&self, address: u64) -> Value {
        let within = |index: usize| Value {
            number: address.wrapping_sub(self.state.extents[index].address),
            base: Base::Section(index),
        };
        self.current.map_or(Value::absolute(address), within)
    }

    fn binary(&self, operator: &str, mut left: Value, mut right: Value) -> Evaluated {
        if left.base != right.base && left.base != Base::None && right.base != Base::None {
            [left, right] = [left, right].map(|value| Value::absolute(self.state.absolute(value)));
        }
        let (a, b) = (left.number, right.number);
        let truth = |holds: bool| Ok(Value::number(holds.into()));
        let count = u32::try_from(b).unwrap_or(u32::MAX);
        let number = match operator {
            "==" => return truth(a == b),
            "!=" => return truth(a != b),
            "<" => return truth(a < b),
            "<=" => return truth(a <= b),
            ">" => return truth(a > b),
            ">=" => return truth(a >= b),
            "&&" => return truth(a != 0 && b != 0),
            "||" => return truth(a != 0 || b != 0),
            "/" | "%" if b == 0 => return Err("division by zero".into()),
            "/" => (a as i64).wrapping_div(b as i64) as u64,
            "%" => (a as i64).wrapping_rem(b as i64) as u64,
            "+" => a.wrapping_add(b),
            "-" => a.wrapping_sub(b),
            "*" => a.wrapping_mul(b),
            "&" => a & b,
            "|" => a | b,
            "^" => a ^ b,
            "<<" => a.unbounded_shl(count),
            ">>" => a.unbounded_shr(count),
            "MAX" => a.max(b),
            "MIN" => a.min(b),
            _ => aligned(a, b),
        };
        let chooses_one = matches!(operator, "MAX" | "MIN");
        Ok(match (left.base, right.base) {
            (first, second) if first == second && !chooses_one => self.constant(number),
            (Base::None, base) | (base, _) => Value { number, base },
        })
    }

    /// The latest value of a name, or else the one that the last pass gave it further on.
    fn symbol(&self, name: &str) -> Evaluated {
        let (mut name, mut offset) = (name, 0u32);
        for _ in 0..LONGEST_CHAIN {
            let defined = self.resolution.defined(name).filter(|_| !self.assigned.contains(name));
            let value = match defined {
                Some(defined) => {
                    offset = offset.wrapping_add(defined.offset);
                    let Some(base) = &defined.base else { return Ok(self.constant(offset.into())) };
                    name = base;
                    continue;
                }
                None => self.own_value(name)?,
            };
            let number = value.number.wrapping_add_signed((offset as i32).into());
            return Ok(if value.base == Base::Absolute {
                self.constant(number)
            } else {
                Value { number, ..value }
            });
        }
        Err(format!("`{name}` is defined by itself"))
    }

    /// The value that the script or an object gives a name.
    fn own_value(&self, name: &str) -> Evaluated {
        let in_object = self.resolution.definition(name).filter(|_| !self.assigned.contains(name));
        let Some((input, id)) = in_object else {
            let known = self.state.symbols.get(name).map(|&(value, _)| value);
            return known.ok_or_else(|| format!("`{name}` is undefined"));
        };
        match self.resolution.inputs[input].object[id].definition {
            Definition::Absolute(number) => Ok(Value::absolute(number.into())),
            Definition::At(section, offset)
                if let Some(index) = self.plan.homes[input][section.0 as usize] =>
            {
                let number = self.state.offsets[input][section.0 as usize] + u64::from(offset);
                Ok(Value { number, base: Base::Section(index) })
            }
            _ => Err(format!("`{name}` lies in a section that is discarded")),
        }
    }

    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.assigned.contains(name)
            || self.resolution.defined(name).is_some()
            || self.resolution.definition(name).is_some()
    }

    fn query(&self, query: Query, name: &str) -> Evaluated {
        let section =
            || self.plan.find(name).ok_or_else(|| format!("there is no section `{name}`"));
        let extents = &self.state.extents;
        Ok(match query {
            Query::Defined => Value::number(self.is_defined(name).into()),
            Query::Address => Value { number: 0, base: Base::Section(section()?) },
            Query::LoadAddress => Value::absolute(extents[section()?].load_address),
            Query::Size => Value::number(extents[section()?].size),
            Query::Alignment => Value::number(extents[section()?].alignment),
            Query::Origin => self.address(self.state.regions[self.region(name)?].origin),
            Query::Length => Value::number(self.state.regions[self.region(name)?].length),
        })
    }
}

pub(super) fn aligned(address: u64, alignment: u64) -> u64 {
    address.checked_next_multiple_of(alignment).unwrap_or(address)
}
