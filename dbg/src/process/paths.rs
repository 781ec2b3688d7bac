//! Knows by which way each activation came into code that several paths have joined.
//!
//! The first of these that can tell does:
//!
//! 1. The instruction that has just run, at an entry.
//! 2. For a folded function, the call that it will return from.
//! 3. A note. While there is a trap in joined code, its entries are *guarded* by traps too, and
//!    each passage is noted.
//! 4. A replay of the moments before the activation last ran.
//!
//! If `f` and `g` both jump to a shared tail `T`, the address `T+4` is an offset of `f` and one of `g`.
//! With a breakpoint there, the machine also halts at `T`, where the previous instruction is `f`'s
//! jump or `g`'s. That is noted under the activation's frame base, and settles which the breakpoint
//! is in. For a caller that waits inside `T`, nothing was noted, so a replay finds its last passage.

use std::ops::Range;
use std::sync::Arc;

use doc_emulator::{Machine, SignalStep, Stop as Halt};
use doc_rangefmt::Frame;
use doc_sparc::{Instruction, Operand, Reg};
use rustc_hash::FxHashMap;

use super::Process;
use crate::program::{Placement, Placements, Program, Top, Way};

/// How many instructions a replay looks back at first. Each further look is longer.
const FIRST_LOOK: u64 = 256;

#[derive(Default)]
pub(super) struct Paths {
    /// By frame base, the latest passages before the present moment.
    notes: FxHashMap<Top, FxHashMap<u32, Way>>,
    /// How many traps need each guard.
    guards: FxHashMap<Top, u32>,
    /// Those whose notes may go stale in the next run.
    unguarded: Vec<Top>,
    side: Option<Machine>,
    logs: FxHashMap<Top, Log>,
    /// The present moment was reached by going through history, which `set history off` allows.
    pub has_travelled: bool,
}

/// All passages in a stretch of history, by frame base and in order.
#[derive(Default)]
struct Log {
    clocks: Range<u64>,
    passages: FxHashMap<u32, Vec<(u64, Way)>>,
}

/// The activation whose path is sought.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    /// How many register windows lie between it and the current one.
    pub window: usize,
    pub stack_pointer: u32,
    /// Its `%o7`, unless it waits for a callee with a window. No such frame is in an abstracted
    /// procedure or lacks a window of its own.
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

/// The passage that a machine is making into joined code, and the frame base of the activation.
pub(super) fn passage(program: &Program, machine: &Machine, top: Top) -> Option<(u32, Way)> {
    let way = program.code.passage(top, machine.previous_pc(), machine.pc())?;
    let base = match program.code.gate(top).frame {
        Frame::Window => machine.register(Reg::FP),
        Frame::Flat { size } => machine.register(Reg::SP).wrapping_add(size),
    };
    // The return from a signal's handler only comes back to where the activation was.
    (machine.last_signal_step() != Some(SignalStep::Returned)).then_some((base, way))
}

impl Process {
    /// Keeps the placements that the activation can be at.
    pub(super) fn narrow(&mut self, placements: &mut Placements, subject: Subject) {
        let [first, _, ..] = placements[..] else { return };
        let program = Arc::clone(&self.program);
        let frame =
            program.tables.function(first.function).span_at(first.offset).map(|it| it.frame);
        let saved = |register| self.machine.window_register(subject.window, register);
        let (base, call, opened_at) = match frame {
            Some(Frame::Flat { size }) => {
                (Some(subject.stack_pointer.wrapping_add(size)), subject.link, None)
            }
            _ => (saved(Reg::FP), saved(Reg::I7), self.machine.window_opened_at(subject.window)),
        };
        let callee = call.and_then(|call| self.callee_of(call));
        program.code.narrow(placements, |top| {
            let here = passage(&program, &self.machine, top).filter(|_| subject.is_arriving);
            let here = here.filter(|it| Some(it.0) == base).map(|it| it.1);
            let is_folded = program.code.gate(top).is_whole_function;
            let called = || program.code.passage(top, callee.filter(|_| is_folded)?, top);
            let noted = || self.paths.notes.get(&top)?.get(&base?).copied();
            here.or_else(called).or_else(noted).or_else(|| {
                let waits_since =
                    subject.window.checked_sub(1).and_then(|it| self.machine.window_opened_at(it));
                let before = opened_at.filter(|_| is_folded).or(waits_since).map(|clock| clock + 1);
                let now = self.machine.clock();
                self.replayed_way(top, base?, before.map_or(now, |clock| clock.min(now)))
            })
        });
    }

    /// The function that the instruction at `call` calls, if it names one.
    fn callee_of(&self, call: u32) -> Option<u32> {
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

    /// The joined code whose paths must be known at a trap.
    fn tops_needed_at(&self, address: u32) -> Vec<Top> {
        let (program, mut tops) = (&self.program, Vec::new());
        // After a call, the frame is still at its delay slot.
        let addresses = [address, address.wrapping_sub(4)].into_iter();
        for Placement { function, offset, .. } in
            addresses.flat_map(|it| program.all_placements(it))
        {
            let edges =
                program.tables.function(function).stops_at(offset).iter().filter_map(|it| it.from);
            tops.extend(
                edges.chain([offset]).flat_map(|it| program.code.tops_around(function, it)),
            );
        }
        tops.sort_unstable();
        tops.dedup();
        tops
    }

    /// Adds or removes the guards that a trap needs.
    pub(super) fn guard(&mut self, address: u32, is_added: bool) {
        if self.program.code.is_empty() {
            return;
        }
        let program = Arc::clone(&self.program);
        for top in self.tops_needed_at(address) {
            if super::count_user(&mut self.paths.guards, top, is_added) {
                program.code.gate(top).entries.iter().for_each(|&it| self.count_halt(it, is_added));
                self.paths.unguarded.push(top);
            }
        }
    }

    /// Runs the machine, and keeps the notes true.
    pub(super) fn run_noting(&mut self, limit: u64) -> Halt {
        if self.program.code.is_empty() {
            return self.machine.run_until(limit);
        }
        let Paths { notes, guards, unguarded, .. } = &mut self.paths;
        for &top in self.program.code.tops_entered_at(self.machine.pc()) {
            notes.entry(top).or_default().extend(passage(&self.program, &self.machine, top));
            unguarded.push(top);
        }
        let before = self.machine.clock();
        let halt = self.machine.run_until(limit);
        if self.machine.clock() > before + 1 {
            for top in unguarded.drain(..).filter(|top| !guards.contains_key(top)) {
                notes.remove(&top);
            }
        }
        halt
    }

    /// The last way into joined code before the clock `end`, of the activation with this base.
    fn replayed_way(&mut self, top: Top, base: u32, end: u64) -> Option<Way> {
        if !self.uses_history && !self.paths.has_travelled {
            return None;
        }
        let mut log = self.paths.logs.remove(&top).unwrap_or_default();
        let mut side = self.paths.side.take().or_else(|| self.machine.fork().ok())?;
        let way = log.find(&self.program, &mut side, top, base, end);
        self.paths.side = Some(side);
        self.paths.logs.extend(way.map(|_| (top, log)));
        self.paths.notes.entry(top).or_default().extend(way.map(|way| (base, way)));
        self.paths.unguarded.push(top);
        way
    }
}

impl Log {
    /// The way by which the activation with this frame base last entered joined code before the
    /// clock `end`. It replays ever longer stretches backwards until it finds one.
    fn find(
        &mut self,
        program: &Program,
        side: &mut Machine,
        top: Top,
        base: u32,
        mut end: u64,
    ) -> Option<Way> {
        side.clear_breakpoints();
        program.code.gate(top).entries.iter().for_each(|&entry| side.add_breakpoint(entry));
        loop {
            // The frames of a deep stack are asked for one after the other, and share one log.
            if !(self.next_start()..=self.clocks.end).contains(&end) {
                *self = Log { clocks: end..end, ..Log::default() };
            }
            let own = self.passages.get(&base).map_or(&[][..], |own| own);
            if let Some(&(_, way)) = own[..own.partition_point(|it| it.0 < end)].last() {
                return Some(way);
            }
            let start = self.next_start().max(*side.history().start());
            if start >= self.clocks.start {
                return None;
            }
            side.seek(start).ok()?;
            let called_at = waiting_since(side, base);
            self.extend_back(program, side, top)?;
            // A call that was under way all that time can be skipped whole.
            let is_found = self.passages.get(&base).is_some_and(|own| own[0].0 < end);
            end = called_at.filter(|_| !is_found).map_or(end, |clock| start.min(clock + 1));
        }
    }

    fn next_start(&self) -> u64 {
        self.clocks.start.saturating_sub(FIRST_LOOK.max(self.clocks.end - self.clocks.start))
    }

    /// Adds the passages from the side machine's moment up to those that the log has.
    fn extend_back(&mut self, program: &Program, side: &mut Machine, top: Top) -> Option<()> {
        let (start, mut earlier) = (side.clock(), FxHashMap::<u32, Vec<_>>::default());
        while side.clock() < self.clocks.start {
            if let Some((base, way)) = passage(program, side, top) {
                earlier.entry(base).or_default().push((side.clock(), way));
            }
            let halt = side.run_until(self.clocks.start);
            if !matches!(halt, Halt::Breakpoint | Halt::Reached | Halt::Signal(_)) {
                return None;
            }
        }
        for (base, passages) in earlier {
            self.passages.entry(base).or_default().splice(0..0, passages);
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
