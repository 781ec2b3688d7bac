//! The shares of stops, backtraces and values that an audit found right.

use std::collections::BTreeMap;
use std::fmt;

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
    pub(super) fn write_shares(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "stops kept       {}", self.stops)?;
        writeln!(f, "backtraces kept  {}", self.backtraces)?;
        writeln!(f, "values right     {}", self.values)
    }
}

/// Two sentences about a program whose unoptimized runs went different ways after `place`.
pub(super) fn describe_dependence(place: &str) -> String {
    format!(
        "After {place}, the program's course depends on an unset value, an address or the world outside.\n\
         From there on, only its output and its end were compared."
    )
}

/// Rounded down, so that 100% means all.
impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(hundredths) = (self.good * 10_000).checked_div(self.all) else {
            return write!(f, "0 of 0 (nothing was compared)");
        };
        write!(f, "{} of {} ({}.{:02}%)", self.good, self.all, hundredths / 100, hundredths % 100)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.write_shares(f)?;
        if let Some(place) = &self.dependence {
            writeln!(f, "{}", describe_dependence(place))?;
        }
        writeln!(f, "{}", self.difference.as_deref().unwrap_or("No difference."))
    }
}
