//! Lowers statements, with their stops and scopes.

use doc_ir::{
    BinaryOp, Block, Case, Comparison, Op, Scope, StatementKind, Terminator, Type, Value,
};

use super::function::Emitter;
use crate::tree::{Clause, Expr, LabelId, Loop, RegionId, RegionKind, Stmt, Switch};
use crate::types::Ty;

impl<'a> Emitter<'_, 'a> {
    pub(crate) fn statement(&mut self, statement: &'a Stmt) {
        match statement {
            &Stmt::Stop(span) => self.stop(span),
            Stmt::Evaluate(expr) => drop(self.evaluate(expr)),
            Stmt::Declare(id, initializer) => self.declare(*id, initializer.as_deref()),
            Stmt::Allocate(id, size) => self.allocate(*id, size),
            &Stmt::Name(name, span) => self.mark_block_name(name, span),
            &Stmt::Enter(region) => self.region = Some(region),
            Stmt::Block(statements) => self.block(statements),
            Stmt::If(arms, otherwise) => self.if_statement(arms, otherwise),
            Stmt::Loop(repeated) => self.loop_statement(repeated),
            Stmt::Switch(switch) => self.switch_statement(switch),
            &Stmt::Label(label) => {
                let block = self.label(label);
                self.landmarks.labels.push(label);
                self.live.insert(block);
                self.continue_in(block);
            }
            &Stmt::Goto(label) => self.goto(label),
            Stmt::ComputedGoto(target) => self.computed_goto(target),
            Stmt::Return(value) => self.return_statement(value.as_ref()),
            Stmt::Assembly(assembly) => self.assembly(assembly),
        }
    }

    fn block(&mut self, statements: &'a [Stmt]) {
        self.block_with(statements, |_| ());
    }

    /// Runs `last` within the block's scope, before its variables are cleaned up.
    pub(crate) fn block_with<T>(
        &mut self,
        statements: &'a [Stmt],
        last: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (scope, region) = (self.scope, self.region);
        if statements.iter().any(|statement| {
            matches!(statement, Stmt::Declare(..) | Stmt::Allocate(..) | Stmt::Name(..))
        }) {
            self.scope =
                self.builder.function.scopes.push(Scope { parent: Some(scope), routine: None });
        }
        statements.iter().for_each(|statement| self.statement(statement));
        let result = last(self);
        if self.region != region {
            self.leave_regions(region);
        }
        (self.scope, self.region) = (scope, region);
        result
    }

    /// Does what must be done on the way to a place that is in the region `staying`.
    pub(crate) fn leave_regions(&mut self, mut staying: Option<RegionId>) {
        let regions = &self.unit.program.regions;
        for region in std::iter::successors(self.region, |&region| regions[region].parent) {
            // A region is made after those around it.
            while let Some(inner) = staying.filter(|inner| inner.as_u32() > region.as_u32()) {
                staying = regions[inner].parent;
            }
            if staying == Some(region) {
                return;
            }
            if let RegionKind::Cleanup(call) = &regions[region].kind {
                self.evaluate(call);
            } else if let Some(&saved) = self.saved_stacks.get(&region) {
                let pointer = self.load_scalar(saved, Ty::VOID_POINTER);
                self.effect(Op::RestoreStack, &[pointer]);
            }
        }
    }

    fn goto(&mut self, label: LabelId) {
        self.leave_regions(self.unit.program.labels[label].region);
        let block = self.label(label);
        self.jump(block);
    }

    fn computed_goto(&mut self, target: &'a Expr) {
        let address = self.scalar(target);
        let (block, holder) = self
            .dispatch
            .unwrap_or_else(|| (self.builder.new_block(), self.temporary(Ty::VOID_POINTER)));
        self.dispatch = Some((block, holder));
        self.store_scalar(holder, Ty::VOID_POINTER, address);
        self.jump(block);
    }

    fn test(&mut self, test: &'a Clause, yes: Block, no: Block) {
        self.stop(test.stop);
        self.branch(&test.expr, yes, no);
    }

    fn if_statement(&mut self, arms: &'a [(Clause, Vec<Stmt>)], otherwise: &'a [Stmt]) {
        let join = self.builder.new_block();
        for (index, (test, body)) in arms.iter().enumerate() {
            let is_last = index + 1 == arms.len() && otherwise.is_empty();
            let (yes, no) =
                (self.builder.new_block(), if is_last { join } else { self.builder.new_block() });
            self.test(test, yes, no);
            self.builder.switch_to(yes);
            self.block(body);
            self.jump(join);
            self.builder.switch_to(no);
        }
        if !otherwise.is_empty() {
            self.block(otherwise);
            self.continue_in(join);
        }
    }

    /// Lowers `while`, `do` and `for`, each test and step with a stop of its own.
    fn loop_statement(&mut self, repeated: &'a Loop) {
        let (head, exit) = (self.builder.new_block(), self.label(repeated.exit));
        self.continue_in(head);
        if let Some(test) = repeated.test.as_ref().filter(|_| repeated.tests_first) {
            let body = self.builder.new_block();
            self.test(test, body, exit);
            self.builder.switch_to(body);
        }
        // The step is numbered where it is written.
        let step = repeated
            .step
            .as_ref()
            .map(|step| (self.new_statement(step.stop, StatementKind::Ordinary), &step.expr));
        self.block(&repeated.body);
        let next = self.label(repeated.next);
        self.continue_in(next);
        if let Some((statement, expr)) = step {
            self.builder.stop(statement);
            self.evaluate(expr);
        }
        match repeated.test.as_ref().filter(|_| !repeated.tests_first) {
            Some(test) => self.test(test, head, exit),
            None => self.jump(head),
        }
        self.builder.switch_to(exit);
    }

    fn switch_statement(&mut self, switch: &'a Switch) {
        let default = self.label(switch.default.unwrap_or(switch.exit));
        if let Some(known) = switch.value.as_integer() {
            let case =
                switch.cases.range(..=known).next_back().filter(|(_, (high, _))| known <= *high);
            let target = case.map_or(default, |(_, &(_, label))| self.label(label));
            self.jump(target);
        } else {
            let value = self.scalar(&switch.value);
            let cases: Vec<_> = switch
                .cases
                .iter()
                .map(|(&low, &(high, label))| (low, high, self.label(label)))
                .collect();
            self.dispatch_on(value, &cases, default);
        }
        self.block(&switch.body);
        let exit = self.label(switch.exit);
        self.continue_in(exit);
    }

    /// Ends the block with a switch over ranges. The IR's cases have 32 bits, so wider ones are
    /// tested first.
    fn dispatch_on(&mut self, mut value: Value, cases: &[(i128, i128, Block)], default: Block) {
        let mut narrow = Vec::with_capacity(cases.len());
        let is_wide = self.type_of(value) == Type::I64;
        for &(low, high, target) in cases {
            if is_wide && (i32::try_from(low).is_err() || i32::try_from(high).is_err()) {
                self.leave_if_within(value, low, high, target);
            } else if low as i32 <= high as i32 {
                narrow.push(Case { low: low as i32, high: high as i32, target });
            } else {
                // An unsigned range that spans the point where signed numbers wrap.
                narrow.push(Case { low: low as i32, high: i32::MAX, target });
                narrow.push(Case { low: i32::MIN, high: high as i32, target });
            }
        }
        if is_wide {
            self.leave_if_within(
                value,
                i128::from(i32::MAX) + 1,
                i128::from(i32::MIN) - 1,
                default,
            );
            value = self.resize(value, Type::I32, true);
        }
        narrow.sort_unstable_by_key(|case| case.low);
        let is_empty = narrow.is_empty();
        self.terminate(if is_empty {
            Terminator::Jump(default)
        } else {
            Terminator::Switch { value, cases: narrow, default }
        });
    }

    /// Goes to `target` if an `I64` is in a range, which may wrap around.
    fn leave_if_within(&mut self, value: Value, low: i128, high: i128, target: Block) {
        let (above, extent) = (
            self.with_constant(BinaryOp::Sub, value, low as u64),
            self.bits(Type::I64, (high - low) as u64),
        );
        let (is_within, rest) =
            (self.compare(Comparison::LeU, above, extent), self.builder.new_block());
        self.terminate(Terminator::Branch(is_within, [target, rest]));
        self.builder.switch_to(rest);
    }
}
