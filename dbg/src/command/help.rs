//! What is made from the command table besides dispatch: `help`, the reference and completion.

use std::fmt::Write;

use super::table::{self, Command, GROUPS, Group, command};
use super::{Arguments, Console, Reply, lookup, shell, symbols};
use crate::c::Namespace;
use crate::{Result, Session, printable};

const WIDTH: usize = 80;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("help", &["h"], "[COMMAND|GROUP]", help, "List the commands, or describe one."),
    command("apropos", &[], "REGEX", apropos, "List the commands whose name or help matches."),
    command("complete", &[], "[TEXT]", list_completions, "List what Tab would make of a line."),
];

/// The text of `docs/commands.md`.
pub fn reference() -> String {
    let mut page = String::from(
        "# Debugger commands\n\n\
         Any unambiguous start of a name will do. On a terminal, Enter repeats a step or a listing.\n\
         [debugger.md](debugger.md) explains what the answers mean, and [scripts.md](scripts.md)\n\
         how to write scripts.\n\n\
         This page is made from the tables in `dbg/src/command` by\n\
         `UPDATE_EXPECTED=1 cargo test -p doc-dbg --test engine reference`.\n",
    );
    for group in GROUPS {
        _ = write!(page, "\n## {}\n\n| command | short | does |\n|---|---|---|\n", group.title);
        for command in group.commands {
            let aliases: Vec<_> =
                command.aliases.iter().map(|alias| format!("`{alias}`")).collect();
            let synopsis = synopsis(command).replace('|', "\\|");
            let help = command.help.replace('|', "\\|");
            _ = writeln!(page, "| `{synopsis}` | {} | {help} |", aliases.join(", "));
        }
    }
    page
}

/// `help`: on a command, a family such as `info`, a group, or everything.
fn help(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let topic = arguments.text;
    if let Some(text) = console.definitions.help(topic) {
        return Ok(Reply::Text(text));
    }
    let listed = |group: &Group| {
        format!("{}\n{}", group.title, group.commands.iter().map(summary).collect::<String>())
    };
    let own = own_summaries(console);
    match topic {
        "" | "all" => {
            let own = if own.is_empty() { own } else { format!("Your own\n{own}") };
            let groups: String = GROUPS.iter().map(listed).collect();
            return Ok(Reply::Text(
                groups + &own + "`help COMMAND` tells more, and `apropos WORD` searches.\n",
            ));
        }
        "user-defined" | "aliases" if own.is_empty() => return Ok(Reply::Text("None.\n".into())),
        "user-defined" | "aliases" => return Ok(Reply::Text(own)),
        _ => {}
    }
    let family = format!("{topic} ");
    let members: String =
        table::all().filter(|it| it.name.starts_with(&family)).map(summary).collect();
    let has_title =
        |group: &&Group| group.title.split(' ').any(|it| it.eq_ignore_ascii_case(topic));
    match lookup::find(topic) {
        Ok((command, _)) => Ok(Reply::Text(description(command) + &members)),
        Err(_) if !members.is_empty() => Ok(Reply::Text(members)),
        Err(error) => GROUPS.iter().find(has_title).map(|it| Reply::Text(listed(it))).ok_or(error),
    }
}

fn apropos(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    symbols::pattern(arguments.text)?;
    let pattern = symbols::pattern(&format!("(?i){}", arguments.text))?;
    let mentions =
        |it: &&Command| it.spellings().chain([it.help]).any(|text| pattern.is_match(text));
    let mut text: String = table::all().filter(mentions).map(summary).collect();
    text.extend(own_summaries(console).split_inclusive('\n').filter(|it| pattern.is_match(it)));
    Ok(Reply::Text(if text.is_empty() { "No command's help says that.\n".into() } else { text }))
}

fn list_completions(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (start, words) = complete(console, arguments.text);
    let lines =
        words.iter().map(|word| printable(&format!("{}{word}", &arguments.text[..start])) + "\n");
    Ok(Reply::Text(lines.collect()))
}

/// A line for each command and alias of the user's.
fn own_summaries(console: &Console) -> String {
    let lines = console.definitions.names().into_iter().map(|name| {
        let help = console.definitions.help(name).unwrap_or_default();
        format!("  {name:21} {}\n", help.lines().next().unwrap_or_default())
    });
    lines.collect()
}

/// The byte at which the last word of `line` begins, and the words that it could become.
pub(super) fn complete(console: &mut Console, line: &str) -> (usize, Vec<String>) {
    let word_start = |is_part: fn(char) -> bool| line.trim_end_matches(is_part).len();
    let mut start = word_start(|it| !it.is_whitespace());
    let before = line[..start].trim_start();
    let prefix = before.strip_prefix("help ").unwrap_or(before);
    let prefix = if prefix == "i " { "info " } else { prefix };
    let names = table::all().map(|command| command.name).chain(console.definitions.names());
    let rests = names.filter_map(|name| name.strip_prefix(prefix));
    let mut words: Vec<String> = rests.map(|rest| super::first_word(rest).0.into()).collect();
    if words.is_empty() {
        let command = lookup::find(before).ok().map(|(command, _)| command);
        let (name, usage) = command.map_or(("", ""), |it| (it.name, it.usage));
        let program = console.session.program().clone();
        if usage.contains("LOCATION") && !before.contains(" if ") || usage.contains("FUNCTION") {
            words.extend(program.function_lines().into_iter().map(|(name, _)| name.to_owned()));
            words.extend(
                program.files.iter().filter(|it| !it.is_library).map(|it| format!("{}:", it.name)),
            );
        } else if ["FILE", "FOLDER", "ARG"].iter().any(|it| usage.contains(it)) || name == "shell" {
            words = console.require_host().map(|()| paths(&line[start..])).unwrap_or_default();
        } else {
            start = word_start(|it| it.is_alphanumeric() || it == '_');
            words = names_after(&mut console.session, &line[..start]);
        }
    }
    words.retain(|word| word.starts_with(&line[start..]));
    words.sort_unstable();
    words.dedup();
    (start, words)
}

/// What is in the folder that `typed` names up to its last slash. A folder ends in a slash.
fn paths(typed: &str) -> Vec<String> {
    let (folder, name) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let entries = shell::path(if folder.is_empty() { "." } else { folder }).read_dir();
    let paths = entries.into_iter().flatten().flatten().filter_map(|entry| {
        let own = entry.file_name().into_string().ok().filter(|own| *own == printable(own))?;
        let slash = if entry.path().is_dir() { "/" } else { "" };
        (name.starts_with('.') || !own.starts_with('.')).then(|| format!("{folder}{own}{slash}"))
    });
    paths.collect()
}

/// The members that can follow `text` if it ends in `.` or `->`, the tags after `struct` and its
/// kin, and otherwise the variables.
fn names_after(session: &mut Session, text: &str) -> Vec<String> {
    let level = session.selected_frame();
    if let Some(record) = text.strip_suffix('.').or(text.strip_suffix("->")) {
        let start =
            record.trim_end_matches(|it: char| it.is_alphanumeric() || "_.->[]".contains(it)).len();
        let Ok((ty, _)) = session.type_of(level, &record[start..]) else { return Vec::new() };
        return ty
            .pointee()
            .unwrap_or(&ty)
            .members()
            .iter()
            .filter_map(|it| it.name.clone())
            .collect();
    }
    let program = session.program().clone();
    let keywords =
        [("struct", Namespace::Struct), ("union", Namespace::Union), ("enum", Namespace::Enum)];
    if let Some((_, space)) = keywords.iter().find(|it| text.ends_with(&format!("{} ", it.0))) {
        return program
            .names
            .iter()
            .flat_map(|unit| unit.tags[*space as usize].keys())
            .cloned()
            .collect();
    }
    let frame = session.frame_at(level).ok();
    let locals =
        frame.and_then(|frame| Some(program.visible_variables(frame.function?, frame.statement)));
    let locals = locals.into_iter().flatten().map(|(_, variable)| variable.name.as_str());
    locals.chain(program.global_names()).map(str::to_owned).collect()
}

fn synopsis(command: &Command) -> String {
    let space = if command.usage.starts_with("[/") { "" } else { " " };
    format!("{}{space}{}", command.name, command.usage).trim().into()
}

fn description(command: &Command) -> String {
    let mut text = format!("{}\n  {}", synopsis(command), wrap(command.help, 2));
    if !command.aliases.is_empty() {
        _ = writeln!(text, "  Also: {}", command.aliases.join(", "));
    }
    text
}

fn summary(command: &Command) -> String {
    let sentence = command.help.split_inclusive(". ").next().unwrap_or_default();
    format!("  {:21} {}", command.name, wrap(sentence, 24))
}

/// Fills lines that start in column `indent`. The caller indents the first.
fn wrap(text: &str, indent: usize) -> String {
    let (mut wrapped, mut column) = (String::new(), indent);
    for word in text.split_whitespace() {
        if column + 1 + word.len() > WIDTH {
            _ = write!(wrapped, "\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += word;
        column += word.len();
    }
    wrapped + "\n"
}
