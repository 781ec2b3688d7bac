//! Tells which object a pointer points into, in terms that all builds of a program share.

use std::collections::BTreeMap;
use std::sync::Arc;

use doc_rangefmt::{Home, Location};
use doc_sparc::Reg;

use crate::process::Process;

/// A live object of the source program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Object {
    Global(String),
    /// A variable by the line and column of its declaration, in the frame with so many callers.
    Local {
        callers: usize,
        line: u32,
        column: u32,
    },
    /// By the number of the allocation.
    Allocated(u64),
}

/// A place in an object, or just past its end.
#[derive(Clone, Debug)]
pub(super) struct Pointee {
    pub object: Object,
    pub offset: u32,
    pub size: u32,
}

/// The size does not count, since that of a function depends on how it was compiled.
impl PartialEq for Pointee {
    fn eq(&self, other: &Self) -> bool {
        (&self.object, self.offset) == (&other.object, other.offset)
    }
}

/// The blocks that the C library has allocated and that have not been freed.
#[derive(Default)]
pub(super) struct Heap {
    functions: Vec<(u32, Allocator)>,
    /// By address: the size, and the number of the allocation.
    blocks: BTreeMap<u32, (u32, u64)>,
    allocations: u64,
    pending: Option<Pending>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Allocator {
    Malloc,
    Calloc,
    Realloc,
    Free,
}

/// An allocation that has not returned.
struct Pending {
    back: u32,
    size: u32,
    /// How many bytes at the start will have a value.
    initialized: u32,
    /// The block that `realloc` replaces.
    old: Option<u32>,
}

impl Heap {
    pub fn watch(process: &mut Process) -> Heap {
        use Allocator::*;
        let program = Arc::clone(&process.program);
        let names = [("malloc", Malloc), ("calloc", Calloc), ("realloc", Realloc), ("free", Free)];
        let found = names
            .into_iter()
            .filter_map(|(name, it)| Some((program.symbol_named(name)?.address, it)));
        let is_library = |address| {
            program.sole_placement(address).is_some_and(|it| program.index(it.function).is_library)
        };
        let functions: Vec<_> = found.filter(|(address, _)| is_library(*address)).collect();
        functions.iter().for_each(|(address, _)| process.add_trap(*address));
        Heap { functions, ..Heap::default() }
    }

    /// To be called wherever the machine halts. Returns memory that has just been allocated and has
    /// no value.
    pub fn notice(&mut self, process: &mut Process) -> Option<(u32, u32)> {
        let pc = process.machine.pc();
        let [first, second] = [0, 1].map(|index| process.machine.register(Reg(Reg::O0.0 + index)));
        if let Some(Pending { back, size, initialized, old }) =
            self.pending.take_if(|it| it.back == pc)
        {
            process.remove_trap(back);
            old.filter(|_| first != 0 || size == 0).and_then(|old| self.blocks.remove(&old));
            self.allocations += 1;
            self.blocks.extend((first != 0).then_some((first, (size, self.allocations))));
            return (first != 0 && initialized < size)
                .then(|| (first + initialized, size - initialized));
        }
        let (_, allocator) =
            self.functions.iter().find(|it| it.0 == pc && self.pending.is_none())?;
        let (size, initialized, old) = match allocator {
            Allocator::Malloc => (first, 0, None),
            Allocator::Calloc => (first.saturating_mul(second), u32::MAX, None),
            Allocator::Realloc if first == 0 => (second, 0, None),
            Allocator::Realloc => {
                (second, self.blocks.get(&first).map_or(u32::MAX, |it| it.0), Some(first))
            }
            Allocator::Free => return self.blocks.remove(&first).and(None),
        };
        let back = process.return_address(process.machine.register(Reg::O7));
        process.add_trap(back);
        self.pending = Some(Pending { back, size, initialized, old });
        None
    }

    /// The objects that an address is in or just past. `frames` are the levels of the program's own
    /// frames, innermost first.
    pub fn pointees(&self, process: &mut Process, frames: &[usize], address: u32) -> Vec<Pointee> {
        let program = Arc::clone(&process.program);
        let mut objects = Vec::new();
        let block = self.blocks.range(..=address).next_back();
        objects.extend(
            block.map(|(&start, &(size, number))| (Object::Allocated(number), start, size)),
        );
        for symbol in
            [address, address.wrapping_sub(1)].into_iter().filter_map(|it| program.symbol_at(it))
        {
            // Where in its function a label lies depends on how that was compiled.
            let start = if symbol.is_code { address } else { symbol.address };
            objects.push((Object::Global(symbol.name.clone()), start, symbol.size));
        }
        // Frames lie one above the other, so only those around the address need be searched.
        let base = |process: &mut Process, level| {
            let frame = process.frame(level)?;
            Some(process.activation(frame.activation)?.base)
        };
        let first = frames.partition_point(|&level| base(process, level) < Some(address));
        let holder = frames.get(first).and_then(|&level| base(process, level));
        for (index, &level) in frames.iter().enumerate().skip(first) {
            let Some((frame, base)) =
                process.frame(level).zip(base(process, level)).filter(|it| Some(it.1) == holder)
            else {
                break;
            };
            for (_, variable) in frame
                .function
                .into_iter()
                .flat_map(|id| program.visible_variables(id, frame.statement))
            {
                if let Home::Frame(offset) | Home::Reserved(offset) = variable.home {
                    let Location { line, column, .. } = variable.location;
                    let object = Object::Local { callers: frames.len() - 1 - index, line, column };
                    objects.push((object, base.wrapping_add_signed(offset), variable.size));
                }
            }
        }
        let within = objects.into_iter().map(|(object, start, size)| Pointee {
            object,
            offset: address.wrapping_sub(start),
            size,
        });
        within.filter(|it| it.offset <= it.size).collect()
    }
}
