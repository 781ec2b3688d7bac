//! What random firmware does that a Linux program cannot. In user mode most of it traps.

use doc_sparc::{
    AluOp, FReg, FloatMemoryOp, FloatOp, Instruction, MemoryOp, Operand, Reg, StateRegister,
    SystemInstruction,
};

use super::{BASE, CONSTANTS_END, COUNTER, Generator, STORES_END};
use crate::assembler::*;
use crate::firmware::*;

impl Generator {
    pub(super) fn privileged(&mut self) {
        use StateRegister::*;
        let (rd, other) = (self.register(), self.register());
        match self.random.below(12) {
            0 | 1 => _ = self.out.read(self.random.pick(&[Psr, Wim, Tbr, Asr(17)]), rd),
            2 | 3 => self.change_mode(),
            4 => {
                _ = self.out.trap(self.random.pick(&[
                    BECOME_SUPERVISOR,
                    BECOME_SUPERVISOR,
                    0,
                    1,
                    0x7f,
                ]))
            }
            5 => self.fail(rd, other),
            6 | 7 => self.access_alternate_space(rd, other),
            8 => {
                self.out.poke(IRQMP + 0x40, 0xfffe);
                self.out.poke(IRQMP + 0x80, 1 << (1 + self.random.below(15)));
            }
            9 => self.raise_float_exception(),
            10 => {
                // The same value again, but for the bits that are not there.
                self.out.read(Wim, SCRATCH);
                self.out.write_from(Wim, SCRATCH, 0xf00);
            }
            _ => {
                let records = [0x800f_f000, 0x800f_f008, 0x800f_f010, 0xffff_f000, 0xffff_f810];
                let word = self.random.pick(&records) + 4 * self.random.below(2);
                self.out.peek(self.random.pick(&[word, word, TIMERS + 8, UART + 4, IRQMP + 8]), rd);
            }
        }
    }

    /// Changes the codes, the interrupt level, the FPU's state or the mode.
    fn change_mode(&mut self) {
        let flipped = [0xf0_0000, 0x50_0000, 0xf00, 0x500, 0x300, FPU_ON, SUPERVISOR];
        self.out.set(Reg::G1, self.random.pick(&flipped));
        self.out.read(StateRegister::Psr, SCRATCH);
        let operand = Operand::Reg(Reg::G1);
        self.out.system(SystemInstruction::Write {
            register: StateRegister::Psr,
            rs1: SCRATCH,
            operand,
        });
    }

    /// An instruction that traps, or may.
    fn fail(&mut self, rd: Reg, other: Reg) {
        const COPROCESSOR_OPERATION: u32 = 0x81b0_0000;
        let op = self.random.pick(&[MemoryOp::Ld, MemoryOp::Sth, MemoryOp::Swap]);
        match self.random.below(8) {
            0 => _ = self.out.memory(op, rd, BASE, CONSTANTS_END + 1),
            1 => _ = self.out.alu(AluOp::UDiv, other, Operand::Reg(G0), rd),
            2 => _ = self.out.alu(AluOp::TAddCcTv, other, number(4), rd),
            3 => _ = self.out.emit(Instruction::Unimp(0)),
            4 => _ = self.out.system(SystemInstruction::Rett { rs1: BASE, operand: number(0) }),
            5 => _ = self.out.write(StateRegister::Psr, SUPERVISOR | 8),
            6 => self.out.words.push(COPROCESSOR_OPERATION),
            _ => {
                self.out.jump(BASE, 2, G0);
                self.simple();
            }
        }
    }

    fn access_alternate_space(&mut self, rd: Reg, other: Reg) {
        use MemoryOp::*;
        let offset = self.offset(CONSTANTS_END, STORES_END, 8);
        self.out.alu(AluOp::Add, BASE, number(offset), SCRATCH);
        let asi = self.random.pick(&[0x0a, 0x0b]);
        if self.random.below(3) == 0 {
            if self.random.below(2) == 0 {
                self.out.memory(Ld, other, SCRATCH, 0);
            }
            let (rs1, rs2) = (SCRATCH, other);
            self.out.system(SystemInstruction::CompareAndSwap { rd, rs1, rs2, asi });
            return;
        }
        // QEMU lets user mode reach the user's data in this way.
        let asi = if self.is_for_qemu { 0x0b } else { asi };
        let op = self.random.pick(&[Ld, Ldub, Ldsh, Ldd, St, Stb, Sth, Std, Swap, Ldstub]);
        let rd = if matches!(op, Ldd | Std) { Reg(rd.0 & !1) } else { rd };
        self.out.system(SystemInstruction::Alternate { op, rd, rs1: SCRATCH, rs2: G0, asi });
    }

    /// Divides 1 by 0 with that trap on, and keeps what `%fsr` then says.
    fn raise_float_exception(&mut self) {
        let at = RAM + CONSTANTS_END as u32;
        for (register, bits) in [(0, 1f32.to_bits()), (1, 0)] {
            self.out.poke(at, bits);
            self.float_memory(FloatMemoryOp::Ldf, register, CONSTANTS_END);
        }
        self.out.poke(at, 1 << 24);
        self.float_memory(FloatMemoryOp::Ldfsr, 0, CONSTANTS_END);
        let [rd, rs1, rs2] = [2, 0, 1].map(FReg);
        self.out.emit(Instruction::Float { op: FloatOp::DivS, rd, rs1, rs2 });
        self.float_memory(FloatMemoryOp::Stfsr, 0, CONSTANTS_END + 4);
        self.out.poke(at, 0);
        self.float_memory(FloatMemoryOp::Ldfsr, 0, CONSTANTS_END);
    }

    /// Becomes the supervisor, with the FPU on and interrupts masked.
    pub(super) fn take_control(&mut self) {
        self.out.trap(BECOME_SUPERVISOR);
        self.out.read(StateRegister::Psr, COUNTER);
        self.out.set(SCRATCH, FPU_ON | 0xf00);
        self.out.alu(AluOp::Or, COUNTER, Operand::Reg(SCRATCH), COUNTER);
        self.out.write_from(StateRegister::Psr, COUNTER, 0);
    }

    /// Sends the data on the UART, and halts.
    pub(super) fn send_data(&mut self) {
        self.out.set(SCRATCH, UART);
        self.out.repeat(COUNTER, DATA_SIZE, |body| {
            body.memory(MemoryOp::Ldub, O0, BASE, 0);
            body.memory(MemoryOp::St, O0, SCRATCH, 0);
            body.alu(AluOp::Add, BASE, number(1), BASE);
        });
        self.out.halt();
    }
}
