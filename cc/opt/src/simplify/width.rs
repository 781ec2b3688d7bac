//! How many bits of an `I32` can matter, which makes extensions and masks needless.

use doc_ir::BinaryOp::*;
use doc_ir::{Op, Type, UnaryOp, Value};

use super::Folder;

const SEARCH_DEPTH: u32 = 4;

/// The value fits so many bits, as an unsigned and as a signed number.
#[derive(Clone, Copy)]
pub(crate) struct Width {
    pub unsigned: u8,
    pub signed: u8,
}

impl Width {
    const FULL: Width = Width { unsigned: 32, signed: 32 };

    fn unsigned(bits: u8) -> Width {
        Width { unsigned: bits.min(32), signed: (bits + 1).min(32) }
    }

    fn signed(bits: u8) -> Width {
        Width { unsigned: 32, signed: bits.clamp(1, 32) }
    }

    fn widest(self, other: Width) -> Width {
        Width { unsigned: self.unsigned.max(other.unsigned), signed: self.signed.max(other.signed) }
    }
}

impl Folder<'_, '_, '_> {
    pub(super) fn width(&self, value: Value) -> Width {
        self.width_within(value, SEARCH_DEPTH)
    }

    /// The width of a value, from at most `depth` levels of its operands.
    fn width_within(&self, value: Value, depth: u32) -> Width {
        let node = self.editor.node(self.editor.resolve(value));
        let operand = |index: usize| self.width_within(node.args[index], depth - 1);
        let count = || self.editor.bits_of(node.args[1]).map(|count| count as u8 % 32);
        match node.op {
            _ if node.ty != Some(Type::I32) => Width::FULL,
            Op::Constant(doc_ir::Constant::Bits(bits)) if bits as i32 >= 0 => {
                Width::unsigned(64 - bits.leading_zeros() as u8)
            }
            Op::Constant(doc_ir::Constant::Bits(bits)) => {
                Width::signed(33 - (bits as u32).leading_ones() as u8)
            }
            Op::Compare(_) => Width::unsigned(1),
            Op::Load(access) if access.signed => Width::signed(8 * access.size),
            Op::Load(access) => Width::unsigned(8 * access.size),
            Op::Unary(UnaryOp::Extend8) => Width::signed(8),
            Op::Unary(UnaryOp::Extend16) => Width::signed(16),
            _ if depth == 0 => Width::FULL,
            Op::Binary(And, _) => {
                let (left, right) = (operand(0), operand(1));
                let unsigned = Width::unsigned(left.unsigned.min(right.unsigned));
                Width { signed: unsigned.signed.min(left.widest(right).signed), ..unsigned }
            }
            Op::Binary(Or | Xor, _) => operand(0).widest(operand(1)),
            Op::Binary(Add, _) => {
                let widest = operand(0).widest(operand(1));
                Width {
                    unsigned: (widest.unsigned + 1).min(32),
                    signed: (widest.signed + 1).min(32),
                }
            }
            Op::Binary(Sub, _) => Width::signed(operand(0).widest(operand(1)).signed + 1),
            Op::Binary(Mul, _) => Width::unsigned(operand(0).unsigned + operand(1).unsigned),
            Op::Binary(Shl, _) => {
                count().map_or(Width::FULL, |count| Width::unsigned(operand(0).unsigned + count))
            }
            Op::Binary(ShrUnsigned, _) => {
                Width::unsigned(operand(0).unsigned.saturating_sub(count().unwrap_or(0)))
            }
            Op::Binary(Shr, _) => match operand(0) {
                Width { unsigned: 32, signed } => {
                    Width::signed(signed.saturating_sub(count().unwrap_or(0)))
                }
                Width { unsigned, .. } => {
                    Width::unsigned(unsigned.saturating_sub(count().unwrap_or(0)))
                }
            },
            Op::Binary(DivUnsigned, _) => Width::unsigned(operand(0).unsigned),
            Op::Binary(RemUnsigned, _) => Width::unsigned(operand(1).unsigned),
            Op::Select => operand(1).widest(operand(2)),
            Op::Phi if node.args.len() <= 4 => {
                (0..node.args.len()).map(operand).reduce(Width::widest).unwrap_or(Width::FULL)
            }
            _ => Width::FULL,
        }
    }

    /// A value that agrees with this one in its lowest `bits`, and is perhaps cheaper.
    pub(super) fn low_bits(&self, value: Value, bits: u8) -> Value {
        let node = self.editor.node(value);
        let kept = match node.op {
            Op::Unary(UnaryOp::Extend8) => 8,
            Op::Unary(UnaryOp::Extend16) => 16,
            Op::Binary(And, _) => self.editor.bits_of(node.args[1]).map_or(0, u64::trailing_ones),
            _ => 0,
        };
        if kept > 0 && kept >= bits.into() { node.args[0] } else { value }
    }
}
