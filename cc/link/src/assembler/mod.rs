//! The assembler, for SPARC V8 in GNU syntax.
//!
//! One pass places everything. A field whose value is not yet known becomes a fixup, which at the
//! end is either filled in or left to the linker as a relocation.

mod cursor;
mod directive;
mod expression;
mod instruction;
mod operand;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Binding, Definition, MAX_SIZE, Object, Relocation, RelocationKind, Section, SectionId,
    SectionKind, Symbol, SymbolId,
};
use cursor::Cursor;
use expression::Value;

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

/// Assembles text. The first section of the result is `.text`.
pub fn assemble(text: &[u8]) -> Result<Object, AssemblyError> {
    let mut object = Object::default();
    let section = object.add_section(Section::new(".text", SectionKind::Code));
    let mut assembler = Assembler {
        cursor: Cursor::new(text),
        object,
        section,
        previous_section: section,
        pushed_sections: Vec::new(),
        sections: FxHashMap::from_iter([(".text".to_owned(), section)]),
        symbols: FxHashMap::default(),
        declared_local: FxHashSet::default(),
        numbered_labels: FxHashMap::default(),
        fixups: Vec::new(),
        total_size: 0,
        nesting: 0,
    };
    match assembler.statements().and_then(|()| assembler.finish()) {
        Ok(()) => Ok(assembler.object),
        Err(message) => {
            let (file, line) = assembler.cursor.location();
            Err(AssemblyError { file, line, message })
        }
    }
}

type Parsed<T> = Result<T, String>;

struct Assembler<'a> {
    cursor: Cursor<'a>,
    object: Object,
    section: SectionId,
    previous_section: SectionId,
    pushed_sections: Vec<SectionId>,
    sections: FxHashMap<String, SectionId>,
    symbols: FxHashMap<String, SymbolId>,
    declared_local: FxHashSet<SymbolId>,
    /// How often each label such as `1:` has been defined.
    numbered_labels: FxHashMap<u64, u32>,
    fixups: Vec<Fixup>,
    total_size: u64,
    nesting: usize,
}

/// A value that is put to use once all labels are known.
struct Fixup {
    value: Value,
    purpose: Purpose,
    /// Where in the text it was written.
    position: usize,
}

enum Purpose {
    Field(SectionId, u32, RelocationKind),
    Definition(SymbolId),
}

impl Assembler<'_> {
    fn statements(&mut self) -> Parsed<()> {
        while self.cursor.next_statement() {
            self.statement()?;
        }
        Ok(())
    }

    /// statement: LABEL `:` | NAME `=` expression | DIRECTIVE operands | MNEMONIC operands
    fn statement(&mut self) -> Parsed<()> {
        let word = self.cursor.word().ok_or_else(|| self.cursor.expected("an instruction"))?;
        if self.cursor.take(":") {
            let label = match word.parse() {
                Ok(number) => {
                    *self.numbered_labels.entry(number).or_default() += 1;
                    self.numbered_label(number, false)
                }
                Err(_) => self.symbol(word),
            };
            return self.define(label, self.here());
        }
        if self.cursor.take("=") {
            self.equate(word)?;
        } else if word.starts_with('.') {
            self.directive(word)?;
        } else {
            self.instruction(&word.to_ascii_lowercase())?;
        }
        if self.cursor.is_at_statement_end() {
            Ok(())
        } else {
            Err(self.cursor.expected("the end of the line"))
        }
    }

    fn equate(&mut self, name: &str) -> Parsed<()> {
        let (value, symbol) = (self.expression()?, self.symbol(name));
        match self.definition_of(value) {
            Some(definition) => self.object[symbol].definition = definition,
            None => self.defer(value, Purpose::Definition(symbol)),
        }
        Ok(())
    }

    fn defer(&mut self, value: Value, purpose: Purpose) {
        self.fixups.push(Fixup { value, purpose, position: self.cursor.position });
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
        self.defer(value, Purpose::Field(self.section, self.object[self.section].size(), kind));
        self.emit(bytes, 1)
    }

    fn finish(&mut self) -> Parsed<()> {
        let mut fixups = std::mem::take(&mut self.fixups);
        fixups.sort_by_key(|fixup| matches!(fixup.purpose, Purpose::Field(..)));
        for Fixup { value, purpose, position } in fixups {
            self.cursor.position = position;
            let value = self.simplify(value);
            match purpose {
                Purpose::Field(section, offset, kind) => self.fill(section, offset, kind, value)?,
                Purpose::Definition(symbol) => {
                    let definition =
                        self.definition_of(value).ok_or("the value is not defined in this file")?;
                    self.object[symbol].definition = definition;
                }
            }
        }
        for symbol in self.object.symbols.iter_mut().filter(|it| it.binding == Binding::Local) {
            if matches!(symbol.definition, Definition::Undefined | Definition::Common(_)) {
                symbol.binding = Binding::Global;
            }
        }
        Ok(())
    }

    /// Writes a value into a field now if it is known, and otherwise leaves a relocation for the
    /// linker.
    fn fill(
        &mut self,
        section: SectionId,
        offset: u32,
        mut kind: RelocationKind,
        mut value: Value,
    ) -> Parsed<()> {
        if let Some(subtracted) = value.minus {
            let (Definition::At(home, start), RelocationKind::Word) =
                (self.object[subtracted].definition, kind)
            else {
                return Err("the difference is not a constant".into());
            };
            if home != section {
                return Err("the difference spans sections".into());
            }
            value.constant = value.constant.wrapping_add(i64::from(offset) - i64::from(start));
            kind = RelocationKind::RelativeWord;
        }
        let target = match value.plus.map(|id| (id, &self.object[id])) {
            None if kind.is_relative() => return Err("the target must be a label".into()),
            None => value.constant as u32,
            Some((_, &Symbol { definition: Definition::At(home, start), binding, .. }))
                if kind.is_relative() && home == section && binding == Binding::Local =>
            {
                start.wrapping_add(value.constant as u32)
            }
            Some((_, Symbol { definition: Definition::Undefined, name, .. }))
                if name.starts_with(".L") =>
            {
                let label = name.split_once('$').map_or(&name[..], |(numbered, _)| &numbered[2..]);
                return Err(format!("label `{label}` is not defined"));
            }
            Some(_) if self.object[section].kind.is_zero_filled() => {
                return Err(format!("section `{}` can hold only zeros", self.object[section].name));
            }
            Some((symbol, _)) => {
                let relocation = Relocation { offset, kind, symbol, addend: value.constant as i32 };
                self.object[section].relocations.push(relocation);
                return Ok(());
            }
        };
        let bytes = self.object[section].bytes.get_mut(offset as usize..).unwrap_or_default();
        kind.apply(bytes, offset, target)
            .map_err(|fault| format!("the value {} {fault}", target as i32))
    }
}
