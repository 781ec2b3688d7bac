//! Turns simultaneous moves between registers, slots and constants into instructions.

use crate::convention::{BORROWED_REGISTER, MOVE_SCRATCH};
use crate::machine::{
    Address, AluOp, Class, Kind, Label, Literal, Operand, Reg, Stream, fits_immediate,
};
use crate::marks::{Holder, Memory, StackWord};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Register(Reg),
    Slot(StackWord),
    Literal(Literal),
    Nowhere,
}

impl Place {
    pub(crate) fn holder(self) -> Option<Holder> {
        match self {
            Place::Register(register) => Some(Holder::Register(register)),
            Place::Slot(word) => Some(Holder::Stack(word)),
            Place::Literal(_) | Place::Nowhere => None,
        }
    }

    pub(crate) fn register(self) -> Reg {
        let Place::Register(register) = self else {
            panic!("an operand is in {self:?}, not in a register")
        };
        register
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub to: Place,
    pub from: Place,
    pub class: Class,
}

/// Makes the moves as if all their sources were read first.
pub(crate) fn parallel(mut moves: Vec<Move>, out: &mut Stream) {
    moves.retain(|step| {
        step.to != step.from && step.to.holder().is_some() && step.from != Place::Nowhere
    });
    while !moves.is_empty() {
        let is_needed = |place| moves.iter().any(|step| step.from == place);
        if let Some(index) = moves.iter().position(|step| !is_needed(step.to)) {
            single(moves.remove(index), out);
            continue;
        }
        // Only cycles are left. Setting one value aside opens one of them, which then runs out.
        let Move { from, class, .. } = moves[0];
        let in_registers = |step: &Move| matches!(step.to, Place::Register(_));
        let aside = if class == Class::Int && moves.iter().all(in_registers) {
            Place::Register(Reg::TEMPORARY)
        } else {
            Place::Slot(StackWord { base: Reg::SP, offset: MOVE_SCRATCH })
        };
        single(Move { to: aside, from, class }, out);
        moves[0].from = aside;
    }
}

/// The instructions for one move. Where neither side is a register, the value goes through `%g1`.
fn single(Move { to, from, class }: Move, out: &mut Stream) {
    let words = 0..class.size() / 4;
    match (to, from) {
        (Place::Register(to), Place::Register(from)) => {
            for word in words {
                out.push(Kind::Move { to: to.plus(word), from: from.plus(word) });
            }
        }
        (Place::Register(to), Place::Slot(slot)) => load(to, slot, class.size(), out),
        (Place::Register(to), Place::Literal(literal)) => set(to, literal, out),
        (Place::Slot(slot), Place::Register(from)) => store(from, slot, class.size(), out),
        (Place::Slot(to), Place::Slot(from)) => {
            for word in words {
                load(Reg::TEMPORARY, from.plus(word), 4, out);
                store(Reg::TEMPORARY, to.plus(word), 4, out);
            }
        }
        (Place::Slot(slot), Place::Literal(Literal::Float { bits, .. })) => {
            for (word, shift) in words.clone().zip(words.rev()) {
                let from = Place::Literal(Literal::Int((bits >> (32 * shift)) as i32));
                single(Move { to: Place::Slot(slot.plus(word)), from, class: Class::Int }, out);
            }
        }
        (Place::Slot(slot), Place::Literal(Literal::Int(0))) => store(Reg::ZERO, slot, 4, out),
        (Place::Slot(slot), Place::Literal(literal)) => {
            set(Reg::TEMPORARY, literal, out);
            store(Reg::TEMPORARY, slot, 4, out);
        }
        (Place::Literal(_) | Place::Nowhere, _) | (_, Place::Nowhere) => {}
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
