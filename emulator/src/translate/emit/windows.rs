//! `save` and `restore`, and the two routines that spill and fill a window for all regions.
//!
//! The routines preserve every host register, so that calling one costs nothing on the path that
//! does not. Where a window needs the interpreter they do nothing, and the caller retreats.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use doc_sparc::Reg;

use super::{Emitter, TRUSTED, begin, signature};
use crate::cpu::Cpu;
use crate::cpu::windows::{
    LAST, LOWEST_OLDEST, MOST_RESIDENT_CALLERS, SAVE_AREA_SIZE, STACK_ALIGNMENT, STEP,
};
use crate::memory::{CONTENTS, PAGE_SIZE, READ_TABLE, WRITE_TABLE};

const OLDEST: i32 = offset_of!(Cpu, oldest_window) as i32;
pub(super) const SAVE_AREAS: i32 = offset_of!(Cpu, save_areas) as i32;
/// Pairs of registers are copied at once, and the file aligns only single ones.
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

/// The host addresses of the routines.
#[derive(Clone, Copy)]
pub(crate) struct WindowRoutines {
    pub spill: usize,
    pub fill: usize,
    /// For a bare processor.
    pub wrap: usize,
}

impl Emitter<'_> {
    pub(super) fn open_window(&mut self) {
        let index = self.load_field(I32, offset_of!(Cpu, window));
        let limit = self.ins().iadd_imm_u(index, i64::from(MOST_RESIDENT_CALLERS * STEP));
        self.move_oldest_from(limit, self.routines.spill, None);
        let index = self.move_window(index, -i64::from(STEP));
        self.path.registers.copy_within(8..16, 24);
        self.path.registers[8..24].fill(None);
        self.note_opening_time(index);
    }

    /// Stores the present clock as the time at which the window at `index` was opened.
    pub(super) fn note_opening_time(&mut self, index: Value) {
        // While translated code runs, the clock holds the deadline.
        let deadline = self.load_field(I64, offset_of!(Cpu, clock));
        let counted = self.builder.ins().isub(deadline, self.path.fuel);
        let now = self.builder.ins().iadd_imm_u(counted, i64::from(self.path.uncounted));
        let place = slot_address(&mut self.builder, self.cpu, index, size_of::<u64>());
        self.ins().store(TRUSTED, now, place, offset_of!(Cpu, opened_at) as i32);
    }

    pub(super) fn close_window(&mut self) {
        let index = self.load_field(I32, offset_of!(Cpu, window));
        self.move_oldest_from(index, self.routines.fill, Some(Reg::FP));
        self.move_window(index, i64::from(STEP));
        self.path.registers.copy_within(24..32, 8);
        self.path.registers[16..].fill(None);
    }

    /// If the oldest window is at `index`, calls `routine` to move it, with `argument`'s value.
    fn move_oldest_from(&mut self, index: Value, routine: usize, argument: Option<Reg>) {
        let [trap, next] = [(); 2].map(|()| self.builder.create_block());
        self.builder.set_cold_block(trap);
        self.branch_on_oldest(index, trap, next);

        self.builder.switch_to_block(trap);
        // What is loaded here is not known on the other path.
        let (registers, window) = (self.path.registers, self.path.window);
        let mut arguments = vec![self.cpu, self.memory];
        arguments.extend(argument.map(|register| self.register(register)));
        (self.path.registers, self.path.window) = (registers, window);
        let signature = self.builder.import_signature(routine_signature(arguments.len()));
        let routine = self.ins().iconst(I64, routine as i64);
        self.ins().call_indirect(signature, routine, &arguments);
        let retreat = self.retreat_block();
        self.branch_on_oldest(index, retreat, next);
        self.builder.switch_to_block(next);
    }

    fn branch_on_oldest(&mut self, index: Value, if_there: Block, otherwise: Block) {
        let oldest = self.load_field(I32, offset_of!(Cpu, oldest_window));
        let is_there = self.ins().icmp(IntCC::Equal, index, oldest);
        self.ins().brif(is_there, if_there, &[], otherwise, &[]);
    }

    fn move_window(&mut self, index: Value, words: i64) -> Value {
        self.commit();
        let window = self.window();
        self.path.window = Some(self.ins().iadd_imm_s(window, 4 * words));
        let index = self.ins().iadd_imm_s(index, words);
        self.store_field(offset_of!(Cpu, window), index);
        index
    }
}

/// Builds the routine that takes the processor and memory, and spills the oldest window.
pub(crate) fn spill(
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) {
    function.signature = routine_signature(2);
    let mut builder = FunctionBuilder::new(function, scratch);
    let [cpu, memory] = begin(&mut builder);
    let mut routine = Routine::new(builder, cpu, memory, LOWEST_OLDEST);
    let frame_pointer = routine.register(Reg::FP);
    routine.require_caller_at(frame_pointer);
    let area = routine.register(Reg::SP);
    let place = routine.locate(WRITE_TABLE, area);
    routine.builder.ins().store(TRUSTED, area, routine.slot, SAVE_AREAS);
    routine.copy((routine.window, file_offset(Reg(16))), (place, CONTENTS as i32));
    routine.finish(-i64::from(STEP), target);
}

/// Builds the routine that takes the processor, memory and `%fp`, and fills the caller's window.
pub(crate) fn fill(
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) {
    function.signature = routine_signature(3);
    let mut builder = FunctionBuilder::new(function, scratch);
    let [cpu, memory, area] = begin(&mut builder);
    let mut routine = Routine::new(builder, cpu, memory, LAST);
    routine.require_caller_at(area);
    let place = routine.locate(READ_TABLE, area);
    let callers_locals = file_offset(Reg(16)) + 4 * STEP as i32;
    routine.copy((place, CONTENTS as i32), (routine.window, callers_locals));
    routine.finish(i64::from(STEP), target);
}

/// A spill or a fill that is being built.
struct Routine<'a> {
    builder: FunctionBuilder<'a>,
    cpu: Value,
    memory: Value,
    /// The index of the oldest window.
    oldest: Value,
    /// Its host address, less the offset of the file.
    window: Value,
    /// The host address of its entry in `save_areas`, less the offset of that table.
    slot: Value,
    /// Returns.
    end: Block,
}

impl<'a> Routine<'a> {
    /// Begins by giving up if the oldest window is at `end_of_row`.
    fn new(mut builder: FunctionBuilder<'a>, cpu: Value, memory: Value, end_of_row: u32) -> Self {
        let oldest = builder.ins().load(I32, TRUSTED, cpu, OLDEST);
        let wide = builder.ins().uextend(I64, oldest);
        let offset = builder.ins().ishl_imm_u(wide, 2);
        let window = builder.ins().iadd(cpu, offset);
        let slot = slot_address(&mut builder, cpu, oldest, size_of::<u32>());
        let has_room = builder.ins().icmp_imm_u(IntCC::NotEqual, oldest, i64::from(end_of_row));
        let end = builder.create_block();
        let mut routine = Routine { builder, cpu, memory, oldest, window, slot, end };
        routine.require(has_room);
        routine
    }

    fn register(&mut self, register: Reg) -> Value {
        self.builder.ins().load(I32, TRUSTED, self.window, file_offset(register))
    }

    /// Gives up unless the window that was spilled last is at `area`.
    fn require_caller_at(&mut self, area: Value) {
        let expected = self.builder.ins().load(I32, TRUSTED, self.slot, SAVE_AREAS + 4);
        let is_expected = self.builder.ins().icmp(IntCC::Equal, area, expected);
        self.require(is_expected);
    }

    /// The host address of a save area, less `CONTENTS`. Gives up unless it is aligned, and
    /// `table` allows the pages of both its ends.
    fn locate(&mut self, table: usize, area: Value) -> Value {
        let misalignment = self.builder.ins().band_imm_u(area, STACK_ALIGNMENT as i64 - 1);
        let is_aligned = self.builder.ins().icmp_imm_u(IntCC::Equal, misalignment, 0);
        self.require(is_aligned);
        let last = self.builder.ins().iadd_imm_u(area, SAVE_AREA_SIZE as i64 - 1);
        for address in [area, last] {
            let page = self.builder.ins().ushr_imm_u(address, i64::from(PAGE_SIZE.ilog2()));
            let row = self.in_memory(page);
            let is_allowed = self.builder.ins().load(I8, TRUSTED, row, table as i32);
            self.require(is_allowed);
        }
        self.in_memory(area)
    }

    fn in_memory(&mut self, offset: Value) -> Value {
        let wide = self.builder.ins().uextend(I64, offset);
        self.builder.ins().iadd(self.memory, wide)
    }

    /// Copies sixteen registers between the file and a save area, each given by base and offset.
    fn copy(&mut self, from: (Value, i32), to: (Value, i32)) {
        for offset in (0..SAVE_AREA_SIZE as i32).step_by(8) {
            let mut pair = self.builder.ins().load(I64, UNALIGNED, from.0, from.1 + offset);
            if cfg!(target_endian = "little") {
                // Reversing all eight bytes also swaps the two registers, which this undoes.
                let reversed = self.builder.ins().bswap(pair);
                pair = self.builder.ins().rotl_imm_u(reversed, 32);
            }
            self.builder.ins().store(UNALIGNED, pair, to.0, to.1 + offset);
        }
    }

    fn require(&mut self, condition: Value) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], self.end, &[]);
        self.builder.switch_to_block(next);
    }

    /// Ends by moving the oldest window this many words.
    fn finish(mut self, words: i64, target: TargetFrontendConfig) {
        let oldest = self.builder.ins().iadd_imm_s(self.oldest, words);
        self.builder.ins().store(TRUSTED, oldest, self.cpu, OLDEST);
        self.builder.ins().return_(&[]);
        self.builder.switch_to_block(self.end);
        self.builder.set_cold_block(self.end);
        self.builder.ins().return_(&[]);
        self.builder.seal_all_blocks();
        self.builder.finalize(target);
    }
}

pub(super) fn routine_signature(parameters: usize) -> Signature {
    signature(CallConv::PreserveAll, &[I64, I64, I32][..parameters], &[])
}

/// Where a windowed register is, from its window's host address.
fn file_offset(Reg(number): Reg) -> i32 {
    offset_of!(Cpu, file) as i32 + 4 * (i32::from(number) - 8)
}

/// The host address of a window's entry in a table of the processor, less that table's offset.
pub(super) fn slot_address(
    builder: &mut FunctionBuilder,
    cpu: Value,
    window: Value,
    size: usize,
) -> Value {
    let slot = builder.ins().ushr_imm_u(window, i64::from(STEP.ilog2()));
    let slot = builder.ins().uextend(I64, slot);
    let offset = builder.ins().ishl_imm_u(slot, i64::from(size.ilog2()));
    builder.ins().iadd(cpu, offset)
}
