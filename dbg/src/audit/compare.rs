//! Compares the three runs at one stop: their backtraces, and the variables of every frame.

use std::sync::Arc;

use doc_rangefmt::{Variable, VariableId};

use super::Report;
use super::objects::{Object, Pointee};
use super::run::Run;
use crate::c::{Context, Kind, Number, Place, Type, Value};
use crate::program::Entity;
use crate::session::{UserValues, View};
use crate::{Error, printable};

/// How many elements of an array are compared, how many scalars of a variable, and how many
/// pointers are followed in a row.
const MAX_ELEMENTS: u32 = 16;
const MAX_SCALARS: usize = 128;
const MAX_POINTERS: usize = 2;
const MAX_DEPTH: usize = 16;

/// Indices into everything that comes in threes.
const REFERENCE: usize = 0;
const TWIN: usize = 1;
const OPTIMIZED: usize = 2;

/// An error describes a difference.
type Outcome = Result<(), String>;

pub(super) fn stop(mut runs: [&mut Run; 3], report: &mut Report) -> Outcome {
    let frames = runs.each_mut().map(|run| own_frames(run));
    let [expected, found] = [REFERENCE, OPTIMIZED].map(|it| backtrace(runs[it], &frames[it]));
    let mut rest = expected.iter();
    if expected.first() != found.first() || !found.iter().all(|frame| rest.any(|it| it == frame)) {
        let show = |frames: &[(String, u32)]| {
            frames
                .iter()
                .take(12)
                .map(|(name, line)| format!("{name}:{line}"))
                .collect::<Vec<_>>()
                .join(" < ")
        };
        return Err(format!(
            "the backtrace is {} at -O0, but {} when optimized",
            show(&expected),
            show(&found)
        ));
    }
    let is_whole = expected.len() == found.len() && frames[TWIN].len() == expected.len();
    report.backtraces.count(is_whole);
    let mut comparison = Comparison {
        runs,
        frames,
        is_whole,
        report,
        values: UserValues::default(),
        level: 0,
        scalars_left: 0,
    };
    // Where frames are missing, as after tail calls, the rest cannot be paired with certainty.
    for (level, (function, _)) in
        expected.iter().enumerate().take(if is_whole { usize::MAX } else { 1 })
    {
        comparison.level = level;
        comparison.frame().map_err(|what| {
            if level == 0 { what } else { format!("in frame {level} ({function}), {what}") }
        })?;
    }
    comparison.level = 0;
    comparison.globals()
}

/// Bit for bit: converting to `_Bool` would make the two patterns of unset memory equal.
fn is_same(first: Number, second: Number, ty: &Type) -> bool {
    if ty.is_float() { first.encode(ty) == second.encode(ty) } else { first == second }
}

/// The levels of the frames that are not the C library's.
fn own_frames(run: &mut Run) -> Vec<usize> {
    let program = Arc::clone(&run.process.program);
    let is_own = |(id, statement)| !program.files[program.line_of(id, statement).file].is_library;
    let frames = run.process.frames().iter().enumerate();
    frames.filter(|(_, frame)| frame.site().is_some_and(is_own)).map(|(level, _)| level).collect()
}

fn backtrace(run: &mut Run, levels: &[usize]) -> Vec<(String, u32)> {
    let program = Arc::clone(&run.process.program);
    let sites = levels.iter().filter_map(|&level| run.process.frame(level)?.site());
    sites
        .map(|site| {
            (printable(&program.routine_of(site).1.name), program.line_of(site.0, site.1).line)
        })
        .collect()
}

struct Comparison<'a> {
    runs: [&'a mut Run; 3],
    frames: [Vec<usize>; 3],
    /// Whether the optimized run has all the frames.
    is_whole: bool,
    report: &'a mut Report,
    values: UserValues,
    /// Which of `frames` is being compared.
    level: usize,
    scalars_left: usize,
}

/// How a part is reached from a variable. It is spelled out only for a message.
#[derive(Clone, Copy)]
struct Path<'a> {
    step: Step<'a>,
    from: Option<&'a Path<'a>>,
    depth: usize,
    pointers: usize,
    /// Within a union a pointer may be no pointer.
    is_in_union: bool,
}

#[derive(Clone, Copy)]
enum Step<'a> {
    Local(&'a str),
    Global(&'a str),
    Member(&'a str),
    Element(u32),
    Pointee,
}

/// A part in the two unoptimized runs, and in the optimized one if it can be reached there.
struct Parts([Value; 2], Result<Value, Error>);

impl Comparison<'_> {
    fn frame(&mut self) -> Outcome {
        let [reference, twin, optimized] =
            [REFERENCE, TWIN, OPTIMIZED].map(|it| self.variables(it));
        let place = |it: &Variable| (it.location.line, it.location.column);
        for ((id, variable), (twin_id, _)) in
            reference.iter().zip(&twin).filter(|((_, it), _)| !it.indirect)
        {
            let (Ok(first), Ok(second)) =
                (self.view(REFERENCE).variable(*id), self.view(TWIN).variable(*twin_id))
            else {
                continue;
            };
            let same = optimized
                .iter()
                .find(|(_, it)| it.name == variable.name && place(it) == place(variable));
            let Some((id, _)) = same else {
                return Err(format!("{} is not among the variables when optimized", variable.name));
            };
            let parts = Parts([first, second], self.view(OPTIMIZED).variable(*id));
            self.variable(Step::Local(&variable.name), &parts)?;
        }
        Ok(())
    }

    /// The variables of the innermost frame's file that the program can change.
    fn globals(&mut self) -> Outcome {
        let program = Arc::clone(&self.runs[REFERENCE].process.program);
        let Some(function) = self.view(REFERENCE).function else { return Ok(()) };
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
                self.variable(Step::Global(name), &Parts([first, second], optimized))?;
            }
        }
        Ok(())
    }

    fn variable(&mut self, step: Step, parts: &Parts) -> Outcome {
        self.scalars_left = MAX_SCALARS;
        self.part(&Path { step, from: None, depth: 0, pointers: 0, is_in_union: false }, parts)
    }

    fn part(&mut self, path: &Path, parts: &Parts) -> Outcome {
        let ty = &parts.0[REFERENCE].ty;
        // A `jmp_buf` holds the machine's registers, and a `FILE` is the library's own.
        if self.scalars_left == 0
            || path.depth > MAX_DEPTH
            || ["jmp_buf", "sigjmp_buf", "FILE"].iter().any(|it| ty.is_named(it))
        {
            return Ok(());
        }
        match ty.kind() {
            Kind::Record(record) => ty
                .members()
                .iter()
                .filter(|it| it.name.is_some() || it.bit_width.is_none())
                .try_for_each(|member| {
                    let path = Path {
                        is_in_union: path.is_in_union || record.is_union,
                        ..path.then(Step::Member(member.name.as_deref().unwrap_or("")))
                    };
                    self.part(&path, &parts.map(|value| value.member(member)))
                }),
            Kind::Array(element, Some(length)) => self.elements(path, parts, element, *length),
            Kind::Complex { size, .. } => self.elements(path, parts, &Type::float(size / 2), 2),
            _ if ty.is_scalar() => self.scalar(path, parts),
            _ => Ok(()),
        }
    }

    fn elements(&mut self, path: &Path, parts: &Parts, element: &Type, length: u32) -> Outcome {
        let stride = element.size().unwrap_or(0);
        (0..length.min(MAX_ELEMENTS)).try_for_each(|index| {
            let parts = parts.map(|value| value.part(index.wrapping_mul(stride), element.clone()));
            self.part(&path.then(Step::Element(index)), &parts)
        })
    }

    fn scalar(&mut self, path: &Path, Parts([first, second], optimized): &Parts) -> Outcome {
        self.scalars_left -= 1;
        let (Ok(expected), Ok(twin)) = (self.read(REFERENCE, first), self.read(TWIN, second))
        else {
            return Ok(());
        };
        let ty = &first.ty;
        let pointee = ty.pointee().filter(|_| expected.is_true() || twin.is_true());
        let targets =
            pointee.map(|_| self.shared_pointees(expected.integer() as u32, twin.integer() as u32));
        let is_determinate = targets
            .as_ref()
            .map_or(is_same(expected, twin, ty), |it| !it.is_empty() && !path.is_in_union);
        if !is_determinate {
            return Ok(());
        }
        let found = match optimized.clone().and_then(|value| self.read(OPTIMIZED, &value)) {
            Ok(found) => found,
            Err(Error::Failed(why)) => {
                return Err(format!("{path} cannot be read when optimized: {why}"));
            }
            Err(why) => {
                let view = self.view(OPTIMIZED);
                let line = view
                    .function
                    .zip(view.statement)
                    .map(|(id, it)| view.process.program.line_of(id, it));
                let place = line.map(|it| view.process.program.show_line(it)).unwrap_or_default();
                self.report.count_unavailable(format!("{place}: {why}"));
                return Ok(());
            }
        };
        if let Some((pointee, targets)) = pointee.zip(targets) {
            return self.pointer(
                path,
                pointee,
                [expected, twin, found].map(|it| it.integer() as u32),
                &targets,
            );
        }
        let both_nan = expected.compare(expected).is_none() && found.compare(found).is_none();
        if is_same(expected, found, ty) || both_nan {
            self.report.values.count(true);
        } else if !self.are_addresses(expected, found) {
            self.report.values.count(false);
            return Err(format!(
                "{path} is {} at -O0, but {} when optimized",
                expected.text(ty),
                found.text(ty)
            ));
        }
        Ok(())
    }

    /// Compares pointers that point into a live object at `-O0`, and then what they point to.
    fn pointer(
        &mut self,
        path: &Path,
        ty: &Type,
        addresses: [u32; 3],
        targets: &[Pointee],
    ) -> Outcome {
        let found = self.pointees(OPTIMIZED, addresses[OPTIMIZED]);
        let Some(target) =
            targets.iter().filter(|it| found.contains(it)).min_by_key(|it| it.offset == it.size)
        else {
            // A pointer that dangles, or has left its object, may land anywhere.
            let is_trusted = |it: &&Pointee| {
                !matches!(it.object, Object::Local { .. }) || matches!(path.step, Step::Local(_))
            };
            let moved = targets
                .iter()
                .filter(is_trusted)
                .find_map(|it| Some((it, found.iter().find(|other| other.object == it.object)?)));
            let difference = match moved {
                _ if addresses[OPTIMIZED] == 0 => format!("{path} is null only when optimized"),
                Some((expected, found)) => {
                    format!(
                        "{path} points {} bytes into its object at -O0, but {} when optimized",
                        expected.offset, found.offset
                    )
                }
                None => return Ok(()),
            };
            self.report.values.count(false);
            return Err(difference);
        };
        self.report.values.count(true);
        let room = ty
            .size()
            .filter(|&size| size > 0)
            .map_or(0, |size| (target.size - target.offset) / size);
        if room == 0 || path.pointers == MAX_POINTERS {
            return Ok(());
        }
        let [first, second, optimized] =
            addresses.map(|address| Value::new(ty.clone(), Place::Memory(address)));
        let (parts, pointers) = (Parts([first, second], Ok(optimized)), path.pointers + 1);
        match ty.is_character() {
            true => {
                self.elements(&Path { pointers, ..*path }, &parts, ty, room.min(MAX_ELEMENTS / 4))
            }
            false => self.part(&Path { pointers, ..path.then(Step::Pointee) }, &parts),
        }
    }

    fn shared_pointees(&mut self, expected: u32, twin: u32) -> Vec<Pointee> {
        let (mut pointees, twins) = (self.pointees(REFERENCE, expected), self.pointees(TWIN, twin));
        pointees.retain(|it| {
            twins.contains(it) && (self.is_whole || !matches!(it.object, Object::Local { .. }))
        });
        pointees
    }

    /// Whether two integers are the addresses of one object. The two unoptimized runs agree on those
    /// if they come from one executable.
    fn are_addresses(&mut self, expected: Number, found: Number) -> bool {
        let (Number::Integer(expected), Number::Integer(found)) = (expected, found) else {
            return false;
        };
        let (Ok(expected), Ok(found)) = (u32::try_from(expected), u32::try_from(found)) else {
            return false;
        };
        let [reference, twin, optimized] = self.runs.each_ref().map(|run| &run.process.program);
        let are_constants = reference.is_read_only(expected, 1) && optimized.is_read_only(found, 1);
        Arc::ptr_eq(reference, twin)
            && (are_constants || {
                let targets = self.pointees(OPTIMIZED, found);
                self.pointees(REFERENCE, expected).iter().any(|it| targets.contains(it))
            })
    }

    fn pointees(&mut self, run: usize, address: u32) -> Vec<Pointee> {
        let Run { heap, process, .. } = &mut *self.runs[run];
        heap.pointees(process, &self.frames[run], address)
    }

    fn variables(&mut self, run: usize) -> Vec<(VariableId, Variable)> {
        let view = self.view(run);
        let visible = view
            .function
            .into_iter()
            .flat_map(|id| view.process.program.visible_variables(id, view.statement));
        visible.map(|(id, variable)| (id, variable.clone())).collect()
    }

    fn read(&mut self, run: usize, value: &Value) -> Result<Number, Error> {
        self.view(run).evaluator().scalar(value).map(|scalar| scalar.number)
    }

    fn view(&mut self, run: usize) -> View<'_> {
        let process = &mut self.runs[run].process;
        let frame = self.frames[run].get(self.level).and_then(|&level| process.frame(level));
        View::new(process, &mut self.values, frame)
    }
}

impl Parts {
    fn map(&self, select: impl Fn(&Value) -> Value) -> Parts {
        Parts(self.0.each_ref().map(&select), self.1.as_ref().map(&select).map_err(Error::clone))
    }
}

impl<'a> Path<'a> {
    fn then(&'a self, step: Step<'a>) -> Path<'a> {
        Path { step, from: Some(self), depth: self.depth + 1, ..*self }
    }
}

impl std::fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let whole = self.from.map(Path::to_string).unwrap_or_default();
        match self.step {
            Step::Local(name) | Step::Global(name) => f.write_str(&printable(name)),
            Step::Member("") => f.write_str(&whole),
            Step::Member(name) => match whole
                .strip_suffix("[0]")
                .filter(|_| self.from.is_some_and(|it| matches!(it.step, Step::Pointee)))
            {
                Some(pointer) => write!(f, "{pointer}->{name}"),
                None => write!(f, "{whole}.{name}"),
            },
            Step::Element(index) => write!(f, "{whole}[{index}]"),
            Step::Pointee => write!(f, "{whole}[0]"),
        }
    }
}
