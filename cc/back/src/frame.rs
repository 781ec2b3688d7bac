//! The stack frame: where each slot lies, and the code that makes and drops the frame.
//!
//! ```text
//! %fp   with a stack protector: its canary, then the arrays
//!       slots that instructions use, the smallest first
//!       spill slots
//!       slots that only the debugger needs an address for
//!       spill slots that %fp cannot reach
//!       outgoing arguments
//! %sp   the saved window
//! ```
//!
//! A function that is resumed in the frame of other code has all of that frame in place of its slots.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::source::Source;
use doc_ir::{Constant, EventKind, Function, Op, SlotId, Value};

use crate::machine::{
    AluOp, Code, Exit, Instruction, Kind, Literal, Operand, Reg, Role, Stream, fits_immediate,
};
use crate::marks::{Holder, Mark, StackWord};
use crate::{Error, allocate, convention, protector};

/// A function without a window must reach all of its frame and its arguments from `%sp`.
const LARGEST_FLAT_FRAME: u32 = 2048;
/// At `-Os`, a leaf function with this many instructions likely gains more from a window than it pays.
pub(crate) const LONG_LEAF: usize = 32;
const LARGEST_FRAME: u64 = 1 << 30;

pub(crate) struct FrameLayout {
    /// From `%fp`.
    offsets: SecondaryMap<SlotId, Option<i32>>,
    /// Those that get an address after allocation.
    phantoms: Vec<SlotId>,
    below_base: u32,
    /// The space at `%sp` for the window and the arguments of calls.
    pub outgoing: u32,
    above_outgoing: u32,
    pub moves_stack: bool,
    pub has_canary: bool,
    /// How far the function's entry lowers `%sp`.
    pub size: u32,
    pub has_window: bool,
    /// How many instructions make the frame.
    pub prologue: u32,
}

impl FrameLayout {
    /// With `keep_all`, unused slots are in the frame too.
    pub(crate) fn new(function: &Function, source: &Source, keep_all: bool) -> Result<Self, Error> {
        let mut layout = FrameLayout {
            offsets: SecondaryMap::new(),
            phantoms: Vec::new(),
            below_base: 0,
            outgoing: 0,
            above_outgoing: 0,
            moves_stack: false,
            has_canary: false,
            size: 0,
            has_window: keep_all,
            prologue: 0,
        };
        let total: u64 = function.slots.values().map(|slot| u64::from(slot.size) + 8).sum();
        if total > LARGEST_FRAME {
            return Err(Error::new("its local variables take more than 1 GiB"));
        }
        let used = layout.read_instructions(function);
        if let Some(kept) = function.kept_frame() {
            function.slots.keys().for_each(|slot| layout.offsets[slot] = Some(kept.offsets[slot]));
            return Ok(FrameLayout { below_base: kept.size, ..layout });
        }
        let named = slots_in_recipes(function);
        let mut slots: Vec<SlotId> = function.slots.keys().collect();
        slots.sort_by_key(|&slot| function.slots[slot].size);
        if protector::is_wanted(function, source, &used) {
            (layout.has_canary, layout.has_window) = (true, true);
            layout.below_base = protector::CANARY_ROOM;
            // An overflow then reaches the canary before any other kind of variable.
            let holds =
                |slot, characters| protector::holds_array(function, source, slot, characters);
            slots.sort_by_cached_key(|&slot| (!holds(slot, Some(0)), !holds(slot, None)));
        }
        for slot in slots {
            let data = &function.slots[slot];
            if used.contains(slot) || keep_all && !data.promoted {
                layout.offsets[slot] = Some(layout.take(data.size, data.align));
            } else if named.contains(slot) || !data.promoted && data.variable.is_some() {
                layout.phantoms.push(slot);
            }
        }
        Ok(layout)
    }

    /// Sizes the area for outgoing arguments, notes what forces a window, and gives the slots in
    /// use.
    fn read_instructions(&mut self, function: &Function) -> EntitySet<SlotId> {
        let mut used = EntitySet::new();
        let mut words = convention::REGISTER_WORDS;
        for block in function.blocks().map(|block| function.block(block)) {
            let nodes =
                block.phis.iter().chain(&block.instructions).map(|&value| function.node(value));
            let arguments = nodes.clone().flat_map(|node| node.args.iter().copied());
            used.extend(
                arguments
                    .chain(block.terminator.argument())
                    .filter_map(|value| slot_of(function, value)),
            );
            for node in nodes {
                match node.op {
                    Op::Call(_) => {
                        let sizes = node.args[1..]
                            .iter()
                            .filter_map(|&argument| function.node(argument).ty);
                        words = words.max(sizes.map(|ty| ty.size() as usize / 4).sum());
                    }
                    Op::Allocate | Op::RestoreStack => {
                        (self.moves_stack, self.has_window) = (true, true)
                    }
                    Op::VariadicArguments
                    | Op::FrameAddress
                    | Op::StackPointer
                    | Op::Assembly(_) => {
                        self.has_window = true;
                    }
                    _ => {}
                }
            }
        }
        self.outgoing = (convention::argument_offset(words) as u32).next_multiple_of(8);
        used
    }

    fn take(&mut self, size: u32, align: u32) -> i32 {
        // Copies of small structs and arrays can then go a word at a time.
        let align = if size >= 4 { align.max(4) } else { align.max(1) };
        self.below_base = (self.below_base + size.max(1)).next_multiple_of(align);
        -(self.below_base as i32)
    }

    pub(crate) fn slot_offset(&self, slot: SlotId) -> Option<i32> {
        self.offsets[slot]
    }

    pub(crate) fn spill_slot(&mut self, size: u8) -> StackWord {
        let size = u32::from(size);
        let offset = (self.outgoing + self.above_outgoing).next_multiple_of(size);
        if self.moves_stack
            || fits_immediate(self.below_base as i32 + 16)
            || !fits_immediate(offset as i32 + 8)
        {
            return StackWord { base: Reg::FP, offset: self.take(size, size) };
        }
        self.above_outgoing = offset + size - self.outgoing;
        StackWord { base: Reg::SP, offset: offset as i32 }
    }

    pub(crate) fn offset_from_base(&self, word: StackWord) -> i32 {
        if word.base == Reg::SP { word.offset - self.size as i32 } else { word.offset }
    }

    /// Fixes the frame's size, and adds the code that makes and drops it. Requires allocation.
    pub(crate) fn finish(&mut self, function: &Function, code: &mut Code) {
        let parameters = convention::argument_offset(2 * function.signature.parameters.len());
        self.has_window |=
            self.below_base + parameters as u32 > LARGEST_FLAT_FRAME || needs_window(code);
        // Only with a window can it call abstracted procedures.
        self.has_window |= code.for_size && code.instructions().count() >= LONG_LEAF;
        if !self.has_window && self.below_base > 0 {
            self.size = self.below_base.next_multiple_of(8) + self.outgoing;
            self.below_base = self.size;
        }
        // A function without a window calls nothing, so the addresses below its frame are free.
        for slot in std::mem::take(&mut self.phantoms) {
            self.offsets[slot] =
                Some(self.take(function.slots[slot].size, function.slots[slot].align));
        }
        if self.has_window {
            self.size = (self.below_base + self.above_outgoing + self.outgoing).next_multiple_of(8);
        } else {
            self.leave_window_unshifted(code);
        }
        self.add_entry_and_exits(code);
    }

    /// For a leaf without `save`: renames the `%i` registers to `%o`, and makes frame offsets
    /// relative to the moved `%sp`.
    fn leave_window_unshifted(&self, code: &mut Code) {
        let rename = |register: &mut Reg| {
            if (Reg::I0..Reg::F0).contains(register) {
                *register = Reg::O0.plus((register.index() - Reg::I0.index()) as u8);
            }
        };
        for block in &mut code.blocks {
            for instruction in &mut block.instructions {
                if let Some(offset) = frame_offset(&mut instruction.kind) {
                    *offset += self.size as i32;
                }
                instruction.kind.visit(&mut |register, _| rename(register));
            }
            block.exit.visit(&mut |register, _| rename(register));
            for mark in block.marks_from(block.instructions.len()) {
                let Mark::Merge(merge) = mark else { continue };
                for (_, holder) in &mut merge.holders {
                    if let Holder::Register(register) = holder {
                        rename(register);
                    }
                }
            }
        }
    }

    /// Makes the frame at the function's start, and drops it in the delay slot of each return.
    fn add_entry_and_exits(&mut self, code: &mut Code) {
        let size = self.size as i32;
        let move_stack = |by| Kind::Alu {
            op: AluOp::Add,
            to: Reg::SP,
            left: Reg::SP,
            right: Operand::Immediate(by),
        };
        let mut entry = Stream::default();
        if self.has_window && fits_immediate(-size) {
            entry.push(Kind::Save { size: Operand::Immediate(-size) });
        } else if self.has_window {
            allocate::set(Reg::TEMPORARY, Literal::Int(-size), &mut entry);
            entry.push(Kind::Save { size: Operand::Reg(Reg::TEMPORARY) });
        } else if size > 0 {
            entry.push(move_stack(-size));
        }
        self.prologue = entry.instructions.len() as u32;
        code.blocks[0].instructions.splice(0..0, entry.instructions);

        let restore =
            Kind::Restore { to: Reg::ZERO, left: Reg::ZERO, right: Operand::Reg(Reg::ZERO) };
        let leave =
            if self.has_window { Some(restore) } else { (size > 0).then(|| move_stack(size)) };
        for block in
            code.blocks.iter_mut().filter(|block| matches!(block.exit, Exit::Return { .. }))
        {
            if let Some(leave) = leave.clone() {
                block.slot =
                    crate::machine::DelaySlot::Always(Instruction::new(leave, block.origin));
            }
        }
    }
}

fn frame_offset(kind: &mut Kind) -> Option<&mut i32> {
    let (base, offset) = match kind {
        Kind::Load { address, .. } | Kind::Store { address, .. } => {
            (address.base, &mut address.offset)
        }
        Kind::Alu { op: AluOp::Add, left, right, .. } => (*left, right),
        _ => return None,
    };
    if let (Reg::FP, Operand::Immediate(offset)) = (base, offset) { Some(offset) } else { None }
}

/// Whether the code calls, or uses more registers than its caller's window can spare.
fn needs_window(code: &mut Code) -> bool {
    let mut needed = false;
    let mut check = |register: &mut Reg, _: Role| {
        needed |= (Reg::O0..Reg::I0).contains(register) && *register != Reg::SP;
    };
    let mut calls = false;
    for block in &mut code.blocks {
        for instruction in &mut block.instructions {
            instruction.kind.visit(&mut check);
            calls |= matches!(instruction.kind, Kind::Call(_));
        }
        block.exit.visit(&mut check);
    }
    needed || calls
}

fn slot_of(function: &Function, value: Value) -> Option<SlotId> {
    match function.constant_of(value)? {
        Constant::Slot(slot, _) => Some(slot),
        _ => None,
    }
}

/// The slots whose address a recipe may give as a value.
fn slots_in_recipes(function: &Function) -> EntitySet<SlotId> {
    let operands =
        function.values().map(|value| function.node(value)).flat_map(|node| match node.op {
            Op::Load(_) | Op::CopyBytes(_) | Op::ZeroBytes(_) => &[],
            Op::Store(_) => &node.args[1..],
            _ => &node.args[..],
        });
    let events = function.blocks().flat_map(|block| function.events_in(block));
    let assigned = events.filter_map(|event| match event.kind {
        EventKind::Assign(_, value) | EventKind::Holds(_, value) => Some(value),
        _ if function.sentinel(event).is_some() => None,
        EventKind::Read(access) | EventKind::Write(access) => Some(function.node(access).args[0]),
        _ => None,
    });
    let mut slots = EntitySet::new();
    slots.extend(operands.copied().chain(assigned).filter_map(|value| slot_of(function, value)));
    slots
}
