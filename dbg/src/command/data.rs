//! The commands that show and change values.

use std::fmt::Write;

use super::{Arguments, Console, Reply, number};
use crate::c::{self, Format, Place, Printer, Type, Value};
use crate::error::fail;
use crate::{Error, Result};

/// The most units that one `x` shows.
const MAX_UNITS: u32 = 10_000;

/// What `x` remembers for the next `x`.
#[derive(Clone, Copy)]
pub(super) struct Examining {
    address: Option<u32>,
    count: u32,
    letter: char,
    size: u32,
}

impl Default for Examining {
    fn default() -> Self {
        Examining { address: None, count: 1, letter: 'x', size: 4 }
    }
}

pub(super) fn print(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let shown = session.execute(session.selected_frame(), arguments.text, arguments.format);
    let notes = session.take_notes();
    Ok(Reply::Value { shown: shown?, notes })
}

pub(super) fn assign(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut view = crate::session::View {
        may_change: true,
        ..console.session.view(console.session.selected_frame())
    };
    let expression = c::parse(arguments.text, &view)?;
    if !matches!(expression, c::Expression::Assign(..) | c::Expression::Postfix(..)) {
        fail!("expected an assignment, such as `n = 3`");
    }
    view.evaluator().evaluate(&expression)?;
    Ok(Reply::Text(console.session.take_notes().iter().map(|note| format!("{note}\n")).collect()))
}

pub(super) fn locals(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.locals(console.session.selected_frame()).map(Reply::Variables)
}

pub(super) fn arguments(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.arguments(console.session.selected_frame()).map(Reply::Variables)
}

pub(super) fn display(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    Ok(Reply::Displays(match arguments.text {
        "" => console.session.show_displays(),
        expression => vec![console.session.add_display(expression, arguments.format)?],
    }))
}

pub(super) fn undisplay(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let numbers = match arguments.text {
        "" => console.session.displays().iter().map(|display| display.number).collect(),
        text => text.split_whitespace().map(number).collect::<Result<Vec<_>>>()?,
    };
    numbers
        .into_iter()
        .try_for_each(|it| console.session.remove_display(it))
        .map(|()| Reply::Nothing)
}

pub(super) fn printf(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut view = console.session.view(console.session.selected_frame());
    let arguments = c::parse_list(arguments.text, &view)?;
    Ok(Reply::Text(crate::printable_lines(&c::printf(&mut view.evaluator(), &arguments)?)))
}

pub(super) fn type_name(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (ty, is_type) =
        console.session.type_of(console.session.selected_frame(), arguments.text)?;
    Ok(Reply::Text(format!("type = {}\n", if is_type { ty.unaliased_once() } else { &ty })))
}

pub(super) fn type_definition(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (ty, _) = console.session.type_of(console.session.selected_frame(), arguments.text)?;
    Ok(Reply::Text(format!("type = {}\n", ty.expanded())))
}

pub(super) fn examine(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut examining = console.examining;
    if !(arguments.format.is_empty() && arguments.text.is_empty()) {
        examining.set_format(arguments.format)?;
    }
    let mut address = match arguments.text {
        "" => examining.address.ok_or("usage: x[/FORMAT] ADDRESS")?,
        expression => console.session.address(expression)?,
    };
    let (mut text, mut left) = (String::new(), examining.count);
    while left > 0 {
        let label = console.session.program().show_address(address);
        let (units, size) = match examining.line(console, address, left) {
            Ok(line) => line,
            Err(error) if text.is_empty() => return Err(error),
            Err(error) => (vec![format!("<{error}>"); left.min(1) as usize], 0),
        };
        _ = writeln!(text, "{label}:  {}", units.join("  "));
        left = if size == 0 { 0 } else { left - units.len() as u32 };
        address = address.wrapping_add(size);
    }
    console.examining = Examining { address: Some(address), ..examining };
    Ok(Reply::Text(text))
}

impl Examining {
    fn set_format(&mut self, format: &str) -> Result<()> {
        let letters = format.trim_start_matches(|it: char| it.is_ascii_digit());
        let digits = &format[..format.len() - letters.len()];
        self.count = if digits.is_empty() { 1 } else { number(digits)? };
        if self.count > MAX_UNITS {
            fail!("`x` shows at most {MAX_UNITS} units at once");
        }
        let mut size = None;
        for letter in letters.chars() {
            match "bhwg".find(letter) {
                Some(power) => size = Some(1 << power),
                None if letter == 'i' => self.letter = letter,
                None => self.letter = Format::parse(&letter.to_string())?.0.unwrap_or(letter),
            }
        }
        self.size = match (self.letter, size) {
            ('f', Some(4)) | ('a', _) => 4,
            ('f', _) => 8,
            ('c', _) => 1,
            (_, size) => size.unwrap_or(self.size),
        };
        Ok(())
    }

    /// The units on the line that starts at `address`, at most `left`, and how many bytes they take.
    fn line(&self, console: &mut Console, address: u32, left: u32) -> Result<(Vec<String>, u32)> {
        let unreadable = || Error::Failed(format!("cannot read the memory at {address:#x}"));
        console.session.process().word(address & !3).ok_or_else(unreadable)?;
        if self.letter == 'i' {
            let instruction = console.session.disassemble(address..address.saturating_add(1)).pop();
            return Ok((vec![instruction.ok_or_else(unreadable)?.text], 4));
        }
        let mut view = console.session.view(0);
        let mut evaluator = view.evaluator();
        let letter = if self.letter == 'x' { 'z' } else { self.letter };
        let mut printer = Printer::new(&mut evaluator, Format(Some(letter)));
        if letter == 's' {
            let (text, size) = printer.string_at(address);
            return Ok((vec![text], size));
        }
        let ty =
            if letter == 'f' { Type::float(self.size) } else { Type::integer(self.size, true) };
        let count = left.min((16 / self.size).min(8));
        let unit =
            |index| Value::new(ty.clone(), Place::Memory(address.wrapping_add(index * self.size)));
        Ok(((0..count).map(|index| printer.print(&unit(index))).collect(), count * self.size))
    }
}
