//! The command line, with its history and completion, under the replies so far.

use ratatui::crossterm::event::KeyEvent;
use ratatui::layout::Size;
use ratatui::style::Style;
use rustyline::history::{FileHistory, History};
use unicode_width::UnicodeWidthStr;

use super::log::Log;
use super::{Pane, size};
use crate::front::repl::history_file;
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::editor::Editor;
use crate::tui::keys::{self, Move};
use crate::tui::palette;
use crate::tui::styled::Styled;
use crate::{Console, Session};

const MAX_COMPLETIONS: usize = 60;
/// A line that replies go on adding to is broken after this many bytes, so that drawing stays quick.
const MAX_OPEN_LINE: usize = 4096;

#[derive(Default)]
pub(crate) struct CommandLine {
    pub editor: Editor,
    pub prompt: String,
    /// Whether the lines that are typed belong to a block, such as `commands` or `while`.
    pub is_recording: bool,
    log: Log,
    /// How many of the last lines answer the last command.
    reply_lines: usize,
    /// Whether the pane should grow to show them.
    may_grow: bool,
    /// Whether the last line has not ended yet.
    is_line_open: bool,
    /// As last drawn: how many rows of the reply lay above the view.
    rows_cut_off: usize,
    history: FileHistory,
    /// The entry of the history that is being shown, and the text that was typed before.
    recalled: Option<(usize, String)>,
}

impl CommandLine {
    /// The history is the REPL's. A session is worth having without it, so failure is no error.
    pub(crate) fn load_history(&mut self) {
        history_file().iter().for_each(|path| _ = self.history.load(path));
    }

    pub(crate) fn echo(&mut self, command: &str) {
        let mut line = Styled::new(&self.prompt, palette::FAINT);
        line.push(&crate::printable(command), palette::STRONG);
        self.log.push(line);
        self.log.scroll.move_view(Move::Last);
        self.is_line_open = false;
        // A block stays in view while it is typed, from its first line on.
        self.reply_lines = if self.is_recording { self.reply_lines.max(1) + 1 } else { 0 };
        self.may_grow |= self.is_recording;
    }

    /// Adds text, which goes on with the last line if that has not ended.
    pub(crate) fn write(&mut self, text: &str, style: Style) {
        for piece in text.split_inclusive('\n') {
            let open = if self.is_line_open { self.log.pop() } else { None };
            self.reply_lines += usize::from(open.is_none());
            let mut line = open.unwrap_or_default();
            line.push(piece.trim_end_matches('\n'), style);
            self.is_line_open = !piece.ends_with('\n') && line.text().len() < MAX_OPEN_LINE;
            self.log.push(line);
            self.may_grow = true;
        }
    }

    /// Adds whole lines.
    pub(crate) fn print(&mut self, text: &str, style: Style) {
        for line in text.lines() {
            self.is_line_open = false;
            self.write(&format!("{line}\n"), style);
        }
    }

    pub(crate) fn print_error(&mut self, error: &dyn std::fmt::Display) {
        let message = crate::printable_lines(error.to_string().as_bytes());
        self.print(&format!("error: {message}"), palette::ERROR);
    }

    /// Lets the pane go back to its usual height.
    pub(crate) fn shrink(&mut self) {
        self.may_grow = false;
    }

    /// The room that the last reply needs on a screen of some width, unless the pane is to stay small.
    pub(crate) fn reply_size(&self, width: usize) -> Size {
        let lines = self.log.last(if self.may_grow { self.reply_lines } else { 0 });
        let longest = lines.clone().map(|line| line.text().width()).max().unwrap_or(0);
        size(longest, lines.map(|line| line.rows(0, width).len()).sum())
    }

    /// Takes the typed line. It is saved at once, in case the debugger is killed.
    pub(crate) fn accept(&mut self) -> String {
        let line = self.editor.replace("");
        _ = self.history.add(&line);
        history_file().iter().for_each(|path| _ = self.history.append(path));
        self.recalled = None;
        line
    }

    /// Returns whether the key is one that edits.
    pub(crate) fn edit(&mut self, key: KeyEvent, console: &mut Console) -> bool {
        match keys::name(key).as_str() {
            "Up" | "Ctrl-P" => self.recall_older(|entry, typed| entry.starts_with(typed)),
            "Ctrl-R" => self.recall_older(|entry, typed| entry.contains(typed)),
            "Down" | "Ctrl-N" => self.recall_newer(),
            "Tab" if !self.editor.text().trim().is_empty() => self.complete(console),
            "Tab" if self.is_recording => self.editor.insert("  "),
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
            self.reply_lines = 0;
            self.print(
                &(words[..words.len().min(MAX_COMPLETIONS)].join("  ") + more),
                palette::FAINT,
            );
        }
        let is_command = words.len() == 1 && start == 0;
        self.editor.replace_from(start, &(common + if is_command { " " } else { "" }));
    }
}

impl Pane for CommandLine {
    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let used = self.log.draw(canvas, canvas.height() - 1, None);
        self.editor.draw(canvas, used, &self.prompt);
        let rows = self.log.last(self.reply_lines).map(|line| line.rows(0, canvas.width()).len());
        self.rows_cut_off = rows.sum::<usize>().saturating_sub(used + self.log.scroll.top);
    }

    fn rows_out_of_view(&mut self) -> (usize, usize) {
        (self.rows_cut_off, self.log.scroll.top)
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.log.scroll
    }
}
