//! `doc-run`: runs a SPARC V8 Linux executable, or LEON3 firmware.

mod cycles;
mod forward;
mod gdb;
mod names;
mod observe;

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::net::SocketAddr;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use doc_emulator::{
    Fault, Hardware, Machine, Options, Platform, Program, Recording, Signal, Stop, Translation,
};

use forward::Forwarded;
use observe::{Observations, Wanted};

/// The room for the history that gdb can run back through.
const HISTORY_BUDGET: usize = 1 << 30;

const EXAMPLES: &str = "\
Examples:
  doc-run ./sort input.txt            run with an argument
  doc-run firmware.elf                run it on a LEON3 board, with the UART as the terminal
  doc-run --profile ./sort            see which functions and lines take the time
  doc-run --record run.rec ./sort     keep the run, for `doc-dbg --replay run.rec`
  doc-run --gdb 1234 ./sort           wait for gdb's `target remote :1234`
  doc-run --sandbox data ./sort       let it use only the files under data/

The exit code is the program's, 128 + the signal that killed it, or 2 if it cannot be run.";

/// Runs a SPARC V8 Linux executable, or LEON3 firmware.
#[derive(Parser)]
#[command(name = "doc-run", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(flatten)]
    wanted: Wanted,
    /// Wait for gdb on this port of the loopback interface, or on ADDRESS:PORT
    #[arg(long, value_name = "PORT", value_parser = gdb::parse_address)]
    gdb: Option<SocketAddr>,
    /// `linux` or `leon3`, if not the one that the executable is linked for
    #[arg(long, value_name = "MACHINE")]
    machine: Option<Platform>,
    /// Delay the board's timers by this many cycles, so that interrupts come at other instructions
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Also write a recording of the run, which `doc-dbg --replay` opens
    #[arg(long, value_name = "FILE", conflicts_with = "gdb")]
    record: Option<PathBuf>,
    /// Take PROGRAM for a recording, and run that again
    #[arg(long, conflicts_with_all = ["record", "machine", "seed", "sandbox"])]
    replay: bool,
    /// Translate nothing to host code
    #[arg(long)]
    interpret: bool,
    /// Let the program use only the files under this folder
    #[arg(long, value_name = "DIR")]
    sandbox: Option<PathBuf>,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
    /// The executable, and its arguments
    #[arg(
        value_name = "PROGRAM",
        trailing_var_arg = true,
        required_unless_present = "completions"
    )]
    command: Vec<OsString>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if let Some(shell) = arguments.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Arguments::command(), "doc-run", &mut script);
        return ExitCode::from(u8::from(std::io::stdout().write_all(&script).is_err()));
    }
    ExitCode::from(run(&arguments).unwrap_or_else(|error| {
        report(&format!("{}: {error}", Path::new(&arguments.command[0]).display()));
        2
    }))
}

/// Loads the program and runs it, plainly, observed or for gdb. Gives the exit code.
fn run(arguments: &Arguments) -> Result<u8, Box<dyn std::error::Error>> {
    let path = Path::new(&arguments.command[0]);
    // A device could go on for ever.
    if !path.metadata()?.is_file() {
        return Err("not a regular file".into());
    }
    let file = std::fs::read(path)?;
    let recording = arguments.replay.then(|| Recording::parse(&file)).transpose()?;
    let options = options(arguments);
    let interrupt = options.interrupt.clone();
    let mut machine = match &recording {
        Some(_) if arguments.command.len() > 1 => return Err("a replay takes no arguments".into()),
        Some(recording) => Machine::replay(recording, options)?,
        None if Recording::is_recording(&file) => {
            return Err("a recording; run it with `--replay`".into());
        }
        None => {
            let program = Program::parse(&file)?;
            Machine::with_hardware(&program, options, hardware(arguments, &program)?)?
        }
    };
    let executable = recording.as_ref().map_or(&file[..], Recording::executable);
    if let Some(address) = arguments.gdb {
        return gdb::serve(machine, address, interrupt);
    }
    if let Some(target) = &arguments.record {
        machine.record_to(create_recording(target, path)?, executable)?;
    }
    let forwarded = Forwarded::start(&mut machine)?;
    let end = if arguments.wanted.is_any() {
        let mut observations = Observations::new(arguments.wanted, executable)?;
        let mut observer = |address, instruction| observations.note(address, instruction);
        let end = finish(&mut machine, |machine| machine.run_traced(&mut observer));
        observations.print()?;
        end
    } else {
        finish(&mut machine, Machine::run)
    };
    machine.finish_recording()?;
    Ok(forwarded.end_like(end, &machine))
}

/// A recording holds the program's input and environment, so a new one is for its owner alone.
fn create_recording(target: &Path, program: &Path) -> Result<File, String> {
    let identity = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    if identity(target) == identity(program) {
        return Err("the recording would overwrite the program".into());
    }
    let created = File::options().write(true).create(true).truncate(true).mode(0o600).open(target);
    created.map_err(|error| format!("cannot record to {}: {error}", target.display()))
}

/// The machine that is asked for, unless other arguments make no sense on it.
fn hardware(arguments: &Arguments, program: &Program) -> Result<Hardware, &'static str> {
    let mut hardware = Hardware::default();
    (hardware.platform, hardware.timer_seed) = (arguments.machine, arguments.seed.unwrap_or(0));
    match arguments.machine.unwrap_or(program.platform()) {
        Platform::Linux if arguments.seed.is_some() => {
            Err("`--seed` is for a board's timers, and this is a Linux program")
        }
        Platform::Leon3 if arguments.command.len() > 1 => {
            Err("firmware takes no arguments; options go before its name")
        }
        _ => Ok(hardware),
    }
}

fn options(arguments: &Arguments) -> Options {
    let environment = std::env::vars_os().map(|(name, value)| [name, value].join("=".as_ref()));
    Options {
        arguments: arguments.command.clone(),
        environment: environment.collect(),
        sandbox: arguments.sandbox.clone(),
        history_budget: arguments.gdb.and(Some(HISTORY_BUDGET)),
        translation: if arguments.interpret { Translation::Never } else { Translation::WhenHot },
        ..Options::default()
    }
}

/// How a program ended.
#[derive(Clone, Copy)]
enum End {
    Exited(u8),
    /// With the fault, if this run reported it.
    Killed(Signal, Option<Fault>),
    /// The recording that it is replayed from ends before it does.
    CutShort,
}

impl End {
    /// Explains a crash, and returns the exit code.
    fn announce(self, machine: &Machine) -> u8 {
        match self {
            End::Exited(code) => code,
            End::CutShort => {
                report(&format!(
                    "the recording ends here, before the program does (pc {:#x})",
                    machine.pc()
                ));
                Signal::KILL.exit_code()
            }
            End::Killed(signal, fault) => {
                // As in a shell, a closed pipe is not worth a message.
                if let Some(fault) = fault.filter(|_| signal != Signal::PIPE) {
                    let cause = machine
                        .board_stop()
                        .map_or(format!("{signal}: {fault}"), |it| it.to_string());
                    report(&format!("{cause} (pc {:#x})", machine.pc()));
                }
                signal.exit_code()
            }
        }
    }
}

/// Runs the program to its end.
fn finish(machine: &mut Machine, mut run: impl FnMut(&mut Machine) -> Stop) -> End {
    let mut last_fault = None;
    loop {
        match run(machine) {
            Stop::Exited(code) => return End::Exited(code),
            Stop::Signal(fault) => last_fault = Some(fault),
            Stop::Killed(signal) => return End::Killed(signal, last_fault),
            Stop::HistoryEdge => return End::CutShort,
            _ => {}
        }
    }
}

fn report(message: &str) {
    // With standard error closed, there is nobody left to tell.
    _ = writeln!(std::io::stderr(), "doc-run: {}", printable(message));
}

/// Names come from files, and must not reach the terminal as commands.
fn printable(text: &str) -> String {
    let show = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(show).collect()
}
