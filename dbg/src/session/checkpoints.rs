//! Checkpoints: bookmarks in the recorded history of a run.

use super::run::Activity;
use super::{FrameInfo, Session};
use crate::Result;
use crate::error::fail;
use crate::process::{Bookmark, Moment};

pub(crate) struct Checkpoint {
    pub number: u32,
    /// The innermost frame there.
    pub frame: FrameInfo,
    bookmark: Bookmark,
    /// The clocks of the user's changes up to it. Any other list means another course of the run.
    changes: Vec<u64>,
}

#[derive(Default)]
pub(super) struct Checkpoints {
    all: Vec<Checkpoint>,
    last_number: u32,
}

impl Session {
    /// Those of this run, by number.
    pub(crate) fn checkpoints(&self) -> &[Checkpoint] {
        &self.checkpoints.all
    }

    /// Marks the present moment.
    pub(crate) fn add_checkpoint(&mut self) -> Result<(u32, FrameInfo)> {
        self.process.recording("a checkpoint")?;
        let (frame, bookmark) = (self.frame(0)?, self.process.bookmark());
        self.checkpoints.last_number += 1;
        let (number, changes) = (self.checkpoints.last_number, self.changes_up_to(bookmark.moment));
        self.checkpoints.all.push(Checkpoint { number, frame: frame.clone(), bookmark, changes });
        Ok((number, frame))
    }

    pub(crate) fn delete_checkpoint(&mut self, number: u32) -> Result<()> {
        self.checkpoint(number)?;
        self.checkpoints.all.retain(|it| it.number != number);
        Ok(())
    }

    /// Begins to go to a checkpoint, whether it lies before the present or after it.
    pub(crate) fn resume_at_checkpoint(&mut self, number: u32) -> Result<()> {
        let checkpoint = self.checkpoint(number)?;
        if let Some(why) = self.checkpoint_loss(checkpoint) {
            fail!("checkpoint {number} is lost: {why}");
        }
        self.activity = Some(Activity::Seek(checkpoint.bookmark));
        self.take_interrupt();
        Ok(())
    }

    /// Why a checkpoint can no longer be gone to.
    pub(crate) fn checkpoint_loss(&self, checkpoint: &Checkpoint) -> Option<&'static str> {
        let moment = checkpoint.bookmark.moment;
        if self.changes_up_to(moment) != checkpoint.changes {
            Some("you changed the program at or before it")
        } else if !self.process.history().contains(&checkpoint.bookmark.recorded_clock()) {
            Some("that part of the history was dropped; `set history-budget` keeps more")
        } else {
            None
        }
    }

    fn checkpoint(&self, number: u32) -> Result<&Checkpoint> {
        let found = self.checkpoints.all.iter().find(|it| it.number == number);
        found.ok_or_else(|| format!("no checkpoint {number} in this run").into())
    }

    fn changes_up_to(&self, moment: Moment) -> Vec<u64> {
        self.process.changes.iter().copied().filter(|&clock| clock <= moment.clock).collect()
    }
}
