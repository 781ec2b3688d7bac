//! Unwinds the stack into activations of machine code, and those into the source's frames.
//!
//! Unwinding is lazy, and ends even on a damaged stack: each frame must lie above the last.

use doc_rangefmt::{Failure, FunctionId, Position, Recipe, ScopeId, StatementId};
use doc_sparc::{AluOp, FReg, Instruction, Operand, Reg};

use super::paths::Seeker;
use super::places::Place;
use super::{Phase, Process};
use crate::program::{Placements, Site};

/// How far into a function without tables its `save` is looked for, in instructions.
const MAX_PROLOGUE: usize = 64;

/// One call of a piece of machine code.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activation {
    /// `None` for code without range tables, and in shared code whose path is not known.
    pub function: Option<FunctionId>,
    /// The instruction that is about to run, or the call that is waited for.
    pub pc: u32,
    /// The position whose ranges hold.
    pub position: Position,
    /// The statement that the source program is in.
    pub statement: Option<StatementId>,
    /// How many register windows lie between it and the current one.
    pub window: usize,
    pub has_window: bool,
    pub stack_pointer: u32,
    /// The frame base: the caller's `%sp`.
    pub base: u32,
    /// The address of the call that it will return from, if that can be told.
    pub call: Option<u32>,
}

impl Activation {
    /// The frame base, unless it lies below the frame and so has been overwritten.
    pub fn sound_base(&self) -> Result<u32, String> {
        if self.base < self.stack_pointer.saturating_add(self.has_window.into()) {
            return Err(format!("the frame pointer {:#x} is below the frame it ends", self.base));
        }
        Ok(self.base)
    }
}

/// One call of a source function, inlined or not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    /// Counted from the innermost.
    pub activation: usize,
    pub function: Option<FunctionId>,
    pub statement: Option<StatementId>,
    /// The outermost scope of the source function.
    pub routine: ScopeId,
}

impl Frame {
    pub fn site(&self) -> Option<Site> {
        self.function.zip(self.statement)
    }

    pub fn is_inlined(&self) -> bool {
        self.routine != ScopeId::OUTERMOST
    }
}

#[derive(Default)]
pub(super) struct Stack {
    activations: Vec<Activation>,
    frames: Vec<Frame>,
    /// The activations whose path is not known, in order, with the places that each could be at.
    candidates: Vec<(usize, Placements)>,
    /// Set once no caller is left; an error if that is because the stack cannot be followed.
    end: Option<Result<(), String>>,
}

impl Stack {
    pub fn clear(&mut self) {
        self.activations.clear();
        self.frames.clear();
        self.candidates.clear();
        self.end = None;
    }
}

impl Process {
    /// The frame with this number, counted from the innermost.
    pub fn frame(&mut self, level: usize) -> Option<Frame> {
        while level >= self.stack.frames.len() && self.unwind() {}
        self.stack.frames.get(level).copied()
    }

    /// Frame 0, if the stack has been looked at.
    pub(super) fn known_innermost(&self) -> Option<Frame> {
        self.stack.frames.first().copied()
    }

    pub fn frames(&mut self) -> &[Frame] {
        while self.unwind() {}
        &self.stack.frames
    }

    pub fn activation(&mut self, index: usize) -> Option<Activation> {
        while index >= self.stack.activations.len() && self.unwind() {}
        self.stack.activations.get(index).copied()
    }

    /// Where an activation could be, if it is in shared code and its path is not known.
    pub fn candidates(&self, activation: usize) -> Placements {
        let all = &self.stack.candidates;
        let found = all.binary_search_by_key(&activation, |it| it.0);
        found.map(|index| all[index].1.clone()).unwrap_or_default()
    }

    /// The symbol of the function that an activation runs.
    pub fn name_of(&self, activation: &Activation) -> Option<&str> {
        let start = activation.function.map_or(activation.pc, |id| self.program.tables.address(id));
        self.program.symbol_at(start).map(|symbol| symbol.name.as_str())
    }

    /// Why the frames end before `main`, if they do.
    pub fn stack_damage(&mut self) -> Option<&str> {
        self.frames();
        self.stack.end.as_ref()?.as_ref().err().map(String::as_str)
    }

    /// A register, numbered as in DWARF. A call keeps only a caller's locals, ins and `%sp`.
    fn register(&self, activation: &Activation, number: u8) -> Option<u32> {
        match number {
            0 => Some(0),
            14 => Some(activation.stack_pointer),
            16..32 => self.machine.window_register(activation.window, Reg(number)),
            _ if activation.position.view == Position::CALLING => None,
            1..16 => Some(self.machine.register(Reg(number))),
            32..64 => Some(self.machine.float_register(FReg(number - 32))),
            _ => None,
        }
    }

    /// As [`Process::register`], but after a call has returned, all are there again.
    pub fn shown_register(&mut self, activation: usize, number: u8) -> Option<u32> {
        let mut found = self.activation(activation)?;
        if activation == 0 {
            found.position.view = Position::RUNNING;
        }
        self.register(&found, number)
    }

    /// Evaluates a recipe of an activation's function.
    pub fn evaluate(&mut self, activation: usize, recipe: Recipe) -> Result<u64, Failure> {
        let activation = self.activation(activation).ok_or(Failure::FrameBase)?;
        let (tables, id) = (&self.program.tables, activation.function.ok_or(Failure::Lost)?);
        tables.function(id).evaluate(tables.unit(id), recipe, &Registers(self, activation))
    }

    /// Adds one activation and its frames, if there is another.
    fn unwind(&mut self) -> bool {
        if self.stack.end.is_some() || self.has_ended {
            return false;
        }
        let next = match self.stack.activations.last().copied() {
            Some(callee) => self.caller_of(&callee),
            None => Ok(Some(self.innermost())),
        };
        let Ok(Some(activation)) = next else {
            self.stack.end = Some(next.map(|_| ()));
            return false;
        };
        let Activation { function, statement, .. } = activation;
        let index = self.stack.activations.len();
        let mut frame =
            Frame { activation: index, function, statement, routine: ScopeId::OUTERMOST };
        self.stack.activations.push(activation);
        loop {
            let routine = frame.site().map(|site| self.program.routine_of(site));
            frame.routine = routine.map_or(ScopeId::OUTERMOST, |(scope, _)| scope);
            self.stack.frames.push(frame);
            frame.statement = routine.and_then(|(_, routine)| routine.call);
            if frame.statement.is_none() {
                return true;
            }
        }
    }

    fn innermost(&mut self) -> Activation {
        let (pc, stack_pointer) = (self.machine.pc(), self.machine.register(Reg::SP));
        let mut activation = match self.phase {
            Phase::Arrived if let Some(call) = self.returned_call() => {
                return self.activation_at(call, Position::CALLING, 0, stack_pointer);
            }
            Phase::At(view) => self.activation_at(pc, view, 0, stack_pointer),
            _ => self.activation_at(pc, Position::RUNNING, 0, stack_pointer),
        };
        if !activation.has_window {
            activation.call = self.leaf_call(pc);
        }
        activation
    }

    /// The call of the innermost activation, which has no window.
    fn leaf_call(&self, pc: u32) -> Option<u32> {
        let (link, previous) = (self.machine.register(Reg::O7), self.machine.previous_pc());
        match self.instruction(pc) {
            // A tail call has overwritten `%o7`, and this delay slot puts it back.
            Some(Instruction::Alu {
                op: AluOp::Or,
                rd: Reg::O7,
                rs1,
                operand: Operand::Reg(rs2),
            }) if link == previous => Some(self.machine.register(rs1) | self.machine.register(rs2)),
            // Of all the ways to an address outside the code, only a call leaves a trace.
            _ if !self.program.is_read_only(pc, 4) => self.entered_call().filter(|&it| it == link),
            _ => Some(link),
        }
    }

    fn caller_of(&mut self, callee: &Activation) -> Result<Option<Activation>, String> {
        let name = self.name_of(callee);
        let has_own_caller = || {
            let mut callers =
                callee.call.into_iter().flat_map(|it| self.program.placements(it, None));
            callers.any(|it| !self.program.index(it.function).is_library)
        };
        if name == Some("_start") {
            return Ok(None);
        }
        if name == Some("main") && !has_own_caller() {
            return callee.sound_base().map(|_| None);
        }
        let call = callee.call.ok_or("the return address is lost")?;
        if !self.is_call(call) {
            return Err(format!("the return address {:#x} follows no call", call.wrapping_add(8)));
        }
        let window = callee.window + usize::from(callee.has_window);
        Ok(Some(self.activation_at(call, Position::CALLING, window, callee.sound_base()?)))
    }

    fn activation_at(
        &mut self,
        pc: u32,
        view: u32,
        window: usize,
        stack_pointer: u32,
    ) -> Activation {
        let is_waiting = view == Position::CALLING;
        let seeker = Seeker { window, stack_pointer, is_arriving: !is_waiting };
        let found = self.place(pc.wrapping_add(if is_waiting { 4 } else { 0 }), seeker);
        let (program, tables) = (&self.program, &self.program.tables);
        let moves_on = is_waiting && program.code.procedure_call(pc).is_some();
        let (found, span) = match found {
            Ok(place) => {
                let place =
                    if moves_on { Place::new(tables, program.waiting(place.at)) } else { place };
                (Some(place.clone()), place.span)
            }
            Err(mut candidates) => {
                candidates
                    .iter_mut()
                    .filter(|_| moves_on)
                    .for_each(|it| *it = program.waiting(*it));
                let span = candidates.first().and_then(|&it| Place::new(tables, it).span);
                self.stack
                    .candidates
                    .extend(span.map(|_| (self.stack.activations.len(), candidates)));
                (None, span)
            }
        };
        let found = found.as_ref();
        let stop = found.and_then(|place| place.stops(tables).get(view as usize));
        let flat_size = match span.map(|span| span.frame) {
            Some(doc_rangefmt::Frame::Window) => None,
            Some(doc_rangefmt::Frame::Flat { size }) => Some(size),
            None => (!self.has_saved(pc)).then_some(0),
        };
        let saved = |register| self.machine.window_register(window, register);
        Activation {
            function: found.map(|place| place.at.function),
            pc,
            position: Position { offset: found.map_or(0, |place| place.at.offset), view },
            statement: stop.map(|stop| stop.statement).or_else(|| found?.span?.current),
            window,
            has_window: flat_size.is_none(),
            stack_pointer,
            base: flat_size
                .map(|it| stack_pointer.wrapping_add(it))
                .or_else(|| saved(Reg::FP))
                .unwrap_or(0),
            call: saved(Reg::I7).filter(|_| flat_size.is_none()),
        }
    }

    /// For code without tables: whether a `save` lies between its function's start and `pc`.
    fn has_saved(&self, pc: u32) -> bool {
        let start = self.program.symbol_at(pc).map_or(pc, |symbol| symbol.address);
        let mut prologue = (start..pc).step_by(4).take(MAX_PROLOGUE).map(|it| self.instruction(it));
        prologue.any(|it| matches!(it, Some(Instruction::Alu { op: AluOp::Save, .. })))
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
        load(&self.0.machine, address, size)
    }
}

/// The number in `size` bytes of the machine's memory.
pub(super) fn load(machine: &doc_emulator::Machine, address: u32, size: u8) -> Option<u64> {
    let mut bytes = [0; 8];
    let low = bytes.get_mut(8usize.checked_sub(size.into())?..)?;
    machine.read_memory(address, low).ok().map(|()| u64::from_be_bytes(bytes))
}
