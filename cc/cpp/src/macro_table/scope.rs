//! The macros that one line sees, and the expansion of a debugger's text with them.

use rustc_hash::FxHashSet;

use super::{Error, MacroTable, is_name_byte};
use crate::builtin::{PLACE_MACROS, quoted};
use crate::preprocessor::preprocess_alone;
use crate::{Diagnostics, Severity, limits};

/// The macros that one line sees.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub(super) table: &'a MacroTable,
    pub(super) run: usize,
    pub(super) line: u32,
}

/// One `#define`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct MacroDefinition<'a> {
    /// The index of its file in the unit.
    pub file: u32,
    /// Its line, from 1.
    pub line: u32,
    /// What follows the word `define`.
    pub text: &'a [u8],
}

impl<'a> Scope<'a> {
    /// What a name is defined as here.
    pub fn definition(&self, name: &[u8]) -> Option<MacroDefinition<'a>> {
        let changes = self.table.changes.get(name)?;
        let last = changes[..changes.partition_point(|it| it.runs_before <= self.run)].last()?;
        let text = &self.table.text[last.definition.clone()?];
        Some(MacroDefinition { file: last.file, line: last.line, text })
    }

    /// All that are in force, by file and line.
    pub fn definitions(&self) -> Vec<MacroDefinition<'a>> {
        let names = self.table.changes.keys();
        let mut all: Vec<_> = names.filter_map(|name| self.definition(name)).collect();
        all.sort_unstable();
        all
    }

    /// `text` with its macros expanded, or `None` if it names none.
    ///
    /// `__FILE__` is `file_name`. Only the macros count whose file `is_visible`, given its index.
    /// No file is read, and the work is bounded by [`limits::EXPANSION_TOKENS`].
    pub fn expand(
        &self,
        text: &str,
        file_name: &str,
        is_visible: &dyn Fn(u32) -> bool,
    ) -> Result<Option<String>, Error> {
        let needed = self.needed_by(text.as_bytes(), is_visible);
        let is_place = |word| PLACE_MACROS.iter().any(|name| name.as_bytes() == word);
        if needed.is_empty() && !words(text.as_bytes()).any(is_place) {
            return Ok(None);
        }
        let mut source = Vec::new();
        for definition in needed {
            // The blank line keeps a trailing backslash from swallowing the next directive.
            source.extend([b"#define ", definition.text, b"\n\n"].concat());
        }
        // The semicolon keeps the text from being a directive.
        let one_line = text.replace(['\n', '\r'], " ");
        source.extend(format!("#line {} {}\n; {one_line}", self.line, quoted(file_name)).bytes());

        let mut diagnostics = Diagnostics::default();
        let budget = limits::EXPANSION_TOKENS + 4 * source.len();
        let unit = preprocess_alone(&source, budget.min(limits::TOKENS), &mut diagnostics);
        if let Some(error) = diagnostics.reported().iter().find(|it| it.severity == Severity::Error)
        {
            return Err(Error(error.message.clone()));
        }
        let expanded = unit.spell_apart(unit.tokens.get(1..).unwrap_or_default());
        expanded.map(Some).ok_or_else(|| {
            Error(format!("the expansion is longer than {} bytes", limits::EXPANSION_BYTES))
        })
    }

    /// The macros that expanding `text` can come to. Reading only these keeps an expansion quick
    /// in a unit that has thousands.
    fn needed_by(&self, text: &[u8], is_visible: &dyn Fn(u32) -> bool) -> Vec<MacroDefinition<'a>> {
        let (mut needed, mut seen, mut unread) = (Vec::new(), FxHashSet::default(), vec![text]);
        while let Some(text) = unread.pop() {
            let names = words(text).filter(|&name| seen.insert(name));
            for definition in names.filter_map(|name| self.definition(name)) {
                // Pasting can make any name.
                if definition.text.windows(2).any(|pair| pair == b"##") {
                    let all = self.definitions().into_iter();
                    return all.filter(|it| is_visible(it.file)).collect();
                }
                if is_visible(definition.file) {
                    needed.push(definition);
                    unread.push(definition.text);
                }
            }
        }
        needed
    }
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| !is_name_byte(byte)).filter(|word| !word.is_empty())
}
