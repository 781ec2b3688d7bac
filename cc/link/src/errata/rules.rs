//! The faulty sequences. Each rule looks at the start of some instructions, in the order in which
//! they run, and gives the length of the sequence if one begins there.

use doc_sparc::{FloatMemoryOp, FloatOp, Instruction, MemoryOp, Operand, Reg, SystemInstruction};

use super::Errata;

type Rule = fn(&[u32]) -> Option<usize>;

impl Errata {
    /// The description and length of each faulty sequence that `words` begin with.
    pub(super) fn sequences(self, words: &[u32]) -> impl Iterator<Item = (&'static str, usize)> {
        let any = self.ut699 || self.ut700 || self.gr712rc;
        let rules: [(bool, &str, Rule); 5] = [
            (any, "TN-0009: a store follows this one too closely", close_stores),
            (self.ut700, "TN-0010: an atomic instruction follows this load", load_then_atomic),
            (any, "TN-0013: the result of this division or square root can be lost", lost_result),
            (self.ut699, "UT699: an independent access follows this load", load_then_access),
            (
                self.ut699,
                "UT699: both halves of a register pair are written, and this one is then stored",
                pair_then_store,
            ),
        ];
        rules
            .into_iter()
            .filter(|rule| rule.0)
            .filter_map(move |(_, name, rule)| Some((name, rule(words)?)))
    }

    /// What is wrong with the first of `words`, which lies at `address`, whatever comes before it.
    pub(super) fn forbidden(self, address: u32, words: &[u32]) -> Option<&'static str> {
        let first = *words.first()?;
        if self.gr712rc && is_atomic(first) && !address.is_multiple_of(16) {
            return Some("TN-0011: this atomic instruction is not aligned to 16 bytes");
        }
        let Instruction::Float { op, rd, .. } =
            Instruction::decode(first).filter(|_| self.ut699)?
        else {
            return None;
        };
        let is_stored = || words.get(1).and_then(|&next| float_store(next)) == Some(0b11 << rd.0);
        match op {
            FloatOp::SMulD | FloatOp::DivS | FloatOp::SqrtS => {
                Some("UT699: this instruction can give a wrong result")
            }
            FloatOp::DivD | FloatOp::SqrtD if !is_stored() => {
                Some("UT699: the result of this instruction must be stored at once")
            }
            _ => None,
        }
    }
}

/// A load or store, in any address space.
struct Access {
    /// `None` for the floating-point unit.
    integer: Option<(MemoryOp, Reg)>,
    is_store: bool,
    is_double: bool,
    /// The registers that make its address.
    address: [Reg; 2],
}

fn access(word: u32) -> Option<Access> {
    let index = |operand| if let Operand::Reg(index) = operand { index } else { Reg::G0 };
    let integer = |op: MemoryOp, rd, address| Access {
        integer: Some((op, rd)),
        is_store: op.is_store(),
        is_double: matches!(op, MemoryOp::Ldd | MemoryOp::Std),
        address,
    };
    match (Instruction::decode(word), SystemInstruction::decode(word)) {
        (Some(Instruction::Memory { op, rd, rs1, operand }), _) => {
            Some(integer(op, rd, [rs1, index(operand)]))
        }
        (_, Some(SystemInstruction::Alternate { op, rd, rs1, rs2, .. })) => {
            Some(integer(op, rd, [rs1, rs2]))
        }
        (_, Some(SystemInstruction::CompareAndSwap { rd, rs1, .. })) => {
            Some(integer(MemoryOp::Swap, rd, [rs1, Reg::G0]))
        }
        (Some(Instruction::FloatMemory { op, rs1, operand, .. }), _) => Some(Access {
            integer: None,
            is_store: matches!(op, FloatMemoryOp::Stf | FloatMemoryOp::Stdf | FloatMemoryOp::Stfsr),
            is_double: matches!(op, FloatMemoryOp::Lddf | FloatMemoryOp::Stdf),
            address: [rs1, index(operand)],
        }),
        _ => None,
    }
}

fn is_atomic(word: u32) -> bool {
    access(word)
        .is_some_and(|it| matches!(it.integer, Some((MemoryOp::Swap | MemoryOp::Ldstub, _))))
}

fn load(word: u32) -> Option<Access> {
    access(word).filter(|it| !it.is_store && !is_atomic(word))
}

/// A doubleword store and then a store; or two stores around one instruction that is no access.
fn close_stores(words: &[u32]) -> Option<usize> {
    let store = |index: usize| access(*words.get(index)?).filter(|it| it.is_store);
    if store(0)?.is_double {
        return store(1).map(|_| 2);
    }
    store(2).filter(|_| access(words[1]).is_none()).map(|_| 3)
}

fn load_then_atomic(words: &[u32]) -> Option<usize> {
    load(*words.first()?)?;
    is_atomic(*words.get(1)?).then_some(2)
}

/// A load of at most a word into an integer register, and then an integer load or a store of at
/// most a word that does not use that register.
fn load_then_access(words: &[u32]) -> Option<usize> {
    let (_, loaded) = load(*words.first()?).filter(|it| !it.is_double)?.integer?;
    let second = access(*words.get(1)?).filter(|_| !is_atomic(words[1]))?;
    let (_, data) = second.integer?;
    let is_spared = second.is_store && (second.is_double || data == loaded);
    (!is_spared && !second.address.contains(&loaded)).then_some(2)
}

/// The floating-point registers that an operation or a load reads and writes, a bit for each.
fn float_effects(word: u32) -> Option<(u64, u64)> {
    use FloatOp::*;
    match Instruction::decode(word)? {
        Instruction::FloatMemory { op: FloatMemoryOp::Ldf, rd, .. } => Some((0, 1 << rd.0)),
        Instruction::FloatMemory { op: FloatMemoryOp::Lddf, rd, .. } => Some((0, 0b11 << rd.0)),
        Instruction::Float { op, rd, rs1, rs2 } => {
            let (operand, result): (u64, u64) = match op {
                SqrtD | AddD | SubD | MulD | DivD => (0b11, 0b11),
                SMulD | IToD | SToD => (1, 0b11),
                DToS | DToI => (0b11, 1),
                CmpD | CmpED => (0b11, 0),
                CmpS | CmpES => (1, 0),
                _ => (1, 1),
            };
            let first = if op.is_binary() { operand << rs1.0 } else { 0 };
            Some((first | operand << rs2.0, result << rd.0))
        }
        _ => None,
    }
}

/// The floating-point registers that an instruction stores.
fn float_store(word: u32) -> Option<u64> {
    match Instruction::decode(word)? {
        Instruction::FloatMemory { op: FloatMemoryOp::Stf, rd, .. } => Some(1 << rd.0),
        Instruction::FloatMemory { op: FloatMemoryOp::Stdf, rd, .. } => Some(0b11 << rd.0),
        _ => None,
    }
}

/// Two divisions or square roots, and between them two or three instructions, of which at least
/// two are floating-point operations or loads and none touches the first result.
fn lost_result(words: &[u32]) -> Option<usize> {
    use FloatOp::{DivD, DivS, SqrtD, SqrtS};
    let is_slow = |word| {
        matches!(
            Instruction::decode(word),
            Some(Instruction::Float { op: DivS | DivD | SqrtS | SqrtD, .. })
        )
    };
    let (_, result) = float_effects(*words.first().filter(|&&first| is_slow(first))?)?;
    let mut between = 0;
    for (index, &word) in words.iter().enumerate().take(5).skip(1) {
        let effects = float_effects(word);
        if effects.is_some_and(|(reads, writes)| (reads | writes) & result != 0) {
            return None;
        }
        if is_slow(word) {
            return (between >= 2).then_some(index + 1);
        }
        between += usize::from(effects.is_some());
    }
    None
}

/// If two instructions write the two halves of one floating-point pair, the bit of the first half.
pub(super) fn writes_both_halves(first: u32, second: u32) -> Option<u64> {
    let single =
        |word| float_effects(word).map(|(_, writes)| writes).filter(|it| it.is_power_of_two());
    let (first, second) = (single(first)?, single(second)?);
    (first.ilog2() ^ 1 == second.ilog2()).then_some(first)
}

/// Writes of both halves of a pair, and within four instructions a store of the first half alone,
/// with no other write of that half or store of the pair before it.
fn pair_then_store(words: &[u32]) -> Option<usize> {
    let half = writes_both_halves(*words.first()?, *words.get(1)?)?;
    let pair = half | 1 << (half.ilog2() ^ 1);
    for (index, &word) in words.iter().enumerate().take(6).skip(2) {
        if float_effects(word).is_some_and(|(_, writes)| writes & half != 0) {
            return None;
        }
        if let Some(stored) = float_store(word).filter(|stored| stored & pair != 0) {
            return (stored == half).then_some(index + 1);
        }
    }
    None
}
