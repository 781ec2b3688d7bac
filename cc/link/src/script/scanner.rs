//! Reads the words of a script. What belongs to a word depends on what the parser expects there:
//! `a-b*` is one file pattern, but three parts of an expression.

use std::sync::Arc;

use super::Site;
use crate::Error;

pub(super) type Parsed<T> = Result<T, Error>;

#[derive(Clone)]
pub(super) struct Scanner<'a> {
    file: Arc<str>,
    rest: &'a str,
    line: u32,
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(file: &str, text: &'a str) -> Self {
        Self { file: file.into(), rest: text.trim_start_matches('\u{feff}'), line: 1 }
    }

    /// The text from the next word or sign on. It may start with a comment that never ends.
    pub(crate) fn peek(&mut self) -> &'a str {
        loop {
            let blanks = self.rest.len() - self.rest.trim_start().len();
            self.advance(blanks);
            let comment = match self.rest.strip_prefix("/*") {
                Some(body) => body.find("*/").map(|length| length + "/**/".len()),
                None if self.rest.starts_with('#') => {
                    self.rest.find('\n').or(Some(self.rest.len()))
                }
                None => None,
            };
            let Some(length) = comment else { return self.rest };
            self.advance(length);
        }
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u32;
        self.rest = rest;
        taken
    }

    pub(crate) fn site(&mut self) -> Site {
        self.peek();
        Site { file: self.file.clone(), line: self.line }
    }

    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error(format!("{}:{}: {message}", self.file, self.line))
    }

    pub(crate) fn expected(&mut self, what: &str) -> Error {
        let found: String =
            self.peek().chars().take_while(|&it| !"\r\n".contains(it)).take(20).collect();
        match found.as_str() {
            "" => self.error(format!("expected {what} before the end of the file")),
            _ if found.starts_with("/*") => self.error("the comment never ends"),
            _ => self.error(format!("expected {what} at `{found}`")),
        }
    }

    pub(crate) fn take(&mut self, sign: &str) -> bool {
        let is_there = self.peek().starts_with(sign);
        self.advance(if is_there { sign.len() } else { 0 });
        is_there
    }

    pub(crate) fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    /// Runs `read`, and goes back if it finds nothing.
    pub(crate) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.peek();
        let mut ahead = self.clone();
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Takes the next word if it is one of these.
    pub(crate) fn keyword(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        self.attempt(|ahead| {
            let word = ahead.run(is_name_character)?;
            keywords.iter().copied().find(|&keyword| keyword == word)
        })
    }

    /// The same, if a parenthesis opens after it, which is taken too.
    pub(crate) fn call(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        self.attempt(|ahead| ahead.keyword(keywords).filter(|_| ahead.take("(")))
    }

    /// The characters from here on that pass a test, if there are any.
    pub(crate) fn run(&mut self, belongs: impl Fn(char) -> bool) -> Option<&'a str> {
        let rest = self.peek();
        let length = rest.find(|it| !belongs(it)).unwrap_or(rest.len());
        (length > 0 && !rest.starts_with("/*")).then(|| self.advance(length))
    }

    pub(crate) fn quoted(&mut self) -> Option<&'a str> {
        let length = self.peek().strip_prefix('"')?.find('"')?;
        Some(&self.advance(length + 2)[1..=length])
    }

    /// The name of a symbol, if one comes next.
    pub(crate) fn symbol(&mut self) -> Option<&'a str> {
        self.quoted().or_else(|| self.run(is_name_character))
    }

    /// The name of a symbol, section, region or program header.
    pub(crate) fn name(&mut self) -> Parsed<String> {
        let name =
            self.quoted().or_else(|| self.run(|it| is_name_character(it) || "-/+".contains(it)));
        name.map(String::from).ok_or_else(|| self.expected("a name"))
    }

    /// The name of a file, or a pattern.
    pub(crate) fn pattern(&mut self) -> Parsed<String> {
        let belongs = |it: char| !it.is_whitespace() && !"(){};,\"".contains(it);
        let pattern = self.quoted().or_else(|| self.run(belongs));
        pattern.map(String::from).ok_or_else(|| self.expected("a name or a pattern"))
    }

    /// Patterns up to a closing parenthesis, with or without commas.
    pub(crate) fn patterns(&mut self) -> Parsed<Vec<String>> {
        let mut patterns = Vec::new();
        while !self.take(")") {
            patterns.push(self.pattern()?);
            self.take(",");
        }
        Ok(patterns)
    }
}

pub(super) fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "_.$".contains(character)
}
