//! Gives the words their offsets, and writes down where each function's instructions have gone.

use doc_link::RelocationKind;
use doc_rangefmt::{Frame, Join, Layout, Spot, Stretch, SymbolId};
use doc_sparc::Instruction as Sparc;

use super::program::{Fate, Link, Program, RoutineId, WordId};
use crate::encode::Encoded;
use crate::machine::Label;

/// Code that belongs to no one function.
pub(crate) struct Shared {
    /// That of its [`Label::Shared`].
    pub number: u32,
    pub words: Vec<Encoded>,
    /// The offsets at which the frame changes.
    pub frames: Vec<(u32, Frame)>,
}

impl Shared {
    pub(crate) fn name(number: u32) -> String {
        format!("__shared_{number}")
    }
}

/// What is left of a function that shares code.
pub(crate) struct Placed {
    pub words: Vec<Encoded>,
    /// Its symbols are numbers of shared code.
    pub layout: Layout,
    /// The offsets of the jumps that are no longer run.
    pub dropped: Vec<u32>,
}

pub(crate) struct Placer<'a> {
    program: &'a Program,
    /// By word.
    offsets: Vec<(RoutineId, u32)>,
    /// The number of the shared code that routine 0 would be.
    first_number: u32,
}

impl<'a> Placer<'a> {
    pub(crate) fn new(program: &'a Program, first_number: u32) -> Self {
        let mut offsets = vec![(0, 0); program.words.len()];
        for routine in 0..program.routines.len() {
            for ((id, _), offset) in program.placed(routine).zip((0..).step_by(4)) {
                offsets[id] = (routine, offset);
            }
        }
        let functions = program.routines.iter().filter(|it| it.is_function()).count();
        Placer { program, offsets, first_number: first_number.wrapping_sub(functions as u32) }
    }

    pub(crate) fn shared(&self, routine: RoutineId) -> Shared {
        let words = self.program.placed(routine).map(|(id, _)| &self.program.words[id]);
        let mut frames: Vec<_> = (0..).step_by(4).zip(words.map(|word| word.frame)).collect();
        frames.dedup_by_key(|(_, frame)| *frame);
        if self.program.routines[routine].kind == super::program::Kind::Procedure {
            // To an unwinder it is a function that stays in its caller's window.
            frames = vec![(0, Frame::Flat { size: 0 })];
        }
        Shared { number: self.number(routine), words: self.encode_routine(routine), frames }
    }

    /// `None` if the function is as it was.
    pub(crate) fn function(&self, routine: RoutineId) -> Option<Placed> {
        let words = self.program.routines[routine].words.clone();
        let is_changed = |id: WordId| self.program.words[id].fate != Fate::Own;
        words.clone().find(|&id| is_changed(id))?;
        let encoded = self.encode_routine(routine);
        let layout = Layout { size: 4 * encoded.len() as u32, ..Layout::default() };
        let mut tracer = Tracer { placer: self, routine, layout, members: Vec::new() };
        let mut dropped = Vec::new();
        for (id, offset) in words.zip((0..).step_by(4)) {
            dropped.extend((!tracer.trace(id, offset)).then_some(offset));
        }
        Some(Placed { words: encoded, layout: tracer.layout, dropped })
    }

    fn number(&self, routine: RoutineId) -> u32 {
        self.first_number.wrapping_add(routine as u32)
    }

    fn encode_routine(&self, routine: RoutineId) -> Vec<Encoded> {
        self.program.placed(routine).map(|(id, _)| self.encode(id)).collect()
    }

    fn encode(&self, id: WordId) -> Encoded {
        let (word, (routine, offset)) = (&self.program.words[id], self.offsets[id]);
        let mut instruction = word.instruction;
        let (other, target) = match word.link {
            Link::None => return (instruction, None),
            Link::Outside(reference) => return (instruction, Some(reference)),
            Link::Word(target) => self.offsets[self.program.arrival(target)],
        };
        let label = match &self.program.routines[other] {
            it if it.is_function() => Label::Code(it.function as u32),
            _ => Label::Shared(self.number(other)),
        };
        let kind = match &mut instruction {
            Sparc::Branch { displacement, .. } | Sparc::FloatBranch { displacement, .. } => {
                if other == routine {
                    *displacement = (target as i32 - offset as i32) / 4;
                    return (instruction, None);
                }
                RelocationKind::Branch22
            }
            _ => RelocationKind::Call30,
        };
        (instruction, Some((kind, label, target as i32)))
    }
}

/// Follows each instruction of one function to the words that run for it.
struct Tracer<'a> {
    placer: &'a Placer<'a>,
    routine: RoutineId,
    layout: Layout,
    /// The member behind each of the layout's joins.
    members: Vec<usize>,
}

impl Tracer<'_> {
    /// Tells whether anything runs for it.
    fn trace(&mut self, mut id: WordId, offset: u32) -> bool {
        let (mut call, mut is_shared, mut is_guest) = (None, false, false);
        loop {
            let word = &self.placer.program.words[id];
            if let Some(member) = word.host.filter(|_| !is_guest) {
                is_shared = true;
                self.join(member, offset);
            }
            let stretch = |at, is_glue: bool| {
                let ends_in_call = !is_glue && word.ends_in_call;
                Stretch { offset, size: 4, at, call, is_glue, is_shared, ends_in_call }
            };
            if let Some(glue) = word.glue {
                self.add(stretch(self.spot(glue), true));
            }
            match word.fate {
                Fate::Own => {
                    self.add(stretch(self.spot(id), false));
                    return true;
                }
                Fate::Dropped => return false,
                Fate::Joined { by, member } => {
                    self.join(member, offset);
                    let start = self.placer.program.members[member].start;
                    (id, is_guest) = (by, self.placer.program.words[start].host.is_some());
                }
                Fate::Called { by, call: site } => (id, call) = (by, Some(self.spot(site))),
            }
            is_shared = true;
        }
    }

    fn add(&mut self, next: Stretch) {
        let continued = |last: &Stretch| Stretch {
            offset: last.offset + last.size,
            size: next.size,
            ends_in_call: next.ends_in_call,
            at: Spot { offset: last.at.offset + last.size, ..last.at },
            ..*last
        };
        match self.layout.stretches.last_mut() {
            Some(last) if !last.is_glue && continued(last) == next => {
                (last.size, last.ends_in_call) = (last.size + next.size, next.ends_in_call)
            }
            _ => self.layout.stretches.push(next),
        }
    }

    fn join(&mut self, member: usize, offset: u32) {
        // The only join that lies around others is the first: that of a folded function.
        let open = [0, self.members.len().wrapping_sub(1)];
        if let Some(index) = open.into_iter().find(|&it| self.members.get(it) == Some(&member)) {
            return self.layout.joins[index].high = offset + 4;
        }
        let (program, details) = (self.placer.program, &self.placer.program.members[member]);
        let join = Join {
            low: offset,
            high: offset + 4,
            top: self.spot(program.arrival(details.start)),
            entry: self.spot(program.arrival(details.entry)),
            from: details.from.iter().map(|&word| self.spot(word)).collect(),
        };
        self.layout.joins.push(join);
        self.members.push(member);
    }

    fn spot(&self, id: WordId) -> Spot {
        let (routine, offset) = self.placer.offsets[id];
        let number = (routine != self.routine).then(|| self.placer.number(routine));
        Spot { code: number.map(SymbolId::from_u32), offset }
    }
}
