//! The stack of texts that are being read: the file, included files, and expansions.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::cursor::{Cursor, Location};
use super::{Assembler, Parsed};
use crate::MAX_SIZE;

/// How deep macros, repetitions and included files may nest.
const MAX_DEPTH: usize = 200;
/// How many bytes all expansions and included files may have together.
const MAX_EXPANSION: usize = 32 << 20;
/// The least that one expansion counts as, so that empty ones are limited too.
const LEAST_EXPANSION: usize = 8;

/// A text that waits while another is read.
pub(super) struct Suspended {
    cursor: Cursor,
    /// What is read in its place.
    pub cause: Cause,
    /// How many conditionals were open.
    pub conditionals: usize,
    location: Location,
}

#[derive(PartialEq)]
pub(super) enum Cause {
    Include,
    Repetition,
    Macro(String),
}

impl Assembler<'_> {
    /// Reads `text` next, whose first byte is at `start`.
    pub(super) fn push_text(&mut self, text: &[u8], start: Location, cause: Cause) -> Parsed<()> {
        if self.suspended.len() == MAX_DEPTH {
            return Err(format!("macros and included files nest more than {MAX_DEPTH} deep"));
        }
        if !self.cursor.is_at_statement_end() {
            return Err(self.cursor.expected("the end of the line"));
        }
        let cursor = std::mem::replace(&mut self.cursor, Cursor::new(text.into(), start));
        let (conditionals, location) = (self.conditionals.len(), self.location.clone());
        self.suspended.push(Suspended { cursor, cause, conditionals, location });
        Ok(())
    }

    /// Goes back to the text that waits, and says whether there was one.
    pub(super) fn pop_text(&mut self) -> bool {
        self.suspended.pop().map(|outer| self.cursor = outer.cursor).is_some()
    }

    /// Counts text that is about to be made against the limit.
    pub(super) fn charge(&mut self, bytes: usize) -> Parsed<()> {
        self.expanded = self.expanded.saturating_add(bytes.max(LEAST_EXPANSION));
        if self.expanded > MAX_EXPANSION {
            let limit = MAX_EXPANSION >> 20;
            return Err(format!("macros, repetitions and `.include` make more than {limit} MiB"));
        }
        Ok(())
    }

    /// The line that the current statement counts for. All of a macro counts for its outermost use.
    pub(super) fn source_location(&self) -> &Location {
        let outermost = self.suspended.iter().find(|it| matches!(it.cause, Cause::Macro(_)));
        outermost.map_or(&self.location, |it| &it.location)
    }

    /// The innermost macro that is being expanded, and the current line of its body.
    pub(super) fn macro_line(&self) -> Option<(String, u32)> {
        self.suspended.iter().rev().find_map(|it| match &it.cause {
            Cause::Macro(name) => Some((name.clone(), self.location.line)),
            _ => None,
        })
    }

    /// `.include "FILE"`
    pub(super) fn include(&mut self) -> Parsed<()> {
        let (path, text) = self.named_file()?;
        self.charge(text.len())?;
        let start = Location { file: Some(path.to_string_lossy().into()), line: 1 };
        self.push_text(&text, start, Cause::Include)
    }

    /// `.incbin "FILE", SKIP, COUNT`, where the last two may be left out.
    pub(super) fn include_bytes(&mut self) -> Parsed<()> {
        let (path, bytes) = self.named_file()?;
        let skip = if self.cursor.take(",") { self.size()? as usize } else { 0 };
        let end = if self.cursor.take(",") { skip + self.size()? as usize } else { bytes.len() };
        let part = bytes.get(skip..end);
        let too_short = || format!("`{}` has only {} bytes", path.display(), bytes.len());
        self.emit(part.ok_or_else(too_short)?, 1)
    }

    /// Reads the file that a string names.
    fn named_file(&mut self) -> Parsed<(PathBuf, Vec<u8>)> {
        let name = String::from_utf8_lossy(&self.cursor.string()?).into_owned();
        let mut candidates = self.options.folders.iter().map(|folder| folder.join(&name));
        // A device or a pipe might never end.
        let path = candidates.find(|path| path.is_file());
        let path = path.ok_or_else(|| format!("cannot find the file `{name}`"))?;
        let bytes = read_within(&path, u64::from(MAX_SIZE).saturating_sub(self.bytes_read))
            .map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
        self.bytes_read += bytes.len() as u64;
        if !self.files.contains(&path) {
            self.files.push(path.clone());
        }
        Ok((path, bytes))
    }
}

fn read_within(path: &Path, room: u64) -> std::io::Result<Vec<u8>> {
    let (file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
    if file.metadata()?.len() > room {
        let message = format!("the included files have more than {} MiB", MAX_SIZE >> 20);
        return Err(std::io::Error::other(message));
    }
    file.take(room).read_to_end(&mut bytes)?;
    Ok(bytes)
}
