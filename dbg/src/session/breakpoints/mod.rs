//! Breakpoints: where they are, and whether one that is reached stops the program.

mod catch;
mod follow;
mod line_map;

use std::collections::{BTreeMap, hash_map};

use doc_emulator::Term;
use doc_rangefmt::StatementKind;
use rustc_hash::FxHashMap;

use super::condition::Condition;
use super::locations::plain_location;
use super::watch::{Trigger, Watch};
use super::{LAST, Session, View};
use crate::c::{self, Expression, Syntax};
use crate::error::fail;
use crate::process::{Point, Process};
use crate::program::{Site, Sites, SourceLine};
use crate::{Error, Result, printable};
pub(crate) use catch::{Catch, system_call_named, traps_named};

/// A breakpoint, a watchpoint or a `dprintf`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breakpoint {
    /// From 1; never used twice.
    pub number: u32,
    /// What it does.
    pub kind: BreakpointKind,
    /// A location that would set it again, or the expression that is watched.
    pub subject: String,
    /// Where it will stop.
    pub line: Option<SourceLine>,
    /// The instruction at which it will stop, if it is not at a statement.
    pub address: Option<u32>,
    /// Whether the optimizer left no instruction of its statement.
    pub eliminated: bool,
    /// Sentences about what became of its statement.
    pub notes: Vec<String>,
    /// Whether it is heeded.
    pub enabled: bool,
    /// Whether it is deleted when it stops the program.
    pub temporary: bool,
    /// It stops only where this holds, or cannot be evaluated.
    pub condition: Option<String>,
    /// How many more times it is passed without stopping.
    pub ignore: u64,
    /// How often it was reached in this run with its condition holding.
    pub hits: u64,
    /// The commands to run when it stops the program.
    pub commands: Vec<String>,
}

/// What a [`Breakpoint`] does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BreakpointKind {
    /// Stops at a location, or for a catchpoint at a system call or a signal.
    Stop,
    /// Stops after a statement that changes a value, or for `rwatch` and `awatch` reads it.
    Watch,
    /// Prints these arguments of `printf` at a location, and goes on.
    Print(String),
}

#[derive(Default)]
pub(super) struct Breakpoints {
    entries: BTreeMap<u32, Entry>,
    at_site: FxHashMap<Site, Vec<u32>>,
    at_address: FxHashMap<u32, Vec<u32>>,
    pub watches: Vec<Watch>,
    /// The user's watchpoints, while only that of `last` is heeded.
    set_aside: Option<Vec<Watch>>,
    last_number: u32,
}

struct Entry {
    shown: Breakpoint,
    sites: Sites,
    condition: Option<Condition>,
    /// The arguments of a `dprintf`, as they are read at each statement where it was reached.
    arguments: FxHashMap<Option<Site>, Vec<Expression>>,
    catch: Option<Catch>,
    lost: Option<follow::Lost>,
    /// Only on a remote target does a disabled one go without.
    has_traps: bool,
}

/// The breakpoints that stop the program at one moment.
#[derive(Default)]
pub(super) struct Hits {
    pub numbers: Vec<u32>,
    pub notes: Vec<String>,
}

impl Session {
    /// All breakpoints, by number.
    pub fn breakpoints(&self) -> impl Iterator<Item = &Breakpoint> {
        self.breakpoints.entries.range(LAST + 1..).map(|(_, entry)| &entry.shown)
    }

    /// Sets a breakpoint at `LINE`, `FILE:LINE`, `FUNCTION`, `FILE:FUNCTION`, `FUNCTION:LABEL`,
    /// `+OFFSET`, `-OFFSET` or `*ADDRESS`, or with an empty `location` at the selected frame's line.
    pub fn add_breakpoint(
        &mut self,
        location: &str,
        condition: Option<&str>,
    ) -> Result<&mut Breakpoint> {
        let sites = self.locate(location)?;
        let entry = self.entry_at(location, sites, condition)?;
        Ok(self.insert(entry))
    }

    /// Sets a breakpoint that prints `arguments`, which are those of `printf`, and goes on.
    pub fn add_print(&mut self, location: &str, arguments: &str) -> Result<&mut Breakpoint> {
        let sites = self.locate(location)?;
        self.check_print(&sites, arguments)?;
        let mut entry = self.entry_at(location, sites, None)?;
        entry.shown.kind = BreakpointKind::Print(arguments.into());
        Ok(self.insert(entry))
    }

    fn check_print(&mut self, sites: &Sites, arguments: &str) -> Result<()> {
        let mut view = self.view_of_names(sites);
        let [Expression::String(_), values @ ..] = &c::parse_list(arguments, &view)?[..] else {
            fail!("expected a format in double quotes")
        };
        values.iter().try_for_each(|value| check_names(&mut view, value))
    }

    /// Watches an expression, with the names that the frame at `level` sees.
    pub fn add_watch(&mut self, level: usize, expression: &str) -> Result<&mut Breakpoint> {
        self.add_expression_watch(level, expression, Trigger::Change)
    }

    pub(crate) fn add_expression_watch(
        &mut self,
        level: usize,
        expression: &str,
        trigger: Trigger,
    ) -> Result<&mut Breakpoint> {
        let (level, expression) =
            self.own_frame_of(level, expression).unwrap_or((level, expression));
        let watch =
            Watch::new(self.breakpoints.last_number + 1, self.view(level), expression, trigger)?;
        Ok(self.insert_watch(watch))
    }

    /// Watches the object that an expression names now, whatever it names later.
    pub(crate) fn add_location_watch(
        &mut self,
        level: usize,
        expression: &str,
        trigger: Trigger,
    ) -> Result<&mut Breakpoint> {
        let number = self.breakpoints.last_number + 1;
        let mut watch = Watch::new(number, self.view(level), expression, trigger)?;
        watch.pin(self.view(level))?;
        Ok(self.insert_watch(watch))
    }

    fn insert_watch(&mut self, watch: Watch) -> &mut Breakpoint {
        self.drop_probes();
        let mut entry = Entry::new(watch.text.clone(), Sites::default());
        entry.shown.kind = BreakpointKind::Watch;
        self.breakpoints.watches.push(watch);
        self.insert(entry)
    }

    /// A breakpoint, to change whether it is enabled or temporary, its commands or its count.
    pub fn breakpoint_mut(&mut self, number: u32) -> Result<&mut Breakpoint> {
        self.drop_probes();
        self.breakpoints.entry(number).map(|entry| &mut entry.shown)
    }

    /// Sets or removes a breakpoint's condition.
    pub fn set_condition(&mut self, number: u32, condition: Option<&str>) -> Result<()> {
        let sites = self.breakpoints.entry(number)?.sites.clone();
        let parsed = condition.map(|text| self.parse_condition(&sites, text)).transpose()?;
        self.drop_probes();
        let entry = self.breakpoints.entry(number)?;
        (entry.shown.condition, entry.condition) = (condition.map(str::to_owned), parsed);
        Ok(())
    }

    /// Deletes a breakpoint.
    pub fn delete_breakpoint(&mut self, number: u32) -> Result<()> {
        self.breakpoints.entry(number)?;
        self.breakpoints.remove(number, &mut self.process);
        Ok(())
    }

    /// The command that sets a breakpoint of this sort.
    pub(crate) fn breakpoint_command(&self, breakpoint: &Breakpoint) -> &'static str {
        let Breakpoints { entries, watches, .. } = &self.breakpoints;
        let is_catch = entries.get(&breakpoint.number).is_some_and(|entry| entry.catch.is_some());
        let trigger = watches.iter().find(|it| it.number == breakpoint.number).map(Watch::trigger);
        match (&breakpoint.kind, is_catch, breakpoint.temporary) {
            (BreakpointKind::Print(_), ..) => "dprintf",
            (BreakpointKind::Watch, ..) => match trigger {
                Some(Trigger::Read) => "rwatch",
                Some(Trigger::Access) => "awatch",
                _ => "watch",
            },
            (_, true, true) => "tcatch",
            (_, true, false) => "catch",
            (_, false, true) => "tbreak",
            (_, false, false) => "break",
        }
    }

    /// The number of the breakpoint that was set last, whether or not it still exists.
    pub fn last_breakpoint(&self) -> u32 {
        self.breakpoints.last_number
    }

    /// Applies conditions, ignore counts and `dprintf`s to the breakpoints that were reached.
    pub(super) fn hit(&mut self, reached: &[u32]) -> Hits {
        let mut hits = Hits::default();
        for &number in reached {
            let outcome = self.test(number);
            let Ok(entry) = self.breakpoints.entry(number) else { continue };
            if outcome == Ok(false) {
                continue;
            }
            entry.shown.hits += 1;
            if let Err(why) = outcome {
                hits.notes.push(undecidable(number, &why));
            } else if entry.shown.ignore > 0 {
                entry.shown.ignore -= 1;
                continue;
            } else if matches!(entry.shown.kind, BreakpointKind::Print(_)) {
                match self.printed_by(number) {
                    Ok(text) if let Some(diverted) = &mut self.diverted_prints => {
                        diverted.push_str(&crate::printable_lines(&text));
                        continue;
                    }
                    Ok(text) => {
                        self.collect_output();
                        self.output.extend(crate::printable_lines(&text).bytes());
                        continue;
                    }
                    Err(why) => hits.notes.push(format!("Dprintf {number} failed: {why}.")),
                }
            }
            self.add_hit(&mut hits, number);
        }
        hits
    }

    fn add_hit(&self, hits: &mut Hits, number: u32) {
        let catch = self.breakpoints.entries.get(&number).and_then(|entry| entry.catch.as_ref());
        let note = catch.and_then(|catch| catch.describe(&self.process));
        hits.notes.extend(note.filter(|note| !hits.notes.contains(note)));
        hits.numbers.push(number);
    }

    /// What a `dprintf` prints here.
    fn printed_by(&mut self, number: u32) -> Result<Vec<u8>> {
        let (entry, frame) = (self.breakpoints.entry(number)?, self.process.frame(0));
        let BreakpointKind::Print(text) = &entry.shown.kind else { return Ok(Vec::new()) };
        let mut view = View::new(&mut self.process, &mut self.values, frame);
        let arguments = match entry.arguments.entry(frame.and_then(|frame| frame.site())) {
            hash_map::Entry::Occupied(known) => known.into_mut(),
            hash_map::Entry::Vacant(new) => new.insert(c::parse_list(text, &view)?),
        };
        c::printf(&mut view.evaluator(), arguments)
    }

    /// As [`Session::hit`] for a search through history, which counts and prints nothing.
    pub(super) fn would_hit(&mut self, reached: &[u32]) -> Hits {
        let mut hits = Hits::default();
        for &number in reached {
            let prints = |it: &mut Entry| matches!(it.shown.kind, BreakpointKind::Print(_));
            if self.breakpoints.entry(number).is_ok_and(prints) {
                continue;
            }
            match self.test(number) {
                Ok(false) => continue,
                Ok(true) => {}
                Err(why) => hits.notes.push(undecidable(number, &why)),
            }
            self.add_hit(&mut hits, number);
        }
        hits
    }

    /// Whether a breakpoint is enabled and its condition holds.
    fn test(&mut self, number: u32) -> Result<bool> {
        let Some(entry) = self.breakpoints.enabled_entry(number) else {
            return Ok(false);
        };
        if entry.catch.as_ref().is_some_and(|catch| !catch.applies(&self.process)) {
            return Ok(false);
        }
        let Breakpoints { entries, watches, .. } = &mut self.breakpoints;
        let condition = entries.get_mut(&number).and_then(|entry| entry.condition.as_mut());
        let Some(condition) = condition else { return Ok(true) };
        let view = match watches.iter().find(|watch| watch.number == number) {
            Some(watch) => watch.view(&mut self.process, &mut self.values),
            None => {
                let frame = self.process.frame(0);
                Some(View::new(&mut self.process, &mut self.values, frame))
            }
        };
        view.map_or(Ok(true), |view| condition.holds(view))
    }

    /// A breakpoint at some sites, with its condition parsed and a note if they were eliminated or
    /// never run.
    fn entry_at(&mut self, location: &str, sites: Sites, condition: Option<&str>) -> Result<Entry> {
        let location = plain_location(location)?;
        let parsed = condition.map(|text| self.parse_condition(&sites, text)).transpose()?;
        let program = &self.program;
        let first = sites.reported.first().or(sites.statements.first());
        let line = first.map(|&(id, statement)| program.line_of(id, statement));
        let is_function = first.is_some()
            && sites.statements.iter().all(|&it| program.kind_of(it) == StatementKind::Entry);
        let subject = match (line, sites.address) {
            (Some(line), _) if !is_function => program.show_line(sites.asked.unwrap_or(line)),
            (_, Some(address)) if location.starts_with('*') => format!("*{address:#x}"),
            _ => printable(&location),
        };
        let mut entry = Entry::new(subject, sites);
        let Entry { shown, sites, .. } = &mut entry;
        (shown.line, shown.address) = (line, sites.address);
        shown.notes.extend(sites.note.clone());
        // What the optimizer did no longer matters once the program runs as written.
        let is_as_written = self.is_live() && self.process.is_as_written();
        let is_current = |site: &Site| !(is_as_written && program.is_replaced(site.0.unit));
        let reported: Vec<_> = sites.reported.iter().copied().filter(is_current).collect();
        let reachable: Vec<_> = reported.iter().filter(|&&it| program.is_reachable(it)).collect();
        shown.eliminated =
            !reported.is_empty() && reachable.iter().all(|&&it| program.is_eliminated(it));
        match (reachable.first(), reported.first()) {
            (Some(&&site), _) if shown.eliminated && !is_function => {
                shown.notes.push(program.elimination(site))
            }
            (None, Some(&site)) => shown.notes.push(program.unreachability(site)),
            _ => {}
        }
        shown.condition = condition.map(str::to_owned);
        Ok(Entry { condition: parsed, ..entry })
    }

    fn insert(&mut self, entry: Entry) -> &mut Breakpoint {
        self.breakpoints.last_number += 1;
        self.insert_as(self.breakpoints.last_number, entry)
    }

    fn insert_as(&mut self, number: u32, mut entry: Entry) -> &mut Breakpoint {
        let (all, sites) = (&mut self.breakpoints, &entry.sites);
        entry.shown.number = number;
        sites.statements.iter().for_each(|&it| all.at_site.entry(it).or_default().push(number));
        sites.addresses().for_each(|it| all.at_address.entry(it).or_default().push(number));
        self.process.traps_of(sites).into_iter().for_each(|it| self.process.add_trap(it));
        &mut all.entries.entry(number).or_insert(entry).shown
    }

    fn parse_condition(&mut self, sites: &Sites, text: &str) -> Result<Condition> {
        let mut view = self.view_of_names(sites);
        let condition = c::parse(text, &view)?;
        check_names(&mut view, &condition).map(|()| Condition::new(text))
    }

    /// The names that are seen where a breakpoint stops.
    fn view_of_names(&mut self, sites: &Sites) -> View<'_> {
        let at_address = sites.address.and_then(|address| self.program.site_at(address));
        let view = self.view(self.selected);
        match sites.reported.first().or(sites.statements.first()).copied().or(at_address) {
            Some(site) => View { activation: None, ..view.naming(Some(site)) },
            None => view,
        }
    }
}

impl Breakpoints {
    pub(crate) fn at_site(&self, site: Site) -> &[u32] {
        self.at_site.get(&site).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn at_address(&self, address: u32) -> &[u32] {
        self.at_address.get(&address).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is_enabled(&self, number: u32) -> bool {
        self.get(number).is_some_and(|it| it.enabled)
            && (self.set_aside.is_none() || number == LAST)
    }

    fn enabled_entry(&mut self, number: u32) -> Option<&mut Entry> {
        self.is_enabled(number).then(|| self.entries.get_mut(&number))?
    }

    /// Each one's number, and where it is.
    pub(crate) fn sites(&self) -> impl Iterator<Item = (u32, &Sites)> {
        self.entries.iter().map(|(&number, entry)| (number, &entry.sites))
    }

    /// As [`Session::test`], as a term.
    pub(crate) fn lower_test(&mut self, number: u32, view: View, point: &mut Point) -> Term {
        match self.enabled_entry(number) {
            None => false.into(),
            Some(Entry { catch: Some(_), .. }) => Term::undefined(),
            Some(Entry { condition: Some(condition), .. }) => condition.lower(view, point),
            Some(_) => true.into(),
        }
    }

    /// A probe has counted a breakpoint's ignore count down to `left`.
    pub(crate) fn note_ignored(&mut self, number: u32, left: u64) {
        if let Some(Entry { shown, .. }) = self.entries.get_mut(&number) {
            shown.hits += std::mem::replace(&mut shown.ignore, left).saturating_sub(left);
        }
    }

    /// Makes the watchpoint of `last` the only one that stops the program, and no breakpoint.
    pub(crate) fn heed_only(&mut self, watch: Watch) {
        let mut entry = Entry::new(watch.text.clone(), Sites::default());
        entry.shown.kind = BreakpointKind::Watch;
        self.entries.insert(LAST, entry);
        self.set_aside = Some(std::mem::replace(&mut self.watches, vec![watch]));
    }

    /// Undoes that, and tells whether there was anything to undo.
    pub(crate) fn heed_all(&mut self) -> bool {
        self.entries.remove(&LAST);
        self.set_aside.take().map(|watches| self.watches = watches).is_some()
    }

    pub(crate) fn get(&self, number: u32) -> Option<&Breakpoint> {
        self.entries.get(&number).map(|entry| &entry.shown)
    }

    /// Arms a new process. Watchpoints on locals end with the process that had them.
    pub(crate) fn start_afresh(&mut self, process: &mut Process) {
        self.end_local_watches();
        for watch in &mut self.watches {
            watch.disarm(process);
            watch.forget();
        }
        for entry in self.entries.values_mut() {
            (entry.shown.hits, entry.has_traps) = (0, true);
            process.traps_of(&entry.sites).into_iter().for_each(|it| process.add_trap(it));
        }
    }

    /// Extends the breakpoints to the code that has been added to a process's program.
    pub(crate) fn add_twins(&mut self, process: &mut Process) {
        let program = std::sync::Arc::clone(&process.program);
        for (&number, entry) in &mut self.entries {
            for site in program.add_twins(&mut entry.sites) {
                self.at_site.entry(site).or_default().push(number);
                program.addresses_of(site).for_each(|address| process.add_trap(address));
            }
        }
    }

    fn end_local_watches(&mut self) {
        for watch in self.watches.extract_if(.., |watch| watch.function().is_some()) {
            self.entries.remove(&watch.number);
        }
    }

    pub(crate) fn remove(&mut self, number: u32, process: &mut Process) {
        let Some(Entry { sites, has_traps, .. }) = self.entries.remove(&number) else { return };
        let unlist = |numbers: &mut Vec<u32>| numbers.retain(|&it| it != number);
        sites
            .statements
            .iter()
            .for_each(|it| self.at_site.get_mut(it).into_iter().for_each(unlist));
        sites.addresses().for_each(|it| self.at_address.get_mut(&it).into_iter().for_each(unlist));
        let watches = self.watches.extract_if(.., |watch| watch.number == number);
        watches.for_each(|mut watch| watch.disarm(process));
        if has_traps {
            process.traps_of(&sites).into_iter().for_each(|it| process.remove_trap(it));
        }
    }

    /// Takes away the traps of the disabled breakpoints, and gives the others theirs back.
    pub(crate) fn trap_only_enabled(&mut self, process: &mut Process) {
        for entry in self.entries.values_mut().filter(|it| it.has_traps != it.shown.enabled) {
            entry.has_traps = entry.shown.enabled;
            let change = if entry.has_traps { Process::add_trap } else { Process::remove_trap };
            process.traps_of(&entry.sites).into_iter().for_each(|it| change(process, it));
        }
    }

    fn entry(&mut self, number: u32) -> Result<&mut Entry> {
        self.entries.get_mut(&number).ok_or_else(|| format!("no breakpoint {number}").into())
    }
}

impl Entry {
    fn new(subject: String, sites: Sites) -> Entry {
        let shown = Breakpoint {
            number: 0,
            kind: BreakpointKind::Stop,
            subject,
            line: None,
            address: None,
            eliminated: false,
            notes: Vec::new(),
            enabled: true,
            temporary: false,
            condition: None,
            ignore: 0,
            hits: 0,
            commands: Vec::new(),
        };
        Entry {
            shown,
            sites,
            condition: None,
            arguments: FxHashMap::default(),
            catch: None,
            lost: None,
            has_traps: true,
        }
    }
}

/// Refuses an expression that could not be evaluated whatever the values.
fn check_names(view: &mut View, expression: &Expression) -> Result<()> {
    match view.evaluator().type_of(&Syntax::Expression(expression.clone())) {
        Err(error @ Error::Failed(_)) => Err(error),
        _ => Ok(()),
    }
}

fn undecidable(number: u32, why: &Error) -> String {
    format!("Stopped because the condition of breakpoint {number} cannot be evaluated: {why}.")
}
