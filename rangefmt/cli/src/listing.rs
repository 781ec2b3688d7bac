//! The disassembly, with each statement where it begins and each range where it takes effect.

use std::collections::{BTreeMap, HashSet};
use std::io;

use doc_rangefmt::Position;
use doc_sparc::Instruction;

use crate::output::Output;
use crate::subject::Subject;
use crate::{ranges, statements};

/// `code` has the bytes of each stretch.
pub fn print(subject: &Subject, code: &[&[u8]], output: &mut Output) -> io::Result<()> {
    let mut changes = changes(subject).into_iter().peekable();
    let mut changes_up_to = |position| {
        let passed = std::iter::from_fn(|| changes.next_if(|(at, _)| *at <= position));
        passed.flat_map(|(_, texts)| texts).collect::<Vec<_>>().join(", ")
    };
    let mut rows = Vec::new();
    let mut last = None;
    for (stretch, bytes) in subject.layout.stretches.iter().zip(code) {
        for (offset, word) in (stretch.offset..).step_by(4).zip(bytes.as_chunks().0) {
            let is_arrival = last.replace(offset) != Some(offset);
            for stop in subject.function.stops_at(offset).iter().filter(|_| is_arrival) {
                let label = statements::label(subject, stop.statement)
                    + &statements::condition(subject, stop);
                rows.push([String::new(), format!("! {label}"), changes_up_to(stop.position)]);
            }
            let (address, word) =
                (subject.address_of(stretch.spot_of(offset)), u32::from_be_bytes(*word));
            let instruction =
                Instruction::decode(word).map_or(format!(".word {word:#x}"), |it| it.text(address));
            let note = if stretch.is_shared { " shared" } else { "" };
            let running = Position { offset, view: Position::CALLING };
            rows.push([format!("{address:#x}{note}"), instruction, changes_up_to(running)]);
        }
    }
    output.table(&subject.title(), None, rows)
}

/// What is new at each position.
fn changes(subject: &Subject) -> BTreeMap<Position, Vec<String>> {
    let entries = ranges::entries(subject);
    let starts: HashSet<_> = entries.iter().map(|entry| (entry.name(subject), entry.low)).collect();
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for entry in &entries {
        let name = entry.name(subject);
        let relation = if entry.how.is_ok() { " =" } else { ":" };
        changes
            .entry(entry.low)
            .or_default()
            .push(format!("{name}{relation} {}", entry.description(subject)));
        if !starts.contains(&(name.clone(), entry.high)) {
            changes.entry(entry.high).or_default().push(format!("{name} ends"));
        }
    }
    changes
}
