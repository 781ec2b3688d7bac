//! The target's memory, with as few packets as is safe.
//!
//! RAM is read in whole lines, which are kept until the program runs again. Reading a device can
//! change it, so there exactly the bytes that are asked for are read, once for each expression.

use std::ops::Range;

use doc_emulator::BadAddress;
use rustc_hash::FxHashMap;

use super::Remote;
use super::packet::{escape, from_hex, is_error, to_hex};

const LINE: u32 = 256;
/// In the usual address map of a LEON board. Any other address may be a device's.
pub(super) const BOARD_ROM: Range<u32> = 0..0x2000_0000;
const BOARD_RAM: Range<u32> = 0x4000_0000..0x8000_0000;

/// By their first addresses. `None` is a line that cannot be read whole.
pub(super) type Lines = FxHashMap<u32, Option<Vec<u8>>>;
/// What was read outside lines for the present expression, by address and size.
pub(super) type ExactReads = FxHashMap<(u32, usize), Option<Vec<u8>>>;

impl Remote {
    /// Whether an address is known to be no device's.
    pub(crate) fn is_ram(&self, address: u32) -> bool {
        !self.is_bare_metal || BOARD_ROM.contains(&address) || BOARD_RAM.contains(&address)
    }

    pub(super) fn read(&self, start: u32, buffer: &mut [u8]) -> Result<(), BadAddress> {
        // Firmware can overwrite its own constants. Linux protects them.
        if let Some(bytes) = self.image.bytes(start, buffer.len()).filter(|_| !self.is_bare_metal) {
            buffer.copy_from_slice(bytes);
            return Ok(());
        }
        let end = u64::from(start) + buffer.len() as u64;
        if end > 1 << 32 || self.require_halted().is_err() {
            return Err(BadAddress(start));
        }
        let mut done = 0;
        while done < buffer.len() {
            let address = start + done as u32;
            let size = (buffer.len() - done).min((LINE - address % LINE) as usize);
            let part = &mut buffer[done..done + size];
            if !(self.is_ram(address) && self.read_from_line(address, part, end)) {
                let mut reads = self.exact_reads.borrow_mut();
                let bytes =
                    reads.entry((address, size)).or_insert_with(|| self.fetch(address, size));
                part.copy_from_slice(bytes.as_ref().ok_or(BadAddress(address))?);
            }
            done += size;
        }
        Ok(())
    }

    /// To be called before each expression, so that it reads devices anew.
    pub(crate) fn forget_devices(&self) {
        self.exact_reads.borrow_mut().clear();
    }

    /// Fills `part` from its line. If that has to be fetched, those up to `end` come with it.
    fn read_from_line(&self, address: u32, part: &mut [u8], end: u64) -> bool {
        let (first, mut lines) = (address - address % LINE, self.lines.borrow_mut());
        if !lines.contains_key(&first) {
            let wanted = (u64::from(first)..end).step_by(LINE as usize).map(|it| it as u32);
            let missing = wanted.take_while(|&it| self.is_ram(it) && !lines.contains_key(&it));
            let size =
                missing.take(self.transfer_size.div_ceil(LINE as usize)).count() * LINE as usize;
            let fetched = self.fetch(first, size).unwrap_or_default();
            lines.insert(first, None);
            for (index, line) in (0..).zip(fetched.chunks(LINE as usize)) {
                lines.insert(first + index * LINE, Some(line.to_vec()));
            }
        }
        let Some(Some(line)) = lines.get(&first) else { return false };
        part.copy_from_slice(&line[(address - first) as usize..][..part.len()]);
        true
    }

    /// Asks the server for exactly these bytes.
    pub(super) fn fetch(&self, start: u32, size: usize) -> Option<Vec<u8>> {
        let (link, mut bytes) = (&mut *self.link.borrow_mut(), Vec::with_capacity(size));
        // A server may give fewer bytes than it is asked for.
        while bytes.len() < size {
            let address = start.wrapping_add(bytes.len() as u32);
            let wanted = (size - bytes.len()).min(self.transfer_size);
            let reply = link.request(format!("m{address:x},{wanted:x}")).ok()?;
            match from_hex(&reply) {
                _ if reply.is_empty() || is_error(&reply) => return None,
                Some(part) if part.len() <= wanted => bytes.extend(part),
                _ => {
                    link.garbled(&reply);
                    return None;
                }
            }
        }
        Some(bytes)
    }

    pub(super) fn write(&mut self, start: u32, bytes: &[u8]) -> Result<(), BadAddress> {
        self.require_halted().map_err(|_| BadAddress(start))?;
        self.forget_memory();
        for (index, part) in bytes.chunks(self.transfer_size).enumerate() {
            let address = start.wrapping_add((index * self.transfer_size) as u32);
            let (link, header) = (self.link.get_mut(), format!("{address:x},{:x}:", part.len()));
            let mut outcome = Ok(None);
            if self.writes_binary {
                outcome = link.command([b"X", header.as_bytes(), &escape(part)].concat());
            }
            if outcome == Ok(None) {
                self.writes_binary = false;
                outcome = link.command(format!("M{header}{}", to_hex(part)));
            }
            if outcome != Ok(Some(true)) {
                return Err(BadAddress(address));
            }
        }
        Ok(())
    }
}
