//! A LEON3 board, laid out as QEMU's `leon3_generic`.
//!
//! An instruction takes one cycle, and a power-down takes as many as it lasts. So all that the board
//! does follows from the program and from its input, which the machine logs.
//!
//! Devices lie on pages without rights. An access to one faults, and the board then carries it out.

mod apbuart;
mod bus;
mod devices;
mod execute;
mod gptimer;
mod irqmp;
mod start;

use std::ops::Range;

pub(crate) use apbuart::LINE_LENGTH;
use devices::Devices;
pub(crate) use devices::is_device;
pub use devices::{Device, DeviceRegister};
pub(crate) use execute::{is_served, type_of};
pub(crate) use start::{address_space, start, text};

use crate::cpu::{Cpu, TrapType};

/// Stores to it are ignored.
pub(crate) const ROM: Range<u32> = 0..8 << 20;
pub(crate) const RAM: Range<u32> = 0x4000_0000..0x4800_0000;
pub(crate) const CYCLES_PER_SECOND: u64 = 40_000_000;

/// All that a board has besides its processor and memory.
#[derive(Clone)]
pub(crate) struct Board {
    devices: Devices,
    cache_control: u32,
    /// The cycles that have gone by without an instruction.
    slept: u64,
    /// The cycle at which time stands still, if it does. No interrupt is taken then.
    frozen_at: Option<u64>,
    /// Set by a power-down, until the machine has let time pass within the same tick.
    pub is_asleep: bool,
    pub has_halted: bool,
    /// What the UART has sent and the machine has not yet taken, each byte with its clock.
    pub sent: Vec<(u64, u8)>,
}

impl Board {
    fn new(timer_seed: u32) -> Board {
        Board {
            devices: Devices::new(timer_seed),
            cache_control: 0,
            slept: 0,
            frozen_at: None,
            is_asleep: false,
            has_halted: false,
            sent: Vec::new(),
        }
    }

    /// The cycles since the start, when the clock reads `clock`.
    pub(crate) fn time(&self, clock: u64) -> u64 {
        self.frozen_at.unwrap_or(clock.wrapping_add(self.slept))
    }

    pub(crate) fn is_frozen(&self) -> bool {
        self.frozen_at.is_some()
    }

    pub(crate) fn freeze(&mut self, clock: u64) {
        self.frozen_at = Some(self.time(clock));
    }

    /// Lets time go on from where it stood, with the clock at `clock`.
    pub(crate) fn thaw(&mut self, clock: u64) {
        self.slept = self.time(clock).wrapping_sub(clock);
        self.frozen_at = None;
    }

    /// The interrupt that the processor takes instead of its next instruction.
    pub(crate) fn due_interrupt(&mut self, cpu: &Cpu) -> Option<TrapType> {
        self.devices_at(cpu.clock);
        self.accepted_request(cpu)
    }

    /// The clock before which no new interrupt arises, unless a device is accessed.
    pub(crate) fn next_event(&self, clock: u64) -> u64 {
        let wait = self.devices.next_interrupt(self.time(clock)).filter(|_| !self.is_frozen());
        wait.map_or(u64::MAX, |wait| clock.saturating_add(wait))
    }

    /// Whether an interrupt can be taken now. It may miss one that arose after [`Board::next_event`].
    #[inline]
    pub(crate) fn accepted_request(&self, cpu: &Cpu) -> Option<TrapType> {
        let level = self.devices.irqmp.request().filter(|_| !self.is_frozen())?;
        cpu.accepts_interrupt(level).then(|| TrapType::interrupt(level))
    }

    /// How many cycles a power-down that ends at `clock` lasts. `None` if only input can end it. Any
    /// interrupt that the controller passes on does, whether or not the processor takes it.
    pub(crate) fn sleep_length(&self, clock: u64) -> Option<u64> {
        if self.devices.irqmp.request().is_some() {
            return Some(0);
        }
        self.devices.next_interrupt(self.time(clock))
    }

    /// Ends a power-down, by skipping to the next interrupt.
    pub(crate) fn wake(&mut self, clock: u64) {
        if std::mem::take(&mut self.is_asleep) {
            self.slept = self.slept.wrapping_add(self.sleep_length(clock).unwrap_or(0));
            self.devices_at(clock);
        }
    }

    pub(crate) fn wants_input(&self) -> bool {
        self.devices.uart.wants_input()
    }

    /// Whether the firmware waits for an interrupt that only more input can bring.
    pub(crate) fn awaits_input(&self) -> bool {
        let Devices { uart, irqmp, .. } = &self.devices;
        uart.listens(irqmp) && uart.next_interrupt(irqmp).is_none()
    }

    pub(crate) fn add_input(&mut self, bytes: &[u8], clock: u64) {
        self.devices_at(clock).uart.add_input(bytes);
    }

    /// Fills `buffer` from devices' registers, without the side effects of reading them.
    pub(crate) fn peek(&self, address: u32, buffer: &mut [u8], clock: u64) {
        let devices = self.devices_as_at(clock);
        for (offset, byte) in (0..).zip(buffer) {
            let at = address.wrapping_add(offset);
            *byte = devices.peek(at & !3).to_be_bytes()[at as usize % 4];
        }
    }

    /// Writes a device's register from outside. A byte for the UART is not sent anywhere.
    pub(crate) fn poke(&mut self, address: u32, word: u32, clock: u64) {
        self.devices_at(clock).write(address, word);
    }

    pub(crate) fn describe(&self, clock: u64) -> Vec<Device> {
        self.devices_as_at(clock).describe()
    }

    /// The bytes that a copy takes.
    pub(crate) fn size(&self) -> usize {
        size_of::<Board>() + self.devices.uart.size()
    }

    fn devices_at(&mut self, clock: u64) -> &mut Devices {
        self.devices.advance_to(self.time(clock));
        &mut self.devices
    }

    fn devices_as_at(&self, clock: u64) -> Devices {
        let mut devices = self.devices.clone();
        devices.advance_to(self.time(clock));
        devices
    }
}
