//! The engine: one program, its breakpoints and its run. All fronts share it.
//!
//! Nothing here prints or blocks for long. To run the program, call [`Session::resume`] and then
//! [`Session::poll`] until that gives a [`StopReport`].

mod assignments;
mod breakpoints;
mod call;
mod change;
mod checkpoints;
mod condition;
mod coverage;
mod filter;
mod firmware;
mod flow;
mod frames;
mod inspect;
mod last;
mod lineage;
mod locations;
mod machine;
mod recording;
mod remote;
mod report;
mod returned;
mod reverse;
mod run;
mod signals;
mod skips;
mod sources;
mod unwritten;
mod view;
mod watch;

use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use doc_emulator::{Hardware, Machine, Options, Stream};

use crate::Result;
use crate::error::fail;
use crate::gauge::Gauge;
use crate::process::{Frame, ProbeUse, Process};
use crate::program::Program;
pub(crate) use assignments::Horizon;
pub use breakpoints::{Breakpoint, BreakpointKind};
pub(crate) use breakpoints::{Catch, system_call_named, traps_named};
pub(crate) use coverage::FileCoverage;
pub use frames::FrameInfo;
pub use inspect::Display;
pub(crate) use last::LAST;
pub use machine::InstructionInfo;
pub(crate) use remote::Parting;
pub use report::{Change, Reason, StopReport};
pub use run::{Motion, Progress};
pub(crate) use signals::{Handling, all_signals, signal_name, signal_named};
pub use sources::SourceText;
pub use view::Shown;
pub(crate) use view::{UserValues, View};
pub(crate) use watch::Trigger;

/// A debugging session.
pub struct Session {
    /// How the program is started by the next [`Session::start`].
    pub launch: Launch,
    /// What `set` changes.
    pub settings: Settings,
    hardware: Hardware,
    program: Arc<Program>,
    process: Process,
    has_started: bool,
    /// Some run has reported a stop.
    has_stopped: bool,
    /// The level of the frame in which names are looked up.
    selected: usize,
    breakpoints: breakpoints::Breakpoints,
    checkpoints: checkpoints::Checkpoints,
    handlings: signals::Handlings,
    skips: skips::Skips,
    activity: Option<run::Activity>,
    carryover: run::Carryover,
    pub(crate) probe_use: ProbeUse,
    delegated: filter::Delegated,
    drowsiness: watch::Drowsiness,
    trail: Option<last::Trail>,
    /// Whether the source pane has the count of each line.
    pub(crate) shows_coverage: bool,
    pub(crate) gauge: Gauge,
    displays: Vec<Display>,
    values: view::UserValues,
    sources: sources::Sources,
    /// What `dprintf` has printed, among the program's own output.
    output: Vec<u8>,
    /// The parts of `output` that were written to standard error.
    errors: Vec<std::ops::Range<usize>>,
    /// While this is `Some`, what `dprintf` prints goes here instead, for a log or a pipe.
    pub(crate) diverted_prints: Option<String>,
    interrupt: Arc<AtomicBool>,
    remote_timeout: std::time::Duration,
    /// Where the last remote program was left.
    left_at: Option<remote::Standing>,
}

/// The program's arguments and standard streams.
#[derive(Clone, Debug, Default)]
pub struct Launch {
    /// Without the program's name.
    pub arguments: Vec<OsString>,
    /// Its environment, as `NAME=VALUE`.
    pub environment: Vec<OsString>,
    /// Where its streams go unless they are redirected.
    pub streams: Streams,
    /// Files for standard input, output and error.
    pub redirections: [Option<Redirection>; 3],
}

/// A file in place of a standard stream.
#[derive(Clone, Debug)]
pub struct Redirection {
    /// The file.
    pub path: PathBuf,
    /// Whether output is added to its end.
    pub append: bool,
}

/// What the program's standard streams are connected to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Streams {
    /// Input is empty, and output is kept for [`Session::take_output`].
    #[default]
    Captured,
    /// As `Captured`, but input comes from [`Session::feed_input`].
    Interactive,
    /// Input is empty, and output goes where the debugger's does.
    SharedOutput,
    /// All three are the debugger's own.
    Shared,
}

/// What the user can change with `set`.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Whether values that the machine no longer holds are recovered by replay.
    pub history: bool,
    /// How many bytes the next run's recording may take.
    pub history_budget: usize,
    /// Whether stepping stops in the C library.
    pub step_into_library: bool,
}

impl Session {
    /// In place of a frame's level: the scope in which only globals have names.
    pub(crate) const GLOBAL_SCOPE: usize = usize::MAX;

    /// A session in which the program has not started.
    pub fn new(program: Program, launch: Launch) -> Result<Session> {
        let process = Session::idle_process(Arc::new(program))?;
        Ok(Session { launch, has_started: false, ..Session::attach(process) })
    }

    /// Stands in until the program is started, so that its initial data can be read.
    fn idle_process(program: Arc<Program>) -> Result<Process> {
        let options = Options { history_budget: None, ..Options::default() };
        let mut machine =
            Machine::new(&program.image, options).map_err(|error| error.to_string())?;
        // Firmware copies these from ROM as it starts. Before a run, variables show their first values.
        for section in program.sections.all.iter().filter(|it| it.address != it.load_address) {
            _ = machine.write_memory(section.address, &section.bytes);
        }
        Ok(Process::new(program, machine))
    }

    /// A session on a run that has started already.
    pub(crate) fn attach(process: Process) -> Session {
        Session {
            launch: Launch::default(),
            settings: Settings { history: true, history_budget: 1 << 30, step_into_library: false },
            hardware: Hardware::default(),
            program: Arc::clone(&process.program),
            gauge: process.gauge.clone(),
            process,
            has_started: true,
            has_stopped: false,
            selected: 0,
            breakpoints: Default::default(),
            checkpoints: Default::default(),
            handlings: Default::default(),
            skips: Default::default(),
            activity: None,
            carryover: Default::default(),
            probe_use: ProbeUse::default(),
            delegated: Default::default(),
            drowsiness: Default::default(),
            trail: None,
            shows_coverage: false,
            displays: Vec::new(),
            values: Default::default(),
            sources: Default::default(),
            output: Vec::new(),
            errors: Vec::new(),
            diverted_prints: None,
            interrupt: Arc::default(),
            remote_timeout: remote::USUAL_TIMEOUT,
            left_at: None,
        }
    }

    /// The executable's debug information.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Starts the program afresh, and leaves it before its first instruction.
    pub fn start(&mut self) -> Result<()> {
        let name = self.program.path.clone().into_os_string();
        let options = Options {
            arguments: [name].into_iter().chain(self.launch.arguments.iter().cloned()).collect(),
            environment: self.launch.environment.clone(),
            streams: [self.launch.stream(0)?, self.launch.stream(1)?, self.launch.stream(2)?],
            history_budget: Some(self.settings.history_budget),
            interrupt: Arc::clone(&self.interrupt),
            // So that the C library hands over each line as it is finished.
            captures_as_terminal: true,
            ..Options::default()
        };
        let machine = match self.program.recording.clone() {
            Some(recording) => self.replay_machine(&recording, options)?,
            None => Machine::with_hardware(&self.program.image, options, self.hardware)
                .map_err(|it| it.to_string())?,
        };
        self.kill();
        self.process = Process::new(Arc::clone(&self.program), machine);
        self.process.gauge = self.gauge.clone();
        self.has_started = true;
        self.breakpoints.start_afresh(&mut self.process);
        Ok(())
    }

    /// Abandons the run, and its history. A remote program is left as gdb leaves it on quitting: it
    /// is ended if the server has started it, and otherwise runs on.
    pub fn kill(&mut self) {
        drop(self.take_remote());
        self.abandon_run();
    }

    fn abandon_run(&mut self) {
        self.collect_output();
        (self.has_started, self.selected, self.activity) = (false, 0, None);
        (self.carryover, self.checkpoints, self.trail) = Default::default();
        self.breakpoints.heed_all();
    }

    /// Whether the program has started, even if it has ended since.
    pub(crate) fn has_started(&self) -> bool {
        self.has_started
    }

    /// Whether the program has started and not ended.
    pub fn is_live(&self) -> bool {
        self.has_started && !self.process.has_ended()
    }

    /// How many instructions lie before the present, and the first and last such counts that can
    /// be gone back or forward to. `None` before the program starts, and without a recording.
    pub fn time(&self) -> Option<(u64, std::ops::RangeInclusive<u64>)> {
        let machine = self.process.target.recording().filter(|_| self.has_started)?;
        Some((machine.clock(), self.process.history()))
    }

    /// Set this, from any thread or a signal handler, to stop the program soon.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.interrupt)
    }

    /// What the program and `dprintf` have written since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.take_output_with_errors().0
    }

    /// As [`Session::take_output`], with the parts of it that were written to standard error.
    pub(crate) fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<std::ops::Range<usize>>) {
        self.collect_output();
        (std::mem::take(&mut self.output), std::mem::take(&mut self.errors))
    }

    /// Adds to the program's input under [`Streams::Interactive`]; `None` ends it.
    pub fn feed_input(&mut self, input: Option<&[u8]>) {
        let Some(machine) = self.process.target.recording_mut() else { return };
        match input {
            Some(bytes) => machine.feed_input(bytes),
            None => machine.close_input(),
        }
    }

    /// Sets how many bytes the recording may take, in this run and later ones.
    pub(crate) fn set_history_budget(&mut self, bytes: usize) {
        self.settings.history_budget = bytes;
        if let Some(machine) = self.process.target.recording_mut() {
            machine.set_history_budget(bytes);
        }
    }

    /// The level of the selected frame; 0 is the innermost.
    pub fn selected_frame(&self) -> usize {
        self.selected
    }

    /// Selects the frame in which commands look up names.
    pub fn select_frame(&mut self, level: usize) -> Result<FrameInfo> {
        self.frame_at(level)?;
        self.selected = level;
        self.frame(level)
    }

    pub(crate) fn frame_at(&mut self, level: usize) -> Result<Frame> {
        self.require_live()?;
        let frame = self.process.frame(level);
        frame.ok_or_else(|| format!("there is no frame {level}").into())
    }

    /// Where a frame is in its function's tables.
    pub(crate) fn position_of(&mut self, frame: Frame) -> Option<doc_rangefmt::Position> {
        Some(self.process.activation(frame.activation)?.position)
    }

    /// The view from a frame; of the globals alone if the program is not running.
    pub(crate) fn view(&mut self, level: usize) -> View<'_> {
        if level == Session::GLOBAL_SCOPE {
            return self.view(0).naming(None);
        }
        self.process.allow_history(self.settings.history);
        self.remote().into_iter().for_each(|it| it.forget_devices());
        self.process.use_probes(self.probe_use);
        let frame = self.frame_at(level).ok();
        View::new(&mut self.process, &mut self.values, frame)
    }

    /// For the audit, which compares processes. Fronts and commands ask the session instead.
    pub(crate) fn process(&mut self) -> &mut Process {
        &mut self.process
    }

    pub(crate) fn require_live(&self) -> Result<()> {
        match (self.has_started, self.process.has_ended()) {
            (false, _) => fail!("the program is not running; start it with `run`"),
            (_, true) if !self.process.is_recorded() => fail!("the remote program has ended"),
            (_, true) => {
                fail!("the program has ended; `run` it again, or go back with `reverse-step`")
            }
            _ => self.remote().and_then(|it| it.failure()).map_or(Ok(()), Err),
        }
    }

    fn take_interrupt(&mut self) -> bool {
        // A target that runs by itself sees the flag, and has to halt first.
        if self.process.target.is_running() {
            return false;
        }
        self.interrupt.swap(false, Ordering::Relaxed)
            | std::mem::take(&mut self.process.was_interrupted)
    }

    fn collect_output(&mut self) {
        let (output, errors) = self.process.target.take_output_with_errors();
        let before = self.output.len();
        self.errors.extend(errors.into_iter().map(|it| before + it.start..before + it.end));
        self.output.extend(output);
        self.output.append(&mut self.process.call_output);
    }
}

impl Launch {
    /// No arguments, and the debugger's own environment.
    pub fn inheriting_environment() -> Launch {
        let entries = std::env::vars_os().map(|(name, value)| [name, value].join("=".as_ref()));
        Launch { environment: entries.collect(), ..Launch::default() }
    }

    fn stream(&self, descriptor: usize) -> Result<Stream> {
        let Some(Redirection { path, append }) = &self.redirections[descriptor] else {
            return Ok(match (self.streams, descriptor) {
                (Streams::Captured | Streams::SharedOutput, 0) => Stream::Null,
                (Streams::Captured | Streams::Interactive, _) => Stream::Captured,
                (Streams::SharedOutput | Streams::Shared, _) => Stream::Inherit,
            });
        };
        let file = match descriptor {
            0 => File::open(path),
            _ => File::options()
                .write(true)
                .create(true)
                .append(*append)
                .truncate(!append)
                .open(path),
        };
        file.map(Stream::File).map_err(|error| format!("{}: {error}", path.display()).into())
    }
}
