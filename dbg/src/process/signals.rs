//! Knows when each signal came, and what its handler has done to memory since.
//!
//! A signal interrupts an activation between two instructions. That activation has every register,
//! in the signal's frame, and may have put off stores that the handler's code does not see.

use doc_emulator::{SignalStep, Stop as Halt};
use doc_rangefmt::Timing;
use doc_sparc::Reg;

use super::Process;
use super::stack::Kind;
use crate::Error;
use crate::c::{Bytes, How, Moved};

/// A signal as it was about to be delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delivery {
    pub clock: u64,
    pc: u32,
    pub stack_pointer: u32,
}

impl Process {
    /// To be called when the machine stops for a signal.
    pub(super) fn note_signal(&mut self) {
        let (clock, pc) = (self.machine.clock(), self.machine.pc());
        if self.deliveries.last().is_none_or(|last| last.clock < clock) {
            self.deliveries.push(Delivery {
                clock,
                pc,
                stack_pointer: self.machine.register(Reg::SP),
            });
        }
    }

    /// The latest signal that interrupted this instruction in this frame.
    pub(super) fn delivery(&self, pc: u32, stack_pointer: u32) -> Option<Delivery> {
        let now = self.machine.clock();
        let past = &self.deliveries[..self.deliveries.partition_point(|it| it.clock < now)];
        past.iter().rfind(|it| (it.pc, it.stack_pointer) == (pc, stack_pointer)).copied()
    }

    /// The signals whose handlers are on the stack, the innermost first.
    pub(super) fn handled_signals(&mut self) -> Vec<Delivery> {
        if self.deliveries.first().is_none_or(|first| first.clock >= self.machine.clock()) {
            return Vec::new();
        }
        let activations = (0..).map_while(|index| self.activation(index));
        activations
            .filter_map(|it| if let Kind::Signal(delivery) = it.kind { delivery } else { None })
            .collect()
    }

    /// Whether a handler has just returned, to an instruction whose stops have been passed.
    pub fn has_resumed(&self) -> bool {
        self.machine.last_signal_step() == Some(SignalStep::Returned)
    }

    /// Whether a handler has just been entered, so that the previous instruction did not run.
    pub(super) fn has_entered_handler(&self) -> bool {
        self.machine.last_signal_step() == Some(SignalStep::Entered)
    }

    /// The global variables of which a running handler's code would not read the source's value.
    pub fn stale_in_handler(&mut self) -> Vec<String> {
        let is_in_handler = self.activation(0).is_some_and(|it| !it.is_signal());
        let signal = self.handled_signals().first().copied().filter(|_| is_in_handler);
        let Some(signal) = signal else { return Vec::new() };
        let mut places = self.doubtful_memory();
        if let Some(source) = self.source_of_crash(signal.clock) {
            places.extend(source.doubtful_memory());
        }
        self.set_glance(true);
        let mut names = Vec::new();
        for (address, size) in places.into_iter().flatten() {
            let Some(symbol) = self.program.symbol_at(address) else { continue };
            // The symbol of a static local is its name, a dot and a number.
            let name = crate::printable(symbol.name.split('.').next().unwrap_or_default());
            let (source, mut own) = (self.read_memory(address, size), vec![0; size as usize]);
            let is_read = self.machine.read_memory(address, &mut own).is_ok();
            if is_read && source.gaps.is_empty() && source.data != own && !names.contains(&name) {
                names.push(name);
            }
        }
        self.set_glance(false);
        names.sort_unstable();
        names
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
        if self.machine.read_memory(address, &mut own.data).is_err()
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
        let (now, mut written) = (self.machine.clock(), vec![false; size as usize]);
        if self.is_in_handler_prologue() {
            return Some(written);
        }
        self.with_side_process(|side| {
            side.machine.seek(since).ok()?;
            side.machine.add_watchpoint(address..address.saturating_add(size));
            while side.machine.clock() < now {
                match side.machine.run_until(now) {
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
        // Entering the handler took one tick of the clock.
        let executed = self.machine.clock() - signal.clock - 1;
        let code = (self.program.tables.address(id)..self.machine.pc()).step_by(4);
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
