//! Reads variables and memory as the source program has them.
//!
//! The machine's memory is corrected by the memory ranges of every activation on the stack, and by
//! the variables that have an address but live elsewhere.

use std::sync::Arc;

use doc_rangefmt::{
    FunctionId, Home, MemoryRange, Missing, Piece, Range, Source, Target, Timing, Update,
    VariableId,
};

use super::patches::{Content, Patch};
use super::unavailable::Cause;
use super::{Activation, Process};
use crate::c::{Bytes, How, Moved, Number};
use crate::program::source_name;
use crate::{Error, Result, printable};

impl Process {
    /// The bytes of a piece of a variable, in an activation of the function that has it.
    pub(crate) fn read_variable(&mut self, activation: usize, wanted: Piece) -> Bytes {
        let bytes = self.read_piece(activation, wanted);
        self.piece_reads
            .iter_mut()
            .for_each(|reads| reads.push((activation, wanted, bytes.clone())));
        bytes
    }

    fn read_piece(&mut self, activation: usize, wanted: Piece) -> Bytes {
        if let Some((source, index)) = self.at_crash(activation) {
            return source.read_variable(index, wanted);
        }
        let program = Arc::clone(&self.program);
        let found = self.activation(activation).and_then(|it| Some((it.function?, it)));
        let Some((id, details @ Activation { position, .. })) = found else {
            return Bytes::missing(wanted.size, "the variable's frame has ended".into());
        };
        if let Some(doubt) = self.doubt_variable(&details, wanted.variable) {
            return Bytes::missing(wanted.size, doubt);
        }
        let end = |piece: Piece| u64::from(piece.offset) + u64::from(piece.size);
        let variable = &program.tables.function(id).variables[wanted.variable];
        if end(wanted) > variable.size.into() {
            return match self.address_of(activation, wanted.variable) {
                Ok(address) => self.read_memory(address.wrapping_add(wanted.offset), wanted.size),
                Err(_) => {
                    Bytes::missing(wanted.size, format!("that is outside {}", variable.name).into())
                }
            };
        }
        let ranges = program.tables.function(id).ranges_at(wanted.variable, position);
        let overlaps =
            |it: Piece| u64::from(it.offset) < end(wanted) && end(it) > wanted.offset.into();
        let mut ranges = ranges.filter(|range| overlaps(range.piece)).peekable();
        if let Some(range) = ranges.next_if(|range| range.piece == wanted) {
            return self.read_range(activation, id, range);
        }
        let mut bytes = Bytes::known(vec![0; wanted.size as usize], None);
        let mut put = |offset: u32, part: Bytes| {
            bytes.overlay(i64::from(offset) - i64::from(wanted.offset), &part);
        };
        let between = |start: u32, end: u32| {
            (start < end).then(|| Piece { offset: start, size: end - start, ..wanted })
        };
        let mut done = wanted.offset;
        for range in ranges {
            if let Some(gap) = between(done, range.piece.offset) {
                put(done, self.read_home(activation, id, gap));
            }
            put(range.piece.offset, self.read_range(activation, id, range));
            done = range.piece.offset.saturating_add(range.piece.size);
        }
        if let Some(gap) = between(done, wanted.offset + wanted.size) {
            put(done, self.read_home(activation, id, gap));
        }
        bytes
    }

    /// The address that the source program's pointers to a variable hold.
    pub(crate) fn address_of(&mut self, activation: usize, variable: VariableId) -> Result<u32> {
        let found = self.activation(activation).and_then(|it| Some((it.function?, it)));
        let (id, activation) = found.ok_or("the variable's frame has ended")?;
        let variable = &self.program.tables.function(id).variables[variable];
        let address = match variable.home {
            Home::Frame(offset) | Home::Reserved(offset) => {
                activation.sound_base()?.wrapping_add_signed(offset)
            }
            Home::Static(symbol) => self.program.tables.unit(id).symbols[symbol].address,
            Home::Nowhere => 0,
        };
        let why =
            || format!("{} has no address: the optimizer took it out of memory", variable.name);
        Some(address).filter(|&address| address != 0).ok_or_else(|| Error::Unavailable(why()))
    }

    pub(crate) fn read_memory(&mut self, address: u32, size: u32) -> Bytes {
        let mut bytes = self.patched_memory(address, size);
        self.warn_of_lost_store(address, &mut bytes);
        self.reads.iter_mut().for_each(|reads| reads.push((address, bytes.clone())));
        bytes
    }

    /// The machine's bytes, with the patches of every activation laid over them.
    fn patched_memory(&mut self, address: u32, size: u32) -> Bytes {
        let mut bytes = Bytes::known(vec![0; size as usize], Some(How::MEMORY));
        if self.target.read_memory(address, &mut bytes.data).is_err() {
            let Some(unused) = self.program.unused_bytes(address, size) else {
                return Bytes::missing(
                    size,
                    format!("cannot read the memory at {address:#x}").into(),
                );
            };
            bytes = Bytes::known(unused.to_vec(), Some(How::CONSTANT));
        }
        if self.program.is_read_only(address, size) {
            return bytes;
        }
        if let Some(doubt) = self.doubt_memory(address).or_else(|| self.doubt_of_callers(address)) {
            return Bytes::missing(size, doubt);
        }
        if let Some(at_crash) = self.memory_at_crash(address, size) {
            bytes = at_crash;
        }
        let mut parts = Vec::new();
        for patch in self.patches_over(address, size) {
            let start = i64::from(patch.address.unwrap_or(address)) - i64::from(address);
            let length = patch.address.map_or(size, |_| patch.size);
            let (from, to) = (start.max(0), (start + i64::from(length)).min(size.into()));
            let (within, length) = ((from - start) as u32, (to - from) as u32);
            let part = self.read_patch(&patch, address + from as u32, within, length);
            // No store goes to a reserved address. Otherwise doubt wins over a value, and a store
            // that is known to be here over one that could be anywhere.
            let is_reserved = matches!(patch.content, Content::Reserved(_));
            parts.push(((is_reserved, !part.gaps.is_empty(), patch.address.is_some()), from, part));
        }
        // Among equals, an inner frame wins over an outer one.
        parts.reverse();
        parts.sort_by_key(|&(rank, ..)| rank);
        parts.iter().for_each(|(_, start, part)| bytes.overlay(*start, part));
        bytes
    }

    fn compute(&mut self, activation: usize, source: Source, size: u32) -> Result<Bytes, Cause> {
        match source {
            Source::Known(how, recipe) => {
                let bits = self.evaluate(activation, recipe).map_err(Cause::Recipe)?;
                Ok(Bytes::from_bits(bits.into(), size, Some(How::Tables(how))))
            }
            Source::Missing(missing) => Err(Cause::Missing(missing)),
        }
    }

    fn read_range(&mut self, activation: usize, id: FunctionId, range: &Range) -> Bytes {
        let value = self.compute(activation, range.value, range.piece.size);
        if let Ok(held) = &value
            && !matches!(range.value, Source::Known(doc_rangefmt::How::Constant, _))
            && self.activation(activation).is_some_and(|it| self.is_smashed(&it))
        {
            let name =
                printable(&self.program.tables.function(id).variables[range.piece.variable].name);
            let why = format!(
                "this frame's saved registers were overwritten on the stack; for {name}, the machine now has {:#x}",
                held.bits().unwrap_or(0)
            );
            return Bytes::missing(range.piece.size, Error::Unavailable(why));
        }
        let value =
            value.unwrap_or_else(|cause| self.missing_piece(activation, id, range.piece, cause));
        value
            .with_moved(range.update.map(|it| self.moved_variable(activation, id, range.piece, it)))
    }

    /// Bytes of a variable that no range speaks of.
    fn read_home(&mut self, activation: usize, id: FunctionId, piece: Piece) -> Bytes {
        let has_begun = self.activation(activation).is_some_and(|it| it.statement.is_some());
        let is_in_memory = match self.program.tables.function(id).variables[piece.variable].home {
            Home::Static(_) => true,
            _ if !has_begun => {
                return self.missing_piece(activation, id, piece, Cause::BeforeEntry);
            }
            home => matches!(home, Home::Frame(_)),
        };
        match is_in_memory.then(|| self.address_of(activation, piece.variable)) {
            Some(Ok(address)) => self.read_memory(address.wrapping_add(piece.offset), piece.size),
            Some(Err(damage @ Error::Failed(_))) => Bytes::missing(piece.size, damage),
            _ => self.missing_piece(activation, id, piece, Cause::Missing(Missing::Overwritten)),
        }
    }

    /// `size` bytes at `address`, which is `within` bytes into the patch.
    fn read_patch(&mut self, patch: &Patch, address: u32, within: u32, size: u32) -> Bytes {
        let range = match patch.content {
            Content::Reserved(variable) => {
                return self
                    .read_variable(patch.activation, Piece { variable, offset: within, size });
            }
            Content::Moved(range) => range,
            Content::OnUnknownPath => {
                let why = "this memory depends on the path into shared code, which left no trace";
                return Bytes::missing(size, Error::Unavailable(why.into()));
            }
        };
        let value = match (patch.address, range.value) {
            (None, _) => Err(Cause::AddressLost),
            (_, source) => self.compute(patch.activation, source, range.size.min(8)),
        };
        let bytes = match value {
            Ok(bytes) => bytes.slice(within, size),
            Err(cause) => self.missing_memory(
                (patch.activation, patch.function),
                &range,
                address,
                size,
                cause,
            ),
        };
        let moved = self.moved_memory(patch.function, &range);
        let bytes = bytes.with_moved(patch.address.map(|_| moved));
        match self.activation(patch.activation).and_then(|it| it.under_signal) {
            Some(signal) => self.after_handler(signal.map(|it| it.clock), address, bytes),
            None => bytes,
        }
    }

    /// The source's memory in the handler of a crash that is shown elsewhere than at its instruction.
    fn memory_at_crash(&mut self, address: u32, size: u32) -> Option<Bytes> {
        if !self.crashes.any_apart() {
            return None;
        }
        let signals = self.handled_signals();
        let clock =
            signals.iter().map(|it| it.clock).find(|&it| self.source_of_crash(it).is_some())?;
        let bytes = self.source_of_crash(clock)?.read_memory(address, size);
        // The handler may have mapped it.
        let was_unmapped = bytes.gaps.iter().any(|(_, why)| matches!(why, Error::Failed(_)));
        (!was_unmapped).then(|| self.after_handler(Some(clock), address, bytes))
    }

    fn moved_variable(
        &mut self,
        activation: usize,
        id: FunctionId,
        piece: Piece,
        update: Update,
    ) -> Moved {
        // On a detour, the machine computes with the results of instructions that it has skipped.
        let ahead = update.ahead.filter(|_| !self.is_on_detour());
        let ahead = ahead.and_then(|recipe| self.evaluate(activation, recipe).ok());
        let variable = &self.program.tables.function(id).variables[piece.variable];
        let ty = self.program.type_at(id.unit, variable.ty).ok();
        let ty = ty.filter(|ty| (ty.is_integer() || ty.is_float()) && piece.size == variable.size);
        let ahead = ahead
            .zip(ty)
            .map(|(bits, ty)| Number::decode(bits.into(), piece.size * 8, &ty).text(&ty));
        let whole = if piece.size == variable.size { "Variable" } else { "Part of" };
        let mut moved = self.moved(id, &format!("{whole} {}", printable(&variable.name)), update);
        if let Some(ahead) = ahead {
            moved.message += &format!(" The machine already holds {ahead}.");
        }
        moved
    }

    fn moved_memory(&self, id: FunctionId, range: &MemoryRange) -> Moved {
        self.moved(id, &self.target_name(id, range), range.update)
    }

    /// The subject of a sentence about the memory of a range.
    fn target_name(&self, id: FunctionId, range: &MemoryRange) -> String {
        let variables = &self.program.tables.function(id).variables;
        let (name, size) = match range.target {
            Target::Local(variable) => (&variables[variable].name, Some(variables[variable].size)),
            Target::Global(symbol) => {
                let symbol = &self.program.tables.unit(id).symbols[symbol];
                (&symbol.name, self.program.symbol_at(symbol.address).map(|it| it.size))
            }
            Target::Through(pointer) => {
                return printable(&format!(
                    "A pointer dereference using {}",
                    variables[pointer].name
                ));
            }
            Target::Unnamed => return "This memory".into(),
        };
        let whole = if size == Some(range.size) { "Variable" } else { "Part of" };
        printable(&format!("{whole} {}", source_name(name)))
    }

    fn moved(
        &self,
        id: FunctionId,
        subject: &str,
        Update { timing, statement, .. }: Update,
    ) -> Moved {
        let line = self.line_name((id, statement));
        let message = match timing {
            Timing::Early => format!("{subject} was set early, by {line}."),
            Timing::Late => format!("{subject} will be set late, by {line}."),
        };
        Moved { timing, message }
    }
}
