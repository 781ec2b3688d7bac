//! Turns an initializer into the bytes of a static object.

use doc_cpp::Span;

use super::address::{Address, Evaluator, Scalar};
use crate::tree::{Anchor, Binary, Expr, ExprKind, Image, Initializer, Item};

/// Why there is no image.
pub(crate) enum Unplaceable {
    NotConstant(Span),
    LabelDifference(Span),
    TooLarge,
}

impl Evaluator<'_> {
    /// The image of an object of at least `size` bytes, of which at most `room` need storing.
    pub(crate) fn image(
        &self,
        initializer: &Initializer,
        size: u32,
        room: usize,
    ) -> Result<Image, Unplaceable> {
        let mut image = Image { size, ..Image::default() };
        for item in &initializer.items {
            let offset = (item.bit_offset / 8) as u32;
            if item.bit_width.is_none() {
                image.size = image.size.max(offset + item.size);
                image.clear(offset, item.size);
            }
            let Some(index) = item.value else { continue };
            let value = &initializer.values[index as usize];
            if value.as_integer() != Some(0) && offset as usize > room {
                return Err(Unplaceable::TooLarge);
            }
            self.write(&mut image, item, value).ok_or_else(|| self.explain(value))?;
        }
        if image.bytes.len() > room { Err(Unplaceable::TooLarge) } else { Ok(image) }
    }

    /// Writes one value of an initializer into the image. `None` if it is not constant.
    fn write(&self, image: &mut Image, item: &Item, value: &Expr) -> Option<()> {
        let (types, offset) = (&self.program.types, (item.bit_offset / 8) as u32);
        if let Some(width) = item.bit_width {
            image.write_bits(item.bit_offset, width, self.integer(value)?);
            return Some(());
        }
        match &value.kind {
            ExprKind::Complex(real, imaginary) => {
                let half = Item { size: item.size / 2, ..*item };
                self.write(image, &half, real)?;
                let bit_offset = item.bit_offset + u64::from(half.size) * 8;
                self.write(image, &Item { bit_offset, ..half }, imaginary)?;
            }
            ExprKind::Load(place) if !types.is_real(value.ty) && !types.is_pointer(value.ty) => {
                let (source, start) = self.contents(place)?;
                image.copy(offset, source, start, item.size);
            }
            _ => match self.scalar(value)? {
                Scalar::Real(real) => image.write_number(offset, item.size, real.bits),
                Scalar::Address(Address { anchor: None, offset: number }) => {
                    image.write_number(offset, item.size, number as u128)
                }
                Scalar::Address(Address { anchor: Some(anchor), offset: addend }) => {
                    image.pointers.insert(offset, (anchor, addend as i32));
                }
            },
        }
        Some(())
    }

    fn explain(&self, value: &Expr) -> Unplaceable {
        let is_label = |expr| {
            matches!(self.address(expr), Some(Address { anchor: Some(Anchor::Label(_)), .. }))
        };
        match &value.kind {
            ExprKind::Convert(inner) => self.explain(inner),
            ExprKind::Binary(Binary::Subtract, left, right)
                if is_label(left) && is_label(right) =>
            {
                Unplaceable::LabelDifference(value.span)
            }
            _ => Unplaceable::NotConstant(value.span),
        }
    }
}

impl Image {
    pub(crate) fn of_bytes(bytes: Vec<u8>) -> Image {
        Image { size: bytes.len() as u32, bytes, ..Image::default() }
    }

    pub(super) fn byte(&self, offset: u32) -> u8 {
        self.bytes.get(offset as usize).copied().unwrap_or(0)
    }

    /// The pointers that overlap the given bytes.
    pub(super) fn pointers_within(
        &self,
        offset: u32,
        size: u32,
    ) -> impl Iterator<Item = (&u32, &(Anchor, i32))> {
        self.pointers.range(offset.saturating_sub(3)..offset + size).filter(move |_| size > 0)
    }

    fn clear(&mut self, offset: u32, size: u32) {
        let end = self.bytes.len().min((offset + size) as usize);
        self.bytes[end.min(offset as usize)..end].fill(0);
        let overlapped: Vec<u32> = self.pointers_within(offset, size).map(|(&at, _)| at).collect();
        for at in overlapped {
            self.pointers.remove(&at);
        }
    }

    /// The bytes that are written to must be zero.
    fn write_bytes(&mut self, offset: u32, bytes: &[u8]) {
        let Some(last) = bytes.iter().rposition(|&byte| byte != 0) else { return };
        let (start, end) = (offset as usize, offset as usize + last + 1);
        if self.bytes.len() < end {
            self.bytes.resize(end, 0);
        }
        self.bytes[start..end].copy_from_slice(&bytes[..=last]);
    }

    fn write_number(&mut self, offset: u32, size: u32, bits: u128) {
        self.write_bytes(offset, &bits.to_be_bytes()[16 - size as usize..]);
    }

    fn write_bits(&mut self, bit_offset: u64, width: u8, value: i128) {
        let offset = (bit_offset / 8) as u32;
        let end = bit_offset as u32 % 8 + u32::from(width);
        let (size, shift) = (end.div_ceil(8), end.next_multiple_of(8) - end);
        let old = (offset..offset + size).fold(0, |bits, at| bits << 8 | u128::from(self.byte(at)));
        let mask = ((1 << width) - 1) << shift;
        self.clear(offset, size);
        self.write_number(offset, size, old & !mask | (value as u128) << shift & mask);
        self.size = self.size.max(offset + size);
    }

    fn copy(&mut self, offset: u32, source: &Image, start: u32, size: u32) {
        let end = source.bytes.len().min((start + size) as usize);
        self.write_bytes(offset, &source.bytes[end.min(start as usize)..end]);
        for (&at, &pointer) in source.pointers.range(start..start + size) {
            self.pointers.insert(at - start + offset, pointer);
        }
    }
}
