//! The user's changes that take one tick of history: moving onto other code, and calls.
//!
//! The program is at one stop before and after such a change, and a replay must make that stop once:
//!
//! ```text
//! clock c      stop  stop  (stop)  (stop)     those from the user's on are never made
//! clock c + 1       (stop)  stop    stop      nor are those before it
//! ```
//!
//! After `return` and `jump` the program is elsewhere, so the user's own stop is made at `c`.

use doc_emulator::Machine;
use doc_rangefmt::{FunctionId, StatementKind};

use super::{Moment, Phase, Process};
use crate::Result;
use crate::program::{Program, Segment};
use crate::target::Target;

#[derive(Clone, Copy)]
pub(crate) struct Amendment {
    /// The clock of the state before it.
    clock: u64,
    /// The first phase that it takes the place of, and the one that it led to.
    replaced: Phase,
    after: Phase,
    /// The frame base of the innermost activation.
    base: Option<u32>,
    /// Whether the program runs as written from it on.
    is_conversion: bool,
}

impl Process {
    /// Makes a change as one tick, or if it fails, not at all. It gives the phase that it leads to.
    /// The memory that has been added to the program is there for it.
    pub(crate) fn amend<T>(
        &mut self,
        is_conversion: bool,
        change: impl FnOnce(&mut Machine) -> Result<(T, Phase)>,
    ) -> Result<T> {
        self.check_changeable()?;
        let (program, Moment { clock, phase: before }) =
            (std::sync::Arc::clone(&self.program), self.moment());
        let base = self.activation(0).map(|it| it.base);
        let has_additions = is_conversion || self.is_as_written();
        let (result, after) = self.recording("this change")?.amend(|machine| {
            if has_additions {
                install(&program, machine, is_conversion)?;
            }
            change(machine)
        })?;
        self.forget_future(clock);
        self.amendments.push(Amendment { clock, replaced: before, after, base, is_conversion });
        self.note_change();
        self.paths.forget_notes();
        self.set_phase(after);
        Ok(result)
    }

    /// Notes that the latest change has taken the program away from the stop that it was made at.
    pub(super) fn note_change_of_flow(&mut self) {
        if let Some(Amendment { replaced: Phase::At(view), .. }) = self.amendments.last_mut() {
            *view += 1;
        }
    }

    /// Makes a write that the running code is safe with. Statements without code share a clock with
    /// the next one, and must not see the write, so after such a statement it takes a tick.
    pub(crate) fn write_in_place(
        &mut self,
        write: impl FnOnce(&mut dyn Target) -> Result<()>,
    ) -> Result<()> {
        if self.target.recording().is_some() && self.follows_statement_at_same_clock() {
            let (phase, signal) = (self.phase, self.sent_signal());
            return self.amend(false, |machine| {
                write(machine)?;
                signal.into_iter().for_each(|signal| machine.send_signal(signal));
                Ok(((), phase))
            });
        }
        self.check_changeable()?;
        write(&mut *self.target)?;
        self.note_change();
        Ok(())
    }

    fn follows_statement_at_same_clock(&mut self) -> bool {
        let Phase::At(view) = self.phase else { return false };
        let Ok(point) = self.code_point(self.target.pc(), self.arriving()) else { return false };
        let (id, offset) = (point.at.function, point.at.offset);
        self.program.tables.function(id).stops_at(offset).iter().any(|stop| {
            stop.position.view < view
                && self.program.kind_of((id, stop.statement)) != StatementKind::Entry
                && !self.is_superseded(id, stop.position.view)
        })
    }

    /// The moment that the next recorded change leads to, if the present is before one.
    pub(crate) fn next_amendment(&self) -> Option<Moment> {
        let next = self.amendments.iter().find(|it| it.clock >= self.target.clock())?;
        Some(Moment { clock: next.clock + 1, phase: next.after })
    }

    /// The signal that the program is about to get, unless it is a fault, which comes again by itself.
    pub(crate) fn sent_signal(&self) -> Option<doc_emulator::Signal> {
        self.target.reported_signal().filter(|_| self.crash().is_none())
    }

    /// Whether the optimized code has given way to the program as written.
    pub(crate) fn is_as_written(&self) -> bool {
        self.amendments.iter().any(|it| it.is_conversion && it.clock < self.target.clock())
    }

    /// Whether a function has given way to its twin. A call through a pointer still passes its start.
    pub(super) fn is_retired(&self, id: FunctionId) -> bool {
        self.is_as_written() && self.program.is_replaced(id.unit)
    }

    /// Whether a change has taken the place of a stop at the present address.
    pub(super) fn is_superseded(&self, id: FunctionId, view: u32) -> bool {
        let (now, phase) = (self.target.clock(), Phase::At(view));
        let supersedes = |it: &Amendment| {
            it.clock == now && it.replaced <= phase || it.clock + 1 == now && phase < it.after
        };
        self.amendments.iter().any(supersedes) || self.is_retired(id)
    }

    /// Whether a change was made at these clocks while the activation with this base was running. A
    /// replay would carry out the actions at that address twice.
    pub(super) fn was_amended_in(&self, base: u32, clocks: std::ops::Range<u64>) -> bool {
        self.amendments.iter().any(|it| it.base == Some(base) && clocks.contains(&it.clock))
    }

    pub(super) fn forget_amendments_from(&mut self, clock: u64) {
        self.amendments.retain(|it| it.clock < clock);
    }
}

/// Gives a machine the added code that serves the whole program, and the variables that the linker
/// left out, as far as it lacks them. With `redirects`, optimized functions give way to their twins.
pub(crate) fn install(program: &Program, machine: &mut Machine, redirects: bool) -> Result<()> {
    let shared = program.added_segments().iter().filter(|segment| !segment.is_for_frames);
    shared.chain(&program.unused_segment()).try_for_each(|segment| load(machine, segment))?;
    if redirects {
        program.redirections().into_iter().for_each(|(from, to)| machine.redirect(from, to));
    }
    Ok(())
}

/// Maps and fills a segment, unless the machine has it.
pub(super) fn load(machine: &mut Machine, segment: &Segment) -> Result<()> {
    if machine.read_memory(segment.addresses.start, &mut [0]).is_ok() {
        return Ok(());
    }
    let mapped = machine.map(segment.addresses.clone(), segment.is_code);
    let filled =
        mapped.and_then(|()| machine.write_memory(segment.addresses.start, &segment.bytes));
    filled.map_err(|_| "`ulimit -v` leaves no address space for that".into())
}
