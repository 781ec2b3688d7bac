//! The front for people without a full-screen terminal, and for batch runs.

use std::cell::RefCell;
use std::io::{self, BufRead, IsTerminal, Write};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use crate::{Console, Poll};

const PROMPT: &str = "(doc) ";
/// While a breakpoint's commands are read.
const INNER_PROMPT: &str = "> ";

/// Carries out what has been submitted and prints the replies. Returns whether none failed.
pub fn drain(console: &mut Console) -> io::Result<bool> {
    let (mut output, mut succeeded) = (io::stdout().lock(), true);
    loop {
        let poll = console.poll();
        output.write_all(&console.session.take_output())?;
        match poll {
            Poll::Idle => return output.flush().map(|()| succeeded),
            Poll::Running => {}
            Poll::NeedsInput => console.session.feed_input(None),
            Poll::Reply(Ok(reply)) => {
                output.write_all(reply.text(&mut console.session).as_bytes())?
            }
            Poll::Reply(Err(error)) => {
                output.flush()?;
                writeln!(io::stderr(), "error: {}", crate::printable(&error.to_string()))?;
                succeeded = false;
            }
        }
        output.flush()?;
    }
}

/// Reads commands from standard input until its end or `quit`. An error ends nothing.
pub fn interact(console: &mut Console) -> io::Result<()> {
    if io::stdin().is_terminal() {
        edit_lines(console).map_err(io::Error::other)
    } else {
        echo_lines(console)
    }
}

/// Commands from a file or pipe are echoed, so that the output reads as a session.
fn echo_lines(console: &mut Console) -> io::Result<()> {
    let mut lines = super::standard_input()?.split(b'\n');
    while console.exit_code().is_none()
        && let Some(line) = lines.next()
    {
        let line = String::from_iter(doc_cc::reader::characters(&line?)).trim_end().to_owned();
        writeln!(
            io::stdout(),
            "{}",
            (prompt(console).to_owned() + &crate::printable(&line)).trim_end()
        )?;
        console.submit_typed(&line);
        drain(console)?;
    }
    Ok(())
}

fn edit_lines(console: &mut Console) -> rustyline::Result<()> {
    let console = RefCell::new(console);
    let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List);
    let mut editor = Editor::<_, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Completion(&console)));
    // A session is worth having without its history, so a file that cannot be used is no error.
    let history = history_file();
    history.iter().for_each(|path| _ = editor.load_history(path));
    while console.borrow().exit_code().is_none() {
        let prompt = prompt(&console.borrow());
        match editor.readline(prompt) {
            Ok(line) => {
                console.borrow_mut().submit_typed(&line);
                drain(&mut console.borrow_mut())?;
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error),
        }
    }
    history.iter().for_each(|path| _ = editor.append_history(path));
    Ok(())
}

fn prompt(console: &Console) -> &'static str {
    if console.is_recording() { INNER_PROMPT } else { PROMPT }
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

impl rustyline::highlight::Highlighter for Completion<'_, '_> {}
impl rustyline::validate::Validator for Completion<'_, '_> {}
impl rustyline::Helper for Completion<'_, '_> {}
