//! The picture of the debugger's Ranges pane, for each source function.

use std::io::{self, IsTerminal};

use doc_chart::Chart;
use doc_rangefmt::ScopeId;

use crate::options::{Axis, Options};
use crate::output::{Output, printable};
use crate::subject::Subject;

const WIDTH_WITHOUT_TERMINAL: u16 = 100;
const INDENT: &str = "  ";

pub(crate) struct Style {
    axis: doc_chart::Axis,
    width: usize,
    has_colour: bool,
}

impl Style {
    /// What the options ask for, and otherwise what suits standard output.
    pub(crate) fn new(options: &Options) -> Style {
        let size = rustix::termios::tcgetwinsize(io::stdout()).ok();
        let terminal_width = size.map(|it| it.ws_col).filter(|&columns| columns > 0);
        let width = options.width.or(terminal_width).unwrap_or(WIDTH_WITHOUT_TERMINAL);
        let is_plain = std::env::var_os("NO_COLOR").is_some_and(|it| !it.is_empty())
            || std::env::var_os("TERM").is_some_and(|it| it == "dumb");
        Style {
            axis: match options.axis {
                Some(Axis::Addresses) => doc_chart::Axis::Addresses,
                Some(Axis::Lines) | None => doc_chart::Axis::Lines,
            },
            width: usize::from(width).saturating_sub(INDENT.len()),
            has_colour: io::stdout().is_terminal() && !is_plain,
        }
    }

    fn paint(&self, text: &doc_chart::Text) -> String {
        let shown = printable(&text.text);
        match text.colour.filter(|_| self.has_colour) {
            Some(colour) => format!("\x1b[38;5;{colour}m{shown}\x1b[m"),
            None => shown,
        }
    }
}

/// Draws the function, and each copy of another that was inlined into it.
pub(crate) fn print(subject: &Subject, style: &Style, output: &mut Output) -> io::Result<()> {
    let function = subject.function;
    let stops = subject.wanted_stops();
    for (scope, _) in function.scopes.iter().filter(|(_, scope)| scope.routine.is_some()) {
        if !subject.wants_scope(scope) {
            continue;
        }
        let chart = Chart::new(subject.unit, function, scope, style.axis);
        let mut variables = chart.variables();
        variables.retain(|&variable| {
            let is_seen = |stop: &&doc_rangefmt::Stop| subject.sees(stop.statement, variable);
            subject.wants_variable(&function.variables[variable].name)
                && stops.as_ref().is_none_or(|stops| stops.iter().any(is_seen))
        });
        let rows = chart.picture(&variables, style.width);
        if !rows.is_empty() {
            output.title(&title(subject, scope))?;
        }
        for row in rows {
            let painted: String = row.iter().map(|text| style.paint(text)).collect();
            output.raw_line(&format!("{INDENT}{painted}"))?;
        }
    }
    Ok(())
}

fn title(subject: &Subject, scope: ScopeId) -> String {
    let routine = subject.function.routine_of(scope).1;
    let Some(call) = routine.call else { return subject.title() };
    let (place, call) = (routine.location, subject.function.statements[call].location);
    let (place, call) = (subject.place(place), subject.place(call));
    format!("{}  {place}  inlined into {} at {call}", routine.name, subject.name)
}
