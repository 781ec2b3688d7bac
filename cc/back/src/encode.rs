//! Turns the steps of a listing into instruction words.

use doc_ir::Comparison;
use doc_link::RelocationKind;
use doc_sparc::{Condition, FReg, FloatCondition, FloatMemoryOp, Instruction as Sparc, MemoryOp};
use smallvec::{SmallVec, smallvec};

use crate::Error;
use crate::listing::{Listing, Step};
use crate::machine::{Address, AluOp, Callee, FloatOp, Kind, Label, Literal, Operand, Reg, Test};

/// A field that the linker fills in from a label and an addend.
pub(crate) type Reference = (RelocationKind, Label, i32);

pub(crate) type Encoded = (Sparc, Option<Reference>);

/// The bytes that a branch can reach in either direction.
const BRANCH_REACH: i32 = 1 << 23;
/// The number of the trap for `__builtin_trap` and for code that must not be reached.
const ABORT_TRAP: i32 = 5;

/// Inline assembly has been encoded already, and gives nothing here.
pub(crate) fn words(step: &Step, listing: &Listing) -> Result<SmallVec<[Encoded; 2]>, Error> {
    let Kind::Branch { test, annul, target } = step.instruction.kind else {
        return Ok(words_anywhere(&step.instruction.kind));
    };
    let distance = listing.blocks[listing.starts[target]].offset as i32 - step.offset as i32;
    if !(-BRANCH_REACH..BRANCH_REACH).contains(&distance) {
        return Err(Error::new("its code is larger than the 8 MiB that a branch can reach"));
    }
    Ok(smallvec![(branch(test, annul, distance / 4), None)])
}

/// The same for any instruction but a branch to a block.
pub(crate) fn words_anywhere(kind: &Kind) -> SmallVec<[Encoded; 2]> {
    let only = match *kind {
        Kind::MoveIf { test, to, from, size } => {
            let source = |word| {
                if let Operand::Reg(from) = from { Operand::Reg(from.plus(word)) } else { from }
            };
            let pair =
                |word| [(branch(Some(test), true, 2), None), copy(to.plus(word), source(word))];
            return (0..size / 4).flat_map(pair).collect();
        }
        Kind::Call(ref call) => match call.callee {
            Callee::Direct(label) => {
                (Sparc::Call { displacement: 0 }, Some((RelocationKind::Call30, label, 0)))
            }
            Callee::Indirect(address) => {
                jump(Reg::O7, Address { base: address, offset: Operand::Reg(Reg::ZERO) })
            }
        },
        Kind::AfterCall(ref call) => {
            return call
                .result_size
                .map(|size| (Sparc::Unimp(size & 0xfff), None))
                .into_iter()
                .collect();
        }
        Kind::JumpTo { address } => jump(Reg::ZERO, address),
        Kind::Nop => (Sparc::NOP, None),
        Kind::Trap => {
            let operand = doc_sparc::Operand::Immediate(ABORT_TRAP);
            (Sparc::Trap { condition: Condition::Always, rs1: doc_sparc::Reg::G0, operand }, None)
        }
        Kind::Assembly(_) => return SmallVec::new(),
        ref other => plain(other),
    };
    smallvec![only]
}

/// An instruction that is one word, and the same wherever it lies.
pub(crate) fn plain(kind: &Kind) -> Encoded {
    match *kind {
        Kind::Alu { op, to, left, right } => alu(op, to, left, right),
        Kind::Save { size } => alu(AluOp::Save, Reg::SP, Reg::SP, size),
        Kind::Restore { to, left, right } => alu(AluOp::Restore, to, left, right),
        Kind::Move { to, from } => copy(to, Operand::Reg(from)),
        Kind::Load { to, address, size, signed } => load(to, address, size, signed),
        Kind::Store { from, address, size } => store(from, address, size),
        Kind::Upper { to, literal: Literal::Int(number) } => {
            (Sparc::Sethi { rd: integer(to), upper: number as u32 >> 10 }, None)
        }
        Kind::Upper { to, literal: Literal::High(label, addend) } => (
            Sparc::Sethi { rd: integer(to), upper: 0 },
            Some((RelocationKind::High22, label, addend)),
        ),
        Kind::Float { op, to, left, right, .. } => float_op(op, to, left.unwrap_or(Reg::F0), right),
        Kind::FloatCompare { left, right, size } => {
            float_op(if size == 8 { FloatOp::CmpD } else { FloatOp::CmpS }, Reg::F0, left, right)
        }
        Kind::ReadY { to } => (Sparc::ReadY { rd: integer(to) }, None),
        Kind::WriteY { from } => {
            (Sparc::WriteY { rs1: integer(from), operand: operand(Operand::Immediate(0)).0 }, None)
        }
        ref other => unreachable!("{other:?} is left after register allocation"),
    }
}

fn integer(register: Reg) -> doc_sparc::Reg {
    debug_assert!(register < Reg::F0);
    doc_sparc::Reg(register.index() as u8)
}

fn float(register: Reg) -> FReg {
    FReg((register.index() - Reg::F0.index()) as u8)
}

fn operand(operand: Operand) -> (doc_sparc::Operand, Option<Reference>) {
    match operand {
        Operand::Reg(register) => (doc_sparc::Operand::Reg(integer(register)), None),
        Operand::Immediate(number) => {
            assert!(crate::machine::fits_immediate(number), "{number} is no immediate operand");
            (doc_sparc::Operand::Immediate(number), None)
        }
        Operand::Low(label, addend) => {
            (doc_sparc::Operand::Immediate(0), Some((RelocationKind::Low10, label, addend)))
        }
    }
}

fn alu(op: AluOp, to: Reg, left: Reg, right: Operand) -> Encoded {
    let (operand, reference) = operand(right);
    (Sparc::Alu { op, rd: integer(to), rs1: integer(left), operand }, reference)
}

fn float_op(op: FloatOp, to: Reg, left: Reg, right: Reg) -> Encoded {
    (Sparc::Float { op, rd: float(to), rs1: float(left), rs2: float(right) }, None)
}

fn copy(to: Reg, from: Operand) -> Encoded {
    match from {
        Operand::Reg(from) if to >= Reg::F0 => float_op(FloatOp::MovS, to, Reg::F0, from),
        _ => alu(AluOp::Or, to, Reg::ZERO, from),
    }
}

fn jump(link: Reg, address: Address) -> Encoded {
    let (operand, reference) = operand(address.offset);
    (Sparc::Jmpl { rd: integer(link), rs1: integer(address.base), operand }, reference)
}

fn load(to: Reg, address: Address, size: u8, signed: bool) -> Encoded {
    let op = match (size, signed) {
        (1, true) => MemoryOp::Ldsb,
        (1, false) => MemoryOp::Ldub,
        (2, true) => MemoryOp::Ldsh,
        (2, false) => MemoryOp::Lduh,
        _ => MemoryOp::Ld,
    };
    access(op, if size == 8 { FloatMemoryOp::Lddf } else { FloatMemoryOp::Ldf }, to, address)
}

fn store(from: Reg, address: Address, size: u8) -> Encoded {
    let op = match size {
        1 => MemoryOp::Stb,
        2 => MemoryOp::Sth,
        _ => MemoryOp::St,
    };
    access(op, if size == 8 { FloatMemoryOp::Stdf } else { FloatMemoryOp::Stf }, from, address)
}

/// The register's file decides between the two operations.
fn access(op: MemoryOp, float_op: FloatMemoryOp, register: Reg, address: Address) -> Encoded {
    let ((operand, reference), rs1) = (operand(address.offset), integer(address.base));
    if register >= Reg::F0 {
        (Sparc::FloatMemory { op: float_op, rd: float(register), rs1, operand }, reference)
    } else {
        (Sparc::Memory { op, rd: integer(register), rs1, operand }, reference)
    }
}

fn branch(test: Option<Test>, annul: bool, displacement: i32) -> Sparc {
    let condition = match test {
        None => Condition::Always,
        Some(Test::Negative(true)) => Condition::Negative,
        Some(Test::Negative(false)) => Condition::Positive,
        Some(Test::Integer(comparison)) => conditions(comparison).0,
        Some(Test::Float(comparison)) => {
            return Sparc::FloatBranch { condition: conditions(comparison).1, annul, displacement };
        }
    };
    Sparc::Branch { condition, annul, displacement }
}

fn conditions(comparison: Comparison) -> (Condition, FloatCondition) {
    match comparison {
        Comparison::Eq => (Condition::Equal, FloatCondition::Equal),
        Comparison::Ne => (Condition::NotEqual, FloatCondition::NotEqual),
        Comparison::Lt => (Condition::Less, FloatCondition::Less),
        Comparison::Le => (Condition::LessOrEqual, FloatCondition::LessOrEqual),
        Comparison::Gt => (Condition::Greater, FloatCondition::Greater),
        Comparison::Ge => (Condition::GreaterOrEqual, FloatCondition::GreaterOrEqual),
        Comparison::LtU => (Condition::CarrySet, FloatCondition::UnorderedOrLess),
        Comparison::LeU => (Condition::LessOrEqualUnsigned, FloatCondition::NotGreater),
        Comparison::GtU => (Condition::GreaterUnsigned, FloatCondition::UnorderedOrGreater),
        Comparison::GeU => (Condition::CarryClear, FloatCondition::NotLess),
    }
}
