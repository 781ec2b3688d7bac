//! Lowers expressions to values, and conditions to branches.

use doc_ir::{BinaryOp, Block, Terminator, Type, Value};

use super::function::Emitter;
use super::place::Place;
use crate::constant::Real;
use crate::tree::{Anchor, Expr, ExprKind, Part, SharedId, Stmt};
use crate::types::{Precision, Ty};

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Nothing,
    /// A narrow integer is extended. A `long double` is the address of bytes that do not change.
    Scalar(Value),
    Complex(Value, Value),
    /// A struct, union or array, which must be copied before anything else is evaluated.
    Memory(Place),
}

impl<'a> Emitter<'_, 'a> {
    pub(crate) fn scalar(&mut self, expr: &'a Expr) -> Value {
        match self.evaluate(expr) {
            Operand::Scalar(value) => value,
            _ => unreachable!("the checker gives this operation only scalars"),
        }
    }

    /// The value, safe from later stores.
    pub(crate) fn snapshot(&mut self, expr: &'a Expr) -> Operand {
        match self.evaluate(expr) {
            value @ Operand::Memory(_) if !matches!(expr.kind, ExprKind::Call(..)) => {
                Operand::Memory(self.spill(expr.ty, value))
            }
            value => value,
        }
    }

    /// Emits an expression, with its side effects, and gives its value.
    pub(crate) fn evaluate(&mut self, expr: &'a Expr) -> Operand {
        use ExprKind::*;
        let ty = expr.ty;
        Operand::Scalar(match &expr.kind {
            Object(_) | Dereference(_) | Member(..) | Element(..) | PartPlace(..)
            | CompoundLiteral(..) => {
                return self.read(expr);
            }
            Load(place) => return self.read(place),
            &Integer(value) => self.bits(self.types.register_type(ty), value as u64),
            &Real(real) => self.real(real),
            Complex(real, imaginary) => {
                return Operand::Complex(self.scalar(real), self.scalar(imaginary));
            }
            Part(whole, part) => self.part(whole, *part),
            AddressOf(place) => {
                let place = self.place(place);
                self.address(place)
            }
            &LabelAddress(label) => {
                let symbol = self.unit.anchor(Anchor::Label(label));
                self.symbol_address(symbol)
            }
            Convert(operand) if self.types.is_void(ty) => {
                self.evaluate(operand);
                return Operand::Nothing;
            }
            Convert(operand) => {
                let value = self.scalar(operand);
                self.convert(value, operand.ty, ty)
            }
            Unary(operator, operand) => {
                let value = self.scalar(operand);
                self.unary_operation(*operator, value, operand.ty)
            }
            Binary(operator, left, right) => {
                let (left, right) = (self.scalar(left), self.scalar(right));
                self.binary_operation(*operator, left, right, ty)
            }
            Compare(relation, left, right) => {
                let (first, second) = (self.scalar(left), self.scalar(right));
                self.relation(*relation, first, second, left.ty)
            }
            Not(operand) => {
                let truth = self.scalar(operand);
                self.with_constant(BinaryOp::Xor, truth, 1)
            }
            And(..) | Or(..) => {
                return self
                    .choose(expr, Ty::INT, |this, holds| Operand::Scalar(this.word(holds.into())));
            }
            Conditional(test, yes, no) => {
                return self
                    .choose(test, ty, |this, holds| this.evaluate(if holds { yes } else { no }));
            }
            Expect(operand, _) => self.scalar(operand),
            Comma(first, second) => {
                self.evaluate(first);
                return self.evaluate(second);
            }
            Assign(place, value) => return self.assign(place, value),
            Update { place, old, new, yields_old } => {
                return self.update(place, *old, new, *yields_old);
            }
            Share(id, value, body) => {
                self.share(*id, value);
                return self.evaluate(body);
            }
            Shared(id) => return self.shared[id],
            Call(callee, arguments) => return self.call(callee, arguments, ty),
            Intrinsic(intrinsic, arguments) => return self.intrinsic(*intrinsic, arguments),
            Statements(statements, value) => {
                return self.statement_expression(statements, value.as_deref());
            }
        })
    }

    fn read(&mut self, expr: &'a Expr) -> Operand {
        let place = self.place(expr);
        let value = self.load(place, expr.ty);
        if self.orders_accesses(expr) {
            self.fence(false);
        }
        value
    }

    fn real(&mut self, Real { precision, bits }: Real) -> Value {
        match precision {
            Precision::Single => self.bits(Type::F32, bits as u64),
            Precision::Double => self.bits(Type::F64, bits as u64),
            Precision::Quad => {
                let symbol = self.unit.quad(bits);
                self.symbol_address(symbol)
            }
        }
    }

    fn part(&mut self, whole: &'a Expr, part: Part) -> Value {
        let Operand::Complex(real, imaginary) = self.evaluate(whole) else {
            unreachable!("the checker takes parts only of complex numbers")
        };
        if part == Part::Real { real } else { imaginary }
    }

    fn share(&mut self, id: SharedId, value: &'a Expr) {
        let value = self.snapshot(value);
        self.shared.insert(id, value);
    }

    fn assign(&mut self, target: &'a Expr, value: &'a Expr) -> Operand {
        let value = if target.has_effects { self.snapshot(value) } else { self.evaluate(value) };
        let place = self.place(target);
        let is_ordered = self.orders_accesses(target);
        if is_ordered {
            self.fence(false);
        }
        self.store(place, target.ty, value);
        if is_ordered {
            self.fence(true);
        }
        if let Operand::Memory(_) = value { Operand::Memory(place) } else { value }
    }

    fn update(
        &mut self,
        target: &'a Expr,
        id: SharedId,
        new: &'a Expr,
        yields_old: bool,
    ) -> Operand {
        let place = self.place(target);
        if self.unit.program.updates_by_casa(target.ty) {
            let (old, new) = self.update_atomically(place, target.ty, |this, old, _| {
                this.shared.insert(id, Operand::Scalar(old));
                this.scalar(new)
            });
            return Operand::Scalar(if yields_old { old } else { new });
        }
        let old = self.load(place, target.ty);
        self.shared.insert(id, old);
        let new = self.evaluate(new);
        self.store(place, target.ty, new);
        if yields_old { old } else { new }
    }

    /// One of two values, which meet in a temporary.
    fn choose(
        &mut self,
        test: &'a Expr,
        ty: Ty,
        mut arm: impl FnMut(&mut Self, bool) -> Operand,
    ) -> Operand {
        let [yes, no, join] = [(); 3].map(|()| self.builder.new_block());
        let result = (!self.types.is_void(ty)).then(|| self.temporary(ty));
        self.branch(test, yes, no);
        for (block, holds) in [(yes, true), (no, false)] {
            self.builder.switch_to(block);
            let value = arm(self, holds);
            result.inspect(|&result| self.store(result, ty, value));
            self.jump(join);
        }
        self.builder.switch_to(join);
        result.map_or(Operand::Nothing, |result| self.load(result, ty))
    }

    fn statement_expression(&mut self, statements: &'a [Stmt], value: Option<&'a Expr>) -> Operand {
        let origin = self.builder.origin;
        let value = self.block_with(statements, |this| {
            value.map_or(Operand::Nothing, |value| this.snapshot(value))
        });
        self.builder.origin = origin;
        value
    }

    /// Ends the current block by going to `yes` if a test, which is 0 or 1, holds.
    pub(crate) fn branch(&mut self, test: &'a Expr, yes: Block, no: Block) {
        match &test.kind {
            &ExprKind::Integer(value) => self.jump(if value != 0 { yes } else { no }),
            ExprKind::Not(operand) => self.branch(operand, no, yes),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let rest = self.builder.new_block();
                match test.kind {
                    ExprKind::And(..) => self.branch(left, rest, no),
                    _ => self.branch(left, yes, rest),
                }
                self.builder.switch_to(rest);
                self.branch(right, yes, no);
            }
            &ExprKind::Expect(ref operand, likely) => {
                let seldom = self.builder.new_block();
                self.builder.mark_cold(seldom);
                if likely {
                    self.branch(operand, yes, seldom)
                } else {
                    self.branch(operand, seldom, no)
                }
                self.builder.switch_to(seldom);
                self.jump(if likely { no } else { yes });
            }
            ExprKind::Comma(first, second) => {
                self.evaluate(first);
                self.branch(second, yes, no);
            }
            ExprKind::Share(id, value, body) => {
                self.share(*id, value);
                self.branch(body, yes, no);
            }
            ExprKind::Conditional(test, first, second) => {
                let blocks = [(); 2].map(|()| self.builder.new_block());
                self.branch(test, blocks[0], blocks[1]);
                for (block, arm) in blocks.into_iter().zip([first, second]) {
                    self.builder.switch_to(block);
                    self.branch(arm, yes, no);
                }
            }
            _ => {
                let value = self.scalar(test);
                self.terminate(Terminator::Branch(value, [yes, no]));
            }
        }
    }
}
