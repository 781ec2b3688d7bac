//! Takes back system calls whose future has been discarded, as far as the process can tell.

use std::collections::VecDeque;
use std::io::SeekFrom;
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::descriptors::{Descriptors, Open};
use super::paths::Surroundings;
use super::waiting::Stopwatch;
use super::{Host, Player, Reply};

/// How to take back what a call did to the process, should its future be discarded. What it did
/// to the files themselves stays done.
pub(crate) enum Undo {
    /// With whether the descriptor is to be closed by `execve`.
    Bind(u32, Weak<Open>, bool),
    Surround(Surroundings),
    Seek(Weak<Open>, u64),
    /// Returns the reply's bytes to the captured input.
    Unread,
    /// Makes the reply with this index the player's next.
    Rewind(usize),
}

/// All that calls, and taking them back, can change in the host.
pub(crate) struct SavedHost {
    descriptors: Descriptors,
    positions: Vec<(Arc<Open>, u64)>,
    surroundings: Surroundings,
    input: VecDeque<u8>,
    player: Option<Player>,
    stopwatch: Stopwatch,
    staged_time: Option<Duration>,
}

impl Host {
    /// Puts the descriptors, the current folder and the `umask` back as they were before these calls.
    pub(crate) fn take_back<'a>(&mut self, replies: impl DoubleEndedIterator<Item = &'a Reply>) {
        for Reply { undo, bytes, .. } in replies.rev() {
            // A file that is gone, or no longer seeks, shows as an error in the program's next call.
            for undo in undo.iter().rev() {
                match undo {
                    Undo::Bind(number, open, closes) => {
                        _ = self.descriptors.set(*number, open.upgrade(), *closes, false)
                    }
                    Undo::Surround(surroundings) => self.surroundings = surroundings.clone(),
                    Undo::Seek(open, position) => {
                        _ = open.upgrade().map(|open| open.seek(SeekFrom::Start(*position)))
                    }
                    Undo::Rewind(index) => self.player.iter_mut().for_each(|it| it.next = *index),
                    Undo::Unread => {
                        bytes.iter().rev().for_each(|&byte| self.captured.input.push_front(byte));
                    }
                }
            }
        }
    }

    pub(crate) fn save(&self) -> SavedHost {
        let position =
            |open: &Arc<Open>| Some((open.clone(), open.seek(SeekFrom::Current(0)).ok()?));
        SavedHost {
            descriptors: self.descriptors.clone(),
            positions: self.descriptors.all().filter_map(position).collect(),
            surroundings: self.surroundings.clone(),
            input: self.captured.input.clone(),
            player: self.player.clone(),
            stopwatch: self.stopwatch.clone(),
            staged_time: self.staged_time,
        }
    }

    pub(crate) fn restore(&mut self, saved: SavedHost) {
        for (open, position) in saved.positions {
            _ = open.seek(SeekFrom::Start(position));
        }
        self.descriptors = saved.descriptors;
        self.surroundings = saved.surroundings;
        self.captured.input = saved.input;
        self.player = saved.player;
        self.stopwatch = saved.stopwatch;
        self.staged_time = saved.staged_time;
    }
}

impl Reply {
    /// Adds a later call to a reply that is never replayed, and serves only to take calls back.
    pub(crate) fn absorb(&mut self, later: Reply) {
        for undo in later.undo {
            if matches!(undo, Undo::Unread) {
                self.bytes.extend(&later.bytes);
                self.undo.retain(|earlier| !matches!(earlier, Undo::Unread));
            }
            self.undo.push(undo);
        }
    }
}
