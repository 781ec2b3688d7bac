//! The registers of the current window, and the windows of its callers.
//!
//! Up to six callers have their windows still in the processor. Their places on the stack then
//! hold what some earlier call left there, so reading those would show stale frames. `%wim` tells
//! how many they are. Each is read by making it the current window for a moment:
//!
//! ```text
//! window      3         4        5        6
//!             current   caller   caller   invalid in %wim: this and all others are on the stack
//! ```
//!
//! A server that does not allow that may show the windows on the stack, as if they had been flushed.
//! That is believed only once a register that was changed has been seen to change there too.

use doc_sparc::Reg;

use super::Remote;
use super::link::Link;
use super::packet::{number, to_hex};
use crate::Result;

// gdb's numbers for the registers that follow the 32 integer ones.
pub(super) const FLOATS: usize = 32;
pub(super) const Y: usize = 64;
pub(super) const PSR: usize = 65;
pub(super) const WIM: usize = 66;
pub(super) const TBR: usize = 67;
pub(super) const PC: usize = 68;
pub(super) const NPC: usize = 69;
pub(super) const FSR: usize = 70;

const LOCALS: usize = 16;
const WINDOW_COUNT: u32 = 8;
const PSR_WINDOW: u32 = 0x1f;
const PSR_SUPERVISOR: u32 = 1 << 7;

/// What the `g` packet gives, by gdb's numbers. `None` is a register that the server cannot read.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Registers(Vec<Option<u32>>);

/// The locals and ins of one window.
type Window = [u32; 16];

/// What is known of the callers' windows at this halt.
#[derive(Default)]
pub(super) enum Callers {
    #[default]
    Unread,
    Hidden,
    /// From the innermost, and including all that are still in the processor.
    Known(Vec<Window>),
}

impl Registers {
    pub(super) fn read(link: &mut Link) -> Result<Registers> {
        let reply = link.request("g")?;
        let registers = Registers(reply.as_chunks::<8>().0.iter().map(|it| number(it)).collect());
        let is_complete = (0..FLOATS).chain([PC, NPC]).all(|it| registers.find(it).is_some());
        if is_complete { Ok(registers) } else { Err(link.garbled(&reply)) }
    }

    pub(super) fn find(&self, number: usize) -> Option<u32> {
        *self.0.get(number)?
    }

    pub(super) fn get(&self, number: usize) -> u32 {
        self.find(number).unwrap_or(0)
    }

    pub(super) fn integer(&self, register: Reg) -> u32 {
        self.get(register.0.into())
    }

    /// Whether the same instruction is about to run on the same integer registers.
    pub(super) fn is_same_state(&self, other: &Registers) -> bool {
        (0..FLOATS).chain([PC, NPC]).all(|it| self.get(it) == other.get(it))
    }

    /// Whether this is a whole processor. A Linux process sees neither of these.
    pub(super) fn shows_bare_metal(&self) -> bool {
        self.get(PSR) & PSR_SUPERVISOR != 0 || self.get(TBR) != 0
    }

    fn window(&self) -> Window {
        std::array::from_fn(|index| self.get(LOCALS + index))
    }

    /// Changes one register on the target, whose others are these, and tells whether it could.
    /// A server without `P` is sent all registers, if that `is_allowed`.
    fn write(&self, link: &mut Link, number: usize, value: u32, is_allowed: bool) -> Result<bool> {
        let mut outcome = None;
        if link.writes_one_register {
            outcome = link.command(format!("P{number:x}={value:08x}"))?;
            link.writes_one_register = outcome.is_some();
        }
        if outcome.is_none() && is_allowed {
            let values =
                (0..self.0.len()).map(|it| if it == number { value } else { self.get(it) });
            let bytes: Vec<u8> = values.flat_map(u32::to_be_bytes).collect();
            outcome = link.command(format!("G{}", to_hex(&bytes)))?;
        }
        Ok(outcome == Some(true))
    }
}

impl Remote {
    /// Changes a register, by gdb's number for it.
    pub(super) fn write_register(&mut self, number: usize, value: u32) -> Result<()> {
        self.require_halted()?;
        if !self.registers.write(self.link.get_mut(), number, value, true)? {
            return Err("the target refuses to change its registers".into());
        }
        self.refresh()
    }

    /// A local or an in of the window `depth` calls out, which is at least 1.
    pub(super) fn caller_register(&self, depth: usize, register: Reg) -> Option<u32> {
        let mut callers = self.read_callers()?;
        let Callers::Known(windows) = &mut *callers else { return None };
        while windows.len() < depth {
            let callee = windows.last().copied().unwrap_or_else(|| self.registers.window());
            let save_area = Some(frame_pointer(&callee)).filter(|it| it.is_multiple_of(4))?;
            let mut bytes = [0; size_of::<Window>()];
            self.read(save_area, &mut bytes).ok()?;
            windows.push(std::array::from_fn(|it| u32::from_be_bytes(bytes.as_chunks().0[it])));
        }
        Some(windows[depth - 1][usize::from(register.0) - LOCALS])
    }

    /// `None` unless the target is halted.
    pub(super) fn read_callers(&self) -> Option<std::cell::RefMut<'_, Callers>> {
        self.require_halted().ok()?;
        let mut callers = self.callers.borrow_mut();
        if let Callers::Unread = *callers {
            *callers = match self.resident_windows().ok()? {
                Some(windows) => Callers::Known(windows),
                None if self.shows_windows_on_stack().ok()? => Callers::Known(Vec::new()),
                None => Callers::Hidden,
            };
        }
        Some(callers)
    }

    /// The callers' windows that are still in the processor, if the server lets them be read.
    fn resident_windows(&self) -> Result<Option<Vec<Window>>> {
        let (psr, invalid) = (self.registers.get(PSR), self.registers.get(WIM));
        if invalid == 0 || self.mirrors_windows.get() == Some(true) {
            return Ok(None);
        }
        let link = &mut *self.link.borrow_mut();
        // A server could apply `%psr` before the rest of a `G`, and so overwrite the other window.
        let may_write_all = self.is_qemu;
        let (mut windows, mut shown) = (Vec::new(), self.registers.clone());
        let mut is_whole = false;
        for distance in 1..=WINDOW_COUNT {
            let index = ((psr & PSR_WINDOW) + distance) % WINDOW_COUNT;
            let callee = shown.window();
            is_whole = invalid >> index & 1 != 0 || frame_pointer(&callee) == 0;
            if is_whole || !shown.write(link, PSR, psr & !PSR_WINDOW | index, may_write_all)? {
                break;
            }
            shown = Registers::read(link)?;
            let has_callees_ins = (0..8).all(|it| shown.get(8 + it) == callee[8 + it]);
            if shown.get(PSR) & PSR_WINDOW != index || !has_callees_ins {
                break;
            }
            windows.push(shown.window());
        }
        if shown.get(PSR) != psr && !shown.write(link, PSR, psr, may_write_all)? {
            return Err(link.fail("is given up: the target's %psr could not be put back"));
        }
        let has_usual_count = psr & PSR_WINDOW < WINDOW_COUNT && invalid >> WINDOW_COUNT == 0;
        Ok((is_whole && has_usual_count).then_some(windows))
    }

    /// Whether the server lays the windows that are in the processor over their places on the stack.
    fn shows_windows_on_stack(&self) -> Result<bool> {
        if let Some(known) = self.mirrors_windows.get() {
            return Ok(known);
        }
        let (own, save_area) = (self.registers.get(LOCALS), self.registers.integer(Reg::SP));
        let word_on_stack = || {
            let word = self.is_ram(save_area).then(|| self.fetch(save_area, 4)).flatten()?;
            Some(u32::from_be_bytes(word.try_into().ok()?))
        };
        let write = |value| self.registers.write(&mut self.link.borrow_mut(), LOCALS, value, true);
        // Before the stack is set up, nothing can be learnt.
        let Some(before) = word_on_stack().filter(|_| save_area != 0) else { return Ok(false) };
        let mut follows = false;
        if before == own && write(!own)? {
            follows = word_on_stack() == Some(!own);
            if !write(own)? {
                let why = "is given up: the target's %l0 could not be put back";
                return Err(self.link.borrow_mut().fail(why));
            }
        }
        self.mirrors_windows.set(Some(follows));
        Ok(follows)
    }
}

fn frame_pointer(window: &Window) -> u32 {
    window[usize::from(Reg::FP.0) - LOCALS]
}
