//! Keeps a recording's file up to date while the program runs, since the run may be killed.
//!
//! A write for each system call would double the cost of one. So events are gathered, and a thread
//! writes them out at short intervals, also while the program waits or only computes.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Encoder, Event, Launch};

/// How much of a run that is killed may be missing.
const INTERVAL: Duration = Duration::from_millis(10);
/// Whoever sees output may kill the run at once, so it is written out sooner, but this seldom.
const OUTPUT_INTERVAL: Duration = Duration::from_millis(1);

pub(crate) struct Journal(Arc<Shared>);

struct Shared {
    /// Every event before this clock has been added.
    reached: AtomicU64,
    writer: Mutex<Writer>,
}

struct Writer {
    /// After a failure, nothing more is written.
    encoder: io::Result<Encoder<File>>,
    /// No event that is added later may have an earlier clock.
    clock: u64,
    saved_at: Instant,
}

impl Journal {
    pub(crate) fn start(file: File, executable: &[u8], launch: &Launch) -> io::Result<Journal> {
        let encoder = Ok(Encoder::start(file, executable, launch)?);
        let writer = Mutex::new(Writer { encoder, clock: 0, saved_at: Instant::now() });
        let shared = Arc::new(Shared { reached: AtomicU64::new(0), writer });
        let weak = Arc::downgrade(&shared);
        std::thread::Builder::new().name("journal".into()).spawn(move || {
            while let Some(()) = weak.upgrade().map(|shared| shared.save()) {
                std::thread::sleep(INTERVAL);
            }
        })?;
        Ok(Journal(shared))
    }

    /// No more events will come before `clock`.
    pub(crate) fn reach(&self, clock: u64) {
        self.0.reached.store(clock, Ordering::Release);
    }

    pub(crate) fn add(&self, clock: u64, event: Event) {
        let mut writer = self.0.lock();
        writer.attempt(|encoder| encoder.add(clock, event));
        writer.clock = clock + u64::from(matches!(event, Event::Reply(_)));
    }

    /// To be called when the program has written to one of its streams.
    pub(crate) fn note_output(&self) {
        if self.0.lock().saved_at.elapsed() >= OUTPUT_INTERVAL {
            self.0.save();
        }
    }

    /// Writes all that is left. Fails if any write has.
    pub(crate) fn finish(self) -> io::Result<()> {
        self.0.save();
        std::mem::replace(&mut self.0.lock().encoder, Err(io::ErrorKind::Other.into())).map(drop)
    }
}

impl Shared {
    fn save(&self) {
        let reached = self.reached.load(Ordering::Acquire);
        let mut writer = self.lock();
        if reached > writer.clock {
            writer.attempt(|encoder| encoder.add(reached, Event::Reached));
            writer.clock = reached;
        }
        writer.attempt(Encoder::end_block);
        writer.saved_at = Instant::now();
    }

    fn lock(&self) -> MutexGuard<'_, Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Writer {
    fn attempt(&mut self, write: impl FnOnce(&mut Encoder<File>) -> io::Result<()>) {
        if let Ok(Err(error)) = self.encoder.as_mut().map(write) {
            self.encoder = Err(error);
        }
    }
}
