//! The settings that the optimizer and the back end share.

use crate::standard_pass_name;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// `-O0`: every variable stays in memory and every statement in its place.
    #[default]
    None,
    /// `-O2`
    Speed,
    /// `-Os`
    Size,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub level: Level,
    /// Write debug information. It never changes the code.
    pub debug: bool,
    /// Run the verifier after every pass.
    pub verify: bool,
    /// The passes to skip. Here and below, a pass may have its standard or its stable name.
    pub disabled: Vec<String>,
    /// The names of the passes after which the code is printed to standard error, or `all`; also
    /// [`Options::TIME_REPORT`].
    pub dumps: Vec<String>,
    /// No more than this many optional transformations are made: first the optimizer's, then the
    /// back end's, and then one for each piece of code that `-Os` shares.
    pub limit: Option<u64>,
    /// Each function gets a section of its own, which the linker can leave out.
    pub function_sections: bool,
    /// The same for each variable and constant.
    pub data_sections: bool,
    /// To test `doc-isolate`: the pass of the optimizer whose constants come out wrong.
    pub planted_fault: Option<String>,
}

impl Options {
    /// Among the `dumps`, asks for the time that each pass takes.
    pub const TIME_REPORT: &str = "time-report";

    pub fn reports_time(&self) -> bool {
        self.dumps.iter().any(|name| name == Self::TIME_REPORT)
    }

    /// Whether the optional pass of this name runs.
    pub fn enables(&self, pass: &str) -> bool {
        self.level != Level::None && !self.disabled.iter().any(|name| is_same_pass(name, pass))
    }

    pub fn dumps_after(&self, pass: &str) -> bool {
        self.dumps.iter().any(|name| is_same_pass(name, pass) || name == "all")
    }
}

pub(crate) fn is_same_pass(one: &str, other: &str) -> bool {
    standard_pass_name(one) == standard_pass_name(other)
}
