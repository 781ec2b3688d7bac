//! The section's size, and counts of what it says about the chosen functions.

use std::io;

use doc_rangefmt::Function;
use serde_json::Value;

use crate::file::Input;
use crate::output::Output;
use crate::ranges;
use crate::subject::Subject;

const KINDS: [&str; 8] =
    ["register", "memory", "constant", "induction", "computed", "gated", "early", "late"];

pub fn print(input: &Input, subjects: &[Subject], output: &mut Output) -> io::Result<()> {
    let total =
        |count: fn(&Function) -> usize| subjects.iter().map(|it| count(it.function)).sum::<usize>();
    let entries = subjects.iter().flat_map(ranges::entries);
    let kinds: Vec<_> = entries.filter_map(|entry| entry.kind()).collect();
    let percent = (1000.0 * input.section_size as f64 / input.file_size as f64).round() / 10.0;
    let mut figures: Vec<(String, Value)> = vec![("percent of file".into(), percent.into())];
    let counts = [
        ("section bytes", input.section_size),
        ("file bytes", input.file_size),
        ("code bytes", subjects.iter().map(|it| it.layout.size as usize).sum()),
        ("units", input.units.len()),
        ("functions", subjects.len()),
        ("statements", total(|it| it.statements.len())),
        (
            "eliminated statements",
            total(|it| it.statements.values().filter(|it| it.eliminated).count()),
        ),
        ("stops", total(|it| it.stops.len())),
        ("variables", total(|it| it.variables.len())),
        ("actions", total(|it| it.actions.len())),
        ("recipe nodes", total(|it| it.recipes.len())),
        ("ranges", kinds.len()),
    ];
    figures.extend(counts.map(|(name, count)| (name.into(), count.into())));
    figures.extend(KINDS.map(|kind| {
        (format!("{kind} ranges"), kinds.iter().filter(|it| *it == kind).count().into())
    }));
    if output.json {
        let fields = figures.into_iter().map(|(name, figure)| (name.replace(' ', "_"), figure));
        return output.record(&fields.collect());
    }
    let rows =
        figures.into_iter().map(|(name, figure)| [name, format!("{:>9}", figure.to_string())]);
    output.table(doc_rangefmt::SECTION_NAME, None, rows.collect())
}
