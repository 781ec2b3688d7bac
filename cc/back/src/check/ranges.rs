//! Checks the ranges that name a register or a slot, by running the finished code along single paths.
//!
//! Each word that is computed on a path gets a *term*, as in value numbering. Moves carry terms
//! about, and the source's assignments give them to variables. Before each instruction, the location
//! that a range names must have its variable's term. Paths are never combined, so this shares no
//! reasoning with the dataflow that derives the ranges. Every edge is taken, and loops are run twice.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use doc_ir::{Event, EventKind, Function, Op, Piece, Value};
use doc_rangefmt::{Position, RecipeNode, Source};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Checked;
use crate::convention;
use crate::frame::FrameLayout;
use crate::listing::{Listing, Step};
use crate::machine::{Instruction, Kind, Reg};
use crate::marks::{Half, Holder, Mark, Memory, Merge, Word};

type Term = u64;

/// A register, or a word at an offset from the frame base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Location {
    Register(usize),
    Frame(i32),
}

#[derive(Clone, Default)]
struct Path {
    /// Where there is none, nothing is known, and any range passes.
    contents: FxHashMap<Location, Term>,
    /// Those of the variables of one word.
    variables: FxHashMap<Piece, Term>,
    /// The latest of each parameter, φ, load and call.
    leaves: FxHashMap<Word, Term>,
    /// Those of other words, since a leaf last changed.
    derived: FxHashMap<Word, Term>,
    /// Each leads to one that is known to be equal.
    equal: FxHashMap<Term, Term>,
    /// The loads that the source has made, and whose instruction is still to come.
    late_loads: FxHashSet<Word>,
    count: u64,
}

struct Checker<'a> {
    function: &'a Function,
    frame: &'a FrameLayout,
    /// By the offset of each instruction, the locations that ranges name while it runs.
    claims: BTreeMap<u32, Vec<(Piece, Location)>>,
}

/// The first range of a function's tables that is wrong on some path.
pub(crate) fn ranges(
    function: &Function,
    listing: &Listing,
    frame: &FrameLayout,
    tables: &doc_rangefmt::Function,
) -> Checked {
    let checker = Checker { function, frame, claims: claims(tables) };
    let mut times_taken: FxHashMap<(usize, usize), u8> = FxHashMap::default();
    let mut pending = vec![(0, checker.entry())];
    while let Some((id, mut path)) = pending.pop() {
        let block = &listing.blocks[id];
        block.steps.iter().try_for_each(|step| checker.step(&mut path, step))?;
        for (index, edge) in block.edges.iter().enumerate() {
            let times = times_taken.entry((id, index)).or_default();
            if *times < 2 {
                *times += 1;
                let mut onward = path.clone();
                edge.marks().iter().for_each(|mark| checker.mark(&mut onward, mark));
                pending.push((edge.to, onward));
            }
        }
    }
    Ok(())
}

fn claims(tables: &doc_rangefmt::Function) -> BTreeMap<u32, Vec<(Piece, Location)>> {
    let mut claims: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for range in tables.ranges.iter().filter(|range| range.piece.size == 4) {
        let Source::Known(_, recipe) = range.value else { continue };
        let location = match tables.recipes[recipe] {
            RecipeNode::Register(_, number) => Location::Register(number.into()),
            RecipeNode::Load { address, size: 4, .. }
                if let RecipeNode::Frame(offset) = tables.recipes[address] =>
            {
                Location::Frame(offset)
            }
            _ => continue,
        };
        let offsets = (range.low.offset..=range.high.offset).step_by(4);
        let is_within = |&offset: &u32| {
            (range.low..range.high).contains(&Position { offset, view: Position::RUNNING })
        };
        offsets
            .filter(is_within)
            .for_each(|it| claims.entry(it).or_default().push((range.piece, location)));
    }
    claims
}

impl Checker<'_> {
    fn entry(&self) -> Path {
        let mut path = Path::default();
        let parameters = self.function.signature.parameters.iter().enumerate();
        let words = parameters.flat_map(|(index, ty)| {
            Half::all(ty.size())
                .iter()
                .map(move |&half| Word { value: self.function.parameter(index), half })
        });
        for (word, register) in words.zip((0..).map_while(convention::outgoing_register)) {
            let term = path.renew(word);
            path.contents.insert(Location::Register(register.index()), term);
        }
        path
    }

    fn step(&self, path: &mut Path, step: &Step) -> Checked {
        let instruction = &step.instruction;
        instruction.marks().iter().for_each(|mark| self.mark(path, mark));
        let is_running =
            instruction.kind.length() > 0 && !matches!(instruction.kind, Kind::AfterCall(_));
        for (piece, location) in
            self.claims.get(&step.offset).filter(|_| is_running).into_iter().flatten()
        {
            if let (Some(&wanted), Some(&found)) =
                (path.variables.get(piece), path.contents.get(location))
                && path.representative(wanted) != path.representative(found)
            {
                let name = &self.function.variables[piece.variable].name;
                return Err(format!(
                    "at offset {:#x}, {location:?} does not hold `{name}`",
                    step.offset
                ));
            }
        }
        self.instruction(path, instruction);
        Ok(())
    }

    /// Gives each location that an instruction writes its new term.
    fn instruction(&self, path: &mut Path, instruction: &Instruction) {
        let mut written: Vec<(Location, Option<Term>)> = Vec::new();
        let clobbered = instruction.kind.effects().writes;
        for index in (1..Reg::PHYSICAL).filter(|&index| clobbered >> index & 1 == 1) {
            written.push((Location::Register(index), Some(path.fresh())));
        }
        if let Kind::Save { .. } | Kind::Restore { .. } = instruction.kind {
            let mut shift = [Reg::O0, Reg::I0].map(Reg::index);
            shift.rotate_left(usize::from(matches!(instruction.kind, Kind::Restore { .. })));
            for number in 0..6 {
                let [from, to] = shift.map(|first| Location::Register(first + number));
                written
                    .extend([(to, path.contents.get(&from).copied()), (from, Some(path.fresh()))]);
            }
        }
        if let Some((destination, words)) = instruction.destination() {
            for word in 0..words {
                let source = instruction.copied_from().map(|it| self.location(it.plus(word)));
                let mut term = source.and_then(|it| path.contents.get(&it).copied());
                for &(defined, _) in instruction.defines.iter().filter(|it| it.1 == word) {
                    let own = if is_transfer(instruction) {
                        self.term(path, defined)
                    } else {
                        self.computed(path, defined)
                    };
                    term.into_iter().for_each(|other| path.equate(other, own));
                    term = Some(own);
                }
                written.push((self.location(destination.plus(word)), term));
            }
        }
        for (location, term) in written {
            match term {
                Some(term) => path.contents.insert(location, term),
                None => path.contents.remove(&location),
            };
        }
    }

    /// The term of a word that an instruction computes.
    fn computed(&self, path: &mut Path, word: Word) -> Term {
        let op = &self.function.node(word.value).op;
        let is_known = op.is_pure()
            || matches!(op, Op::Phi | Op::Parameter(_))
            || path.late_loads.remove(&word);
        if is_known { self.term(path, word) } else { path.renew(word) }
    }

    /// Carries out what the source program does between two instructions.
    fn mark(&self, path: &mut Path, mark: &Mark) {
        let Event { kind, guard } = match mark {
            Mark::Source(event) => *event,
            Mark::Merge(merge) => return self.merge(path, merge),
            _ => return,
        };
        match kind {
            EventKind::Declare(variable) => path.variables.retain(|it, _| it.variable != variable),
            EventKind::Assign(piece, _) if guard.is_some() => _ = path.variables.remove(&piece),
            EventKind::Assign(piece, value) | EventKind::Holds(piece, value)
                if guard.is_none() && piece.size == 4 =>
            {
                let term = self.term(path, self.low(value));
                let old = path
                    .variables
                    .insert(piece, term)
                    .filter(|_| matches!(kind, EventKind::Holds(..)));
                old.into_iter().for_each(|old| path.equate(old, term));
            }
            EventKind::Read(value) => {
                for half in [Half::High, Half::Low] {
                    path.renew(Word { value, half });
                    path.late_loads.insert(Word { value, half });
                }
            }
            _ => {}
        }
    }

    fn merge(&self, path: &mut Path, merge: &Merge) {
        let inputs: Vec<_> =
            merge.inputs(self.function).map(|(phi, it)| (phi, self.term(path, it))).collect();
        for (phi, term) in inputs {
            path.set_leaf(phi, term);
        }
        // That the homes do hold the inputs is for the checker of allocation to say.
        for &(phi, home) in &merge.holders {
            let term = self.term(path, phi);
            let old = path.contents.insert(self.location(home), term);
            old.into_iter().for_each(|old| path.equate(old, term));
        }
    }

    fn low(&self, value: Value) -> Word {
        Word::of(self.function, value, Half::Low)
    }

    /// A word's term on this path. Chains of values can be long, so this does not recurse.
    fn term(&self, path: &mut Path, wanted: Word) -> Term {
        let mut pending = vec![wanted];
        while let Some(&word) = pending.last() {
            let node = self.function.node(word.value);
            let known = |it: &Word| path.leaves.get(it).or(path.derived.get(it)).copied();
            let operands = node.args.iter().filter(|_| node.op.is_pure()).flat_map(|&value| {
                [Half::High, Half::Low].map(|half| Word::of(self.function, value, half))
            });
            if known(&word).is_some() {
                pending.pop();
            } else if let Some(open) = operands.clone().find(|it| known(it).is_none()) {
                pending.push(open);
            } else if node.op.is_pure() {
                let terms: Vec<_> = operands.map(|it| known(&it)).collect();
                path.derived.insert(word, FxBuildHasher.hash_one((word, terms)));
            } else {
                let term = path.fresh();
                path.leaves.insert(word, term);
            }
        }
        path.leaves.get(&wanted).copied().unwrap_or_else(|| path.derived[&wanted])
    }

    fn location(&self, holder: Holder) -> Location {
        match holder {
            Holder::Register(register) => Location::Register(register.index()),
            Holder::Stack(word) => Location::Frame(self.frame.offset_from_base(word)),
        }
    }
}

/// Whether it is a load that the source does not make, such as the one that brings a word from an
/// integer register to a floating-point one. That word is not computed anew.
fn is_transfer(instruction: &Instruction) -> bool {
    matches!(instruction.kind, Kind::Load { .. })
        && !matches!(instruction.memory, Some(Memory::Source(_)))
}

impl Path {
    fn fresh(&mut self) -> Term {
        self.count += 1;
        self.count
    }

    /// A leaf is computed anew.
    fn renew(&mut self, leaf: Word) -> Term {
        let term = self.fresh();
        self.set_leaf(leaf, term);
        term
    }

    fn set_leaf(&mut self, leaf: Word, term: Term) {
        if self.leaves.insert(leaf, term).is_some() {
            self.derived.clear();
        }
    }

    fn representative(&self, mut term: Term) -> Term {
        while let Some(&next) = self.equal.get(&term) {
            term = next;
        }
        term
    }

    fn equate(&mut self, one: Term, other: Term) {
        let [one, other] = [one, other].map(|term| self.representative(term));
        self.equal.extend((one != other).then_some((other, one)));
    }
}
