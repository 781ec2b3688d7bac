//! The stack protector: a canary between a function's variables and its caller's saved window.
//!
//! As with gcc, its value comes from the thread block, and the choice of functions follows
//! inlining and promotion.

use cranelift_entity::EntitySet;
use doc_ir::source::{CType, CTypeId, Encoding, Source};
use doc_ir::{Base, BinaryOp, Bytes, Function, Op, SlotId, StackProtector};
use rustc_hash::FxHashSet;

use crate::machine::{Assembly, Kind, Reg};

/// The bytes below `%fp` that the canary takes. Its word is the lower, so arrays end right at it.
pub(crate) const CANARY_ROOM: u32 = 8;
/// Where the thread block has the canary's value.
const GUARD_OFFSET: u32 = 0x14;

/// Whether the function gets a canary. `used` are the slots that are still in memory.
pub(crate) fn is_wanted(function: &Function, source: &Source, used: &EntitySet<SlotId>) -> bool {
    let mut nodes = function.blocks().flat_map(|block| &function.block(block).instructions);
    let allocates = || nodes.any(|&value| function.node(value).op == Op::Allocate);
    let has_array = |least_characters| {
        let mut slots = function.slots.keys().filter(|&slot| used.contains(slot));
        slots.any(|slot| holds_array(function, source, slot, least_characters))
    };
    match function.requests().protector {
        StackProtector::Always => true,
        StackProtector::Strong => has_array(None) || takes_address(function) || { allocates }(),
        StackProtector::Buffers(least) => has_array(Some(least)) || { allocates }(),
        _ => false,
    }
}

/// Whether a slot holds any array, or else one of at least so many characters.
pub(crate) fn holds_array(
    function: &Function,
    source: &Source,
    slot: SlotId,
    least_characters: Option<u32>,
) -> bool {
    let Some(variable) = function.slots[slot].variable else { return false };
    let variable = &function.variables[variable];
    let is_character = |ty| {
        use Encoding::{SignedChar, UnsignedChar};
        let ty = source.types.get(source.underlying(ty));
        matches!(ty, Some(CType::Base { encoding: SignedChar | UnsignedChar, .. }))
    };
    let (mut pending, mut seen) = (vec![CTypeId::from_u32(variable.ty)], FxHashSet::default());
    while let Some(ty) = pending.pop() {
        match source.types.get(source.underlying(ty)).filter(|_| seen.insert(ty)) {
            Some(&CType::Array { element, length }) => {
                let is_long = |least| length.is_none_or(|length| length >= least);
                if least_characters.is_none_or(|least| is_character(element) && is_long(least)) {
                    return true;
                }
                pending.push(element);
            }
            Some(CType::Record { members, .. }) => pending.extend(members.iter().map(|it| it.ty)),
            _ => {}
        }
    }
    false
}

/// Whether the address of a slot is used for more than reading and writing it in place.
fn takes_address(function: &Function) -> bool {
    let is_slot = |&value| matches!(Bytes::at(function, value, 0).base, Base::Slot(_));
    let blocks = function.blocks().map(|block| function.block(block));
    blocks.flat_map(|block| block.phis.iter().chain(&block.instructions)).any(|&value| {
        let node = function.node(value);
        match node.op {
            Op::Load(_) | Op::CopyBytes(_) | Op::ZeroBytes(_) => false,
            Op::Binary(BinaryOp::Add, _) if function.bits_of(node.args[1]).is_some() => false,
            Op::Store(_) => is_slot(&node.args[1]),
            _ => node.args.iter().any(is_slot),
        }
    })
}

/// The code that sets the canary. No copy of it stays in a register.
pub(crate) fn set_canary() -> Kind {
    fixed_code(format!("ld [%%g7+{GUARD_OFFSET}], %%g1; st %%g1, [%%fp-{CANARY_ROOM}]; clr %%g1"))
}

/// The code that ends the program if the canary has changed.
pub(crate) fn check_canary() -> Kind {
    fixed_code(format!(
        "ld [%%g7+{GUARD_OFFSET}], %%g1; ld [%%fp-{CANARY_ROOM}], %%g2; xorcc %%g1, %%g2, %%g1
         be 1f; clr %%g2; call __stack_chk_fail; nop; 1:"
    ))
}

/// As inline assembly, which no pass moves, merges or takes apart.
fn fixed_code(template: String) -> Kind {
    let clobbers = vec![Reg::ZERO.plus(1), Reg::ZERO.plus(2)];
    let assembly =
        Assembly { template, operands: Vec::new(), clobbers, object: Default::default() };
    Kind::Assembly(Box::new(assembly))
}
