//! Parameters, locals and added expressions, as a tree that unfolds.

use doc_chart::Kind;
use ratatui::layout::Size;
use ratatui::text::{Line, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_width::UnicodeWidthStr;

use super::{Pane, Request, kinds, size, stopped_level, why_no_frame};
use crate::tui::canvas::{Canvas, Scroll, fit, wrap};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Error, Session, Shown, SourceLine};

/// How many parts of a value are listed at a time.
const PAGE: usize = 64;
/// The most rows that the details of the selected row take.
const MAX_DETAILS: usize = 8;
/// The pane does not widen for more of a value: one long string would crowd the other panes.
const VALUE_WIDTH: usize = 32;
/// The rows in which the pane says what can be done once the program has ended.
const ROWS_OF_ADVICE: usize = 3;

#[derive(Default)]
pub(crate) struct Variables {
    rows: Vec<Row>,
    /// By expression: how many of its parts are listed.
    unfolded: FxHashMap<String, usize>,
    hexadecimal: FxHashSet<String>,
    /// The function of the selected frame, and how deep that lies in the stack.
    frame: (String, usize),
    /// What was shown in each frame at this stop, and at the one before.
    latest: Values,
    previous: Values,
    scroll: Scroll,
}

/// By frame, display number and expression.
type Values = FxHashMap<((String, usize), Option<u32>, String), String>;

#[derive(Default)]
struct Row {
    /// `None` for a variable that another hides.
    expression: Option<String>,
    shown: Shown,
    depth: usize,
    /// Its number, if it was added with `display`.
    display: Option<u32>,
    has_changed: bool,
    /// If not 0, the row stands for so many more parts of the expression.
    remaining: usize,
}

impl Variables {
    pub(crate) fn note_stop(&mut self) {
        if !self.latest.is_empty() {
            self.previous = std::mem::take(&mut self.latest);
        }
    }

    /// Makes the next stop mark no value as changed.
    pub(crate) fn forget_values(&mut self) {
        (self.latest, self.previous) = Default::default();
    }

    /// The name and the kind of each of the frame's variables.
    pub(crate) fn origins(&self) -> Vec<(String, Option<Kind>)> {
        let own = self.rows.iter().filter(|row| row.depth == 0 && row.display.is_none());
        own.map(|row| (row.shown.name.clone(), kinds::of(&row.shown))).collect()
    }

    fn list(&mut self, session: &mut Session, level: usize) {
        let expressions = session.displays().to_vec();
        for (number, shown) in session.show_displays() {
            let expression =
                expressions.iter().find(|it| it.number == number).map(|it| it.expression.clone());
            self.add(session, Row { expression, shown, display: Some(number), ..Row::default() });
        }
        for (shown, is_hidden) in session.frame_variables(level) {
            let expression = (!is_hidden).then(|| shown.name.clone());
            self.add(session, Row { expression, shown, ..Row::default() });
        }
    }

    /// Adds a row, and those of its parts if it is unfolded.
    fn add(&mut self, session: &mut Session, mut row: Row) {
        let Some(expression) = row.expression.clone() else { return self.rows.push(row) };
        let (level, depth) = (session.selected_frame(), row.depth + 1);
        // A value that is lost, or found again, may well be the same.
        if !matches!(row.shown.why, Some(Error::Unavailable(_))) {
            let (key, text) =
                ((self.frame.clone(), row.display, expression.clone()), row.shown.text());
            row.has_changed = self.previous.get(&key).is_some_and(|old| old != text);
            self.latest.insert(key, text.into());
        }
        if self.hexadecimal.contains(&expression)
            && let Ok(shown) = session.evaluate(level, &expression, "x")
        {
            row.shown.value = shown.value;
        }
        let listed = self.unfolded.get(&expression).copied().filter(|_| row.shown.has_parts);
        self.rows.push(row);
        let Some(listed) = listed else { return };
        for (expression, shown) in session.parts(level, &expression, 0..listed).unwrap_or_default()
        {
            self.add(session, Row { expression: Some(expression), shown, depth, ..Row::default() });
        }
        if let remaining @ 1.. =
            session.part_count(level, &expression).unwrap_or(0).saturating_sub(listed)
        {
            self.rows.push(Row {
                expression: Some(expression),
                depth,
                remaining,
                ..Row::default()
            });
        }
    }

    fn is_unfolded(&self, index: usize) -> bool {
        self.rows.get(index + 1).is_some_and(|next| next.depth > self.rows[index].depth)
    }

    /// All that is known of the selected row, for which its one line has no room.
    fn details(&self, session: &mut Session, width: usize) -> Vec<Line<'static>> {
        let Some(row) = self.rows.get(self.scroll.selected).filter(|row| row.remaining == 0) else {
            return Vec::new();
        };
        let ty = row
            .expression
            .as_ref()
            .map(|it| session.type_name(session.selected_frame(), it).unwrap_or_default());
        let mut sentences = Vec::from_iter(row.shown.why.iter().map(ToString::to_string));
        sentences.extend(row.shown.origin.moved.iter().map(|moved| moved.message.clone()));
        sentences.extend(
            row.shown.value.clone().filter(|value| row.shown.name.len() + value.len() + 16 > width),
        );
        let title = format!(
            "╌ {} {}",
            ty.as_deref().unwrap_or("hidden by an inner variable"),
            "╌".repeat(width)
        );
        let rows = sentences
            .iter()
            .flat_map(|it| wrap(it, width - 1))
            .map(|it| Line::raw(format!(" {it}")));
        [Line::styled(title, palette::FAINT)].into_iter().chain(rows).collect()
    }
}

impl Pane for Variables {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        self.rows.clear();
        let Some(level) = stopped_level(session) else { return };
        let function = session.frame(level).map(|frame| frame.function).unwrap_or_default();
        if function != self.frame.0 {
            self.scroll.select(0);
        }
        self.frame = (function, session.frame_count() - level);
        self.list(session, level);
    }

    fn needs(&self, session: &Session) -> Size {
        let has_ended = session.has_started() && !session.is_live();
        let rows = if has_ended { ROWS_OF_ADVICE } else { self.rows.len() };
        size(self.rows.iter().map(Row::width).max().unwrap_or(0), rows)
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        if self.rows.is_empty() {
            let is_stopped = stopped_level(session).is_some();
            return canvas.explain(if is_stopped {
                "No variables here."
            } else {
                why_no_frame(session)
            });
        }
        let width = canvas.width();
        if canvas.is_focused {
            let mut details = self.details(session, width);
            let spare = canvas.height().saturating_sub(self.rows.len());
            details.truncate(spare.max(canvas.height() / 2).min(MAX_DETAILS));
            canvas.footer(details);
        }
        let unfolded: Vec<_> = (0..self.rows.len()).map(|index| self.is_unfolded(index)).collect();
        canvas.list(&mut self.scroll, self.rows.len(), |index| {
            self.rows[index].line(unfolded[index], width)
        });
    }

    fn subject(&self, session: &Session) -> String {
        stopped_level(session).map(|_| self.frame.0.clone()).unwrap_or_default()
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    /// Unfolds, folds, explains, changes or watches the selected row.
    fn act(&mut self, action: Action, session: &mut Session) -> Option<Request> {
        if action == Action::AddDisplay {
            return Some(Request::Propose("display ".into()));
        }
        let (index, row) = (self.scroll.selected, self.rows.get(self.scroll.selected)?);
        let expression = row.expression.clone()?;
        match action {
            Action::Explain => return Some(Request::Command(format!("why {expression}"))),
            Action::Watch => return Some(Request::Command(format!("watch {expression}"))),
            Action::LastChange => return Some(Request::Command(format!("last {expression}"))),
            Action::ChangeValue if row.remaining == 0 => {
                return Some(Request::NewValue(expression, row.editable_value().into()));
            }
            Action::Delete => {
                return row.display.map(|number| Request::Command(format!("undisplay {number}")));
            }
            Action::Activate | Action::Right if row.remaining > 0 => {
                *self.unfolded.get_mut(&expression)? += PAGE
            }
            Action::Activate | Action::Left if self.is_unfolded(index) => {
                _ = self.unfolded.remove(&expression)
            }
            Action::Activate | Action::Right if row.shown.has_parts => {
                _ = self.unfolded.entry(expression).or_insert(PAGE)
            }
            Action::Left => {
                self.scroll.select(self.rows[..index].iter().rposition(|it| it.depth < row.depth)?)
            }
            Action::Hexadecimal if !self.hexadecimal.remove(&expression) => {
                _ = self.hexadecimal.insert(expression)
            }
            Action::Hexadecimal => {}
            _ => return None,
        }
        self.refresh(session, None);
        None
    }
}

impl Row {
    /// The columns that it asks for.
    fn width(&self) -> usize {
        let number = if self.display.is_some() { "1: ".len() } else { 0 };
        let value =
            self.shown.value.as_ref().map_or_else(|| self.reason().width(), |it| it.width());
        let tag = kinds::of(&self.shown).map_or(0, |kind| kind.name().len());
        self.depth
            + number
            + self.shown.name.width()
            + value.min(VALUE_WIDTH)
            + tag
            + "  =   ".len()
    }

    /// A row within `width` columns. Its tag is shortened before its value is.
    fn line(&self, is_unfolded: bool, width: usize) -> Line<'static> {
        let indent = " ".repeat(self.depth.min(width / 4));
        if self.remaining > 0 {
            return Line::styled(format!("{indent}▸… {} more", self.remaining), palette::FAINT);
        }
        let fold = match self.shown.has_parts && self.expression.is_some() {
            true if is_unfolded => '▾',
            true => '▸',
            false => ' ',
        };
        let number = self.display.map(|number| format!("{number}: ")).unwrap_or_default();
        let name = format!("{indent}{fold}{number}{}", self.shown.name);
        let name = fit(&name, name.width().min(width * 3 / 5));
        let room = width - name.width();
        let kind = kinds::of(&self.shown);
        let kind_style = kind.map_or(palette::ERROR, kinds::style);
        let (text, name_style, style) = match &self.shown.value {
            None => (self.reason(), palette::PLAIN, kind_style),
            Some(value) if self.has_changed => {
                (format!(" → {value}"), palette::CHANGED, palette::CHANGED)
            }
            Some(value) => (format!(" = {value}"), palette::PLAIN, palette::PLAIN),
        };
        let tag = kind.map(Kind::name).filter(|name| text.width() + name.len() < room);
        let tag =
            tag.or(kind.map(Kind::short_name)).map(|name| format!(" {name}")).unwrap_or_default();
        Line::from(vec![
            Span::styled(name, name_style),
            Span::styled(fit(&text, room.saturating_sub(tag.len())), style),
            Span::styled(tag, kind_style),
        ])
    }

    /// The number or enumerator with which the value begins, without the text that explains it.
    fn editable_value(&self) -> &str {
        let first = self.shown.value.as_deref().and_then(|it| it.split(' ').next());
        first.filter(|it| !it.starts_with(['{', '(', '"', '<'])).unwrap_or_default()
    }

    /// Why there is no value, worded to follow the name.
    fn reason(&self) -> String {
        let why = self.shown.why.as_ref().map(ToString::to_string).unwrap_or_default();
        match why.strip_prefix(&self.shown.name).filter(|rest| rest.starts_with(' ')) {
            Some(rest) => rest.to_owned(),
            None => format!(": {why}"),
        }
    }
}
