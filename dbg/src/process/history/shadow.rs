//! The source program's variables and memory in one activation, as its actions leave them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use doc_emulator::Machine;
use doc_rangefmt::{
    Action, Cell, Effect, FunctionId, Piece, Position, Recipe, Rounding, StatementId,
};
use doc_sparc::{FReg, Reg};
use rustc_hash::FxHashMap;

use super::Progress;
use crate::c::{Bytes, How};
use crate::process::registers::{load, read, rounding};
use crate::program::{Program, Top, Way};
use crate::{Error, printable};

/// After this many exact watchpoints, whole pages are watched.
const MOST_EXACT_WATCHES: usize = 16;
const PAGE: u32 = 4096;
/// A larger removed copy or zeroing puts all memory in doubt.
const LARGEST_WRITE: u32 = 1 << 20;

/// How many assignments to each piece are kept.
const LOG_LENGTH: usize = 10;

type Assignment = (Option<StatementId>, Option<u64>);

#[derive(Clone, Default)]
pub struct Shadow {
    /// The clock at the activation's first instruction.
    pub began: u64,
    pub progress: Progress,
    /// The frame base, once the replay has seen the activation begin.
    pub base: Option<u32>,
    /// No action that it follows can come any more.
    pub is_final: bool,
    /// The latest guarded stop that could be decided, and whether it happens.
    pub decision: Option<(Position, bool)>,
    /// The way by which the activation last came into each piece of joined code.
    pub ways: FxHashMap<Top, Way>,
    cells: FxHashMap<Cell, Option<u32>>,
    /// The latest assignments, the last first. A piece that is not here has not been assigned.
    pieces: BTreeMap<Piece, VecDeque<Assignment>>,
    /// The bytes in which the source's view of memory may differ from the machine's.
    written: BTreeMap<u32, Option<u8>>,
    /// They cover `written`, so that the machine's own writes to it are seen.
    watched: Vec<Range<u32>>,
    /// Something was written, and it is not known where.
    is_memory_lost: bool,
    /// In a program that sets it, the rounding direction at the latest floating-point assignment or
    /// store of each position.
    roundings: FxHashMap<Position, Rounding>,
}

impl Shadow {
    pub fn new(began: u64) -> Self {
        Shadow { began, progress: (began, 0), ..Shadow::default() }
    }

    /// `None` if none of it is known, although some has been assigned.
    pub fn piece(&self, wanted: Piece, name: &str) -> Option<Bytes> {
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
            let known = Bytes::from_bits(log.front()?.1?.into(), piece.size, Some(How::History));
            bytes.overlay(i64::from(piece.offset) - i64::from(wanted.offset), &known);
        }
        Some(bytes)
    }

    pub fn assignments(&self, piece: Piece) -> Vec<(Option<StatementId>, Bytes)> {
        let unknown =
            || Bytes::missing(piece.size, Error::Unavailable("the value is not known".into()));
        let known = |bits: u64| Bytes::from_bits(bits.into(), piece.size, Some(How::History));
        let log = self.pieces.get(&piece).into_iter().flatten();
        log.map(|&(statement, bits)| (statement, bits.map_or_else(unknown, known))).collect()
    }

    pub fn memory(
        &self,
        program: &Program,
        machine: &Machine,
        address: u32,
        size: u32,
    ) -> Vec<Option<u8>> {
        let mut data = vec![0; size as usize];
        let is_read = !self.is_memory_lost && read(program, machine, address, &mut data);
        let mut bytes: Vec<_> = data.into_iter().map(|byte| is_read.then_some(byte)).collect();
        for (at, &byte) in
            self.written.range(address..address.saturating_add(size)).filter(|_| is_read)
        {
            bytes[(at - address) as usize] = byte;
        }
        bytes
    }

    pub fn watch(&self, machine: &mut Machine) {
        self.watched.iter().for_each(|range| machine.add_watchpoint(range.clone()));
    }

    /// The machine has written from `address` on: `size` bytes, or it is not known how many.
    pub fn overwritten(&mut self, address: u32, size: Option<u32>) {
        match size {
            Some(size) => self
                .written
                .extract_if(address..address.saturating_add(size), |_, _| true)
                .for_each(drop),
            None => self.written.range_mut(address..).for_each(|(_, byte)| *byte = None),
        }
    }

    /// A recipe of the function `id`, with the machine halted in the shadow's activation.
    pub fn evaluate(
        &self,
        program: &Program,
        id: FunctionId,
        recipe: Recipe,
        machine: &Machine,
    ) -> Option<u64> {
        let replayed = Replayed { shadow: self, program, machine };
        program.tables.function(id).evaluate(program.tables.unit(id), recipe, &replayed).ok()
    }

    pub fn carry_out(
        &mut self,
        action: &Action,
        program: &Program,
        id: FunctionId,
        machine: &mut Machine,
    ) {
        if let Effect::Assign(_, value, _) | Effect::Write { value, .. } = action.effect
            && program.sets_rounding
            && program.tables.function(id).recipe_type(value).is_float()
        {
            self.roundings.insert(action.position, rounding(machine));
        }
        let evaluate = |recipe: Recipe| self.evaluate(program, id, recipe, machine);
        let happens =
            action.guard.map_or(Some(true), |guard| evaluate(guard).map(|bits| bits != 0));
        if happens == Some(false) {
            return;
        }
        // What only may have happened leaves its target unknown.
        let value = |recipe: Recipe| happens.and(evaluate(recipe));
        match action.effect {
            Effect::Set(ref settings) => {
                let words: Vec<_> = settings
                    .iter()
                    .map(|it| (it.cell, value(it.value).map(|bits| bits as u32)))
                    .collect();
                self.cells.extend(words);
            }
            Effect::Read { cell, address, size } => {
                let bytes = value(address)
                    .map(|address| self.memory(program, machine, address as u32, size.into()));
                let word = bytes.and_then(|bytes| {
                    bytes.into_iter().try_fold(0, |word, byte| Some(word << 8 | u32::from(byte?)))
                });
                self.cells.insert(cell, word);
            }
            Effect::Assign(piece, recipe, statement) => {
                let bits = value(recipe);
                let log = self.pieces.entry(piece).or_default();
                log.truncate(LOG_LENGTH - 1);
                log.push_front((statement, bits));
            }
            Effect::Declare(variable) => self.pieces.retain(|piece, _| piece.variable != variable),
            Effect::Decide(guard) => {
                self.decision = value(guard).map(|bits| (action.position, bits != 0))
            }
            Effect::Settle { address, size } => {
                if let Some(address) = value(address) {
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
                self.write(evaluate(address), bytes.collect(), machine);
            }
            Effect::Copy { address, size, from } => {
                let bytes = value(from).map_or(vec![None; size as usize], |from| {
                    self.memory(program, machine, from as u32, size)
                });
                self.write(evaluate(address), bytes, machine);
            }
        }
    }

    fn write(&mut self, address: Option<u64>, bytes: Vec<Option<u8>>, machine: &mut Machine) {
        let Some(start) = address.map(|address| address as u32) else {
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
        *self.shadow.cells.get(&cell)?
    }
}
