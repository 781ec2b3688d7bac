//! The chunk that holds a function's [`Layout`].

use super::tables::{pack, unpack};
use super::wire::{Damage, Reader, Wire, Writer};
use crate::{Join, Layout, Spot, Stretch};

impl Wire for Layout {
    fn write(&self, out: &mut Writer) {
        self.size.write(out);
        self.stretches.write(out);
        self.joins.write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        Ok(Layout {
            size: Wire::read(input)?,
            stretches: Wire::read(input)?,
            joins: Wire::read(input)?,
        })
    }
}

impl Wire for Stretch {
    fn write(&self, out: &mut Writer) {
        pack([self.is_glue, self.is_shared, self.ends_in_call]).write(out);
        self.offset.write(out);
        self.size.write(out);
        self.at.write(out);
        self.call.write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        let [is_glue, is_shared, ends_in_call] = unpack(u8::read(input)?)?;
        let (offset, size) = (Wire::read(input)?, Wire::read(input)?);
        let (at, call) = (Wire::read(input)?, Wire::read(input)?);
        Ok(Stretch { offset, size, at, call, is_glue, is_shared, ends_in_call })
    }
}

impl Wire for Join {
    fn write(&self, out: &mut Writer) {
        [self.low, self.high].iter().for_each(|offset| offset.write(out));
        [self.top, self.entry].iter().for_each(|spot| spot.write(out));
        self.from.write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        let (low, high) = (Wire::read(input)?, Wire::read(input)?);
        let (top, entry) = (Wire::read(input)?, Wire::read(input)?);
        Ok(Join { low, high, top, entry, from: Wire::read(input)? })
    }
}

impl Wire for Spot {
    fn write(&self, out: &mut Writer) {
        self.code.write(out);
        self.offset.write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        Ok(Spot { code: Wire::read(input)?, offset: Wire::read(input)? })
    }
}
