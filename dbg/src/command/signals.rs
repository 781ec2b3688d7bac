//! The commands that decide what becomes of signals.

use doc_emulator::Signal;

use super::table::{Command, command};
use super::text::columns;
use super::{Arguments, Console, Reply};
use crate::error::fail;
use crate::session::{Handling, all_signals, signal_name, signal_named};
use crate::{Result, Session};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("handle", &[], "SIGNAL... [ACTION...]", handle,
        "Choose what a signal does. The actions are `stop`, `print` and `pass` (to the program), and \
         each of these with `no` before it. `stop` implies `print`, and `noprint` implies `nostop`. \
         A signal is a name, a number, a range of numbers or `all`."),
    command("signal", &[], "SIGNAL|0", resume,
        "Continue with this signal in place of the one that stopped the program, or with 0 without \
         any. The recorded future is then discarded."),
    command("info signals", &["info handle"], "[SIGNAL]", list, "Show what each signal does."),
];

type Action = fn(&mut Handling);

const ACTIONS: [(&str, Action); 8] = [
    ("stop", |it| (it.stops, it.prints) = (true, true)),
    ("nostop", |it| it.stops = false),
    ("print", |it| it.prints = true),
    ("noprint", |it| (it.stops, it.prints) = (false, false)),
    ("pass", |it| it.passes = true),
    ("nopass", |it| it.passes = false),
    ("ignore", |it| it.passes = false),
    ("noignore", |it| it.passes = true),
];

fn handle(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (mut signals, mut actions) = (Vec::new(), Vec::new());
    for word in arguments.text.split_whitespace() {
        let mut matching = ACTIONS.iter().filter(|(name, _)| name.starts_with(word));
        match (matching.next(), matching.next(), signals_named(word)) {
            // So `stop` is never SIGSTOP.
            (Some((_, action)), None, _) => actions.push(action),
            (.., Ok(named)) => signals.extend(named),
            (.., Err(error)) if signals.is_empty() || word.starts_with("SIG") => return Err(error),
            _ => fail!(
                "`{word}` is neither a signal nor one of stop, nostop, print, noprint, pass and nopass"
            ),
        }
    }
    if signals.is_empty() {
        fail!("name a signal, as in `handle SIGPIPE nostop`");
    }
    for &signal in &signals {
        let mut handling = console.session.handling(signal);
        actions.iter().for_each(|action| action(&mut handling));
        console.session.set_handling(signal, handling);
    }
    Ok(table(&console.session, signals))
}

/// As in gdb, `all` leaves out the two signals by which a program asks for the debugger.
fn signals_named(word: &str) -> Result<Vec<Signal>> {
    if word == "all" {
        return Ok(all_signals()
            .filter(|it| !["SIGINT", "SIGTRAP"].contains(&it.name()))
            .collect());
    }
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    let numbers = signal_named(first)?.number()..=signal_named(last)?.number();
    Ok(numbers.filter_map(Signal::from_number).collect())
}

fn resume(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let signal = (arguments.text != "0").then(|| signal_named(arguments.text)).transpose()?;
    console.session.resume_with_signal(signal).map(|()| Reply::Nothing)
}

fn list(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let signals = match arguments.text {
        "" => all_signals().collect(),
        word => signals_named(word)?,
    };
    Ok(table(&console.session, signals))
}

fn table(session: &Session, signals: Vec<Signal>) -> Reply {
    let rows = signals.into_iter().map(|signal| {
        let Handling { stops, prints, passes } = session.handling(signal);
        let answers = [stops, prints, passes].map(|holds| if holds { "yes" } else { "no" }.into());
        [signal_name(signal), signal.number().to_string()].into_iter().chain(answers).collect()
    });
    let heading = ["signal", "number", "stop", "print", "pass"].map(String::from).into();
    Reply::Text(columns(&[heading].into_iter().chain(rows).collect::<Vec<_>>()))
}
