//! The program as an expression sees it from one frame.

use std::sync::Arc;

use doc_rangefmt::{FunctionId, Home, Piece, StatementId, VariableId};
use doc_sparc::{FReg, Reg};
use rustc_hash::FxHashMap;

use super::{call, change};
use crate::c::{
    Bytes, Context, Evaluator, Format, How, Namespace, Number, Origin, Place, Printer, Type, Value,
};
use crate::error::{fail, suggestion};
use crate::process::{Frame, Process};
use crate::program::{Entity, Placements, Site};
use crate::{Error, Result};

/// The values that the user names with `$`.
#[derive(Default)]
pub(crate) struct UserValues {
    named: FxHashMap<String, Value>,
    /// The last that was printed: `$`.
    pub last: Option<Value>,
}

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
    pub process: &'a mut Process,
    pub values: &'a mut UserValues,
    /// The function and statement whose names are seen.
    pub function: Option<FunctionId>,
    pub statement: Option<StatementId>,
    /// Where the function's variables are read. Without one, they have only types.
    pub activation: Option<usize>,
    /// Whether assignments and calls are allowed.
    pub may_change: bool,
    /// Whether variables that are yet to be declared can be named, as a watchpoint needs.
    pub sees_ahead: bool,
}

impl<'a> View<'a> {
    pub fn new(process: &'a mut Process, values: &'a mut UserValues, frame: Option<Frame>) -> Self {
        View {
            process,
            values,
            function: frame.and_then(|frame| frame.function),
            statement: frame.and_then(|frame| frame.statement),
            activation: frame.map(|frame| frame.activation),
            may_change: false,
            sees_ahead: false,
        }
    }

    /// The same view, with the names that another statement sees.
    pub fn naming(self, site: Option<Site>) -> Self {
        View { function: site.map(|site| site.0), statement: site.map(|site| site.1), ..self }
    }

    pub fn evaluator(&mut self) -> Evaluator<'_> {
        Evaluator::new(self)
    }

    pub fn show(&mut self, name: &str, value: Result<Value>, format: Format) -> Shown {
        let name = name.to_owned();
        let value = match value {
            Ok(value) => value,
            Err(why) => return Shown { name, why: Some(why), ..Shown::default() },
        };
        let mut evaluator = self.evaluator();
        let mut printer = Printer::new(&mut evaluator, format);
        let text = printer.print(&value);
        let Printer { origin, missing: why, has_value, .. } = printer;
        let is_number = value.ty.is_integer() && format == Format::default();
        let number = is_number.then(|| evaluator.scalar(&value).ok()).flatten();
        let is_pointer =
            value.ty.pointee().is_some_and(|it| it.size().is_some() && !it.is_character());
        Shown {
            name,
            decimal: number.map(|it| it.number.text(&value.ty)).filter(|it| *it != text),
            has_parts: value.ty.has_parts() || is_pointer && has_value && text != "0x0",
            value: (has_value || why.is_none()).then_some(text),
            why,
            origin,
        }
    }

    /// The local variable or parameter that a name stands for.
    pub fn local(&self, name: &str) -> Option<VariableId> {
        let mut visible = self.process.program.visible_variables(self.function?, self.statement);
        let ahead = || {
            let is_free =
                self.sees_ahead && self.process.program.entity(self.unit(), name).is_none();
            self.declared_later(name).filter(|_| is_free)
        };
        visible.find(|(_, variable)| variable.name == name).map(|(id, _)| id).or_else(ahead)
    }

    pub fn variable(&mut self, id: VariableId) -> Result<Value> {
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
        if let Home::Static(symbol) = variable.home
            && let address @ 1.. = program.tables.unit(function).symbols[symbol].address
        {
            return Ok(Value::new(ty, Place::Memory(address)));
        }
        Ok(Value::new(
            ty,
            match variable.indirect {
                true => Place::Memory(word(id).map_err(described)?),
                false => Place::Variable(id, 0),
            },
        ))
    }

    fn global(&self, name: &str) -> Result<Value> {
        let program = &self.process.program;
        if self.depends_on_path(name) {
            return Err(Error::Unavailable(super::frames::UNKNOWN_PATH.into()));
        }
        let site = self.function.zip(self.statement);
        if let Some((ty, value)) = site.and_then(|site| program.block_constant(site, name)) {
            return Ok(literal(ty, value));
        }
        match program.entity(self.unit(), name) {
            Some((_, Entity::Object { ty, address: Some(address), .. })) => {
                Ok(Value::new(ty.clone(), Place::Memory(*address)))
            }
            Some((_, Entity::Object { .. })) => Err(Error::Unavailable(format!(
                "{name} is not in the executable: no code needs it there"
            ))),
            Some((_, Entity::Constant(ty, value))) => Ok(literal(ty.clone(), *value)),
            None if self.declared_later(name).is_some() => {
                Err(Error::Unset(format!("{name} has not been declared yet")))
            }
            None if name == "NULL" => Ok(literal(Type::void().pointer(), 0)),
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
                match suggestion(name, names) {
                    hint if hint.is_empty() && !name.contains(char::is_lowercase) => {
                        fail!("no variable `{name}` here, and the debugger does not know macros")
                    }
                    hint => fail!("no variable `{name}` here{hint}"),
                }
            }
        }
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

    /// `None` if `name` is not that of a register.
    fn register(&mut self, name: &str) -> Option<Result<Value>> {
        let number = Reg::named(name).map(|it| it.0).or_else(|| Some(FReg::named(name)?.0 + 32));
        if number.is_none() && name != "pc" {
            return None;
        }
        let Some(activation) = self.activation.and_then(|it| self.process.activation(it)) else {
            return Some(Err("the program is not running, so it has no registers".into()));
        };
        let ty = match number {
            None | Some(14 | 30) => Type::void().pointer(),
            Some(32..) => Type::float(4),
            Some(_) => Type::int(),
        };
        let bits = match number {
            Some(number) => self.process.shown_register(self.activation?, number),
            None if self.activation == Some(0) => Some(self.process.machine.pc()),
            None => Some(activation.pc),
        };
        let lost = || Error::Unavailable(format!("%{name} is not kept across a call"));
        let bytes = bits.map(|bits| Bytes::from_bits(bits.into(), 4, Some(How::REGISTER)));
        Some(bytes.map(|bytes| Value::new(ty, Place::Temporary(bytes))).ok_or_else(lost))
    }

    fn unit(&self) -> Option<usize> {
        self.function.or_else(|| Some(self.candidates().first()?.function)).map(|it| it.unit)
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
        match name.strip_prefix('$') {
            Some("") => {
                self.values.last.clone().ok_or_else(|| "nothing has been printed yet".into())
            }
            Some(register) if let Some(value) = self.register(register) => value,
            Some(_) => self
                .values
                .named
                .get(name)
                .cloned()
                .ok_or_else(|| format!("`{name}` has not been set").into()),
            None if let Some(id) = self.local(name) => self.variable(id),
            None => self.global(name),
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
        match (place, self.activation) {
            (Place::Memory(address), _) => self.process.read_memory(*address, size),
            (&Place::Variable(variable, offset), Some(activation)) => {
                self.process.read_variable(activation, Piece { variable, offset, size })
            }
            _ => Bytes::missing(size, "the variable's function is not running".into()),
        }
    }

    fn address_of(&mut self, place: &Place) -> Result<u32> {
        match (place, self.activation) {
            (&Place::Variable(variable, offset), Some(activation)) => {
                Ok(self.process.address_of(activation, variable)?.wrapping_add(offset))
            }
            _ => fail!("the variable's function is not running"),
        }
    }

    fn symbol_at(&self, address: u32) -> Option<String> {
        self.process.program.describe_address(address)
    }

    fn write(&mut self, place: &Place, bytes: &[u8]) -> Result<()> {
        self.check_may_change()?;
        change::write(self.process, self.activation.unwrap_or(0), place, bytes)
    }

    fn define(&mut self, name: &str, value: Value) -> Result<()> {
        if name == "$" || self.register(&name[1..]).is_some() {
            fail!("`{name}` cannot be assigned");
        }
        self.values.named.insert(name.into(), value);
        Ok(())
    }

    fn call(&mut self, address: u32, arguments: &[Value], result: &Type) -> Result<Value> {
        self.check_may_change()?;
        call::call(self.process, address, arguments, result)
    }
}

fn literal(ty: Type, value: i64) -> Value {
    Value::scalar(ty, Number::Integer(value.into()), Origin::default())
}
