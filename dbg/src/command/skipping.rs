//! The commands that choose what `step` passes over.

use regex_lite::{Regex, escape};

use super::symbols::pattern;
use super::table::{Command, command};
use super::{Arguments, Console, Reply, number};
use crate::error::fail;
use crate::{Result, printable};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("skip", &[], "[FUNCTION|file FILE|OPTION...|delete|enable|disable [NUMBER...]]", skip,
        "Make `step` and `reverse-step` pass over a function and all that it calls. Without a name \
         it is the selected frame's. The options are `-function NAME`, `-rfunction REGEX`, \
         `-file FILE` and `-gfile GLOB`. Breakpoints and watchpoints still stop there."),
    command("info skip", &[], "", list, "List what `step` passes over."),
];

fn skip(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    match arguments.text.split_whitespace().collect::<Vec<_>>()[..] {
        [action @ ("delete" | "enable" | "disable"), ref numbers @ ..] => {
            change(console, action, numbers)
        }
        [] | ["function"] => {
            let name = session.frame(session.selected_frame())?.function;
            add(console, &["-function", &name])
        }
        ["file"] => {
            let file = session.default_line()?.file;
            let name = session.program().files[file].name.clone();
            add(console, &["-file", &name])
        }
        ["file", name] => add(console, &["-file", name]),
        ["function", name] | [name] if !name.starts_with('-') => add(console, &["-function", name]),
        ref options => add(console, options),
    }
}

/// Adds a skip from pairs of an option and its pattern.
fn add(console: &mut Console, options: &[&str]) -> Result<Reply> {
    let program = console.session.program();
    let (mut function, mut file, mut subjects) = (None, None, Vec::new());
    for pair in options.chunks(2) {
        let (slot, regex, kind) = match *pair {
            ["-function" | "-fu", name] => {
                program.sites_of_function(None, name)?;
                (&mut function, pattern(&format!("^{}$", escape(name)))?, "function")
            }
            ["-rfunction" | "-rfu", regex] => {
                (&mut function, pattern(regex)?, "functions that match")
            }
            ["-file" | "-fi", name] => {
                let path = program.files[program.find_file(name)?].path.to_string_lossy();
                (&mut file, pattern(&format!("^{}$", escape(&path)))?, "file")
            }
            ["-gfile" | "-gfi", glob] => (&mut file, glob_pattern(glob)?, "files that match"),
            _ => fail!(
                "expected -function NAME, -rfunction REGEX, -file FILE or -gfile GLOB, not `{}`",
                pair.join(" ")
            ),
        };
        if slot.replace(regex).is_some() {
            fail!("a skip takes one option for functions and one for files");
        }
        subjects.push(format!("{kind} {}", printable(pair[1])));
    }
    let subject = subjects.join(" and ");
    let number = console.session.skips().add(subject.clone(), function, file);
    Ok(Reply::Text(format!("Skip {number} on {subject}\n")))
}

/// Matches the paths whose last parts a shell would match with `glob`.
fn glob_pattern(glob: &str) -> Result<Regex> {
    let (mut regex, mut is_in_class) = (String::from("(^|/)"), false);
    for character in glob.chars() {
        match character {
            '!' if is_in_class && regex.ends_with('[') => regex.push('^'),
            '[' | ']' => {
                is_in_class = character == '[';
                regex.push(character);
            }
            '-' if is_in_class => regex.push('-'),
            '*' if !is_in_class => regex += "[^/]*",
            '?' if !is_in_class => regex += "[^/]",
            _ => regex += &escape(&character.to_string()),
        }
    }
    pattern(&(regex + "$"))
        .map_err(|_| format!("`{glob}` is not a valid pattern of file names").into())
}

/// Deletes, enables or disables some skips, or all.
fn change(console: &mut Console, action: &str, words: &[&str]) -> Result<Reply> {
    let skips = console.session.skips();
    let chosen = words.iter().map(|word| Ok(skips.get_mut(number(word)?)?.number));
    let chosen = chosen.collect::<Result<Vec<_>>>()?;
    let is_chosen = |number| chosen.is_empty() || chosen.contains(&number);
    match action {
        "delete" => skips.all.retain(|skip| !is_chosen(skip.number)),
        _ => skips
            .all
            .iter_mut()
            .filter(|it| is_chosen(it.number))
            .for_each(|it| it.enabled = action == "enable"),
    }
    Ok(Reply::Nothing)
}

fn list(console: &mut Console, _: Arguments) -> Result<Reply> {
    let lines = console.session.skips().all.iter().map(|skip| {
        let state = if skip.enabled { "" } else { ", disabled" };
        format!("Skip {} on {}{state}\n", skip.number, skip.subject)
    });
    let text: String = lines.collect();
    Ok(Reply::Text(if text.is_empty() { "Nothing is skipped.\n".into() } else { text }))
}
