//! Looks for the faulty sequences in an executable, along every path through its branches.

use std::collections::BTreeSet;

use doc_sparc::{Condition, FloatCondition, Instruction, SystemInstruction};
use object::{Object as _, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

use super::Errata;
use crate::Error;

/// A branch, and the longest sequence that can begin in its delay slot.
const PATH_LENGTH: usize = 7;

/// An instruction at which a chip may go wrong.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Hazard {
    /// Where the sequence begins.
    pub address: u32,
    /// That address as `function+0x10`.
    pub place: String,
    /// The erratum's name, and what is wrong.
    pub description: &'static str,
}

impl Errata {
    /// The hazards in the code of an executable, by address.
    ///
    /// Code is whatever lies in a function, or can be reached from one or from the entry point.
    pub fn scan(self, executable: &[u8]) -> Result<Vec<Hazard>, Error> {
        let file = object::read::elf::ElfFile32::<object::BigEndian>::parse(executable);
        let file = file.ok().filter(|file| {
            file.architecture() == object::Architecture::Sparc
                && file.kind() == object::ObjectKind::Executable
        });
        let file = file.ok_or("it is not an executable for 32-bit SPARC V8")?;
        let code = file.sections().filter(|section| section.kind() == SectionKind::Text);
        let code =
            Code(code.filter_map(|it| Some((it.address() as u32, it.data().ok()?))).collect());

        let mut names = Vec::new();
        let mut extents = vec![(file.entry() as u32, 0)];
        for symbol in file
            .symbols()
            .filter(|it| it.section_index().is_some() && it.kind() != SymbolKind::Section)
        {
            let (address, is_function) =
                (symbol.address() as u32, symbol.kind() == SymbolKind::Text);
            names.push((address, is_function, symbol.name().unwrap_or_default()));
            extents.extend(is_function.then_some((address, symbol.size() as u32)));
        }
        names.sort_unstable();
        let place = |address: u32| match names[..names.partition_point(|it| it.0 <= address)].last()
        {
            Some((start, _, name)) => format!("{name}+{:#x}", address - start),
            None => format!("{address:#x}"),
        };

        let mut found = BTreeSet::new();
        for start in code.starts(extents) {
            code.each_path(&mut Vec::new(), start, &mut |path| found.extend(self.on_path(path)));
        }
        let hazard =
            |(address, description)| Hazard { address, place: place(address), description };
        Ok(found.into_iter().map(hazard).collect())
    }

    /// The hazards that begin at a path's first instruction, or in the delay slot of that.
    fn on_path(self, path: &[Step]) -> Vec<(u32, &'static str)> {
        let words: Vec<u32> = path.iter().map(|step| step.word).collect();
        let mut found = Vec::new();
        let has_slot = words.first().is_some_and(|&word| !continuations(0, word).is_empty());
        for (index, step) in path.iter().enumerate().take(1 + usize::from(has_slot)) {
            let sequences = self.sequences(&words[index..]).map(|(description, _)| description);
            let all = sequences.chain(self.forbidden(step.address, &words[index..]));
            found.extend(all.map(|description| (step.address, description)));
        }
        if let [first, slot, next, ..] = path
            && let Some(branch @ Instruction::Branch { condition, annul, .. }) =
                Instruction::decode(first.word)
            && !matches!(condition, Condition::Always | Condition::Never)
            && branch.target(first.address) == Some(next.address)
        {
            if self.forbids_as_target(next.word) {
                found.push((
                    first.address,
                    "TN-0012: this integer branch leads to a floating-point instruction",
                ));
            } else if annul && self.forbids_as_target(slot.word) {
                found.push((
                    first.address,
                    "TN-0012: this integer branch can annul a floating-point instruction",
                ));
            }
        }
        found
    }
}

/// The address and bytes of each section of code.
struct Code<'a>(Vec<(u32, &'a [u8])>);

/// An instruction on a path. One that is annulled still takes its turn, as a `nop`.
struct Step {
    address: u32,
    word: u32,
}

/// One way on from an instruction that has a delay slot.
struct Continuation {
    runs_slot: bool,
    /// `None` if a register decides.
    next: Option<u32>,
}

/// Empty for an instruction without a delay slot.
fn continuations(address: u32, word: u32) -> Vec<Continuation> {
    let Some(instruction) = Instruction::decode(word).filter(|it| it.has_delay_slot()) else {
        return Vec::new();
    };
    let (is_always, is_never, annul) = match instruction {
        Instruction::Branch { condition: it, annul, .. } => {
            (it == Condition::Always, it == Condition::Never, annul)
        }
        Instruction::FloatBranch { condition: it, annul, .. } => {
            (it == FloatCondition::Always, it == FloatCondition::Never, annul)
        }
        _ => (true, false, false),
    };
    let taken =
        Continuation { runs_slot: !(annul && is_always), next: instruction.target(address) };
    let passed = Continuation { runs_slot: !annul, next: Some(address.wrapping_add(8)) };
    [(!is_never).then_some(taken), (!is_always).then_some(passed)].into_iter().flatten().collect()
}

impl Code<'_> {
    /// The instruction at an address, if there is one.
    fn word(&self, address: u32) -> Option<u32> {
        let bytes = self.0.iter().find_map(|&(start, bytes)| {
            bytes.get(address.checked_sub(start)? as usize..)?.first_chunk()
        });
        let word = u32::from_be_bytes(*bytes.filter(|_| address.is_multiple_of(4))?);
        match Instruction::decode(word) {
            Some(Instruction::Unimp(_)) => None,
            Some(_) => Some(word),
            None => SystemInstruction::decode(word).map(|_| word),
        }
    }

    /// The instructions that can run other than in a delay slot, given where functions lie.
    fn starts(&self, mut extents: Vec<(u32, u32)>) -> BTreeSet<u32> {
        let mut pending = Vec::new();
        let mut covered = 0;
        extents.sort_unstable();
        for (start, size) in extents {
            pending.push(start);
            let room = self
                .0
                .iter()
                .filter_map(|it| (it.1.len() as u32).checked_sub(start.checked_sub(it.0)?))
                .max();
            let end = start.saturating_add(size.min(room.unwrap_or(0)));
            let is_slot = |address: u32| {
                let before = self.word(address.wrapping_sub(4));
                before.is_some_and(|word| continuations(0, word).iter().any(|it| it.runs_slot))
            };
            pending.extend((start.max(covered)..end).step_by(4).filter(|&it| !is_slot(it)));
            covered = covered.max(end);
        }
        let mut starts = BTreeSet::new();
        while let Some(address) = pending.pop() {
            let Some(word) = self.word(address).filter(|_| starts.insert(address)) else {
                continue;
            };
            let onward = continuations(address, word);
            pending.extend(onward.is_empty().then_some(address.wrapping_add(4)));
            pending.extend(onward.iter().filter_map(|it| it.next));
            let is_call = Instruction::decode(word)
                .is_some_and(|it| it.writes() >> doc_sparc::Reg::O7.0 & 1 == 1);
            pending.extend((is_call && !onward.is_empty()).then_some(address.wrapping_add(8)));
        }
        starts
    }

    /// Shows `visit` each way in which `path` can go on at `address`.
    fn each_path(&self, path: &mut Vec<Step>, address: u32, visit: &mut impl FnMut(&[Step])) {
        let Some(word) = self.word(address).filter(|_| path.len() < PATH_LENGTH) else {
            return visit(path);
        };
        path.push(Step { address, word });
        let (onward, slot) = (continuations(address, word), address.wrapping_add(4));
        if onward.is_empty() {
            self.each_path(path, slot, visit);
        }
        for Continuation { runs_slot, next } in onward {
            let word = self.word(slot).filter(|_| runs_slot).unwrap_or(Instruction::NOP.encode());
            path.push(Step { address: slot, word });
            match next {
                Some(next) => self.each_path(path, next, visit),
                None => visit(path),
            }
            path.pop();
        }
        path.pop();
    }
}
