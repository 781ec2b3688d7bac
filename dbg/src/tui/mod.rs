//! The full-screen front.
//!
//! It holds no knowledge of its own: keys become the commands that the REPL takes, and each pane
//! asks the session what to show. One thread runs the program in slices and draws between them.

mod app;
mod canvas;
mod editor;
mod escapes;
mod help;
mod keys;
mod layout;
mod palette;
mod panes;
mod picker;
mod screen;
mod styled;
pub(crate) mod syntax;
mod terminal;

use std::io;
use std::sync::atomic::Ordering;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use crate::Console;
use app::App;
use terminal::{Input, Terminal};

/// The text that the Output pane shows for a line of the program's. This is for the fuzzer.
#[doc(hidden)]
pub fn shown_output(line: &[u8]) -> String {
    escapes::read_line(line, &mut Default::default()).text().into()
}

/// Takes over the terminal, carries out the commands in `first`, and serves the user until they
/// quit. Returns the exit code.
pub fn serve(console: &mut Console, first: &[String]) -> io::Result<u8> {
    let mut terminal = Terminal::open()?;
    let inputs = terminal::listen(console.session.interrupt_flag())?;
    let has_shown_progress = terminal::show_progress(&console.session.gauge);
    let mut app = App::new(console, first);
    loop {
        app.work(&mut terminal)?;
        if std::mem::take(&mut app.must_redraw) | has_shown_progress.swap(false, Ordering::Relaxed)
        {
            terminal.clear()?;
        }
        if let Some(code) = app.console.exit_code() {
            return Ok(code);
        }
        // Keys act on what is on the screen, so it is drawn before each of them.
        terminal.draw(|frame| screen::draw(&mut app, frame))?;
        if !app.has_work() {
            terminal.ask_background()?;
        }
        match inputs.recv_timeout(if app.has_work() { Duration::ZERO } else { Duration::MAX }) {
            Ok(Input::Event(event)) => app.handle(event),
            Ok(Input::Background(background)) => terminal.background = background,
            Ok(Input::Suspend) => terminal.suspend()?,
            Ok(Input::Redraw) => app.must_redraw = true,
            Ok(Input::End(code)) => return Ok(code),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(1),
        }
    }
}
