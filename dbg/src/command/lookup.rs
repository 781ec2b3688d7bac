//! Finds the command that a line names, by any start of its name that is clear.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::table::{self, Command};
use super::{first_word, gdb};
use crate::Result;
use crate::error::{fail, suggestion};

/// The names of the first release. A start that meant one of them then still does, whatever
/// commands have come since.
const ESTABLISHED: &str = "advance,assert,backtrace,break,call,clear,commands,condition,continue,\
    delete,directory,disable,disassemble,display,down,dprintf,echo,enable,finish,frame,help,\
    history,ignore,info args,info breakpoints,info eliminated,info frame,info line,info locals,\
    info ranges,info registers,kill,list,next,nexti,print,printf,ptype,quit,reverse-continue,\
    reverse-finish,reverse-next,reverse-step,reverse-stepi,run,save breakpoints,set args,\
    set history,set history-budget,set step-into-library,set variable,show,source,start,step,\
    stepi,tbreak,undisplay,until,up,watch,whatis,why,x";

/// How much must be typed of a second word that could also be the first word's argument.
const SHORTEST_OPTIONAL_WORD: usize = 4;

/// The table, turned around. A script's loop looks its commands up in every round.
#[derive(Default)]
struct Index {
    /// By name and by alias.
    commands: FxHashMap<&'static str, &'static Command>,
    /// The first words under the empty prefix, and the second under the first and a space.
    words_after: FxHashMap<&'static str, Vec<&'static str>>,
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let mut index = Index::default();
    for (spelling, command) in
        table::all().flat_map(|it| it.spellings().map(move |name| (name, it)))
    {
        index.commands.entry(spelling).or_insert(command);
        let (first, second) = first_word(spelling);
        index.words_after.entry("").or_default().push(first);
        if !second.is_empty() {
            index.words_after.entry(&spelling[..=first.len()]).or_default().push(second);
        }
    }
    index
});

/// The command that a line starts with, and the rest of the line.
pub(super) fn find(line: &str) -> Result<(&'static Command, &str)> {
    find_among(line, &[])
}

/// As [`find`]. A misspelling may also be one of `user_names`.
pub(super) fn find_among<'a>(
    line: &'a str,
    user_names: &[&str],
) -> Result<(&'static Command, &'a str)> {
    let (first, rest) = match split_word(line) {
        _ if let Some(rest) = line.strip_prefix('!') => ("shell", rest),
        _ if let Some(rest) = line.strip_prefix('|') => ("pipe", rest),
        ("i", rest) => ("info", rest),
        (typed, rest) => (choose(typed, "", user_names)?, rest),
    };
    let (typed, after) = split_word(rest.trim_start());
    let prefix = format!("{first} ");
    if let Some(command) = named(first) {
        let may_abbreviate = typed.len() >= SHORTEST_OPTIONAL_WORD;
        let is_meant = |word: &&str| *word == typed || may_abbreviate && word.starts_with(typed);
        let second = words_after(&prefix).find(is_meant).filter(|_| !line.starts_with(['!', '|']));
        let longer = second.and_then(|second| named(&format!("{prefix}{second}")));
        return Ok(longer.map_or((command, rest), |longer| (longer, after)));
    }
    let (second, rest) = match first {
        "set" if is_assignment(typed, after) => ("variable", rest),
        "set" if gdb::is_harmless_setting(typed) => ("pagination", rest),
        _ => (choose(typed, &prefix, &[])?, after),
    };
    Ok((named(&(prefix + second)).ok_or("the command table is inconsistent")?, rest))
}

/// The words that can follow `prefix` in a command's name or alias.
pub(super) fn words_after(prefix: &str) -> impl Iterator<Item = &'static str> {
    INDEX.words_after.get(prefix).into_iter().flatten().copied()
}

/// Whether some command's name or alias begins with this whole word.
pub(super) fn is_first_word(word: &str) -> bool {
    word == "i" || words_after("").any(|it| it == word)
}

/// Whether some command of ours or of gdb's begins with these letters.
pub(super) fn starts_a_command(typed: &str) -> bool {
    words_after("").chain(gdb::words_after("")).any(|word| word.starts_with(typed))
}

/// Splits off what could be the name of a user's command.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let rest = text.trim_start_matches(|it: char| it.is_alphanumeric() || "-_".contains(it));
    text.split_at(text.len() - rest.len())
}

/// Splits off a word of one of our commands. An argument may follow at once, as in `b12` or `p-x`.
fn split_word(text: &str) -> (&str, &str) {
    let first_hyphen = if text.starts_with("up-s") { 2 } else { 3 };
    let is_part = |&(index, it): &(usize, char)| {
        it.is_ascii_alphabetic() || it == '_' || it == '-' && index >= first_hyphen
    };
    text.split_at(text.char_indices().find(|it| !is_part(it)).map_or(text.len(), |it| it.0))
}

fn named(name: &str) -> Option<&'static Command> {
    INDEX.commands.get(name).copied()
}

/// Whether `set`, a word and what comes after it change a variable and not a setting. So
/// `set width = 3` assigns, and `set width 3` and `set env A=1` do not.
fn is_assignment(word: &str, after: &str) -> bool {
    let next = after.trim_start();
    if word.is_empty() {
        return !next.is_empty();
    }
    let is_explicit = ["args", "var", "variable"].contains(&word) && after.starts_with(' ');
    let value_follows = after.starts_with(char::is_whitespace)
        && !next.starts_with(|it| "=+-*/%&|^<>[.".contains(it));
    let assigns = after.contains('=') || after.ends_with("++") || after.ends_with("--");
    assigns && !is_explicit && !value_follows
}

/// The word after `prefix` that `typed` is, or is the start of.
fn choose(typed: &str, prefix: &str, user_names: &[&str]) -> Result<&'static str> {
    if let Some(word) = words_after(prefix).find(|word| *word == typed) {
        return Ok(word);
    }
    if let [word] = completions(typed, prefix, ESTABLISHED.split(','))[..]
        && !typed.is_empty()
    {
        return Ok(word);
    }
    if gdb::words_after(prefix).any(|word| word == typed) {
        return Err(gdb::lacking(&format!("{prefix}{typed}")));
    }
    let mut words = completions(typed, prefix, table::all().map(|command| command.name));
    if words.is_empty() {
        words = completions(typed, prefix, table::all().flat_map(Command::spellings));
    }
    match words[..] {
        _ if typed.is_empty() && prefix.is_empty() => {
            fail!("expected a command; `help` lists them")
        }
        _ if typed.is_empty() => fail!("`{}` needs one of: {}", prefix.trim(), words.join(", ")),
        [word] => Ok(word),
        [] => Err(unknown(typed, prefix, user_names)),
        _ => fail!("`{prefix}{typed}` could be: {}", words.join(", ")),
    }
}

/// The words that follow `prefix` in `names` and start with `typed`, each once.
fn completions(
    typed: &str,
    prefix: &str,
    names: impl Iterator<Item = &'static str>,
) -> Vec<&'static str> {
    let words = names.filter_map(|name| name.strip_prefix(prefix)).map(|rest| first_word(rest).0);
    let mut words: Vec<_> = words.filter(|word| word.starts_with(typed)).collect();
    words.sort_unstable();
    words.dedup();
    words
}

/// The error for a word that starts none of our commands.
fn unknown(typed: &str, prefix: &str, user_names: &[&str]) -> crate::Error {
    if let Some(word) = gdb::words_after(prefix).filter(|it| it.starts_with(typed)).min() {
        return gdb::lacking(&format!("{prefix}{word}"));
    }
    // Almost any short word is one letter away from an abbreviation.
    let ours = || words_after(prefix).filter(|word| word.len() > 2);
    let known = || ours().map(|word| -> &str { word }).chain(user_names.iter().copied());
    let hint = suggestion(typed, known());
    let gdbs = gdb::words_after(prefix).map(|word| -> &str { word });
    let is_closer_to_gdbs = suggestion(typed, known().chain(gdbs)) != hint;
    match hint.is_empty() || is_closer_to_gdbs {
        true => format!("no command `{prefix}{typed}`; `help` lists them").into(),
        false => format!("no command `{prefix}{typed}`{hint}").into(),
    }
}
