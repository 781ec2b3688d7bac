//! What is special about firmware: its machine, its traps, and steps that stay in one task.

use doc_emulator::{BoardStop, Device, Fault, Hardware, Platform, TrapType};

use super::lineage::Lineage;
use super::run::StopCause;
use super::{Reason, Session};
use crate::Result;
use crate::error::fail;

/// How many of the faults that the firmware has handled one stop tells of.
const MOST_NOTED_FAULTS: usize = 5;

impl Session {
    /// What the next [`Session::start`] runs the program on.
    pub fn set_hardware(&mut self, hardware: Hardware) {
        self.hardware = hardware;
    }

    pub(crate) fn hardware(&self) -> Hardware {
        self.hardware
    }

    pub(crate) fn platform(&self) -> Platform {
        self.hardware.platform.unwrap_or(self.program.platform())
    }

    /// The board's devices, and the time that has passed on it.
    pub(crate) fn devices(&mut self) -> Result<(Vec<Device>, std::time::Duration)> {
        self.require_firmware("devices")?;
        if !self.has_started {
            self.require_live()?;
        }
        let machine = self.process.recording("looking at devices without disturbing them")?;
        Ok((machine.devices(), machine.board_time().ok_or("this run is not on a board")?))
    }

    pub(super) fn require_firmware(&self, things: &str) -> Result<()> {
        if self.platform() == Platform::Linux {
            fail!("only firmware has {things}, and this is a Linux program");
        }
        Ok(())
    }

    /// Before a run: has the machine stop for the traps that a catchpoint wants.
    pub(super) fn arm_trap_catchpoints(&mut self) -> Result<()> {
        let wanted = self.breakpoints.caught_traps();
        if self.process.is_recorded() || !wanted.is_empty() {
            self.process.recording("`catch trap`")?.catch_traps(wanted);
        }
        Ok(())
    }

    /// Stops at a trap, or else lets the firmware have it. A fault is then told of at the next stop.
    pub(super) fn on_trap(&mut self, fault: Fault, stop: BoardStop) -> Option<StopCause> {
        let hits = self.hit(&self.catchpoints_at(fault));
        let is_final = !matches!(stop, BoardStop::Trap(..));
        if is_final
            || stop.is_serious() && self.handling(fault.signal).stops
            || !hits.numbers.is_empty()
        {
            return Some(StopCause { hits, ..self.signal_reason(fault).into() });
        }
        if matches!(stop, BoardStop::Trap(_, Some(_)))
            && self.handling(fault.signal).prints
            && self.process.notes.len() < MOST_NOTED_FAULTS
        {
            let line = self.frame(0).ok().and_then(|frame| frame.line);
            let place = line
                .map_or(self.place_of(self.process.target.pc()), |it| self.program.show_line(it));
            self.process.notes.push(format!("At {place}, the firmware took {stop}."));
        }
        None
    }

    /// When the processor stops for good inside a handler, says which trap that is for.
    pub(super) fn note_unfinished_trap(&self, cause: &mut StopCause) {
        let is_in_error_mode = matches!(self.process.board_stop(), Some(BoardStop::ErrorMode(..)));
        let has_stopped = match cause.reason {
            Reason::Exit { signal, .. } => signal.is_none(),
            Reason::Signal { .. } => is_in_error_mode,
            _ => false,
        };
        let Some(machine) = self.process.target.recording().filter(|_| has_stopped) else { return };
        // A handler often halts by way of a trap instruction.
        let mut latest = machine.open_traps().iter().rev().take(2);
        let trap = latest.find(|trap| trap.kind.name().is_some() && trap.pc != machine.pc());
        cause.hits.notes.extend(trap.map(|trap| {
            format!(
                "The processor stopped in the handler of {}, which was taken at {}.",
                trap.kind,
                self.place_of(trap.pc)
            )
        }));
    }

    /// Whether the innermost frame is in a handler or a task that is none of the lineage's.
    pub(super) fn is_in_other_context(&mut self, lineage: &Lineage) -> bool {
        if !self.process.is_firmware() {
            return false;
        }
        for level in 0.. {
            let Some(frame) = self.process.frame(level) else { break };
            if lineage.level_of(&mut self.process, level).is_some() {
                return false;
            } else if self.process.activation(frame.activation).is_some_and(|it| it.is_signal()) {
                return true;
            }
        }
        // A step from start-up code without debug information has no frames to go by.
        !lineage.functions().is_empty()
    }

    /// The trap that has just been entered, if a step by instructions must not show it.
    pub(super) fn hidden_trap(&self) -> Option<TrapType> {
        let is_hidden = |kind: &TrapType| kind.is_window_trap() || kind.interrupt_level().is_some();
        self.process
            .entered_trap()
            .filter(|kind| is_hidden(kind) && !self.breakpoints.caught_traps().contains(kind))
    }

    /// The breakpoints at the present instruction. A trap that returns to it does not hit them again.
    pub(super) fn instruction_breakpoints(&self) -> Vec<u32> {
        if self.process.is_firmware() && self.process.has_resumed() {
            return Vec::new();
        }
        self.breakpoints.at_address(self.process.target.pc()).to_vec()
    }

    /// The line that an instruction works for, or else its address.
    fn place_of(&self, address: u32) -> String {
        let placements = self.program.placements(address, None);
        let owner = placements
            .first()
            .filter(|_| placements.len() == 1)
            .and_then(|&it| self.program.owner(it));
        owner.map_or(self.program.show_address(address), |(id, it)| {
            self.program.show_line(self.program.line_of(id, it))
        })
    }
}
