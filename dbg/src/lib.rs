//! A debugger for optimized C that never shows a wrong value.
//!
//! A [`Session`] is the engine: it runs one [`Program`] and answers in data. A [`Console`] reads
//! gdb-style commands into it, and each [`Reply`] can be rendered as text or JSON. The fronts add
//! only input and output.
//!
//! ```no_run
//! use doc_dbg::{Launch, Motion, Program, Progress, Session};
//!
//! let mut session = Session::new(Program::load("a.out".as_ref())?, Launch::default())?;
//! session.add_breakpoint("sort.c:17", None)?;
//! session.start()?;
//! session.resume(Motion::Continue, 1)?;
//! while !matches!(session.poll()?, Progress::Done(_)) {}
//! let j = session.evaluate(0, "j", "")?;
//! println!("{:?}, recovered by {:?}", j.value, j.origin.how);
//! # Ok::<(), doc_dbg::Error>(())
//! ```
//!
//! This crate knows nothing of the compiler's internals.

#![forbid(unsafe_code)]

pub mod audit;
mod c;
mod command;
pub mod dap;
mod error;
pub mod front;
mod gauge;
mod process;
mod program;
mod session;
mod target;
mod terms;
pub mod tui;

pub use c::{How, Moved, Origin};
pub use command::{Console, Diagnostic, FrameReply, Poll, Reply, reference};
pub use error::{Error, Result};
pub use program::{FileIndex, Program, SourceFile, SourceLine};
pub use session::{
    Breakpoint, BreakpointKind, Change, Display, FrameInfo, InstructionInfo, Launch, Motion,
    Progress, Reason, Redirection, Session, Settings, Shown, SourceText, StopReport, Streams,
};

/// Text in which control characters are spelled out, so that it is safe to send to a terminal.
pub fn printable(text: &str) -> String {
    doc_cc::reader::printable(text.as_bytes())
}

/// As [`printable`], but line ends are kept.
pub fn printable_lines(text: &[u8]) -> String {
    let lines = text.split(|&byte| byte == b'\n').map(doc_cc::reader::printable);
    lines.collect::<Vec<_>>().join("\n")
}

/// `a, b and c`, with `last_word` for `and`. Of a long list, only the first few are named.
fn enumerate(items: &[String], last_word: &str) -> String {
    const MOST_NAMED: usize = 6;
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [first @ .., last] if first.len() <= MOST_NAMED => {
            format!("{} {last_word} {last}", first.join(", "))
        }
        _ => format!(
            "{} {last_word} {} more",
            items[..MOST_NAMED].join(", "),
            items.len() - MOST_NAMED
        ),
    }
}
