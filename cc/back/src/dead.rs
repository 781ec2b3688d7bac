//! Removes the instructions whose results nothing reads: unused parameters, and the unused half of
//! a 64-bit value.

use crate::machine::{Code, Instruction, Kind, Reg, Role};

/// Drops what no needed register depends on. A dropped load of the program's memory leaves a mark.
pub(crate) fn run(code: &mut Code) {
    let needed = needed_registers(code);
    let is_needed = |register: Reg| !register.is_virtual() || needed[register.index()];
    for block in &mut code.blocks {
        let mut kept = vec![false; block.instructions.len() + 1];
        let mut y_is_read = false;
        for (index, instruction) in block.instructions.iter_mut().enumerate().rev() {
            if let Kind::Copy(moves) = &mut instruction.kind {
                moves.retain(|&(to, _)| is_needed(to));
            }
            kept[index] = y_is_read || !instruction.is_removable();
            instruction.kind.visit(&mut |register, role| {
                kept[index] |= role == Role::Write && is_needed(*register)
            });
            y_is_read = kept[index] && matches!(instruction.kind, Kind::ReadY { .. });
        }
        let mut kept = kept.into_iter();
        block.rewrite(|instruction, out| {
            if kept.next() == Some(true) {
                out.push_instruction(instruction);
            } else if let Some(read) = instruction.as_read() {
                out.mark(read);
            }
        });
    }
}

/// For each register, whether an instruction that must run depends on it, directly or through
/// others.
fn needed_registers(code: &mut Code) -> Vec<bool> {
    // Each pair says that the first register needs the second. `%g0` stands for what always runs.
    let mut needs: Vec<(Reg, Reg)> = Vec::new();
    for block in &mut code.blocks {
        let mut previous = Vec::new();
        for instruction in &mut block.instructions {
            note_needs(instruction, &mut previous, &mut needs);
        }
        block.exit.visit(&mut |register, _| needs.push((Reg::ZERO, *register)));
    }
    needs.sort_unstable();
    let mut needed = vec![false; code.register_count()];
    let mut pending: Vec<Reg> = (0..Reg::PHYSICAL).map(Reg::numbered).collect();
    while let Some(register) = pending.pop() {
        if !std::mem::replace(&mut needed[register.index()], true) {
            let first = needs.partition_point(|&(user, _)| user < register);
            pending.extend(
                needs[first..]
                    .iter()
                    .take_while(|(user, _)| *user == register)
                    .map(|&(_, used)| used),
            );
        }
    }
    needed
}

/// `reads` comes in as what the previous instruction reads.
fn note_needs(instruction: &mut Instruction, reads: &mut Vec<Reg>, needs: &mut Vec<(Reg, Reg)>) {
    if let Kind::Copy(moves) = &instruction.kind {
        return needs.extend(moves.iter().filter_map(|&(to, from)| Some((to, from.register()?))));
    }
    // The upper half of a product comes from the multiplication just before.
    if !matches!(instruction.kind, Kind::ReadY { .. }) {
        reads.clear();
    }
    let mut user = Reg::ZERO;
    let is_removable = instruction.is_removable();
    instruction.kind.visit(&mut |register, role| match role {
        Role::Read => reads.push(*register),
        Role::Write if is_removable => user = *register,
        Role::Write => {}
    });
    needs.extend(reads.iter().map(|&read| (user, read)));
}
