//! Goes back from the middle of a statement, as at a crash, to where unoptimized code can take over.

use rustc_hash::FxHashSet;

use crate::Result;
use crate::error::fail;
use crate::process::{Event, Moment, Phase, Process};

/// How many instructions are looked back at first. Each further look is longer.
const FIRST_LOOK: u64 = 256;

impl Process {
    /// Goes to the latest earlier moment at which the innermost optimized activation of the program's
    /// own began a statement, or had a call return.
    pub(super) fn restart_statement(&mut self) -> Result<()> {
        let (program, now) = (std::sync::Arc::clone(&self.program), self.moment());
        let mut activations = (0..).map_while(|index| self.activation(index));
        let own = activations
            .find_map(|it| Some((it.function.filter(|id| program.is_replaced(id.unit))?, it.base)));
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
