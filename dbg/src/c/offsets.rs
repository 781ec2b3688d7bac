//! `ptype/o`: a struct or union with the offset and size of each member, and the holes between.

use std::cell::Cell;
use std::fmt::Write;

use super::declare::Detail;
use super::{Kind, Layout, Type};

/// The width of the column of offsets and sizes.
const MARGIN: usize = 27;
/// Records within records are spelled out this deep, and until this many members have been listed.
const MAX_DEPTH: usize = 16;
const MAX_MEMBERS: usize = 10_000;

impl Type {
    /// What `ptype/o` prints, in gdb's columns.
    pub(crate) fn with_offsets(&self) -> String {
        let lister = Lister { members_left: Cell::new(MAX_MEMBERS) };
        let body = |kind: &Kind| match kind {
            Kind::Record(record) => Some(match record.layout.get() {
                Some(layout) => lister.body(layout, record.is_union, 0, 0),
                None => "<incomplete>".into(),
            }),
            Kind::Enum(enumeration) => Some(enumeration.body()),
            _ => None,
        };
        let has_columns = !self.members().is_empty();
        let heading = if has_columns { "/* offset      |    size */  " } else { "" };
        let definition = self.declare("", Detail { resolves_typedefs: true, body: &body });
        format!("{heading}type = {definition}")
    }
}

struct Lister {
    members_left: Cell<usize>,
}

impl Lister {
    /// The text between the braces of a record that starts `start` bytes into the outermost.
    fn body(&self, layout: &Layout, is_union: bool, start: u64, depth: usize) -> String {
        let indent = 4 * (depth + 1);
        let (mut text, mut end_bit) = (String::from("\n"), 0);
        self.members_left.set(self.members_left.get().saturating_sub(layout.members.len()));
        for member in &layout.members {
            let size = member.ty.size().unwrap_or(0);
            let offset = start.saturating_add(member.bit_offset / 8);
            let place = match member.bit_width {
                _ if is_union => format!("{:14}", ""),
                Some(_) => format!("{offset:6}:{:2}   | ", member.bit_offset % 8),
                None => format!("{offset:6}      | "),
            };
            let is_opened =
                !member.ty.members().is_empty() && depth < MAX_DEPTH && self.members_left.get() > 0;
            let body = |kind: &Kind| match kind {
                Kind::Record(record) if is_opened => {
                    Some(self.body(record.layout.get()?, record.is_union, offset, depth + 1))
                }
                Kind::Enum(it) if it.name.is_none() => Some(it.body()),
                _ => None,
            };
            if !is_union {
                note_gap(&mut text, member.bit_offset.saturating_sub(end_bit), "hole");
            }
            let declaration = member.declare(Detail { resolves_typedefs: is_opened, body: &body });
            _ = writeln!(text, "/* {place} {size:6} */{:indent$}{declaration};", "");
            let bits = member.bit_width.map_or(8 * u64::from(size), u64::from);
            end_bit = member.bit_offset.saturating_add(bits);
        }
        if !is_union {
            note_gap(&mut text, (8 * u64::from(layout.size)).saturating_sub(end_bit), "padding");
        }
        let total_column = MARGIN + indent;
        let brace_column = MARGIN + if depth == 0 { 2 } else { indent - 4 };
        _ = writeln!(text, "\n{:total_column$}/* total size (bytes): {:4} */", "", layout.size);
        text + &" ".repeat(brace_column)
    }
}

fn note_gap(text: &mut String, bits: u64, what: &str) {
    for (count, unit) in [(bits % 8, "bit"), (bits / 8, "byte")] {
        if count > 0 {
            _ = writeln!(text, "/* XXX {:17} */", format!("{count:2}-{unit} {what}"));
        }
    }
}
