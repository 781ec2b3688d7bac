//! The table of the actions that a replay carries out.

use std::io;

use doc_rangefmt::{Effect, Piece, ScopeId};

use crate::output::{LINE, Output};
use crate::subject::{Subject, view_value};

/// Writes a function's actions as a table, or as one JSON record each.
pub(crate) fn print(subject: &Subject, output: &mut Output) -> io::Result<()> {
    let mut rows = Vec::new();
    for action in &subject.function.actions {
        let statement = subject.statement_at(action.position);
        if !subject.wants_offset(action.position.offset) || !subject.wants_work_of(statement) {
            continue;
        }
        let from = action.from.map(|from| subject.edge(from));
        let guard = action.guard.map(|guard| subject.recipe(guard));
        let effect = describe(subject, &action.effect);
        if output.json {
            let mut record = subject.record(ScopeId::OUTERMOST);
            record["address"] = subject.at(action.position.offset).into();
            record["view"] = view_value(action.position.view);
            if output.has_lines {
                record["line"] = subject.place_value(action.position);
            }
            record["from"] = from.into();
            record["guard"] = guard.into();
            record["action"] = effect.into();
            output.record(&record)?;
        } else {
            rows.push([
                subject.position(action.position),
                subject.line_label(statement),
                from.unwrap_or_default(),
                guard.unwrap_or_default(),
                effect,
            ]);
        }
    }
    output.table(&subject.title(), ["position", LINE, "from", "if", "action"], rows)
}

/// An effect, written as an assignment where it is one.
fn describe(subject: &Subject, effect: &Effect) -> String {
    let variables = &subject.function.variables;
    let bytes = |address, size| format!("[{}]:{size}", subject.recipe(address));
    match *effect {
        Effect::Set(ref settings) => {
            let settings =
                settings.iter().map(|it| format!("{} = {}", it.cell, subject.recipe(it.value)));
            settings.collect::<Vec<_>>().join(", ")
        }
        Effect::Read { cell, address, size } => {
            format!("{cell} = source {}", bytes(address, size.into()))
        }
        Effect::Assign(Piece { variable, offset, size }, value, _) => {
            let variable = &variables[variable];
            let piece =
                if size == variable.size { String::new() } else { format!("+{offset}:{size}") };
            format!("{}{piece} = {}", variable.name, subject.recipe(value))
        }
        Effect::Declare(variable) => format!("declare {}", variables[variable].name),
        Effect::Write { address, size, value } => {
            format!("source {} = {}", bytes(address, size), subject.recipe(value))
        }
        Effect::Copy { address, size, from } => {
            format!("source {} = source {}", bytes(address, size), bytes(from, size))
        }
        Effect::Settle { address, size } => format!("settle {}", bytes(address, size)),
        Effect::Decide(guard) => format!("stop if {}", subject.recipe(guard)),
    }
}
