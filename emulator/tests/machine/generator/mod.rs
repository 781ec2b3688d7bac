//! Random programs that end, and then print their registers and data.
//!
//! They loop, branch, call and recurse past the register windows, with awkward numbers throughout.

mod privileged;

use doc_sparc::{
    AluOp, Condition, FReg, FloatCondition, FloatMemoryOp, FloatOp, Instruction, MemoryOp, Operand,
    Reg,
};

use crate::Random;
use crate::assembler::*;
use crate::firmware::SCRATCH;

/// Holds the address of the data.
const BASE: Reg = Reg(7);
const COUNTER: Reg = Reg(6);
const DEPTH: Reg = Reg(5);
/// The registers that random instructions may write. Each even one has its odd partner here.
const FREE: [u8; 16] = [0, 1, 2, 3, 8, 9, 10, 11, 16, 17, 18, 19, 24, 25, 26, 27];

/// The data has constants, then room for random stores, then the registers as they end.
const CONSTANTS_END: i32 = 256;
const STORES_END: i32 = 512;
const WORDS: [u32; 12] = [
    0,
    1,
    4,
    0xffff_ffff,
    0x7fff_ffff,
    0x8000_0000,
    0x3f80_0000,
    0x7f80_0000,
    0x7f7f_ffff,
    0x0080_0000,
    0x4f00_0000,
    0xc020_0000,
];
const DOUBLES: [f64; 10] = [
    0.0,
    -0.0,
    1.0,
    -2.5,
    0.1,
    2_147_483_648.0,
    f64::INFINITY,
    f64::MAX,
    f64::MIN_POSITIVE,
    5e-324,
];

struct Generator {
    out: Assembler,
    random: Random,
    /// Each may call those before it.
    functions: Vec<u32>,
    is_for_qemu: bool,
}

/// With `is_for_qemu`, it leaves out what QEMU is known to do in another way.
pub(crate) fn program(seed: u64, is_for_qemu: bool) -> Assembler {
    generate(Assembler::default(), seed, is_for_qemu)
}

/// The same for a board, with privileged instructions, traps and interrupts as well.
pub(crate) fn firmware(seed: u64, is_for_qemu: bool) -> Assembler {
    let mut out = Assembler::firmware();
    // QEMU's timers follow the host's clock.
    if !is_for_qemu {
        out.start_timer(3001 + seed as u32);
    }
    generate(out, seed, is_for_qemu)
}

fn generate(out: Assembler, seed: u64, is_for_qemu: bool) -> Assembler {
    let random = Random::new(seed);
    let mut generator = Generator { out, random, functions: vec![], is_for_qemu };
    generator.constants();
    let start = generator.out.branch(Condition::Always, true, CODE);
    generator.leaf();
    generator.function();
    let recursive = generator.recursive_function();
    generator.out.land(start);
    generator.main(recursive);
    generator.out
}

impl Generator {
    fn constants(&mut self) {
        for _ in 0..CONSTANTS_END / 8 {
            let mut word = || match self.random.below(2) {
                0 => u64::from(self.random.pick(&WORDS)),
                _ => u64::from(self.random.word()),
            };
            let words = word() << 32 | word();
            let ordinary = f64::from(self.random.word() as i32) / 1024.0;
            let choices = [words, words, ordinary.to_bits(), self.random.pick(&DOUBLES).to_bits()];
            self.out.data.extend(self.random.pick(&choices).to_be_bytes());
        }
    }

    fn main(&mut self, recursive: u32) {
        self.out.set(BASE, self.out.data_address());
        self.enter();
        self.out.set(COUNTER, 40);
        let top = self.out.here();
        self.block(25);
        self.out.set(DEPTH, self.random.pick(&[1, 3, 70]));
        self.out.call(recursive);
        self.simple();
        self.out.alu(AluOp::SubCc, COUNTER, number(1), COUNTER);
        self.out.branch(Condition::NotEqual, false, top);
        self.simple();
        self.report();
    }

    fn report(&mut self) {
        if self.out.is_firmware {
            self.take_control();
        }
        for (offset, register) in (STORES_END..).step_by(4).zip(FREE) {
            self.out.memory(MemoryOp::St, Reg(register), BASE, offset);
        }
        for register in 0..32 {
            self.float_memory(
                FloatMemoryOp::Stf,
                register,
                STORES_END + 64 + 4 * i32::from(register),
            );
        }
        // QEMU shows a version and the last operation's exceptions too.
        self.float_memory(FloatMemoryOp::Stfsr, 0, STORES_END + 192);
        self.out.memory(MemoryOp::Ld, O0, BASE, STORES_END + 192);
        self.out.alu(AluOp::And, O0, number(0xfe0), O0);
        self.out.memory(MemoryOp::St, O0, BASE, STORES_END + 192);
        self.out.emit(Instruction::ReadY { rd: O0 });
        self.out.memory(MemoryOp::St, O0, BASE, STORES_END + 196);
        if self.out.is_firmware {
            return self.send_data();
        }
        self.out.system_call(WRITE, &[1, DATA, DATA_SIZE]);
        self.out.system_call(EXIT, &[0]);
    }

    /// Opens a window, whose locals and outs would otherwise depend on how many windows there are.
    fn enter(&mut self) {
        self.out.save();
        for register in [8, 10, 16, 18] {
            let offset = self.offset(0, CONSTANTS_END, 8);
            self.out.memory(MemoryOp::Ldd, Reg(register), BASE, offset);
        }
    }

    fn leave(&mut self) {
        self.out.jump(Reg::I7, 8, G0);
        let (rs1, operand, rd) = (self.register(), self.operand(), self.register());
        self.out.alu(AluOp::Restore, rs1, operand, rd);
    }

    fn leaf(&mut self) {
        let start = self.out.here();
        self.block(6);
        self.out.jump(Reg::O7, 8, G0);
        self.simple();
        self.functions.push(start);
    }

    fn function(&mut self) {
        let start = self.out.here();
        self.enter();
        self.block(10);
        if self.random.below(2) == 0 {
            // A tail call.
            self.out.call(self.functions[0]);
            self.out.alu(AluOp::Restore, G0, number(0), G0);
        } else {
            self.leave();
        }
        self.functions.push(start);
    }

    fn recursive_function(&mut self) -> u32 {
        let start = self.out.here();
        self.enter();
        self.out.alu(AluOp::SubCc, DEPTH, number(1), DEPTH);
        let done = self.out.branch(Condition::Equal, false, CODE);
        self.simple();
        self.out.call(start);
        self.simple();
        self.out.land(done);
        self.simple();
        self.leave();
        start
    }

    fn block(&mut self, length: u32) {
        for _ in 0..length {
            match self.random.below(20) {
                0..=3 if length > 1 => self.skip(length),
                4 if !self.functions.is_empty() => self.call(),
                5 => self.divide(),
                6 => self.switch(),
                7..=9 => self.float_calculation(),
                10 if self.random.below(8) == 0 => self.rarity(),
                11 | 12 if self.out.is_firmware => self.privileged(),
                _ => self.simple(),
            }
        }
    }

    fn skip(&mut self, length: u32) {
        let branch = self.branch();
        self.simple();
        let length = self.random.below(length.min(4));
        self.block(length);
        self.out.land(branch);
    }

    fn branch(&mut self) -> u32 {
        let (code, annul, displacement) = (self.random.below(16), self.random.below(2) == 0, 0);
        self.out.emit(if self.random.below(4) == 0 {
            let condition = FloatCondition::from_code(code).unwrap();
            Instruction::FloatBranch { condition, annul, displacement }
        } else {
            let condition = Condition::from_code(code).unwrap();
            Instruction::Branch { condition, annul, displacement }
        })
    }

    fn call(&mut self) {
        let function = self.random.pick(&self.functions);
        if self.random.below(2) == 0 {
            self.out.call(function);
        } else {
            self.out.set(Reg::O7, function);
            self.out.jump(Reg::O7, 0, Reg::O7);
        }
        self.simple();
    }

    /// A computed jump to one of four instructions in a row.
    fn switch(&mut self) {
        let index = self.register();
        self.out.alu(AluOp::And, index, number(12), Reg(1));
        self.out.set(SCRATCH, self.out.here() + 16);
        let operand = Operand::Reg(Reg(1));
        self.out.emit(Instruction::Jmpl { rd: SCRATCH, rs1: SCRATCH, operand });
        (0..5).for_each(|_| self.simple());
    }

    fn divide(&mut self) {
        let (dividend, divisor, rd) = (self.register(), self.register(), self.register());
        if self.random.below(3) > 0 {
            self.out.alu(AluOp::Sra, dividend, number(31), SCRATCH);
            self.out.emit(Instruction::WriteY { rs1: SCRATCH, operand: number(0) });
        }
        self.out.alu(AluOp::Or, divisor, number(self.random.pick(&[1, 2])), SCRATCH);
        let op = self.random.pick(&[AluOp::UDiv, AluOp::SDiv, AluOp::UDivCc, AluOp::SDivCc]);
        self.out.alu(op, dividend, Operand::Reg(SCRATCH), rd);
    }

    fn rarity(&mut self) {
        match self.random.below(3) {
            0 => _ = self.out.trap(3),
            1 => {
                // A branch in a delay slot: one instruction runs at the first one's target.
                let first = self.out.branch(Condition::Always, false, CODE);
                let second = self.out.branch(Condition::Always, false, CODE);
                self.simple();
                self.out.land(first);
                (0..2).for_each(|_| self.simple());
                self.out.land(second);
            }
            _ => {
                let rounding = self.random.pick(&[0, 0, 0, 1, 2, 3]);
                self.out.set(SCRATCH, rounding << 30);
                self.out.memory(MemoryOp::St, SCRATCH, BASE, CONSTANTS_END);
                self.float_memory(FloatMemoryOp::Ldfsr, 0, CONSTANTS_END);
            }
        }
    }

    /// Loads fresh operands, as results soon all turn into NaNs.
    fn float_calculation(&mut self) {
        let mut instruction = self.float_instruction();
        if let Instruction::Float { op, rs1, rs2, .. } = &mut instruction {
            for register in [&*rs1, &*rs2] {
                let offset = self.offset(0, CONSTANTS_END, 8);
                self.float_memory(FloatMemoryOp::Lddf, register.0 & !1, offset);
            }
            // Of two NaNs, QEMU picks by size, where SPARC picks by position.
            if self.is_for_qemu && op.is_binary() && !op.is_comparison() {
                self.out
                    .set(SCRATCH, self.random.pick(&[0, 0x3f80_0000, 0x4020_0001, 0x7f70_0000]));
                self.out.memory(MemoryOp::St, SCRATCH, BASE, CONSTANTS_END);
                *rs1 = FReg(28);
                self.float_memory(FloatMemoryOp::Ldf, 28, CONSTANTS_END);
                if self.random.below(2) == 0 {
                    std::mem::swap(rs1, rs2);
                }
            }
        }
        self.out.emit(instruction);
    }

    /// One instruction that is fit for a delay slot.
    fn simple(&mut self) {
        let (rd, rs1, operand) = (self.register(), self.register(), self.operand());
        match self.random.below(16) {
            0 => _ = self.out.emit(Instruction::Sethi { rd, upper: self.random.word() >> 10 }),
            1..=3 => self.access(rd),
            4 => {
                let choices = [Instruction::ReadY { rd }, Instruction::WriteY { rs1, operand }];
                self.out.emit(self.random.pick(&choices));
            }
            5 => {
                use FloatMemoryOp::*;
                let op = self.random.pick(&[Ldf, Lddf, Stf, Stdf]);
                let start = if matches!(op, Stf | Stdf) { CONSTANTS_END } else { 0 };
                let register =
                    self.random.below(8) as u8 & if matches!(op, Ldf | Stf) { 7 } else { 6 };
                let offset = self.offset(start, STORES_END, 8);
                self.float_memory(op, register, offset);
            }
            6 if !self.is_for_qemu => {
                let instruction = self.float_instruction();
                self.out.emit(instruction);
            }
            7 => _ = self.out.alu(AluOp::SubCc, rs1, operand, G0),
            _ => {
                let op = self.harmless_alu_op();
                self.out.alu(op, rs1, operand, rd);
            }
        }
    }

    fn harmless_alu_op(&mut self) -> AluOp {
        use AluOp::*;
        loop {
            match AluOp::from_code(self.random.below(0x28)) {
                None | Some(UDiv | SDiv | UDivCc | SDivCc | TAddCcTv | TSubCcTv) => {}
                Some(op) => return op,
            }
        }
    }

    fn access(&mut self, rd: Reg) {
        use MemoryOp::*;
        let (op, size) = self.random.pick(&[
            (Ld, 4),
            (Ld, 4),
            (Ldub, 1),
            (Ldsb, 1),
            (Lduh, 2),
            (Ldsh, 2),
            (Ldd, 8),
            (St, 4),
            (Stb, 1),
            (Sth, 2),
            (Std, 8),
            (Ldstub, 1),
            (Swap, 4),
        ]);
        let start = if op.is_store() || matches!(op, Ldstub | Swap) { CONSTANTS_END } else { 0 };
        let offset = self.offset(start, STORES_END, size);
        self.out.memory(op, if size == 8 { Reg(rd.0 & !1) } else { rd }, BASE, offset);
    }

    fn float_instruction(&mut self) -> Instruction {
        loop {
            let Some(op) = FloatOp::from_code(self.random.below(0xd4)) else { continue };
            // QEMU's `fcmpq` raises an exception for a quiet NaN too.
            if self.is_for_qemu && op == FloatOp::CmpQ {
                continue;
            }
            let mnemonic = op.mnemonic().replace("sqrt", "");
            let is_quad = mnemonic.contains('q');
            if !is_quad || self.random.below(4) == 0 {
                let alignment = if is_quad {
                    4
                } else if mnemonic.contains('d') {
                    2
                } else {
                    1
                };
                let [rd, rs1, rs2] =
                    [(); 3].map(|()| FReg(self.random.below(8) as u8 / alignment * alignment));
                return Instruction::Float { op, rd, rs1, rs2 };
            }
        }
    }

    fn float_memory(&mut self, op: FloatMemoryOp, register: u8, offset: i32) {
        let (rd, operand) = (FReg(register), number(offset));
        self.out.emit(Instruction::FloatMemory { op, rd, rs1: BASE, operand });
    }

    fn offset(&mut self, start: i32, end: i32, size: i32) -> i32 {
        start + self.random.below(((end - start) / size) as u32) as i32 * size
    }

    fn register(&mut self) -> Reg {
        Reg(self.random.pick(&FREE))
    }

    fn operand(&mut self) -> Operand {
        match self.random.below(4) {
            0 => number(self.random.pick(&[0, 1, -1, 31, 32, 4095, -4096])),
            1 => number(self.random.below(8192) as i32 - 4096),
            _ => Operand::Reg(self.register()),
        }
    }
}
