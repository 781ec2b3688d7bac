//! Estimates the cycles of a simple in-order pipeline with perfect caches, so that instruction
//! scheduling can be judged. Nothing in the simulation depends on it.

use std::fmt;

use doc_sparc::{AluOp, FReg, FloatMemoryOp, FloatOp, Instruction, MemoryOp};

/// Cycles after its own in which a load's result is not yet there.
const LOAD_DELAY: u64 = 1;
/// The place of the floating-point condition codes among the registers.
const FLOAT_CODES: usize = 32;

#[derive(Default)]
pub(crate) struct Pipeline {
    instructions: u64,
    cycles: u64,
    stalls: Stalls,
    /// The integer registers that the last instruction loaded, a bit for each.
    loading: u32,
    /// The address of the last instruction's delay slot, if it has one.
    slot: Option<u32>,
    /// For each floating-point register and the codes: when it is ready, and if a load writes it.
    floats: Vec<(u64, bool)>,
}

#[derive(Default)]
struct Stalls {
    load_use: u64,
    branch: u64,
    float: u64,
    /// Instructions that hold the integer unit for several cycles.
    long: u64,
}

impl Pipeline {
    pub(crate) fn new() -> Pipeline {
        Pipeline { floats: vec![(0, false); FLOAT_CODES + 1], ..Pipeline::default() }
    }

    /// Accounts for the next instruction, and returns the cycles that it adds.
    pub(crate) fn issue(&mut self, address: u32, instruction: Instruction) -> u64 {
        let start = self.cycles;
        let was_annulled = self.slot.is_some_and(|slot| slot != address);
        let is_computed_jump = matches!(instruction, Instruction::Jmpl { .. });
        self.stall(u64::from(was_annulled) + 2 * u64::from(is_computed_jump), |it| &mut it.branch);
        if instruction.reads() & self.loading != 0 {
            self.stall(LOAD_DELAY, |stalls| &mut stalls.load_use);
        }
        self.use_floats(instruction);
        self.stall(integer_cycles(instruction) - 1, |stalls| &mut stalls.long);

        let is_access = matches!(instruction, Instruction::Memory { .. });
        self.loading = if is_access { instruction.writes() & !1 } else { 0 };
        self.slot = instruction.has_delay_slot().then(|| address.wrapping_add(4));
        self.instructions += 1;
        self.cycles += 1;
        self.cycles - start
    }

    fn use_floats(&mut self, instruction: Instruction) {
        let (read, written, latency) = float_effects(instruction);
        if read | written == 0 {
            return;
        }
        let among = |set: u64| (0..=FLOAT_CODES).filter(move |number| set >> number & 1 == 1);
        if let Some((ready, is_load)) = among(read).map(|number| self.floats[number]).max() {
            let wait = ready.saturating_sub(self.cycles);
            self.stall(
                wait,
                |stalls| if is_load { &mut stalls.load_use } else { &mut stalls.float },
            );
        }
        let is_load = matches!(instruction, Instruction::FloatMemory { .. });
        among(written).for_each(|number| self.floats[number] = (self.cycles + latency, is_load));
    }

    fn stall(&mut self, cycles: u64, kind: impl FnOnce(&mut Stalls) -> &mut u64) {
        *kind(&mut self.stalls) += cycles;
        self.cycles += cycles;
    }
}

fn integer_cycles(instruction: Instruction) -> u64 {
    use AluOp::*;
    match instruction {
        Instruction::Alu { op: UMul | SMul | UMulCc | SMulCc, .. } => 4,
        Instruction::Alu { op: UDiv | SDiv | UDivCc | SDivCc, .. } => 35,
        Instruction::Memory { op: MemoryOp::Ldd | MemoryOp::Std, .. }
        | Instruction::FloatMemory { op: FloatMemoryOp::Lddf | FloatMemoryOp::Stdf, .. } => 2,
        _ => 1,
    }
}

/// The floating-point registers read and written, a bit for each, and the result's latency.
fn float_effects(instruction: Instruction) -> (u64, u64, u64) {
    let registers = |FReg(first), count: u32| ((1 << count) - 1) << first & 0xffff_ffff;
    match instruction {
        Instruction::FloatBranch { .. } => (1 << FLOAT_CODES, 0, 0),
        Instruction::FloatMemory { op, rd, .. } => match op {
            FloatMemoryOp::Ldf => (0, registers(rd, 1), 1 + LOAD_DELAY),
            FloatMemoryOp::Lddf => (0, registers(rd, 2), 2 + LOAD_DELAY),
            FloatMemoryOp::Stf => (registers(rd, 1), 0, 0),
            FloatMemoryOp::Stdf => (registers(rd, 2), 0, 0),
            FloatMemoryOp::Ldfsr | FloatMemoryOp::Stfsr => (0, 0, 0),
        },
        Instruction::Float { op, rd, rs1, rs2 } => {
            let (operands, result) = widths(op);
            let left = if op.is_binary() { registers(rs1, operands) } else { 0 };
            let written = if op.is_comparison() { 1 << FLOAT_CODES } else { registers(rd, result) };
            (left | registers(rs2, operands), written, float_latency(op))
        }
        _ => (0, 0, 0),
    }
}

/// How many registers an operand and the result take. The code gives the first in its low two
/// bits, and for an operation that changes format, the second in the next two.
fn widths(op: FloatOp) -> (u32, u32) {
    let width = |field: u32| [1, 1, 2, 4][field as usize & 3];
    let code = op as u32;
    (width(code), width(if code >= FloatOp::SMulD as u32 { code >> 2 } else { code }))
}

fn float_latency(op: FloatOp) -> u64 {
    use FloatOp::*;
    match op {
        MovS | NegS | AbsS => 1,
        DivS | DivD | DivQ => 17,
        SqrtS | SqrtD | SqrtQ => 25,
        _ => 4,
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Stalls { load_use, branch, float, long } = self.stalls;
        [
            (self.instructions, "instructions"),
            (load_use, "load-use stalls"),
            (branch, "branch stalls"),
            (float, "FPU stalls"),
            (long, "multiply, divide and doubleword stalls"),
            (self.cycles, "cycles (estimated)"),
        ]
        .iter()
        .try_for_each(|(count, name)| writeln!(f, "{count:>14}  {name}"))
    }
}
