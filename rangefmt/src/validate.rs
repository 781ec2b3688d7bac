//! Checks the invariants that the model states.
//!
//! In a valid unit every index can be used without a check, every chain of scopes or inlined calls
//! ends, and every table is in the order that lookup relies on.

use std::fmt;

use cranelift_entity::{EntityRef, PrimaryMap};

use crate::*;

/// A broken invariant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid(String);

impl Unit {
    /// Checks the invariants. [`decode`] has done so for the units that it returns.
    pub fn validate(&self) -> Result<(), Invalid> {
        for function in &self.functions {
            exists(&self.symbols, function.symbol).map_err(Invalid)?;
            let name = self.symbols[function.symbol].name.escape_debug();
            let checker = Checker { unit: self, function };
            checker.function().map_err(|cause| Invalid(format!("in `{name}`, {cause}")))?;
        }
        Ok(())
    }
}

impl LaidOut {
    /// As [`Unit::validate`].
    pub fn validate(&self) -> Result<(), Invalid> {
        self.unit.validate()?;
        for (function, layout) in self.unit.functions.iter().zip(&self.layouts) {
            let name = self.unit.symbols[function.symbol].name.escape_debug();
            let checker = Checker { unit: &self.unit, function };
            let checked = layout.as_ref().map_or(Ok(()), |layout| checker.layout(layout));
            checked.map_err(|cause| Invalid(format!("in the layout of `{name}`, {cause}")))?;
        }
        Ok(())
    }
}

impl WholeUnit {
    /// As [`Unit::validate`].
    pub fn validate(&self) -> Result<(), Invalid> {
        self.laid_out.validate()?;
        let unit = &self.laid_out.unit;
        if !self.faults.is_empty() && self.faults.len() != unit.functions.len() {
            return Err(Invalid("the table of faults does not fit the functions".into()));
        }
        for (function, faults) in unit.functions.iter().zip(&self.faults) {
            let name = unit.symbols[function.symbol].name.escape_debug();
            let checked = Checker { unit, function }.faults(faults);
            checked.map_err(|cause| Invalid(format!("in `{name}`, {cause}")))?;
        }
        Ok(())
    }
}

/// No layout speaks of more bytes of one piece of code.
const LARGEST_LAYOUT: u32 = 1 << 24;

type Checked = Result<(), String>;

struct Checker<'a> {
    unit: &'a Unit,
    function: &'a Function,
}

impl Checker<'_> {
    fn function(&self) -> Checked {
        let function = self.function;
        ensure(!function.scopes.is_empty(), "there is no scope")?;
        rows("statement", function.statements.values(), |_, it| self.statement(it))?;
        rows("scope", function.scopes.values(), |index, it| self.scope(index, it))?;
        rows("variable", function.variables.values(), |_, it| self.variable(it))?;
        rows("recipe", function.recipes.values(), |index, it| self.node(index, it))?;
        rows("stop", &function.stops, |_, it| self.stop(it))?;
        rows("code span", &function.code, |_, it| self.span(it))?;
        rows("range", &function.ranges, |_, it| self.range(it))?;
        rows("memory range", &function.memory, |_, it| self.memory(it))?;
        rows("remark", &function.remarks, |_, it| exists(&function.statements, it.statement))?;
        rows("action", &function.actions, |_, it| self.action(it))?;
        ordered("action", &function.actions, |a, b| a.position <= b.position)?;
        ensure(function.code.first().is_some_and(|it| it.offset == 0), "no span starts the code")?;
        ordered("stop", &function.stops, |a, b| a.position < b.position)?;
        ordered("code span", &function.code, |a, b| a.offset < b.offset)?;
        ordered("range", &function.ranges, precedes)?;
        ordered("memory range", &function.memory, |a, b| a.low <= b.low)?;
        ordered("remark", &function.remarks, |a, b| a.statement <= b.statement)
    }

    fn faults(&self, faults: &Faults) -> Checked {
        rows("sentinel", &faults.sentinels, |_, it| {
            let Sentinel { position, statement, from, guard, operand, .. } = *it;
            self.stop(&Stop { position, statement, from, guard: Guard::When(operand) })?;
            all_exist(&self.function.recipes, guard)
        })?;
        ordered("sentinel", &faults.sentinels, |a, b| a.position < b.position)?;
        rows("suspect", &faults.suspects, |_, it| self.inside(it.0))?;
        ordered("suspect", &faults.suspects, |a, b| a.0 < b.0)
    }

    fn layout(&self, layout: &Layout) -> Checked {
        ensure(layout.size.max(self.function.size) <= LARGEST_LAYOUT, "the code is too large")?;
        rows("stretch", &layout.stretches, |_, it| self.stretch(layout, it))?;
        ordered("stretch", &layout.stretches, |a, b| {
            if a.is_glue { a.offset == b.offset } else { a.end() <= b.offset }
        })?;
        let unshared: Vec<_> = layout.stretches.iter().filter(|it| !it.is_shared).collect();
        ordered("unshared stretch", &unshared, |a, b| a.at.offset + a.size <= b.at.offset)?;
        let start = Spot { code: None, offset: 0 };
        ensure(layout.arrival(0) == Some(start), "it does not start at its symbol")?;
        ordered("join", &layout.joins, |a, b| a.low <= b.low)?;
        let inner = layout.joins.get(1..).unwrap_or_default();
        ordered("inner join", inner, |a, b| a.high <= b.low)?;
        rows("join", &layout.joins, |_, join| {
            ensure(
                join.low < join.high && join.high <= self.function.size,
                "it lies outside the code",
            )?;
            let mut spots = join.from.iter().chain([&join.top, &join.entry]);
            spots.try_for_each(|spot| self.spot(layout, *spot, 4))
        })
    }

    fn stretch(&self, layout: &Layout, stretch: &Stretch) -> Checked {
        let Stretch { offset, size, at, call, is_glue, is_shared, .. } = *stretch;
        ensure(size > 0 && (offset | size) % 4 == 0, "it holds no whole instructions")?;
        self.inside(offset.saturating_add(size - 1))?;
        ensure(size == 4 || !is_glue, "it is glue of several instructions")?;
        ensure(is_shared || at.code.is_none() && call.is_none(), "it is not the function's own")?;
        self.spot(layout, at, size)?;
        call.map_or(Ok(()), |call| self.spot(layout, call, 8))
    }

    fn spot(&self, layout: &Layout, spot: Spot, size: u32) -> Checked {
        all_exist(&self.unit.symbols, spot.code)?;
        let end = if spot.code.is_some() { LARGEST_LAYOUT } else { layout.size };
        ensure(spot.offset.saturating_add(size) <= end, "it leads outside the code")
    }

    fn statement(&self, statement: &Statement) -> Checked {
        exists(&self.unit.files, statement.location.file)?;
        exists(&self.function.scopes, statement.scope)?;
        if let StatementKind::Returned { callee, result } = statement.kind {
            exists(&self.function.scopes, callee)?;
            ensure(self.function.scopes[callee].routine.is_some(), "its callee is no function")?;
            all_exist(&self.function.variables, result)?;
        }
        Ok(())
    }

    fn scope(&self, index: usize, scope: &Scope) -> Checked {
        match scope.parent {
            Some(parent) => ensure(parent.index() < index, "its parent does not come before it")?,
            None => ensure(index == 0 && scope.routine.is_some(), "it has no parent")?,
        }
        let Some(routine) = &scope.routine else { return Ok(()) };
        exists(&self.unit.files, routine.location.file)?;
        let Some(call) = routine.call else {
            return ensure(index == 0, "it is inlined but has no call");
        };
        exists(&self.function.statements, call)?;
        ensure(self.function.statements[call].scope.index() < index, "it is called from within")
    }

    fn variable(&self, variable: &Variable) -> Checked {
        exists(&self.unit.files, variable.location.file)?;
        exists(&self.function.scopes, variable.scope)?;
        if let Home::Static(symbol) = variable.home {
            exists(&self.unit.symbols, symbol)?;
        }
        all_exist(&self.function.variables, variable.lengths.iter().copied())
    }

    fn node(&self, index: usize, node: &RecipeNode) -> Checked {
        let earlier = node.operands().all(|operand| operand.index() < index);
        ensure(earlier, "an operand does not come before it")?;
        match *node {
            RecipeNode::Constant(ty, bits) => ensure(ty.truncate(bits) == bits, "it is too wide"),
            RecipeNode::Address(symbol, _) => exists(&self.unit.symbols, symbol),
            RecipeNode::Register(ty, number) => {
                ensure(u32::from(number) + ty.size() / 4 <= 64, "there is no such register")
            }
            RecipeNode::Load { ty, size, .. } => {
                ensure((1..=ty.size()).contains(&size.into()), "its size does not fit its type")
            }
            _ => Ok(()),
        }
    }

    fn stop(&self, stop: &Stop) -> Checked {
        self.inside(stop.position.offset)?;
        self.edge(stop.from)?;
        ensure(stop.position.view < Position::RUNNING, "its view is reserved")?;
        if let Guard::When(recipe) = stop.guard {
            exists(&self.function.recipes, recipe)?;
        }
        exists(&self.function.statements, stop.statement)
    }

    fn edge(&self, from: Option<u32>) -> Checked {
        from.filter(|&from| from != Stop::FROM_CALLER).map_or(Ok(()), |from| self.inside(from))
    }

    fn action(&self, action: &Action) -> Checked {
        self.inside(action.position.offset)?;
        self.edge(action.from)?;
        all_exist(&self.function.recipes, action.clone().recipes_mut().into_iter().map(|it| *it))?;
        match action.effect {
            Effect::Read { size, .. } => ensure(size <= 4, "it reads more than a word"),
            Effect::Assign(piece, _, statement) => {
                all_exist(&self.function.statements, statement)?;
                ensure(piece.size <= 8, "it is larger than any value")?;
                self.piece(piece)
            }
            Effect::Declare(variable) => exists(&self.function.variables, variable),
            _ => Ok(()),
        }
    }

    fn span(&self, span: &CodeSpan) -> Checked {
        self.inside(span.offset)?;
        all_exist(&self.function.statements, span.owner.into_iter().chain(span.current))
    }

    fn piece(&self, Piece { variable, offset, size }: Piece) -> Checked {
        exists(&self.function.variables, variable)?;
        let variable = &self.function.variables[variable];
        let stored = if variable.indirect { 4 } else { variable.size };
        let fits = offset.checked_add(size).is_some_and(|end| end <= stored);
        ensure(fits, "it lies outside its variable")
    }

    fn range(&self, range: &Range) -> Checked {
        self.piece(range.piece)?;
        self.extent(range.low, range.high)?;
        self.source(range.value, range.piece.size)?;
        range.update.map_or(Ok(()), |update| self.update(update))
    }

    fn memory(&self, range: &MemoryRange) -> Checked {
        self.extent(range.low, range.high)?;
        all_exist(&self.function.recipes, range.address)?;
        self.source(range.value, range.size)?;
        self.update(range.update)?;
        match range.target {
            Target::Global(symbol) => exists(&self.unit.symbols, symbol),
            Target::Local(it) | Target::Through(it) => exists(&self.function.variables, it),
            Target::Unnamed => Ok(()),
        }
    }

    fn source(&self, source: Source, size: u32) -> Checked {
        let Source::Known(_, recipe) = source else { return Ok(()) };
        ensure(size <= 8, "it is larger than any value")?;
        exists(&self.function.recipes, recipe)
    }

    fn update(&self, update: Update) -> Checked {
        exists(&self.function.statements, update.statement)?;
        all_exist(&self.function.recipes, update.ahead)
    }

    fn extent(&self, low: Position, high: Position) -> Checked {
        ensure(low < high, "it is empty")?;
        ensure(high.offset <= self.function.size, "it lies outside the code")
    }

    fn inside(&self, offset: u32) -> Checked {
        ensure(offset < self.function.size, "it lies outside the code")
    }
}

fn precedes(first: &Range, second: &Range) -> bool {
    let (a, b) = (first.piece, second.piece);
    if a == b {
        return first.high <= second.low;
    }
    a < b && (a.variable != b.variable || a.offset + a.size <= b.offset)
}

fn rows<'a, T: 'a>(
    kind: &str,
    rows: impl IntoIterator<Item = &'a T>,
    check: impl Fn(usize, &T) -> Checked,
) -> Checked {
    rows.into_iter().enumerate().try_for_each(|(index, row)| {
        check(index, row).map_err(|cause| format!("{kind} {index}: {cause}"))
    })
}

fn ordered<T>(kind: &str, rows: &[T], precedes: impl Fn(&T, &T) -> bool) -> Checked {
    match rows.windows(2).position(|pair| !precedes(&pair[0], &pair[1])) {
        Some(index) => Err(format!("{kind} {} overlaps or precedes the one before it", index + 1)),
        None => Ok(()),
    }
}

fn exists<K: EntityRef + fmt::Display, V>(table: &PrimaryMap<K, V>, key: K) -> Checked {
    if table.is_valid(key) { Ok(()) } else { Err(format!("there is no {key}")) }
}

fn all_exist<K: EntityRef + fmt::Display, V>(
    table: &PrimaryMap<K, V>,
    keys: impl IntoIterator<Item = K>,
) -> Checked {
    keys.into_iter().try_for_each(|key| exists(table, key))
}

fn ensure(holds: bool, otherwise: &str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Invalid {}
