//! Keeps the place at which the source program would crash, wherever the instruction goes.
//!
//! A load or a division that is moved or removed leaves a *sentinel*: a [`EventKind::Read`] of a
//! copy of it that has no result. A store leaves its [`EventKind::Write`]. An instruction that runs
//! anywhere but in its source's place is *displaced*.
//!
//! ```text
//! b0:  v1: i32 = load4 v0        displaced: hoisted out of the loop
//! b1:| stop s3
//!    | read load4 v0             with a null v0, the source crashes here
//! ```

use crate::{Base, BinaryOp, Bytes, Constant, Event, EventKind, Function, Op, Type, Value};

impl Function {
    /// The load or division that an event stands for, if it is a sentinel.
    pub fn sentinel(&self, event: &Event) -> Option<Value> {
        match event.kind {
            EventKind::Read(operation) if self.node(operation).ty.is_none() => Some(operation),
            _ => None,
        }
    }

    /// The load to which an event gives a value, if it is a `Read` and no sentinel.
    pub fn ghost_load(&self, event: &Event) -> Option<Value> {
        match event.kind {
            EventKind::Read(load) if self.node(load).ty.is_some() => Some(load),
            _ => None,
        }
    }

    /// Whether an instruction that can fault runs elsewhere than where the source has it.
    pub fn is_displaced(&self, instruction: Value) -> bool {
        self.displaced.contains(instruction)
    }

    /// Whether a node is a division or an access that can fault. A store to any symbol can, since
    /// the symbol may be read-only.
    pub fn can_fault(&self, operation: Value) -> bool {
        use BinaryOp::{Div, DivUnsigned, Rem, RemUnsigned};
        let node = self.node(operation);
        let is_unsafe = |index: usize, size: u32, align: u8| {
            let address = node.args[index];
            let bytes = Bytes::at(self, address, size);
            let is_misaligned = bytes.offset % i32::from(align.max(1)) != 0;
            match bytes.base {
                Base::Value(base) => self.constant_of(base) != Some(Constant::Undefined),
                Base::Symbol(_) => is_misaligned || index == 0 && !matches!(node.op, Op::Load(_)),
                Base::Slot(_) => is_misaligned,
            }
        };
        match node.op {
            Op::Binary(Div | DivUnsigned | Rem | RemUnsigned, _) => {
                let divisor = node.args[1];
                !self.node(divisor).ty.is_some_and(Type::is_float)
                    && self.constant_of(divisor).is_none_or(|it| it == Constant::Bits(0))
            }
            Op::Load(access) | Op::Store(access) => is_unsafe(0, access.size.into(), access.align),
            Op::CopyBytes(extent) | Op::ZeroBytes(extent) => {
                (0..node.args.len()).any(|index| is_unsafe(index, extent.size, extent.align))
            }
            _ => false,
        }
    }
}
