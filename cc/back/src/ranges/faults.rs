//! Finds the accesses and divisions whose instructions are not where the source has them.
//!
//! An operation is *in place* if the source's state cannot change between its mark and its
//! instructions, so that a fault of theirs shows the right state. Each other mark gets a sentinel.
//!
//! ```text
//! risk v2, ld v2, assign x                   in place
//! ld v3, stop s4, risk v3                    displaced: it was scheduled early
//! risk v4, write v4, stop s5, risk v5, st v5   v4 was removed, so v5 is preceded
//! ```

use cranelift_entity::EntitySet;
use doc_ir::{Base, Bytes, EventKind, Function, Op, SymbolId, Value};
use doc_rangefmt::{Operation, Suspicion};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::listing::{BasicBlock, Listing};
use crate::machine::Kind;
use crate::marks::{Mark, Memory};

pub(crate) struct Risks<'a> {
    function: &'a Function,
    read_only: &'a EntitySet<SymbolId>,
    /// For each block, the operations that are in place in it, sorted.
    in_place: Vec<Vec<Value>>,
    pub suspects: Vec<(u32, Suspicion)>,
}

/// What a block has of one operation.
#[derive(Default)]
struct Occurrence {
    has_mark: bool,
    has_instruction: bool,
    /// How many changes of state came before the latest of its mark and instructions.
    changes: usize,
    is_split: bool,
}

impl<'a> Risks<'a> {
    /// `order` lists the blocks so that each comes before those that it dominates.
    pub(crate) fn find(
        function: &'a Function,
        read_only: &'a EntitySet<SymbolId>,
        listing: &Listing,
        order: &[usize],
    ) -> Self {
        let in_place = listing.blocks.iter().map(in_place).collect();
        let mut risks = Risks { function, read_only, in_place, suspects: Vec::new() };
        risks.find_suspects(listing, order);
        risks
    }

    /// The sentinels that a mark needs, each with its operand. A mark on an edge is in no block.
    pub(crate) fn sentinels(&self, block: Option<usize>, operation: Value) -> Checks {
        let is_in_place = block.is_some_and(|block| self.is_in_place(block, operation));
        if is_in_place { Checks::new() } else { self.checks(operation) }
    }

    fn is_in_place(&self, block: usize, operation: Value) -> bool {
        self.in_place[block].binary_search(&operation).is_ok()
    }

    /// Lists the instructions that are displaced, or that follow a sentinel for their own pointer
    /// or divisor.
    fn find_suspects(&mut self, listing: &Listing, order: &[usize]) {
        // The pointers and divisors that a sentinel has tried, and no instruction is known to have.
        let mut untried: FxHashMap<Base, Value> = FxHashMap::default();
        for &id in order {
            let block = &listing.blocks[id];
            for step in &block.steps {
                for operation in operations(step.instruction.marks()) {
                    let checks = self.sentinels(Some(id), operation);
                    untried.extend(checks.iter().map(|&(_, it)| (self.base(it), operation)));
                }
                let Some(operation) = step.instruction.risk else { continue };
                let bases: SmallVec<[Base; 2]> =
                    self.checks(operation).iter().map(|&(_, it)| self.base(it)).collect();
                if !bases.is_empty() && !self.is_in_place(id, operation) {
                    self.suspects.push((step.offset, Suspicion::Displaced));
                } else if bases.iter().any(|base| untried.contains_key(base)) {
                    self.suspects.push((step.offset, Suspicion::Preceded));
                }
                for base in bases {
                    if untried.get(&base) == Some(&operation) {
                        untried.remove(&base);
                    }
                }
            }
            for operation in block.edges.iter().flat_map(|edge| operations(edge.marks())) {
                let checks = self.checks(operation);
                untried.extend(checks.iter().map(|&(_, it)| (self.base(it), operation)));
            }
        }
        self.suspects.sort_unstable_by_key(|it| it.0);
    }

    fn base(&self, operand: Value) -> Base {
        Bytes::at(self.function, operand, 0).base
    }

    /// What can go wrong in an operation, in the order in which the source does it.
    fn checks(&self, operation: Value) -> Checks {
        let node = self.function.node(operation);
        let (size, align) = match node.op {
            Op::Load(access) | Op::Store(access) => (access.size.into(), access.align),
            Op::CopyBytes(extent) | Op::ZeroBytes(extent) => (extent.size, extent.align),
            _ => return smallvec![(Operation::Divide, node.args[1])],
        };
        let align = self.needed_alignment(operation, size, align);
        let (read, write) = (Operation::Read { size, align }, Operation::Write { size, align });
        let mut checks: Checks = match node.op {
            Op::Load(_) => smallvec![(read, node.args[0])],
            Op::CopyBytes(_) => smallvec![(read, node.args[1]), (write, node.args[0])],
            _ => smallvec![(write, node.args[0])],
        };
        checks.retain(|&mut (check, address)| {
            let Bytes { base, offset, .. } = Bytes::at(self.function, address, size);
            offset % i32::from(align) != 0
                || match base {
                    Base::Value(_) => true,
                    Base::Symbol(symbol) => check == write && self.read_only.contains(symbol),
                    Base::Slot(_) => false,
                }
        });
        checks
    }

    /// The alignment without which an access is certain to fault. Eight bytes may be moved by two
    /// instructions, and a copy of more than that by the library.
    fn needed_alignment(&self, operation: Value, size: u32, align: u8) -> u8 {
        let is_bulk = !matches!(self.function.node(operation).op, Op::Load(_) | Op::Store(_));
        if is_bulk && size > 8 { 1 } else { align.min(size.min(4) as u8).max(1) }
    }
}

/// Operations, each with its address or divisor.
pub(crate) type Checks = SmallVec<[(Operation, Value); 2]>;

fn operations(marks: &[Mark]) -> impl Iterator<Item = Value> {
    marks.iter().filter_map(|it| if let Mark::Risk(it) = it { Some(it.operation) } else { None })
}

/// The operations whose mark and instructions lie in the block with no other change between them.
fn in_place(block: &BasicBlock) -> Vec<Value> {
    let mut occurrences: FxHashMap<Value, Occurrence> = FxHashMap::default();
    let mut changes = 0;
    for instruction in block.steps.iter().map(|step| &step.instruction) {
        for mark in instruction.marks() {
            match mark {
                Mark::Risk(risk) => {
                    occurrences.entry(risk.operation).or_default().note(changes).has_mark = true
                }
                _ => changes += usize::from(changes_state(mark)),
            }
        }
        let before = changes;
        changes += usize::from(match instruction.kind {
            Kind::Store { .. } => matches!(instruction.memory, Some(Memory::Source(_))),
            Kind::AfterCall(_) | Kind::Assembly(_) => true,
            _ => false,
        });
        if let Some(operation) = instruction.risk {
            let occurrence = occurrences.entry(operation).or_default().note(before);
            // A copy's own stores do not part it.
            (occurrence.has_instruction, occurrence.changes) = (true, changes);
        }
    }
    occurrences.retain(|_, it| it.has_mark && it.has_instruction && !it.is_split);
    let mut operations: Vec<Value> = occurrences.into_keys().collect();
    operations.sort_unstable();
    operations
}

impl Occurrence {
    fn note(&mut self, changes: usize) -> &mut Self {
        self.is_split |= (self.has_mark || self.has_instruction) && self.changes != changes;
        self.changes = changes;
        self
    }
}

/// Whether the source's statement, variables or memory are others after a mark than before it.
fn changes_state(mark: &Mark) -> bool {
    use EventKind::{Assign, Declare, Stop, Write};
    match mark {
        Mark::Source(event) => matches!(event.kind, Stop(_) | Declare(_) | Assign(..) | Write(_)),
        Mark::Deferred(_) | Mark::CaughtUp(_) => true,
        Mark::Merge(_) | Mark::Risk(_) => false,
    }
}
