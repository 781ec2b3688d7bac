//! Reads the arguments of requests, and converts between the client's numbering and ours.

use std::path::Path;

use serde_json::{Value, json};

use crate::error::fail;
use crate::{FileIndex, Program, Result, Session};

/// A JSON object from the client.
#[derive(Clone, Copy)]
pub(crate) struct Arguments<'a>(pub &'a Value);

/// The numbers that the client gives to the first line and the first column.
#[derive(Clone, Copy)]
pub(crate) struct Numbering {
    pub first_line: u32,
    pub first_column: u32,
}

impl<'a> Arguments<'a> {
    pub(crate) fn text(self, name: &str) -> Result<&'a str> {
        self.0[name].as_str().ok_or_else(|| format!("`{name}` must be a string").into())
    }

    /// A string that may be missing or blank.
    pub(crate) fn optional_text(self, name: &str) -> Result<Option<&'a str>> {
        if self.0[name].is_null() {
            Ok(None)
        } else {
            Ok(Some(self.text(name)?).filter(|it| !it.trim().is_empty()))
        }
    }

    /// One string, a list of them, or nothing.
    pub(crate) fn texts(self, name: &str) -> Result<Vec<&'a str>> {
        let texts = match &self.0[name] {
            Value::Null => Some(Vec::new()),
            Value::Array(items) => items.iter().map(Value::as_str).collect(),
            other => other.as_str().map(|it| vec![it]),
        };
        texts.ok_or_else(|| format!("`{name}` must be a string or a list of strings").into())
    }

    pub(crate) fn number<T: TryFrom<i64>>(self, name: &str) -> Result<T> {
        let number = self.0[name].as_i64().and_then(|it| it.try_into().ok());
        number.ok_or_else(|| format!("`{name}` must be an integer within its range").into())
    }

    pub(crate) fn number_or<T: TryFrom<i64>>(self, name: &str, default: T) -> Result<T> {
        if self.0[name].is_null() { Ok(default) } else { self.number(name) }
    }

    pub(crate) fn flag(self, name: &str) -> bool {
        self.0[name] == true
    }

    /// A memory or instruction reference, plus `offset`.
    pub(crate) fn address(self, name: &str) -> Result<u32> {
        let text = self.text(name)?;
        let address = text
            .strip_prefix("0x")
            .map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16));
        let address = address.map_err(|_| format!("`{text}` is not an address"))?;
        Ok(address.wrapping_add_signed(self.number_or("offset", 0)?))
    }

    /// The level of the frame that `frameId` names; without one, of the innermost.
    pub(crate) fn level(self, session: &mut Session) -> Result<usize> {
        let level = self.number_or("frameId", 1usize)?.saturating_sub(1);
        if level > 0 {
            session.frame(level)?;
        }
        Ok(level)
    }

    /// The range that starts at one argument and has the length of another; 0 means all.
    pub(crate) fn page(self, start: &str, count: &str) -> Result<std::ops::Range<usize>> {
        let start = self.number_or(start, 0usize)?;
        Ok(match self.number_or(count, 0)? {
            0 => start..usize::MAX,
            count => start..start.saturating_add(count),
        })
    }

    /// The letter of `print` that `format` asks for.
    pub(crate) fn format(self) -> &'static str {
        if self.0["format"]["hex"] == true { "x" } else { "" }
    }

    /// The file that `source` names.
    pub(crate) fn file(self, session: &mut Session) -> Result<FileIndex> {
        let path = Arguments(&self.0["source"]).text("path")?;
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (program, wanted) = (session.program().clone(), real(path.as_ref()));
        let compiled = program.files.iter().position(|file| real(&file.path) == wanted);
        let mut namesakes = (0..program.files.len())
            .filter(|&it| program.files[it].path.file_name() == wanted.file_name());
        match compiled.or_else(|| {
            namesakes.find(|&file| session.source(file).is_ok_and(|it| real(&it.path) == wanted))
        }) {
            Some(file) => Ok(file),
            None => fail!("the program has no code from {path}"),
        }
    }
}

impl Numbering {
    pub(crate) fn line(self, line: u32) -> u32 {
        line.saturating_sub(1) + self.first_line
    }

    pub(crate) fn column(self, column: u32) -> u32 {
        column.saturating_sub(1) + self.first_column
    }

    pub(crate) fn read_line(self, arguments: Arguments, name: &str) -> Result<u32> {
        Ok(arguments.number::<u32>(name)?.saturating_add(1 - self.first_line))
    }
}

/// A file as the protocol describes it; null if it is not on disk.
pub(crate) fn source(session: &mut Session, file: FileIndex) -> Value {
    let Ok(text) = session.source(file) else { return Value::Null };
    let program: &Program = session.program();
    json!({
        "name": program.files[file].name,
        "path": std::path::absolute(&text.path).unwrap_or_else(|_| text.path.clone()).to_string_lossy(),
        "origin": text.differs.then_some("changed since it was compiled"),
    })
}
