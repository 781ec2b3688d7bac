//! Turns simultaneous moves between registers, slots and constants into instructions.

use crate::convention::{BORROWED_REGISTER, MOVE_SCRATCH};
use crate::machine::{
    Address, AluOp, Class, Kind, Label, Literal, Operand, Reg, Stream, fits_immediate,
};
use crate::marks::{Holder, Memory, StackWord};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    Register(Reg),
    Slot(StackWord),
    Literal(Literal),
    Nowhere,
}

impl Storage {
    pub(crate) fn holder(self) -> Option<Holder> {
        match self {
            Storage::Register(register) => Some(Holder::Register(register)),
            Storage::Slot(word) => Some(Holder::Stack(word)),
            Storage::Literal(_) | Storage::Nowhere => None,
        }
    }

    pub(crate) fn register(self) -> Reg {
        let Storage::Register(register) = self else {
            panic!("an operand is in {self:?}, not in a register")
        };
        register
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub to: Storage,
    pub from: Storage,
    pub class: Class,
}

/// Makes the moves as if all their sources were read first.
pub(crate) fn parallel(mut moves: Vec<Move>, out: &mut Stream) {
    moves.retain(|step| {
        step.to != step.from && step.to.holder().is_some() && step.from != Storage::Nowhere
    });
    while !moves.is_empty() {
        let is_needed = |place| moves.iter().any(|step| step.from == place);
        if let Some(index) = moves.iter().position(|step| !is_needed(step.to)) {
            single(moves.remove(index), out);
            continue;
        }
        // Only cycles are left. Setting one value aside opens one of them, which then runs out.
        let Move { from, class, .. } = moves[0];
        let in_registers = |step: &Move| matches!(step.to, Storage::Register(_));
        let aside = if class == Class::Int && moves.iter().all(in_registers) {
            Storage::Register(Reg::TEMPORARY)
        } else {
            Storage::Slot(StackWord { base: Reg::SP, offset: MOVE_SCRATCH })
        };
        single(Move { to: aside, from, class }, out);
        moves[0].from = aside;
    }
}

/// The instructions for one move. Where neither side is a register, the value goes through `%g1`.
fn single(Move { to, from, class }: Move, out: &mut Stream) {
    let words = 0..class.size() / 4;
    match (to, from) {
        (Storage::Register(to), Storage::Register(from)) => {
            for word in words {
                out.push(Kind::Move { to: to.plus(word), from: from.plus(word) });
            }
        }
        (Storage::Register(to), Storage::Slot(slot)) => load(to, slot, class.size(), out),
        (Storage::Register(to), Storage::Literal(literal)) => set(to, literal, out),
        (Storage::Slot(slot), Storage::Register(from)) => store(from, slot, class.size(), out),
        (Storage::Slot(to), Storage::Slot(from)) => {
            for word in words {
                load(Reg::TEMPORARY, from.plus(word), 4, out);
                store(Reg::TEMPORARY, to.plus(word), 4, out);
            }
        }
        (Storage::Slot(slot), Storage::Literal(Literal::Float { bits, .. })) => {
            for (word, shift) in words.clone().zip(words.rev()) {
                let from = Storage::Literal(Literal::Int((bits >> (32 * shift)) as i32));
                single(Move { to: Storage::Slot(slot.plus(word)), from, class: Class::Int }, out);
            }
        }
        (Storage::Slot(slot), Storage::Literal(Literal::Int(0))) => store(Reg::ZERO, slot, 4, out),
        (Storage::Slot(slot), Storage::Literal(literal)) => {
            set(Reg::TEMPORARY, literal, out);
            store(Reg::TEMPORARY, slot, 4, out);
        }
        (Storage::Literal(_) | Storage::Nowhere, _) | (_, Storage::Nowhere) => {}
    }
}

fn load(to: Reg, slot: StackWord, size: u8, out: &mut Stream) {
    let address = reach(slot, Reg::TEMPORARY, out);
    out.push(Kind::Load { to, address, size, signed: false }).memory = Some(Memory::Stack(slot));
}

fn store(from: Reg, slot: StackWord, size: u8, out: &mut Stream) {
    let parking = StackWord { base: Reg::SP, offset: BORROWED_REGISTER };
    let borrows = from == Reg::TEMPORARY && !fits_immediate(slot.offset);
    if borrows {
        store(Reg::O7, parking, 4, out);
    }
    let address = reach(slot, if borrows { Reg::O7 } else { Reg::TEMPORARY }, out);
    out.push(Kind::Store { from, address, size }).memory = Some(Memory::Stack(slot));
    if borrows {
        load(Reg::O7, parking, 4, out);
    }
}

fn reach(slot: StackWord, helper: Reg, out: &mut Stream) -> Address {
    if fits_immediate(slot.offset) {
        return Address::at(slot.base, slot.offset);
    }
    set(helper, Literal::Int(slot.offset), out);
    Address { base: slot.base, offset: Operand::Reg(helper) }
}

/// Puts a constant in a physical register.
pub(crate) fn set(to: Reg, literal: Literal, out: &mut Stream) {
    let alu = |op, left, right| Kind::Alu { op, to, left, right };
    let last = match literal {
        Literal::Int(number) if fits_immediate(number) => {
            alu(AluOp::Or, Reg::ZERO, Operand::Immediate(number))
        }
        Literal::Int(number) if number & 0x3ff != 0 => {
            set(to, Literal::Int(number & !0x3ff), out);
            alu(AluOp::Or, to, Operand::Immediate(number & 0x3ff))
        }
        Literal::Int(_) | Literal::High(..) => Kind::Upper { to, literal },
        Literal::Address(label, offset) => {
            set(to, Literal::High(label, offset), out);
            alu(AluOp::Or, to, Operand::Low(label, offset))
        }
        Literal::Frame(offset) => {
            let Address { base, offset } = reach(StackWord { base: Reg::FP, offset }, to, out);
            alu(AluOp::Add, base, offset)
        }
        Literal::Float { bits, size } => {
            let label = Label::Pool { bits, size };
            set(Reg::TEMPORARY, Literal::High(label, 0), out);
            let address = Address { base: Reg::TEMPORARY, offset: Operand::Low(label, 0) };
            out.push(Kind::Load { to, address, size, signed: false }).memory =
                Some(Memory::Constant);
            return;
        }
    };
    out.push(last);
}
