//! The source frames that existed when a stepping command began.
//!
//! A later stop is in one of them if it has the same frame base, code and inlined scope, and no call
//! has begun in that place since. So inlined calls, tail calls and recursion all count as calls.

use doc_rangefmt::{FunctionId, ScopeId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::process::Process;

/// Tells a source frame from all others that exist at the same time. It outlasts a conversion.
pub(super) type FrameKey = (u32, FunctionId, ScopeId);

/// The source frames of one moment, innermost first, of which the first `ended` are gone.
#[derive(Default)]
pub(super) struct Lineage {
    levels: FxHashMap<FrameKey, usize>,
    ended: usize,
}

impl Lineage {
    pub(crate) fn from_level(process: &mut Process, first: usize) -> Lineage {
        let levels = first..process.frames().len();
        let keys = levels.filter_map(|level| Some((frame_key(process, level)?, level - first)));
        Lineage { levels: keys.collect(), ended: 0 }
    }

    /// The level of the frame that has the innermost frame's place, unless that has ended.
    pub(crate) fn level(&self, process: &mut Process) -> Option<usize> {
        self.level_of(process, 0)
    }

    /// The same for the frame that is now at the level `present`.
    pub(crate) fn level_of(&self, process: &mut Process, present: usize) -> Option<usize> {
        if self.levels.is_empty() {
            return None;
        }
        self.levels.get(&frame_key(process, present)?).copied().filter(|&level| level >= self.ended)
    }

    /// The least and the greatest base of its frames in some code, from the level `first` on.
    pub(crate) fn bases(
        &self,
        function: FunctionId,
        routine: ScopeId,
        first: usize,
    ) -> Option<(u32, u32)> {
        let frames = self
            .levels
            .iter()
            .filter(|&(key, &level)| (key.1, key.2) == (function, routine) && level >= first);
        let bases = frames.map(|(key, _)| key.0);
        bases.clone().min().zip(bases.max())
    }

    /// The code of its frames.
    pub(crate) fn functions(&self) -> FxHashSet<FunctionId> {
        self.levels.keys().map(|&(_, function, _)| function).collect()
    }

    /// A call begins in the place of the frame at `level`, which is therefore another call.
    pub(crate) fn end(&mut self, level: usize) {
        self.ended = self.ended.max(level + 1);
    }

    pub(crate) fn has_ended(&self, level: usize) -> bool {
        level < self.ended
    }
}

pub(super) fn frame_key(process: &mut Process, level: usize) -> Option<FrameKey> {
    let frame = process.frame(level)?;
    let base = process.activation(frame.activation)?.base;
    Some((base, process.program.root(frame.function?), frame.routine))
}
