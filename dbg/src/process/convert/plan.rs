//! Decides which activations get new code and where each goes on, or why that cannot be done.

use std::ops::Range;
use std::sync::Arc;

use doc_cc::as_written::{CALL_NUMBER, Frame, Point, Resumed};
use doc_rangefmt::{FunctionId, Home, Piece, Position, ScopeId, StatementId, StatementKind};

use super::{Failure, Goal, Returned};
use crate::Result;
use crate::error::fail;
use crate::process::stack::Kind;
use crate::process::{Activation, Phase, Process};
use crate::program::Program;

/// A call of a function whose name has one of these can return again, to the same frame.
const RETURNING_TWICE: [&str; 2] = ["setjmp", "getcontext"];

pub(super) struct Plan {
    /// Whether the optimized functions give way to their twins.
    pub is_conversion: bool,
    /// The index of the activation in which the program goes on. Those before it are left.
    pub first: usize,
    /// Those that get new code, the innermost first.
    pub activations: Vec<Converted>,
    /// What an inlined call has just returned to the first of them.
    pub returned: Option<Returned>,
}

/// An activation that gets new code.
pub(super) struct Converted {
    pub index: usize,
    pub function: FunctionId,
    /// The statement whose variables it keeps.
    pub statement: StatementId,
    /// The stack that it uses.
    pub extent: Range<u32>,
    pub point: Point,
    call_numbers: Vec<(ScopeId, u32)>,
    /// Each call of `setjmp`: the address that it returns to, its statement, and its callee.
    pub jump_targets: Vec<(u32, StatementId, &'static str)>,
    /// Once it is compiled.
    pub resumed: Option<Resumed>,
}

impl Converted {
    /// What the compiler needs to know of it.
    pub(super) fn frame<'a>(&self, program: &'a Program) -> Frame<'a> {
        let (unit, tables) =
            (program.tables.unit(self.function), program.tables.function(self.function));
        let mut frame =
            Frame::new(unit.debug_info, tables, self.extent.clone(), self.point.clone());
        frame.call_numbers.clone_from(&self.call_numbers);
        frame.jump_targets = self
            .jump_targets
            .iter()
            .map(|&(_, statement, callee)| (statement, callee.into()))
            .collect();
        frame
    }
}

impl Process {
    pub(super) fn plan(&mut self, goal: &Goal) -> Result<Plan, Failure> {
        let level = match *goal {
            Goal::Here => 0,
            Goal::Statement(level, _) | Goal::Caller(level, _) => level,
        };
        let frame = self.frame(level).ok_or(crate::Error::from("the program has no such frame"))?;
        let all: Vec<_> = (0..).map_while(|index| self.activation(index)).collect();
        let (program, first) = (Arc::clone(&self.program), frame.activation);
        let is_as_written = self.is_as_written();
        let is_replaced = |it: &Activation| {
            !is_as_written && it.function.is_some_and(|id| program.is_replaced(id.unit))
        };
        let is_conversion =
            !is_as_written && (matches!(goal, Goal::Here) || all.iter().any(is_replaced));
        self.check_stack(&all, first, is_conversion)?;

        let callee = level.checked_sub(1).and_then(|it| self.frame(it));
        let is_callee_inlined = callee.is_some_and(|it| it.activation == first);
        let mut plan = Plan { is_conversion, first, activations: Vec::new(), returned: None };
        let mut jump_targets = rustc_hash::FxHashMap::default();
        for (index, activation) in all.iter().enumerate().skip(first) {
            let own_point = match (goal, frame.statement) {
                _ if index > first => None,
                (&Goal::Statement(_, statement), _) => Some(Point::Before(statement)),
                (Goal::Caller(..), Some(statement)) if is_callee_inlined => {
                    Some(Point::After(statement, None))
                }
                _ => None,
            };
            let Some(function) =
                activation.function.filter(|_| own_point.is_some() || is_replaced(activation))
            else {
                continue;
            };
            if !program.has_source(function.unit) {
                return Err(Failure::Refused(program.why_no_source(function.unit).into()));
            }
            let statement = if index == first { frame.statement } else { activation.statement };
            let Some(statement) = statement else {
                // At its first instruction, the call is still to be redirected.
                if own_point.is_none()
                    && activation.pc == program.tables.address(function)
                    && index == 0
                {
                    continue;
                }
                return Err(Failure::Refused(
                    "the function has not begun; `step` into it first".into(),
                ));
            };
            let point = match own_point {
                Some(point) => point,
                None => self.present_point(
                    index,
                    activation,
                    (function, statement),
                    &mut plan.returned,
                )?,
            };
            if is_replaced(activation) && !jump_targets.contains_key(&function) {
                jump_targets.insert(function, self.jump_targets(function)?);
            }
            plan.activations.push(Converted {
                index,
                function,
                statement,
                extent: extent(activation, program.tables.function(function)),
                point,
                call_numbers: self.call_numbers(index, (function, statement)),
                jump_targets: jump_targets.get(&function).cloned().unwrap_or_default(),
                resumed: None,
            });
        }
        Ok(plan)
    }

    /// Refuses a stack that has optimized frames which cannot be seen, or cannot be converted.
    fn check_stack(&mut self, all: &[Activation], first: usize, is_conversion: bool) -> Result<()> {
        let program = Arc::clone(&self.program);
        let replaces_code =
            is_conversion && (0..program.names.len()).any(|unit| program.is_replaced(unit));
        if let Some(damage) = self.stack_damage().filter(|_| replaces_code) {
            fail!("the stack is damaged: {damage}");
        } else if replaces_code && program.has_coroutines {
            fail!(
                "the program uses `makecontext`, and frames on its other stacks cannot be converted"
            );
        }
        for (index, activation) in all.iter().enumerate() {
            if index < first && activation.is_signal() {
                fail!("that would leave a signal's handler without returning from it");
            } else if !self.candidates(index).is_empty() {
                fail!("a frame is in shared code, and the path into it left no trace");
            }
            let Some(unit) = activation.function.map(|id| id.unit) else { continue };
            let names = &program.names[unit];
            if !names.is_optimized || names.is_foreign || program.is_library_unit(unit) {
                continue;
            } else if !program.has_source(unit) {
                fail!("{}", program.why_no_source(unit));
            } else if !matches!(activation.kind, Kind::Ordinary) && !self.is_as_written() {
                let name = self.name_of(activation).unwrap_or("??");
                fail!(
                    "a signal has interrupted {name} within a statement; `finish` its handler first"
                );
            }
        }
        Ok(())
    }

    /// Where an activation stands. If an inlined call has just returned to it, `returned` gets the result.
    fn present_point(
        &mut self,
        index: usize,
        activation: &Activation,
        site @ (id, statement): crate::program::Site,
        returned: &mut Option<Returned>,
    ) -> Result<Point, Failure> {
        let (program, position) = (Arc::clone(&self.program), activation.position);
        if position.view == Position::CALLING {
            let callee = self.callee_of(activation.pc).and_then(|it| program.symbol_at(it));
            return Ok(Point::After(statement, callee.map(|it| it.name.clone())));
        }
        let function = program.tables.function(id);
        let is_at_stop =
            function.stops_at(position.offset).iter().any(|it| it.position == position);
        if !is_at_stop || !matches!(self.phase, Phase::At(_)) {
            return Err(Failure::WithinStatement);
        }
        let StatementKind::Returned { result, .. } = program.kind_of(site) else {
            return Ok(Point::Before(statement));
        };
        // A result in memory is in a variable without a name, which is converted like the others.
        if let Some(variable) = result.filter(|&it| !function.variables[it].name.is_empty()) {
            let details = &function.variables[variable];
            let bytes =
                self.read_variable(index, Piece { variable, offset: 0, size: details.size });
            super::state::check_known(&bytes)?;
            let is_float =
                program.type_at(id.unit, details.ty)?.is_float() && !program.has_soft_float;
            *returned = Some(Returned::in_registers(&bytes.data, is_float));
        }
        Ok(Point::After(program.source_statement(site), None))
    }

    /// Which of its statement's calls each source function of an activation waits for.
    fn call_numbers(
        &mut self,
        index: usize,
        site @ (id, _): crate::program::Site,
    ) -> Vec<(ScopeId, u32)> {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(id);
        let numbers = function
            .variables
            .iter()
            .filter(|(_, it)| it.name == CALL_NUMBER && program.is_within(site, it.scope));
        let known = numbers.filter_map(|(variable, details)| {
            let number =
                self.read_variable(index, Piece { variable, offset: 0, size: 4 }).bits().ok()?;
            Some((details.scope, number as u32))
        });
        known.collect()
    }

    /// The calls in a function to which a `longjmp` may come back.
    fn jump_targets(&self, id: FunctionId) -> Result<Vec<(u32, StatementId, &'static str)>> {
        let (program, mut targets) = (&self.program, Vec::new());
        for address in program.code_of(id, 0..program.tables.function(id).size) {
            let callee = self.is_call(address).then(|| self.callee_of(address)).flatten();
            let name = callee.and_then(|it| program.symbol_at(it)).map_or("", |it| &it.name);
            let Some(&kind) = RETURNING_TWICE.iter().find(|it| name.contains(*it)) else {
                continue;
            };
            let mut slots = program.all_placements(address.wrapping_add(4));
            slots.retain(|it| it.function == id);
            let statements: Vec<_> =
                slots.into_iter().filter_map(|it| program.current(program.waiting(it))).collect();
            let [statement] = statements[..] else {
                fail!("several calls of {name} share their code")
            };
            targets.push((self.return_address(address), statement, kind));
        }
        targets.sort_unstable();
        targets.dedup();
        Ok(targets)
    }
}

/// The stack that an activation uses. One without a window has addresses for variables below its `%sp`.
fn extent(activation: &Activation, function: &doc_rangefmt::Function) -> Range<u32> {
    let below = function.variables.values().filter(|_| !activation.has_window).filter_map(|it| {
        match it.home {
            Home::Frame(offset) | Home::Reserved(offset) => {
                Some(activation.base.wrapping_add_signed(offset))
            }
            _ => None,
        }
    });
    below.fold(activation.stack_pointer, u32::min) & !7..activation.base
}
