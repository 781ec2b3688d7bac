//! The kinds of machine instruction, and what each reads and writes.

use doc_ir::{Effects as CallEffects, EventKind};
pub(crate) use doc_sparc::{AluOp, FloatOp};

use crate::machine::{BlockId, Instruction};
use crate::marks::{Holder, Mark, Memory};
use crate::operand::*;

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Alu {
        op: AluOp,
        to: Reg,
        left: Reg,
        right: Operand,
    },
    Load {
        to: Reg,
        address: Address,
        size: u8,
        signed: bool,
    },
    Store {
        from: Reg,
        address: Address,
        size: u8,
    },
    /// `sizes` are those of the result and of the operands.
    Float {
        op: FloatOp,
        to: Reg,
        left: Option<Reg>,
        right: Reg,
        sizes: (u8, u8),
    },
    FloatCompare {
        left: Reg,
        right: Reg,
        size: u8,
    },
    ReadY {
        to: Reg,
    },
    WriteY {
        from: Reg,
    },
    /// For each word, a branch over a move in its annulled delay slot.
    MoveIf {
        test: Test,
        to: Reg,
        from: Operand,
        size: u8,
    },
    Call(Box<Call>),
    Assembly(Box<Assembly>),

    // Only before register allocation.
    /// Reads all its sources before it writes.
    Copy(Vec<(Reg, CopySource)>),
    Set {
        to: Reg,
        literal: Literal,
    },

    // Only after it.
    /// One word, within one register file.
    Move {
        to: Reg,
        from: Reg,
    },
    /// `sethi`, of an `Int` or a `High`.
    Upper {
        to: Reg,
        literal: Literal,
    },
    Save {
        size: Operand,
    },
    /// Also adds two operands of the old window into a register of the new one.
    Restore {
        to: Reg,
        left: Reg,
        right: Operand,
    },
    Nop,

    // Only in the finished listing.
    /// Follows a call's delay slot, and stands for what the callee does.
    AfterCall(Box<Call>),
    Branch {
        test: Option<Test>,
        annul: bool,
        target: BlockId,
    },
    JumpTo {
        address: Address,
    },
    Trap,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub callee: Callee,
    pub arguments: Vec<Reg>,
    pub results: Vec<Reg>,
    pub effects: CallEffects,
    /// The size of a result in memory, which the word after the delay slot announces.
    pub result_size: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Callee {
    Direct(Label),
    Indirect(Reg),
}

#[derive(Clone, Debug)]
pub(crate) struct Assembly {
    pub template: String,
    pub operands: Vec<AssemblyOperand>,
    pub clobbers: Vec<Reg>,
    /// What the assembler made of it, once its registers were known.
    pub object: doc_link::Object,
}

impl Assembly {
    pub(crate) fn code(&self) -> Option<&doc_link::Section> {
        self.object.sections.iter().find(|section| section.name == ".text")
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum AssemblyOperand {
    Input(Reg),
    /// Also counts as read, so that it shares its register with no input.
    Output(Reg),
    Memory(Reg),
    Immediate(Literal),
    SameAs(u8),
    /// It cannot be given as its constraint asks.
    Unfit,
}

/// Masks of [`Reg::bit`], the flags and [`Y`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effects {
    pub reads: u64,
    pub writes: u64,
}

impl Instruction {
    /// Where the result goes, and how many words it has.
    pub(crate) fn destination(&self) -> Option<(Holder, u8)> {
        let (register, size) = match self.kind {
            Kind::Store { size, .. } => {
                let Some(Memory::Stack(word)) = self.memory else { return None };
                return Some((Holder::Stack(word), size / 4));
            }
            Kind::Load { to, size, .. } | Kind::MoveIf { to, size, .. } => (to, size),
            Kind::Float { to, sizes, .. } => (to, sizes.0),
            Kind::Alu { to, .. }
            | Kind::ReadY { to }
            | Kind::Move { to, .. }
            | Kind::Upper { to, .. } => (to, 4),
            Kind::AfterCall(ref call) => {
                (*call.results.first()?, 4 * call.results.len().min(2) as u8)
            }
            _ => return None,
        };
        Some((Holder::Register(register), size.div_ceil(4)))
    }

    /// Where the result comes from, if it is a plain copy.
    pub(crate) fn copied_from(&self) -> Option<Holder> {
        match (&self.kind, self.memory) {
            (Kind::Move { from, .. } | Kind::Store { from, .. }, _) => {
                Some(Holder::Register(*from))
            }
            (&Kind::Alu { op: AluOp::OrCc, left: Reg::ZERO, right: Operand::Reg(from), .. }, _) => {
                Some(Holder::Register(from))
            }
            (Kind::Load { .. }, Some(Memory::Stack(word))) => Some(Holder::Stack(word)),
            _ => None,
        }
    }

    /// What a load of the program's memory leaves in its place when it is moved down or removed.
    pub(crate) fn as_read(&self) -> Option<Mark> {
        match (&self.kind, self.memory) {
            (Kind::Load { .. }, Some(Memory::Source(span))) => {
                Some(Mark::Source(EventKind::Read(span.content?.0).into()))
            }
            _ => None,
        }
    }

    /// Whether it does nothing but write registers.
    pub(crate) fn is_removable(&self) -> bool {
        match self.kind {
            Kind::Alu { .. } | Kind::Float { .. } | Kind::MoveIf { .. } => {
                !self.kind.sets_flags_or_y()
            }
            Kind::Set { .. } | Kind::Copy(_) | Kind::ReadY { .. } => true,
            Kind::Load { .. } => {
                !matches!(self.memory, Some(Memory::Source(span)) if span.volatile)
            }
            _ => false,
        }
    }
}

impl Kind {
    /// Shows the visitor each register, those that are read first.
    pub(crate) fn visit(&mut self, visitor: &mut impl FnMut(&mut Reg, Role)) {
        self.visit_sized(&mut |register, role, _| visitor(register, role));
    }

    /// As [`Kind::visit`], with how many bytes of each are used.
    pub(crate) fn visit_sized(&mut self, visitor: &mut impl FnMut(&mut Reg, Role, u8)) {
        use Role::{Read, Write};
        let mut read_sum = |left: &mut Reg, right: &mut Operand| {
            visitor(left, Read, 4);
            if let Operand::Reg(right) = right {
                visitor(right, Read, 4);
            }
        };
        match self {
            Kind::Alu { to, left, right, .. } | Kind::Restore { to, left, right } => {
                read_sum(left, right);
                visitor(to, Write, 4);
            }
            Kind::Load { to, address, size, .. } => {
                read_sum(&mut address.base, &mut address.offset);
                visitor(to, Write, *size);
            }
            Kind::Store { from, address, size } => {
                read_sum(&mut address.base, &mut address.offset);
                visitor(from, Read, *size);
            }
            Kind::JumpTo { address } => read_sum(&mut address.base, &mut address.offset),
            Kind::Save { size } => read_sum(&mut { Reg::SP }, size),
            Kind::Float { to, left, right, sizes, .. } => {
                left.iter_mut().chain([right]).for_each(|operand| visitor(operand, Read, sizes.1));
                visitor(to, Write, sizes.0);
            }
            Kind::FloatCompare { left, right, size } => {
                visitor(left, Read, *size);
                visitor(right, Read, *size);
            }
            Kind::ReadY { to } | Kind::Set { to, .. } | Kind::Upper { to, .. } => {
                visitor(to, Write, 4)
            }
            Kind::WriteY { from } => visitor(from, Read, 4),
            Kind::Move { to, from } => {
                visitor(from, Read, 4);
                visitor(to, Write, 4);
            }
            Kind::MoveIf { to, from, size, .. } => {
                if let Operand::Reg(from) = from {
                    visitor(from, Read, *size);
                }
                visitor(&mut { *to }, Read, *size);
                visitor(to, Write, *size);
            }
            Kind::Copy(moves) => {
                for (_, from) in moves.iter_mut() {
                    if let CopySource::Register(from) = from {
                        visitor(from, Read, 4);
                    }
                }
                moves.iter_mut().for_each(|(to, _)| visitor(to, Write, 4));
            }
            Kind::Call(call) | Kind::AfterCall(call) => {
                if let Callee::Indirect(address) = &mut call.callee {
                    visitor(address, Read, 4);
                }
                call.arguments.iter_mut().for_each(|argument| visitor(argument, Read, 4));
                call.results.iter_mut().for_each(|result| visitor(result, Write, 4));
            }
            Kind::Assembly(assembly) => {
                for operand in &mut assembly.operands {
                    match operand {
                        AssemblyOperand::Input(register) | AssemblyOperand::Memory(register) => {
                            visitor(register, Read, 4)
                        }
                        AssemblyOperand::Output(register) => {
                            visitor(&mut { *register }, Read, 4);
                            visitor(register, Write, 4);
                        }
                        AssemblyOperand::Immediate(_)
                        | AssemblyOperand::SameAs(_)
                        | AssemblyOperand::Unfit => {}
                    }
                }
            }
            Kind::Nop | Kind::Branch { .. } | Kind::Trap => {}
        }
    }

    pub(crate) fn reads(&mut self, register: Reg) -> bool {
        self.has(register, Role::Read)
    }

    pub(crate) fn writes(&mut self, register: Reg) -> bool {
        self.has(register, Role::Write)
    }

    fn has(&mut self, wanted: Reg, wanted_role: Role) -> bool {
        let mut found = false;
        self.visit(&mut |register, role| found |= (*register, role) == (wanted, wanted_role));
        found
    }

    fn sets_flags_or_y(&self) -> bool {
        use AluOp::*;
        matches!(self, Kind::Alu { op: AddCc | SubCc | SubXCc | AndCc | OrCc | XorCc, .. })
            || matches!(self, Kind::Alu { op: SMul | UMul, to: Reg::ZERO, .. })
    }

    /// Requires physical registers. What a callee does counts as the `AfterCall`'s.
    pub(crate) fn effects(&self) -> Effects {
        use AluOp::*;
        let mut effects = Effects::default();
        match self {
            Kind::Call(call) => {
                let reads =
                    if let Callee::Indirect(address) = call.callee { address.bit() } else { 0 };
                return Effects { reads, writes: Reg::O7.bit() };
            }
            Kind::AfterCall(call) => {
                let reads = call.arguments.iter().fold(0, |mask, argument| mask | argument.bit());
                return Effects { reads: reads | Reg::SP.bit(), writes: CALL_CLOBBERED };
            }
            Kind::Assembly(assembly) => {
                effects.writes =
                    assembly.clobbers.iter().fold(CALL_CLOBBERED, |mask, own| mask | own.bit());
            }
            Kind::Alu { op, .. } => {
                effects.reads |= if matches!(op, AddX | SubX | SubXCc) { INTEGER_FLAGS } else { 0 };
                effects.reads |= if matches!(op, SDiv | UDiv) { Y } else { 0 };
                effects.writes |= match op {
                    SMul | UMul => Y,
                    _ if self.sets_flags_or_y() => INTEGER_FLAGS,
                    _ => 0,
                };
            }
            Kind::Save { .. } => effects.reads = 0x3f << Reg::O0.index(),
            Kind::FloatCompare { .. } => effects.writes = FLOAT_FLAGS,
            Kind::ReadY { .. } => effects.reads = Y,
            Kind::WriteY { .. } => effects.writes = Y,
            Kind::MoveIf { test, .. } | Kind::Branch { test: Some(test), .. } => {
                effects.reads = test.flags()
            }
            _ => {}
        }
        self.clone().visit_sized(&mut |register, role, size| {
            let mask = register.bit() | if size == 8 { register.plus(1).bit() } else { 0 };
            match role {
                Role::Read => effects.reads |= mask,
                Role::Write => effects.writes |= mask,
            }
        });
        effects
    }

    /// In bytes.
    pub(crate) fn length(&self) -> u32 {
        match self {
            Kind::MoveIf { size, .. } => 2 * u32::from(*size),
            Kind::AfterCall(call) => 4 * u32::from(call.result_size.is_some()),
            Kind::Assembly(assembly) => assembly.code().map_or(0, |code| code.size()),
            _ => 4,
        }
    }

    /// Nothing moves past it.
    pub(crate) fn is_barrier(&self) -> bool {
        matches!(
            self,
            Kind::Call(_)
                | Kind::AfterCall(_)
                | Kind::Assembly(_)
                | Kind::Save { .. }
                | Kind::Restore { .. }
        ) || matches!(self, Kind::Alu { to: Reg::SP, .. } | Kind::Move { to: Reg::SP, .. })
    }
}
