//! Styles, named by what they mean.
//!
//! The background is always the terminal's own, and every colour is a mid-tone of the 256-colour
//! cube, so it reads on white as on black. Colour only repeats what a glyph or a word also says.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};

const fn colour(index: u8) -> Style {
    Style::new().fg(Color::Indexed(index))
}

pub const BLUE: Style = colour(32);
pub const GREEN: Style = colour(28);
pub const GREY: Style = colour(244);
pub const OCHRE: Style = colour(136);
pub const ORANGE: Style = colour(166);
pub const PINK: Style = colour(162);
pub const PURPLE: Style = colour(98);
pub const RED: Style = colour(167);
pub const TEAL: Style = colour(30);

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = GREY;
pub const STRONG: Style = PLAIN.bold();
pub const SELECTED: Style = Style::new().fg(Color::Reset).reversed();
pub const FOCUS: Style = BLUE.bold();
pub const KEY: Style = BLUE.bold();
pub const ERROR: Style = RED.bold();
pub const CURRENT: Style = GREEN.bold();
pub const BREAKPOINT: Style = RED.bold();
pub const CHANGED: Style = ORANGE.bold();
pub const ELIMINATED: Style = GREY.italic();
pub const MOVED: Style = ORANGE;
pub const INLINE_VALUE: Style = TEAL.italic();
pub const MATCH: Style = OCHRE.reversed();

pub const KEYWORD: Style = PURPLE.bold();
pub const NUMBER: Style = ORANGE;
pub const STRING: Style = GREEN;
pub const COMMENT: Style = GREY;
pub const DIRECTIVE: Style = OCHRE;

/// For `NO_COLOR`. Bold, italics and reverse video stay.
pub fn remove_colour(buffer: &mut Buffer) {
    for cell in &mut buffer.content {
        cell.fg = Color::Reset;
    }
}
