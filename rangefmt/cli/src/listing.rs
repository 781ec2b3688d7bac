//! The disassembly, with each statement where it begins and each range where it takes effect.

use std::collections::{BTreeMap, HashSet};
use std::io;

use doc_rangefmt::{Position, Stop};
use doc_sparc::Instruction;

use crate::output::{LINE, Output, Row};
use crate::ranges::{self, Entry};
use crate::sources::Sources;
use crate::statements;
use crate::subject::Subject;

/// `code` has the bytes of each stretch.
pub(crate) fn print(
    subject: &Subject,
    code: &[&[u8]],
    sources: &mut Sources,
    output: &mut Output,
) -> io::Result<()> {
    let function = subject.function;
    let entries = ranges::entries_on_any_line(subject);
    let mut changes = changes(subject, &entries).into_iter().peekable();
    let mut changes_up_to = |position| {
        let passed = std::iter::from_fn(|| changes.next_if(|(at, _)| *at <= position));
        passed.flat_map(|(_, texts)| texts).collect::<Vec<_>>().join(", ")
    };
    let mut rows = Vec::new();
    let (mut last_offset, mut last_line) = (None, None);
    for (stretch, bytes) in subject.layout.stretches.iter().zip(code) {
        for (offset, word) in (stretch.offset..).step_by(4).zip(bytes.as_chunks().0) {
            let is_arrival = last_offset.replace(offset) != Some(offset);
            for stop in function.stops_at(offset).iter().filter(|_| is_arrival) {
                let new = changes_up_to(stop.position);
                if !subject.wants_work_of(Some(stop.statement)) {
                    continue;
                }
                let location = function.statements[stop.statement].location;
                let line = Some((location.file, location.line));
                if output.has_lines && std::mem::replace(&mut last_line, line) != line {
                    let text = sources.line(subject, location);
                    let number = subject.line_label(Some(stop.statement));
                    rows.extend(text.map(|text| Row::Text(format!("{number}  {text}"))));
                }
                let label = statements::label(subject, stop.statement)
                    + &statements::condition(subject, stop);
                // The changes on other lines are not shown, so they cannot be built upon.
                let state =
                    if subject.wants_all_lines() { new } else { state(subject, &entries, stop) };
                rows.push([String::new(), String::new(), format!("! {label}"), state].into());
            }
            let new = changes_up_to(Position { offset, view: Position::CALLING });
            let owner = function.span_at(offset).and_then(|span| span.owner);
            if subject.wants_work_of(owner) {
                let address = subject.address_of(stretch.spot_of(offset));
                let note = if stretch.is_shared { " shared" } else { "" };
                let text = instruction(u32::from_be_bytes(*word), address);
                rows.push(
                    [format!("{address:#x}{note}"), subject.line_label(owner), text, new].into(),
                );
            }
        }
    }
    output.table_without_headings(&subject.title(), ["address", LINE, "code", "ranges"], rows)
}

fn instruction(word: u32, address: u32) -> String {
    Instruction::decode(word).map_or(format!(".word {word:#x}"), |it| it.text(address))
}

fn fact(subject: &Subject, entry: &Entry) -> String {
    let relation = if entry.how.is_ok() { " =" } else { ":" };
    format!("{}{relation} {}", entry.name(subject), entry.description(subject))
}

/// All that holds at a stop.
fn state(subject: &Subject, entries: &[Entry], stop: &Stop) -> String {
    let holding = entries.iter().filter(|entry| entry.holds_at(subject, stop));
    holding.map(|entry| fact(subject, entry)).collect::<Vec<_>>().join(", ")
}

/// What is new at each position.
fn changes(subject: &Subject, entries: &[Entry]) -> BTreeMap<Position, Vec<String>> {
    let starts: HashSet<_> = entries.iter().map(|entry| (entry.name(subject), entry.low)).collect();
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for entry in entries {
        let name = entry.name(subject);
        changes.entry(entry.low).or_default().push(fact(subject, entry));
        if !starts.contains(&(name.clone(), entry.high)) {
            changes.entry(entry.high).or_default().push(format!("{name} ends"));
        }
    }
    changes
}
