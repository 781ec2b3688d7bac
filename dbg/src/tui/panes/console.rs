//! The command line, with its history and completion, under the replies so far.

use ratatui::crossterm::event::KeyEvent;
use ratatui::style::Style;
use rustyline::history::{FileHistory, History};

use super::Pane;
use super::log::Log;
use crate::front::repl::history_file;
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::editor::Editor;
use crate::tui::keys::{self, Move};
use crate::tui::palette;
use crate::{Console, Session};

const MAX_COMPLETIONS: usize = 60;

#[derive(Default)]
pub struct CommandLine {
    pub editor: Editor,
    /// Whether the lines that are typed are a breakpoint's commands.
    pub is_recording: bool,
    log: Log,
    /// How many of the last lines the pane should grow to show.
    wanted_lines: usize,
    history: FileHistory,
    /// The entry of the history that is being shown, and the text that was typed before.
    recalled: Option<(usize, String)>,
}

impl CommandLine {
    /// The history is the REPL's. A session is worth having without it, so failure is no error.
    pub fn load_history(&mut self) {
        history_file().iter().for_each(|path| _ = self.history.load(path));
    }

    pub fn save_history(&mut self) {
        history_file().iter().for_each(|path| _ = self.history.append(path));
    }

    pub fn echo(&mut self, command: &str) {
        self.log.push(&format!("{}{}", self.prompt(), crate::printable(command)), palette::STRONG);
        self.log.scroll.move_view(Move::Last);
        self.wanted_lines = 0;
    }

    pub fn print(&mut self, text: &str, style: Style) {
        for line in text.lines() {
            self.log.push(line, style);
            self.wanted_lines += 1;
        }
    }

    pub fn print_error(&mut self, error: &dyn std::fmt::Display) {
        self.print(&format!("error: {}", crate::printable(&error.to_string())), palette::ERROR);
    }

    /// Lets the pane go back to its usual height.
    pub fn shrink(&mut self) {
        self.wanted_lines = 0;
    }

    pub fn wanted_rows(&self, width: usize) -> usize {
        self.log.rows_of_last(self.wanted_lines, width)
    }

    /// Takes the typed line.
    pub fn accept(&mut self) -> String {
        let line = self.editor.replace("");
        _ = self.history.add(&line);
        self.recalled = None;
        line
    }

    /// Returns whether the key is one that edits.
    pub fn edit(&mut self, key: KeyEvent, console: &mut Console) -> bool {
        match keys::name(key).as_str() {
            "Up" | "Ctrl-P" => self.recall_older(|entry, typed| entry.starts_with(typed)),
            "Ctrl-R" => self.recall_older(|entry, typed| entry.contains(typed)),
            "Down" | "Ctrl-N" => self.recall_newer(),
            "Tab" if !self.editor.text().is_empty() => self.complete(console),
            "?" if self.editor.text().is_empty() => return false,
            _ => {
                self.recalled = None;
                return self.editor.edit(key);
            }
        }
        true
    }

    fn recall_older(&mut self, fits: fn(&str, &str) -> bool) {
        let (shown, typed) =
            self.recalled.clone().unwrap_or((self.history.len(), self.editor.text().into()));
        let fits = |&index: &usize| {
            fits(&self.history[index], &typed) && self.history[index] != self.editor.text()
        };
        if let Some(index) = (0..shown).rev().find(fits) {
            self.editor.replace(&self.history[index]);
            self.recalled = Some((index, typed));
        }
    }

    fn recall_newer(&mut self) {
        let Some((shown, typed)) = self.recalled.take() else { return };
        let newer =
            (shown + 1..self.history.len()).find(|&index| self.history[index].starts_with(&typed));
        self.editor.replace(newer.map_or(&typed, |index| &self.history[index]));
        self.recalled = newer.map(|index| (index, typed));
    }

    fn complete(&mut self, console: &mut Console) {
        let (start, words) = console.complete(self.editor.before_cursor());
        let Some(mut common) = words.first().cloned() else { return };
        while !words.iter().all(|word| word.starts_with(&common)) {
            common.pop();
        }
        if words.len() > 1 && common == self.editor.before_cursor()[start..] {
            let more = if words.len() > MAX_COMPLETIONS { "  …" } else { "" };
            self.shrink();
            self.print(
                &(words[..words.len().min(MAX_COMPLETIONS)].join("  ") + more),
                palette::FAINT,
            );
        }
        let is_command = words.len() == 1 && start == 0;
        self.editor.replace_from(start, &(common + if is_command { " " } else { "" }));
    }

    fn prompt(&self) -> &'static str {
        if self.is_recording { "> " } else { "(doc) " }
    }
}

impl Pane for CommandLine {
    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let used = self.log.draw(canvas, canvas.height() - 1, None);
        self.editor.draw(canvas, used, self.prompt());
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.log.scroll
    }
}
