//! Picks a source file or a function by some letters of its name.

use ratatui::crossterm::event::KeyEvent;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, Scroll, fit};
use super::editor::Editor;
use super::keys::Move;
use super::palette;
use crate::{Program, SourceLine, printable};

pub(crate) struct Picker {
    query: Editor,
    entries: Vec<Entry>,
    /// Indices of the entries that fit the query, best first.
    matches: Vec<usize>,
    scroll: Scroll,
}

struct Entry {
    name: String,
    detail: String,
    line: SourceLine,
}

impl Picker {
    pub(crate) fn new(program: &Program) -> Picker {
        let files = program.files.iter().enumerate().filter(|(_, file)| !file.is_library);
        let files = files.map(|(file, details)| Entry {
            name: details.name.clone(),
            detail: "file".into(),
            line: SourceLine { file, line: 1 },
        });
        let functions = program.function_lines().into_iter();
        let functions = functions.map(|(name, line)| Entry {
            name: printable(name),
            detail: program.show_line(line),
            line,
        });
        let entries: Vec<_> = files.chain(functions).collect();
        Picker {
            query: Editor::default(),
            matches: (0..entries.len()).collect(),
            entries,
            scroll: Scroll::default(),
        }
    }

    pub(crate) fn choice(&self) -> Option<SourceLine> {
        self.matches.get(self.scroll.selected).map(|&index| self.entries[index].line)
    }

    pub(crate) fn move_selection(&mut self, movement: Move) {
        self.scroll.move_selection(movement);
    }

    /// Returns whether the key is one that edits.
    pub(crate) fn edit(&mut self, key: KeyEvent) -> bool {
        if !self.query.edit(key) {
            return false;
        }
        let query = self.query.text().trim().to_lowercase();
        let ranked = self
            .entries
            .iter()
            .enumerate()
            .filter_map(|(index, it)| Some((rank(&it.name, &query)?, index)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_unstable();
        self.matches = ranked.into_iter().map(|(_, index)| index).collect();
        self.scroll.select(0);
        true
    }

    pub(crate) fn draw(&mut self, canvas: &mut Canvas) {
        self.query.draw(canvas, 0, " open: ");
        (canvas.area.y, canvas.area.height) = (canvas.area.y + 1, canvas.area.height - 1);
        if self.matches.is_empty() {
            canvas.explain("No file or function has those letters.");
        }
        let name_width = (canvas.width() / 2).min(40);
        canvas.list(&mut self.scroll, self.matches.len(), |row| {
            let Entry { name, detail, .. } = &self.entries[self.matches[row]];
            Line::from(vec![
                Span::raw(format!(" {} ", fit(name, name_width))),
                Span::styled(detail, palette::FAINT),
            ])
        });
    }
}

/// Lower is better: names that start with the query, then those that hold it, then those that hold
/// its letters in order. Among equals, the shorter.
fn rank(name: &str, query: &str) -> Option<(u8, usize)> {
    let name = name.to_lowercase();
    let mut letters = name.chars();
    let class = match name.find(query) {
        Some(0) => 0,
        Some(_) => 1,
        None => query.chars().all(|wanted| letters.any(|it| it == wanted)).then_some(2)?,
    };
    Some((class, name.len()))
}
