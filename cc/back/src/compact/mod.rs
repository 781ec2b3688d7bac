//! Compaction: finished code that occurs several times is kept once. After Johnson and Mycroft.
//!
//! A function's listing stays as it is, and its ranges are derived from that. What changes is where
//! each instruction lies, which a [`Layout`](doc_rangefmt::Layout) tells the debugger.
//!
//! ```text
//! f: 0  ld     g: 0  st          f: ld     g: st             g's layout: 0..4 at g+0
//!    4  add       4  add    =>      ba T      ba T                       4..12 at T+0, a join
//!    8  retl      8  retl        T: add, retl                            that g enters from g+4
//! ```
//!
//! `g`'s tables still speak of the offsets 0, 4 and 8. At the address `T`, the debugger chooses between
//! `f` and `g` by the jump through which the activation came in.
//!
//! `program` holds the code of all functions, `repeats` finds what occurs twice, `fold`, `tails` and
//! `procedures` share it, and `place` writes the layouts. `parameters` prepares for them, earlier.

mod fold;
mod parameters;
mod place;
mod procedures;
mod program;
mod repeats;
mod tails;
mod text;

use doc_ir::{Level, Options, SymbolId};
use doc_link::Binding;

use crate::machine::Kind;
use crate::{Compacted, Error, Finished, Generated};
use place::Placer;
pub(crate) use place::{Placed, Shared};
use program::Program;
use tails::Reach;

pub(crate) const TECHNIQUES: &[&str] =
    &[parameters::NAME, fold::NAME, tails::NAME, procedures::NAME];

/// Files share code only within this many bytes, which a branch reaches with room to spare.
const REACH: u64 = 7 << 20;

/// What [`compact`] did.
#[derive(Clone, Debug, Default)]
pub struct Compaction {
    /// How many pieces of code it shared, or made alike.
    pub transformations: u64,
    /// The last of them.
    pub last: Option<Sharing>,
}

/// One piece of code that was shared.
#[derive(Clone, Copy, Debug)]
pub struct Sharing {
    /// One of [`TECHNIQUES`](crate::TECHNIQUES).
    pub technique: &'static str,
    /// The index of a file that has it.
    pub file: usize,
    /// A function of that file that has it.
    pub function: SymbolId,
}

pub(crate) fn is_wanted(options: &Options) -> bool {
    options.level == Level::Size
}

/// Whether code for a processor can be shared. Sharing brings new instructions side by side, and
/// passes parameters in any register but `%g5` to `%g7`.
pub(crate) fn suits(processor: &doc_ir::Processor) -> bool {
    !processor.has_errata() && !processor.fixes_usual_registers()
}

/// Shares code among the files of each group, which the linker must place side by side.
///
/// A file takes part if its [`Options::limit`] allows all its own transformations. What the last
/// file's limit leaves after that is the limit here. An error comes with the index of its file.
pub fn compact(
    groups: Vec<Vec<Generated>>,
) -> Result<(Vec<Compacted>, Compaction), (usize, Error)> {
    let limit = groups.iter().flatten().last().and_then(|file| file.remaining_limit);
    let mut budget = Budget { limit: limit.map(|it| it.unwrap_or(0)), ..Budget::default() };
    let mut all: Vec<Compacted> = Vec::new();
    for mut files in groups.into_iter().flat_map(|files| split(files, Generated::weight)) {
        budget.first_file = all.len();
        for file in &mut files {
            let takes_part = is_wanted(&file.options) && file.remaining_limit != Some(None);
            file.functions.iter_mut().for_each(|function| function.can_share &= takes_part);
        }
        if [parameters::NAME, procedures::NAME].iter().all(|it| files[0].options.enables(it)) {
            parameters::run(&mut files, &mut budget);
        }
        let files =
            (all.len()..).zip(files).map(|(index, file)| file.finish().map_err(|it| (index, it)));
        for mut files in split(files.collect::<Result<_, _>>()?, Compacted::bytes) {
            budget.first_file = all.len();
            if files.iter().map(Compacted::bytes).sum::<u64>() <= REACH {
                share(&mut files, &mut budget).map_err(|error| (all.len(), error))?;
            }
            all.extend(files);
        }
    }
    let last = budget.last.map(|(technique, file, function)| Sharing {
        technique,
        file,
        function: all[file].module.functions[function].symbol,
    });
    Ok((all, Compaction { transformations: budget.count, last }))
}

impl Generated {
    /// A file with assembly may give any name a meaning of its own, and so stays alone.
    fn weight(&self) -> u64 {
        let blocks = self.functions.iter().flat_map(|function| &function.code.blocks);
        let mut instructions = blocks.flat_map(|block| &block.instructions);
        let has_text = |kind: &Kind| matches!(kind, Kind::Assembly(it) if !it.template.is_empty());
        let has_assembly =
            !self.module.assembly.is_empty() || instructions.any(|it| has_text(&it.kind));
        if has_assembly { REACH } else { 1 }
    }

    fn finish(self) -> Result<Compacted, Error> {
        let Generated { module, options, functions, .. } = self;
        let functions =
            functions.into_iter().map(|it| it.finish(&module)).collect::<Result<_, _>>()?;
        Ok(Compacted { module, options, functions, shared: Vec::new(), binding: Binding::Local })
    }
}

impl Compacted {
    fn bytes(&self) -> u64 {
        let padding = self.module.functions.iter().map(|it| self.module.symbols[it.symbol].align);
        self.functions.iter().map(|it| it.listing.size).chain(padding).map(u64::from).sum()
    }
}

/// Runs of files that weigh no more than [`REACH`] together, or else are alone.
fn split<File>(files: Vec<File>, weight: impl Fn(&File) -> u64) -> Vec<Vec<File>> {
    let (mut groups, mut total) = (Vec::<Vec<_>>::new(), 0);
    for file in files {
        total += weight(&file);
        match groups.last_mut() {
            Some(group) if total <= REACH => group.push(file),
            _ => {
                total = weight(&file);
                groups.push(vec![file]);
            }
        }
    }
    groups
}

/// Applies the techniques that work on finished code to some files, and tells each function where
/// its instructions now lie.
fn share(files: &mut [Compacted], budget: &mut Budget) -> Result<(), Error> {
    let options = files[0].options.clone();
    let mut program = Program::read(files)?;
    if options.enables(fold::NAME) {
        fold::run(&mut program, budget);
    }
    if options.enables(tails::NAME) {
        tails::run(&mut program, Reach::AllFunctions, budget);
        tails::run(&mut program, Reach::OneFunction, budget);
    }
    if options.enables(procedures::NAME) {
        procedures::run(&mut program, budget);
    }
    tails::shorten_jumps(&mut program);

    let placer = Placer::new(&program, budget.shared);
    let binding = if files.len() > 1 { Binding::Global } else { Binding::Local };
    for (id, routine) in program.routines.iter().enumerate() {
        let file = &mut files[routine.file];
        if !routine.is_function() {
            file.shared.push(placer.shared(id));
            (file.binding, budget.shared) = (binding, budget.shared + 1);
        } else if let Some(placed) = placer.function(id) {
            file.functions[routine.function].place(placed);
        }
    }
    Ok(())
}

impl Finished {
    fn place(&mut self, placed: Placed) {
        placed.dropped.iter().for_each(|&offset| self.listing.drop_jump(offset));
        for step in self.listing.blocks.iter_mut().flat_map(|block| &mut block.steps) {
            let is_far = |it: &doc_rangefmt::Stretch| it.is_glue && it.call.is_some();
            step.loses_temporary = matches!(step.instruction.kind, Kind::Call(_))
                && placed.layout.stretches_of(step.offset).iter().any(is_far);
        }
        self.placed = Some(placed);
    }
}

/// Numbers the transformations, so that compaction can stop after any number of them.
#[derive(Default)]
struct Budget {
    limit: Option<u64>,
    count: u64,
    /// The technique, and the indices of a file and of a function in it.
    last: Option<(&'static str, usize, usize)>,
    /// How many files come before those that are being compacted.
    first_file: usize,
    /// How many pieces of shared code have a symbol.
    shared: u32,
}

impl Budget {
    fn attempt(&mut self, technique: &'static str, file: usize, function: usize) -> bool {
        let is_allowed = self.limit.is_none_or(|limit| self.count < limit);
        if is_allowed {
            (self.count, self.last) =
                (self.count + 1, Some((technique, self.first_file + file, function)));
        }
        is_allowed
    }

    fn attempt_at(&mut self, technique: &'static str, program: &Program, word: usize) -> bool {
        let routine = program.routine_of(word);
        self.attempt(technique, routine.file, routine.function)
    }
}
