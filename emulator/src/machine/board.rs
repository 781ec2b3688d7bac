//! Running on a board: traps that are reported, the power-down, and the UART's two directions.

use std::fmt;
use std::time::Duration;

use doc_sparc::{Reg, StateRegister};

use super::travel::{Horizon, lock};
use super::{Machine, Stop};
use crate::cpu::supervisor::TRAPS_ENABLED;
use crate::cpu::{Home, SAVED_FRAME_POINTER, Trap};
use crate::leon::{CYCLES_PER_SECOND, type_of};
use crate::linux::Input;
use crate::{Cause, Device, Fault, Signal, TrapFrame, TrapType};

/// The host is asked for input whenever the clock is a multiple of this, and at each power-down. So
/// input that is there from the start reaches the firmware at the same instruction in every run.
const INPUT_INTERVAL: u64 = 1 << 17;
/// How much is added to the text around code that firmware has put somewhere else.
const COVERED_BYTES: u32 = 256 << 10;

/// What a [`Stop::Signal`] or a [`Stop::Killed`] stands for on a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoardStop {
    /// Running on enters the trap's handler. There is a fault if an instruction has failed.
    Trap(TrapType, Option<Fault>),
    /// The same with traps off, which stops the processor for good.
    ErrorMode(TrapType, Option<Fault>),
    /// The next instruction powers the processor down, and no interrupt can ever come.
    EndlessSleep,
}

impl Machine {
    /// Whether the platform is a board that runs firmware, and not Linux.
    pub fn is_board(&self) -> bool {
        self.cpu.is_bare
    }

    /// What the signal that has been reported stands for, on a board.
    pub fn board_stop(&self) -> Option<BoardStop> {
        self.reported_signal.and(self.board_stop)
    }

    /// Makes runs stop before just these traps and interrupts, as [`Stop::Signal`] with `SIGTRAP`.
    /// They always stop before the trap of an instruction that fails, and before error mode.
    pub fn catch_traps(&mut self, kinds: impl IntoIterator<Item = TrapType>) {
        self.caught_traps = kinds.into_iter().collect();
    }

    /// The traps that have been taken and have not returned, the oldest first. Some may belong to
    /// other tasks, and some may never return. Needs no replay.
    pub fn open_traps(&self) -> &[TrapFrame] {
        self.cpu.open_traps()
    }

    /// The clock at which the program came to the instruction at `pc`. That is now, unless traps
    /// have since been taken that returned to it.
    pub fn arrival_clock(&self) -> u64 {
        self.cpu.arrival()
    }

    /// `None` under Linux, which hides these registers.
    pub fn state_register(&self, register: StateRegister) -> Option<u32> {
        self.is_board().then(|| self.cpu.state_register(register))
    }

    /// Fails under Linux, and for a `%psr` that names a window which does not exist.
    pub fn set_state_register(&mut self, register: StateRegister, value: u32) -> Option<()> {
        self.platform.board()?;
        self.cpu.set_state_register(register, value).ok()?;
        self.branch();
        Some(())
    }

    /// A board's devices as they are now. Looking at them has no side effect.
    pub fn devices(&self) -> Vec<Device> {
        self.platform.board().map(|board| board.describe(self.cpu.clock)).unwrap_or_default()
    }

    /// The time that has passed on a board: a cycle of 25 ns for each instruction, and the
    /// power-downs.
    pub fn board_time(&self) -> Option<Duration> {
        self.platform.board().map(|board| duration_of(board.time(self.cpu.clock)))
    }

    /// The clock at which a slice must end, for an interrupt or for input.
    pub(super) fn next_board_event(&mut self, horizon: &Horizon) -> u64 {
        let clock = self.cpu.clock;
        let Some(board) = self.platform.board_mut() else { return u64::MAX };
        board.due_interrupt(&self.cpu);
        let interrupt = board.next_event(clock);
        let recorded = self.recording().and_then(|history| history.next_reply(clock));
        // Input belongs to the instruction at its clock, so the slice ends after that.
        let recorded = recorded.map_or(u64::MAX, |at| at + 1);
        let live = (clock.max(horizon.recorded_until) + 1).next_multiple_of(INPUT_INTERVAL);
        interrupt.min(recorded).min(live)
    }

    /// Passes on what the UART has sent, unless it was sent before or on a detour.
    pub(super) fn send_output(&mut self, horizon: &Horizon) -> Result<(), Stop> {
        let is_off_the_record = self.is_off_the_record();
        let Some(board) = self.platform.board_mut() else { return Ok(()) };
        let is_new =
            |&(clock, _): &(u64, u8)| clock >= horizon.recorded_until && !is_off_the_record;
        let sent: Vec<u8> = board.sent.drain(..).filter(is_new).map(|it| it.1).collect();
        match self.host.as_mut().filter(|_| !sent.is_empty()) {
            Some(host) => {
                host.write_console(&sent, self.cpu.clock).map_err(|_| Stop::Killed(Signal::PIPE))
            }
            None => Ok(()),
        }
    }

    /// Called after a slice that began at the clock `start`. Gives the UART the input of the last
    /// instruction, and ends a power-down.
    pub(super) fn receive_input(&mut self, start: u64, horizon: &Horizon) {
        let (clock, is_off_the_record) = (self.cpu.clock, self.is_off_the_record());
        let Machine { platform, host, history, .. } = self;
        let Some(board) = platform.board_mut().filter(|_| clock > start) else { return };
        let host = host.as_mut().filter(|_| clock > horizon.recorded_until && !is_off_the_record);
        let mut history = history.as_deref().filter(|_| !is_off_the_record).map(lock);
        let is_time = board.is_asleep || clock.is_multiple_of(INPUT_INTERVAL);
        if let Some(reply) = history.as_ref().and_then(|history| history.reply_at(clock - 1)) {
            board.add_input(&reply.bytes, clock);
        } else if let Some(host) =
            host.filter(|_| is_time && board.wants_input() && !board.is_frozen())
            && let Some(reply) = host.read_console(clock - 1)
        {
            board.add_input(&reply.bytes, clock);
            if let Some(history) = &mut history {
                history.add_reply(clock - 1, reply);
            }
        }
        board.wake(clock);
    }

    /// Executes the power-down. While the firmware listens for input that may still come, that takes
    /// real time. Otherwise the board's time skips ahead.
    pub(super) fn power_down(
        &mut self,
        reported: Option<Signal>,
        horizon: &Horizon,
    ) -> Result<(), Stop> {
        let (clock, is_on_detour) = (self.cpu.clock, self.is_on_detour());
        // The wait may be long, and what has been sent must be seen and recorded before it.
        self.send_output(horizon)?;
        self.host.iter().for_each(|host| host.note_progress(clock));
        let is_replay = self.recording().is_some_and(|history| clock < history.end);
        let Some(board) = self.platform.board_mut() else { return Ok(()) };
        if is_on_detour {
            return Err(Stop::HistoryEdge);
        }
        if !is_replay && !board.is_frozen() {
            let length = board.sleep_length(clock + 1).map(duration_of);
            let host = self.host.as_mut().filter(|_| board.awaits_input());
            let input = host.map_or(Ok(Input::Ended), |host| host.await_console(length, clock))?;
            if length.is_none() && input != Input::Ready {
                self.board_stop = Some(BoardStop::EndlessSleep);
                return self.report(Fault::sent(Signal::ABRT), reported, |_| false);
            }
        }
        board.is_asleep = !board.is_frozen();
        self.cpu.retire();
        Ok(())
    }

    /// Executes `ta 0` with traps off, which ends the run.
    pub(super) fn halt_board(&mut self) -> Result<(), Stop> {
        let is_on_detour = self.is_on_detour();
        let board = self.platform.board_mut().filter(|_| !is_on_detour).ok_or(Stop::HistoryEdge)?;
        board.has_halted = true;
        self.cpu.retire();
        Ok(())
    }

    /// Takes a trap or an interrupt, after stopping for it once if it is of a kind that is reported.
    pub(super) fn report_trap(&mut self, trap: Trap, reported: Option<Signal>) -> Result<(), Stop> {
        let (kind, is_enabled) = (type_of(&trap), self.cpu.has(TRAPS_ENABLED));
        let fault = if let Trap::Fault(fault) = trap { Some(fault) } else { None };
        let take = |machine: &mut Machine| {
            let board = machine.platform.board_mut().filter(|_| is_enabled);
            board.map(|board| board.take(&trap, &mut machine.cpu)).is_some()
        };
        let is_caught = self.caught_traps.contains(kind) && !self.is_on_detour();
        if is_enabled && fault.is_none() && !is_caught {
            take(self);
            return Ok(());
        }
        let (stop, stand_in) = match is_enabled {
            true => (BoardStop::Trap(kind, fault), Fault::sent(Signal::TRAP)),
            false => (BoardStop::ErrorMode(kind, fault), Fault::sent(Signal::ILL)),
        };
        self.board_stop = Some(stop);
        self.report(fault.unwrap_or(stand_in), reported, take)
    }

    /// Makes the code at `pc` part of the text, if firmware has copied it there. It can then be
    /// translated.
    pub(super) fn cover_running_code(&mut self) {
        let pc = self.cpu.pc;
        if self.is_board() && self.code.text().area_of(pc).is_none() {
            let start = pc - pc % COVERED_BYTES;
            self.cover(std::slice::from_ref(&(start..start.saturating_add(COVERED_BYTES))));
        }
    }

    /// The stack pointer of the window that is `beyond` calls out from the oldest resident one. On a
    /// board only the chain of frame pointers can tell, and it ends at a null one.
    pub(super) fn chained_save_area(&self, beyond: usize) -> Option<u32> {
        let mut areas = self.save_areas.borrow_mut();
        while areas.len() < beyond {
            let next = match areas.last() {
                Some(area) => self.memory.peek_word(area.checked_add(SAVED_FRAME_POINTER)?)?,
                None => match self.cpu.home(self.cpu.resident_callers(), Reg::FP, |_| None)? {
                    Home::File(index) => self.cpu.file[index],
                    Home::Stack(_) => return None,
                },
            };
            areas.push(Some(next).filter(|&area| area != 0)?);
        }
        areas.get(beyond - 1).copied()
    }
}

impl BoardStop {
    /// Whether a debugger should stop for it unasked: the run is over, or there is no memory where
    /// the firmware has reached. Other faults may well be ones that its handlers expect.
    pub fn is_serious(self) -> bool {
        match self {
            BoardStop::Trap(_, fault) => fault.is_some_and(|it| it.signal == Signal::SEGV),
            BoardStop::ErrorMode(..) | BoardStop::EndlessSleep => true,
        }
    }

    /// The trap that it is about.
    pub fn trap_type(self) -> Option<TrapType> {
        match self {
            BoardStop::Trap(kind, _) | BoardStop::ErrorMode(kind, _) => Some(kind),
            BoardStop::EndlessSleep => None,
        }
    }
}

/// Such as `error mode: trap 0x07 (mem_address_not_aligned) with traps off: misaligned address 0x1`.
impl fmt::Display for BoardStop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let fault = match self {
            BoardStop::Trap(kind, fault) => write!(f, "{kind}").map(|()| fault)?,
            BoardStop::ErrorMode(kind, fault) => {
                write!(f, "error mode: {kind} with traps off").map(|()| fault)?
            }
            BoardStop::EndlessSleep => {
                return f.write_str("the processor powers down, and no interrupt can wake it");
            }
        };
        match fault {
            Some(
                fault @ Fault { cause: Cause::BadRead | Cause::BadWrite | Cause::BadJump, .. },
            ) => {
                write!(f, ": {fault}, where the board has no memory")
            }
            Some(fault) if fault.address.is_some() => write!(f, ": {fault}"),
            _ => Ok(()),
        }
    }
}

fn duration_of(cycles: u64) -> Duration {
    let nanoseconds = cycles % CYCLES_PER_SECOND * 1_000_000_000 / CYCLES_PER_SECOND;
    Duration::new(cycles / CYCLES_PER_SECOND, nanoseconds as u32)
}
