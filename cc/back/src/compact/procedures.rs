//! Procedural abstraction: a repeated sequence becomes a procedure, and each copy a call.
//!
//! ```text
//! first            call shared          shared:  second
//! second     =>     first                        retl
//! third                                           third
//! ```
//!
//! The procedure runs in its caller's window, with `%o7` for the return address. Each call fills
//! its delay slot with the instruction before the sequence, so it costs one word, and so does the
//! return. A sequence that ends in a call jumps to the callee instead, which returns for it.

use doc_link::RelocationKind;
use doc_rangefmt::Frame;
use doc_sparc::{Condition, Instruction as Sparc, Operand, Reg};
use rustc_hash::FxHashMap;

use super::Budget;
use super::program::{Fate, Kind, Link, Program, WordId};
use super::repeats::{Anchor, Chooser, Repeat, Repeats, rank};
use super::text::Text;

pub(crate) const NAME: &str = "abstract";

const RETURN: Sparc = Sparc::Jmpl { rd: Reg::G0, rs1: Reg::O7, operand: Operand::Immediate(8) };
const FAR_ADDRESS: Reg = Reg::G1;

pub(crate) fn run(program: &mut Program, budget: &mut Budget) {
    let mut text = Text::new(program);
    for index in 0..text.words.len() {
        let word = text.word(program, index);
        let uses_link = includes(word.instruction.reads() | word.instruction.writes(), Reg::O7);
        let is_usable = word.frame == Frame::Window
            && (word.is_call() || !uses_link)
            && !matches!(word.instruction, Sparc::Unimp(_));
        text.entries[index].is_free &= is_usable;
    }
    let endings: Vec<_> = (0..text.words.len()).map(|end| ending(program, &text, end)).collect();
    let ends = (0..text.words.len()).filter(|&end| endings[end].is_some());
    let repeats = Repeats::find(ends.map(|end| end as Anchor).collect(), |end, back| {
        let end = end as usize;
        let index = text.before(end, back)?;
        // A call that returns would need `%o7` again.
        let keeps_link = back < 2 || !text.word(program, index).is_call();
        keeps_link.then(|| (endings[end], text.symbol(program, end, index)))
    });
    repeats.choose(&mut Procedures { program, text, endings, budget, taken: Default::default() });
}

/// Whether a mask of registers has this one.
fn includes(mask: u32, register: Reg) -> bool {
    mask & (1 << register.0) != 0
}

/// How a procedure hands control back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Return,
    /// It jumps to the function that the sequence calls.
    Callee,
    /// The same, for a function that a branch may not reach.
    FarCallee,
    /// The sequence itself ends in a jump or a return.
    Jump,
}

impl Ending {
    fn words(self) -> usize {
        usize::from(matches!(self, Ending::Return | Ending::FarCallee))
    }
}

fn ending(program: &Program, text: &Text, end: usize) -> Option<Ending> {
    let word = text.word(program, text.before(end, 0)?);
    if !word.is_attached {
        return match word.ends_flow {
            true => Some(Ending::Jump),
            false => (!word.has_slot()).then_some(Ending::Return),
        };
    }
    let jump = text.word(program, text.before(end, 1)?);
    let needs_far_address = includes(word.instruction.reads(), FAR_ADDRESS);
    match jump.instruction {
        Sparc::Call { .. } if jump.has_near_callee => Some(Ending::Callee),
        Sparc::Call { .. } => (!needs_far_address).then_some(Ending::FarCallee),
        _ if jump.is_call() => Some(Ending::Callee),
        _ => word.ends_flow.then_some(Ending::Jump),
    }
}

struct Procedures<'a> {
    program: &'a mut Program,
    text: Text,
    endings: Vec<Option<Ending>>,
    budget: &'a mut Budget,
    /// By repeat: the last word of a procedure that ends in it, and the procedure's length.
    taken: FxHashMap<usize, (WordId, usize)>,
}

/// The first and the last index of a copy. The index before it becomes the call's delay slot.
type Site = (usize, usize);

struct Plan {
    procedure: Option<(WordId, usize)>,
    sites: Vec<Site>,
}

fn length(&(start, end): &Site) -> usize {
    end + 1 - start
}

impl Procedures<'_> {
    fn site(&self, end: usize, length: usize) -> Option<Site> {
        let start = self.text.longest(self.program, end, length, |start, entered| {
            let slot = self.text.before(start, 1).map(|slot| self.text.word(self.program, slot));
            let fits = slot.is_some_and(|it| !it.is_attached && !it.has_slot() && !it.ends_flow);
            fits && !entered.from_outside
        })?;
        (start < end).then_some((start, end))
    }

    /// Gives the last word of the new procedure.
    fn add_procedure(&mut self, (start, end): Site) -> WordId {
        let program = &mut *self.program;
        let (source, model) = (self.text.entries[start].routine, &self.text.words[start..=end]);
        let last = program.add_routine(Kind::Procedure, source, model).end - 1;
        let ends_in_call = matches!(self.endings[end], Some(Ending::Callee | Ending::FarCallee));
        program.words[last].ends_in_call = ends_in_call;
        let call = &mut program.words[last - 1];
        match (self.endings[end], &mut call.instruction, call.link) {
            (Some(Ending::Return), ..) => _ = program.add_glue(last, RETURN, Link::None),
            (Some(Ending::Callee), Sparc::Jmpl { rd, .. }, _) => *rd = Reg::G0,
            (Some(Ending::Callee), instruction, Link::Outside((_, callee, addend))) => {
                *instruction =
                    Sparc::Branch { condition: Condition::Always, annul: false, displacement: 0 };
                call.link = Link::Outside((RelocationKind::Branch22, callee, addend));
            }
            (Some(Ending::FarCallee), instruction, Link::Outside((_, callee, addend))) => {
                *instruction =
                    Sparc::Jmpl { rd: Reg::G0, rs1: FAR_ADDRESS, operand: Operand::Immediate(0) };
                call.link = Link::Outside((RelocationKind::Low10, callee, addend));
                let upper = Link::Outside((RelocationKind::High22, callee, addend));
                program.add_glue(last - 1, Sparc::Sethi { rd: FAR_ADDRESS, upper: 0 }, upper);
            }
            _ => {}
        }
        last
    }
}

impl Chooser for Procedures<'_> {
    type Choice = Plan;

    /// Johnson and Mycroft's cost function, with a call of one word and a frame of at most one.
    fn weigh(&mut self, repeat: Repeat) -> Option<(u64, Plan)> {
        let procedure = self.taken.get(&repeat.id).copied();
        let longest = procedure.map_or(repeat.length, |(_, own)| own.min(repeat.length));
        if longest < 2 {
            return None;
        }
        let sites = repeat.anchors.iter().filter_map(|&end| self.site(end as usize, longest));
        let mut sites: Vec<Site> = sites.collect();
        sites.sort_unstable_by_key(|&(_, end)| end);
        // Of two sites that overlap, the earlier stays. A site takes the word before it too.
        sites.dedup_by(|&mut (later_start, _), &mut (_, earlier_end)| {
            later_start - 1 <= earlier_end
        });
        let body = sites.iter().map(length).max()? + self.endings[sites[0].1]?.words();
        let used: usize = sites.iter().map(length).sum();
        let (calls, new_body) = (sites.len(), if procedure.is_some() { 0 } else { body });
        let saved = used.checked_sub(calls + new_body)?;
        (saved > 0).then(|| (rank(saved, sites.len()), Plan { procedure, sites }))
    }

    fn take(&mut self, Plan { procedure, sites }: Plan, shorter: &[usize]) -> bool {
        let Some(&model) = sites.iter().max_by_key(|site| length(site)) else { return false };
        if !self.budget.attempt_at(NAME, self.program, self.text.words[model.0]) {
            return false;
        }
        let procedure = procedure.unwrap_or_else(|| (self.add_procedure(model), length(&model)));
        for site @ (start, end) in sites {
            let entry = procedure.0 + 1 - length(&site);
            let (slot, call) = (self.text.words[start - 1], Sparc::Call { displacement: 0 });
            let call = self.program.add_glue(slot, call, Link::Word(entry));
            for (&word, by) in self.text.words[start..=end].iter().zip(entry..) {
                self.program.words[word].fate = Fate::Called { by, call };
            }
            self.text.claim(start - 1..=end);
        }
        for &id in shorter {
            self.taken.entry(id).or_insert(procedure);
        }
        true
    }
}
