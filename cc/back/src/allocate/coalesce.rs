//! Merges virtual registers that a copy connects, the most frequent copies first.

use super::life::Lives;
use crate::machine::{Code, Kind, Reg};

/// Gives the two registers of a copy one name and one life wherever their lives do not overlap, and
/// drops the copies that are then idle.
pub(crate) fn run(code: &mut Code, lives: &mut Lives) {
    // After a second return from `setjmp`, a value is read that seemed dead in between.
    if code.calls_setjmp {
        return;
    }
    let mut copies = Vec::new();
    for block in &code.blocks {
        for instruction in &block.instructions {
            if let Kind::Copy(moves) = &instruction.kind {
                let pairs = moves.iter().filter_map(|&(to, from)| Some((to, from.register()?)));
                copies.extend(pairs.map(|(to, from)| (block.frequency, to, from)));
            }
        }
    }
    copies.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut merged_into: Vec<Reg> = (0..code.register_count()).map(Reg::numbered).collect();
    for (_, to, from) in copies {
        let (to, from) = (find(&mut merged_into, to), find(&mut merged_into, from));
        let free =
            |register: Reg| register.is_virtual() && lives.literals[register.index()].is_none();
        let intervals = &mut lives.intervals;
        if to != from
            && free(to)
            && free(from)
            && !intervals[to.index()].overlaps(&intervals[from.index()])
        {
            let absorbed = std::mem::take(&mut intervals[from.index()]);
            intervals[to.index()].absorb(absorbed);
            merged_into[from.index()] = to;
        }
    }

    for block in &mut code.blocks {
        let mut rename = |register: &mut Reg, _| *register = find(&mut merged_into, *register);
        for instruction in &mut block.instructions {
            instruction.kind.visit(&mut rename);
            if let Kind::Copy(moves) = &mut instruction.kind {
                moves.retain(|(to, from)| from.register() != Some(*to));
            }
        }
        block.exit.visit(&mut rename);
        for (_, register) in &mut block.phis {
            *register = find(&mut merged_into, *register);
        }
    }
}

fn find(merged_into: &mut [Reg], mut register: Reg) -> Reg {
    while merged_into[register.index()] != register {
        let grandparent = merged_into[merged_into[register.index()].index()];
        merged_into[register.index()] = grandparent;
        register = grandparent;
    }
    register
}
