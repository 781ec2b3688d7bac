//! Makes recordings, and machines that replay them.

use std::fs::File;
use std::io::Write;

use super::{Machine, Options};
use crate::linux::{Host, Player};
use crate::recording::{Encoder, Event, Journal};
use crate::{LoadError, Recording, RecordingError, Stream};

impl Machine {
    /// A machine at the start of a recorded run. It is like any other, but all that the program gets
    /// from outside comes from the recording, and only its standard output and error go anywhere.
    /// Where the recording ends, or has no answer to a call, it stops at a
    /// [`HistoryEdge`](crate::Stop). The arguments, environment, input and sandbox of `options` are
    /// not used.
    pub fn replay(recording: &Recording, mut options: Options) -> Result<Machine, LoadError> {
        let mut machine =
            Machine::boot(&recording.0.program, recording.0.launch.clone(), &options)?;
        (options.streams[0], options.sandbox) = (Stream::Captured, None);
        let mut host = Host::new(options)?;
        host.player = Some(Player::new(recording.clone()));
        machine.host = Some(host);
        Ok(machine)
    }

    /// On a machine that replays a recording: whether its run has been changed from that one.
    pub fn has_left_recording(&self) -> Option<bool> {
        Some(!self.host.as_ref()?.player.as_ref()?.is_faithful)
    }

    /// Records the run to `file` as it goes, so that all but its last 10 ms or so is there even if
    /// this process is killed. `executable` is the file that the program was read from. The machine
    /// must not have run yet, and a change from outside ends the recording.
    pub fn record_to(&mut self, file: File, executable: &[u8]) -> Result<(), RecordingError> {
        let host = self.host.as_mut().filter(|host| self.cpu.clock == 0 && host.player.is_none());
        let host =
            host.ok_or(RecordingError("only a live run can be recorded, from its start".into()))?;
        host.journal = Some(Journal::start(file, executable, &self.launch)?);
        Ok(())
    }

    /// Completes the file of [`Machine::record_to`]. Fails if any part of it could not be written.
    pub fn finish_recording(&mut self) -> Result<(), RecordingError> {
        let Some(journal) = self.host.as_mut().and_then(|host| host.journal.take()) else {
            return Ok(());
        };
        // A replay must get as far as trying the instruction that faulted.
        journal.reach(self.cpu.clock + u64::from(self.reported_signal.is_some()));
        Ok(journal.finish()?)
    }

    /// Writes the whole history as a recording. It is refused, before `open` is called, if the
    /// history has lost its start, or the run has been changed from outside.
    pub fn save_recording<W: Write>(
        &self,
        executable: &[u8],
        open: impl FnOnce() -> std::io::Result<W>,
    ) -> Result<(), RecordingError> {
        let refuse = |why: &str| RecordingError(format!("the run cannot be saved: {why}"));
        let history = self.recording().ok_or_else(|| refuse("it has no history"))?;
        if let Some(clock) = history.first_change() {
            return Err(refuse(&format!(
                "it was changed after {clock} instructions, and a recording holds only the program and its input"
            )));
        } else if *history.span().start() > 0 {
            return Err(refuse("its start was dropped to keep the history within its budget"));
        }
        let mut encoder = Encoder::start(open()?, executable, &self.launch)?;
        let end = history.end + u64::from(history.signalled_at == Some(history.end));
        for (clock, event) in history.events().into_iter().chain([(end, Event::Reached)]) {
            encoder.add(clock, event)?;
        }
        Ok(encoder.end_block()?)
    }
}
