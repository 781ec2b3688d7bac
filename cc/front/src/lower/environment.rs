//! What the state of the thread decides: its own variables, and its floating-point environment.

use doc_ir::{Assembly, AssemblyOperand, Op, SymbolId, Type, Value};

use super::function::Emitter;
use super::place::Place;
use crate::types::{Precision, Ty};

/// The ABI's "local exec" sequence, which suits any variable of a static program.
const THREAD_LOCAL_ADDRESS: &str =
    "sethi %%tle_hix22(%1), %0; xor %0, %%tle_lox10(%1), %0; add %%g7, %0, %0";

impl Emitter<'_, '_> {
    /// Ends the first block, so that addresses can be added to it later.
    pub(crate) fn reserve_setup_block(&mut self) {
        if self.unit.has_thread_locals {
            let body = self.builder.new_block();
            self.setup = Some(self.builder.current_block());
            self.continue_in(body);
        }
    }

    /// The address of the running thread's copy of a variable. A function computes it once.
    pub(crate) fn thread_local_address(&mut self, symbol: SymbolId) -> Value {
        if let Some(&address) = self.thread_locals.get(&symbol) {
            return address;
        }
        let (block, origin) = (self.builder.current_block(), self.builder.origin.take());
        self.builder.switch_to(self.setup.unwrap_or(block));
        let (result, name) =
            (self.volatile_temporary(Ty::VOID_POINTER), self.symbol_address(symbol));
        let output = AssemblyOperand::Output { ty: Type::I32, read: false };
        let operands = vec![output, AssemblyOperand::Immediate];
        self.fixed_code(THREAD_LOCAL_ADDRESS, operands, &[result.base, name]);
        let address = self.load_scalar(result, Ty::VOID_POINTER);
        self.builder.switch_to(block);
        self.builder.origin = origin;
        *self.thread_locals.entry(symbol).or_insert(address)
    }

    pub(crate) fn is_float_strict(&self) -> bool {
        self.builder.function.requests().strict_float
    }

    /// Where the floating-point environment counts, passes a value through volatile memory. An
    /// operation between two such passages cannot be folded, merged, moved or removed.
    pub(crate) fn pin(&mut self, value: Value, ty: Ty) -> Value {
        if !self.is_float_strict() || self.types.precision(ty) == Some(Precision::Quad) {
            return value;
        }
        let place = self.volatile_temporary(ty);
        self.store_scalar(place, ty, value);
        self.load_scalar(place, ty)
    }

    /// Raises "invalid" if either is a NaN, as `<` must and the back end's comparison does not.
    pub(crate) fn signal_if_unordered(&mut self, left: Value, right: Value) {
        if self.unit.program.processor.soft_float {
            return;
        }
        let template = match self.type_of(left) {
            Type::F64 => "fcmped %0, %1; nop",
            _ => "fcmpes %0, %1; nop",
        };
        self.fixed_code(template, vec![AssemblyOperand::Input; 2], &[left, right]);
    }

    fn volatile_temporary(&mut self, ty: Ty) -> Place {
        let mut place = self.temporary(ty);
        place.volatile = true;
        place
    }

    pub(crate) fn fixed_code(
        &mut self,
        template: &str,
        operands: Vec<AssemblyOperand>,
        arguments: &[Value],
    ) {
        let assembly = Assembly { template: template.into(), operands, clobbers: Vec::new() };
        self.effect(Op::Assembly(assembly.into()), arguments);
    }
}
