//! Gives a value to each ghost load that may read a slot which is being promoted.
//!
//! Such a load has no say in how the slot is cut, nor in whether it is promoted, since it costs no
//! code. So it may straddle parts, or have an address that is known only at run time:
//!
//! ```text
//! read v9 = load4 v5      becomes   read v10 = load4 v5
//!                                   v9 = {select {eq v5, &slot0}, a, {select {eq v5, &slot0+4}, b, v10}}
//! ```

use cranelift_entity::EntitySet;
use doc_ir::*;

use super::pieces::{Part, slot_at};
use super::rewrite::{Rewriter, convert};

/// How many values of an address to look through for a promoted slot.
const SEARCH_EFFORT: usize = 64;
/// A load that could be at more places in promoted slots gets no value.
const MOST_PLACES: usize = 64;

impl Rewriter<'_> {
    /// A recipe for a ghost load. `None` if the load is to stay.
    pub(crate) fn ghost_load(&mut self, editor: &mut Editor, load: Value) -> Option<Value> {
        let Node { op: Op::Load(access), ty: Some(ty), ref args, .. } = *editor.node(load) else {
            return None;
        };
        let address = editor.resolve(args[0]);
        if let Some((part, variable)) = self.part(editor, address, access.size) {
            return Some(self.load(editor, load, part, variable, None));
        }
        let at = |offset| Part { offset, size: access.size, ty, signed: access.signed };
        if let Some((slot, offset)) = slot_at(editor, address) {
            return self.layouts[slot]
                .is_some()
                .then(|| self.read_across_parts(editor, slot, at(offset)));
        }
        let places = self.named_slots(editor, address).and_then(|slots| {
            let offsets = |slot: SlotId| {
                let starts = (editor.slots[slot].size + 1).saturating_sub(access.size.into());
                (0..starts).step_by(access.align.max(1).into()).map(move |offset| (slot, offset))
            };
            let places: Vec<_> =
                slots.into_iter().flat_map(offsets).take(MOST_PLACES + 1).collect();
            (places.len() <= MOST_PLACES).then_some(places)
        });
        let Some(places) = places else {
            let nowhere = editor.constant(Type::I32, Constant::Undefined);
            editor.set_argument(load, 0, nowhere);
            return None;
        };
        if places.is_empty() {
            return None;
        }
        let mut value = editor.recipe(Op::Load(access), &[address], Some(ty));
        editor.append_event(self.block, EventKind::Read(value));
        for (slot, offset) in places {
            let place = editor.constant(Type::I32, Constant::Slot(slot, offset as i32));
            let is_here =
                editor.recipe(Op::Compare(Comparison::Eq), &[address, place], Some(Type::I32));
            let held = self.read_across_parts(editor, slot, at(offset));
            value = editor.recipe(Op::Select, &[is_here, held, value], Some(ty));
        }
        Some(value)
    }

    /// A recipe for any bytes of a slot, put together from its parts. Bytes in none were never set.
    fn read_across_parts(&mut self, editor: &mut Editor, slot: SlotId, wanted: Part) -> Value {
        let (start, end) =
            (i64::from(wanted.offset), i64::from(wanted.offset) + i64::from(wanted.size));
        let parts = self.layouts[slot].iter().flatten().zip(self.variables[slot].clone());
        let mut bits = None;
        for (&part, variable) in
            parts.filter(|(it, _)| i64::from(it.offset) < end && start < it.end().into())
        {
            let held = self.held(editor, variable, part.ty);
            let own = widened(editor, held, part);
            // Big-endian: the part's last byte goes this many bytes above the last that is wanted.
            let shift = end - i64::from(part.end());
            let op = if shift < 0 { BinaryOp::ShrUnsigned } else { BinaryOp::Shl };
            let count = editor.integer(Type::I32, 8 * shift.abs());
            let placed = wide_recipe(editor, op, [own, count]);
            bits = Some(bits.map_or(placed, |it| wide_recipe(editor, BinaryOp::Or, [it, placed])));
        }
        let Some(mut bits) = bits else { return editor.constant(wanted.ty, Constant::Undefined) };
        if wanted.size < 8 {
            bits = editor.recipe(Op::Unary(UnaryOp::ConvertUnsigned), &[bits], Some(Type::I32));
        }
        convert(editor, None, bits, wanted)
    }

    /// The slots being promoted that an address may point into, or `None` if that takes too long to
    /// tell. No instruction has the address of one, but a recipe or a ghost φ may.
    fn named_slots(&self, editor: &Editor, address: Value) -> Option<Vec<SlotId>> {
        let (mut pending, mut seen, mut slots) = (vec![address], EntitySet::new(), Vec::new());
        for _ in 0..SEARCH_EFFORT {
            let Some(value) = pending.pop().map(|it| editor.resolve(it)) else {
                return Some(slots);
            };
            match editor.node(value) {
                &Node { op: Op::Constant(Constant::Slot(slot, _)), .. } => {
                    slots.extend(
                        (self.layouts[slot].is_some() && !slots.contains(&slot)).then_some(slot),
                    );
                }
                Node { op: Op::Load(_), .. } => {}
                node if editor.place(value).is_none() && seen.insert(value) => {
                    pending.extend(&node.args)
                }
                _ => {}
            }
        }
        None
    }
}

/// A recipe for the bytes of a part as an `I64`, with zeros above them.
fn widened(editor: &mut Editor, held: Value, part: Part) -> Value {
    let ty = if part.size == 8 { Type::I64 } else { Type::I32 };
    let bits = convert(editor, None, held, Part { ty, signed: false, ..part });
    match ty {
        Type::I64 => bits,
        _ => editor.recipe(Op::Unary(UnaryOp::ConvertUnsigned), &[bits], Some(Type::I64)),
    }
}

fn wide_recipe(editor: &mut Editor, op: BinaryOp, operands: [Value; 2]) -> Value {
    editor.recipe(Op::Binary(op, Overflow::Wraps), &operands, Some(Type::I64))
}
