//! Writes a unit's record.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{MAGIC, VERSION};
use crate::history::StepKind;
use crate::{FileId, Location, Punctuator, Symbol, Token, Unit};

/// Higher levels take twice the time to save one part in a hundred.
const COMPRESSION_LEVEL: u8 = 4;

/// Lines that hold code, and that were read without a directive among them changing anything.
struct LineRun {
    /// The index of the step that ends it.
    step: usize,
    tokens: Range<usize>,
    file: FileId,
    first_line: u32,
    last_line: u32,
}

/// What stands between a pair of outermost braces, with the declaration that leads to it.
struct Braced {
    declaration: usize,
    tokens: Range<usize>,
}

impl Unit {
    /// The unit's record for [`SECTION_NAME`](super::SECTION_NAME).
    ///
    /// The predefined macros would be most of a small file's record. So unless `is_complete`, those
    /// that neither the unit nor any other macro names are left out.
    pub fn macro_record(&self, is_complete: bool) -> Vec<u8> {
        let text = self.macro_table_text(is_complete);
        let packed = miniz_oxide::deflate::compress_to_vec_zlib(&text, COMPRESSION_LEVEL);
        let header = [MAGIC, VERSION.to_be_bytes(), [0; 4], (packed.len() as u32).to_be_bytes()];
        [header.as_flattened(), &packed].concat()
    }

    /// The record before compression. Unless `is_complete`, predefined macros that were never used
    /// are left out.
    fn macro_table_text(&self, is_complete: bool) -> Vec<u8> {
        let braced = self.outermost_braces();
        let runs = self.runs(&braced);
        let unused = if is_complete { FxHashSet::default() } else { self.unused_predefined() };
        let mut text = Vec::new();
        let mut put = |fields: String, rest: &[u8]| {
            text.extend_from_slice(fields.as_bytes());
            text.extend_from_slice(rest);
            text.push(b'\n');
        };
        let (mut previous, mut waiting) = (Location::default(), runs.iter().peekable());
        for (index, step) in self.history.iter().enumerate() {
            if let Some(run) = waiting.next_if(|run| run.step == index) {
                put(format!("R {} {} {}", run.file.0, run.first_line, run.last_line), b"");
            }
            let StepKind::Set { name, definition, at } = &step.kind else { continue };
            if unused.contains(&index) {
                continue;
            }
            let at = self.sources.location(*at);
            if at.file != previous.file || at.line < previous.line {
                put(format!("F {}", at.file.0), b"");
                previous.line = 0;
            }
            let advance = at.line - previous.line;
            match definition {
                Some(it) => put(format!("D {advance} "), &it.spelling(*name, &self.names)),
                None => put(format!("U {advance} "), self.names.bytes(*name)),
            }
            previous = at;
        }
        for (within, name) in self.functions_in_reread_files(&braced, &runs) {
            put(format!("B {} {} ", within.start, within.len()), self.names.bytes(name));
        }
        text
    }

    fn outermost_braces(&self) -> Vec<Braced> {
        let (mut all, mut depth, mut declaration, mut open) = (Vec::new(), 0u32, 0, 0);
        for (index, token) in self.tokens.iter().enumerate() {
            if token.is(Punctuator::LeftBrace) {
                open = if depth == 0 { index } else { open };
                depth += 1;
            } else if token.is(Punctuator::RightBrace) && depth > 0 {
                depth -= 1;
                if depth == 0 {
                    all.push(Braced { declaration, tokens: open..index + 1 });
                    declaration = index + 1;
                }
            } else if token.is(Punctuator::Semicolon) && depth == 0 {
                declaration = index + 1;
            }
        }
        all
    }

    /// Statements lie between braces, so the runs of tokens that reach into none are left out.
    fn runs(&self, braced: &[Braced]) -> Vec<LineRun> {
        let (mut runs, mut start) = (Vec::new(), 0);
        for (step, end) in self.history.iter().map(|step| step.tokens).enumerate() {
            let next = braced.get(braced.partition_point(|it| it.tokens.end <= start));
            if let Some([first, .., last] | [first @ last]) = self.tokens.get(start..end)
                && next.is_some_and(|it| it.tokens.start < end)
            {
                let [first, last] = [first, last].map(|token| self.sources.location(token.span));
                runs.push(LineRun {
                    step,
                    tokens: start..end,
                    file: first.file,
                    first_line: first.line,
                    last_line: last.line.max(first.line),
                });
            }
            start = end;
        }
        runs
    }

    /// The functions with code in a file of which some line was read twice, each with the indices
    /// of its runs. The name of the function then tells which reading a line is of.
    ///
    /// Every name before a parenthesis in the heading is taken for the function's. One too many,
    /// such as `__attribute__`, is never asked for.
    fn functions_in_reread_files(
        &self,
        braced: &[Braced],
        runs: &[LineRun],
    ) -> Vec<(Range<usize>, Symbol)> {
        let mut sorted: Vec<_> = runs.iter().collect();
        sorted.sort_unstable_by_key(|run| (run.file, run.first_line));
        let overlapping = sorted
            .windows(2)
            .filter(|pair| pair[0].file == pair[1].file && pair[1].first_line <= pair[0].last_line);
        let reread: FxHashSet<_> = overlapping.map(|pair| pair[0].file).collect();
        let mut functions = Vec::new();
        for Braced { declaration, tokens } in braced {
            let first = runs.partition_point(|run| run.tokens.end <= *declaration);
            let within = first..runs.partition_point(|run| run.tokens.start < tokens.end);
            if runs[within.clone()].iter().any(|run| reread.contains(&run.file)) {
                let pairs = self.tokens[*declaration..tokens.start].windows(2);
                let called = pairs.filter(|pair| pair[1].is(Punctuator::LeftParen));
                let names = called.filter_map(|pair| pair[0].identifier());
                functions.extend(names.map(|name| (within.clone(), name)));
            }
        }
        functions
    }

    /// The indices of the steps that define a predefined macro which nothing names.
    fn unused_predefined(&self) -> FxHashSet<usize> {
        // They are read first, up to the end of their own file.
        let is_end = |kind: &StepKind| matches!(kind, StepKind::Leave);
        let count = self.history.iter().take_while(|step| !is_end(&step.kind)).count();
        let definitions = self.history.iter().enumerate().filter_map(|(index, step)| {
            let StepKind::Set { name, definition, .. } = &step.kind else { return None };
            Some((index, name, definition.as_ref()?))
        });
        let bodies = definitions.clone().flat_map(|(.., definition)| &definition.tokens);
        let named: FxHashSet<_> =
            bodies.filter_map(Token::identifier).chain(self.sources.expanded_macros()).collect();
        let predefined = definitions.take_while(|(index, ..)| *index < count);
        predefined.filter(|(_, name, _)| !named.contains(name)).map(|(index, ..)| index).collect()
    }
}
