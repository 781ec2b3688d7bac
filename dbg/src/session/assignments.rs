//! Finds the latest assignments to a variable, in the recorded history.

use doc_rangefmt::{Piece, StatementKind};

use super::unwritten::Writes;
use super::{Motion, Progress, Reason, Session};
use crate::c::{self, Format, Place, Value};
use crate::error::fail;
use crate::process::{Bookmark, Moment, Phase};
use crate::{Error, Result, SourceLine};

/// Its line, if that is known, and the value that it gave.
type Assignment = (Option<SourceLine>, String);

/// The latest assignments to something, the last first.
pub(crate) struct Assignments {
    pub latest: Vec<Assignment>,
    /// Whether an assignment that left the value as it was would be among them. It is so for a
    /// variable that the optimizer took out of memory; anything else is followed by its changes.
    pub is_complete: bool,
    /// How far back they were looked for, if there are fewer than were wanted.
    pub horizon: Horizon,
    /// Whether it is a local variable, or a part of one, that has no value now.
    pub is_indeterminate: bool,
    /// Whether it is a local that has not changed, and of which it is not known if it has a value.
    pub may_be_indeterminate: bool,
}

/// Where a search through history ended.
#[derive(PartialEq, Eq)]
pub(crate) enum Horizon {
    /// It found as much as was wanted.
    Unreached,
    ProgramStart,
    /// At the oldest recorded moment, before which the program had already run.
    Recording,
    /// At the call of this function, which has variables that the expression names.
    Call(String),
    /// At the start of the block of those variables.
    Block,
    /// At the declaration of the variable.
    Declaration,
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
        let shown = self.evaluate(level, expression, "")?;
        let is_unset = shown.value.is_none() && matches!(shown.why, Some(Error::Unset(_)));
        let since_declaration = |latest, is_indeterminate| Assignments {
            latest,
            is_complete: true,
            horizon: Horizon::Declaration,
            is_indeterminate,
            may_be_indeterminate: false,
        };
        let mut found = match self.logged_assignments(level, expression) {
            Ok(Some(latest)) => since_declaration(latest, is_unset),
            Ok(None) | Err(Error::Unset(_)) if is_unset => since_declaration(Vec::new(), true),
            Err(error) => return Err(error),
            Ok(None) => match self.writes_since_declaration(level, expression)? {
                Writes::None => since_declaration(Vec::new(), true),
                writes => {
                    let (mut latest, horizon) = self.changes(level, expression, count)?;
                    // A first assignment can leave the bytes as they happened to be.
                    if let (Writes::LastAt(clock), true) = (&writes, latest.is_empty()) {
                        latest.push((self.line_at(*clock), shown.text().to_owned()));
                    }
                    let may_be_indeterminate =
                        latest.is_empty() && matches!(writes, Writes::Doubtful);
                    Assignments {
                        latest,
                        is_complete: false,
                        horizon,
                        is_indeterminate: false,
                        may_be_indeterminate,
                    }
                }
            },
        };
        found.latest.truncate(count);
        Ok(found)
    }

    /// The line of the program's own that was running at a recorded clock.
    fn line_at(&mut self, clock: u64) -> Option<SourceLine> {
        let now = self.process.bookmark();
        let has_arrived = self.process.seek(Moment { clock, phase: Phase::Running }).is_ok();
        let mut sites =
            (0..).map_while(|level| self.process.frame(level)).filter_map(|it| it.site());
        let site = sites.find(|&site| self.program.is_own_statement(site)).filter(|_| has_arrived);
        self.return_to(now);
        site.map(|(id, statement)| self.program.line_of(id, statement))
    }

    /// An interrupt ends a search, never the way back.
    fn return_to(&mut self, bookmark: Bookmark) {
        while self.process.return_to(bookmark).is_err()
            && self.process.history().contains(&bookmark.recorded_clock())
        {}
    }

    /// The assignments that a replay logs. `None` unless the expression is part of a variable that
    /// has actions.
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
    fn changes(
        &mut self,
        level: usize,
        expression: &str,
        count: usize,
    ) -> Result<(Vec<Assignment>, Horizon)> {
        self.process.recording("finding earlier assignments")?;
        let (now, selected) = (self.process.bookmark(), self.selected);
        let kept = (
            std::mem::take(&mut self.breakpoints),
            std::mem::take(&mut self.carryover),
            std::mem::take(&mut self.displays),
        );
        let changes = self.watch_backwards(level, expression, count);
        (self.breakpoints, self.carryover, self.displays) = kept;
        (self.selected, self.activity) = (selected, None);
        self.return_to(now);
        changes
    }

    /// Collects up to `count` changes by running backwards with a watchpoint, and tells where that
    /// ended.
    fn watch_backwards(
        &mut self,
        level: usize,
        expression: &str,
        count: usize,
    ) -> Result<(Vec<Assignment>, Horizon)> {
        let number = self.add_watch(level, expression)?.number;
        self.breakpoints.watches.iter_mut().for_each(|watch| watch.ends_with_block = true);
        let mut changes = Vec::new();
        while changes.len() < count {
            self.resume_backwards(Motion::Continue, 1)?;
            let report = loop {
                if let Progress::Done(report) = self.poll()? {
                    break report;
                }
            };
            // Backwards, the old value is the one that the statement gave.
            changes.extend(report.changes.into_iter().map(|change| (change.by, change.old)));
            let horizon = match (report.reason, report.frame) {
                (Reason::Interrupt, _) => fail!("the search was interrupted"),
                (Reason::Start, _) if *self.process.history().start() == 0 => Horizon::ProgramStart,
                (Reason::Start, _) | (_, None) => Horizon::Recording,
                (_, Some(frame)) if self.breakpoints.get(number).is_none() => {
                    let site = self.process.frame(0).and_then(|frame| frame.site());
                    let is_entry =
                        site.is_some_and(|it| self.program.kind_of(it) == StatementKind::Entry);
                    if is_entry { Horizon::Call(frame.function) } else { Horizon::Block }
                }
                _ => continue,
            };
            return Ok((changes, horizon));
        }
        Ok((changes, Horizon::Unreached))
    }
}
