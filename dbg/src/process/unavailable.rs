//! The one place that is reached when the machine's state does not tell what the source program
//! has: for a piece of a variable, for bytes of memory, or for whether a stop happens.

use doc_rangefmt::{Failure, FunctionId, MemoryRange, Missing, Piece, Stop, Timing};

use super::Process;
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
        let is_unset = matches!(cause, Cause::Missing(Missing::Unset) | Cause::BeforeEntry);
        if !is_unset && let Some(bytes) = self.replayed_piece(activation, piece) {
            return bytes;
        }
        let variable = &self.program.tables.function(id).variables[piece.variable];
        let part = if piece.size < variable.size { "part of " } else { "" };
        let name = format!("{part}{}", printable(&variable.name));
        let why = match cause {
            Cause::BeforeEntry => format!("{name} is not in place until the function has begun"),
            _ if is_unset => {
                return Bytes::missing(
                    piece.size,
                    Error::Unset(format!("{name} has not been assigned yet")),
                );
            }
            _ if self.history.is_unfinished => {
                format!("{name} takes a long replay to recover; `print` waits for that")
            }
            Cause::Missing(Missing::NeverComputed) => {
                format!("the optimized code never computes {name}, and its inputs are gone")
            }
            Cause::Missing(Missing::PathDependent) => {
                format!("{name} depends on the path taken to here, which left no trace")
            }
            Cause::Recipe(Failure::Memory(address)) if self.word(address & !3).is_some() => {
                format!("{name} is only in memory that the signal's handler may have changed")
            }
            Cause::Recipe(Failure::Undefined) if self.program.sets_rounding => format!(
                "the optimized code never computes {name}, and its result is undefined or depends on the rounding direction"
            ),
            _ if self.program.names[id.unit].is_foreign => format!(
                "the other compiler's debug information gives no place for {name} here that can be followed"
            ),
            Cause::Recipe(failure) => format!("{name} cannot be recreated: {failure}"),
            _ => format!("{name} is no longer in any register or memory"),
        };
        Bytes::missing(piece.size, Error::Unavailable(why))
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
        if let Some(bytes) = self.replayed_memory(activation, address, size) {
            return bytes;
        }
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
        Bytes::missing(size, Error::Unavailable(why))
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
