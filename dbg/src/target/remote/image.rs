//! The executable's sections: compared with the target's, written to it, and read in its place.

use std::sync::Arc;

use super::Remote;
use super::packet::number;
use super::registers::{NPC, PC};
use crate::Result;
use crate::error::fail;
use crate::program::{Section, Sections};

/// How many bytes are compared or loaded between two looks for Ctrl-C.
const BATCH: usize = 4096;

pub(super) struct Image {
    sections: Arc<Sections>,
    comparison: Comparison,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Comparison {
    NotMade,
    Same,
    /// The first address at which the target has something else, or nothing.
    DiffersAt(u32),
}

impl Image {
    pub(super) fn new(sections: Arc<Sections>) -> Image {
        Image { sections, comparison: Comparison::NotMade }
    }

    pub(super) fn forget_comparison(&mut self) {
        self.comparison = Comparison::NotMade;
    }

    /// Whether the executable has code or constants at an address.
    pub(super) fn has(&self, address: u32) -> bool {
        self.sections.read_only_bytes(address, 1).is_some()
    }

    /// Code or constants, if the target has been seen to have the same.
    pub(super) fn bytes(&self, address: u32, size: usize) -> Option<&[u8]> {
        self.sections.read_only_bytes(address, size).filter(|_| self.comparison == Comparison::Same)
    }
}

impl Remote {
    /// Names another executable as the one that the target should have.
    pub(crate) fn set_sections(&mut self, sections: Arc<Sections>) {
        self.image = Image::new(sections);
    }

    /// The first address at which the target's code and constants differ from the executable's.
    ///
    /// They are compared once. While they differ, each call reads that one place again, since
    /// firmware may copy its code there as it starts.
    pub(crate) fn first_difference(&mut self) -> Result<Option<u32>> {
        self.require_halted()?;
        let sections = Arc::clone(&self.image.sections);
        match self.image.comparison {
            Comparison::Same => return Ok(None),
            Comparison::DiffersAt(address)
                if self.fetch(address, 1).as_deref() != sections.read_only_bytes(address, 1) =>
            {
                return Ok(Some(address));
            }
            Comparison::DiffersAt(_) | Comparison::NotMade => {}
        }
        for section in sections.all.iter().filter(|it| it.is_read_only) {
            if let Some(address) = self.difference_in(section)? {
                self.image.comparison = Comparison::DiffersAt(address);
                return Ok(Some(address));
            }
        }
        self.image.comparison = Comparison::Same;
        Ok(None)
    }

    fn difference_in(&mut self, section: &Section) -> Result<Option<u32>> {
        for (address, own) in batches(section.address, &section.bytes) {
            self.check_interrupt("comparing the target's code")?;
            if self.checksum(address, own.len())? == Some(crc32(own)) {
                continue;
            }
            let theirs = self.fetch(address, own.len()).unwrap_or_default();
            self.require_halted()?;
            if let Some(index) = (0..own.len()).find(|&it| theirs.get(it) != own.get(it)) {
                return Ok(Some(address.wrapping_add(index as u32)));
            }
        }
        Ok(None)
    }

    /// The server's checksum of some memory, if it computes any.
    fn checksum(&mut self, address: u32, size: usize) -> Result<Option<u32>> {
        if !self.computes_checksums {
            return Ok(None);
        }
        let reply = self.link.get_mut().request(format!("qCRC:{address:x},{size:x}"))?;
        self.computes_checksums = !reply.is_empty();
        Ok(reply.strip_prefix(b"C").and_then(number))
    }

    /// Writes every section to its load address, and goes to the entry point.
    pub(crate) fn load(&mut self) -> Result<()> {
        self.require_halted()?;
        self.remove_all_breakpoints()?;
        self.image.forget_comparison();
        let sections = Arc::clone(&self.image.sections);
        for section in &sections.all {
            for (address, bytes) in batches(section.load_address, &section.bytes) {
                self.check_interrupt("loading")?;
                if let Err(refused) = self.write(address, bytes) {
                    self.require_halted()?;
                    fail!(
                        "cannot load {}: the target refuses a write to {:#x}",
                        section.name,
                        refused.0
                    );
                }
            }
        }
        self.write_register(PC, sections.entry)?;
        self.write_register(NPC, sections.entry.wrapping_add(4))?;
        self.forget_run();
        Ok(())
    }
}

fn batches(start: u32, bytes: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    let addresses = (0..).map(move |index: usize| start.wrapping_add((index * BATCH) as u32));
    addresses.zip(bytes.chunks(BATCH))
}

/// The protocol's CRC: IEEE 802.3's polynomial, the highest bit first, and not inverted at the end.
fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0x04c1_1db7;
    let shift = |crc: u32, _| if crc >> 31 == 1 { crc << 1 ^ POLYNOMIAL } else { crc << 1 };
    bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, shift))
}
