//! The source program's variables and memory in one activation, as its actions leave them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use doc_emulator::Machine;
use doc_rangefmt::{
    Cell, Effect, Failure, FunctionId, Piece, Position, Recipe, Rounding, StatementId,
};
use doc_sparc::{FReg, Reg};
use rustc_hash::FxHashMap;

use super::Progress;
use crate::c::{Bytes, How};
use crate::process::registers::{load, read, rounding};
use crate::program::{InEdge, JoinId, Program};
use crate::target::Target;
use crate::{Error, printable};

/// After this many exact watchpoints, whole pages are watched.
const MOST_EXACT_WATCHES: usize = 16;
const PAGE: u32 = 4096;
/// A larger removed copy or zeroing puts all memory in doubt.
const LARGEST_WRITE: u32 = 1 << 20;

/// How many assignments to each piece are kept.
pub(super) const LOG_LENGTH: usize = 10;

/// Bits, or why the recipe for them had no value.
type Known<T> = Result<T, Failure>;
type Assignment = (Option<StatementId>, Known<u64>);

#[derive(Clone, Default)]
pub(crate) struct Shadow {
    /// The clock at the activation's first instruction.
    pub began: u64,
    pub progress: Progress,
    /// The frame base, once the replay has seen the activation begin.
    pub base: Option<u32>,
    /// No action that it follows can come any more.
    pub is_final: bool,
    /// The latest guarded stop that could be decided, and whether it happens.
    pub decision: Option<(Position, bool)>,
    /// The edge by which the activation last came into each join.
    pub in_edges: FxHashMap<JoinId, InEdge>,
    pub(super) cells: FxHashMap<Cell, Known<u32>>,
    /// The latest assignments, the last first. A piece that is not here has not been assigned.
    pub(super) pieces: BTreeMap<Piece, VecDeque<Assignment>>,
    /// The bytes in which the source's view of memory may differ from the machine's.
    pub(super) written: BTreeMap<u32, Known<u8>>,
    /// Where each `Write` action, by its index, has stored last.
    pub(super) store_addresses: FxHashMap<usize, u32>,
    /// They cover `written`, so that the machine's own writes to it are seen.
    watched: Vec<Range<u32>>,
    /// Something was written, and it is not known where.
    is_memory_lost: bool,
    /// In a program that sets it, the rounding direction at the latest floating-point assignment or
    /// store of each position.
    roundings: FxHashMap<Position, Rounding>,
}

impl Shadow {
    pub(crate) fn new(began: u64) -> Self {
        Shadow { began, progress: (began, 0), ..Shadow::default() }
    }

    /// The latest value of a piece of the variable with this name. What was never assigned is unset.
    pub(crate) fn piece(&self, wanted: Piece, name: &str) -> Known<Bytes> {
        let part = if wanted.offset > 0 { "part of " } else { "" };
        let mut bytes = Bytes::missing(
            wanted.size,
            Error::Unset(format!("{part}{} has not been assigned yet", printable(name))),
        );
        let own = self.pieces.range(
            Piece { offset: 0, size: 0, ..wanted }..Piece {
                offset: wanted.offset + wanted.size,
                size: 0,
                ..wanted
            },
        );
        for (piece, log) in
            own.filter(|(piece, _)| piece.offset.saturating_add(piece.size) > wanted.offset)
        {
            let Some(&(_, bits)) = log.front() else { continue };
            let known = Bytes::from_bits(bits?.into(), piece.size, Some(How::History));
            bytes.overlay(i64::from(piece.offset) - i64::from(wanted.offset), &known);
        }
        Ok(bytes)
    }

    pub(crate) fn assignments(&self, piece: Piece) -> Vec<(Option<StatementId>, Bytes)> {
        let unknown =
            |why: Failure| Bytes::missing(piece.size, Error::Unavailable(why.to_string()));
        let known = |bits: u64| Bytes::from_bits(bits.into(), piece.size, Some(How::History));
        let log = self.pieces.get(&piece).into_iter().flatten();
        log.map(|&(statement, bits)| (statement, bits.map_or_else(unknown, known))).collect()
    }

    /// Bytes as the source program has them.
    pub(crate) fn memory(
        &self,
        program: &Program,
        target: &dyn Target,
        address: u32,
        size: u32,
    ) -> Vec<Known<u8>> {
        let mut data = vec![0; size as usize];
        if self.is_memory_lost {
            return vec![Err(Failure::Lost); data.len()];
        } else if !read(program, target, address, &mut data) {
            return vec![Err(Failure::Memory(address)); data.len()];
        }
        let mut bytes: Vec<_> = data.into_iter().map(Ok).collect();
        for (at, &byte) in self.written.range(address..address.saturating_add(size)) {
            bytes[(at - address) as usize] = byte;
        }
        bytes
    }

    /// The bytes in which the source's view of memory may differ from the machine's, if they are known.
    pub(crate) fn written_addresses(&self) -> Option<Vec<u32>> {
        (!self.is_memory_lost).then(|| self.written.keys().copied().collect())
    }

    pub(crate) fn watch(&self, machine: &mut Machine) {
        self.watched.iter().for_each(|range| machine.add_watchpoint(range.clone()));
    }

    /// The machine has written from `address` on: `size` bytes, or it is not known how many.
    pub(crate) fn overwritten(&mut self, address: u32, size: Option<u32>) {
        match size {
            Some(size) => self
                .written
                .extract_if(address..address.saturating_add(size), |_, _| true)
                .for_each(drop),
            None => {
                self.written.range_mut(address..).for_each(|(_, byte)| *byte = Err(Failure::Lost))
            }
        }
    }

    /// A recipe of the function `id`, with the machine halted in the shadow's activation.
    pub(crate) fn evaluate(
        &self,
        program: &Program,
        id: FunctionId,
        recipe: Recipe,
        machine: &Machine,
    ) -> Known<u64> {
        let replayed = Replayed { shadow: self, program, machine, failure: Default::default() };
        let result =
            program.tables.function(id).evaluate(program.tables.unit(id), recipe, &replayed);
        result.map_err(|failure| replayed.failure.get().unwrap_or(failure))
    }

    /// Applies the action with this index in the function `id` to the shadow.
    pub(crate) fn carry_out(
        &mut self,
        index: usize,
        program: &Program,
        id: FunctionId,
        machine: &mut Machine,
    ) {
        let action = &program.tables.function(id).actions[index];
        if let Effect::Assign(_, value, _) | Effect::Write { value, .. } = action.effect
            && program.sets_rounding
            && program.tables.function(id).recipe_type(value).is_float()
        {
            self.roundings.insert(action.position, rounding(machine));
        }
        let evaluate = |recipe: Recipe| self.evaluate(program, id, recipe, machine);
        let guard = action.guard.map_or(Ok(1), evaluate);
        if guard == Ok(0) {
            return;
        }
        // What only may have happened leaves its target unknown.
        let value = |recipe: Recipe| guard.and_then(|_| evaluate(recipe));
        match action.effect {
            Effect::Set(ref settings) => {
                let words: Vec<_> = settings
                    .iter()
                    .map(|it| (it.cell, value(it.value).map(|bits| bits as u32)))
                    .collect();
                self.cells.extend(words);
            }
            Effect::Read { cell, address, size } => {
                let word = value(address).and_then(|address| {
                    let bytes = self.memory(program, machine, address as u32, size.into());
                    bytes.into_iter().try_fold(0, |word, byte| Ok(word << 8 | u32::from(byte?)))
                });
                self.cells.insert(cell, word);
            }
            Effect::Assign(piece, recipe, statement) => {
                let bits = value(recipe);
                self.assign(piece, statement, bits);
            }
            Effect::Declare(variable) => self.pieces.retain(|piece, _| piece.variable != variable),
            Effect::Decide(guard) => {
                self.decision = value(guard).ok().map(|bits| (action.position, bits != 0))
            }
            Effect::Settle { address, size } => {
                if let Ok(address) = value(address) {
                    self.overwritten(address as u32, Some(size));
                }
            }
            Effect::Write { size, .. } | Effect::Copy { size, .. } if size > LARGEST_WRITE => {
                self.is_memory_lost = true
            }
            Effect::Write { address, size, value: recipe } => {
                let bits = value(recipe);
                let bytes = (0..size)
                    .rev()
                    .map(|index| bits.map(|bits| bits.checked_shr(8 * index).unwrap_or(0) as u8));
                let address = evaluate(address);
                self.store_addresses.extend(address.ok().map(|address| (index, address as u32)));
                self.write(address, bytes.collect(), machine);
            }
            Effect::Copy { address, size, from } => {
                let bytes = match value(from) {
                    Ok(from) => self.memory(program, machine, from as u32, size),
                    Err(failure) => vec![Err(failure); size as usize],
                };
                self.write(evaluate(address), bytes, machine);
            }
        }
    }

    pub(super) fn assign(
        &mut self,
        piece: Piece,
        statement: Option<StatementId>,
        bits: Known<u64>,
    ) {
        let log = self.pieces.entry(piece).or_default();
        log.truncate(LOG_LENGTH - 1);
        log.push_front((statement, bits));
    }

    /// Two ranges, with the widest gap between them, that cover all that it has ever written.
    pub(super) fn written_bounds(&self) -> [Range<u64>; 2] {
        if self.is_memory_lost {
            return [0..u64::MAX, 0..0];
        }
        let mut ranges = self.watched.clone();
        ranges.sort_unstable_by_key(|range| range.start);
        let gap_before = |&index: &usize| ranges[index].start.saturating_sub(ranges[index - 1].end);
        let (lower, upper) = ranges.split_at((1..ranges.len()).max_by_key(gap_before).unwrap_or(0));
        [lower, upper].map(|half| {
            let end = half.iter().map(|range| range.end).max().unwrap_or(0);
            half.first().map_or(0, |first| first.start.into())..end.into()
        })
    }

    /// Notes a store that only the source makes, and watches for the machine's own to these bytes.
    fn write(&mut self, address: Known<u64>, bytes: Vec<Known<u8>>, machine: &mut Machine) {
        let Ok(start) = address.map(|address| address as u32) else {
            return self.is_memory_lost = true;
        };
        let mut range = start..start.saturating_add(bytes.len() as u32);
        self.written.extend(range.clone().zip(bytes));
        if !self
            .watched
            .iter()
            .any(|watched| watched.start <= range.start && range.end <= watched.end)
        {
            if self.watched.len() >= MOST_EXACT_WATCHES {
                range = range.start / PAGE * PAGE..range.end.saturating_add(PAGE - 1) / PAGE * PAGE;
            }
            machine.add_watchpoint(range.clone());
            self.watched.push(range);
        }
    }
}

/// The side machine, halted in the shadow's activation.
struct Replayed<'a> {
    shadow: &'a Shadow,
    program: &'a Program,
    machine: &'a Machine,
    /// Why the cell that was asked for has no value.
    failure: std::cell::Cell<Option<Failure>>,
}

impl doc_rangefmt::Machine for Replayed<'_> {
    fn register(&self, number: u8) -> Option<u32> {
        Some(number.checked_sub(32).map_or_else(
            || self.machine.register(Reg(number)),
            |float| self.machine.float_register(FReg(float)),
        ))
    }

    fn frame_base(&self) -> Option<u32> {
        self.shadow.base
    }

    fn load(&self, address: u32, size: u8) -> Option<u64> {
        load(self.program, self.machine, address, size)
    }

    /// A recipe may repeat the arithmetic of earlier statements, so they must all have rounded alike.
    fn rounding(&self) -> Option<Rounding> {
        let present = rounding(self.machine);
        self.shadow.roundings.values().all(|&earlier| earlier == present).then_some(present)
    }

    fn cell(&self, cell: Cell) -> Option<u32> {
        self.shadow.cells.get(&cell)?.inspect_err(|&why| self.failure.set(Some(why))).ok()
    }
}
