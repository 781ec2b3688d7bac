//! A target behind a gdb server: QEMU, `doc-run --gdb`, or the probe of a board.
//!
//! It has no recording, and every question costs a round trip. Registers are read once at each halt,
//! and all else when it is first needed. Nothing is asked while the program runs.

mod breakpoints;
mod image;
mod link;
mod memory;
mod packet;
mod registers;
mod run;
mod signals;

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use doc_emulator::{BadAddress, Signal, SignalFrame, SignalStep, Stop};
use doc_sparc::{FReg, Reg, StateRegister};

use super::Target;
use crate::error::fail;
use crate::program::Sections;
use crate::{Error, Result};
use link::Link;
use packet::{from_hex, is_error, number, to_hex};
use registers::{Callers, FLOATS, FSR, NPC, PC, PSR, Registers, TBR, WIM, Y};
use run::Status;

/// What is assumed of a server that does not tell how long a packet may be.
const USUAL_PACKET_SIZE: usize = 400;
/// What the longest request takes besides its data.
const HEADER_SIZE: usize = 32;
/// The bytes of memory in one packet. More could take a serial line longer than the time limit.
const TRANSFER_SIZES: Range<usize> = 16..2048;
/// How long a running target is given to halt, when the debugger leaves it unasked.
const PARTING_WAIT: Duration = Duration::from_millis(500);
/// The most that one `monitor` command may write.
const MOST_MONITOR_OUTPUT: usize = 1 << 20;
const PSR_CODES_SHIFT: u32 = 20;

pub(crate) struct Remote {
    link: RefCell<Link>,
    /// Whether the connection outlasts the program, and can start it again.
    is_extended: bool,
    /// Whether the program ran before we came, and so should outlast the connection.
    is_attached: bool,
    is_qemu: bool,
    /// Whether it takes `vCont`. Some take a signal in no other way.
    has_vcont: bool,
    /// Whether it is a whole processor with devices, and not a Linux process.
    is_bare_metal: bool,
    /// How many bytes of memory one packet carries.
    transfer_size: usize,
    /// Each is cleared once the server is seen to lack the packet.
    writes_binary: bool,
    computes_checksums: bool,
    /// Whether the server shows the processor's windows on the stack, once that is known.
    mirrors_windows: Cell<Option<bool>>,

    state: State,
    clock: u64,
    previous_pc: Option<u32>,
    signal_step: Option<SignalStep>,
    /// The signal that running on delivers.
    signal: Option<Signal>,
    interrupted: Vec<run::Interrupted>,
    registers: Registers,
    callers: RefCell<Callers>,
    lines: RefCell<memory::Lines>,
    exact_reads: RefCell<memory::ExactReads>,
    image: image::Image,
    breakpoints: breakpoints::Breakpoints,
    output: Vec<u8>,
    /// Set for the user's Ctrl-C.
    interrupt: Arc<AtomicBool>,
}

enum State {
    Halted,
    Running(run::Resumption),
    /// There is no program: it has ended like this, or has been left.
    Ended(Stop),
}

/// How a server is connected to.
pub(crate) struct Connection<'a> {
    pub address: &'a str,
    pub is_extended: bool,
    /// For the connection to be made, and for each reply.
    pub timeout: Duration,
    pub sections: Arc<Sections>,
    /// Whether the executable is for a board.
    pub is_firmware: bool,
    pub interrupt: Arc<AtomicBool>,
}

impl Remote {
    /// Connects, and learns what the server can do and where its program stands.
    pub(crate) fn connect(connection: Connection) -> Result<Remote> {
        link::check_address(connection.address)?;
        let mut link = Link::open(connection.address, connection.timeout)?;
        // Some servers take no empty list of our features.
        let supported = link.request("qSupported:multiprocess-")?;
        let features = || supported.split(|&it| it == b';');
        if features().any(|it| it == b"QStartNoAckMode+") {
            link.has_acks = link.command("QStartNoAckMode")? != Some(true);
        }
        if connection.is_extended && link.command("!")? != Some(true) {
            fail!("the server at {} has no extended mode; use `target remote`", link.address);
        }
        let packet_size = features().find_map(|it| number(it.strip_prefix(b"PacketSize=")?));
        let packet_size = packet_size.map_or(USUAL_PACKET_SIZE, |it| it as usize);
        // In hex, and at worst in binary too, a byte takes two characters.
        let transfer_size = (packet_size.saturating_sub(HEADER_SIZE) / 2) & !15;
        let mut remote = Remote {
            is_extended: connection.is_extended,
            is_attached: link.request("qAttached")? != b"0",
            is_qemu: link.request("qqemu.sstepbits")?.starts_with(b"ENABLE="),
            has_vcont: link.request("vCont?")?.starts_with(b"vCont;"),
            is_bare_metal: connection.is_firmware,
            transfer_size: transfer_size.clamp(TRANSFER_SIZES.start, TRANSFER_SIZES.end),
            writes_binary: true,
            computes_checksums: true,
            mirrors_windows: Cell::new(None),
            link: RefCell::new(link),
            state: State::Ended(Stop::Exited(0)),
            clock: 0,
            previous_pc: None,
            signal_step: None,
            signal: None,
            interrupted: Vec::new(),
            registers: Registers::default(),
            callers: RefCell::default(),
            lines: RefCell::default(),
            exact_reads: RefCell::default(),
            image: image::Image::new(connection.sections),
            breakpoints: Default::default(),
            output: Vec::new(),
            interrupt: connection.interrupt,
        };
        let reply = remote.link.get_mut().request("?")?;
        remote.begin_run(&reply)?;
        if !remote.is_connected() {
            fail!(
                "the server at {} has no program; try `target extended-remote`",
                remote.address()
            );
        }
        Ok(remote)
    }

    pub(crate) fn address(&self) -> String {
        self.link.borrow().address.clone()
    }

    pub(crate) fn is_extended(&self) -> bool {
        self.is_extended
    }

    /// Whether there is a program on it, halted or running.
    pub(crate) fn has_program(&self) -> bool {
        !matches!(self.state, State::Ended(_))
    }

    /// Whether the server is still there. Unless it is extended, it leaves with its program.
    pub(crate) fn is_connected(&self) -> bool {
        self.is_extended || self.has_program()
    }

    /// Why the connection cannot be used any more, if it has failed.
    pub(crate) fn failure(&self) -> Option<Error> {
        self.link.borrow().failure.clone().filter(|_| self.is_connected())
    }

    pub(crate) fn set_timeout(&mut self, timeout: Duration) {
        self.link.get_mut().timeout = timeout;
    }

    /// Makes no breakpoint wanted, for a debugger that starts counting them anew.
    pub(crate) fn clear_breakpoints(&mut self) {
        self.breakpoints.clear();
    }

    /// Has the server carry out a command of its own, and gives what that writes.
    pub(crate) fn monitor(&mut self, command: &str) -> Result<Vec<u8>> {
        if self.has_program() {
            self.require_halted()?;
            // The command may reset the board, or load other code.
            self.remove_all_breakpoints()?;
            self.image.forget_comparison();
        }
        let (link, mut output) = (self.link.get_mut(), Vec::new());
        link.send(format!("qRcmd,{}", to_hex(command.as_bytes())))?;
        loop {
            let reply = link.reply()?;
            match &reply[..] {
                b"OK" => break,
                b"" => fail!("the server takes no `monitor` commands"),
                _ if is_error(&reply) => {
                    self.output.extend(output);
                    fail!("the server could not carry out the command");
                }
                _ if output.len() > MOST_MONITOR_OUTPUT
                    || self.interrupt.swap(false, Ordering::Relaxed) =>
                {
                    return Err(link.fail("is given up: the `monitor` command does not end"));
                }
                [b'O', text @ ..] if let Some(text) = from_hex(text) => output.extend(text),
                last => {
                    output.extend(from_hex(last).ok_or_else(|| link.garbled(last))?);
                    break;
                }
            }
        }
        if self.has_program() {
            let before = self.registers.clone();
            self.refresh()?;
            if !self.registers.is_same_state(&before) {
                self.forget_run();
            }
        }
        Ok(output)
    }

    /// Has an extended server start its program afresh, halted before the first instruction.
    pub(crate) fn restart(&mut self, arguments: &[OsString]) -> Result<()> {
        if self.has_program() {
            self.require_halted()?;
            self.remove_all_breakpoints()?;
        }
        let link = self.link.get_mut();
        // An empty name stands for the program that the server was started with.
        let words = arguments.iter().map(|it| format!(";{}", to_hex(it.as_encoded_bytes())));
        let mut reply = link.request(format!("vRun;{}", words.collect::<String>()))?;
        if reply.is_empty() {
            // This older request has no reply, but for the empty one of a server that lacks it.
            link.send("R00")?;
            reply = link.request_past_refusal("?")?.unwrap_or_default();
        }
        if reply.is_empty() || is_error(&reply) {
            fail!(
                "the server cannot start the program afresh; on a board, `load` and `continue` do"
            );
        }
        self.begin_run(&reply)
    }

    /// Ends the program. An extended server stays.
    pub(crate) fn kill(&mut self) -> Result<()> {
        self.halt_for_parting()?;
        let link = self.link.get_mut();
        // The server may be gone before it answers either request.
        if matches!(link.command("vKill;1"), Ok(None | Some(false))) {
            _ = link.send("k");
        }
        self.state = State::Ended(Stop::Killed(Signal::KILL));
        self.breakpoints = Default::default();
        Ok(())
    }

    /// Takes out the breakpoints and leaves the program: running on, or else as it stands.
    pub(crate) fn leave(&mut self, runs_on: bool) -> Result<()> {
        self.halt_for_parting()?;
        if self.has_program() {
            self.remove_all_breakpoints()?;
            if runs_on && self.link.get_mut().command("D")? != Some(true) {
                fail!("the server cannot detach; `disconnect` leaves the program halted");
            }
        }
        self.state = State::Ended(Stop::Exited(0));
        Ok(())
    }

    /// Halts a running program, since a server takes no request until then.
    fn halt_for_parting(&mut self) -> Result<()> {
        if let State::Running(_) = self.state {
            self.link.get_mut().interrupt()?;
            let status = self.wait_for_status(PARTING_WAIT)?;
            let unheeded = || self.link.get_mut().fail("is given up: the target does not halt");
            let status = status.ok_or_else(unheeded)?;
            self.take_status(status)?;
        }
        Ok(())
    }

    /// Takes up a program of which only this stop reply is known.
    fn begin_run(&mut self, reply: &[u8]) -> Result<()> {
        let status = Status::parse(reply).ok_or_else(|| self.link.get_mut().garbled(reply))?;
        self.forget_run();
        self.take_status(status).map(drop)
    }

    /// Drops what was known of how the program came to where it is.
    fn forget_run(&mut self) {
        (self.previous_pc, self.signal_step, self.signal) = (None, None, None);
        self.interrupted.clear();
        self.clock += 2;
    }

    /// Reads the registers, and drops all else that was read.
    fn refresh(&mut self) -> Result<()> {
        self.forget_memory();
        self.registers = Registers::read(self.link.get_mut())?;
        self.is_bare_metal |= self.registers.shows_bare_metal();
        Ok(())
    }

    fn forget_memory(&mut self) {
        self.lines.get_mut().clear();
        self.forget_devices();
        *self.callers.get_mut() = Callers::Unread;
    }

    fn require_halted(&self) -> Result<()> {
        match self.state {
            _ if let Some(failure) = self.failure() => Err(failure),
            State::Halted => Ok(()),
            State::Running(_) => fail!("the target is running"),
            State::Ended(_) => fail!("the target has no program"),
        }
    }

    /// Gives up a long `task` if the user has pressed Ctrl-C.
    fn check_interrupt(&self, task: &str) -> Result<()> {
        if self.interrupt.swap(false, Ordering::Relaxed) {
            fail!("{task} was interrupted");
        }
        Ok(())
    }
}

/// As gdb does when it quits: a program that the server started for us is ended, and any other runs on.
impl Drop for Remote {
    fn drop(&mut self) {
        // There is nobody left to tell if this fails.
        if self.has_program() {
            _ = if self.is_attached { self.leave(true) } else { self.kill() };
        }
    }
}

impl Target for Remote {
    fn state_register(&self, register: StateRegister) -> Option<u32> {
        let number = match register {
            StateRegister::Psr => PSR,
            StateRegister::Wim => WIM,
            StateRegister::Tbr => TBR,
            _ => return None,
        };
        self.registers.find(number).filter(|_| self.is_bare_metal)
    }

    fn remote(&self) -> Option<&Remote> {
        Some(self)
    }

    fn remote_mut(&mut self) -> Option<&mut Remote> {
        Some(self)
    }

    fn into_remote(self: Box<Self>) -> Option<Remote> {
        Some(*self)
    }

    fn clock(&self) -> u64 {
        self.clock
    }

    fn pc(&self) -> u32 {
        self.registers.get(PC)
    }

    fn next_pc(&self) -> u32 {
        self.registers.get(NPC)
    }

    fn previous_pc(&self) -> Option<u32> {
        self.previous_pc
    }

    fn register(&self, register: Reg) -> u32 {
        self.registers.integer(register)
    }

    fn window_register(&self, depth: usize, register: Reg) -> Option<u32> {
        match (depth, register.0) {
            (0, _) | (_, 0..8) => Some(self.register(register)),
            // A window's outs are its callee's ins.
            (_, number @ 8..16) => self.window_register(depth - 1, Reg(number + 16)),
            _ => self.caller_register(depth, register),
        }
    }

    fn hides_callers(&self) -> bool {
        self.read_callers().is_some_and(|it| matches!(*it, Callers::Hidden))
    }

    fn float_register(&self, register: FReg) -> Option<u32> {
        self.registers.find(FLOATS + usize::from(register.0))
    }

    fn float_state(&self) -> u32 {
        self.registers.get(FSR)
    }

    fn y(&self) -> u32 {
        self.registers.get(Y)
    }

    fn condition_codes(&self) -> u8 {
        (self.registers.get(PSR) >> PSR_CODES_SHIFT) as u8 & 0xf
    }

    fn set_register(&mut self, register: Reg, value: u32) -> Result<()> {
        self.write_register(register.0.into(), value)
    }

    fn read_memory(&self, address: u32, buffer: &mut [u8]) -> Result<(), BadAddress> {
        self.read(address, buffer).map(|()| self.breakpoints.hide_patches(address, buffer))
    }

    fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), BadAddress> {
        self.write(address, bytes)
    }

    /// The debugger looks at code all the time, and by itself. So that comes from the executable
    /// wherever it can, and never from a device.
    fn word(&self, address: u32) -> Option<u32> {
        let mut bytes = [0; 4];
        match self.image.bytes(address, 4) {
            Some(own) => bytes.copy_from_slice(own),
            None if self.is_ram(address) || self.image.has(address) => {
                self.read_memory(address, &mut bytes).ok()?
            }
            None => return None,
        }
        Some(u32::from_be_bytes(bytes))
    }

    fn add_breakpoint(&mut self, address: u32) {
        self.breakpoints.set(address, true);
    }

    fn remove_breakpoint(&mut self, address: u32) {
        self.breakpoints.set(address, false);
    }

    fn plant_breakpoints(&mut self) -> Result<()> {
        self.update_breakpoints()
    }

    fn run_until(&mut self, clock: u64) -> Stop {
        // A failure stays with the link, where the session finds it.
        self.run(clock == self.clock + 1).ok().flatten().unwrap_or(Stop::Reached)
    }

    fn is_running(&self) -> bool {
        matches!(self.state, State::Running(_))
    }

    fn reported_signal(&self) -> Option<Signal> {
        self.signal
    }

    fn send_signal(&mut self, signal: Signal) {
        self.signal = Some(signal);
    }

    fn discard_signal(&mut self) {
        if self.signal.take().is_some() {
            self.interrupted.pop();
        }
    }

    fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame> {
        if self.is_bare_metal {
            return None;
        }
        SignalFrame::read(address, stack_pointer, |it| self.word(it))
    }

    fn last_signal_step(&self) -> Option<SignalStep> {
        self.signal_step
    }

    fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<Range<usize>>) {
        (std::mem::take(&mut self.output), Vec::new())
    }
}
