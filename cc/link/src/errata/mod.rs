//! The errata of LEON3FT chips: sequences of instructions that some of them run wrongly.
//!
//! `rules` knows the sequences. The compiler asks where to pad its code, and `scan` looks for what
//! is left in an executable, whoever compiled it.

mod rules;
mod scan;

use doc_sparc::Instruction;

pub use scan::Hazard;

/// The chips that code must run on.
///
/// ```
/// let (store_double, store) = (0xd03a_0000, 0xd022_0000);
/// let ut700 = doc_link::Errata::of_chips(false, true, false);
/// assert_eq!(ut700.padding(&[store_double], &[store]), 1);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Errata {
    ut699: bool,
    ut700: bool,
    gr712rc: bool,
}

impl Errata {
    /// The most instructions before or after a point that can matter to [`Errata::padding`].
    pub const REACH: usize = 5;

    /// The errata of those among the three chips that are chosen.
    pub fn of_chips(ut699: bool, ut700: bool, gr712rc: bool) -> Self {
        Self { ut699, ut700, gr712rc }
    }

    /// How many `nop` must come between two runs of instructions, so that no faulty sequence begins
    /// in the first and ends in the second. It does not follow branches.
    pub fn padding(self, before: &[u32], after: &[u32]) -> usize {
        let before = &before[before.len().saturating_sub(Self::REACH)..];
        let after = &after[..after.len().min(Self::REACH)];
        let is_enough = |&count: &usize| {
            let words = [before, &vec![Instruction::NOP.encode(); count], after].concat();
            (0..before.len()).all(|start| {
                let mut lengths = self.sequences(&words[start..]).map(|(_, length)| length);
                lengths.all(|length| start + length <= before.len() + count)
            })
        };
        // Whether a store follows may be decided only after a branch.
        let writes_pair = before.last().zip(after.first()).is_some_and(|(&first, &second)| {
            self.ut699 && rules::writes_both_halves(first, second).is_some()
        });
        (usize::from(writes_pair)..Self::REACH).find(is_enough).unwrap_or(Self::REACH)
    }

    /// Whether this instruction must not be the target of a conditional integer branch.
    pub fn forbids_as_target(self, word: u32) -> bool {
        self.gr712rc
            && matches!(
                Instruction::decode(word),
                Some(Instruction::Float { .. } | Instruction::FloatBranch { .. })
            )
    }
}
