//! Unwinds through a board's traps, and tells which trap the program is at.
//!
//! ```text
//! on_tick             the handler in C
//! trap_to_c           trap code, in the window that the trap opened
//! <trap 0x16>         the trap
//! work                what it interrupted, in the window above
//! ```
//!
//! Where the interrupted registers are now comes from reading the trap code. The simulator also
//! remembers each trap's type and clock, and the registers that the trap code does not save.

use doc_emulator::{BoardStop, TrapFrame, TrapType};
use doc_rangefmt::Position;
use doc_sparc::{FReg, Reg, StateRegister};

use super::signals::Delivery;
use super::stack::Kind;
use super::trap_code::{Location, State, TABLE_SIZE, TrapCode, Value, WINDOW_STEP, Windows};
use super::{Activation, Moment, Process};

const TRAPS_ENABLED: u32 = 1 << 5;
/// In `%asr17`.
const SINGLE_VECTOR: u32 = 1 << 13;
/// No real stack has more traps on it, but a damaged one could lead round in a circle.
const MOST_NESTED_TRAPS: usize = 64;
/// The windows that the processor has besides the current one.
const OTHER_WINDOWS: usize = 7;
pub(super) const MOVING_WINDOWS: &str = "the trap code is moving register windows here";

#[derive(Default)]
pub(super) struct Firmware {
    /// The table that `code` was found from.
    table: Option<TrapTable>,
    code: TrapCode,
    /// What the last signal that the machine reported stands for.
    pub stop: Option<BoardStop>,
}

#[derive(PartialEq)]
struct TrapTable {
    base: u32,
    is_single_vector: bool,
    /// Some firmware installs a handler by rewriting its entry.
    bytes: Vec<u8>,
}

/// What a trap has interrupted.
#[derive(Clone, Copy)]
pub(crate) struct Trapped {
    pub kind: Option<TrapType>,
    pub pc: u32,
    pub next_pc: Option<u32>,
    /// The globals, the outs and the floating-point registers, by their numbers in DWARF.
    pub(super) registers: [Option<u32>; 64],
    pub(super) delivery: Option<Delivery>,
}

impl Process {
    /// Whether the program runs on a board, and not under Linux.
    pub(crate) fn is_firmware(&self) -> bool {
        self.target.state_register(StateRegister::Psr).is_some()
    }

    /// What the latest signal stood for, on the simulator's board.
    pub(crate) fn board_stop(&self) -> Option<BoardStop> {
        self.firmware.stop
    }

    /// The trap whose handler is about to run its first instruction.
    pub(crate) fn entered_trap(&self) -> Option<TrapType> {
        let tbr = self.target.state_register(StateRegister::Tbr)?;
        let is_at_entry = self.target.pc() == tbr && self.has_traps_off();
        (is_at_entry || self.has_entered_handler()).then(|| type_in(tbr))
    }

    /// Whether the innermost activation is trap code, where the windows may be out of place.
    pub(crate) fn is_in_trap_code(&mut self) -> bool {
        self.is_firmware() && self.activation(0).is_some_and(|it| it.is_trap_code)
    }

    /// The trap that an activation stands for.
    pub(crate) fn trap_of(&self, activation: &Activation) -> Option<Trapped> {
        let Kind::Trap(index) = activation.kind else { return None };
        Some(self.stack.trapped[index])
    }

    /// Goes to a moment, or to before the traps that have returned to its instruction.
    pub(crate) fn seek_before_traps(&mut self, moment: Moment) -> crate::Result<()> {
        self.seek(moment)?;
        let arrival = self.target.recording().map_or(moment.clock, |it| it.arrival_clock());
        self.seek(Moment { clock: arrival.max(*self.history().start()), ..moment })
    }

    /// Marks an activation that runs trap code. No compiler of ours makes that.
    pub(super) fn mark_trap_code(&mut self, activation: Activation) -> Activation {
        let is_foreign =
            activation.function.is_none_or(|id| self.program.names[id.unit].is_foreign);
        if !is_foreign || activation.is_signal() || self.trap_state(&activation).is_none() {
            return activation;
        }
        let base = self.target.window_register(activation.window, Reg::FP).unwrap_or(0);
        Activation { is_trap_code: true, has_window: true, base, call: None, ..activation }
    }

    /// The trap that some trap code runs for. Its base and its window are the interrupted code's.
    pub(super) fn trap_beneath(&mut self, code: &Activation) -> Result<Activation, String> {
        let state = self.trap_state(code).ok_or(MOVING_WINDOWS)?.clone();
        let below = state.window.and_then(|it| usize::try_from(-it).ok()).ok_or(MOVING_WINDOWS)?;
        match state.windows {
            Windows::Settled => {}
            // It has gone on to the oldest window, to spill that. The others are still in place.
            _ if below > 0 && code.window == 0 => self.stack.last_window = Some(OTHER_WINDOWS),
            _ => return Err(MOVING_WINDOWS.into()),
        }
        let lost = "the trap code has not kept what it interrupted";
        let stack_pointer = self.interrupted_stack_pointer(code, &state).ok_or(lost)?;
        let trapped = self.find_trapped(code, &state, stack_pointer).ok_or(lost)?;
        if !matches!(state.windows, Windows::Settled) && !self.program.is_read_only(trapped.pc, 4) {
            return Err(MOVING_WINDOWS.into());
        } else if self.stack.trapped.len() == MOST_NESTED_TRAPS {
            return Err(format!("more than {MOST_NESTED_TRAPS} traps seem to be nested"));
        }
        self.stack.trapped.push(trapped);
        Ok(Activation {
            function: None,
            statement: None,
            pc: trapped.pc,
            position: Position { offset: 0, view: Position::CALLING },
            window: code.window + below + 1,
            has_window: false,
            stack_pointer,
            base: stack_pointer,
            kind: Kind::Trap(self.stack.trapped.len() - 1),
            is_trap_code: false,
            ..*code
        })
    }

    /// Whether a stack of firmware properly ends with this activation: it is start-up code without a
    /// frame, or a task's first function, whose return address was made up.
    pub(super) fn is_outermost_of_firmware(&self, activation: &Activation) -> bool {
        let is_function_start =
            |address| self.program.symbol_at(address).is_some_and(|it| it.address == address);
        let is_made_up = |link: u32| {
            !self.is_call(link)
                && (link == 0 && activation.sound_base().is_ok()
                    || [link, link.wrapping_add(8)].into_iter().any(is_function_start))
        };
        let is_start_up = !activation.has_window && activation.position.view == Position::CALLING;
        self.is_firmware() && (is_start_up || activation.call.is_some_and(is_made_up))
    }

    fn interrupted_stack_pointer(&self, code: &Activation, state: &State) -> Option<u32> {
        state.values.iter().find_map(|(&location, value)| match *value {
            Value::StackPointer(offset) => {
                Some(self.register_at(code, state, location)?.wrapping_sub(offset as u32))
            }
            _ => None,
        })
    }

    /// Reads the interrupted registers from wherever the trap code has them.
    fn find_trapped(
        &self,
        code: &Activation,
        state: &State,
        stack_pointer: u32,
    ) -> Option<Trapped> {
        let find = |wanted| {
            let mut copies = state.values.iter().filter(|(_, value)| **value == wanted);
            copies.find_map(|(&location, _)| match location {
                Location::Stack(offset) => self.word(stack_pointer.wrapping_add_signed(offset)),
                _ => self.register_at(code, state, location),
            })
        };
        let open_traps = self.target.recording().map_or(&[][..], |it| it.open_traps());
        let noted = open_traps.iter().rfind(|it| it.stack_pointer == stack_pointer);
        let pc = find(Value::Pc).or(noted.map(|it| it.pc))?;
        let is_latest = code.window == 0 && self.has_traps_off();
        let latest =
            self.target.state_register(StateRegister::Tbr).filter(|_| is_latest).map(type_in);
        Some(Trapped {
            kind: noted
                .map(|it| it.kind)
                .or(latest.filter(|_| code.position.view != Position::CALLING)),
            pc,
            next_pc: find(Value::NextPc).or(noted.map(|it| it.next_pc)),
            registers: std::array::from_fn(|number| {
                find(Value::Original(number as u8)).or_else(|| noted_register(noted?, number as u8))
            }),
            delivery: noted.map(|it| Delivery { clock: it.clock, pc: it.pc, stack_pointer }),
        })
    }

    /// The value of a location that is a register, as trap code in this state sees it.
    fn register_at(&self, code: &Activation, state: &State, location: Location) -> Option<u32> {
        match location {
            Location::Global(number) => self.register(code, number),
            Location::Float(number) => self.register(code, 32 + number),
            Location::Stack(_) => None,
            Location::Windowed(index) => {
                let from_own_outs = u32::try_from(index - state.window? * WINDOW_STEP).ok()?;
                let Some(from_own_locals) = from_own_outs.checked_sub(8) else {
                    return self.register(code, Reg::O0.0 + from_own_outs as u8);
                };
                let (depth, number) = (from_own_locals as usize / 16, 16 + from_own_locals % 16);
                self.target.window_register(code.window + depth, Reg(number as u8))
            }
        }
    }

    fn trap_state(&mut self, activation: &Activation) -> Option<&State> {
        let tbr = self.target.state_register(StateRegister::Tbr)?;
        if !std::mem::replace(&mut self.stack.has_read_trap_table, true) {
            self.read_trap_table(tbr - tbr % TABLE_SIZE);
        }
        self.firmware.code.state(activation.pc, activation.position.view == Position::CALLING)
    }

    /// Analyzes the trap code anew, if the table is not the one that it was found from.
    fn read_trap_table(&mut self, base: u32) {
        let configuration = self.target.state_register(StateRegister::Asr(17));
        let is_single_vector = configuration.is_some_and(|it| it & SINGLE_VECTOR != 0);
        let mut bytes = vec![0; TABLE_SIZE as usize];
        // A table that cannot be read has no entries.
        _ = self.target.read_memory(base, &mut bytes);
        let table = Some(TrapTable { base, is_single_vector, bytes });
        if table != self.firmware.table {
            let is_memory = |&address: &u32| !doc_emulator::Platform::Leon3.has_device_at(address);
            let word = |address| Some(address).filter(is_memory).and_then(|it| self.word(it));
            self.firmware.code = TrapCode::analyze(base, is_single_vector, &word);
            self.firmware.table = table;
        }
    }

    fn has_traps_off(&self) -> bool {
        self.target.state_register(StateRegister::Psr).is_some_and(|psr| psr & TRAPS_ENABLED == 0)
    }
}

/// The type of the latest trap, which `%tbr` holds.
fn type_in(tbr: u32) -> TrapType {
    TrapType((tbr >> 4) as u8)
}

fn noted_register(trap: &TrapFrame, number: u8) -> Option<u32> {
    match number.checked_sub(32) {
        Some(float) => trap.float_register(FReg(float)),
        None => trap.globals.get(usize::from(number)).copied(),
    }
}
