//! Accesses that take several instructions: 64-bit and unaligned ones, copies and zeroing.

use doc_ir::{Access, AliasClass, Constant, Extent, Value};

use super::Selector;

use crate::convention::SCRATCH;
use crate::machine::*;
use crate::marks::{Half, Memory, Span};

/// A copy or zeroing with more stores than this calls the library.
const MOST_STORES: u32 = 16;
const MOST_STORES_FOR_SIZE: u32 = 3;

impl Selector<'_> {
    pub(super) fn words_to_float(&mut self, words: &[Reg], to: Reg) {
        for (&from, offset) in words.iter().zip((SCRATCH..).step_by(4)) {
            self.out
                .push(Kind::Store { from, address: Address::at(Reg::SP, offset), size: 4 })
                .memory = Some(Memory::Scratch);
        }
        let (address, size) = (Address::at(Reg::SP, SCRATCH), 4 * words.len() as u8);
        self.out.push(Kind::Load { to, address, size, signed: false }).memory =
            Some(Memory::Scratch);
    }

    pub(super) fn float_to_words(&mut self, from: Reg, words: &[Reg]) {
        let (address, size) = (Address::at(Reg::SP, SCRATCH), 4 * words.len() as u8);
        self.out.push(Kind::Store { from, address, size }).memory = Some(Memory::Scratch);
        for (&to, offset) in words.iter().zip((SCRATCH..).step_by(4)) {
            let address = Address::at(Reg::SP, offset);
            self.out.push(Kind::Load { to, address, size: 4, signed: false }).memory =
                Some(Memory::Scratch);
        }
    }

    /// The bits of any value, for integer registers.
    pub(super) fn words_of(&mut self, value: Value) -> Vec<CopySource> {
        let ty = self.type_of(value);
        let halves = Half::all(ty.size());
        match self.source(value, Half::Low) {
            CopySource::Literal(Literal::Float { bits, .. }) => {
                let word = |&half| if half == Half::High { bits >> 32 } else { bits } as i32;
                halves.iter().map(word).map(Literal::Int).map(CopySource::Literal).collect()
            }
            CopySource::Register(from) if ty.is_float() => {
                let words: Vec<Reg> = halves.iter().map(|_| self.temporary()).collect();
                self.float_to_words(from, &words);
                words.into_iter().map(CopySource::Register).collect()
            }
            _ => halves.iter().map(|&half| self.source(value, half)).collect(),
        }
    }

    /// Makes `value` from its bits.
    pub(super) fn set_from_words(&mut self, value: Value, words: Vec<CopySource>) {
        let parts = self.parts(value);
        if self.type_of(value).is_float() {
            let words: Vec<Reg> =
                words.into_iter().map(|word| self.load_source(word, Class::Int)).collect();
            self.words_to_float(&words, parts[0].1);
            self.name_part(value, parts[0].0);
        } else {
            self.out.push(Kind::Copy(parts.into_iter().map(|(_, to)| to).zip(words).collect()));
        }
    }

    pub(super) fn load_in_parts(&mut self, value: Value, access: Access) {
        let mut words = Vec::new();
        for (half, span) in self.word_spans(value, access) {
            let unit = u32::from(access.align).min(span.size);
            let mut word = self.load_unit(part(span, 0, unit), access.signed);
            for offset in (unit..span.size).step_by(unit as usize) {
                let shifted = self.alu(AluOp::Sll, word, Operand::Immediate(8 * unit as i32));
                let next = self.load_unit(part(span, offset, unit), false);
                word = self.alu(AluOp::Or, shifted, Operand::Reg(next));
            }
            self.name_words(value, &[half]);
            words.push(CopySource::Register(word));
        }
        self.set_from_words(value, words);
    }

    pub(super) fn store_in_parts(&mut self, store: Value, access: Access) {
        let words = self.words_of(self.function.node(store).args[1]);
        for ((_, span), word) in self.word_spans(store, access).into_iter().zip(words) {
            let unit = u32::from(access.align).min(span.size);
            let word = self.load_source(word, Class::Int);
            for offset in (0..span.size).step_by(unit as usize) {
                let from = match 8 * (span.size - offset - unit) {
                    0 => word,
                    shift => self.alu(AluOp::Srl, word, Operand::Immediate(shift as i32)),
                };
                self.store_unit(from, part(span, offset, unit));
            }
        }
    }

    fn word_spans(&self, access: Value, how: Access) -> Vec<(Half, Span)> {
        let span = Span::of(self.function, access).expect("an access has a span");
        if how.size < 8 {
            return vec![(Half::Low, span)];
        }
        let of_half = |half, offset| {
            let content = span.content.map(|(value, _)| (value, Some(half)));
            (half, Span { offset, size: 4, content, ..span })
        };
        vec![of_half(Half::High, 0), of_half(Half::Low, 4)]
    }

    fn load_unit(&mut self, span: Span, signed: bool) -> Reg {
        let to = self.code.new_register(if span.size == 8 { Class::Double } else { Class::Int });
        let address = self.address(span.address, span.offset);
        self.out.push(Kind::Load { to, address, size: span.size as u8, signed }).memory =
            Some(Memory::Source(span));
        to
    }

    fn store_unit(&mut self, from: Reg, span: Span) {
        let address = self.address(span.address, span.offset);
        self.out.push(Kind::Store { from, address, size: span.size as u8 }).memory =
            Some(Memory::Source(span));
    }

    /// Copies from `source`, or writes zeros without one.
    pub(super) fn fill_bytes(&mut self, destination: Value, source: Option<Value>, extent: Extent) {
        let class = AliasClass::default();
        let whole = Span {
            address: destination,
            offset: 0,
            size: extent.size,
            class,
            volatile: extent.volatile,
            content: None,
        };
        let align = |address| match self.function.constant_of(address) {
            Some(Constant::Slot(slot, offset))
                if self.function.slots[slot].size >= 4 && offset % 4 == 0 =>
            {
                extent.align.max(4)
            }
            _ => extent.align,
        };
        // A floating-point register moves two words at once, and any bits unchanged.
        let most = if self.code.processor.is_embedded { 4 } else { 8 };
        let widest = u32::from(align(destination).min(source.map_or(4, align)).clamp(1, most));
        if extent.size / widest
            > if self.code.for_size { MOST_STORES_FOR_SIZE } else { MOST_STORES }
        {
            let number = |number| CopySource::Literal(Literal::Int(number));
            let second = source.map_or(number(0), |source| self.source(source, Half::Low));
            let words =
                vec![self.source(destination, Half::Low), second, number(extent.size as i32)];
            let name = if source.is_some() { "memcpy" } else { "memset" };
            return self.call_library(name, words, None, Some(whole));
        }
        let mut offset = 0;
        while offset < extent.size {
            let size = widest.min(1 << (extent.size - offset).ilog2());
            let span = Span { offset, size, ..whole };
            let from =
                source.map_or(Reg::ZERO, |address| self.load_unit(Span { address, ..span }, false));
            self.store_unit(from, span);
            offset += size;
        }
    }
}

/// Some of the bytes of a word.
fn part(span: Span, offset: u32, size: u32) -> Span {
    Span {
        offset: span.offset + offset,
        size,
        content: span.content.filter(|_| size == span.size),
        ..span
    }
}
