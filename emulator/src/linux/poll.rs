//! `poll`.

use std::os::fd::AsFd;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};

use super::Host;
use super::abi::read_bytes;
use super::descriptors::{MOST_DESCRIPTORS, Open};
use super::host::{Answer, Caller, Failure};
use super::waiting::Waited;
use crate::Stop;

/// The events up to `POLLRDBAND`, which SPARC and the hosts number alike.
const COMMON_EVENTS: i16 = 0xff;
const READABLE: PollFlags = PollFlags::POLLIN.union(PollFlags::POLLRDNORM);

impl Host {
    /// A negative number of milliseconds is no limit.
    pub(super) fn poll(
        &mut self,
        list: u32,
        count: u32,
        milliseconds: i32,
        caller: Caller,
    ) -> Answer {
        if count > MOST_DESCRIPTORS {
            return Err(Errno::EINVAL.into());
        }
        let mut bytes = read_bytes(caller.memory, list, 8 * count)?.to_vec();
        let (entries, _) = bytes.as_chunks_mut::<8>();
        let mut events = vec![PollFlags::empty(); entries.len()];
        let (mut files, mut awaits_input) = (Vec::new(), false);
        for (index, entry) in entries.iter().enumerate() {
            let descriptor = i32::from_be_bytes([entry[0], entry[1], entry[2], entry[3]]);
            let wanted = i16::from_be_bytes([entry[4], entry[5]]) & COMMON_EVENTS;
            let wanted = PollFlags::from_bits_truncate(wanted);
            match self.descriptors.get(descriptor as u32) {
                _ if descriptor < 0 => {}
                Err(_) => events[index] = PollFlags::POLLNVAL,
                Ok(open) if matches!(*open, Open::Captured) => {
                    let readable =
                        if self.captured.has_input() { READABLE } else { PollFlags::empty() };
                    events[index] = wanted & (readable | PollFlags::POLLOUT);
                    awaits_input |= wanted.intersects(READABLE);
                }
                Ok(open) => files.push((index, open, wanted)),
            }
        }

        let mut polled = Vec::new();
        for (_, open, wanted) in &files {
            polled.push(PollFd::new(open.file(Errno::EBADF)?.as_fd(), *wanted));
        }
        let has_answer = events.iter().any(|found| !found.is_empty());
        let timeout = u64::try_from(milliseconds).ok().map(Duration::from_millis);
        let mut is_ready = |longest| any_ready(&mut polled, longest) || has_answer;
        if awaits_input && timeout.is_none() && !is_ready(Duration::ZERO) {
            return Err(Failure::Postponed(Stop::NeedsInput));
        }
        if let Waited::Signalled { .. } = self.wait(timeout, None, caller, is_ready)? {
            return Err(Errno::EINTR.into());
        }

        for (&(index, ..), file) in files.iter().zip(&polled) {
            events[index] = file.revents().unwrap_or(PollFlags::empty());
        }
        for (entry, found) in entries.iter_mut().zip(&events) {
            entry[6..].copy_from_slice(&found.bits().to_be_bytes());
        }
        self.give(list, bytes, events.iter().filter(|found| !found.is_empty()).count() as u32)
    }
}

/// Whether one of `files` becomes ready within `longest`, which is less than a minute.
pub(crate) fn any_ready(files: &mut [PollFd], longest: Duration) -> bool {
    matches!(poll(files, longest.as_micros().div_ceil(1000) as u16), Ok(1..))
}
