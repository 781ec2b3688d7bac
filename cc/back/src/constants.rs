//! Shares the registers of equal constants, and sets those of a loop before it begins.
//!
//! This is generous, because a constant that finds no register is simply set again where it is used.

use rustc_hash::FxHashMap;

use crate::flow::Flow;
use crate::journal::Journal;
use crate::machine::{BlockId, Code, CopySource, Instruction, Kind, Literal, Reg};

/// How many blocks back to look for a constant.
const LONGEST_PATH: usize = 12;

/// Moves each setting of a constant out of its outermost hot loop, or else drops it if a block
/// shortly before has set the same.
pub(crate) fn run(code: &mut Code, flow: &Flow, journal: &mut Journal) {
    let mut renamed: Vec<Reg> = (0..code.register_count()).map(Reg::numbered).collect();
    let mut in_block: FxHashMap<(BlockId, Literal), Reg> = FxHashMap::default();
    let mut in_loop: FxHashMap<(usize, Literal), Reg> = FxHashMap::default();
    let mut hoisted: Vec<Vec<Kind>> = vec![Vec::new(); flow.loops.len()];
    for id in 0..code.blocks.len() {
        let frequency = code.blocks[id].frequency;
        let nest =
            flow.outermost_within(0, id).filter(|&nest| frequency > flow.loops[nest].entries);
        let sole_predecessor = |&block: &BlockId| match flow.predecessors[block][..] {
            [before] => Some(before),
            _ => None,
        };
        let path: Vec<BlockId> =
            std::iter::successors(Some(id), sole_predecessor).take(LONGEST_PATH).collect();
        code.blocks[id].rewrite(|instruction, out| {
            let Kind::Set { to, literal } = instruction.kind else {
                return out.push_instruction(instruction);
            };
            if let Some(nest) = nest
                && journal.attempt(instruction.origin, "its constant is set before the loop")
            {
                renamed[to.index()] = *in_loop.entry((nest, literal)).or_insert_with(|| {
                    hoisted[nest].push(instruction.kind);
                    to
                });
            } else if let Some(&earlier) =
                path.iter().find_map(|&block| in_block.get(&(block, literal)))
                && journal.attempt(instruction.origin, "its constant is in a register already")
            {
                renamed[to.index()] = earlier;
            } else {
                in_block.insert((id, literal), to);
                out.push_instruction(instruction);
            }
        });
    }

    for (id, block) in code.blocks.iter_mut().enumerate() {
        let nest = flow.outermost_within(0, id);
        for instruction in &mut block.instructions {
            instruction.kind.visit(&mut |register, _| *register = renamed[register.index()]);
            if let (Kind::Copy(moves), Some(nest)) = (&mut instruction.kind, nest) {
                moves
                    .iter_mut()
                    .for_each(|(_, from)| reuse(from, |literal| in_loop.get(&(nest, literal))));
            }
        }
        // No edge into a loop is critical, so this block has no other.
        let entered = block.edges.first().and_then(|edge| flow.outermost_within(0, edge.to));
        if let Some(entered) = entered.filter(|&entered| Some(entered) != nest) {
            block
                .instructions
                .extend(hoisted[entered].iter().map(|set| Instruction::new(set.clone(), None)));
        }
    }
}

/// A copy is shorter than most ways to make a constant.
fn reuse<'a>(source: &mut CopySource, hoisted: impl Fn(Literal) -> Option<&'a Reg>) {
    if let CopySource::Literal(literal) = *source
        && literal.length() > 1
        && let Some(&register) = hoisted(literal)
    {
        *source = CopySource::Register(register);
    }
}
