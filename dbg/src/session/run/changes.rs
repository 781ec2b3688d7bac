//! Keeps a motion's goal when the run replays a change of the user's, which may move or end frames.

use super::{Run, StopCause};
use crate::process::Moment;
use crate::session::Session;
use crate::session::lineage::{FrameKey, frame_key};
use crate::session::report::Reason;

/// A recorded change that lies ahead of a motion which waits for a frame to return.
#[derive(Clone, Copy)]
pub(super) struct ChangeAhead {
    /// The moment that it leads to.
    pub moment: Moment,
    frame: FrameKey,
}

impl Session {
    pub(super) fn change_ahead(&mut self, level: usize) -> Option<ChangeAhead> {
        let moment = self.process.next_amendment()?;
        Some(ChangeAhead { moment, frame: frame_key(&mut self.process, level)? })
    }

    /// Just after that change, waits for the frame in the code that it has now. If the change has
    /// ended the frame, the motion ends too.
    pub(super) fn follow_change(&mut self, run: &mut Run) -> Option<StopCause> {
        let now = self.process.target.clock();
        let ChangeAhead { moment, frame } = run.change.take_if(|it| it.moment.clock <= now)?;
        let arrival = self.process.moment();
        // Which inlined calls are running depends on the phase.
        self.process.seek(moment).ok()?;
        let mut levels = 0..self.process.frames().len();
        let Some(level) = levels.find(|&it| frame_key(&mut self.process, it) == Some(frame)) else {
            return Some(Reason::Step.into());
        };
        run.goal.returning = self.returning(level);
        self.process.seek(arrival).ok()?;
        run.change = self.process.next_amendment().map(|moment| ChangeAhead { moment, frame });
        if let Some(address) = run.goal.returning.and_then(|it| it.address) {
            run.traps.push(address);
            self.process.add_trap(address);
        }
        None
    }
}
