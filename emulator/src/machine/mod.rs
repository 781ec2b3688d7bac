//! The machine as its users see it: made here, run in `run`, rewound in `travel`, and examined and
//! changed in `inspect`. What depends on the platform is in `linux` and `board`.

mod amend;
mod board;
mod detour;
mod inspect;
mod linux;
mod probes;
mod record;
mod run;
mod travel;

use std::cell::RefCell;
use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use crate::code::{Code, Text};
use crate::cpu::{Cpu, TrapSet};
use crate::history::History;
use crate::leon;
use crate::linux::{Host, MemoryMap};
use crate::memory::{AddressSpace, Hits, Memory, Watched};
use crate::platform::PlatformState;
use crate::recording::Launch;
use crate::translate::{Translation, Translator};
use crate::{Fault, Hardware, LoadError, Platform, Program, Signal, Stream};
use amend::Amendment;
pub use board::BoardStop;
pub use run::Observer;
pub use travel::SeekError;

/// A SPARC V8 processor on its platform.
pub struct Machine {
    launch: Arc<Launch>,
    cpu: Cpu,
    memory: Memory,
    platform: PlatformState,
    code: Code,
    translator: Translator,
    /// `None` in a fork, which can only replay.
    host: Option<Host>,
    /// Shared with the forks.
    history: Option<Arc<Mutex<History>>>,
    /// The generation of the history that the present state belongs to.
    generation: u64,
    /// The signal that has been reported, so that running on delivers it.
    reported_signal: Option<Signal>,
    /// On a board, what that signal stands for.
    board_stop: Option<BoardStop>,
    /// The traps that are reported although they are no faults.
    caught_traps: TrapSet,
    /// The watched accesses that ended the last run.
    last_hits: Hits,
    /// The clock at which a detour leaves the history.
    detour: Option<u64>,
    /// Set while [`Machine::amend`] is at work.
    amendment: Option<Amendment>,
    /// On a board, the stack pointers of the spilled windows, as far as they have been looked for.
    save_areas: RefCell<Vec<u32>>,
    interrupt: Arc<AtomicBool>,
}

/// How a program is started.
#[derive(Debug, Default)]
pub struct Options {
    /// The program's name, then its arguments.
    pub arguments: Vec<OsString>,
    /// Entries of the form `NAME=value`.
    pub environment: Vec<OsString>,
    /// Standard input, output and error.
    pub streams: [Stream; 3],
    /// Makes `isatty` true of captured streams, so that the C library writes each line at once.
    pub captures_as_terminal: bool,
    /// The only folder whose files the program may use.
    pub sandbox: Option<PathBuf>,
    /// Records the run in about this many bytes. Without it, there is no going back.
    pub history_budget: Option<usize>,
    /// Makes up the time, so that runs repeat: all clocks start here and gain 1 ms at each reading.
    /// The real-time timer then counts instructions, as the other timers do, and waits.
    pub staged_time: Option<std::time::Duration>,
    /// When code is translated to host code.
    pub translation: Translation,
    /// Setting it stops a run or a seek within milliseconds. The machine clears it as it stops.
    pub interrupt: Arc<AtomicBool>,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The next instruction has a breakpoint.
    Breakpoint,
    /// The last instruction accessed this watched byte; going backwards, the next one will. The
    /// next instruction may have a breakpoint too.
    Watchpoint { address: u32 },
    /// The clock reached the limit that was asked for.
    Reached,
    /// [`Options::interrupt`] was set.
    Interrupted,
    /// The program reads a captured input that is empty and not closed.
    NeedsInput,
    /// A signal is about to be delivered; running on does that. An instruction that faulted is
    /// at `pc`, and has had no effect. On a board it is a trap: see [`Machine::board_stop`].
    Signal(Fault),
    /// The program has ended with this code.
    Exited(u8),
    /// The signal had no handler. The state is still that in which it arose.
    Killed(Signal),
    /// There is no more history: before this moment, or for a fork or a replay, after it.
    HistoryEdge,
}

impl Machine {
    /// Loads `program` on the platform that it is linked for, ready to execute its first instruction.
    pub fn new(program: &Program, options: Options) -> Result<Machine, LoadError> {
        Machine::with_hardware(program, options, Hardware::default())
    }

    /// Like [`Machine::new`]. A board has no use for arguments, an environment or standard error.
    pub fn with_hardware(
        program: &Program,
        options: Options,
        hardware: Hardware,
    ) -> Result<Machine, LoadError> {
        let launch = Launch {
            platform: hardware.platform.unwrap_or(program.platform()),
            timer_seed: hardware.timer_seed,
            map: MemoryMap::for_host(),
            arguments: options.arguments.clone(),
            environment: options.environment.clone(),
        };
        let mut machine = Machine::boot(program, launch, &options)?;
        machine.host = Some(Host::new(options)?);
        Ok(machine)
    }

    /// A machine at the start of `program`, which has no host yet.
    fn boot(program: &Program, launch: Launch, options: &Options) -> Result<Machine, LoadError> {
        let (cpu, platform, mut memory, text) = match launch.platform {
            Platform::Linux => {
                let mut memory = new_memory(launch.map.address_space())?;
                let (cpu, process) = crate::linux::start(program, &launch, &mut memory)?;
                (cpu, PlatformState::Linux(Box::new(process)), memory, vec![program.text()])
            }
            Platform::Leon3 => {
                let mut memory = new_memory(leon::address_space())?;
                let (cpu, board) = leon::start(program, launch.timer_seed, &mut memory)?;
                (cpu, PlatformState::Leon3(Box::new(board)), memory, leon::text(program))
            }
        };
        let history =
            options.history_budget.map(|budget| History::new(budget, &cpu, &platform, &mut memory));
        let text = Text::default().with(&text).unwrap_or_default();
        Ok(Machine {
            history: history.map(|history| Arc::new(Mutex::new(history))),
            interrupt: options.interrupt.clone(),
            ..Machine::assemble(Arc::new(launch), cpu, platform, memory, text, options.translation)
        })
    }

    /// A machine with nothing attached.
    fn assemble(
        launch: Arc<Launch>,
        cpu: Cpu,
        platform: PlatformState,
        memory: Memory,
        text: Text,
        policy: Translation,
    ) -> Machine {
        let code = Code::new(text);
        Machine {
            translator: Translator::new(policy, cpu.is_bare, &code),
            launch,
            cpu,
            memory,
            platform,
            code,
            host: None,
            history: None,
            generation: 0,
            reported_signal: None,
            board_stop: None,
            caught_traps: TrapSet::default(),
            last_hits: Hits::default(),
            detour: None,
            amendment: None,
            save_areas: RefCell::default(),
            interrupt: Arc::default(),
        }
    }

    /// A copy of the present state to experiment on, without history, breakpoints or watchpoints.
    /// Its standard output and error are captured, and it has no input. Every system call that
    /// would reach the host fails, and its timers are stopped. Making it copies the memory in use.
    pub fn scratch(&self) -> Result<Machine, LoadError> {
        let mut memory = new_memory(self.memory.space().clone())?;
        self.memory.copy_to(&mut memory);
        let streams = [Stream::Null, Stream::Captured, Stream::Captured];
        let mut host =
            Host::new(Options { streams, captures_as_terminal: true, ..Options::default() })?;
        host.is_cut_off = true;
        let mut scratch = Machine { host: Some(host), ..self.sibling(memory) };
        scratch.platform.stop_timers(self.cpu.clock);
        Ok(scratch)
    }

    /// A machine with the same processor and platform, and nothing attached.
    fn sibling(&self, memory: Memory) -> Machine {
        let (text, policy) = (self.code.text().clone(), self.translator.policy);
        Machine {
            generation: self.generation,
            interrupt: self.interrupt.clone(),
            ..Machine::assemble(
                self.launch.clone(),
                self.cpu.clone(),
                self.platform.clone(),
                memory,
                text,
                policy,
            )
        }
    }

    /// Makes runs stop before the instruction at `address`, unless it is annulled.
    pub fn add_breakpoint(&mut self, address: u32) {
        self.code.set_breakpoint(address, true);
    }

    /// Breakpoints are a set: one removal undoes any number of additions.
    pub fn remove_breakpoint(&mut self, address: u32) {
        self.code.set_breakpoint(address, false);
    }

    /// Removes them all.
    pub fn clear_breakpoints(&mut self) {
        self.code.breakpoints().into_iter().for_each(|address| self.remove_breakpoint(address));
    }

    /// Whether one is set at `address`.
    pub fn is_breakpoint(&self, address: u32) -> bool {
        self.code.is_breakpoint(address)
    }

    /// Makes runs stop after any write to `addresses`, whether or not it changes them.
    pub fn add_watchpoint(&mut self, addresses: Range<u32>) {
        self.change_watched(|watched| watched.writes.push(addresses));
    }

    /// Undoes one addition of exactly this range.
    pub fn remove_watchpoint(&mut self, addresses: Range<u32>) {
        self.change_watched(|watched| remove_one(&mut watched.writes, &addresses));
    }

    /// Makes runs stop after a load, or a system call, that reads from `addresses`. Fetching an
    /// instruction and filling a window do not count.
    pub fn add_read_watchpoint(&mut self, addresses: Range<u32>) {
        self.change_watched(|watched| watched.reads.push(addresses));
    }

    /// Undoes one addition of exactly this range.
    pub fn remove_read_watchpoint(&mut self, addresses: Range<u32>) {
        self.change_watched(|watched| remove_one(&mut watched.reads, &addresses));
    }

    /// Removes them all, of both kinds.
    pub fn clear_watchpoints(&mut self) {
        self.memory.set_watched(Watched::default());
    }

    /// The first watched byte that the last instruction read, if a forward run ended for that.
    pub fn watched_read(&self) -> Option<u32> {
        self.last_hits.read
    }

    /// The first watched byte that the last instruction wrote, if a forward run ended for that.
    pub fn watched_write(&self) -> Option<u32> {
        self.last_hits.write
    }

    fn change_watched(&mut self, change: impl FnOnce(&mut Watched)) {
        let mut watched = self.memory.watched().clone();
        change(&mut watched);
        self.memory.set_watched(watched);
    }

    /// What the program has written to its captured streams since the last call. A replay writes
    /// nothing.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.take_output_with_errors().0
    }

    /// As [`Machine::take_output`], with the parts of it that were written to standard error.
    pub fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<Range<usize>>) {
        let Some(Host { captured, .. }) = &mut self.host else { return Default::default() };
        (std::mem::take(&mut captured.output), std::mem::take(&mut captured.errors))
    }

    /// Appends to a captured standard input.
    pub fn feed_input(&mut self, bytes: &[u8]) {
        if let Some(host) = &mut self.host {
            host.captured.input.extend(bytes);
        }
    }

    /// Ends a captured standard input after what has been fed.
    pub fn close_input(&mut self) {
        if let Some(host) = &mut self.host {
            host.captured.is_input_closed = true;
        }
    }
}

fn remove_one(ranges: &mut Vec<Range<u32>>, range: &Range<u32>) {
    if let Some(index) = ranges.iter().position(|other| other == range) {
        ranges.remove(index);
    }
}

fn new_memory(space: AddressSpace) -> Result<Memory, LoadError> {
    Memory::new(space).map_err(|error| {
        LoadError(format!("cannot reserve address space for the program: {error}"))
    })
}
