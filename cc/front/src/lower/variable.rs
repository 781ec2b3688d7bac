//! Gives local variables their slots, and describes them to the debugger.

use doc_ir::{
    BinaryOp, Constant, Home, Op, Slot, SlotId, Type, Value, Variable, VariableId, VariableKind,
};

use super::function::Emitter;
use super::place::Place;
use crate::tree::{Definition, Expr, Initializer, ObjectId, RegionKind, Storage};
use crate::types::Ty;

/// The alignment of the stack.
const STACK_ALIGN: u32 = 8;

#[derive(Clone, Copy)]
pub(super) struct Local {
    /// Holds the variable, or else its address.
    slot: SlotId,
    placement: Placement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Placement {
    InSlot,
    /// At the first address within this slot that has an alignment greater than the stack's.
    Aligned(SlotId),
    /// A variable-length array.
    Allocated,
}

impl<'a> Emitter<'_, 'a> {
    pub(crate) fn declare(&mut self, id: ObjectId, initializer: Option<&'a Initializer>) {
        let variable = self.describe(id, VariableKind::Local);
        if self.unit.program.objects[id].storage != Storage::Automatic {
            return;
        }
        self.builder.declare(variable);
        self.record_address(id);
        if let Some(initializer) = initializer {
            self.initialize(id, initializer, false);
        }
    }

    pub(crate) fn allocate(&mut self, id: ObjectId, size: &'a Expr) {
        let (variable, program) = (self.describe(id, VariableKind::Local), self.unit.program);
        self.builder.declare(variable);
        if let Some(region) = self.region
            && matches!(
                program.regions[region].kind,
                RegionKind::VariableType { frees_stack: true }
            )
        {
            let (saved, pointer) = (
                self.temporary(Ty::VOID_POINTER),
                self.instruction(Op::StackPointer, &[], Type::I32),
            );
            self.store_scalar(saved, Ty::VOID_POINTER, pointer);
            self.saved_stacks.insert(region, saved);
        }
        let (size, align) = (self.scalar(size), program.objects[id].align(self.types));
        let padded = self.offset(size, align.saturating_sub(STACK_ALIGN));
        let start = self.instruction(Op::Allocate, &[padded], Type::I32);
        let (address, slot) = (self.align_up(start, align), self.local(id).slot);
        let holder = self.slot_place(slot);
        self.store_scalar(holder, Ty::VOID_POINTER, address);
    }

    /// Adds a variable to the current scope. It is seen from the next statement on.
    pub(crate) fn describe(&mut self, id: ObjectId, kind: VariableKind) -> VariableId {
        let object = &self.unit.program.objects[id];
        let lengths = self.types.variable_lengths(object.ty).into_iter().map(|length| {
            let slot = self.local(length).slot;
            self.builder.function.slots[slot]
                .variable
                .unwrap_or_else(|| self.describe(length, VariableKind::Artificial))
        });
        let lengths = lengths.collect();
        let local = (object.storage == Storage::Automatic).then(|| self.local(id));
        let function = &mut self.builder.function;
        let variable = function.variables.push(Variable {
            name: object.name.clone(),
            kind: if object.name.is_empty() { VariableKind::Artificial } else { kind },
            location: self.unit.location(object.span),
            scope: self.scope,
            visible_from: function.statements.next_key(),
            ty: self.unit.debug_types.get(object.ty).as_u32(),
            size: local.map_or(self.types.size(object.ty).unwrap_or(0), |local| {
                function.slots[local.slot].size
            }),
            home: if local.is_some() { Home::Nowhere } else { Home::Static(self.unit.symbol(id)) },
            indirect: local.is_some_and(|local| local.placement != Placement::InSlot),
            lengths,
        });
        if let Some(local) = local {
            function.slots[local.slot].variable = Some(variable);
        }
        variable
    }

    /// Leaves the address of a variable with a large alignment where the debugger looks for it.
    pub(crate) fn record_address(&mut self, id: ObjectId) {
        if let Local { slot, placement: Placement::Aligned(_) } = self.local(id) {
            let (holder, place) = (self.slot_place(slot), self.object_place(id));
            self.store_scalar(holder, Ty::VOID_POINTER, place.base);
        }
    }

    pub(crate) fn object_place(&mut self, id: ObjectId) -> Place {
        let object = &self.unit.program.objects[id];
        let align = object.align(self.types);
        if object.storage != Storage::Automatic {
            let symbol = self.unit.symbol(id);
            // A weak one that is absent must have a null address.
            let may_be_absent =
                object.attributes.weak && matches!(object.definition, Definition::None);
            if object.attributes.thread_local
                && !may_be_absent
                && !self.types.is_function(object.ty)
            {
                return Place::at(self.thread_local_address(symbol), align);
            }
            return Place::at(self.symbol_address(symbol), align);
        }
        let Local { slot, placement } = self.local(id);
        let place = self.slot_place(slot);
        match placement {
            Placement::InSlot => place,
            Placement::Allocated => Place::at(self.load_scalar(place, Ty::VOID_POINTER), align),
            Placement::Aligned(room) => {
                let start = self.slot_place(room).base;
                Place::at(self.align_up(start, align), align)
            }
        }
    }

    fn local(&mut self, id: ObjectId) -> Local {
        if let Some(&local) = self.locals.get(&id) {
            return local;
        }
        let object = &self.unit.program.objects[id];
        let local = match (self.types.size(object.ty), object.align(self.types)) {
            (Some(size), align @ ..=STACK_ALIGN) => {
                Local { slot: self.new_slot(size, align), placement: Placement::InSlot }
            }
            (Some(size), align) => {
                let room = self.new_slot(size + align - STACK_ALIGN, STACK_ALIGN);
                Local { slot: self.new_slot(4, 4), placement: Placement::Aligned(room) }
            }
            (None, _) => Local { slot: self.new_slot(4, 4), placement: Placement::Allocated },
        };
        self.locals.insert(id, local);
        local
    }

    pub(crate) fn temporary(&mut self, ty: Ty) -> Place {
        let slot =
            self.new_slot(self.types.size(ty).unwrap_or(0), self.types.align(ty).min(STACK_ALIGN));
        self.slot_place(slot)
    }

    /// Whole words are aligned as words, so that they can be copied as such.
    fn new_slot(&mut self, size: u32, align: u32) -> SlotId {
        let align = if size >= 4 { align.max(4) } else { align };
        self.builder.function.slots.push(Slot { size, align, variable: None, promoted: false })
    }

    fn slot_place(&mut self, slot: SlotId) -> Place {
        Place::at(
            self.builder.constant(Type::I32, Constant::Slot(slot, 0)),
            self.builder.function.slots[slot].align,
        )
    }

    fn align_up(&mut self, address: Value, align: u32) -> Value {
        if align <= STACK_ALIGN {
            return address;
        }
        let beyond = self.offset(address, align - STACK_ALIGN);
        self.with_constant(BinaryOp::And, beyond, align.wrapping_neg().into())
    }
}
