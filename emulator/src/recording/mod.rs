//! A run as a file: the executable, how it was started, and all that came to it from outside.
//!
//! The machine is deterministic, so that is enough to run it again. `format` reads and writes the
//! file, `journal` keeps one up to date during a run, and `linux/player` answers in the host's place.

mod format;
mod journal;

use std::ffi::OsString;
use std::fmt;
use std::sync::Arc;

use crate::linux::{Arrival, MemoryMap, Reply};
use crate::{Platform, Program};
pub(crate) use format::{Encoder, Event};
pub(crate) use journal::Journal;

/// A recorded run, from which [`Machine::replay`](crate::Machine::replay) makes a machine. Its
/// clones share the contents.
#[derive(Clone)]
pub struct Recording(pub(crate) Arc<Contents>);

pub(crate) struct Contents {
    pub executable: Vec<u8>,
    pub program: Program,
    pub launch: Launch,
    /// In the order of their clocks.
    pub replies: Vec<(u64, Reply)>,
    pub arrivals: Vec<(u64, Arrival)>,
    /// All that came before this clock is here.
    pub end: u64,
}

/// How a run was started, apart from its executable.
#[derive(Clone)]
pub(crate) struct Launch {
    pub platform: Platform,
    pub timer_seed: u32,
    pub map: MemoryMap,
    pub arguments: Vec<OsString>,
    pub environment: Vec<OsString>,
}

/// Why a recording cannot be read or made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordingError(pub(crate) String);

impl Recording {
    /// Reads the bytes of a file. One that was cut short, as when its run was killed, reaches as far
    /// as its last whole block.
    pub fn parse(file: &[u8]) -> Result<Recording, RecordingError> {
        format::decode(file).map(|contents| Recording(Arc::new(contents)))
    }

    /// Whether a file that starts with these bytes claims to be a recording.
    pub fn is_recording(start: &[u8]) -> bool {
        start.starts_with(format::MAGIC)
    }

    /// The bytes of the executable that ran.
    pub fn executable(&self) -> &[u8] {
        &self.0.executable
    }

    /// The program's name, then its arguments.
    pub fn arguments(&self) -> &[OsString] {
        &self.0.launch.arguments
    }

    /// What the program ran on.
    pub fn platform(&self) -> Platform {
        self.0.launch.platform
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Recording").field("arguments", &self.arguments()).finish_non_exhaustive()
    }
}

impl fmt::Display for RecordingError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for RecordingError {}

impl From<std::io::Error> for RecordingError {
    fn from(error: std::io::Error) -> RecordingError {
        RecordingError(format!("cannot write the recording: {error}"))
    }
}
