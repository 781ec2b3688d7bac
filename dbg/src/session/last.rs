//! `last`: goes back to the statement that last changed an object, past all breakpoints.

use super::report::{Reason, StopReport};
use super::watch::{Trigger, Watch};
use super::{Motion, Session};
use crate::Result;
use crate::process::Moment;

/// The number of its watchpoint, which is none of the user's.
pub(crate) const LAST: u32 = 0;

/// The object that was last gone back for.
pub(super) struct Trail {
    watch: Watch,
    /// Where that led, once it has.
    stop: Option<Moment>,
}

impl Session {
    /// Begins to go back to the last change of the object that `expression` names in the selected
    /// frame. Without one, or with the same one at the stop that it led to, it is the object from before.
    pub(crate) fn resume_to_last_change(&mut self, expression: &str) -> Result<()> {
        if !self.has_started {
            self.require_live()?;
        }
        self.process.recording("going backwards")?;
        let now = Some(self.process.moment());
        let is_same =
            |it: &&Trail| expression.is_empty() || it.watch.text == expression && it.stop == now;
        let watch = match self.trail.as_ref().filter(is_same) {
            Some(trail) => trail.watch.clone(),
            None if expression.is_empty() => return Err("usage: last EXPRESSION".into()),
            None => self.watch_on_object(expression)?,
        };
        self.trail = Some(Trail { watch: watch.clone(), stop: None });
        self.breakpoints.heed_only(watch);
        self.resume_backwards(Motion::Continue, 1).inspect_err(|_| _ = self.breakpoints.heed_all())
    }

    fn watch_on_object(&mut self, expression: &str) -> Result<Watch> {
        let (level, name) =
            self.own_frame_of(self.selected, expression).unwrap_or((self.selected, expression));
        let mut watch = Watch::new(LAST, self.view(level), name, Trigger::Change)?;
        watch.follow_object(self.view(level))?;
        (watch.text, watch.ends_with_block) = (expression.into(), true);
        Ok(watch)
    }

    /// Completes the report of the search for a last change.
    pub(super) fn end_trail(&mut self, report: &mut StopReport) {
        let Some(trail) = &mut self.trail else { return };
        trail.stop = Some(self.process.moment());
        report.breakpoints.clear();
        let name = crate::printable(&trail.watch.text);
        match report.reason {
            Reason::Start => report.notes.push(format!("{name} has not changed since then.")),
            Reason::Watchpoint if report.changes.is_empty() => {
                report
                    .notes
                    .push(format!("{name} does not exist before here, and has not changed since."));
            }
            _ => {}
        }
    }
}
