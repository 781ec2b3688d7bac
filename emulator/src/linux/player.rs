//! Answers from a recording in the host's place. Only the output goes anywhere.
//!
//! While the run is *faithful*, each event must come at its recorded clock. After a change from
//! outside, the program still gets the recorded input, for as long as it asks for the same things in
//! the same order. It then gets no signals, and may write what it likes.

use std::io::Write;

use super::descriptors::Open;
use super::host::Caller;
use super::undo::Undo;
use super::{Arrival, Call, Host, Reply, abi, files, number};
use crate::{Recording, Stop};

#[derive(Clone)]
pub(crate) struct Player {
    recording: Recording,
    /// The index of the next reply.
    pub(super) next: usize,
    pub is_faithful: bool,
}

impl Player {
    pub(crate) fn new(recording: Recording) -> Player {
        Player { recording, next: 0, is_faithful: true }
    }

    /// The clock that the run cannot pass.
    pub(crate) fn end(&self) -> u64 {
        if self.is_faithful { self.recording.0.end } else { u64::MAX }
    }

    /// The first arrival from `clock` on.
    pub(crate) fn next_arrival(&self, clock: u64) -> Option<(u64, Arrival)> {
        let arrivals = &self.recording.0.arrivals;
        arrivals
            .get(arrivals.partition_point(|it| it.0 < clock))
            .copied()
            .filter(|_| self.is_faithful)
    }

    /// Whether a board gets input during the instruction at `clock`.
    pub(super) fn has_input(&self, clock: u64) -> bool {
        self.recording.0.replies.get(self.next).is_some_and(|it| it.0 == clock || !self.is_faithful)
    }

    pub(super) fn take_input(&mut self, clock: u64) -> Option<Reply> {
        self.has_input(clock).then(|| self.take(self.next))
    }

    /// The recorded reply to `call`, if there is one.
    fn reply(&mut self, call: &Call, clock: u64) -> Option<Reply> {
        let replies = &self.recording.0.replies;
        if self.is_faithful {
            let (at, recorded) = replies.get(self.next)?;
            return (*at == clock && recorded.call == *call).then(|| self.take(self.next));
        }
        let index = (self.next..replies.len()).find(|&index| replies[index].1.stream == 0)?;
        let address = new_address(&replies[index].1, call)?;
        Some(Reply { address, ..self.take(index) })
    }

    fn take(&mut self, index: usize) -> Reply {
        let Reply { call, stream, result, address, ref bytes, ref reads, .. } =
            self.recording.0.replies[index].1;
        let undo = vec![Undo::Rewind(std::mem::replace(&mut self.next, index + 1))];
        Reply { call, stream, result, address, bytes: bytes.clone(), reads: reads.clone(), undo }
    }
}

impl Host {
    /// Answers a system call from the recording.
    pub(super) fn play(&mut self, call: &Call, caller: Caller) -> Result<Reply, Stop> {
        let player = self.player.as_mut().ok_or(Stop::HistoryEdge)?;
        let [descriptor, address, size, ..] = call.arguments;
        let output = || match call.number {
            number::WRITE => abi::read_bytes(caller.memory, address, size).ok().map(Vec::from),
            number::WRITEV => files::gather(caller.memory, address, size).ok(),
            _ => None,
        };
        let is_free_output = !player.is_faithful && matches!(descriptor, 1 | 2);
        let reply = match is_free_output.then(output).flatten() {
            Some(bytes) => {
                let (result, reads) = (Ok(bytes.len() as u32), caller.memory.take_call_reads());
                Reply { call: *call, stream: descriptor as u8, result, reads, ..Reply::EMPTY }
            }
            None => player.reply(call, caller.clock).ok_or(Stop::HistoryEdge)?,
        };
        if let (1.., Ok(count)) = (reply.stream, reply.result)
            && let (Some(mut bytes), Ok(open)) =
                (output(), self.descriptors.get(reply.stream.into()))
        {
            bytes.truncate(count as usize);
            match &*open {
                // The program was told long ago how this write went.
                Open::File { file, .. } => _ = (&*file).write_all(&bytes),
                _ => _ = self.captured.add_output(&bytes, reply.stream == 2),
            }
        }
        caller.memory.take_call_reads();
        Ok(reply)
    }
}

/// Where the bytes of a recorded reply go for `call`, if that asks for the same. It must be the same
/// system call on the same thing, though its buffer may have moved.
fn new_address(recorded: &Reply, call: &Call) -> Option<u32> {
    let (old, new) = (recorded.call.arguments, call.arguments);
    let buffer = old.iter().position(|&it| it == recorded.address && !recorded.bytes.is_empty());
    let is_read = matches!(call.number, number::READ | number::PREAD64);
    let is_same = call.number == recorded.call.number
        && (old[0] == new[0] || buffer == Some(0))
        && !(is_read && recorded.bytes.len() > new[2] as usize);
    is_same.then(|| buffer.map_or(recorded.address, |index| new[index]))
}
