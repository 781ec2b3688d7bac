//! Watchpoints follow a source expression, wherever its value lives from moment to moment.
//!
//! The expression is evaluated at every statement that could follow a change, and after every
//! call, so that a change is put down to the statement that made it.

use doc_rangefmt::{FunctionId, Home, ScopeId};

use super::Session;
use super::breakpoints::Hits;
use super::report::Change;
use super::view::{UserValues, View};
use crate::c::{self, Expression, Format, Kind};
use crate::error::fail;
use crate::process::Process;
use crate::program::Site;
use crate::{Error, Result};

#[derive(Clone)]
pub(super) struct Watch {
    pub number: u32,
    /// Set when its function is called anew in the same place.
    pub has_ended: bool,
    text: String,
    expression: Expression,
    /// The statement whose names the expression uses.
    naming: Option<Site>,
    anchor: Option<Anchor>,
    /// Whether only statements of the anchor's function can change the value.
    is_private: bool,
    /// What was last known of each byte, and the value's text.
    last: Option<(Vec<Option<u8>>, String)>,
    /// Whether the value has been unavailable since it was last known.
    was_hidden: bool,
    /// The statement that has been running since the last look.
    running: Option<Site>,
    /// The statement during which a change was seen, if that has not been reported yet.
    culprit: Option<Site>,
    /// Whether the value depends on nothing but variables and memory.
    is_plain: bool,
    /// The memory that the last look read, if the anchor was waiting in a call.
    footprint: Option<Vec<(u32, c::Bytes)>>,
}

/// The activation and scope of the locals in a watched expression.
#[derive(Clone, Copy)]
struct Anchor {
    base: u32,
    function: FunctionId,
    scope: ScopeId,
}

enum Sighting {
    Unchanged,
    Changed(Change),
    /// The program has left the scope of the watched variables.
    Ended,
}

impl Session {
    pub(super) fn begin_watches(&mut self) {
        for watch in &mut self.breakpoints.watches {
            watch.begin(&mut self.process, &mut self.values);
        }
    }

    /// The changes, and the numbers of the watchpoints whose variables no longer exist.
    pub(super) fn look_at_watches(&mut self, at_statement: bool) -> (Vec<Change>, Vec<u32>) {
        let (mut changes, mut ended) = (Vec::new(), Vec::new());
        for index in 0..self.breakpoints.watches.len() {
            let number = self.breakpoints.watches[index].number;
            if self.breakpoints.get(number).is_some_and(|it| it.enabled) {
                match self.breakpoints.watches[index].look(
                    &mut self.process,
                    &mut self.values,
                    at_statement,
                ) {
                    Sighting::Unchanged => {}
                    Sighting::Changed(change) => changes.push(change),
                    Sighting::Ended => ended.push(number),
                }
            }
        }
        (changes, ended)
    }

    /// If a call has just returned, changes from here on are the calling statement's.
    pub(super) fn look_after_call(&mut self) {
        if !self.breakpoints.watches.is_empty() && self.process.returned_call().is_some() {
            let site = self.process.frame(0).and_then(|frame| frame.site());
            if site.is_some_and(|site| self.is_steppable(site)) {
                self.look_at_watches(false);
            }
        }
    }

    pub(super) fn end_watches(&mut self, ended: &[u32], hits: &mut Hits) {
        for &number in ended {
            self.breakpoints.remove(number, &mut self.process);
            hits.numbers.push(number);
            hits.notes.push(format!(
                "Watchpoint {number} is deleted: the program has left the block of its variables."
            ));
        }
    }
}

impl Watch {
    pub fn new(number: u32, view: View, text: &str) -> Result<Watch> {
        let mut view = View { sees_ahead: true, ..view };
        let expression = c::parse(text, &view)?;
        match view.evaluator().type_of(&c::Syntax::Expression(expression.clone())) {
            Ok(ty) if ty.size().is_none() => fail!("`{text}` has no value to watch"),
            Err(error @ Error::Failed(_)) => return Err(error),
            _ => {}
        }
        let (mut scope, mut is_private, mut has_names) = (None, true, false);
        let mut is_plain = true;
        expression.walk(&mut |part| {
            is_plain &= match part {
                Expression::Name(name) => !name.starts_with('$'),
                other => !matches!(other, Expression::Call(..)),
            };
            has_names |= matches!(part, Expression::Name(_) | Expression::Unary(b'*', _));
            let local = if let Expression::Name(name) = part { view.local(name) } else { None };
            let tables = &view.process.program.tables;
            let local = local.zip(view.function).map(|(it, id)| &tables.function(id).variables[it]);
            let is_static = local.is_some_and(|it| matches!(it.home, Home::Static(_)));
            scope = scope.max(local.filter(|_| !is_static).map(|it| it.scope));
            is_private &= local.is_some_and(|it| it.home == Home::Nowhere && !it.indirect);
        });
        if !has_names {
            fail!("`{text}` is a constant, so it never changes");
        }
        let base = view.activation.and_then(|it| view.process.activation(it)).map(|it| it.base);
        let anchor = scope.zip(view.function).zip(base);
        Ok(Watch {
            number,
            has_ended: false,
            text: text.into(),
            expression,
            naming: view.function.zip(view.statement),
            anchor: anchor.map(|((scope, function), base)| Anchor { base, function, scope }),
            is_private,
            last: None,
            was_hidden: false,
            running: None,
            culprit: None,
            is_plain,
            footprint: None,
        })
    }

    pub fn is_local(&self) -> bool {
        self.anchor.is_some()
    }

    /// Whether a statement outside the functions now on the stack could change the value.
    pub fn is_exposed(&self) -> bool {
        !self.is_private
    }

    /// Makes the next look the first.
    pub fn forget(&mut self) {
        (self.last, self.was_hidden, self.running, self.culprit) = (None, false, None, None);
        self.footprint = None;
    }

    /// `None` if the watched variables no longer exist.
    pub fn view<'a>(
        &self,
        process: &'a mut Process,
        values: &'a mut UserValues,
    ) -> Option<View<'a>> {
        let activation = match self.anchor {
            Some(anchor) => Some(anchor.find(process)?),
            None => None,
        };
        Some(View {
            activation,
            sees_ahead: true,
            ..View::new(process, values, None).naming(self.naming)
        })
    }

    /// Takes the present value as the one to compare with.
    fn begin(&mut self, process: &mut Process, values: &mut UserValues) {
        self.forget();
        self.look(process, values, true);
    }

    /// Evaluates the expression. A change is reported only `at_statement`, where the run can stop.
    fn look(
        &mut self,
        process: &mut Process,
        values: &mut UserValues,
        at_statement: bool,
    ) -> Sighting {
        let now = process.frame(0).and_then(|frame| frame.site());
        let before = std::mem::replace(&mut self.running, now);
        if !self.has_ended && self.is_undisturbed(process) {
            return Sighting::Unchanged;
        }
        let Some(mut view) = self.view(process, values).filter(|_| !self.has_ended) else {
            return Sighting::Ended;
        };
        let is_waiting = self.is_plain && view.activation > Some(0);
        view.process.reads = is_waiting.then(Vec::new);
        let (bytes, is_hidden) = self.sample(&mut view);
        let reads = view.process.reads.take();
        self.footprint = None;
        let differs = |(old, _): &(Vec<_>, String)| {
            bytes
                .iter()
                .enumerate()
                .any(|(index, new)| new.is_some() && old.get(index) != Some(new))
        };
        if !self.last.as_ref().is_none_or(differs) {
            (self.was_hidden, self.culprit) = (is_hidden, None);
            self.footprint = reads;
            return Sighting::Unchanged;
        }
        self.culprit = self.culprit.or(before);
        if !at_statement {
            return Sighting::Unchanged;
        }
        let value = view.evaluator().evaluate(&self.expression);
        let shown = view.show(&self.text, value, Format::default());
        let new = shown.text().to_owned();
        let (known, old) = self.last.take().unzip();
        let earlier = |index| known.as_ref().and_then(|known| *known.get(index)?);
        let merged = bytes.iter().enumerate().map(|(index, byte)| byte.or_else(|| earlier(index)));
        self.last = Some((merged.collect(), new.clone()));
        let is_exact = !std::mem::replace(&mut self.was_hidden, is_hidden);
        let by = self
            .culprit
            .take()
            .filter(|_| is_exact)
            .map(|(id, it)| view.process.program.line_of(id, it));
        match old {
            Some(old) => Sighting::Changed(Change {
                number: self.number,
                expression: self.text.clone(),
                old,
                new,
                by,
                is_undone: false,
            }),
            None => Sighting::Unchanged,
        }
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
        let mut evaluator = view.evaluator();
        let bytes = evaluator.evaluate(&self.expression).and_then(|value| match value.ty.kind() {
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

    /// Whether an `Entry` stop, at which the process is, begins the watched variables' function anew.
    pub fn is_reentered(&self, process: &mut Process, entry: Site) -> bool {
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
    fn find(&self, process: &mut Process) -> Option<usize> {
        let mut activations = (0..).map_while(|index| Some((index, process.activation(index)?)));
        let is_it = |it: &crate::process::Activation| {
            it.base == self.base && it.function == Some(self.function)
        };
        let (index, found) = activations.find(|(_, it)| is_it(it) || it.base > self.base)?;
        let site = (self.function, found.statement.filter(|_| is_it(&found))?);
        process.program.is_within(site, self.scope).then_some(index)
    }
}
