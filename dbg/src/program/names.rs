//! What a name means: in the blocks around a statement, in a file, and in the whole program.

use doc_rangefmt::{
    FunctionId, Landmark, ScopeId, StatementId, StatementKind, Variable, VariableId, VariableKind,
};

use super::{Entity, Program, Site, UnitNames};
use crate::c::{Kind, Namespace, Type};

/// What a block makes of an identifier.
enum Meaning {
    Variable,
    Extern,
    Enumerator(Type, i64),
    Typedef(Type),
}

impl Program {
    /// The variables that a statement sees, those of inner scopes first. Without a statement, as
    /// before a function's entry, they are its parameters.
    ///
    /// One that another variable hides is among them. One that an `extern`, an enumerator or a
    /// typedef hides is not.
    pub(crate) fn visible_variables(
        &self,
        id: FunctionId,
        statement: Option<StatementId>,
    ) -> impl Iterator<Item = (VariableId, &Variable)> {
        let has_other_names = self.index(id).has_block_names;
        self.declared_around(id, statement).filter(move |(_, it)| {
            let is_a_variable =
                || matches!(self.meaning(id, statement, &it.name), Some(Meaning::Variable));
            it.kind != VariableKind::Artificial && (!has_other_names || is_a_variable())
        })
    }

    /// The type and value of an enumerator that a block around a statement declares.
    pub(crate) fn block_constant(&self, site: Site, name: &str) -> Option<(Type, i64)> {
        match self.meaning(site.0, Some(site.1), name)? {
            Meaning::Enumerator(ty, value) => Some((ty, value)),
            _ => None,
        }
    }

    /// The type that a block around a statement declares with this name or tag.
    pub(crate) fn block_type(&self, site: Site, space: Namespace, name: &str) -> Option<Type> {
        if space == Namespace::Typedef {
            let Meaning::Typedef(ty) = self.meaning(site.0, Some(site.1), name)? else {
                return None;
            };
            return Some(ty);
        }
        let declared = self.declared_around(site.0, Some(site.1));
        let mut types = declared.filter_map(|(_, it)| self.declared_type(site.0, it));
        types.find(|ty| tag_of(ty) == Some((space, name)))
    }

    /// A file-scope name, as a unit sees it; failing that, as any other does. The C library's
    /// private names come last, even within the library.
    pub(crate) fn entity(&self, unit: Option<usize>, name: &str) -> Option<(usize, &Entity)> {
        let find = |unit: usize| Some((unit, self.names[unit].entities.get(name)?));
        let is_own = |&(unit, _): &(usize, &Entity)| !self.is_library_unit(unit);
        let anywhere = || (0..self.names.len()).filter_map(find);
        let here = unit.map(|unit| self.origin(unit)).and_then(find);
        // The program may define the name in a file that has no debug information.
        let is_free =
            |_: &(usize, &Entity)| !self.symbol_named(name).is_some_and(|it| it.is_global);
        here.filter(is_own)
            .or_else(|| anywhere().find(|(_, entity)| entity.is_external()))
            .or_else(|| anywhere().find(is_own))
            .or_else(|| here.or_else(|| anywhere().next()).filter(is_free))
    }

    /// A type's name or tag, as a unit sees it; failing that, as the program's own files do, and
    /// last as the C library does.
    pub(crate) fn type_named(
        &self,
        unit: Option<usize>,
        space: Namespace,
        name: &str,
    ) -> Option<Type> {
        let find = |names: &UnitNames| names.tags[space as usize].get(name).cloned();
        let own = (0..self.names.len()).filter(|&unit| !self.is_library_unit(unit));
        let mut units = unit.into_iter().chain(own).chain(0..self.names.len());
        units.find_map(|unit| find(&self.names[unit]))
    }

    pub(crate) fn is_library_unit(&self, unit: usize) -> bool {
        self.file_indices[unit].first().is_some_and(|&file| self.files[file].is_library)
    }

    /// The statement that the source program is in at a stop. After an inlined call, that is the
    /// one which made the call: the stop's own is numbered after all others of the caller.
    pub(crate) fn source_statement(&self, (id, statement): Site) -> StatementId {
        let function = self.tables.function(id);
        match function.statements[statement].kind {
            StatementKind::Returned { callee, .. } => {
                function.routine_of(callee).1.call.unwrap_or(statement)
            }
            _ => statement,
        }
    }

    /// The variables and landmarks that are declared before a statement, inner scopes first.
    fn declared_around(
        &self,
        id: FunctionId,
        statement: Option<StatementId>,
    ) -> impl Iterator<Item = (VariableId, &Variable)> {
        let function = self.tables.function(id);
        let statement = statement.map(|it| self.source_statement((id, it)));
        let scope = statement.map_or(ScopeId::OUTERMOST, |it| function.statements[it].scope);
        let declared =
            function.enclosing(scope).flat_map(move |it| self.index(id).variables_of(it));
        declared.map(|&it| (it, &function.variables[it])).filter(move |(_, it)| {
            it.kind == VariableKind::Parameter
                || statement.is_some_and(|statement| it.visible_from <= statement)
        })
    }

    /// What the innermost block that declares an identifier makes of it.
    fn meaning(
        &self,
        id: FunctionId,
        statement: Option<StatementId>,
        name: &str,
    ) -> Option<Meaning> {
        self.declared_around(id, statement).find_map(|(_, declared)| {
            if declared.kind != VariableKind::Artificial {
                return (declared.name == name).then_some(Meaning::Variable);
            }
            if declared.landmark() == Some(Landmark::Extern(name)) {
                return Some(Meaning::Extern);
            }
            let ty = self.declared_type(id, declared)?;
            match ty.kind() {
                _ if is_typedef(&ty) => (ty.to_string() == name).then_some(Meaning::Typedef(ty)),
                Kind::Enum(enumeration) => {
                    let &(_, value) = enumeration.constants.iter().find(|it| it.0 == name)?;
                    Some(Meaning::Enumerator(ty, value))
                }
                _ => None,
            }
        })
    }

    fn declared_type(&self, id: FunctionId, stored: &Variable) -> Option<Type> {
        self.type_at(id.unit, stored.ty).ok().filter(|_| stored.landmark() == Some(Landmark::Type))
    }
}

fn is_typedef(ty: &Type) -> bool {
    !std::ptr::eq(ty.unaliased_once(), ty)
}

fn tag_of(ty: &Type) -> Option<(Namespace, &str)> {
    match ty.kind() {
        _ if is_typedef(ty) => None,
        Kind::Record(record) if record.is_union => Some((Namespace::Union, record.name.as_ref()?)),
        Kind::Record(record) => Some((Namespace::Struct, record.name.as_ref()?)),
        Kind::Enum(enumeration) => Some((Namespace::Enum, enumeration.name.as_ref()?)),
        _ => None,
    }
}
