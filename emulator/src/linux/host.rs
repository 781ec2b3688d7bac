//! Answers the system calls that reach outside the process.
//!
//! The calls listed here and in `paths` are all that reach the host. None starts a process or opens
//! a socket.

use std::collections::VecDeque;
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use nix::errno::Errno;
use nix::time::ClockId;
use nix::unistd::{getegid, geteuid, getgid, getuid};

use super::abi::{self, O_CLOEXEC};
use super::descriptors::Descriptors;
use super::paths::{Surroundings, modernize};
use super::resolve::Root;
use super::signals::read_set;
use super::undo::Undo;
use super::waiting::Stopwatch;
use super::{Call, Player, Process, number};
use super::{files, terminal};
use crate::memory::Memory;
use crate::recording::{Event, Journal};
use crate::{LoadError, Options, Signal, Stop};

/// Bounds the output that nobody has taken. Past it, the stream is as a full disk.
const MOST_CAPTURED_BYTES: usize = 256 << 20;

pub(crate) struct Host {
    pub captured: Captured,
    /// Refuses all but the use of the standard streams.
    pub is_cut_off: bool,
    /// Answers instead of the real host.
    pub player: Option<Player>,
    /// Is told all that comes from outside.
    pub journal: Option<Journal>,
    pub(super) descriptors: Descriptors,
    pub(super) root: Root,
    pub(super) surroundings: Surroundings,
    pub(super) is_recording: bool,
    /// The reply being put together.
    pub(super) reply: Reply,
    pub(super) interrupt: Arc<AtomicBool>,
    /// Each sends its signal when it is set.
    pub(super) signal_flags: Vec<(Signal, Arc<AtomicBool>)>,
    pub stopwatch: Stopwatch,
    pub(super) staged_time: Option<Duration>,
}

/// What the host may see of the machine that makes a call.
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a> {
    pub process: &'a Process,
    pub memory: &'a Memory,
    pub clock: u64,
    /// Whether signals are kept from the program, so that none ends a wait.
    pub holds_signals: bool,
}

/// The streams that the embedder handles.
#[derive(Default)]
pub(crate) struct Captured {
    pub input: VecDeque<u8>,
    pub is_input_closed: bool,
    pub output: Vec<u8>,
    /// The parts of `output` that were written to standard error.
    pub errors: Vec<std::ops::Range<usize>>,
    /// Its settings, if the streams pretend to be a terminal.
    pub terminal: Option<terminal::Settings>,
}

impl Captured {
    /// Returns false, and adds nothing, if there is too much that nobody has taken.
    pub(crate) fn add_output(&mut self, bytes: &[u8], is_error: bool) -> bool {
        if self.output.len() + bytes.len() > MOST_CAPTURED_BYTES {
            return false;
        }
        let written = self.output.len()..self.output.len() + bytes.len();
        self.output.extend(bytes);
        if is_error && !bytes.is_empty() {
            let adjacent = self.errors.pop_if(|last| last.end == written.start);
            self.errors.push(adjacent.map_or(written.start, |it| it.start)..written.end);
        }
        true
    }

    /// Whether a read would bring something, or the end.
    pub(crate) fn has_input(&self) -> bool {
        !self.input.is_empty() || self.is_input_closed
    }
}

/// All that a call does to the machine.
pub(crate) struct Reply {
    /// The call that it answers.
    pub call: Call,
    /// 1 or 2 if it has written to what began as standard output or error, and otherwise 0.
    pub stream: u8,
    pub result: nix::Result<u32>,
    /// Where `bytes` go.
    pub address: u32,
    pub bytes: Vec<u8>,
    pub undo: Vec<Undo>,
    /// The program's memory that the call has read.
    pub reads: Vec<Range<u32>>,
}

/// Why a call has no result.
pub(crate) enum Failure {
    Error(Errno),
    /// It has done nothing, and will be made again.
    Postponed(Stop),
}

pub(crate) type Answer = Result<u32, Failure>;

impl Host {
    pub(crate) fn new(options: Options) -> Result<Host, LoadError> {
        let descriptors = Descriptors::new(options.streams)
            .map_err(|error| LoadError(format!("cannot open the standard streams: {error}")))?;
        let root = Root::new(options.sandbox.as_deref())?;
        let terminal = options.captures_as_terminal.then(terminal::usual_settings);
        Ok(Host {
            captured: Captured { terminal, ..Captured::default() },
            is_cut_off: false,
            player: None,
            journal: None,
            descriptors,
            surroundings: Surroundings::new(&root)?,
            root,
            is_recording: options.history_budget.is_some(),
            reply: Reply::EMPTY,
            interrupt: options.interrupt,
            signal_flags: Vec::new(),
            stopwatch: Stopwatch::new(options.staged_time.is_some()),
            staged_time: options.staged_time,
        })
    }

    pub(crate) fn answer(&mut self, call: &Call, caller: Caller) -> Result<Reply, Stop> {
        if self.player.is_some() {
            return self.play(call, caller);
        }
        self.note_progress(caller.clock);
        let answer = self.dispatch(&modernize(call), caller);
        let reads = caller.memory.take_call_reads();
        let mut reply =
            Reply { call: *call, reads, ..std::mem::replace(&mut self.reply, Reply::EMPTY) };
        reply.result = match answer {
            Ok(value) => Ok(value),
            Err(Failure::Error(error)) => Err(error),
            Err(Failure::Postponed(stop)) => return Err(stop),
        };
        if let Some(journal) = &self.journal {
            journal.add(caller.clock, Event::Reply(&reply));
            if reply.stream != 0 {
                journal.note_output();
            }
        }
        Ok(reply)
    }

    /// Tells the journal that nothing more will come before `clock`.
    pub(crate) fn note_progress(&self, clock: u64) {
        self.journal.iter().for_each(|journal| journal.reach(clock));
    }

    /// To be called when the run is changed from outside, so that it is no longer the recorded one.
    pub(crate) fn note_change(&mut self) {
        self.player.iter_mut().for_each(|player| player.is_faithful = false);
        self.journal.take().map(Journal::finish);
    }

    /// Answers a call by its number. Those that take paths are handed on.
    fn dispatch(&mut self, call: &Call, caller: Caller) -> Answer {
        let memory = caller.memory;
        let [first, second, third, fourth, fifth, _] = call.arguments;
        let wide = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let uses_streams = [number::READ, number::WRITE, number::WRITEV, number::IOCTL];
        match call.number {
            other if self.is_cut_off && !uses_streams.contains(&other) => Err(Errno::EPERM.into()),
            number::READ => self.read(first, second, third, None, caller),
            number::PREAD64 => self.read(first, second, third, Some(wide(fourth, fifth)), caller),
            number::WRITE => {
                self.write(first, abi::read_bytes(memory, second, third)?, None, caller)
            }
            number::PWRITE64 => self.write(
                first,
                abi::read_bytes(memory, second, third)?,
                Some(wide(fourth, fifth)),
                caller,
            ),
            number::WRITEV => {
                self.write(first, &files::gather(memory, second, third)?, None, caller)
            }
            number::CLOSE => {
                self.descriptors.get(first).map(|_| self.bind(first, None, false))?.and(Ok(0))
            }
            number::DUP => self.install(self.descriptors.get(first)?, 0, false),
            number::DUP2 if first == second => Ok(self.descriptors.get(first).and(Ok(first))?),
            number::DUP2 => self.bind(second, Some(self.descriptors.get(first)?), false),
            number::DUP3 if first == second || third & !O_CLOEXEC != 0 => Err(Errno::EINVAL.into()),
            number::DUP3 => self.bind(second, Some(self.descriptors.get(first)?), third != 0),
            number::PIPE2 => self.pipe(first, second, memory),
            number::LSEEK => {
                let position = self.seek(first, (second as i32).into(), third)?;
                Ok(i32::try_from(position).map_err(|_| Errno::EOVERFLOW)? as u32)
            }
            number::LLSEEK => {
                let position = self.seek(first, wide(second, third) as i64, fifth)?;
                self.give(fourth, position.to_be_bytes().into(), 0)
            }
            number::FSTAT64 => {
                self.give(second, abi::file_status(&self.descriptors.get(first)?.status()?), 0)
            }
            number::FCNTL | number::FCNTL64 => self.control(first, second, third, caller),
            number::FLOCK => self.lock_file(&*self.descriptors.get(first)?, second, caller),
            number::IOCTL => self.control_device(first, second, third, memory),
            number::POLL => self.poll(first, second, third as i32, caller),
            number::FTRUNCATE64 if (second as i32) < 0 => Err(Errno::EINVAL.into()),
            number::FTRUNCATE64 => self.with_file(first, |file| file.set_len(wide(second, third))),
            number::FSYNC => self.with_file(first, |file| file.sync_all()),
            number::FCHMOD => self.set_file_mode(first, second),
            number::FCHOWN32 => self.set_file_owner(first, second, third),
            number::GETDENTS64 => self.list_folder(first, second, third),
            number::MMAP2 => self.read_mapping(call, caller),
            number::GETRANDOM => self.random_bytes(first, second, third),
            number::GETUID32 => Ok(getuid().as_raw()),
            number::GETEUID32 => Ok(geteuid().as_raw()),
            number::GETGID32 => Ok(getgid().as_raw()),
            number::GETEGID32 => Ok(getegid().as_raw()),
            number::CLOCK_GETTIME => {
                self.now(first, 1).map(|now| self.give(second, abi::bytes_of(&now), 0))?
            }
            number::GETTIMEOFDAY => {
                self.now(0, 1000).map(|now| self.give_unless_null(first, &now, 0))?
            }
            number::TIME => {
                self.now(0, 1).map(|[now, _]| self.give_unless_null(first, &[now], now))?
            }
            number::GETRUSAGE => self.usage(first as i32, second),
            number::NANOSLEEP => self.sleep(first, second, caller),
            number::PAUSE => self.await_signal(None, caller),
            number::RT_SIGSUSPEND => {
                self.await_signal(Some(read_set(memory, first, second)?), caller)
            }
            // The process keeps the timers, and needs only the time.
            number::ALARM | number::SETITIMER | number::GETITIMER => {
                let now = self.stopwatch.read(caller.clock);
                self.give(0, now.to_be_bytes().into(), 0)
            }
            _ => self.dispatch_path_call(call, caller),
        }
    }

    /// Has `bytes` written to `address`, and returns `result`.
    pub(super) fn give(&mut self, address: u32, bytes: Vec<u8>, result: u32) -> Answer {
        (self.reply.address, self.reply.bytes) = (address, bytes);
        Ok(result)
    }

    pub(super) fn give_counted(&mut self, address: u32, mut bytes: Vec<u8>) -> Answer {
        bytes.shrink_to_fit();
        let count = bytes.len() as u32;
        self.give(address, bytes, count)
    }

    fn give_unless_null(&mut self, address: u32, words: &[u32], result: u32) -> Answer {
        self.give(address, if address == 0 { Vec::new() } else { abi::bytes_of(words) }, result)
    }

    /// `getrusage`. All time is the user's, and there are no children.
    fn usage(&mut self, who: i32, address: u32) -> Answer {
        let used = match who {
            -1 => [0; 2],
            0 | 1 => self.now(2, 1000)?,
            _ => return Err(Errno::EINVAL.into()),
        };
        self.give(address, abi::bytes_of(&[&used[..], &[0; 16]].concat()), 0)
    }

    /// `getrandom`. Where the time is made up so that runs repeat, the bytes follow from it.
    fn random_bytes(&mut self, address: u32, size: u32, flags: u32) -> Answer {
        const KNOWN_FLAGS: u32 = 7;
        const MOST_BYTES: u32 = 32 << 20;
        if flags & !KNOWN_FLAGS != 0 {
            return Err(Errno::EINVAL.into());
        }
        let mut bytes = vec![0; size.min(MOST_BYTES) as usize];
        if self.staged_time.is_some() {
            let mut hasher = DefaultHasher::new();
            self.now(0, 1)?.hash(&mut hasher);
            bytes.fill_with(|| {
                hasher.write_u8(0);
                hasher.finish() as u8
            });
        } else {
            File::open("/dev/urandom")?.read_exact(&mut bytes)?;
        }
        self.give_counted(address, bytes)
    }

    /// Seconds, and the rest in units of `nanoseconds`.
    fn now(&mut self, clock: u32, nanoseconds: u32) -> nix::Result<[u32; 2]> {
        let clock = match clock {
            0 | 5 => ClockId::CLOCK_REALTIME,
            1 | 4 | 6 | 7 => ClockId::CLOCK_MONOTONIC,
            2 | 3 => ClockId::CLOCK_PROCESS_CPUTIME_ID,
            _ => return Err(Errno::EINVAL),
        };
        self.staged_time = self.staged_time.map(|time| time + Duration::from_millis(1));
        let time = self.staged_time.map_or_else(|| clock.now().map(Duration::from), Ok)?;
        Ok([time.as_secs() as u32, time.subsec_nanos() / nanoseconds])
    }
}

impl Reply {
    pub(crate) const EMPTY: Reply = Reply {
        call: Call { number: 0, arguments: [0; 6] },
        stream: 0,
        result: Ok(0),
        address: 0,
        bytes: Vec::new(),
        undo: Vec::new(),
        reads: Vec::new(),
    };

    /// The bytes that it takes in the history, the tree that holds it included.
    pub(crate) fn size(&self) -> usize {
        let lists = self.undo.capacity() * size_of::<Undo>() + size_of_val(&self.reads[..]);
        2 * size_of::<Reply>() + self.bytes.capacity() + lists
    }
}

impl From<Errno> for Failure {
    fn from(error: Errno) -> Failure {
        Failure::Error(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure::Error(abi::host_error(error))
    }
}
