//! One run at a stop: its own frames, and which object an address is in, in terms that all builds
//! of a program share.

use doc_rangefmt::{Home, Variable};

use super::heap::Heap;
use crate::Program;
use crate::process::{Frame, Process};

/// One of the three runs, at a stop.
pub(super) struct Side<'a> {
    pub program: &'a Program,
    pub process: &'a mut Process,
    pub heap: &'a Heap,
    /// The frames that are not the C library's, innermost first.
    pub frames: Vec<Frame>,
}

/// A live object of the source program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Object<'a> {
    Global(&'a str),
    /// A variable by the line and column of its declaration, in the frame with so many callers.
    Local {
        callers: usize,
        declaration: (u32, u32),
    },
    /// By the number of the allocation.
    Allocated(usize),
}

/// A place in an object, or just past its end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pointee<'a> {
    pub object: Object<'a>,
    pub offset: u32,
    pub size: u32,
}

/// The size does not count, since that of a function depends on how it was compiled.
impl PartialEq for Pointee<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.object, self.offset) == (other.object, other.offset)
    }
}

impl<'a> Side<'a> {
    pub(crate) fn new(program: &'a Program, process: &'a mut Process, heap: &'a Heap) -> Self {
        let frames = process.frames().iter().filter(|it| is_own(program, it)).copied().collect();
        Side { program, process, heap, frames }
    }

    /// The objects that an address is in or just past.
    pub(crate) fn pointees(&mut self, address: u32) -> Vec<Pointee<'a>> {
        let program = self.program;
        let mut objects = Vec::new();
        let block = self.heap.blocks_below(address).next();
        objects.extend(block.map(|it| (Object::Allocated(it.number), it.start, it.size)));
        for symbol in
            [address, address.wrapping_sub(1)].into_iter().filter_map(|it| program.symbol_at(it))
        {
            // Where in its function a label lies depends on how that was compiled.
            let start = if symbol.is_code { address } else { symbol.address };
            objects.push((Object::Global(&symbol.name), start, symbol.size));
        }
        // Frames lie one above the other, so only those around the address need be searched.
        let Side { frames, process, .. } = self;
        let mut base = |frame: &Frame| process.activation(frame.activation).map(|it| it.base);
        let first = frames.partition_point(|frame| base(frame) < Some(address));
        let holder = frames.get(first).and_then(&mut base);
        for (index, frame) in frames.iter().enumerate().skip(first) {
            let Some(base) = base(frame).filter(|&it| Some(it) == holder) else { break };
            let Some(id) = frame.function else { continue };
            for (_, variable) in program.visible_variables(id, frame.statement) {
                let callers = frames.len() - 1 - index;
                let object = Object::Local { callers, declaration: declaration(variable) };
                objects.extend(place(variable, base).map(|start| (object, start, variable.size)));
            }
        }
        let within = objects.into_iter().map(|(object, start, size)| Pointee {
            object,
            offset: address.wrapping_sub(start),
            size,
        });
        within.filter(|it| it.offset <= it.size).collect()
    }

    /// The declaration and the address of each variable in a frame's memory, in scope or not.
    pub(crate) fn slots(&mut self, level: usize) -> Vec<((u32, u32), u32)> {
        let Some(frame) = self.frames.get(level) else { return Vec::new() };
        let found = frame.function.zip(self.process.activation(frame.activation));
        let Some((id, activation)) = found else { return Vec::new() };
        let variables = self.program.tables.function(id).variables.values();
        variables.filter_map(|it| Some((declaration(it), place(it, activation.base)?))).collect()
    }
}

/// Whether a frame is at a statement of the program's own source.
pub(super) fn is_own(program: &Program, frame: &Frame) -> bool {
    let line = frame.site().map(|(id, statement)| program.line_of(id, statement));
    line.is_some_and(|line| !program.files[line.file].is_library)
}

/// The line and column at which a variable is declared.
pub(super) fn declaration(variable: &Variable) -> (u32, u32) {
    (variable.location.line, variable.location.column)
}

/// The address that pointers to a local variable hold, in the frame at `base`.
fn place(variable: &Variable, base: u32) -> Option<u32> {
    match variable.home {
        Home::Frame(offset) | Home::Reserved(offset) => Some(base.wrapping_add_signed(offset)),
        _ => None,
    }
}
