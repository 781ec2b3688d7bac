//! What can go wrong in a program, and the signal that it brings.

use std::fmt;

/// A signal, numbered as on SPARC Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub(crate) u8);

/// A signal, and what brought it about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// What the program gets.
    pub signal: Signal,
    /// Finer than the signal.
    pub cause: Cause,
    /// The address that could not be used, if the fault is about one.
    pub address: Option<u32>,
}

/// Why a signal arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A load from an unmapped or protected page.
    BadRead,
    /// A store to an unmapped or read-only page.
    BadWrite,
    /// `pc` is on a page that is not executable.
    BadJump,
    /// An access just below the stack.
    StackOverflow,
    /// The address is no multiple of the size.
    Misaligned,
    /// Of integers; floating-point division gives an infinity.
    DivisionByZero,
    /// An exception whose trap the program enabled in `%fsr`.
    FloatException,
    /// From `taddcctv` or `tsubcctv`.
    TagOverflow,
    /// Also a privileged one, or a trap that Linux does not know.
    IllegalInstruction,
    /// The instruction `ta 1`.
    BreakpointTrap,
    /// No instruction failed: a system call sent it, as `abort` does, or a timer, or a user.
    Sent,
}

const NAMES: &str = "SIGHUP SIGINT SIGQUIT SIGILL SIGTRAP SIGABRT SIGEMT SIGFPE SIGKILL SIGBUS \
    SIGSEGV SIGSYS SIGPIPE SIGALRM SIGTERM SIGURG SIGSTOP SIGTSTP SIGCONT SIGCHLD SIGTTIN SIGTTOU \
    SIGIO SIGXCPU SIGXFSZ SIGVTALRM SIGPROF SIGWINCH SIGPWR SIGUSR1 SIGUSR2";

impl Signal {
    pub const ILL: Signal = Signal(4);
    pub const TRAP: Signal = Signal(5);
    pub const ABRT: Signal = Signal(6);
    pub const EMT: Signal = Signal(7);
    pub const FPE: Signal = Signal(8);
    pub const KILL: Signal = Signal(9);
    pub const BUS: Signal = Signal(10);
    pub const SEGV: Signal = Signal(11);
    pub const PIPE: Signal = Signal(13);
    pub const ALRM: Signal = Signal(14);
    pub const VTALRM: Signal = Signal(26);
    pub const PROF: Signal = Signal(27);

    /// The signal with this number in the program, from 1 to 64.
    pub fn from_number(number: u8) -> Option<Signal> {
        (1..=64).contains(&number).then_some(Signal(number))
    }

    /// Its number in the program, from 1 to 64.
    pub fn number(self) -> u8 {
        self.0
    }

    /// Such as `SIGSEGV`. The real-time signals share one name.
    pub fn name(self) -> &'static str {
        NAMES.split(' ').nth(usize::from(self.0) - 1).unwrap_or("SIGRT")
    }

    /// What a shell on this host reports for a process that the signal killed.
    pub fn exit_code(self) -> u8 {
        128 + self.name().parse::<nix::sys::signal::Signal>().map_or(self.0, |host| host as u8)
    }
}

impl Fault {
    pub(crate) fn at(cause: Cause, address: u32) -> Fault {
        Fault { address: Some(address), ..cause.into() }
    }

    pub(crate) fn sent(signal: Signal) -> Fault {
        Fault { signal, cause: Cause::Sent, address: None }
    }
}

impl From<Cause> for Fault {
    fn from(cause: Cause) -> Fault {
        use Cause::*;
        let signal = match cause {
            BadRead | BadWrite | BadJump | StackOverflow => Signal::SEGV,
            Misaligned => Signal::BUS,
            DivisionByZero | FloatException => Signal::FPE,
            TagOverflow => Signal::EMT,
            IllegalInstruction => Signal::ILL,
            BreakpointTrap => Signal::TRAP,
            Sent => Signal::ABRT,
        };
        Fault { signal, cause, address: None }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Says what happened, without the signal's name: `cannot read address 0x0`.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.cause {
            Cause::BadRead => "cannot read",
            Cause::BadWrite => "cannot write to",
            Cause::BadJump => "no code at",
            Cause::StackOverflow => "stack overflow at",
            Cause::Misaligned => "misaligned",
            Cause::DivisionByZero => "integer division by zero",
            Cause::FloatException => "floating-point exception",
            Cause::TagOverflow => "tag overflow",
            Cause::IllegalInstruction => "illegal instruction",
            Cause::BreakpointTrap => "breakpoint trap",
            Cause::Sent if self.signal == Signal::ABRT => "aborted",
            Cause::Sent if self.signal == Signal::PIPE => "broken pipe",
            Cause::Sent if self.signal == Signal::ALRM => "alarm clock",
            Cause::Sent if self.signal == Signal::VTALRM => "virtual timer expired",
            Cause::Sent if self.signal == Signal::PROF => "profiling timer expired",
            Cause::Sent => "sent by the program",
        })?;
        self.address.map_or(Ok(()), |address| write!(f, " address {address:#x}"))
    }
}
