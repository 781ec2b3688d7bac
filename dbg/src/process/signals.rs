//! Knows when each signal came, and what its handler has done to memory since.
//!
//! A signal interrupts an activation between two instructions. That activation has every register,
//! in the signal's frame, and may have put off stores that the handler's code does not see.

use doc_emulator::{SignalStep, Stop as Halt};
use doc_rangefmt::Timing;
use doc_sparc::Reg;

use super::{Phase, Process};
use crate::Error;
use crate::c::{Bytes, How, Moved};
use crate::program::source_name;

/// A signal as it was about to be delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delivery {
    pub clock: u64,
    pub pc: u32,
    pub stack_pointer: u32,
}

/// The code by which handlers end. It has traps from the first signal of the user's run on.
#[derive(Default)]
pub(super) struct HandlerExits {
    are_trapped: bool,
    /// The address of `longjmp`.
    pub jump: Option<u32>,
}

/// A runaway recursion has places in each frame, and each may take a replay. The innermost count.
const MOST_STALE_PLACES: usize = 64;
const RETURN_STUBS: [&str; 2] = ["__return_from_signal", "__return_from_signal_with_information"];

impl Process {
    /// Sends a signal that comes before any further stop.
    pub(crate) fn send_signal(&mut self, signal: doc_emulator::Signal) {
        self.target.send_signal(signal);
        self.note_change();
        if self.target.reported_signal().is_some() {
            self.note_signal();
            self.signalled_stops.push(self.moment());
        }
    }

    /// The view of the stop at which the user sent a signal, if that is how it came.
    pub(super) fn signalled_view(&self, delivery: Delivery) -> Option<u32> {
        let stop = self.signalled_stops.iter().find(|it| it.clock == delivery.clock)?;
        if let Phase::At(view) = stop.phase { Some(view) } else { None }
    }

    /// The same for the signal whose handler has just returned.
    pub(super) fn resumed_stop(&self) -> Option<u32> {
        self.signalled_view(self.resumed_delivery()?)
    }

    /// The signal whose handler has just returned.
    pub(super) fn resumed_delivery(&self) -> Option<Delivery> {
        let (pc, stack_pointer) = (self.target.pc(), self.target.register(Reg::SP));
        self.has_resumed().then(|| self.delivery(pc, stack_pointer))?
    }

    /// Whether a handler has returned, and the interrupted code is about to go on.
    pub(crate) fn is_leaving_handler(&mut self) -> bool {
        self.handler_exits.are_trapped && self.activation(0).is_some_and(|it| it.is_signal())
    }

    fn trap_handler_exits(&mut self) {
        let address = |name| self.program.symbol_named(name).map(|it| it.address);
        let (jump, stubs) = (address("longjmp"), RETURN_STUBS.map(address));
        stubs.into_iter().chain([jump]).flatten().for_each(|it| self.add_trap(it));
        self.handler_exits = HandlerExits { are_trapped: true, jump };
    }

    /// To be called when the machine stops for a signal.
    pub(super) fn note_signal(&mut self) {
        self.firmware.stop = self.target.recording().and_then(|machine| machine.board_stop());
        if self.crashes.are_located && !self.handler_exits.are_trapped {
            self.trap_handler_exits();
        }
        let (clock, pc) = (self.target.clock(), self.target.pc());
        if self.deliveries.last().is_none_or(|last| last.clock < clock) {
            self.deliveries.push(Delivery {
                clock,
                pc,
                stack_pointer: self.target.register(Reg::SP),
            });
        }
    }

    /// The latest signal that interrupted this instruction in this frame.
    pub(super) fn delivery(&self, pc: u32, stack_pointer: u32) -> Option<Delivery> {
        let now = self.target.clock();
        let past = &self.deliveries[..self.deliveries.partition_point(|it| it.clock < now)];
        past.iter().rfind(|it| (it.pc, it.stack_pointer) == (pc, stack_pointer)).copied()
    }

    /// The signals whose handlers are on the stack, the innermost first.
    pub(super) fn handled_signals(&mut self) -> Vec<Delivery> {
        let has_had_none =
            self.deliveries.first().is_none_or(|first| first.clock >= self.target.clock());
        if has_had_none && !self.is_firmware() {
            return Vec::new();
        }
        self.frames();
        self.stack.deliveries.clone()
    }

    /// Whether a handler has just returned, to an instruction whose stops have been passed.
    pub(crate) fn has_resumed(&self) -> bool {
        self.target.last_signal_step() == Some(SignalStep::Returned)
    }

    /// Whether a handler has just been entered, so that the previous instruction did not run.
    pub(super) fn has_entered_handler(&self) -> bool {
        self.target.last_signal_step() == Some(SignalStep::Entered)
    }

    /// The global variables of which a running handler's code would not read the source's value.
    pub(crate) fn stale_in_handler(&mut self) -> Vec<String> {
        if self.activation(0).is_none_or(|it| it.is_signal()) {
            return Vec::new();
        }
        let stale = self.stale_memory();
        let symbols = stale.iter().filter_map(|(address, _)| self.program.symbol_at(*address));
        let mut names: Vec<_> =
            symbols.map(|symbol| crate::printable(source_name(&symbol.name))).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The addresses at which interrupted code has left other bytes than the source's, and those bytes.
    pub(super) fn stale_memory(&mut self) -> Vec<(u32, Vec<u8>)> {
        let Some(&signal) = self.handled_signals().first() else { return Vec::new() };
        let mut places = self.interrupted_memory();
        if let Some(source) = self.source_of_crash(signal.clock) {
            places.extend(source.doubtful_memory().into_iter().flatten());
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let places = places.into_iter().filter(|&place| seen.insert(place)).take(MOST_STALE_PLACES);
        self.keep_replays_brief(true);
        let stale = places.filter_map(|(address, size)| {
            let (source, mut own) = (self.read_memory(address, size), vec![0; size as usize]);
            self.target.read_memory(address, &mut own).ok()?;
            (source.gaps.is_empty() && source.data != own).then_some((address, own))
        });
        let stale = stale.collect();
        self.keep_replays_brief(false);
        stale
    }

    /// What the source has at `address` while a handler runs, given what it had when the signal came
    /// at the clock `since`: bytes that the handler has written are the machine's.
    pub(super) fn after_handler(
        &mut self,
        since: Option<u64>,
        address: u32,
        mut bytes: Bytes,
    ) -> Bytes {
        let mut own = Bytes::known(vec![0; bytes.data.len()], Some(How::MEMORY));
        let size = own.data.len() as u32;
        if self.target.read_memory(address, &mut own.data).is_err()
            || bytes.gaps.is_empty() && own.data == bytes.data
        {
            return bytes;
        }
        let Some(written) = since.and_then(|since| self.written_since(since, address, size)) else {
            let why = "the interrupted code has put off a store to this memory, and only history tells whether the handler has written it since";
            return Bytes::missing(size, Error::Unavailable(why.into()));
        };
        if !written.contains(&false) {
            return own;
        }
        for index in (0..size).filter(|&index| written[index as usize]) {
            bytes.overlay(index.into(), &own.slice(index, 1));
        }
        if bytes.gaps.is_empty() && own.data != bytes.data {
            bytes = warn_handler(bytes, &own);
        }
        bytes
    }

    /// For each of `size` bytes, whether the machine has written it since a clock.
    fn written_since(&mut self, since: u64, address: u32, size: u32) -> Option<Vec<bool>> {
        let (now, mut written) = (self.target.clock(), vec![false; size as usize]);
        if self.is_in_handler_prologue() {
            return Some(written);
        }
        self.with_side_process(|side| {
            let machine = side.side_machine().ok()?;
            machine.seek(since).ok()?;
            machine.add_watchpoint(address..address.saturating_add(size));
            while side.target.clock() < now {
                match side.target.run_until(now) {
                    Halt::Watchpoint { address: first } => {
                        let rest = written.iter_mut().skip(first.saturating_sub(address) as usize);
                        rest.take(side.size_of_last_write()? as usize).for_each(|it| *it = true);
                    }
                    Halt::Reached | Halt::Signal(_) => {}
                    Halt::Exited(_) => break,
                    _ => return None,
                }
            }
            Some(written)
        })
    }

    /// Whether the only handler has come straight from its start, by instructions that store nothing.
    fn is_in_handler_prologue(&mut self) -> bool {
        use doc_sparc::Instruction::{Alu, Sethi};
        let [signal] = self.handled_signals()[..] else { return false };
        let Some(id) = self.activation(0).and_then(|it| it.function) else { return false };
        let Some(machine) = self.target.recording() else { return false };
        // Entering the handler took one tick of the clock.
        let executed = machine.clock() - signal.clock - 1;
        let code = (self.program.tables.address(id)..self.target.pc()).step_by(4);
        code.len() as u64 == executed
            && code
                .into_iter()
                .all(|it| matches!(self.instruction(it), Some(Alu { .. } | Sethi { .. })))
    }
}

/// Adds the warning that the handler's code reads the `machine`'s bytes in place of these.
fn warn_handler(mut bytes: Bytes, machine: &Bytes) -> Bytes {
    let other = match machine.bits() {
        Ok(bits) if machine.data.len() <= 8 => format!("{bits:#x}"),
        _ => "other bytes".into(),
    };
    let timing = bytes.origin.moved.first().map_or(Timing::Late, |it| it.timing);
    let message = format!(
        "The handler's own code reads {other} here. What it shares with the interrupted code must be volatile."
    );
    bytes.origin.add_moved(&[Moved { timing, message }]);
    bytes
}
