//! What a pass may know of the rest of the module.

use doc_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::memory;

pub(crate) struct Unit<'a> {
    /// Without its functions.
    pub module: &'a Module,
    pub options: &'a Options,
    /// The data whose definition is the one that the program will use.
    data: FxHashMap<SymbolId, &'a Data>,
    /// Where such functions are in the module's list.
    pub definitions: FxHashMap<SymbolId, usize>,
    /// How often the module names each symbol.
    pub references: FxHashMap<SymbolId, u32>,
    effects: FxHashMap<SymbolId, Effects>,
    /// The static data to which the source makes no pointer, and whether it writes to it.
    hidden: FxHashMap<SymbolId, bool>,
}

impl<'a> Unit<'a> {
    /// Indexes the module's definitions that no other unit can replace, and counts the references
    /// to each symbol.
    pub(crate) fn new(module: &'a Module, options: &'a Options, functions: &[Function]) -> Self {
        let is_final = |symbol: SymbolId| {
            matches!(module.symbols[symbol].linkage, Linkage::Internal | Linkage::External)
        };
        let mut references = FxHashMap::default();
        for symbol in functions.iter().flat_map(symbols_in).chain(named_by_data(module)) {
            *references.entry(symbol).or_default() += 1;
        }
        let definitions =
            functions.iter().enumerate().map(|(index, function)| (function.symbol, index));
        Unit {
            module,
            options,
            data: module
                .data
                .iter()
                .filter(|data| is_final(data.symbol))
                .map(|data| (data.symbol, data))
                .collect(),
            definitions: definitions.filter(|&(symbol, _)| is_final(symbol)).collect(),
            references,
            effects: FxHashMap::default(),
            hidden: hidden_data(module, functions),
        }
    }

    /// The object that the bytes lie in, if this module defines it.
    pub(crate) fn data(&self, bytes: &Bytes) -> Option<&'a Data> {
        if let Base::Symbol(symbol) = bytes.root { self.data.get(&symbol).copied() } else { None }
    }

    pub(crate) fn is_read_only(&self, bytes: &Bytes) -> bool {
        self.data(bytes)
            .is_some_and(|data| data.read_only || self.hidden.get(&data.symbol) == Some(&false))
    }

    /// Whether no pointer to a symbol comes from memory, a caller or a callee.
    pub(crate) fn is_hidden(&self, symbol: SymbolId) -> bool {
        self.hidden.contains_key(&symbol)
    }

    /// Whether reading the bytes cannot fault.
    pub(crate) fn is_mapped(&self, function: &Function, bytes: &Bytes) -> bool {
        let size = match bytes.base {
            Base::Slot(slot) => function.slots[slot].size,
            Base::Symbol(_) => self.data(bytes).map_or(0, |data| data.size),
            Base::Value(_) => 0,
        };
        bytes.offset >= 0 && bytes.end() <= size.into()
    }

    /// What an instruction may do to memory besides the bytes that it names.
    pub(crate) fn effects(&self, function: &Function, instruction: Value) -> Effects {
        match function.node(instruction).op {
            Op::Call(call) if matches!(call.returns, Returns::Nothing | Returns::Value(_)) => {
                let found =
                    callee(function, instruction).and_then(|callee| self.effects.get(&callee));
                found.map_or(call.effects, |&found| found.min(call.effects))
            }
            Op::Call(_) | Op::Assembly(_) | Op::RestoreStack => Effects::Writes,
            _ => Effects::None,
        }
    }

    /// Notes what calls to a function do to their callers' memory.
    pub(crate) fn summarize(&mut self, function: &Function) {
        let of_instruction = |value: Value| {
            let node = function.node(value);
            let is_own = || matches!(Bytes::at(function, node.args[0], 0).root, Base::Slot(_));
            match node.op {
                Op::Load(access) if !access.volatile => Effects::Reads,
                Op::Store(access) if !access.volatile && is_own() => Effects::None,
                Op::Load(_) | Op::Store(_) | Op::CopyBytes(_) | Op::ZeroBytes(_) => Effects::Writes,
                _ => self.effects(function, value),
            }
        };
        let effects = instructions(function).map(of_instruction).max().unwrap_or(Effects::None);
        let is_opaque = function.attributes.inline_only || function.requests().unoptimized;
        if self.definitions.contains_key(&function.symbol) && !is_opaque {
            self.effects.insert(function.symbol, effects);
        }
    }

    /// The indices of all functions, each after those that it names, as far as recursion allows.
    pub(crate) fn callees_first(&self, functions: &[Function]) -> Vec<usize> {
        let mut seen = vec![false; functions.len()];
        let mut order = Vec::new();
        let mut pending: Vec<(usize, bool)> =
            (0..functions.len()).rev().map(|index| (index, false)).collect();
        while let Some((index, is_done)) = pending.pop() {
            if is_done {
                order.push(index);
            } else if !std::mem::replace(&mut seen[index], true) {
                pending.push((index, true));
                pending.extend(
                    symbols_in(&functions[index])
                        .filter_map(|symbol| Some((*self.definitions.get(&symbol)?, false))),
                );
            }
        }
        order
    }
}

/// The static variables whose address never escapes, each with whether anything writes it.
fn hidden_data(module: &Module, functions: &[Function]) -> FxHashMap<SymbolId, bool> {
    let is_assembly = |function: &Function| {
        instructions(function).any(|value| matches!(function.node(value).op, Op::Assembly(_)))
    };
    // Assembly can name any symbol.
    if !module.assembly.is_empty() || functions.iter().any(is_assembly) {
        return FxHashMap::default();
    }
    let is_own = |symbol: &SymbolId| {
        let symbol = &module.symbols[*symbol];
        symbol.linkage == Linkage::Internal && !symbol.used && symbol.section.is_none()
    };
    let own = module.data.iter().map(|data| data.symbol).filter(is_own);
    let mut hidden: FxHashMap<SymbolId, bool> = own.map(|symbol| (symbol, false)).collect();
    for symbol in named_by_data(module) {
        hidden.remove(&symbol);
    }
    for function in functions {
        exposed_objects(function, |object| {
            if let Base::Symbol(symbol) = object {
                hidden.remove(&symbol);
            }
        });
        for written in
            instructions(function).filter_map(|value| memory::written_by(function, value))
        {
            if let Base::Symbol(symbol) = written.bytes.root {
                hidden.entry(symbol).and_modify(|is_written| *is_written = true);
            }
        }
    }
    hidden
}

pub(crate) fn instructions(function: &Function) -> impl Iterator<Item = Value> {
    function.blocks().flat_map(|block| function.block(block).instructions.iter().copied())
}

/// The function that a call names.
pub(crate) fn callee(function: &Function, call: Value) -> Option<SymbolId> {
    let node = function.node(call);
    match (&node.op, function.constant_of(*node.args.first()?)?) {
        (Op::Call(_), Constant::Symbol(symbol, 0)) => Some(symbol),
        _ => None,
    }
}

fn symbols_in(function: &Function) -> impl Iterator<Item = SymbolId> {
    crate::uses::all(function).filter_map(|value| match function.constant_of(value)? {
        Constant::Symbol(symbol, _) => Some(symbol),
        _ => None,
    })
}

fn named_by_data(module: &Module) -> impl Iterator<Item = SymbolId> {
    let pointers = module.data.iter().flat_map(|data| &data.pointers).map(|pointer| pointer.symbol);
    pointers.chain(module.aliases.iter().map(|&(_, target)| target))
}

/// The symbols that can be reached from outside the module. All data stays, for the debugger.
pub(crate) fn needed(module: &Module, functions: &[Function]) -> FxHashSet<SymbolId> {
    let by_symbol: FxHashMap<_, _> =
        functions.iter().map(|function| (function.symbol, function)).collect();
    let is_root = |function: &&Function| {
        let symbol = &module.symbols[function.symbol];
        // Data may hold the address of a label.
        symbol.used
            || !function.labels.is_empty()
            || symbol.linkage != Linkage::Internal && !function.attributes.inline_only
    };
    let mut pending: Vec<SymbolId> = functions
        .iter()
        .filter(is_root)
        .map(|function| function.symbol)
        .chain(named_by_data(module))
        .collect();
    let mut needed = FxHashSet::default();
    while let Some(symbol) = pending.pop() {
        if needed.insert(symbol) {
            pending.extend(
                by_symbol.get(&symbol).into_iter().flat_map(|function| symbols_in(function)),
            );
        }
    }
    needed
}

/// Names each object by its own symbol, since two symbols are taken to be two objects.
pub(crate) fn resolve_aliases(module: &Module, functions: &mut [Function]) {
    let is_final = |symbol: SymbolId| module.symbols[symbol].linkage != Linkage::Weak;
    let fixed =
        module.aliases.iter().filter(|&&(alias, target)| is_final(alias) && is_final(target));
    let targets: FxHashMap<SymbolId, SymbolId> = fixed.copied().collect();
    let mut journal = Journal::default();
    for function in functions.iter_mut().filter(|_| !targets.is_empty()) {
        let mut editor = Editor::new(function, &mut journal);
        for value in editor.values() {
            if let Some(Constant::Symbol(alias, offset)) = editor.constant_of(value)
                && let Some(&target) = targets.get(&alias)
            {
                let same = editor.constant(Type::I32, Constant::Symbol(target, offset));
                editor.replace(value, same);
            }
        }
        editor.settle();
    }
}

pub(crate) fn drop_unused(module: &mut Module) {
    let needed = needed(module, &module.functions);
    module.functions.retain(|function| needed.contains(&function.symbol));
}
