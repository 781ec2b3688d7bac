//! The finished code of several files, as one list of instruction words.
//!
//! A word is never dropped. One that is no longer run names the word that runs for it, so the way
//! from a function's own instructions to the shared ones can always be retraced.

use std::ops::Range;

use doc_ir::{Linkage, Module};
use doc_link::RelocationKind;
use doc_rangefmt::Frame;
use doc_sparc::{Condition, Instruction as Sparc};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::encode::{self, Reference};
use crate::listing::Listing;
use crate::machine::Label;
use crate::{Compacted, Error};

pub(crate) type WordId = usize;
pub(crate) type RoutineId = usize;

pub(crate) const JUMP: Sparc =
    Sparc::Branch { condition: Condition::Always, annul: true, displacement: 0 };

#[derive(Default)]
pub(crate) struct Program {
    pub words: Vec<CodeWord>,
    /// The functions, and then the shared code.
    pub routines: Vec<Routine>,
    pub members: Vec<Member>,
}

#[derive(Clone)]
pub(crate) struct CodeWord {
    /// Without its displacement, and without what the linker fills in.
    pub instruction: Sparc,
    pub link: Link,
    /// Equal for words that do the same, apart from where they branch to.
    pub token: u32,
    /// Before it runs.
    pub frame: Frame,
    /// It is a delay slot, or the `unimp` after one.
    pub is_attached: bool,
    /// Control never goes on from it to the next word.
    pub ends_flow: bool,
    /// A jump table or a label of the source leads to it, or it starts its function.
    pub is_entry: bool,
    /// It calls a function that a branch can reach.
    pub has_near_callee: bool,
    /// It is a jump that can go if its block falls into the target instead.
    pub is_droppable: bool,
    /// It is the delay slot of a procedure's jump to a callee.
    pub ends_in_call: bool,
    /// An added instruction that runs first.
    pub glue: Option<WordId>,
    /// If other paths jump to it, the [`Member`] that stands for its own.
    pub host: Option<usize>,
    pub fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Link {
    None,
    Outside(Reference),
    /// The target of a branch or call. Control goes to its glue, if it has any.
    Word(WordId),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Own,
    /// Control jumps to where this other word runs for it.
    Joined {
        by: WordId,
        member: usize,
    },
    /// This other word runs for it, in a procedure that `call` calls.
    Called {
        by: WordId,
        call: WordId,
    },
    /// A jump that is not needed any more.
    Dropped,
}

/// One of the paths that are joined in the same code.
pub(crate) struct Member {
    /// The first word of that code.
    pub start: WordId,
    pub entry: WordId,
    /// The words that can run last before `entry`. None for a host.
    pub from: Vec<WordId>,
}

pub(crate) struct Routine {
    pub file: usize,
    /// In their order, without glue.
    pub words: Range<WordId>,
    /// Its index among the file's functions; for shared code, that of one which runs it.
    pub function: usize,
    pub kind: Kind,
    /// Whether it may run in code that does not know which path led there.
    pub can_join: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Function,
    /// The body of folded functions.
    Body,
    /// The tail of several functions.
    Tail,
    Procedure,
}

impl Routine {
    pub(crate) fn is_function(&self) -> bool {
        self.kind == Kind::Function
    }
}

/// What a label means in all files.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Name<'a> {
    Global(&'a str),
    Literal(Label),
    /// With its file.
    Local(Label, usize),
    /// A jump table's label means it only within its function, so this one word must stay there.
    Unique(WordId),
}

impl<'a> Name<'a> {
    pub(crate) fn of(label: Label, module: &'a Module, file: usize) -> Self {
        match label {
            Label::Symbol(symbol) if module.symbols[symbol].linkage == Linkage::External => {
                Name::Global(&module.symbols[symbol].name)
            }
            Label::Library(name) => Name::Global(name),
            Label::Pool { .. } => Name::Literal(label),
            _ => Name::Local(label, file),
        }
    }
}

type Tokens<'a> = FxHashMap<(Sparc, Option<(RelocationKind, Name<'a>, i32)>, [bool; 2]), u32>;

impl Program {
    /// Makes words of all the functions that may share code, and gives equal instructions equal
    /// tokens.
    pub(crate) fn read(files: &[Compacted]) -> Result<Self, Error> {
        let all = || {
            files.iter().enumerate().flat_map(|(file, it)| {
                let sharers = it.functions.iter().enumerate().filter(|(_, it)| it.can_share);
                sharers.map(move |(index, finished)| (file, &it.module, index, finished))
            })
        };
        let defined = all().filter_map(|(file, module, index, _)| {
            let symbol = module.functions[index].symbol;
            let name = Name::of(Label::Symbol(symbol), module, file);
            (module.symbols[symbol].linkage != Linkage::Weak).then_some(name)
        });
        let defined: FxHashSet<Name> = defined.collect();
        let (mut program, mut tokens) = (Program::default(), Tokens::default());
        for (file, module, function, finished) in all() {
            let first = program.words.len();
            program.read_listing(&finished.listing)?;
            for (word, id) in program.words[first..].iter_mut().zip(first..) {
                let outside = match word.link {
                    Link::Outside((kind, Label::Table(_), _)) => Some((kind, Name::Unique(id), 0)),
                    Link::Outside((kind, label, addend)) => {
                        Some((kind, Name::of(label, module, file), addend))
                    }
                    _ => None,
                };
                word.has_near_callee = outside.as_ref().is_some_and(|it| defined.contains(&it.1));
                let key = (word.instruction, outside, [word.is_attached, word.ends_flow]);
                let unused = tokens.len() as u32;
                word.token = *tokens.entry(key).or_insert(unused);
            }
            // `longjmp` would come back into joined code with no trace of the path.
            let can_join = !module.functions[function].attributes.calls_setjmp;
            let words = first..program.words.len();
            program.routines.push(Routine {
                file,
                words,
                function,
                kind: Kind::Function,
                can_join,
            });
        }
        Ok(program)
    }

    /// Appends the words of one function. A branch's displacement becomes a link to its
    /// target.
    fn read_listing(&mut self, listing: &Listing) -> Result<(), Error> {
        let first = self.words.len();
        for block in &listing.blocks {
            for (index, step) in block.steps.iter().enumerate() {
                for (instruction, reference) in encode::words(step, listing)? {
                    let id = self.words.len();
                    let before = self.words[first..].last();
                    let mut word = CodeWord {
                        link: reference.map_or(Link::None, Link::Outside),
                        is_attached: before.is_some_and(|it| it.has_slot())
                            || matches!(instruction, Sparc::Unimp(_)),
                        ends_flow: before.is_some_and(|it| it.has_slot() && it.always_leaves()),
                        ..CodeWord::new(instruction, step.frame)
                    };
                    if let Sparc::Branch { displacement, .. }
                    | Sparc::FloatBranch { displacement, .. } = &mut word.instruction
                    {
                        let distance = std::mem::take(displacement) as isize;
                        word.link = Link::Word(id.wrapping_add_signed(distance));
                    }
                    if word.instruction == JUMP {
                        (word.ends_flow, word.is_droppable) = (true, index > 0);
                    }
                    self.words.push(word);
                }
            }
            if let Some(last) = self.words[first..].last_mut() {
                last.ends_flow |= block.edges.is_empty();
            }
        }
        let tabled = listing.tables.iter().flat_map(|(_, targets)| targets);
        for offset in tabled.chain(&listing.labels).chain(&[0]) {
            self.words[first + *offset as usize / 4].is_entry = true;
        }
        Ok(())
    }

    pub(crate) fn routine_of(&self, id: WordId) -> &Routine {
        &self.routines[self.routines.partition_point(|routine| routine.words.end <= id)]
    }

    /// Gives a word an instruction that runs before it.
    pub(crate) fn add_glue(&mut self, to: WordId, instruction: Sparc, link: Link) -> WordId {
        assert!(self.words[to].glue.is_none(), "a word has at most one instruction of glue");
        self.words.push(CodeWord { link, ..CodeWord::new(instruction, self.words[to].frame) });
        self.words[to].glue = Some(self.words.len() - 1);
        self.words.len() - 1
    }

    /// Copies some words into a routine of their own, and gives that.
    pub(crate) fn add_routine(
        &mut self,
        kind: Kind,
        source: RoutineId,
        model: &[WordId],
    ) -> Range<WordId> {
        let words = self.words.len()..self.words.len() + model.len();
        let copies: FxHashMap<WordId, WordId> = model.iter().copied().zip(words.clone()).collect();
        for &original in model {
            let mut copy = CodeWord { is_entry: false, host: None, ..self.words[original].clone() };
            if let Link::Word(target) = &mut copy.link {
                *target = copies.get(&self.arrival(*target)).copied().unwrap_or(*target);
            }
            self.words.push(copy);
        }
        self.routines.push(Routine { words: words.clone(), kind, ..self.routines[source] });
        words
    }

    /// Makes the words of a path jump to the last of `shared`, which do the same.
    pub(crate) fn join(&mut self, path: &[WordId], shared: &[WordId]) {
        let (start, shared) = (shared[0], &shared[shared.len() - path.len()..]);
        let jump = self.add_glue(path[0], JUMP, Link::Word(shared[0]));
        self.words[jump].ends_flow = true;
        self.words[shared[0]].is_entry = true;
        for (&word, &by) in path.iter().zip(shared) {
            self.words[word].fate = Fate::Joined { by, member: self.members.len() };
        }
        self.members.push(Member { start, entry: shared[0], from: vec![jump] });
    }

    /// The word that runs first when control comes to this one.
    pub(crate) fn arrival(&self, mut id: WordId) -> WordId {
        loop {
            match (self.words[id].glue, self.words[id].fate) {
                (Some(glue), _) => return glue,
                (None, Fate::Joined { by, .. } | Fate::Called { by, .. }) => id = by,
                (None, _) => return id,
            }
        }
    }

    /// The words that a routine has now, in order, each with whether it is glue.
    pub(crate) fn placed(&self, routine: RoutineId) -> impl Iterator<Item = (WordId, bool)> {
        self.routines[routine].words.clone().flat_map(|id| {
            let stays = self.words[id].fate == Fate::Own;
            let glue = self.words[id].glue.map(|glue| (glue, true));
            glue.into_iter().chain(stays.then_some((id, false)))
        })
    }
}

impl CodeWord {
    fn new(instruction: Sparc, frame: Frame) -> Self {
        CodeWord {
            instruction,
            link: Link::None,
            token: u32::MAX,
            frame,
            is_attached: false,
            ends_flow: false,
            is_entry: false,
            has_near_callee: false,
            is_droppable: false,
            ends_in_call: false,
            glue: None,
            host: None,
            fate: Fate::Own,
        }
    }

    pub(crate) fn has_slot(&self) -> bool {
        self.instruction.has_delay_slot() && self.instruction != JUMP
    }

    pub(crate) fn is_call(&self) -> bool {
        matches!(self.instruction, Sparc::Call { .. } | Sparc::Jmpl { rd: doc_sparc::Reg::O7, .. })
    }

    fn always_leaves(&self) -> bool {
        matches!(
            self.instruction,
            Sparc::Branch { condition: Condition::Always, .. }
                | Sparc::Jmpl { rd: doc_sparc::Reg::G0, .. }
        )
    }
}
