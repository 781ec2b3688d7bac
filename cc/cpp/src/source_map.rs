//! Maps a token back to its file, line and column, and to the macros that produced it.
//!
//! Each inclusion of a file takes a stretch of one 32-bit position space. Positions count the
//! text after lines were spliced; a splice still starts a new line in the line table.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::Symbol;

/// A stretch of source text, and how it reached the parser. The default span is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub(crate) start: u32,
    pub(crate) length: u16,
    /// Which warnings are on here: an index into the settings that `Diagnostics` holds.
    pub(crate) warnings: u16,
    /// One more than the index of the innermost expansion, or 0 outside macros.
    pub(crate) expansion: u32,
}

impl Span {
    /// From the start of `self` to the end of `last`, if they were written in one stretch.
    pub fn to(self, last: Span) -> Span {
        match u16::try_from(last.end().wrapping_sub(self.start)) {
            Ok(length) if self.expansion == last.expansion => Span { length, ..self },
            _ => self,
        }
    }

    /// The empty span just behind this one, where a missing `;` belongs.
    pub fn after(self) -> Span {
        Span { start: self.end(), length: 0, ..self }
    }

    /// Whether a macro expansion produced this text.
    pub fn is_from_macro(self) -> bool {
        self.expansion != 0
    }

    pub(crate) fn end(self) -> u32 {
        self.start + u32::from(self.length)
    }
}

/// A file's name: an index into [`SourceMap::file_names`]. The main file is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A place as the user names it, with `#line` applied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Location {
    /// The file.
    pub file: FileId,
    /// The line, from 1; 0 for the span that is nowhere.
    pub line: u32,
    /// The byte within the line, from 1.
    pub column: u32,
}

/// One use of a macro.
#[derive(Clone, Copy, Debug)]
pub struct Expansion {
    /// The macro.
    pub name: Symbol,
    /// Its name where it was used, which may lie in another expansion.
    pub call: Span,
    /// The position of the outermost use that led here.
    pub(crate) outermost: u32,
}

/// A file's text with its lines spliced.
pub(crate) struct Text {
    pub bytes: Vec<u8>,
    pub line_starts: Vec<u32>,
}

/// One reading of a file.
pub(crate) struct Inclusion {
    pub start: u32,
    pub text: Rc<Text>,
    pub included_at: Option<Span>,
    /// Never empty, and sorted.
    renumberings: Vec<Renumbering>,
}

/// From the line with index `first` on, lines count from `line` in `file`.
struct Renumbering {
    first: u32,
    file: FileId,
    line: u32,
}

/// The text of one translation unit.
#[derive(Default)]
pub struct SourceMap {
    inclusions: Vec<Inclusion>,
    expansions: Vec<Expansion>,
    file_names: Vec<String>,
    file_ids: FxHashMap<String, FileId>,
    /// A unit that was unpacked has no text. Its positions count its tokens, whose places these are.
    token_places: Vec<Location>,
}

impl SourceMap {
    /// Where a span is; for text from a macro, where the outermost macro was used.
    pub fn location(&self, span: Span) -> Location {
        self.locate(self.outermost(span))
    }

    /// The macro uses that produced a span, innermost first.
    pub fn expansions(&self, span: Span) -> impl Iterator<Item = Expansion> {
        std::iter::successors(self.expansion(span), |inner| self.expansion(inner.call))
    }

    /// A file's name, as it was opened or as `#line` gave it.
    pub fn file_name(&self, file: FileId) -> &str {
        self.file_names.get(file.0 as usize).map_or("", String::as_str)
    }

    /// The names of all files, indexed by [`FileId`].
    pub fn file_names(&self) -> &[String] {
        &self.file_names
    }

    /// The name of the macro in each expansion.
    pub(crate) fn expanded_macros(&self) -> impl Iterator<Item = Symbol> {
        self.expansions.iter().map(|expansion| expansion.name)
    }

    pub(crate) fn outermost(&self, span: Span) -> u32 {
        self.expansion(span).map_or(span.start, |expansion| expansion.outermost)
    }

    fn expansion(&self, span: Span) -> Option<Expansion> {
        self.expansions.get((span.expansion as usize).checked_sub(1)?).copied()
    }

    pub(crate) fn locate(&self, position: u32) -> Location {
        let Some(inclusion) = self.inclusion(position) else {
            let token = (position as usize).checked_sub(1);
            return token.and_then(|it| self.token_places.get(it).copied()).unwrap_or_default();
        };
        let index = inclusion.line_index(position);
        let renumberings = &inclusion.renumberings;
        let numbering = &renumberings[renumberings.partition_point(|it| it.first <= index) - 1];
        Location {
            file: numbering.file,
            line: numbering.line.saturating_add(index - numbering.first),
            column: position - inclusion.start - inclusion.text.line_starts[index as usize] + 1,
        }
    }

    /// The text of the line that holds a position, without its end.
    pub(crate) fn line_text(&self, position: u32) -> &[u8] {
        let Some(inclusion) = self.inclusion(position) else { return b"" };
        let Text { bytes, line_starts } = &*inclusion.text;
        let index = inclusion.line_index(position) as usize;
        let end = line_starts.get(index + 1).map_or(bytes.len(), |&next| next as usize);
        let line = &bytes[line_starts[index] as usize..end];
        line.strip_suffix(b"\n").unwrap_or(line)
    }

    pub(crate) fn inclusion(&self, position: u32) -> Option<&Inclusion> {
        self.inclusion_index(position).map(|index| &self.inclusions[index])
    }

    fn inclusion_index(&self, position: u32) -> Option<usize> {
        self.inclusions.partition_point(|inclusion| inclusion.start <= position).checked_sub(1)
    }

    /// The map of a unit that is being unpacked.
    pub(crate) fn of_files(file_names: Vec<String>) -> Self {
        SourceMap { file_names, ..SourceMap::default() }
    }

    /// The span of the next token of a unit that is being unpacked.
    pub(crate) fn span_at(&mut self, place: Location) -> Span {
        self.token_places.push(place);
        Span { start: self.token_places.len() as u32, length: 1, ..Span::default() }
    }

    /// The position at which the next inclusion will start.
    pub(crate) fn next_position(&self) -> u32 {
        self.inclusions.last().map_or(1, |last| last.start + last.text.bytes.len() as u32 + 1)
    }

    pub(crate) fn include(&mut self, name: &str, text: Rc<Text>, included_at: Option<Span>) -> u32 {
        let start = self.next_position();
        let renumberings = vec![Renumbering { first: 0, file: self.file_id(name), line: 1 }];
        self.inclusions.push(Inclusion { start, text, included_at, renumberings });
        start
    }

    /// Carries out a `#line` that ends at `position`.
    pub(crate) fn renumber(&mut self, position: u32, line: u32, name: Option<&str>) {
        let file = match name {
            Some(name) => self.file_id(name),
            None => self.locate(position).file,
        };
        if let Some(index) = self.inclusion_index(position) {
            let inclusion = &mut self.inclusions[index];
            let first = inclusion.line_index(position) + 1;
            inclusion.renumberings.push(Renumbering { first, file, line });
        }
    }

    /// Records the use of a macro, and returns the `expansion` of the tokens it produces.
    pub(crate) fn expand(&mut self, name: Symbol, call: Span) -> u32 {
        self.expansions.push(Expansion { name, call, outermost: self.outermost(call) });
        self.expansions.len() as u32
    }

    pub(crate) fn file_id(&mut self, name: &str) -> FileId {
        *self.file_ids.entry(name.to_owned()).or_insert_with(|| {
            self.file_names.push(name.to_owned());
            FileId(self.file_names.len() as u32 - 1)
        })
    }
}

impl Inclusion {
    fn line_index(&self, position: u32) -> u32 {
        self.text.line_starts.partition_point(|&start| start <= position - self.start) as u32 - 1
    }
}
