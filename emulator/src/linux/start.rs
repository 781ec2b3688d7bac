//! Lays out a new process as `execve` does.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use super::abi::bytes_of;
use super::{Mappings, Process, Signals, Timers};
use crate::cpu::Cpu;
use crate::memory::{EXECUTE, Memory, PAGE_SIZE, READ, WRITE};
use crate::recording::Launch;
use crate::{BadAddress, LoadError, Program};

/// The room for arguments and environment. It is the same however little they need, so that the
/// addresses of a program's variables do not depend on them.
const USUAL_ROOM: usize = 128 << 10;
const MOST_ROOM: usize = 2 << 20;
const SAVE_AREA_SIZE: u32 = 64;

// The keys of the auxiliary vector.
const AT_NULL: u32 = 0;
const AT_PAGESZ: u32 = 6;
const AT_ENTRY: u32 = 9;

/// Maps the segments and the stack, pushes the arguments, and gives the state at the first
/// instruction.
pub(crate) fn start(
    program: &Program,
    launch: &Launch,
    memory: &mut Memory,
) -> Result<(Cpu, Process), LoadError> {
    let (map, mut image_end) = (launch.map.clone(), 0);
    for segment in &program.segments {
        segment.check_place(PAGE_SIZE..map.heap_limit())?;
        // A page that two segments share has the rights of both.
        let ends = [segment.addresses.start, segment.addresses.end.saturating_sub(1)];
        let shared = ends.map(|address| (address, memory.rights(address).unwrap_or(0)));
        memory.map(&segment.addresses, segment.access);
        for (address, rights) in shared {
            memory.map(&(address..address + 1), rights | segment.access);
        }
        memory.write(segment.addresses.start, &segment.bytes, 0)?;
        image_end = image_end.max(segment.addresses.end);
    }
    memory.map(&map.stack, READ | WRITE | if program.has_executable_stack { EXECUTE } else { 0 });
    let stack_pointer = push_arguments(program, launch, memory)? - SAVE_AREA_SIZE;
    let cpu = Cpu::new(program.entry, stack_pointer, map.stack.len());
    let mappings = Mappings::new(map, image_end);
    let (signals, timers) = (Signals::default(), Timers::default());
    let process = Process { exit_code: None, signals, timers, mappings };
    Ok((cpu, process))
}

/// Returns the address of `argc`.
fn push_arguments(
    program: &Program,
    launch: &Launch,
    memory: &mut Memory,
) -> Result<u32, LoadError> {
    let lists: [&[OsString]; 2] = [&launch.arguments, &launch.environment];
    let auxiliary = [AT_PAGESZ, PAGE_SIZE, AT_ENTRY, program.entry, AT_NULL, 0];
    let table_size = 4 * (3 + lists[0].len() + lists[1].len() + auxiliary.len());
    let size = table_size + lists.into_iter().flatten().map(|text| text.len() + 1).sum::<usize>();
    if size > MOST_ROOM {
        return Err(LoadError("the arguments and environment take more than 2 MiB".into()));
    }
    let table_address = launch.map.stack.end - size.next_multiple_of(USUAL_ROOM) as u32;
    let mut table = vec![launch.arguments.len() as u32];
    let mut text_address = table_address + table_size as u32;
    for list in lists {
        for text in list {
            memory.write(text_address, text.as_bytes(), 0)?;
            table.push(text_address);
            text_address += text.len() as u32 + 1;
        }
        table.push(0);
    }
    table.extend(auxiliary);
    memory.write(table_address, &bytes_of(&table), 0)?;
    Ok(table_address)
}

impl From<BadAddress> for LoadError {
    fn from(error: BadAddress) -> LoadError {
        LoadError(error.to_string())
    }
}
