//! What is made from the command table besides dispatch: `help`, the reference and completion.

use std::fmt::Write;

use super::table::{self, Command, GROUPS};
use super::{Arguments, Console, Reply};
use crate::{Result, Session};

const WIDTH: usize = 80;

/// The text of `docs/commands.md`.
pub fn reference() -> String {
    let mut page = String::from(
        "# Debugger commands\n\n\
         Any unambiguous start of a name will do. On a terminal, Enter repeats a step or a listing.\n\
         [debugger.md](debugger.md) explains what the answers mean.\n\n\
         This page is made from the table in `dbg/src/command/table.rs` by\n\
         `UPDATE_EXPECTED=1 cargo test -p doc-dbg --test engine reference`.\n",
    );
    for group in GROUPS {
        _ = write!(page, "\n## {}\n\n| command | short | does |\n|---|---|---|\n", group.title);
        for command in group.commands {
            let aliases: Vec<_> =
                command.aliases.iter().map(|alias| format!("`{alias}`")).collect();
            let synopsis = synopsis(command).replace('|', "\\|");
            _ = writeln!(page, "| `{synopsis}` | {} | {} |", aliases.join(", "), command.help);
        }
    }
    page
}

pub(super) fn help(_: &mut Console, arguments: Arguments) -> Result<Reply> {
    let family = format!("{} ", arguments.text);
    let members: Vec<_> =
        table::all().filter(|it| it.name.starts_with(&family)).map(summary).collect();
    if !members.is_empty() {
        return Ok(Reply::Text(members.concat()));
    }
    if arguments.text.is_empty() {
        let groups = GROUPS.iter().map(|group| {
            format!("{}\n{}", group.title, group.commands.iter().map(summary).collect::<String>())
        });
        return Ok(Reply::Text(groups.collect::<String>() + "`help COMMAND` tells more.\n"));
    }
    let (command, _) = table::find(arguments.text)?;
    let mut text = format!("{}\n  {}", synopsis(command), wrap(command.help, 2));
    if !command.aliases.is_empty() {
        _ = writeln!(text, "  Also: {}", command.aliases.join(", "));
    }
    Ok(Reply::Text(text))
}

pub(super) fn complete(session: &mut Session, line: &str) -> (usize, Vec<String>) {
    let word_start = |is_part: fn(char) -> bool| line.trim_end_matches(is_part).len();
    let mut start = word_start(|it| !it.is_whitespace());
    let before = line[..start].trim_start();
    let prefix = before.strip_prefix("help ").unwrap_or(before);
    let names = table::all().filter_map(|command| command.name.strip_prefix(prefix));
    let mut words: Vec<String> = names.map(|rest| super::first_word(rest).0.into()).collect();
    if words.is_empty() {
        let usage = table::find(before).map_or("", |(command, _)| command.usage);
        let program = session.program().clone();
        if usage.contains("LOCATION") && !before.contains(" if ") || usage.contains("FUNCTION") {
            words.extend(program.function_lines().into_iter().map(|(name, _)| name.to_owned()));
            words.extend(
                program.files.iter().filter(|it| !it.is_library).map(|it| format!("{}:", it.name)),
            );
        } else {
            start = word_start(|it| it.is_alphanumeric() || it == '_');
            words = names_after(session, &line[..start]);
        }
    }
    words.retain(|word| word.starts_with(&line[start..]));
    words.sort_unstable();
    words.dedup();
    (start, words)
}

/// The members that can follow `text` if it ends in `.` or `->`, and otherwise the variables.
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

fn summary(command: &Command) -> String {
    let sentence = command.help.split_inclusive(". ").next().unwrap_or_default();
    format!("  {:22}{}", command.name, wrap(sentence, 24))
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
