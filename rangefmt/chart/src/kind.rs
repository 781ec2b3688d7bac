//! The kinds of origin that a value can have, and how each looks wherever it is shown.

use doc_rangefmt::{How, Timing};

/// Where a value comes from, or why there is none. A later kind is less direct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// The tables give a location or a recipe.
    Known(How),
    /// A replay has recovered it. Only a debugger can tell, so no chart has this by itself.
    History,
    /// The machine's copy is ahead of the source.
    Early,
    /// The machine's copy is behind the source.
    Late,
    /// Nothing has been assigned yet.
    Unset,
    /// The machine's state does not tell it.
    Lost,
}

impl Kind {
    /// One word.
    pub fn name(self) -> &'static str {
        self.look().0
    }

    /// The name, for where there is little room.
    pub fn short_name(self) -> &'static str {
        self.look().1
    }

    /// What its bars are drawn with.
    pub fn glyph(self) -> char {
        self.look().2
    }

    /// A mid-tone of the terminal's 256 colours, which reads on white as on black.
    pub fn colour(self) -> u8 {
        self.look().3
    }

    fn look(self) -> (&'static str, &'static str, char, u8) {
        match self {
            Kind::Known(How::Register) => ("register", "reg", '━', 28),
            Kind::Known(How::Memory) => ("memory", "mem", '═', 32),
            Kind::Known(How::Constant) => ("constant", "const", '─', 30),
            Kind::Known(How::Induction) => ("induction", "ind", '≈', 98),
            Kind::Known(How::Computed) => ("computed", "comp", '░', 136),
            Kind::Known(How::Gated) => ("gated", "gated", '▒', 136),
            Kind::History => ("history", "hist", '↺', 162),
            Kind::Early => ("early", "early", '«', 166),
            Kind::Late => ("late", "late", '»', 162),
            Kind::Unset => ("unset", "unset", '·', crate::GREY),
            Kind::Lost => ("lost", "lost", '×', 167),
        }
    }
}

impl From<Timing> for Kind {
    fn from(timing: Timing) -> Kind {
        if timing == Timing::Early { Kind::Early } else { Kind::Late }
    }
}
