//! Initializes local variables and compound literals.

use super::expression::Operand;
use super::function::Emitter;
use super::place::Place;
use crate::tree::{Initializer, Item, ObjectId};
use crate::types::Qualifiers;

impl<'a> Emitter<'_, 'a> {
    /// A literal that is evaluated again may be made from its own old value, so with `reads_first`
    /// all values are computed before any is stored.
    pub(crate) fn initialize(
        &mut self,
        id: ObjectId,
        initializer: &'a Initializer,
        reads_first: bool,
    ) -> Place {
        let ty = self.unit.program.objects[id].ty;
        let (mut whole, size) = (self.object_place(id), self.size(ty));
        whole.volatile = self.types.innermost(ty).qualifiers.contains(Qualifiers::VOLATILE);
        whole.is_punned = self.types.is_aggregate(ty);
        let mut values = vec![None; initializer.values.len()];
        if reads_first {
            values = initializer.values.iter().map(|value| Some(self.snapshot(value))).collect();
        }
        let is_zeroed = !covers(&initializer.items, size);
        if is_zeroed {
            self.zero(whole, size);
        }
        let mut written = 0;
        for item in &initializer.items {
            let place = match item.bit_width {
                Some(width) => whole.bits(item.bit_offset, width, item.size, 0..size),
                None => whole.plus((item.bit_offset / 8) as u32),
            };
            let is_zero_already = is_zeroed && item.bit_offset >= written;
            written = written.max(item.bit_offset + u64::from(item.size) * 8);
            let Some(index) = item.value.map(|index| index as usize) else {
                self.zero(place, item.size);
                continue;
            };
            let expr = &initializer.values[index];
            match *values[index].get_or_insert_with(|| self.evaluate(expr)) {
                _ if is_zero_already && expr.as_integer() == Some(0) => {}
                Operand::Memory(source) => self.copy(place, source, item.size),
                value => self.store(place, expr.ty, value),
            }
        }
        whole
    }
}

/// Whether the items write every byte in turn.
fn covers(items: &[Item], size: u32) -> bool {
    let end = items.iter().try_fold(0, |end, item| {
        (item.bit_offset == end && item.bit_width.is_none())
            .then_some(end + u64::from(item.size) * 8)
    });
    end == Some(u64::from(size) * 8)
}
