//! Numbers, strings, options, lists and chunks as bytes.

use std::collections::HashMap;

use cranelift_entity::{EntityRef, PrimaryMap};

/// Strings are shared in the section and copied on reading. This many bytes of copies for each
/// byte of a unit, and [`MIN_STRING_BUDGET`] besides, keep memory in step with the input.
const STRING_BUDGET_FACTOR: usize = 64;
const MIN_STRING_BUDGET: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) enum Damage {
    Malformed(&'static str),
    UnknownChunk(u32),
}

pub(super) const UNKNOWN_CODE: Damage = Damage::Malformed("an enumeration has an unknown code");
const TOO_LARGE: Damage = Damage::Malformed("a number is too large");
const CUT_SHORT: Damage = Damage::Malformed("a chunk ends too soon");

/// A type with a place in the section. `read` undoes `write`.
pub(super) trait Wire: Sized {
    fn write(&self, out: &mut Writer);
    fn read(input: &mut Reader) -> Result<Self, Damage>;
}

#[derive(Default)]
pub(super) struct Writer {
    pub bytes: Vec<u8>,
    strings: HashMap<String, usize>,
}

pub(super) struct Reader<'a> {
    rest: &'a [u8],
    strings: Vec<&'a str>,
    string_budget: usize,
}

impl Writer {
    pub(crate) fn chunk(&mut self, tag: u32, payload: impl FnOnce(&mut Writer)) {
        let before = std::mem::take(&mut self.bytes);
        payload(self);
        let payload = std::mem::replace(&mut self.bytes, before);
        tag.write(self);
        self.block(&payload);
    }

    /// Writes the strings that `user` has referred to.
    pub(crate) fn string_table(&mut self, user: &Writer) {
        let mut strings: Vec<_> = user.strings.iter().collect();
        strings.sort_unstable_by_key(|(_, index)| **index);
        strings.iter().for_each(|(string, _)| self.block(string.as_bytes()));
    }

    fn block(&mut self, bytes: &[u8]) {
        bytes.len().write(self);
        self.bytes.extend_from_slice(bytes);
    }

    /// Writes `value` as its signed distance from `*last`, and makes it the last.
    pub(crate) fn delta(&mut self, last: &mut u32, value: u32) {
        (value.wrapping_sub(std::mem::replace(last, value)) as i32).write(self);
    }
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let string_budget = bytes.len().saturating_mul(STRING_BUDGET_FACTOR) + MIN_STRING_BUDGET;
        Reader { rest: bytes, strings: Vec::new(), string_budget }
    }

    /// The tag of the next chunk, or `None` if only padding is left.
    pub(crate) fn next_tag(&mut self) -> Result<Option<u32>, Damage> {
        let is_padding = self.rest.len() < 4 && self.rest.iter().all(|&byte| byte == 0);
        if is_padding { Ok(None) } else { u32::read(self).map(Some) }
    }

    /// Lets `payload` read the chunk whose tag has just been read. It must read all of it.
    pub(crate) fn chunk(
        &mut self,
        payload: impl FnOnce(&mut Self) -> Result<(), Damage>,
    ) -> Result<(), Damage> {
        let block = self.block()?;
        let after = std::mem::replace(&mut self.rest, block);
        payload(self)?;
        match std::mem::replace(&mut self.rest, after) {
            [] => Ok(()),
            _ => Err(Damage::Malformed("a chunk is longer than its contents")),
        }
    }

    /// How many bytes are yet to be read, of the chunk if one is being read.
    pub(crate) fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub(crate) fn skip_rest(&mut self) -> Result<(), Damage> {
        self.take(self.rest.len()).map(drop)
    }

    pub(crate) fn string_table(&mut self) -> Result<(), Damage> {
        while !self.rest.is_empty() {
            let string = str::from_utf8(self.block()?);
            self.strings.push(string.map_err(|_| Damage::Malformed("a string is not UTF-8"))?);
        }
        Ok(())
    }

    fn block(&mut self) -> Result<&'a [u8], Damage> {
        let length = usize::read(self)?;
        self.take(length)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Damage> {
        self.rest.split_off(..length).ok_or(CUT_SHORT)
    }

    pub(crate) fn delta(&mut self, last: &mut u32) -> Result<u32, Damage> {
        *last = last.wrapping_add_signed(i32::read(self)?);
        Ok(*last)
    }

    /// Reads a count and that many elements. Each takes at least a byte, so a false count ends in
    /// an error before it takes much memory.
    pub(crate) fn list<T, C: FromIterator<T>>(
        &mut self,
        mut element: impl FnMut(&mut Self) -> Result<T, Damage>,
    ) -> Result<C, Damage> {
        (0..usize::read(self)?).map(|_| element(self)).collect()
    }
}

impl Wire for u8 {
    fn write(&self, out: &mut Writer) {
        out.bytes.push(*self);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        input.rest.split_off_first().copied().ok_or(CUT_SHORT)
    }
}

impl Wire for bool {
    fn write(&self, out: &mut Writer) {
        u8::from(*self).write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        u8::read(input)?.try_into().map_err(|_| UNKNOWN_CODE)
    }
}

/// LEB128: seven bits at a time, lowest first.
impl Wire for u64 {
    fn write(&self, out: &mut Writer) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.bytes.push(rest as u8);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::read(input)?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().map_err(|_| TOO_LARGE);
            }
        }
        Err(TOO_LARGE)
    }
}

/// The sign goes into the lowest bit, so that small negative numbers are short.
impl Wire for i64 {
    fn write(&self, out: &mut Writer) {
        (((self << 1) ^ (self >> 63)) as u64).write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        u64::read(input).map(|folded| (folded >> 1) as i64 ^ -((folded & 1) as i64))
    }
}

macro_rules! narrow_numbers {
    ($($narrow:ty as $wide:ty),*) => {$(
        impl Wire for $narrow {
            fn write(&self, out: &mut Writer) {
                (*self as $wide).write(out);
            }

            fn read(input: &mut Reader) -> Result<Self, Damage> {
                <$wide>::read(input)?.try_into().map_err(|_| TOO_LARGE)
            }
        }
    )*};
}
narrow_numbers!(u32 as u64, usize as u64, i32 as i64);

/// An index into the unit's string table.
impl Wire for String {
    fn write(&self, out: &mut Writer) {
        let index = out.strings.get(self).copied().unwrap_or_else(|| {
            out.strings.insert(self.clone(), out.strings.len());
            out.strings.len() - 1
        });
        index.write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        let index = usize::read(input)?;
        let string = *input.strings.get(index).ok_or(Damage::Malformed("a string is missing"))?;
        let budget = input.string_budget.checked_sub(string.len());
        input.string_budget = budget.ok_or(Damage::Malformed("its strings expand too much"))?;
        Ok(string.into())
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, out: &mut Writer) {
        self.is_some().write(out);
        self.iter().for_each(|value| value.write(out));
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        bool::read(input)?.then(|| T::read(input)).transpose()
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Writer) {
        self.len().write(out);
        self.iter().for_each(|element| element.write(out));
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        input.list(T::read)
    }
}

impl<K: EntityRef, T: Wire> Wire for PrimaryMap<K, T> {
    fn write(&self, out: &mut Writer) {
        self.len().write(out);
        self.values().for_each(|element| element.write(out));
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        input.list(T::read)
    }
}

/// The entity with this index. The greatest index is reserved.
pub(super) fn entity<K: EntityRef>(index: u32) -> Result<K, Damage> {
    if index == u32::MAX { Err(TOO_LARGE) } else { Ok(K::new(index as usize)) }
}
