//! Evaluates the expression of an `#if`, in `intmax_t` and `uintmax_t`.

use crate::preprocessor::Preprocessor;
use crate::reader::literal;
use crate::{Punctuator, Span, Token, TokenKind, Warning, WarningGroup, limits};

const UNDEFINED: Warning = Warning::new("undef", WarningGroup::Named);

#[derive(Clone, Copy)]
struct Value {
    bits: i64,
    is_unsigned: bool,
}

impl Value {
    fn signed(value: impl Into<i64>) -> Self {
        Self { bits: value.into(), is_unsigned: false }
    }

    /// The value in a type that holds both the signed and the unsigned ones.
    fn widened(self, as_unsigned: bool) -> i128 {
        if as_unsigned { i128::from(self.bits as u64) } else { i128::from(self.bits) }
    }
}

type Evaluated = Result<Value, (Span, String)>;

impl Preprocessor<'_> {
    /// Reads and evaluates the rest of the line.
    pub(crate) fn condition(&mut self, directive: Span) -> bool {
        let written = self.rest_of_line();
        let mut tokens = Vec::new();
        self.in_condition = true;
        self.expand_all(&written, &mut tokens);
        self.in_condition = false;
        let end = written.last().map_or(directive, |last| last.span).after();
        tokens.push(Token::new(TokenKind::End, end));
        let mut evaluator = Evaluator { preprocessor: self, tokens: &tokens, depth: 0 };
        let result = evaluator.expression(true).and_then(|value| match evaluator.tokens[0] {
            Token { kind: TokenKind::End, .. } => Ok(value),
            _ => Err(evaluator.expected("an operator")),
        });
        result.map_err(|(span, message)| self.error(span, message)).is_ok_and(|it| it.bits != 0)
    }
}

/// Each rule's `live` is false in an operand that is not evaluated.
struct Evaluator<'a, 'b> {
    preprocessor: &'a mut Preprocessor<'b>,
    /// Never empty: the `End` is not consumed.
    tokens: &'a [Token],
    depth: usize,
}

impl Evaluator<'_, '_> {
    /// expression: conditional (`,` conditional)*
    fn expression(&mut self, live: bool) -> Evaluated {
        let mut value = self.conditional(live)?;
        while self.take(Punctuator::Comma) {
            value = self.conditional(live)?;
        }
        Ok(value)
    }

    /// conditional: binary (`?` expression `:` conditional)?
    fn conditional(&mut self, live: bool) -> Evaluated {
        let test = self.binary(1, live)?;
        if !self.take(Punctuator::Question) {
            return Ok(test);
        }
        let holds = test.bits != 0;
        let then = self.nested(|this| this.expression(live && holds))?;
        if !self.take(Punctuator::Colon) {
            return Err(self.expected("`:`"));
        }
        let otherwise = self.nested(|this| this.conditional(live && !holds))?;
        let bits = if holds { then.bits } else { otherwise.bits };
        Ok(Value { bits, is_unsigned: then.is_unsigned || otherwise.is_unsigned })
    }

    /// binary: unary (OPERATOR binary)*, for operators that bind at least as tightly as `least`
    fn binary(&mut self, least: u8, live: bool) -> Evaluated {
        let mut left = self.unary(live)?;
        while let Token { kind: TokenKind::Punctuator(operator), span, .. } = self.tokens[0]
            && precedence(operator) >= least
        {
            self.take(operator);
            let is_decided = match operator {
                Punctuator::AndAnd => left.bits == 0,
                Punctuator::OrOr => left.bits != 0,
                _ => false,
            };
            let right = self.binary(precedence(operator) + 1, live && !is_decided)?;
            if live
                && right.bits == 0
                && matches!(operator, Punctuator::Slash | Punctuator::Percent)
            {
                return Err((span, "division by zero in `#if`".into()));
            }
            left = apply(operator, left, right);
        }
        Ok(left)
    }

    /// unary: (`+` | `-` | `~` | `!`) unary | `(` expression `)` | primary
    fn unary(&mut self, live: bool) -> Evaluated {
        let TokenKind::Punctuator(punctuator) = self.tokens[0].kind else {
            return self.primary(live);
        };
        let operation: fn(Value) -> Value = match punctuator {
            Punctuator::Plus => |value| value,
            Punctuator::Minus => |value| Value { bits: value.bits.wrapping_neg(), ..value },
            Punctuator::Tilde => |value| Value { bits: !value.bits, ..value },
            Punctuator::Bang => |value| Value::signed(value.bits == 0),
            Punctuator::LeftParen => {
                self.take(punctuator);
                let value = self.nested(|this| this.expression(live))?;
                let is_closed = self.take(Punctuator::RightParen);
                return if is_closed { Ok(value) } else { Err(self.expected("`)`")) };
            }
            _ => return Err(self.expected("a value")),
        };
        self.take(punctuator);
        self.nested(|this| this.unary(live)).map(operation)
    }

    /// primary: NUMBER | CHARACTER | NAME
    fn primary(&mut self, live: bool) -> Evaluated {
        let token = self.tokens[0];
        let Preprocessor { unit, diagnostics, options, macros, .. } = &mut *self.preprocessor;
        let value = match token.kind {
            TokenKind::Number(text) => integer(unit.names.text(text)),
            TokenKind::Character(text) => {
                let unsigned_char = unit.names.find("__CHAR_UNSIGNED__");
                character(
                    unit.names.bytes(text),
                    unsigned_char.and_then(|it| macros.get(it)).is_some(),
                )
            }
            TokenKind::Identifier(name) => {
                let name = unit.names.text(name);
                let is_keyword = options.standard.year >= 2023 && matches!(name, "true" | "false");
                if live && !is_keyword {
                    let message = format!("`{name}` is not defined, and counts as 0");
                    diagnostics.warning(UNDEFINED, token.span, message);
                }
                Some(Value::signed(is_keyword && name == "true"))
            }
            TokenKind::Stray(text) => {
                return Err((token.span, crate::lexer::describe_stray(unit.names.bytes(text))));
            }
            _ => return Err(self.expected("a value")),
        };
        self.tokens = &self.tokens[1..];
        value.ok_or_else(|| {
            (token.span, format!("`{}` is not an integer constant", self.preprocessor.show(token)))
        })
    }

    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Evaluated) -> Evaluated {
        if self.depth == limits::NESTING {
            let message = format!("the condition is nested more than {} deep", limits::NESTING);
            return Err((self.tokens[0].span, message));
        }
        self.depth += 1;
        let value = rule(self);
        self.depth -= 1;
        value
    }

    fn take(&mut self, punctuator: Punctuator) -> bool {
        let found = self.tokens[0].is(punctuator);
        self.tokens = &self.tokens[usize::from(found)..];
        found
    }

    fn expected(&self, what: &str) -> (Span, String) {
        (self.tokens[0].span, format!("expected {what} in the condition"))
    }
}

/// How tightly a binary operator binds; 0 for other punctuators.
fn precedence(operator: Punctuator) -> u8 {
    use Punctuator::*;
    match operator {
        OrOr => 1,
        AndAnd => 2,
        Pipe => 3,
        Caret => 4,
        Ampersand => 5,
        EqualEqual | BangEqual => 6,
        Less | Greater | LessEqual | GreaterEqual => 7,
        ShiftLeft | ShiftRight => 8,
        Plus | Minus => 9,
        Star | Slash | Percent => 10,
        _ => 0,
    }
}

/// Applies a binary operator after C's usual conversions. A division by zero gives 0 here.
fn apply(operator: Punctuator, left: Value, right: Value) -> Value {
    use Punctuator::*;
    let is_unsigned = left.is_unsigned || right.is_unsigned;
    let (a, b) = (left.widened(is_unsigned), right.widened(is_unsigned));
    let number = |result: i128| Value { bits: result as i64, is_unsigned };
    match operator {
        OrOr => Value::signed(a != 0 || b != 0),
        AndAnd => Value::signed(a != 0 && b != 0),
        EqualEqual => Value::signed(a == b),
        BangEqual => Value::signed(a != b),
        Less => Value::signed(a < b),
        Greater => Value::signed(a > b),
        LessEqual => Value::signed(a <= b),
        GreaterEqual => Value::signed(a >= b),
        Pipe => number(a | b),
        Caret => number(a ^ b),
        Ampersand => number(a & b),
        Plus => number(a + b),
        Minus => number(a - b),
        Star => number(a.wrapping_mul(b)),
        Slash => number(a.checked_div(b).unwrap_or(0)),
        Percent => number(a.checked_rem(b).unwrap_or(0)),
        _ => {
            // As in gcc, a negative count shifts the other way.
            let (value, count) = (left.widened(left.is_unsigned), right.widened(right.is_unsigned));
            let distance = count.unsigned_abs().min(64);
            let goes_left = (operator == ShiftLeft) == (count >= 0);
            let result = if goes_left { value << distance } else { value >> distance };
            Value { bits: result as i64, ..left }
        }
    }
}

fn integer(text: &str) -> Option<Value> {
    let constant = literal::integer(&text.replace('\'', "").to_ascii_lowercase()).ok()?;
    let bits = constant.value as i64;
    Some(Value { bits, is_unsigned: constant.has_unsigned_suffix || bits < 0 })
}

fn character(spelling: &[u8], char_is_unsigned: bool) -> Option<Value> {
    let (prefix, body) = literal::split_quoted(spelling);
    let size = match prefix {
        b"" | b"u8" => 1,
        b"u" => 2,
        _ => 4,
    };
    let codes = literal::code_units(body, size, drop).ok()?;
    let last = *codes.last()?;
    Some(match prefix {
        b"" if codes.len() > 1 => {
            Value::signed(codes.iter().fold(0, |all, code| all << 8 | code) as i32)
        }
        b"" if char_is_unsigned => Value::signed(last as u8),
        b"" => Value::signed(last as i8),
        b"L" => Value::signed(last as i32),
        _ => Value { bits: last.into(), is_unsigned: true },
    })
}
