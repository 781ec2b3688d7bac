//! The record of a run: checkpoints, and the host's replies to system calls.
//!
//! Any moment from the first checkpoint to `end` can be rebuilt from the checkpoint before it.
//! Over budget, checkpoints are thinned, which only makes replay longer. The start of the run is
//! dropped when that is not enough.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::cpu::Cpu;
use crate::linux::{Process, Reply};
use crate::memory::{Memory, Snapshot};

/// Thinning leaves this many, so that it is the oldest history that goes after that.
const FEWEST_CHECKPOINTS: usize = 8;
/// Bounds the time that thinning takes.
const MOST_CHECKPOINTS: usize = 4096;

pub struct History {
    pub budget: usize,
    /// The latest clock that the run has reached.
    pub end: u64,
    /// Grows whenever a future is discarded.
    pub generation: u64,
    /// Never empty.
    checkpoints: BTreeMap<u64, Checkpoint>,
    /// The clocks at which the state was changed from outside. Replay cannot compute their
    /// checkpoints, so it must load them.
    changes: Vec<u64>,
    replies: BTreeMap<u64, (Reply, Charge)>,
    /// The size of the replies added since a checkpoint was.
    new_reply_bytes: usize,
    meter: Meter,
}

pub struct Checkpoint {
    pub cpu: Cpu,
    pub process: Process,
    pub memory: Snapshot,
    _charge: Charge,
}

impl History {
    pub fn new(budget: usize, cpu: &Cpu, process: &Process, memory: &mut Memory) -> History {
        let mut history = History {
            budget,
            end: cpu.clock,
            generation: 0,
            checkpoints: BTreeMap::new(),
            changes: Vec::new(),
            replies: BTreeMap::new(),
            new_reply_bytes: 0,
            meter: Meter::default(),
        };
        history.add_checkpoint(cpu, process, memory);
        history
    }

    pub fn span(&self) -> RangeInclusive<u64> {
        self.checkpoints.first_key_value().map_or(self.end, |(&clock, _)| clock)..=self.end
    }

    pub fn size(&self) -> usize {
        self.meter.0.load(Ordering::Relaxed)
    }

    /// The latest checkpoint that is not after `clock`.
    pub fn checkpoint_for(&self, clock: u64) -> Option<&Checkpoint> {
        self.checkpoints.range(..=clock).next_back().map(|(_, checkpoint)| checkpoint)
    }

    pub fn add_checkpoint(&mut self, cpu: &Cpu, process: &Process, memory: &mut Memory) {
        self.insert_checkpoint(cpu, process, memory);
        self.fit_budget(cpu.clock);
    }

    /// Adds one that only saves time, and so is not worth dropping any history for.
    pub fn add_spare_checkpoint(&mut self, cpu: &Cpu, process: &Process, memory: &mut Memory) {
        if self.size() <= self.budget {
            self.insert_checkpoint(cpu, process, memory);
            self.thin(cpu.clock);
        }
    }

    /// Whether replies have taken it over budget, so that it needs a checkpoint to start from.
    pub fn is_outgrown(&self) -> bool {
        self.size() > self.budget && self.new_reply_bytes > self.budget / 16
    }

    fn insert_checkpoint(&mut self, cpu: &Cpu, process: &Process, memory: &mut Memory) {
        let checkpoint = Checkpoint {
            cpu: cpu.clone(),
            process: process.clone(),
            memory: memory.snapshot(&self.meter),
            _charge: self.meter.charge(cpu.size() + size_of::<Process>() + Snapshot::OWN_SIZE),
        };
        self.checkpoints.insert(cpu.clock, checkpoint);
        self.new_reply_bytes = 0;
    }

    pub fn reply_at(&self, clock: u64) -> Option<&Reply> {
        self.replies.get(&clock).map(|(reply, _)| reply)
    }

    pub fn add_reply(&mut self, clock: u64, reply: Reply) {
        self.new_reply_bytes += reply.size();
        let charge = self.meter.charge(reply.size());
        self.replies.insert(clock, (reply, charge));
    }

    pub fn next_change_after(&self, clock: u64) -> Option<u64> {
        self.changes.get(self.changes.partition_point(|&change| change <= clock)).copied()
    }

    /// Makes a changed state the end of the run. Returns the replies of the old future, in order.
    pub fn branch(&mut self, cpu: &Cpu, process: &Process, memory: &mut Memory) -> Vec<Reply> {
        self.checkpoints.split_off(&cpu.clock);
        self.changes.retain(|&change| change < cpu.clock);
        self.changes.push(cpu.clock);
        self.end = cpu.clock;
        self.generation += 1;
        let future = self.replies.split_off(&cpu.clock).into_values().map(|(reply, _)| reply);
        let future = future.collect();
        self.add_checkpoint(cpu, process, memory);
        future
    }

    /// Never drops the moment `now`.
    pub fn fit_budget(&mut self, now: u64) {
        self.thin(now);
        while self.size() > self.budget
            && let Some(&second) = self.checkpoints.keys().nth(1).filter(|&&clock| clock <= now)
        {
            self.checkpoints.pop_first();
            self.replies = self.replies.split_off(&second);
        }
    }

    fn thin(&mut self, now: u64) {
        while (self.size() > self.budget || self.checkpoints.len() > MOST_CHECKPOINTS)
            && let Some(clock) = self.least_useful(now)
        {
            self.checkpoints.remove(&clock);
        }
    }

    /// The checkpoint whose loss leaves the smallest gap for its distance from `now`.
    fn least_useful(&self, now: u64) -> Option<u64> {
        if self.checkpoints.len() <= FEWEST_CHECKPOINTS {
            return None;
        }
        let clocks: Vec<u64> = self.checkpoints.keys().copied().collect();
        let loss = |&&[before, clock, after]: &&[u64; 3]| {
            // The square root keeps the distant past denser than a plain ratio would.
            (u128::from(after - before) << 32) / u128::from(clock.abs_diff(now).isqrt() + 1)
        };
        let spare = |three: &&[u64; 3]| self.changes.binary_search(&three[1]).is_err();
        clocks.array_windows().filter(spare).min_by_key(loss).map(|three| three[1])
    }
}

/// Counts the bytes of a history. Its parts are shared, so each carries its own [`Charge`].
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicUsize>);

/// Bytes that count until this is dropped.
pub struct Charge {
    meter: Meter,
    bytes: usize,
}

impl Meter {
    pub fn charge(&self, bytes: usize) -> Charge {
        self.0.fetch_add(bytes, Ordering::Relaxed);
        Charge { meter: self.clone(), bytes }
    }
}

impl Clone for Charge {
    fn clone(&self) -> Charge {
        self.meter.charge(self.bytes)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
