//! Carries breakpoints over to a program that was built anew.
//!
//! One at a line follows its statement through the edit, and one at a function is found by name.
//! One that has no place in the new program is disabled, and is looked for again in the next.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::line_map::LineMap;
use super::{Breakpoint, BreakpointKind, Entry};
use crate::Result;
use crate::error::fail;
use crate::program::{FileIndex, Program, Sites, SourceLine};
use crate::session::watch::{Trigger, Watch};
use crate::session::{Session, SourceText, View};

/// What a breakpoint is on, in terms that outlast a program.
#[derive(Clone)]
pub(super) enum Origin {
    Line(OldLine),
    /// The location that names it.
    Function(String),
    /// With the line whose names the expression uses, and that line's function.
    Expression(Trigger, Option<(OldLine, String)>),
    /// An instruction, or memory.
    Address,
    Catch(super::Catch),
}

/// A line of a program that has been replaced.
#[derive(Clone)]
pub(super) struct OldLine {
    path: PathBuf,
    name: String,
    checksum: u64,
    /// The file as it was compiled, if that could be read.
    text: Option<Arc<SourceText>>,
    number: u32,
}

/// A breakpoint that has no place in the present program.
#[derive(Clone)]
pub(super) struct Lost {
    origin: Origin,
    was_enabled: bool,
}

/// By the checksum of the old text and the file in the new program.
type LineMaps = FxHashMap<(u64, FileIndex), LineMap>;

impl Session {
    /// Abandons the run, and debugs another program: usually the same one, edited and built again.
    ///
    /// Breakpoints keep their numbers, conditions and commands, and follow their statements. The
    /// result has a sentence for each that has moved or has been disabled. To be followed, a file
    /// must have been read with [`Session::source`] before it was edited. A remote target stays
    /// connected.
    pub fn replace_program(&mut self, program: Program) -> Result<Vec<String>> {
        let process = Session::idle_process(Arc::new(program))?;
        let remote = self.take_remote();
        self.kill();
        self.breakpoints.end_local_watches();
        let numbers: Vec<_> = self.breakpoints.entries.keys().copied().collect();
        let origins =
            numbers.into_iter().map(|number| self.origin_of(number)).collect::<Result<Vec<_>>>()?;
        let old = std::mem::take(&mut self.breakpoints);
        self.breakpoints.last_number = old.last_number;
        (self.program, self.process) = (Arc::clone(&process.program), process);
        self.sources.forget_texts();

        let mut maps = LineMaps::default();
        let carried = old.entries.into_values().zip(origins);
        let sentences = carried
            .filter_map(|(entry, origin)| self.carry_over(entry, origin, &mut maps))
            .collect();
        if let Some(mut remote) = remote {
            remote.set_sections(Arc::clone(&self.program.sections));
            self.adopt(remote);
        }
        Ok(sentences)
    }

    /// Where a line of the program is in its file as that is now; `None` if an edit has removed it.
    pub(crate) fn line_on_disk(&self, line: SourceLine) -> Option<u32> {
        let compiled = self.remembered_source(line.file);
        let now = compiled.as_ref().and_then(|it| doc_cc::reader::read_lines(&it.path).ok());
        match compiled.zip(now) {
            Some((compiled, now)) if compiled.lines != now => {
                LineMap::new(&compiled.lines, &now).follow(line.line)
            }
            _ => Some(line.line),
        }
    }

    /// What a breakpoint was set on, in terms that survive a rebuild.
    fn origin_of(&mut self, number: u32) -> Result<Origin> {
        let program = Arc::clone(&self.program);
        if let Some(watch) = self.breakpoints.watches.iter().find(|watch| watch.number == number) {
            let (trigger, naming) = (watch.trigger(), watch.naming());
            if watch.is_on_location() {
                return Ok(Origin::Address);
            }
            let naming = naming.map(|site| {
                (
                    self.old_line(program.line_of(site.0, site.1)),
                    program.routine_of(site).1.name.clone(),
                )
            });
            return Ok(Origin::Expression(trigger, naming));
        }
        let entry = self.breakpoints.entry(number)?;
        Ok(match (&entry.lost, &entry.catch, entry.sites.asked.or(entry.shown.line)) {
            (Some(lost), ..) => lost.origin.clone(),
            (_, Some(catch), _) => Origin::Catch(catch.clone()),
            _ if entry.shown.subject.starts_with('*') => Origin::Address,
            (.., Some(line)) if entry.shown.subject == program.show_line(line) => {
                Origin::Line(self.old_line(line))
            }
            _ => Origin::Function(entry.shown.subject.clone()),
        })
    }

    fn old_line(&mut self, line: SourceLine) -> OldLine {
        let text = self.source(line.file).ok().filter(|text| !text.differs);
        let file = &self.program.files[line.file];
        OldLine {
            path: file.path.clone(),
            name: file.name.clone(),
            checksum: file.checksum,
            text,
            number: line.line,
        }
    }

    /// Sets a breakpoint of the old program in the new one, and says what the user should know.
    fn carry_over(&mut self, old: Entry, origin: Origin, maps: &mut LineMaps) -> Option<String> {
        let Breakpoint { number, temporary, ignore, ref subject, .. } = old.shown;
        // The user may have enabled it while it was lost.
        let enabled = old.shown.enabled || old.lost.as_ref().is_some_and(|it| it.was_enabled);
        let title =
            if old.shown.kind == BreakpointKind::Watch { "Watchpoint" } else { "Breakpoint" };
        let (mut entry, news) = match self.set_again(&old.shown, &origin, maps) {
            Ok(entry) => {
                let place = &entry.shown.subject;
                let news = match &old.lost {
                    Some(_) => Some(format!("{title} {number} is in force again, at {place}."))
                        .filter(|_| enabled),
                    None => (place != subject)
                        .then(|| format!("{title} {number} has moved from {subject} to {place}.")),
                };
                (entry, news)
            }
            Err(why) => {
                let place = if matches!(origin, Origin::Address) {
                    String::new()
                } else {
                    format!(" on {subject}")
                };
                let mut news = format!("{title} {number}{place} is disabled: {why}");
                news.extend((!news.ends_with('?')).then_some('.'));
                let mut entry = Entry::new(subject.clone(), Sites::default());
                entry.shown.notes.push(news.clone());
                entry.lost = Some(Lost { origin, was_enabled: enabled });
                (entry, Some(news).filter(|_| old.lost.is_none()))
            }
        };
        let Breakpoint { kind, condition, commands, .. } = old.shown;
        let enabled = enabled && entry.lost.is_none();
        entry.shown =
            Breakpoint { kind, enabled, temporary, condition, ignore, commands, ..entry.shown };
        self.insert_as(number, entry);
        news
    }

    /// Makes a breakpoint anew in the new program, or says why that cannot be done.
    fn set_again(
        &mut self,
        old: &Breakpoint,
        origin: &Origin,
        maps: &mut LineMaps,
    ) -> Result<Entry> {
        let sites = match origin {
            Origin::Line(line) => {
                let line = self.follow_line(line, maps)?;
                let sites = self.program.sites_of_line(line).ok().filter(|sites| {
                    let is_there = |&(id, it): &_| self.program.line_of(id, it) == line;
                    sites.asked.is_some() || sites.statements.iter().any(is_there)
                });
                sites.ok_or("its statement is gone")?
            }
            Origin::Function(name) => self.locate(name)?,
            Origin::Expression(trigger, naming) => {
                return self.watch_again(old, *trigger, naming.as_ref(), maps);
            }
            Origin::Address => fail!("its address may mean something else in the new program"),
            Origin::Catch(catch) => {
                return self.catch_entry(catch.clone(), old.condition.as_deref());
            }
        };
        if let BreakpointKind::Print(arguments) = &old.kind {
            self.check_print(&sites, arguments)?;
        }
        let entry = self.entry_at(&old.subject, sites, old.condition.as_deref());
        entry.map_err(|why| format!("its condition no longer works: {why}").into())
    }

    /// Reads a watched expression with the names of its old line, or else of its function's end.
    fn watch_again(
        &mut self,
        old: &Breakpoint,
        trigger: Trigger,
        naming: Option<&(OldLine, String)>,
        maps: &mut LineMaps,
    ) -> Result<Entry> {
        let program = Arc::clone(&self.program);
        let site = naming.and_then(|(line, function)| {
            let on_line =
                self.follow_line(line, maps).ok().and_then(|it| program.statements_on(it).next());
            on_line.or_else(|| program.last_statement_of(function))
        });
        let view = View { activation: None, ..self.view(0).naming(site) };
        let watch = Watch::new(old.number, view, &old.subject, trigger)?;
        self.breakpoints.watches.push(watch);
        let mut entry = Entry::new(old.subject.clone(), Sites::default());
        entry.condition = old.condition.as_deref().map(super::Condition::new);
        Ok(entry)
    }

    /// Where a line of the old program is in the new one.
    fn follow_line(&mut self, old: &OldLine, maps: &mut LineMaps) -> Result<SourceLine> {
        let same_path = self.program.files.iter().position(|file| file.path == old.path);
        let file = same_path.or_else(|| self.program.find_file(&old.name).ok());
        let file = file.ok_or_else(|| format!("{} is not part of the program", old.name))?;
        if self.program.files[file].checksum == old.checksum && old.checksum != 0
            || self.program.files[file].is_library
        {
            return Ok(SourceLine { file, line: old.number });
        }
        let (Some(old_text), Ok(new_text)) = (&old.text, self.source(file)) else {
            fail!("{} was edited before the debugger read it, so set it again", old.name)
        };
        if new_text.differs {
            fail!("{} has changed again since it was compiled", old.name);
        }
        let compare = || LineMap::new(&old_text.lines, &new_text.lines);
        let line = match old.checksum {
            0 => compare().follow(old.number),
            _ => maps.entry((old.checksum, file)).or_insert_with(compare).follow(old.number),
        };
        Ok(SourceLine { file, line: line.ok_or("its statement is gone")? })
    }
}
