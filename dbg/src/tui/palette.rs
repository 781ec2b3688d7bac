//! Styles, named by what they mean, and their shades on each kind of background.
//!
//! Panes draw with ratatui's named colours, which stand for roles here. [`adapt`] then gives each a
//! shade from the 256-colour cube. The program's own colours are indexed or RGB, and pass unchanged.
//! Colour only repeats what a glyph or a word also says.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};

const BLUE: Style = Style::new().fg(Color::Blue);
const GREEN: Style = Style::new().fg(Color::Green);
const GREY: Style = Style::new().fg(Color::DarkGray);
const OCHRE: Style = Style::new().fg(Color::Yellow);
const ORANGE: Style = Style::new().fg(Color::LightRed);
const PURPLE: Style = Style::new().fg(Color::Magenta);
const RED: Style = Style::new().fg(Color::Red);
const TEAL: Style = Style::new().fg(Color::Cyan);

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const FAINT: Style = GREY;
pub(crate) const STRONG: Style = PLAIN.bold();
pub(crate) const RULE: Style = PLAIN.fg(Color::Gray);
pub(crate) const FOCUSED_RULE: Style = BLUE;
pub(crate) const FOCUS: Style = BLUE.bold();
pub(crate) const KEY: Style = BLUE.bold();
pub(crate) const ERROR: Style = RED.bold();
pub(crate) const WARNING: Style = OCHRE;
pub(crate) const CURRENT: Style = GREEN.bold();
pub(crate) const BREAKPOINT: Style = RED.bold();
pub(crate) const CHANGED: Style = ORANGE.bold();
pub(crate) const ELIMINATED: Style = ORANGE.bold();
pub(crate) const UNREACHABLE: Style = GREY.italic();
pub(crate) const MOVED: Style = ORANGE;
pub(crate) const INLINE_VALUE: Style = TEAL.italic();
pub(crate) const MATCH: Style = OCHRE.reversed();

pub(crate) const SELECTED: Style = PLAIN.bg(Color::Blue);
pub(crate) const CURRENT_BAND: Style = PLAIN.bg(Color::Green);
pub(crate) const FAULT_BAND: Style = PLAIN.bg(Color::Red);

pub(crate) const KEYWORD: Style = PURPLE.bold();
pub(crate) const NUMBER: Style = ORANGE;
pub(crate) const STRING: Style = GREEN;
pub(crate) const COMMENT: Style = GREY;
pub(crate) const DIRECTIVE: Style = OCHRE;

/// What the terminal draws on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Background {
    Unknown,
    Dark,
    Light,
}

/// Each role of text with its shades, in the order of [`Background`]. The first is a mid-tone that
/// reads on white as on black.
const TEXT_SHADES: [(Color, [u8; 3]); 10] = [
    (Color::Blue, [32, 75, 26]),
    (Color::Green, [28, 114, 28]),
    (Color::DarkGray, [244, 246, 242]),
    (Color::Gray, [244, 240, 249]),
    (Color::Yellow, [136, 179, 94]),
    (Color::LightRed, [166, 215, 166]),
    (Color::LightMagenta, [162, 212, 162]),
    (Color::Magenta, [98, 141, 91]),
    (Color::Red, [167, 210, 160]),
    (Color::Cyan, [30, 80, 30]),
];

/// Each band with its dark and its light shade.
const BAND_SHADES: [(Color, u8, u8); 3] =
    [(Color::Blue, 24, 153), (Color::Green, 238, 254), (Color::Red, 52, 224)];

/// Plain text on a dark band, where the terminal's own colour for it may be black.
const WHITE: Color = Color::Indexed(255);

/// The style for one of the mid-tones that charts are drawn in.
pub(crate) fn of_mid_tone(index: u8) -> Style {
    let role = TEXT_SHADES.iter().find(|(_, shades)| shades[0] == index);
    PLAIN.fg(role.map_or(Color::Indexed(index), |(role, _)| *role))
}

/// Puts shades in place of roles. On an unknown background, bands are dark and have light text.
pub(crate) fn adapt(buffer: &mut Buffer, background: Background) {
    for cell in &mut buffer.content {
        let mut ground = background;
        if let Some(&(_, dark, light)) = BAND_SHADES.iter().find(|band| band.0 == cell.bg) {
            cell.bg = Color::Indexed(if background == Background::Light { light } else { dark });
            if background == Background::Unknown {
                ground = Background::Dark;
                cell.fg = if cell.fg == Color::Reset { WHITE } else { cell.fg };
            }
        }
        if let Some((_, shades)) = TEXT_SHADES.iter().find(|role| role.0 == cell.fg) {
            cell.fg = Color::Indexed(shades[ground as usize]);
        }
    }
}

/// For `NO_COLOR`. Bands become reverse video; bold and italics stay.
pub(crate) fn remove_colour(buffer: &mut Buffer) {
    for cell in &mut buffer.content {
        if BAND_SHADES.iter().any(|band| band.0 == cell.bg) {
            cell.set_style(PLAIN.reversed());
        }
        (cell.fg, cell.bg) = (Color::Reset, Color::Reset);
    }
}
