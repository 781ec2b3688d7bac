//! The assembler, for SPARC V8 in GNU syntax.
//!
//! One pass places everything. A field whose value is not yet known becomes a fixup, which at the
//! end is either filled in or left to the linker as a relocation.

mod conditional;
mod cursor;
mod directive;
mod dwarf;
mod expression;
mod fixup;
mod frames;
mod input;
mod instruction;
mod macros;
mod operand;
mod section;
mod system;

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Binding, Definition, MAX_SIZE, Object, RelocationKind, Section, SectionId, SectionKind, Symbol,
    SymbolId,
};
use cursor::{Cursor, Location};
use expression::Value;
use fixup::{Fixup, Purpose};

/// How many warnings are kept.
const MAX_WARNINGS: usize = 100;

/// The first fault in a piece of assembly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AssemblyError {
    /// The file that a line marker of the preprocessor named, if any did.
    pub file: Option<String>,
    /// The line, from 1.
    pub line: u32,
    /// What is wrong.
    pub message: String,
}

impl std::fmt::Display for AssemblyError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for AssemblyError {}

/// What the assembler can be asked for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AssemblyOptions {
    /// Where `.include` and `.incbin` look, in order. Without any folder, no file is read.
    pub folders: Vec<PathBuf>,
    /// `--defsym`: symbols that are defined before the first line.
    pub defined: Vec<(String, i64)>,
    /// The errata that `nop`s are put in for, wherever one can go.
    pub avoided_errata: Option<crate::Errata>,
    /// `-g`: describe the lines, the functions and the `.cfi_` frames in DWARF.
    pub debug: bool,
    /// The name of the text in debug information.
    pub name: String,
    /// The folder from which the names in debug information count.
    pub directory: String,
    /// Prefixes of paths, and what debug information calls them. The last that fits applies.
    pub debug_prefixes: Vec<(String, String)>,
}

/// The results of [`assemble_with`].
#[non_exhaustive]
pub struct Assembled {
    /// Its first section is `.text`.
    pub object: Object,
    /// What `.warning` said.
    pub warnings: Vec<AssemblyError>,
    /// The files that were included.
    pub files: Vec<PathBuf>,
}

/// Assembles text, without reading any file. The first section of the result is `.text`.
pub fn assemble(text: &[u8]) -> Result<Object, AssemblyError> {
    assemble_with(text, &AssemblyOptions::default()).map(|assembled| assembled.object)
}

/// As [`assemble`], with more requests.
pub fn assemble_with(text: &[u8], options: &AssemblyOptions) -> Result<Assembled, AssemblyError> {
    let mut assembler = Assembler::new(text, options);
    match assembler.statements().and_then(|()| assembler.finish()) {
        Ok(()) => {
            let Assembler { object, warnings, files, .. } = assembler;
            Ok(Assembled { object, warnings, files })
        }
        Err(message) => {
            Err(assembler.blamed.take().unwrap_or_else(|| assembler.site()).error(message))
        }
    }
}

type Parsed<T> = Result<T, String>;

struct Assembler<'a> {
    options: &'a AssemblyOptions,
    cursor: Cursor,
    /// Where the current statement starts in the innermost text.
    location: Location,
    /// What an error is about, if not the current statement.
    blamed: Option<Site>,
    warnings: Vec<AssemblyError>,
    has_ended: bool,

    suspended: Vec<input::Suspended>,
    conditionals: Vec<conditional::Conditional>,
    macros: FxHashMap<String, Rc<macros::Macro>>,
    /// How many macros have been expanded, for `\@`.
    expansions: u32,
    /// The bytes of text that expansions have made.
    expanded: usize,
    files: Vec<PathBuf>,
    bytes_read: u64,

    object: Object,
    section: SectionId,
    previous_section: SectionId,
    /// Each entry is a `section` and its `previous_section`.
    pushed_sections: Vec<(SectionId, SectionId)>,
    /// By name and number of the subsection.
    sections: FxHashMap<(String, u32), SectionId>,
    total_size: u64,

    symbols: FxHashMap<String, SymbolId>,
    /// The symbols that are numbers, with all 64 bits, or other names for undefined symbols.
    equated: FxHashMap<SymbolId, Value>,
    declared_local: FxHashSet<SymbolId>,
    /// How often each label such as `1:` has been defined.
    numbered_labels: FxHashMap<u64, u32>,
    fixups: Vec<Fixup>,
    /// The symbols that fixups use.
    awaited: FxHashSet<SymbolId>,
    nesting: usize,

    lines: dwarf::Lines,
    frames: Vec<frames::Frame>,
}

/// Where a statement was written.
#[derive(Clone)]
struct Site {
    location: Location,
    /// The macro that made it, and the line in that.
    macro_line: Option<(String, u32)>,
}

impl Site {
    fn error(self, mut message: String) -> AssemblyError {
        if let Some((name, line)) = self.macro_line {
            message += &format!(" (in the macro `{name}`, on line {line})");
        }
        let Location { file, line } = self.location;
        AssemblyError { file: file.map(|file| file.to_string()), line, message }
    }
}

impl<'a> Assembler<'a> {
    fn new(text: &[u8], options: &'a AssemblyOptions) -> Self {
        let mut object = Object::default();
        let section = object.add_section(Section::new(".text", SectionKind::Code));
        let location = Location { file: None, line: 1 };
        let mut assembler = Assembler {
            options,
            cursor: Cursor::new(text.into(), location.clone()),
            location,
            blamed: None,
            warnings: Vec::new(),
            has_ended: false,
            suspended: Vec::new(),
            conditionals: Vec::new(),
            macros: FxHashMap::default(),
            expansions: 0,
            expanded: 0,
            files: Vec::new(),
            bytes_read: 0,
            object,
            section,
            previous_section: section,
            pushed_sections: Vec::new(),
            sections: FxHashMap::from_iter([((".text".to_owned(), 0), section)]),
            total_size: 0,
            symbols: FxHashMap::default(),
            equated: FxHashMap::default(),
            declared_local: FxHashSet::default(),
            numbered_labels: FxHashMap::default(),
            fixups: Vec::new(),
            awaited: FxHashSet::default(),
            nesting: 0,
            lines: dwarf::Lines::default(),
            frames: Vec::new(),
        };
        for (name, number) in &options.defined {
            let symbol = assembler.symbol(name);
            assembler.give_value(symbol, Value::number(*number));
        }
        assembler
    }

    fn statements(&mut self) -> Parsed<()> {
        while !self.has_ended {
            if self.cursor.next_statement() {
                self.location = self.cursor.location();
                self.statement()?;
            } else if !self.pop_text() {
                break;
            }
        }
        let Some(open) = self.conditionals.pop().filter(|_| !self.has_ended) else { return Ok(()) };
        self.blamed = Some(Site { location: open.start, macro_line: None });
        Err("`.endif` is missing".into())
    }

    /// statement: LABEL `:` | NAME `=` expression | (MACRO | DIRECTIVE | MNEMONIC) operands
    fn statement(&mut self) -> Parsed<()> {
        let word = self.cursor.word().ok_or_else(|| self.cursor.expected("an instruction"))?;
        if self.cursor.take(":") {
            let label = match word.parse() {
                Ok(number) => {
                    *self.numbered_labels.entry(number).or_default() += 1;
                    self.numbered_label(number, false)
                }
                Err(_) => self.symbol(&word),
            };
            // One place may be given the same name twice.
            let is_repeated = self.object[label].definition == self.here();
            return if is_repeated { Ok(()) } else { self.define(label, self.here()) };
        }
        let (name, depth) = (word.to_ascii_lowercase(), self.suspended.len());
        if self.cursor.take("=") {
            self.equate(&word)?;
        } else if let Some(definition) = self.macros.get(&name).cloned() {
            self.expand_macro(&name, &definition)?;
        } else if name.starts_with('.') {
            self.directive(&name)?;
        } else {
            self.instruction(&name)?;
        }
        if self.suspended.len() != depth || self.cursor.is_at_statement_end() {
            Ok(())
        } else {
            Err(self.cursor.expected("the end of the line"))
        }
    }

    fn site(&self) -> Site {
        Site { location: self.source_location().clone(), macro_line: self.macro_line() }
    }

    fn warn(&mut self, message: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(self.site().error(message));
        }
    }

    /// Gives a name the value of the expression that follows.
    fn equate(&mut self, name: &str) -> Parsed<()> {
        if name == "." {
            return self.advance_to_origin();
        }
        let (value, mut symbol) = (self.expression()?, self.symbol(name));
        let is_used = self.awaited.contains(&symbol) || value.plus == Some(symbol);
        if is_used && self.object[symbol].definition != Definition::Undefined {
            // What has used the name so far keeps the value that it had.
            let renewed = self.object.add_symbol(self.object[symbol].clone());
            self.object[symbol].name = format!(".L${}", symbol.0);
            self.object[symbol].binding = Binding::Local;
            self.symbols.insert(name.to_owned(), renewed);
            symbol = renewed;
        }
        self.give_value(symbol, value);
        if self.object[symbol].definition == Definition::Undefined {
            self.defer(value, Purpose::Definition(symbol, None));
        }
        Ok(())
    }

    /// Leaves the symbol undefined if the value is not yet known.
    fn give_value(&mut self, symbol: SymbolId, value: Value) {
        self.object[symbol].definition = self.definition_of(value).unwrap_or(Definition::Undefined);
        match value.as_constant() {
            Some(_) => self.equated.insert(symbol, value),
            None => self.equated.remove(&symbol),
        };
    }

    /// A symbol that stays out of executables.
    fn unnamed_symbol(&mut self, definition: Definition) -> SymbolId {
        let name = format!(".L${}", self.object.symbols.len());
        self.object.add_symbol(Symbol {
            definition,
            binding: Binding::Local,
            ..Symbol::undefined(&name)
        })
    }

    fn here(&self) -> Definition {
        Definition::At(self.section, self.object[self.section].size())
    }

    fn symbol(&mut self, name: &str) -> SymbolId {
        self.symbols.get(name).copied().unwrap_or_else(|| {
            let id = self
                .object
                .add_symbol(Symbol { binding: Binding::Local, ..Symbol::undefined(name) });
            self.symbols.insert(name.to_owned(), id);
            id
        })
    }

    /// The symbol that `1b` or `1f` means here.
    fn numbered_label(&mut self, number: u64, is_forward: bool) -> SymbolId {
        let count = self.numbered_labels.get(&number).copied().unwrap_or(0);
        self.symbol(&format!(".L{number}${}", count + u32::from(is_forward)))
    }

    fn define(&mut self, id: SymbolId, definition: Definition) -> Parsed<()> {
        let symbol = &mut self.object[id];
        if symbol.definition != Definition::Undefined {
            return Err(format!("`{}` is already defined", symbol.name));
        }
        symbol.definition = definition;
        Ok(())
    }

    /// Appends `count` copies of `bytes` to the current section.
    fn emit(&mut self, bytes: &[u8], count: u32) -> Parsed<()> {
        let size = bytes.len() as u64 * u64::from(count);
        self.total_size += size;
        if self.total_size > MAX_SIZE.into() {
            return Err(format!("the object is larger than the limit of {} MiB", MAX_SIZE >> 20));
        }
        let section = &mut self.object[self.section];
        if bytes.iter().all(|&byte| byte == 0) {
            section.append_zeros(size as u32);
        } else if section.kind.is_zero_filled() {
            return Err(format!("section `{}` can hold only zeros", section.name));
        } else {
            section.bytes.extend(bytes.iter().cycle().take(size as usize));
        }
        Ok(())
    }

    /// Appends `bytes`, of which `value` will set a field.
    fn emit_field(&mut self, bytes: &[u8], kind: RelocationKind, value: Value) -> Parsed<()> {
        if let Some(number) = value.as_constant().filter(|_| !kind.is_relative()) {
            let mut bytes = bytes.to_vec();
            kind.apply(&mut bytes, 0, number as u32)
                .map_err(|fault| format!("the value {number} {fault}"))?;
            return self.emit(&bytes, 1);
        }
        self.defer(value, Purpose::Field(self.section, self.object[self.section].size(), kind));
        self.emit(bytes, 1)
    }

    fn finish(&mut self) -> Parsed<()> {
        let places = self.join_subsections()?;
        let moved = |section: SectionId, offset: u32| {
            let (section, start) = places[section.0 as usize];
            (section, start.wrapping_add(offset))
        };
        for symbol in &mut self.object.symbols {
            if let Definition::At(section, offset) = &mut symbol.definition {
                (*section, *offset) = moved(*section, *offset);
            }
        }
        for fixup in &mut self.fixups {
            if let Purpose::Field(section, offset, _) = &mut fixup.purpose {
                (*section, *offset) = moved(*section, *offset);
            }
        }
        self.resolve_fixups()?;
        self.blamed = None;
        for symbol in self.object.symbols.iter_mut().filter(|it| it.binding == Binding::Local) {
            if matches!(symbol.definition, Definition::Undefined | Definition::Common(_)) {
                symbol.binding = Binding::Global;
            }
        }
        self.write_frames(moved)?;
        self.write_lines(moved);
        Ok(())
    }
}
