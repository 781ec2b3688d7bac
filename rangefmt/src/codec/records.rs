//! The layout of each record: its fields in order, and for an enumeration a code before them.
//!
//! One line gives both the writer and the reader, so the two cannot disagree.

use super::wire::{Damage, Reader, UNKNOWN_CODE, Wire, Writer, entity};
use crate::*;

macro_rules! indices {
    ($($name:ident),*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Writer) {
                self.as_u32().write(out);
            }

            fn read(input: &mut Reader) -> Result<Self, Damage> {
                entity(u32::read(input)?)
            }
        }
    )*};
}

macro_rules! structures {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Writer) {
                $(self.$field.write(out);)*
            }

            fn read(input: &mut Reader) -> Result<Self, Damage> {
                Ok($name { $($field: Wire::read(input)?),* })
            }
        }
    )*};
}

macro_rules! enumerations {
    ($($name:ident {
        $($code:literal $variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),*
    })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Writer) {
                match self {$(
                    $name::$variant $(($($item),*))? $({ $($field),* })? => {
                        out.bytes.push($code);
                        $($($item.write(out);)*)?
                        $($($field.write(out);)*)?
                    }
                )*}
            }

            fn read(input: &mut Reader) -> Result<Self, Damage> {
                match u8::read(input)? {
                    $($code => {
                        $($(let $item = Wire::read(input)?;)*)?
                        $($(let $field = Wire::read(input)?;)*)?
                        Ok($name::$variant $(($($item),*))? $({ $($field),* })?)
                    })*
                    _ => Err(UNKNOWN_CODE),
                }
            }
        }
    )*};
}

macro_rules! operators {
    ($($name:ident),*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Writer) {
                let code = Self::ALL.iter().position(|operator| operator == self);
                out.bytes.push(code.expect("every operator is listed") as u8);
            }

            fn read(input: &mut Reader) -> Result<Self, Damage> {
                Self::ALL.get(usize::from(u8::read(input)?)).copied().ok_or(UNKNOWN_CODE)
            }
        }
    )*};
}

operators!(UnaryOp, BinaryOp, Comparison);

indices!(FileId, SymbolId, ScopeId, StatementId, VariableId, Recipe, Cell);

structures! {
    File { path, checksum }
    Location { file, line, column }
    Scope { parent, routine }
    Routine { name, location, ty, call }
    Variable { name, kind, location, scope, visible_from, ty, size, home, indirect, lengths }
    Piece { variable, offset, size }
    Update { timing, statement, ahead }
    Remark { statement, pass, what }
    Setting { cell, value }
}

enumerations! {
    StatementKind { 0 Ordinary, 1 Entry, 2 Returned { callee, result } }
    VariableKind { 0 Parameter, 1 Local, 2 Artificial }
    Home { 0 Nowhere, 1 Frame(offset), 2 Reserved(offset), 3 Static(symbol) }
    Guard { 0 Always, 1 When(recipe), 2 Unknown }
    Frame { 0 Window, 1 Flat { size } }
    Timing { 0 Early, 1 Late }
    Operation { 0 Read { size, align }, 1 Write { size, align }, 2 Divide }
    Suspicion { 0 Displaced, 1 Preceded }
    Target { 0 Global(symbol), 1 Local(variable), 2 Through(variable), 3 Unnamed }
    Type { 0 I32, 1 I64, 2 F32, 3 F64 }
    RecipeNode {
        0 Constant(ty, bits),
        1 Address(symbol, offset),
        2 Frame(offset),
        3 Register(ty, number),
        4 Load { ty, size, address },
        5 Unary(ty, op, operand),
        6 Binary(ty, op, left, right),
        7 Compare(comparison, left, right),
        8 Select(condition, then, otherwise),
        9 Lost(ty),
        10 Cell(cell)
    }
    Effect {
        0 Set(settings),
        1 Read { cell, address, size },
        2 Assign(piece, value, statement),
        3 Declare(variable),
        4 Write { address, size, value },
        5 Copy { address, size, from },
        6 Settle { address, size },
        7 Decide(guard)
    }
}
