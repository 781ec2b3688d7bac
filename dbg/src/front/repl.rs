//! The front for people without a full-screen terminal, and for batch runs.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, BufRead, IsTerminal, Write};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::colour;
use crate::{Console, Error, Poll};

/// Carries out what has been submitted and prints the replies. Returns whether none failed.
pub fn drain(console: &mut Console) -> io::Result<bool> {
    let (mut output, mut succeeded) = (io::stdout().lock(), true);
    let is_coloured = colour::is_wanted(&output);
    if io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb") {
        // Each line takes the place of the last. A terminal that has gone needs no progress.
        console
            .session
            .gauge
            .show_with(|line| _ = write!(io::stderr(), "\r\x1b[K{}", line.unwrap_or_default()));
    }
    loop {
        let poll = console.poll();
        output.write_all(&console.session.take_output())?;
        match poll {
            Poll::Idle => return output.flush().map(|()| succeeded),
            Poll::Running => {}
            Poll::NeedsInput => console.session.feed_input(None),
            Poll::Reply(Ok(reply)) => {
                let mut text = reply.text(&mut console.session);
                if is_coloured {
                    text = colour::reply(&reply, &text, console.lists_source());
                }
                output.write_all(text.as_bytes())?
            }
            Poll::Reply(Err(error)) => {
                finish_line(console)?;
                print_error(&error)?;
                succeeded = false;
            }
        }
        output.flush()?;
    }
}

/// Reads commands from standard input until its end or `quit`. An error ends nothing.
pub fn interact(console: &mut Console) -> io::Result<()> {
    if io::stdin().is_terminal() {
        edit_lines(console).map_err(io::Error::other)?;
    } else {
        echo_lines(console)?;
    }
    finish_line(console)?;
    end_input(console).map(drop)
}

/// Says that no more commands will come, and returns whether every block had its `end`.
pub fn end_input(console: &mut Console) -> io::Result<bool> {
    console.end_input().map_or_else(|error| print_error(&error).map(|()| false), |()| Ok(true))
}

fn print_error(error: &Error) -> io::Result<()> {
    io::stdout().flush()?;
    let label = match colour::is_wanted(&io::stderr()) {
        true => colour::paint("error:", colour::ERROR),
        false => "error:".into(),
    };
    writeln!(io::stderr(), "{label} {}", crate::printable(&error.to_string()))
}

/// Ends a line that `output` or `printf` has left open.
fn finish_line(console: &mut Console) -> io::Result<()> {
    if console.take_open_line() { writeln!(io::stdout()) } else { Ok(()) }
}

/// Commands from a file or pipe are echoed, so that the output reads as a session.
fn echo_lines(console: &mut Console) -> io::Result<()> {
    let mut lines = super::standard_input()?.split(b'\n');
    while console.exit_code().is_none()
        && let Some(line) = lines.next()
    {
        let line = String::from_iter(doc_cc::reader::characters(&line?));
        finish_line(console)?;
        let echo = console.prompt() + &crate::printable(line.trim());
        writeln!(io::stdout(), "{}", echo.trim_end())?;
        console.submit_typed(&line);
        drain(console)?;
    }
    Ok(())
}

/// Reads commands with line editing, completion and a saved history, until the user quits.
fn edit_lines(console: &mut Console) -> rustyline::Result<()> {
    console.ask_questions();
    let console = RefCell::new(console);
    let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List);
    let mut editor = Editor::<_, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Completion(&console)));
    // A session is worth having without its history, so a file that cannot be used is no error.
    let history = history_file();
    history.iter().for_each(|path| _ = editor.load_history(path));
    while console.borrow().exit_code().is_none() {
        finish_line(&mut console.borrow_mut())?;
        let prompt = console.borrow().prompt();
        match editor.readline(&prompt) {
            Ok(line) => {
                // At once, so that the line survives a debugger that is killed.
                history.iter().for_each(|path| _ = editor.append_history(path));
                console.borrow_mut().submit_typed(&line);
                drain(&mut console.borrow_mut())?;
            }
            Err(ReadlineError::Interrupted) => console.borrow_mut().cancel_block(),
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The file that keeps typed commands between sessions, in the user's folder for such state.
pub fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let folder =
        state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("doc-dbg");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

struct Completion<'a, 'b>(&'a RefCell<&'b mut Console>);

impl rustyline::completion::Completer for Completion<'_, '_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.0.borrow_mut().complete(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Completion<'_, '_> {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion<'_, '_> {
    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        match colour::is_wanted(&io::stdout()) {
            true => colour::paint(prompt, colour::PROMPT).into(),
            false => prompt.into(),
        }
    }
}

impl rustyline::validate::Validator for Completion<'_, '_> {}
impl rustyline::Helper for Completion<'_, '_> {}
