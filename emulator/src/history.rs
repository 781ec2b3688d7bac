//! The record of a run: checkpoints, the host's replies, and arriving signals.
//!
//! A reply belongs to the instruction at its clock. It answers a system call, or it is the input
//! that reached a board's UART during that instruction.
//!
//! Any moment from the first checkpoint to `end` can be rebuilt from the checkpoint before it.
//! Over budget, checkpoints are thinned, which only makes replay longer. The start of the run is
//! dropped when that is not enough.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::cpu::Cpu;
use crate::linux::{Arrival, Reply};
use crate::memory::{Memory, Snapshot};
use crate::platform::PlatformState;
use crate::recording::Event;

/// Thinning leaves this many, so that it is the oldest history that goes after that.
const FEWEST_CHECKPOINTS: usize = 8;
/// Bounds the time that thinning takes.
const MOST_CHECKPOINTS: usize = 4096;

pub(crate) struct History {
    pub budget: usize,
    /// The latest clock that the run has reached.
    pub end: u64,
    /// The latest clock at which the run has stopped for a signal.
    pub signalled_at: Option<u64>,
    /// Grows whenever a future is discarded.
    pub generation: u64,
    /// Never empty.
    checkpoints: BTreeMap<u64, Checkpoint>,
    /// The clocks at which the state was changed from outside. Replay cannot compute their
    /// checkpoints, so it must load them.
    changes: Vec<u64>,
    /// The clocks from which the run goes on by loading the next one's checkpoint.
    amendments: BTreeSet<u64>,
    replies: BTreeMap<u64, (Reply, Charge)>,
    /// By the clock before the instruction that they precede.
    arrivals: BTreeMap<u64, (Arrival, Charge)>,
    /// In the order of their clocks. A checkpoint may lack those of its own clock.
    fills: VecDeque<Fill>,
    /// The size of the replies, arrivals and fills added since a checkpoint was.
    new_reply_bytes: usize,
    pub meter: Meter,
}

pub(crate) struct Checkpoint {
    pub cpu: Cpu,
    pub platform: PlatformState,
    pub memory: Snapshot,
    _charge: Charge,
}

/// Memory that was set to one byte from outside, which a replay must do again.
#[derive(Clone, Copy)]
pub(crate) struct Fill {
    pub clock: u64,
    pub address: u32,
    pub size: u32,
    pub byte: u8,
}

impl History {
    pub(crate) fn new(
        budget: usize,
        cpu: &Cpu,
        platform: &PlatformState,
        memory: &mut Memory,
    ) -> History {
        let mut history = History {
            budget,
            end: cpu.clock,
            signalled_at: None,
            generation: 0,
            checkpoints: BTreeMap::new(),
            changes: Vec::new(),
            amendments: BTreeSet::new(),
            replies: BTreeMap::new(),
            arrivals: BTreeMap::new(),
            fills: VecDeque::new(),
            new_reply_bytes: 0,
            meter: Meter::default(),
        };
        history.add_checkpoint(cpu, platform, memory);
        history
    }

    pub(crate) fn span(&self) -> RangeInclusive<u64> {
        self.checkpoints.first_key_value().map_or(self.end, |(&clock, _)| clock)..=self.end
    }

    pub(crate) fn size(&self) -> usize {
        self.meter.0.load(Ordering::Relaxed) + self.fills.len() * size_of::<Fill>()
    }

    /// The latest checkpoint that is not after `clock`.
    pub(crate) fn checkpoint_for(&self, clock: u64) -> Option<&Checkpoint> {
        self.checkpoints.range(..=clock).next_back().map(|(_, checkpoint)| checkpoint)
    }

    pub(crate) fn add_checkpoint(
        &mut self,
        cpu: &Cpu,
        platform: &PlatformState,
        memory: &mut Memory,
    ) {
        self.insert_checkpoint(cpu, platform, memory);
        self.fit_budget(cpu.clock);
    }

    /// Adds one that only saves time, and so is not worth dropping any history for.
    pub(crate) fn add_spare_checkpoint(
        &mut self,
        cpu: &Cpu,
        platform: &PlatformState,
        memory: &mut Memory,
    ) {
        if self.size() <= self.budget {
            self.insert_checkpoint(cpu, platform, memory);
            self.thin(cpu.clock);
        }
    }

    /// Whether replies have taken it over budget, so that it needs a checkpoint to start from.
    pub(crate) fn is_outgrown(&self) -> bool {
        self.size() > self.budget && self.new_reply_bytes > self.budget / 16
    }

    fn insert_checkpoint(&mut self, cpu: &Cpu, platform: &PlatformState, memory: &mut Memory) {
        let memory = memory.snapshot(&self.meter);
        let size = cpu.size() + platform.size() + memory.own_size();
        let checkpoint = Checkpoint {
            cpu: cpu.clone(),
            platform: platform.clone(),
            memory,
            _charge: self.meter.charge(size),
        };
        self.checkpoints.insert(cpu.clock, checkpoint);
        self.new_reply_bytes = 0;
    }

    pub(crate) fn reply_at(&self, clock: u64) -> Option<&Reply> {
        self.replies.get(&clock).map(|(reply, _)| reply)
    }

    /// The replies to the calls from `clock` on, in order.
    pub(crate) fn replies_from(&self, clock: u64) -> impl DoubleEndedIterator<Item = &Reply> {
        self.replies.range(clock..).map(|(_, (reply, _))| reply)
    }

    /// The first clock, from `clock` on, that has a reply.
    pub(crate) fn next_reply(&self, clock: u64) -> Option<u64> {
        self.replies.range(clock..).next().map(|(&clock, _)| clock)
    }

    pub(crate) fn add_reply(&mut self, clock: u64, reply: Reply) {
        self.new_reply_bytes += reply.size();
        let charge = self.meter.charge(reply.size());
        self.replies.insert(clock, (reply, charge));
    }

    pub(crate) fn arrival_at(&self, clock: u64) -> Option<Arrival> {
        self.arrivals.get(&clock).map(|&(arrival, _)| arrival)
    }

    pub(crate) fn next_arrival_after(&self, clock: u64) -> Option<u64> {
        self.arrivals.range(clock + 1..).next().map(|(&clock, _)| clock)
    }

    /// Returns all that has now arrived at `clock`.
    pub(crate) fn add_arrival(&mut self, clock: u64, new: Arrival) -> Arrival {
        const SIZE: usize = 2 * size_of::<(u64, Arrival, Charge)>();
        let all = self.arrival_at(clock).unwrap_or_default().and(new);
        self.new_reply_bytes += SIZE;
        self.arrivals.insert(clock, (all, self.meter.charge(SIZE)));
        all
    }

    pub(crate) fn add_fill(&mut self, fill: Fill) {
        self.new_reply_bytes += size_of::<Fill>();
        self.fills.push_back(fill);
    }

    /// Makes again the fills that were made at `clock`.
    pub(crate) fn repeat_fills(&self, clock: u64, memory: &mut Memory) {
        let fills = self.fills.range(self.fills_before(clock)..self.fills_before(clock + 1));
        // Each succeeded in this same state when it was recorded.
        fills.for_each(|it| _ = memory.write(it.address, &vec![it.byte; it.size as usize], 0));
        memory.take_hits();
    }

    fn fills_before(&self, clock: u64) -> usize {
        self.fills.partition_point(|fill| fill.clock < clock)
    }

    /// The next clock at which a replay must load a changed state or repeat a fill.
    pub(crate) fn next_change_after(&self, clock: u64) -> Option<u64> {
        let change = self.changes.get(self.changes.partition_point(|&change| change <= clock));
        let fill = self.fills.get(self.fills_before(clock + 1)).map(|fill| &fill.clock);
        change.into_iter().chain(fill).min().copied()
    }

    /// The clock of the first change from outside.
    pub(crate) fn first_change(&self) -> Option<u64> {
        self.changes
            .first()
            .into_iter()
            .chain(self.fills.front().map(|fill| &fill.clock))
            .min()
            .copied()
    }

    /// All that has come from outside, in order.
    pub(crate) fn events(&self) -> Vec<(u64, Event<'_>)> {
        let arrivals = self.arrivals.iter().map(|(&clock, it)| (clock, Event::Signals(it.0)));
        let replies = self.replies.iter().map(|(&clock, it)| (clock, Event::Reply(&it.0)));
        let mut events: Vec<_> = arrivals.chain(replies).collect();
        events.sort_by_key(|event| event.0);
        events
    }

    pub(crate) fn is_change(&self, clock: u64) -> bool {
        self.changes.binary_search(&clock).is_ok()
    }

    /// The first clock, from `clock` on, at which an amendment begins.
    pub(crate) fn next_amendment(&self, clock: u64) -> Option<u64> {
        self.amendments.range(clock..).next().copied()
    }

    /// Makes a changed state the end of the run, and discards all that came at or after its clock.
    pub(crate) fn branch(&mut self, cpu: &Cpu, platform: &PlatformState, memory: &mut Memory) {
        self.checkpoints.split_off(&cpu.clock);
        self.arrivals.split_off(&cpu.clock);
        self.replies.split_off(&cpu.clock);
        self.amendments.split_off(&cpu.clock);
        self.changes.retain(|&change| change < cpu.clock);
        self.changes.push(cpu.clock);
        self.fills.truncate(self.fills_before(cpu.clock));
        self.end = cpu.clock;
        self.generation += 1;
        self.add_checkpoint(cpu, platform, memory);
    }

    /// Like [`History::branch`], for a state that follows the tick before by no instruction.
    /// `calls` takes back the system calls that were made on the way.
    pub(crate) fn amend(
        &mut self,
        calls: Reply,
        cpu: &Cpu,
        platform: &PlatformState,
        memory: &mut Memory,
    ) {
        let start = cpu.clock - 1;
        self.amendments.insert(start);
        self.add_reply(start, calls);
        self.branch(cpu, platform, memory);
    }

    /// Never drops the moment `now`.
    pub(crate) fn fit_budget(&mut self, now: u64) {
        self.thin(now);
        while self.size() > self.budget
            && let Some(&second) = self.checkpoints.keys().nth(1).filter(|&&clock| clock <= now)
        {
            self.checkpoints.pop_first();
            self.replies = self.replies.split_off(&second);
            self.arrivals = self.arrivals.split_off(&second);
            self.fills.drain(..self.fills_before(second));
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
        let spare = |three: &&[u64; 3]| !self.is_change(three[1]);
        clocks.array_windows().filter(spare).min_by_key(loss).map(|three| three[1])
    }
}

/// Counts the bytes of a history. Its parts are shared, so each carries its own [`Charge`].
#[derive(Clone, Default)]
pub(crate) struct Meter(Arc<AtomicUsize>);

/// Bytes that count until this is dropped.
pub(crate) struct Charge {
    meter: Meter,
    bytes: usize,
}

impl Meter {
    pub(crate) fn charge(&self, bytes: usize) -> Charge {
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
