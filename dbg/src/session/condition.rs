//! A breakpoint's condition, compiled for each place at which it is tested.
//!
//! Comparisons among constants and local variables that have a recipe there need no lookup at a
//! hit. Anything else, and a recipe that fails, is left to the evaluator.

use std::collections::hash_map::Entry;

use doc_emulator::Term;
use doc_rangefmt::{FunctionId, Piece, Position, Recipe, Source};
use rustc_hash::FxHashMap;

use super::View;
use crate::Result;
use crate::c::{self, Expression, Number, Operator, Type};
use crate::process::{Point, Process};
use crate::program::Site;

pub(super) struct Condition {
    text: String,
    /// Macros and typedefs can make it read differently at each statement.
    parsed: FxHashMap<Option<Site>, Expression>,
    compiled: Compiled,
}

enum Test {
    /// `&&` or `||`.
    Logical(Operator, Box<[Test; 2]>),
    /// With the type that both operands are converted to.
    Compare(Operator, Type, [Operand; 2]),
}

enum Operand {
    Constant(Number),
    Variable { recipe: Recipe, width: u32, ty: Type },
}

type Compiled = FxHashMap<(FunctionId, Position), Option<Test>>;

impl Condition {
    pub(crate) fn new(text: &str) -> Condition {
        Condition { text: text.into(), parsed: FxHashMap::default(), compiled: Compiled::default() }
    }

    pub(crate) fn holds(&mut self, mut view: View) -> Result<bool> {
        let expression = parsed(&mut self.parsed, &self.text, &view)?;
        let quickly = run_compiled(&mut self.compiled, expression, &mut view);
        quickly.map_or_else(|| view.evaluator().is_true(expression), Ok)
    }

    /// The same as a term, with the names that `view` sees.
    pub(crate) fn lower(&mut self, mut view: View, point: &mut Point) -> Term {
        let expression = parsed(&mut self.parsed, &self.text, &view).ok();
        expression.map(|expression| view.evaluator().lower(expression, point)).into()
    }
}

fn parsed<'a>(
    known: &'a mut FxHashMap<Option<Site>, Expression>,
    text: &str,
    view: &View,
) -> Result<&'a Expression> {
    Ok(match known.entry(view.function.zip(view.statement)) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => new.insert(c::parse(text, view)?),
    })
}

fn run_compiled(compiled: &mut Compiled, expression: &Expression, view: &mut View) -> Option<bool> {
    // A watchpoint's names are those of another statement than the one it is tested at.
    let activation = view.activation.filter(|_| !view.sees_ahead)?;
    let here = view.process.activation(activation).filter(|it| it.statement == view.statement)?;
    let place = (here.function?, here.position);
    let test = compiled.entry(place).or_insert_with(|| Test::compile(view, place, expression));
    test.as_ref()?.run(view.process, activation)
}

impl Test {
    fn compile(
        view: &mut View,
        place: (FunctionId, Position),
        expression: &Expression,
    ) -> Option<Test> {
        let Expression::Binary(operator, operands) = expression else { return None };
        if matches!(operator, Operator::And | Operator::Or) {
            let [left, right] = operands.each_ref().map(|it| Test::compile(view, place, it));
            return Some(Test::Logical(*operator, Box::new([left?, right?])));
        }
        c::compare(*operator, None)?;
        let [left, right] = operands.each_ref().map(|it| Operand::compile(view, place, it));
        let ((left, left_type), (right, right_type)) = (left?, right?);
        let common = c::common_type(&left_type, &right_type);
        let operands = [left, right].map(|operand| match operand {
            Operand::Constant(number) => Operand::Constant(number.converted(&common)),
            variable => variable,
        });
        Some(Test::Compare(*operator, common, operands))
    }

    fn run(&self, process: &mut Process, activation: usize) -> Option<bool> {
        match self {
            Test::Logical(operator, tests) => match tests[0].run(process, activation)? {
                first if first == (*operator == Operator::Or) => Some(first),
                _ => tests[1].run(process, activation),
            },
            Test::Compare(operator, common, [left, right]) => {
                let mut read = |operand: &Operand| match operand {
                    Operand::Constant(number) => Some(*number),
                    Operand::Variable { recipe, width, ty } => {
                        let bits = process.evaluate(activation, *recipe).ok()?;
                        Some(Number::decode(bits.into(), *width, ty).converted(common))
                    }
                };
                c::compare(*operator, read(left)?.compare(read(right)?))
            }
        }
    }
}

impl Operand {
    /// An operand that needs no evaluator: a number, or a scalar local that one recipe gives at
    /// this position.
    fn compile(
        view: &mut View,
        (function, position): (FunctionId, Position),
        expression: &Expression,
    ) -> Option<(Operand, Type)> {
        let is_literal = |it: &Expression| matches!(it, Expression::Number(..));
        if is_literal(expression)
            || matches!(expression, Expression::Unary(b'-', operand) if is_literal(operand))
        {
            let constant = view.evaluator().evaluate_scalar(expression).ok()?;
            return Some((Operand::Constant(constant.number), constant.ty));
        }
        let Expression::Name(name) = expression else { return None };
        let variable = view.local(name).filter(|_| !name.starts_with('$'))?;
        let program = &view.process.program;
        let tables = program.tables.function(function);
        let declared = Some(&tables.variables[variable]).filter(|it| !it.indirect)?;
        let ty = program.type_at(function.unit, declared.ty).ok().filter(Type::is_scalar)?;
        let whole = Piece { variable, offset: 0, size: ty.size()? };
        match tables.ranges_at(variable, position).find(|range| range.piece == whole)?.value {
            Source::Known(_, recipe) => {
                Some((Operand::Variable { recipe, width: whole.size * 8, ty: ty.clone() }, ty))
            }
            Source::Missing(_) => None,
        }
    }
}
