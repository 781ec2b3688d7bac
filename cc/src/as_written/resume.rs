//! Compiles, for each frame on the stack, the rest of its call.
//!
//! The functions that the optimizer had inlined and that are under way are inlined again, so the
//! frame stays one frame. Scopes, statements and variables keep the numbers that they have in the
//! optimized tables, and so do all the debugger's references to them.

use std::ops::Range;

use doc_ir::resume::{self, Entry, KeptFrame};
use doc_ir::source::{CType, CTypeId};
use doc_ir::{
    Call, Constant, Editor, Function, Home, Journal, Linkage, Module, Op, Returns,
    STACK_USAGE_SECTION, ScopeId, SlotId, StatementId, StatementKind, Symbol, SymbolId, Value,
    VariableId,
};
use doc_link::{Definition, Object, SectionId};
use doc_pipeline::in_parallel;
use rustc_hash::FxHashMap;

use super::files::{File, other_release};
use super::link::make_absolute;
use super::{Image, Recompiler, Refusal, flatten, placement};

/// An activation that is to go on in unoptimized code.
#[non_exhaustive]
pub struct Frame<'a> {
    /// The offset in the program's `.debug_info` of the unit that its function comes from.
    pub unit: u32,
    /// The tables of the code that it runs now.
    pub tables: &'a doc_rangefmt::Function,
    /// The stack that it uses, up to its `%fp`.
    pub extent: Range<u32>,
    /// Where its innermost source function goes on.
    pub point: Point,
    /// For the outermost scope of each source function that is under way, the value of its
    /// [`CALL_NUMBER`](super::CALL_NUMBER) if it has one.
    pub call_numbers: Vec<(ScopeId, u32)>,
    /// The calls that may return again, as `setjmp` does: their statements and their callees.
    pub jump_targets: Vec<(StatementId, String)>,
}

/// Where a function goes on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Point {
    /// Just before this statement begins.
    Before(StatementId),
    /// As a call of this statement returns. The machine's call names this function, if any.
    After(StatementId, Option<String>),
}

/// The new code of a frame.
#[derive(Clone)]
#[non_exhaustive]
pub struct Resumed {
    /// The address of a call instruction that stands for its point, and then that of one for each of
    /// its jump targets. It goes on by returning from there.
    pub calls: Vec<u32>,
    /// The memory for those of its variables that are not in the frame.
    pub variables: Range<u32>,
    /// Where its call puts a result that is returned in memory.
    pub result: Option<u32>,
}

impl<'a> Frame<'a> {
    /// One with no call numbers and no jump targets.
    pub fn new(
        unit: u32,
        tables: &'a doc_rangefmt::Function,
        extent: Range<u32>,
        point: Point,
    ) -> Self {
        Frame { unit, tables, extent, point, call_numbers: Vec::new(), jump_targets: Vec::new() }
    }

    /// What two frames must agree in to have the same code, but for where their variables lie.
    fn shape(&self) -> impl std::hash::Hash + Eq {
        let (tables, size) = (std::ptr::from_ref(self.tables), self.extent.len());
        (tables, size, &self.point, &self.call_numbers, &self.jump_targets)
    }
}

/// A resumed function whose variables have yet to be placed.
struct Draft {
    function: Function,
    /// The symbols of its entries, and last that of its frame's size.
    symbols: Vec<SymbolId>,
    /// The slots that stay in the frame have their offsets from `%fp`, and the others from the start
    /// of their own memory.
    frame: KeptFrame,
    moved_slots: Vec<SlotId>,
    moved_size: u32,
    result: Option<SlotId>,
}

/// One source function of a frame, and where its scopes, statements and variables start in the tables.
struct Level {
    function: Function,
    scope: ScopeId,
    first_statement: usize,
    first_variable: usize,
}

impl Recompiler {
    /// The code in which these frames go on. The innermost comes first.
    pub fn resume(&mut self, frames: &[Frame]) -> Result<(Image, Vec<Resumed>), Refusal> {
        let file_of = |frame: &Frame| self.by_unit.get(&frame.unit).copied();
        let files = frames.iter().map(file_of).collect::<Option<Vec<_>>>();
        let files =
            files.ok_or(Refusal::Other("the source of a frame's function is not stored".into()))?;
        let mut used_files = files.clone();
        used_files.sort_unstable();
        used_files.dedup();
        self.lower(used_files.clone())?;
        let mut modules: FxHashMap<_, _> =
            used_files.iter().map(|&it| (it, self.files[it].empty_module())).collect();

        let (mut drafts, mut draft_of, mut by_shape) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        for (frame, file) in frames.iter().zip(&files) {
            let index = *by_shape.entry(frame.shape()).or_insert(drafts.len());
            if let Some(module) = modules.get_mut(file).filter(|_| index == drafts.len()) {
                drafts.push(match Draft::new(&self.files[*file], module, frame) {
                    // What the compiler calls by itself never calls back, so it has no outer frame.
                    Err(Refusal::NotASourceCall) if index > 0 => {
                        return Err(Refusal::Other(
                            "the call that a frame waits for cannot be told".into(),
                        ));
                    }
                    draft => draft?,
                });
            }
            draft_of.push(index);
        }
        let wishes = frames
            .iter()
            .zip(&draft_of)
            .map(|(it, &draft)| (it.extent.end, drafts[draft].moved_size));
        let starts = placement::place(&wishes.collect::<Vec<_>>(), &mut self.frame_room);
        let starts =
            starts.ok_or(Refusal::Other("the address space has no room for the frames".into()))?;

        // One copy of a draft for each distance between a frame and its variables.
        let mut copies: FxHashMap<(usize, u32), String> = FxHashMap::default();
        let mut copy_names: FxHashMap<usize, Vec<String>> = FxHashMap::default();
        let distance = |index: usize| starts[index].wrapping_sub(frames[index].extent.end);
        for (index, file) in files.iter().enumerate() {
            let (draft, key) = (&drafts[draft_of[index]], (draft_of[index], distance(index)));
            if let Some(module) = modules.get_mut(file).filter(|_| !copies.contains_key(&key)) {
                let name = format!(".Lresumed{}.{}", self.code_room.start, copies.len());
                draft.add_copy(module, &name, distance(index));
                copy_names.entry(*file).or_default().push(name.clone());
                copies.insert(key, name);
            }
        }
        let objects = flatten(in_parallel(&used_files, |file| {
            let mut object = self.files[*file].generate(modules[file].clone())?;
            finish_object(&mut object, &copy_names[file]);
            Ok((*file, object))
        }))?;
        let (image, defined) = self.link(objects, None)?;

        let resumed = files.iter().enumerate().map(|(index, file)| {
            let (draft, name) =
                (&drafts[draft_of[index]], &copies[&(draft_of[index], distance(index))]);
            let own = &defined[used_files.partition_point(|it| it < file)];
            let calls = (0..draft.symbols.len() - 1)
                .map(|entry| own.get(&format!("{name}.{entry}")).copied());
            let result = draft.result.map(|slot| draft.offset(slot, distance(index)));
            Some(Resumed {
                calls: calls.collect::<Option<_>>()?,
                variables: starts[index]..starts[index] + draft.moved_size,
                result: result.map(|offset| frames[index].extent.end.wrapping_add_signed(offset)),
            })
        });
        let resumed = resumed.collect::<Option<_>>();
        Ok((
            image,
            resumed.ok_or(Refusal::Other("the compiler failed: an entry has no code".into()))?,
        ))
    }
}

impl Draft {
    /// Gives each source function of a frame its new entry, and inlines them, from the innermost out.
    fn new(file: &File, module: &mut Module, frame: &Frame) -> Result<Draft, Refusal> {
        let (Point::Before(statement) | Point::After(statement, _)) = frame.point;
        let mut levels = levels(file, frame.tables, statement)?;
        let new_symbol = |_| module.symbols.push(Symbol::new("", Linkage::External));
        let symbols: Vec<_> = (0..frame.jump_targets.len() + 2).map(new_symbol).collect();
        let frame_size = symbols[symbols.len() - 1];

        let mut level = levels.pop().expect("a statement lies in a function");
        let point = match &frame.point {
            Point::Before(statement) => resume::Point::Before(level.own(*statement)),
            Point::After(statement, callee) => {
                let call = level.call(frame, *statement)?;
                if !agrees(callee_of(&level.function, module, call), callee.as_deref()) {
                    return Err(Refusal::NotASourceCall);
                }
                resume::Point::After(call)
            }
        };
        let mut points = vec![point];
        for (statement, callee) in &frame.jump_targets {
            points.push(resume::Point::After(level.only_call_of(module, *statement, callee)?));
        }
        let entries: Vec<_> = points
            .into_iter()
            .zip(&symbols)
            .map(|(point, &symbol)| Entry::new(point, symbol))
            .collect();
        let call = level.enter(&entries, frame_size, !levels.is_empty())?;
        let mut result = result_slot(&level.function, call);
        while let Some(mut caller) = levels.pop() {
            let statement = frame.tables.routine_of(level.scope).1.call.expect("it is inlined");
            let entry =
                Entry::new(resume::Point::After(caller.call(frame, statement)?), symbols[0]);
            let call = caller.enter(&[entry], frame_size, !levels.is_empty())?;
            let first_slot = caller.function.slots.len() as u32;
            result = result.map(|slot| SlotId::from_u32(slot.as_u32() + first_slot));
            caller.inline(level, call, frame.tables, module)?;
            level = caller;
        }
        Ok(Draft::with_slots_placed(level.function, symbols, result, frame))
    }

    /// Leaves each variable that has an address where it is.
    fn with_slots_placed(
        function: Function,
        symbols: Vec<SymbolId>,
        result: Option<SlotId>,
        frame: &Frame,
    ) -> Draft {
        let mut kept = KeptFrame::default();
        kept.size = (frame.extent.len() as u32).next_multiple_of(8);
        let (mut moved_slots, mut moved_size) = (Vec::new(), 0u32);
        for (id, slot) in &function.slots {
            let old = slot.variable.and_then(|variable| frame.tables.variables.get(variable));
            if let Some(Home::Frame(offset) | Home::Reserved(offset)) = old.map(|it| it.home) {
                kept.offsets[id] = offset;
            } else {
                kept.offsets[id] = moved_size as i32;
                moved_size += slot.size.max(1).next_multiple_of(8);
                moved_slots.push(id);
            }
        }
        Draft { function, symbols, frame: kept, moved_slots, moved_size, result }
    }

    fn offset(&self, slot: SlotId, distance: u32) -> i32 {
        let is_moved = self.moved_slots.binary_search(&slot).is_ok();
        self.frame.offsets[slot].wrapping_add_unsigned(if is_moved { distance } else { 0 })
    }

    /// Adds the function to a module, with its moved variables this far from `%fp`. Its entries are
    /// named `NAME.0` and so on, and its frame's size `NAME.size`.
    fn add_copy(&self, module: &mut Module, name: &str, distance: u32) {
        let (mut function, mut frame) = (self.function.clone(), self.frame.clone());
        self.moved_slots.iter().for_each(|&slot| frame.offsets[slot] = self.offset(slot, distance));
        function.keep_frame(frame);
        function.symbol = module.symbols.push(Symbol::new(name, Linkage::Internal));
        function.attributes.inline_only = false;
        let mut journal = Journal::default();
        let mut editor = Editor::new(&mut function, &mut journal);
        for (index, &symbol) in self.symbols.iter().enumerate() {
            let suffix =
                if index + 1 < self.symbols.len() { index.to_string() } else { "size".into() };
            let own =
                module.symbols.push(Symbol::new(format!("{name}.{suffix}"), Linkage::External));
            let [old, new] =
                [symbol, own].map(|it| editor.constant(doc_ir::Type::I32, Constant::Symbol(it, 0)));
            editor.replace(old, new);
        }
        editor.settle();
        module.functions.push(function);
    }
}

/// The source functions around a statement, the outermost first. Each is checked against the tables.
fn levels(
    file: &File,
    tables: &doc_rangefmt::Function,
    statement: StatementId,
) -> Result<Vec<Level>, Refusal> {
    let routine_of = |statement: StatementId| tables.routine_of(tables.statements[statement].scope);
    let mut routines: Vec<_> =
        std::iter::successors(Some(routine_of(statement)), |(_, it)| it.call.map(routine_of))
            .collect();
    routines.reverse();
    let (mut levels, mut next_variable) = (Vec::new(), 0);
    for (scope, routine) in routines {
        let mut function = file.function(routine)?;
        let real = function.variables.values().take_while(|it| it.landmark().is_none());
        function.variables = real.cloned().collect();
        let is_own = |inner| tables.routine_of(inner).0 == scope;
        let first_statement =
            tables.statements.values().position(|it| is_own(it.scope)).unwrap_or(0);
        let first_variable = tables.variables.values().position(|it| is_own(it.scope));
        let first_variable =
            first_variable.filter(|_| !function.variables.is_empty()).unwrap_or(next_variable);

        let statements =
            tables.statements.values().skip(first_statement).map(|it| (it.location, it.kind));
        let own_statements = function.statements.values().map(|it| (it.location, it.kind));
        let variables =
            tables.variables.values().skip(first_variable).map(|it| (&it.name, it.size));
        let own_variables = function.variables.values().map(|it| (&it.name, it.size));
        if first_variable < next_variable
            || !statements.take(function.statements.len()).eq(own_statements)
            || !variables.take(function.variables.len()).eq(own_variables)
        {
            return Err(other_release(routine));
        }
        next_variable = first_variable + function.variables.len();
        levels.push(Level { function, scope, first_statement, first_variable });
    }
    Ok(levels)
}

impl Level {
    /// A statement of the tables, by its number in this function.
    fn own(&self, statement: StatementId) -> StatementId {
        StatementId::from_u32(statement.as_u32() - self.first_statement as u32)
    }

    fn name(&self) -> &str {
        self.function.scopes[ScopeId::OUTERMOST].routine.as_ref().map_or("", |it| &it.name)
    }

    /// The call of a statement that is under way.
    fn call(&self, frame: &Frame, statement: StatementId) -> Result<Value, Refusal> {
        let number =
            frame.call_numbers.iter().find(|it| it.0 == self.scope).map(|it| it.1 as usize);
        match resume::calls_of(&self.function, self.own(statement))[..] {
            [only] => Ok(only),
            ref several => {
                number.and_then(|it| several.get(it).copied()).ok_or(Refusal::NotASourceCall)
            }
        }
    }

    fn only_call_of(
        &self,
        module: &Module,
        statement: StatementId,
        callee: &str,
    ) -> Result<Value, Refusal> {
        let mut calls = resume::calls_of(&self.function, self.own(statement));
        calls.retain(|&call| {
            callee_of(&self.function, module, call).is_some_and(|it| it.contains(callee))
        });
        let [only] = calls[..] else {
            return Err(
                format!("a statement of {} calls {callee} more than once", self.name()).into()
            );
        };
        Ok(only)
    }

    /// Replaces the function's entry, and returns the call of the first new one.
    fn enter(
        &mut self,
        entries: &[Entry],
        frame_size: SymbolId,
        is_inlined: bool,
    ) -> Result<Value, Refusal> {
        let calls = resume::enter_at(&mut self.function, entries, frame_size, is_inlined);
        Ok(calls.map_err(|why| format!("{} cannot be resumed: {why}", self.name()))?[0])
    }

    /// Inlines the next level, so that all which it adds has the numbers that `tables` give it.
    fn inline(
        &mut self,
        mut callee: Level,
        call: Value,
        tables: &doc_rangefmt::Function,
        module: &Module,
    ) -> Result<(), Refusal> {
        let routine = tables.routine_of(callee.scope).1;
        let returned = tables.statements.iter().find_map(|(id, it)| match it.kind {
            StatementKind::Returned { callee: scope, result } if scope == callee.scope => {
                Some((id, result))
            }
            _ => None,
        });
        let (returned, result) = returned.ok_or_else(|| other_release(routine))?;
        let index = |variable: VariableId| variable.as_u32() as usize;
        callee.function.pad_tables([
            0,
            (returned.as_u32() as usize).saturating_sub(callee.first_statement),
            result.map_or(0, index).saturating_sub(callee.first_variable),
        ]);
        self.function.pad_tables([
            (callee.scope.as_u32() - self.scope.as_u32()) as usize,
            callee.first_statement.saturating_sub(self.first_statement),
            callee.first_variable - self.first_variable,
        ]);
        let ty = callee.function.scopes[ScopeId::OUTERMOST].routine.as_ref().map_or(0, |it| it.ty);
        let result_type = match module.source.types[module.source.underlying(CTypeId::from_u32(ty))]
        {
            CType::Function { result, .. } => result.as_u32(),
            _ => ty,
        };
        let mut journal = Journal::default();
        let mut editor = Editor::new(&mut self.function, &mut journal);
        editor.inline(call, &callee.function, result_type);
        editor.remove_unreachable();
        editor.settle();
        Ok(())
    }
}

fn callee_of<'a>(function: &Function, module: &'a Module, call: Value) -> Option<&'a str> {
    match function.constant_of(function.node(call).args[0])? {
        Constant::Symbol(symbol, 0) => Some(&module.symbols[symbol].name),
        _ => None,
    }
}

/// Whether the machine's call can be the source's. It is not if the compiler has made it up, to copy
/// a struct or for arithmetic that the processor lacks.
fn agrees(in_source: Option<&str>, in_machine: Option<&str>) -> bool {
    let is_made_up = |name: &str| {
        let has_machine_mode = ["si", "di", "sf", "df"].iter().any(|mode| name.contains(mode));
        ["memcpy", "memset"].contains(&name)
            || name.starts_with('.')
            || name.starts_with("__") && has_machine_mode
    };
    in_source == in_machine || !in_machine.is_some_and(is_made_up)
}

fn result_slot(function: &Function, call: Value) -> Option<SlotId> {
    let node = function.node(call);
    match (&node.op, function.constant_of(*node.args.get(1)?)?) {
        (Op::Call(Call { returns: Returns::Memory { .. }, .. }), Constant::Slot(slot, _)) => {
            Some(slot)
        }
        _ => None,
    }
}

/// Defines the symbols of the entries and the frame sizes. `names` are those of the copies, in order.
fn finish_object(object: &mut Object, names: &[String]) {
    let report = object.sections.iter().find(|section| section.name == STACK_USAGE_SECTION);
    let report = String::from_utf8_lossy(report.map_or(&[], |section| &section.bytes)).into_owned();
    let sizes = report.lines().filter_map(|line| line.rsplit('\t').nth(1)?.parse::<u32>().ok());
    let sizes: FxHashMap<_, _> =
        names.iter().map(|name| format!("{name}.size")).zip(sizes).collect();
    let mut calls = FxHashMap::default();
    for (id, section) in (0..).map(SectionId).zip(&object.sections) {
        let named =
            section.relocations.iter().filter(|it| it.kind == doc_link::RelocationKind::Call30);
        calls.extend(named.map(|it| (it.symbol.0, Definition::At(id, it.offset))));
    }
    for (id, symbol) in
        (0..).zip(&mut object.symbols).filter(|it| it.1.name.starts_with(".Lresumed"))
    {
        if let Some(&size) = sizes.get(&symbol.name) {
            make_absolute(symbol, size);
        } else if let Some(&call) = calls.get(&id) {
            // The call is never made, so it may as well call itself.
            (symbol.definition, symbol.binding) = (call, doc_link::Binding::Local);
        }
    }
}
