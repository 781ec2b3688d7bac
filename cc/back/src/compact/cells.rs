//! The finished code of several files, one cell for each instruction word.
//!
//! A cell is never dropped. One that is no longer run names the cell that runs for it, so the way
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

pub(crate) type CellId = usize;
pub(crate) type RoutineId = usize;

pub(crate) const JUMP: Sparc =
    Sparc::Branch { condition: Condition::Always, annul: true, displacement: 0 };

#[derive(Default)]
pub(crate) struct Program {
    pub cells: Vec<Cell>,
    /// The functions, and then the shared code.
    pub routines: Vec<Routine>,
    pub members: Vec<Member>,
}

#[derive(Clone)]
pub(crate) struct Cell {
    /// Without its displacement, and without what the linker fills in.
    pub instruction: Sparc,
    pub link: Link,
    /// Equal for cells that do the same, apart from where they branch to.
    pub token: u32,
    /// Before it runs.
    pub frame: Frame,
    /// It is a delay slot, or the `unimp` after one.
    pub is_attached: bool,
    /// Control never goes on from it to the next cell.
    pub ends_flow: bool,
    /// A jump table or a label of the source leads to it, or it starts its function.
    pub is_entry: bool,
    /// It calls a function that a branch can reach.
    pub has_near_callee: bool,
    /// It is a jump that can go if its run falls into the target instead.
    pub is_droppable: bool,
    /// It is the delay slot of a procedure's jump to a callee.
    pub ends_in_call: bool,
    /// An added instruction that runs first.
    pub glue: Option<CellId>,
    /// If other paths jump to it, the [`Member`] that stands for its own.
    pub host: Option<usize>,
    pub fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Link {
    None,
    Outside(Reference),
    /// The target of a branch or call. Control goes to its glue, if it has any.
    Cell(CellId),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Own,
    /// Control jumps to where this other cell runs for it.
    Joined {
        by: CellId,
        member: usize,
    },
    /// This other cell runs for it, in a procedure that `call` calls.
    Called {
        by: CellId,
        call: CellId,
    },
    /// A jump that is not needed any more.
    Dropped,
}

/// One of the paths that are joined in the same code.
pub(crate) struct Member {
    /// The first cell of that code.
    pub top: CellId,
    pub entry: CellId,
    /// The cells that can run last before `entry`. None for a host.
    pub from: Vec<CellId>,
}

pub(crate) struct Routine {
    pub file: usize,
    /// In their order, without glue.
    pub cells: Range<CellId>,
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
    /// A jump table's label means it only within its function, so this one cell must stay there.
    Unique(CellId),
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
    /// Makes cells of all the functions that may share code, and gives equal instructions equal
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
            let first = program.cells.len();
            program.read_listing(&finished.listing)?;
            for (cell, id) in program.cells[first..].iter_mut().zip(first..) {
                let outside = match cell.link {
                    Link::Outside((kind, Label::Table(_), _)) => Some((kind, Name::Unique(id), 0)),
                    Link::Outside((kind, label, addend)) => {
                        Some((kind, Name::of(label, module, file), addend))
                    }
                    _ => None,
                };
                cell.has_near_callee = outside.as_ref().is_some_and(|it| defined.contains(&it.1));
                let key = (cell.instruction, outside, [cell.is_attached, cell.ends_flow]);
                let unused = tokens.len() as u32;
                cell.token = *tokens.entry(key).or_insert(unused);
            }
            // `longjmp` would come back into joined code with no trace of the path.
            let can_join = !module.functions[function].attributes.calls_setjmp;
            let cells = first..program.cells.len();
            program.routines.push(Routine {
                file,
                cells,
                function,
                kind: Kind::Function,
                can_join,
            });
        }
        Ok(program)
    }

    /// Appends a cell for each word of one function. A branch's displacement becomes a link to its
    /// target.
    fn read_listing(&mut self, listing: &Listing) -> Result<(), Error> {
        let first = self.cells.len();
        for run in &listing.runs {
            for (index, step) in run.steps.iter().enumerate() {
                for (instruction, reference) in encode::words(step, listing)? {
                    let id = self.cells.len();
                    let before = self.cells[first..].last();
                    let mut cell = Cell {
                        link: reference.map_or(Link::None, Link::Outside),
                        is_attached: before.is_some_and(|it| it.has_slot())
                            || matches!(instruction, Sparc::Unimp(_)),
                        ends_flow: before.is_some_and(|it| it.has_slot() && it.always_leaves()),
                        ..Cell::new(instruction, step.frame)
                    };
                    if let Sparc::Branch { displacement, .. }
                    | Sparc::FloatBranch { displacement, .. } = &mut cell.instruction
                    {
                        let distance = std::mem::take(displacement) as isize;
                        cell.link = Link::Cell(id.wrapping_add_signed(distance));
                    }
                    if cell.instruction == JUMP {
                        (cell.ends_flow, cell.is_droppable) = (true, index > 0);
                    }
                    self.cells.push(cell);
                }
            }
            if let Some(last) = self.cells[first..].last_mut() {
                last.ends_flow |= run.ways.is_empty();
            }
        }
        let tabled = listing.tables.iter().flat_map(|(_, targets)| targets);
        for offset in tabled.chain(&listing.labels).chain(&[0]) {
            self.cells[first + *offset as usize / 4].is_entry = true;
        }
        Ok(())
    }

    pub(crate) fn routine_of(&self, id: CellId) -> &Routine {
        &self.routines[self.routines.partition_point(|routine| routine.cells.end <= id)]
    }

    /// Gives a cell an instruction that runs before it.
    pub(crate) fn add_glue(&mut self, to: CellId, instruction: Sparc, link: Link) -> CellId {
        assert!(self.cells[to].glue.is_none(), "a cell has at most one instruction of glue");
        self.cells.push(Cell { link, ..Cell::new(instruction, self.cells[to].frame) });
        self.cells[to].glue = Some(self.cells.len() - 1);
        self.cells.len() - 1
    }

    /// Copies some cells into a routine of their own, and gives that.
    pub(crate) fn add_routine(
        &mut self,
        kind: Kind,
        source: RoutineId,
        model: &[CellId],
    ) -> Range<CellId> {
        let cells = self.cells.len()..self.cells.len() + model.len();
        let copies: FxHashMap<CellId, CellId> = model.iter().copied().zip(cells.clone()).collect();
        for &original in model {
            let mut copy = Cell { is_entry: false, host: None, ..self.cells[original].clone() };
            if let Link::Cell(target) = &mut copy.link {
                *target = copies.get(&self.arrival(*target)).copied().unwrap_or(*target);
            }
            self.cells.push(copy);
        }
        self.routines.push(Routine { cells: cells.clone(), kind, ..self.routines[source] });
        cells
    }

    /// Makes the cells of a path jump to the last of `shared`, which do the same.
    pub(crate) fn join(&mut self, path: &[CellId], shared: &[CellId]) {
        let (top, shared) = (shared[0], &shared[shared.len() - path.len()..]);
        let jump = self.add_glue(path[0], JUMP, Link::Cell(shared[0]));
        self.cells[jump].ends_flow = true;
        self.cells[shared[0]].is_entry = true;
        for (&cell, &by) in path.iter().zip(shared) {
            self.cells[cell].fate = Fate::Joined { by, member: self.members.len() };
        }
        self.members.push(Member { top, entry: shared[0], from: vec![jump] });
    }

    /// The cell that runs first when control comes to this one.
    pub(crate) fn arrival(&self, mut id: CellId) -> CellId {
        loop {
            match (self.cells[id].glue, self.cells[id].fate) {
                (Some(glue), _) => return glue,
                (None, Fate::Joined { by, .. } | Fate::Called { by, .. }) => id = by,
                (None, _) => return id,
            }
        }
    }

    /// The cells that a routine has now, in order, each with whether it is glue.
    pub(crate) fn placed(&self, routine: RoutineId) -> impl Iterator<Item = (CellId, bool)> {
        self.routines[routine].cells.clone().flat_map(|id| {
            let stays = self.cells[id].fate == Fate::Own;
            let glue = self.cells[id].glue.map(|glue| (glue, true));
            glue.into_iter().chain(stays.then_some((id, false)))
        })
    }
}

impl Cell {
    fn new(instruction: Sparc, frame: Frame) -> Self {
        Cell {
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
