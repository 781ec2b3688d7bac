//! The start-up code and the trap handlers of test firmware.

use doc_sparc::{AluOp, Condition, MemoryOp, Operand, Reg, StateRegister, SystemInstruction};

use crate::assembler::*;

pub(crate) const UART: u32 = 0x8000_0100;
pub(crate) const IRQMP: u32 = 0x8000_0200;
pub(crate) const TIMERS: u32 = 0x8000_0300;

// The bits of `%psr`.
pub(crate) const TRAPS_ON: u32 = 0x20;
pub(crate) const SUPERVISOR: u32 = 0x80;
pub(crate) const FPU_ON: u32 = 0x1000;

/// Where in the data the handler keeps the count of traps, the latest `%tbr`, and a hash of them all.
pub(crate) const TRAP_COUNT: u32 = 1008;
pub(crate) const LAST_TRAP: u32 = 1012;
const TRAP_HASH: u32 = 1016;
/// The number of the software trap that returns in supervisor mode.
pub(crate) const BECOME_SUPERVISOR: i32 = 0x20;
/// The helpers here use it as they like.
pub(crate) const SCRATCH: Reg = Reg(4);

const TABLE: u32 = CODE + 0x1000;
const L2: Reg = Reg(18);
const L3: Reg = Reg(19);
const L4: Reg = Reg(20);
const L5: Reg = Reg(21);
const L6: Reg = Reg(22);

impl Assembler {
    /// Firmware that has set up its traps, and goes on as the supervisor with traps and the FPU on.
    /// Its handler notes each trap, and skips the instruction unless the trap is an interrupt.
    pub(crate) fn firmware() -> Assembler {
        let mut out = Assembler { is_firmware: true, ..Assembler::default() };
        let reset = out.branch(Condition::Always, true, CODE);
        let [overflow, underflow] = [true, false].map(|spills| out.window_handler(spills));
        let other = out.trap_handler();
        out.words.resize((TABLE - CODE) as usize / 4, 0);
        for kind in 0..256 {
            out.read(StateRegister::Psr, L0);
            out.branch(
                Condition::Always,
                false,
                [overflow, underflow].get(usize::wrapping_sub(kind, 5)).copied().unwrap_or(other),
            );
            out.read(StateRegister::Tbr, L3);
            out.nop();
        }
        out.land(reset);
        // QEMU's boot code leaves values in these.
        (1..4).for_each(|register| out.set(Reg(register), 0));
        out.write(StateRegister::Tbr, TABLE);
        out.write(StateRegister::Wim, 2);
        out.write(StateRegister::Psr, SUPERVISOR | TRAPS_ON | FPU_ON);
        out.set(Reg::SP, RAM + 0x10_0000);
        out
    }

    pub(crate) fn system(&mut self, instruction: SystemInstruction) -> u32 {
        self.words.push(instruction.encode());
        self.here() - 4
    }

    pub(crate) fn read(&mut self, register: StateRegister, rd: Reg) -> u32 {
        self.system(SystemInstruction::Read { register, rd })
    }

    pub(crate) fn write(&mut self, register: StateRegister, value: u32) -> u32 {
        self.set(SCRATCH, value);
        self.write_from(register, SCRATCH, 0)
    }

    /// Writes `source` with the bits of `flipped` changed.
    pub(crate) fn write_from(&mut self, register: StateRegister, source: Reg, flipped: i32) -> u32 {
        self.system(SystemInstruction::Write { register, rs1: source, operand: number(flipped) })
    }

    /// Stores a word, by way of `%g1`.
    pub(crate) fn poke(&mut self, address: u32, value: u32) -> u32 {
        self.set(Reg::G1, value);
        self.set(SCRATCH, address);
        self.memory(MemoryOp::St, Reg::G1, SCRATCH, 0)
    }

    pub(crate) fn peek(&mut self, address: u32, rd: Reg) -> u32 {
        self.set(SCRATCH, address);
        self.memory(MemoryOp::Ld, rd, SCRATCH, 0)
    }

    /// Makes timer 1 interrupt every `cycles`.
    pub(crate) fn start_timer(&mut self, cycles: u32) {
        self.poke(IRQMP + 0x40, 0xfffe);
        for (offset, value) in [(4, 0), (0, 0), (0x14, cycles - 1), (0x18, 0xf)] {
            self.poke(TIMERS + offset, value);
        }
    }

    pub(crate) fn power_down(&mut self) -> u32 {
        self.write_from(StateRegister::Asr(19), G0, 0)
    }

    pub(crate) fn halt(&mut self) {
        self.write(StateRegister::Psr, SUPERVISOR);
        self.trap(0);
    }

    /// Returns from a trap to the address in `first`, and `next` bytes past `%l2`.
    fn return_to(&mut self, first: Reg, next: i32) {
        self.jump(first, 0, G0);
        self.system(SystemInstruction::Rett { rs1: L2, operand: number(next) });
    }

    fn window_handler(&mut self, spills: bool) -> u32 {
        use AluOp::{Restore, Save};
        let start = self.read(StateRegister::Wim, L3);
        let (left, right) = if spills { (7, 1) } else { (1, 7) };
        self.alu(AluOp::Sll, L3, number(left), L4);
        self.alu(AluOp::Srl, L3, number(right), L3);
        self.alu(AluOp::Or, L3, Operand::Reg(L4), L3);
        self.write_from(StateRegister::Wim, G0, 0);
        let (there, back, turns) = if spills { (Save, Restore, 1) } else { (Restore, Save, 2) };
        (0..turns).for_each(|_| _ = self.alu(there, G0, number(0), G0));
        for pair in 0..8 {
            let op = if spills { MemoryOp::Std } else { MemoryOp::Ldd };
            self.memory(op, Reg(16 + 2 * pair), Reg::SP, 8 * i32::from(pair));
        }
        (0..turns).for_each(|_| _ = self.alu(back, G0, number(0), G0));
        self.write_from(StateRegister::Wim, L3, 0);
        self.return_to(L1, 0);
        start
    }

    fn trap_handler(&mut self) -> u32 {
        let start = self.here();
        self.set(L6, RAM);
        self.memory(MemoryOp::St, L3, L6, LAST_TRAP as i32);
        self.memory(MemoryOp::Ld, L4, L6, TRAP_COUNT as i32);
        self.alu(AluOp::Add, L4, number(1), L4);
        self.memory(MemoryOp::St, L4, L6, TRAP_COUNT as i32);
        self.memory(MemoryOp::Ld, L4, L6, TRAP_HASH as i32);
        for noted in [L0, L1, L2, L3] {
            self.alu(AluOp::Sll, L4, number(5), L5);
            self.alu(AluOp::Add, L4, Operand::Reg(L5), L4);
            self.alu(AluOp::Xor, L4, Operand::Reg(noted), L4);
        }
        self.memory(MemoryOp::St, L4, L6, TRAP_HASH as i32);

        self.alu(AluOp::And, L3, number(0xff0), L3);
        self.alu(AluOp::SubCc, L3, number((0x80 + BECOME_SUPERVISOR) << 4), G0);
        let stays = self.branch(Condition::Equal, true, CODE);
        self.alu(AluOp::Or, L0, number(0x40), L0);
        self.land(stays);
        self.alu(AluOp::And, L3, number(0xf00), L3);
        self.alu(AluOp::SubCc, L3, number(0x100), G0);
        let is_interrupt = self.branch(Condition::Equal, false, CODE);
        self.write_from(StateRegister::Psr, L0, 0);
        self.return_to(L2, 4);
        self.land(is_interrupt);
        self.return_to(L1, 0);
        start
    }
}
