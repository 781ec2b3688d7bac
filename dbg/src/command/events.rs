//! The commands that stop the program at something other than a location.

use super::breaking::split_condition;
use super::symbols::pattern;
use super::table::{Command, command};
use super::{Arguments, Console, Reply, first_word};
use crate::Result;
use crate::error::fail;
use crate::session::{Catch, Trigger, signal_named, system_call_named, traps_named};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("watch", &["wa"], "[-location] EXPRESSION [if CONDITION]",
        |console, it| watch(console, it, Trigger::Change),
        "Stop after a statement that changes a value. A variable is followed through registers, \
         memory and recipes. With `-location`, watch the object that the expression names now."),
    command("rwatch", &[], "[-location] EXPRESSION [if CONDITION]",
        |console, it| watch(console, it, Trigger::Read),
        "Stop after a statement that reads an object. Optimized code does not read where the source \
         does, so the object must be volatile or the program be built with `-O0`."),
    command("awatch", &[], "[-location] EXPRESSION [if CONDITION]",
        |console, it| watch(console, it, Trigger::Access),
        "Stop after a statement that reads or writes an object. It needs what `rwatch` needs."),
    command("rbreak", &[], "[FILE:]REGEX", break_at_matches,
        "Set a breakpoint at each function of the program's own whose name matches."),
    command("catch", &[], "syscall|signal|trap [NAME...] [if CONDITION]", |console, it| catch(console, it, false),
        "Stop before and after these system calls, or at these signals whatever `handle` says. \
         In firmware, stop before these traps: each is a number, a name such as `fp_disabled`, \
         `irq6`, `ta3`, or `interrupt` for all of those. \
         Without names, at all of them but window traps. A catchpoint is numbered and changed as a breakpoint is."),
    command("tcatch", &[], "syscall|signal|trap [NAME...] [if CONDITION]", |console, it| catch(console, it, true),
        "As `catch`, but stop once."),
];

fn watch(console: &mut Console, arguments: Arguments, trigger: Trigger) -> Result<Reply> {
    let session = &mut console.session;
    let ((expression, condition), level) =
        (split_condition(arguments.text), session.selected_frame());
    let number = match first_word(expression) {
        ("-l" | "-location", expression) => {
            session.add_location_watch(level, expression, trigger)?.number
        }
        _ => session.add_expression_watch(level, expression, trigger)?.number,
    };
    session
        .set_condition(number, condition)
        .inspect_err(|_| _ = session.delete_breakpoint(number))?;
    Ok(Reply::Breakpoint(session.breakpoint_mut(number)?.clone()))
}

fn break_at_matches(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (session, text) = (&mut console.session, arguments.text);
    let program = session.program().clone();
    // A regular expression can have a colon too, as `[[:alpha:]]` has.
    let named_file = text.split_once(':').filter(|(file, _)| !file.contains(['[', '(']));
    let (file, regex) = match named_file {
        Some((file, regex)) => (Some(program.find_file(file.trim())?), pattern(regex.trim())?),
        None => (None, pattern(text)?),
    };
    let functions = program.function_lines().into_iter().filter(|&(name, line)| {
        regex.is_match(name)
            && file.is_none_or(|file| file == line.file)
            && !program.files[line.file].is_library
    });
    let prefix = file.map(|file| format!("{}:", program.files[file].name)).unwrap_or_default();
    let mut locations: Vec<_> = functions.map(|(name, _)| format!("{prefix}{name}")).collect();
    locations.dedup();
    if locations.is_empty() {
        fail!("no function of the program matches `{text}`");
    }
    let added = locations.iter().map(|location| session.add_breakpoint(location, None).cloned());
    Ok(Reply::Breakpoints(added.collect::<Result<_>>()?))
}

fn catch(console: &mut Console, arguments: Arguments, is_temporary: bool) -> Result<Reply> {
    let (subject, condition) = split_condition(arguments.text);
    let (kind, names) = first_word(subject);
    let words = names.split_whitespace();
    let is_kind = |name: &str| kind.len() > 1 && name.starts_with(kind);
    let catch = match names {
        _ if is_kind("syscall") => {
            Catch::SystemCalls(words.map(system_call_named).collect::<Result<_>>()?)
        }
        "all" if is_kind("signal") => Catch::Signals(Vec::new()),
        _ if is_kind("signal") => Catch::Signals(words.map(signal_named).collect::<Result<_>>()?),
        _ if is_kind("trap") => {
            Catch::Traps(words.map(traps_named).collect::<Result<Vec<_>>>()?.concat())
        }
        _ => fail!("only `syscall`, `signal` and `trap` can be caught, not `{kind}`"),
    };
    let catchpoint = console.session.add_catch(catch, condition)?;
    catchpoint.temporary = is_temporary;
    Ok(Reply::Breakpoint(catchpoint.clone()))
}
