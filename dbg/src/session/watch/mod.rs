//! Watchpoints follow a source expression, wherever its value lives from moment to moment.
//!
//! The expression is evaluated at every statement that could follow a change, and after every
//! call, so that a change is put down to the statement that made it. It is reported at the next
//! statement, where the run can stop.

mod access;
mod doze;

use doc_rangefmt::{FunctionId, Home, ScopeId};

use super::breakpoints::Hits;
use super::report::Change;
use super::view::{UserValues, View};
use super::{LAST, Session};
use crate::c::{self, Expression, Format, Kind, Place, Value};
use crate::error::fail;
use crate::process::{Moment, Process};
use crate::program::Site;
use crate::{Error, Result, SourceLine};
pub(super) use doze::Drowsiness;

/// What a watchpoint stops for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trigger {
    Change,
    Read,
    /// A read or a write, even one that changes nothing.
    Access,
}

#[derive(Clone)]
pub(super) struct Watch {
    pub number: u32,
    /// Set once the watched variables are seen to exist no longer.
    pub has_ended: bool,
    /// Set while history is searched, which also passes times before the variables existed.
    pub is_in_replay: bool,
    /// Whether a search through history ends where their block begins, and not only at their call.
    pub ends_with_block: bool,
    pub text: String,
    trigger: Trigger,
    expression: Expression,
    /// The object that the expression named at first, if that is watched in its place.
    pinned: Option<Value>,
    /// The statement whose names the expression uses.
    naming: Option<Site>,
    anchor: Option<Anchor>,
    /// Whether only statements of the anchor's function can change the value.
    is_private: bool,
    /// What was last known of each byte, and the value's text.
    last: Option<(Vec<Option<u8>>, String)>,
    /// Whether the value has been unavailable since it was last known.
    was_hidden: bool,
    /// The moment of the last look, and the statement that has been running since.
    last_look: Option<(Moment, Option<Site>)>,
    /// What has been seen since the last statement began.
    unreported: Vec<WatchNotice>,
    /// Whether the value depends on nothing but variables and memory.
    is_plain: bool,
    /// The memory that the last look read, if the anchor was waiting in a call.
    footprint: Option<Vec<(u32, c::Bytes)>>,
    /// Where the machine halts at accesses, during a run.
    memory: Option<access::WatchedMemory>,
    /// The last lines to read and to write the memory since a statement began, if any has.
    reader: Option<Option<SourceLine>>,
    writer: Option<Option<SourceLine>>,
}

/// The activation and scope of the locals in a watched expression.
#[derive(Clone, Copy)]
struct Anchor {
    /// The stack that it is on, as [`Process::coroutine`] names it.
    coroutine: Option<u32>,
    base: u32,
    function: FunctionId,
    scope: ScopeId,
}

/// Something that a watchpoint has to report.
#[derive(Clone)]
pub(super) struct WatchNotice {
    pub number: u32,
    pub change: Option<Change>,
    pub note: Option<String>,
}

impl Session {
    /// Takes the present values as those to compare with. A change that the last run saw but could
    /// not report, because it stopped within a statement, is kept.
    pub(super) fn begin_watches(&mut self) {
        let now = self.process.moment();
        for watch in &mut self.breakpoints.watches {
            let has_stayed = watch.last_look.is_some_and(|(moment, _)| moment == now);
            let unreported = std::mem::take(&mut watch.unreported);
            watch.is_in_replay = false;
            watch.forget();
            watch.look(&mut self.process, &mut self.values);
            watch.unreported = if has_stayed { unreported } else { Vec::new() };
        }
    }

    /// For `function::name`: the level of that variable's frame, and its plain name there.
    pub(super) fn own_frame_of<'a>(
        &mut self,
        level: usize,
        text: &'a str,
    ) -> Option<(usize, &'a str)> {
        let (_, name) = text.rsplit_once("::")?;
        let mut view = self.view(level);
        let parsed = c::parse(text, &view).ok().filter(|it| matches!(it, Expression::Name(_)))?;
        let Place::OtherFrame(activation @ Some(_), variable, _) =
            view.evaluator().evaluate(&parsed).ok()?.place
        else {
            return None;
        };
        let own = (0..self.frame_count()).find(|&level| {
            let view = self.view(level);
            view.activation == activation && view.local(name) == Some(variable)
        });
        Some((own?, name))
    }

    pub(super) fn enabled_watches(&self) -> impl Iterator<Item = &Watch> {
        self.breakpoints.watches.iter().filter(|watch| self.breakpoints.is_enabled(watch.number))
    }

    /// Notes what has changed since the last look.
    pub(super) fn look_at_watches(&mut self) {
        for index in 0..self.breakpoints.watches.len() {
            if self.breakpoints.is_enabled(self.breakpoints.watches[index].number) {
                self.breakpoints.watches[index].look(&mut self.process, &mut self.values);
            }
        }
    }

    /// Looks as a statement begins, and gives all that has been seen since the one before did.
    pub(super) fn take_watch_notices(&mut self) -> Vec<WatchNotice> {
        self.look_at_watches();
        let watches = self.breakpoints.watches.iter_mut();
        let notices = watches.flat_map(|watch| {
            watch.end_statement(&self.process);
            std::mem::take(&mut watch.unreported)
        });
        notices.collect()
    }

    /// What was seen in the program's last statement. A condition can no longer be tested.
    pub(super) fn last_watch_notices(&self) -> Vec<WatchNotice> {
        let is_unconditional = |watch: &&Watch| {
            self.breakpoints
                .get(watch.number)
                .is_some_and(|it| it.condition.is_none() && it.ignore == 0)
        };
        self.enabled_watches()
            .filter(is_unconditional)
            .flat_map(|watch| watch.unreported.clone())
            .collect()
    }

    /// If a call or a handler has just returned, changes from here on are those of the statement
    /// that it returns to. Tells whether it has looked.
    pub(super) fn look_after_call(&mut self) -> bool {
        if self.breakpoints.watches.is_empty()
            || self.process.returned_call().is_none() && !self.process.is_leaving_handler()
        {
            return false;
        }
        let site = running_site(&mut self.process);
        if site.is_some_and(|site| self.is_steppable(site)) {
            self.look_at_watches();
            return true;
        }
        let base = self.process.activation(0).map(|it| it.base);
        for watch in &mut self.breakpoints.watches {
            let has_returned = watch.anchor.is_some_and(|anchor| {
                Some(anchor.base) < base && !anchor.is_suspended(&mut self.process)
            });
            watch.has_ended |= has_returned && !watch.is_in_replay;
        }
        false
    }

    /// The same for an inlined call. The machine may halt at one in the library by chance, and a change
    /// there belongs to the statement that called the library.
    pub(super) fn look_after_inlined_call(&mut self, site: Site) {
        if self.is_steppable((site.0, self.program.source_statement(site))) {
            self.look_at_watches();
        }
    }

    pub(super) fn end_watches(&mut self, ended: &[u32], hits: &mut Hits) {
        for &number in ended {
            self.breakpoints.remove(number, &mut self.process);
            if !hits.numbers.contains(&number) {
                hits.numbers.push(number);
            }
            hits.notes.extend((number != LAST).then(|| format!("Watchpoint {number} is deleted: the program has left the block of its variables.")));
        }
    }
}

impl Watch {
    /// Parses the expression, and finds the frame and scope that its locals tie it to.
    pub(crate) fn new(number: u32, view: View, text: &str, trigger: Trigger) -> Result<Watch> {
        let mut view = View { sees_ahead: true, ..view };
        let expression = c::parse(text, &view)?;
        match view.evaluator().type_of(&c::Syntax::Expression(expression.clone())) {
            Ok(ty) if ty.size().is_none() => fail!("`{text}` has no value to watch"),
            Err(error @ Error::Failed(_)) => return Err(error),
            _ => {}
        }
        let (mut scope, mut is_private, mut has_names) = (None, true, false);
        let (mut is_plain, mut of_other_frame) = (true, None);
        expression.walk(&mut |part| {
            is_plain &= match part {
                Expression::Name(name) => !name.starts_with('$'),
                other => !matches!(other, Expression::Call(..)),
            };
            has_names |= matches!(part, Expression::Name(_) | Expression::Unary(b'*', _));
            let name = if let Expression::Name(name) = part { Some(name) } else { None };
            if name.is_some_and(|it| it.contains("::"))
                && matches!(
                    view.evaluator().evaluate(part),
                    Ok(Value { place: Place::OtherFrame(..), .. })
                )
            {
                of_other_frame = name.cloned();
            }
            let local = name.and_then(|name| view.local(name.trim_end_matches("@entry")));
            let tables = &view.process.program.tables;
            let local = local.zip(view.function).map(|(it, id)| &tables.function(id).variables[it]);
            let is_static = local.is_some_and(|it| matches!(it.home, Home::Static(_)));
            scope = scope.max(local.filter(|_| !is_static).map(|it| it.scope));
            is_private &= local.is_some_and(|it| it.home == Home::Nowhere && !it.indirect);
        });
        if let Some(name) = of_other_frame {
            fail!(
                "`{name}` belongs to one call; select its frame, and leave out the function's name"
            );
        }
        if !has_names {
            fail!("`{text}` is a constant, so it never changes");
        }
        let base = view.activation.and_then(|it| view.process.activation(it)).map(|it| it.base);
        let anchor = scope.zip(view.function).zip(base);
        if scope.is_some() && anchor.is_none() {
            fail!("`{text}` names a local variable of a function that is not running");
        }
        let watch = Watch {
            trigger,
            pinned: None,
            memory: None,
            reader: None,
            writer: None,
            number,
            has_ended: false,
            is_in_replay: false,
            ends_with_block: false,
            text: text.into(),
            expression,
            naming: view.function.zip(view.statement),
            anchor: anchor.map(|((scope, function), base)| Anchor {
                coroutine: view.process.coroutine(),
                base,
                function: view.process.program.root(function),
                scope,
            }),
            is_private,
            last: None,
            was_hidden: false,
            last_look: None,
            unreported: Vec::new(),
            is_plain,
            footprint: None,
        };
        if trigger != Trigger::Change {
            watch.check_accesses(&mut view)?;
        }
        Ok(watch)
    }

    /// From now on watches the object that the expression names in `view`.
    pub(crate) fn pin(&mut self, mut view: View) -> Result<()> {
        let mut value = self.value(&mut view)?;
        let address = view.extent_of(&value).map(|bytes| bytes.start);
        match (address, &value.place, &mut self.anchor) {
            (Some(address), ..) => (value.place, self.anchor) = (Place::Memory(address), None),
            // A variable that has no address is followed for as long as it exists.
            (None, &Place::Variable(variable, _), Some(anchor)) => {
                anchor.scope =
                    view.process.program.tables.function(anchor.function).variables[variable].scope;
            }
            _ => fail!("`{}` is not an object in the program's memory", self.text),
        }
        self.text = match address.filter(|_| value.field.is_none()) {
            Some(address) => format!("*({}) {address:#x}", value.ty.pointer()),
            None => format!("-location {}", self.text),
        };
        self.is_private &= self.anchor.is_some();
        self.pinned = Some(Value { moved: Vec::new(), ..value });
        Ok(())
    }

    /// As [`Watch::pin`], but a variable is followed only while it exists, and a computed value as it is.
    pub(crate) fn follow_object(&mut self, mut view: View) -> Result<()> {
        let value = self.value(&mut view)?;
        match (&value.place, &mut self.anchor) {
            (Place::Temporary(_), _) if value.original.is_none() => return Ok(()),
            (&Place::Variable(variable, _), Some(anchor)) => {
                anchor.scope =
                    view.process.program.tables.function(anchor.function).variables[variable].scope;
                self.pinned = Some(Value { moved: Vec::new(), ..value });
            }
            _ => self.pin(view)?,
        }
        self.is_plain = true;
        Ok(())
    }

    pub(crate) fn trigger(&self) -> Trigger {
        self.trigger
    }

    pub(crate) fn naming(&self) -> Option<Site> {
        self.naming
    }

    /// Whether it is on a fixed address, and not on something that has a name.
    pub(crate) fn is_on_location(&self) -> bool {
        let mut has_names = false;
        self.expression.walk(&mut |part| has_names |= matches!(part, Expression::Name(_)));
        self.pinned.is_some() || !has_names
    }

    /// The code in whose activation the watched variables live, if any of them is local.
    pub(crate) fn function(&self) -> Option<FunctionId> {
        self.anchor.map(|anchor| anchor.function)
    }

    /// Whether it could have something to report at a statement of a function that is not on the
    /// stack now.
    pub(crate) fn needs_every_statement(&self) -> bool {
        !self.is_private || self.has_ended || !self.unreported.is_empty()
    }

    /// Makes the next look the first.
    pub(crate) fn forget(&mut self) {
        (self.last, self.was_hidden, self.last_look, self.footprint) = (None, false, None, None);
        (self.reader, self.writer) = (None, None);
        self.unreported.clear();
    }

    /// `None` if the watched variables no longer exist.
    pub(crate) fn view<'a>(
        &self,
        process: &'a mut Process,
        values: &'a mut UserValues,
    ) -> Option<View<'a>> {
        let activation = match self.anchor {
            Some(anchor) => Some(anchor.find(process)?),
            None => None,
        };
        // A conversion gives the activation other code, with the same numbers for all that it names.
        let code = activation.and_then(|it| process.activation(it)?.function);
        let naming = self.naming.map(|(id, statement)| (code.unwrap_or(id), statement));
        Some(View {
            activation,
            sees_ahead: true,
            ..View::new(process, values, None).naming(naming)
        })
    }

    /// Evaluates the expression, and notes a change.
    fn look(&mut self, process: &mut Process, values: &mut UserValues) {
        if self.anchor.is_some() && process.is_in_trap_code() {
            return;
        }
        let now = (process.moment(), running_site(process));
        let before = self.last_look.replace(now);
        if self.has_ended || self.is_undisturbed(process) {
            return;
        }
        if self.anchor.is_some_and(|anchor| anchor.is_suspended(process)) {
            (self.was_hidden, self.footprint) = (true, None);
            return;
        }
        let Some(mut view) = self.view(process, values) else {
            (self.has_ended, self.last, self.footprint) = (!self.is_in_replay, None, None);
            return self.disarm(process);
        };
        if self.trigger != Trigger::Change {
            self.arm(&mut view);
        }
        let is_waiting = self.is_plain && view.activation > Some(0);
        view.process.reads = is_waiting.then(Vec::new);
        let (bytes, is_hidden) = self.sample(&mut view);
        self.footprint = view.process.reads.take();
        let was_hidden = std::mem::replace(&mut self.was_hidden, is_hidden);
        let differs = |(old, _): &(Vec<_>, String)| {
            let mut new = bytes.iter().enumerate();
            new.any(|(index, new)| new.is_some() && old.get(index) != Some(new))
        };
        if !self.last.as_ref().is_none_or(differs) {
            return;
        }
        view.process.has_read_lost_store = false;
        let value = self.value(&mut view);
        let shown = view.show(&self.text, value, Format::default());
        let new = shown.text().to_owned();
        let (known, old) = self.last.take().unzip();
        let earlier = |index| known.as_ref().and_then(|known| *known.get(index)?);
        let merged = bytes.iter().enumerate().map(|(index, byte)| byte.or_else(|| earlier(index)));
        self.last = Some((merged.collect(), new.clone()));
        let (Some(old), Some((since, running))) = (old, before) else { return };
        if self.trigger == Trigger::Read {
            return;
        }

        let span = since.clock + 1..=now.0.clock;
        let doubt = match view.process.changes.iter().any(|clock| span.contains(clock)) {
            true => Some("You changed the program at that point."),
            false if view.process.has_read_lost_store => {
                Some("A store that the optimizer had put off was lost when a handler jumped out.")
            }
            false => was_hidden.then_some("The value was unavailable for some time before."),
        };
        let culprit = running.filter(|_| doubt.is_none());
        let by = culprit.map(|(id, it)| view.process.program.line_of(id, it));
        let expression = self.text.clone();
        let change = Change { number: self.number, expression, old, new, by, is_undone: false };
        self.note_change(change, doubt);
    }

    /// The changes that one line makes in a row count as one, however often they were looked at.
    fn note_change(&mut self, mut change: Change, note: Option<&str>) {
        let is_by_same_line =
            |it: &mut WatchNotice| it.change.as_ref().is_some_and(|it| it.by == change.by);
        if let Some(earlier) = self.unreported.pop_if(is_by_same_line).and_then(|it| it.change) {
            change.old = earlier.old;
            // The text of a large value may leave out the part that changed.
            if change.old == change.new && !change.new.contains("...") {
                return;
            }
        }
        let (number, note) = (self.number, note.map(str::to_owned));
        self.unreported.push(WatchNotice { number, change: Some(change), note });
    }

    fn value(&self, view: &mut View) -> Result<Value> {
        self.pinned.clone().map_or_else(|| view.evaluator().evaluate(&self.expression), Ok)
    }

    /// While the anchor waits in a call only memory can change, which is told without unwinding
    /// to it. Each of its returns is looked at, unless it is the library's.
    fn is_undisturbed(&self, process: &mut Process) -> bool {
        let (Some(anchor), Some(footprint)) = (self.anchor, &self.footprint) else { return false };
        !process.program.index(anchor.function).is_library
            && process.activation(0).is_some_and(|it| it.base < anchor.base)
            && footprint.iter().all(|(address, old)| {
                let new = process.read_memory(*address, old.data.len() as u32);
                new.data == old.data && new.gaps == old.gaps
            })
    }

    /// The bytes that are known, and whether any has a value that cannot be told.
    fn sample(&self, view: &mut View) -> (Vec<Option<u8>>, bool) {
        let value = self.value(view);
        let mut evaluator = view.evaluator();
        let bytes = value.and_then(|value| match value.ty.kind() {
            Kind::Integer { .. } | Kind::Bool | Kind::Enum(_) if value.field.is_some() => {
                let bits = evaluator.scalar(&value)?.number.integer();
                Ok(c::Bytes::from_bits(bits as u128, 8, None))
            }
            _ => evaluator.bytes(&value),
        });
        let bytes = bytes.unwrap_or_else(|why| c::Bytes::missing(0, why));
        let mut known: Vec<_> = bytes.data.into_iter().map(Some).collect();
        bytes.gaps.iter().for_each(|(gap, _)| known[gap.clone()].fill(None));
        (known, bytes.gaps.iter().any(|(_, why)| matches!(why, Error::Unavailable(_))))
    }

    /// Whether a search through history has come to a statement outside the block that it is for.
    pub(crate) fn is_outside_block(&self, process: &mut Process) -> bool {
        // A look leaves no value behind only if the variables do not exist.
        self.ends_with_block
            && self.last.is_none()
            && self.anchor.is_some_and(|it| it.find(process).is_none())
    }

    /// Whether an `Entry` stop, at which the process is, begins the watched variables' function anew.
    pub(crate) fn is_reentered(&self, process: &mut Process, entry: Site) -> bool {
        self.anchor.is_some_and(|anchor| {
            anchor.function == entry.0
                && process.activation(0).is_some_and(|it| it.base == anchor.base)
                && self.naming.is_some_and(|it| {
                    process.program.is_within(it, process.program.routine_of(entry).0)
                })
        })
    }
}

impl Anchor {
    /// Whether the program is on another stack or in trap code, so that it cannot be seen for now.
    fn is_suspended(&self, process: &mut Process) -> bool {
        process.is_in_trap_code() || process.coroutine() != self.coroutine
    }

    fn find(&self, process: &mut Process) -> Option<usize> {
        let program = std::sync::Arc::clone(&process.program);
        let mut activations = (0..).map_while(|index| Some((index, process.activation(index)?)));
        let is_it = |it: &crate::process::Activation| {
            it.base == self.base && it.function.map(|id| program.root(id)) == Some(self.function)
        };
        let (index, found) = activations.find(|(_, it)| is_it(it) || it.base > self.base)?;
        let site = (found.function?, found.statement.filter(|_| is_it(&found))?);
        process.program.is_within(site, self.scope).then_some(index)
    }
}

/// The statement that runs, or that goes on once the handler which is returning has.
fn running_site(process: &mut Process) -> Option<Site> {
    let level = usize::from(process.is_leaving_handler());
    process.frame(level)?.site()
}
