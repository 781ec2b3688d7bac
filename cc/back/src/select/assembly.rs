//! Inline assembly, and the doubleword accesses that are made in the same way.
//!
//! The allocator knows no pairs of integer registers, so a 64-bit operand goes through a fixed one.

use doc_ir::{Access, AssemblyOperand as Given, Constant, Op, Type, Value};

use super::Selector;
use super::software::held_as;
use crate::machine::*;
use crate::marks::Half;

/// The first registers of the pairs for 64-bit operands, in the order in which they are taken.
const PAIRS: [Reg; 7] = Reg::all([12, 10, 8, 16, 18, 20, 22]);

impl Selector<'_> {
    /// Binds the operands of inline assembly to registers, and stores its outputs afterwards. If
    /// the node has a result, that is one more output.
    pub(super) fn select_assembly(&mut self, value: Value, assembly: &doc_ir::Assembly) {
        let node = self.function.node(value);
        let clobbers: Vec<Reg> =
            assembly.clobbers.iter().filter_map(|name| register_named(name)).collect();
        let taken =
            clobbers.iter().fold(self.code.processor.fixed_registers, |mask, it| mask | it.bit());
        let mut pairs =
            PAIRS.into_iter().filter(|pair| taken & (pair.bit() | pair.plus(1).bit()) == 0);
        // An empty template names no operand, so its halves may be anywhere.
        let is_named = !assembly.template.trim().is_empty();
        let (mut operands, mut lower_halves, mut moves, mut outputs) =
            (vec![], vec![], vec![], vec![]);
        for (&given, &argument) in assembly.operands.iter().zip(&node.args) {
            let ty = if let Given::Output { ty, .. } = given {
                held_as(self.function, ty)
            } else {
                self.type_of(argument)
            };
            let is_wide = ty == Type::I64 && matches!(given, Given::Input | Given::Output { .. });
            let pair = if is_wide && is_named { pairs.next() } else { None };
            operands.push(match (given, self.source(argument, Half::Low)) {
                _ if is_wide && is_named && pair.is_none() => AssemblyOperand::Unfit,
                (Given::Immediate, CopySource::Literal(literal)) => {
                    AssemblyOperand::Immediate(literal)
                }
                (Given::Immediate, _) => AssemblyOperand::Unfit,
                (Given::Input, low) if let Some(pair) = pair => {
                    moves.extend([(pair, self.source(argument, Half::High)), (pair.plus(1), low)]);
                    lower_halves.push(AssemblyOperand::Input(pair.plus(1)));
                    AssemblyOperand::Input(pair)
                }
                (Given::Input, _) => AssemblyOperand::Input(self.register(argument)),
                (Given::Memory, _) => AssemblyOperand::Memory(self.register(argument)),
                (Given::SameAs(index), _) => AssemblyOperand::SameAs(index),
                (Given::Output { read, .. }, _) => {
                    let class = Class::of(ty);
                    let mut registers = Vec::new();
                    for (word, offset) in (0..).zip((0..ty.size()).step_by(class.size().into())) {
                        let own = self.first_output(class, read.then_some((argument, offset)));
                        let register = pair.map_or(own, |pair| pair.plus(word));
                        moves.extend(pair.map(|_| (register, CopySource::Register(own))));
                        outputs.push((register, own, argument, offset));
                        registers.push(AssemblyOperand::Output(register));
                    }
                    lower_halves.extend(&registers[1..]);
                    registers[0]
                }
            });
        }
        let result = node.ty.map(|_| self.first_output(Class::Int, None));
        operands.extend(result.map(AssemblyOperand::Output).into_iter().chain(lower_halves));
        self.push_assembly(&assembly.template, operands, clobbers, moves);
        let in_pairs = outputs.iter().filter(|(register, own, ..)| register != own);
        self.copy_if_any(
            in_pairs.map(|&(register, own, ..)| (own, CopySource::Register(register))).collect(),
        );
        for (_, from, temporary, offset) in outputs {
            let (address, size) =
                (self.address(temporary, offset), self.code.class_of(from).size());
            self.out.push(Kind::Store { from, address, size });
        }
        result.into_iter().for_each(|result| self.take_half(value, Half::Low, result));
    }

    /// A register for an output. If that is also read, it starts as the bytes at an offset from an address.
    fn first_output(&mut self, class: Class, start: Option<(Value, u32)>) -> Reg {
        let Some((address, offset)) = start else {
            let to = self.code.new_register(class);
            self.out.push(Kind::Copy(vec![(to, CopySource::Undefined)]));
            return to;
        };
        let (to, address) = (self.code.new_register(class), self.address(address, offset));
        self.out.push(Kind::Load { to, address, size: class.size(), signed: false });
        to
    }

    fn copy_if_any(&mut self, moves: Vec<(Reg, CopySource)>) {
        if !moves.is_empty() {
            self.out.push(Kind::Copy(moves));
        }
    }

    /// `moves` fill the physical registers among the operands.
    fn push_assembly(
        &mut self,
        template: &str,
        operands: Vec<AssemblyOperand>,
        clobbers: Vec<Reg>,
        moves: Vec<(Reg, CopySource)>,
    ) {
        self.copy_if_any(moves);
        let assembly =
            Assembly { template: template.into(), operands, clobbers, object: Default::default() };
        self.out.push(Kind::Assembly(Box::new(assembly)));
    }

    /// Whether an access of 64 bits must be one instruction, since a device or an interrupt could
    /// see its halves. Neither knows of a local variable.
    pub(super) fn is_indivisible(&self, value: Value, access: Access) -> bool {
        let node = self.function.node(value);
        let data = node.args.get(1).copied().unwrap_or(value);
        self.code.processor.is_embedded
            && access.volatile
            && (access.size, access.align) == (8, 8)
            && self.type_of(data) == Type::I64
            && !matches!(self.function.constant_of(node.args[0]), Some(Constant::Slot(..)))
    }

    /// Selects such a load or store.
    pub(super) fn select_doubleword(&mut self, value: Value) {
        let node = self.function.node(value);
        let address = AssemblyOperand::Memory(self.register(node.args[0]));
        let pair = [PAIRS[0], PAIRS[0].plus(1)];
        if let Op::Store(_) = node.op {
            let moves = pair.into_iter().zip(self.words_of(node.args[1])).collect();
            let operands = [&[address], &pair.map(AssemblyOperand::Input)[..]].concat();
            return self.push_assembly("std %1, %0", operands, Vec::new(), moves);
        }
        let moves = pair.map(|register| (register, CopySource::Undefined)).into();
        let operands = [&[address], &pair.map(AssemblyOperand::Output)[..]].concat();
        self.push_assembly("ldd %0, %1", operands, Vec::new(), moves);
        let words = [self.temporary(), self.temporary()];
        self.copy_if_any(words.into_iter().zip(pair.map(CopySource::Register)).collect());
        self.take_half(value, Half::High, words[0]);
        self.take_half(value, Half::Low, words[1]);
    }
}

/// `None` for `cc`, `memory` and `y`, which are never assumed to last.
fn register_named(name: &str) -> Option<Reg> {
    let float = || doc_sparc::FReg::named(name).map(|register| Reg::F0.plus(register.0));
    doc_sparc::Reg::named(name).map(|register| Reg::ZERO.plus(register.0)).or_else(float)
}
