//! Turns a region into a Cranelift function.
//!
//! Results stay in host registers, and are stored to the [`Cpu`] only at a *commit*: where paths
//! join, and after an instruction whose effect cannot wait, such as a store. An instruction that
//! needs the interpreter *retreats* to the last commit, and the interpreter does the steps since
//! then again. So an exit has nothing to write back and serves many checks, which keeps both the
//! code and the time to compile it small. Past a join, only a loop's busiest registers stay.
//!
//! A region's function takes the processor, memory, *fuel* (instructions left until the deadline),
//! the number of an entry, and how many more host calls may nest. It returns the fuel and an
//! *outcome*: the next `pc`, and in the upper half 0 or one more than the number of an [`Exit`].

mod access;
mod control;
mod float;
mod integer;
mod probe;
pub(crate) mod supervisor;
pub(crate) mod windows;

use std::mem::offset_of;

use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, Function, InstBuilder, JumpTableData, MemFlagsData, SigRef,
    Signature, Type, Value,
};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use doc_sparc::{AluOp, AnyInstruction, FloatMemoryOp, Instruction, MemoryOp, Reg};
use rustc_hash::FxHashMap;

use super::compiler::Job;
use super::native::Entry;
use super::region::{Region, moves_window};
use super::version::Instruments;
use crate::code::{BREAKPOINT, Text};
use crate::cpu::Cpu;
use float::Floats;
use integer::{Flags, Word};
use probe::PendingStores;
pub(crate) use supervisor::can_translate_system;
use windows::WindowRoutines;

/// Guest calls nest as host calls to this depth, and then all return to the interpreter.
const MOST_NESTED_CALLS: i64 = 400;
const UNSTORED_Y: u64 = 1 << 32;
const UNSTORED_FLAGS: u64 = 1 << 33;
/// With more results waiting than this, the host would run out of registers.
const MOST_UNSTORED: u32 = 5;
const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// What is left to do to the state after leaving before an instruction.
#[derive(Clone, Copy)]
pub(crate) struct Exit {
    /// Instructions executed but not yet taken from the fuel.
    pub uncounted: u32,
    /// `None` if it has been stored.
    pub previous_pc: Option<u32>,
}

/// What a region shares with the others.
pub(crate) struct Tables {
    /// The host address of the entries for `text`.
    pub entries: usize,
    /// The same for the marks of instructions.
    pub marks: usize,
    /// The same for the words of probes.
    pub words: usize,
    /// The same for the rights of the bytes of watched pages.
    pub byte_rights: Option<usize>,
    pub text: Text,
    pub region: u16,
    /// Whether the processor is a bare one.
    pub is_bare: bool,
    /// Whether a probe in any region may round, and so spoil the host's flag for that.
    pub has_rounding_probes: bool,
    pub instruments: Instruments,
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    region: &'a Region,
    tables: &'a Tables,
    exits: Vec<Exit>,
    earlier_exits: usize,
    routines: WindowRoutines,
    signature: SigRef,
    cpu: Value,
    memory: Value,
    nesting: Value,
    /// Takes the fuel and an outcome, and returns them.
    leave: Block,
    /// Takes the fuel and the number of an entry, and goes there.
    dispatch: Block,
    /// Takes the fuel and an address, and goes on in whichever region has an entry for it.
    depart: Block,
    /// Each block takes the fuel, the window, and these registers.
    joins: FxHashMap<u32, (Block, Vec<Reg>)>,
    /// Blocks that have yet to be filled, each with the step that it starts at.
    waiting: Vec<(Block, u32, Path)>,
    /// Blocks that leave, with the fuel and the outcome to leave with.
    exit_blocks: Vec<(Block, Value, u64)>,
    /// Whether the instruction that is being emitted often comes near a watchpoint.
    is_near_watch: bool,
    path: Path,
}

/// What is known at the present point.
#[derive(Clone)]
struct Path {
    fuel: Value,
    uncounted: u32,
    previous_pc: Option<u32>,
    window: Option<Value>,
    registers: [Option<Word>; 32],
    y: Option<Value>,
    flags: Option<Flags>,
    floats: Floats,
    /// Whether the floating-point unit has been seen to be enabled.
    has_fpu: bool,
    /// What has not been stored yet: a bit for each register, [`UNSTORED_Y`] and [`UNSTORED_FLAGS`].
    unstored: u64,
    stores: PendingStores,
    /// `None` between a commit and the start of the next step.
    retreat: Option<Retreat>,
}

#[derive(Clone, Copy)]
struct Retreat {
    pc: u32,
    fuel: Value,
    exit: Exit,
    block: Option<Block>,
}

/// Fuel is tested on every backward edge, and on every edge into another stretch of this many bytes.
/// A board's interrupts come often, and the way up to each must be interpreted, so its are short.
fn stretch_bytes(is_bare: bool) -> u32 {
    if is_bare { 256 } else { 2048 }
}

/// More than can be executed between two tests: each word of a stretch, also as a delay slot.
pub(crate) fn overrun(is_bare: bool) -> u64 {
    2 * u64::from(stretch_bytes(is_bare)) / 4 + 8
}

/// Whether there is translated code for at least the usual case of an instruction.
pub(crate) fn can_translate(instruction: Instruction) -> bool {
    use AluOp::*;
    match instruction {
        Instruction::Alu { op, .. } => {
            !matches!(op, TAddCc | TSubCc | TAddCcTv | TSubCcTv | MulSCc)
        }
        Instruction::Memory { op: MemoryOp::Ldd | MemoryOp::Std, rd, .. } => rd.0 % 2 == 0,
        Instruction::Memory { op, .. } => !matches!(op, MemoryOp::Ldstub | MemoryOp::Swap),
        Instruction::FloatMemory { op, rd, .. } => match op {
            FloatMemoryOp::Ldf | FloatMemoryOp::Stf => true,
            FloatMemoryOp::Lddf | FloatMemoryOp::Stdf => rd.0 % 2 == 0,
            FloatMemoryOp::Ldfsr | FloatMemoryOp::Stfsr => false,
        },
        Instruction::Float { op, rd, rs1, rs2 } => float::can_translate(op, rd, rs1, rs2),
        Instruction::Trap { .. } | Instruction::Unimp(_) => false,
        _ => true,
    }
}

/// Builds the function for a region, and returns its exits, which follow `earlier_exits` others.
pub(crate) fn region(
    Job { region, tables }: &mut Job,
    earlier_exits: usize,
    routines: WindowRoutines,
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) -> Vec<Exit> {
    let joins = region.joins();
    function.signature = region_signature();
    let mut builder = FunctionBuilder::new(function, scratch);
    let [cpu, memory, fuel, number, nesting] = begin(&mut builder);
    let [leave, dispatch, depart] =
        [I64, I32, I32].map(|second| block_with(&mut builder, [I64, second]));
    let mut emitter = Emitter {
        signature: builder.import_signature(region_signature()),
        builder,
        region,
        tables,
        exits: Vec::new(),
        earlier_exits,
        routines,
        cpu,
        memory,
        nesting,
        leave,
        dispatch,
        depart,
        joins: FxHashMap::default(),
        waiting: Vec::new(),
        exit_blocks: Vec::new(),
        is_near_watch: false,
        path: Path::new(fuel),
    };
    joins.into_iter().for_each(|(address, carried)| emitter.declare_join(address, carried));
    emitter.enter(fuel, number);
    emitter.fill_departure();
    while let Some((block, address, path)) = emitter.waiting.pop() {
        emitter.builder.switch_to_block(block);
        emitter.path = path;
        std::iter::successors(Some(address), |&address| emitter.step(address)).for_each(drop);
    }
    emitter.finish(target)
}

/// Builds the function by which Rust calls a region, whose calling convention it does not have.
pub(crate) fn gate(
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) {
    function.signature = signature(target.default_call_conv, &[I64; 4], &[I64]);
    let mut builder = FunctionBuilder::new(function, scratch);
    let [cpu, memory, fuel_cell, entry] = begin(&mut builder);
    let fuel = builder.ins().load(I64, TRUSTED, fuel_cell, 0);
    let code = builder.ins().load(I64, TRUSTED, entry, offset_of!(Entry, code) as i32);
    let number = builder.ins().uload16(I32, TRUSTED, entry, offset_of!(Entry, number) as i32);
    let nesting = builder.ins().iconst(I64, MOST_NESTED_CALLS);
    let signature = builder.import_signature(region_signature());
    let call = builder.ins().call_indirect(signature, code, &[cpu, memory, fuel, number, nesting]);
    let [fuel, outcome] = first(builder.inst_results(call));
    builder.ins().store(TRUSTED, fuel, fuel_cell, 0);
    builder.ins().return_(&[outcome]);
    builder.seal_all_blocks();
    builder.finalize(target);
}

impl<'a> Emitter<'a> {
    fn declare_join(&mut self, address: u32, carried: Vec<Reg>) {
        let types = [I64, I64].into_iter().chain(carried.iter().map(|_| I32));
        let block = block_with(&mut self.builder, types);
        let parameters = self.builder.block_params(block);
        let mut path = Path { window: Some(parameters[1]), ..Path::new(parameters[0]) };
        for (register, &value) in carried.iter().zip(&parameters[2..]) {
            path.registers[usize::from(register.0)] = Some(Word::Value(value));
        }
        self.waiting.push((block, address, path));
        self.joins.insert(address, (block, carried));
    }

    /// The first entry is the function's own, so it is tried before the table.
    fn enter(&mut self, fuel: Value, number: Value) {
        let addresses: Vec<u32> = self.region.entries().collect();
        let (dispatch, direct) = (self.dispatch, self.builder.create_block());
        self.ins().brif(number, dispatch, &arguments([fuel, number]), direct, &[]);
        self.builder.switch_to_block(direct);
        self.jump_to_join(addresses[0]);

        self.builder.switch_to_block(dispatch);
        let [fuel, number] = first(self.builder.block_params(dispatch));
        let blocks: Vec<Block> = addresses.iter().map(|_| self.builder.create_block()).collect();
        let targets = blocks.iter().map(|&block| self.builder.func.dfg.block_call(block, &[]));
        let targets: Vec<_> = targets.collect();
        let table = self.builder.create_jump_table(JumpTableData::new(targets[0], &targets));
        self.ins().br_table(number, table);
        for (block, address) in blocks.into_iter().zip(addresses) {
            self.builder.switch_to_block(block);
            self.path = Path::new(fuel);
            self.jump_to_join(address);
        }
    }

    /// Emits the step at `address`. Returns the next, if the present block goes on with it.
    fn step(&mut self, address: u32) -> Option<u32> {
        let step = &self.region.steps[&address];
        // A window trap is common enough that the interpreter should have little to do again.
        let may_trap = self.tables.is_bare && step.instructions().any(moves_window);
        let waiting = self.path.unstored.count_ones() + self.path.stores.register_count();
        if step.instruction.is_none() || may_trap || waiting > MOST_UNSTORED {
            self.commit();
        }
        self.path.begin_step(address);
        let Some(instruction) = step.instruction else { return self.retreat_now() };
        self.guard(address);
        if step.slot.is_some() {
            self.guard(address + 4);
        }
        self.probe(address);
        match instruction {
            AnyInstruction::User(instruction) if instruction.has_delay_slot() => {
                return self.transfer(address, instruction, step.slot);
            }
            AnyInstruction::User(instruction) => self.instruction(address, instruction),
            AnyInstruction::System(instruction) => {
                self.access_wim(instruction);
                self.complete(address);
            }
        }
        self.go_to(address, address + 4)
    }

    /// Emits an instruction that transfers no control. It must retreat before it has any effect.
    fn instruction(&mut self, address: u32, instruction: Instruction) {
        self.is_near_watch = self.tables.instruments.near_watch.contains(&address);
        match instruction {
            Instruction::Sethi { rd, upper } => self.set(rd, Word::Constant(upper << 10)),
            Instruction::Alu { op, rd, rs1, operand } => self.compute(op, rd, rs1, operand),
            Instruction::Memory { op, rd, rs1, operand } => self.access(op, rd, rs1, operand),
            Instruction::FloatMemory { op, rd, rs1, operand } => {
                self.require_fpu();
                self.access_float(op, rd, rs1, operand);
            }
            Instruction::Float { op, rd, rs1, rs2 } => {
                self.require_fpu();
                self.operate(op, rd, rs1, rs2);
            }
            Instruction::ReadY { rd } => self.read_y(rd),
            Instruction::WriteY { rs1, operand } => self.write_y(rs1, operand),
            _ => {}
        }
        self.is_near_watch = false;
        self.complete(address);
    }

    /// Ends the instruction at `address`.
    fn complete(&mut self, address: u32) {
        self.count(address);
        if self.path.retreat.is_none() {
            self.commit();
        }
    }

    /// Notes an effect that a retreat would not undo. The instruction then ends with a commit.
    fn forbid_retreat(&mut self) {
        self.path.retreat = None;
    }

    fn count(&mut self, address: u32) {
        self.path.uncounted += 1;
        self.path.previous_pc = Some(address);
    }

    /// Retreats while there is a breakpoint at `address`.
    fn guard(&mut self, address: u32) {
        if self.tables.instruments.guarded.contains(&address) {
            let mark = self.tables.marks + self.tables.text.index(address);
            let mark = self.ins().iconst(I64, mark as i64);
            let marks = self.ins().load(I8, TRUSTED, mark, 0);
            let is_set = self.ins().band_imm_u(marks, i64::from(BREAKPOINT));
            self.retreat_if(is_set);
        }
    }

    fn retreat_if(&mut self, condition: Value) {
        let (retreat, next) = (self.retreat_block(), self.builder.create_block());
        self.ins().brif(condition, retreat, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn retreat_unless(&mut self, condition: Value) {
        let (retreat, next) = (self.retreat_block(), self.builder.create_block());
        self.ins().brif(condition, next, &[], retreat, &[]);
        self.builder.switch_to_block(next);
    }

    fn retreat_now(&mut self) -> Option<u32> {
        let retreat = self.retreat_block();
        self.ins().jump(retreat, &[]);
        None
    }

    fn retreat_block(&mut self) -> Block {
        let retreat = self.path.retreat.as_mut().expect("checks come before effects");
        *retreat.block.get_or_insert_with(|| {
            let block = self.builder.create_block();
            self.builder.set_cold_block(block);
            self.exits.push(retreat.exit);
            let number = self.earlier_exits + self.exits.len();
            let outcome = (number as u64) << 32 | u64::from(retreat.pc);
            self.exit_blocks.push((block, retreat.fuel, outcome));
            block
        })
    }

    fn finish(mut self, target: TargetFrontendConfig) -> Vec<Exit> {
        let leave = self.leave;
        for (block, fuel, outcome) in std::mem::take(&mut self.exit_blocks) {
            self.builder.switch_to_block(block);
            let outcome = self.ins().iconst(I64, outcome as i64);
            self.ins().jump(leave, &arguments([fuel, outcome]));
        }
        self.builder.switch_to_block(leave);
        self.builder.set_cold_block(leave);
        let results: [Value; 2] = first(self.builder.block_params(leave));
        self.ins().return_(&results);
        self.builder.seal_all_blocks();
        self.builder.finalize(target);
        self.exits
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    fn constant(&mut self, value: u32) -> Value {
        self.ins().iconst(I32, i64::from(value))
    }

    /// Reads the field of the [`Cpu`] at `offset`.
    fn load_field(&mut self, kind: Type, offset: usize) -> Value {
        self.builder.ins().load(kind, TRUSTED, self.cpu, offset as i32)
    }

    fn store_field(&mut self, offset: usize, value: Value) {
        self.builder.ins().store(TRUSTED, value, self.cpu, offset as i32);
    }

    /// Commits, and brings the fuel and the stored `previous_pc` up to date.
    fn settle(&mut self) {
        self.commit();
        let uncounted = i64::from(std::mem::take(&mut self.path.uncounted));
        if uncounted > 0 {
            self.path.fuel = self.builder.ins().iadd_imm_s(self.path.fuel, -uncounted);
        }
        if let Some(previous_pc) = self.path.previous_pc.take() {
            let previous_pc = self.constant(previous_pc);
            self.store_field(offset_of!(Cpu, previous_pc), previous_pc);
        }
    }
}

impl Path {
    fn new(fuel: Value) -> Path {
        Path {
            fuel,
            uncounted: 0,
            previous_pc: None,
            window: None,
            registers: [None; 32],
            y: None,
            flags: None,
            floats: Floats::default(),
            has_fpu: false,
            unstored: 0,
            stores: PendingStores::default(),
            retreat: None,
        }
    }

    /// The first step after a commit is the place to retreat to.
    fn begin_step(&mut self, pc: u32) {
        let exit = Exit { uncounted: self.uncounted, previous_pc: self.previous_pc };
        self.retreat.get_or_insert(Retreat { pc, fuel: self.fuel, exit, block: None });
    }
}

fn region_signature() -> Signature {
    signature(CallConv::Tail, &[I64, I64, I64, I32, I64], &[I64, I64])
}

fn signature(call_conv: CallConv, parameters: &[Type], results: &[Type]) -> Signature {
    let list = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature { params: list(parameters), returns: list(results), call_conv }
}

/// Starts a function, and returns its parameters.
fn begin<const COUNT: usize>(builder: &mut FunctionBuilder) -> [Value; COUNT] {
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    first(builder.block_params(block))
}

fn block_with(builder: &mut FunctionBuilder, types: impl IntoIterator<Item = Type>) -> Block {
    let block = builder.create_block();
    types.into_iter().for_each(|kind| _ = builder.append_block_param(block, kind));
    block
}

fn first<const COUNT: usize>(values: &[Value]) -> [Value; COUNT] {
    std::array::from_fn(|index| values[index])
}

fn arguments<const COUNT: usize>(values: [Value; COUNT]) -> [BlockArg; COUNT] {
    values.map(BlockArg::Value)
}
