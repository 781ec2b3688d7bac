//! Takes the terminal over, listens to it, lends it out, and gives it back on every way out.

mod background;

use std::io::{self, BufWriter, Stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::crossterm::style::Print;
use ratatui::crossterm::{cursor, execute, terminal};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::palette::{self, Background};

/// Clicks, drags and the wheel in SGR encoding, and marks around pasted text. Crossterm's own
/// switch for the mouse also reports every movement.
const REPORTS_ON: &str = "\x1b[?1000h\x1b[?1002h\x1b[?1006h\x1b[?2004h";
const REPORTS_OFF: &str = "\x1b[?2004l\x1b[?1006l\x1b[?1002l\x1b[?1000l";
/// How long the keyboard's thread may take to notice that the terminal is to be lent.
const LISTENING_SLICE: Duration = Duration::from_millis(100);

static IS_TAKEN: AtomicBool = AtomicBool::new(false);
static IS_LENT: AtomicBool = AtomicBool::new(false);
/// Held by whoever reads the keys.
static KEYBOARD: Mutex<()> = Mutex::new(());

/// The terminal in full-screen mode, for as long as this lives.
pub(crate) struct Terminal {
    pub background: Background,
    screen: ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    has_colour: bool,
    must_ask_background: bool,
}

/// Something that the user or the system did.
pub(crate) enum Input {
    Event(Event),
    Background(Background),
    Suspend,
    Redraw,
    /// The debugger must end, with this exit code.
    End(u8),
}

impl Terminal {
    pub(crate) fn open() -> io::Result<Terminal> {
        // The message of a panic is printed before any destructor runs.
        let report_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            give_back();
            report_panic(panic);
        }));
        let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        // The kernel's own console would print a part of the question.
        let is_console = std::env::var_os("TERM").is_some_and(|name| name == "linux");
        let terminal = Terminal {
            background: background::of_environment(),
            screen: ratatui::Terminal::new(CrosstermBackend::new(BufWriter::new(io::stdout())))?,
            has_colour,
            must_ask_background: has_colour && !is_console,
        };
        take().map(|()| terminal)
    }

    pub(crate) fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        let drawn = self.screen.draw(|frame| {
            paint(frame);
            match self.has_colour {
                true => palette::adapt(frame.buffer_mut(), self.background),
                false => palette::remove_colour(frame.buffer_mut()),
            }
        });
        drawn.map(drop)
    }

    /// Asks once. Call this only when the user's turn has come: if the debugger ended or lent the
    /// terminal first, the answer would be typed into another program.
    pub(crate) fn ask_background(&mut self) -> io::Result<()> {
        match std::mem::take(&mut self.must_ask_background) {
            true => execute!(io::stdout(), Print(background::QUESTION)),
            false => Ok(()),
        }
    }

    /// Makes the next drawing start from an empty screen.
    pub(crate) fn clear(&mut self) -> io::Result<()> {
        let size = self.screen.size()?;
        self.screen.resize(size.into())
    }

    /// Returns to the shell until the job is resumed.
    pub(crate) fn suspend(&mut self) -> io::Result<()> {
        self.lend(|| emulate_default_handler(SIGTSTP))?
    }

    /// Leaves the screen and the keyboard to `borrower`, and takes them back afterwards.
    pub(crate) fn lend<T>(&mut self, borrower: impl FnOnce() -> T) -> io::Result<T> {
        IS_LENT.store(true, Ordering::Relaxed);
        let _keyboard = KEYBOARD.lock();
        give_back();
        let outcome = borrower();
        let taken = take();
        IS_LENT.store(false, Ordering::Relaxed);
        taken.and_then(|()| self.clear()).map(|()| outcome)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        give_back();
    }
}

/// Has long operations show their progress in the bottom row, since the screen is not drawn while they
/// last. The flag is set when one that did so has ended.
pub(crate) fn show_progress(gauge: &crate::gauge::Gauge) -> Arc<AtomicBool> {
    use ratatui::crossterm::{cursor, terminal};
    let has_ended = Arc::<AtomicBool>::default();
    let flag = Arc::clone(&has_ended);
    gauge.show_with(move |line| {
        let (Some(line), Ok((columns, rows))) = (line, terminal::size()) else {
            return flag.store(true, Ordering::Relaxed);
        };
        let line: String = line.chars().take(usize::from(columns).saturating_sub(1)).collect();
        let (start, clear) = (
            cursor::MoveTo(0, rows.saturating_sub(1)),
            terminal::Clear(terminal::ClearType::CurrentLine),
        );
        // The next drawing reports a terminal that has gone.
        _ = execute!(
            io::stdout(),
            cursor::SavePosition,
            start,
            clear,
            Print(line),
            cursor::RestorePosition
        );
    });
    has_ended
}

/// Starts listening to the keyboard and to signals. Ctrl-C sets `interrupt` at once, so that it
/// also ends a command that keeps the main thread busy, such as a call in an expression.
pub(crate) fn listen(interrupt: Arc<AtomicBool>) -> io::Result<Receiver<Input>> {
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
            // Keys signal the whole job. A shell sees it stop only if we stop with the borrower.
            match (signal, IS_LENT.load(Ordering::Relaxed)) {
                (SIGTSTP, true) => _ = emulate_default_handler(SIGTSTP),
                (SIGQUIT, true) => {}
                (SIGTSTP, false) => _ = send_signal(Input::Suspend),
                _ => _ = send_signal(Input::End(128 + signal as u8)),
            }
        }
    });
    thread::spawn(move || {
        let mut filter = background::AnswerFilter::default();
        while let Ok(event) = next_event() {
            if filter.pass(event).is_some_and(|input| !send(classify(input))) {
                break;
            }
        }
        send(Input::End(1));
    });
    Ok(receiver)
}

/// Waits for an event, and reads nothing while the terminal is lent.
fn next_event() -> io::Result<Event> {
    loop {
        if IS_LENT.load(Ordering::Relaxed) {
            thread::sleep(LISTENING_SLICE / 10);
            continue;
        }
        let _keyboard = KEYBOARD.lock();
        if event::poll(LISTENING_SLICE)? {
            return event::read();
        }
    }
}

/// The letter of a key that was pressed with Ctrl.
fn control_key(event: &Event) -> Option<char> {
    let key = event.as_key_press_event().filter(|key| key.modifiers == KeyModifiers::CONTROL)?;
    if let KeyCode::Char(letter) = key.code { Some(letter) } else { None }
}

fn classify(input: Input) -> Input {
    match &input {
        Input::Event(event) if control_key(event) == Some('z') => Input::Suspend,
        Input::Event(event) if control_key(event) == Some('l') => Input::Redraw,
        _ => input,
    }
}

fn take() -> io::Result<()> {
    IS_TAKEN.store(true, Ordering::Relaxed);
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), terminal::EnterAlternateScreen, Print(REPORTS_ON))
}

/// Errors are ignored: they mean that the terminal is gone.
fn give_back() {
    if IS_TAKEN.swap(false, Ordering::Relaxed) {
        _ = execute!(
            io::stdout(),
            Print(REPORTS_OFF),
            terminal::LeaveAlternateScreen,
            cursor::Show
        );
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
