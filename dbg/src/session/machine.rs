//! The machine beneath the source: instructions and registers.

use std::ops::Range;

use doc_rangefmt::{StatementKind, register_name};
use doc_sparc::StateRegister;

use super::{Session, Shown};
use crate::Result;
use crate::c::Bytes;
use crate::error::fail;
use crate::process::Activation;
use crate::program::{Placement, Site, SourceLine};

/// The most instructions that one display shows.
const MAX_DISPLAYED: u32 = 100;

/// One instruction, and its place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InstructionInfo {
    /// Where it is.
    pub address: u32,
    /// In assembly language, with the name of a call's or branch's target.
    pub text: String,
    /// The line that it works for.
    pub line: Option<SourceLine>,
    /// The lines of the statements that begin here, in order, each with whether it was eliminated.
    pub stops: Vec<(SourceLine, bool)>,
    /// Whether it runs while the source program is in another statement than its own.
    pub is_moved: bool,
    /// Whether it follows a jump, and runs before that takes effect.
    pub is_delay_slot: bool,
}

/// Where a frame's code and stack are.
pub(crate) struct FrameLayout {
    /// The instruction that is about to run, or the call that is waited for.
    pub pc: u32,
    pub has_window: bool,
    /// The caller's `%sp`.
    pub base: u32,
    /// In bytes.
    pub size: u32,
    /// The call that it will return from, if that can be told.
    pub call: Option<u32>,
}

impl Session {
    /// The addresses of the function that holds `address`.
    pub fn function_extent(&self, address: u32) -> Result<Range<u32>> {
        let symbol = self.program.symbol_at(address).filter(|symbol| symbol.is_code);
        let symbol = symbol.ok_or_else(|| format!("no function holds the address {address:#x}"))?;
        Ok(symbol.address..symbol.address.saturating_add(symbol.size.max(4)))
    }

    /// The instructions at some addresses, up to the first that cannot be read.
    pub fn disassemble(&self, addresses: Range<u32>) -> Vec<InstructionInfo> {
        (addresses.start & !3..addresses.end)
            .step_by(4)
            .map_while(|it| self.instruction(it))
            .collect()
    }

    /// What `display/i` shows: the instructions at an expression's value. `count` may be empty.
    pub(super) fn show_instructions(&mut self, expression: &str, count: &str) -> Result<Shown> {
        let Ok(count @ 1..=MAX_DISPLAYED) = (if count.is_empty() { Ok(1) } else { count.parse() })
        else {
            fail!("a display shows 1 to {MAX_DISPLAYED} instructions")
        };
        let start = self.address(expression)?;
        let instructions = self.disassemble(start..(start & !3).saturating_add(4 * count));
        if instructions.is_empty() {
            fail!("cannot read the memory at {start:#x}");
        }
        let lines = instructions
            .iter()
            .map(|it| format!("{}:  {}", self.program.show_address(it.address), it.text));
        let value = Some(lines.collect::<Vec<_>>().join("\n   "));
        Ok(Shown { name: crate::printable(expression), value, ..Shown::default() })
    }

    /// The address of the instruction that runs next, if the program is running.
    pub fn program_counter(&self) -> Option<u32> {
        self.is_live().then(|| self.process.target.pc())
    }

    /// The machine's word at an address, whatever the source program has there.
    pub(crate) fn machine_word(&self, address: u32) -> Option<u32> {
        self.process.word(address)
    }

    /// Whether there is memory at an address, or perhaps a device, which is not read to find out.
    pub(crate) fn is_mapped(&self, address: u32) -> bool {
        self.remote().is_some_and(|it| !it.is_ram(address))
            || self.machine_word(address & !3).is_some()
    }

    /// Memory as the source program has it.
    pub(crate) fn read_memory(&mut self, address: u32, size: u32) -> Bytes {
        self.view(0).process.read_memory(address, size)
    }

    /// How the frame at a level lies in the machine.
    pub(crate) fn frame_layout(&mut self, level: usize) -> Result<FrameLayout> {
        let frame = self.frame_at(level)?;
        let Activation { pc, has_window, base, stack_pointer, call, .. } =
            self.process.activation(frame.activation).ok_or("the frame has ended")?;
        Ok(FrameLayout { pc, has_window, base, size: base.saturating_sub(stack_pointer), call })
    }

    /// The integer registers of a frame and its `%pc`, and with `floats` those of the FPU. Those
    /// that a call does not keep have no value in a caller's frame. A board adds the supervisor's.
    pub fn registers(&mut self, level: usize, floats: bool) -> Result<Vec<(String, Option<u32>)>> {
        let frame = self.frame_at(level)?;
        let activation = self.process.activation(frame.activation).ok_or("the frame has ended")?;
        let numbers = 0..if floats { 64 } else { 32 };
        let mut all: Vec<_> = numbers
            .map(|it| (register_name(it), self.process.shown_register(frame.activation, it)))
            .collect();
        let (target, is_innermost) = (&self.process.target, frame.activation == 0);
        all.push(("%pc".into(), Some(if is_innermost { target.pc() } else { activation.pc })));
        all.push(("%npc".into(), is_innermost.then(|| target.next_pc())));
        all.push(("%y".into(), is_innermost.then(|| target.y())));
        for register in
            [StateRegister::Psr, StateRegister::Wim, StateRegister::Tbr, StateRegister::Asr(17)]
        {
            all.extend(
                target
                    .state_register(register)
                    .map(|it| (register.to_string(), is_innermost.then_some(it))),
            );
        }
        Ok(all)
    }

    /// The instruction at an address, with the statements that begin there and the line that it
    /// works for.
    fn instruction(&self, address: u32) -> Option<InstructionInfo> {
        let (program, word) = (&self.program, self.process.word(address)?);
        let instruction = self.process.instruction(address);
        let mut text = doc_sparc::disassemble(word, address).unwrap_or(format!(".word {word:#x}"));
        if let Some(name) = instruction.and_then(|it| program.describe_address(it.target(address)?))
        {
            text += &format!(" <{name}>");
        }
        let before = self.process.instruction(address.wrapping_sub(4));
        let is_delay_slot = before.is_some_and(|it| it.has_delay_slot());
        let mut info = InstructionInfo {
            address,
            text,
            line: None,
            stops: Vec::new(),
            is_moved: false,
            is_delay_slot,
        };
        // Of an abstracted procedure that is running, only the present call is of interest.
        let link = self.is_live().then(|| self.process.target.register(doc_sparc::Reg::O7));
        let placements = Some(program.placements(address, link)).filter(|it| !it.is_empty());
        let mut placements = placements.unwrap_or_else(|| program.all_placements(address));
        placements.sort_unstable_by_key(|it| (it.function, it.offset));
        let is_ordinary = |&site: &Site| program.kind_of(site) == StatementKind::Ordinary;
        for &Placement { function, offset, .. } in placements.iter().filter(|it| it.is_arrival) {
            let stops = program.tables.function(function).stops_at(offset).iter();
            let sites = stops.map(|stop| (function, stop.statement)).filter(is_ordinary);
            info.stops
                .extend(sites.map(|it| (program.line_of(it.0, it.1), program.is_eliminated(it))));
        }
        if let [only] = placements[..] {
            let owner = program.owner(only);
            info.line = owner.map(|(id, it)| program.line_of(id, it));
            info.is_moved =
                owner.filter(is_ordinary).is_some_and(|it| Some(it.1) != program.current(only));
        }
        Some(info)
    }
}
