//! The commands that show what the optimizer did: the range tables, as the user reads them.

use std::fmt::Write;

use doc_rangefmt::{FunctionId, Home, Position, Range, Source, Timing, VariableId, VariableKind};

use super::text::columns;
use super::{Arguments, Console, Reply, listing};
use crate::error::{fail, suggestion};
use crate::program::Site;
use crate::{Program, Result, SourceLine, printable};

pub(super) fn ranges(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (session, name) = (&mut console.session, arguments.text);
    let (frame, program) = (session.frame_at(session.selected_frame())?, session.program().clone());
    let id = session.function_of(frame)?;
    let now = session.position_of(frame).ok_or("the frame has ended")?;
    let function = program.tables.function(id);
    let own = || {
        function.variables.iter().filter(|(_, it)| {
            it.kind != VariableKind::Artificial && function.routine_of(it.scope).0 == frame.routine
        })
    };
    let mut rows = Vec::new();
    for (variable, _) in own().filter(|(_, it)| name.is_empty() || it.name == name) {
        rows.extend(variable_rows(&program, id, variable, now));
    }
    if rows.is_empty() && !name.is_empty() {
        fail!(
            "no variable `{name}` in this function{}",
            suggestion(name, own().map(|(_, it)| it.name.as_str()))
        );
    }
    rows.insert(0, ["", "variable", "from", "to", "kind", "value"].map(String::from).into());
    Ok(Reply::Text(columns(&rows)))
}

/// Lists the eliminated and unreachable statements of the program, a file or a function, with the
/// reasons.
pub(super) fn eliminated(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (program, name) = (console.session.program(), arguments.text);
    let file = program.find_file(name).ok().filter(|_| !name.is_empty());
    if file.is_none() && !name.is_empty() {
        program.sites_of_function(None, name)?;
    }
    let mut found = Vec::new();
    for id in program.linked_functions() {
        for site in program.tables.function(id).statements.keys().map(|it| (id, it)) {
            let line = program.line_of(id, site.1);
            let is_wanted = name.is_empty()
                || file == Some(line.file)
                || program.routine_of(site).1.name == name;
            if is_wanted
                && program.is_own_statement(site)
                && (program.is_eliminated(site) || !program.is_reachable(site))
            {
                found.push((
                    line,
                    routine_name(program, site),
                    program.remarks(site).pop().unwrap_or_default(),
                ));
            }
        }
    }
    found.sort();
    found.dedup();
    let rows: Vec<_> = found
        .into_iter()
        .map(|(line, name, why)| vec![program.show_line(line), name, why])
        .collect();
    Ok(Reply::Text(if rows.is_empty() {
        "No statement was eliminated.\n".into()
    } else {
        columns(&rows)
    }))
}

pub(super) fn line(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let sites = match arguments.text {
        "" => session.default_line().and_then(|line| session.program().sites_of_line(line))?,
        location => session.locate(location)?,
    };
    let program = &session.program().clone();
    if let Some(&address) = program.traps_of(&sites).first() {
        session.note_address(address, None);
        console.examining.address = Some(address);
    }
    if let Some(line) = listing::current_line_at(session, sites.address) {
        return Ok(Reply::Text(describe_line(program, line)));
    }
    let site = sites.reported.first().copied().or_else(|| program.site_at(sites.address?));
    let (id, statement) = site.ok_or("there is no debug information for that address")?;
    Ok(Reply::Text(describe_line(program, program.line_of(id, statement))))
}

/// Where each statement on a line stops, and what the optimizer did to it.
pub(super) fn describe_line(program: &Program, line: SourceLine) -> String {
    let mut text = String::new();
    for site in program.statements_on(line) {
        let column = program.tables.function(site.0).statements[site.1].location.column;
        let mut addresses: Vec<_> =
            program.addresses_of(site).map(|it| program.show_address(it)).collect();
        addresses.dedup();
        let fate = match (addresses.is_empty(), program.is_eliminated(site)) {
            (true, _) => "is never reached".into(),
            (_, true) => format!("was eliminated, and stops at {}", addresses.join(", ")),
            (_, false) => format!("stops at {}", addresses.join(", ")),
        };
        _ = writeln!(
            text,
            "{}:{column} in {} {fate}",
            program.show_line(line),
            routine_name(program, site)
        );
        text.extend(program.remarks(site).iter().map(|remark| format!("  {remark}\n")));
        let mut sharers: Vec<_> =
            program.sharers(site).iter().map(|it| program.line_of(it.0, it.1)).collect();
        sharers.sort_unstable();
        sharers.dedup();
        let sharers: Vec<_> = sharers.into_iter().map(|it| program.show_line(it)).collect();
        if !sharers.is_empty() {
            _ = writeln!(text, "  shares code with {}", crate::enumerate(&sharers, "and"));
        }
        if program.is_uncertain(site) {
            text += "  a branch around it was removed, and the machine does not hold its outcome\n";
        }
    }
    text
}

fn routine_name(program: &Program, site: Site) -> String {
    let routine = program.routine_of(site).1;
    match routine.call {
        Some(call) => format!(
            "{} (inlined at {})",
            printable(&routine.name),
            program.show_line(program.line_of(site.0, call))
        ),
        None => printable(&routine.name),
    }
}

/// A row for each range of a variable, and one for where it is otherwise. `>` marks those that hold
/// now.
fn variable_rows(
    program: &Program,
    id: FunctionId,
    variable: VariableId,
    now: Position,
) -> Vec<Vec<String>> {
    let function = program.tables.function(id);
    let details = &function.variables[variable];
    let name = printable(&details.name);
    let mut rows: Vec<_> = function
        .ranges_of(variable)
        .iter()
        .map(|range| {
            let part = match (range.piece.offset, range.piece.size) {
                (0, size) if size == details.size => String::new(),
                (offset, size) => format!(" bytes {offset}..{}", offset.saturating_add(size)),
            };
            let marker = if (range.low..range.high).contains(&now) { ">" } else { "" };
            let [kind, value] = describe_range(program, id, range);
            vec![
                marker.into(),
                format!("{name}{part}"),
                position(range.low),
                position(range.high),
                kind,
                value,
            ]
        })
        .collect();
    let (kind, value) = match details.home {
        Home::Frame(offset) => ("memory", format!("[frame{offset:+}]")),
        Home::Static(symbol) => {
            ("memory", format!("[&{}]", printable(&program.tables.unit(id).symbols[symbol].name)))
        }
        _ if rows.is_empty() => ("unavailable", String::new()),
        _ => return rows,
    };
    let marker = if function.ranges_at(variable, now).next().is_none() { ">" } else { "" };
    let extent = if rows.is_empty() { "always" } else { "elsewhere" };
    rows.push(vec![marker.into(), name, extent.into(), String::new(), kind.into(), value]);
    rows
}

fn describe_range(program: &Program, id: FunctionId, range: &Range) -> [String; 2] {
    let [kind, value] = match range.value {
        Source::Known(how, recipe) => [
            how.to_string(),
            program.tables.function(id).show_recipe(program.tables.unit(id), recipe),
        ],
        Source::Missing(missing) => [missing.to_string(), String::new()],
    };
    let Some(update) = range.update else { return [kind, value] };
    let tense = if update.timing == Timing::Early { "was set early" } else { "will be set late" };
    let note = format!("{value} ({tense}, by line {})", program.line_of(id, update.statement).line);
    [kind, note.trim().into()]
}

/// An offset in the function, with the view if it is not the first.
fn position(Position { offset, view }: Position) -> String {
    match view {
        0 => format!("+{offset}"),
        Position::RUNNING => format!("+{offset}.run"),
        Position::CALLING => format!("+{offset}.call"),
        view => format!("+{offset}.{view}"),
    }
}
