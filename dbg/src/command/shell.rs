//! The commands that reach the host: its shell, editor, folders, files and environment.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process;

use super::job::{self, Purpose};
use super::script::Role;
use super::table::{Command, command};
use super::{Arguments, Console, Reply, first_word, listing, rebuild};
use crate::error::fail;
use crate::{Result, printable};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("edit", &[], "[LOCATION|FILE]", edit,
        "Open `$EDITOR` at the current line, or at the first error of a failed build. The next \
         `run` rebuilds a program that was given as C files."),
    command("file", &[], "PROGRAM|[FLAGS] FILE.c...", rebuild::replace,
        "Debug another executable, or build C files and debug those. Breakpoints are kept where they fit."),
    command("make", &[], "[ARG...]", make, "Run `make`. The next `run` reloads the executable if it has changed."),
    command("shell", &[], "[COMMAND]", shell,
        "Run a shell command, or a shell. `!COMMAND` is the same. `$_shell_exitcode` tells how it ended."),
    command("pipe", &[], "[-d SEPARATOR] COMMAND | SHELL-COMMAND", pipe,
        "Give a command's text to a shell command. `|` is short for `pipe`."),
    command("cd", &[], "[FOLDER]", change_folder, "Change the working folder, for commands and for the next `run`."),
    command("pwd", &[], "", show_folder, "Show the working folder."),
];

/// A path as it was typed, with a first `~` standing for the home folder.
pub(super) fn path(typed: &str) -> PathBuf {
    match (Path::new(typed).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    }
}

/// Opens a file for a command's output, unless it is the program or a part of it.
pub(super) fn create(console: &Console, name: &str, appends: bool) -> Result<File> {
    console.require_host()?;
    protect(console, name)?;
    let path = path(name);
    let file =
        File::options().write(true).create(true).append(appends).truncate(!appends).open(path);
    file.map_err(|error| format!("{name}: {error}").into())
}

/// Fails if a file that is to be written is the program or a part of it.
pub(super) fn protect(console: &Console, name: &str) -> Result<()> {
    let Ok(target) = path(name).canonicalize() else { return Ok(()) };
    let is_target = |path: &Path| path.canonicalize().is_ok_and(|it| it == target);
    if console.session.program().files.iter().any(|file| is_target(&file.path)) {
        fail!("{name} is a source file of the program");
    }
    if console.build.files().any(is_target) {
        fail!("{name} is the program, or is needed to build it");
    }
    Ok(())
}

/// Runs the shell command of a `pipe`.
pub(super) fn feed(console: &mut Console, line: &str, input: &str) -> Result<Reply> {
    job::start(console, shell_command(line), Purpose::Shell, Some(input))
}

pub(super) fn set_environment(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let end = arguments.text.find(|it: char| it == '=' || it.is_whitespace());
    let (name, rest) = arguments.text.split_at(end.unwrap_or(arguments.text.len()));
    if name.is_empty() || arguments.text.contains('\0') {
        fail!("usage: set environment NAME=VALUE");
    }
    let value = rest.trim_start().strip_prefix('=').unwrap_or(rest).trim_start();
    let environment = &mut console.session.launch.environment;
    environment.retain(|entry| !defines(entry, name));
    environment.push(format!("{name}={value}").into());
    Ok(Reply::Nothing)
}

pub(super) fn unset_environment(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let name = arguments.text;
    console.session.launch.environment.retain(|entry| !name.is_empty() && !defines(entry, name));
    Ok(Reply::Nothing)
}

pub(super) fn show_environment(console: &Console, name: &str) -> Reply {
    let entries = console.session.launch.environment.iter();
    let chosen = entries.filter(|entry| name.is_empty() || defines(entry, name));
    match chosen.map(|it| printable(&it.to_string_lossy()) + "\n").collect::<String>() {
        text if !text.is_empty() => Reply::Text(text),
        _ if name.is_empty() => Reply::Text("The environment is empty.\n".into()),
        _ => Reply::Text(format!("{} is not set.\n", printable(name))),
    }
}

fn defines(entry: &OsString, name: &str) -> bool {
    entry.as_encoded_bytes().strip_prefix(name.as_bytes()).is_some_and(|it| it.starts_with(b"="))
}

/// The user's shell, which runs `line` unless that is empty.
fn shell_command(line: &str) -> process::Command {
    let mut command = process::Command::new(setting("SHELL").unwrap_or("/bin/sh".into()));
    if !line.is_empty() {
        command.args(["-c", line]);
    }
    command
}

fn setting(variable: &str) -> Option<OsString> {
    std::env::var_os(variable).filter(|value| !value.is_empty())
}

fn shell(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let purpose = if arguments.text.is_empty() { Purpose::Subshell } else { Purpose::Shell };
    job::start(console, shell_command(arguments.text), purpose, None)
}

fn make(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    job::start(console, shell_command(&format!("make {}", arguments.text)), Purpose::Make, None)
}

fn pipe(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    let (separator, rest) = match first_word(arguments.text) {
        ("-d", rest) => first_word(rest),
        _ => ("|", arguments.text),
    };
    let halves = rest.split_once(separator).map(|(left, right)| (left.trim(), right.trim()));
    let Some((command, line)) = halves.filter(|it| !it.0.is_empty() && !it.1.is_empty()) else {
        fail!("usage: pipe COMMAND | SHELL-COMMAND")
    };
    let role = Role::Pipe { shell_command: line.into(), captured: String::new() };
    console.interpreter.delegate(command, role)
}

fn edit(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    let (file, line) = place_to_edit(console, arguments.text)?;
    let file = std::path::absolute(&file).map_err(|it| format!("{}: {it}", file.display()))?;
    // The editor's name may come with flags, so a shell reads it. The file's name stays text.
    let mut script = setting("EDITOR").or_else(|| setting("VISUAL")).unwrap_or("vi".into());
    script.push(" \"$@\"");
    let mut command = process::Command::new("/bin/sh");
    command.arg("-c").arg(script).arg("sh").arg(format!("+{}", line.max(1))).arg(file);
    job::start(console, command, Purpose::Editor, None)
}

/// The file and line that `edit` opens. That may be any file, such as a header without code.
fn place_to_edit(console: &mut Console, location: &str) -> Result<(PathBuf, u32)> {
    let first_error = console.diagnostics().iter().find(|it| it.is_error);
    if let Some(error) = first_error.filter(|_| location.is_empty()) {
        return Ok((error.path.clone(), error.line));
    }
    let session = &mut console.session;
    let found = match location {
        "" => session.default_line(),
        _ => listing::listed_line(session, location),
    };
    let numbered = location.rsplit_once(':').and_then(|(name, it)| Some((name, it.parse().ok()?)));
    let (name, number) = numbered.unwrap_or((location, 1));
    match found {
        Ok(line) => {
            // A number that is typed is read off the file as it is now.
            let is_typed = numbered.is_some() || location.parse::<u32>().is_ok();
            let moved = if is_typed { None } else { session.line_on_disk(line) };
            Ok((session.source(line.file)?.path.clone(), moved.unwrap_or(line.line)))
        }
        Err(_) if let Ok(file) = session.program().find_file(name) => {
            Ok((session.source(file)?.path.clone(), number))
        }
        Err(_) if path(name).is_file() => Ok((path(name), number)),
        Err(error) => {
            let read = console.build.files().find(|it| !name.is_empty() && it.ends_with(name));
            let new = Some(path(name)).filter(|it| it.extension().is_some() && numbered.is_none());
            read.map(Path::to_owned).or(new).map(|file| (file, number)).ok_or(error)
        }
    }
}

fn change_folder(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    let name = if arguments.text.is_empty() { "~" } else { arguments.text };
    std::env::set_current_dir(path(name)).map_err(|error| format!("{name}: {error}"))?;
    show_folder(console, arguments)
}

fn show_folder(_: &mut Console, _: Arguments) -> Result<Reply> {
    let folder = rebuild::working_folder()?;
    Ok(Reply::Text(format!("The working folder is {}.\n", printable(&folder.to_string_lossy()))))
}
