//! The registers in which a procedure takes its arguments, works, and leaves its results.

use super::sequence::{INTEGERS, Item, operand_of};
use crate::machine::*;

const FLOATS: [Reg; 3] = Reg::all([40, 42, 44]);

pub(crate) struct Convention {
    pub length: usize,
    /// For each value, in the order of their first uses, and last for the constant.
    registers: Vec<Reg>,
    /// The index of an instruction with the constant that is an argument.
    constant: Option<usize>,
    /// The arguments and results of all the copies together.
    pub copies: usize,
}

/// A virtual register, as one sequence uses it.
struct Value {
    register: Reg,
    is_float: bool,
    is_argument: bool,
    is_result: bool,
    /// Each instruction reads at twice its index, and writes just after.
    life: (usize, usize),
}

fn values(items: &[Item]) -> Vec<Value> {
    let mut values: Vec<(Value, u32)> = Vec::new();
    for (index, item) in items.iter().enumerate() {
        for used in &item.registers {
            let (moment, is_argument) = (2 * index + used.role as usize, used.role == Role::Read);
            let known = values.iter().position(|(value, _)| value.register == used.register);
            let known = known.unwrap_or_else(|| {
                let life = (if is_argument { 0 } else { moment }, moment);
                let (register, is_float) = (used.register, used.is_float);
                let value = Value { register, is_float, is_argument, is_result: false, life };
                values.push((value, used.count));
                values.len() - 1
            });
            let (value, elsewhere) = &mut values[known];
            value.is_result |= used.role == Role::Write;
            (value.life.1, *elsewhere) = (moment, *elsewhere - 1);
        }
    }
    let finished = values.into_iter().map(|(value, elsewhere)| Value {
        is_result: value.is_result && (elsewhere > 0 || value.is_argument),
        ..value
    });
    finished.collect()
}

impl Convention {
    /// `None` if the registers do not suffice.
    pub(crate) fn choose(sequences: &[&[Item]], constant: Option<usize>) -> Option<Self> {
        let mut all = sequences.iter().map(|items| values(items));
        let cost = |values: &[Value]| -> usize {
            let copies =
                values.iter().map(|it| usize::from(it.is_argument) + usize::from(it.is_result));
            copies.sum::<usize>() + usize::from(constant.is_some())
        };
        let mut model = all.next()?;
        let mut copies = cost(&model);
        for other in all {
            copies += cost(&other);
            model.iter_mut().zip(other).for_each(|(own, other)| own.is_result |= other.is_result);
        }
        if model.iter().any(|it| it.is_float && (it.is_argument || it.is_result)) {
            return None;
        }
        let life = |it: &Value| {
            (it.life.0, if it.is_result { usize::MAX } else { it.life.1 }, it.is_float)
        };
        let lives: Vec<_> =
            model.iter().map(life).chain(constant.map(|_| (0, usize::MAX, false))).collect();
        let mut order: Vec<usize> = (0..lives.len()).collect();
        order.sort_by_key(|&index| lives[index].0);
        let (mut registers, mut busy_until) = (vec![Reg::ZERO; lives.len()], [None; Reg::PHYSICAL]);
        for index in order {
            let (start, end, is_float) = lives[index];
            let mut pool = if is_float { FLOATS.iter() } else { INTEGERS.iter() };
            registers[index] = *pool.find(|it| busy_until[it.index()] < Some(start))?;
            busy_until[registers[index].index()] = Some(end);
        }
        Some(Convention { length: sequences[0].len(), registers, constant, copies })
    }

    /// Rewrites the sequence that starts with these items, at this index of its block.
    pub(crate) fn impose(&self, items: &[Item], block: &mut Block, index: usize) {
        let (values, end) = (values(&items[..self.length]), index + self.length);
        let pairs = || values.iter().zip(self.registers.iter().copied());
        let constant =
            self.constant.and_then(|it| items[it].constant).zip(self.registers.last().copied());
        for Instruction { kind, .. } in &mut block.instructions[index..end] {
            kind.visit(&mut |register, _| {
                *register =
                    pairs().find(|(it, _)| it.register == *register).map_or(*register, |it| it.1)
            });
            if let (Some(operand), Some((number, register))) = (operand_of(kind), constant)
                && *operand == Operand::Immediate(number)
            {
                *operand = Operand::Reg(register);
            }
        }
        let results = pairs().filter(|(it, _)| it.is_result);
        let results = results.map(|(it, from)| (it.register, CopySource::Register(from)));
        let origin = block.instructions[end - 1].origin;
        block.instructions.insert(end, Instruction::new(Kind::Copy(results.collect()), origin));

        let arguments = pairs().filter(|(it, _)| it.is_argument);
        let arguments = arguments.map(|(it, to)| (to, CopySource::Register(it.register)));
        let constant = constant.map(|(number, to)| (to, CopySource::Literal(Literal::Int(number))));
        let first = &block.instructions[index];
        let copy = Instruction::new(Kind::Copy(arguments.chain(constant).collect()), first.origin);
        block.insert_after_marks(index, copy);
    }
}
