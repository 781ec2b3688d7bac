//! The serial port, APBUART.
//!
//! A byte is sent at once. Input waits on the *line* until the receiver is on and its one place is
//! free, and then takes the time of a character to come in. So none is ever lost.

use std::collections::VecDeque;

use super::devices::{DeviceRegister, flag_names, register};
use super::irqmp::Irqmp;

pub(super) const INTERRUPT: u8 = 3;

const DATA: u32 = 0x0;
const STATUS: u32 = 0x4;
const CONTROL: u32 = 0x8;
const SCALER: u32 = 0xc;

// The bits of the status.
const DATA_READY: u32 = 1;
const TRANSMITTER_EMPTY: u32 = 3 << 1;
const RECEIVED_COUNT_SHIFT: u32 = 26;

// The bits of the control register.
const RECEIVES: u32 = 1;
const TRANSMITS: u32 = 1 << 1;
const INTERRUPTS_ON_RECEIPT: u32 = 1 << 2;
const INTERRUPTS_WHEN_SENT: u32 = 1 << 3;
const LOOPS_BACK: u32 = 1 << 7;
const CONTROL_BITS: u32 = 0x7fff;

/// Ten bits at 115,200 baud.
const CHARACTER_CYCLES: u64 = super::CYCLES_PER_SECOND / 11_520;
/// Firmware that has looked this often in a row is only waiting, so the next byte comes at once.
const MOST_IDLE_POLLS: u32 = 8;
/// With fewer bytes than this on the line, the host is asked for as many more.
pub(crate) const LINE_LENGTH: usize = 4096;

#[derive(Clone)]
pub(super) struct Apbuart {
    control: u32,
    scaler: u32,
    received: Option<u8>,
    line: VecDeque<u8>,
    /// The cycles until a byte comes in. If one is unread, its interrupt is raised again instead,
    /// as the bytes behind it would do on a chip.
    wait: u64,
    idle_polls: u32,
}

impl Apbuart {
    /// As QEMU's boot code leaves it: on in both directions.
    pub(super) fn new() -> Apbuart {
        Apbuart {
            control: RECEIVES | TRANSMITS,
            scaler: 0,
            received: None,
            line: VecDeque::new(),
            wait: CHARACTER_CYCLES,
            idle_polls: 0,
        }
    }

    /// What a read would give.
    pub(super) fn peek(&self, offset: u32) -> u32 {
        let ready = DATA_READY | 1 << RECEIVED_COUNT_SHIFT;
        match offset {
            DATA => self.received.unwrap_or(0).into(),
            STATUS => TRANSMITTER_EMPTY | self.received.map_or(0, |_| ready),
            CONTROL => self.control,
            SCALER => self.scaler,
            _ => 0,
        }
    }

    /// The side effect of a read.
    pub(super) fn note_read(&mut self, offset: u32) {
        if offset == DATA && self.received.take().is_some() {
            (self.wait, self.idle_polls) = (CHARACTER_CYCLES, 0);
        } else if offset == STATUS && self.received.is_none() && self.is_busy() {
            self.idle_polls += 1;
            if self.idle_polls >= MOST_IDLE_POLLS {
                self.wait = 1;
            }
        }
    }

    /// Returns the byte that is sent, if there is one.
    pub(super) fn write(&mut self, offset: u32, value: u32, irqmp: &mut Irqmp) -> Option<u8> {
        match offset {
            DATA if self.control & TRANSMITS != 0 => {
                self.idle_polls = 0;
                if self.control & INTERRUPTS_WHEN_SENT != 0 {
                    irqmp.raise(INTERRUPT);
                }
                if self.control & LOOPS_BACK == 0 {
                    return Some(value as u8);
                }
                if self.control & RECEIVES != 0 && self.wants_input() {
                    self.line.push_back(value as u8);
                    self.wait = 1;
                }
            }
            CONTROL => self.control = value & CONTROL_BITS,
            SCALER => self.scaler = value,
            _ => {}
        }
        None
    }

    pub(super) fn wants_input(&self) -> bool {
        self.control & RECEIVES != 0 && self.line.len() < LINE_LENGTH
    }

    /// Whether input would bring an interrupt.
    pub(super) fn listens(&self, irqmp: &Irqmp) -> bool {
        const LISTENS: u32 = RECEIVES | INTERRUPTS_ON_RECEIPT;
        self.control & LISTENS == LISTENS && irqmp.would_pass(INTERRUPT)
    }

    pub(super) fn add_input(&mut self, bytes: &[u8]) {
        self.line.extend(bytes);
    }

    /// Lets `cycles` go by.
    pub(super) fn advance(&mut self, cycles: u64, irqmp: &mut Irqmp) {
        if !self.is_busy() {
            return;
        }
        let Some(late) = cycles.checked_sub(self.wait) else {
            self.wait -= cycles;
            return;
        };
        self.wait = CHARACTER_CYCLES - late % CHARACTER_CYCLES;
        self.received = self.received.or_else(|| self.line.pop_front());
        if self.control & INTERRUPTS_ON_RECEIPT != 0 {
            irqmp.raise(INTERRUPT);
        }
    }

    /// In how many cycles it next raises an interrupt that the controller would pass on.
    pub(super) fn next_interrupt(&self, irqmp: &Irqmp) -> Option<u64> {
        (self.is_busy() && self.listens(irqmp)).then_some(self.wait)
    }

    /// The bytes that a copy takes on the heap.
    pub(super) fn size(&self) -> usize {
        self.line.len()
    }

    pub(super) fn describe(&self) -> Vec<DeviceRegister> {
        const FLAGS: [(u32, &str); 5] = [
            (RECEIVES, "receives"),
            (TRANSMITS, "transmits"),
            (INTERRUPTS_ON_RECEIPT, "interrupts on receipt"),
            (INTERRUPTS_WHEN_SENT, "interrupts when sent"),
            (LOOPS_BACK, "loops back"),
        ];
        let at = |name, offset, meaning| register(name, offset, self.peek(offset), meaning);
        let data = self.received.map(|byte| format!("'{}' is unread", byte.escape_ascii()));
        let status = [(DATA_READY, "data ready"), (TRANSMITTER_EMPTY, "transmitter empty")];
        vec![
            at("data", DATA, data.unwrap_or_default()),
            at("status", STATUS, flag_names(self.peek(STATUS), &status)),
            at("control", CONTROL, flag_names(self.control, &FLAGS)),
            at("scaler", SCALER, String::new()),
        ]
    }

    /// Whether the receiver is on, and has something to tell the firmware.
    fn is_busy(&self) -> bool {
        self.control & RECEIVES != 0 && (self.received.is_some() || !self.line.is_empty())
    }
}
