//! Groups instructions into trees, labels them bottom-up, and reduces them top-down.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{BinaryOp, Comparison, Function, Op, Terminator, Type, UnaryOp, Value};
use smallvec::SmallVec;

use super::Selector;
use super::actions::Selected;
use super::software;
use super::tables::{self, Nonterminal, Operator, State, Step};
use crate::machine::{Address, CopySource, Kind, Literal, Reg, Test, fits_immediate};
use crate::marks::Half;

/// Trees are cut at this height, since they are walked recursively.
const TALLEST: u8 = 24;

pub(crate) struct Tree {
    pub operator: Operator,
    pub children: Vec<Tree>,
    /// The instruction that an inner node stands for.
    pub value: Option<Value>,
    /// What a leaf stands for.
    pub source: CopySource,
    /// What a comparison asks.
    pub comparison: Comparison,
    state: State,
}

impl Tree {
    fn new(operator: Operator, value: Option<Value>, children: Vec<Tree>) -> Self {
        let states: SmallVec<[State; 2]> = children.iter().map(|child| child.state).collect();
        let state = tables::label(operator, &states);
        Tree {
            operator,
            children,
            value,
            source: CopySource::Undefined,
            comparison: Comparison::Ne,
            state,
        }
    }

    pub(crate) fn leaf(source: CopySource, is_float: bool) -> Self {
        let operator = match source {
            CopySource::Register(_) if is_float => Operator::FloatReg,
            _ if is_float => Operator::FloatConstant,
            CopySource::Register(_) => Operator::Reg,
            CopySource::Undefined | CopySource::Literal(Literal::Int(0)) => Operator::Zero,
            CopySource::Literal(Literal::Int(number)) if fits_immediate(number) => Operator::Small,
            CopySource::Literal(Literal::Int(number)) if number & 0x3ff == 0 => Operator::Upper,
            CopySource::Literal(Literal::Frame(offset)) if fits_immediate(offset) => {
                Operator::Frame
            }
            CopySource::Literal(Literal::Address(..)) => Operator::Symbol,
            CopySource::Literal(_) => Operator::Large,
        };
        Tree { source, ..Tree::new(operator, None, Vec::new()) }
    }

    fn number(number: i32) -> Self {
        Tree::leaf(CopySource::Literal(Literal::Int(number)), false)
    }

    pub(crate) fn as_number(&self) -> Option<i32> {
        if let CopySource::Literal(Literal::Int(number)) = self.source {
            Some(number)
        } else {
            None
        }
    }

    /// Puts a constant on the right, and prefers the comparisons whose answer is the carry bit.
    fn comparison(
        value: Option<Value>,
        mut comparison: Comparison,
        mut left: Tree,
        mut right: Tree,
    ) -> Self {
        use Comparison::*;
        if left.as_number().is_some()
            || matches!(comparison, GtU | LeU) && right.as_number().is_none()
        {
            (comparison, left, right) = (comparison.swapped(), right, left);
        }
        let next =
            right.as_number().filter(|&number| number != -1).map(|number| number.wrapping_add(1));
        if let (GtU | LeU, Some(next)) = (comparison, next)
            && (fits_immediate(next) || right.operator == Operator::Large)
        {
            (comparison, right) = (if comparison == GtU { GeU } else { LtU }, Tree::number(next));
        }
        let operator = match comparison {
            Eq | Ne => Operator::Equal,
            LtU | GeU => Operator::Below,
            _ => Operator::Order,
        };
        Tree { comparison, ..Tree::new(operator, value, vec![left, right]) }
    }
}

/// The operator of the machine description for an instruction, if there is one.
pub(crate) fn operator(function: &Function, value: Value) -> Option<Operator> {
    use Type::*;
    let node = function.node(value);
    if software::is_needed(function, value) {
        return matches!(node.op, Op::Compare(_)).then_some(Operator::WideCompare);
    }
    let held = |value| function.node(value).ty.map(|ty| software::held_as(function, ty));
    let operand = |index: usize| held(*node.args.get(index)?);
    Some(match (&node.op, held(value), operand(0)?) {
        (Op::Load(access) | Op::Store(access), ..) if access.align < access.size => return None,
        (Op::Load(_), Some(I32), _) => Operator::Load,
        (Op::Load(_), Some(F32 | F64), _) => Operator::FloatLoad,
        (Op::Store(_), ..) if operand(1)? == I32 => Operator::Store,
        (Op::Store(_), ..) if operand(1)?.is_float() => Operator::FloatStore,
        (Op::Compare(_), _, I32) => Operator::Order,
        (Op::Compare(_), _, I64) => Operator::WideCompare,
        (Op::Compare(_), ..) => Operator::FloatCompare,
        (&Op::Unary(op), Some(to), from) => unary_operator(op, from, to)?,
        (Op::Binary(BinaryOp::Mul, _), Some(F32 | F64), _) => Operator::FloatMul,
        (Op::Binary(..), Some(F32 | F64), _) => Operator::FloatArithmetic,
        (&Op::Binary(op, _), Some(I32), _) => binary_operator(op)?,
        _ => return None,
    })
}

fn unary_operator(op: UnaryOp, from: Type, to: Type) -> Option<Operator> {
    use {Type::*, UnaryOp::*};
    Some(match (op, from, to) {
        (_, I64, _) | (_, _, I64) => return None,
        (Neg, I32, _) => Operator::Neg,
        (Neg | Abs, ..) => Operator::FloatSign,
        (Not, ..) => Operator::Not,
        (Sqrt, ..) => Operator::FloatSqrt,
        (Extend8, ..) => Operator::Extend8,
        (Extend16, ..) => Operator::Extend16,
        (Convert | ConvertUnsigned, F32, F64) => Operator::Widen,
        (Convert | ConvertUnsigned, F64, F32) => Operator::Narrow,
        (Convert, I32, F32 | F64) => Operator::IntToFloat,
        (ConvertUnsigned, I32, F32 | F64) => Operator::UnsignedToFloat,
        (Convert, F32 | F64, I32) => Operator::FloatToInt,
        (Bitcast, I32, F32) => Operator::BitsToFloat,
        (Bitcast, F32, I32) => Operator::FloatBits,
        _ => return None,
    })
}

fn binary_operator(op: BinaryOp) -> Option<Operator> {
    use BinaryOp::*;
    Some(match op {
        Add => Operator::Add,
        Sub => Operator::Sub,
        Mul => Operator::Mul,
        Div | DivUnsigned => Operator::Div,
        Rem | RemUnsigned => Operator::Rem,
        And => Operator::And,
        Or => Operator::Or,
        Xor => Operator::Xor,
        Shl | Shr | ShrUnsigned => Operator::Shift,
        MulHigh | MulHighUnsigned => Operator::MulHigh,
        Carry => Operator::Carry,
        Pair => return None,
    })
}

/// How the uses of a value would take it as part of their trees.
#[derive(Clone, Copy, Default)]
struct Uses {
    count: u32,
    as_address: u32,
    as_condition: u32,
    /// In a tree of the same statement, with no call in between.
    close_by: u32,
}

/// The values that get no instruction in their own place.
pub(crate) fn interior_values(function: &Function) -> EntitySet<Value> {
    let mut uses: SecondaryMap<Value, Uses> = SecondaryMap::new();
    let mut stretch_of: SecondaryMap<Value, u32> = SecondaryMap::new();
    let mut stretch = 0;
    for block in function.blocks().map(|block| function.block(block)) {
        stretch += 1;
        block
            .phis
            .iter()
            .flat_map(|&phi| &function.node(phi).args)
            .for_each(|&input| uses[input].count += 1);
        for &value in &block.instructions {
            let (node, operator) = (function.node(value), operator(function, value));
            stretch_of[value] = stretch;
            let is_tree = operator.is_some_and(|operator| operator != Operator::WideCompare);
            for (index, &argument) in node.args.iter().enumerate() {
                let same_statement = function.node(argument).origin == node.origin;
                let uses = &mut uses[argument];
                uses.count += 1;
                uses.as_address += u32::from(index == 0 && is_tree && !node.op.is_pure());
                uses.as_condition += u32::from(index == 0 && node.op == Op::Select);
                uses.close_by +=
                    u32::from(is_tree && same_statement && stretch_of[argument] == stretch);
            }
            stretch += u32::from(matches!(node.op, Op::Call(_)));
        }
        if let Some(argument) = block.terminator.argument() {
            uses[argument].count += 1;
            uses[argument].as_condition +=
                u32::from(matches!(block.terminator, Terminator::Branch(..)));
        }
    }

    // What is repeated at each use must cost nothing there, so its operands are not interior.
    let is_repeated = |value| {
        let Uses { count, as_address, as_condition, .. } = uses[value];
        match operator(function, value) {
            Some(Operator::Add) => as_address == count,
            Some(Operator::Order) => as_condition == count,
            Some(Operator::FloatCompare | Operator::WideCompare | Operator::And) => {
                as_condition == 1 && count == 1
            }
            _ => false,
        }
    };
    let mut interior = EntitySet::new();
    let mut depth: SecondaryMap<Value, u8> = SecondaryMap::new();
    let mut pinned = EntitySet::new();
    for block in function.blocks().map(|block| function.block(block)) {
        let is_last = |value| block.terminator.argument() == Some(value);
        for &value in block.instructions.iter().rev() {
            let node = function.node(value);
            let Uses { count, close_by, .. } = uses[value];
            let is_single =
                count == 1 && close_by == 1 && !pinned.contains(value) && depth[value] < TALLEST;
            let joins = is_single && node.op.is_pure() && operator(function, value).is_some();
            if joins || is_repeated(value) {
                interior.insert(value);
            }
            let stays_near = joins || !interior.contains(value) || count == 1 && is_last(value);
            for &argument in &node.args {
                depth[argument] = if interior.contains(value) { depth[value] + 1 } else { 0 };
                if !stays_near {
                    pinned.insert(argument);
                }
            }
        }
    }
    interior
}

impl Selector<'_> {
    pub(super) fn select_tree(&mut self, value: Value) {
        let tree = self.expand(value);
        if self.function.node(value).ty.is_none() {
            self.reduce(&tree, Nonterminal::Statement, None);
            return;
        }
        let home = self.home(value, Half::Low);
        let goal =
            if self.type_of(value).is_float() { Nonterminal::Freg } else { Nonterminal::Reg };
        let result = self.reduce(&tree, goal, Some(home)).register();
        if result != home {
            self.out.push(Kind::Copy(vec![(home, CopySource::Register(result))]));
        }
    }

    /// Sets the condition codes by whether `value` is not zero.
    pub(super) fn condition(&mut self, value: Value) -> Test {
        let mut tree = self.tree(value);
        if !(self.interior.contains(value)
            && matches!(self.function.node(value).op, Op::Compare(_)))
        {
            tree = Tree::comparison(None, Comparison::Ne, tree, Tree::number(0));
        }
        self.reduce(&tree, Nonterminal::Flags, None).test()
    }

    /// The address `offset` bytes past a value that is not interior.
    pub(super) fn address(&mut self, value: Value, offset: u32) -> Address {
        let offset = offset as i32;
        let tree = match self.source(value, Half::Low) {
            CopySource::Literal(Literal::Frame(start)) => {
                Tree::leaf(CopySource::Literal(Literal::Frame(start.wrapping_add(offset))), false)
            }
            base => {
                Tree::new(Operator::Add, None, vec![Tree::leaf(base, false), Tree::number(offset)])
            }
        };
        self.reduce(&tree, Nonterminal::Address, None).address()
    }

    fn tree(&mut self, value: Value) -> Tree {
        if self.interior.contains(value) {
            return self.expand(value);
        }
        let mut leaf = Tree::leaf(self.source(value, Half::Low), self.type_of(value).is_float());
        leaf.value = Some(value);
        leaf
    }

    fn expand(&mut self, value: Value) -> Tree {
        let node = self.function.node(value);
        let operator =
            operator(self.function, value).expect("only instructions with operators are in trees");
        if operator == Operator::WideCompare {
            return Tree::new(operator, Some(value), Vec::new());
        }
        let mut children: Vec<Tree> =
            node.args.iter().map(|&argument| self.tree(argument)).collect();
        match (&node.op, operator) {
            (&Op::Compare(comparison), Operator::Order) => {
                let right = children.remove(1);
                Tree::comparison(Some(value), comparison, children.remove(0), right)
            }
            (&Op::Compare(comparison), _) => {
                Tree { comparison, ..Tree::new(operator, Some(value), children) }
            }
            _ => Tree::new(operator, Some(value), children),
        }
    }

    /// A register result goes to `target`, if one is given and an instruction computes it.
    fn reduce(&mut self, tree: &Tree, goal: Nonterminal, target: Option<Reg>) -> Selected {
        let (action, wanted) = match tables::step(tree.state, goal) {
            Step::Identity { child } => {
                return self.reduce(&tree.children[usize::from(child)], goal, target);
            }
            Step::Rule { action, operands } => (action, operands),
        };
        let mut operands: SmallVec<[Selected; 2]> = SmallVec::new();
        for &(path, nonterminal) in wanted {
            let operand = path.iter().fold(tree, |tree, &child| &tree.children[usize::from(child)]);
            operands.push(self.reduce(operand, nonterminal, None));
        }
        let inner = tree
            .value
            .filter(|_| !tree.children.is_empty() || tree.operator == Operator::WideCompare);
        let user = self.out.origin;
        self.out.origin = inner.and_then(|value| self.function.node(value).origin).or(user);
        let first = self.out.instructions.len();
        let result = self.act(action, tree, &operands, target);
        inner.into_iter().for_each(|value| self.name_risk(value, first));
        self.out.origin = user;
        if let (Some(value), Nonterminal::Reg | Nonterminal::Freg) = (inner, goal) {
            // Only the sign of a negated `double` is in the register that the instruction writes.
            let size = self.type_of(value).size();
            let halves = if tree.operator == Operator::FloatSign {
                &Half::all(size)[..1]
            } else {
                Half::all(size)
            };
            self.name_words(value, halves);
        }
        result
    }
}
