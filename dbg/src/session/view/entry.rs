//! `name@entry`: the value that a parameter had when its call began.
//!
//! A second machine goes back to the call's `Entry` statement, and the parameter is read there.

use std::sync::Arc;

use doc_rangefmt::{Piece, Source, StatementKind, VariableId, VariableKind};

use super::View;
use crate::c::{Bytes, How, Origin, Place, Value};
use crate::error::fail;
use crate::process::{Activation, Event, Moment, Phase, Process};
use crate::program::Site;
use crate::{Error, Result};

/// How many instructions before its end a search backwards begins. Each next stretch is longer.
const FIRST_STRETCH: u64 = 1 << 8;

impl View<'_> {
    pub(super) fn entry_value(&mut self, name: &str) -> Result<Value> {
        let (variable, entry) = self.parameter(name)?;
        let now = self.variable(variable)?;
        let is_fixed = now.ty.is_qualified("const") || self.statement == Some(entry.1);
        let activation = self.activation.and_then(|it| self.process.activation(it));
        let Some(activation) = activation.filter(|_| !is_fixed) else { return Ok(now) };
        let size = now.size()?;
        let piece = Piece { variable, offset: 0, size };
        let bytes = self.constant_at(entry, piece).map(Ok);
        let bytes = bytes.unwrap_or_else(|| self.replayed_at(entry, &activation, piece));
        let bytes = bytes.unwrap_or_else(|why| {
            let why = format!("the value of {name} at entry is not known: {why}");
            Bytes::missing(size, Error::Unavailable(why))
        });
        Ok(Value::new(now.ty, Place::Temporary(bytes)))
    }

    /// The parameter of this name, and the `Entry` statement of its function.
    fn parameter(&self, name: &str) -> Result<(VariableId, Site)> {
        let program = &self.process.program;
        let found = self.function.and_then(|id| {
            let mut visible = program.visible_variables(id, self.statement);
            let (variable, declared) =
                visible.find(|(_, it)| it.kind == VariableKind::Parameter && it.name == name)?;
            let function = program.tables.function(id);
            let routine = function.routine_of(declared.scope).0;
            let (entry, _) = function.statements.iter().find(|(_, it)| {
                it.kind == StatementKind::Entry && function.routine_of(it.scope).0 == routine
            })?;
            Some((variable, (id, entry)))
        });
        let Some(found) = found else { fail!("`@entry` needs a parameter, and `{name}` is none") };
        Ok(found)
    }

    /// The piece, if the tables give it one constant wherever the call begins.
    fn constant_at(&mut self, (id, entry): Site, piece: Piece) -> Option<Bytes> {
        let program = Arc::clone(&self.process.program);
        let function = program.tables.function(id);
        let stops = function.stops.iter().filter(|stop| stop.statement == entry);
        let sources = stops.map(|stop| {
            let mut ranges = function.ranges_at(piece.variable, stop.position);
            ranges.find(|range| range.piece == piece).map(|range| range.value)
        });
        let mut sources: Vec<_> = sources.collect();
        sources.dedup();
        let [Some(Source::Known(doc_rangefmt::How::Constant, recipe))] = sources[..] else {
            return None;
        };
        let bits = self.process.evaluate(self.activation?, recipe).ok()?;
        Some(Bytes::from_bits(bits.into(), piece.size, Some(How::CONSTANT)))
    }

    fn replayed_at(&mut self, entry: Site, call: &Activation, piece: Piece) -> Result<Bytes> {
        let program = Arc::clone(&self.process.program);
        let entry = (program.root(entry.0), entry.1);
        if call.statement.is_none() {
            fail!("the function has not begun");
        } else if program.names[entry.0.unit].is_foreign {
            fail!("another compiler built the function");
        } else if !self.process.uses_history() {
            fail!("that takes a replay, and {}", self.process.why_no_history());
        }
        let inner = (0..self.activation.unwrap_or(0)).filter_map(|it| self.process.activation(it));
        let signals: Vec<_> = inner.map(|it| it.is_signal()).collect();
        if signals.last() == Some(&true) && program.routine_of(entry).1.call.is_some() {
            fail!("a signal has interrupted this inlined call");
        }
        let machine = self.process.fork_machine()?;
        let mut side = Process::new(Arc::clone(&program), machine);
        side.amendments.clone_from(&self.process.amendments);
        program.addresses_of(entry).for_each(|address| side.add_trap(address));
        let mut search = Search { side, entry, base: call.base };
        let moment = search.beginning(self.process, call, signals.contains(&true))?;
        search.side.seek(moment)?;
        let bytes = search.side.read_variable(0, piece);
        Ok(Bytes { origin: Origin { how: Some(How::History), moved: Vec::new() }, ..bytes })
    }
}

/// Looks for the moment at which the activation with the frame base `base` passed `entry`.
struct Search {
    side: Process,
    entry: Site,
    base: u32,
}

impl Search {
    /// Earlier calls may have had the same frame base, so it is the latest passing that counts.
    fn beginning(
        &mut self,
        process: &Process,
        call: &Activation,
        is_under_signal: bool,
    ) -> Result<Moment> {
        let program = &process.program;
        // A handler's register windows say nothing of when those beneath it were opened.
        let opened_at =
            |window| process.target.window_opened_at(window).filter(|_| !is_under_signal);
        let after = |clock| Moment { clock, phase: Phase::Running };
        let oldest = *process.history().start();
        let forgotten = || Error::from("the call began before the recorded history does");

        // A function that is not inlined begins next to its `save`, whose time the machine knows.
        let is_inlined = program.routine_of(self.entry).1.call.is_some();
        let saved_at = opened_at(call.window).filter(|_| call.has_window);
        let function = program.tables.function(self.entry.0);
        let is_after_save = |&offset: &u32| {
            function.span_at(offset).is_some_and(|it| it.frame == doc_rangefmt::Frame::Window)
        };
        let offsets = program.index(self.entry.0).stops_of(self.entry.1);
        let mut end = match saved_at.filter(|_| !is_inlined) {
            Some(clock) if clock < oldest => return Err(forgotten()),
            Some(clock) if offsets.iter().all(is_after_save) => {
                return self.passing(clock, process.moment(), true)?.ok_or_else(forgotten);
            }
            Some(clock) if !offsets.iter().any(is_after_save) => after(clock),
            // Nothing has begun in a frame since it made the call that it waits for.
            _ => {
                let callee = call.window.checked_sub(1).and_then(opened_at);
                callee.map_or(process.moment(), after)
            }
        };
        let mut stretch = FIRST_STRETCH;
        while end.clock >= oldest {
            let start = end.clock.saturating_sub(stretch).max(oldest);
            if let Some(moment) = self.passing(start, end, false)? {
                return Ok(moment);
            }
            let Some(before) = start.checked_sub(1) else { break };
            (end, stretch) = (after(before), stretch.saturating_mul(4));
        }
        Err(forgotten())
    }

    /// The first or the last passing from the clock `start` up to and including `end`.
    fn passing(&mut self, start: u64, end: Moment, wants_first: bool) -> Result<Option<Moment>> {
        self.side.seek(Moment { clock: start, phase: Phase::Arrived })?;
        let mut found = Ok(None);
        while self.side.moment() < end && !(wants_first && found != Ok(None)) {
            let event = self.side.advance(end.clock);
            if self.side.moment() > end {
                break;
            }
            if self.side.undecided.remove(&self.entry) {
                found = Err("the way into the function left no trace".into());
            }
            match event {
                Event::Stop(site) if site == self.entry && self.is_in_activation() => {
                    found = Ok(Some(self.side.moment()));
                }
                Event::Paused | Event::NeedsInput | Event::Exited(_) | Event::Killed(_) => {
                    fail!("the replay was interrupted")
                }
                _ => {}
            }
        }
        found
    }

    fn is_in_activation(&mut self) -> bool {
        self.side.activation(0).is_some_and(|it| it.base == self.base)
    }
}
