//! The table of ranges: one row for each home, range and memory range.

use std::io;

use doc_rangefmt::*;
use serde_json::Value;

use crate::addresses::Extent;
use crate::output::{LINE, Output};
use crate::subject::{Subject, show, view_value};

/// A home, a range or a memory range, in one form.
pub(crate) struct Entry<'a> {
    pub variable: &'a str,
    /// `None` for memory, which can be reached whichever variables are in scope.
    id: Option<VariableId>,
    scope: ScopeId,
    pub form: Form,
    pub low: Position,
    pub high: Position,
    /// `Err` if there is no value.
    pub how: Result<How, Missing>,
    /// The recipe, as text.
    pub location: Option<String>,
    pub update: Option<Update>,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Form {
    /// Holds wherever no range does.
    Home,
    Whole,
    Piece {
        offset: u32,
        size: u32,
    },
    /// Memory within the variable, or that it points to.
    Aggregate {
        through_pointer: bool,
        address: Option<String>,
        size: u32,
    },
}

pub(crate) fn print(subject: &Subject, output: &mut Output) -> io::Result<()> {
    let entries = entries(subject);
    let parts = entries.iter().flat_map(|entry| entry.extents(subject).map(move |it| (entry, it)));
    if output.json {
        let has_lines = output.has_lines;
        let mut records =
            parts.filter_map(|(entry, extent)| entry.record(subject, extent, has_lines));
        return records.try_for_each(|record| output.record(&record));
    }
    let rows = parts.map(|(entry, Extent { low, high, in_tables })| {
        let kind = entry.kind().unwrap_or("none".into());
        let [low_line, high_line] =
            in_tables.map(|it| subject.line_label(subject.statement_at(it)));
        let (name, description) = (entry.name(subject), entry.description(subject));
        [name, show(low), low_line, show(high), high_line, kind, description]
    });
    let headings = ["variable", "low", LINE, "high", LINE, "kind", "location"];
    output.table(&subject.title(), headings, rows.collect())
}

/// The entries that pass the filter: variable by variable, then those about memory.
pub(crate) fn entries<'a>(subject: &Subject<'a>) -> Vec<Entry<'a>> {
    let mut entries = entries_on_any_line(subject);
    if let Some(stops) = subject.wanted_stops() {
        entries.retain(|entry| stops.iter().any(|stop| entry.holds_at(subject, stop)));
    }
    entries
}

/// As [`entries`], whichever line the filter names.
pub(crate) fn entries_on_any_line<'a>(subject: &Subject<'a>) -> Vec<Entry<'a>> {
    let function = subject.function;
    let mut entries = Vec::new();
    for id in function.variables.keys() {
        entries.extend(home(subject, id));
        entries.extend(function.ranges_of(id).iter().map(|it| of_range(subject, id, it)));
    }
    entries.extend(function.memory.iter().map(|range| of_memory(subject, range)));
    entries.retain(|entry| {
        subject.wants_variable(entry.variable)
            && subject.wants_scope(entry.scope)
            && entry.extents(subject).next().is_some()
    });
    entries
}

fn home<'a>(subject: &Subject<'a>, id: VariableId) -> Option<Entry<'a>> {
    let variable = &subject.function.variables[id];
    let location = match variable.home {
        Home::Frame(offset) => format!("[frame{offset:+}]"),
        Home::Static(symbol) => format!("[&{}]", subject.unit.symbols[symbol].name),
        Home::Nowhere | Home::Reserved(_) => return None,
    };
    Some(Entry {
        variable: &variable.name,
        id: Some(id),
        scope: variable.scope,
        form: Form::Home,
        low: Position { offset: 0, view: 0 },
        high: Position { offset: subject.function.size, view: 0 },
        how: Ok(How::Memory),
        location: Some(location),
        update: None,
    })
}

fn of_range<'a>(subject: &Subject<'a>, id: VariableId, range: &Range) -> Entry<'a> {
    let variable = &subject.function.variables[id];
    let Range { piece: Piece { offset, size, .. }, low, high, value, update } = *range;
    let is_whole = variable.indirect || size == variable.size;
    let form = if is_whole { Form::Whole } else { Form::Piece { offset, size } };
    let (how, location) = split(subject, value);
    Entry {
        variable: &variable.name,
        id: Some(id),
        scope: variable.scope,
        form,
        low,
        high,
        how,
        location,
        update,
    }
}

fn of_memory<'a>(subject: &Subject<'a>, range: &MemoryRange) -> Entry<'a> {
    let MemoryRange { low, high, address, size, value, update, target } = *range;
    let variable = match target {
        Target::Global(symbol) => &subject.unit.symbols[symbol].name,
        Target::Local(it) | Target::Through(it) => &subject.function.variables[it].name,
        Target::Unnamed => "",
    };
    let through_pointer = matches!(target, Target::Through(_) | Target::Unnamed);
    let address = address.map(|address| subject.recipe(address));
    let form = Form::Aggregate { through_pointer, address, size };
    let (how, location) = split(subject, value);
    let scope = subject.function.statements[update.statement].scope;
    Entry { variable, id: None, scope, form, low, high, how, location, update: Some(update) }
}

fn split(subject: &Subject, source: Source) -> (Result<How, Missing>, Option<String>) {
    match source {
        Source::Known(how, recipe) => (Ok(how), Some(subject.recipe(recipe))),
        Source::Missing(missing) => (Err(missing), None),
    }
}

impl Entry<'_> {
    /// `None` for a range that only says why there is no value.
    pub(crate) fn kind(&self) -> Option<String> {
        let timing = self.update.map(|update| update.timing.to_string());
        timing.or(self.how.ok().map(|how| how.to_string()))
    }

    /// Whether it says something about a stop: one within it, that can see its variable.
    pub(crate) fn holds_at(&self, subject: &Subject, stop: &Stop) -> bool {
        (self.low..self.high).contains(&stop.position)
            && self.id.is_none_or(|variable| subject.sees(stop.statement, variable))
    }

    pub(crate) fn name(&self, subject: &Subject) -> String {
        let name = match (&self.form, self.variable) {
            (Form::Aggregate { .. }, "") => "(memory)".into(),
            (Form::Aggregate { through_pointer: true, .. }, name) => format!("*{name}"),
            (Form::Piece { offset, size }, name) => format!("{name}+{offset}:{size}"),
            (_, name) => name.into(),
        };
        subject.inlined(self.scope).map_or(name.clone(), |routine| format!("{routine}::{name}"))
    }

    pub(crate) fn description(&self, subject: &Subject) -> String {
        let missing = self.how.err().map(|missing| missing.to_string());
        let mut text = self.location.clone().or(missing).unwrap_or_default();
        if let Form::Aggregate { address, size, .. } = &self.form {
            text += &format!(
                ", for {size} bytes at {}",
                address.as_deref().unwrap_or("a lost address")
            );
        }
        if let Some(Update { timing, statement, ahead }) = self.update {
            text += &format!("; set {timing} by line {}", subject.line(statement));
            text.extend(ahead.map(|ahead| format!(" to {}", subject.recipe(ahead))));
        }
        text
    }

    /// The parts of it that pass the filter. There is one unless the function shares code.
    fn extents(&self, subject: &Subject) -> impl Iterator<Item = Extent> {
        let extents = subject.extents(self.low, self.high).into_iter();
        extents.filter(|it| subject.wants_extent(it.low, it.high))
    }

    /// This row as JSON, for one extent of it.
    fn record(&self, subject: &Subject, extent: Extent, has_lines: bool) -> Option<Value> {
        let Extent { low, high, in_tables } = extent;
        let mut record = subject.record(self.scope);
        record["variable"] = self.variable.into();
        record["kind"] = self.kind()?.into();
        record["low"] = low.offset.into();
        record["high"] = high.offset.into();
        record["low_view"] = view_value(low.view);
        record["high_view"] = view_value(high.view);
        if has_lines {
            [record["low_line"], record["high_line"]] = in_tables.map(|it| subject.place_value(it));
        }
        record["how"] = self.how.ok().map(|how| how.to_string()).into();
        record["location"] = self.location.clone().into();
        match &self.form {
            Form::Whole => {}
            Form::Home => record["home"] = true.into(),
            Form::Piece { offset, size } => {
                record["offset"] = (*offset).into();
                record["size"] = (*size).into();
            }
            Form::Aggregate { through_pointer, address, size } => {
                record["aggregate"] = if *through_pointer { "pointer" } else { "variable" }.into();
                record["address"] = address.clone().into();
                record["size"] = (*size).into();
            }
        }
        if let Some(update) = self.update {
            record["line"] = subject.line(update.statement).into();
        }
        Some(record)
    }
}
