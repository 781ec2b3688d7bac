//! The one word for where a value came from, which Variables and Ranges share.

use doc_chart::Kind;
use ratatui::style::Style;

use crate::tui::palette;
use crate::{Error, How, Shown};

pub(crate) fn of(shown: &Shown) -> Option<Kind> {
    match (&shown.value, &shown.why, shown.origin.moved.first()) {
        (None, Some(Error::Unset(_)), _) => Some(Kind::Unset),
        (None, Some(Error::Unavailable(_)), _) => Some(Kind::Lost),
        (None, ..) => None,
        (_, _, Some(moved)) => Some(moved.timing.into()),
        _ => shown.origin.how.map(|how| match how {
            How::Tables(how) => Kind::Known(how),
            How::History => Kind::History,
        }),
    }
}

pub(crate) fn style(kind: Kind) -> Style {
    palette::of_mid_tone(kind.colour())
}
