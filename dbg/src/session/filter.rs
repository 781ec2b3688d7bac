//! Lowers what a run would do at a halt to a probe, so that the machine need not halt for nothing.
//!
//! The probe mirrors `Session::on_stop` and `Session::mark_stop`. It must halt wherever they could
//! end the run or note anything, except for the two things that it keeps in cells: ignore counts, and
//! which functions with breakpoints have been entered.

use doc_emulator::Term;
use doc_rangefmt::{FunctionId, ScopeId, StatementId, StatementKind, Stop};
use doc_sparc::Reg;
use rustc_hash::FxHashMap;

use super::breakpoints::Breakpoints;
use super::lineage::Lineage;
use super::view::UserValues;
use super::{BreakpointKind, Session, View};
use crate::process::{Event, Phase, Point, Process, Purpose};
use crate::program::{Site, Sites};
use crate::terms::Terms;

/// What a run looks for, besides breakpoints.
pub(super) struct Aim<'a> {
    pub lineage: &'a Lineage,
    /// The statements up to this one are passed in the lineage's first frame.
    pub beyond: Option<StatementId>,
    /// With the frame base in which alone they count, if there is one.
    pub sites: Option<(&'a Sites, Option<u32>)>,
    pub return_to: Option<Return>,
    /// The traps that were set for all this.
    pub traps: &'a [u32],
    /// Going backwards, no breakpoint is ignored and none prints.
    pub is_backward: bool,
    /// The clock from which every halt matters.
    pub end: u64,
}

/// The return that a run waits for.
#[derive(Clone, Copy)]
pub(super) enum Return {
    /// To an address, with a stack pointer that is at least this base.
    ToAddress { address: u32, base: u32 },
    /// From the inlined function with this scope, in the activation with this base.
    FromInlined { scope: ScopeId, base: u32 },
}

/// The breakpoints whose state the probes of this run keep in cells.
#[derive(Default)]
pub(super) struct Delegated {
    ignored: Vec<u32>,
    entered: Vec<u32>,
}

/// Builds the probes of one function.
struct Lowering<'a> {
    aim: &'a Aim<'a>,
    breakpoints: &'a mut Breakpoints,
    values: &'a mut UserValues,
    delegated: &'a mut Delegated,
    /// The breakpoints on functions whose code is here, with the statements at which each stops.
    on_entries: Vec<(u32, Vec<Site>)>,
    /// The least and the greatest base of the lineage's frames, by routine and first level.
    bases: FxHashMap<(ScopeId, u8), Option<(u32, u32)>>,
}

impl Session {
    /// As [`Process::advance`], but halts that keep coming to nothing give way to probes. Without an
    /// aim, every halt matters. `entered` has the function breakpoints that wait for a statement.
    pub(super) fn advance(
        &mut self,
        limit: u64,
        aim: Option<&Aim>,
        entered: &mut Vec<u32>,
    ) -> Event {
        if self.process.moment().phase != Phase::Running {
            return self.process.advance(limit);
        }
        match aim.filter(|aim| self.process.target.clock() < aim.end) {
            Some(aim) => self.delegate(aim, entered.is_empty()),
            None => self.process.drop_filters(),
        }
        let Delegated { ignored, entered: on_entries } = &self.delegated;
        for &number in ignored {
            let ignore = self.breakpoints.get(number).map_or(0, |it| it.ignore);
            self.process.preset(Purpose::Ignore(number), ignore);
        }
        for number in on_entries {
            self.process.preset(Purpose::Entered(*number), entered.contains(number).into());
        }
        let event = self.process.advance(limit);
        for &number in ignored {
            self.breakpoints.note_ignored(number, self.process.cell(Purpose::Ignore(number)));
        }
        entered.retain(|number| !on_entries.contains(number));
        entered
            .extend(on_entries.iter().filter(|&&it| self.process.cell(Purpose::Entered(it)) != 0));
        event
    }

    /// To be called as a run begins, in either direction.
    pub(super) fn begin_probing(&mut self) {
        self.drop_probes();
        self.process.use_probes(self.probe_use);
        self.drowsiness = Default::default();
    }

    /// Makes the machine halt at every trap again, as it does between runs.
    pub(super) fn drop_probes(&mut self) {
        if self.process.is_dozing() {
            self.process.wake();
            // No value has changed, but they must learn which statement is running.
            if self.is_live() {
                self.look_at_watches();
            }
        }
        self.process.drop_filters();
        self.delegated = Delegated::default();
    }

    /// Called at each halt that has not ended the run.
    fn delegate(&mut self, aim: &Aim, is_between_statements: bool) {
        let are_idle = self.watches_are_idle() || is_between_statements && self.try_to_doze(aim);
        if !are_idle {
            return self.process.drop_filters();
        }
        let Some(id) = self.process.note_vain_halt() else { return };
        let mut own = FxHashMap::default();
        let traps = self.breakpoints.sites().flat_map(|(_, sites)| self.program.traps_of(sites));
        traps.chain(aim.traps.iter().copied()).for_each(|it| *own.entry(it).or_default() += 1);
        let mut lowering = Lowering {
            aim,
            on_entries: self.breakpoints_on_entries(id),
            breakpoints: &mut self.breakpoints,
            values: &mut self.values,
            delegated: &mut self.delegated,
            bases: FxHashMap::default(),
        };
        self.process.filter(id, &own, |process, point| lowering.lower(process, point));
    }

    fn breakpoints_on_entries(&self, id: FunctionId) -> Vec<(u32, Vec<Site>)> {
        let is_entry =
            |site: &Site| site.0 == id && self.program.kind_of(*site) == StatementKind::Entry;
        let here =
            self.breakpoints.sites().filter(|(_, sites)| sites.statements.iter().any(is_entry));
        let with_twins = |sites: &Sites| {
            let mut first = Sites::at(sites.reported.clone());
            self.program.add_twins(&mut first);
            first.statements
        };
        here.map(|(number, sites)| (number, with_twins(sites))).collect()
    }
}

impl Lowering<'_> {
    fn lower(&mut self, process: &mut Process, point: &mut Point) {
        let (id, address) = (point.function(), point.address());
        if let Some(Return::ToAddress { address: awaited, base }) = self.aim.return_to
            && awaited == address
        {
            let base = point.parameter(Purpose::Goal(id, ScopeId::OUTERMOST, RETURNING), base);
            point.probe.halt_if(Reg::SP.below(base).is_zero());
        }
        for stop in point.stops() {
            point.go_to(&stop);
            self.lower_stop(process, point, &stop);
        }
        let site = point.go_to_instruction().map(|statement| (id, statement));
        for number in self.breakpoints.at_address(address).to_vec() {
            self.lower_hit(process, point, number, site, true.into());
        }
        point
            .probe
            .halt_if(self.aim.sites.is_some_and(|(it, _)| it.address == Some(address)).into());
    }

    fn lower_stop(&mut self, process: &mut Process, point: &mut Point, stop: &Stop) {
        let site = (point.function(), stop.statement);
        let numbers = self.breakpoints.at_site(site).to_vec();
        // These halt whether or not the stop happens, so that a doubt about that is noted.
        let is_goal = self.is_goal(process, point, site);
        point.probe.halt_if(is_goal);
        match process.program.kind_of(site) {
            // The first call makes the function an observed one.
            StatementKind::Entry if !numbers.is_empty() && !process.is_observed(site.0) => {
                point.probe.halt_if(true.into());
            }
            StatementKind::Entry => {
                for number in numbers {
                    let (cell, happens) =
                        (point.cell(Purpose::Entered(number)), point.happens(stop));
                    point.probe.store(cell, happens.or_else(point.probe.value_of(cell)));
                }
            }
            StatementKind::Ordinary => {
                for number in numbers {
                    let happens = point.happens(stop);
                    self.lower_hit(process, point, number, Some(site), happens);
                }
                self.lower_first_statement(process, point, stop);
            }
            StatementKind::Returned { .. } => {}
        }
    }

    /// A breakpoint on a function is hit at the next statement after its entry.
    fn lower_first_statement(&mut self, process: &mut Process, point: &mut Point, stop: &Stop) {
        let site = (point.function(), stop.statement);
        for (number, first_statements) in self.on_entries.clone() {
            add_once(&mut self.delegated.entered, number);
            let cell = point.cell(Purpose::Entered(number));
            let is_waiting = point.probe.value_of(cell);
            if first_statements.contains(&site) {
                let is_reached = is_waiting.clone().and_then(point.happens(stop));
                self.lower_hit(process, point, number, Some(site), is_reached.clone());
                point.probe.store(cell, is_reached.select(false, is_waiting));
            } else {
                point.probe.halt_if(is_waiting);
            }
        }
    }

    /// As [`Session::hit`].
    fn lower_hit(
        &mut self,
        process: &mut Process,
        point: &mut Point,
        number: u32,
        site: Option<Site>,
        is_reached: Term,
    ) {
        let view = View::new(process, self.values, None).naming(site);
        let holds = self.breakpoints.lower_test(number, view, point);
        let Some(breakpoint) = self.breakpoints.get(number) else { return };
        let is_hit = is_reached.and_then(holds);
        match breakpoint.kind {
            BreakpointKind::Print(_) if self.aim.is_backward => {}
            _ if self.aim.is_backward || breakpoint.ignore == 0 => point.probe.halt_if(is_hit),
            _ => {
                add_once(&mut self.delegated.ignored, number);
                let cell = point.cell(Purpose::Ignore(number));
                let left = point.probe.value_of(cell);
                point.probe.halt_if(left.clone().is_zero().and_then(is_hit.clone()));
                point.probe.store(cell, left.minus(is_hit.is_zero().is_zero()));
            }
        }
    }

    /// Whether a stop could be where the motion ends, or tell that one of its frames has.
    fn is_goal(&mut self, process: &Process, point: &mut Point, site: Site) -> Term {
        let (id, (routine, _)) = (site.0, process.program.routine_of(site));
        let mut has_base = |number, base| {
            let base = point.parameter(Purpose::Goal(id, ScopeId::OUTERMOST, number), base);
            point.base().equals(base)
        };
        let kind = process.program.kind_of(site);
        let is_named = match (kind, self.aim.return_to, self.aim.sites) {
            (
                StatementKind::Returned { callee, .. },
                Some(Return::FromInlined { scope, base }),
                _,
            ) if callee == scope => {
                return has_base(RETURNING, base);
            }
            (StatementKind::Returned { .. }, ..) => return false.into(),
            (.., Some((sites, origin))) if sites.statements.contains(&site) => {
                origin.map_or(true.into(), |base| has_base(ORIGIN, base))
            }
            _ => false.into(),
        };
        let first_level =
            u8::from(kind == StatementKind::Ordinary && Some(site.1) <= self.aim.beyond);
        let find = || self.aim.lineage.bases(process.program.root(id), routine, first_level.into());
        let Some((least, greatest)) =
            *self.bases.entry((routine, first_level)).or_insert_with(find)
        else {
            return is_named;
        };
        let first = point.parameter(Purpose::Goal(id, routine, LEAST + first_level), least);
        let span =
            point.parameter(Purpose::Goal(id, routine, SPAN + first_level), greatest - least);
        is_named.or_else(span.below(point.base().minus(first)).is_zero())
    }
}

// The numbers of a motion's frame bases. Those of the lineage have one for each first level.
const RETURNING: u8 = 0;
const ORIGIN: u8 = 1;
const LEAST: u8 = 2;
const SPAN: u8 = 4;

fn add_once(numbers: &mut Vec<u32>, number: u32) {
    numbers.extend((!numbers.contains(&number)).then_some(number));
}
