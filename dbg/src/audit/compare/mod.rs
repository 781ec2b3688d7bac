//! Compares the three runs at one stop: their backtraces, and the variables of every frame.

mod chance;

use doc_rangefmt::{Variable, VariableId};
use rustc_hash::FxHashMap;

use super::addresses::describe_stray;
use super::findings::{Findings, Kind, Mismatch};
use super::objects::{Object, Pointee, Side, declaration};
use super::path::{Path, Row, Step};
use super::{OPTIMIZED, REFERENCE, Setting, TWIN};
use crate::c::{self, Context, Number, Place, Type, Value};
use crate::program::Entity;
use crate::session::{UserValues, View};
use crate::{Error, printable};

/// How many elements of an array are compared, how many characters at a pointer, how many scalars
/// of a variable, and how many pointers are followed in a row.
const MAX_ELEMENTS: u32 = 16;
const MAX_CHARACTERS: u32 = 4;
const MAX_SCALARS: usize = 128;
const MAX_POINTERS: usize = 2;
const MAX_DEPTH: usize = 16;
/// These hold the machine's registers, or are the library's own.
const OPAQUE_TYPES: [&str; 6] =
    ["jmp_buf", "sigjmp_buf", "ucontext_t", "mcontext_t", "FILE", "DIR"];
/// How many frames of a backtrace a message names.
const NAMED_FRAMES: usize = 12;
/// The size of the largest array or struct that is offered for watching whole.
const MAX_WATCHED_SIZE: u32 = 256;

pub(super) struct Comparison<'a> {
    setting: &'a Setting<'a>,
    sides: [Side<'a>; 3],
    findings: &'a mut Findings,
    /// At most one for each variable.
    pub mismatches: Vec<Mismatch>,
    /// If set, gets the expressions that have a value in the innermost of the program's own frames.
    pub watchable: Option<Vec<Watchable>>,
    /// Whether the optimized run has all the frames.
    is_whole: bool,
    values: UserValues,
    /// Which of the sides' frames is being compared.
    level: usize,
    scalars_left: usize,
    /// By address, size and pointers on the way: the most scalars that a pointee was compared for.
    followed: FxHashMap<(u32, u32, usize), usize>,
    /// Whether the variable that is being compared has held nothing but numbers that are set.
    is_plain: bool,
}

/// An expression whose value the source program defines at a stop.
#[derive(Clone)]
pub(super) struct Watchable {
    pub expression: String,
    pub reach: Reach,
    pub is_integer: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Reach {
    Local,
    Global,
    /// An element or a member of a variable.
    Part,
    /// Through this local pointer.
    Through(String),
}

/// A part in the two unoptimized runs, and in the optimized one if it can be reached there.
pub(super) struct Parts(pub [Value; 2], pub Result<Value, Error>);

/// The first thing that is wrong with a variable.
struct Flaw {
    kind: Kind,
    what: String,
    /// Where it is at `-O0`, if pointers lead to it. Many variables may have such pointers.
    address: Option<u32>,
}

type Outcome = Result<(), Flaw>;

impl<'a> Comparison<'a> {
    pub(crate) fn new(
        setting: &'a Setting,
        sides: [Side<'a>; 3],
        findings: &'a mut Findings,
    ) -> Self {
        Comparison {
            setting,
            sides,
            findings,
            mismatches: Vec::new(),
            watchable: None,
            is_whole: false,
            values: UserValues::default(),
            level: 0,
            scalars_left: 0,
            followed: FxHashMap::default(),
            is_plain: true,
        }
    }

    /// Compares the backtrace, the variables of each frame, and the globals.
    pub(crate) fn stop(&mut self) {
        if !self.backtrace() {
            return;
        }
        // Where frames are missing, as after tail calls, the rest cannot be paired with certainty.
        let count = self.sides[REFERENCE].frames.len();
        for level in 0..if self.is_whole { count } else { count.min(1) } {
            self.level = level;
            self.frame();
        }
        self.level = 0;
        self.globals();
    }

    /// Compares what `finish` saw returned. It follows [`Comparison::stop`].
    pub(crate) fn result(&mut self, parts: &Parts) {
        self.variable(Step::Result, parts);
    }

    /// Returns whether the innermost frames are at the same statement.
    fn backtrace(&mut self) -> bool {
        let [expected, twin, found] = self.sides.each_ref().map(places);
        let mut rest = expected.iter();
        let is_right = expected.first() == found.first()
            && found.iter().all(|it| rest.any(|other| other == it));
        self.is_whole = expected.len() == found.len() && twin.len() == expected.len();
        let damage = self.sides[OPTIMIZED].process.stack_damage().map(str::to_owned);
        self.findings.report.backtraces.count(is_right && self.is_whole && damage.is_none());
        if !is_right || !self.is_whole {
            let kind = if is_right { Kind::MissingFrame } else { Kind::Backtrace };
            let shown = [&expected, &found].map(|it| show_backtrace(it));
            self.mismatches.push(Mismatch::between(
                kind,
                self.function(),
                "the backtrace is",
                shown,
            ));
        } else if let Some(why) = damage {
            let what = format!("the backtrace ends early: {why}");
            self.mismatches.push(Mismatch {
                kind: Kind::MissingFrame,
                subject: self.function(),
                what,
            });
        }
        is_right
    }

    /// Compares one frame's variables: that both builds have the same ones, and then their values.
    fn frame(&mut self) {
        let [reference, twin, optimized] =
            [REFERENCE, TWIN, OPTIMIZED].map(|it| self.variables(it));
        // The lists are in the same order unless something is wrong.
        let find = |list: &[(VariableId, &Variable)], index: usize, wanted: &Variable| {
            let is_it = |(_, it): &&(VariableId, &Variable)| {
                declaration(it) == declaration(wanted) && it.name == wanted.name
            };
            list.get(index).filter(is_it).or_else(|| list.iter().find(is_it)).map(|(id, _)| *id)
        };
        for (index, (_, variable)) in optimized.iter().enumerate() {
            if find(&reference, index, variable).is_none() {
                let name = printable(&variable.name);
                let what = format!("{name} is among the variables only when optimized");
                self.add(
                    Step::Local(&variable.name),
                    Flaw { kind: Kind::Scope, what, address: None },
                );
            }
        }
        for (index, ((id, variable), (twin_id, _))) in reference.iter().zip(&twin).enumerate() {
            let root = Step::Local(&variable.name);
            let Some(same) = find(&optimized, index, variable) else {
                let name = printable(&variable.name);
                let what = format!("{name} is not among the variables when optimized");
                self.add(root, Flaw { kind: Kind::Scope, what, address: None });
                continue;
            };
            if let (Ok(first), Ok(second)) =
                (self.view(REFERENCE).variable(*id), self.view(TWIN).variable(*twin_id))
                && first.ty.size() == second.ty.size()
            {
                let parts = Parts([first, second], self.view(OPTIMIZED).variable(same));
                self.variable(root, &parts);
            }
        }
    }

    /// The variables of the innermost frame's file that the program can change.
    fn globals(&mut self) {
        let program = self.sides[REFERENCE].program;
        let Some(function) = self.view(REFERENCE).function else { return };
        for (name, entity) in &program.names[function.unit].entities {
            let Entity::Object { ty, .. } = entity else { continue };
            if ty.is_function()
                || ty.is_qualified("const")
                || self.view(REFERENCE).local(name).is_some()
            {
                continue;
            }
            if let [Ok(first), Ok(second), optimized] =
                [REFERENCE, TWIN, OPTIMIZED].map(|it| self.view(it).lookup(name))
            {
                self.variable(Step::Global(name), &Parts([first, second], optimized));
            }
        }
    }

    fn variable(&mut self, root: Step, parts: &Parts) {
        (self.scalars_left, self.is_plain) = (MAX_SCALARS, true);
        let (path, ty) = (Path::new(root), &parts.0[REFERENCE].ty);
        let is_small = ty.size().is_some_and(|size| (1..=MAX_WATCHED_SIZE).contains(&size));
        match self.part(&path, parts) {
            Ok(()) if self.is_plain && !ty.is_scalar() && is_small => self.offer(&path, ty),
            Ok(()) => {}
            Err(flaw) => self.add(root, flaw),
        }
    }

    fn part(&mut self, path: &Path, parts: &Parts) -> Outcome {
        let ty = &parts.0[REFERENCE].ty;
        if self.scalars_left == 0
            || path.depth > MAX_DEPTH
            || OPAQUE_TYPES.iter().any(|it| ty.is_named(it))
        {
            self.is_plain = false;
            return Ok(());
        }
        match ty.kind() {
            c::Kind::Record(_) => ty
                .members()
                .iter()
                .filter(|it| it.name.is_some() || it.bit_width.is_none())
                .try_for_each(|member| {
                    let path = path.then(Step::Member(member.name.as_deref().unwrap_or("")));
                    self.part(&path, &parts.map(|value| value.member(member)))
                }),
            c::Kind::Array(element, Some(length)) => self.elements(path, parts, element, *length),
            c::Kind::Complex { size, .. } => self.elements(path, parts, &Type::float(size / 2), 2),
            _ if ty.is_scalar() => self.scalar(path, parts),
            _ => Ok(()),
        }
    }

    fn elements(&mut self, path: &Path, parts: &Parts, element: &Type, length: u32) -> Outcome {
        let stride = element.size().unwrap_or(0);
        let is_string = parts.0[REFERENCE].ty.is_character();
        let count = if is_string { MAX_CHARACTERS } else { MAX_ELEMENTS };
        (0..length.min(count)).try_for_each(|index| {
            let parts = parts.map(|value| value.part(index.wrapping_mul(stride), element.clone()));
            self.part(&path.then_in(Step::Element(index), Row { index, length, stride }), &parts)
        })
    }

    /// Compares a number or a pointer. One in which the two `-O0` runs differ is indeterminate, and
    /// is skipped.
    fn scalar(&mut self, path: &Path, parts: &Parts) -> Outcome {
        self.scalars_left -= 1;
        let Parts([first, second], optimized) = parts;
        let ty = &first.ty;
        let was_plain = std::mem::take(&mut self.is_plain);
        let (Ok(expected), Ok(twin)) = (self.read(REFERENCE, first), self.read(TWIN, second))
        else {
            return Ok(());
        };
        let pointee = ty.pointee().filter(|_| expected.is_true() || twin.is_true());
        let targets =
            pointee.map(|_| self.shared_pointees(expected.integer() as u32, twin.integer() as u32));
        if targets.as_ref().map_or(!is_same(expected, twin, ty), Vec::is_empty) {
            return Ok(());
        }
        let found = match optimized {
            Ok(value) => self.read(OPTIMIZED, value),
            Err(why) => Err(why.clone()),
        };
        let found = match found {
            Ok(found) => found,
            Err(why) => return self.missing(path, parts, &why),
        };
        if let Some((pointee, targets)) = pointee.zip(targets) {
            let addresses = [expected, twin, found].map(|it| it.integer() as u32);
            return self.pointer(path, parts, pointee, addresses, &targets);
        }
        let both_nan = expected.compare(expected).is_none() && found.compare(found).is_none();
        if is_same(expected, found, ty) || both_nan {
            self.findings.report.values.count(true);
            if ty.pointee().is_none() {
                self.is_plain = was_plain;
                self.offer(path, ty);
            }
        } else if !self.is_part_of_address(parts) {
            let [expected, found] = [expected, found].map(|it| it.text(ty));
            return self.wrong(
                path,
                parts,
                &format!("is {expected} at -O0, but {found} when optimized"),
            );
        }
        Ok(())
    }

    /// Deals with a scalar that has a value at `-O0`, and none in the optimized run.
    fn missing(&mut self, path: &Path, parts: &Parts, why: &Error) -> Outcome {
        if matches!(why, Error::Failed(_)) {
            return self.wrong(path, parts, &format!("cannot be read when optimized: {why}"));
        }
        let Side { program, frames, .. } = &self.sides[OPTIMIZED];
        let site = frames.get(self.level).and_then(|frame| frame.site());
        let place = site.map(|(id, it)| program.show_line(program.line_of(id, it)));
        self.findings.count_unavailable(&place.unwrap_or_default(), &why.to_string());
        match self.setting.plan.strict {
            true => Err(Flaw::new(
                Kind::Unavailable,
                path,
                parts,
                &format!("has a value only at -O0: {why}"),
            )),
            false => Ok(()),
        }
    }

    /// Compares pointers that point into a live object at `-O0`, and then what they point to.
    fn pointer(
        &mut self,
        path: &Path,
        pointer: &Parts,
        ty: &Type,
        addresses: [u32; 3],
        targets: &[Pointee],
    ) -> Outcome {
        let found = self.sides[OPTIMIZED].pointees(addresses[OPTIMIZED]);
        let Some(target) =
            targets.iter().filter(|it| found.contains(it)).min_by_key(|it| it.offset == it.size)
        else {
            return self.stray_pointer(path, pointer, addresses, targets);
        };
        self.findings.report.values.count(true);
        let stride = ty.size().unwrap_or(0);
        let room = (target.size - target.offset).checked_div(stride).unwrap_or(0);
        // In a union, a pointer to data can hold a function's address.
        let symbol = self.sides[REFERENCE].program.symbol_at(addresses[REFERENCE]);
        if room == 0 || path.pointers == MAX_POINTERS || symbol.is_some_and(|it| it.is_code) {
            return Ok(());
        }
        // Many frames point to the same object, and memory is the same from each.
        let compared =
            self.followed.entry((addresses[REFERENCE], stride, path.pointers)).or_default();
        if *compared >= self.scalars_left {
            return Ok(());
        }
        *compared = self.scalars_left;
        let [first, second, optimized] =
            addresses.map(|address| Value::new(ty.clone(), Place::Memory(address)));
        let parts = Parts([first, second], Ok(optimized));
        let (path, row) = (path.followed(), Row { index: 0, length: room, stride });
        match ty.is_character() {
            true => self.elements(&path, &parts, ty, room),
            false => self.part(&path.then_in(Step::Pointee, row), &parts),
        }
    }

    /// Deals with a pointer that points to none of its `targets` when optimized.
    fn stray_pointer(
        &mut self,
        path: &Path,
        pointer: &Parts,
        addresses: [u32; 3],
        targets: &[Pointee],
    ) -> Outcome {
        let [expected, twin, found] = addresses;
        // In a union, a number can look like an address.
        let is_number = expected == twin && expected == found;
        let clause = if found == 0 {
            Some("is null only when optimized".to_owned())
        } else if is_number || self.setting.displacements.is_anchored(&mut self.sides, addresses) {
            None
        } else {
            let is_variable = matches!(path.step, Step::Local(_) | Step::Result);
            targets
                .iter()
                .find_map(|&it| describe_stray(&mut self.sides, addresses, it, is_variable))
        };
        clause.map_or(Ok(()), |clause| self.wrong(path, pointer, &clause))
    }

    /// Deals with a scalar that differs, as the clause says.
    fn wrong(&mut self, path: &Path, parts: &Parts, clause: &str) -> Outcome {
        if path.rows().any(|row| self.is_indexed_by_address(parts, row)) {
            return Ok(());
        }
        self.findings.report.values.count(false);
        Err(Flaw::new(Kind::Value, path, parts, clause))
    }

    fn shared_pointees(&mut self, expected: u32, twin: u32) -> Vec<Pointee<'a>> {
        let mut pointees = self.sides[REFERENCE].pointees(expected);
        let twins = self.sides[TWIN].pointees(twin);
        pointees.retain(|it| {
            twins.contains(it) && (self.is_whole || !matches!(it.object, Object::Local { .. }))
        });
        pointees
    }

    /// Notes that a value is set and right, if such are being collected.
    fn offer(&mut self, path: &Path, ty: &Type) {
        let Some(watchable) = self.watchable.as_mut().filter(|_| self.level == 0) else { return };
        let expression = path.to_string();
        let reach = match (path.root(), path.depth, path.pointers) {
            (Step::Local(_), 0, _) => Reach::Local,
            (Step::Global(_), 0, _) => Reach::Global,
            (Step::Local(_) | Step::Global(_), _, 0) => Reach::Part,
            (Step::Local(name), _, 1)
                if expression == format!("{name}[0]")
                    || expression.starts_with(&format!("{name}->")) =>
            {
                Reach::Through(name.to_owned())
            }
            _ => return,
        };
        watchable.push(Watchable { expression, reach, is_integer: ty.is_integer() });
    }

    fn add(&mut self, root: Step, Flaw { kind, what, address }: Flaw) {
        let function = self.function();
        let what = match self.level {
            0 => what,
            level => format!("in frame {level} ({function}), {what}"),
        };
        let kind =
            if kind == Kind::Value && matches!(root, Step::Result) { Kind::Result } else { kind };
        let subject = match (address, root) {
            (Some(address), _) => format!("{address:#x}"),
            (_, Step::Global(name)) => name.to_owned(),
            _ => format!("{function} {}", Path::new(root)),
        };
        self.mismatches.push(Mismatch { kind, subject, what });
    }

    /// The name of the function whose frame is being compared.
    fn function(&self) -> String {
        let Side { program, frames, .. } = &self.sides[REFERENCE];
        let site = frames.get(self.level).and_then(|frame| frame.site());
        site.map(|site| printable(&program.routine_of(site).1.name)).unwrap_or_default()
    }

    fn variables(&self, side: usize) -> Vec<(VariableId, &'a Variable)> {
        let Side { program, ref frames, .. } = self.sides[side];
        let site = frames.get(self.level).and_then(|frame| frame.site());
        site.into_iter().flat_map(|(id, it)| program.visible_variables(id, Some(it))).collect()
    }

    fn read(&mut self, side: usize, value: &Value) -> Result<Number, Error> {
        self.view(side).evaluator().scalar(value).map(|scalar| scalar.number)
    }

    fn view(&mut self, side: usize) -> View<'_> {
        let Side { process, frames, .. } = &mut self.sides[side];
        View::new(process, &mut self.values, frames.get(self.level).copied())
    }
}

impl Flaw {
    /// That the scalar at `path` is as `clause` says.
    fn new(kind: Kind, path: &Path, scalar: &Parts, clause: &str) -> Flaw {
        let address = match scalar.0[REFERENCE].place {
            Place::Memory(address) if path.pointers > 0 => Some(address),
            _ => None,
        };
        Flaw { kind, what: format!("{path} {clause}"), address }
    }
}

impl Parts {
    fn map(&self, select: impl Fn(&Value) -> Value) -> Parts {
        Parts(self.0.each_ref().map(&select), self.1.as_ref().map(&select).map_err(Error::clone))
    }
}

/// Bit for bit: converting to `_Bool` would make the two patterns of unset memory equal.
fn is_same(first: Number, second: Number, ty: &Type) -> bool {
    if ty.is_float() { first.encode(ty) == second.encode(ty) } else { first == second }
}

/// The function and the line of each of a side's frames.
fn places<'a>(side: &Side<'a>) -> Vec<(&'a str, u32)> {
    let program = side.program;
    let sites = side.frames.iter().filter_map(|frame| frame.site());
    sites.map(|it| (&*program.routine_of(it).1.name, program.line_of(it.0, it.1).line)).collect()
}

fn show_backtrace(places: &[(&str, u32)]) -> String {
    let named = places.iter().take(NAMED_FRAMES);
    let frames: Vec<_> = named.map(|(name, line)| format!("{}:{line}", printable(name))).collect();
    if frames.is_empty() { "empty".into() } else { frames.join(" < ") }
}
