//! Instruction scheduling, across statements, for a pipeline that issues in order.
//!
//! Instructions go in the order of the source until one would wait for an operand. Then the nearest
//! later one that is ready goes first. Marks stay behind, so its update is *early*.

use doc_ir::Function;

use crate::dependence;
use crate::journal::Journal;
use crate::machine::{AluOp, Code, Effects, FloatOp, Instruction, Kind, Mark, Stream};

/// How many instructions are considered together, which is also the width of a set of them.
const WINDOW: usize = 64;

pub(crate) fn run(function: &Function, code: &mut Code, journal: &mut Journal) {
    for block in &mut code.blocks {
        let mut out = Stream::default();
        let mut window = Vec::new();
        for instruction in block.drain() {
            let is_barrier = instruction.kind.is_barrier();
            let follows_join =
                instruction.marks().iter().any(|mark| matches!(mark, Mark::Merge(_)));
            if is_barrier || follows_join || window.len() == WINDOW {
                schedule(function, std::mem::take(&mut window), code.for_size, journal, &mut out);
            }
            if is_barrier {
                out.push_instruction(instruction);
            } else {
                window.push(instruction);
            }
        }
        schedule(function, window, code.for_size, journal, &mut out);
        block.refill(out);
    }
}

/// The cycles from an instruction's start until its result can be used, roughly as on LEON3.
///
/// For size, only the waits count that would be filled with `nop`.
fn latency(kind: &Kind, for_size: bool) -> u32 {
    match kind {
        _ if for_size && !matches!(kind, Kind::WriteY { .. } | Kind::FloatCompare { .. }) => 1,
        Kind::Float {
            op: FloatOp::DivS | FloatOp::DivD | FloatOp::SqrtS | FloatOp::SqrtD, ..
        } => 16,
        Kind::Float { .. } | Kind::WriteY { .. } => 4,
        Kind::Load { .. }
        | Kind::FloatCompare { .. }
        | Kind::Alu { op: AluOp::SMul | AluOp::UMul, .. } => 2,
        _ => 1,
    }
}

/// Writes the instructions of a window in their new order, and their marks in the old one.
fn schedule(
    function: &Function,
    window: Vec<Instruction>,
    for_size: bool,
    journal: &mut Journal,
    out: &mut Stream,
) {
    let order = order(function, &window, for_size, journal);
    out.push_reordered(window, &order);
}

/// The indices of a window's instructions, in the order in which they are to run.
fn order(
    function: &Function,
    window: &[Instruction],
    for_size: bool,
    journal: &mut Journal,
) -> Vec<usize> {
    let effects: Vec<Effects> =
        window.iter().map(|instruction| instruction.kind.effects()).collect();
    let must_follow = |later: usize, earlier: usize| {
        dependence::in_registers(effects[earlier], effects[later])
            || dependence::in_memory(function, &window[earlier], &window[later])
    };
    let mut waiting: Vec<usize> = (0..window.len()).collect();
    let mut ready_at = vec![0; window.len()];
    let mut order = Vec::with_capacity(window.len());
    let mut now = 0;
    while let Some(&first) = waiting.first() {
        let is_free = |place: usize| {
            waiting[..place].iter().all(|&earlier| !must_follow(waiting[place], earlier))
        };
        let is_sooner = |place: usize| ready_at[waiting[place]] <= now && ready_at[first] > now;
        let ready = (1..waiting.len()).find(|&place| is_sooner(place) && is_free(place));
        let is_allowed = |&place: &usize| {
            journal.attempt(window[waiting[place]].origin, "an instruction of it fills a stall")
        };
        let place = ready.filter(is_allowed).unwrap_or(0);
        let chosen = waiting.remove(place);
        now = now.max(ready_at[chosen]);
        for &later in waiting[place..]
            .iter()
            .filter(|&&later| effects[chosen].writes & effects[later].reads != 0)
        {
            ready_at[later] = ready_at[later].max(now + latency(&window[chosen].kind, for_size));
        }
        now += 1;
        order.push(chosen);
    }
    order
}
