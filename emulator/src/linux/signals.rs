//! Signal actions and masks, and the way into and out of a handler.

use std::ops::Range;

use doc_sparc::Reg;
use nix::errno::Errno;

use super::abi::{read_words, write_words};
use super::signal_frame::{self, Handler, Layout, SignalStep};
use super::{Call, PROCESS_ID};
use crate::cpu::Cpu;
use crate::memory::Memory;
use crate::{Cause, Fault, Signal};

const DEFAULT: u32 = 0;
const IGNORE: u32 = 1;
const SA_ONSTACK: u32 = 0x1;
const SA_RESTART: u32 = 0x2;
const SA_RESETHAND: u32 = 0x4;
const SA_NODEFER: u32 = 0x20;
const SA_SIGINFO: u32 = 0x200;
const SS_ONSTACK: u32 = 1;
const SS_DISABLE: u32 = 2;
const MINSIGSTKSZ: u32 = 4096;
const SI_USER: u32 = 0;
const SI_KERNEL: u32 = 0x80;
/// The bytes in a signal set.
const SET_SIZE: u32 = 8;
/// From this number on, a signal that is sent twice is delivered twice.
const FIRST_QUEUED: u8 = 32;

const STOP: Signal = Signal(17);
const CONTINUE: Signal = Signal(19);
const UNCATCHABLE: u64 = bit(Signal::KILL) | bit(STOP);
/// `SIGSTOP`, `SIGTSTP`, `SIGTTIN` and `SIGTTOU`.
const STOPPING: u64 = bit(STOP) | bit(Signal(18)) | bit(Signal(21)) | bit(Signal(22));
/// Those whose default is to do nothing, or to stop a process that nobody could continue. The
/// unnamed ones are `SIGURG`, `SIGCHLD` and `SIGWINCH`.
const HARMLESS: u64 =
    STOPPING | bit(CONTINUE) | bit(Signal(16)) | bit(Signal(20)) | bit(Signal(28));

/// Each `u64` is a set of signals.
#[derive(Clone)]
pub(crate) struct Signals {
    actions: [Action; 64],
    /// Those whose action, given or default, is to do nothing.
    ignored: u64,
    blocked: u64,
    /// The mask to go back to once a signal has ended `sigsuspend`.
    suspended_mask: Option<u64>,
    pending: u64,
    /// How many more times each pending signal is to be delivered.
    queued: [u16; 64],
    /// Those of the pending signals that the program did not send itself.
    from_kernel: u64,
    /// Empty if there is none.
    alternate_stack: Range<u32>,
    /// The latest entry into a handler or return from one, and the clock after it.
    latest_step: Option<(u64, SignalStep)>,
}

#[derive(Clone, Copy, Default)]
struct Action {
    handler: u32,
    flags: u32,
    /// The handler returns eight bytes past this.
    restorer: u32,
    mask: u64,
}

impl Signals {
    /// The signal that must be delivered before the next instruction.
    #[inline]
    pub(crate) fn next(&self) -> Option<Signal> {
        first(self.pending & !self.blocked)
    }

    /// The signal that is due to be delivered, but for those in the set `known`, which it joins.
    pub(crate) fn next_unknown(&self, known: &mut u64) -> Option<Signal> {
        first(self.pending & !self.blocked & !*known).inspect(|&signal| *known |= bit(signal))
    }

    /// Sends a signal as the program's own `kill` does.
    pub(crate) fn send(&mut self, signal: Signal) {
        if signal == CONTINUE {
            self.discard(STOPPING);
        } else if bit(signal) & STOPPING != 0 {
            self.discard(bit(CONTINUE));
        }
        if signal.0 >= FIRST_QUEUED && self.pending & bit(signal) != 0 {
            self.queued[index(signal)] = self.queued[index(signal)].saturating_add(1);
        }
        self.pending |= bit(signal);
        // A blocked signal is kept, because its action may change before it is unblocked.
        self.discard(self.ignored & !self.blocked);
    }

    /// Sends those of a set of signals that are not pending yet, as a timer or a terminal does.
    pub(crate) fn send_from_kernel(&mut self, set: u64) {
        let mut left = set & !self.pending;
        self.from_kernel |= left;
        while let Some(signal) = first(left) {
            self.send(signal);
            left &= !bit(signal);
        }
    }

    pub(crate) fn kill(&mut self, number: u32) -> nix::Result<u32> {
        if number != 0 {
            self.send(numbered(number)?);
        }
        Ok(0)
    }

    /// Whether the instruction that brought the clock here entered or left a handler.
    pub(crate) fn step_at(&self, clock: u64) -> Option<SignalStep> {
        self.latest_step.filter(|&(after, _)| after == clock).map(|(_, step)| step)
    }

    /// The signals that would end a wait, under `mask` or else the present mask.
    pub(crate) fn deliverable(&self, mask: Option<u64>) -> u64 {
        !(mask.unwrap_or(self.blocked) & !UNCATCHABLE | self.ignored)
    }

    pub(crate) fn pending(&self) -> u64 {
        self.pending
    }

    pub(crate) fn would_catch(&self, signal: Signal) -> bool {
        let handler = self.actions[index(signal)].handler;
        !matches!(handler, DEFAULT | IGNORE) && self.blocked & bit(signal) == 0
    }

    /// Whether a read or a write that `signal` interrupts is made again.
    pub(crate) fn restarts(&self, signal: Signal) -> bool {
        self.actions[index(signal)].flags & SA_RESTART != 0
    }

    /// `rt_sigaction`.
    pub(crate) fn set_action(&mut self, call: &Call, memory: &mut Memory) -> nix::Result<u32> {
        let [number, new, old, restorer, set_size, _] = call.arguments;
        check_set_size(set_size)?;
        let new = (new != 0).then(|| read_words(memory, new)).transpose()?;
        let signal = numbered(number)?;
        let before = self.actions[index(signal)];
        if let Some([handler, flags, _, low, high]) = new {
            if bit(signal) & UNCATCHABLE != 0 {
                return Err(Errno::EINVAL);
            }
            let mask = join([low, high]) & !UNCATCHABLE;
            self.replace_action(signal, Action { handler, flags, restorer, mask });
            self.discard(self.ignored & bit(signal));
        }
        if old != 0 {
            let [low, high] = split(before.mask);
            write_words(memory, old, &[before.handler, before.flags, 0, low, high])?;
        }
        Ok(0)
    }

    /// `rt_sigprocmask`.
    pub(crate) fn set_mask(&mut self, call: &Call, memory: &mut Memory) -> nix::Result<u32> {
        const SIG_BLOCK: u32 = 1;
        const SIG_UNBLOCK: u32 = 2;
        const SIG_SETMASK: u32 = 4;
        let [how, new, old, set_size, ..] = call.arguments;
        check_set_size(set_size)?;
        let before = self.blocked;
        if new != 0 {
            let set = read_set(memory, new, set_size)?;
            self.block(match how {
                SIG_BLOCK => before | set,
                SIG_UNBLOCK => before & !set,
                SIG_SETMASK => set,
                _ => return Err(Errno::EINVAL),
            });
        }
        if old != 0 {
            write_words(memory, old, &split(before))?;
        }
        Ok(0)
    }

    /// `rt_sigpending`.
    pub(crate) fn get_pending(&self, call: &Call, memory: &mut Memory) -> nix::Result<u32> {
        let [address, set_size, ..] = call.arguments;
        check_set_size(set_size)?;
        write_words(memory, address, &split(self.pending & self.blocked)).and(Ok(0))
    }

    /// `sigaltstack`.
    pub(crate) fn set_alternate_stack(
        &mut self,
        call: &Call,
        stack_pointer: u32,
        memory: &mut Memory,
    ) -> nix::Result<u32> {
        let [new, old, ..] = call.arguments;
        let before = self.describe_alternate_stack(stack_pointer);
        if new != 0 {
            let [start, flags, size] = read_words(memory, new)?;
            self.alternate_stack = match flags {
                _ if self.alternate_stack.contains(&stack_pointer) => return Err(Errno::EPERM),
                SS_DISABLE => 0..0,
                0 | SS_ONSTACK if size < MINSIGSTKSZ => return Err(Errno::ENOMEM),
                0 | SS_ONSTACK => start..start.saturating_add(size),
                _ => return Err(Errno::EINVAL),
            };
        }
        if old != 0 {
            write_words(memory, old, &before)?;
        }
        Ok(0)
    }

    /// Blocks `mask` instead of the present mask, until the next signal has been delivered.
    pub(crate) fn suspend(&mut self, mask: u64) {
        self.suspended_mask = Some(self.blocked);
        self.block(mask);
    }

    /// Undoes [`Signals::suspend`] if the signal that ended the wait has since been taken away.
    pub(crate) fn end_idle_suspension(&mut self) {
        if self.next().is_none()
            && let Some(mask) = self.suspended_mask.take()
        {
            self.block(mask);
        }
    }

    /// Takes one instance of `signal` from those that are pending.
    pub(crate) fn take(&mut self, signal: Signal) {
        match self.queued[index(signal)].checked_sub(1) {
            Some(fewer) => self.queued[index(signal)] = fewer,
            None => self.discard(bit(signal)),
        }
    }

    /// Enters the signal's handler. Returns false, and changes nothing, if the signal is fatal.
    pub(crate) fn deliver(&mut self, fault: Fault, cpu: &mut Cpu, memory: &mut Memory) -> bool {
        let signal = fault.signal;
        let action = self.actions[index(signal)];
        if !self.would_catch(signal) {
            return false;
        }
        let stack_pointer = cpu.get(Reg::SP);
        let handler = Handler {
            address: action.handler,
            restorer: action.restorer,
            layout: if action.flags & SA_SIGINFO != 0 { Layout::RealTime } else { Layout::Plain },
            room: self.room_for_frame(action, stack_pointer),
            information: self.information(fault, cpu, memory),
            mask: self.suspended_mask.unwrap_or(self.blocked),
            alternate_stack: self.describe_alternate_stack(stack_pointer),
        };
        if signal_frame::push(&handler, cpu, memory).is_none() {
            return false;
        }
        if fault.cause == Cause::Sent {
            self.take(signal);
        }
        if action.flags & SA_RESETHAND != 0 {
            self.replace_action(signal, Action { handler: DEFAULT, ..action });
        }
        let own = if action.flags & SA_NODEFER == 0 { bit(signal) } else { 0 };
        self.block(self.blocked | action.mask | own);
        self.suspended_mask = None;
        self.latest_step = Some((cpu.clock, SignalStep::Entered));
        true
    }

    /// `sigreturn` or `rt_sigreturn`. A damaged frame brings a `SIGSEGV` that cannot be put off.
    pub(crate) fn resume(&mut self, layout: Layout, cpu: &mut Cpu, memory: &mut Memory) {
        if let Some(mask) = signal_frame::pop(layout, cpu, memory) {
            self.block(mask);
            self.latest_step = Some((cpu.clock, SignalStep::Returned));
            return;
        }
        if (self.blocked | self.ignored) & bit(Signal::SEGV) != 0 {
            self.replace_action(Signal::SEGV, Action::default());
            self.block(self.blocked & !bit(Signal::SEGV));
        }
        self.send_from_kernel(bit(Signal::SEGV));
        cpu.retire();
    }

    /// The addresses that a handler's frame may take. It goes at their end.
    fn room_for_frame(&self, action: Action, stack_pointer: u32) -> Range<u32> {
        if self.alternate_stack.contains(&stack_pointer) {
            self.alternate_stack.start..stack_pointer
        } else if action.flags & SA_ONSTACK != 0 && !self.alternate_stack.is_empty() {
            self.alternate_stack.clone()
        } else {
            0..stack_pointer
        }
    }

    /// The first words of a `siginfo_t`: signal, error, code, and an address or the sender.
    fn information(&self, fault: Fault, cpu: &Cpu, memory: &Memory) -> [u32; 4] {
        const SEGV_ACCERR: u32 = 2;
        /// `SEGV_MAPERR`, `BUS_ADRALN`, `FPE_INTDIV`, `ILL_ILLOPC`, `TRAP_BRKPT`, `EMT_TAGOVF`.
        const USUAL_REASON: u32 = 1;
        const FPE_FLTUNK: u32 = 14;
        let address = fault.address.unwrap_or(cpu.pc);
        let (code, detail) = match fault.cause {
            Cause::Sent if self.from_kernel & bit(fault.signal) != 0 => (SI_KERNEL, 0),
            Cause::Sent => (SI_USER, PROCESS_ID),
            Cause::FloatException => (FPE_FLTUNK, address),
            _ if fault.signal == Signal::SEGV && memory.rights(address).is_some() => {
                (SEGV_ACCERR, address)
            }
            _ => (USUAL_REASON, address),
        };
        [fault.signal.0.into(), 0, code, detail]
    }

    /// A `stack_t`.
    fn describe_alternate_stack(&self, stack_pointer: u32) -> [u32; 3] {
        let stack = &self.alternate_stack;
        let in_use = if stack.contains(&stack_pointer) { SS_ONSTACK } else { 0 };
        [stack.start, if stack.is_empty() { SS_DISABLE } else { in_use }, stack.len() as u32]
    }

    fn replace_action(&mut self, signal: Signal, action: Action) {
        self.actions[index(signal)] = action;
        self.ignored &= !bit(signal);
        match action.handler {
            IGNORE => self.ignored |= bit(signal),
            DEFAULT => self.ignored |= bit(signal) & HARMLESS,
            _ => {}
        }
    }

    fn block(&mut self, mask: u64) {
        self.blocked = mask & !UNCATCHABLE;
        self.discard(self.ignored & !self.blocked);
    }

    fn discard(&mut self, set: u64) {
        while let Some(signal) = first(self.pending & set) {
            self.pending &= !bit(signal);
            self.from_kernel &= !bit(signal);
            self.queued[index(signal)] = 0;
        }
    }
}

impl Default for Signals {
    fn default() -> Signals {
        Signals {
            actions: [Action::default(); 64],
            ignored: HARMLESS,
            blocked: 0,
            suspended_mask: None,
            pending: 0,
            queued: [0; 64],
            from_kernel: 0,
            alternate_stack: 0..0,
            latest_step: None,
        }
    }
}

pub(crate) fn read_set(memory: &Memory, address: u32, size: u32) -> nix::Result<u64> {
    check_set_size(size)?;
    read_words(memory, address).map(join)
}

fn check_set_size(size: u32) -> nix::Result<()> {
    if size == SET_SIZE { Ok(()) } else { Err(Errno::EINVAL) }
}

fn numbered(number: u32) -> nix::Result<Signal> {
    u8::try_from(number).ok().and_then(Signal::from_number).ok_or(Errno::EINVAL)
}

const fn index(signal: Signal) -> usize {
    signal.0 as usize - 1
}

/// The set that holds only `signal`.
pub(crate) const fn bit(signal: Signal) -> u64 {
    1 << index(signal)
}

/// The signal with the lowest number in `set`.
pub(crate) fn first(set: u64) -> Option<Signal> {
    (set != 0).then(|| Signal(set.trailing_zeros() as u8 + 1))
}

/// A set, from its two words in memory.
pub(crate) fn join([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

pub(crate) fn split(set: u64) -> [u32; 2] {
    [set as u32, (set >> 32) as u32]
}
