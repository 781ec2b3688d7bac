//! Lets watchpoints *doze*: the process stops looking at every statement until something happens that
//! could change a watched value.
//!
//! A value in memory changes in the source only if the machine writes to it, or a patch comes to lie
//! over it. One in a variable changes if a recipe gives other bits. The first is a watchpoint of the
//! machine, and the others are *alarms*: probes that halt. The process is then *roused*, before any
//! statement has seen the change.

use std::ops::Range;

use doc_emulator::{Probe, Stop as Halt, Term};
use doc_rangefmt::{FunctionId, Home, Piece, Position, ScopeId};
use doc_sparc::{AluOp, Instruction, Operand, Reg};
use rustc_hash::{FxHashMap, FxHashSet};

use super::callers::patches_at;
use super::code::CodeTerms;
use super::point::{Demands, Point};
use crate::c::Bytes;
use crate::process::{Moment, Process};
use crate::terms::{Terms, any, overlaps};

/// A program never maps the addresses that a null pointer leads to.
const NULL_PAGE: u32 = 4096;
/// How much of a variable that is not simply in memory is compared at each of its function's stops.
const MOST_COMPARED_BYTES: u32 = 64;

/// What was read to find a watched value.
#[derive(Default)]
pub(crate) struct Footprint {
    pub memory: Vec<(u32, Bytes)>,
    /// Each with its activation.
    pub pieces: Vec<(usize, Piece, Bytes)>,
    /// The activation and the scope that the value exists in.
    pub anchor: Option<(usize, ScopeId)>,
}

pub(super) struct Doze {
    pub alarms: FxHashMap<u32, Probe>,
    began: Moment,
    /// The clock at which it ends in any case.
    until: u64,
    /// What the machine has at each watched address.
    memory: Vec<(u32, Vec<u8>)>,
    /// Whether any access to watched memory ends it.
    minds_accesses: bool,
    /// The functions that were observed before.
    observed: FxHashSet<FunctionId>,
}

/// The end of a doze, with the statements of the last moments yet to be looked at.
pub(crate) struct Rousing {
    pub began: Moment,
    /// The machine is about to deliver a signal, which nobody has been told of.
    pub is_for_signal: bool,
}

impl Process {
    /// Observes only `kept` until some footprint may have changed, or the clock `until`. Tells whether
    /// that can be done now.
    pub(crate) fn doze(
        &mut self,
        footprints: &[Footprint],
        minds_accesses: bool,
        kept: FxHashSet<FunctionId>,
        until: u64,
    ) -> bool {
        let until = until.min(self.regular_until()).min(self.next_change());
        let is_possible = self.uses_history
            && self.target.clock().saturating_add(1) < until
            && self.target.reported_signal().is_none();
        let mut alarms = FxHashMap::default();
        let memory = is_possible.then(|| self.prepare_doze(footprints, &mut alarms)).flatten();
        let (Some(memory), pc) = (memory, self.target.pc()) else { return false };
        let Some(machine) = self.target.recording_mut() else { return false };
        if alarms.get(&pc).is_some_and(|alarm| !machine.run_probe(alarm)) {
            return false;
        }
        memory.iter().for_each(|it| machine.add_watchpoint(extent(it)));
        let (addresses, observed): (Vec<_>, _) =
            (alarms.keys().copied().collect(), self.observed.clone());
        self.observe(kept);
        let began = self.moment();
        self.probing.doze = Some(Doze { alarms, began, until, memory, minds_accesses, observed });
        addresses.into_iter().for_each(|address| self.plant(address));
        true
    }

    pub(crate) fn is_dozing(&self) -> bool {
        self.probing.doze.is_some()
    }

    /// Ends a doze, and observes again what was observed before it.
    pub(crate) fn wake(&mut self) {
        let Some(Doze { alarms, memory, mut observed, .. }) = self.probing.doze.take() else {
            return;
        };
        if let Some(machine) = self.target.recording_mut() {
            memory.iter().for_each(|it| machine.remove_watchpoint(extent(it)));
        }
        alarms.into_keys().for_each(|address| self.plant(address));
        self.drop_filters();
        observed.extend(&self.observed);
        self.observe(observed);
    }

    /// Goes back over the end of a doze, which is no travelling to the user. No interrupt ends this.
    pub(crate) fn go_back_within_run(&mut self, moment: Moment) -> crate::Result<()> {
        let are_located = self.crashes.are_located;
        while let Err(error) = self.seek(moment) {
            if !self.history().contains(&moment.clock) {
                return Err(error);
            }
            self.was_interrupted = true;
        }
        self.crashes.are_located = are_located;
        Ok(())
    }

    /// Tells, once, that the last run has ended a doze.
    pub(crate) fn take_rousing(&mut self) -> Option<Rousing> {
        self.probing.rousing.take()
    }

    /// Whether the machine has come to a signal that must wait for the watchpoints to catch up.
    pub(in crate::process) fn is_roused_by_signal(&self) -> bool {
        self.probing.rousing.as_ref().is_some_and(|it| it.is_for_signal)
    }

    pub(super) fn doze_limit(&self) -> u64 {
        self.probing.doze.as_ref().map_or(u64::MAX, |doze| doze.until)
    }

    /// Ends a doze if the run that has come to `halt` calls for that.
    pub(super) fn check_doze(&mut self, halt: Halt) {
        let (Some(doze), Some(machine)) = (&self.probing.doze, self.target.recording_mut()) else {
            return;
        };
        let has_changed = |(address, old): &(u32, Vec<u8>)| {
            let mut new = vec![0; old.len()];
            machine.read_memory(*address, &mut new).is_err() || new != *old
        };
        let is_due = match halt {
            Halt::Exited(_) | Halt::Killed(_) => false,
            Halt::Signal(_) => true,
            Halt::Watchpoint { .. }
                if doze.minds_accesses || doze.memory.iter().any(has_changed) =>
            {
                true
            }
            _ if machine.clock() >= doze.until => true,
            _ if machine.has_passed_probe() => false,
            _ => doze.alarms.get(&machine.pc()).is_some_and(|alarm| !machine.run_probe(alarm)),
        };
        if is_due {
            let is_for_signal = matches!(halt, Halt::Signal(_));
            self.probing.rousing = Some(Rousing { began: doze.began, is_for_signal });
            self.wake();
        }
    }

    /// Adds the alarms for some footprints, and returns the memory to watch with its present bytes.
    fn prepare_doze(
        &mut self,
        footprints: &[Footprint],
        alarms: &mut FxHashMap<u32, Probe>,
    ) -> Option<Vec<(u32, Vec<u8>)>> {
        let mut reads: Vec<_> = footprints.iter().flat_map(|it| it.memory.clone()).collect();
        for footprint in footprints {
            let compared = self.sort_pieces(footprint, &mut reads)?;
            if let Some((index, scope)) = footprint.anchor {
                self.add_frame_alarms(index, scope, &compared, alarms)?;
            }
        }
        let mut memory = Vec::new();
        for (address, bytes) in reads {
            let (size, mut own) = (bytes.data.len() as u32, vec![0; bytes.data.len()]);
            let machine = self.target.recording()?;
            match machine.read_memory(address, &mut own) {
                Err(_) if address < NULL_PAGE => continue,
                Err(_) if self.program.unused_bytes(address, size).is_some() => {}
                Ok(())
                    if machine.is_board()
                        && doc_emulator::Platform::Leon3.has_device_at(address) =>
                {
                    return None;
                }
                Ok(()) if bytes.whole().ok()? == own => {}
                _ => return None,
            }
            if !self.patches_over(address, size).is_empty() {
                return None;
            }
            memory.push((address, own));
        }
        memory.sort_unstable();
        memory.dedup();
        self.add_patch_alarms(&memory, alarms);
        Some(memory)
    }

    /// Adds the homes of a footprint's variables to `reads`, and returns the words of those that can be
    /// elsewhere, each with its value.
    fn sort_pieces(
        &mut self,
        footprint: &Footprint,
        reads: &mut Vec<(u32, Bytes)>,
    ) -> Option<Vec<(Piece, u64)>> {
        let mut compared = Vec::new();
        for (index, piece, bytes) in &footprint.pieces {
            footprint.anchor.filter(|(anchor, _)| anchor == index)?;
            let id = self.activation(*index)?.function?;
            let function = self.program.tables.function(id);
            let has_ranges = !function.ranges_of(piece.variable).is_empty();
            let is_in_frame = matches!(function.variables[piece.variable].home, Home::Frame(_));
            if is_in_frame {
                let address = self.address_of(*index, piece.variable).ok()?;
                reads.push((address.wrapping_add(piece.offset), bytes.clone()));
            }
            if has_ranges || !is_in_frame {
                let data = bytes.whole().ok().filter(|_| piece.size <= MOST_COMPARED_BYTES)?;
                for (offset, word) in (piece.offset..).step_by(4).zip(data.chunks(4)) {
                    let value = word.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
                    compared.push((Piece { offset, size: word.len() as u32, ..*piece }, value));
                }
            }
        }
        Some(compared)
    }

    /// Adds an alarm wherever a patch over watched memory could begin, or be seen by a statement.
    fn add_patch_alarms(&self, memory: &[(u32, Vec<u8>)], alarms: &mut FxHashMap<u32, Probe>) {
        for id in self.patching_functions().filter(|_| !memory.is_empty()) {
            let function = self.program.tables.function(id);
            // A pointer to a variable that is out of memory cannot be among what is watched.
            let starts = function.memory.iter().map(|range| match range.low.view {
                Position::CALLING => Position { offset: range.low.offset + 4, view: 0 },
                _ => range.low,
            });
            let positions = function.stops.iter().map(|stop| stop.position).chain(starts);
            let positions = positions.filter(|&it| function.memory_at(it).next().is_some());
            let in_statements = positions.filter_map(|it| {
                Some((
                    self.code_terms(id, it.offset, self.program.address_of(id, it.offset)?),
                    it.view,
                ))
            });
            let in_calls = self.call_slots(id).into_iter().map(|code| (code, Position::CALLING));
            let mut seen = FxHashSet::default();
            for (code, view) in in_statements.chain(in_calls) {
                for patch in patches_at(&code, code.position(view)) {
                    let touches = any(memory.iter().map(extent).map(|watched| {
                        overlaps(
                            &patch.address,
                            patch.size,
                            watched.start.into(),
                            watched.end.into(),
                        )
                    }));
                    if touches.as_constant() != Some(0)
                        && seen.insert((code.address, touches.clone()))
                    {
                        alarms.entry(code.address).or_default().halt_if(touches);
                    }
                }
            }
        }
    }

    /// Adds the alarms for an activation leaving a scope, and for a change in one of its `words`.
    fn add_frame_alarms(
        &mut self,
        index: usize,
        scope: ScopeId,
        words: &[(Piece, u64)],
        alarms: &mut FxHashMap<u32, Probe>,
    ) -> Option<()> {
        let activation = self.activation(index).filter(|it| it.under_signal.is_none())?;
        let id = activation.function.filter(|&id| self.program.code.layout(id).is_none())?;
        if self.program.has_coroutines {
            return None;
        }
        let (function, start) = (self.program.tables.function(id), self.program.tables.address(id));
        let code_at = |offset: u32| self.code_terms(id, offset, start + offset);
        let mut sound = |code: &CodeTerms, condition: Term| {
            let is_anchor = code.base().equals(activation.base);
            alarms.entry(code.address).or_default().halt_if(is_anchor.and_then(condition));
        };
        let mut demands = Demands::default();
        for stop in &function.stops {
            let mut point =
                Point::new(code_at(stop.position.offset), &self.probing.cells, &mut demands);
            point.go_to(stop);
            let guard =
                Some(point.guard(stop)).filter(|it| !it.is_undefined()).unwrap_or(true.into());
            let is_outside = !self.program.is_within((id, stop.statement), scope);
            let differs = Term::from(is_outside).or_else(differs(&mut point, words));
            sound(&point.code, point.code.came_from(stop.from).and_then(guard).and_then(differs));
        }
        for code in self.call_slots(id) {
            let mut point = Point::new(code, &self.probing.cells, &mut demands);
            let current = function.span_at(point.code.offset).and_then(|span| span.current);
            point.go_to_view(Position::CALLING, current);
            let is_outside = current.is_none_or(|it| !self.program.is_within((id, it), scope));
            let differs = Term::from(is_outside).or_else(differs(&mut point, words));
            sound(&point.code, differs);
        }
        for offset in (0..function.size).step_by(4) {
            sound(&code_at(offset), self.leaves(start + offset, start..start + function.size));
        }
        alarms.retain(|_, alarm| !alarm.is_empty());
        if let Some(jump) = self.program.symbol_named("longjmp") {
            alarms.entry(jump.address).or_default().halt_if(true.into());
        }
        Some(())
    }

    /// Whether the instruction at `address` ends an activation of the function that has this `code`.
    fn leaves(&self, address: u32, code: Range<u32>) -> Term {
        let ends_frame = |instruction| match instruction {
            Some(Instruction::Alu { op: AluOp::Restore, .. }) => true,
            Some(other) => other.writes() >> Reg::O7.0 & 1 != 0,
            None => false,
        };
        match self.instruction(address) {
            Some(Instruction::Alu { op: AluOp::Restore, .. }) => true.into(),
            Some(Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. }) => {
                ends_frame(self.instruction(address.wrapping_add(4))).into()
            }
            Some(jump) if jump.is_return() => true.into(),
            Some(Instruction::Jmpl { rs1, operand, .. }) => {
                let target = match operand {
                    Operand::Reg(rs2) => rs1.plus(rs2).low_bits(32),
                    Operand::Immediate(offset) => rs1.offset_by(offset),
                };
                target.among(code.start, code.len() as u32).is_zero()
            }
            other => {
                other.and_then(|it| it.target(address)).is_some_and(|it| !code.contains(&it)).into()
            }
        }
    }
}

/// Whether any of some words of variables has another value. The machine watches those at home.
fn differs(point: &mut Point, words: &[(Piece, u64)]) -> Term {
    any(words.iter().map(|&(word, value)| {
        let at_home = |point: &mut Point, gap: Piece| {
            let is_in_frame =
                matches!(point.code.function().variables[gap.variable].home, Home::Frame(_));
            let bytes_after = word.offset + word.size - (gap.offset + gap.size);
            is_in_frame.then_some(value >> (8 * bytes_after)).into()
        };
        point.ranged_piece(word, at_home).equals(value).is_zero()
    }))
}

fn extent((address, bytes): &(u32, Vec<u8>)) -> Range<u32> {
    *address..address.saturating_add(bytes.len() as u32)
}
