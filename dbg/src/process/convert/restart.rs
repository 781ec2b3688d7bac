//! Goes back from the middle of a statement, as at a crash, to where unoptimized code can take over.

use std::sync::Arc;

use doc_rangefmt::FunctionId;
use rustc_hash::FxHashSet;

use crate::Result;
use crate::error::fail;
use crate::process::{Event, Moment, Phase, Process};

/// How many instructions are looked back at first. Each further look is longer.
const FIRST_LOOK: u64 = 256;

impl Process {
    /// At a crash in the program's own unoptimized code, goes back so that a change can prevent it.
    /// The faulting instruction has already read what it needs. Without history, it stays.
    pub(crate) fn restart_crashed_statement(&mut self) -> Result<()> {
        let program = Arc::clone(&self.program);
        let is_own =
            |id: FunctionId| !program.index(id).is_library && !program.names[id.unit].is_optimized;
        if self.crash().is_some()
            && self.activation(0).and_then(|it| it.function).is_some_and(is_own)
        {
            let start = self.bookmark();
            match self.restart_statement() {
                Ok(()) => self.note_restart(),
                Err(_) if self.moment() != start.moment => self.return_to(start)?,
                Err(_) => {}
            }
        }
        Ok(())
    }

    pub(super) fn note_restart(&mut self) {
        let site = self.frame(0).and_then(|frame| frame.site());
        let line = site.map_or("it".into(), |site| self.line_name(site));
        self.notes.push(format!(
            "The program was within a statement, so it goes back to carry out {line} again."
        ));
    }

    /// Converts the program before a detour began, and runs it as written to the stop that the detour
    /// had come to. So all stops on the way stay in the history. With `to_crash`, it goes on to the
    /// crash that it stood at.
    pub(super) fn leave_detour(&mut self, to_crash: bool) -> Result<()> {
        let (now, is_at_crash) = (self.bookmark(), self.crash().is_some());
        let is_at_statement = matches!(now.moment.phase, Phase::At(_))
            && self
                .frame(0)
                .and_then(|it| it.site())
                .is_some_and(|it| self.program.is_own_statement(it));
        if !is_at_crash && !is_at_statement {
            fail!("the machine has already faulted; `step` to the next statement first");
        }
        self.seek(Moment { clock: now.recorded_clock(), phase: Phase::Running })?;
        let observed = self.observed.clone();
        let outcome = self.restart_statement().and_then(|()| {
            let start = self.moment();
            let count = self.pass_statements(usize::MAX, now.moment);
            self.seek(start)?;
            self.convert_here()?;
            self.pass_statements(count, Moment { clock: u64::MAX, phase: Phase::Running });
            Ok(())
        });
        self.observe(observed);
        outcome?;
        if is_at_crash && to_crash {
            while matches!(
                self.advance(u64::MAX),
                Event::Arrived | Event::Stop(_) | Event::Instruction
            ) {}
        } else if is_at_crash {
            self.note_restart();
        }
        Ok(())
    }

    /// Runs on through at most `most` statements of the program's own, up to and with the moment
    /// `end`, and counts them.
    fn pass_statements(&mut self, most: usize, end: Moment) -> usize {
        let program = Arc::clone(&self.program);
        self.observe(
            program.tables.functions().filter(|&id| !program.index(id).is_library).collect(),
        );
        let mut count = 0;
        while count < most && self.moment() < end {
            match self.advance(end.clock) {
                Event::Stop(site) => {
                    count += usize::from(program.is_own_statement(site) && self.moment() <= end)
                }
                Event::Arrived | Event::Instruction => {}
                _ => break,
            }
        }
        count
    }

    /// Goes to the latest earlier moment at which the innermost activation of the program's own began
    /// a statement, or had a call return.
    pub(super) fn restart_statement(&mut self) -> Result<()> {
        let (program, now) = (Arc::clone(&self.program), self.moment());
        let mut activations = (0..).map_while(|index| self.activation(index));
        let own = activations.find_map(|it| {
            Some((it.function.filter(|&id| !program.index(id).is_library)?, it.base))
        });
        let (function, base) = own.ok_or("the program is within a statement")?;
        // Before a change, the run would lose it.
        let changed = self.changes.iter().copied().filter(|&clock| clock <= now.clock);
        let oldest = changed.fold(*self.history().start(), u64::max);

        let (observed, undecided) = (self.observed.clone(), std::mem::take(&mut self.undecided));
        self.observe(FxHashSet::from_iter([function]));
        let mut look = FIRST_LOOK;
        let found = loop {
            let clock = now.clock.saturating_sub(look).max(oldest);
            match self.last_point(Moment { clock, phase: Phase::Arrived }, now, base) {
                Ok(None) if clock > oldest => look *= 4,
                found => break found,
            }
        };
        self.observe(observed);
        self.undecided = undecided;
        let Some(moment) = found? else {
            fail!(
                "the program is within a statement, whose start cannot be gone back to; `next` first"
            )
        };
        self.seek(moment)
    }

    /// The last such moment in `start..end`, of the activation with this frame base.
    fn last_point(&mut self, start: Moment, end: Moment, base: u32) -> Result<Option<Moment>> {
        self.seek(start)?;
        let mut last = None;
        while self.moment() < end {
            let is_point = match self.advance(end.clock) {
                Event::Stop(_) => true,
                Event::Arrived => self.returned_call().is_some(),
                Event::Instruction | Event::Fault(_) => false,
                _ if std::mem::take(&mut self.was_interrupted) => {
                    fail!("the change was interrupted")
                }
                _ => break,
            };
            if is_point
                && self.moment() < end
                && self.activation(0).is_some_and(|it| it.base == base)
            {
                last = Some(self.moment());
            }
        }
        Ok(last)
    }
}
