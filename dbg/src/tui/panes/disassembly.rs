//! A function's instructions, among the statements that begin at them.

use std::ops::Range;

use ratatui::layout::Size;
use ratatui::text::{Line, Span};

use super::{Pane, Request, breakpoint_mark, position_mark, size, stopped_level};
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{InstructionInfo, Session, SourceLine};

/// The columns that the pane asks for: most instructions fit in them.
const WIDTH: usize = 50;

#[derive(Default)]
pub(crate) struct Disassembly {
    extent: Range<u32>,
    rows: Vec<Row>,
    /// The address at which the selected frame is.
    current: Option<u32>,
    scroll: Scroll,
}

enum Row {
    Statement { line: SourceLine, is_eliminated: bool },
    Instruction(InstructionInfo),
}

impl Pane for Disassembly {
    /// Follows the selected frame, or the source's cursor while there is none.
    fn refresh(&mut self, session: &mut Session, cursor: Option<SourceLine>) {
        self.current =
            stopped_level(session).and_then(|level| session.frame(level).ok()).map(|it| it.address);
        let program = session.program();
        let at_cursor = || program.traps_of(&program.sites_of_line(cursor?).ok()?).first().copied();
        let Some(address) = self.current.or_else(at_cursor) else { return };
        if !self.extent.contains(&address) {
            self.extent =
                session.function_extent(address).unwrap_or(address..address.saturating_add(256));
            self.rows.clear();
            let mut heading = None;
            for mut instruction in session.disassemble(self.extent.clone()) {
                heading = instruction.stops.last().map(|stop| stop.0).or(heading);
                // Under the heading of its own line, an instruction is where one looks for it.
                instruction.is_moved &= instruction.line != heading;
                let mut stops = instruction.stops.clone();
                stops.dedup();
                self.rows.extend(
                    stops
                        .into_iter()
                        .map(|(line, is_eliminated)| Row::Statement { line, is_eliminated }),
                );
                self.rows.push(Row::Instruction(instruction));
            }
        }
        let row = self
            .rows
            .iter()
            .position(|row| matches!(row, Row::Instruction(it) if it.address == address));
        self.scroll.select(row.unwrap_or(0));
    }

    fn needs(&self, _: &Session) -> Size {
        size(WIDTH, self.rows.len())
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        if self.rows.is_empty() {
            return canvas.explain("There is no code here.");
        }
        canvas.list(&mut self.scroll, self.rows.len(), |index| match &self.rows[index] {
            Row::Statement { line, is_eliminated } => statement(session, *line, *is_eliminated),
            Row::Instruction(info) => {
                instruction(session, info, self.current == Some(info.address))
            }
        });
    }

    fn subject(&self, session: &Session) -> String {
        session.program().describe_address(self.extent.start).unwrap_or_default()
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        match (action, self.rows.get(self.scroll.selected)?) {
            (Action::Activate, Row::Statement { line, .. }) => Some(Request::Show(*line)),
            (Action::Activate, Row::Instruction(info)) => info.line.map(Request::Show),
            (Action::ToggleBreakpoint, Row::Statement { line, .. }) => {
                Some(Request::ToggleBreakpointAt(*line))
            }
            (Action::ToggleBreakpoint, Row::Instruction(info)) => {
                Some(Request::ToggleBreakpointOn(info.address))
            }
            _ => None,
        }
    }
}

fn statement(session: &mut Session, line: SourceLine, is_eliminated: bool) -> Line<'static> {
    let source = session.source(line.file).ok();
    let text = source.as_ref().and_then(|it| it.lines.get((line.line as usize).checked_sub(1)?));
    let text = text
        .map_or_else(|| session.program().show_line(line), |text| text.trim().replace('\t', " "));
    Line::from(vec![
        breakpoint_mark(
            session.breakpoints().filter(|it| it.address.is_none() && it.line == Some(line)),
        ),
        Span::styled(line.line.to_string(), palette::STRONG),
        Span::styled(if is_eliminated { "~" } else { " " }, palette::ELIMINATED),
        Span::styled(text, palette::STRONG),
    ])
}

fn instruction(session: &Session, info: &InstructionInfo, is_current: bool) -> Line<'static> {
    let (mnemonic, operands) =
        info.text.split_once(char::is_whitespace).unwrap_or((&info.text, ""));
    // A branch's target is named after its address, which then says nothing more.
    let operands =
        operands.split_once('<').map_or(operands, |(_, name)| name.trim_end_matches('>')).trim();
    let moved =
        info.line.filter(|_| info.is_moved).map(|line| format!("  moved from {}", line.line));
    Line::from(vec![
        breakpoint_mark(session.breakpoints().filter(|it| it.address == Some(info.address))),
        position_mark(is_current.then(|| session.selected_frame())),
        Span::styled(
            format!("{:x} {}", info.address, if info.is_delay_slot { '↳' } else { ' ' }),
            palette::FAINT,
        ),
        Span::styled(
            format!("{mnemonic:5} {operands}"),
            if is_current { palette::STRONG } else { palette::PLAIN },
        ),
        Span::styled(moved.unwrap_or_default(), palette::MOVED),
    ])
}
