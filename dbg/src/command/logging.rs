//! `set logging`: a copy of the debugger's replies in a file.

use std::fs::File;
use std::io::Write;

use super::settings::{on_or_off, switch};
use super::{Arguments, Console, Reply, first_word, shell};
use crate::Result;
use crate::error::fail;

pub(super) struct Log {
    /// As it was typed.
    name: String,
    overwrites: bool,
    /// Whether replies go to the file alone.
    pub redirects: bool,
    file: Option<File>,
    /// Why writing ended, until the user has been told.
    failure: Option<String>,
}

impl Default for Log {
    fn default() -> Self {
        let name = "gdb.txt".into();
        Log { name, overwrites: false, redirects: false, file: None, failure: None }
    }
}

impl Log {
    pub(crate) fn is_open(&self) -> bool {
        self.file.is_some()
    }

    /// Adds text to the file, if one is open. One that cannot be written is closed.
    pub(crate) fn write(&mut self, text: &str) {
        if let Some(Err(error)) = self.file.as_mut().map(|file| file.write_all(text.as_bytes())) {
            self.failure = Some(format!("warning: logging has ended: {}: {error}", self.name));
            self.file = None;
        }
    }

    /// A warning that the file could not be written.
    pub(crate) fn take_failure(&mut self) -> Option<String> {
        self.failure.take()
    }

    /// For `show`.
    pub(crate) fn settings(&self) -> [(&'static str, String); 4] {
        [
            ("logging enabled", on_or_off(self.is_open())),
            ("logging file", self.name.clone()),
            ("logging overwrite", on_or_off(self.overwrites)),
            ("logging redirect", on_or_off(self.redirects)),
        ]
    }
}

pub(super) fn set(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (word, value) = first_word(arguments.text);
    match word {
        "off" => console.log.file = None,
        "on" if value.is_empty() => open(console)?,
        "on" => {
            (console.log.name, console.log.file) = (value.into(), None);
            open(console)?
        }
        "file" if value.is_empty() => fail!("usage: set logging file FILE"),
        "file" => console.log.name = value.into(),
        "debugredirect" => _ = switch(value)?,
        _ if "enabled".starts_with(word) => match switch(value)? {
            true => open(console)?,
            false => console.log.file = None,
        },
        _ if "overwrite".starts_with(word) => console.log.overwrites = switch(value)?,
        _ if "redirect".starts_with(word) => console.log.redirects = switch(value)?,
        _ => fail!(
            "expected `on`, `off`, `enabled`, `file`, `overwrite` or `redirect`, not `{word}`"
        ),
    }
    Ok(Reply::Nothing)
}

fn open(console: &mut Console) -> Result<()> {
    if !console.log.is_open() {
        console.log.file =
            Some(shell::create(console, &console.log.name, !console.log.overwrites)?);
    }
    Ok(())
}
