//! What a command answers, as data. `text.rs` and `json.rs` render it.

use crate::{Breakpoint, FrameInfo, Shown, StopReport};

/// The answer to one command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// It is done, and there is nothing to say.
    Nothing,
    /// Lines that are meant for people.
    Text(String),
    /// A breakpoint was set.
    Breakpoint(Breakpoint),
    /// All breakpoints.
    Breakpoints(Vec<Breakpoint>),
    /// The program ran and stopped.
    Stop {
        /// Why and where.
        report: Box<StopReport>,
        /// Whether the breakpoint's commands ask not to show the stop.
        is_silent: bool,
    },
    /// The value of an expression.
    Value {
        /// The value.
        shown: Shown,
        /// Sentences about the calls in the expression.
        notes: Vec<String>,
    },
    /// Locals or parameters.
    Variables(Vec<Shown>),
    /// The expressions of `display`, with their numbers.
    Displays(Vec<(u32, Shown)>),
    /// The selected frame.
    Frame(FrameReply),
    /// A backtrace.
    Frames {
        /// Innermost first.
        frames: Vec<FrameReply>,
        /// How many outer frames were not asked for.
        omitted: usize,
        /// Why the frames end early.
        damage: Option<String>,
    },
    /// Registers by name. One that is lost has no value.
    Registers(Vec<(String, Option<u32>)>),
}

/// A frame with its variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameReply {
    /// The frame.
    pub info: FrameInfo,
    /// Its parameters.
    pub arguments: Vec<Shown>,
    /// Its locals, if they were asked for.
    pub locals: Vec<Shown>,
}
