//! Turns the checked program into IR.
//!
//! Every local variable is a slot, read and written by loads and stores. Literals and inline
//! functions are emitted only once something refers to them.

mod arithmetic;
mod atomic;
mod bit_field;
mod call;
mod debug_types;
mod environment;
mod expression;
mod function;
mod initializer;
mod intrinsic;
mod landmarks;
mod place;
mod statement;
mod variable;

use std::collections::VecDeque;

use cranelift_entity::{EntityRef, SecondaryMap};
use doc_cpp::{Diagnostics, Span, Unit};
use doc_ir::source::Global;
use doc_ir::{Data, File, FileId, Inlining, Linkage, Location, Module, Pointer, Symbol, SymbolId};
use rustc_hash::FxHashMap;

use crate::Options;
use crate::tree::{Anchor, Definition, Image, LabelId, Object, ObjectId, Program, Storage};
use debug_types::DebugTypes;

/// Lowers what must be emitted, and whatever that refers to.
pub(crate) fn program(
    program: &Program,
    unit: &Unit,
    options: &Options,
    diagnostics: &mut Diagnostics,
) -> Module {
    let mut lowering = Lowering {
        program,
        unit,
        options,
        diagnostics,
        module: Module { assembly: program.assembly.clone(), ..Module::default() },
        debug_types: DebugTypes::new(&program.types, &unit.names),
        symbols: SecondaryMap::new(),
        label_symbols: SecondaryMap::new(),
        by_name: FxHashMap::default(),
        quads: FxHashMap::default(),
        pending: VecDeque::new(),
        has_thread_locals: program.objects.values().any(|it| it.attributes.thread_local),
    };
    for (id, _) in program.objects.iter().filter(|(_, object)| is_always_emitted(object)) {
        lowering.symbol(id);
    }
    while let Some((id, symbol)) = lowering.pending.pop_front() {
        lowering.define(id, symbol);
    }
    for &ty in &program.mentioned_types {
        lowering.debug_types.get(ty);
    }
    let mut module = lowering.module;
    module.source.types = lowering.debug_types.finish();
    let paths = unit.sources.file_names().iter().cloned();
    module.source.files = paths.map(|path| File { path, checksum: 0 }).collect();
    module
}

fn is_always_emitted(object: &Object) -> bool {
    match object.storage {
        _ if matches!(object.definition, Definition::None) => false,
        _ if is_pinned(object) => true,
        Storage::External => !object.only_inlines(),
        Storage::Internal => !object.is_inline,
        Storage::Private | Storage::Automatic => false,
    }
}

/// Whether it is wanted although no code refers to it.
fn is_pinned(object: &Object) -> bool {
    object.attributes.used
        || object.attributes.constructor.or(object.attributes.destructor).is_some()
}

struct Lowering<'a> {
    program: &'a Program,
    unit: &'a Unit,
    options: &'a Options,
    diagnostics: &'a mut Diagnostics,
    module: Module,
    debug_types: DebugTypes<'a>,
    symbols: SecondaryMap<ObjectId, Option<SymbolId>>,
    label_symbols: SecondaryMap<LabelId, Option<SymbolId>>,
    /// With whether something here defines the symbol.
    by_name: FxHashMap<String, (SymbolId, bool)>,
    /// The `long double` constants, by their bits.
    quads: FxHashMap<u128, SymbolId>,
    /// What has a symbol, and has yet to be defined.
    pending: VecDeque<(ObjectId, SymbolId)>,
    has_thread_locals: bool,
}

impl Lowering<'_> {
    fn location(&self, span: Span) -> Location {
        let doc_cpp::Location { file, line, column } = self.unit.sources.location(span);
        Location { file: FileId::from_u32(file.0), line, column }
    }

    /// The symbol of an object with static storage, which will then be emitted.
    fn symbol(&mut self, id: ObjectId) -> SymbolId {
        if let Some(symbol) = self.symbols[id] {
            return symbol;
        }
        let (object, types) = (&self.program.objects[id], &self.program.types);
        let (attributes, is_defined) =
            (&object.attributes, !matches!(object.definition, Definition::None));
        // It must work where nothing is inlined, and there may be no external definition.
        let is_private_copy =
            is_defined && object.only_inlines() && attributes.inlining == Some(Inlining::Always);
        let name = match &attributes.assembly_name {
            _ if object.name.is_empty() => format!(".Ldata{}", id.index()),
            Some(name) if !is_private_copy => name.trim_start_matches('*').to_owned(),
            _ if object.storage == Storage::Private || is_private_copy => {
                format!("{}.{}", object.name, id.index())
            }
            _ => object.name.clone(),
        };
        let is_common = matches!(object.definition, Definition::Tentative)
            && attributes.common.unwrap_or(self.options.common)
            && attributes.section.is_none()
            && !attributes.thread_local
            && !attributes.used;
        let linkage = match object.storage {
            _ if is_defined && (object.storage != Storage::External || is_private_copy) => {
                Linkage::Internal
            }
            _ if attributes.weak => Linkage::Weak,
            _ if is_common => Linkage::Common,
            _ => Linkage::External,
        };
        let symbol = self.named_symbol(&name);
        self.symbols[id] = Some(symbol);
        let was_defined = self
            .by_name
            .get_mut(&name)
            .is_some_and(|(_, known)| std::mem::replace(known, *known || is_defined));
        if !was_defined {
            let (section, used) =
                (attributes.section.as_deref().map(str::to_owned), is_pinned(object));
            self.module.symbols[symbol] =
                Symbol { name, linkage, used, section, align: object.align(types) };
            self.pending.push_back((id, symbol));
        } else if is_defined {
            self.diagnostics.error(object.span, format!("the symbol '{name}' is defined twice"));
        }
        symbol
    }

    fn named_symbol(&mut self, name: &str) -> SymbolId {
        if let Some(&(symbol, _)) = self.by_name.get(name) {
            return symbol;
        }
        let symbol = self.module.symbols.push(Symbol::new(name, Linkage::External));
        self.by_name.insert(name.to_owned(), (symbol, false));
        symbol
    }

    fn private_symbol(&mut self, stem: &str, align: u32) -> SymbolId {
        let name = format!(".L{stem}{}", self.module.symbols.len());
        self.module.symbols.push(Symbol { align, ..Symbol::new(name, Linkage::Internal) })
    }

    fn anchor(&mut self, anchor: Anchor) -> SymbolId {
        match anchor {
            Anchor::Object(id) => self.symbol(id),
            Anchor::Label(label) => self.label_symbols[label].unwrap_or_else(|| {
                let symbol = self.private_symbol("label", 1);
                *self.label_symbols[label].insert(symbol)
            }),
        }
    }

    fn quad(&mut self, bits: u128) -> SymbolId {
        self.quads.get(&bits).copied().unwrap_or_else(|| {
            let symbol = self.private_symbol("quad", 8);
            self.constant_data(symbol, bits.to_be_bytes().to_vec());
            *self.quads.entry(bits).or_insert(symbol)
        })
    }

    fn constant_data(&mut self, symbol: SymbolId, bytes: Vec<u8>) {
        self.module.data.push(Data {
            symbol,
            size: bytes.len() as u32,
            read_only: true,
            bytes,
            pointers: Vec::new(),
        });
    }

    fn define(&mut self, id: ObjectId, symbol: SymbolId) {
        let object = &self.program.objects[id];
        match &object.definition {
            Definition::None => {}
            Definition::Tentative => {
                let size = self.program.types.size(object.ty).unwrap_or(0);
                self.data(object, symbol, &Image { size, ..Image::default() });
            }
            Definition::Data(image) => self.data(object, symbol, image),
            &Definition::Alias(target) => {
                let target = self.symbol(target);
                self.module.aliases.push((symbol, target));
            }
            Definition::Function(body) => {
                let function = function::lower(self, object, symbol, body);
                self.module.functions.push(function);
                self.enlist(".init_array", object.attributes.constructor, symbol);
                self.enlist(".fini_array", object.attributes.destructor, symbol);
            }
        }
    }

    fn data(&mut self, object: &Object, symbol: SymbolId, image: &Image) {
        let pointer =
            |(&offset, &(anchor, addend))| Pointer { offset, symbol: self.anchor(anchor), addend };
        let pointers: Vec<_> = image.pointers.iter().map(pointer).collect();
        if object.attributes.thread_local {
            let is_zero = pointers.is_empty() && image.bytes.iter().all(|&byte| byte == 0);
            let section = if is_zero { ".tbss" } else { ".tdata" };
            self.module.symbols[symbol].section.get_or_insert(section.to_owned());
        }
        let read_only = object.is_constant(&self.program.types)
            && !object.attributes.thread_local
            && self.module.symbols[symbol].linkage != Linkage::Common;
        self.module.data.push(Data {
            symbol,
            size: image.size,
            read_only,
            bytes: image.bytes.clone(),
            pointers,
        });
        if object.storage != Storage::Private {
            let (location, ty) = (self.location(object.span), self.debug_types.get(object.ty));
            self.module.source.globals.push(Global {
                name: object.name.clone(),
                location,
                ty,
                symbol,
            });
        }
    }

    /// Adds a function to the constructors or destructors, if it has a priority among them.
    fn enlist(&mut self, section: &str, priority: Option<u16>, function: SymbolId) {
        let section = match priority {
            None => return,
            Some(u16::MAX) => section.to_owned(),
            Some(priority) => format!("{section}.{priority:05}"),
        };
        let symbol = self.private_symbol("entry", 4);
        (self.module.symbols[symbol].section, self.module.symbols[symbol].used) =
            (Some(section), true);
        let pointers = vec![Pointer { offset: 0, symbol: function, addend: 0 }];
        self.module.data.push(Data {
            symbol,
            size: 4,
            read_only: false,
            bytes: Vec::new(),
            pointers,
        });
    }
}
