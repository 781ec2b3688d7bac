//! Watches for reads, and for writes that change nothing, which no value shows.
//!
//! The machine halts at each access. Its accesses are the source program's only where nothing was
//! optimized or the object is volatile, so any other object is refused.

use std::ops::Range;

use super::{Trigger, Watch, WatchNotice};
use crate::c::{Bytes, Expression, Format, Place, Syntax, Type, Value};
use crate::error::fail;
use crate::process::Process;
use crate::session::view::UserValues;
use crate::session::{Session, View};
use crate::{Result, SourceLine, printable};

/// The memory at which the machine halts for a watchpoint.
#[derive(Clone)]
pub(super) struct WatchedMemory {
    bytes: Range<u32>,
    ty: Type,
}

impl Session {
    /// Notes what the instruction that has just run did to watched memory.
    pub(in crate::session) fn look_at_accesses(&mut self) {
        let Some(machine) = self.process.target.recording() else { return };
        let (read, written) = (machine.watched_read(), machine.watched_write());
        if read.or(written).is_none() {
            return;
        }
        for index in 0..self.breakpoints.watches.len() {
            if self.breakpoints.is_enabled(self.breakpoints.watches[index].number) {
                self.breakpoints.watches[index].note_access(
                    &mut self.process,
                    &mut self.values,
                    read,
                    written,
                );
            }
        }
    }

    /// The machine is left without watchpoints between runs, since calls in expressions set their own.
    pub(in crate::session) fn disarm_watches(&mut self) {
        self.breakpoints.watches.iter_mut().for_each(|watch| watch.disarm(&mut self.process));
    }
}

impl Watch {
    /// Refuses an expression whose accesses cannot be told from the machine's.
    pub(super) fn check_accesses(&self, view: &mut View) -> Result<()> {
        view.process.recording("watching reads")?;
        let program = view.process.program.clone();
        let mut own = (0..program.names.len()).filter(|&unit| !program.is_library_unit(unit));
        let optimized = own.find(|&unit| program.names[unit].is_optimized);
        let why = match (self.value(view), optimized) {
            (Ok(Value { field: Some(_), .. }), _) => {
                "a bit-field is read together with its neighbours".into()
            }
            (Ok(Value { place: Place::Temporary(_), .. }), _) => {
                "it is computed, and is not in memory".into()
            }
            (_, Some(unit)) if !is_volatile(view, &self.expression) => {
                let file = program.tables.units()[unit].files.values().next();
                format!(
                    "{} is optimized, so reads are left out, repeated and moved; build with -O0, \
                     make it volatile, or use `watch` for its changes",
                    printable(file.map_or("the program", |file| &file.path))
                )
            }
            _ => return Ok(()),
        };
        fail!("cannot watch the reads of `{}`: {why}", self.text)
    }

    /// Has the machine halt at the memory that the expression names now.
    pub(super) fn arm(&mut self, view: &mut View) {
        let value = self.value(view).ok();
        let memory =
            value.and_then(|it| Some(WatchedMemory { bytes: view.extent_of(&it)?, ty: it.ty }));
        if memory.as_ref().map(|it| &it.bytes) == self.memory.as_ref().map(|it| &it.bytes) {
            return;
        }
        self.disarm(view.process);
        if let Some(WatchedMemory { bytes, .. }) = &memory
            && let Some(machine) = view.process.target.recording_mut()
        {
            machine.add_read_watchpoint(bytes.clone());
            if self.trigger == Trigger::Access {
                machine.add_watchpoint(bytes.clone());
            }
        }
        self.memory = memory;
    }

    pub(crate) fn disarm(&mut self, process: &mut Process) {
        let Some(WatchedMemory { bytes, .. }) = self.memory.take() else { return };
        let Some(machine) = process.target.recording_mut() else { return };
        if self.trigger == Trigger::Access {
            machine.remove_watchpoint(bytes.clone());
        }
        machine.remove_read_watchpoint(bytes);
    }

    /// `read` and `written` are the watched addresses that the last instruction touched.
    fn note_access(
        &mut self,
        process: &mut Process,
        values: &mut UserValues,
        read: Option<u32>,
        written: Option<u32>,
    ) {
        let Some(WatchedMemory { bytes, ty }) = self.memory.clone() else { return };
        let is_hit = |address: Option<u32>| address.is_some_and(|it| bytes.contains(&it));
        let line = self.accessing_line(process);
        if is_hit(written) && self.trigger == Trigger::Access {
            self.writer = Some(line);
        }
        if is_hit(read) && self.reader.replace(line) != Some(line) {
            let mut data = vec![0; bytes.len()];
            let value = process
                .target
                .read_memory(bytes.start, &mut data)
                .map_err(|_| "it cannot be read".into());
            let value = value.map(|()| Value::new(ty, Place::Temporary(Bytes::known(data, None))));
            let shown = View::new(process, values, None).show("", value, Format::default());
            self.note(
                process,
                line,
                &format!("reads {}, which is {}", printable(&self.text), shown.text()),
            );
        }
    }

    /// Reports a write that has changed nothing, and makes the next read a new one.
    pub(super) fn end_statement(&mut self, process: &Process) {
        self.reader = None;
        if let Some(line) = self.writer.take()
            && self.unreported.iter().all(|notice| notice.change.is_none())
        {
            self.note(
                process,
                line,
                &format!("writes {} without changing it", printable(&self.text)),
            );
        }
    }

    /// The line of the program's own that the last instruction worked for.
    fn accessing_line(&self, process: &Process) -> Option<SourceLine> {
        let program = &process.program;
        let last = process.target.previous_pc().and_then(|it| program.sole_placement(it));
        let owner = last.and_then(|it| program.owner(it));
        let (id, statement) =
            owner.filter(|&it| program.is_own_statement(it)).or(self.last_look?.1)?;
        Some(program.line_of(id, statement))
    }

    fn note(&mut self, process: &Process, line: Option<SourceLine>, deed: &str) {
        let doer = line.map_or("the program".into(), |line| process.program.show_line(line));
        let note = Some(format!("Watchpoint {}: {doer} {deed}.", self.number));
        self.unreported.push(WatchNotice { number: self.number, change: None, note });
    }
}

/// Whether an expression names a volatile object, or a member of one.
fn is_volatile(view: &mut View, expression: &Expression) -> bool {
    let mut type_of =
        |it: &Expression| view.evaluator().type_of(&Syntax::Expression(it.clone())).ok();
    if type_of(expression).is_some_and(|ty| ty.is_qualified("volatile")) {
        return true;
    }
    let Expression::Member(record, _) = expression else { return false };
    match type_of(record).as_ref().and_then(Type::pointee) {
        Some(pointee) => pointee.is_qualified("volatile"),
        None => is_volatile(view, record),
    }
}
