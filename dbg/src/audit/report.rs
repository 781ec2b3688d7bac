//! What an audit found.

use std::collections::BTreeMap;
use std::fmt;

use super::run::Ending;
use crate::printable_lines;

/// What an audit found, up to the first difference.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// The source program's stops, and those that the optimized one makes.
    pub stops: Share,
    /// The backtraces, and those that have every frame.
    pub backtraces: Share,
    /// The values that the source program defines, and those that are shown and right.
    pub values: Share,
    /// How often a value was not shown, by line and reason.
    pub unavailable: BTreeMap<String, u64>,
    /// The statement after which the two unoptimized runs went different ways, if they did.
    pub dependence: Option<String>,
    /// A sentence about the first difference.
    pub difference: Option<String>,
}

/// A part of a whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct Share {
    /// The part.
    pub good: u64,
    /// The whole.
    pub all: u64,
}

impl Share {
    pub(super) fn count(&mut self, is_good: bool) {
        self.good += u64::from(is_good);
        self.all += 1;
    }
}

impl Report {
    pub(super) fn count_unavailable(&mut self, reason: String) {
        self.values.count(false);
        *self.unavailable.entry(reason).or_default() += 1;
    }
}

/// A sentence about how two runs differ in their end or their output.
pub(super) fn compare_endings(expected: &Ending, found: &Ending) -> Option<String> {
    if expected.fate != found.fate {
        return Some(format!(
            "At -O0 the program {}, but optimized it {}.",
            expected.fate, found.fate
        ));
    }
    let lines = |ending: &Ending| {
        printable_lines(&ending.output).split_inclusive('\n').map(str::to_owned).collect::<Vec<_>>()
    };
    let (expected, found) = (lines(expected), lines(found));
    let index =
        (0..expected.len().max(found.len())).find(|&it| expected.get(it) != found.get(it))?;
    let [expected, found] = [expected, found]
        .map(|it| it.get(index).map_or("missing".into(), |line| format!("{line:?}")));
    Some(format!(
        "Line {} of the output is {expected} at -O0, but {found} when optimized.",
        index + 1
    ))
}

/// Rounded down, so that 100% means all.
impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let hundredths = (self.good * 10_000).checked_div(self.all).unwrap_or(10_000);
        write!(f, "{} of {} ({}.{:02}%)", self.good, self.all, hundredths / 100, hundredths % 100)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "stops kept       {}", self.stops)?;
        writeln!(f, "backtraces kept  {}", self.backtraces)?;
        writeln!(f, "values right     {}", self.values)?;
        if let Some(place) = &self.dependence {
            writeln!(
                f,
                "After {place}, the program's course depends on an unset value, an address or the world outside."
            )?;
            writeln!(f, "From there on, only its output and its end were compared.")?;
        }
        writeln!(f, "{}", self.difference.as_deref().unwrap_or("No difference."))
    }
}
