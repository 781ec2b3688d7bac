//! Puts a module's functions and data into the sections of an object file.

use cranelift_entity::SecondaryMap;
use doc_ir::{Data, Function, Linkage, Module, Options, SymbolId};
use doc_link::{
    Binding, Definition, Object, Relocation, RelocationKind, Section, SectionId, SectionKind,
    Symbol, SymbolKind,
};
use rustc_hash::FxHashMap;

use crate::compact::Shared;
use crate::encode::Encoded;
use crate::machine::{Kind, Label};
use crate::{Error, Finished, assembly, encode};

/// A section's offsets are 32 bits wide.
const LARGEST_DATA: u64 = 1 << 31;
/// ELF numbers sections in 16 bits, and each may need another for its relocations.
const MOST_SECTIONS: usize = 30_000;

pub(crate) struct ObjectWriter<'a> {
    module: &'a Module,
    options: &'a Options,
    pub object: Object,
    /// The object's symbol for each of the module's that is defined or used so far.
    pub symbols: SecondaryMap<SymbolId, Option<doc_link::SymbolId>>,
    /// The same for what the back end itself refers to.
    labels: FxHashMap<Label, doc_link::SymbolId>,
    by_name: FxHashMap<String, doc_link::SymbolId>,
    usual: FxHashMap<String, SectionId>,
    /// Where the code of each function so far starts.
    functions: Vec<(SectionId, u32)>,
    /// The sizes of the module's data.
    pub sizes: FxHashMap<SymbolId, u32>,
}

impl<'a> ObjectWriter<'a> {
    /// Starts with the data.
    pub(crate) fn new(module: &'a Module, options: &'a Options) -> Result<Self, Error> {
        if module.data.iter().map(|data| u64::from(data.size) + 8).sum::<u64>() > LARGEST_DATA {
            return Err(Error::new("the variables of this file take more than 2 GiB"));
        }
        let mut writer = ObjectWriter {
            module,
            options,
            usual: FxHashMap::default(),
            functions: Vec::new(),
            object: Object::default(),
            symbols: SecondaryMap::new(),
            labels: FxHashMap::default(),
            by_name: FxHashMap::default(),
            sizes: module.data.iter().map(|data| (data.symbol, data.size)).collect(),
        };
        module.data.iter().for_each(|data| writer.add_data(data));
        Ok(writer)
    }

    /// The symbol with this name, which is undefined until something defines it.
    pub(crate) fn named(&mut self, name: &str) -> doc_link::SymbolId {
        if let Some(&known) = self.by_name.get(name) {
            return known;
        }
        let symbol = self.object.add_symbol(Symbol::undefined(name));
        self.by_name.insert(name.to_owned(), symbol);
        symbol
    }

    fn symbol(&mut self, id: SymbolId) -> doc_link::SymbolId {
        if let Some(known) = self.symbols[id] {
            return known;
        }
        let symbol = self.named(&self.module.symbols[id].name);
        if self.module.symbols[id].linkage == Linkage::Weak {
            self.object[symbol].binding = Binding::Weak;
        }
        self.symbols[id] = Some(symbol);
        symbol
    }

    fn define(&mut self, id: SymbolId, kind: SymbolKind, definition: Definition, size: u32) {
        let symbol = self.symbol(id);
        let symbol = &mut self.object[symbol];
        (symbol.kind, symbol.definition, symbol.size) = (kind, definition, size);
        if self.module.symbols[id].linkage == Linkage::Internal {
            symbol.binding = Binding::Local;
        }
    }

    fn section_for(&mut self, symbol: SymbolId, usual: &str, kind: SectionKind) -> SectionId {
        let symbol = &self.module.symbols[symbol];
        let is_apart = if kind == SectionKind::Code {
            self.options.function_sections
        } else {
            self.options.data_sections
        };
        match &symbol.section {
            Some(name) => {
                let section = self.object.section_named(name, kind);
                // A table may begin with a constant entry and go on with a variable one.
                if (self.object[section].kind, kind) == (SectionKind::ReadOnly, SectionKind::Data) {
                    self.object[section].kind = kind;
                }
                if !kind.is_zero_filled() {
                    store_zeros(&mut self.object[section], kind);
                }
                section
            }
            None => {
                self.section(usual, Some(&symbol.name).filter(|_| is_apart && !symbol.used), kind)
            }
        }
    }

    /// The usual section, or a new one that the linker can leave out with its owner.
    fn section(&mut self, usual: &str, owner: Option<&String>, kind: SectionKind) -> SectionId {
        match owner.filter(|_| self.object.sections.len() < MOST_SECTIONS) {
            Some(owner) => {
                let name = format!("{usual}.{}", owner.trim_start_matches('.'));
                self.object.add_section(Section::new(&name, kind))
            }
            None => *self
                .usual
                .entry(usual.to_owned())
                .or_insert_with(|| self.object.section_named(usual, kind)),
        }
    }

    /// Defines a variable in the section that suits it, with a relocation for each pointer in it.
    fn add_data(&mut self, data: &Data) {
        let symbol = &self.module.symbols[data.symbol];
        if symbol.linkage == Linkage::Common {
            return self.define(
                data.symbol,
                SymbolKind::Data,
                Definition::Common(symbol.align),
                data.size,
            );
        }
        let is_zero = data.pointers.is_empty() && data.bytes.iter().all(|&byte| byte == 0);
        let section = match (
            data.read_only,
            is_zero && symbol.section.as_deref().is_none_or(holds_only_zeros),
        ) {
            (true, _) => self.section_for(data.symbol, ".rodata", SectionKind::ReadOnly),
            (false, true) => self.section_for(data.symbol, ".bss", SectionKind::Zero),
            (false, false) => self.section_for(data.symbol, ".data", SectionKind::Data),
        };
        let start = self.object[section].align(symbol.align.max(1));
        let given = if is_zero { &[] } else { &data.bytes[..] };
        self.object[section].bytes.extend(given);
        self.object[section].append_zeros(data.size.saturating_sub(given.len() as u32));
        self.define(data.symbol, SymbolKind::Data, Definition::At(section, start), data.size);
        for pointer in &data.pointers {
            let (offset, symbol) = (start + pointer.offset, self.symbol(pointer.symbol));
            let kind =
                if offset % 4 == 0 { RelocationKind::Word } else { RelocationKind::UnalignedWord };
            self.object[section].relocations.push(Relocation {
                offset,
                kind,
                symbol,
                addend: pointer.addend,
            });
        }
    }

    /// Appends a function's code, as compaction left it if that ran, with its labels and jump
    /// tables.
    pub(crate) fn add_function(
        &mut self,
        function: &Function,
        finished: &Finished,
    ) -> Result<(), Error> {
        let Finished { listing, placed, .. } = finished;
        let section = self.section_for(function.symbol, ".text", SectionKind::Code);
        let alignment =
            self.module.symbols[function.symbol].align.max(function.requests().alignment);
        let start = self.object[section].align(alignment.max(listing.alignment));
        if function.requests().reports_stack {
            self.report_stack(function, finished);
        }
        let layout = placed.as_ref().map(|placed| &placed.layout);
        let size = layout.map_or(listing.size, |layout| layout.size);
        self.define(function.symbol, SymbolKind::Function, Definition::At(section, start), size);
        self.functions.push((section, start));
        let moved = |offset| {
            start + layout.and_then(|it| it.arrival(offset)).map_or(offset, |it| it.offset)
        };
        for (index, &label) in function.labels.iter().enumerate() {
            let offset = moved(listing.labels.get(index).copied().unwrap_or(0));
            self.define(label, SymbolKind::Unknown, Definition::At(section, offset), 0);
        }
        for (table, targets) in &listing.tables {
            self.add_table(*table, function.symbol, section, targets.iter().copied().map(moved));
        }
        if let Some(placed) = placed {
            self.add_words(section, &placed.words);
            return Ok(());
        }
        for step in listing.blocks.iter().flat_map(|block| &block.steps) {
            if let Kind::Assembly(inline) = &step.instruction.kind {
                assembly::merge(self, &inline.object, section)?;
            }
            self.add_words(section, &encode::words(step, listing)?);
        }
        Ok(())
    }

    /// Adds the function's line of a `.su` file.
    fn report_stack(&mut self, function: &Function, Finished { frame, .. }: &Finished) {
        let Some(routine) = function.scopes.values().find_map(|it| it.routine.as_ref()) else {
            return;
        };
        let doc_ir::Location { file, line, column } = routine.location;
        let (path, name) = (&self.module.source.files[file].path, &routine.name);
        let growth = if frame.moves_stack { "dynamic" } else { "static" };
        let text = format!("{path}:{line}:{column}:{name}\t{}\t{growth}\n", frame.size);
        let section = self.section(doc_ir::STACK_USAGE_SECTION, None, SectionKind::Unloaded);
        self.object[section].bytes.extend(text.bytes());
    }

    /// Requires that the functions have been added.
    pub(crate) fn add_shared(&mut self, shared: &Shared, binding: Binding) {
        let name = Shared::name(shared.number);
        let section = self.section(
            ".text",
            Some(&name).filter(|_| self.options.function_sections),
            SectionKind::Code,
        );
        let definition = Definition::At(section, self.object[section].align(4));
        let (symbol, size) = (self.named(&name), 4 * shared.words.len() as u32);
        self.object[symbol] =
            Symbol { name, binding, kind: SymbolKind::Function, definition, size };
        self.add_words(section, &shared.words);
    }

    fn add_words(&mut self, section: SectionId, words: &[Encoded]) {
        for &(instruction, reference) in words {
            let offset = self.object[section].size();
            self.object[section].bytes.extend(instruction.encode().to_be_bytes());
            if let Some((kind, label, addend)) = reference {
                let symbol = self.label(label);
                self.object[section].relocations.push(Relocation { offset, kind, symbol, addend });
            }
        }
    }

    fn label(&mut self, label: Label) -> doc_link::SymbolId {
        match (label, self.labels.get(&label)) {
            (_, Some(&known)) => known,
            (Label::Symbol(symbol), _) => self.symbol(symbol),
            (Label::Library(name), _) => self.named(name),
            (Label::Shared(number), _) => self.named(&Shared::name(number)),
            (Label::Code(index), _) => {
                let (section, start) = self.functions[index as usize];
                let symbol = self.add_local(Definition::At(section, start));
                *self.labels.entry(label).or_insert(symbol)
            }
            (Label::Pool { bits, size }, _) => {
                let bytes = &bits.to_be_bytes()[8 - usize::from(size)..];
                self.add_constant(label, None, size.into(), bytes).1
            }
            // Its jump turned out to be unreachable, but its address is still set.
            (Label::Table(_), None) => self.add_constant(label, None, 4, &[]).1,
        }
    }

    fn add_constant(
        &mut self,
        label: Label,
        owner: Option<&String>,
        align: u32,
        bytes: &[u8],
    ) -> (SectionId, doc_link::SymbolId) {
        let section = self.section(".rodata", owner, SectionKind::ReadOnly);
        let start = self.object[section].align(align);
        self.object[section].bytes.extend(bytes);
        let symbol = self.add_local(Definition::At(section, start));
        self.labels.insert(label, symbol);
        (section, symbol)
    }

    /// A label that stays out of the executable's symbol table.
    pub(crate) fn add_local(&mut self, definition: Definition) -> doc_link::SymbolId {
        let name = format!(".Lb{}", self.object.symbols.len());
        self.object.add_symbol(Symbol {
            name,
            binding: Binding::Local,
            kind: SymbolKind::Unknown,
            definition,
            size: 0,
        })
    }

    fn add_table(
        &mut self,
        table: Label,
        function: SymbolId,
        code: SectionId,
        targets: impl Iterator<Item = u32>,
    ) {
        // Beside other constants, it would keep its function from being left out.
        let name = format!("{}.{}", self.module.symbols[function].name, self.object.sections.len());
        let owner = Some(&name).filter(|_| self.options.function_sections);
        let (section, _) = self.add_constant(table, owner, 4, &[]);
        let symbol = self.add_local(Definition::At(code, 0));
        for target in targets {
            let section = &mut self.object[section];
            section.relocations.push(Relocation {
                offset: section.size(),
                kind: RelocationKind::Word,
                symbol,
                addend: target as i32,
            });
            section.append_zeros(4);
        }
    }

    /// Adds what may refer to any function: aliases and file-scope assembly.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        for &(alias, target) in &self.module.aliases {
            let target = self.symbol(target);
            let Symbol { kind, definition, size, .. } = self.object[target];
            self.define(alias, kind, definition, size);
        }
        if !self.module.assembly.is_empty() {
            let code = self.object.section_named(".text", SectionKind::Code);
            assembly::merge(
                self,
                &assembly::assemble_text(&self.module.assembly.join("\n"))?,
                code,
            )?;
        }
        Ok(())
    }
}

/// Whether a section's name says that it takes no room in the file.
fn holds_only_zeros(name: &str) -> bool {
    let family = name.strip_prefix('.').and_then(|name| name.split('.').next());
    matches!(family, Some("bss" | "tbss" | "noinit"))
}

/// Turns a zero-filled section into one of this kind, so that it can take other bytes.
pub(crate) fn store_zeros(section: &mut Section, kind: SectionKind) {
    if section.kind.is_zero_filled() {
        let zeros = std::mem::take(&mut section.zeros);
        section.kind = kind;
        section.append_zeros(zeros);
    }
}
