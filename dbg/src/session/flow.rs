//! The user's changes to where the program goes on: `return`, `jump`, and moving it onto unoptimized code.

use std::sync::Arc;

use doc_rangefmt::{StatementKind, VariableKind};

use super::{FrameInfo, Motion, Session, Shown, View};
use crate::c::{self, Kind, Type};
use crate::error::fail;
use crate::process::{Goal, Returned};
use crate::{Result, printable};

/// No result that is returned in memory is larger.
const LARGEST_RESULT: u32 = 1 << 24;

impl Session {
    /// Whether a change of the user's has moved the program off its optimized code.
    pub fn runs_unoptimized(&self) -> bool {
        self.is_live() && self.process.is_unoptimized_by_change()
    }

    /// Moves the program onto unoptimized code, as a change does that needs it.
    pub fn deoptimize(&mut self) -> Result<()> {
        self.require_live()?;
        if self.process.is_as_written() {
            return Ok(());
        }
        let outcome = self.changing(0, |view| view.convert(0).map(drop));
        outcome.map_err(|why| format!("cannot run the program as written: {why}").into())
    }

    /// Makes the frame at a level return at once, with the value of an expression, and gives its caller.
    pub fn return_from(&mut self, level: usize, value: Option<&str>) -> Result<FrameInfo> {
        let (frame, name) = (self.frame_at(level)?, self.frame(level)?.function);
        if self.process.frame(level + 1).is_none() {
            fail!("the outermost frame has no caller to return to");
        } else if self.process.activation(frame.activation).is_some_and(|it| it.is_signal()) {
            fail!("this frame stands for a signal; `return` from its handler instead");
        }
        let result = frame.function.map(|id| {
            let routine = self.program.tables.function(id).routine_of(frame.routine).1;
            let ty = self.program.type_at(id.unit, routine.ty)?;
            let Kind::Function(signature) = ty.kind() else {
                fail!("the type of {name} is not known")
            };
            Ok(signature.result.clone())
        });
        let result = result.transpose()?;
        let count = self.frame_count();
        let returned = self.changing(level, |view| returned(view, &name, result, value))?;
        // Evaluating the value may have ended frames of the library.
        let level = level.saturating_sub(count.saturating_sub(self.frame_count()));
        self.go_to(&Goal::Caller(level + 1, returned), || format!("cannot return from {name}"))?;
        self.frame(0)
    }

    /// Begins to run from a location in the selected frame's function.
    pub fn jump(&mut self, location: &str) -> Result<()> {
        self.go_to_location(location)?;
        self.resume(Motion::Continue, 1)
    }

    /// Puts the program just before such a location, whose stop is the next that it makes.
    pub(crate) fn go_to_location(&mut self, location: &str) -> Result<()> {
        let (level, program) = (self.selected, Arc::clone(&self.program));
        let (frame, name) = (self.frame_at(level)?, self.frame(level)?.function);
        let (id, mut sites) = (self.function_of(frame)?, self.locate(location)?);
        if sites.address.is_some() {
            fail!(
                "`jump` takes a line or a label: an instruction has no source state to go on with"
            );
        }
        sites.statements = sites.reported.clone();
        program.add_twins(&mut sites);
        let mut own = sites
            .statements
            .into_iter()
            .filter(|&site| site.0 == id && program.routine_of(site).0 == frame.routine);
        let Some((_, statement)) =
            own.find(|&site| program.kind_of(site) == StatementKind::Ordinary)
        else {
            fail!(
                "`{}` is not in {name}; a jump stays within the selected frame's function",
                printable(location)
            );
        };
        let line = program.line_of(id, statement).line;
        let is_new_array = |it: &&doc_rangefmt::Variable| {
            let is_allocated_at =
                |at| it.visible_from <= at && program.is_within((id, at), it.scope);
            it.indirect
                && is_allocated_at(statement)
                && !frame.statement.is_some_and(is_allocated_at)
        };
        if let Some(array) = program.tables.function(id).variables.values().find(is_new_array) {
            fail!(
                "cannot jump to line {line}: {} would not be allocated there",
                printable(&array.name)
            );
        }
        self.go_to(&Goal::Statement(level, statement), || format!("cannot jump to line {line}"))
    }

    /// Puts the frame at a level just before its first statement, with the arguments that it was given.
    pub(crate) fn restart_frame(&mut self, level: usize) -> Result<()> {
        let program = Arc::clone(&self.program);
        let (frame, name) = (self.frame_at(level)?, self.frame(level)?.function);
        let id = self.function_of(frame)?;
        let mut statements = program.tables.function(id).statements.keys();
        let Some(first) = statements.find(|&it| {
            program.kind_of((id, it)) == StatementKind::Ordinary
                && program.routine_of((id, it)).0 == frame.routine
        }) else {
            fail!("{name} has no statement to start from");
        };
        self.go_to(&Goal::Statement(level, first), || format!("cannot restart {name}"))?;
        let visible = program.visible_variables(id, Some(first));
        for (_, parameter) in visible.filter(|it| it.1.kind == VariableKind::Parameter) {
            let name = &parameter.name;
            let is_same = |now: Shown, then: Shown| now.value.is_some() && now.value == then.value;
            let then = self.evaluate(0, &format!("{name}@entry"), "")?;
            if let Some(why) = &then.why {
                self.process.notes.push(format!("{name} stays as it is: {why}."));
            } else if !is_same(self.evaluate(0, name, "")?, then) {
                self.output(0, &format!("{name} = {name}@entry"), "")?;
            }
        }
        Ok(())
    }

    fn go_to(&mut self, goal: &Goal, subject: impl Fn() -> String) -> Result<()> {
        let outcome = self.changing(0, |view| view.process.convert(goal));
        outcome.map_err(|why| format!("{}: {why}", subject()))?;
        (self.selected, self.carryover) = (0, Default::default());
        Ok(())
    }

    /// Does `work` in a view that may change the program, and then follows what that has become.
    pub(crate) fn changing<T>(&mut self, level: usize, work: impl FnOnce(&mut View) -> T) -> T {
        let callers = (self.selected > 0).then(|| self.frame_count().saturating_sub(self.selected));
        let was_recorded_run = self.follows_recording();
        let result = work(&mut View { may_change: true, ..self.view(level) });
        if was_recorded_run && !self.follows_recording() {
            self.process.notes.push(super::recording::LEFT.into());
        }
        if !Arc::ptr_eq(&self.program, &self.process.program) {
            self.program = Arc::clone(&self.process.program);
            self.breakpoints.add_twins(&mut self.process);
            self.selected = callers.map_or(0, |callers| self.frame_count().saturating_sub(callers));
        }
        result
    }
}

/// What the function `name` returns, given its result's type if that is known. Without a value it is zeroes.
fn returned(view: &mut View, name: &str, ty: Option<Type>, text: Option<&str>) -> Result<Returned> {
    let (ty, bytes) = match (text, ty) {
        (Some(_), Some(ty)) if ty.is_void() => fail!("{name} returns no value"),
        (Some(text), ty) => {
            let expression = c::parse(text, view)?;
            c::Context::begin_change(view, None)?;
            let value = view.evaluator().evaluate(&expression)?;
            let ty = ty.unwrap_or_else(|| value.ty.clone());
            let mut value = view.evaluator().cast(&ty, value)?;
            if ty.is_integer() && value.size()? < 4 {
                // The callee extends a narrow result.
                value = view.evaluator().cast(&Type::int(), value)?;
            }
            (ty, view.evaluator().bytes(&value)?.whole()?.to_vec())
        }
        (None, ty) => {
            let ty = ty.unwrap_or_else(Type::void);
            let size = ty.size().filter(|_| !ty.is_void()).unwrap_or(0).min(LARGEST_RESULT);
            view.process
                .notes
                .extend((size > 0).then(|| format!("No value was given, so {name} returns zero.")));
            let size = if ty.is_scalar() { size.next_multiple_of(4) } else { size };
            (ty, vec![0; size as usize])
        }
    };
    super::change::load_targets(view, &bytes)?;
    Ok(match ty.kind() {
        _ if super::call::is_in_memory(&ty) => Returned::InMemory(bytes),
        kind => Returned::in_registers(
            &bytes,
            matches!(kind, Kind::Float { .. } | Kind::Complex { .. })
                && !view.process.program.has_soft_float,
        ),
    })
}
