//! What the IR says about the pieces of variables and the values that they take.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{
    BinaryOp, Block, Dominators, EventKind, Function, Op, Piece, ScopeId, StatementId, Terminator,
    UnaryOp, Value, VariableId,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::state::PieceId;
use crate::marks::{Half, Word};

/// A function with more pieces than this in scope at once is *crowded*.
const CROWD: usize = 512;
const NEAR: usize = 48;

pub(crate) struct SourceFacts<'a> {
    pub function: &'a Function,
    /// Sorted. They cover every variable that is not in memory.
    pub pieces: Vec<Piece>,
    /// For each piece: a loop's φ for it has been replaced by a recipe.
    pub is_induction: Vec<bool>,
    /// Only some of its pieces are followed at each statement, which keeps time linear. The others
    /// have no range there, and are left to a replay.
    pub is_crowded: bool,
    /// The pieces that each scope declares.
    declared: SecondaryMap<ScopeId, Vec<PieceId>>,
    /// The values that have, or had, an instruction.
    pub computed: EntitySet<Value>,
    /// The instructions from whose result an argument can be worked out again.
    pub inverses: FxHashMap<Value, SmallVec<[Value; 2]>>,
    /// The φs that one branch decides: its condition, and the value for each outcome if that
    /// outlives the merge.
    pub choices: FxHashMap<Value, (Value, Option<Value>, Option<Value>)>,
    dominators: Dominators,
    /// The latest block that defines something a value depends on.
    anchors: SecondaryMap<Value, Option<Block>>,
}

impl<'a> SourceFacts<'a> {
    /// Indexes a function's pieces by scope, and reads what its blocks tell of their values.
    pub(crate) fn new(function: &'a Function) -> Self {
        let mut facts = SourceFacts {
            function,
            pieces: pieces(function),
            is_induction: Vec::new(),
            is_crowded: false,
            declared: SecondaryMap::new(),
            computed: EntitySet::new(),
            inverses: FxHashMap::default(),
            choices: FxHashMap::default(),
            dominators: Dominators::new(function),
            anchors: SecondaryMap::new(),
        };
        facts.is_induction = vec![false; facts.pieces.len()];
        for (id, piece) in (0..).zip(&facts.pieces) {
            facts.declared[function.variables[piece.variable].scope].push(id);
        }
        let mut in_scope: SecondaryMap<ScopeId, usize> = SecondaryMap::new();
        for (id, scope) in &function.scopes {
            in_scope[id] = facts.declared[id].len() + scope.parent.map_or(0, |it| in_scope[it]);
            facts.is_crowded |= in_scope[id] > CROWD;
        }
        function.blocks().for_each(|block| facts.read_block(block));
        function.values().for_each(|value| facts.find_anchor(value));
        function.blocks().for_each(|block| facts.find_choices(block));
        facts
    }

    /// Notes the φs of a merge whose two edges are the two outcomes of one branch.
    fn find_choices(&mut self, merge: Block) {
        let function = self.function;
        let data = function.block(merge);
        let (&[first, second], Some(fork)) =
            (&data.predecessors[..], self.dominators.immediate(merge))
        else {
            return;
        };
        let Terminator::Branch(condition, targets) = function.block(fork).terminator else {
            return;
        };
        let leads_to = |target: Block, last: Block| match function.block(target).predecessors[..] {
            [_] => self.dominators.dominates(target, last),
            _ => target == merge && last == fork,
        };
        let decided = |(then, otherwise): &(usize, usize)| {
            let lasts = [first, second];
            leads_to(targets[0], lasts[*then]) && leads_to(targets[1], lasts[*otherwise])
        };
        let Some((then, otherwise)) = [(0, 1), (1, 0)].into_iter().find(decided) else { return };
        for &phi in data.phis.iter().chain(&data.ghost_phis) {
            let arm = |edge: usize| {
                Some(function.node(phi).args[edge]).filter(|&arm| self.outlives_entry(arm, merge))
            };
            self.choices.insert(phi, (condition, arm(then), arm(otherwise)));
        }
    }

    /// Notes which values a block computes, which of them can be undone, and which variables it
    /// ties to an induction recipe.
    fn read_block(&mut self, block: Block) {
        let function = self.function;
        let data = function.block(block);
        for &phi in &data.ghost_phis {
            self.anchors[phi] = Some(block);
        }
        for &value in data.phis.iter().chain(&data.instructions) {
            self.computed.insert(value);
            let node = function.node(value);
            if !node.op.is_pure() {
                self.anchors[value] = Some(block);
            }
            let undoable = matches!(
                node.op,
                Op::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Xor, _)
                    | Op::Unary(UnaryOp::Neg | UnaryOp::Not)
            );
            if undoable && node.ty.is_some_and(|ty| !ty.is_float()) {
                for &argument in
                    node.args.iter().filter(|&&arg| function.constant_of(arg).is_none())
                {
                    self.inverses.entry(argument).or_default().push(value);
                }
            }
        }
        for event in function.events_in(block) {
            match event.kind {
                EventKind::Read(load) if function.sentinel(event).is_none() => {
                    self.anchors[load] = Some(block)
                }
                EventKind::Holds(piece, value)
                    if matches!(function.node(value).op, Op::Binary(..)) =>
                {
                    let id = self.piece_id(piece);
                    self.is_induction[id as usize] = true;
                }
                _ => {}
            }
        }
    }

    fn find_anchor(&mut self, value: Value) {
        let mut pending: SmallVec<[Value; 8]> = [value].into_iter().collect();
        while let Some(&value) = pending.last() {
            let node = self.function.node(value);
            let arguments = if node.op.is_pure() { &node.args[..] } else { &[] };
            if let Some(&open) =
                arguments.iter().find(|&&argument| self.anchors[argument].is_none())
            {
                pending.push(open);
                continue;
            }
            let later = |a, b| if self.dominators.dominates(a, b) { b } else { a };
            let latest = arguments.iter().filter_map(|&argument| self.anchors[argument]);
            let latest = latest.fold(self.function.entry(), later);
            self.anchors[value].get_or_insert(latest);
            pending.pop();
        }
    }

    /// Whether `value` means the same after `block` is entered as before. In a loop it does not if
    /// it depends on something that is about to be computed anew.
    pub(crate) fn outlives_entry(&self, value: Value, block: Block) -> bool {
        self.anchors[value]
            .is_some_and(|anchor| anchor != block && self.dominators.dominates(anchor, block))
    }

    /// In the order in which they are passed.
    pub(crate) fn parameter_words(&self) -> Vec<Word> {
        let parameters = self.function.signature.parameters.iter().enumerate();
        let words = parameters.flat_map(|(index, ty)| {
            Half::all(ty.size())
                .iter()
                .map(move |&half| Word { value: self.function.parameter(index), half })
        });
        words.collect()
    }

    pub(crate) fn piece_id(&self, piece: Piece) -> PieceId {
        self.pieces.partition_point(|&other| other < piece) as PieceId
    }

    pub(crate) fn pieces_of(&self, variable: VariableId) -> std::ops::Range<PieceId> {
        let first = self.pieces.partition_point(|piece| piece.variable < variable);
        let end = self.pieces.partition_point(|piece| piece.variable <= variable);
        first as PieceId..end as PieceId
    }

    /// The pieces that exist while `scope` runs, those of the frames around it included. Sorted.
    pub(crate) fn pieces_in(&self, scope: ScopeId) -> Vec<PieceId> {
        let mut pieces: Vec<_> = self.around(scope).flatten().copied().collect();
        pieces.sort_unstable();
        pieces
    }

    /// The same for a crowded function: of each scope, only the first pieces and those that were
    /// declared last before the statement.
    pub(crate) fn pieces_near(&self, statement: StatementId) -> Vec<PieceId> {
        let function = self.function;
        let is_declared = |&piece: &PieceId| {
            let variable = &function.variables[self.pieces[piece as usize].variable];
            variable.visible_from.as_u32() <= statement.as_u32() + 1
        };
        let near = self.around(function.statements[statement].scope).flat_map(|own| {
            let (first, rest) = own.split_at(own.len().min(NEAR / 2));
            first.iter().chain(rest[..rest.partition_point(is_declared)].iter().rev().take(NEAR))
        });
        let mut pieces: Vec<_> = near.take(CROWD / 2).copied().collect();
        pieces.sort_unstable();
        pieces
    }

    /// The pieces of each scope around this one, the innermost first.
    fn around(&self, scope: ScopeId) -> impl Iterator<Item = &[PieceId]> {
        let scopes =
            std::iter::successors(Some(scope), |&scope| self.function.scopes[scope].parent);
        scopes.map(|scope| &self.declared[scope][..])
    }
}

/// Every piece of a variable that is out of memory, sorted.
fn pieces(function: &Function) -> Vec<Piece> {
    let events = function.blocks().flat_map(|block| function.events_in(block));
    let mut pieces: Vec<Piece> = events
        .filter_map(|event| match event.kind {
            EventKind::Assign(piece, _) | EventKind::Holds(piece, _) => Some(piece),
            _ => None,
        })
        .collect();
    pieces.sort_unstable();
    pieces.dedup();

    // What is never assigned is a piece too, so that the debugger can say so.
    let mut gaps = Vec::new();
    for variable in
        function.slots.values().filter(|slot| slot.promoted).filter_map(|slot| slot.variable)
    {
        let first = pieces.partition_point(|piece| piece.variable < variable);
        let assigned = pieces[first..].iter().take_while(|piece| piece.variable == variable);
        let end = function.variables[variable].size;
        let mut offset = 0;
        for (start, size) in assigned.map(|piece| (piece.offset, piece.size)).chain([(end, 0)]) {
            if offset < start {
                gaps.push(Piece { variable, offset, size: start - offset });
            }
            offset = start + size;
        }
    }
    pieces.extend(gaps);
    pieces.sort_unstable();
    pieces.dedup();
    pieces
}
