//! Unwinds the stack into activations of machine code, and those into the source's frames.
//!
//! Unwinding is lazy, and ends even on a damaged stack: each frame must lie above the last.

use doc_emulator::SignalFrame;
use doc_rangefmt::{FunctionId, Position, ScopeId, StatementId};
use doc_sparc::{AluOp, Instruction, Operand, Reg};

use super::code_points::CodePoint;
use super::firmware::{MOVING_WINDOWS, Trapped};
use super::paths::ActivationRef;
use super::signals::Delivery;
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
    /// Whether a trap has led to its code, and no call.
    pub is_trap_code: bool,
    pub(super) kind: Kind,
    /// The innermost signal that has come since it last ran, and whose handler has not returned.
    pub(super) under_signal: Option<Option<Delivery>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// It is the innermost, or waits for a call.
    Ordinary,
    /// No function, but the place that a handler returns to. Its base is the interrupted `%sp`.
    Signal(Option<Delivery>),
    /// A signal came before its instruction. Its registers are in this entry of [`Stack::saved`].
    Interrupted(usize),
    /// No function, but a board's trap, which is this entry of [`Stack::trapped`]. Its base is the
    /// interrupted `%sp`.
    Trap(usize),
    /// That trap came before its instruction.
    Trapped(usize),
    /// A caller of the handler of a crash that is shown where the source has it. It has this index
    /// in the process that stands there.
    AtCrash { clock: u64, index: usize, is_signal: bool },
}

impl Activation {
    /// Whether it stands for a signal or a trap, between the handler and what that interrupted.
    pub(crate) fn is_signal(&self) -> bool {
        matches!(self.kind, Kind::Signal(_) | Kind::Trap(_) | Kind::AtCrash { is_signal: true, .. })
    }

    /// The frame base, unless it lies below the frame and so has been overwritten.
    pub(crate) fn sound_base(&self) -> Result<u32, String> {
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
    pub(crate) fn site(&self) -> Option<Site> {
        self.function.zip(self.statement)
    }

    pub(crate) fn is_inlined(&self) -> bool {
        self.routine != ScopeId::OUTERMOST
    }
}

#[derive(Default)]
pub(super) struct Stack {
    activations: Vec<Activation>,
    frames: Vec<Frame>,
    /// The activations whose path is not known, in order, with the places that each could be at.
    candidates: Vec<(usize, Placements)>,
    /// The registers that each signal has saved, the innermost first.
    pub saved: Vec<SignalFrame>,
    /// The same for traps.
    pub trapped: Vec<Trapped>,
    /// Whether the trap table has been looked at in this moment.
    pub has_read_trap_table: bool,
    /// The outermost window that can be trusted, if some cannot.
    pub last_window: Option<usize>,
    /// Those of the signals whose coming was seen.
    pub deliveries: Vec<Delivery>,
    /// Set once no caller is left; an error if that is because the stack cannot be followed.
    end: Option<Result<(), String>>,
}

impl Stack {
    pub(crate) fn clear(&mut self) {
        self.activations.clear();
        self.frames.clear();
        self.candidates.clear();
        self.saved.clear();
        self.trapped.clear();
        (self.has_read_trap_table, self.last_window) = (false, None);
        self.deliveries.clear();
        self.end = None;
    }
}

impl Process {
    /// The frame with this number, counted from the innermost. A program that has ended has none.
    pub(crate) fn frame(&mut self, level: usize) -> Option<Frame> {
        while level >= self.stack.frames.len() && self.unwind() {}
        self.stack.frames.get(level).copied().filter(|_| !self.has_ended)
    }

    /// Frame 0, if the stack has been looked at.
    pub(super) fn known_innermost(&self) -> Option<Frame> {
        self.stack.frames.first().copied()
    }

    pub(crate) fn frames(&mut self) -> &[Frame] {
        while self.unwind() {}
        if self.has_ended { &[] } else { &self.stack.frames }
    }

    pub(crate) fn activation(&mut self, index: usize) -> Option<Activation> {
        while index >= self.stack.activations.len() && self.unwind() {}
        self.stack.activations.get(index).copied()
    }

    /// Where an activation could be, if it is in shared code and its path is not known.
    pub(crate) fn candidates(&self, activation: usize) -> Placements {
        let all = &self.stack.candidates;
        let found = all.binary_search_by_key(&activation, |it| it.0);
        found.map(|index| all[index].1.clone()).unwrap_or_default()
    }

    /// The symbol of the function that an activation runs.
    pub(crate) fn name_of(&self, activation: &Activation) -> Option<&str> {
        let start = activation.function.map_or(activation.pc, |id| self.program.tables.address(id));
        self.program.symbol_at(start).map(|symbol| symbol.name.as_str())
    }

    /// Tells the stacks of `makecontext`, or of a board's tasks, apart by their outermost frames.
    /// `None` is the program's own.
    pub(crate) fn coroutine(&mut self) -> Option<u32> {
        if self.is_firmware() {
            self.frames();
            return self.stack.activations.last().map(|outermost| outermost.base);
        } else if !self.program.has_coroutines {
            return None;
        }
        self.frames();
        let outermost = self.stack.activations.last()?;
        (self.name_of(outermost) == Some("__start_context")).then_some(outermost.stack_pointer)
    }

    /// Why the frames end before `main`, if they do.
    pub(crate) fn stack_damage(&mut self) -> Option<&str> {
        self.frames();
        self.stack.end.as_ref()?.as_ref().err().map(String::as_str)
    }

    /// Whether an activation's return address is none, so that its window has been overwritten.
    pub(super) fn is_smashed(&self, activation: &Activation) -> bool {
        let Some(call) = activation.call.filter(|_| activation.has_window) else { return false };
        // What a handler or a coroutine returns to is code, though no call comes before it.
        !self.program.is_read_only(call.wrapping_add(8), 4)
            && !self.is_outermost_of_firmware(activation)
    }

    /// Adds one activation and its frames, if there is another.
    fn unwind(&mut self) -> bool {
        if self.stack.end.is_some() || self.has_exited {
            return false;
        }
        let next = match self.stack.activations.last().copied() {
            Some(callee) => self.caller_of(&callee).map(|caller| {
                let signal = self.delivery_of(&callee);
                caller.map(|it| Activation { under_signal: signal.or(callee.under_signal), ..it })
            }),
            None => Ok(Some(self.innermost())),
        };
        let Ok(Some(activation)) = next else {
            self.stack.end = Some(next.map(|_| ()));
            return false;
        };
        if self.stack.last_window.is_some_and(|last| activation.window > last) {
            self.stack.end = Some(Err(MOVING_WINDOWS.into()));
            return false;
        }
        let activation = self.mark_trap_code(activation);
        let Activation { function, statement, .. } = activation;
        let index = self.stack.activations.len();
        let mut frame =
            Frame { activation: index, function, statement, routine: ScopeId::OUTERMOST };
        self.stack.activations.push(activation);
        self.stack.deliveries.extend(self.delivery_of(&activation).flatten());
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

    /// For an activation that stands for a signal or a trap: its delivery, if that was seen.
    fn delivery_of(&self, activation: &Activation) -> Option<Option<Delivery>> {
        match activation.kind {
            Kind::Signal(delivery) => Some(delivery),
            _ => self.trap_of(activation).map(|trap| trap.delivery),
        }
    }

    fn innermost(&mut self) -> Activation {
        let (pc, subject) = (self.target.pc(), self.arriving());
        let mut activation = match self.phase {
            Phase::Arrived if let Some(call) = self.returned_call() => {
                return self.activation_at(call, Position::CALLING, subject);
            }
            Phase::At(view) => self.activation_at(pc, view, subject),
            _ => self.activation_at(pc, Position::RUNNING, subject),
        };
        if !activation.has_window {
            activation.call = self.leaf_call(pc);
        }
        self.as_signal(activation).unwrap_or(activation)
    }

    /// The signal that an activation stands for, if its code is what a handler returns to.
    fn as_signal(&mut self, activation: Activation) -> Option<Activation> {
        let Activation { function: None, pc, stack_pointer, .. } = activation else { return None };
        let saved = self.target.signal_frame(pc, stack_pointer)?;
        let base = saved.registers[usize::from(Reg::SP.0)];
        let kind = Kind::Signal(self.delivery(saved.pc, base));
        self.stack.saved.push(saved);
        Some(Activation { kind, base, has_window: false, call: None, ..activation })
    }

    /// The activation that the latest signal or trap to be unwound has interrupted.
    fn interrupted_by(
        &mut self,
        signal: &Activation,
        delivery: Option<Delivery>,
    ) -> Result<Activation, String> {
        if let Some(found) = delivery.and_then(|it| self.activation_at_crash(it.clock, 0)) {
            return Ok(found);
        }
        let link_index = usize::from(Reg::O7.0);
        let (kind, pc, link) = match signal.kind {
            Kind::Trap(index) => {
                let Trapped { pc, registers, .. } = self.stack.trapped[index];
                (Kind::Trapped(index), pc, registers[link_index])
            }
            // A forged frame could otherwise lead back to itself.
            _ if signal.base <= signal.stack_pointer && delivery.is_none() => {
                return Err("the signal's frame is damaged".into());
            }
            _ => {
                let index = self.stack.saved.len() - 1;
                let SignalFrame { pc, registers, .. } = self.stack.saved[index];
                (Kind::Interrupted(index), pc, Some(registers[link_index]))
            }
        };
        let subject = ActivationRef {
            window: signal.window,
            stack_pointer: signal.base,
            link,
            is_arriving: true,
        };
        let view = delivery.and_then(|it| self.signalled_view(it)).unwrap_or(Position::RUNNING);
        let mut found = self.activation_at(pc, view, subject);
        found.kind = kind;
        if !found.has_window {
            found.call =
                link.filter(|&call| self.program.is_read_only(pc, 4) || self.is_call(call));
        }
        Ok(self.as_signal(found).unwrap_or(found))
    }

    /// An activation of the source's crash, for the machine's fault at this clock.
    fn activation_at_crash(&mut self, clock: u64, index: usize) -> Option<Activation> {
        let source = self.source_of_crash(clock)?;
        let (found, candidates) = (source.activation(index)?, source.candidates(index));
        let own_index = self.stack.activations.len();
        self.stack.candidates.extend((!candidates.is_empty()).then_some((own_index, candidates)));
        Some(Activation {
            kind: Kind::AtCrash { clock, index, is_signal: found.is_signal() },
            ..found
        })
    }

    /// The call of the innermost activation, which has no window.
    fn leaf_call(&self, pc: u32) -> Option<u32> {
        let link = self.target.register(Reg::O7);
        // In a delay slot, the previous instruction is the one before it.
        let is_slot = self.target.next_pc() != pc.wrapping_add(4);
        let previous = self.target.previous_pc().or(is_slot.then(|| pc.wrapping_sub(4)));
        match self.instruction(pc) {
            // A tail call has overwritten `%o7`, and this delay slot puts it back.
            Some(Instruction::Alu {
                op: AluOp::Or,
                rd: Reg::O7,
                rs1,
                operand: Operand::Reg(rs2),
            }) if Some(link) == previous => {
                Some(self.target.register(rs1) | self.target.register(rs2))
            }
            // Of all the ways to an address outside the code, only a call leaves a trace.
            _ if !self.program.is_read_only(pc, 4) => (self.entered_call() == Some(link)
                || self.calls_through_register(link, pc))
            .then_some(link),
            _ => Some(link),
        }
    }

    /// Whether, in firmware, the call at `call` goes through a register that still holds `target`. A
    /// trap handler may have run since, and hidden how the program got there.
    fn calls_through_register(&self, call: u32, target: u32) -> bool {
        let Some(Instruction::Jmpl { rd: Reg::O7, rs1, operand }) = self.instruction(call) else {
            return false;
        };
        let offset = match operand {
            Operand::Reg(register) => self.target.register(register),
            Operand::Immediate(offset) => offset as u32,
        };
        self.is_firmware() && self.target.register(rs1).wrapping_add(offset) == target
    }

    /// The next activation outwards. `Ok(None)` is the stack's proper end, and an error says why it
    /// cannot be followed.
    fn caller_of(&mut self, callee: &Activation) -> Result<Option<Activation>, String> {
        if let Some(delivery) = self.delivery_of(callee) {
            return self.interrupted_by(callee, delivery).map(Some);
        }
        match callee.kind {
            Kind::AtCrash { clock, index, .. } => {
                let caller = self.activation_at_crash(clock, index + 1);
                let source = self.source_of_crash(clock).filter(|_| caller.is_none());
                return source
                    .and_then(|it| it.stack_damage())
                    .map_or(Ok(caller), |it| Err(it.into()));
            }
            _ if callee.is_trap_code => return self.trap_beneath(callee).map(Some),
            _ if self.is_outermost_of_firmware(callee) => return Ok(None),
            _ => {}
        }
        let name = self.name_of(callee);
        let has_own_caller = || {
            let mut callers =
                callee.call.into_iter().flat_map(|it| self.program.placements(it, None));
            callers.any(|it| !self.program.index(it.function).is_library)
        };
        // A coroutine's stack ends in the second of these.
        if matches!(name, Some("_start" | "__start_context")) {
            return Ok(None);
        }
        if name == Some("main") && !has_own_caller() {
            return callee.sound_base().map(|_| None);
        }
        let call = callee.call.ok_or("the return address is lost")?;
        let window = callee.window + usize::from(callee.has_window);
        if !self.is_call(call) {
            let (pc, stack_pointer) = (call.wrapping_add(8), callee.base);
            let position = Position { offset: 0, view: Position::CALLING };
            let stub = Activation {
                function: None,
                statement: None,
                pc,
                position,
                window,
                stack_pointer,
                ..*callee
            };
            let signal = self.as_signal(stub).filter(|_| callee.sound_base().is_ok());
            return signal
                .map(Some)
                .ok_or_else(|| format!("the return address {pc:#x} follows no call"));
        }
        let link = (!callee.has_window).then_some(call);
        let subject =
            ActivationRef { window, stack_pointer: callee.sound_base()?, link, is_arriving: false };
        Ok(Some(self.activation_at(call, Position::CALLING, subject)))
    }

    /// The activation that is at `pc` in this view. One that waits for a call has that call as its
    /// `pc`.
    fn activation_at(&mut self, pc: u32, view: u32, subject: ActivationRef) -> Activation {
        let (is_waiting, ActivationRef { window, stack_pointer, .. }) =
            (view == Position::CALLING, subject);
        let subject = ActivationRef { is_arriving: !is_waiting, ..subject };
        let found = self.code_point(pc.wrapping_add(if is_waiting { 4 } else { 0 }), subject);
        let (program, tables) = (&self.program, &self.program.tables);
        let moves_on = is_waiting && program.code.procedure_call(pc).is_some();
        let (found, span) = match found {
            Ok(point) => {
                let point = if moves_on {
                    CodePoint::new(tables, program.waiting(point.at))
                } else {
                    point
                };
                (Some(point.clone()), point.span)
            }
            Err(mut candidates) => {
                candidates
                    .iter_mut()
                    .filter(|_| moves_on)
                    .for_each(|it| *it = program.waiting(*it));
                let span = candidates.first().and_then(|&it| CodePoint::new(tables, it).span);
                self.stack
                    .candidates
                    .extend(span.map(|_| (self.stack.activations.len(), candidates)));
                (None, span)
            }
        };
        let found = found.as_ref();
        let statement = found.and_then(|point| {
            let stop = point.first_stop_from(tables, view).filter(|it| it.position.view == view);
            let sentinel = || {
                let faults =
                    program.faults(point.at.function).filter(|_| view < Position::RUNNING)?;
                faults.sentinels_at(point.at.offset).iter().find(|it| it.position.view == view)
            };
            stop.map(|it| it.statement)
                .or_else(|| Some(sentinel()?.statement))
                .or_else(|| point.span?.current)
        });
        let flat_size = match span.map(|span| span.frame) {
            Some(doc_rangefmt::Frame::Window) => None,
            Some(doc_rangefmt::Frame::Flat { size }) => Some(size),
            None => (!self.has_saved(pc)).then_some(0),
        };
        let saved = |register| self.target.window_register(window, register);
        Activation {
            function: found.map(|point| point.at.function),
            pc,
            position: Position { offset: found.map_or(0, |point| point.at.offset), view },
            statement,
            window,
            has_window: flat_size.is_none(),
            stack_pointer,
            base: flat_size
                .map(|it| stack_pointer.wrapping_add(it))
                .or_else(|| saved(Reg::FP))
                .unwrap_or(0),
            call: saved(Reg::I7).filter(|_| flat_size.is_none()),
            is_trap_code: false,
            kind: Kind::Ordinary,
            under_signal: None,
        }
    }

    /// For code without tables: whether a `save` lies between its function's start and `pc`.
    fn has_saved(&self, pc: u32) -> bool {
        let start = self.program.symbol_at(pc).map_or(pc, |symbol| symbol.address);
        let mut prologue = (start..pc).step_by(4).take(MAX_PROLOGUE).map(|it| self.instruction(it));
        prologue.any(|it| matches!(it, Some(Instruction::Alu { op: AluOp::Save, .. })))
    }
}
