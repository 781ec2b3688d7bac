//! The instructions that each rule of `sparc.burs` stands for.

use doc_ir::{BinaryOp, Comparison, Op, Type, UnaryOp};

use super::Selector;
use super::tables::{Action, Operator};
use super::tree::Tree;
use crate::machine::*;
use crate::marks::Memory;
use crate::marks::Span;

/// What a tree has been reduced to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Selected {
    Register(Reg),
    Operand(Operand),
    Address(Address),
    Flags(Test),
    /// True when the carry bit is as given.
    Carry(bool),
    Nothing,
}

// The machine description fixes which kind each nonterminal is.
impl Selected {
    pub(crate) fn register(self) -> Reg {
        let Selected::Register(register) = self else { unreachable!("{self:?} is no register") };
        register
    }

    fn operand(self) -> Operand {
        let Selected::Operand(operand) = self else { unreachable!("{self:?} is no operand") };
        operand
    }

    pub(crate) fn address(self) -> Address {
        let Selected::Address(address) = self else { unreachable!("{self:?} is no address") };
        address
    }

    pub(crate) fn test(self) -> Test {
        let Selected::Flags(test) = self else { unreachable!("{self:?} is no test") };
        test
    }
}

impl Selector<'_> {
    /// Emits one rule's instructions. A result goes to `target`, if the caller has a register for
    /// it.
    pub(super) fn act(
        &mut self,
        action: Action,
        tree: &Tree,
        operands: &[Selected],
        target: Option<Reg>,
    ) -> Selected {
        let register = |index: usize| operands[index].register();
        let operand = |index: usize| operands[index].operand();
        let ty = tree.value.and_then(|value| self.function.node(value).ty).unwrap_or(Type::I32);
        let ty = super::software::held_as(self.function, ty);
        let flags = Selected::Flags(Test::Integer(tree.comparison));
        let is_carry = matches!(tree.comparison, Comparison::LtU | Comparison::Ne);
        let mut set_flags = |op, left, right, result| {
            self.alu_into(Reg::ZERO, op, left, right);
            result
        };
        match action {
            Action::Compare => set_flags(AluOp::SubCc, register(0), operand(1), flags),
            Action::TestBits => set_flags(AluOp::AndCc, register(0), operand(1), flags),
            Action::Borrow => {
                set_flags(AluOp::SubCc, register(0), operand(1), Selected::Carry(is_carry))
            }
            Action::CarryOut => {
                set_flags(AluOp::AddCc, register(0), operand(1), Selected::Carry(true))
            }
            Action::Nonzero => set_flags(
                AluOp::SubCc,
                Reg::ZERO,
                Operand::Reg(register(0)),
                Selected::Carry(is_carry),
            ),
            Action::Different => {
                let difference = self.alu(AluOp::Xor, register(0), operand(1));
                self.act(Action::Nonzero, tree, &[Selected::Register(difference)], None)
            }
            Action::FloatCompare => {
                let size = self.code.class_of(register(0)).size();
                self.out.push(Kind::FloatCompare { left: register(0), right: register(1), size });
                Selected::Flags(Test::Float(tree.comparison))
            }
            Action::WideCompare => {
                Selected::Flags(self.compare_wide(tree.value.expect("a comparison is a value")))
            }

            Action::Register | Action::Constant => {
                Selected::Register(self.load_source(tree.source, Class::of(ty)))
            }
            Action::Immediate => {
                Selected::Operand(Operand::Immediate(tree.as_number().unwrap_or(0)))
            }
            Action::RegisterOperand => Selected::Operand(Operand::Reg(register(0))),
            Action::PlainAddress => Selected::Address(Address::at(register(0), 0)),
            Action::IndexedAddress => {
                Selected::Address(Address { base: register(0), offset: operand(1) })
            }
            Action::FrameAddress | Action::SymbolAddress => Selected::Address(match tree.source {
                CopySource::Literal(Literal::Frame(offset)) => Address::at(Reg::FP, offset),
                CopySource::Literal(Literal::Address(label, offset))
                    if self.anchors.contains(&(label, super::anchor_of(offset))) =>
                {
                    let anchor = super::anchor_of(offset);
                    Address::at(self.set(Literal::Address(label, anchor)), offset - anchor)
                }
                CopySource::Literal(Literal::Address(label, offset)) => Address {
                    base: self.set(Literal::High(label, offset)),
                    offset: Operand::Low(label, offset),
                },
                other => unreachable!("{other:?} is no address"),
            }),
            Action::Store => {
                let span = tree
                    .value
                    .and_then(|store| Span::of(self.function, store))
                    .expect("a store has a span");
                let store = Kind::Store {
                    from: register(1),
                    address: operands[0].address(),
                    size: span.size as u8,
                };
                self.out.push(store).memory = Some(Memory::Source(span));
                Selected::Nothing
            }
            _ => {
                let to = target.unwrap_or_else(|| self.code.new_register(Class::of(ty)));
                self.compute(action, tree, operands, to);
                Selected::Register(to)
            }
        }
    }

    /// The actions whose last instruction writes `to`.
    fn compute(&mut self, action: Action, tree: &Tree, operands: &[Selected], to: Reg) {
        let register = |index: usize| operands[index].register();
        let operand = |index: usize| operands[index].operand();
        let value = tree.value.expect("what is computed is a value");
        let op = &self.function.node(value).op;
        let is_signed =
            matches!(op, Op::Binary(BinaryOp::Div | BinaryOp::Rem | BinaryOp::MulHigh, _));
        match action {
            Action::Arithmetic => {
                let right = match operand(1) {
                    Operand::Immediate(count) if tree.operator == Operator::Shift => {
                        Operand::Immediate(count & 31)
                    }
                    other => other,
                };
                self.alu_into(to, arithmetic(op), register(0), right);
            }
            Action::Complemented => {
                let op = match tree.operator {
                    Operator::And => AluOp::AndN,
                    Operator::Or => AluOp::OrN,
                    _ => AluOp::XNor,
                };
                self.alu_into(to, op, register(0), operand(1));
            }
            Action::Subtract => self.alu_into(to, AluOp::Sub, register(0), operand(1)),
            Action::FromZero => {
                let op = if tree.operator == Operator::Neg { AluOp::Sub } else { AluOp::XNor };
                self.alu_into(to, op, Reg::ZERO, operand(0));
            }
            Action::Extend => {
                let count =
                    Operand::Immediate(if tree.operator == Operator::Extend8 { 24 } else { 16 });
                let shifted = self.alu(AluOp::Sll, register(0), count);
                self.alu_into(to, AluOp::Sra, shifted, count);
            }
            Action::MultiplyHigh => {
                self.alu_into(
                    Reg::ZERO,
                    if is_signed { AluOp::SMul } else { AluOp::UMul },
                    register(0),
                    operand(1),
                );
                self.out.push(Kind::ReadY { to });
            }
            Action::Divide => self.divide(to, is_signed, register(0), operand(1)),
            Action::Remainder => {
                let quotient = self.temporary();
                self.divide(quotient, is_signed, register(0), operand(1));
                let product = self.alu(AluOp::SMul, quotient, operand(1));
                self.alu_into(to, AluOp::Sub, register(0), Operand::Reg(product));
            }
            Action::Load => {
                let (Op::Load(access), Some(span)) = (op, Span::of(self.function, value)) else {
                    unreachable!("{op:?} is no load")
                };
                let load = Kind::Load {
                    to,
                    address: operands[0].address(),
                    size: access.size,
                    signed: access.signed,
                };
                self.out.push(load).memory = Some(Memory::Source(span));
            }
            Action::TruthValue => {
                self.out.push(Kind::Copy(vec![(to, CopySource::Literal(Literal::Int(0)))]));
                self.out.push(Kind::MoveIf {
                    test: operands[0].test(),
                    to,
                    from: Operand::Immediate(1),
                    size: 4,
                });
            }
            Action::AddCarry | Action::SubtractCarry => {
                let left = if operands.len() == 2 { register(0) } else { Reg::ZERO };
                let adds = action == Action::AddCarry;
                // The negation of the carry is 1 - carry.
                let (op, number) = match operands.last() {
                    Some(Selected::Carry(true)) => {
                        (if adds { AluOp::AddX } else { AluOp::SubX }, 0)
                    }
                    _ => (if adds { AluOp::SubX } else { AluOp::AddX }, -1),
                };
                self.alu_into(to, op, left, Operand::Immediate(number));
            }
            _ => self.compute_float(action, op, operands, to),
        }
    }

    fn divide(&mut self, to: Reg, is_signed: bool, left: Reg, right: Operand) {
        let from =
            if is_signed { self.alu(AluOp::Sra, left, Operand::Immediate(31)) } else { Reg::ZERO };
        self.out.push(Kind::WriteY { from });
        self.alu_into(to, if is_signed { AluOp::SDiv } else { AluOp::UDiv }, left, right);
    }

    /// Emits a floating-point rule, in the precision of its registers.
    fn compute_float(&mut self, action: Action, op: &Op, operands: &[Selected], to: Reg) {
        use FloatOp::*;
        let from = operands[operands.len() - 1].register();
        let left = (operands.len() == 2).then(|| operands[0].register());
        let by_size = |register, single, double| {
            if self.code.class_of(register) == Class::Double { double } else { single }
        };
        match action {
            Action::FloatArithmetic | Action::FloatUnary => {
                let op = match op {
                    Op::Binary(BinaryOp::Add, _) => by_size(to, AddS, AddD),
                    Op::Binary(BinaryOp::Sub, _) => by_size(to, SubS, SubD),
                    Op::Binary(BinaryOp::Mul, _) => by_size(to, MulS, MulD),
                    Op::Binary(..) => by_size(to, DivS, DivD),
                    Op::Unary(UnaryOp::Sqrt) => by_size(to, SqrtS, SqrtD),
                    _ => by_size(to, DToS, SToD),
                };
                self.float(op, to, left, from);
            }
            Action::WideningMultiply if self.code.processor.has_fsmuld() => {
                self.float(SMulD, to, left, from)
            }
            Action::WideningMultiply => {
                let (left, right) = (left.map(|left| self.widened(left)), self.widened(from));
                self.float(MulD, to, left, right);
            }
            Action::FloatSign => {
                let op = if *op == Op::Unary(UnaryOp::Neg) { NegS } else { AbsS };
                let right = if self.code.class_of(to) == Class::Double { to } else { from };
                if right == to {
                    self.out.push(Kind::Copy(vec![(to, CopySource::Register(from))]));
                }
                self.out.push(Kind::Float { op, to, left: None, right, sizes: (4, 4) });
            }
            Action::IntToFloat => {
                let op = by_size(to, IToS, IToD);
                let bits = self.code.new_register(Class::Single);
                self.words_to_float(&[from], bits);
                self.float(op, to, None, bits);
            }
            Action::UnsignedToFloat => {
                // In a double of this size, the lower word counts in ones.
                let bits = 2f64.powi(52).to_bits();
                let upper = self.set(Literal::Int((bits >> 32) as i32));
                let biased = self.code.new_register(Class::Double);
                self.words_to_float(&[upper, from], biased);
                let bias = self.load_source(
                    CopySource::Literal(Literal::Float { bits, size: 8 }),
                    Class::Double,
                );
                let is_double = self.code.class_of(to) == Class::Double;
                let exact = if is_double { to } else { self.code.new_register(Class::Double) };
                self.float(SubD, exact, Some(biased), bias);
                if exact != to {
                    self.float(DToS, to, None, exact);
                }
            }
            Action::BitsToFloat => self.words_to_float(&[from], to),
            Action::FloatToInt => {
                let op = by_size(from, SToI, DToI);
                let bits = self.code.new_register(Class::Single);
                self.float(op, bits, None, from);
                self.float_to_words(bits, &[to]);
            }
            Action::FloatBits => self.float_to_words(from, &[to]),
            _ => unreachable!("{action:?} computes nothing"),
        }
    }

    fn widened(&mut self, single: Reg) -> Reg {
        let double = self.code.new_register(Class::Double);
        self.float(FloatOp::SToD, double, None, single);
        double
    }

    fn float(&mut self, op: FloatOp, to: Reg, left: Option<Reg>, right: Reg) {
        if self.code.processor.fixes_ut699 && matches!(op, FloatOp::DivS | FloatOp::SqrtS) {
            // A `double` has enough digits for rounding twice to give the same result.
            let (left, right) = (left.map(|left| self.widened(left)), self.widened(right));
            let exact = self.code.new_register(Class::Double);
            self.float(
                if op == FloatOp::DivS { FloatOp::DivD } else { FloatOp::SqrtD },
                exact,
                left,
                right,
            );
            return self.float(FloatOp::DToS, to, None, exact);
        }
        let sizes = (self.code.class_of(to).size(), self.code.class_of(right).size());
        self.out.push(Kind::Float { op, to, left, right, sizes });
    }
}

fn arithmetic(op: &Op) -> AluOp {
    match op {
        Op::Binary(BinaryOp::Add, _) => AluOp::Add,
        Op::Binary(BinaryOp::Sub, _) => AluOp::Sub,
        Op::Binary(BinaryOp::Mul, _) => AluOp::SMul,
        Op::Binary(BinaryOp::And, _) => AluOp::And,
        Op::Binary(BinaryOp::Or, _) => AluOp::Or,
        Op::Binary(BinaryOp::Xor, _) => AluOp::Xor,
        Op::Binary(BinaryOp::Shl, _) => AluOp::Sll,
        Op::Binary(BinaryOp::Shr, _) => AluOp::Sra,
        Op::Binary(BinaryOp::ShrUnsigned, _) => AluOp::Srl,
        _ => unreachable!("{op:?} is no single instruction"),
    }
}
