//! What is known, at one instruction of trap code, of where the interrupted registers have gone.

use std::collections::BTreeMap;

use doc_sparc::{
    AluOp, AnyInstruction, FloatMemoryOp, Instruction, MemoryOp, Operand, Reg, StateRegister,
    SystemInstruction,
};

/// How many registers lie between one window and the next.
pub(crate) const WINDOW_STEP: i32 = 16;
/// The bits of `%psr` that number the current window.
const WINDOW_BITS: u32 = 31;

/// Somewhere that trap code can keep a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Location {
    /// Counted from `%o0` of the trap's window, through its locals and ins.
    Windowed(i32),
    Global(u8),
    Float(u8),
    /// This many bytes from the interrupted `%sp`.
    Stack(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    /// What a global, an out or a floating-point register held, by its number in DWARF.
    Original(u8),
    Pc,
    NextPc,
    /// The interrupted `%sp`, plus this.
    StackPointer(i32),
    Constant(u32),
    /// A `%psr` that names this window.
    Status(i32),
    /// Some number that has none of the [`WINDOW_BITS`].
    Flags,
}

/// Whether `%wim` tells the truth about which windows are in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Windows {
    Settled,
    /// It has been changed, and a window may yet have to be written or read to match.
    Moving,
    /// It has been cleared.
    Unmarked,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct State {
    /// The current window: 0 for the trap's, and -1 after a `save`. `None` if it could be any.
    pub window: Option<i32>,
    pub windows: Windows,
    /// What is not here is not known.
    pub values: BTreeMap<Location, Value>,
}

/// What trap code can read besides its registers and its stack.
pub(super) struct Surroundings<'a> {
    /// The value of `%tbr`, if that is known.
    pub tbr: Option<u32>,
    pub word: &'a dyn Fn(u32) -> Option<u32>,
}

impl State {
    /// As a trap leaves it: the outs have become ins, and `%l1` and `%l2` hold the two addresses.
    pub(super) fn at_entry() -> State {
        let globals = (1..8).map(|number| (Location::Global(number), Value::Original(number)));
        let floats = (0..32).map(|number| (Location::Float(number), Value::Original(32 + number)));
        let values = globals.chain(floats).collect();
        let mut state = State { window: Some(0), windows: Windows::Settled, values };
        (8..16).for_each(|out| state.set(Reg(out + 16), Some(Value::Original(out))));
        state.set(Reg::FP, Some(Value::StackPointer(0)));
        state.set(Reg(17), Some(Value::Pc));
        state.set(Reg(18), Some(Value::NextPc));
        state
    }

    /// Keeps only what also holds in `other`. Tells whether that has changed anything.
    pub(super) fn meet(&mut self, other: &State) -> bool {
        let mut has_changed = other.windows > self.windows;
        self.windows = self.windows.max(other.windows);
        has_changed |= self.window.take_if(|own| other.window != Some(*own)).is_some();
        self.values.retain(|location, own| {
            let theirs = other.values.get(location).copied();
            let is_same = theirs == Some(*own);
            let are_flags = is_flags(Some(*own)) && is_flags(theirs);
            has_changed |= !(is_same || are_flags && *own == Value::Flags);
            if !is_same {
                *own = Value::Flags;
            }
            is_same || are_flags
        });
        has_changed
    }

    /// The effect of an instruction, apart from any jump that it makes.
    pub(super) fn execute(&mut self, instruction: AnyInstruction, around: &Surroundings) {
        match instruction {
            AnyInstruction::User(instruction) => self.execute_user(instruction, around),
            AnyInstruction::System(instruction) => self.execute_system(instruction, around),
        }
    }

    /// What a callee may overwrite. It could not run unless the windows were in order.
    pub(super) fn make_call(&mut self) {
        (1..16).filter(|&number| Reg(number) != Reg::SP).for_each(|it| self.set(Reg(it), None));
        let own_outs = self.window.map_or(i32::MIN, |window| window * WINDOW_STEP);
        self.values.retain(|location, _| match *location {
            Location::Windowed(index) => index >= own_outs,
            other => !matches!(other, Location::Float(_)),
        });
        self.windows = Windows::Settled;
    }

    pub(super) fn sum(&self, base: Reg, operand: Operand) -> Option<Value> {
        calculate(AluOp::Add, self.get(base), self.operand(operand))
    }

    fn execute_user(&mut self, instruction: Instruction, around: &Surroundings) {
        match instruction {
            Instruction::Sethi { rd, upper } => self.set(rd, Some(Value::Constant(upper << 10))),
            Instruction::Alu { op: op @ (AluOp::Save | AluOp::Restore), rd, rs1, operand } => {
                let result = self.sum(rs1, operand);
                self.window = self.window.map(|it| it + if op == AluOp::Save { -1 } else { 1 });
                if self.window == Some(0) && self.windows == Windows::Moving {
                    self.windows = Windows::Settled;
                }
                self.set(rd, result);
            }
            Instruction::Alu { op, rd, rs1, operand } => {
                self.set(rd, calculate(op, self.get(rs1), self.operand(operand)));
            }
            Instruction::Memory { op, rd, rs1, operand } => {
                self.access(op, rd, self.sum(rs1, operand), around);
            }
            Instruction::FloatMemory { op, rd, rs1, operand } => {
                self.access_float(op, rd.0, self.sum(rs1, operand));
            }
            Instruction::Float { op, rd, .. } if !op.is_comparison() => {
                (rd.0..rd.0 + 4).for_each(|number| self.put(Location::Float(number), None));
            }
            // Its handler takes and gives values in the globals.
            Instruction::Trap { .. } => (1..8).for_each(|number| self.set(Reg(number), None)),
            other => {
                let written = (0..32).filter(|number| other.writes() >> number & 1 == 1);
                written.for_each(|number| self.set(Reg(number), None));
            }
        }
    }

    fn execute_system(&mut self, instruction: SystemInstruction, around: &Surroundings) {
        use SystemInstruction::*;
        match instruction {
            Read { register: StateRegister::Psr, rd } => {
                self.set(rd, self.window.map(Value::Status))
            }
            Read { register: StateRegister::Tbr, rd } => {
                self.set(rd, around.tbr.map(Value::Constant))
            }
            Write { register, rs1, operand } => {
                match (register, calculate(AluOp::Xor, self.get(rs1), self.operand(operand))) {
                    (StateRegister::Psr, Some(Value::Status(window))) => self.window = Some(window),
                    (StateRegister::Psr, _) => self.window = None,
                    (StateRegister::Wim, Some(Value::Constant(0))) => {
                        self.windows = Windows::Unmarked
                    }
                    (StateRegister::Wim, _) => self.windows = Windows::Moving,
                    _ => {}
                }
            }
            Alternate { op: MemoryOp::Ldd, rd, .. } => {
                [rd.0, rd.0 | 1].into_iter().for_each(|it| self.set(Reg(it), None))
            }
            Alternate { op, .. } if op.is_store() => {}
            Read { rd, .. }
            | Alternate { rd, .. }
            | CompareAndSwap { rd, .. }
            | MultiplyAccumulate { rd, .. } => self.set(rd, None),
            _ => {}
        }
    }

    /// A store to an address that is not known is taken to spare the saved registers.
    fn access(&mut self, op: MemoryOp, rd: Reg, address: Option<Value>, around: &Surroundings) {
        let count = if matches!(op, MemoryOp::Ldd | MemoryOp::Std) { 2 } else { 1 };
        for index in 0..count {
            let (register, slot) = (Reg(rd.0 | index), stack_slot(address, index));
            let is_whole =
                matches!(op, MemoryOp::Ld | MemoryOp::Ldd | MemoryOp::St | MemoryOp::Std);
            if let Some(slot) =
                slot.filter(|_| op.is_store() || matches!(op, MemoryOp::Swap | MemoryOp::Ldstub))
            {
                self.put(slot, self.get(register).filter(|_| is_whole));
            }
            if !op.is_store() {
                let loaded = match address {
                    Some(Value::Constant(address)) if op == MemoryOp::Ld => {
                        (around.word)(address).map(Value::Constant)
                    }
                    _ => slot.and_then(|slot| self.values.get(&slot).copied()).filter(|_| is_whole),
                };
                self.set(register, loaded);
            }
        }
    }

    fn access_float(&mut self, op: FloatMemoryOp, first: u8, address: Option<Value>) {
        use FloatMemoryOp::*;
        for index in 0..if matches!(op, Lddf | Stdf) { 2 } else { 1 } {
            let (register, slot) = (Location::Float(first | index), stack_slot(address, index));
            match (op, slot) {
                (Ldf | Lddf, _) => {
                    self.put(register, slot.and_then(|it| self.values.get(&it).copied()))
                }
                (Stf | Stdf, Some(slot)) => self.put(slot, self.values.get(&register).copied()),
                (Stfsr, Some(slot)) => self.put(slot, None),
                _ => {}
            }
        }
    }

    fn operand(&self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Reg(register) => self.get(register),
            Operand::Immediate(number) => Some(Value::Constant(number as u32)),
        }
    }

    fn get(&self, register: Reg) -> Option<Value> {
        match register {
            Reg::G0 => Some(Value::Constant(0)),
            _ => self.values.get(&self.location(register)?).copied(),
        }
    }

    /// In a window that is not known, it may be any window's register that is written.
    fn set(&mut self, register: Reg, value: Option<Value>) {
        match self.location(register) {
            Some(Location::Global(0)) => {}
            Some(location) => self.put(location, value),
            None => {
                let written = i32::from(register.0 - 8);
                let may_be_written = |index: i32| (index - written) % WINDOW_STEP == 0;
                self.values.retain(
                    |it, _| !matches!(*it, Location::Windowed(index) if may_be_written(index)),
                );
            }
        }
    }

    fn put(&mut self, location: Location, value: Option<Value>) {
        match value {
            Some(value) => self.values.insert(location, value),
            None => self.values.remove(&location),
        };
    }

    fn location(&self, Reg(number): Reg) -> Option<Location> {
        match number.checked_sub(8) {
            None => Some(Location::Global(number)),
            Some(index) => Some(Location::Windowed(self.window? * WINDOW_STEP + i32::from(index))),
        }
    }
}

/// The word that is `index` words on from `address`, if that is on the interrupted stack.
fn stack_slot(address: Option<Value>, index: u8) -> Option<Location> {
    let Value::StackPointer(offset) = address? else { return None };
    Some(Location::Stack((offset & !3).wrapping_add(4 * i32::from(index))))
}

fn is_flags(value: Option<Value>) -> bool {
    matches!(value, Some(Value::Flags))
        || matches!(value, Some(Value::Constant(it)) if it & WINDOW_BITS == 0)
}

/// The result of an operation, as far as it matters here.
fn calculate(op: AluOp, left: Option<Value>, right: Option<Value>) -> Option<Value> {
    use AluOp::*;
    use Value::*;
    match (op, left, right) {
        (_, Some(Constant(left)), Some(Constant(right))) => fold(op, left, right).map(Constant),
        (Add | Or | Xor, other, Some(Constant(0))) | (Add | Or | Xor, Some(Constant(0)), other) => {
            other
        }
        (Add, Some(StackPointer(offset)), Some(Constant(more)))
        | (Add, Some(Constant(more)), Some(StackPointer(offset))) => {
            Some(StackPointer(offset.wrapping_add(more as i32)))
        }
        (Sub, Some(StackPointer(offset)), Some(Constant(less))) => {
            Some(StackPointer(offset.wrapping_sub(less as i32)))
        }
        (Or | Xor | AndN, Some(Status(_)), _) if is_flags(right) => left,
        (Or | Xor, _, Some(Status(_))) if is_flags(left) => right,
        (And, Some(Status(_)), Some(Constant(mask))) if mask & WINDOW_BITS == WINDOW_BITS => left,
        (And, ..) if is_flags(left) || is_flags(right) => Some(Flags),
        (Or | Xor, ..) if is_flags(left) && is_flags(right) => Some(Flags),
        (Sll, _, Some(Constant(5..32))) => Some(Flags),
        _ => None,
    }
}

fn fold(op: AluOp, left: u32, right: u32) -> Option<u32> {
    Some(match op {
        AluOp::Add => left.wrapping_add(right),
        AluOp::Sub => left.wrapping_sub(right),
        AluOp::And => left & right,
        AluOp::AndN => left & !right,
        AluOp::Or => left | right,
        AluOp::Xor => left ^ right,
        AluOp::Sll => left.wrapping_shl(right),
        AluOp::Srl => left.wrapping_shr(right),
        _ => return None,
    })
}
