//! What happened to the macros as a unit was read, and the same as DWARF's `.debug_macro`.

use std::rc::Rc;

use crate::macros::{Definition, Macro};
use crate::preprocessor::Preprocessor;
use crate::{FileId, Span, Symbol, Unit};

/// One step of the reading that bears on which macros a line sees.
pub(crate) struct Step {
    pub kind: StepKind,
    /// How many of the unit's tokens come before it.
    pub tokens: usize,
}

pub(crate) enum StepKind {
    /// A file is opened. The main file, the command line and the predefined macros are opened in
    /// that order before anything is read, and no directive includes them.
    Enter {
        file: FileId,
        included_at: Option<Span>,
    },
    Leave,
    /// A `#line`.
    Renumber,
    /// A macro is defined or undefined.
    Set {
        name: Symbol,
        definition: Option<Rc<Macro>>,
        at: Span,
    },
}

const DW_MACRO_DEFINE: u8 = 1;
const DW_MACRO_UNDEF: u8 = 2;
const DW_MACRO_START_FILE: u8 = 3;
const DW_MACRO_END_FILE: u8 = 4;

impl Preprocessor<'_> {
    pub(crate) fn note(&mut self, kind: StepKind) {
        self.unit.history.push(Step { kind, tokens: self.unit.tokens.len() });
    }

    /// Defines or undefines a macro, for the directive or pragma `at`.
    pub(crate) fn set_macro(&mut self, name: Symbol, definition: Option<Definition>, at: Span) {
        let written = match &definition {
            Some(Definition::Text(written)) => Some(Rc::clone(written)),
            _ => None,
        };
        if written.is_some() || self.macros.get(name).is_some() {
            self.note(StepKind::Set { name, definition: written, at });
        }
        self.macros.set(name, definition);
    }
}

impl Unit {
    /// The entries of the unit's DWARF 5 macro list, without its header and its closing zero.
    /// `file_number` gives a file's number in the line table.
    pub fn dwarf_macro_entries(&self, file_number: impl Fn(FileId) -> u32) -> Vec<u8> {
        let mut entries = Vec::new();
        let mut put = |opcode: u8, numbers: &[u32], text: Option<&[u8]>| {
            entries.push(opcode);
            numbers.iter().for_each(|&number| put_leb128(&mut entries, number));
            if let Some(text) = text {
                entries.extend(text.iter().filter(|&&byte| byte != 0).chain(&[0]));
            }
        };
        // The predefined macros and the command line's have line 0, and come before any file.
        let (mut pseudo_files, mut open_headers, mut has_begun) = (2u32, 0u32, false);
        for step in &self.history {
            let is_before_main = pseudo_files > 0 && open_headers == 0;
            let line = |at| if is_before_main { 0 } else { self.sources.location(at).line };
            let is_header = matches!(step.kind, StepKind::Enter { included_at: Some(_), .. });
            if !has_begun && (is_header || pseudo_files == 0) {
                put(DW_MACRO_START_FILE, &[0, file_number(FileId(0))], None);
                has_begun = true;
            }
            match &step.kind {
                &StepKind::Enter { file, included_at: Some(at) } => {
                    put(DW_MACRO_START_FILE, &[line(at), file_number(file)], None);
                    open_headers += 1;
                }
                StepKind::Leave if is_before_main => pseudo_files -= 1,
                StepKind::Leave => {
                    put(DW_MACRO_END_FILE, &[], None);
                    open_headers = open_headers.saturating_sub(1);
                }
                StepKind::Set { name, definition: Some(definition), at } => {
                    let text = definition.spelling(*name, &self.names);
                    put(DW_MACRO_DEFINE, &[line(*at)], Some(&text));
                }
                StepKind::Set { name, definition: None, at } => {
                    put(DW_MACRO_UNDEF, &[line(*at)], Some(self.names.bytes(*name)));
                }
                StepKind::Enter { .. } | StepKind::Renumber => {}
            }
        }
        entries
    }
}

fn put_leb128(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
