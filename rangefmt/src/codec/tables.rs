//! The layout of a function. Its long tables are written as differences from the row before, with
//! a byte of flags that says which of the rare fields follow.

use cranelift_entity::PrimaryMap;

use super::wire::{Damage, Reader, UNKNOWN_CODE, Wire, Writer, entity};
use crate::*;

/// Codes 0 to 5 of a source, which a recipe follows.
const KNOWN: [How; 6] =
    [How::Register, How::Memory, How::Constant, How::Induction, How::Computed, How::Gated];
/// Codes from 8.
const MISSING: [Missing; 4] =
    [Missing::Unset, Missing::Overwritten, Missing::NeverComputed, Missing::PathDependent];

impl Wire for Function {
    fn write(&self, out: &mut Writer) {
        let Function { symbol, size, scopes, statements, variables, recipes, .. } = self;
        symbol.write(out);
        size.write(out);
        scopes.write(out);
        write_rows(out, statements.values().as_slice());
        variables.write(out);
        recipes.write(out);
        write_rows(out, &self.stops);
        write_rows(out, &self.code);
        write_rows(out, &self.ranges);
        write_rows(out, &self.memory);
        self.remarks.write(out);
        write_rows(out, &self.actions);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        Ok(Function {
            symbol: Wire::read(input)?,
            size: Wire::read(input)?,
            scopes: Wire::read(input)?,
            statements: PrimaryMap::from(read_rows(input)?),
            variables: Wire::read(input)?,
            recipes: Wire::read(input)?,
            stops: read_rows(input)?,
            code: read_rows(input)?,
            ranges: read_rows(input)?,
            memory: read_rows(input)?,
            remarks: Wire::read(input)?,
            actions: read_rows(input)?,
        })
    }
}

impl Wire for Faults {
    fn write(&self, out: &mut Writer) {
        write_rows(out, &self.sentinels);
        write_rows(out, &self.suspects);
    }

    fn read(input: &mut Reader) -> Result<Self, Damage> {
        Ok(Faults { sentinels: read_rows(input)?, suspects: read_rows(input)? })
    }
}

/// What the rows of a table so far have left behind.
#[derive(Default)]
pub(super) struct Last {
    offset: u32,
    statement: u32,
    line: u32,
    place: Option<(FileId, ScopeId)>,
    frame: Option<Frame>,
    piece: Option<Piece>,
    high: Option<Position>,
}

pub(super) trait Row: Sized {
    fn write(&self, last: &mut Last, out: &mut Writer);
    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage>;
}

fn write_rows(out: &mut Writer, rows: &[impl Row]) {
    let mut last = Last::default();
    rows.len().write(out);
    rows.iter().for_each(|row| row.write(&mut last, out));
}

pub(super) fn read_rows<T: Row>(input: &mut Reader) -> Result<Vec<T>, Damage> {
    let mut last = Last::default();
    input.list(|input| T::read(&mut last, input))
}

impl Row for Statement {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        let Location { file, line, column } = self.location;
        let moved = last.place.replace((file, self.scope)) != Some((file, self.scope));
        let special = self.kind != StatementKind::Ordinary;
        pack([self.eliminated, moved, special]).write(out);
        write_if(moved, &file, out);
        write_if(moved, &self.scope, out);
        write_if(special, &self.kind, out);
        out.delta(&mut last.line, line);
        column.write(out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let [eliminated, moved, special] = unpack(u8::read(input)?)?;
        if moved {
            last.place = Some((Wire::read(input)?, Wire::read(input)?));
        }
        let (file, scope) = inherited(last.place)?;
        let kind = read_if(special, input)?.unwrap_or(StatementKind::Ordinary);
        let location =
            Location { file, line: input.delta(&mut last.line)?, column: u32::read(input)? };
        Ok(Statement { location, scope, kind, eliminated })
    }
}

impl Row for Stop {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        let guarded = self.guard != Guard::Always;
        pack([self.from.is_some(), guarded]).write(out);
        self.position.write(last, out);
        self.statement.write_near(last, out);
        self.from.iter().for_each(|from| from.write(out));
        write_if(guarded, &self.guard, out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let [on_edge, guarded] = unpack(u8::read(input)?)?;
        Ok(Stop {
            position: Row::read(last, input)?,
            statement: StatementId::read_near(last, input)?,
            from: read_if(on_edge, input)?,
            guard: read_if(guarded, input)?.unwrap_or(Guard::Always),
        })
    }
}

impl Row for Action {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        pack([self.from.is_some(), self.guard.is_some()]).write(out);
        self.position.write(last, out);
        self.from.iter().for_each(|from| from.write(out));
        self.guard.iter().for_each(|guard| guard.write(out));
        self.effect.write(out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let [on_edge, guarded] = unpack(u8::read(input)?)?;
        Ok(Action {
            position: Row::read(last, input)?,
            from: read_if(on_edge, input)?,
            guard: read_if(guarded, input)?,
            effect: Wire::read(input)?,
        })
    }
}

impl Row for Sentinel {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        pack([self.from.is_some(), self.guard.is_some()]).write(out);
        self.position.write(last, out);
        self.statement.write_near(last, out);
        self.from.iter().for_each(|from| from.write(out));
        self.guard.iter().for_each(|guard| guard.write(out));
        self.operation.write(out);
        self.operand.write(out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let [on_edge, guarded] = unpack(u8::read(input)?)?;
        Ok(Sentinel {
            position: Row::read(last, input)?,
            statement: StatementId::read_near(last, input)?,
            from: read_if(on_edge, input)?,
            guard: read_if(guarded, input)?,
            operation: Wire::read(input)?,
            operand: Wire::read(input)?,
        })
    }
}

impl Row for (u32, Suspicion) {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        last.advance_to(self.0).write(out);
        self.1.write(out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        Ok((last.advance_by(u32::read(input)?), Wire::read(input)?))
    }
}

impl Row for CodeSpan {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        let reframed = last.frame.replace(self.frame) != Some(self.frame);
        let in_owner = self.current == self.owner;
        let current = self.current.filter(|_| !in_owner);
        pack([self.owner.is_some(), in_owner, current.is_some(), reframed]).write(out);
        last.advance_to(self.offset).write(out);
        self.owner.iter().chain(&current).for_each(|statement| statement.write_near(last, out));
        write_if(reframed, &self.frame, out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let [owned, in_owner, elsewhere, reframed] = unpack(u8::read(input)?)?;
        let offset = last.advance_by(u32::read(input)?);
        let owner = owned.then(|| StatementId::read_near(last, input)).transpose()?;
        let current = elsewhere.then(|| StatementId::read_near(last, input)).transpose()?;
        last.frame = read_if(reframed, input)?.or(last.frame);
        let current = if in_owner { owner } else { current };
        Ok(CodeSpan { offset, owner, current, frame: inherited(last.frame)? })
    }
}

impl Row for Range {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        let starts_piece = last.piece.replace(self.piece) != Some(self.piece);
        let after_gap = last.high.replace(self.high) != Some(self.low) || starts_piece;
        self.value.write_with(pack([starts_piece, after_gap, self.update.is_some()]), out);
        if starts_piece {
            self.piece.write(out);
            last.offset = 0;
        }
        if after_gap {
            self.low.write(last, out);
        }
        self.high.write(last, out);
        self.update.iter().for_each(|update| update.write(out));
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let (value, flags) = Source::read_with(input)?;
        let [starts_piece, after_gap, updated] = unpack(flags)?;
        if starts_piece {
            (last.piece, last.offset) = (Some(Wire::read(input)?), 0);
        }
        let low = if after_gap { Row::read(last, input)? } else { inherited(last.high)? };
        let high = Row::read(last, input)?;
        last.high = Some(high);
        let update = read_if(updated, input)?;
        Ok(Range { piece: inherited(last.piece)?, low, high, value, update })
    }
}

impl Row for MemoryRange {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        self.value.write_with(pack([self.address.is_some()]), out);
        self.low.write(last, out);
        self.high.write(&mut Last { offset: last.offset, ..Last::default() }, out);
        self.address.iter().for_each(|address| address.write(out));
        self.size.write(out);
        self.update.write(out);
        self.target.write(out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let (value, flags) = Source::read_with(input)?;
        let [has_address] = unpack(flags)?;
        Ok(MemoryRange {
            value,
            low: Row::read(last, input)?,
            high: Row::read(&mut Last { offset: last.offset, ..Last::default() }, input)?,
            address: read_if(has_address, input)?,
            size: Wire::read(input)?,
            update: Wire::read(input)?,
            target: Wire::read(input)?,
        })
    }
}

/// One number: the advance, above three bits for the view. Adding 2 makes `RUNNING` and `CALLING`
/// the smallest views; 7 says that a greater one follows.
impl Row for Position {
    fn write(&self, last: &mut Last, out: &mut Writer) {
        let view = self.view.wrapping_add(2);
        (u64::from(last.advance_to(self.offset)) << 3 | u64::from(view.min(7))).write(out);
        write_if(view >= 7, &self.view, out);
    }

    fn read(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        let number = u64::read(input)?;
        let advance =
            u32::try_from(number >> 3).map_err(|_| Damage::Malformed("a position is too large"))?;
        let view = number as u32 & 7;
        let view = read_if(view == 7, input)?.unwrap_or(view.wrapping_sub(2));
        Ok(Position { offset: last.advance_by(advance), view })
    }
}

/// An advance counts instructions. Rotating, unlike dividing, loses nothing of an odd offset.
impl Last {
    fn advance_to(&mut self, offset: u32) -> u32 {
        offset.wrapping_sub(std::mem::replace(&mut self.offset, offset)).rotate_right(2)
    }

    fn advance_by(&mut self, advance: u32) -> u32 {
        self.offset = self.offset.wrapping_add(advance.rotate_left(2));
        self.offset
    }
}

impl StatementId {
    fn write_near(self, last: &mut Last, out: &mut Writer) {
        out.delta(&mut last.statement, self.as_u32());
    }

    fn read_near(last: &mut Last, input: &mut Reader) -> Result<Self, Damage> {
        entity(input.delta(&mut last.statement)?)
    }
}

/// A source shares its byte with its row's flags, which take the upper half.
impl Source {
    fn write_with(self, flags: u8, out: &mut Writer) {
        match self {
            Source::Known(how, recipe) => {
                (flags << 4 | how as u8).write(out);
                recipe.write(out);
            }
            Source::Missing(missing) => (flags << 4 | 8 | missing as u8).write(out),
        }
    }

    fn read_with(input: &mut Reader) -> Result<(Self, u8), Damage> {
        let byte = u8::read(input)?;
        let index = usize::from(byte & 7);
        let source = if byte & 8 == 0 {
            Source::Known(*KNOWN.get(index).ok_or(UNKNOWN_CODE)?, Wire::read(input)?)
        } else {
            Source::Missing(*MISSING.get(index).ok_or(UNKNOWN_CODE)?)
        };
        Ok((source, byte >> 4))
    }
}

/// The first flag is the lowest bit.
pub(super) fn pack<const N: usize>(flags: [bool; N]) -> u8 {
    flags.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag))
}

pub(super) fn unpack<const N: usize>(byte: u8) -> Result<[bool; N], Damage> {
    if byte >> N != 0 {
        return Err(Damage::Malformed("a row has an unknown flag"));
    }
    Ok(std::array::from_fn(|index| byte >> index & 1 == 1))
}

fn write_if(present: bool, field: &impl Wire, out: &mut Writer) {
    if present {
        field.write(out);
    }
}

fn read_if<T: Wire>(present: bool, input: &mut Reader) -> Result<Option<T>, Damage> {
    present.then(|| T::read(input)).transpose()
}

fn inherited<T>(field: Option<T>) -> Result<T, Damage> {
    field.ok_or(Damage::Malformed("the first row of a table refers to the one before"))
}
