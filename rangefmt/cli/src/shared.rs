//! The table of shared code: each piece of it, with the lines that it runs for.

use std::collections::BTreeMap;
use std::io;

use doc_rangefmt::{ScopeId, Stretch};

use crate::output::Output;
use crate::subject::Subject;

/// One function's use of a piece of shared code.
struct Use<'a> {
    subject: &'a Subject<'a>,
    low: u32,
    high: u32,
    kind: &'static str,
    /// For a procedure, the address of its call.
    call: Option<u32>,
    lines: Vec<String>,
    /// Whether the filter names no line, or one of these.
    has_wanted_line: bool,
}

/// Shows the pieces that a `chosen` function runs, with all their users.
pub(crate) fn print(all: &[Subject], chosen: &[Subject], output: &mut Output) -> io::Result<()> {
    let mut pieces = BTreeMap::<_, Vec<Use>>::new();
    for subject in all {
        let is_same_use = |one: &Stretch, next: &Stretch| {
            (one.is_shared, one.call, one.at.code, one.at.offset + one.size)
                == (next.is_shared, next.call, next.at.code, next.at.offset)
                && subject.top_of(one.offset) == subject.top_of(next.offset)
        };
        for stretches in subject.layout.stretches.chunk_by(is_same_use).filter(|it| it[0].is_shared)
        {
            let first = stretches[0];
            let top = subject.top_of(first.offset).filter(|it| it.code == first.at.code);
            let top = top.unwrap_or(doc_rangefmt::Spot { offset: 0, ..first.at });
            let key = (subject.address_of(top), subject.code_name(top));
            pieces.entry(key).or_default().push(Use::new(subject, stretches));
        }
    }
    let is_chosen =
        |it: &Use| it.has_wanted_line && chosen.iter().any(|own| own.indices == it.subject.indices);
    for ((address, name), uses) in pieces.iter().filter(|(_, uses)| uses.iter().any(is_chosen)) {
        if output.json {
            uses.iter().try_for_each(|it| output.record(&it.record(name)))?;
            continue;
        }
        let rows = uses.iter().map(|it| {
            let call = it.call.map(|call| format!(", called at {call:#x}")).unwrap_or_default();
            let extent = format!("{:#x}..{:#x}", it.low, it.high);
            [it.subject.name.into(), extent, format!("{}{call}", it.kind), it.lines.join(" ")]
        });
        let headings = ["function", "runs", "how", "for the lines"];
        output.table(&format!("{name}  {address:#x}"), headings, rows.collect())?;
    }
    Ok(())
}

impl<'a> Use<'a> {
    /// Describes the use that one function makes of these stretches of shared code.
    fn new(subject: &'a Subject<'a>, stretches: &[Stretch]) -> Self {
        let (function, first, last) =
            (subject.function, stretches[0], stretches[stretches.len() - 1]);
        let started = function.code.partition_point(|it| it.offset <= first.offset) - 1;
        let spans = function.code[started..].iter().take_while(|it| it.offset < last.end());
        let mut lines: Vec<_> =
            spans.filter_map(|it| Some(function.statements[it.owner?].location)).collect();
        lines.sort_unstable();
        lines.dedup_by_key(|it| (it.file, it.line));
        let whole =
            subject.layout.joins.first().filter(|it| (it.low, it.high) == (0, function.size));
        let kind = match first.call {
            Some(_) => "abstracted",
            None if whole.map(|it| it.top) == subject.top_of(first.offset) => "folded",
            None => "cross-jumped",
        };
        Use {
            subject,
            low: subject.address_of(first.at),
            high: subject.address_of(last.at).wrapping_add(last.size),
            kind,
            call: first.call.map(|call| subject.address_of(call)),
            has_wanted_line: subject.wants_all_lines()
                || lines.iter().any(|&it| subject.wants_location(it)),
            lines: lines.into_iter().map(|it| subject.place(it)).collect(),
        }
    }

    fn record(&self, code: &str) -> serde_json::Value {
        let mut record = self.subject.record(ScopeId::OUTERMOST);
        record["code"] = code.into();
        record["kind"] = self.kind.into();
        (record["low"], record["high"]) = (self.low.into(), self.high.into());
        (record["call"], record["lines"]) = (self.call.into(), self.lines.clone().into());
        record
    }
}
