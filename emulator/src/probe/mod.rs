//! Probes: small programs that a debugger attaches to instructions, so that a run need not end for
//! what they can decide or count by themselves.
//!
//! A probe runs when the machine comes to its instruction. It either *halts* the run there as a
//! breakpoint would, and then has no effect at all, or makes its stores and lets the run go on.
//! It can read the machine, but can write only to [`Cell`]s and [`Ring`]s, which are no part of the
//! program's state or history.
//!
//! The evaluation here is the reference. The translator compiles the same terms in place.

mod term;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::cpu::Cpu;
use crate::memory::{Memory, READ, WRITE};
pub(crate) use term::Node;
pub use term::{Binary, Term, Unary};

const CELL_COUNT: usize = 1 << 20;
const RING_COUNT: usize = 1 << 12;

/// A 64-bit word that probes and the debugger can read and write. It starts as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(u32);

/// [`Ring::LENGTH`] words that probes write at a computed index, and only the debugger reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ring(u32);

/// What is done on coming to an instruction. All its terms see the cells as they were before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Probe {
    pub(crate) halt: Term,
    pub(crate) stores: Vec<(Cell, Term)>,
    /// Each with its index and its value.
    pub(crate) ring_stores: Vec<(Ring, Term, Term)>,
}

/// The probes of a machine, and their words.
#[derive(Default)]
pub(crate) struct Probes {
    pub by_address: FxHashMap<u32, Arc<Probe>>,
    /// The clock at which a probe last had its effect. None has one twice at the same clock.
    pub passed_at: Option<u64>,
    /// The cells and then the rings, once there is a use for them. They never move.
    words: Vec<u64>,
    /// The stores of the probe that is running, as places in `words` and values.
    pending: Vec<(usize, u64)>,
}

/// The state that terms are evaluated in.
struct Reading<'a> {
    cpu: &'a Cpu,
    memory: &'a Memory,
    words: &'a [u64],
}

impl Cell {
    /// The machine sets this one to 1 when it enters the handler of a signal, or of any trap but a
    /// window's.
    pub const HANDLER_ENTERED: Cell = Cell(0);

    /// The cell with this number, if there are so many. None of them is set by the machine.
    pub fn new(number: usize) -> Option<Cell> {
        (number < CELL_COUNT - 1).then(|| Cell(number as u32 + 1))
    }

    pub(crate) fn place(self) -> usize {
        self.0 as usize
    }
}

impl Ring {
    /// An index is taken modulo this.
    pub const LENGTH: usize = 16;

    /// The ring with this number, if there are so many.
    pub fn new(number: usize) -> Option<Ring> {
        (number < RING_COUNT).then_some(Ring(number as u32))
    }

    pub(crate) fn place(self, index: u64) -> usize {
        CELL_COUNT + self.0 as usize * Ring::LENGTH + index as usize % Ring::LENGTH
    }
}

/// One that does nothing.
impl Default for Probe {
    fn default() -> Probe {
        Probe { halt: Term::from(false), stores: Vec::new(), ring_stores: Vec::new() }
    }
}

impl Probe {
    /// Makes it halt where `condition` is not zero. It also halts where any term has no value.
    pub fn halt_if(&mut self, condition: Term) {
        if condition.as_constant() != Some(0) {
            self.halt = self.halt.clone().or_else(condition);
        }
    }

    /// Makes it set a cell, in place of any earlier store to that.
    pub fn store(&mut self, cell: Cell, value: Term) {
        self.stores.retain(|(other, _)| *other != cell);
        if value != cell.into() {
            self.stores.push((cell, value));
        }
    }

    /// Makes it set a word of a ring, after any earlier store to that.
    pub fn store_in_ring(&mut self, ring: Ring, index: Term, value: Term) {
        self.ring_stores.push((ring, index, value));
    }

    /// What a cell will hold after the stores so far.
    pub fn value_of(&self, cell: Cell) -> Term {
        let stored = self.stores.iter().find(|(other, _)| *other == cell);
        stored.map_or_else(|| cell.into(), |(_, value)| value.clone())
    }

    /// Makes it do what `other` does as well.
    pub fn append(&mut self, other: &Probe) {
        self.halt_if(other.halt.clone());
        other.stores.iter().for_each(|(cell, value)| self.store(*cell, value.clone()));
        self.ring_stores.extend_from_slice(&other.ring_stores);
    }

    /// Whether it does nothing.
    pub fn is_empty(&self) -> bool {
        self.halt.as_constant() == Some(0) && self.stores.is_empty() && self.ring_stores.is_empty()
    }

    /// Whether it is plain to see that it halts every time.
    pub fn always_halts(&self) -> bool {
        self.halt.as_constant().is_some_and(|halts| halts != 0)
            || self.terms().any(Term::is_undefined)
    }

    /// What it adds to each cell, if that is all that it does.
    pub(crate) fn increments(&self) -> Option<Vec<(Cell, u64)>> {
        let only_stores = self.halt.as_constant() == Some(0) && self.ring_stores.is_empty();
        let each =
            self.stores.iter().map(|(cell, value)| Some((*cell, value.increment_of(*cell)?)));
        only_stores.then(|| each.collect())?
    }

    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        let in_rings = self.ring_stores.iter().flat_map(|(_, index, value)| [index, value]);
        [&self.halt].into_iter().chain(self.stores.iter().map(|(_, value)| value)).chain(in_rings)
    }
}

impl Probes {
    /// The cells, and then the rings.
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        if self.words.is_empty() {
            self.words = vec![0; CELL_COUNT + RING_COUNT * Ring::LENGTH];
        }
        &mut self.words
    }

    pub(crate) fn word(&self, place: usize) -> u64 {
        self.words.get(place).copied().unwrap_or(0)
    }

    /// The host address of the words, for translated code. It is valid once there is a probe.
    pub(crate) fn words_address(&mut self) -> usize {
        self.words.as_mut_ptr() as usize
    }

    pub(crate) fn note_handler_entered(&mut self) {
        if let Some(word) = self.words.get_mut(Cell::HANDLER_ENTERED.place()) {
            *word = 1;
        }
    }

    /// Runs the probe at `pc` unless it has been passed, and tells whether the run goes on.
    #[inline(never)]
    pub(crate) fn pass(&mut self, cpu: &Cpu, memory: &Memory) -> bool {
        let probe = self.by_address.get(&cpu.pc).filter(|_| self.passed_at != Some(cpu.clock));
        let Some(probe) = probe else { return true };
        let has_passed = run(probe, cpu, memory, &mut self.words, &mut self.pending);
        self.passed_at = Some(cpu.clock).filter(|_| has_passed);
        has_passed
    }

    /// Runs any probe, and tells whether it has made its stores and not halted.
    pub(crate) fn run(&mut self, probe: &Probe, cpu: &Cpu, memory: &Memory) -> bool {
        self.words_mut();
        run(probe, cpu, memory, &mut self.words, &mut self.pending)
    }
}

fn run(
    probe: &Probe,
    cpu: &Cpu,
    memory: &Memory,
    words: &mut [u64],
    pending: &mut Vec<(usize, u64)>,
) -> bool {
    let reading = Reading { cpu, memory, words };
    pending.clear();
    if reading.evaluate(&probe.halt) != Some(0) || reading.list_stores(probe, pending).is_none() {
        return false;
    }
    pending.iter().for_each(|&(place, value)| words[place] = value);
    true
}

impl Reading<'_> {
    fn list_stores(&self, probe: &Probe, stores: &mut Vec<(usize, u64)>) -> Option<()> {
        for (cell, value) in &probe.stores {
            stores.push((cell.place(), self.evaluate(value)?));
        }
        for (ring, index, value) in &probe.ring_stores {
            stores.push((ring.place(self.evaluate(index)?), self.evaluate(value)?));
        }
        Some(())
    }

    fn evaluate(&self, term: &Term) -> Option<u64> {
        Some(match term.node() {
            Node::Constant(constant) => *constant,
            Node::Undefined => return None,
            Node::Register(register) => self.cpu.get(*register).into(),
            Node::FloatRegister(register) => self.cpu.fpu.get(*register).into(),
            Node::PreviousPc => self.cpu.previous_pc.into(),
            Node::Cell(cell) => self.words[cell.place()],
            Node::Load(size, address) => {
                let address = self.evaluate(address)? as u32;
                let bytes = self.memory.read(address, usize::from(*size), READ).ok()?;
                bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
            }
            Node::Writable(address) => {
                self.memory.read(self.evaluate(address)? as u32, 1, WRITE).ok().map(|_| 1)?
            }
            Node::Unary(op, operand) => op.apply(self.evaluate(operand)?)?,
            Node::Binary(op, left, right) => {
                op.apply(self.evaluate(left)?, self.evaluate(right)?)?
            }
            Node::Select(condition, then, otherwise) => {
                self.evaluate(if self.evaluate(condition)? != 0 { then } else { otherwise })?
            }
        })
    }
}
