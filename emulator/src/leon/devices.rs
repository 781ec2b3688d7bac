//! The devices at their addresses, and the plug-and-play records that list them.
//!
//! Devices are not stepped. They remember the cycle up to which they have been brought, and catch
//! up when they are accessed or when an interrupt is due.

use std::ops::Range;

use super::apbuart::{self, Apbuart};
use super::gptimer::{self, Gptimer};
use super::irqmp::Irqmp;

/// The peripheral bus. Between its devices, reads give 0 and writes do nothing.
const APB: Range<u32> = 0x8000_0000..0x8010_0000;
const UART: u32 = APB.start + 0x100;
const IRQMP: u32 = APB.start + 0x200;
const TIMERS: u32 = APB.start + 0x300;
/// The addresses that each of them has.
const DEVICE_SIZE: u32 = 0x100;
const APB_RECORDS: u32 = 0x800f_f000;
const AHB_MASTERS: u32 = 0xffff_f000;
const AHB_SLAVES: u32 = 0xffff_f800;

/// The words of the plug-and-play records that are not 0.
const RECORDS: [(u32, u32); 9] = [
    (APB_RECORDS, identity(0x00d, 2, 0)),
    (APB_RECORDS + 4, apb_place(IRQMP)),
    (APB_RECORDS + 8, identity(0x011, 0, gptimer::FIRST_INTERRUPT)),
    (APB_RECORDS + 12, apb_place(TIMERS)),
    (APB_RECORDS + 16, identity(0x00c, 1, apbuart::INTERRUPT)),
    (APB_RECORDS + 20, apb_place(UART)),
    // The processor, and the bridge to the APB with its 1 MiB of memory.
    (AHB_MASTERS, identity(0x003, 0, 0)),
    (AHB_SLAVES, identity(0x006, 0, 0)),
    (AHB_SLAVES + 16, APB.start | 0xfff2),
];

#[derive(Clone)]
pub(super) struct Devices {
    pub uart: Apbuart,
    pub irqmp: Irqmp,
    timers: Gptimer,
    /// The cycle that they have been brought up to.
    time: u64,
}

/// A device of a board, as it is now.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// As in GRLIB's manual.
    pub name: &'static str,
    /// That of its first register.
    pub address: u32,
    /// The interrupts that it raises.
    pub interrupts: Range<u8>,
    /// Those that hold something.
    pub registers: Vec<DeviceRegister>,
}

/// One register of a [`Device`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceRegister {
    /// Such as `timer 1 control`.
    pub name: String,
    /// From the device's address.
    pub offset: u32,
    /// What a read would give.
    pub value: u32,
    /// The value in words; may be empty.
    pub meaning: String,
}

/// Whether something other than memory answers at `address`.
pub(crate) fn is_device(address: u32) -> bool {
    APB.contains(&address) || address >= AHB_MASTERS
}

impl Devices {
    pub(super) fn new(timer_seed: u32) -> Devices {
        let timers = Gptimer::new(timer_seed);
        Devices { uart: Apbuart::new(), irqmp: Irqmp::default(), timers, time: 0 }
    }

    pub(super) fn advance_to(&mut self, time: u64) {
        let cycles = time.wrapping_sub(std::mem::replace(&mut self.time, time));
        self.timers.advance(cycles, &mut self.irqmp);
        self.uart.advance(cycles, &mut self.irqmp);
    }

    /// How many cycles after `time` one of them next raises an interrupt that is passed on.
    pub(super) fn next_interrupt(&self, time: u64) -> Option<u64> {
        let waits =
            [self.timers.next_interrupt(&self.irqmp), self.uart.next_interrupt(&self.irqmp)];
        waits
            .into_iter()
            .flatten()
            .min()
            .map(|wait| wait.saturating_sub(time.wrapping_sub(self.time)))
    }

    /// The word at an aligned address, without the side effect of reading it.
    pub(super) fn peek(&self, address: u32) -> u32 {
        let offset = address % DEVICE_SIZE;
        match address - offset {
            UART => self.uart.peek(offset),
            IRQMP => self.irqmp.read(offset),
            TIMERS => self.timers.read(offset),
            _ => RECORDS.iter().find(|record| record.0 == address).map_or(0, |record| record.1),
        }
    }

    pub(super) fn read(&mut self, address: u32) -> u32 {
        let word = self.peek(address);
        if address - address % DEVICE_SIZE == UART {
            self.uart.note_read(address - UART);
        }
        word
    }

    /// Returns the byte that the UART sends, if it does.
    pub(super) fn write(&mut self, address: u32, word: u32) -> Option<u8> {
        let offset = address % DEVICE_SIZE;
        match address - offset {
            UART => return self.uart.write(offset, word, &mut self.irqmp),
            IRQMP => self.irqmp.write(offset, word),
            TIMERS => self.timers.write(offset, word),
            _ => {}
        }
        None
    }

    pub(super) fn describe(&self) -> Vec<Device> {
        let device = |name, address, first: u8, count, registers| Device {
            name,
            address,
            interrupts: first..first + count,
            registers,
        };
        vec![
            device("APBUART", UART, apbuart::INTERRUPT, 1, self.uart.describe()),
            device("IRQMP", IRQMP, 0, 0, self.irqmp.describe()),
            device("GPTIMER", TIMERS, gptimer::FIRST_INTERRUPT, 2, self.timers.describe()),
        ]
    }
}

pub(super) fn register(name: &str, offset: u32, value: u32, meaning: String) -> DeviceRegister {
    DeviceRegister { name: name.into(), offset, value, meaning }
}

/// The names of those of `flags` that are set in `value`.
pub(super) fn flag_names(value: u32, flags: &[(u32, &str)]) -> String {
    let set: Vec<_> = flags.iter().filter(|flag| value & flag.0 != 0).map(|flag| flag.1).collect();
    set.join(", ")
}

/// The first word of the record of one of Gaisler's devices.
const fn identity(device: u32, version: u32, interrupt: u8) -> u32 {
    const GAISLER: u32 = 1;
    GAISLER << 24 | device << 12 | version << 5 | interrupt as u32
}

/// The second word of a record on the APB: bits 19 to 8 of the address, a full mask, and the type.
const fn apb_place(address: u32) -> u32 {
    (address - APB.start) << 12 | 0xfff1
}
