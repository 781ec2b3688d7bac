//! Searches for a path on which a variable is read before it is set.
//!
//! The search goes depth first from the function's entry, and drops a path once its conditions
//! contradict each other. A variable for which the budget runs out gets no warning.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::source::Source;
use doc_ir::{
    Block, Comparison, Function, Module, SlotId, SymbolId, Terminator, Value, VariableKind,
};
use rustc_hash::FxHashSet;

use super::path::{Checkpoint, Fact, Path};
use super::{Scalars, Suspect};
use crate::promote::is_record;
use crate::{unit, uses};

/// The blocks and instructions that are visited for one variable, and for a whole function.
const VARIABLE_BUDGET: usize = 20_000;
const FUNCTION_BUDGET: usize = 1_000_000;
/// The blocks in a path.
const LONGEST_PATH: usize = 500;
/// A larger `switch` is followed only to its cases.
const MOST_EXCLUDED_CASES: usize = 64;
/// How many functions deep it is seen that a call never returns.
const ENDLESS_DEPTH: usize = 4;

/// The functions of the module that never return, although they may not say so.
pub(super) fn never_returning(module: &Module) -> FxHashSet<SymbolId> {
    let mut endless = FxHashSet::default();
    for _ in 0..ENDLESS_DEPTH {
        let found = module.functions.iter().filter(|function| !can_return(function, &endless));
        endless = found.map(|function| function.symbol).collect();
    }
    endless
}

fn can_return(function: &Function, endless: &FxHashSet<SymbolId>) -> bool {
    let (mut pending, mut seen) = (vec![function.entry()], EntitySet::new());
    while let Some(block) = pending.pop() {
        let data = function.block(block);
        if seen.insert(block) && !data.instructions.iter().any(|&it| ends(function, it, endless)) {
            if let Terminator::Return(_) = data.terminator {
                return true;
            }
            pending.extend(data.terminator.targets());
        }
    }
    false
}

fn ends(function: &Function, instruction: Value, endless: &FxHashSet<SymbolId>) -> bool {
    unit::callee(function, instruction).is_some_and(|callee| endless.contains(&callee))
}

/// The blocks in which a variable is read before any store of theirs, and those with a store.
#[derive(Clone, Default)]
struct Accesses {
    exposed: Vec<Block>,
    stores: Vec<Block>,
}

pub(super) fn find(
    scalars: &Scalars,
    source: &Source,
    endless: &FxHashSet<SymbolId>,
) -> Vec<Suspect> {
    let function = scalars.function;
    let mut used = EntitySet::new();
    used.extend(uses::all(function));
    let mut accesses: SecondaryMap<SlotId, Accesses> = SecondaryMap::new();
    for block in function.blocks() {
        for &instruction in &function.block(block).instructions {
            if let Some(slot) = scalars.stored_by(instruction) {
                accesses[slot].stores.push(block);
            } else if let Some(slot) = scalars.loaded_by(instruction)
                && used.contains(instruction)
                && accesses[slot].stores.last() != Some(&block)
            {
                accesses[slot].exposed.push(block);
            }
        }
    }
    let (mut found, mut budget) = (Vec::new(), FUNCTION_BUDGET);
    for (slot, accesses) in accesses.iter().filter(|(_, it)| !it.exposed.is_empty()) {
        let variable = scalars.variable(slot).filter(|it| it.kind == VariableKind::Local);
        let Some(variable) = variable.filter(|it| !is_record(source, it.ty)) else { continue };
        let leading = leading_blocks(function, accesses, &mut budget);
        let allowed = budget.min(VARIABLE_BUDGET);
        let (path, visits) = (Path::default(), SecondaryMap::new());
        let mut search =
            Search { scalars, endless, used: &used, slot, leading, path, visits, budget: allowed };
        let read = search.visit(function.entry(), 0);
        budget -= allowed - search.budget;
        let message = format!("`{}` may be used before it is given a value", variable.name);
        found.extend(read.and_then(|read| scalars.suspect(read, variable, message)));
    }
    found
}

/// The blocks from whose start a read can be reached without passing a store.
fn leading_blocks(
    function: &Function,
    accesses: &Accesses,
    budget: &mut usize,
) -> EntitySet<Block> {
    let (mut pending, mut leading) = (accesses.exposed.clone(), EntitySet::new());
    while let Some(block) = pending.pop().filter(|_| *budget > 0) {
        *budget -= 1;
        if leading.insert(block) {
            let before = function.block(block).predecessors.iter();
            pending.extend(before.filter(|it| accesses.stores.binary_search(it).is_err()));
        }
    }
    leading
}

struct Search<'a> {
    scalars: &'a Scalars<'a>,
    endless: &'a FxHashSet<SymbolId>,
    used: &'a EntitySet<Value>,
    slot: SlotId,
    leading: EntitySet<Block>,
    path: Path,
    /// For each block, the states in which the path has entered it.
    visits: SecondaryMap<Block, Vec<Checkpoint>>,
    budget: usize,
}

impl Search<'_> {
    /// Extends the path by a block, and gives the read that it leads to. A path goes round a loop
    /// once as it is, and once more for all later rounds.
    fn visit(&mut self, block: Block, length: usize) -> Option<Value> {
        if !self.leading.contains(block) || self.visits[block].len() == 2 || length > LONGEST_PATH {
            return None;
        }
        if let Some(&first) = self.visits[block].first() {
            self.path.widen_since(first);
        }
        self.visits[block].push(self.path.checkpoint());
        let read = self.run_through(block, length);
        self.visits[block].pop();
        read
    }

    fn run_through(&mut self, block: Block, length: usize) -> Option<Value> {
        let data = self.scalars.function.block(block);
        let cost = 1 + data.instructions.len() + data.terminator.targets().len();
        self.budget = self.budget.checked_sub(cost)?;
        for &instruction in &data.instructions {
            if self.scalars.loaded_by(instruction) == Some(self.slot)
                && self.used.contains(instruction)
            {
                return Some(instruction);
            }
            if self.scalars.stored_by(instruction) == Some(self.slot)
                || ends(self.scalars.function, instruction, self.endless)
            {
                return None;
            }
            self.path.execute(self.scalars, instruction);
        }
        self.edges(&data.terminator).into_iter().find_map(|(target, facts)| {
            let checkpoint = self.path.checkpoint();
            let read = self.path.assume(&facts).then(|| self.visit(target, length + 1));
            self.path.cut_back(checkpoint);
            read.flatten()
        })
    }

    /// Each target of a terminator, with what holds on the way there.
    fn edges(&mut self, terminator: &Terminator) -> Vec<(Block, Vec<Fact>)> {
        match *terminator {
            Terminator::Jump(target) => vec![(target, Vec::new())],
            Terminator::Branch(condition, [yes, no]) => {
                let condition = self.path.term_of(self.scalars, condition);
                let edge = |(target, holds)| (target, vec![self.path.outcome(condition, holds)]);
                [(no, false), (yes, true)].map(edge).into()
            }
            Terminator::Switch { value, ref cases, default } => {
                let term = self.path.term_of(self.scalars, value);
                let fact = |comparison, bound: i32| Fact::new(term, comparison, bound.into(), true);
                let within =
                    |low, high| vec![fact(Comparison::Ge, low), fact(Comparison::Le, high)];
                let numbers = cases.iter().flat_map(|case| case.low..=case.high);
                let outside = numbers.take(MOST_EXCLUDED_CASES).map(|it| fact(Comparison::Ne, it));
                let others = Some((default, outside.collect::<Vec<_>>()));
                let others = others.filter(|(_, facts)| facts.len() < MOST_EXCLUDED_CASES);
                let cases = cases.iter().map(|case| (case.target, within(case.low, case.high)));
                others.into_iter().chain(cases).collect()
            }
            // Nothing is known of where a computed `goto` can lead.
            _ => Vec::new(),
        }
    }
}
