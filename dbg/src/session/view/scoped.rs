//! Names with a scope before them: `function::name`, `'file.c'::name` and `::name`.

use std::sync::Arc;

use doc_rangefmt::{Home, VariableId, VariableKind};

use super::View;
use crate::c::{Place, Value};
use crate::error::fail;
use crate::process::Frame;
use crate::program::{FileIndex, Site};
use crate::{Error, Result};

impl View<'_> {
    /// `name` as `scope` sees it. That is nothing, a file, a function, or `FILE::FUNCTION`.
    pub(super) fn scoped(&mut self, scope: &str, name: &str) -> Result<Value> {
        let program = Arc::clone(&self.process.program);
        let (file, function) = match scope.rsplit_once("::") {
            Some((file, function)) => (Some(program.find_file(file)?), function),
            None if scope.is_empty() => return self.global(name),
            None if scope.contains(['.', '/']) => {
                return self.in_file(program.find_file(scope)?, name);
            }
            None => (None, scope),
        };
        let mut sites = program.sites_of_function(file, function)?;
        program.add_twins(&mut sites);
        let entries = sites.statements;
        if entries.is_empty() {
            fail!("`{function}` has no debug information");
        }
        self.in_function(&entries, function, name)
    }

    /// The frame that this view is of, and then its callers.
    pub(super) fn frames_outwards(&mut self) -> impl Iterator<Item = Frame> {
        let (activation, function, statement) = (self.activation, self.function, self.statement);
        let is_own = move |it: &Frame| {
            Some(it.activation) > activation
                || (Some(it.activation), it.function, it.statement)
                    == (activation, function, statement)
        };
        let all = (0..).map_while(|level| self.process.frame(level));
        all.skip_while(move |frame| activation.is_some() && !is_own(frame))
    }

    fn in_file(&self, file: FileIndex, name: &str) -> Result<Value> {
        let program = &self.process.program;
        let units = || 0..program.names.len();
        let compiled = units().find(|&unit| program.unit_files(unit).first() == Some(&file));
        let includes = |unit: &usize| program.unit_files(*unit).contains(&file);
        let defines = |unit: &usize| program.names[*unit].entities.contains_key(name);
        let file_name = &program.files[file].name;
        // Each file that includes a header has the header's statics for itself.
        let homes: Vec<_> = match compiled.or(self.unit().filter(includes)) {
            Some(unit) => Some(unit).filter(defines).into_iter().collect(),
            None => units().filter(includes).filter(defines).collect(),
        };
        match homes[..] {
            [unit] => self.entity_value(name, &program.names[unit].entities[name]),
            [] => match program.entity(None, name).filter(|(_, it)| it.is_external()) {
                Some((_, entity)) => self.entity_value(name, entity),
                None => fail!("no variable `{name}` in {file_name}"),
            },
            _ => {
                fail!("several files include {file_name}, and each has its own `{name}`; name one")
            }
        }
    }

    /// `entries` are the `Entry` statements of the function's copies.
    fn in_function(&mut self, entries: &[Site], function: &str, name: &str) -> Result<Value> {
        let program = Arc::clone(&self.process.program);
        let is_of = |frame: &Frame| {
            let is_copy = |&it: &Site| {
                (Some(it.0), program.routine_of(it).0) == (frame.function, frame.routine)
            };
            entries.iter().any(is_copy)
        };
        let outer = self.frames_outwards().find(is_of);
        let frame = outer.or_else(|| (0..).map_while(|it| self.process.frame(it)).find(is_of));
        if let Some(frame @ Frame { function: Some(id), .. }) = frame {
            // As in gdb, a variable of an inner block does not hide the function's own.
            let visible = program.visible_variables(id, frame.statement);
            if let Some((variable, _)) = visible.filter(|(_, it)| it.name == name).last() {
                let value = View::new(self.process, self.values, Some(frame)).variable(variable)?;
                return Ok(in_frame(value, Some(frame.activation)));
            }
        }
        let own: Vec<_> =
            entries.iter().filter(|it| Some(program.origin(it.0.unit)) == self.unit()).collect();
        let entries = if own.is_empty() { entries.iter().collect() } else { own };
        let entry = *entries[0];
        let Some(variable) = self.declared_in(entry, name) else {
            let entity = program.entity(Some(entry.0.unit), name);
            let entity = entity.filter(|(unit, it)| *unit == entry.0.unit || it.is_external());
            let (_, entity) = entity.ok_or(format!("no variable `{name}` in `{function}`"))?;
            return self.entity_value(name, entity);
        };
        let home = program.tables.function(entry.0).variables[variable].home;
        let is_static = matches!(home, Home::Static(_));
        if is_static
            && entries.iter().any(|it| program.origin(it.0.unit) != program.origin(entry.0.unit))
        {
            fail!("several files have a function `{function}`; write 'FILE'::{function}::{name}");
        }
        let view = View::new(self.process, self.values, None);
        let value = view.naming(Some(entry)).variable(variable)?;
        match value.place {
            Place::Memory(_) => Ok(value),
            _ if is_static => Err(Error::Unavailable(super::not_linked(name))),
            _ if frame.is_some() => {
                Err(Error::Unset(format!("{name} is not in scope where {function} is now")))
            }
            _ => Ok(in_frame(value, None)),
        }
    }

    /// The outermost variable of this name in the function that `entry` begins.
    fn declared_in(&self, entry: Site, name: &str) -> Option<VariableId> {
        let program = &self.process.program;
        let (function, routine) = (program.tables.function(entry.0), program.routine_of(entry).0);
        let own = function.variables.iter().filter(|(_, it)| {
            it.name == name
                && it.kind != VariableKind::Artificial
                && function.routine_of(it.scope).0 == routine
        });
        own.min_by_key(|(_, it)| it.scope).map(|(id, _)| id)
    }
}

/// Ties a variable that another view has looked up to that view's activation.
fn in_frame(value: Value, activation: Option<usize>) -> Value {
    let Place::Variable(variable, offset) = value.place else { return value };
    Value { place: Place::OtherFrame(activation, variable, offset), ..value }
}
