//! Encodes the few x86-64 instructions that baseline code is made of.

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Register(u8);

pub(super) const RAX: Register = Register(0);
pub(super) const RCX: Register = Register(1);
pub(super) const RDX: Register = Register(2);
pub(super) const RBX: Register = Register(3);
const RSP: Register = Register(4);
pub(super) const RBP: Register = Register(5);
pub(super) const RSI: Register = Register(6);
pub(super) const RDI: Register = Register(7);
pub(super) const R8: Register = Register(8);
pub(super) const R9: Register = Register(9);
pub(super) const R10: Register = Register(10);
pub(super) const R11: Register = Register(11);

#[derive(Clone, Copy)]
pub(super) enum Place {
    Register(Register),
    /// A base, an index with the logarithm of its scale, and a displacement.
    Memory(Register, Option<(Register, u8)>, i32),
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    Place(Place),
    Constant(i32),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Width {
    Byte,
    Half,
    Word,
    Wide,
}

/// By their numbers in the encoding.
#[derive(Clone, Copy)]
pub(super) enum Arithmetic {
    Add,
    Or,
    AddWithCarry,
    SubtractWithBorrow,
    And,
    Subtract,
    Xor,
    Compare,
}

#[derive(Clone, Copy)]
pub(super) enum Shift {
    RotateLeft = 0,
    Left = 4,
    Right = 5,
    RightSigned = 7,
}

/// The last four use `rdx:rax`.
#[derive(Clone, Copy)]
pub(super) enum Single {
    Not = 2,
    Multiply = 4,
    MultiplySigned = 5,
    Divide = 6,
    DivideSigned = 7,
}

#[derive(Clone, Copy)]
pub(super) struct Condition(u8);

impl Condition {
    pub(super) const OVERFLOW: Condition = Condition(0);
    pub(super) const CARRY: Condition = Condition(2);
    pub(super) const ZERO: Condition = Condition(4);
    pub(super) const CARRY_OR_ZERO: Condition = Condition(6);
    pub(super) const SIGN: Condition = Condition(8);
    pub(super) const LESS: Condition = Condition(12);
    pub(super) const LESS_OR_EQUAL: Condition = Condition(14);

    pub(super) fn opposite(self) -> Condition {
        Condition(self.0 ^ 1)
    }
}

/// The offset of the end of a jump whose target is yet to be given.
#[derive(Clone, Copy)]
#[must_use]
pub(super) struct Jump(usize);

/// Code that will lie at `origin`. All targets are offsets in the same area.
#[derive(Default)]
pub(super) struct Assembler {
    pub origin: usize,
    pub bytes: Vec<u8>,
}

pub(super) fn at(base: Register, displacement: usize) -> Place {
    Place::Memory(base, None, displacement as i32)
}

impl Assembler {
    pub(super) fn here(&self) -> usize {
        self.origin + self.bytes.len()
    }

    pub(super) fn load(&mut self, width: Width, to: Register, from: impl Into<Source>) {
        match from.into() {
            Source::Place(from) => self.encode(width, &[0x8b], to.0, from),
            Source::Constant(constant) => self.store_constant(width, to.into(), constant),
        }
    }

    pub(super) fn load_address(&mut self, width: Width, to: Register, of: Place) {
        self.encode(width, &[0x8d], to.0, of);
    }

    pub(super) fn load_wide_constant(&mut self, to: Register, constant: u64) {
        self.bytes.extend([0x48 | to.0 >> 3, 0xb8 | to.0 & 7]);
        self.bytes.extend(constant.to_le_bytes());
    }

    /// Extends a byte or a half to a word, or with its sign a word to all 64 bits.
    pub(super) fn extend(&mut self, width: Width, is_signed: bool, to: Register, from: Place) {
        let opcode = if is_signed { 0xbe } else { 0xb6 };
        match width {
            Width::Byte => self.encode(Width::Word, &[0x0f, opcode], to.0, from),
            Width::Half => self.encode(Width::Word, &[0x0f, opcode + 1], to.0, from),
            _ => self.encode(Width::Wide, &[0x63], to.0, from),
        }
    }

    /// A byte can come only from the first four registers.
    pub(super) fn store(&mut self, width: Width, to: Place, from: Register) {
        self.encode(width, &[if width == Width::Byte { 0x88 } else { 0x89 }], from.0, to);
    }

    pub(super) fn store_constant(&mut self, width: Width, to: Place, constant: i32) {
        self.encode(width, &[0xc7], 0, to);
        self.bytes.extend(constant.to_le_bytes());
    }

    pub(super) fn apply(
        &mut self,
        op: Arithmetic,
        width: Width,
        to: Register,
        from: impl Into<Source>,
    ) {
        match from.into() {
            Source::Place(from) => self.encode(width, &[(op as u8) << 3 | 3], to.0, from),
            Source::Constant(constant) => self.apply_constant(op, width, to.into(), constant),
        }
    }

    pub(super) fn apply_constant(
        &mut self,
        op: Arithmetic,
        width: Width,
        to: Place,
        constant: i32,
    ) {
        let is_short = i8::try_from(constant).is_ok();
        let opcode = if width == Width::Byte { 0x80 } else { 0x81 | u8::from(is_short) << 1 };
        self.encode(width, &[opcode], op as u8, to);
        self.bytes.extend(&constant.to_le_bytes()[..if is_short { 1 } else { 4 }]);
    }

    /// Without a count, it is in `cl`.
    pub(super) fn shift(&mut self, op: Shift, width: Width, register: Register, count: Option<u8>) {
        self.encode(width, &[if count.is_some() { 0xc1 } else { 0xd3 }], op as u8, register.into());
        self.bytes.extend(count);
    }

    pub(super) fn single(&mut self, op: Single, width: Width, register: Register) {
        self.encode(width, &[0xf7], op as u8, register.into());
    }

    /// Reverses the bytes of one of the first eight registers.
    pub(super) fn swap_bytes(&mut self, width: Width, register: Register) {
        match width {
            Width::Byte => {}
            Width::Half => self.shift(Shift::RotateLeft, width, register, Some(8)),
            Width::Word => self.bytes.extend([0x0f, 0xc8 | register.0]),
            Width::Wide => self.bytes.extend([0x48, 0x0f, 0xc8 | register.0]),
        }
    }

    /// Tests bits of the low byte of one of the first four registers.
    pub(super) fn test_bits(&mut self, register: Register, mask: u8) {
        self.encode(Width::Byte, &[0xf6], 0, register.into());
        self.bytes.push(mask);
    }

    /// Sets the low byte of one of the first four registers to 0 or 1.
    pub(super) fn set_if(&mut self, Condition(code): Condition, register: Register) {
        self.encode(Width::Byte, &[0x0f, 0x90 | code], 0, register.into());
    }

    /// Fills `rdx` with the sign of `rax`.
    pub(super) fn spread_sign(&mut self) {
        self.bytes.extend([0x48, 0x99]);
    }

    /// Sets the sign, zero and carry flags from bits 15, 14 and 8 of `rax`.
    pub(super) fn set_flags_from_ah(&mut self) {
        self.bytes.push(0x9e);
    }

    /// One of the first eight registers.
    pub(super) fn push(&mut self, register: Register) {
        self.bytes.push(0x50 | register.0);
    }

    pub(super) fn pop(&mut self, register: Register) {
        self.bytes.push(0x58 | register.0);
    }

    pub(super) fn jump_if(&mut self, Condition(code): Condition) -> Jump {
        self.relative(&[0x0f, 0x80 | code])
    }

    pub(super) fn jump(&mut self) -> Jump {
        self.relative(&[0xe9])
    }

    pub(super) fn call(&mut self) -> Jump {
        self.relative(&[0xe8])
    }

    pub(super) fn jump_through(&mut self, register: Register) {
        self.encode(Width::Word, &[0xff], 4, register.into());
    }

    pub(super) fn ret(&mut self) {
        self.bytes.push(0xc3);
    }

    pub(super) fn aim(&mut self, Jump(end): Jump, target: usize) {
        let distance = target.wrapping_sub(end) as i32;
        self.bytes[end - self.origin - 4..][..4].copy_from_slice(&distance.to_le_bytes());
    }

    /// Makes a jump lead to the next instruction.
    pub(super) fn land(&mut self, jump: Jump) {
        self.aim(jump, self.here());
    }

    fn relative(&mut self, opcode: &[u8]) -> Jump {
        self.bytes.extend(opcode.iter().chain(&[0; 4]));
        Jump(self.here())
    }

    /// An instruction with a ModRM byte. `field` is a register, or extends the opcode.
    #[inline]
    fn encode(&mut self, width: Width, opcode: &[u8], field: u8, place: Place) {
        let (base, index) = match place {
            Place::Register(register) => (register, None),
            Place::Memory(base, index, _) => (base, index),
        };
        let high_index = index.map_or(0, |(register, _)| register.0 >> 3);
        let rex =
            u8::from(width == Width::Wide) << 3 | field >> 3 << 2 | high_index << 1 | base.0 >> 3;
        self.bytes.extend((width == Width::Half).then_some(0x66));
        self.bytes.extend((rex != 0).then_some(0x40 | rex));
        self.bytes.extend(opcode);
        let field = (field & 7) << 3;
        let Place::Memory(.., displacement) = place else {
            return self.bytes.push(0xc0 | field | base.0 & 7);
        };
        let (mode, size) = if i8::try_from(displacement).is_ok() { (0x40, 1) } else { (0x80, 4) };
        match index {
            // The number of `rsp` announces an index, so it is never a base here.
            Some((index, scale)) => {
                self.bytes
                    .extend([mode | field | RSP.0, scale << 6 | (index.0 & 7) << 3 | base.0 & 7]);
            }
            None => self.bytes.push(mode | field | base.0 & 7),
        }
        self.bytes.extend(&displacement.to_le_bytes()[..size]);
    }
}

impl From<Register> for Place {
    fn from(register: Register) -> Place {
        Place::Register(register)
    }
}

impl<T: Into<Place>> From<T> for Source {
    fn from(place: T) -> Source {
        Source::Place(place.into())
    }
}
