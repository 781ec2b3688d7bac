//! What differs in a bare processor: the ring of windows, `%wim`, and an FPU that can be off.
//!
//! Taking a trap and returning from one are left to the interpreter. Between the two, a handler of
//! window traps runs translated.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Function, InstBuilder, Value};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use doc_sparc::{AluOp, Reg, StateRegister, SystemInstruction};

use super::integer::Word;
use super::windows::{SAVE_AREAS, routine_signature, slot_address};
use super::{Emitter, TRUSTED, begin};
use crate::cpu::Cpu;
use crate::cpu::ring::{FIRST, LAST, RING_SIZE, WINDOWS};
use crate::cpu::supervisor::{FPU_ENABLED, SUPERVISOR, TRAPS_ENABLED};
use crate::cpu::windows::STEP;

const STATUS: usize = offset_of!(Cpu, control.status);
const WIM: usize = offset_of!(Cpu, control.wim);

pub(crate) fn can_translate_system(instruction: SystemInstruction) -> bool {
    use SystemInstruction::{Read, Write};
    matches!(
        instruction,
        Read { register: StateRegister::Wim, .. } | Write { register: StateRegister::Wim, .. }
    )
}

impl Emitter<'_> {
    /// Emits a read or a write of `%wim`, for a supervisor that has traps off.
    pub(super) fn access_wim(&mut self, instruction: SystemInstruction) {
        let status = self.load_field(I32, STATUS);
        let mode = self.ins().band_imm_u(status, i64::from(SUPERVISOR | TRAPS_ENABLED));
        let is_in_handler = self.ins().icmp_imm_u(IntCC::Equal, mode, i64::from(SUPERVISOR));
        self.retreat_unless(is_in_handler);
        if let SystemInstruction::Read { rd, .. } = instruction {
            let wim = self.load_field(I32, WIM);
            self.set(rd, Word::Value(wim));
        } else if let SystemInstruction::Write { rs1, operand, .. } = instruction {
            let (left, right) = (self.get(rs1), self.operand(operand));
            let written = self.binary(AluOp::Xor, left, right);
            let wim = self.ins().band_imm_u(written, (1 << WINDOWS) - 1);
            self.store_field(WIM, wim);
            self.forbid_retreat();
        }
    }

    /// Retreats if the floating-point unit is off. No translated instruction can turn it off.
    pub(super) fn require_fpu(&mut self) {
        if self.tables.is_bare && !std::mem::replace(&mut self.path.has_fpu, true) {
            let status = self.load_field(I32, STATUS);
            let is_enabled = self.ins().band_imm_u(status, i64::from(FPU_ENABLED));
            self.retreat_unless(is_enabled);
        }
    }

    pub(super) fn save_in_ring(&mut self, destination: Reg) {
        let frame_pointer = (destination == Reg::SP).then(|| self.register(Reg::SP));
        let index = self.turn_ring(-1);
        self.path.registers.copy_within(8..16, 24);
        self.path.registers[8..24].fill(None);
        if let Some(frame_pointer) = frame_pointer {
            self.note_opening_time(index);
            let place = slot_address(&mut self.builder, self.cpu, index, size_of::<u32>());
            self.ins().store(TRUSTED, frame_pointer, place, SAVE_AREAS);
        }
    }

    pub(super) fn restore_in_ring(&mut self) {
        self.turn_ring(1);
        self.path.registers.copy_within(24..32, 8);
        self.path.registers[16..].fill(None);
    }

    /// Moves one window up or down, and returns its index. Retreats if `%wim` marks that window.
    fn turn_ring(&mut self, direction: i64) -> Value {
        let old = self.load_field(I32, offset_of!(Cpu, window));
        let moved = self.ins().iadd_imm_s(old, direction * i64::from(STEP));
        let new = self.ins().band_imm_u(moved, i64::from(RING_SIZE - 1));
        let number = self.ins().ushr_imm_u(new, i64::from(STEP.ilog2()));
        let wim = self.load_field(I32, WIM);
        let marks = self.ins().ushr(wim, number);
        let is_invalid = self.ins().band_imm_u(marks, 1);
        self.retreat_if(is_invalid);
        self.commit();

        // The last window is entered or left just if the callee's is it or the one below it.
        let callee = if direction < 0 { new } else { old };
        let wraps = self.ins().icmp_imm_u(
            IntCC::UnsignedGreaterThanOrEqual,
            callee,
            i64::from(LAST - STEP),
        );
        let [wrap, next] = [(); 2].map(|()| self.builder.create_block());
        self.ins().brif(wraps, wrap, &[], next, &[]);
        self.builder.switch_to_block(wrap);
        let signature = self.builder.import_signature(routine_signature(1));
        let routine = self.builder.ins().iconst(I64, self.routines.wrap as i64);
        self.builder.ins().call_indirect(signature, routine, &[self.cpu]);
        self.ins().jump(next, &[]);

        self.builder.switch_to_block(next);
        self.store_field(offset_of!(Cpu, window), new);
        self.path.window = None;
        new
    }
}

/// Builds the routine that takes the processor, and moves the registers that the first and the last
/// window share: home if the last window is being left, and otherwise to its end.
pub(crate) fn wrap(
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) {
    function.signature = routine_signature(1);
    let mut builder = FunctionBuilder::new(function, scratch);
    let [cpu] = begin(&mut builder);
    let window = builder.ins().load(I32, TRUSTED, cpu, offset_of!(Cpu, window) as i32);
    let is_leaving = builder.ins().icmp_imm_u(IntCC::Equal, window, i64::from(LAST));
    let [leaving, entering] = [(); 2].map(|()| builder.create_block());
    builder.ins().brif(is_leaving, leaving, &[], entering, &[]);
    let [home, away] =
        [FIRST, FIRST + RING_SIZE].map(|it| offset_of!(Cpu, file) as i32 + 4 * it as i32);
    for (block, from, to) in [(leaving, away, home), (entering, home, away)] {
        builder.switch_to_block(block);
        for offset in (0..32).step_by(4) {
            let value = builder.ins().load(I32, TRUSTED, cpu, from + offset);
            builder.ins().store(TRUSTED, value, cpu, to + offset);
        }
        builder.ins().return_(&[]);
    }
    builder.seal_all_blocks();
    builder.finalize(target);
}
