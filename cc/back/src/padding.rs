//! Adds the `nop`s that errata need, and those that align inline assembly.
//!
//! It goes through the blocks in the order of their addresses. With errata no delay slot holds an
//! access or a floating-point instruction, so a jump and its slot end any faulty sequence, and only
//! the instructions just before matter.

use doc_link::Errata;
use doc_sparc::Instruction as Sparc;

use crate::encode;
use crate::machine::*;
use crate::marks::Memory;

/// From `%sp`: where the UT699 stores a result that nothing reads.
const UNUSED_DOUBLEWORD: i32 = -8;

pub(crate) struct Padder {
    errata: Option<Errata>,
    /// Whether each division and square root is followed by a store of its result.
    stores_results: bool,
    /// For each block, whether a conditional integer branch leads to it.
    targets: Vec<bool>,
    /// Whether one leads to the next instruction.
    is_at_target: bool,
    /// The last instructions.
    recent: Vec<u32>,
    /// What the function's start must be a multiple of.
    pub alignment: u32,
}

impl Padder {
    pub(crate) fn new(code: &Code) -> Self {
        let chips = code.processor;
        let errata = Errata::of_chips(chips.fixes_ut699, chips.fixes_ut700, chips.fixes_gr712rc);
        let mut targets = vec![false; code.blocks.len()];
        for block in &code.blocks {
            if matches!(block.exit, Exit::Branch(test) if test.flags() == INTEGER_FLAGS) {
                targets[block.edges[0].to] = true;
            }
        }
        Padder {
            errata: chips.has_errata().then_some(errata),
            stores_results: chips.fixes_ut699,
            targets,
            is_at_target: false,
            recent: Vec::new(),
            alignment: 4,
        }
    }

    /// Pads the next block, which starts at `offset`.
    pub(crate) fn pad(&mut self, id: BlockId, block: &mut Block, mut offset: u32) {
        if self.errata.is_none() && block.instructions.iter().all(|it| alignment_of(&it.kind) == 4)
        {
            return;
        }
        self.is_at_target |= self.targets[id];
        block.rewrite(|instruction, out| {
            let store = self.store_of_result(&instruction.kind);
            let words: Vec<u32> = [&instruction.kind].into_iter().chain(&store).flat_map(words_of).collect();
            let count = self.padding(&words, offset, alignment_of(&instruction.kind));
            for _ in 0..count {
                out.push(Kind::Nop);
            }
            self.pass(&vec![Sparc::NOP.encode(); count]);
            self.pass(&words);
            offset += 4 * (count + words.len()) as u32;
            self.is_at_target |= matches!(instruction.kind, Kind::MoveIf { test, .. } if test.flags() == INTEGER_FLAGS);
            out.push_instruction(instruction);
            if let Some(store) = store {
                out.push(store).memory = Some(Memory::Scratch);
            }
        });
        if matches!(block.exit, Exit::Branch(Test::Float(_)))
            && self.is_at_target
            && self.errata.is_some()
        {
            block.instructions.push(Instruction::new(Kind::Nop, block.origin));
        }
        let may_fall_through = block.exit == Exit::Jump && block.edges[0].to == id + 1;
        if !may_fall_through || !matches!(block.slot, DelaySlot::Empty) {
            // The jump and its slot.
            self.pass(&[Sparc::NOP.encode(); 2]);
        }
    }

    /// How many `nop`s must come before `words`, which would lie at `offset`.
    fn padding(&mut self, words: &[u32], offset: u32, alignment: u32) -> usize {
        self.alignment = self.alignment.max(alignment);
        let is_harmless = |count: usize, errata: Errata| {
            let is_forbidden =
                self.is_at_target && words.first().is_some_and(|&it| errata.forbids_as_target(it));
            let before =
                [&self.recent[..], &vec![Sparc::NOP.encode(); count.min(Errata::REACH)]].concat();
            (count > 0 || !is_forbidden) && errata.padding(&before, words) == 0
        };
        let mut count = (offset.next_multiple_of(alignment) - offset) as usize / 4;
        while self.errata.is_some_and(|errata| !is_harmless(count, errata)) {
            count += alignment as usize / 4;
        }
        count
    }

    fn pass(&mut self, words: &[u32]) {
        self.is_at_target &= words.is_empty();
        self.recent.extend(words);
        self.recent.drain(..self.recent.len().saturating_sub(Errata::REACH));
    }

    fn store_of_result(&self, kind: &Kind) -> Option<Kind> {
        match *kind {
            Kind::Float { op: FloatOp::DivD | FloatOp::SqrtD, to, .. } if self.stores_results => {
                Some(Kind::Store {
                    from: to,
                    address: Address::at(Reg::SP, UNUSED_DOUBLEWORD),
                    size: 8,
                })
            }
            _ => None,
        }
    }
}

fn alignment_of(kind: &Kind) -> u32 {
    let Kind::Assembly(assembly) = kind else { return 4 };
    assembly.code().map_or(4, |code| code.alignment.max(4))
}

fn words_of(kind: &Kind) -> Vec<u32> {
    match kind {
        Kind::Assembly(assembly) => {
            let bytes = assembly.code().map_or(&[][..], |code| &code.bytes);
            bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect()
        }
        _ => encode::words_anywhere(kind)
            .iter()
            .map(|(instruction, _)| instruction.encode())
            .collect(),
    }
}
