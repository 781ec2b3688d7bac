//! The accesses that plain memory does not serve: to devices, to ROM, and in other address spaces.

use super::devices::is_device;
use super::{Board, ROM};
use crate::Fault;
use crate::memory::{Bus, Memory, check_alignment};

/// The cache control register, and the two that describe the caches.
const SYSTEM_REGISTERS: u8 = 0x02;
const CACHE_CONTROL: u32 = 0x0;
const INSTRUCTION_CACHE: u32 = 0x8;
const DATA_CACHE: u32 = 0xc;
/// The bits that start a flush or show one, which is always over at once.
const FLUSH_BITS: u32 = 3 << 21 | 7 << 14;
pub(super) const USER_DATA: u8 = 0x0a;
pub(super) const SUPERVISOR_DATA: u8 = 0x0b;

/// One address space of a board, at one moment.
pub(super) struct Space<'a> {
    pub board: &'a mut Board,
    pub memory: &'a mut Memory,
    pub asi: u8,
    pub clock: u64,
}

impl Space<'_> {
    /// Whether it is the ordinary one, with or without the caches and the MMU that are not there.
    /// The others hold the caches' contents and the MMU's registers, which read as 0.
    fn is_memory(&self) -> bool {
        matches!(self.asi, 0x00 | 0x01 | 0x03 | 0x04 | 0x07..=0x0b | 0x1c)
    }

    fn read_word(&mut self, address: u32) -> u32 {
        if self.is_memory() {
            return self.board.devices_at(self.clock).read(address);
        }
        match (self.asi, address) {
            (SYSTEM_REGISTERS, CACHE_CONTROL) => self.board.cache_control,
            (SYSTEM_REGISTERS, INSTRUCTION_CACHE) => 0x1022_0000,
            (SYSTEM_REGISTERS, DATA_CACHE) => 0x1822_0000,
            _ => 0,
        }
    }

    fn write_word(&mut self, address: u32, word: u32) {
        if self.is_memory() {
            let sent = self.board.devices_at(self.clock).write(address, word);
            self.board.sent.extend(sent.map(|byte| (self.clock, byte)));
        } else if (self.asi, address) == (SYSTEM_REGISTERS, CACHE_CONTROL) {
            self.board.cache_control = word & !FLUSH_BITS;
        }
    }
}

/// A register is always read and written whole. A narrow load takes its part of the word, and a
/// narrow store fills the word with copies.
impl Bus for Space<'_> {
    fn load<const SIZE: usize>(&mut self, address: u32) -> Result<[u8; SIZE], Fault> {
        if self.is_memory() && !is_device(address) {
            return self.memory.load(address);
        }
        check_alignment(address, SIZE)?;
        let mut bytes = [0; SIZE];
        for (index, part) in (0..).zip(bytes.chunks_mut(4)) {
            let word = self.read_word((address & !3) + 4 * index).to_be_bytes();
            part.copy_from_slice(&word[address as usize % 4..][..part.len()]);
        }
        if self.is_memory() {
            self.memory.note_read(&(address..address.saturating_add(SIZE as u32)));
        }
        Ok(bytes)
    }

    fn store<const SIZE: usize>(&mut self, address: u32, bytes: [u8; SIZE]) -> Result<(), Fault> {
        check_alignment(address, SIZE)?;
        if self.is_memory() && ROM.contains(&address) {
            return Ok(());
        } else if self.is_memory() && !is_device(address) {
            return self.memory.store(address, bytes);
        }
        for (index, part) in (0..).zip(bytes.chunks(4)) {
            let word = u32::from_be_bytes(std::array::from_fn(|byte| part[byte % part.len()]));
            self.write_word((address & !3) + 4 * index, word);
        }
        if self.is_memory() {
            self.memory.note_write(&(address..address.saturating_add(SIZE as u32)));
        }
        Ok(())
    }
}
