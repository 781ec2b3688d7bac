//! The machine as gdb expects to find it.

use doc_emulator::{BoardStop, Machine, Stop};
use doc_sparc::{FReg, Reg, StateRegister};
use gdbstub::arch::{Arch, Registers};
use gdbstub::common::Signal;
use gdbstub::stub::SingleThreadStopReason as Reason;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::reverse_exec::{
    ReplayLogPosition, ReverseCont, ReverseContOps, ReverseStep, ReverseStepOps,
};
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint, SwBreakpointOps,
    WatchKind,
};
use gdbstub::target::{Target, TargetError, TargetResult};

// gdb's numbers for the registers that follow the 32 integer and 32 floating-point ones.
const Y: usize = 64;
const PSR: usize = 65;
const WIM: usize = 66;
const TBR: usize = 67;
const PC: usize = 68;
const NPC: usize = 69;
const FSR: usize = 70;
const REGISTER_COUNT: usize = 72;
const CODES_SHIFT: u32 = 20;
const TRAPS_ENABLED: u32 = 1 << 5;

pub(crate) struct Debuggee {
    pub machine: Machine,
    motion: Motion,
}

#[derive(Clone, Copy)]
enum Motion {
    /// As far as this clock.
    Forwards(u64),
    Backwards,
    StepBack,
}

impl Debuggee {
    pub(crate) fn new(machine: Machine) -> Debuggee {
        Debuggee { machine, motion: Motion::Forwards(0) }
    }

    /// Moves as gdb last asked. `None` if that was interrupted.
    pub(crate) fn go(&mut self) -> Option<Reason<u32>> {
        let stop = match self.motion {
            Motion::Forwards(clock) => self.run_until(clock),
            Motion::Backwards => self.machine.run_back(),
            Motion::StepBack => match self.machine.clock().checked_sub(1) {
                Some(clock) => self.machine.run_back_until(clock),
                None => Stop::HistoryEdge,
            },
        };
        Some(match stop {
            Stop::Breakpoint => Reason::SwBreak(()),
            Stop::Watchpoint { address } => {
                let is_read = self.machine.watched_read() == Some(address);
                let kind = if is_read { WatchKind::Read } else { WatchKind::Write };
                Reason::Watch { tid: (), kind, addr: address }
            }
            Stop::Reached => Reason::DoneStep,
            Stop::Signal(fault) => Reason::Signal(gdb_signal(fault.signal)),
            Stop::Exited(code) => Reason::Exited(code),
            Stop::Killed(killer) => Reason::Terminated(gdb_signal(killer)),
            Stop::HistoryEdge if matches!(self.motion, Motion::Forwards(_)) => {
                Reason::ReplayLog { tid: None, pos: ReplayLogPosition::End }
            }
            Stop::HistoryEdge => Reason::ReplayLog { tid: None, pos: ReplayLogPosition::Begin },
            Stop::Interrupted | Stop::NeedsInput => return None,
        })
    }

    /// As on a chip, a trap that the firmware may well expect is no reason to stop.
    fn run_until(&mut self, clock: u64) -> Stop {
        loop {
            let stop = self.machine.run_until(clock);
            if !matches!(stop, Stop::Signal(_))
                || self.machine.board_stop().is_none_or(BoardStop::is_serious)
            {
                return stop;
            }
        }
    }

    /// Goes forwards to `clock` with the signal that gdb names, whichever the machine stopped for.
    fn resume_with(&mut self, clock: u64, named: Option<Signal>) {
        let mut all = (1..=64).filter_map(doc_emulator::Signal::from_number);
        let signal = all.find(|&signal| Some(gdb_signal(signal)) == named);
        if signal != self.machine.reported_signal() {
            self.machine.discard_signal();
            signal.into_iter().for_each(|signal| self.machine.send_signal(signal));
        }
        self.motion = Motion::Forwards(clock);
    }

    fn register(&self, number: usize) -> u32 {
        match number {
            _ if let Some(value) =
                state_register(number).and_then(|it| self.machine.state_register(it)) =>
            {
                value
            }
            0..32 => self.machine.register(Reg(number as u8)),
            32..64 => self.machine.float_register(FReg(number as u8 - 32)),
            Y => self.machine.y(),
            PSR => u32::from(self.machine.condition_codes()) << CODES_SHIFT,
            PC => self.machine.pc(),
            NPC => self.machine.next_pc(),
            FSR => self.machine.float_state(),
            _ => 0,
        }
    }

    fn set_register(&mut self, number: usize, value: u32) {
        match number {
            _ if let Some(register) =
                state_register(number).filter(|_| self.machine.is_board()) =>
            {
                self.machine.set_state_register(register, value);
            }
            0..32 => self.machine.set_register(Reg(number as u8), value),
            32..64 => self.machine.set_float_register(FReg(number as u8 - 32), value),
            Y => self.machine.set_y(value),
            PSR => self.machine.set_condition_codes((value >> CODES_SHIFT) as u8),
            PC => self.machine.set_pc(value),
            NPC => self.machine.set_next_pc(value),
            FSR => self.machine.set_float_state(value),
            _ => {}
        }
    }

    /// gdb looks for callers' registers on the stack, where a kernel would have flushed them.
    /// Really flushing would change the run, so its accesses are redirected. For each byte of the
    /// access that is in a save area, this gives its index, the window, the register and the byte.
    fn saved_bytes(&self, start: u32, size: usize) -> Vec<(usize, usize, Reg, usize)> {
        // Until a trap's handler has set it, the `%sp` of its window is some other frame's.
        let is_in_trap = self
            .machine
            .state_register(StateRegister::Psr)
            .is_some_and(|psr| psr & TRAPS_ENABLED == 0);
        let areas = (usize::from(is_in_trap)..=self.machine.unspilled_callers())
            .filter_map(|depth| Some((depth, self.machine.window_register(depth, Reg::SP)?)));
        let bytes = areas.flat_map(|(depth, area)| {
            (0..64).map(move |offset| {
                let index = area.wrapping_add(offset).wrapping_sub(start) as usize;
                (index, depth, Reg(16 + offset as u8 / 4), offset as usize % 4)
            })
        });
        bytes.filter(|&(index, ..)| index < size).collect()
    }

    fn window_bytes(&self, depth: usize, register: Reg) -> [u8; 4] {
        self.machine.window_register(depth, register).unwrap_or(0).to_be_bytes()
    }
}

fn state_register(number: usize) -> Option<StateRegister> {
    match number {
        PSR => Some(StateRegister::Psr),
        WIM => Some(StateRegister::Wim),
        TBR => Some(StateRegister::Tbr),
        _ => None,
    }
}

/// gdb numbers signals as SPARC Linux does, but for `SIGPWR` and the real-time ones.
fn gdb_signal(signal: doc_emulator::Signal) -> Signal {
    match signal.number() {
        29 => Signal::SIGPWR,
        32 => Signal::SIG32,
        number @ 33..=63 => Signal(Signal::SIG33.0 + number - 33),
        64 => Signal::SIG64,
        number => Signal(number),
    }
}

impl Target for Debuggee {
    type Arch = Sparc;
    type Error = &'static str;

    fn base_ops(&mut self) -> BaseOps<'_, Sparc, Self::Error> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for Debuggee {
    fn read_registers(&mut self, file: &mut RegisterFile) -> TargetResult<(), Self> {
        file.0 = (0..REGISTER_COUNT).map(|number| self.register(number)).collect();
        Ok(())
    }

    /// Writes only those that differ, since a write discards the recorded future.
    fn write_registers(&mut self, file: &RegisterFile) -> TargetResult<(), Self> {
        let old: Vec<u32> = (0..REGISTER_COUNT).map(|number| self.register(number)).collect();
        for (number, &value) in file.0.iter().enumerate() {
            if old[number] != value {
                self.set_register(number, value);
            }
        }
        Ok(())
    }

    fn read_addrs(&mut self, start: u32, data: &mut [u8]) -> TargetResult<usize, Self> {
        let size = match self.machine.read_memory(start, data) {
            Ok(()) => data.len(),
            Err(bad) if bad.0 > start => {
                self.read_addrs(start, &mut data[..(bad.0 - start) as usize])?
            }
            Err(_) => return Err(TargetError::NonFatal),
        };
        for (index, depth, register, byte) in self.saved_bytes(start, size) {
            data[index] = self.window_bytes(depth, register)[byte];
        }
        Ok(size)
    }

    fn write_addrs(&mut self, start: u32, data: &[u8]) -> TargetResult<(), Self> {
        self.machine.write_memory(start, data).map_err(|_| TargetError::NonFatal)?;
        for (index, depth, register, byte) in self.saved_bytes(start, data.len()) {
            let mut bytes = self.window_bytes(depth, register);
            bytes[byte] = data[index];
            self.machine.set_window_register(depth, register, u32::from_be_bytes(bytes));
        }
        Ok(())
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadResume for Debuggee {
    fn resume(&mut self, signal: Option<Signal>) -> Result<(), Self::Error> {
        self.resume_with(u64::MAX, signal);
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_reverse_step(&mut self) -> Option<ReverseStepOps<'_, (), Self>> {
        Some(self)
    }

    fn support_reverse_cont(&mut self) -> Option<ReverseContOps<'_, (), Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Debuggee {
    fn step(&mut self, signal: Option<Signal>) -> Result<(), Self::Error> {
        self.resume_with(self.machine.clock() + 1, signal);
        Ok(())
    }
}

impl ReverseStep<()> for Debuggee {
    fn reverse_step(&mut self, (): ()) -> Result<(), Self::Error> {
        self.motion = Motion::StepBack;
        Ok(())
    }
}

impl ReverseCont<()> for Debuggee {
    fn reverse_cont(&mut self) -> Result<(), Self::Error> {
        self.motion = Motion::Backwards;
        Ok(())
    }
}

impl Breakpoints for Debuggee {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Debuggee {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.machine.add_breakpoint(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.machine.remove_breakpoint(address);
        Ok(true)
    }
}

impl HwWatchpoint for Debuggee {
    fn add_hw_watchpoint(
        &mut self,
        at: u32,
        size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        if kind != WatchKind::Read {
            self.machine.add_watchpoint(at..at.saturating_add(size));
        }
        if kind != WatchKind::Write {
            self.machine.add_read_watchpoint(at..at.saturating_add(size));
        }
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        at: u32,
        size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        if kind != WatchKind::Read {
            self.machine.remove_watchpoint(at..at.saturating_add(size));
        }
        if kind != WatchKind::Write {
            self.machine.remove_read_watchpoint(at..at.saturating_add(size));
        }
        Ok(true)
    }
}

pub(crate) enum Sparc {}

impl Arch for Sparc {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RegisterFile(Vec<u32>);

impl Registers for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.0.get(PC).copied().unwrap_or(0)
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().flat_map(|value| value.to_be_bytes()).map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.0 = bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect();
        if bytes.len() == 4 * REGISTER_COUNT { Ok(()) } else { Err(()) }
    }
}
