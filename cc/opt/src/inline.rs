//! Chooses the calls to replace by the callee's body. Callees are optimized first.

use cranelift_entity::SecondaryMap;
use doc_ir::source::{CType, CTypeId};
use doc_ir::*;

use crate::unit::{self, Unit};

/// The size of a callee, in instructions, up to which it is copied to every call.
const SMALL: usize = 16;
const SMALL_IN_LOOP: usize = 40;
const SMALL_IF_HINTED: usize = 70;
/// The same for a function that is called from one place and then goes.
const LARGEST_SOLE_CALLEE: usize = 600;
/// A caller takes only the smallest callees once it is this large.
const LARGEST_CALLER: usize = 6000;
/// Locals of a callee that would stay on the stack for as long as its caller runs.
const LARGEST_FRAME: u32 = 2048;
/// Inlined calls inside one another.
const DEEPEST: usize = 24;

/// How many more statements a module may copy. A callee brings all of its own along, also those
/// that have no code left, so small code alone does not keep their number from exploding.
pub(crate) struct Allowance(usize);

impl Allowance {
    pub(crate) fn new(functions: &[Function]) -> Self {
        Allowance(400_000 + 2 * functions.iter().map(|it| it.statements.len()).sum::<usize>())
    }
}

#[derive(Clone, Copy)]
struct Site {
    call: Value,
    /// It runs in every round of a loop.
    is_in_loop: bool,
}

/// Tells whether it changed the function with this index.
pub(crate) fn run(
    functions: &mut [Function],
    index: usize,
    unit: &Unit,
    allowance: &mut Allowance,
    journal: &mut Journal,
) -> bool {
    let (before, rest) = functions.split_at_mut(index);
    let Some((caller, after)) = rest.split_first_mut() else { return false };
    let function_at = |other: usize| {
        if other < index { before.get(other) } else { after.get(other.checked_sub(index + 1)?) }
    };
    let mut size = size_of(caller);
    let is_enabled = unit.options.enables(crate::INLINE) && !caller.requests().unoptimized;
    let calls = if is_enabled { call_sites(caller, unit) } else { Vec::new() };
    let mut editor = Editor::new(caller, journal);
    let mut changed = false;
    // From the last, so that splitting a block never moves the same instruction twice.
    for site @ Site { call, .. } in calls.into_iter().rev() {
        let callee = unit::callee(&editor, call)
            .and_then(|symbol| function_at(*unit.definitions.get(&symbol)?));
        let Some(callee) = callee.filter(|callee| callee.attributes.inlining != Inlining::Never)
        else {
            continue;
        };
        if callee.statements.len() <= allowance.0
            && pays(&editor, size, site, callee, unit)
            && fits(&editor, call, callee)
            && depth_of(callee) <= DEEPEST
            && editor.attempt(editor.node(call).origin, "a function that it calls was inlined")
        {
            allowance.0 -= callee.statements.len();
            let first_statement = editor.statements.len();
            editor.inline(call, callee, result_type(callee, unit));
            editor.inherit_removals(callee, first_statement);
            size += size_of(callee);
            changed = true;
        }
    }
    editor.remove_unreachable();
    editor.settle();
    changed
}

/// The calls to functions that this module defines.
fn call_sites(caller: &Function, unit: &Unit) -> Vec<Site> {
    let is_defined = |&call: &Value| {
        unit::callee(caller, call).is_some_and(|symbol| unit.definitions.contains_key(&symbol))
    };
    let calls: Vec<Value> = unit::instructions(caller).filter(is_defined).collect();
    if calls.is_empty() {
        return Vec::new();
    }
    let dominators = Dominators::new(caller);
    let loops = Loops::new(caller, &dominators);
    let is_in_loop = |block| {
        let innermost = loops.around(block).next().map(|index| &loops.all[index]);
        innermost.is_some_and(|nest| {
            nest.latches.iter().all(|&latch| dominators.dominates(block, latch))
        })
    };
    calls
        .into_iter()
        .map(|call| Site { call, is_in_loop: caller.place(call).is_some_and(is_in_loop) })
        .collect()
}

/// Roughly in machine instructions. Counting stops at what no limit here exceeds.
fn size_of(function: &Function) -> usize {
    let of_instruction = |value: Value| match function.node(value) {
        node if matches!(node.op, Op::Call(_)) => 1 + node.args.len(),
        _ => 1,
    };
    let branches = function
        .blocks()
        .map(|block| function.block(block).terminator.targets().len().saturating_sub(1));
    unit::instructions(function).map(of_instruction).chain(branches).take(2 * LARGEST_CALLER).sum()
}

/// The most source functions that are active at once in its own code.
fn depth_of(function: &Function) -> usize {
    let mut depths: SecondaryMap<ScopeId, usize> = SecondaryMap::new();
    for (id, scope) in &function.scopes {
        depths[id] = scope.parent.map_or(0, |it| depths[it]) + usize::from(scope.routine.is_some());
    }
    depths.values().copied().max().unwrap_or(0)
}

/// Whether a callee is small enough for this call, given how hot it is and how many arguments are
/// constant.
fn pays(
    caller: &Function,
    caller_size: usize,
    Site { call, is_in_loop }: Site,
    callee: &Function,
    unit: &Unit,
) -> bool {
    let (node, size) = (caller.node(call), size_of(callee));
    let symbol = &unit.module.symbols[callee.symbol];
    let is_sole = symbol.linkage == Linkage::Internal
        && !symbol.used
        && unit.references.get(&callee.symbol) == Some(&1);
    let is_cold = caller
        .place(call)
        .map(|block| caller.block(block))
        .is_some_and(|block| block.cold || block.terminator == Terminator::Unreachable);
    let constants =
        node.args[1..].iter().filter(|&&argument| caller.constant_of(argument).is_some()).count();
    let limit = match callee.attributes.inlining {
        Inlining::Always => return true,
        _ if caller_size > LARGEST_CALLER => 0,
        _ if is_sole => LARGEST_SOLE_CALLEE,
        _ if is_cold || unit.options.level == Level::Size => 0,
        Inlining::Hinted => SMALL_IF_HINTED,
        _ if is_in_loop => SMALL_IN_LOOP + 2 * constants,
        _ => SMALL + 2 * constants,
    };
    let frame: u64 =
        callee.slots.values().filter(|slot| !slot.promoted).map(|slot| u64::from(slot.size)).sum();
    size <= limit + 1 + node.args.len() && frame <= LARGEST_FRAME.into()
}

/// Whether the call agrees with the definition, and the body can do without a frame of its own.
fn fits(caller: &Function, call: Value, callee: &Function) -> bool {
    let node = caller.node(call);
    let Op::Call(how) = node.op else { return false };
    let skipped = match how.returns {
        Returns::Nothing | Returns::Value(_) => 1,
        Returns::Memory { .. } => 2,
        Returns::FloatRegisters { .. } => return false,
    };
    let arguments = node.args[skipped..].iter().filter_map(|&argument| caller.node(argument).ty);
    let needs_frame = |value| {
        matches!(
            callee.node(value).op,
            Op::VariadicArguments | Op::Allocate | Op::FrameAddress | Op::ReturnAddress
        )
    };
    how.returns == callee.signature.returns
        && arguments.eq(callee.signature.parameters.iter().copied())
        && node.origin.is_some()
        && callee.labels.is_empty()
        && !callee.attributes.calls_setjmp
        && !caller.attributes.calls_setjmp
        && !unit::instructions(callee).any(needs_frame)
}

fn result_type(callee: &Function, unit: &Unit) -> u32 {
    let source = &unit.module.source;
    let ty = callee.scopes[ScopeId::OUTERMOST].routine.as_ref().map_or(0, |routine| routine.ty);
    match source.types.get(source.underlying(CTypeId::from_u32(ty))) {
        Some(CType::Function { result, .. }) => result.as_u32(),
        _ => ty,
    }
}
