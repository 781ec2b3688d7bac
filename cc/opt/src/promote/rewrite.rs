//! Replaces the loads and stores of promoted slots by SSA values and events.

use cranelift_entity::SecondaryMap;
use doc_ir::*;

use super::pieces::{Layouts, Part, slot_at};

pub(crate) fn run(editor: &mut Editor, layouts: &Layouts) {
    let mut pass = Rewriter {
        ssa: SsaBuilder::new(editor),
        layouts,
        variables: SecondaryMap::new(),
        slot_of: SecondaryMap::new(),
        pieces: SecondaryMap::new(),
        holes: Vec::new(),
        block: editor.entry(),
    };
    for (slot, parts) in layouts.iter().filter_map(|(slot, parts)| Some((slot, parts.as_ref()?))) {
        editor.mark_promoted(slot);
        let variable = editor.slots[slot].variable;
        for part in parts {
            let new = pass.ssa.variable(part.ty);
            pass.variables[slot].push(new);
            pass.pieces[new] = variable.map(|variable| Piece {
                variable,
                offset: part.offset,
                size: part.size.into(),
            });
        }
        if let Some(variable) = variable {
            pass.slot_of[variable] = Some(slot);
        }
    }
    for block in pass.ssa.dominators.order().to_vec() {
        pass.block = block;
        editor.edit_block_and_events(
            block,
            &mut pass,
            |editor, pass, value| pass.instruction(editor, value),
            |editor, pass, event| pass.event(editor, event),
        );
    }
    pass.finish(editor);
}

pub(super) struct Rewriter<'a> {
    ssa: SsaBuilder,
    pub layouts: &'a Layouts,
    /// One for each part.
    pub variables: SecondaryMap<SlotId, Vec<SsaVariable>>,
    slot_of: SecondaryMap<VariableId, Option<SlotId>>,
    pieces: SecondaryMap<SsaVariable, Option<Piece>>,
    /// Each stands for what a variable holds as a block begins, until all definitions are known.
    holes: Vec<(Value, SsaVariable, Block)>,
    pub block: Block,
}

impl Rewriter<'_> {
    pub(crate) fn part(
        &self,
        editor: &Editor,
        address: Value,
        size: u8,
    ) -> Option<(Part, SsaVariable)> {
        let (slot, offset) = slot_at(editor, editor.resolve(address))?;
        let parts = self.layouts[slot].as_ref()?;
        let index = parts.iter().position(|part| (part.offset, part.size) == (offset, size))?;
        Some((parts[index], self.variables[slot][index]))
    }

    fn instruction(&mut self, editor: &mut Editor, value: Value) -> Fate {
        let Node { op: op @ (Op::Load(access) | Op::Store(access)), args, .. } = editor.node(value)
        else {
            // Offsets from a promoted slot are left to recipes.
            let is_offset =
                slot_at(editor, value).is_some_and(|(slot, _)| self.layouts[slot].is_some());
            return if is_offset { Fate::Remove } else { Fate::Keep };
        };
        let Some((part, variable)) = self.part(editor, args[0], access.size) else {
            return Fate::Keep;
        };
        if let Op::Load(_) = op {
            return Fate::Replace(self.load(editor, value, part, variable, Some(self.block)));
        }
        let stored = convert(editor, Some(self.block), args[1], part);
        self.ssa.define(variable, self.block, stored);
        if let Some(piece) = self.pieces[variable] {
            editor.append_event(self.block, EventKind::Assign(piece, stored));
            let is_constant = editor.constant_of(editor.resolve(stored)).is_some();
            let removed = if is_constant { Removed::StoreOfConstant } else { Removed::Store };
            editor.log_removal(editor.origin, removed);
        }
        Fate::Promoted
    }

    /// The value of a load of exactly one part. Without a place it makes recipes.
    pub(crate) fn load(
        &mut self,
        editor: &mut Editor,
        load: Value,
        part: Part,
        variable: SsaVariable,
        place: Option<Block>,
    ) -> Value {
        let held = self.held(editor, variable, part.ty);
        let Node { op: Op::Load(access), ty: Some(ty), .. } = *editor.node(load) else {
            return held;
        };
        let wanted = Part { ty, signed: access.signed, ..part };
        if wanted == part { held } else { convert(editor, place, held, wanted) }
    }

    fn event(&mut self, editor: &mut Editor, event: Event) -> bool {
        match event.kind {
            EventKind::Declare(variable) if event.guard.is_none() => {
                let Some(slot) = self.slot_of[variable] else { return true };
                for (part, &variable) in
                    self.layouts[slot].iter().flatten().zip(&self.variables[slot])
                {
                    self.ssa.define(
                        variable,
                        self.block,
                        editor.constant(part.ty, Constant::Undefined),
                    );
                }
            }
            EventKind::Read(load) if editor.ghost_load(&event).is_some() => {
                let value = self.ghost_load(editor, load);
                value.into_iter().for_each(|value| editor.replace(load, value));
                return value.is_none();
            }
            _ => {}
        }
        true
    }

    /// What a part holds at the instruction or event that is being visited.
    pub(crate) fn held(&mut self, editor: &mut Editor, variable: SsaVariable, ty: Type) -> Value {
        self.ssa.defined_in(variable, self.block).unwrap_or_else(|| {
            let hole = editor.recipe(Op::Materialize, &[], Some(ty));
            self.holes.push((hole, variable, self.block));
            hole
        })
    }

    fn finish(mut self, editor: &mut Editor) {
        for &(hole, variable, block) in &self.holes {
            let value = self.ssa.at_start(editor, variable, block, false);
            editor.replace(hole, value);
        }
        // Only now is it known which φs an instruction depends on.
        for used in crate::uses::all(editor).collect::<Vec<_>>() {
            self.ssa.make_real(editor, used);
        }
        self.ssa.finish(editor);
        for &(variable, block, phi) in &self.ssa.phis {
            if let Some(piece) = self.pieces[variable] {
                editor.prepend_event(block, EventKind::Holds(piece, phi));
            }
        }
    }
}

/// Makes a value into what the part holds after it is stored there. Without a place it makes recipes.
pub(super) fn convert(
    editor: &mut Editor,
    place: Option<Block>,
    value: Value,
    part: Part,
) -> Value {
    let mask = editor.integer(Type::I32, if part.size == 1 { 0xff } else { 0xffff });
    let (op, args): (Op, &[Value]) = match (part.size, part.signed) {
        (1, true) => (Op::Unary(UnaryOp::Extend8), &[value]),
        (2, true) => (Op::Unary(UnaryOp::Extend16), &[value]),
        (1 | 2, false) => (Op::Binary(BinaryOp::And, Overflow::Wraps), &[value, mask]),
        _ if editor.node(value).ty == Some(part.ty) => return value,
        _ => (Op::Unary(UnaryOp::Bitcast), &[value]),
    };
    match place {
        Some(block) => editor.append(block, op, args, Some(part.ty)),
        None => editor.recipe(op, args, Some(part.ty)),
    }
}
