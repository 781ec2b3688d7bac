//! The kinds of origin that a value can have, and how each looks wherever it is shown.

use doc_rangefmt::{How, Timing};
use ratatui::style::Style;

use crate::tui::palette;
use crate::{Error, Shown};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Known(crate::How),
    Early,
    Late,
    Unset,
    Lost,
}

impl Kind {
    pub fn of(shown: &Shown) -> Option<Kind> {
        match (&shown.value, &shown.why, shown.origin.moved.first()) {
            (None, Some(Error::Unset(_)), _) => Some(Kind::Unset),
            (None, Some(Error::Unavailable(_)), _) => Some(Kind::Lost),
            (None, ..) => None,
            (_, _, Some(moved)) => Some(moved.timing.into()),
            _ => shown.origin.how.map(Kind::Known),
        }
    }

    pub fn name(self) -> String {
        match self {
            Kind::Known(how) => how.to_string(),
            Kind::Early => "early".into(),
            Kind::Late => "late".into(),
            Kind::Unset => "unset".into(),
            Kind::Lost => "lost".into(),
        }
    }

    /// The name, for where there is little room.
    pub fn short_name(self) -> String {
        let name = self.name();
        match name.as_str() {
            "register" | "memory" | "induction" => name[..3].into(),
            "computed" | "history" => name[..4].into(),
            "constant" => "const".into(),
            _ => name,
        }
    }

    /// What its bars are drawn with, and in which style.
    pub fn look(self) -> (char, Style) {
        match self {
            Kind::Known(crate::How::Tables(How::Register)) => ('━', palette::GREEN),
            Kind::Known(crate::How::Tables(How::Memory)) => ('═', palette::BLUE),
            Kind::Known(crate::How::Tables(How::Constant)) => ('─', palette::TEAL),
            Kind::Known(crate::How::Tables(How::Induction)) => ('≈', palette::PURPLE),
            Kind::Known(crate::How::Tables(How::Computed)) => ('░', palette::OCHRE),
            Kind::Known(crate::How::Tables(How::Gated)) => ('▒', palette::OCHRE),
            Kind::Known(crate::How::History) => ('↺', palette::PINK),
            Kind::Early => ('«', palette::ORANGE),
            Kind::Late => ('»', palette::PINK),
            Kind::Unset => ('·', palette::FAINT),
            Kind::Lost => ('×', palette::RED),
        }
    }
}

impl From<Timing> for Kind {
    fn from(timing: Timing) -> Kind {
        if timing == Timing::Early { Kind::Early } else { Kind::Late }
    }
}
