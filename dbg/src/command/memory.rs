//! The commands that show memory, and those that show expressions at every stop.

use std::fmt::Write;

use super::table::{Command, command};
use super::{Arguments, Console, Reply, bytes, number};
use crate::c::{Format, Place, Printer, Type, Value};
use crate::error::fail;
use crate::{Error, Result};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("display", &["disp"], "[/FORMAT] [EXPRESSION]", display,
        "Show an expression at every stop. Without one, show them all now. `display/i $pc` shows \
         the next instruction."),
    command("undisplay", &[], "[NUMBER...]", undisplay, "Stop showing expressions, or all of them."),
    command("info display", &[], "", list_displays, "List the expressions that are shown at every stop."),
    command("x", &[], "[/FORMAT] [ADDRESS]", examine,
        "Show memory as the source program has it. The format is a count, a size (`b`, `h`, `w`, \
         `g`) and a letter of `print`, `f` for floating point, `s` for strings or `i` for instructions. \
         A negative count shows what lies before the address."),
    command("find", &[], "[/SIZE] START, END|+BYTES, VALUE...", bytes::find,
        "Search memory for a sequence of values. After the slash come their size (`b`, `h`, `w`, \
         `g`) and the most matches to show. `$numfound` counts them, and `$_` is the last."),
    command("dump", &[], "memory FILE START END|value FILE EXPRESSION", |console, it| bytes::dump(console, it, false),
        "Write bytes to a file, as the source program has them."),
    command("append", &[], "memory FILE START END|value FILE EXPRESSION", |console, it| bytes::dump(console, it, true),
        "As `dump`, but add them to the file's end."),
];

/// The most units that one `x` shows.
const MAX_UNITS: u32 = 10_000;

/// What `x` remembers for the next `x`.
#[derive(Clone, Copy)]
pub(super) struct Examining {
    pub address: Option<u32>,
    count: u32,
    letter: char,
    size: u32,
}

impl Default for Examining {
    fn default() -> Self {
        Examining { address: None, count: 1, letter: 'x', size: 4 }
    }
}

fn display(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    Ok(Reply::Displays(match arguments.text {
        "" => {
            let mut all = console.session.show_displays();
            all.retain(|(number, _)| !console.switches.hidden_displays.contains(number));
            all
        }
        expression => vec![console.session.add_display(expression, arguments.format)?],
    }))
}

pub(super) fn undisplay(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    for number in chosen_displays(console, arguments.text)? {
        console.session.remove_display(number)?;
        console.switches.hidden_displays.remove(&number);
    }
    Ok(Reply::Nothing)
}

/// The existing displays that `text` names; all if it is empty.
pub(super) fn chosen_displays(console: &mut Console, text: &str) -> Result<Vec<u32>> {
    let all: Vec<_> = console.session.displays().iter().map(|display| display.number).collect();
    if text.is_empty() {
        return Ok(all);
    }
    let existing = |word| match console.number(word)? {
        number if all.contains(&number) => Ok(number),
        number => fail!("no display {number}"),
    };
    text.split_whitespace().map(existing).collect()
}

fn list_displays(console: &mut Console, _: Arguments) -> Result<Reply> {
    let mut text = String::new();
    for crate::Display { number, format, expression } in console.session.displays() {
        let format = if format.is_empty() { String::new() } else { format!("/{format} ") };
        let state =
            if console.switches.hidden_displays.contains(number) { ", disabled" } else { "" };
        _ = writeln!(text, "{number}: {format}{}{state}", crate::printable(expression));
    }
    Ok(Reply::Text(if text.is_empty() { "No displays.\n".into() } else { text }))
}

fn examine(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut examining = console.examining;
    if !(arguments.format.is_empty() && arguments.text.is_empty()) {
        examining.set_format(arguments.format.trim_start_matches('-'))?;
    }
    let mut address = match arguments.text {
        "" => examining.address.ok_or("usage: x[/FORMAT] ADDRESS")?,
        expression => console.session.address(expression)?,
    };
    if arguments.format.starts_with('-') {
        let size = match examining.letter {
            's' => fail!("strings cannot be examined backwards"),
            'i' => 4,
            _ => examining.size,
        };
        address = address.wrapping_sub(examining.count * size);
    }
    let (mut text, mut left) = (String::new(), examining.count);
    while left > 0 {
        let label = console.session.program().show_address(address);
        let (units, size) = match examining.line(console, address, left) {
            Ok(line) => line,
            Err(error) if text.is_empty() => return Err(error),
            Err(error) => (vec![format!("<{error}>"); left.min(1) as usize], 0),
        };
        _ = writeln!(text, "{label}:  {}", units.join("  "));
        if size > 0 {
            // `$_` is the last unit's address, and `$__` its value if that is a number.
            let unit = (!"is".contains(examining.letter)).then(|| examining.unit());
            let last = address.wrapping_add(size - size / units.len() as u32);
            console.session.note_address(last, unit);
        }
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

    fn unit(&self) -> Type {
        if self.letter == 'f' { Type::float(self.size) } else { Type::integer(self.size, true) }
    }

    /// The units on the line that starts at `address`, at most `left`, and how many bytes they take.
    fn line(&self, console: &mut Console, address: u32, left: u32) -> Result<(Vec<String>, u32)> {
        let unreadable = || Error::Failed(format!("cannot read the memory at {address:#x}"));
        let is_left_out = console.session.program().unused_bytes(address, 1).is_some();
        if !is_left_out && !console.session.is_mapped(address) {
            return Err(unreadable());
        }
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
        let ty = self.unit();
        let count = left.min((16 / self.size).min(8));
        let unit =
            |index| Value::new(ty.clone(), Place::Memory(address.wrapping_add(index * self.size)));
        Ok(((0..count).map(|index| printer.print(&unit(index))).collect(), count * self.size))
    }
}
