//! One line of text that is being typed, with readline's common keys.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Position;
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

use super::canvas::Canvas;
use super::{keys, palette};

#[derive(Default)]
pub(crate) struct Editor {
    text: String,
    /// In bytes.
    cursor: usize,
    /// What Ctrl-Y puts back.
    killed: String,
}

impl Editor {
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn before_cursor(&self) -> &str {
        &self.text[..self.cursor]
    }

    /// Puts other text in place of the line, and returns the old.
    pub(crate) fn replace(&mut self, text: &str) -> String {
        self.cursor = text.len();
        std::mem::replace(&mut self.text, text.to_owned())
    }

    /// Puts `text` in place of what lies between `start` and the cursor.
    pub(crate) fn replace_from(&mut self, start: usize, text: &str) {
        self.text.replace_range(start..self.cursor, text);
        self.cursor = start + text.len();
    }

    /// Adds text at the cursor, with spaces in place of control characters.
    pub(crate) fn insert(&mut self, text: &str) {
        self.replace_from(self.cursor, &text.replace(char::is_control, " "));
    }

    /// Returns whether the key is one that edits.
    pub(crate) fn edit(&mut self, key: KeyEvent) -> bool {
        let (before, after) = self.text.split_at(self.cursor);
        let previous = before.char_indices().next_back().map_or(0, |(index, _)| index);
        let next = self.cursor + after.chars().next().map_or(0, char::len_utf8);
        let is_word = |it: char| it.is_alphanumeric() || it == '_';
        let word_start = before.trim_end_matches(|it| !is_word(it)).trim_end_matches(is_word).len();
        let word_end = self.text.len()
            - after.trim_start_matches(|it| !is_word(it)).trim_start_matches(is_word).len();
        match (key.code, keys::name(key).as_str()) {
            (KeyCode::Char(character), _) if (key.modifiers - KeyModifiers::SHIFT).is_empty() => {
                self.insert(&character.to_string());
            }
            (_, "Left" | "Ctrl-B") => self.cursor = previous,
            (_, "Right") => self.cursor = next,
            (_, "Ctrl-Left" | "Alt-B") => self.cursor = word_start,
            (_, "Ctrl-Right" | "Alt-F") => self.cursor = word_end,
            (_, "Home" | "Ctrl-A") => self.cursor = 0,
            (_, "End" | "Ctrl-E") => self.cursor = self.text.len(),
            (_, "Backspace" | "Ctrl-H") => self.replace_from(previous, ""),
            (_, "Del" | "Ctrl-D") => self.text.replace_range(self.cursor..next, ""),
            (_, "Ctrl-W") => self.kill(word_start..self.cursor),
            (_, "Ctrl-U") => self.kill(0..self.cursor),
            (_, "Ctrl-K") => self.kill(self.cursor..self.text.len()),
            (_, "Ctrl-Y") => self.replace_from(self.cursor, &self.killed.clone()),
            _ => return false,
        }
        true
    }

    /// Draws the line after a prompt, shifted so that the cursor is in view.
    pub(crate) fn draw(&self, canvas: &mut Canvas, row: usize, prompt: &str) {
        let room = canvas.width().saturating_sub(prompt.width() + 1);
        let mut start = self.cursor;
        for (index, _) in self.before_cursor().char_indices().rev() {
            if self.text[index..self.cursor].width() > room {
                break;
            }
            start = index;
        }
        let style = if canvas.is_focused { palette::FOCUS } else { palette::FAINT };
        canvas.put(0, row, vec![Span::styled(prompt, style), Span::raw(&self.text[start..])]);
        if canvas.is_focused {
            let column = prompt.width() + self.text[start..self.cursor].width();
            canvas.cursor =
                Some(Position::new(canvas.area.x + column as u16, canvas.area.y + row as u16));
        }
    }

    fn kill(&mut self, bytes: std::ops::Range<usize>) {
        self.cursor = bytes.start;
        self.killed = self.text.drain(bytes).collect();
    }
}
