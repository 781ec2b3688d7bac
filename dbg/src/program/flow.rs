//! Where control can come from and go to, as far as the instructions alone tell.
//!
//! A target without a recording does not know the instruction that ran last, and takes few
//! breakpoints. This says where to halt it instead.

use doc_sparc::{AluOp, Condition, FloatCondition, Instruction, Operand, Reg};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Program;

/// What an instruction does to the flow of control. All but the first and the last have a delay slot.
#[derive(Clone, Copy)]
pub(crate) enum Transfer {
    None,
    Branch {
        /// `None` if it is never taken.
        target: Option<u32>,
        can_fall_through: bool,
        /// Whether the slot is skipped unless the branch is taken.
        annuls: bool,
    },
    /// With the callee, unless that is in a register.
    Call(Option<u32>),
    Return,
    /// To an address in a register: a `switch`, a tail call, or the end of a trap.
    Jump,
    /// `ba,a`, whose slot never runs.
    Skip(u32),
}

impl Transfer {
    pub(crate) fn of(instruction: Option<Instruction>, address: u32) -> Transfer {
        let Some(instruction) = instruction else { return Transfer::None };
        let target = instruction.target(address);
        let (is_always, is_never, annuls) = match instruction {
            Instruction::Branch { condition, annul, .. } => {
                (condition == Condition::Always, condition == Condition::Never, annul)
            }
            Instruction::FloatBranch { condition, annul, .. } => {
                (condition == FloatCondition::Always, condition == FloatCondition::Never, annul)
            }
            _ if instruction.is_return() => return Transfer::Return,
            Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. } => {
                return Transfer::Call(target);
            }
            Instruction::Jmpl { .. } => return Transfer::Jump,
            _ => return Transfer::None,
        };
        match target {
            Some(target) if is_always && annuls => Transfer::Skip(target),
            _ => Transfer::Branch {
                target: target.filter(|_| !is_never),
                can_fall_through: !is_always,
                annuls,
            },
        }
    }
}

/// What one pass over all code and data finds.
#[derive(Clone, Default)]
pub(super) struct Flow {
    /// For an address, the instructions that can run just before it because of a branch.
    branch_sources: FxHashMap<u32, Vec<u32>>,
    /// The delay slots of the jumps to an address in a register, in order.
    jump_slots: Vec<u32>,
    /// Every code address that is in a word of data or is built in a register, and perhaps some more.
    taken_addresses: FxHashSet<u32>,
    /// What the library, or code without tables, calls by name.
    library_callees: FxHashSet<u32>,
}

impl Program {
    /// The instructions after which a branch or a jump, taken or annulled, can lead to an address.
    pub(crate) fn branch_sources(&self, address: u32) -> Vec<u32> {
        let flow = self.flow();
        let mut sources = flow.branch_sources.get(&address).cloned().unwrap_or_default();
        if flow.taken_addresses.contains(&address) && !self.is_function_start(address) {
            sources.extend(self.jump_slots_around(address));
        }
        sources
    }

    /// Whether the function around an address has a jump through a register.
    pub(crate) fn has_jump_within(&self, address: u32) -> bool {
        !self.jump_slots_around(address).is_empty()
    }

    fn jump_slots_around(&self, address: u32) -> &[u32] {
        let (Some(function), slots) = (self.symbol_at(address), &self.flow().jump_slots) else {
            return &[];
        };
        let from_start = &slots[slots.partition_point(|&it| it < function.address)..];
        &from_start[..from_start.partition_point(|&it| it - function.address < function.size)]
    }

    /// Whether a function begins at an address.
    pub(crate) fn is_function_start(&self, address: u32) -> bool {
        self.symbol_at(address).is_some_and(|it| it.is_code && it.address == address)
    }

    /// Whether a call returns to an address. One that returns a struct skips an `unimp` word.
    pub(crate) fn is_return_address(&self, address: u32) -> bool {
        let has_unimp =
            matches!(self.instruction_at(address.wrapping_sub(4)), Some(Instruction::Unimp(_)));
        self.is_slot_of_call(address.wrapping_sub(if has_unimp { 8 } else { 4 }))
            && !self.is_function_start(address)
    }

    pub(crate) fn is_slot_of_call(&self, address: u32) -> bool {
        let call = address.wrapping_sub(4);
        matches!(Transfer::of(self.instruction_at(call), call), Transfer::Call(_))
    }

    /// The executable's instruction at an address, whatever a target has there.
    pub(crate) fn instruction_at(&self, address: u32) -> Option<Instruction> {
        Instruction::decode(u32::from_be_bytes(
            *self.sections.read_only_bytes(address, 4)?.first_chunk()?,
        ))
    }

    /// Whether code that is not the program's own can call the function at an address.
    pub(crate) fn is_callback(&self, address: u32) -> bool {
        let flow = self.flow();
        flow.taken_addresses.contains(&address) || flow.library_callees.contains(&address)
    }

    /// Whether an instruction belongs to a function with tables that is not the library's.
    pub(crate) fn is_own_code(&self, address: u32) -> bool {
        self.tables.function_at(address).is_some_and(|(id, _)| !self.index(id).is_library)
    }

    fn flow(&self) -> &Flow {
        self.flow.get_or_init(|| {
            let mut flow = Flow::default();
            for section in &self.sections.all {
                let words = section.words().map(|(_, word)| word);
                flow.taken_addresses.extend(words.filter(|&it| self.is_read_only(it, 4)));
                if section.is_code {
                    self.scan_code(section.words(), &mut flow);
                }
            }
            flow.jump_slots.sort_unstable();
            flow
        })
    }

    /// Notes the branches of some code, and the addresses that it builds from two halves.
    fn scan_code(&self, words: impl Iterator<Item = (u32, u32)>, flow: &mut Flow) {
        // The halves of an address can lie anywhere in a function, so every pair counts.
        let (mut uppers, mut lowers) = (FxHashSet::default(), FxHashSet::default());
        let mut add_pairs = |uppers: &mut FxHashSet<u32>, lowers: &mut FxHashSet<u32>| {
            for upper in uppers
                .drain()
                .filter(|&it| self.is_read_only(it, 1) || self.is_read_only(it | 0x3ff, 1))
            {
                flow.taken_addresses.extend(lowers.iter().chain(&[0]).map(|lower| upper | lower));
            }
            lowers.clear();
        };
        for (address, word) in words {
            if self.is_function_start(address) {
                add_pairs(&mut uppers, &mut lowers);
            }
            let (instruction, slot) = (Instruction::decode(word), address.wrapping_add(4));
            match instruction {
                Some(Instruction::Sethi { upper, .. }) => _ = uppers.insert(upper << 10),
                Some(
                    Instruction::Alu {
                        op: AluOp::Or | AluOp::Add | AluOp::Restore,
                        operand: Operand::Immediate(lower @ 0..0x400),
                        ..
                    }
                    | Instruction::Jmpl { operand: Operand::Immediate(lower @ 0..0x400), .. },
                ) => _ = lowers.insert(lower as u32),
                _ => {}
            }
            let mut add_edge = |from, to| flow.branch_sources.entry(to).or_default().push(from);
            match Transfer::of(instruction, address) {
                Transfer::Skip(target) => add_edge(address, target),
                Transfer::Branch { target, annuls, .. } => {
                    target.into_iter().for_each(|target| add_edge(slot, target));
                    if annuls {
                        add_edge(address, slot.wrapping_add(4));
                    }
                }
                Transfer::Jump => flow.jump_slots.push(slot),
                Transfer::Call(Some(callee)) if !self.is_own_code(address) => {
                    flow.library_callees.insert(callee);
                }
                Transfer::Call(_) | Transfer::Return | Transfer::None => {}
            }
        }
        add_pairs(&mut uppers, &mut lowers);
    }
}
