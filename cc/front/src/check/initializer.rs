//! Works out which part of an object each value of an initializer is for.

use doc_cpp::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::Checker;
use super::convert::Purpose;
use crate::tree::{Expr, ExprKind, Initializer, Item, Storage};
use crate::types::{Kind, Length, Qualifiers, RecordId, Ty};
use crate::{Result, limits, warnings};

/// A local variable with more constants than this is copied from static data.
const MOST_STORED_CONSTANTS: usize = 12;

#[derive(Clone, Copy)]
pub(crate) struct Subobject {
    pub ty: Ty,
    bit_offset: u64,
    bit_width: Option<u8>,
}

impl Subobject {
    pub(crate) fn whole(ty: Ty) -> Self {
        Subobject { ty, bit_offset: 0, bit_width: None }
    }
}

/// The position within one pair of braces: the aggregate that they are for, and those inside it
/// that were entered without braces.
pub(crate) struct Cursor {
    levels: Vec<Level>,
    /// The ranges in the current designation, as a count and a stride in bits.
    ranges: Vec<(u64, u64)>,
}

#[derive(Clone, Copy)]
struct Level {
    aggregate: Subobject,
    index: u64,
}

impl Cursor {
    pub(crate) fn new(aggregate: Subobject) -> Self {
        Cursor { levels: vec![Level { aggregate, index: 0 }], ranges: Vec::new() }
    }

    /// Goes back to the braces' own aggregate, where a designation starts.
    pub(crate) fn rewind(&mut self) {
        self.levels.truncate(1);
    }

    fn level(&self) -> Level {
        self.levels[self.levels.len() - 1]
    }

    fn move_to(&mut self, index: u64) {
        let last = self.levels.len() - 1;
        self.levels[last].index = index;
    }
}

#[derive(Default)]
pub(crate) struct InitializerBuilder {
    initializer: Initializer,
    /// No item reaches past this bit.
    end: u64,
    /// The length that the whole needs if it is an array.
    length: u64,
    /// For each union, by its place, the member that was last initialized.
    active_members: FxHashMap<(u64, RecordId), u64>,
}

impl InitializerBuilder {
    pub(crate) fn item_count(&self) -> usize {
        self.initializer.items.len()
    }

    fn push(&mut self, item: Item) {
        self.end = self
            .end
            .max(item.bit_offset + item.bit_width.map_or(u64::from(item.size) * 8, u64::from));
        self.initializer.items.push(item);
    }

    fn clear(&mut self, bit_offset: u64, size: u32) {
        if bit_offset < self.end {
            self.push(Item { bit_offset, bit_width: None, size, value: None });
        }
    }
}

impl Checker<'_> {
    /// The part that the cursor is at, unless its innermost aggregate is used up.
    fn subobject(&mut self, cursor: &Cursor) -> Option<Subobject> {
        let Level { aggregate, index } = cursor.level();
        let (ty, offset, bit_width) = match self.types().kind(aggregate.ty) {
            Kind::Array(_, Length::Fixed(length)) if index >= length.into() => return None,
            Kind::Array(element, _) => {
                (element, index * 8 * u64::from(self.types().size(element)?), None)
            }
            _ => {
                let member = *self.types().record(aggregate.ty)?.members.get(index as usize)?;
                (self.types_mut().member_type(&member), member.bit_offset, member.bit_width)
            }
        };
        Some(Subobject { ty, bit_offset: aggregate.bit_offset + offset, bit_width })
    }

    fn step(&self, cursor: &mut Cursor) {
        let Level { aggregate, index } = cursor.level();
        let union = self.types().record(aggregate.ty).filter(|record| record.is_union);
        cursor.move_to(union.map_or(index + 1, |record| record.members.len() as u64));
    }

    /// The part that the next value or braces are for, or `None` with a warning if none is left.
    pub(crate) fn next_subobject(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        span: Span,
    ) -> Result<Option<Subobject>> {
        loop {
            if let Some(part) = self.subobject(cursor) {
                if part.bit_offset / 8 + u64::from(self.types().size(part.ty).unwrap_or(0))
                    > limits::OBJECT_BYTES
                {
                    return self.too_large(span);
                }
                self.activate(builder, cursor);
                return Ok(Some(part));
            }
            if cursor.levels.len() == 1 {
                self.excess_initializer(cursor.level().aggregate.ty, span);
                return Ok(None);
            }
            cursor.levels.pop();
            self.step(cursor);
        }
    }

    pub(crate) fn excess_initializer(&mut self, ty: Ty, span: Span) {
        let message = format!("too many initializers for {}", self.describe(ty));
        self.warn(warnings::EXCESS_INITIALIZERS, span, message);
    }

    /// Forgets what another member of a union was given.
    fn activate(&self, builder: &mut InitializerBuilder, cursor: &Cursor) {
        let Level { aggregate, index } = cursor.level();
        if let Kind::Record(id) = self.types().kind(aggregate.ty)
            && let record = &self.types().records[id]
            && record.is_union
            && builder.active_members.insert((aggregate.bit_offset, id), index) != Some(index)
        {
            builder.clear(aggregate.bit_offset, record.size.unwrap_or(0));
        }
    }

    /// Enters the part that the cursor is at, for a further designator.
    pub(crate) fn descend(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        span: Span,
    ) -> Result<()> {
        if let Some(aggregate) = self.next_subobject(builder, cursor, span)? {
            cursor.levels.push(Level { aggregate, index: 0 });
        }
        Ok(())
    }

    pub(crate) fn designate_member(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        name: Symbol,
        span: Span,
    ) -> Result<()> {
        loop {
            let (index, member) = self.find_member(cursor.level().aggregate.ty, name, span)?;
            cursor.move_to(index as u64);
            if member.name.is_some() {
                return Ok(());
            }
            self.descend(builder, cursor, span)?;
        }
    }

    /// Moves to the last element of a range. The others get copies of its items.
    pub(crate) fn designate_elements(
        &mut self,
        cursor: &mut Cursor,
        first: i128,
        last: i128,
        span: Span,
    ) -> Result<()> {
        let ty = cursor.level().aggregate.ty;
        let Kind::Array(element, length) = self.types().kind(ty) else {
            return self.fail_type(
                span,
                "an index designates nothing in {}, which is not an array",
                ty,
            );
        };
        let length =
            if let Length::Fixed(length) = length { length.into() } else { limits::OBJECT_BYTES };
        if first < 0 || last < first || last >= length.into() {
            return self.fail_type(span, "the designated index is outside {}", ty);
        }
        let size = u64::from(self.types().size(element).unwrap_or(0));
        if last as u64 * size > limits::OBJECT_BYTES {
            return self.too_large(span);
        }
        if last > first {
            cursor.ranges.push(((last - first) as u64, size * 8));
        }
        cursor.move_to(last as u64);
        Ok(())
    }

    /// Gives a value to the next part that can take it, entering aggregates whose braces are left out.
    pub(crate) fn place_value(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        value: Expr,
    ) -> Result<()> {
        while let Some(part) = self.next_subobject(builder, cursor, value.span)? {
            let is_empty = self.types().size(part.ty) == Some(0);
            if !self.types().is_aggregate(part.ty) || self.initializes_whole(part.ty, &value) {
                return self.initialize(builder, part, value);
            }
            if is_empty {
                self.excess_initializer(part.ty, value.span);
                break;
            }
            cursor.levels.push(Level { aggregate: part, index: 0 });
        }
        Ok(())
    }

    /// Moves past the part that got the items from `first_item` on, and repeats those over ranges.
    pub(crate) fn finish_part(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        first_item: usize,
        span: Span,
    ) -> Result<()> {
        for (copies, stride) in cursor.ranges.drain(..) {
            let items = first_item..builder.item_count();
            if items.end as u64 + copies * items.len() as u64 > limits::INITIALIZER_VALUES as u64 {
                return self.fail(
                    span,
                    format!("the initializer has more than {} values", limits::INITIALIZER_VALUES),
                );
            }
            for index in items {
                let item = builder.initializer.items[index];
                for copy in (1..=copies).rev() {
                    builder.push(Item { bit_offset: item.bit_offset - copy * stride, ..item });
                }
            }
        }
        if builder.item_count() > limits::INITIALIZER_VALUES {
            return self.fail(
                span,
                format!("the initializer has more than {} values", limits::INITIALIZER_VALUES),
            );
        }
        if self.types().is_unsized_array(cursor.levels[0].aggregate.ty) {
            builder.length = builder.length.max(cursor.levels[0].index + 1);
        }
        self.step(cursor);
        Ok(())
    }

    /// Braces start their part afresh.
    pub(crate) fn open_braces(
        &self,
        builder: &mut InitializerBuilder,
        part: Subobject,
        cursor: &Cursor,
    ) {
        let (size, is_repeated) =
            (self.types().size(part.ty).unwrap_or(0), !cursor.ranges.is_empty());
        if part.bit_width.is_none() {
            // The other elements of a range may lie below the end even if this one does not.
            if is_repeated && builder.end > 0 {
                builder.end = builder.end.max(part.bit_offset + 1);
            }
            builder.clear(part.bit_offset, size);
        }
    }

    /// Whether the value is for the aggregate itself, and not for its first part.
    pub(crate) fn initializes_whole(&self, ty: Ty, value: &Expr) -> bool {
        let types = self.types();
        match (types.element(ty), types.element(value.ty), &value.kind) {
            (Some(to), Some(from), &ExprKind::Object(id) | &ExprKind::CompoundLiteral(id, _)) => {
                let object = &self.program.objects[id];
                let is_text =
                    object.is_string && types.is_integer(to) && types.size(to) == types.size(from);
                is_text || (object.name.is_empty() && types.compatible_unqualified(to, from))
            }
            (None, ..) => types.compatible_unqualified(ty, value.ty),
            _ => false,
        }
    }

    /// Adds the value for one part of an object. A string may initialize a whole array.
    pub(crate) fn initialize(
        &mut self,
        builder: &mut InitializerBuilder,
        part: Subobject,
        value: Expr,
    ) -> Result<()> {
        let (Subobject { ty, bit_offset, bit_width }, span) = (part, value.span);
        let mut size = self.types().size(ty).unwrap_or(0);
        let value = match self.types().element(ty) {
            None => self.convert_for(Purpose::Initialization, value, ty)?,
            Some(_) if !self.initializes_whole(ty, &value) => {
                return self.fail_type(
                    span,
                    "an array of type {} must be initialized by a list in braces",
                    ty,
                );
            }
            Some(element) => {
                let (given, unit) = (
                    self.types().size(value.ty).unwrap_or(0),
                    self.types().size(element).unwrap_or(1),
                );
                if self.types().is_unsized_array(ty) {
                    (size, builder.length) = (given, (given / unit.max(1)).into());
                } else if given > size + unit {
                    self.warn(
                        warnings::EXCESS_INITIALIZERS,
                        span,
                        format!("the string is too long for {}", self.describe(ty)),
                    );
                }
                builder.clear(bit_offset, size);
                size = size.min(given);
                let ty = value.ty;
                Expr::new(ExprKind::Load(value.into()), ty, span)
            }
        };
        if bit_offset / 8 + u64::from(size) > limits::OBJECT_BYTES {
            return self.too_large(span);
        }
        builder.push(Item {
            bit_offset,
            bit_width,
            size,
            value: Some(builder.initializer.values.len() as u32),
        });
        builder.initializer.values.push(value);
        Ok(())
    }

    /// The initializer, and the type with the length that it gives an array.
    pub(crate) fn finish_initializer(
        &mut self,
        builder: InitializerBuilder,
        ty: Ty,
        is_static: bool,
        span: Span,
    ) -> Result<(Initializer, Ty)> {
        let ty = match self.types().kind(ty) {
            Kind::Array(element, Length::Unknown) => {
                self.array_of(element, Length::Fixed(builder.length as u32), span)?
            }
            _ => ty,
        };
        let (size, initializer) = (self.types().size(ty).unwrap_or(0), builder.initializer);
        if !is_static && builder.end > u64::from(size) * 8 {
            return self
                .fail(span, "only a static object's flexible array member can be initialized");
        }
        let is_dense = initializer.items.len() > MOST_STORED_CONSTANTS.max(size as usize / 64);
        if is_static || !is_dense || !initializer.values.iter().all(Expr::is_constant) {
            return Ok((initializer, ty));
        }
        let constant = self.types_mut().qualified(ty, Qualifiers::CONST);
        let model = self.unnamed_object(constant, Storage::Private, span);
        self.define_data(model, &initializer)?;
        Ok((
            self.single_value(Expr::new(ExprKind::Load(self.object(model, span).into()), ty, span)),
            ty,
        ))
    }

    /// The initializer that puts a value at the start of its object.
    pub(crate) fn single_value(&self, value: Expr) -> Initializer {
        let size = self.types().size(value.ty).unwrap_or(0);
        Initializer {
            values: vec![value],
            items: vec![Item { bit_offset: 0, bit_width: None, size, value: Some(0) }],
        }
    }
}
