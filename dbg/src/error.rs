//! Why a command or an expression has no result.

use std::fmt;

/// The result of anything that the user asks for.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A sentence for the user, without a capital or a full stop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The request is wrong, or cannot be met.
    Failed(String),
    /// The request is fine, but the debugger cannot tell the source program's value.
    Unavailable(String),
    /// The request is fine, but the source program has no value there yet.
    Unset(String),
}

/// Returns an [`Error::Failed`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::Error::Failed(format!($($message)*))) };
}
pub(crate) use fail;

/// `; did you mean ...?` with the closest of `candidates`, or nothing if none is close.
pub(crate) fn suggestion<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let tolerated = ((typed.len() + 1) / 3).clamp(1, 3);
    let near = candidates.into_iter().filter(|it| it.len().abs_diff(typed.len()) <= tolerated);
    let closest = near.map(|name| (strsim::osa_distance(typed, name), name)).min();
    match closest {
        Some((distance, name)) if distance <= tolerated && distance < typed.len() => {
            format!("; did you mean `{name}`?")
        }
        _ => String::new(),
    }
}

impl Error {
    /// What is shown in place of a part of a value that could not be read for this reason.
    pub fn placeholder(&self) -> &'static str {
        match self {
            Error::Failed(_) => "<unreadable>",
            Error::Unavailable(_) => "<unavailable>",
            Error::Unset(_) => "<unset>",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Error::Failed(message) | Error::Unavailable(message) | Error::Unset(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Error::Failed(message)
    }
}

impl From<&str> for Error {
    fn from(message: &str) -> Self {
        Error::Failed(message.into())
    }
}
