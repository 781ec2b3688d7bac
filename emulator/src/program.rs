//! Reads an executable, and refuses what the machine cannot run.

use std::fmt;
use std::ops::Range;

use object::read::elf::{FileHeader, ProgramHeader};
use object::{BigEndian, elf};

use crate::Platform;
use crate::leon::RAM;
use crate::memory::{EXECUTE, PAGE_SIZE, READ, WRITE};

/// The loaded part of a static SPARC V8 executable.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) entry: u32,
    pub(crate) segments: Vec<Segment>,
    pub(crate) has_executable_stack: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub addresses: Range<u32>,
    /// Where a board's loader puts it. Start-up code may copy it to its addresses.
    pub load_address: u32,
    /// Whether it begins with the file's headers, which the program does not need.
    pub has_headers: bool,
    /// Zeroes follow these.
    pub bytes: Vec<u8>,
    pub access: u8,
}

/// Why a program cannot be started.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoadError(pub(crate) String);

const MAX_SEGMENTS: usize = 64;

impl Program {
    /// Reads the bytes of an ELF file.
    pub fn parse(file: &[u8]) -> Result<Program, LoadError> {
        check_kind(file)?;
        let header = elf::FileHeader32::<BigEndian>::parse(file).map_err(damaged)?;
        let entry = header.e_entry(BigEndian);
        let mut program = Program { entry, segments: Vec::new(), has_executable_stack: false };
        for header in header.program_headers(BigEndian, file).map_err(damaged)? {
            match header.p_type(BigEndian) {
                elf::PT_INTERP => return Err(unusable("a dynamically linked executable")),
                elf::PT_GNU_STACK => program.has_executable_stack = access(header) & EXECUTE != 0,
                elf::PT_LOAD if program.segments.len() == MAX_SEGMENTS => {
                    return Err(damaged(format_args!("more than {MAX_SEGMENTS} segments")));
                }
                elf::PT_LOAD if header.p_memsz(BigEndian) > 0 => {
                    program.segments.push(Segment::read(header, file)?);
                }
                _ => {}
            }
        }
        if !program.text().contains(&entry) || !entry.is_multiple_of(4) {
            return Err(damaged(format_args!("no instruction at the entry point {entry:#x}")));
        }
        Ok(program)
    }

    /// A program that starts with these instructions, which it may overwrite.
    pub fn from_code(address: u32, words: &[u32]) -> Program {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        let addresses = address..address.saturating_add(bytes.len() as u32);
        let segments = vec![Segment {
            addresses,
            load_address: address,
            has_headers: false,
            bytes,
            access: READ | WRITE | EXECUTE,
        }];
        Program { entry: address & !3, segments, has_executable_stack: false }
    }

    /// The platform that it seems to be linked for: a board if it has code in the first page, or
    /// anything in the board's RAM, where no Linux program can be.
    pub fn platform(&self) -> Platform {
        let is_firmware = |segment: &Segment| {
            let Range { start, end } = segment.addresses;
            start < PAGE_SIZE && segment.access & EXECUTE != 0 || start < RAM.end && end > RAM.start
        };
        if self.segments.iter().any(is_firmware) { Platform::Leon3 } else { Platform::Linux }
    }

    /// From the first byte of code to the last.
    pub fn text(&self) -> Range<u32> {
        let code = self.segments.iter().filter(|segment| segment.access & EXECUTE != 0);
        code.map(|segment| segment.addresses.clone())
            .reduce(|all, one| all.start.min(one.start)..all.end.max(one.end))
            .unwrap_or_default()
    }
}

impl Segment {
    fn read(header: &elf::ProgramHeader32<BigEndian>, file: &[u8]) -> Result<Segment, LoadError> {
        let (start, size) = (header.p_vaddr(BigEndian), header.p_memsz(BigEndian));
        let bytes = header.data(BigEndian, file);
        let bytes = bytes.map_err(|()| damaged("the file ends inside a segment"))?;
        if bytes.len() > size as usize {
            return Err(damaged("a segment's contents are larger than the segment"));
        }
        let addresses = start..start.saturating_add(size);
        Ok(Segment {
            addresses,
            load_address: header.p_paddr(BigEndian),
            has_headers: header.p_offset(BigEndian) == 0,
            bytes: bytes.to_vec(),
            access: access(header),
        })
    }

    pub(crate) fn check_place(&self, allowed: Range<u32>) -> Result<(), LoadError> {
        let Range { start, end } = self.addresses;
        if start < allowed.start || end > allowed.end {
            return Err(LoadError(format!(
                "the segment {start:#x}..{end:#x} lies outside the memory that a program may use, \
                 {:#x}..{:#x}",
                allowed.start, allowed.end
            )));
        }
        Ok(())
    }
}

fn access(header: &elf::ProgramHeader32<BigEndian>) -> u8 {
    let flags = header.p_flags(BigEndian);
    let rights = [(elf::PF_R, READ), (elf::PF_W, WRITE), (elf::PF_X, EXECUTE)];
    rights.iter().filter(|&&(flag, _)| flags & flag == flag).map(|(_, right)| right).sum()
}

/// Looks only at the fields that every ELF file has in the same place.
fn check_kind(file: &[u8]) -> Result<(), LoadError> {
    if !file.starts_with(&elf::ELFMAG) {
        return Err(LoadError("not an ELF executable".into()));
    }
    let start: &[u8; 20] = file.first_chunk().ok_or(damaged("the file ends inside its header"))?;
    let half = |offset: usize| u16::from_be_bytes([start[offset], start[offset + 1]]);
    match (elf::Machine(half(18)), elf::FileType(half(16))) {
        (elf::EM_SPARC, elf::ET_EXEC) => Ok(()),
        (_, elf::ET_REL) => Err(LoadError("an object file; link it with `doc-cc` first".into())),
        (elf::EM_SPARC, elf::ET_DYN) => Err(unusable("a position-independent executable")),
        (elf::EM_SPARC, _) => Err(LoadError("an ELF file, but not an executable".into())),
        (elf::EM_SPARC32PLUS, _) => Err(unusable("a SPARC V8+ executable")),
        (elf::EM_SPARCV9, _) => Err(unusable("a 64-bit SPARC V9 executable")),
        _ => Err(unusable("a file for another processor")),
    }
}

fn unusable(what: &str) -> LoadError {
    LoadError(format!(
        "{what}, but only static SPARC V8 executables can run; build it with `doc-cc`, or compile \
         with `sparc64-linux-gnu-gcc -m32 -mcpu=v8 -fno-pie -c` and link with `doc-cc`"
    ))
}

fn damaged(detail: impl fmt::Display) -> LoadError {
    LoadError(format!("damaged executable: {detail}"))
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for LoadError {}
