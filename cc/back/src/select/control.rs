//! The ends of blocks: branches with a guess of where they go, switches, and the copies for φs.

use cranelift_entity::EntityRef;
use doc_ir::{Case, Comparison, Constant, Op, Terminator, Value};
use rustc_hash::FxHashMap;

use super::Selector;
use crate::machine::*;
use crate::marks::{Memory, Merge};

/// A jump table costs about as much as this many tests.
const FEWEST_TABLE_CASES: usize = 5;
/// A jump table has at most this many entries for each case.
const SPARSEST_TABLE: i64 = 10;
const UNLIKELY: f32 = 0.002;

/// What is known of a switch while its tests are made.
struct Switch {
    value: Reg,
    /// `None` if no value goes there.
    default: Option<BlockId>,
}

#[derive(Clone, Copy)]
struct Arm {
    low: i32,
    high: i32,
    target: BlockId,
}

impl Selector<'_> {
    pub(super) fn terminate(&mut self, block: doc_ir::Block) {
        match &self.function.block(block).terminator {
            Terminator::Jump(target) => self.jump(block, *target),
            Terminator::Return(value) => self.select_return(*value),
            Terminator::Unreachable => self.finish_block(Exit::Unreachable, Vec::new()),
            Terminator::Branch(condition, targets) => {
                let test = self.condition(*condition);
                let chance = self.chance(*condition, *targets);
                let [then, otherwise] = targets.map(|target| self.edge_to(block, target));
                self.branch(test, then, otherwise, chance);
            }
            Terminator::Dispatch(address, targets) => {
                let address = self.register(*address);
                let edges = targets
                    .iter()
                    .map(|&target| Edge::new(self.edge_to(block, target), 1.0))
                    .collect();
                self.finish_block(Exit::Dispatch(address), edges);
            }
            Terminator::Switch { value, cases, default } => {
                self.select_switch(block, *value, cases, *default)
            }
        }
    }

    fn branch(&mut self, test: Test, then: BlockId, otherwise: BlockId, chance: f32) {
        self.finish_block(
            Exit::Branch(test),
            vec![Edge::new(then, chance), Edge::new(otherwise, 1.0 - chance)],
        );
    }

    fn is_join(&self, block: doc_ir::Block) -> bool {
        let data = self.function.block(block);
        data.predecessors.len() > 1 || !data.phis.is_empty() || !data.ghost_phis.is_empty()
    }

    fn jump(&mut self, from: doc_ir::Block, to: doc_ir::Block) {
        if self.is_join(to) {
            let data = self.function.block(to);
            let edge = self.edges.index(from, to);
            let moves = data
                .phis
                .iter()
                .flat_map(|&phi| self.moves(phi, self.function.node(phi).args[edge]))
                .collect();
            self.out.push(Kind::Copy(moves));
            self.out.mark(Mark::Merge(Box::new(Merge { edge, to, holders: Vec::new() })));
        }
        self.finish_block(Exit::Jump, vec![Edge::new(to.index(), 1.0)]);
    }

    /// The machine block to go to for one of several edges out of `from`.
    fn edge_to(&mut self, from: doc_ir::Block, to: doc_ir::Block) -> BlockId {
        if !self.is_join(to) {
            return to.index();
        }
        let edge = self.code.add_block(Block::default());
        let aside = Stream::new(self.out.origin);
        let resumed =
            (std::mem::replace(&mut self.block, edge), std::mem::replace(&mut self.out, aside));
        self.jump(from, to);
        (self.block, self.out) = resumed;
        edge
    }

    /// The chance that a branch goes to its first target, by Ball and Larus's kind of rules.
    fn chance(&self, condition: Value, targets: [doc_ir::Block; 2]) -> f32 {
        let function = self.function;
        let [then, otherwise] = targets.map(|target| self.appeal(target));
        let node = function.node(condition);
        let against_zero = || function.constant_of(node.args[1]) == Some(Constant::Bits(0));
        let odds = match node.op {
            Op::Compare(Comparison::Eq) => 0.6,
            Op::Compare(Comparison::Ne) => 1.0 / 0.6,
            Op::Compare(Comparison::Lt | Comparison::Le) if against_zero() => 0.4,
            Op::Compare(Comparison::Gt | Comparison::Ge) if against_zero() => 1.0 / 0.4,
            _ => 1.0,
        };
        odds * then / (odds * then + otherwise)
    }

    fn appeal(&self, block: doc_ir::Block) -> f32 {
        let data = self.function.block(block);
        let calls = || {
            data.instructions
                .iter()
                .any(|&value| matches!(self.function.node(value).op, Op::Call(_)))
        };
        match data.terminator {
            _ if data.cold => UNLIKELY * 10.0,
            Terminator::Unreachable => UNLIKELY,
            _ if data.predecessors.len() == 1 && calls() => 0.5,
            _ => 1.0,
        }
    }

    /// Merges adjacent cases with one target into ranges, and emits the tests or tables that choose
    /// among them.
    fn select_switch(
        &mut self,
        block: doc_ir::Block,
        value: Value,
        cases: &[Case],
        default: doc_ir::Block,
    ) {
        let value = self.register(value);
        let mut edges = FxHashMap::default();
        let mut edge_to =
            |target| *edges.entry(target).or_insert_with(|| self.edge_to(block, target));
        let mut arms: Vec<Arm> = Vec::new();
        for case in cases.iter().filter(|case| case.target != default) {
            let target = edge_to(case.target);
            match arms.last_mut() {
                Some(last) if last.target == target && last.high + 1 == case.low => {
                    last.high = case.high
                }
                _ => arms.push(Arm { low: case.low, high: case.high, target }),
            }
        }
        let edge = edge_to(default);
        let data = self.function.block(default);
        let is_impossible =
            data.terminator == Terminator::Unreachable && data.instructions.is_empty();
        let switch = Switch { value, default: (!is_impossible || arms.is_empty()).then_some(edge) };
        self.decide(&switch, &arms, (i32::MIN, i32::MAX));
    }

    /// Ends the current block with the tests for `arms`, given that the value is within `bounds`.
    fn decide(&mut self, switch: &Switch, arms: &[Arm], bounds: (i32, i32)) {
        let (Some(first), Some(last)) = (arms.first(), arms.last()) else {
            let edges = switch.default.iter().map(|&default| Edge::new(default, 1.0)).collect();
            return self.finish_block(Exit::Jump, edges);
        };
        if arms.len() == 1 && (switch.default.is_none() || (first.low, first.high) == bounds) {
            return self.finish_block(Exit::Jump, vec![Edge::new(first.target, 1.0)]);
        }
        let width = i64::from(last.high) - i64::from(first.low) + 1;
        if arms.len() >= FEWEST_TABLE_CASES && width <= SPARSEST_TABLE * arms.len() as i64 {
            return self.jump_by_table(switch, arms);
        }
        let rest = self.code.add_block(Block::default());
        if arms.len() <= 3 {
            let (index, test) = match first.high.wrapping_sub(first.low) {
                0 => (switch.value, (Comparison::Eq, first.low)),
                span => (self.rebased(switch.value, first.low), (Comparison::LeU, span)),
            };
            self.compare_and_branch(
                index,
                test,
                [first.target, rest],
                1.0 / (arms.len() + 1) as f32,
            );
            self.block = rest;
            return self.decide(switch, &arms[1..], bounds);
        }
        let (below, above) = arms.split_at(arms.len() / 2);
        let (lower, pivot) = (self.code.add_block(Block::default()), above[0].low);
        self.compare_and_branch(switch.value, (Comparison::Lt, pivot), [lower, rest], 0.5);
        self.block = lower;
        self.decide(switch, below, (bounds.0, pivot - 1));
        self.block = rest;
        self.decide(switch, above, (pivot, bounds.1));
    }

    fn compare_and_branch(
        &mut self,
        left: Reg,
        (comparison, right): (Comparison, i32),
        targets: [BlockId; 2],
        chance: f32,
    ) {
        let right = self.immediate(right);
        self.alu_into(Reg::ZERO, AluOp::SubCc, left, right);
        self.branch(Test::Integer(comparison), targets[0], targets[1], chance);
    }

    fn rebased(&mut self, value: Reg, low: i32) -> Reg {
        let right = self.immediate(low);
        if low == 0 { value } else { self.alu(AluOp::Sub, value, right) }
    }

    /// Ends the block with a jump through a table of these arms, after a range check if there is a
    /// default.
    fn jump_by_table(&mut self, switch: &Switch, arms: &[Arm]) {
        // A few more entries save the subtraction.
        let low = if (0..=4).contains(&arms[0].low) { 0 } else { arms[0].low };
        let last = arms[arms.len() - 1].high.wrapping_sub(low);
        let index = self.rebased(switch.value, low);
        if let Some(default) = switch.default {
            let inside = self.code.add_block(Block::default());
            self.compare_and_branch(index, (Comparison::LeU, last), [inside, default], 0.95);
            self.block = inside;
        }
        let mut targets = vec![switch.default.unwrap_or(arms[0].target); last as usize + 1];
        for arm in arms {
            targets[arm.low.wrapping_sub(low) as usize..=arm.high.wrapping_sub(low) as usize]
                .fill(arm.target);
        }
        let mut edges = Vec::new();
        let mut edge_of = FxHashMap::default();
        let entry = |target| {
            *edge_of.entry(target).or_insert_with(|| {
                edges.push(Edge::new(target, 1.0));
                edges.len() - 1
            })
        };
        let entries = targets.into_iter().map(entry).collect();

        let table = Label::Table(self.tables);
        self.tables += 1;
        let base = self.set(Literal::Address(table, 0));
        let offset = Operand::Reg(self.alu(AluOp::Sll, index, Operand::Immediate(2)));
        let to = self.temporary();
        self.out
            .push(Kind::Load { to, address: Address { base, offset }, size: 4, signed: false })
            .memory = Some(Memory::Constant);
        self.finish_block(Exit::Table { address: to, table, entries }, edges);
    }
}
