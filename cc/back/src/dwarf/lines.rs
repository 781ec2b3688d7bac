//! The line table. Exported stops are its `is_stmt` rows; other rows say whom an instruction
//! works for.

use std::ops::Range;

use doc_rangefmt::{Function, Location, ScopeId, StatementId, StatementKind, Unit};
use doc_sparc::Instruction;
use gimli::write::{FileId, LineProgram, LineString};

use super::points::{Point, Points};
use super::sections::Code;
use super::{Builder, ENCODING, text};

/// An empty table, and its number for each of the unit's files.
pub(super) fn program(unit: &Unit) -> (LineProgram, Vec<FileId>) {
    let string = |string| LineString::String(text(string));
    let encoding = gimli::LineEncoding::default();
    let mut program = LineProgram::new(
        ENCODING,
        encoding,
        string(&unit.directory),
        None,
        string(main_path(unit)),
        None,
    );
    let directory = program.default_directory();
    let files =
        unit.files.values().map(|file| program.add_file(string(&file.path), directory, None));
    let files = files.collect();
    (program, files)
}

pub(super) fn main_path(unit: &Unit) -> &str {
    unit.files.values().next().map_or("", |file| &file.path)
}

/// The `hosted` offsets run for several lines, and get none.
pub(super) fn add(
    builder: &mut Builder,
    function: &Function,
    code: &Code,
    points: &Points,
    hosted: &[Range<u32>],
) {
    let heading = function.routine_of(ScopeId::OUTERMOST).1.location;
    let location = |statement: Option<StatementId>| {
        statement.map_or(heading, |it| function.statements[it].location)
    };
    let is_entry = |statement| function.statements[statement].kind == StatementKind::Entry;
    let entry =
        function.stops.iter().find(|it| is_entry(it.statement)).map_or(0, |it| it.position.offset);
    // gdb's `step` runs to a function's second address in the table, so that must not be bypassed.
    let first_branch = (0..function.size)
        .step_by(4)
        .find(|&it| code.instruction(it).is_some_and(Instruction::has_delay_slot));
    let second_address = first_branch.unwrap_or(0).max(4);

    let mut rows = Rows { builder, code, entry, last: heading, last_offset: 0, start: None };
    let mut hosted = hosted.iter().peekable();
    rows.add(0, heading, true);
    for (index, point) in points.points.iter().enumerate() {
        while hosted.next_if(|it| it.end <= point.offset).is_some() {}
        if hosted.peek().is_some_and(|it| it.start <= point.offset) {
            rows.end(point.offset);
            continue;
        }
        if point.is_stop {
            // gdb shows the last row at an address.
            let others = points.views(point).iter().filter(|view| view.statement != point.shown);
            for statement in others.map(|view| view.statement).chain([point.shown]) {
                rows.add(point.offset, location(statement), true);
            }
            continue;
        }
        let waiting = points.points.get(index + 1).filter(|next| next.offset % 4 != 0);
        let location = location(owner(function, waiting.unwrap_or(point)));
        let is_landmark =
            point.offset == entry || point.offset == second_address && rows.last_offset == 0;
        let moves = (location.file, location.line) != (rows.last.file, rows.last.line);
        if point.offset != 0 && (moves || is_landmark || rows.start.is_none()) {
            rows.add(point.offset, location, false);
        }
    }
    rows.end(function.size);
}

/// The statement that an instruction works for, unless that is of another function than the frame
/// that gdb shows.
fn owner(function: &Function, point: &Point) -> Option<StatementId> {
    let routine = function.routine_of(point.scope).0;
    let in_frame =
        |&owner: &StatementId| function.routine_of(function.statements[owner].scope).0 == routine;
    let owner = function.span_at(point.offset).and_then(|span| span.owner);
    owner.filter(in_frame).filter(|_| point.offset.is_multiple_of(4)).or(point.shown)
}

struct Rows<'a, 'b> {
    builder: &'a mut Builder<'b>,
    code: &'a Code<'a>,
    /// The offset of the sequence of rows, if one is open.
    start: Option<u32>,
    /// The offset at which the parameters are in place.
    entry: u32,
    last: Location,
    last_offset: u32,
}

impl Rows<'_, '_> {
    fn add(&mut self, offset: u32, location: Location, is_stop: bool) {
        (self.last, self.last_offset) = (location, offset);
        let file = self.builder.file(location);
        let program = &mut self.builder.dwarf.unit.line_program;
        let start = *self.start.get_or_insert_with(|| {
            program.begin_sequence(Some(self.code.address(offset)));
            offset
        });
        let row = program.row();
        row.address_offset = (offset - start).into();
        (row.file, row.line, row.column) = (file, location.line.into(), location.column.into());
        row.is_statement = is_stop;
        row.prologue_end = offset == self.entry;
        program.generate_row();
    }

    fn end(&mut self, offset: u32) {
        if let Some(start) = self.start.take() {
            self.builder.dwarf.unit.line_program.end_sequence((offset - start).into());
        }
    }
}
