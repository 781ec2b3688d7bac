//! Just enough of an assembler and linker to write test programs.

use doc_sparc::{AluOp, Condition, Instruction, MemoryOp, Operand, Reg};

pub(crate) const CODE: u32 = 0x1_1000;
pub(crate) const DATA: u32 = 0x4_0000;
pub(crate) const RAM: u32 = 0x4000_0000;
pub(crate) const DATA_SIZE: u32 = 1024;

pub(crate) const G0: Reg = Reg::G0;
pub(crate) const O0: Reg = Reg::O0;
pub(crate) const O1: Reg = Reg(9);
pub(crate) const L0: Reg = Reg(16);
pub(crate) const L1: Reg = Reg(17);

// System calls.
pub(crate) const EXIT: u32 = 1;
pub(crate) const READ: u32 = 3;
pub(crate) const WRITE: u32 = 4;
pub(crate) const OPEN: u32 = 5;
pub(crate) const CLOSE: u32 = 6;
pub(crate) const BRK: u32 = 17;

#[derive(Default)]
pub(crate) struct Assembler {
    pub words: Vec<u32>,
    pub data: Vec<u8>,
    /// Firmware has its code in ROM at `CODE`, and its data at `RAM`.
    pub is_firmware: bool,
}

pub(crate) fn number(value: i32) -> Operand {
    Operand::Immediate(value)
}

impl Assembler {
    pub(crate) fn here(&self) -> u32 {
        CODE + 4 * self.words.len() as u32
    }

    pub(crate) fn data_address(&self) -> u32 {
        if self.is_firmware { RAM } else { DATA }
    }

    /// Like the others that add one instruction, it returns that instruction's address.
    pub(crate) fn emit(&mut self, instruction: Instruction) -> u32 {
        self.words.push(instruction.encode());
        self.here() - 4
    }

    pub(crate) fn nop(&mut self) -> u32 {
        self.emit(Instruction::NOP)
    }

    pub(crate) fn alu(&mut self, op: AluOp, rs1: Reg, operand: Operand, rd: Reg) -> u32 {
        self.emit(Instruction::Alu { op, rd, rs1, operand })
    }

    pub(crate) fn memory(&mut self, op: MemoryOp, rd: Reg, base: Reg, offset: i32) -> u32 {
        self.emit(Instruction::Memory { op, rd, rs1: base, operand: number(offset) })
    }

    pub(crate) fn branch(&mut self, condition: Condition, annul: bool, target: u32) -> u32 {
        let displacement = self.words_to(target);
        self.emit(Instruction::Branch { condition, annul, displacement })
    }

    pub(crate) fn call(&mut self, target: u32) -> u32 {
        self.emit(Instruction::Call { displacement: self.words_to(target) })
    }

    pub(crate) fn jump(&mut self, rs1: Reg, offset: i32, rd: Reg) -> u32 {
        self.emit(Instruction::Jmpl { rd, rs1, operand: number(offset) })
    }

    pub(crate) fn trap(&mut self, code: i32) -> u32 {
        self.emit(Instruction::Trap {
            condition: Condition::Always,
            rs1: G0,
            operand: number(code),
        })
    }

    pub(crate) fn save(&mut self) -> u32 {
        self.alu(AluOp::Save, Reg::SP, number(-96), Reg::SP)
    }

    pub(crate) fn set(&mut self, rd: Reg, value: u32) {
        self.emit(Instruction::Sethi { rd, upper: value >> 10 });
        self.alu(AluOp::Or, rd, number(value as i32 & 0x3ff), rd);
    }

    /// Makes the branch or call at `from` lead here.
    pub(crate) fn land(&mut self, from: u32) {
        let words = (self.here() - from) / 4;
        let word = &mut self.words[(from - CODE) as usize / 4];
        let field = if *word >> 30 == 1 { 0x3fff_ffff } else { 0x3f_ffff };
        *word = *word & !field | words;
    }

    /// Repeats `body`, counting `counter` down from `times` to 1.
    pub(crate) fn repeat(&mut self, counter: Reg, times: u32, body: impl FnOnce(&mut Assembler)) {
        self.set(counter, times);
        let top = self.here();
        body(self);
        self.alu(AluOp::SubCc, counter, number(1), counter);
        self.branch(Condition::NotEqual, false, top);
        self.nop();
    }

    /// The arguments that are not given are whatever their registers hold.
    pub(crate) fn system_call(&mut self, call: u32, arguments: &[u32]) -> u32 {
        (8..).zip(arguments).for_each(|(register, &value)| self.set(Reg(register), value));
        self.set(Reg::G1, call);
        self.trap(0x10)
    }

    /// An executable with the code at `CODE`, and the data.
    pub(crate) fn link(&self) -> Vec<u8> {
        let code_size = 4 * self.words.len() as u32;
        let data_offset = (0x1000 + code_size).next_multiple_of(0x1000);
        let header =
            [0x7f45_4c46, 0x0102_0100, 0, 0, 0x2_0002, 1, CODE, 52, 0, 0, 0x34_0020, 0x2_0000, 0];
        let text = [1, 0x1000, CODE, CODE, code_size, code_size, 5, 0x1000];
        let at = self.data_address();
        let data = [1, data_offset, at, at, DATA_SIZE, DATA_SIZE, 6, 0x1000];
        let mut words = [&header[..], &text, &data].concat();
        words.resize(0x400, 0);
        words.extend(&self.words);
        words.resize(data_offset as usize / 4, 0);
        let mut file: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
        file.extend(&self.data);
        file.resize((data_offset + DATA_SIZE) as usize, 0);
        file
    }

    fn words_to(&self, target: u32) -> i32 {
        target.wrapping_sub(self.here()) as i32 / 4
    }
}
