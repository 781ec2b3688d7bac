//! The instructions of the program's text, each decoded once, and the breakpoints and probes on
//! them.
//!
//! Code anywhere else, such as on the stack, is decoded each time that it runs.

mod text;

use std::ops::Range;
use std::sync::Arc;

use doc_sparc::{AnyInstruction, Condition, Instruction};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cpu::{Cpu, Quick, Trap};
use crate::memory::{EXECUTE, Memory, check_alignment};
use crate::probe::{Probe, Probes};
use crate::{Cause, Fault};
pub(crate) use text::Text;

// The marks of an instruction.
pub(crate) const BREAKPOINT: u8 = 1;
pub(crate) const PROBE: u8 = 2;
/// It often accesses a watched page, and misses the watched bytes.
pub(crate) const NEAR_WATCH: u8 = 4;

/// After so many such misses, it pays to translate an instruction again.
const MOST_NEAR_MISSES: u32 = 100;

pub(crate) struct Code {
    text: Text,
    /// `None` until the instruction is first reached.
    decoded: Vec<Option<AnyInstruction>>,
    quick: Vec<Quick>,
    /// How often each instruction has been interpreted, up to 255.
    visits: Vec<u8>,
    breakpoints: FxHashSet<u32>,
    pub probes: Probes,
    /// By the address of the instruction that made them.
    near_misses: FxHashMap<u32, u32>,
    marks: Vec<u8>,
    /// The addresses whose marks or probes have changed since the translator last looked.
    pub changed: Vec<u32>,
}

impl Code {
    pub(crate) fn new(text: Text) -> Code {
        let words = text.words();
        Code {
            text,
            decoded: vec![None; words],
            quick: vec![Quick::OTHER; words],
            visits: vec![0; words],
            breakpoints: FxHashSet::default(),
            probes: Probes::default(),
            near_misses: FxHashMap::default(),
            marks: vec![0; words],
            changed: Vec::new(),
        }
    }

    pub(crate) fn text(&self) -> &Text {
        &self.text
    }

    /// Starts afresh with tables for `text`. Only the breakpoints and probes are kept.
    pub(crate) fn lay_out(&mut self, text: Text) {
        let old = std::mem::replace(self, Code::new(text));
        old.breakpoints.into_iter().for_each(|address| self.set_breakpoint(address, true));
        old.probes.by_address.keys().for_each(|&address| self.set_mark(address, PROBE, true));
        self.probes = old.probes;
    }

    /// The place of `address` in the tables; past their end if it is outside the text.
    #[inline]
    pub(crate) fn index(&self, address: u32) -> usize {
        self.text.index(address)
    }

    /// Interprets the instruction at `pc`.
    #[inline(always)]
    pub(crate) fn execute(&mut self, cpu: &mut Cpu, memory: &mut Memory) -> Result<(), Trap> {
        let index = self.index(cpu.pc);
        if let (Some(&quick), Some(visits)) = (self.quick.get(index), self.visits.get_mut(index)) {
            *visits = visits.saturating_add(1);
            if cpu.execute_quickly(quick, memory) {
                return Ok(());
            }
        }
        self.with_instruction(cpu.pc, memory, |instruction, memory| match instruction {
            AnyInstruction::User(instruction) => cpu.execute(instruction, memory),
            AnyInstruction::System(_) => Err(Trap::System),
        })
    }

    /// Lends out the instruction at `address`. A copy would cost the host as much as executing it.
    #[inline(always)]
    pub(crate) fn with_instruction<T>(
        &mut self,
        address: u32,
        memory: &mut Memory,
        action: impl FnOnce(&AnyInstruction, &mut Memory) -> Result<T, Trap>,
    ) -> Result<T, Trap> {
        let fresh;
        let instruction = match self.decoded.get(self.index(address)) {
            Some(Some(known)) => known,
            _ => {
                fresh = self.decode(address, memory)?;
                &fresh
            }
        };
        action(instruction, memory)
    }

    /// How often each instruction at `addresses` has been interpreted since this was last reset.
    pub(crate) fn visits(&mut self, addresses: &Range<u32>) -> &mut [u8] {
        &mut self.visits[self.text.indices(addresses)]
    }

    /// The same for the instruction at a place in the text, and 0 outside it.
    #[inline]
    pub(crate) fn visits_at(&self, index: usize) -> u8 {
        self.visits.get(index).copied().unwrap_or(0)
    }

    #[inline]
    pub(crate) fn fetch(
        &mut self,
        address: u32,
        memory: &mut Memory,
    ) -> Result<AnyInstruction, Fault> {
        self.reached(address).map_or_else(|| self.decode(address, memory), Ok)
    }

    /// The instruction at `address`, if the program has been there.
    #[inline]
    pub(crate) fn reached(&self, address: u32) -> Option<AnyInstruction> {
        *self.decoded.get(self.index(address))?
    }

    #[cold]
    fn decode(&mut self, address: u32, memory: &mut Memory) -> Result<AnyInstruction, Fault> {
        let word = memory.read(address, 4, EXECUTE).ok().and(memory.peek_word(address));
        let word = word.ok_or(Fault::at(Cause::BadJump, address))?;
        check_alignment(address, 4)?;
        let instruction = match memory.patches().redirects.get(&address) {
            Some(&target) => {
                let displacement = target.wrapping_sub(address) as i32 >> 2;
                AnyInstruction::User(Instruction::Branch {
                    condition: Condition::Always,
                    annul: true,
                    displacement,
                })
            }
            None => AnyInstruction::decode(word).ok_or(Cause::IllegalInstruction)?,
        };
        let index = self.index(address);
        if let Some(slot) = self.decoded.get_mut(index) {
            *slot = Some(instruction);
            self.quick[index] = instruction.user().map_or(Quick::OTHER, Quick::new);
            memory.note_decoded(address);
        }
        Ok(instruction)
    }

    /// Forgets the instructions that have been overwritten, and says whether there were any.
    pub(crate) fn forget_stale(&mut self, memory: &mut Memory) -> bool {
        let mut found = false;
        for changed in std::mem::take(&mut memory.stale_code) {
            for address in (changed.start & !3..changed.end).step_by(4) {
                let Some(old) = self.reached(address) else { continue };
                let index = self.index(address);
                (self.decoded[index], self.quick[index]) = (None, Quick::OTHER);
                found |= self.decode(address, memory) != Ok(old);
            }
        }
        found
    }

    #[inline]
    pub(crate) fn marks(&self, address: u32) -> u8 {
        let marks = self.marks.get(self.index(address));
        marks.copied().unwrap_or_else(|| self.marks_outside_text(address))
    }

    #[cold]
    fn marks_outside_text(&self, address: u32) -> u8 {
        let breakpoint = if self.breakpoints.contains(&address) { BREAKPOINT } else { 0 };
        breakpoint | if self.probes.by_address.contains_key(&address) { PROBE } else { 0 }
    }

    #[inline]
    pub(crate) fn is_breakpoint(&self, address: u32) -> bool {
        self.marks(address) & BREAKPOINT != 0
    }

    #[inline]
    pub(crate) fn has_probe(&self, address: u32) -> bool {
        self.marks(address) & PROBE != 0
    }

    pub(crate) fn set_breakpoint(&mut self, address: u32, is_set: bool) {
        if is_set {
            self.breakpoints.insert(address);
        } else {
            self.breakpoints.remove(&address);
        }
        self.set_mark(address, BREAKPOINT, is_set);
    }

    pub(crate) fn set_probe(&mut self, address: u32, probe: Option<Arc<Probe>>) {
        if self.probes.by_address.get(&address) == probe.as_ref() {
            return;
        }
        self.probes.words_mut();
        self.set_mark(address, PROBE, probe.is_some());
        self.probes.by_address.remove(&address);
        self.probes.by_address.extend(probe.map(|probe| (address, probe)));
    }

    /// The instruction at `address` has accessed a watched page, and no watched byte.
    #[cold]
    pub(crate) fn note_near_miss(&mut self, address: u32) {
        if self.marks(address) & NEAR_WATCH == 0 {
            let count = self.near_misses.entry(address).or_default();
            *count = count.saturating_add(1);
            if *count == MOST_NEAR_MISSES {
                self.set_mark(address, NEAR_WATCH, true);
            }
        }
    }

    fn set_mark(&mut self, address: u32, mark: u8, is_set: bool) {
        let index = self.index(address);
        if let Some(marks) = self.marks.get_mut(index) {
            *marks = if is_set { *marks | mark } else { *marks & !mark };
            self.changed.push(address);
        }
    }

    /// The host address of the marks, a byte for each instruction. It stays valid for as long as
    /// `self`.
    pub(crate) fn marks_address(&self) -> usize {
        self.marks.as_ptr() as usize
    }

    pub(crate) fn breakpoints(&self) -> Vec<u32> {
        self.breakpoints.iter().copied().collect()
    }
}
