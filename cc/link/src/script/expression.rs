//! The expressions of a script, which have C's operators and precedences.

use super::scanner::{Parsed, Scanner, is_name_character};

/// How many operands and operators one expression may have. This also bounds its depth.
const MAX_TERMS: usize = 500;
const MAX_NESTING: usize = 50;

/// The binary operators, loosest first.
const LEVELS: &[&[&str]] = &[
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<=", ">=", "<", ">"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Number(u64),
    /// `.`, the location counter.
    Here,
    Symbol(String),
    Unary(&'static str, Box<Expression>),
    /// Besides C's operators: `MAX`, `MIN`, and `ALIGN` with two operands.
    Binary(&'static str, Box<[Expression; 2]>),
    Choice(Box<[Expression; 3]>),
    Call(Function, Box<Expression>),
    Query(Query, String),
    /// `SEGMENT_START`: the address that a flag gives a section, or else the expression.
    SectionStart(String, Box<Expression>),
    Assert(Box<Expression>, String),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Absolute,
    /// The location counter, rounded up.
    Align,
    Log2Ceiling,
}

/// What can be asked about a name.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Query {
    Defined,
    Address,
    LoadAddress,
    Size,
    Alignment,
    Origin,
    Length,
}

impl Expression {
    pub(super) fn binary(operator: &'static str, left: Self, right: Self) -> Self {
        Self::Binary(operator, [left, right].into())
    }

    pub(super) fn collect_names(&self, names: &mut Vec<String>) {
        match self {
            Self::Symbol(name) => names.push(name.clone()),
            Self::Unary(_, inner)
            | Self::Call(_, inner)
            | Self::SectionStart(_, inner)
            | Self::Assert(inner, _) => inner.collect_names(names),
            Self::Binary(_, operands) => operands.iter().for_each(|it| it.collect_names(names)),
            Self::Choice(operands) => operands.iter().for_each(|it| it.collect_names(names)),
            Self::Number(_) | Self::Here | Self::Query(..) => {}
        }
    }
}

impl Scanner<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        Reader { scanner: self, terms: 0, nesting: 0 }.choice()
    }

    /// An expression, and the parenthesis that closes it.
    pub(super) fn last_argument(&mut self) -> Parsed<Expression> {
        let expression = self.expression()?;
        self.expect(")").map(|()| expression)
    }
}

struct Reader<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    terms: usize,
    nesting: usize,
}

impl Reader<'_, '_> {
    /// choice: binary (`?` choice `:` choice)?
    fn choice(&mut self) -> Parsed<Expression> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(self
                .scanner
                .error(format!("the expression is nested more than {MAX_NESTING} deep")));
        }
        let mut expression = self.binary(0)?;
        if self.scanner.take("?") {
            let then = self.choice()?;
            self.scanner.expect(":")?;
            expression = Expression::Choice([expression, then, self.choice()?].into());
        }
        self.nesting -= 1;
        Ok(expression)
    }

    /// binary: unary (OPERATOR unary)*, for the operators from `level` on
    fn binary(&mut self, level: usize) -> Parsed<Expression> {
        let mut left = self.unary()?;
        while let Some((found, operator)) = self.operator().filter(|&(found, _)| found >= level) {
            self.scanner.take(operator);
            left = Expression::binary(operator, left, self.binary(found + 1)?);
        }
        Ok(left)
    }

    /// The longest operator that comes next, and its level.
    fn operator(&mut self) -> Option<(usize, &'static str)> {
        let rest = Some(self.scanner.peek()).filter(|rest| !rest.starts_with("/DISCARD/"))?;
        let all =
            LEVELS.iter().enumerate().flat_map(|(level, it)| it.iter().map(move |&it| (level, it)));
        all.filter(|(_, operator)| rest.starts_with(operator)).max_by_key(|(_, it)| it.len())
    }

    /// unary: (`-` | `+` | `~` | `!`) unary | `(` choice `)` | call | NUMBER | NAME
    fn unary(&mut self) -> Parsed<Expression> {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            return Err(self
                .scanner
                .error(format!("the expression has more than {MAX_TERMS} terms")));
        }
        if let Some(operator) = ["-", "+", "~", "!"].into_iter().find(|it| self.scanner.take(it)) {
            return Ok(Expression::Unary(operator, self.unary()?.into()));
        }
        if self.scanner.take("(") {
            let inner = self.choice()?;
            return self.scanner.expect(")").map(|()| inner);
        }
        if let Some(function) = self.scanner.call(FUNCTIONS) {
            let call = self.call(function)?;
            return self.scanner.expect(")").map(|()| call);
        }
        if let Some(name) = self.scanner.quoted() {
            return Ok(Expression::Symbol(name.into()));
        }
        let word =
            self.scanner.run(is_name_character).ok_or_else(|| self.scanner.expected("a value"))?;
        Ok(match word {
            "." => Expression::Here,
            // The headers are never loaded.
            "SIZEOF_HEADERS" | "sizeof_headers" => Expression::Number(0),
            _ if word.starts_with(|first: char| first.is_ascii_digit()) => {
                let not_a_number = || self.scanner.error(format!("`{word}` is not a number"));
                Expression::Number(number(word).ok_or_else(not_a_number)?)
            }
            _ => Expression::Symbol(word.into()),
        })
    }

    /// The arguments of one of [`FUNCTIONS`].
    fn call(&mut self, function: &'static str) -> Parsed<Expression> {
        let mut query = |query| Ok(Expression::Query(query, self.scanner.name()?));
        match function {
            "DEFINED" => return query(Query::Defined),
            "ADDR" => return query(Query::Address),
            "LOADADDR" => return query(Query::LoadAddress),
            "SIZEOF" => return query(Query::Size),
            "ALIGNOF" => return query(Query::Alignment),
            "ORIGIN" => return query(Query::Origin),
            "LENGTH" => return query(Query::Length),
            "CONSTANT" => {
                let page = self.scanner.keyword(&["MAXPAGESIZE", "COMMONPAGESIZE"]);
                page.ok_or_else(|| self.scanner.expected("`MAXPAGESIZE` or `COMMONPAGESIZE`"))?;
                return Ok(Expression::Number(crate::write::PAGE.into()));
            }
            "SEGMENT_START" => {
                let section = format!(".{}", self.scanner.name()?);
                return Ok(Expression::SectionStart(section, self.next_argument()?.into()));
            }
            _ => {}
        }
        let first = self.choice()?;
        Ok(match function {
            "ABSOLUTE" => Expression::Call(Function::Absolute, first.into()),
            "LOG2CEIL" => Expression::Call(Function::Log2Ceiling, first.into()),
            "ALIGN" | "BLOCK" | "NEXT" if !self.scanner.peek().starts_with(',') => {
                Expression::Call(Function::Align, first.into())
            }
            "ASSERT" => {
                self.scanner.expect(",")?;
                Expression::Assert(first.into(), self.scanner.name()?)
            }
            // The second argument only saves a page of the file.
            "DATA_SEGMENT_ALIGN" => {
                self.next_argument()?;
                Expression::Call(Function::Align, first.into())
            }
            "DATA_SEGMENT_END" => first,
            "DATA_SEGMENT_RELRO_END" => self.next_argument()?,
            "MAX" | "MIN" => Expression::binary(function, first, self.next_argument()?),
            _ => Expression::binary("ALIGN", first, self.next_argument()?),
        })
    }

    fn next_argument(&mut self) -> Parsed<Expression> {
        self.scanner.expect(",")?;
        self.choice()
    }
}

#[rustfmt::skip]
const FUNCTIONS: &[&str] = &[
    "ABSOLUTE", "ADDR", "ALIGN", "ALIGNOF", "ASSERT", "BLOCK", "CONSTANT", "DATA_SEGMENT_ALIGN",
    "DATA_SEGMENT_END", "DATA_SEGMENT_RELRO_END", "DEFINED", "LENGTH", "LOADADDR", "LOG2CEIL", "MAX",
    "MIN", "NEXT", "ORIGIN", "SEGMENT_START", "SIZEOF",
];

/// Decimal, `0x` or octal with an optional `K` or `M`, or digits and a letter for their base.
pub(crate) fn number(word: &str) -> Option<u64> {
    let word = word.to_ascii_lowercase();
    let (digits, unit) = match (word.strip_suffix('k'), word.strip_suffix('m')) {
        (Some(digits), _) => (digits, 1 << 10),
        (_, Some(digits)) => (digits, 1 << 20),
        _ => (&word[..], 1),
    };
    let suffixed = |(suffix, radix)| Some((digits.strip_suffix(suffix)?, radix));
    let (digits, radix) = (digits.strip_prefix("0x").map(|digits| (digits, 16)))
        .or_else(|| [('h', 16), ('o', 8), ('b', 2), ('d', 10)].into_iter().find_map(suffixed))
        .unwrap_or((digits, if digits.starts_with('0') { 8 } else { 10 }));
    u64::from_str_radix(digits, radix).ok()?.checked_mul(unit)
}
