//! Knows by which edge each activation came into a join: code that several paths share.
//!
//! The first of these that can tell does:
//!
//! 1. The instruction that has just run, at an entry.
//! 2. For a folded function, the call that it will return from.
//! 3. A note. While there is a trap in a join, its entries have traps too, and each edge that is
//!    taken is noted.
//! 4. A replay of the moments before the activation last ran.
//!
//! If `f` and `g` both jump to a shared tail `T`, the address `T+4` is an offset of `f` and one of `g`.
//! With a breakpoint there, the machine also halts at `T`, where the previous instruction is `f`'s
//! jump or `g`'s. That is noted under the activation's frame base, and settles which the breakpoint
//! is in. For a caller that waits inside `T`, nothing was noted, so a replay finds when it last
//! entered.

use std::ops::Range;
use std::sync::Arc;

use doc_emulator::{Machine, SignalStep, Stop as Halt};
use doc_rangefmt::Frame;
use doc_sparc::{Instruction, Operand, Reg};
use rustc_hash::FxHashMap;

use super::Process;
use crate::program::{InEdge, JoinId, Placement, Placements, Program};
use crate::target::Target;

/// How many instructions a replay looks back at first. Each further look is longer.
const FIRST_LOOK: u64 = 256;

#[derive(Default)]
pub(super) struct Paths {
    /// By frame base, the latest edges taken before the present moment.
    notes: FxHashMap<JoinId, FxHashMap<u32, InEdge>>,
    /// The joins whose entries have traps, with how many other traps need that.
    trapped: FxHashMap<JoinId, u32>,
    /// Those whose notes may go stale in the next run.
    untrapped: Vec<JoinId>,
    side: Option<Machine>,
    logs: FxHashMap<JoinId, Log>,
    /// The present moment was reached by going through history, which `set history off` allows.
    pub has_travelled: bool,
}

/// All edges taken into a join in a stretch of history, by frame base and in order.
#[derive(Default)]
struct Log {
    clocks: Range<u64>,
    edges_taken: FxHashMap<u32, Vec<(u64, InEdge)>>,
}

/// The activation whose path is sought.
#[derive(Clone, Copy)]
pub(super) struct ActivationRef {
    /// How many register windows lie between it and the current one.
    pub window: usize,
    pub stack_pointer: u32,
    /// Its `%o7`, but `None` while it waits for a callee with a window. It is not needed then: such a
    /// frame has a window of its own, and is in no abstracted procedure.
    pub link: Option<u32>,
    /// Whether it is about to run the instruction in question, and has not just run it.
    pub is_arriving: bool,
}

impl Paths {
    /// After a jump to another moment.
    pub(crate) fn forget_notes(&mut self) {
        self.notes.clear();
        self.has_travelled = true;
    }

    /// After the past has been replaced.
    pub(crate) fn forget_history(&mut self) {
        (self.side, self.logs) = Default::default();
    }
}

/// The edge by which a target is entering a join, and the frame base of the activation.
pub(super) fn edge_taken(
    program: &Program,
    target: &dyn Target,
    join: JoinId,
) -> Option<(u32, InEdge)> {
    edge_taken_after(program, target, join, target.previous_pc()?)
}

/// The same, given the address of the instruction that ran last.
fn edge_taken_after(
    program: &Program,
    target: &dyn Target,
    join: JoinId,
    previous: u32,
) -> Option<(u32, InEdge)> {
    let edge = program.code.edge_taken(join, previous, target.pc())?;
    let base = match program.code.entries(join).frame {
        Frame::Window => target.register(Reg::FP),
        Frame::Flat { size } => target.register(Reg::SP).wrapping_add(size),
    };
    // The return from a signal's handler only comes back to where the activation was.
    (target.last_signal_step() != Some(SignalStep::Returned)).then_some((base, edge))
}

impl Process {
    /// Keeps the placements that the activation can be at.
    pub(super) fn narrow(&mut self, placements: &mut Placements, subject: ActivationRef) {
        let [first, _, ..] = placements[..] else { return };
        let program = Arc::clone(&self.program);
        let frame =
            program.tables.function(first.function).span_at(first.offset).map(|it| it.frame);
        let saved = |register| self.target.window_register(subject.window, register);
        let (base, call, opened_at) = match frame {
            Some(Frame::Flat { size }) => {
                (Some(subject.stack_pointer.wrapping_add(size)), subject.link, None)
            }
            _ => (saved(Reg::FP), saved(Reg::I7), self.target.window_opened_at(subject.window)),
        };
        let callee = call.and_then(|call| self.callee_of(call));
        program.code.narrow(placements, |join| {
            let here = self.edge_into(join).filter(|_| subject.is_arriving);
            let here = here.filter(|it| Some(it.0) == base).map(|it| it.1);
            let is_folded = program.code.entries(join).is_whole_function;
            // What was called is the folded function's stub, which jumps to the top of the join.
            let called = || program.code.edge_taken(join, callee.filter(|_| is_folded)?, join);
            let noted = || self.paths.notes.get(&join)?.get(&base?).copied();
            here.or_else(called).or_else(noted).or_else(|| {
                let waits_since =
                    subject.window.checked_sub(1).and_then(|it| self.target.window_opened_at(it));
                let before = opened_at.filter(|_| is_folded).or(waits_since).map(|clock| clock + 1);
                let now = self.target.clock();
                self.replayed_edge(join, base?, before.map_or(now, |clock| clock.min(now)))
            })
        });
    }

    /// As [`edge_taken`]. Where the previous instruction is not known, it is enough that it was no guest's.
    fn edge_into(&self, join: JoinId) -> Option<(u32, InEdge)> {
        const NO_GUEST: u32 = u32::MAX;
        let is_host =
            || self.program.code.entries(join).guest_sources().all(|it| self.was_not_previous(it));
        let previous = self.target.previous_pc().or_else(|| is_host().then_some(NO_GUEST))?;
        edge_taken_after(&self.program, &*self.target, join, previous)
    }

    /// The function that the instruction at `call` calls, if it names one.
    pub(super) fn callee_of(&self, call: u32) -> Option<u32> {
        let mut jump = call;
        if self.program.code.procedure_call(call).is_some() {
            let slot = *self.program.placements(call.wrapping_add(4), None).first()?;
            let Placement { function, offset, .. } = self.program.waiting(slot);
            jump = self.program.address_of(function, offset)?.wrapping_sub(4);
        }
        match (self.instruction(jump.wrapping_sub(4)), self.instruction(jump)?) {
            (
                Some(Instruction::Sethi { rd, upper }),
                Instruction::Jmpl { rs1, operand: Operand::Immediate(low), .. },
            ) if jump != call && rd == rs1 => Some((upper << 10).wrapping_add_signed(low)),
            (_, direct) => direct.target(jump),
        }
    }

    /// The joins whose paths must be known at a trap.
    fn joins_needed_at(&self, address: u32) -> Vec<JoinId> {
        let (program, mut joins) = (&self.program, Vec::new());
        // After a call, the frame is still at its delay slot.
        let addresses = [address, address.wrapping_sub(4)].into_iter();
        for Placement { function, offset, .. } in
            addresses.flat_map(|it| program.all_placements(it))
        {
            let edges =
                program.tables.function(function).stops_at(offset).iter().filter_map(|it| it.from);
            joins.extend(
                edges.chain([offset]).flat_map(|it| program.code.joins_around(function, it)),
            );
        }
        joins.sort_unstable();
        joins.dedup();
        joins
    }

    /// Adds or removes the halts at the entries of the joins that a trap is in.
    pub(super) fn trap_join_entries(&mut self, address: u32, is_added: bool) {
        if self.program.code.is_empty() {
            return;
        }
        let program = Arc::clone(&self.program);
        for join in self.joins_needed_at(address) {
            if super::traps::count_user(&mut self.paths.trapped, join, is_added) {
                let (entries, is_recorded) = (program.code.entries(join), self.is_recorded());
                let sources = entries.guest_sources().filter(|_| !is_recorded);
                entries
                    .addresses
                    .iter()
                    .copied()
                    .chain(sources)
                    .for_each(|it| self.count_halt(it, is_added));
                self.paths.untrapped.push(join);
            }
        }
    }

    /// Runs the machine, and keeps the notes true.
    pub(super) fn run_noting(&mut self, limit: u64) -> Halt {
        if self.program.code.is_empty() {
            return self.run_target(limit);
        }
        for &join in self.program.code.joins_entered_at(self.target.pc()) {
            let edge = self.edge_into(join);
            self.paths.notes.entry(join).or_default().extend(edge);
            self.paths.untrapped.push(join);
        }
        let before = self.target.clock();
        let halt = self.run_target(limit);
        let Paths { notes, trapped, untrapped, .. } = &mut self.paths;
        if self.target.clock() > before + 1 {
            for join in untrapped.drain(..).filter(|join| !trapped.contains_key(join)) {
                notes.remove(&join);
            }
        }
        halt
    }

    fn run_target(&mut self, limit: u64) -> Halt {
        if self.is_recorded() { self.target.run_until(limit) } else { self.run_to_frontier(limit) }
    }

    /// The last edge into a join before the clock `end`, of the activation with this base.
    fn replayed_edge(&mut self, join: JoinId, base: u32, end: u64) -> Option<InEdge> {
        if !self.uses_history && !self.paths.has_travelled {
            return None;
        }
        let mut log = self.paths.logs.remove(&join).unwrap_or_default();
        let mut side = self.paths.side.take().or_else(|| self.fork_machine().ok())?;
        let edge = log.find(&self.program, &mut side, join, base, end);
        self.paths.side = Some(side);
        self.paths.logs.extend(edge.map(|_| (join, log)));
        self.paths.notes.entry(join).or_default().extend(edge.map(|edge| (base, edge)));
        self.paths.untrapped.push(join);
        edge
    }
}

impl Log {
    /// The edge by which the activation with this frame base last entered a join before the
    /// clock `end`. It replays ever longer stretches backwards until it finds one.
    fn find(
        &mut self,
        program: &Program,
        side: &mut Machine,
        join: JoinId,
        base: u32,
        mut end: u64,
    ) -> Option<InEdge> {
        side.clear_breakpoints();
        program.code.entries(join).addresses.iter().for_each(|&entry| side.add_breakpoint(entry));
        loop {
            // The frames of a deep stack are asked for one after the other, and share one log.
            if !(self.next_start()..=self.clocks.end).contains(&end) {
                *self = Log { clocks: end..end, ..Log::default() };
            }
            let own = self.edges_taken.get(&base).map_or(&[][..], |own| own);
            if let Some(&(_, edge)) = own[..own.partition_point(|it| it.0 < end)].last() {
                return Some(edge);
            }
            let start = self.next_start().max(*side.history().start());
            if start >= self.clocks.start {
                return None;
            }
            side.seek(start).ok()?;
            let called_at = waiting_since(side, base);
            self.extend_back(program, side, join)?;
            // A call that was under way all that time can be skipped whole.
            let is_found = self.edges_taken.get(&base).is_some_and(|own| own[0].0 < end);
            end = called_at.filter(|_| !is_found).map_or(end, |clock| start.min(clock + 1));
        }
    }

    fn next_start(&self) -> u64 {
        self.clocks.start.saturating_sub(FIRST_LOOK.max(self.clocks.end - self.clocks.start))
    }

    /// Adds the edges taken from the side machine's moment up to those that the log has.
    fn extend_back(&mut self, program: &Program, side: &mut Machine, join: JoinId) -> Option<()> {
        let (start, mut earlier) = (side.clock(), FxHashMap::<u32, Vec<_>>::default());
        while side.clock() < self.clocks.start {
            if let Some((base, edge)) = edge_taken(program, side, join) {
                earlier.entry(base).or_default().push((side.clock(), edge));
            }
            let halt = side.run_until(self.clocks.start);
            if !matches!(halt, Halt::Breakpoint | Halt::Reached | Halt::Signal(_)) {
                return None;
            }
        }
        for (base, edges_taken) in earlier {
            self.edges_taken.entry(base).or_default().splice(0..0, edges_taken);
        }
        self.clocks.start = start;
        Some(())
    }
}

/// When the activation with a window and this base made the call that it waits for.
fn waiting_since(machine: &Machine, base: u32) -> Option<u64> {
    let (mut window, mut below) = (0, 0);
    // Frame bases rise outwards, unless the stack is damaged.
    while let Some(own) = machine.window_register(window, Reg::FP).filter(|&own| own > below) {
        if own >= base {
            let callee = window.checked_sub(1).filter(|_| own == base)?;
            return machine.window_opened_at(callee);
        }
        (window, below) = (window + 1, own);
    }
    None
}
