//! Runs `doc-dbg` in a pseudo-terminal, and reads its screen as a terminal would draw it.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::{Pid, setsid};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Terminal {
    child: Child,
    master: File,
    slave: OwnedFd,
    parser: vt100::Parser,
    /// All that the debugger has written.
    bytes: Vec<u8>,
    _state: tempfile::TempDir,
}

impl Terminal {
    /// Debugs `shapes.c`, and waits for the prompt.
    pub(crate) fn open(
        columns: u16,
        rows: u16,
        configure: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Terminal {
        Terminal::open_on("shapes.c", columns, rows, configure)
    }

    /// The same for another file, whose path starts at `tests/programs`.
    pub(crate) fn open_on(
        file: &str,
        columns: u16,
        rows: u16,
        configure: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Terminal {
        let pty = openpty(&size(columns, rows), None).unwrap();
        let state = tempfile::tempdir().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_doc-dbg"));
        command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs")).arg(file);
        command
            .env("XDG_STATE_HOME", state.path())
            .env("TERM", "xterm-256color")
            .env_remove("NO_COLOR");
        let stream = || pty.slave.try_clone().unwrap();
        command.stdin(stream()).stdout(stream()).stderr(stream());
        // SAFETY: `setsid` is async-signal-safe. It parts the child from the terminal of the tests.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        let child = configure(&mut command).spawn().unwrap();
        let parser = vt100::Parser::new(rows, columns, 0);
        let mut terminal = Terminal {
            child,
            master: pty.master.into(),
            slave: pty.slave,
            parser,
            bytes: Vec::new(),
            _state: state,
        };
        terminal.expect("(doc)");
        terminal
    }

    pub(crate) fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    pub(crate) fn rows(&self) -> Vec<String> {
        self.screen().rows(0, self.screen().size().1).collect()
    }

    pub(crate) fn press(&mut self, keys: &str) -> &mut Self {
        self.master.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Clicks where `text` starts, once it is on the screen.
    pub(crate) fn click(&mut self, text: &str) -> &mut Self {
        self.mouse(0, text)
    }

    pub(crate) fn wheel_down(&mut self, text: &str) -> &mut Self {
        self.mouse(65, text)
    }

    /// Drags the mouse from one row and column to another.
    pub(crate) fn drag(&mut self, from: (u16, u16), to: (u16, u16)) -> &mut Self {
        self.mouse_at(0, from).mouse_at(32, to)
    }

    fn mouse(&mut self, button: u8, text: &str) -> &mut Self {
        let place = self.find(text);
        self.mouse_at(button, place)
    }

    fn mouse_at(&mut self, button: u8, (row, column): (u16, u16)) -> &mut Self {
        self.press(&format!("\x1b[<{button};{};{}M", column + 1, row + 1))
    }

    /// The row and column where `text` starts, once it is on the screen.
    #[track_caller]
    pub(crate) fn find(&mut self, text: &str) -> (u16, u16) {
        self.expect(text).place_of(text).unwrap()
    }

    /// The cell where `text` starts, once it is on the screen.
    #[track_caller]
    pub(crate) fn cell(&mut self, text: &str) -> vt100::Cell {
        let (row, column) = self.find(text);
        self.screen().cell(row, column).unwrap().clone()
    }

    fn place_of(&self, text: &str) -> Option<(u16, u16)> {
        let mut rows = (0..).zip(self.rows());
        rows.find_map(|(row, it)| Some((row, it[..it.find(text)?].chars().count() as u16)))
    }

    /// Waits until all keys so far have been handled and drawn. The focus must be in the console.
    #[track_caller]
    pub(crate) fn settle(&mut self) -> &mut Self {
        self.press("§").expect("§").press("\x7f").expect_no("§")
    }

    pub(crate) fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        // SAFETY: this request reads one `Winsize`, which outlives the call.
        assert_eq!(
            unsafe {
                nix::libc::ioctl(
                    self.master.as_raw_fd(),
                    nix::libc::TIOCSWINSZ,
                    &size(columns, rows),
                )
            },
            0
        );
        self.parser.screen_mut().set_size(rows, columns);
        self.signal(Signal::SIGWINCH)
    }

    pub(crate) fn signal(&mut self, signal: Signal) -> &mut Self {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
        self
    }

    /// Waits for a row that holds `pattern`, in which `…` stands for any text.
    #[track_caller]
    pub(crate) fn expect(&mut self, pattern: &str) -> &mut Self {
        self.wait(pattern, |terminal| terminal.shows(pattern))
    }

    #[track_caller]
    pub(crate) fn expect_no(&mut self, pattern: &str) -> &mut Self {
        self.wait(&format!("no {pattern}"), |terminal| !terminal.shows(pattern))
    }

    #[track_caller]
    pub(crate) fn expect_at(&mut self, text: &str, place: (u16, u16)) -> &mut Self {
        self.wait(&format!("{text} at {place:?}"), |terminal| {
            terminal.place_of(text) == Some(place)
        })
    }

    /// Waits for bytes that leave no trace on the screen.
    #[track_caller]
    pub(crate) fn expect_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.wait(&format!("{bytes:?}"), |it| it.bytes.windows(bytes.len()).any(|it| it == bytes))
    }

    /// Waits for the end, checks that the terminal is as it was found, and returns the exit code.
    #[track_caller]
    pub(crate) fn finish(&mut self) -> Option<i32> {
        self.wait("the end", |it| {
            it.child.try_wait().unwrap().is_some() && !it.screen().alternate_screen()
        });
        self.wait("a cursor", |it| !it.screen().hide_cursor());
        assert_eq!(self.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        assert!(!self.screen().bracketed_paste());
        assert!(
            tcgetattr(&self.slave)
                .unwrap()
                .local_flags
                .contains(LocalFlags::ICANON | LocalFlags::ECHO)
        );
        self.child.wait().unwrap().code()
    }

    fn shows(&self, pattern: &str) -> bool {
        let fits = |row: &str| {
            pattern.split('…').try_fold(row, |rest, part| Some(rest.split_once(part)?.1)).is_some()
        };
        self.rows().iter().any(|row| fits(row))
    }

    #[track_caller]
    fn wait(&mut self, what: &str, mut is_there: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let (deadline, mut bytes) = (Instant::now() + PATIENCE, [0; 1 << 16]);
        while !is_there(self) {
            assert!(
                Instant::now() < deadline,
                "expected {what}, and saw:\n{}",
                self.rows().join("\n")
            );
            if poll(&mut [PollFd::new(self.master.as_fd(), PollFlags::POLLIN)], 20u8).unwrap() > 0 {
                let length = self.master.read(&mut bytes).unwrap();
                self.parser.process(&bytes[..length]);
                self.bytes.extend(&bytes[..length]);
            }
        }
        self
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn size(columns: u16, rows: u16) -> Winsize {
    Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 }
}
