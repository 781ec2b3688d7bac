//! The one place that is reached when the machine's state does not tell what the source program
//! has: for a piece of a variable, for bytes of memory, or for whether a stop happens.

use doc_rangefmt::{Failure, FunctionId, MemoryRange, Missing, Piece, Stop, Timing};

use super::Process;
use super::history::NoReplay;
use crate::c::Bytes;
use crate::program::Site;
use crate::{Error, printable};

/// Why the tables give no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Missing(Missing),
    Recipe(Failure),
    /// The function has not reached its `Entry`.
    BeforeEntry,
    /// A store was moved, and it is not known where it goes.
    AddressLost,
}

impl Process {
    /// Stands in for a piece of a variable in an activation of the function `id`.
    pub(super) fn missing_piece(
        &mut self,
        activation: usize,
        id: FunctionId,
        piece: Piece,
        cause: Cause,
    ) -> Bytes {
        let program = std::sync::Arc::clone(&self.program);
        let variable = &program.tables.function(id).variables[piece.variable];
        let part = if piece.size < variable.size { "part of " } else { "" };
        let name = || format!("{part}{}", printable(&variable.name));
        let why = match cause {
            Cause::Missing(Missing::Unset) => {
                Error::Unset(format!("{} has not been assigned yet", name()))
            }
            Cause::BeforeEntry => Error::Unavailable(format!(
                "{} is not in place until the function has begun",
                name()
            )),
            _ => match self.replayed_piece(activation, piece) {
                Ok(bytes) => return bytes,
                Err(_) if let Some(bytes) = self.entry_value(activation, id, piece) => {
                    return bytes;
                }
                Err(replay) => Error::Unavailable(self.explain_loss(&name(), id, cause, replay)),
            },
        };
        Bytes::missing(piece.size, why)
    }

    /// Why neither the tables of the function `id` nor a replay give the value of what is named.
    fn explain_loss(&self, name: &str, id: FunctionId, cause: Cause, replay: NoReplay) -> String {
        let in_tables = match cause {
            _ if replay == NoReplay::Unfinished => {
                return format!("{name} takes a long replay to recover; `print` waits for that");
            }
            _ if self.program.names[id.unit].is_foreign => format!(
                "the other compiler's debug information gives no place for {name} here that can be followed"
            ),
            Cause::Missing(Missing::NeverComputed) if replay == NoReplay::NotTried => {
                format!("the optimized code never computes {name}, and its inputs are gone")
            }
            Cause::Missing(Missing::PathDependent) if replay == NoReplay::NotTried => {
                format!("{name} depends on the path taken to here, which left no trace")
            }
            Cause::Recipe(Failure::Memory(address)) if self.word(address & !3).is_some() => {
                format!("{name} is only in memory that the signal's handler may have changed")
            }
            Cause::Recipe(failure) if replay == NoReplay::NotTried => {
                format!("{name} cannot be recreated: {}", self.explain_failure(failure))
            }
            Cause::Missing(Missing::Overwritten) => {
                format!("{name} is no longer in any register or memory")
            }
            _ => format!("{name} is in no register or memory"),
        };
        in_tables + &self.explain_replay(replay)
    }

    /// A clause on why a replay did not help, if one was tried.
    fn explain_replay(&self, replay: NoReplay) -> String {
        let why = match replay {
            NoReplay::NotTried => return String::new(),
            NoReplay::Unfinished => "the replay that recovers it is long; `print` waits for that",
            NoReplay::NotRecorded => "its call began before the oldest recorded moment",
            NoReplay::Changed => "no replay can cross the change that was made during its call",
            NoReplay::Unseen => "a replay cannot find where its call began",
            NoReplay::Recipe(failure) => {
                return format!(
                    ", and a replay cannot compute it: {}",
                    self.explain_failure(failure)
                );
            }
        };
        format!(", and {why}")
    }

    fn explain_failure(&self, failure: Failure) -> String {
        match failure {
            Failure::Undefined if self.program.sets_rounding => {
                "its result is undefined, is a NaN or depends on the rounding direction".into()
            }
            Failure::Undefined => "its result is undefined or a NaN".into(),
            Failure::Lost => "something that it depends on is gone".into(),
            other => other.to_string(),
        }
    }

    /// Stands in for `size` bytes at `address`, which a memory range of the function `id` doubts.
    pub(super) fn missing_memory(
        &mut self,
        (activation, id): (usize, FunctionId),
        range: &MemoryRange,
        address: u32,
        size: u32,
        cause: Cause,
    ) -> Bytes {
        let replay = match self.replayed_memory(activation, address, size) {
            Ok(bytes) => return bytes,
            Err(replay) => replay,
        };
        let line = self.line_name((id, range.update.statement));
        let why = match (cause, range.update.timing) {
            (Cause::AddressLost, _) => {
                format!(
                    "a store of {line} was moved or removed, and it may have been to this memory"
                )
            }
            (_, Timing::Early) => format!("{line} has already overwritten this memory"),
            (_, Timing::Late) => {
                format!("{line} has not stored to this memory, and its value is not at hand")
            }
        };
        Bytes::missing(size, Error::Unavailable(why + &self.explain_replay(replay)))
    }

    /// Why memory is in doubt, if optimized callers may have put off stores to it and cannot be seen.
    pub(super) fn doubt_of_callers(&mut self, address: u32) -> Option<Error> {
        self.target.remote()?;
        let own = self.activation(0)?;
        let program = &self.program;
        let is_optimized =
            |unit: usize| program.names[unit].is_optimized && !program.is_library_unit(unit);
        let is_in_doubt = !(own.stack_pointer..own.base).contains(&address)
            && own.call.is_some_and(|it| self.is_call(it))
            && (0..program.names.len()).any(is_optimized)
            && self.target.hides_callers();
        let why = "a caller may have put off a store to this memory, and the server hides the callers' registers";
        is_in_doubt.then(|| Error::Unavailable(why.into()))
    }

    /// Whether a stop happens whose guard has no value. A stop in doubt is never made.
    pub(super) fn undecided_stop(&mut self, id: FunctionId, stop: &Stop) -> bool {
        self.replayed_guard(stop).unwrap_or_else(|| {
            self.undecided.insert((id, stop.statement));
            false
        })
    }

    /// A statement's line as `line 12`, or with its file if the innermost frame is in another.
    pub(super) fn line_name(&self, (id, statement): Site) -> String {
        let line = self.program.line_of(id, statement);
        let innermost = self.known_innermost().and_then(|frame| frame.site());
        let here = innermost.map(|(id, it)| self.program.line_of(id, it).file);
        self.program.show_line_from(line, here.unwrap_or(line.file))
    }
}
