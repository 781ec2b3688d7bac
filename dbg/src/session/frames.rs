//! Describes the frames on the stack, and lists their variables.

use std::sync::Arc;

use doc_rangefmt::{FunctionId, Position, StatementKind, VariableKind};

use super::{Session, Shown};
use crate::c::Format;
use crate::process::Frame;
use crate::program::SourceLine;
use crate::{Result, enumerate, printable};

pub(super) const UNKNOWN_PATH: &str =
    "this frame is in shared code, and the path into it left no trace";

/// One call of a source function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameInfo {
    /// 0 for the innermost.
    pub level: usize,
    /// `??` if the address is in none, and `<signal handler called>` between a handler and the
    /// function that its signal interrupted. For a trap that is `<trap 0x16 (interrupt 6)>`, or `<trap>`.
    pub function: String,
    /// `None` for code without debug information.
    pub line: Option<SourceLine>,
    /// Where the statement starts in its line, from 1.
    pub column: u32,
    /// Whether another statement starts on the same line.
    pub shares_line: bool,
    /// The instruction that is about to run, or the call that is waited for.
    pub address: u32,
    /// Whether the machine is somewhere within the statement, as after `stepi` or a signal.
    pub is_mid_statement: bool,
    /// Whether the optimizer left no instruction of the statement.
    pub eliminated: bool,
    /// Whether the function was inlined into its caller.
    pub inlined: bool,
    /// In shared code whose path is not known: the functions and lines that it could be at. There
    /// is then no `line`, and `function` names them all.
    pub candidates: Vec<(String, SourceLine)>,
}

impl Session {
    /// How many frames the stack has. This unwinds all of it.
    pub fn frame_count(&mut self) -> usize {
        if self.is_live() { self.process.frames().len() } else { 0 }
    }

    /// Why the outermost frame is not `main`'s, if the stack is damaged.
    pub fn stack_damage(&mut self) -> Option<String> {
        let damage = self.is_live().then(|| self.process.stack_damage().map(str::to_owned))??;
        let hidden = "the server hides the callers' registers";
        Some(if self.process.target.hides_callers() { hidden.into() } else { damage })
    }

    /// Describes the frame at a level.
    pub fn frame(&mut self, level: usize) -> Result<FrameInfo> {
        let frame = self.frame_at(level)?;
        self.describe(level, frame)
    }

    /// The line at which the selected frame is; before the program runs, that of `main`.
    pub fn default_line(&mut self) -> Result<SourceLine> {
        let program = Arc::clone(&self.program);
        let mut frames = (self.selected..).map_while(|level| self.frame(level).ok());
        let own =
            frames.find_map(|frame| frame.line.filter(|it| !program.files[it.file].is_library));
        own.or_else(|| program.main_line()).ok_or_else(|| {
            format!("{} has no debug information; compile it with -g", program.path.display())
                .into()
        })
    }

    /// A frame as the fronts show it. In shared code whose path is unknown, it names each function
    /// that it may be.
    pub(super) fn describe(&mut self, level: usize, frame: Frame) -> Result<FrameInfo> {
        let activation = self.process.activation(frame.activation).ok_or("the frame has ended")?;
        let program = &self.program;
        let mut info = FrameInfo {
            level,
            function: program.symbol_at(activation.pc).map_or("??".into(), |it| it.name.clone()),
            line: None,
            column: 0,
            shares_line: false,
            address: activation.pc,
            is_mid_statement: level == 0 && activation.position.view == Position::RUNNING,
            eliminated: false,
            inlined: frame.is_inlined(),
            candidates: self.candidates(frame),
        };
        if activation.is_signal() && self.process.is_firmware() {
            let kind = self.process.trap_of(&activation).and_then(|trap| trap.kind);
            let function = kind.map_or("<trap>".into(), |kind| format!("<{kind}>"));
            return Ok(FrameInfo { function, ..info });
        } else if activation.is_signal() {
            return Ok(FrameInfo { function: "<signal handler called>".into(), ..info });
        }
        let Some(id) = frame.function else {
            let mut names: Vec<_> = info.candidates.iter().map(|(name, _)| name.clone()).collect();
            names.dedup();
            info.function = if names.is_empty() { info.function } else { enumerate(&names, "or") };
            return Ok(info);
        };
        let function = program.tables.function(id);
        let (_, routine) = function.routine_of(frame.routine);
        let location =
            frame.statement.map_or(routine.location, |it| function.statements[it].location);
        let line = program.line(id, location);
        let mut on_line = program.statements_on(line).filter(|site| site.0 == program.root(id));
        info.shares_line =
            on_line.any(|(root, it)| {
                program.tables.function(root).statements[it].location.column != location.column
            }) && frame.site().is_some_and(|site| program.kind_of(site) != StatementKind::Entry);
        info.eliminated = frame.site().is_some_and(|site| program.is_eliminated(site));
        Ok(FrameInfo {
            function: printable(&routine.name),
            line: Some(line),
            column: location.column,
            ..info
        })
    }

    fn candidates(&self, frame: Frame) -> Vec<(String, SourceLine)> {
        let program = &self.program;
        let candidates = self.process.candidates(frame.activation).into_iter().map(|it| {
            let function = program.tables.function(it.function);
            let statement = program.current(it).map(|statement| &function.statements[statement]);
            let (_, routine) = function.routine_of(statement.map_or(frame.routine, |it| it.scope));
            let location = statement.map_or(routine.location, |it| it.location);
            (printable(&routine.name), program.line(it.function, location))
        });
        let mut candidates: Vec<_> = candidates.collect();
        candidates.sort_unstable();
        candidates.dedup();
        candidates
    }

    /// The parameters of a frame, in their order.
    pub fn arguments(&mut self, level: usize) -> Result<Vec<Shown>> {
        self.variables(level, VariableKind::Parameter)
    }

    /// The local variables that a frame sees, those of inner blocks first.
    pub fn locals(&mut self, level: usize) -> Result<Vec<Shown>> {
        self.variables(level, VariableKind::Local)
    }

    /// The parameters and then the locals of a frame, each with whether an inner one hides it.
    pub fn frame_variables(&mut self, level: usize) -> Vec<(Shown, bool)> {
        let locals = self.locals(level).unwrap_or_default();
        let arguments = self.arguments(level).unwrap_or_default().into_iter();
        let arguments = arguments.map(|argument| (argument, locals.len()));
        let all = arguments.chain(locals.iter().cloned().zip(0..)).map(|(shown, inner)| {
            let is_hidden = locals[..inner].iter().any(|it| it.name == shown.name);
            (shown, is_hidden)
        });
        all.collect()
    }

    /// The code that a frame runs, or why that is not known.
    pub(crate) fn function_of(&self, frame: Frame) -> Result<FunctionId> {
        frame.function.ok_or_else(|| match self.process.candidates(frame.activation).is_empty() {
            true => "this frame's code has no debug information".into(),
            false => UNKNOWN_PATH.into(),
        })
    }

    fn variables(&mut self, level: usize, kind: VariableKind) -> Result<Vec<Shown>> {
        let (program, frame) = (Arc::clone(&self.program), self.frame_at(level)?);
        let id = self.function_of(frame)?;
        let mut view = self.view(level);
        view.process.keep_replays_brief(true);
        let variables =
            program.visible_variables(id, frame.statement).filter(|(_, it)| it.kind == kind);
        let shown = variables.map(|(variable, details)| {
            let value = view.variable(variable);
            view.show(&printable(&details.name), value, Format::default())
        });
        let shown = shown.collect();
        self.process.keep_replays_brief(false);
        Ok(shown)
    }
}
