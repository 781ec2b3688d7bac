//! The breakpoints on the target.
//!
//! Changes are sent only when the program is about to run, and breakpoints stay planted from one
//! run to the next. So one that is removed and added again in between costs no packet.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Remote;
use super::memory::BOARD_ROM;
use crate::Result;
use crate::error::fail;

/// `ta 1`.
pub(super) const BREAKPOINT_INSTRUCTION: [u8; 4] = [0x91, 0xd0, 0x20, 0x01];

#[derive(Default)]
pub(super) struct Breakpoints {
    wanted: FxHashSet<u32>,
    /// Wanted too, while the handler of a trap that a step has run into is passed over.
    temporary: Vec<u32>,
    planted: FxHashMap<u32, Kind>,
    /// The addresses at which `planted` may not be what is wanted.
    changed: BTreeSet<u32>,
    /// The addresses at which only a hardware breakpoint could do, and none was left.
    short_of_hardware: FxHashSet<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Software,
    Hardware,
    /// For a server without breakpoints, we have overwritten this instruction ourselves.
    Patched([u8; 4]),
}

impl Breakpoints {
    pub(super) fn set(&mut self, address: u32, is_wanted: bool) {
        match is_wanted {
            true => self.wanted.insert(address),
            false => self.wanted.remove(&address),
        };
        self.changed.insert(address);
    }

    pub(super) fn set_temporary(&mut self, addresses: Vec<u32>) {
        self.changed.extend(self.temporary.iter().chain(&addresses));
        self.temporary = addresses;
    }

    /// Makes none wanted.
    pub(super) fn clear(&mut self) {
        self.changed.extend(self.wanted.drain().chain(self.temporary.drain(..)));
    }

    pub(super) fn is_wanted(&self, address: u32) -> bool {
        self.wanted.contains(&address) || self.temporary.contains(&address)
    }

    pub(super) fn is_planted(&self, address: u32) -> bool {
        self.planted.contains_key(&address)
    }

    /// Whether one is wanted that the target does not have.
    pub(super) fn is_any_missing(&self) -> bool {
        self.changed.iter().any(|&it| self.is_wanted(it) && !self.is_planted(it))
    }

    /// Puts back, in bytes that were read from the target, the instructions that we have overwritten.
    pub(super) fn hide_patches(&self, start: u32, bytes: &mut [u8]) {
        for (address, byte) in (0..).map(|it| start.wrapping_add(it)).zip(bytes) {
            if let Some(Kind::Patched(own)) = self.planted.get(&(address & !3)) {
                *byte = own[address as usize % 4];
            }
        }
    }
}

impl Remote {
    /// Brings the target's breakpoints up to date. Those that it has no room for stay missing.
    pub(super) fn update_breakpoints(&mut self) -> Result<()> {
        self.require_halted()?;
        let changed = self.breakpoints.changed.iter();
        let (wanted, unwanted): (Vec<u32>, _) =
            changed.partition(|&&it| self.breakpoints.is_wanted(it));
        for address in unwanted {
            self.lift(address)?;
            self.breakpoints.changed.remove(&address);
        }
        for address in wanted {
            if !self.breakpoints.is_planted(address) {
                let kind = self.plant(address)?;
                self.breakpoints.planted.insert(address, kind);
            }
            self.breakpoints.changed.remove(&address);
        }
        Ok(())
    }

    pub(super) fn remove_all_breakpoints(&mut self) -> Result<()> {
        let planted: BTreeSet<u32> = self.breakpoints.planted.keys().copied().collect();
        planted.into_iter().try_for_each(|address| self.lift(address))
    }

    /// Takes a breakpoint off the target until the next update.
    pub(super) fn lift(&mut self, address: u32) -> Result<()> {
        let Some(kind) = self.breakpoints.planted.remove(&address) else { return Ok(()) };
        self.breakpoints.changed.insert(address);
        // If the server refuses, the program halts there once more, which the user is told of.
        match kind {
            Kind::Software => _ = self.link.get_mut().command(format!("z0,{address:x},4"))?,
            Kind::Hardware => {
                self.link.get_mut().command(format!("z1,{address:x},4"))?;
                self.breakpoints.short_of_hardware.clear();
            }
            Kind::Patched(own) => _ = self.write(address, &own),
        }
        Ok(())
    }

    /// Plants the kind of breakpoint that works at an address.
    fn plant(&mut self, address: u32) -> Result<Kind> {
        if !self.breakpoints.short_of_hardware.contains(&address) {
            let is_in_rom = self.is_bare_metal && BOARD_ROM.contains(&address);
            let link = self.link.get_mut();
            let mut ask = |number: u8| link.command(format!("Z{number},{address:x},4"));
            // A server's software breakpoint in ROM may seem to work, and never be hit.
            let software = if is_in_rom { None } else { ask(0)? };
            let hardware = if software == Some(true) { None } else { ask(1)? };
            match (software, hardware) {
                (Some(true), _) => return Ok(Kind::Software),
                (_, Some(true)) => return Ok(Kind::Hardware),
                (None, None) if is_in_rom && ask(0)? == Some(true) => return Ok(Kind::Software),
                (None, _) if let Some(own) = self.patch(address) => return Ok(Kind::Patched(own)),
                _ => self.breakpoints.short_of_hardware.insert(address),
            };
        }
        self.require_halted()?;
        fail!(
            "cannot plant a breakpoint at {address:#x}: the code there cannot be written, and the \
             target has no hardware breakpoint left; delete or disable some"
        )
    }

    /// Overwrites an instruction with a trap, and gives it. `None` if the memory does not take that.
    fn patch(&mut self, address: u32) -> Option<[u8; 4]> {
        let own = self.fetch(address, 4)?.try_into().ok()?;
        self.write(address, &BREAKPOINT_INSTRUCTION).ok()?;
        (self.fetch(address, 4)? == BREAKPOINT_INSTRUCTION).then_some(own)
    }
}
