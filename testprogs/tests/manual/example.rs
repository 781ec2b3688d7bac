//! The kinds of example, and how each is tried.

use std::fs;
use std::net::TcpListener;

use doc_testprogs::{Expectation, compare_texts};
use serde_json::{Value, json};

use crate::reader::Reader;
use crate::{Outcome, cargo, repository};

pub(crate) enum Example {
    /// Commands after `$`, each with all that it prints.
    Shell,
    /// Commands that succeed, and print this among other things.
    Script(&'static str),
    /// The same, with tools that are not ours.
    Outside(&'static str),
    /// A session of `doc-dbg` with these arguments, which goes on from the page's last.
    Debugger(&'static str),
    /// A part of what this command prints.
    Printed(&'static str),
    /// All that this command prints, but for the values of the numbers.
    Worded(&'static str),
    /// A file that later examples use.
    Saved(&'static str),
    /// Lines of a file that is itself built or tested.
    Quoted(&'static str),
    /// A C program that carries its expected results.
    TestProgram,
    /// A function in the text form of the IR.
    Ir,
    /// An editor's settings, with the `command` and `args` that start the debug adapter.
    Adapter,
    /// VS Code's `launch.json`.
    LaunchFile,
    /// The screen that `dbg/tests/tui` reads from `docs/tui.md`, and compares in a terminal.
    Screen,
}

impl Example {
    /// Gives the text that the example ought to have, if that can be made.
    pub(crate) fn try_out(&self, text: &str, reader: &mut Reader) -> Outcome<Option<String>> {
        match *self {
            Example::Shell => return shell_session(text, reader).map(Some),
            Example::Debugger(arguments) => return reader.debug(arguments, text).map(Some),
            Example::Ir => return reprinted(text).map(Some),
            Example::Script(part) | Example::Outside(part) => holds(&script(text, reader)?, part)?,
            Example::Printed(command) => {
                let part = text.strip_prefix(&format!("$ {command}\n")).unwrap_or(text);
                holds(&reader.shell(command, "")?.output, part)?
            }
            Example::Worded(command) => {
                let words =
                    |text: &str| text.replace(|it: char| it.is_ascii_digit() || it == ' ', "");
                compare_texts(&words(text), &words(&reader.shell(command, "")?.output))?
            }
            Example::Saved(name) => reader.save(name, text)?,
            Example::Quoted(path) => {
                let file = fs::read_to_string(repository().join(path))?;
                text.lines().try_for_each(|line| holds(&file, line))?
            }
            Example::TestProgram => test_program(text, reader)?,
            Example::Adapter => {
                let value_of = |key| text.split_once(key).and_then(|it| it.1.split('"').nth(1));
                let (command, argument) =
                    value_of("command =").zip(value_of("args =")).ok_or("it names no command")?;
                start_adapter(&format!("{command} {argument}"), reader)?
            }
            Example::LaunchFile => launch_file(text, reader)?,
            Example::Screen => holds(&fs::read_to_string(repository().join("docs/tui.md"))?, text)?,
        }
        Ok(None)
    }
}

fn holds(whole: &str, part: &str) -> Outcome<()> {
    if whole.contains(part) { Ok(()) } else { Err(format!("{part:?} is not in\n{whole}").into()) }
}

fn shell_session(text: &str, reader: &Reader) -> Outcome<String> {
    let mut session = String::new();
    for command in text.lines().filter_map(|line| line.strip_prefix("$ ")) {
        session += &format!("$ {command}\n{}", reader.shell(command, "")?.output);
    }
    Ok(session)
}

fn script(text: &str, reader: &Reader) -> Outcome<String> {
    let free_port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
    let mut script = String::new();
    for line in text.lines() {
        script += &cargo::stand_in(line)?.replace("1234", &free_port.to_string());
        script += "\n";
    }
    Ok(reader.shell(&script, "")?.succeeded()?.output)
}

fn reprinted(text: &str) -> Outcome<String> {
    let module = doc_ir::parse(text)?;
    Ok(doc_ir::Text { function: &module.functions[0], symbols: &module.symbols }.to_string())
}

fn test_program(text: &str, reader: &Reader) -> Outcome<()> {
    let expected = Expectation::parse(text)?;
    reader.save("test.c", text)?;
    let command = format!("doc-cc test.c; doc-run a.out {}", expected.arguments.join(" "));
    let finished = reader.shell(&command, &expected.input)?;
    if finished.status.code() != Some(expected.exit) {
        return Err(finished.describe().into());
    }
    Ok(compare_texts(&expected.output, &finished.output)?)
}

/// The extension's adapter is the link that the page has made before.
fn launch_file(text: &str, reader: &Reader) -> Outcome<()> {
    let manifest = fs::read_to_string(repository().join("dbg/vscode/package.json"))?;
    let debugger = &serde_json::from_str::<Value>(&manifest)?["contributes"]["debuggers"][0];
    if serde_json::from_str::<Value>(text)?["configurations"][0]["type"] != debugger["type"] {
        return Err("the extension has another type".into());
    }
    start_adapter(
        &format!("cd dbg/vscode; {} {}", debugger["program"], debugger["args"][0]),
        reader,
    )
}

fn start_adapter(command: &str, reader: &Reader) -> Outcome<()> {
    let request = json!({"seq": 1, "type": "request", "command": "initialize", "arguments": {}});
    let input = format!("Content-Length: {}\r\n\r\n{request}", request.to_string().len());
    holds(&reader.shell(command, &input)?.succeeded()?.output, r#""success":true"#)
}
