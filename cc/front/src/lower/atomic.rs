//! Atomic accesses on an embedded processor, as pieces of assembly that no access moves past.
//!
//! LEON keeps loads in order and stores in order, so only a load after a store needs a fence.

use doc_ir::{
    Access, Assembly, AssemblyOperand, BinaryOp, Block, Comparison, Op, Terminator, Type, UnaryOp,
    Value,
};

use super::function::Emitter;
use super::place::Place;
use crate::tree::{Expr, Program};
use crate::types::{Qualifiers, Ty};

/// The address spaces of user and of supervisor data.
const USER_DATA: u8 = 0x0a;
const SUPERVISOR_DATA: u8 = 0x0b;

impl Program {
    /// Whether a place of this type is atomic, and `casa` can update it.
    pub(crate) fn updates_by_casa(&self, ty: Ty) -> bool {
        self.processor.has_casa()
            && ty.qualifiers.contains(Qualifiers::ATOMIC)
            && (self.types.is_real(ty) || self.types.is_pointer(ty))
            && self.types.size(ty).is_some_and(|size| size <= 4)
    }
}

impl<'a> Emitter<'_, 'a> {
    /// Whether other accesses must keep their side of an access to this place.
    pub(crate) fn orders_accesses(&self, place: &Expr) -> bool {
        self.unit.program.processor.is_embedded && place.ty.qualifiers.contains(Qualifiers::ATOMIC)
    }

    pub(crate) fn fence(&mut self, is_between_processors: bool) {
        // Only chips with `casa` have several processors. An atomic instruction waits for all stores.
        let waits = is_between_processors && self.unit.program.processor.has_casa();
        let template = if waits { self.locking("ldstub [%%sp - 1], %%g0") } else { String::new() };
        self.fixed_code(&template, Vec::new(), &[]);
    }

    pub(crate) fn test_and_set(&mut self, address: Value) -> Value {
        self.fixed_value(&self.locking("ldstub [%0], %1"), &[address])
    }

    pub(crate) fn swap(&mut self, target: &'a Expr, value: &'a Expr) -> Value {
        let (place, value) = (self.place(target), self.scalar(value));
        let (address, swap) = (self.address(place), self.locking("swap [%0], %2"));
        self.fixed_value(&format!("mov %1, %2; {swap}"), &[address, value])
    }

    /// Gives what the place held.
    pub(crate) fn compare_and_swap(
        &mut self,
        target: &'a Expr,
        expected: &'a Expr,
        desired: &'a Expr,
    ) -> Value {
        let (place, expected, desired) =
            (self.place(target), self.scalar(expected), self.scalar(desired));
        if self.size(target.ty) == 4 {
            let address = self.address(place);
            return self.casa(address, expected, desired);
        }
        let swap_if_expected = |this: &mut Self, old, done| {
            let (differs, same) =
                (this.compare(Comparison::Ne, old, expected), this.builder.new_block());
            this.terminate(Terminator::Branch(differs, [done, same]));
            this.builder.switch_to(same);
            desired
        };
        self.update_atomically(place, target.ty, swap_if_expected).0
    }

    /// Computes a new value from the old one until no one else has changed that meanwhile, and gives
    /// both. `compute` may give up by going to the block that it is given.
    ///
    /// A byte or a halfword is replaced within its word.
    pub(crate) fn update_atomically(
        &mut self,
        place: Place,
        ty: Ty,
        compute: impl FnOnce(&mut Self, Value, Block) -> Value,
    ) -> (Value, Value) {
        let (size, mut address) = (self.size(ty), self.address(place));
        let narrow = self.types.integer(ty).filter(|_| size < 4).map(|integer| {
            let byte = self.with_constant(BinaryOp::And, address, 3);
            let bytes_below = self.with_constant(BinaryOp::Xor, byte, (4 - size).into());
            address = self.binary(BinaryOp::Xor, address, byte);
            (integer, self.with_constant(BinaryOp::Shl, bytes_below, 3))
        });
        let [again, done] = [(); 2].map(|()| self.builder.new_block());
        self.continue_in(again);
        let word = self.instruction(
            Op::Load(Access { volatile: true, ..Access::plain(4) }),
            &[address],
            Type::I32,
        );
        let old = match narrow {
            Some((integer, shift)) => {
                let bits = self.binary(BinaryOp::ShrUnsigned, word, shift);
                self.extract(bits, 0, 8 * size, integer.signed)
            }
            None => self.reinterpret(word, self.types.register_type(ty)),
        };
        let new = compute(self, old, done);
        let new_word = match narrow {
            Some((_, shift)) => {
                let changes = self.binary(BinaryOp::Xor, old, new);
                let changes = self.extract(changes, 0, 8 * size, false);
                let changes = self.binary(BinaryOp::Shl, changes, shift);
                self.binary(BinaryOp::Xor, word, changes)
            }
            None => self.reinterpret(new, Type::I32),
        };
        let found = self.casa(address, word, new_word);
        let has_failed = self.compare(Comparison::Ne, found, word);
        self.terminate(Terminator::Branch(has_failed, [again, done]));
        self.builder.switch_to(done);
        (old, new)
    }

    fn reinterpret(&mut self, value: Value, ty: Type) -> Value {
        if self.type_of(value) == ty {
            value
        } else {
            self.instruction(Op::Unary(UnaryOp::Bitcast), &[value], ty)
        }
    }

    fn casa(&mut self, address: Value, expected: Value, desired: Value) -> Value {
        let space =
            if self.unit.program.processor.is_supervisor { SUPERVISOR_DATA } else { USER_DATA };
        let casa = self.locking(&format!("casa [%0] {space}, %1, %3"));
        self.fixed_value(&format!("mov %2, %3; {casa}"), &[address, expected, desired])
    }

    /// An instruction that locks the bus. The GR712RC holds the lock only if it is aligned.
    fn locking(&self, instruction: &str) -> String {
        let alignment = if self.unit.program.processor.fixes_gr712rc { ".align 16; " } else { "" };
        format!("{alignment}{instruction}")
    }

    /// Assembly whose result is a word, which the template names as the operand after the inputs.
    pub(crate) fn fixed_value(&mut self, template: &str, inputs: &[Value]) -> Value {
        let operands = vec![AssemblyOperand::Input; inputs.len()];
        let assembly = Assembly { template: template.into(), operands, clobbers: Vec::new() };
        self.instruction(Op::Assembly(assembly.into()), inputs, Type::I32)
    }
}
