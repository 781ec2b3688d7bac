//! Shortens the address arithmetic that expression trees cannot see whole. For `-Os`.
//!
//! Requires virtual registers, and leaves instructions for [`crate::dead`] to remove.

use rustc_hash::FxHashMap;

use crate::journal::Journal;
use crate::machine::*;

/// A base of its own takes two instructions, and saves up to two at each use.
const FEWEST_USES: usize = 3;
const REACHED_BITS: i32 = 0xfff;

pub(crate) fn run(code: &mut Code, journal: &mut Journal) {
    if code.for_size {
        code.blocks.iter_mut().for_each(|block| fold_sums(block, journal));
        share_far_bases(code, journal);
    }
}

fn address_of(kind: &mut Kind) -> Option<&mut Address> {
    if let Kind::Load { address, .. } | Kind::Store { address, .. } = kind {
        Some(address)
    } else {
        None
    }
}

/// Turns `t = p + 8; [t + 4]` into `[p + 12]`, as the halves of a 64-bit access need it.
fn fold_sums(block: &mut Block, journal: &mut Journal) {
    let mut sums: Vec<(Reg, Reg, i32)> = Vec::new();
    for Instruction { kind, origin, .. } in &mut block.instructions {
        if let Some(address) = address_of(kind)
            && let Operand::Immediate(offset) = address.offset
            && let Some(&(_, base, added)) = sums.iter().find(|sum| sum.0 == address.base)
            && fits_immediate(offset + added)
            && journal.attempt(*origin, "a sum became part of an address")
        {
            *address = Address::at(base, offset + added);
        }
        sums.drain(..if kind.is_barrier() { sums.len() } else { sums.len().saturating_sub(8) });
        sums.retain(|&(sum, base, _)| !kind.writes(sum) && !kind.writes(base));
        if let Kind::Alu { op: AluOp::Add, to, left, right: Operand::Immediate(added) } = *kind
            && to.is_virtual()
            && left.is_virtual()
            && to != left
        {
            sums.push((to, left, added));
        }
    }
}

/// Reaches the far members of a large struct from a second pointer, near them.
fn share_far_bases(code: &mut Code, journal: &mut Journal) {
    let mut writes = vec![0; code.register_count()];
    let mut numbers = FxHashMap::default();
    for &(_, phi) in code.blocks.iter().flat_map(|block| &block.phis) {
        writes[phi.index()] += 1;
    }
    for Instruction { kind, .. } in code.instructions() {
        kind.visit(&mut |register, role| {
            writes[register.index()] += u32::from(role == Role::Write)
        });
        if let Kind::Set { to, literal: Literal::Int(number) } = *kind {
            numbers.insert(to, number);
        }
    }
    let is_constant = |register: Reg| register.is_virtual() && writes[register.index()] == 1;
    let far_offset = |address: &Address| match address.offset {
        Operand::Reg(offset) if is_constant(offset) && is_constant(address.base) => {
            numbers.get(&offset).copied()
        }
        _ => None,
    };
    let mut uses: Vec<(Reg, i32)> = Vec::new();
    for address in code.instructions().filter_map(|it| address_of(&mut it.kind)) {
        uses.extend(far_offset(address).map(|offset| (address.base, offset & !REACHED_BITS)));
    }
    uses.sort_unstable();
    let mut bases: FxHashMap<Reg, Vec<(i32, [Reg; 2])>> = FxHashMap::default();
    let is_shared = |alike: &&[_]| {
        alike.len() >= FEWEST_USES && journal.attempt(None, "far members share a second pointer")
    };
    for alike in uses.chunk_by(PartialEq::eq).filter(is_shared) {
        let registers = [(); 2].map(|()| code.new_register(Class::Int));
        bases.entry(alike[0].0).or_default().push((alike[0].1, registers));
    }
    for block in code.blocks.iter_mut().filter(|_| !bases.is_empty()) {
        block.rewrite(|mut instruction, out| {
            if let Some(address) = address_of(&mut instruction.kind)
                && let (Some(offset), Some(near)) = (far_offset(address), bases.get(&address.base))
                && let Some((_, [_, base])) = near.iter().find(|it| it.0 == offset & !REACHED_BITS)
            {
                *address = Address::at(*base, offset & REACHED_BITS);
            }
            let mut written = Vec::new();
            instruction
                .kind
                .visit(&mut |it, role| written.extend((role == Role::Write).then_some(*it)));
            out.push_instruction(instruction);
            out.origin = None;
            for left in written {
                for &(distance, [number, to]) in bases.get(&left).into_iter().flatten() {
                    out.push(Kind::Set { to: number, literal: Literal::Int(distance) });
                    out.push(Kind::Alu { op: AluOp::Add, to, left, right: Operand::Reg(number) });
                }
            }
        });
    }
}
