//! Finds a firmware's trap code, and where it keeps the interrupted registers at each instruction.
//!
//! That code is written by hand, and seldom has call-frame information. So it is read instead: a
//! forward data-flow analysis from each entry of the trap table follows each register to its copies.
//!
//! ```text
//!                             after it, the interrupted...
//! (the trap)                  %pc is in %l1, %sp in %fp, %o0 in %i0, %g1 in %g1
//! sub  %fp, 176, %l5          %sp - 176 is in %l5
//! st   %g1, [%l5 + 116]       %g1 is also at %sp - 60
//! call on_trap                %g1 is only there
//! ```
//!
//! It needs nothing but memory and `%tbr`, so it serves a remote target as well.

mod state;

use doc_sparc::{AluOp, AnyInstruction, Condition, Instruction, Reg, SystemInstruction};
use rustc_hash::FxHashMap;

use state::Surroundings;
pub(super) use state::{Location, State, Value, WINDOW_STEP, Windows};

pub(super) const TABLE_SIZE: u32 = 4096;
const ENTRY_SIZE: u32 = 16;
/// Each trap type is followed by itself for this many steps at most, so that a jump through a table
/// of handlers finds its target.
const MOST_SEPARATE_STEPS: usize = 24;
/// Bounds the work on a table that leads into the whole program.
const MOST_INSTRUCTIONS: usize = 8192;

/// The code that runs in the window of a trap, or has moved on from there without a call.
#[derive(Default)]
pub(super) struct TrapCode {
    /// Before each instruction.
    states: FxHashMap<u32, State>,
    /// While each call is waited for.
    calls: FxHashMap<u32, State>,
}

impl TrapCode {
    /// Reads the code that the table at `base` leads to. The reset is no trap: it interrupts nothing.
    pub(super) fn analyze(
        base: u32,
        is_single_vector: bool,
        word: &dyn Fn(u32) -> Option<u32>,
    ) -> TrapCode {
        let (mut code, mut pending) = (TrapCode::default(), Vec::new());
        for tbr in (ENTRY_SIZE..TABLE_SIZE).step_by(ENTRY_SIZE as usize).map(|offset| base + offset)
        {
            if !is_single_vector && !is_entry(tbr, word) {
                continue;
            }
            let around = Surroundings { tbr: Some(tbr), word };
            let mut next = vec![(if is_single_vector { base } else { tbr }, State::at_entry())];
            for _ in 0..MOST_SEPARATE_STEPS {
                let Some((address, state)) = (next.len() == 1).then(|| next.remove(0)) else {
                    break;
                };
                merge(&mut code.states, address, &state);
                next = code.step(address, state, &around);
            }
            pending.append(&mut next);
        }
        // From here on the types share their states.
        let around = Surroundings { tbr: None, word };
        let mut joined = FxHashMap::default();
        while let Some((address, state)) =
            pending.pop().filter(|_| joined.len() < MOST_INSTRUCTIONS)
        {
            if merge(&mut joined, address, &state) {
                merge(&mut code.states, address, &state);
                pending.extend(code.step(address, joined[&address].clone(), &around));
            }
        }
        // States that have not settled could claim too much.
        if joined.len() < MOST_INSTRUCTIONS { code } else { TrapCode::default() }
    }

    /// The state before the instruction at `address`, or while the call there is waited for.
    pub(super) fn state(&self, address: u32, is_waiting: bool) -> Option<&State> {
        if is_waiting { &self.calls } else { &self.states }.get(&address)
    }

    /// Executes the instruction at `address` with its delay slot, and gives the ways on from it.
    fn step(&mut self, address: u32, mut state: State, around: &Surroundings) -> Vec<(u32, State)> {
        let [slot, after_slot] = [4, 8].map(|bytes| address.wrapping_add(bytes));
        let Some(any) = (around.word)(address).and_then(AnyInstruction::decode) else {
            return Vec::new();
        };
        let target = match any.user() {
            Some(Instruction::Jmpl { rs1, operand, .. }) => match state.sum(rs1, operand) {
                Some(Value::Constant(target)) => Some(target),
                _ => None,
            },
            other => other.and_then(|it| it.target(address)),
        };
        state.execute(any, around);
        let Some(jump) = any.user().filter(|it| it.has_delay_slot()) else {
            return if ends_code(any) { Vec::new() } else { vec![(slot, state)] };
        };
        let skipped = state.clone();
        let (annuls, can_be_taken, can_fall_through) = ways_of(jump);
        if !annuls || can_be_taken && can_fall_through {
            merge(&mut self.states, slot, &state);
            let Some(delayed) = (around.word)(slot).and_then(AnyInstruction::decode) else {
                return Vec::new();
            };
            if ends_code(delayed) {
                return Vec::new();
            }
            state.execute(delayed, around);
        }
        if matches!(jump, Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. }) {
            state.make_call();
            merge(&mut self.calls, address, &state);
            return vec![(after_slot, state)];
        }
        let untaken =
            can_fall_through.then(|| (after_slot, if annuls { skipped } else { state.clone() }));
        target
            .filter(|_| can_be_taken)
            .map(|target| (target, state))
            .into_iter()
            .chain(untaken)
            .collect()
    }
}

/// Joins `state` to the one at `address`, and tells whether that has changed.
fn merge(states: &mut FxHashMap<u32, State>, address: u32, state: &State) -> bool {
    match states.get_mut(&address) {
        Some(known) => known.meet(state),
        None => states.insert(address, state.clone()).is_none(),
    }
}

/// Whether four words can be an entry of a trap table: they jump or halt, and begin no function.
fn is_entry(address: u32, word: &dyn Fn(u32) -> Option<u32>) -> bool {
    let words = (address..=address + (ENTRY_SIZE - 4)).step_by(4).filter_map(word);
    let instructions: Vec<_> = words.filter_map(Instruction::decode).collect();
    let opens_frame =
        |it: &Instruction| matches!(it, Instruction::Alu { op: AluOp::Save, rd: Reg::SP, .. });
    let leaves = |it: &Instruction| it.has_delay_slot() || matches!(it, Instruction::Trap { .. });
    instructions.iter().any(leaves)
        && !instructions.iter().any(|it| opens_frame(it) || it.is_return())
}

/// Whether trap code does not go on after it. `ta 0` halts.
fn ends_code(instruction: AnyInstruction) -> bool {
    use doc_sparc::Operand::{Immediate, Reg as Register};
    matches!(
        instruction,
        AnyInstruction::System(SystemInstruction::Rett { .. })
            | AnyInstruction::User(
                Instruction::Unimp(_)
                    | Instruction::Trap {
                        condition: Condition::Always,
                        rs1: Reg::G0,
                        operand: Immediate(0) | Register(Reg::G0)
                    }
            )
    )
}

/// Whether a jump can annul its slot, whether it can be taken, and whether it can fall through.
fn ways_of(jump: Instruction) -> (bool, bool, bool) {
    match jump {
        Instruction::Branch { condition, annul, .. } => {
            (annul, condition != Condition::Never, condition != Condition::Always)
        }
        Instruction::FloatBranch { annul, .. } => (annul, true, true),
        _ => (false, true, false),
    }
}
