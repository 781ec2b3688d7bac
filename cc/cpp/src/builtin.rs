//! The macros whose value is computed, such as `__LINE__` and `__has_include`, and `defined`.

use crate::macros::Definition;
use crate::preprocessor::Preprocessor;
use crate::{FileId, Punctuator, Token, TokenKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Builtin {
    File,
    FileName,
    BaseFile,
    Line,
    Counter,
    IncludeLevel,
    Date,
    Time,
    Timestamp,
    HasInclude,
    HasIncludeNext,
    HasAttribute,
    HasStandardAttribute,
    HasFunction,
}

const BUILTINS: &[(&str, Builtin)] = &[
    ("__FILE__", Builtin::File),
    ("__FILE_NAME__", Builtin::FileName),
    ("__BASE_FILE__", Builtin::BaseFile),
    ("__LINE__", Builtin::Line),
    ("__COUNTER__", Builtin::Counter),
    ("__INCLUDE_LEVEL__", Builtin::IncludeLevel),
    ("__DATE__", Builtin::Date),
    ("__TIME__", Builtin::Time),
    ("__TIMESTAMP__", Builtin::Timestamp),
    ("__has_include", Builtin::HasInclude),
    ("__has_include_next", Builtin::HasIncludeNext),
    ("__has_attribute", Builtin::HasAttribute),
    ("__has_c_attribute", Builtin::HasStandardAttribute),
    ("__has_builtin", Builtin::HasFunction),
];

/// The built-in macros that depend on nothing but the line on which they are used.
pub(crate) const PLACE_MACROS: [&str; 3] = ["__FILE__", "__FILE_NAME__", "__LINE__"];

const STANDARD_ATTRIBUTES: &[&str] =
    &["deprecated", "fallthrough", "maybe_unused", "nodiscard", "noreturn", "_Noreturn"];

impl Preprocessor<'_> {
    pub(crate) fn define_builtin_macros(&mut self, is_wanted: impl Fn(&str) -> bool) {
        for &(name, builtin) in BUILTINS.iter().filter(|(name, _)| is_wanted(name)) {
            self.macros.set(self.unit.names.intern(name), Some(Definition::Builtin(builtin)));
        }
    }

    /// The value of a built-in macro whose name is `token`.
    pub(crate) fn builtin(&mut self, builtin: Builtin, token: Token) -> Token {
        let location = self.unit.sources.location(token.span);
        let file = self.unit.sources.file_name(location.file);
        let moment = || Moment::new(self.options.time);
        let text = match builtin {
            Builtin::File => quoted(file),
            Builtin::FileName => quoted(file.rsplit('/').next().unwrap_or(file)),
            Builtin::BaseFile => quoted(self.unit.sources.file_name(FileId(0))),
            Builtin::Line => location.line.to_string(),
            Builtin::Counter => {
                self.counter += 1;
                (self.counter - 1).to_string()
            }
            Builtin::IncludeLevel => self.open.len().saturating_sub(1).to_string(),
            Builtin::Date => format!("\"{} {}\"", moment().day, moment().year),
            Builtin::Time => quoted(&moment().time),
            Builtin::Timestamp => {
                let Moment { weekday, day, year, time } = moment();
                format!("\"{weekday} {day} {time} {year}\"")
            }
            _ => self.feature_test(builtin, token).to_string(),
        };
        let symbol = self.unit.names.intern(&text);
        let kind = if text.starts_with('"') { TokenKind::String } else { TokenKind::Number };
        Token { kind: kind(symbol), ..token }
    }

    /// `__has_SOMETHING(OPERAND)`
    fn feature_test(&mut self, builtin: Builtin, name: Token) -> u32 {
        let Some(operand) = self.parenthesized(name) else { return 0 };
        if matches!(builtin, Builtin::HasInclude | Builtin::HasIncludeNext) {
            return self.has_include(name, &operand, builtin == Builtin::HasIncludeNext).into();
        }
        let mut expanded = Vec::new();
        self.expand_all(&operand, &mut expanded);
        let text: String = expanded.iter().map(|&token| self.show(token)).collect();
        let bare = text.strip_prefix("__").and_then(|it| it.strip_suffix("__")).unwrap_or(&text);
        match (builtin, text.strip_prefix("gnu::")) {
            (Builtin::HasFunction, _) => (self.options.has_builtin)(&text).into(),
            (_, Some(name)) => (self.options.has_attribute)(name).into(),
            (Builtin::HasAttribute, _) => (self.options.has_attribute)(bare).into(),
            _ if STANDARD_ATTRIBUTES.contains(&bare) => 202311,
            _ => 0,
        }
    }

    /// Reads `(TOKENS)` behind the operator `name`.
    pub(crate) fn parenthesized(&mut self, name: Token) -> Option<Vec<Token>> {
        if self.is_before_parenthesis() {
            self.raw_token();
            let (mut tokens, mut depth) = (Vec::new(), 1);
            loop {
                let token = self.raw_token();
                self.charge(1, name.span);
                depth += i32::from(token.is(Punctuator::LeftParen));
                depth -= i32::from(token.is(Punctuator::RightParen));
                match token.kind {
                    TokenKind::End => break self.unread(token),
                    _ if depth == 0 => return Some(tokens),
                    _ => tokens.push(token),
                }
            }
        }
        self.error(name.span, format!("`{}` needs an operand in parentheses", self.show(name)));
        None
    }

    /// `defined NAME` or `defined(NAME)`
    pub(crate) fn defined_operator(&mut self, operator: Token) -> Token {
        let operand = if self.is_before_parenthesis() {
            self.parenthesized(operator).filter(|tokens| tokens.len() == 1).map(|tokens| tokens[0])
        } else {
            Some(self.raw_token())
        };
        let name = operand.and_then(|token| token.identifier());
        if name.is_none() {
            self.error(operator.span, "`defined` needs the name of a macro");
            self.pending.extend(operand.filter(|token| token.kind == TokenKind::End));
        }
        let value = if name.and_then(|name| self.macros.get(name)).is_some() { "1" } else { "0" };
        Token { kind: TokenKind::Number(self.unit.names.intern(value)), ..operator }
    }
}

/// A string literal with the given contents.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// A time in UTC, in the parts that C's macros show.
struct Moment {
    weekday: &'static str,
    /// Such as `Feb  3`.
    day: String,
    year: u64,
    time: String,
}

impl Moment {
    fn new(seconds: u64) -> Self {
        const END_OF_YEAR_9999: u64 = 253_402_300_799;
        const MONTHS: &str = "JanFebMarAprMayJunJulAugSepOctNovDec";
        let seconds = seconds.min(END_OF_YEAR_9999);
        let mut days = seconds / 86_400;
        let weekday = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"][(days % 7) as usize];
        let (mut year, mut month) = (1970u64, 0);
        loop {
            let is_leap = year.is_multiple_of(if year.is_multiple_of(100) { 400 } else { 4 });
            let length =
                [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
            if days < length {
                break;
            }
            days -= length;
            (year, month) = if month == 11 { (year + 1, 0) } else { (year, month + 1) };
        }
        let time =
            format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        Self { weekday, day: format!("{} {:2}", &MONTHS[month * 3..][..3], days + 1), year, time }
    }
}
