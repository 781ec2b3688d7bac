//! Moves a running program from its optimized code onto its source, compiled again without optimization.
//!
//! ```text
//! plan    which activations change their code, and where each goes on
//! state   what the source program has in their variables, and in memory
//! switch  writes that into the machine, and gives each callee a new return address
//! ```
//!
//! Every frame stays where it is, so pointers into the stack stay valid, and frames of the C library
//! may lie between. `return` and `jump` are the same operation, with some frames left out and
//! another place to go on. Nothing is changed until all of it is known to work.

mod plan;
mod restart;
mod state;
mod switch;

use std::ops::Range;
use std::sync::Arc;

use doc_cc::as_written::Refusal;
use doc_rangefmt::StatementId;

use super::Process;
use crate::error::fail;
use crate::program::Program;
use crate::{Error, Result, enumerate};
use plan::Plan;
pub(crate) use switch::Returned;

/// How many calls that the compiler made up, to divide or to copy, are gone back over.
const MOST_RESTARTS: usize = 64;

/// Where the program goes on.
pub(crate) enum Goal {
    /// Where it is.
    Here,
    /// Just before a statement of the frame at this level.
    Statement(usize, StatementId),
    /// In the frame at this level, whose call returns.
    Caller(usize, Returned),
}

/// Why a conversion was not made.
enum Failure {
    /// The innermost converted activation is between two points at which it could be resumed.
    WithinStatement,
    Refused(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Refused(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(error) => error.to_string().into(),
            Failure::WithinStatement => Refusal::NotASourceCall.into(),
        }
    }
}

impl Process {
    /// Makes the program go on at `goal`, with no optimized code of its own left that could rely on
    /// what is changed. An error is a clause, and leaves the run as it was.
    pub(crate) fn convert(&mut self, goal: &Goal) -> Result<()> {
        let (start, was_as_written) = (self.bookmark(), self.is_as_written());
        let outcome = self.convert_at(goal);
        if outcome.is_err()
            && self.is_as_written() == was_as_written
            && self.moment() != start.moment
        {
            self.return_to(start)?;
        }
        if !was_as_written && self.is_unoptimized_by_change() {
            self.note_conversion();
        }
        outcome
    }

    fn convert_at(&mut self, goal: &Goal) -> Result<()> {
        let is_here = matches!(goal, Goal::Here);
        if self.is_on_detour() {
            let roots = |process: &mut Process| {
                let program = Arc::clone(&process.program);
                process
                    .frames()
                    .iter()
                    .map(|it| Some(program.root(it.function?)))
                    .collect::<Vec<_>>()
            };
            let before = roots(self);
            self.leave_detour(!is_here)?;
            // A call that was inlined is now a real one, whose variables have other numbers.
            if roots(self) != before {
                fail!("the program had to be converted first; give the command again");
            } else if is_here {
                return Ok(());
            }
        }
        if !is_here {
            return Ok(self.try_to_convert(goal)?);
        }
        if self.convert_here()? {
            self.note_restart();
        }
        Ok(())
    }

    /// Converts at the present moment, or else at the latest before it at which that can be done.
    /// Tells whether it went back.
    fn convert_here(&mut self) -> Result<bool> {
        for restarts in 0..MOST_RESTARTS {
            match self.try_to_convert(&Goal::Here) {
                Err(Failure::WithinStatement) => self.restart_statement()?,
                outcome => return Ok(outcome.map(|()| restarts > 0)?),
            }
        }
        Err(Failure::WithinStatement.into())
    }

    /// Whether the program had optimized code of its own, and a change has moved it off that.
    pub(crate) fn is_unoptimized_by_change(&self) -> bool {
        self.is_as_written()
            && (0..self.program.names.len()).any(|unit| self.program.is_replaced(unit))
    }

    pub(crate) fn can_add_code(&mut self) -> bool {
        self.spare_addresses().is_ok()
    }

    /// Adds to the program all that its source has and the executable lacks; failing that, the C
    /// library's function of this name.
    pub(crate) fn provide(&mut self, name: &str) -> Result<()> {
        let spare = self.spare_addresses()?;
        self.extend_program(|program| program.with_whole_source(spare.clone()))?;
        match self.program.entity(None, name).is_some_and(|(_, it)| it.has_address()) {
            true => Ok(()),
            false => self.extend_program(|program| program.with_library_function(name, spare)),
        }
    }

    fn note_conversion(&mut self) {
        self.notes.insert(
            0,
            "The program now runs unoptimized, as written. Going back before this change returns to the optimized run.".into(),
        );
        let missing = self.program.missing_names();
        if !missing.is_empty() {
            self.notes.push(format!(
                "The executable lacks {}, which only removed code used. The program crashes if it gets there.",
                enumerate(missing, "and")
            ));
        }
    }

    fn try_to_convert(&mut self, goal: &Goal) -> Result<(), Failure> {
        let spare = self.spare_addresses()?;
        let mut plan = self.plan(goal)?;
        if plan.is_conversion {
            self.extend_program(|program| program.with_whole_source(spare.clone()))?;
        }
        let mut writes = self.source_memory(&plan)?;
        let first_segment = self.program.added_segments().len();
        let (program, activations) = (Arc::clone(&self.program), &mut plan.activations);
        if !activations.is_empty() {
            let frames: Vec<_> = activations.iter().map(|it| it.frame(&program)).collect();
            let functions = activations.iter().map(|it| it.function);
            let (extended, resumed) = match program.with_resumed(&frames, functions, spare.clone())
            {
                Err(Refusal::NotASourceCall) => return Err(Failure::WithinStatement),
                compiled => compiled.map_err(Error::from)?,
            };
            activations
                .iter_mut()
                .zip(resumed)
                .for_each(|(it, resumed)| it.resumed = Some(resumed));
            let variables = self.source_variables(&plan, &extended);
            self.extend_program(|_| Ok(Some(extended)))?;
            writes.extend(variables?);
        }
        Ok(self.switch(&plan, goal, &writes, first_segment, spare)?)
    }

    /// The addresses that the program never uses. Refuses where no code can be added.
    fn spare_addresses(&mut self) -> Result<Range<u32>> {
        let machine = self.recording("running the program as written")?;
        if machine.is_board() {
            fail!(
                "firmware may have tasks on stacks that the debugger cannot see, so its code cannot be replaced"
            );
        }
        let Range { start, end } = machine.spare_addresses();
        Ok(start.saturating_add(switch::GLUE_BYTES).min(end)..end)
    }

    fn extend_program(
        &mut self,
        extend: impl FnOnce(&Program) -> Result<Option<Program>>,
    ) -> Result<()> {
        if let Some(program) = extend(&self.program)? {
            self.program = Arc::new(program);
            self.forget_replays();
        }
        Ok(())
    }
}

impl Plan {
    /// The indices of the activations whose code ends: those that are converted, and those that are left.
    fn ending(&self) -> impl Iterator<Item = usize> {
        (0..self.first).chain(self.activations.iter().map(|it| it.index))
    }
}
