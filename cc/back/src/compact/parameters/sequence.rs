//! The instructions that can be matched, as a string of shapes and parameters.
//!
//! Baker's encoding names a register by how far back it was last used, or `new` at its first use in the
//! sequence. Sequences that differ only by a renaming then read alike:
//!
//! ```text
//! v7 = load [v3]       v9 = load [v4]       load  new, new
//! v8 = add v7, v3      v5 = add v9, v4      add   1 back (result), 1 back (address), new
//! ```

use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::super::program::Name;
use crate::frame::LONG_LEAF;
use crate::machine::*;
use crate::marks::Memory;
use crate::{Generated, encode};

/// The registers for procedures: `%g2` to `%g4`, and `%o5` down to `%o2`.
pub(crate) const INTEGERS: [Reg; 7] = Reg::all([2, 3, 4, 13, 12, 11, 10]);

#[derive(Default)]
pub(crate) struct Sequence {
    pub items: Vec<Item>,
}

pub(crate) struct Item {
    pub place: InstructionRef,
    /// Equal for instructions that differ only in their parameters.
    shape: u32,
    /// It comes straight after the item before.
    follows: bool,
    /// The virtual ones. Those that are read come first.
    pub registers: SmallVec<[Use; 3]>,
    pub constant: Option<i32>,
    /// How many items back the same constant was last used.
    constant_distance: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct InstructionRef {
    pub file: usize,
    pub function: usize,
    pub block: BlockId,
    pub index: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub register: Reg,
    pub role: Role,
    pub is_float: bool,
    /// How often the function reads or writes it.
    pub count: u32,
    /// How many items back it was last used, and as which of that item's uses.
    last: Option<(usize, usize)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Constants {
    Equal,
    Parameters,
}

/// The operand that can be a number or a register. An offset in the frame may yet be changed.
pub(crate) fn operand_of(kind: &mut Kind) -> Option<&mut Operand> {
    match kind {
        Kind::Alu { left: base, right: operand, .. }
        | Kind::Load { address: Address { base, offset: operand }, .. }
        | Kind::Store { address: Address { base, offset: operand }, .. } => {
            (!matches!(*base, Reg::FP | Reg::SP)).then_some(operand)
        }
        _ => None,
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Shape<'a> {
    Word(Discriminant<Kind>, doc_sparc::Instruction, Option<(Name<'a>, i32)>),
    Address(Discriminant<Literal>, Name<'a>, i32),
    Number(Literal),
}

impl Sequence {
    pub(crate) fn new(files: &mut [Generated]) -> Self {
        let (mut sequence, mut shapes) = (Sequence::default(), FxHashMap::default());
        for (file, Generated { module, functions, .. }) in files.iter_mut().enumerate() {
            let drafts = functions.iter_mut().enumerate().filter(|(_, it)| it.can_share);
            for (function, code) in drafts.map(|(index, draft)| (index, &mut draft.code)) {
                let calls = code.instructions().any(|it| matches!(it.kind, Kind::Call(_)));
                if calls || code.instructions().count() >= LONG_LEAF {
                    let module = &*module;
                    let mut shape = |kind: &Kind| {
                        let (shape, unused) =
                            (shape(kind, |it| Name::of(it, module, file)), shapes.len());
                        *shapes.entry(shape).or_insert(unused as u32)
                    };
                    sequence.add_code(
                        code,
                        InstructionRef { file, function, block: 0, index: 0 },
                        &mut shape,
                    );
                }
            }
        }
        sequence
    }

    /// Appends the instructions of one function. Each register and constant is replaced by the
    /// distance to its last use, which is Baker's encoding.
    fn add_code(
        &mut self,
        code: &mut Code,
        place: InstructionRef,
        shape: &mut impl FnMut(&Kind) -> u32,
    ) {
        let mut counts = vec![0; code.register_count()];
        let mut count = |register: &mut Reg, _| counts[register.index()] += 1;
        code.instructions().for_each(|it| it.kind.visit(&mut count));
        code.blocks.iter_mut().for_each(|block| block.exit.visit(&mut count));
        for id in 0..code.blocks.len() {
            let is_matched = matched_instructions(&mut code.blocks[id]);
            let (mut last_uses, mut last_constants) = (FxHashMap::default(), FxHashMap::default());
            for index in (0..is_matched.len()).filter(|&index| is_matched[index]) {
                let mut kind = code.blocks[id].instructions[index].kind.clone();
                let (mut constant, mut constant_distance) = (None, usize::MAX);
                if let Some(Operand::Immediate(number)) = operand_of(&mut kind) {
                    let last = last_constants.insert(*number, index);
                    constant_distance = last.map_or(usize::MAX, |at| index - at);
                    constant = Some(std::mem::take(number));
                }
                let mut registers = SmallVec::new();
                kind.visit(&mut |register, role| {
                    if register.is_virtual() {
                        let last = last_uses.insert(*register, (index, registers.len()));
                        let last = last.map(|(at, which)| (index - at, which));
                        let (is_float, count) =
                            (code.class_of(*register) != Class::Int, counts[register.index()]);
                        registers.push(Use { register: *register, role, is_float, count, last });
                        *register = if is_float { Reg::F0 } else { Reg::O0 };
                    }
                });
                let (place, follows) = (
                    InstructionRef { block: id, index, ..place },
                    index > 0 && is_matched[index - 1],
                );
                let shape = shape(&kind);
                self.items.push(Item {
                    place,
                    shape,
                    follows,
                    registers,
                    constant,
                    constant_distance,
                });
            }
        }
    }

    /// Baker's encoding: a parameter is the distance to its last use, if that is in the sequence.
    pub(crate) fn symbol(
        &self,
        start: usize,
        index: usize,
        constants: Constants,
    ) -> Option<(u32, u32, i32)> {
        let item = self.items.get(start + index).filter(|item| index == 0 || item.follows)?;
        // Ten bits for each register: an item has at most three, and a sequence fewer than 256 items.
        let mut distances = 0;
        for register in &item.registers {
            let last_use = match register.last {
                Some((back, which)) if back <= index => 4 * back + which + 1,
                _ => 0,
            };
            distances = distances << 10 | last_use as u32;
        }
        let constant = match constants {
            Constants::Equal => item.constant.unwrap_or(0),
            Constants::Parameters if item.constant_distance <= index => {
                item.constant_distance as i32
            }
            Constants::Parameters => 0,
        };
        Some((item.shape, distances, constant))
    }
}

/// Which instructions use no physical register but the fixed ones, and lie where none is live.
fn matched_instructions(block: &mut Block) -> Vec<bool> {
    let mut live = 0;
    let mut is_matched = vec![false; block.instructions.len()];
    for (instruction, is_matched) in block.instructions.iter_mut().zip(&mut is_matched).rev() {
        let mut physical = [0, 0];
        instruction.kind.visit(&mut |register, role| {
            if !register.is_virtual() && register.is_allocated() {
                physical[role as usize] |= register.bit();
            }
        });
        let is_plain = matches!(
            instruction.kind,
            Kind::Alu { .. }
                | Kind::Load { .. }
                | Kind::Store { .. }
                | Kind::Float { .. }
                | Kind::Set { .. }
        );
        // Allocation looks for the loads of incoming arguments, to use them as spill slots.
        let is_argument = matches!(instruction.memory, Some(Memory::Stack(_)));
        *is_matched = is_plain
            && !is_argument
            && !instruction.kind.is_barrier()
            && live | physical[0] | physical[1] == 0;
        live = live & !physical[Role::Write as usize] | physical[Role::Read as usize];
    }
    is_matched
}

fn shape<'a>(kind: &Kind, name: impl Fn(Label) -> Name<'a>) -> Shape<'a> {
    match *kind {
        Kind::Set { literal, .. } => match literal {
            Literal::Address(label, addend) | Literal::High(label, addend) => {
                Shape::Address(discriminant(&literal), name(label), addend)
            }
            _ => Shape::Number(literal),
        },
        _ => {
            let (word, reference) = encode::plain(kind);
            Shape::Word(
                discriminant(kind),
                word,
                reference.map(|(_, label, addend)| (name(label), addend)),
            )
        }
    }
}
