//! The commands and aliases that the user has defined, and the arguments of such commands.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::syntax::{self, Body, Statement};
use crate::command::lookup::{self, split_name};
use crate::error::fail;
use crate::{Result, printable};

/// How long a line may grow when arguments are filled in. Recursion can double it at each call.
const MAX_LINE: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct Definitions {
    commands: BTreeMap<String, UserCommand>,
    /// What each stands for. That never starts with another alias.
    aliases: BTreeMap<String, String>,
}

#[derive(Default)]
struct UserCommand {
    body: Body,
    help: String,
}

impl Definitions {
    /// A user's command hides one of ours, since a gdb script cannot know which names we use.
    pub(super) fn define(&mut self, name: &str, body: Body) -> Result<()> {
        check_name(name)?;
        self.aliases.remove(name);
        self.commands.entry(name.into()).or_default().body = body;
        Ok(())
    }

    pub(super) fn document(&mut self, name: &str, lines: &[Statement]) -> Result<()> {
        let Some(command) = self.commands.get_mut(name) else {
            fail!("`{name}` is not a command that `define` has made")
        };
        command.help = lines.iter().map(|it| printable(&it.line().text) + "\n").collect();
        Ok(())
    }

    pub(super) fn add_alias(&mut self, name: &str, meaning: &str) -> Result<()> {
        check_name(name)?;
        if self.commands.contains_key(name) || lookup::is_first_word(name) {
            fail!("`{name}` is already a command");
        }
        let meaning = self.without_alias(meaning).into_owned();
        if meaning.len() > MAX_LINE {
            fail!("an alias may stand for at most {MAX_LINE} bytes");
        }
        if self.called_by(&meaning).is_none() && !lookup::is_first_word(&meaning) {
            lookup::find_among(&meaning, &self.names())?;
        }
        self.aliases.insert(name.into(), meaning);
        Ok(())
    }

    pub(super) fn body(&self, name: &str) -> Option<Body> {
        self.commands.get(name).map(|command| command.body.clone())
    }

    /// Those of commands and of aliases.
    pub(crate) fn names(&self) -> Vec<&str> {
        self.commands.keys().chain(self.aliases.keys()).map(String::as_str).collect()
    }

    /// A line with the alias that it starts with spelled out.
    pub(crate) fn without_alias<'a>(&self, line: &'a str) -> Cow<'a, str> {
        let (name, rest) = split_name(line);
        self.aliases.get(name).map_or(line.into(), |meaning| format!("{meaning}{rest}").into())
    }

    /// The user's command that a line calls, and its arguments. The start of a name will do if it
    /// means nothing else.
    pub(crate) fn called_by<'a>(&self, line: &'a str) -> Option<(String, &'a str)> {
        let (typed, rest) = split_name(line);
        if self.commands.contains_key(typed) {
            return Some((typed.into(), rest));
        }
        let mut longer = self.commands.keys().filter(|name| name.starts_with(typed));
        let only = longer.next().filter(|_| longer.next().is_none())?;
        (!lookup::starts_a_command(typed)).then(|| (only.clone(), rest))
    }

    /// What `help` says of a user's command or an alias.
    pub(crate) fn help(&self, name: &str) -> Option<String> {
        match (self.commands.get(name), self.aliases.get(name)) {
            (Some(command), _) if command.help.is_empty() => {
                Some("A command of your own.\n".into())
            }
            (Some(command), _) => Some(command.help.clone()),
            (None, meaning) => Some(format!("An alias of `{}`.\n", printable(meaning?))),
        }
    }

    /// The `define` blocks of one command, or of all if `name` is empty.
    pub(super) fn listing(&self, name: &str) -> Result<String> {
        if !name.is_empty() && !self.commands.contains_key(name) {
            fail!("`{name}` is not a command that `define` has made");
        }
        let chosen = self.commands.iter().filter(|(it, _)| name.is_empty() || *it == name);
        let blocks = chosen.map(|(name, command)| {
            let lines = syntax::unparse(&command.body);
            let body: String =
                lines.iter().map(|it| format!("  {}\n", printable(&it.text))).collect();
            format!("define {name}\n{body}end\n")
        });
        Ok(blocks.collect())
    }
}

fn check_name(name: &str) -> Result<()> {
    if name.is_empty() {
        fail!("expected a name for the command");
    }
    if !split_name(name).1.is_empty() {
        fail!("`{name}` cannot name a command: use letters, digits, `-` and `_`");
    }
    if syntax::opening(name).is_some() || ["else", "end"].contains(&name) {
        fail!("`{name}` is a word of the script language");
    }
    Ok(())
}

/// Splits at spaces outside quotes. Quotes and backslashes stay, since an argument is text that
/// some other command will read.
pub(super) fn split_arguments(text: &str) -> Vec<String> {
    let (mut arguments, mut word) = (Vec::new(), String::new());
    let (mut quote, mut characters) = (None, text.chars());
    while let Some(character) = characters.next() {
        if quote.is_none() && character.is_whitespace() {
            arguments.push(std::mem::take(&mut word));
            continue;
        }
        word.push(character);
        match character {
            '\\' => word.extend(characters.next()),
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            _ => {}
        }
    }
    arguments.push(word);
    arguments.retain(|argument| !argument.is_empty());
    arguments
}

/// A line with `$argc` and each `$argN` replaced, within strings too, as gdb does.
pub(super) fn substitute(line: &str, arguments: &[String]) -> Result<String> {
    let mut pieces = line.split("$arg");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let after_digits = piece.trim_start_matches(|it: char| it.is_ascii_digit());
        let digits = &piece[..piece.len() - after_digits.len()];
        if let Some(rest) = piece.strip_prefix('c') {
            text += &format!("{}{rest}", arguments.len());
        } else if digits.is_empty() {
            text += &format!("$arg{piece}");
        } else if let Some(argument) = digits.parse().ok().and_then(|it: usize| arguments.get(it)) {
            text += &format!("{argument}{after_digits}");
        } else {
            fail!("there is no `$arg{digits}`: `$argc` is {}", arguments.len());
        }
        if text.len() > MAX_LINE {
            fail!("with its arguments filled in, the line is longer than {MAX_LINE} bytes");
        }
    }
    Ok(text)
}
