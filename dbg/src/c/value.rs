//! Values: a type and a place, whose bytes are read on demand and may be partly unavailable.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use doc_rangefmt::{Timing, VariableId};

use super::{Member, Number, Type};
use crate::{Error, Result};

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum How {
    /// A location or a recipe of the range tables.
    Tables(doc_rangefmt::How),
    /// A replay of the run.
    History,
}

impl How {
    pub(crate) const REGISTER: How = How::Tables(doc_rangefmt::How::Register);
    pub(crate) const MEMORY: How = How::Tables(doc_rangefmt::How::Memory);
    pub(crate) const CONSTANT: How = How::Tables(doc_rangefmt::How::Constant);
}

/// An assignment that the machine carries out before or after the source program does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Moved {
    /// Whether the machine is ahead or behind.
    pub timing: Timing,
    /// A sentence that names what was assigned, and by which line.
    pub message: String,
}

/// How a value was obtained.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// The least direct source among all that were read; `None` if nothing was.
    pub how: Option<How>,
    /// The moved assignments that were allowed for.
    pub moved: Vec<Moved>,
}

impl Origin {
    pub(crate) fn add_moved(&mut self, moved: &[Moved]) {
        for moved in moved {
            if !self.moved.contains(moved) {
                self.moved.push(moved.clone());
            }
        }
    }

    pub(crate) fn merge(&mut self, other: &Origin) {
        // What is only in part a constant is not one.
        let is_mixed = self.how.is_some() && other.how.is_some() && self.how != other.how;
        self.how = match self.how.max(other.how) {
            Some(How::CONSTANT) if is_mixed => Some(How::Tables(doc_rangefmt::How::Computed)),
            how => how,
        };
        self.add_moved(&other.moved);
    }
}

/// The source program's bytes, as far as they are known.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bytes {
    pub data: Vec<u8>,
    /// Disjoint spans of `data` that mean nothing, each with the reason.
    pub gaps: Vec<(Range<usize>, Error)>,
    pub origin: Origin,
}

impl Bytes {
    pub(crate) fn known(data: Vec<u8>, how: Option<How>) -> Bytes {
        Bytes { data, gaps: Vec::new(), origin: Origin { how, moved: Vec::new() } }
    }

    /// The last `size` bytes of a big-endian number.
    pub(crate) fn from_bits(bits: u128, size: u32, how: Option<How>) -> Bytes {
        let byte = |place: u32| bits.unbounded_shr(place.saturating_mul(8)) as u8;
        Bytes::known((0..size).rev().map(byte).collect(), how)
    }

    pub(crate) fn missing(size: u32, why: Error) -> Bytes {
        let size = size as usize;
        Bytes { data: vec![0; size], gaps: vec![(0..size, why)], origin: Origin::default() }
    }

    pub(crate) fn with_moved(mut self, moved: Option<Moved>) -> Bytes {
        self.origin.add_moved(moved.as_slice());
        self
    }

    /// Lays `other` over these bytes, with its first byte at `start`. What sticks out is dropped.
    pub(crate) fn overlay(&mut self, start: i64, other: &Bytes) {
        let clip = |at: usize| (start + at as i64).clamp(0, self.data.len() as i64) as usize;
        let covered = clip(0)..clip(other.data.len());
        if covered.is_empty() {
            return;
        }
        let mut gaps = Vec::new();
        for (gap, why) in &self.gaps {
            gaps.push((gap.start..gap.end.min(covered.start), why.clone()));
            gaps.push((gap.start.max(covered.end)..gap.end, why.clone()));
        }
        gaps.extend(other.gaps.iter().map(|(it, why)| (clip(it.start)..clip(it.end), why.clone())));
        gaps.retain(|(gap, _)| !gap.is_empty());
        self.gaps = gaps;
        if covered.len() == self.data.len() {
            self.origin.how = None;
        }
        let skipped = (covered.start as i64 - start) as usize;
        self.data[covered.clone()].copy_from_slice(&other.data[skipped..][..covered.len()]);
        self.origin.merge(&other.origin);
    }

    pub(crate) fn slice(&self, offset: u32, size: u32) -> Bytes {
        let mut part = Bytes::missing(size, "the access is outside the value".into());
        part.overlay(-i64::from(offset), self);
        part
    }

    /// All the bytes, or why the first that is missing is so.
    pub(crate) fn whole(&self) -> Result<&[u8]> {
        match self.gaps.iter().min_by_key(|(gap, _)| gap.start) {
            Some((_, why)) => Err(why.clone()),
            None => Ok(&self.data),
        }
    }

    /// The big-endian number in at most 16 bytes.
    pub(crate) fn bits(&self) -> Result<u128> {
        Ok(self.whole()?.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte)))
    }
}

/// Where the bytes of a value are.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Place {
    Memory(u32),
    /// Within a variable of the context's function.
    Variable(VariableId, u32),
    /// Within a variable of another frame's function, with its activation if it has one.
    OtherFrame(Option<usize>, VariableId, u32),
    /// Nowhere in the program: the result of a computation.
    Temporary(Bytes),
}

/// What a temporary is a copy of.
#[derive(Clone)]
pub(crate) enum Original {
    /// The memory at this address. So a value from the history can have its address taken.
    Memory(u32),
    /// A `$name` of the user's, from this offset on. So a part of one can be assigned.
    Convenience(Arc<str>, u32),
}

#[derive(Clone)]
pub(crate) struct Value {
    pub ty: Type,
    pub place: Place,
    /// For a bit-field: how many bits come before it in the first byte, and its width.
    pub field: Option<(u32, u32)>,
    /// The moved assignments that were met on the way to the place.
    pub moved: Vec<Moved>,
    pub original: Option<Original>,
}

impl Value {
    pub(crate) fn new(ty: Type, place: Place) -> Value {
        Value { ty, place, field: None, moved: Vec::new(), original: None }
    }

    /// No value: the result of a cast to `void`, or a `$name` that has not been set.
    pub(crate) fn void() -> Value {
        Value::new(Type::void(), Place::Temporary(Bytes::default()))
    }

    pub(crate) fn integer(ty: Type, integer: i64) -> Value {
        Value::scalar(ty, Number::Integer(integer.into()), Origin::default())
    }

    /// An array of the bytes and a zero, as a string literal is.
    pub(crate) fn string(text: &[u8]) -> Value {
        let ty = Type::integer(1, true).array(Some(text.len() as u32 + 1));
        Value::new(ty, Place::Temporary(Bytes::known([text, &[0][..]].concat(), None)))
    }

    /// `number`, converted to the scalar type `ty`.
    pub(crate) fn scalar(ty: Type, number: Number, origin: Origin) -> Value {
        let mut bytes = Bytes::from_bits(number.encode(&ty), ty.size().unwrap_or(0), None);
        bytes.origin = origin;
        Value::new(ty, Place::Temporary(bytes))
    }

    /// How many bytes hold the value.
    pub(crate) fn size(&self) -> Result<u32> {
        match self.field {
            Some((skipped, width)) => Ok((skipped + width).div_ceil(8)),
            None => self.ty.size().ok_or_else(|| format!("`{}` has no size", self.ty).into()),
        }
    }

    /// The part of type `ty` that starts `offset` bytes in.
    pub(crate) fn part(&self, offset: u32, ty: Type) -> Value {
        self.sized_part(offset, ty.size().unwrap_or(0), ty)
    }

    pub(crate) fn member(&self, member: &Member) -> Value {
        let offset = (member.bit_offset / 8) as u32;
        let Some(width) = member.bit_width else { return self.part(offset, member.ty.clone()) };
        let skipped = (member.bit_offset % 8) as u32;
        let part = self.sized_part(offset, (skipped + width).div_ceil(8), member.ty.clone());
        Value { field: Some((skipped, width)), ..part }
    }

    fn sized_part(&self, offset: u32, size: u32, ty: Type) -> Value {
        let place = match &self.place {
            Place::Memory(address) => Place::Memory(address.wrapping_add(offset)),
            Place::Variable(id, start) => Place::Variable(*id, start.wrapping_add(offset)),
            Place::OtherFrame(activation, id, start) => {
                Place::OtherFrame(*activation, *id, start.wrapping_add(offset))
            }
            Place::Temporary(bytes) => {
                Place::Temporary(bytes.slice(offset, size.min(bytes.data.len() as u32 + 16)))
            }
        };
        let original = self.original.clone().map(|original| match original {
            Original::Memory(address) => Original::Memory(address.wrapping_add(offset)),
            Original::Convenience(name, start) => {
                Original::Convenience(name, start.wrapping_add(offset))
            }
        });
        Value { ty, place, field: None, moved: self.moved.clone(), original }
    }
}

/// The word that `--json` uses.
impl fmt::Display for How {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            How::Tables(how) => how.fmt(f),
            How::History => f.pad("history"),
        }
    }
}
