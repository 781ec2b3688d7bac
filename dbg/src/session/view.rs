//! The program as an expression sees it from one frame.

mod convenience;
mod entry;
mod macros;
mod scoped;

use std::sync::Arc;

use doc_rangefmt::{FunctionId, Home, Piece, StatementId, VariableId};

use super::{call, change};
use crate::c::{
    Bytes, Context, Evaluator, Format, Kind, Namespace, Origin, Place, PrintOptions, Printer, Type,
    Value,
};
use crate::error::{fail, suggestion};
use crate::process::{Frame, Goal, Process};
use crate::program::{Entity, Placements, Site};
use crate::{Error, Result};
pub(crate) use convenience::UserValues;

/// A value as the user is shown it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shown {
    /// The variable or expression.
    pub name: String,
    /// `None` if no part of it can be told. A part that cannot reads `<unavailable>` or `<unset>`.
    pub value: Option<String>,
    /// An integer of any type in decimal, where `value` is a character or a name.
    pub decimal: Option<String>,
    /// Why the value, or a part of it, is missing.
    pub why: Option<Error>,
    /// Where it came from.
    pub origin: Origin,
    /// Whether [`Session::parts`](super::Session::parts) can unfold it.
    pub has_parts: bool,
}

impl Shown {
    /// The value, or what stands in for it, such as `<unavailable>`.
    pub fn text(&self) -> &str {
        self.value.as_deref().or(self.why.as_ref().map(Error::placeholder)).unwrap_or_default()
    }
}

pub(crate) struct View<'a> {
    pub(super) process: &'a mut Process,
    pub values: &'a mut UserValues,
    /// The function and statement whose names are seen.
    pub function: Option<FunctionId>,
    pub statement: Option<StatementId>,
    /// Where the function's variables are read. Without one, they have only types.
    pub activation: Option<usize>,
    /// Whether assignments and calls are allowed.
    pub may_change: bool,
    /// Whether one has been met, so that all which it names must have an address.
    pub needs_addresses: bool,
    /// Whether variables that are yet to be declared can be named, as a watchpoint needs.
    pub sees_ahead: bool,
}

impl<'a> View<'a> {
    pub(crate) fn new(
        process: &'a mut Process,
        values: &'a mut UserValues,
        frame: Option<Frame>,
    ) -> Self {
        View {
            process,
            values,
            function: frame.and_then(|frame| frame.function),
            statement: frame.and_then(|frame| frame.statement),
            activation: frame.map(|frame| frame.activation),
            may_change: false,
            needs_addresses: false,
            sees_ahead: false,
        }
    }

    /// The same view, with the names that another statement sees.
    pub(crate) fn naming(self, site: Option<Site>) -> Self {
        View { function: site.map(|site| site.0), statement: site.map(|site| site.1), ..self }
    }

    /// Makes the program go on as written, and follows an activation of it, and the view's own, there.
    /// Returns the index that the activation has then.
    pub(super) fn convert(&mut self, activation: usize) -> Result<usize> {
        // Going back to the start of a statement can end the activations of library functions.
        let count = |process: &mut Process| process.frames().last().map_or(0, |it| it.activation);
        let before = count(self.process);
        self.process.convert(&Goal::Here)?;
        let ended = before.saturating_sub(count(self.process));
        self.activation = self.activation.map(|index| index.saturating_sub(ended));
        let code = self.activation.and_then(|index| self.process.activation(index)?.function);
        let root = |id: Option<FunctionId>| id.map(|id| self.process.program.root(id));
        if root(code) == root(self.function) {
            self.function = code;
        }
        Ok(activation.saturating_sub(ended))
    }

    pub(crate) fn evaluator(&mut self) -> Evaluator<'_> {
        Evaluator::new(self)
    }

    /// A value on one line.
    pub(crate) fn show(&mut self, name: &str, value: Result<Value>, format: Format) -> Shown {
        self.show_with(name, value, format, self.values.print.on_one_line())
    }

    /// Reads a value and renders it, with where it came from or why it is missing.
    pub(crate) fn show_with(
        &mut self,
        name: &str,
        value: Result<Value>,
        format: Format,
        options: PrintOptions,
    ) -> Shown {
        let name = name.to_owned();
        let value = match value {
            Ok(value) => value,
            Err(why) => return Shown { name, why: Some(why), ..Shown::default() },
        };
        let mut evaluator = self.evaluator();
        let mut printer = Printer::with_options(&mut evaluator, format, options);
        let printed = printer.read(&value);
        let text = printed.text(&options);
        let Printer { origin, missing: why, has_value, .. } = printer;
        let is_number = value.ty.is_integer() && format == Format::default();
        let number = is_number.then(|| evaluator.scalar(&value).ok()).flatten();
        let is_pointer =
            value.ty.pointee().is_some_and(|it| it.size().is_some() && !it.is_character());
        let shown = Shown {
            name,
            decimal: number.map(|it| it.number.text(&value.ty)).filter(|it| *it != text),
            has_parts: value.ty.has_parts() || is_pointer && has_value && text != "0x0",
            value: (has_value || why.is_none()).then_some(text),
            why,
            origin,
        };
        let is_aggregate = matches!(value.ty.kind(), Kind::Record(_) | Kind::Array(_, Some(_)));
        if let Some(structures) = self.values.structures.as_mut().filter(|_| is_aggregate) {
            structures.push((shown.clone(), printed.structure()));
        }
        shown
    }

    /// The local variable or parameter that a name stands for.
    pub(crate) fn local(&self, name: &str) -> Option<VariableId> {
        let mut visible = self.process.program.visible_variables(self.function?, self.statement);
        let ahead = || {
            let is_free =
                self.sees_ahead && self.process.program.entity(self.unit(), name).is_none();
            self.declared_later(name).filter(|_| is_free)
        };
        visible.find(|(_, variable)| variable.name == name).map(|(id, _)| id).or_else(ahead)
    }

    pub(crate) fn variable(&mut self, id: VariableId) -> Result<Value> {
        let program = Arc::clone(&self.process.program);
        let function = self.function.ok_or("no frame is selected")?;
        let variable = &program.tables.function(function).variables[id];
        let mut word = |id| Ok(self.read(&Place::Variable(id, 0), 4).bits()? as u32);
        let lengths = variable.lengths.iter().map(|&length| word(length));
        let ty = program.type_at(function.unit, variable.ty)?;
        let described = |error| match error {
            Error::Unset(_) => {
                Error::Unset(format!("{} has not been allocated yet", variable.name))
            }
            _ => Error::Unavailable(format!("the size or place of {} is lost", variable.name)),
        };
        let ty = ty.with_lengths(&lengths.collect::<Result<Vec<_>>>().map_err(described)?);
        let symbols = &program.tables.unit(function).symbols;
        let place = match variable.home {
            _ if variable.indirect => Place::Memory(word(id).map_err(described)?),
            Home::Static(symbol) if symbols[symbol].address != 0 => {
                Place::Memory(symbols[symbol].address)
            }
            _ => Place::Variable(id, 0),
        };
        Ok(Value::new(ty, place))
    }

    /// The value of a name that is no local variable, or an error that suggests what was meant.
    fn global(&self, name: &str) -> Result<Value> {
        let program = &self.process.program;
        if self.depends_on_path(name) {
            return Err(Error::Unavailable(super::frames::UNKNOWN_PATH.into()));
        }
        let site = self.function.zip(self.statement);
        if let Some((ty, value)) = site.and_then(|site| program.block_constant(site, name)) {
            return Ok(Value::integer(ty, value));
        }
        match program.entity(self.unit(), name) {
            Some((_, entity)) => self.entity_value(name, entity),
            None if self.declared_later(name).is_some() => {
                Err(Error::Unset(format!("{name} has not been declared yet")))
            }
            None if let Some(value) = self.standard_name(name) => value,
            None if let Some(symbol) = program.symbol_named(name) => fail!(
                "`{name}` was compiled without -g, so its type is unknown; it is at {:#x}",
                symbol.address
            ),
            None => {
                let locals = self
                    .function
                    .into_iter()
                    .flat_map(|id| program.visible_variables(id, self.statement));
                let names = locals.map(|(_, it)| it.name.as_str()).chain(program.global_names());
                let hint = self.macro_hint(name).map(|hint| format!("; {hint}"));
                let hint = hint.unwrap_or_else(|| suggestion(name, names));
                fail!("no variable `{name}` here{hint}")
            }
        }
    }

    fn entity_value(&self, name: &str, entity: &Entity) -> Result<Value> {
        match entity {
            Entity::Object { ty, address: Some(address), .. } => {
                Ok(Value::new(ty.clone(), Place::Memory(*address)))
            }
            Entity::Object { .. } => Err(Error::Unavailable(not_linked(name))),
            Entity::Constant(ty, value) => Ok(Value::integer(ty.clone(), *value)),
        }
    }

    /// The names of standard C that work even where no header has defined them.
    fn standard_name(&self, name: &str) -> Option<Result<Value>> {
        Some(match name {
            "NULL" | "nullptr" => Ok(Value::integer(Type::void().pointer(), 0)),
            "true" | "false" => Ok(Value::integer(Type::int(), (name == "true").into())),
            "errno" => self.global("__errno"),
            "__errno" => Err(Error::Unavailable(not_linked("errno"))),
            _ => return None,
        })
    }

    fn candidates(&self) -> Placements {
        self.activation.map(|it| self.process.candidates(it)).unwrap_or_default()
    }

    /// Whether the frame's path is unknown, and a name is not the same global on all that it may be on.
    fn depends_on_path(&self, name: &str) -> bool {
        let program = &self.process.program;
        let home =
            |unit| program.entity(unit, name).map(|(unit, it)| (!it.is_external()).then_some(unit));
        self.candidates().into_iter().any(|it| {
            let mut locals = program.visible_variables(it.function, program.current(it));
            locals.any(|(_, local)| local.name == name)
                || home(Some(it.function.unit)) != home(self.unit())
        })
    }

    /// The variable of this name that a block around the statement declares, at or after it.
    fn declared_later(&self, name: &str) -> Option<VariableId> {
        let (id, program) = (self.function?, &self.process.program);
        let function = program.tables.function(id);
        let scopes = function.enclosing(function.statements[self.statement?].scope);
        let mut declared = scopes.flat_map(|it| program.index(id).variables_of(it)).copied();
        declared.find(|&variable| function.variables[variable].name == name)
    }

    /// The activation that has a variable's place, and the place as that activation names it.
    fn owner(&self, place: &Place) -> (Option<usize>, Place) {
        match *place {
            Place::OtherFrame(activation, id, offset) => (activation, Place::Variable(id, offset)),
            _ => (self.activation, place.clone()),
        }
    }

    fn unit(&self) -> Option<usize> {
        self.function
            .or_else(|| Some(self.candidates().first()?.function))
            .map(|it| self.process.program.origin(it.unit))
    }

    fn check_may_change(&self) -> Result<()> {
        match self.activation {
            None => fail!("the program is not running, so nothing in it can be changed or called"),
            Some(_) if !self.may_change => fail!("an assignment or a call is not allowed here"),
            Some(_) => Ok(()),
        }
    }
}

impl Context for View<'_> {
    fn lookup(&mut self, name: &str) -> Result<Value> {
        if name.starts_with('$') {
            self.convenience(name)
        } else if let Some(id) = self.local(name) {
            self.variable(id)
        } else if let Some(parameter) = name.strip_suffix("@entry") {
            self.entry_value(parameter)
        } else if let Some((scope, name)) = name.rsplit_once("::") {
            self.scoped(scope, name)
        } else {
            if self.needs_addresses && self.unlinked_type(name).is_some() {
                self.process.provide(name)?;
            }
            self.global(name)
        }
    }

    fn type_named(&self, namespace: Namespace, name: &str) -> Option<Type> {
        let program = &self.process.program;
        let site = self.function.zip(self.statement);
        if let Some(ty) = site.and_then(|site| program.block_type(site, namespace, name)) {
            return Some(ty);
        }
        let ty = program.type_named(self.unit(), namespace, name)?;
        let is_variable = || {
            self.local(name).is_some()
                || program
                    .entity(self.unit(), name)
                    .is_some_and(|(unit, _)| Some(unit) == self.unit())
        };
        (namespace != Namespace::Typedef || !is_variable()).then_some(ty)
    }

    fn read(&mut self, place: &Place, size: u32) -> Bytes {
        match self.owner(place) {
            (_, Place::Memory(address)) => self.process.read_memory(address, size),
            (Some(activation), Place::Variable(variable, offset)) => {
                self.process.read_variable(activation, Piece { variable, offset, size })
            }
            _ => Bytes::missing(size, "the variable's function is not running".into()),
        }
    }

    fn address_of(&mut self, place: &Place) -> Result<u32> {
        match self.owner(place) {
            (Some(activation), Place::Variable(variable, offset)) => {
                let address = match self.process.address_of(activation, variable) {
                    Err(Error::Unavailable(why)) if self.needs_addresses => {
                        let index =
                            self.convert(activation).map_err(|it| format!("{why}, and {it}"))?;
                        self.process.address_of(index, variable)
                    }
                    found => found,
                };
                Ok(address?.wrapping_add(offset))
            }
            _ => fail!("the variable's function is not running"),
        }
    }

    fn symbol_at(&self, address: u32) -> Option<String> {
        self.process.program.describe_address(address)
    }

    fn write(&mut self, place: &Place, bytes: &[u8]) -> Result<()> {
        self.check_may_change()?;
        let (activation, place) = self.owner(place);
        let activation = activation.ok_or("the variable's function is not running")?;
        change::write(self, activation, &place, bytes)
    }

    fn begin_change(&mut self, callee: Option<&str>) -> Result<()> {
        let program = &self.process.program;
        self.needs_addresses =
            self.may_change && self.activation.is_some() && program.has_sources();
        let is_unknown = |name: &&str| {
            self.local(name).is_none()
                && program.entity(self.unit(), name).is_none()
                && program.symbol_named(name).is_none()
        };
        // A static function that nothing uses has not even debug information.
        match callee
            .filter(|name| self.needs_addresses && !name.contains(['$', ':']))
            .filter(is_unknown)
        {
            Some(name) if self.process.can_add_code() => self.process.provide(name),
            _ => Ok(()),
        }
    }

    fn define(&mut self, name: &str, value: Value) -> Result<()> {
        self.set_convenience(name, value)
    }

    fn call(&mut self, address: u32, arguments: &[Value], result: &Type) -> Result<Value> {
        self.check_may_change()?;
        call::call(self, address, arguments, result)
    }

    fn expand_macros(&self, text: &str) -> Result<Option<String>> {
        self.expansion_if_known(text)
    }

    fn is_builtin(&self, name: &str) -> bool {
        let program = &self.process.program;
        let can_run = self.may_change && self.activation.is_some();
        self.local(name).is_none()
            && match program.entity(self.unit(), name) {
                Some((unit, entity)) => {
                    program.is_library_unit(unit) && !(entity.has_address() && can_run)
                }
                None => program.symbol_named(name).is_none(),
            }
    }

    fn unlinked_type(&self, name: &str) -> Option<Type> {
        let program = &self.process.program;
        match program.entity(self.unit(), name) {
            Some((_, Entity::Object { ty, address: None, .. })) if self.local(name).is_none() => {
                Some(ty.clone()).filter(|_| !self.depends_on_path(name))
            }
            _ => None,
        }
    }

    fn untyped_symbol(&self, name: &str) -> Option<u32> {
        let program = &self.process.program;
        let is_typed = name.starts_with('$')
            || self.local(name).is_some()
            || program.entity(self.unit(), name).is_some();
        if is_typed {
            return None;
        }
        program.symbol_named(name).filter(|symbol| !symbol.is_code).map(|symbol| symbol.address)
    }

    fn function_names(&mut self, count: usize) -> Result<Vec<String>> {
        self.activation.ok_or("the program is not running, so it has no frames")?;
        let program = Arc::clone(&self.process.program);
        let frames: Vec<_> = self.frames_outwards().take(count).collect();
        let names = frames.into_iter().map(|frame| match frame.function {
            Some(id) => Ok(program.tables.function(id).routine_of(frame.routine).1.name.clone()),
            None if self.process.candidates(frame.activation).is_empty() => {
                let pc = self.process.activation(frame.activation).map(|it| it.pc);
                let symbol = pc.and_then(|pc| program.symbol_at(pc));
                Ok(symbol.map_or("??".into(), |it| it.name.clone()))
            }
            None => Err(Error::Unavailable(super::frames::UNKNOWN_PATH.into())),
        });
        names.collect()
    }

    fn print_options(&self) -> PrintOptions {
        self.values.print
    }
}

fn not_linked(name: &str) -> String {
    format!("{name} is not in the executable: no code needs it there")
}
