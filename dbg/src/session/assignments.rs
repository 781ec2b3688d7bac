//! Finds the latest assignments to a variable, in the recorded history.

use doc_rangefmt::Piece;

use super::{Motion, Progress, Reason, Session};
use crate::c::{self, Format, Place, Value};
use crate::error::fail;
use crate::{Result, SourceLine};

/// Its line, if that is known, and the value that it gave.
type Assignment = (Option<SourceLine>, String);

/// The latest assignments to something, the last first.
pub(crate) struct Assignments {
    pub latest: Vec<Assignment>,
    /// Whether an assignment that left the value as it was would be among them. It is so for a
    /// variable that the optimizer took out of memory; anything else is followed by its changes.
    pub is_complete: bool,
}

impl Session {
    /// At most `count` of them. This replays as far back as it must, and can be interrupted.
    pub(crate) fn assignments(
        &mut self,
        level: usize,
        expression: &str,
        count: usize,
    ) -> Result<Assignments> {
        self.frame_at(level)?;
        if !self.settings.history {
            fail!("assignments are found by replay; `set history on` allows that");
        }
        let mut found = match self.logged_assignments(level, expression)? {
            Some(latest) => Assignments { latest, is_complete: true },
            None => {
                Assignments { latest: self.changes(level, expression, count)?, is_complete: false }
            }
        };
        found.latest.truncate(count);
        Ok(found)
    }

    fn logged_assignments(
        &mut self,
        level: usize,
        expression: &str,
    ) -> Result<Option<Vec<Assignment>>> {
        let mut view = self.view(level);
        let parsed = c::parse(expression, &view)?;
        let Value { ty, place: Place::Variable(variable, offset), field: None, .. } =
            view.evaluator().evaluate(&parsed)?
        else {
            return Ok(None);
        };
        let (Some(activation), Some(function), Some(size)) =
            (view.activation, view.function, ty.size())
        else {
            return Ok(None);
        };
        let Some(log) =
            view.process.replayed_assignments(activation, Piece { variable, offset, size })
        else {
            return Ok(None);
        };
        let shown = log.into_iter().map(|(statement, bytes)| {
            let value = view.show(
                expression,
                Ok(Value::new(ty.clone(), Place::Temporary(bytes))),
                Format::default(),
            );
            (
                statement.map(|statement| view.process.program.line_of(function, statement)),
                value.text().to_owned(),
            )
        });
        Ok(Some(shown.collect()))
    }

    /// Runs backwards with a watchpoint and none of the user's breakpoints, and then comes back.
    fn changes(&mut self, level: usize, expression: &str, count: usize) -> Result<Vec<Assignment>> {
        let (now, selected) = (self.process.moment(), self.selected);
        let kept = (
            std::mem::take(&mut self.breakpoints),
            std::mem::take(&mut self.trail),
            std::mem::take(&mut self.displays),
        );
        let changes = self.watch_backwards(level, expression, count);
        (self.breakpoints, self.trail, self.displays) = kept;
        (self.selected, self.activity) = (selected, None);
        // An interrupt ends the search, never the way back.
        while self.process.seek(now).is_err() && self.process.history().contains(&now.clock) {}
        changes
    }

    fn watch_backwards(
        &mut self,
        level: usize,
        expression: &str,
        count: usize,
    ) -> Result<Vec<Assignment>> {
        self.add_watch(level, expression)?;
        let mut changes = Vec::new();
        while changes.len() < count {
            self.resume_backwards(Motion::Continue, 1)?;
            let report = loop {
                if let Progress::Done(report) = self.poll()? {
                    break report;
                }
            };
            match report.changes.into_iter().next() {
                // Backwards, the old value is the one that the statement gave.
                Some(change) => changes.push((change.by, change.old)),
                None if report.reason == Reason::Interrupt => fail!("the search was interrupted"),
                None => break,
            }
        }
        Ok(changes)
    }
}
