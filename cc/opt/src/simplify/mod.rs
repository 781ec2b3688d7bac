//! One walk that folds constants, applies algebra, and reuses values that are already computed or
//! already loaded. Constants and copies propagate because each use sees what replaced its operand.

mod algebra;
mod compare;
mod divide;
mod loads;
mod width;

use cranelift_entity::SecondaryMap;
use doc_ir::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::facts::{self, Facts};
use crate::unit::Unit;
use crate::{cleanup, uses};

/// Only so many equal instructions are remembered, for the blocks that none of them dominates.
const MOST_TWINS: usize = 8;

/// What a rule makes of a computation: an equal value, and the remark that tells the user how.
type Rewrite = (Value, &'static str);

const KNOWN: &str = "its value is known when compiling";
const COMPUTED: &str = "its value had been computed already";
const SWAPPED: &str = "a constant operand was moved to the right";

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    walk(editor, unit, false);
}

/// Also turns divisions by constants into multiplications, which hides them from other passes, and
/// removes stores of what memory holds already, after which their slot could not be promoted.
pub(crate) fn run_last(editor: &mut Editor, unit: &Unit) {
    walk(editor, unit, true);
}

/// Visits each block after its dominators, and simplifies its φs, instructions and condition.
fn walk(editor: &mut Editor, unit: &Unit, is_last: bool) {
    let dominators = Dominators::new(editor);
    let mut loads = loads::Loads::new(editor, unit, &dominators);
    let mut known = Known {
        unit,
        dominators: &dominators,
        facts: Facts::default(),
        computed: FxHashMap::default(),
        uses: uses::count(editor),
        is_last,
    };
    for &block in dominators.order() {
        known.facts.enter(editor, block);
        loads.enter(editor, block);
        let mut phis = FxHashMap::default();
        editor.edit_phis(block, |editor, phi| {
            let twin = editor
                .place(phi)
                .map(|_| *phis.entry(editor.node(phi).args.clone()).or_insert(phi));
            let equal = cleanup::sole_input(editor, phi).or(twin.filter(|&twin| twin != phi));
            equal
                .inspect(|&equal| known.uses[equal] += known.uses[phi])
                .map_or(Fate::Keep, Fate::Replace)
        });
        editor.edit_block(block, |editor, value| {
            let mut folder =
                Folder { editor, known: &mut known, block, undefined: None, last_made: None };
            let fate = if folder.editor.node(value).op.is_pure() {
                folder.visit(value)
            } else {
                loads.visit(&mut folder, value)
            };
            if let Fate::Replace(equal) = fate {
                known.uses[equal] += known.uses[value];
            }
            fate
        });
        loads.leave(block);
        Folder { editor, known: &mut known, block, undefined: None, last_made: None }.condition();
    }
}

struct Known<'a> {
    unit: &'a Unit<'a>,
    dominators: &'a Dominators,
    facts: Facts,
    computed: FxHashMap<(Op, Arguments, Type), SmallVec<[Value; 1]>>,
    uses: SecondaryMap<Value, u32>,
    is_last: bool,
}

/// Makes the simplest instructions for a computation, before the one that is being visited.
struct Folder<'a, 'e, 'k> {
    editor: &'a mut Editor<'e>,
    known: &'a mut Known<'k>,
    block: Block,
    /// The undefined behaviour that a rule has assumed not to happen.
    undefined: Option<&'static str>,
    /// How the last [`Folder::make`] came by its value, unless by adding an instruction.
    last_made: Option<Rewrite>,
}

impl Folder<'_, '_, '_> {
    fn visit(&mut self, value: Value) -> Fate {
        let Node { op, args, ty: Some(ty), origin } = self.editor.node(value).clone() else {
            return Fate::Keep;
        };
        let (equal, what) = match self.rewrite(&op, &args, ty) {
            Some((equal, _)) if self.editor.constant_of(equal).is_some() => (equal, KNOWN),
            Some(rewrite) => self.explained(rewrite),
            None => match self.find(&op, &args, ty) {
                Some(equal) => (equal, COMPUTED),
                None => {
                    self.remember(value, ty);
                    return Fate::Keep;
                }
            },
        };
        if self.editor.attempt_assuming(origin, what, self.undefined) {
            Fate::Replace(equal)
        } else {
            Fate::Keep
        }
    }

    /// Decides a branch by those that lead to it, and gives the rest a comparison to test.
    fn condition(&mut self) {
        let Terminator::Branch(condition, _) = self.editor.block(self.block).terminator else {
            return;
        };
        if self.editor.constant_of(condition).is_some() {
            return;
        }
        let (simpler, what) = match self.decide(facts::as_comparison(self.editor, condition)) {
            Some(holds) => {
                (self.number(Type::I32, holds.into()), "an earlier test decides its condition")
            }
            None if matches!(self.editor.node(condition).op, Op::Compare(_)) => return,
            None => (
                self.compare_with(Comparison::Ne, condition, 0),
                "its condition became a comparison with zero",
            ),
        };
        if self.editor.attempt(self.editor.origin, what) {
            self.editor.set_condition(self.block, simpler);
        }
    }

    fn decide(&self, question: (Comparison, Value, facts::Operand)) -> Option<bool> {
        self.known.facts.decide(self.editor, self.known.dominators, self.block, question)
    }

    fn make(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let simpler = self.rewrite(&op, args, ty).map(|rewrite| self.explained(rewrite));
        self.last_made = simpler.or_else(|| Some((self.find(&op, args, ty)?, COMPUTED)));
        self.last_made.map(|(known, _)| known).unwrap_or_else(|| {
            let value = self.editor.append(self.block, op, args, Some(ty));
            self.remember(value, ty);
            value
        })
    }

    /// Prefers the remark of the step that a rule led to, where that is what mattered: the result
    /// was there already, or the rule did no more than order the operands.
    fn explained(&self, (value, what): Rewrite) -> Rewrite {
        match self.last_made {
            Some((made, how)) if made == value && (how == COMPUTED || what == SWAPPED) => {
                (value, how)
            }
            _ => (value, what),
        }
    }

    /// The same computation, whatever it assumes of overflow and however its operands are ordered.
    fn key(op: &Op, args: &[Value], ty: Type) -> (Op, Arguments, Type) {
        let mut args = Arguments::from_slice(args);
        let Op::Binary(op, _) = *op else { return (op.clone(), args, ty) };
        if op.is_commutative() {
            args.sort_unstable();
        }
        (Op::Binary(op, Overflow::Wraps), args, ty)
    }

    fn find(&mut self, op: &Op, args: &[Value], ty: Type) -> Option<Value> {
        let dominates = |&value: &Value| {
            self.editor
                .place(value)
                .is_some_and(|own| self.known.dominators.dominates(own, self.block))
        };
        let found = self
            .known
            .computed
            .get(&Self::key(op, args, ty))?
            .iter()
            .rev()
            .copied()
            .find(dominates)?;
        if let Op::Binary(_, Overflow::Wraps) = op {
            self.editor.set_op(found, op.clone());
        }
        Some(found)
    }

    fn remember(&mut self, value: Value, ty: Type) {
        let node = self.editor.node(value);
        let twins = self.known.computed.entry(Self::key(&node.op, &node.args, ty)).or_default();
        if twins.len() == MOST_TWINS {
            twins.remove(0);
        }
        twins.push(value);
    }

    fn type_of(&self, value: Value) -> Type {
        self.editor.node(value).ty.unwrap_or(Type::I32)
    }

    fn number(&mut self, ty: Type, number: i64) -> Value {
        self.editor.integer(ty, number)
    }

    /// An integer constant, read as signed.
    fn as_number(&self, value: Value) -> Option<i64> {
        Some(self.type_of(value).signed(self.editor.bits_of(value)?))
    }

    /// The operands of `value`, if `op` computes it.
    fn operands(&self, value: Value, op: BinaryOp) -> Option<(Value, Value)> {
        let node = self.editor.node(value);
        matches!(node.op, Op::Binary(own, _) if own == op).then(|| (node.args[0], node.args[1]))
    }

    /// The same, if the second is a constant.
    fn with_constant(&self, value: Value, op: BinaryOp) -> Option<(Value, i64)> {
        let (left, right) = self.operands(value, op)?;
        Some((left, self.as_number(right)?))
    }

    fn operand(&self, value: Value, op: UnaryOp) -> Option<Value> {
        let node = self.editor.node(value);
        (node.op == Op::Unary(op)).then(|| node.args[0])
    }

    /// Whether the instruction being visited is all that keeps `value`.
    fn is_sole_use(&self, value: Value) -> bool {
        self.known.uses[value] <= 1
    }

    fn unary(&mut self, op: UnaryOp, operand: Value, ty: Type) -> Value {
        self.make(Op::Unary(op), &[operand], ty)
    }

    fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.make(Op::Binary(op, Overflow::Wraps), &[left, right], self.type_of(left))
    }

    fn binary_with(&mut self, op: BinaryOp, left: Value, right: i64) -> Value {
        let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr | BinaryOp::ShrUnsigned);
        let right = self.number(if is_shift { Type::I32 } else { self.type_of(left) }, right);
        self.binary(op, left, right)
    }

    fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Value {
        self.make(Op::Compare(comparison), &[left, right], Type::I32)
    }

    fn compare_with(&mut self, comparison: Comparison, left: Value, right: i64) -> Value {
        let right = self.number(self.type_of(left), right);
        self.compare(comparison, left, right)
    }
}
