//! The host's standard input and output as the serial line of a board.
//!
//! All input passes through the captured queue, so that it can be taken back wherever it came from.

use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags};

use super::descriptors::Open;
use super::poll::any_ready;
use super::undo::Undo;
use super::waiting::POLL_INTERVAL;
use super::{Host, Reply};
use crate::Stop;
use crate::leon::LINE_LENGTH;
use crate::recording::{Event, Journal};

/// How a wait for input ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Input {
    Ready,
    NotYet,
    Ended,
}

impl Host {
    /// Waits until there is input, but no longer than `timeout`. Captured input cannot come while
    /// the machine runs, so that is a stop if there is no timeout, and otherwise no wait.
    pub(crate) fn await_console(
        &mut self,
        timeout: Option<Duration>,
        clock: u64,
    ) -> Result<Input, Stop> {
        if let Some(player) = &self.player {
            return Ok(if player.has_input(clock) { Input::Ready } else { Input::Ended });
        }
        let start = Instant::now();
        loop {
            if !self.captured.input.is_empty() {
                return Ok(Input::Ready);
            }
            let open = self.descriptors.get(0).ok().filter(|_| !self.captured.is_input_closed);
            let Some(open) = open else { return Ok(Input::Ended) };
            let Ok(mut file) = open.file(Errno::EBADF) else {
                return timeout.map(|_| Input::NotYet).ok_or(Stop::NeedsInput);
            };
            let left = timeout.map_or(POLL_INTERVAL, |it| it.saturating_sub(start.elapsed()));
            if any_ready(
                &mut [PollFd::new(file.as_fd(), PollFlags::POLLIN)],
                left.min(POLL_INTERVAL),
            ) {
                let mut bytes = [0; LINE_LENGTH];
                let count = file.read(&mut bytes).unwrap_or(0);
                self.captured.input.extend(&bytes[..count]);
                self.captured.is_input_closed = count == 0;
            } else if left.is_zero() {
                return Ok(Input::NotYet);
            } else if self.interrupt.load(Ordering::Relaxed) {
                return Err(Stop::Interrupted);
            }
        }
    }

    /// Some of the input that has come, for the instruction at `clock`.
    pub(crate) fn read_console(&mut self, clock: u64) -> Option<Reply> {
        if let Some(player) = &mut self.player {
            return player.take_input(clock);
        }
        if self.await_console(Some(Duration::ZERO), clock) != Ok(Input::Ready) {
            return None;
        }
        let count = self.captured.input.len().min(LINE_LENGTH);
        let bytes = self.captured.input.drain(..count).collect();
        let reply = Reply { bytes, undo: vec![Undo::Unread], ..Reply::EMPTY };
        self.journal.iter().for_each(|journal| journal.add(clock, Event::Reply(&reply)));
        Some(reply)
    }

    /// Fails only if nobody reads the output any more. Otherwise what cannot be written is lost, as
    /// on a serial line.
    pub(crate) fn write_console(&mut self, bytes: &[u8], clock: u64) -> Result<(), Errno> {
        self.note_progress(clock);
        self.journal.iter().for_each(Journal::note_output);
        match &*self.descriptors.get(1)? {
            Open::File { file, .. } => match (&*file).write_all(bytes) {
                Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {
                    return Err(Errno::EPIPE);
                }
                _ => {}
            },
            _ => _ = self.captured.add_output(bytes, false),
        }
        Ok(())
    }
}
