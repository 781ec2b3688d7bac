//! Takes the terminal over, listens to it, and gives it back on every way out.

use std::io::{self, BufWriter, Stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::crossterm::style::Print;
use ratatui::crossterm::{cursor, execute, terminal};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

use super::palette;

/// Clicks and the wheel in SGR encoding. Crossterm's own switch also reports every movement.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The terminal in full-screen mode, for as long as this lives.
pub struct Terminal {
    screen: ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    has_colour: bool,
}

/// Something that the user or the system did.
pub enum Input {
    Event(Event),
    Suspend,
    Redraw,
    /// The debugger must end, with this exit code.
    End(u8),
}

impl Terminal {
    pub fn open() -> io::Result<Terminal> {
        // The message of a panic is printed before any destructor runs.
        let report_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            give_back();
            report_panic(panic);
        }));
        let terminal = Terminal {
            screen: ratatui::Terminal::new(CrosstermBackend::new(BufWriter::new(io::stdout())))?,
            has_colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        };
        take().map(|()| terminal)
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        let drawn = self.screen.draw(|frame| {
            paint(frame);
            if !self.has_colour {
                palette::remove_colour(frame.buffer_mut());
            }
        });
        drawn.map(drop)
    }

    /// Makes the next drawing start from an empty screen.
    pub fn clear(&mut self) -> io::Result<()> {
        let size = self.screen.size()?;
        self.screen.resize(size.into())
    }

    /// Returns to the shell until the job is resumed.
    pub fn suspend(&mut self) -> io::Result<()> {
        give_back();
        signal_hook::low_level::emulate_default_handler(SIGTSTP)?;
        take()?;
        self.clear()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        give_back();
    }
}

/// Starts listening to the keyboard and to signals. Ctrl-C sets `interrupt` at once, so that it
/// also ends a command that keeps the main thread busy, such as a call in an expression.
pub fn listen(interrupt: Arc<AtomicBool>) -> io::Result<Receiver<Input>> {
    let (sender, receiver) = channel();
    let send = move |input: Input| {
        let is_interrupt = matches!(&input, Input::Event(it) if control_key(it) == Some('c'));
        if is_interrupt || matches!(input, Input::End(_)) {
            interrupt.store(true, Ordering::Relaxed);
        }
        sender.send(input).is_ok()
    };
    let (mut signals, send_signal) =
        (Signals::new([SIGHUP, SIGQUIT, SIGTERM, SIGTSTP])?, send.clone());
    thread::spawn(move || {
        for signal in &mut signals {
            send_signal(if signal == SIGTSTP {
                Input::Suspend
            } else {
                Input::End(128 + signal as u8)
            });
        }
    });
    thread::spawn(move || {
        while event::read().is_ok_and(|event| send(classify(event))) {}
        send(Input::End(1));
    });
    Ok(receiver)
}

/// The letter of a key that was pressed with Ctrl.
pub fn control_key(event: &Event) -> Option<char> {
    let key = event.as_key_press_event().filter(|key| key.modifiers == KeyModifiers::CONTROL)?;
    if let KeyCode::Char(letter) = key.code { Some(letter) } else { None }
}

fn classify(event: Event) -> Input {
    match control_key(&event) {
        Some('z') => Input::Suspend,
        Some('l') => Input::Redraw,
        _ => Input::Event(event),
    }
}

fn take() -> io::Result<()> {
    IS_TAKEN.store(true, Ordering::Relaxed);
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), terminal::EnterAlternateScreen, Print(MOUSE_ON))
}

/// Errors are ignored: they mean that the terminal is gone.
fn give_back() {
    if IS_TAKEN.swap(false, Ordering::Relaxed) {
        _ = execute!(io::stdout(), Print(MOUSE_OFF), terminal::LeaveAlternateScreen, cursor::Show);
        _ = terminal::disable_raw_mode();
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use nix::sys::termios::{LocalFlags, tcgetattr};

    use super::*;

    /// The test runs itself in a pseudo-terminal, and panics there.
    #[test]
    fn a_panic_is_reported_on_the_restored_terminal() {
        if std::env::var_os("DOC_TEST_PANICS").is_some() {
            let _terminal = Terminal::open().unwrap();
            panic!("on purpose");
        }
        let pty = nix::pty::openpty(None, None).unwrap();
        let stream = || pty.slave.try_clone().unwrap();
        let status = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--nocapture", "a_panic_is_reported_on_the_restored_terminal"])
            .envs([("DOC_TEST_PANICS", "1"), ("RUST_BACKTRACE", "0")])
            .stdin(stream())
            .stdout(stream())
            .stderr(stream())
            .status();
        assert!(!status.unwrap().success());
        assert!(tcgetattr(&pty.slave).unwrap().local_flags.contains(LocalFlags::ICANON));
        drop(pty.slave);
        // Reading ends with an error once no one holds the other side.
        let mut bytes = Vec::new();
        _ = std::fs::File::from(pty.master).read_to_end(&mut bytes);
        let mut parser = vt100::Parser::new(50, 200, 0);
        parser.process(&bytes);
        assert!(!parser.screen().alternate_screen());
        assert!(parser.screen().contents().contains("on purpose"));
    }
}
