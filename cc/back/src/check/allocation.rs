//! Checks register allocation by running the code symbolically, before and after, side by side.
//!
//! The state says which of the old code's registers each location holds on every path. The old
//! code's copies pass names on, the new code's moves pass contents on, and an instruction that is in
//! both must find the names of its old operands in its new ones.
//!
//! ```text
//! old                  new                        state afterwards
//! r64 = add r70, 1     %l0 = add %o1, 1           %l0: r64
//! copy r65 = r64                                  %l0: r64 r65
//!                      store4 [%sp + 96], %l0     %l0: r64 r65, [%sp + 96]: r64 r65
//! store4 [r65], r71    store4 [%l0], %o2          right, as %l0 has r65
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Checked, ensure, solve};
use crate::machine::*;
use crate::marks::{Holder, StackWord};

/// A word of a register of the old code. That of a physical one is the register with the word added.
type Name = (Reg, u8);

#[derive(Clone, Default)]
struct State {
    held: BTreeSet<(Holder, Name)>,
    /// Those that were never given a value, so that any location will do.
    undefined: BTreeSet<Name>,
    /// The locations into which the allocator has put a word of a constant.
    constants: FxHashMap<Holder, (Literal, u8)>,
}

struct Checker<'a> {
    old: &'a Code,
    new: &'a Code,
    /// The old registers that only ever have one constant. They need no location.
    constants: FxHashMap<Reg, Literal>,
}

/// Compares code with its numbered copy from before allocation.
pub(crate) fn allocation(old: &Code, new: &Code) -> Checked {
    ensure(old.blocks.len() == new.blocks.len(), || "the blocks have changed".into())?;
    let checker = Checker { old, new, constants: constant_registers(old) };
    let mut entry = State::default();
    (0..Reg::PHYSICAL)
        .map(Reg::numbered)
        .for_each(|it| entry.define(name(it, 0), Holder::Register(it)));
    let transfer = |id, mut state: State| {
        // Until the states have settled, a failure means nothing.
        _ = checker.block(id, &mut state);
        vec![state; new.blocks[id].edges.len()]
    };
    let states = solve(new, entry, transfer, State::meet).into_iter().enumerate();
    states.filter_map(|(id, state)| Some((id, state?))).try_for_each(|(id, mut state)| {
        checker.block(id, &mut state).map_err(|why| format!("in b{id}: {why}"))
    })
}

impl Checker<'_> {
    /// Runs a block to its end, and gives the first operand that was wrong.
    fn block(&self, id: BlockId, state: &mut State) -> Checked {
        let (old, new) = (&self.old.blocks[id], &self.new.blocks[id]);
        let (mut rest, mut checked) = (&new.instructions[..], Ok(()));
        let mut copies = Vec::new();
        for instruction in old.instructions.iter().map(Some).chain([None]) {
            match instruction.map(|it| &it.kind) {
                Some(Kind::Copy(moves)) => copies.push(moves.clone()),
                Some(&Kind::Set { to, literal }) => {
                    copies.push(vec![(to, CopySource::Literal(literal))])
                }
                _ => {
                    let added = rest.iter().take_while(|it| it.number == 0).count();
                    self.between_instructions(state, &rest[..added], std::mem::take(&mut copies));
                    let (mut was, mut is) = (Vec::new(), Vec::new());
                    match (instruction, rest.get(added)) {
                        (Some(one), Some(other)) if one.number == other.number => {
                            (was, is) = (self.operands(&one.kind), self.operands(&other.kind));
                            rest = &rest[added + 1..];
                        }
                        (None, None) => {
                            old.exit.clone().visit(&mut |it, role| was.push((*it, role, 1)));
                            new.exit.clone().visit(&mut |it, role| is.push((*it, role, 1)));
                        }
                        _ => return Err("an instruction is lost or out of order".into()),
                    }
                    checked = checked.and(self.instruction(state, instruction, &was, &is));
                }
            }
        }
        checked
    }

    /// Each register of an instruction, with its role and how many words of it are used.
    fn operands(&self, kind: &Kind) -> Vec<(Reg, Role, u8)> {
        let mut operands = Vec::new();
        kind.clone().visit_sized(&mut |&mut register, role, size| {
            let is_whole = matches!(kind, Kind::Assembly(_));
            let size = if is_whole { self.old.class_of(register).size() } else { size };
            operands.push((register, role, size.div_ceil(4)));
        });
        operands
    }

    /// Checks what an instruction or an exit reads, and notes what it writes.
    fn instruction(
        &self,
        state: &mut State,
        instruction: Option<&Instruction>,
        was: &[(Reg, Role, u8)],
        is: &[(Reg, Role, u8)],
    ) -> Checked {
        let words = |wanted: Role| {
            let operands = was.iter().zip(is).filter(move |(was, _)| was.1 == wanted);
            operands.flat_map(|(&(was, _, words), &(is, ..))| {
                (0..words).map(move |word| (was, is.plus(word), word))
            })
        };
        let wrong = words(Role::Read).find(|&(was, is, word)| {
            let holder = Holder::Register(is);
            let constant = self.constants.get(&was).map(|&literal| (literal, word));
            let is_fixed = !was.is_allocated() && was == is;
            !(is_fixed
                || state.held.contains(&(holder, name(was, word)))
                || state.undefined.contains(&name(was, word))
                || constant.is_some_and(|it| state.has_constant(holder, it)))
        });
        let clobbered = match instruction.map(|it| &it.kind) {
            Some(Kind::Call(_)) => CALL_CLOBBERED,
            Some(Kind::Assembly(it)) => it.clobbers.iter().fold(0, |all, one| all | one.bit()),
            _ => 0,
        };
        for register in (0..Reg::PHYSICAL).map(Reg::numbered).filter(|it| it.bit() & clobbered != 0)
        {
            state.define(name(register, 0), Holder::Register(register));
        }
        words(Role::Write)
            .for_each(|(was, is, word)| state.define(name(was, word), Holder::Register(is)));
        wrong.map_or(Ok(()), |(was, is, _)| {
            Err(format!("{is} is read for {was}, but does not hold it"))
        })
    }

    /// Carries out the allocator's moves and the old code's copies. As one changes only where values
    /// are and the other only what they are called, their order does not matter.
    fn between_instructions(
        &self,
        state: &mut State,
        moves: &[Instruction],
        copies: Vec<Vec<(Reg, CopySource)>>,
    ) {
        moves.iter().for_each(|it| state.carry_out(&it.kind));
        for moves in copies {
            let mut named: Vec<(Name, Option<Vec<Holder>>)> = Vec::new();
            for (to, from) in moves {
                let model = if to.is_virtual() { to } else { from.register().unwrap_or(to) };
                let size = match from {
                    CopySource::Literal(Literal::Float { size, .. }) => size,
                    _ => self.old.class_of(model).size(),
                };
                named.extend(
                    (0..size / 4).map(|word| (name(to, word), self.holders(state, from, word))),
                );
            }
            named.iter().for_each(|(name, _)| state.forget_name(*name));
            for (name, holders) in named {
                match holders {
                    Some(holders) => state.held.extend(holders.into_iter().map(|it| (it, name))),
                    None => _ = state.undefined.insert(name),
                }
            }
        }
    }

    /// Where a word of a copy's source is. `None` if it is undefined.
    fn holders(&self, state: &State, from: CopySource, word: u8) -> Option<Vec<Holder>> {
        let (own, literal) = match from {
            CopySource::Register(Reg::ZERO) => (None, Some(Literal::Int(0))),
            CopySource::Register(it) if state.undefined.contains(&name(it, word)) => return None,
            CopySource::Register(it) => (Some(name(it, word)), self.constants.get(&it).copied()),
            CopySource::Literal(literal) => (None, Some(literal)),
            CopySource::Undefined => return None,
        };
        let named = state.held.iter().filter(|it| Some(it.1) == own).map(|it| it.0);
        let has_literal =
            |&holder: &Holder| literal.is_some_and(|it| state.has_constant(holder, (it, word)));
        Some(named.chain(state.constants.keys().copied().filter(has_literal)).collect())
    }
}

impl State {
    /// An instruction computes a name anew.
    fn define(&mut self, name: Name, holder: Holder) {
        self.forget_name(name);
        self.clear(holder);
        self.held.insert((holder, name));
    }

    fn forget_name(&mut self, name: Name) {
        self.held.retain(|it| it.1 != name);
        self.undefined.remove(&name);
    }

    fn names_in(&self, holder: Holder) -> Vec<Name> {
        let own = self.held.range((holder, (Reg::ZERO, 0))..).take_while(|it| it.0 == holder);
        own.map(|it| it.1).collect()
    }

    fn clear(&mut self, holder: Holder) {
        self.names_in(holder).into_iter().for_each(|name| _ = self.held.remove(&(holder, name)));
        self.constants.remove(&holder);
    }

    fn constant(&self, holder: Holder) -> Option<(Literal, u8)> {
        let zero = (holder == Holder::Register(Reg::ZERO)).then_some((Literal::Int(0), 0));
        zero.or_else(|| self.constants.get(&holder).copied())
    }

    fn has_constant(&self, holder: Holder, wanted: (Literal, u8)) -> bool {
        self.constant(holder).map(as_word) == Some(as_word(wanted))
    }

    fn set(&mut self, holder: Holder, constant: Option<(Literal, u8)>) {
        self.clear(holder);
        self.constants.extend(constant.map(|it| (holder, it)));
    }

    fn copy(&mut self, to: Option<Holder>, from: Option<Holder>) {
        let Some(to) = to else { return };
        let names = from.map(|from| self.names_in(from)).unwrap_or_default();
        self.set(to, from.and_then(|from| self.constant(from)));
        self.held.extend(names.into_iter().map(|name| (to, name)));
    }

    /// The number in an operand, if it has one.
    fn number(&self, operand: Operand) -> Option<i32> {
        match operand {
            Operand::Immediate(number) => Some(number),
            Operand::Reg(it)
                if let (Literal::Int(number), _) = self.constant(Holder::Register(it))? =>
            {
                Some(number)
            }
            _ => None,
        }
    }

    fn slot(&self, Address { base, offset }: Address, word: u8) -> Option<Holder> {
        let offset = self.number(offset).filter(|_| matches!(base, Reg::SP | Reg::FP))?;
        Some(Holder::Stack(StackWord { base, offset }.plus(word)))
    }

    /// An instruction that the allocator has added: a move, a spill, a reload or part of a constant.
    fn carry_out(&mut self, kind: &Kind) {
        let register = |it: Reg, word| Some(Holder::Register(it.plus(word)));
        match *kind {
            Kind::Move { to, from } => self.copy(register(to, 0), register(from, 0)),
            Kind::Store { from, address, size } => (0..size / 4)
                .for_each(|word| self.copy(self.slot(address, word), register(from, word))),
            Kind::Load { to, address, size, .. } => {
                let high = self.constant(Holder::Register(address.base)).map(|it| it.0);
                for word in 0..size / 4 {
                    match (high, address.offset) {
                        (
                            Some(Literal::High(label @ Label::Pool { bits, size }, 0)),
                            Operand::Low(low, 0),
                        ) if low == label => self.set(
                            Holder::Register(to.plus(word)),
                            Some((Literal::Float { bits, size }, word)),
                        ),
                        _ => self.copy(register(to, word), self.slot(address, word)),
                    }
                }
            }
            Kind::Upper { to, literal } => self.set(Holder::Register(to), Some((literal, 0))),
            Kind::Alu { op, to, left, right } => {
                let literal =
                    match (op, self.constant(Holder::Register(left)).map(|it| it.0), right) {
                        (AluOp::Add, ..) if left == Reg::FP => {
                            self.number(right).map(Literal::Frame)
                        }
                        (AluOp::Or, Some(Literal::Int(high)), Operand::Immediate(low)) => {
                            Some(Literal::Int(high | low))
                        }
                        (AluOp::Or, Some(Literal::High(label, offset)), low)
                            if low == Operand::Low(label, offset) =>
                        {
                            Some(Literal::Address(label, offset))
                        }
                        _ => None,
                    };
                self.set(Holder::Register(to), literal.map(|it| (it, 0)));
            }
            _ => *self = State::default(),
        }
    }

    /// Keeps what holds on another path too, and tells whether anything changed. A name that is
    /// undefined on one of the two is wherever the other has it.
    fn meet(&mut self, other: &State) -> bool {
        let before = (self.held.len(), self.undefined.len(), self.constants.len());
        self.held.retain(|it| other.held.contains(it) || other.undefined.contains(&it.1));
        self.held.extend(other.held.iter().filter(|it| self.undefined.contains(&it.1)));
        self.undefined.retain(|it| other.undefined.contains(it));
        self.constants.retain(|holder, own| other.constants.get(holder) == Some(own));
        before != (self.held.len(), self.undefined.len(), self.constants.len())
    }
}

fn name(register: Reg, word: u8) -> Name {
    if register.is_virtual() { (register, word) } else { (register.plus(word), 0) }
}

/// A word of a floating-point constant as the integer that a slot may get in its place.
fn as_word((literal, word): (Literal, u8)) -> Literal {
    match literal {
        Literal::Float { bits, size } => {
            Literal::Int((bits >> (32 * (size / 4 - 1).saturating_sub(word))) as i32)
        }
        other => other,
    }
}

/// The virtual registers that are only ever set to one constant.
fn constant_registers(code: &Code) -> FxHashMap<Reg, Literal> {
    let mut settings: FxHashMap<Reg, Option<Literal>> = FxHashMap::default();
    for instruction in code.blocks.iter().flat_map(|block| &block.instructions) {
        instruction.kind.clone().visit(&mut |&mut register, role| {
            let literal = match &instruction.kind {
                Kind::Set { literal, .. } => Some(*literal),
                Kind::Copy(moves) => moves.iter().find_map(|it| match *it {
                    (to, CopySource::Literal(literal)) if to == register => Some(literal),
                    _ => None,
                }),
                _ => None,
            };
            if role == Role::Write && register.is_virtual() {
                settings
                    .entry(register)
                    .and_modify(|it| *it = it.filter(|_| *it == literal))
                    .or_insert(literal);
            }
        });
    }
    settings.into_iter().filter_map(|(register, literal)| Some((register, literal?))).collect()
}
