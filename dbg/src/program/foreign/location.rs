//! A variable's DWARF locations, as ranges and recipes.

use std::ops::Range as Extent;

use doc_rangefmt::{
    BinaryOp, Comparison, Function, Home, How, Landmark, Location, Piece, Position, Range, Recipe,
    RecipeNode, ScopeId, Source, StatementId, Type, UnaryOp, Variable, VariableId, VariableKind,
};
use gimli::constants::*;
use gimli::{AttributeValue, Expression, Operation};

use super::{Converter, Entry, Reader, arrays};

/// A larger variable is shown only if it stays in one place.
const LARGEST_MOVING: u32 = 256;

/// Where some bytes of a variable are.
#[derive(Clone, Copy)]
enum Storage {
    Register(u8),
    Memory(Recipe),
    Value(Type, Recipe),
}

/// A function whose variables are being added, with its entry and the addresses of its code.
pub(crate) struct Host<'h, 'a> {
    pub function: &'h mut Function,
    pub entry: &'h Entry<'a>,
    pub code: &'h Extent<u32>,
}

/// What is stored of the thing that a location describes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stored {
    Value,
    /// As for a variable-length array.
    Address,
    /// Its value plus this much, as a word: the length of an array, from its bound.
    Length(i64),
}

/// Adds a variable with its ranges, and a hidden one for each length of a variable-length array.
pub(crate) fn add_variable<'a>(
    converter: &mut Converter<'a>,
    Host { function, entry: root, code }: Host<'_, 'a>,
    entry: &Entry<'a>,
    scope: ScopeId,
    location: Location,
) -> gimli::Result<()> {
    let (Some(name), Some(ty)) = (converter.name(entry), converter.reference(entry, DW_AT_type))
    else {
        return Ok(());
    };
    let visible_from = StatementId::from_u32(0);
    if converter.attribute(entry, DW_AT_declaration).is_some() {
        function.variables.push(Landmark::Extern(&name).stored(location, scope, visible_from, 0));
        return Ok(());
    }
    let (bounds, size) = (arrays::bounds(converter, ty)?, (converter.size_of)(ty.0 as u32));
    let is_parameter = entry.tag() == DW_TAG_formal_parameter;
    let indirect = size.is_none() && !bounds.is_empty();
    let declared = Variable {
        name,
        kind: if is_parameter { VariableKind::Parameter } else { VariableKind::Local },
        location,
        scope,
        visible_from,
        ty: ty.0 as u32,
        size: if indirect { 4 } else { size.unwrap_or(0) },
        home: Home::Nowhere,
        indirect,
        lengths: Vec::new(),
    };
    let length =
        Variable { kind: VariableKind::Artificial, size: 4, indirect: false, ..declared.clone() };
    let (size, variable) = (declared.size, function.variables.push(declared));
    let base = root.attr_value(DW_AT_frame_base).and_then(|base| base.exprloc_value());
    let is_from_stack_pointer = base.is_some_and(|base| base.0.slice() == [DW_OP_reg14.0]);
    let stored = if indirect { Stored::Address } else { Stored::Value };
    let mut reader =
        Translator { converter, function, variable, size, stored, is_from_stack_pointer };
    reader.locate(entry, code)?;
    for bound in bounds {
        reader.variable = reader.function.variables.push(length.clone());
        reader.function.variables[variable].lengths.push(reader.variable);
        (reader.size, reader.stored) = (4, Stored::Length(bound.shortfall));
        reader.locate_bound(bound.value, code)?;
    }
    Ok(())
}

fn number(bytes: &[u8]) -> Option<u64> {
    (bytes.len() <= 8).then(|| bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

struct Translator<'c, 'a> {
    converter: &'c mut Converter<'a>,
    function: &'c mut Function,
    variable: VariableId,
    size: u32,
    stored: Stored,
    /// The function's frame base is `%sp`, and not its caller's.
    is_from_stack_pointer: bool,
}

impl<'a> Translator<'_, 'a> {
    /// Gives the variable the home or the ranges that an entry describes.
    fn locate(&mut self, entry: &Entry<'a>, code: &Extent<u32>) -> gimli::Result<()> {
        let whole = 0..code.end - code.start;
        match (entry.attr_value(DW_AT_location), self.converter.attribute(entry, DW_AT_const_value))
        {
            (Some(AttributeValue::Exprloc(expression)), _) => {
                let parts = self.parts(expression).unwrap_or_default();
                match self.home(&parts) {
                    Some(home) => self.function.variables[self.variable].home = home,
                    None => self.add_ranges(&parts, whole),
                }
            }
            (Some(list), _) => self.follow_list(list, code)?,
            (None, Some(AttributeValue::Block(bytes))) => {
                let words =
                    (0..).step_by(4).zip(bytes.slice().chunks(4)).take(LARGEST_MOVING as usize / 4);
                let part = |(offset, word): (u32, &[u8])| {
                    Some((offset..offset + word.len() as u32, self.constant(number(word)?)))
                };
                let parts: Vec<_> = words.filter_map(part).collect();
                self.add_ranges(&parts, whole);
            }
            (None, Some(constant)) => {
                let bits = match constant {
                    AttributeValue::Sdata(number) => Some(number as u64),
                    other => other.udata_value(),
                };
                let value = bits.map(|bits| (0..self.size, self.constant(bits)));
                self.add_ranges(value.as_slice(), whole);
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// The same for an array's bound, which is a variable or is computed by an expression.
    fn locate_bound(
        &mut self,
        bound: Option<AttributeValue<Reader<'a>>>,
        code: &Extent<u32>,
    ) -> gimli::Result<()> {
        match bound {
            Some(AttributeValue::UnitRef(offset)) => {
                self.locate(&self.converter.source.entry(offset)?, code)?
            }
            Some(AttributeValue::Exprloc(expression)) => {
                // What would be the address of a variable is the bound itself.
                if let Some([(_, Storage::Memory(value))]) = self.parts(expression).as_deref() {
                    self.add_ranges(
                        &[(0..4, Storage::Value(Type::I32, *value))],
                        0..code.end - code.start,
                    );
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn follow_list(
        &mut self,
        list: AttributeValue<Reader<'a>>,
        code: &Extent<u32>,
    ) -> gimli::Result<()> {
        let Some(mut entries) = self.converter.source.attr_locations(list)? else { return Ok(()) };
        let own = |address: u64| (address as u32).clamp(code.start, code.end) - code.start;
        let mut reached = 0;
        while let Some(next) = entries.next()? {
            // Of two locations for one address, the first will do.
            let extent = own(next.range.begin).max(reached)..own(next.range.end);
            if !extent.is_empty() {
                reached = extent.end;
                let parts = self.parts(next.data).unwrap_or_default();
                self.add_ranges(&parts, extent);
            }
        }
        Ok(())
    }

    /// The fixed place in memory that the parts make up, if they do.
    fn home(&mut self, parts: &[(Extent<u32>, Storage)]) -> Option<Home> {
        let (Stored::Value, &[(_, Storage::Memory(address))]) = (self.stored, parts) else {
            return None;
        };
        match self.function.recipes[address] {
            RecipeNode::Frame(offset) => Some(Home::Frame(offset)),
            RecipeNode::Constant(_, address) => {
                let name = self.function.variables[self.variable].name.clone();
                Some(Home::Static(self.converter.symbol(name, address as u32)))
            }
            _ => None,
        }
    }

    fn add(&mut self, node: RecipeNode) -> Recipe {
        self.function.recipes.push(node)
    }

    fn constant(&mut self, bits: u64) -> Storage {
        Storage::Value(Type::I64, self.add(RecipeNode::Constant(Type::I64, bits)))
    }

    fn word(&mut self, number: i64) -> Recipe {
        self.add(RecipeNode::Constant(Type::I32, u64::from(number as u32)))
    }

    fn plus(&mut self, base: Recipe, offset: i64) -> Recipe {
        let offset = self.word(offset);
        self.add(RecipeNode::Binary(Type::I32, BinaryOp::Add, base, offset))
    }

    fn register(&mut self, number: u16) -> Option<Recipe> {
        (number < 64).then(|| self.add(RecipeNode::Register(Type::I32, number as u8)))
    }

    /// The pieces of every range are words, so that those of different ranges never overlap.
    fn add_ranges(&mut self, parts: &[(Extent<u32>, Storage)], code: Extent<u32>) {
        for offset in (0..self.size.min(LARGEST_MOVING)).step_by(4) {
            let piece =
                Piece { variable: self.variable, offset, size: (self.size - offset).min(4) };
            let part = parts
                .iter()
                .find(|(bytes, _)| bytes.start <= offset && offset + piece.size <= bytes.end);
            if let Some(value) =
                part.and_then(|(bytes, place)| self.stored_source(*place, bytes, piece))
            {
                let [low, high] = [code.start, code.end].map(|offset| Position { offset, view: 0 });
                self.function.ranges.push(Range { piece, low, high, value, update: None });
            }
        }
    }

    /// What is stored for a piece, which lies within the `bytes` of the variable that are at `place`.
    fn stored_source(
        &mut self,
        place: Storage,
        bytes: &Extent<u32>,
        piece: Piece,
    ) -> Option<Source> {
        if self.stored == Stored::Address {
            let Storage::Memory(address) = place else { return None };
            return Some(Source::Known(How::Computed, address));
        }
        let source =
            self.source(place, piece.offset - bytes.start, piece.size, bytes.len() as u32)?;
        Some(match (self.stored, source) {
            (Stored::Length(shortfall), Source::Known(_, bound)) => {
                Source::Known(How::Computed, self.plus(bound, shortfall))
            }
            _ => source,
        })
    }

    /// `size` bytes, `within` bytes into a place that holds `whole` bytes.
    fn source(&mut self, place: Storage, within: u32, size: u32, whole: u32) -> Option<Source> {
        Some(match place {
            Storage::Memory(address) => {
                let address = self.plus(address, within.into());
                Source::Known(
                    How::Memory,
                    self.add(RecipeNode::Load { ty: Type::I32, size: size as u8, address }),
                )
            }
            _ if !within.is_multiple_of(4) || size < 4 && size != whole => return None,
            Storage::Register(first) => {
                Source::Known(How::Register, self.register(u16::from(first) + within as u16 / 4)?)
            }
            Storage::Value(ty, _) if whole > ty.size() => return None,
            Storage::Value(_, value) => {
                let how = if let RecipeNode::Constant(..) = self.function.recipes[value] {
                    How::Constant
                } else {
                    How::Computed
                };
                let is_upper = within + 4 < whole;
                Source::Known(
                    how,
                    if is_upper {
                        self.add(RecipeNode::Unary(Type::I32, UnaryOp::High, value))
                    } else {
                        value
                    },
                )
            }
        })
    }

    /// `None` if the expression has an operation that no recipe has, such as an entry value.
    fn parts(&mut self, expression: Expression<Reader<'a>>) -> Option<Vec<(Extent<u32>, Storage)>> {
        let mut operations = expression.operations(self.converter.source.encoding());
        let (mut parts, mut stack, mut place, mut offset) = (Vec::new(), Vec::new(), None, 0u32);
        while let Some(operation) = operations.next().ok()? {
            match operation {
                Operation::Register { register } => {
                    place = Some(Storage::Register(register.0.try_into().ok()?))
                }
                Operation::StackValue => place = Some(Storage::Value(Type::I32, stack.pop()?)),
                Operation::ImplicitValue { data } => {
                    place = Some(self.constant(number(data.slice())?))
                }
                Operation::Piece { size_in_bits, bit_offset: None }
                    if size_in_bits.is_multiple_of(8) =>
                {
                    let bytes = offset..offset.checked_add((size_in_bits / 8).try_into().ok()?)?;
                    offset = bytes.end;
                    parts.extend(
                        place
                            .take()
                            .or(stack.pop().map(Storage::Memory))
                            .map(|place| (bytes, place)),
                    );
                }
                other => self.compute(other, &mut stack)?,
            }
        }
        parts.extend(
            place.or(stack.pop().map(Storage::Memory)).map(|place| (offset..self.size, place)),
        );
        Some(parts)
    }

    /// Applies one DWARF operation to a stack of recipes. `None` if recipes cannot express it.
    fn compute(&mut self, operation: Operation<Reader<'a>>, stack: &mut Vec<Recipe>) -> Option<()> {
        let result = match operation {
            Operation::UnsignedConstant { value } | Operation::Address { address: value } => {
                self.word(value as i64)
            }
            Operation::SignedConstant { value } => self.word(value),
            Operation::AddressIndex { index } => {
                self.word(self.converter.source.address(index).ok()? as i64)
            }
            Operation::FrameOffset { offset } if !self.is_from_stack_pointer => {
                self.add(RecipeNode::Frame(offset as i32))
            }
            Operation::FrameOffset { offset } => {
                self.register(14).map(|base| self.plus(base, offset))?
            }
            Operation::RegisterOffset { register, offset, base_type } if base_type.0 == 0 => {
                self.register(register.0).map(|base| self.plus(base, offset))?
            }
            Operation::PlusConstant { value } => self.plus(stack.pop()?, value as i64),
            Operation::Deref { base_type, size: size @ 1..=4, space: false }
                if base_type.0 == 0 =>
            {
                self.add(RecipeNode::Load { ty: Type::I32, size, address: stack.pop()? })
            }
            Operation::TLS => self.plus(stack.pop()?, self.converter.thread_data.into()),
            Operation::Pick { index } => *stack.iter().rev().nth(index.into())?,
            Operation::Drop => return stack.pop().map(drop),
            Operation::Swap => stack.remove(stack.len().checked_sub(2)?),
            Operation::Neg => self.add(RecipeNode::Unary(Type::I32, UnaryOp::Neg, stack.pop()?)),
            Operation::Not => self.add(RecipeNode::Unary(Type::I32, UnaryOp::Not, stack.pop()?)),
            other => {
                let (right, left) = (stack.pop()?, stack.pop()?);
                self.add(binary(&other, left, right)?)
            }
        };
        stack.push(result);
        Some(())
    }
}

fn binary(operation: &Operation<Reader>, left: Recipe, right: Recipe) -> Option<RecipeNode> {
    let arithmetic = |op| RecipeNode::Binary(Type::I32, op, left, right);
    let comparison = |op| RecipeNode::Compare(op, left, right);
    Some(match operation {
        Operation::Plus => arithmetic(BinaryOp::Add),
        Operation::Minus => arithmetic(BinaryOp::Sub),
        Operation::Mul => arithmetic(BinaryOp::Mul),
        Operation::Div => arithmetic(BinaryOp::Div),
        Operation::Mod => arithmetic(BinaryOp::RemUnsigned),
        Operation::And => arithmetic(BinaryOp::And),
        Operation::Or => arithmetic(BinaryOp::Or),
        Operation::Xor => arithmetic(BinaryOp::Xor),
        Operation::Shl => arithmetic(BinaryOp::Shl),
        Operation::Shr => arithmetic(BinaryOp::ShrUnsigned),
        Operation::Shra => arithmetic(BinaryOp::Shr),
        Operation::Eq => comparison(Comparison::Eq),
        Operation::Ne => comparison(Comparison::Ne),
        Operation::Lt => comparison(Comparison::Lt),
        Operation::Le => comparison(Comparison::Le),
        Operation::Gt => comparison(Comparison::Gt),
        Operation::Ge => comparison(Comparison::Ge),
        _ => return None,
    })
}
