//! Reads the registers of an activation, and evaluates its recipes on them.

use doc_rangefmt::{Failure, Position, Recipe, Rounding};
use doc_sparc::{FReg, Reg};

use super::stack::Kind;
use super::{Activation, Process};
use crate::program::Program;
use crate::target::Target;

/// How far above its frame base an activation's arguments on the stack can lie.
const ARGUMENT_BYTES: u32 = 1024;

impl Process {
    /// A register, numbered as in DWARF. A call keeps only a caller's locals, ins and `%sp`.
    pub(super) fn register(&self, activation: &Activation, number: u8) -> Option<u32> {
        let index = usize::from(number);
        match (number, activation.kind) {
            (0, _) => Some(0),
            (14, _) => Some(activation.stack_pointer),
            (16..32, _) => self.target.window_register(activation.window, Reg(number)),
            (1..64, Kind::Trapped(it)) => self.stack.trapped[it].registers[index],
            (1..16, Kind::Interrupted(it)) => Some(self.stack.saved[it].registers[index]),
            (32..64, Kind::Interrupted(it)) => {
                Some(self.stack.saved[it].float_registers[index - 32])
            }
            _ if activation.position.view == Position::CALLING => None,
            (1..16, _) => Some(self.target.register(Reg(number))),
            (32..64, _) => self.target.float_register(FReg(number - 32)),
            _ => None,
        }
    }

    /// As [`Process::register`], but after a call has returned, all are there again.
    pub(crate) fn shown_register(&mut self, activation: usize, number: u8) -> Option<u32> {
        if let Some((source, index)) = self.at_crash(activation) {
            return source.shown_register(index, number);
        }
        let mut found = self.activation(activation)?;
        if activation == 0 {
            found.position.view = Position::RUNNING;
        }
        self.register(&found, number)
    }

    /// Evaluates a recipe of an activation's function.
    pub(crate) fn evaluate(&mut self, activation: usize, recipe: Recipe) -> Result<u64, Failure> {
        if let Some((source, index)) = self.at_crash(activation) {
            return source.evaluate(index, recipe);
        }
        let activation = self.activation(activation).ok_or(Failure::FrameBase)?;
        let (tables, id) = (&self.program.tables, activation.function.ok_or(Failure::Lost)?);
        tables.function(id).evaluate(tables.unit(id), recipe, &Registers(self, activation))
    }

    /// The process that answers for an activation, and its index there, if that is not this one.
    pub(super) fn at_crash(&mut self, activation: usize) -> Option<(&mut Process, usize)> {
        let Kind::AtCrash { clock, index, .. } = self.activation(activation)?.kind else {
            return None;
        };
        Some((self.source_of_crash(clock)?, index))
    }
}

struct Registers<'a>(&'a Process, Activation);

impl doc_rangefmt::Machine for Registers<'_> {
    fn register(&self, number: u8) -> Option<u32> {
        self.0.register(&self.1, number)
    }

    fn frame_base(&self) -> Option<u32> {
        self.1.sound_base().ok()
    }

    fn load(&self, address: u32, size: u8) -> Option<u64> {
        let Registers(Process { program, target, .. }, activation) = self;
        let own_frame = activation.stack_pointer..activation.base.saturating_add(ARGUMENT_BYTES);
        // The compiler took the memory to be unchanged, and knew nothing of a handler.
        let is_safe = activation.under_signal.is_none()
            || own_frame.contains(&address)
            || program.is_read_only(address, size.into());
        load(program, &**target, address, size).filter(|_| is_safe)
    }

    fn rounding(&self) -> Option<Rounding> {
        // The present direction need not be that of the statement which the recipe stands for.
        let is_nearest = rounding(&*self.0.target) == Rounding::Nearest;
        (is_nearest && !self.0.program.sets_rounding).then_some(Rounding::Nearest)
    }
}

/// The direction in which the machine rounds now.
pub(super) fn rounding(target: &dyn Target) -> Rounding {
    use Rounding::{Downward, Nearest, TowardZero, Upward};
    [Nearest, TowardZero, Upward, Downward][target.float_state() as usize >> 30]
}

/// Fills `bytes` from the machine's memory, or from a variable that the linker left out of it.
pub(super) fn read(program: &Program, target: &dyn Target, address: u32, bytes: &mut [u8]) -> bool {
    let unused = program.unused_bytes(address, bytes.len() as u32);
    target.read_memory(address, bytes).is_ok()
        || unused.map(|unused| bytes.copy_from_slice(unused)).is_some()
}

/// The number in `size` such bytes.
pub(super) fn load(program: &Program, target: &dyn Target, address: u32, size: u8) -> Option<u64> {
    let mut bytes = [0; 8];
    let low = bytes.get_mut(8usize.checked_sub(size.into())?..)?;
    read(program, target, address, low).then(|| u64::from_be_bytes(bytes))
}
