//! The table of statements: where each begins, and what the optimizer did to it.

use std::collections::HashSet;
use std::io;

use doc_rangefmt::{Guard, Remark, StatementId, StatementKind, Stop};
use serde_json::{Value, json};

use crate::output::Output;
use crate::subject::Subject;

/// Writes a function's statements as a table, or as one JSON record each.
pub(crate) fn print(
    subject: &Subject,
    only_eliminated: bool,
    output: &mut Output,
) -> io::Result<()> {
    let function = subject.function;
    let mut stops = vec![Vec::new(); function.statements.len()];
    for stop in function.stops.iter().filter(|it| subject.wants_offset(it.position.offset)) {
        stops[stop.statement.as_u32() as usize].push(stop);
    }
    let mut chosen = function.statements.keys().zip(stops).filter(|(id, stops)| {
        let statement = &function.statements[*id];
        (statement.eliminated || !only_eliminated)
            && subject.wants_statement(*id)
            && (subject.wants_all_addresses() || !stops.is_empty())
    });
    if output.json {
        return chosen.try_for_each(|(id, stops)| output.record(&record(subject, id, &stops)));
    }
    let rows = chosen.map(|(id, stops)| {
        let positions =
            stops.iter().map(|it| subject.position(it.position) + &condition(subject, it));
        let positions = positions.reduce(|all, next| format!("{all}, {next}"));
        let remarks = remarks(subject, id)
            .map(|it| format!("{} ({})", it.what, doc_rangefmt::standard_pass_name(&it.pass)));
        let remarks = remarks.collect::<Vec<_>>().join("; ");
        [label(subject, id), positions.unwrap_or("never".into()), remarks]
    });
    output.table(&subject.title(), ["statement", "begins at", "remarks"], rows.collect())
}

/// What was done to a statement, each thing once. The tables repeat what was done both before and
/// after its function was inlined.
fn remarks<'a>(subject: &Subject<'a>, id: StatementId) -> impl Iterator<Item = &'a Remark> {
    let mut said = HashSet::new();
    subject.function.remarks_of(id).iter().filter(move |remark| said.insert(&remark.what))
}

/// Such as `sort.c:12:5 eliminated`.
pub(crate) fn label(subject: &Subject, id: StatementId) -> String {
    let statement = &subject.function.statements[id];
    let routine = |scope| &subject.function.routine_of(scope).1.name;
    let note = match statement.kind {
        StatementKind::Entry => format!(" entry of {}", routine(statement.scope)),
        StatementKind::Returned { callee, .. } => format!(" back from {}", routine(callee)),
        StatementKind::Ordinary if statement.eliminated => " eliminated".into(),
        StatementKind::Ordinary => String::new(),
    };
    format!("{}:{}{note}", subject.place(statement.location), statement.location.column)
}

/// When a stop happens, unless always; with a space before it.
pub(crate) fn condition(subject: &Subject, stop: &Stop) -> String {
    let edge = stop.from.map(|from| format!(" from {}", subject.edge(from)));
    let guard = guard(subject, stop).map(|guard| format!(" if {guard}"));
    edge.into_iter().chain(guard).collect()
}

fn guard(subject: &Subject, stop: &Stop) -> Option<String> {
    match stop.guard {
        Guard::Always => None,
        Guard::When(recipe) => Some(subject.recipe(recipe)),
        Guard::Unknown => Some("unknown".into()),
    }
}

/// A statement with its stops and remarks, as JSON.
fn record(subject: &Subject, id: StatementId, stops: &[&Stop]) -> Value {
    let statement = &subject.function.statements[id];
    let stops = stops.iter().map(|stop| {
        json!({
            "address": subject.at(stop.position.offset),
            "view": stop.position.view,
            "from": stop.from.map(|from| subject.edge(from)),
            "guard": guard(subject, stop),
        })
    });
    let remarks = remarks(subject, id);
    let mut record = subject.record(statement.scope);
    record["file"] = subject.unit.files[statement.location.file].path.as_str().into();
    record["line"] = statement.location.line.into();
    record["column"] = statement.location.column.into();
    record["kind"] = match statement.kind {
        StatementKind::Ordinary => "statement".into(),
        StatementKind::Entry => "entry".into(),
        StatementKind::Returned { .. } => "returned".into(),
    };
    record["eliminated"] = statement.eliminated.into();
    record["stops"] = stops.collect();
    record["remarks"] = remarks.map(|it| json!({ "pass": it.pass, "what": it.what })).collect();
    record
}
