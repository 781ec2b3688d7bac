//! Saves a run as a recording, and replays one.

use std::fs::File;

use doc_emulator::{Machine, Options, Recording};

use super::run::StopCause;
use super::{Reason, Session};
use crate::Result;
use crate::error::fail;

const ENDED: &str =
    "The recording ends here: its run was killed, or had got no further when it was saved.";
const UNANSWERED: &str = "The program was changed, and now asks for something that the recording does not hold. \
    `run` starts the recorded run again.";
pub(super) const LEFT: &str = "This is no longer the recorded run, so its signals do not arrive. \
    `run` starts the recorded run again.";

impl Session {
    /// Whether the program was read from a recording, which [`Session::start`] then replays.
    pub fn is_replaying(&self) -> bool {
        self.program.recording.is_some()
    }

    /// Whether a recording is being replayed, and nothing has been changed in it.
    pub(super) fn follows_recording(&self) -> bool {
        self.process.target.recording().and_then(Machine::has_left_recording) == Some(false)
    }

    /// Writes the whole run so far to the file that `create` gives, unless that is refused.
    pub(crate) fn save_recording(
        &mut self,
        create: impl FnOnce() -> std::io::Result<File>,
    ) -> Result<()> {
        if !self.has_started {
            fail!("there is no run to save; start one with `run`");
        }
        let machine = self.process.recording("saving a recording")?;
        Ok(machine.save_recording(&self.program.executable, create).map_err(|it| it.to_string())?)
    }

    pub(super) fn replay_machine(
        &mut self,
        recording: &Recording,
        options: Options,
    ) -> Result<Machine> {
        let arguments = std::mem::take(&mut self.launch.arguments);
        if self.launch.redirections[0].take().is_some() || !arguments.is_empty() {
            fail!("a recording has its own arguments and input");
        }
        Ok(Machine::replay(recording, options).map_err(|error| error.to_string())?)
    }

    /// The stop for a run that has come to the end of what the recording can answer.
    pub(super) fn end_of_recording(&mut self) -> Option<StopCause> {
        if !std::mem::take(&mut self.process.has_met_end_of_recording) {
            return None;
        }
        let has_changed = self.process.target.recording()?.has_left_recording()?;
        let mut cause = StopCause::from(Reason::Interrupt);
        cause.hits.notes.push(if has_changed { UNANSWERED } else { ENDED }.into());
        Some(cause)
    }
}
