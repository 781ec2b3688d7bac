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
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use crate::Console;
use app::App;
use terminal::{Input, Terminal};

/// Takes over the terminal, carries out the commands in `first`, and serves the user until they
/// quit. Returns the exit code.
pub fn serve(console: &mut Console, first: &[String]) -> io::Result<u8> {
    let mut terminal = Terminal::open()?;
    let inputs = terminal::listen(console.session.interrupt_flag())?;
    let mut app = App::new(console, first);
    loop {
        app.work();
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
            Ok(Input::Redraw) => terminal.clear()?,
            Ok(Input::End(code)) => return Ok(code),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(1),
        }
    }
}
