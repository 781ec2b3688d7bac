//! The section's size by table, and counts of what it says about the chosen functions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::io;

use doc_rangefmt::Function;
use serde_json::Value;

use crate::file::Input;
use crate::output::Output;
use crate::ranges;
use crate::subject::Subject;

const KINDS: [&str; 8] =
    ["register", "memory", "constant", "induction", "computed", "gated", "early", "late"];

/// `is_whole` says that no function has been left out of `subjects`.
pub(crate) fn print(
    input: &Input,
    subjects: &[Subject],
    is_whole: bool,
    output: &mut Output,
) -> io::Result<()> {
    let total =
        |count: fn(&Function) -> usize| subjects.iter().map(|it| count(it.function)).sum::<usize>();
    let entries = subjects.iter().flat_map(ranges::entries);
    let kinds: Vec<_> = entries.filter_map(|entry| entry.kind()).collect();
    let percent = (1000.0 * input.section.len() as f64 / input.file_size as f64).round() / 10.0;
    let mut figures: Vec<(String, Value)> = vec![("percent of file".into(), percent.into())];
    let counts = [
        ("section bytes", input.section.len()),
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
    let tables = table_bytes(input, subjects, is_whole)?;
    if output.json {
        let mut record = object(figures);
        record["table_bytes"] = object(tables);
        return output.record(&record);
    }
    let rows =
        figures.into_iter().map(|(name, figure)| [name, format!("{:>9}", figure.to_string())]);
    let rows = rows.map(Into::into).collect();
    output.table_without_headings(doc_rangefmt::SECTION_NAME, ["name", "figure"], rows)?;

    let sum: usize = tables.iter().map(|(_, bytes)| bytes).sum();
    let rows = tables.into_iter().chain([("all".into(), sum)]).map(|(name, bytes)| {
        let percent = 100.0 * bytes as f64 / sum.max(1) as f64;
        [format!("bytes in {name}"), format!("{bytes:>9}"), format!("{percent:5.1}%")].into()
    });
    output.table_without_headings("by table", ["table", "bytes", "share"], rows.collect())
}

fn object(figures: Vec<(String, impl Into<Value>)>) -> Value {
    figures.into_iter().map(|(name, figure)| (name.replace(' ', "_"), figure)).collect()
}

/// The tables of the chosen functions and those that their units share, the largest first.
fn table_bytes(
    input: &Input,
    subjects: &[Subject],
    is_whole: bool,
) -> io::Result<Vec<(String, usize)>> {
    let owners = subjects.iter().flat_map(|subject| {
        let (unit, function) = subject.indices;
        [(unit, Some(function)), (unit, None)]
    });
    let owners: HashSet<_> = owners.collect();
    let mut sums = BTreeMap::<String, usize>::new();
    for table in doc_rangefmt::table_sizes(&input.section).map_err(io::Error::other)? {
        if is_whole || owners.contains(&(table.unit, table.function)) {
            *sums.entry(table.name).or_default() += table.bytes;
        }
    }
    let mut tables = Vec::from_iter(sums);
    tables.sort_by_key(|&(_, bytes)| Reverse(bytes));
    Ok(tables)
}
