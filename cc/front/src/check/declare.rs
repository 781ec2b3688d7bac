//! Declarations of objects, functions and typedefs: linkage, redeclaration and definition.

use doc_cpp::{IGNORED_REQUEST, Span, Symbol};

use super::{Binding, Checker};
use crate::constant::{Evaluator, Unplaceable};
use crate::tree::{Attributes, BlockName, Definition, Initializer, Object, ObjectId, Storage};
use crate::types::{Length, Qualifiers, Ty};
use crate::{Failed, Result, limits, warnings};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StorageClass {
    Typedef,
    Extern,
    Static,
    Auto,
    Register,
}

pub(crate) struct Declaration {
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: Ty,
    pub class: Option<StorageClass>,
    pub is_inline: bool,
    pub attributes: Attributes,
}

impl Checker<'_> {
    /// Gives a name a meaning that cannot be declared twice in a scope.
    pub(crate) fn bind(&mut self, name: Symbol, binding: Binding, span: Span) -> Result<()> {
        match self.scopes.ordinary.get_here(name) {
            None | Some((Binding::Poisoned, _)) => {
                self.scopes.ordinary.insert(name, binding, span);
                Ok(())
            }
            Some((_, earlier)) => {
                self.conflict(span, format!("redefinition of '{}'", self.names.text(name)), earlier)
            }
        }
    }

    pub(crate) fn conflict<T>(&mut self, span: Span, message: String, earlier: Span) -> Result<T> {
        self.diagnostics.error(span, message).note(earlier, "the earlier one is here");
        Err(Failed)
    }

    pub(crate) fn declare_typedef(
        &mut self,
        name: Symbol,
        declaration: &Declaration,
    ) -> Result<()> {
        let &Declaration { span, ty, ref attributes, .. } = declaration;
        if let Some((Binding::Typedef(earlier), _)) = self.scopes.ordinary.get_here(name)
            && self.types().compatible(earlier, ty)
        {
            return Ok(());
        }
        self.check_type_depth(ty, span)?;
        let named = self.types_mut().typedef(name, ty);
        let named = self.types_mut().variant(named, attributes.aligned, attributes.may_alias);
        self.note_block_name(BlockName::Type(named), span);
        self.bind(name, Binding::Typedef(named), span)
    }

    /// `qualifiers` are those between the brackets, if it is declared as an array.
    pub(crate) fn declare_parameter(
        &mut self,
        declaration: Declaration,
        qualifiers: Qualifiers,
    ) -> Result<ObjectId> {
        let Declaration { span, ty, class, .. } = declaration;
        if self.types().is_void(ty) {
            return self.fail(span, "a parameter cannot have type 'void'");
        }
        if class.is_some_and(|class| class != StorageClass::Register) {
            return self.fail(span, "the only storage class for a parameter is 'register'");
        }
        let adjusted = self.parameter_type(ty, qualifiers);
        let id =
            self.declare_unlinked(Declaration { ty: adjusted, ..declaration }, Storage::Automatic)?;
        if self.types().element(ty).is_some() {
            self.array_parameters.insert(id, ty);
        }
        Ok(id)
    }

    /// Declares a variable or function.
    pub(crate) fn declare(&mut self, name: Symbol, declaration: Declaration) -> Result<ObjectId> {
        let Declaration { span, ty, class, .. } = declaration;
        let (is_function, is_local) = (self.types().is_function(ty), self.scopes.depth() > 0);
        let is_automatic = is_local
            && !is_function
            && !matches!(class, Some(StorageClass::Static | StorageClass::Extern));
        self.note_misplaced_attributes(&declaration, is_automatic);
        let is_variable = !self.types().variable_lengths(ty).is_empty();
        match class {
            Some(StorageClass::Register)
                if declaration.attributes.assembly_name.is_some() && !is_local =>
            {
                self.declare_global_register(name, declaration)
            }
            Some(StorageClass::Auto | StorageClass::Register) if is_function || !is_local => {
                self.fail(span, "only a local variable can be 'auto' or 'register'")
            }
            Some(StorageClass::Static) if is_local && is_function => {
                self.fail(span, "a function declared in a block cannot be 'static'")
            }
            Some(StorageClass::Extern) if is_variable => {
                self.fail(span, "an 'extern' variable cannot have a run-time length")
            }
            Some(StorageClass::Static) if self.types().has_variable_size(ty) => {
                self.fail(span, "the size of a 'static' variable must be a constant")
            }
            _ if is_function || !is_local || class == Some(StorageClass::Extern) => {
                self.declare_linked(name, declaration)
            }
            Some(StorageClass::Static) => {
                let id = self.declare_unlinked(declaration, Storage::Private)?;
                self.program.objects[id].definition = Definition::Tentative;
                Ok(id)
            }
            _ => self.declare_unlinked(declaration, Storage::Automatic),
        }
    }

    /// Warns of what has no meaning for this kind of declaration.
    fn note_misplaced_attributes(&mut self, declaration: &Declaration, is_automatic: bool) {
        let (attributes, is_function) =
            (&declaration.attributes, self.types().is_function(declaration.ty));
        let misplaced = [
            ("cleanup", attributes.cleanup.is_some() && !is_automatic),
            ("section", attributes.section.is_some() && is_automatic),
            ("weak", attributes.weak && is_automatic),
            ("alias", attributes.alias.is_some() && is_automatic),
            ("_Thread_local", attributes.thread_local && (is_automatic || is_function)),
            ("constructor", attributes.constructor.is_some() && !is_function),
            ("destructor", attributes.destructor.is_some() && !is_function),
        ];
        for (name, _) in misplaced.into_iter().filter(|&(_, is_misplaced)| is_misplaced) {
            let message = format!("'{name}' does not apply to this declaration, and is ignored");
            self.diagnostics.caution(IGNORED_REQUEST, declaration.span, message);
        }
    }

    fn declare_unlinked(&mut self, declaration: Declaration, storage: Storage) -> Result<ObjectId> {
        let Declaration { name, span, ty, class, mut attributes, .. } = declaration;
        attributes.register = class == Some(StorageClass::Register);
        let text = name.map_or("", |name| self.names.text(name));
        let id = self
            .program
            .objects
            .push(Object { attributes, ..Object::new(text, span, ty, storage) });
        if let Some(name) = name {
            self.bind(name, Binding::Object(id), span)?;
        }
        Ok(id)
    }

    /// Declares a name that has linkage, as a new object or as one that is already known.
    pub(super) fn declare_linked(
        &mut self,
        name: Symbol,
        declaration: Declaration,
    ) -> Result<ObjectId> {
        let Declaration { span, ty, class, is_inline, .. } = declaration;
        let (text, is_function) = (self.names.text(name), self.types().is_function(ty));
        let id = match self.linked.get(text) {
            Some(&id) => self.redeclare(id, &declaration).map(|()| id)?,
            None => {
                let storage = if class == Some(StorageClass::Static) {
                    Storage::Internal
                } else {
                    Storage::External
                };
                let id = self.program.objects.push(Object::new(text, span, ty, storage));
                self.linked.insert(text.to_owned(), id);
                if is_function && storage == Storage::External {
                    self.add_library_attributes(id);
                }
                id
            }
        };
        let (object, is_extern) =
            (&mut self.program.objects[id], class == Some(StorageClass::Extern));
        object.attributes.merge(declaration.attributes);
        object.is_inline |= is_inline;
        if self.scopes.depth() == 0 {
            let follows_gnu = self.follows_gnu_inline(id);
            let object = &mut self.program.objects[id];
            object.is_exported |=
                if follows_gnu { is_inline && !is_extern } else { !is_inline || is_extern };
            if !is_function && !is_extern && matches!(object.definition, Definition::None) {
                (object.definition, object.span) = (Definition::Tentative, span);
            }
        }
        if !matches!(self.scopes.ordinary.get_here(name), Some((Binding::Object(here), _)) if here == id)
        {
            let outer = self.scopes.ordinary.get(name);
            if outer.is_some_and(|it| !matches!(it, Binding::Object(outer) if outer == id)) {
                self.note_block_name(BlockName::Extern(id), span);
            }
            self.bind(name, Binding::Object(id), span)?;
        }
        Ok(id)
    }

    /// Checks a declaration against the earlier ones of the same object, and merges their types.
    fn redeclare(&mut self, id: ObjectId, declaration: &Declaration) -> Result<()> {
        let &Declaration { span, ty, class, .. } = declaration;
        let (object, types) = (&self.program.objects[id], &self.program.types);
        let (name, old, earlier) = (object.name.clone(), object.ty, object.span);
        let (is_static, is_function) = (class == Some(StorageClass::Static), types.is_function(ty));
        let is_compatible = types.compatible(old, ty);
        // What a call has declared gives way if the calls were made in a way that still works.
        let gives_way = object.is_implicit
            && types.signature(ty).zip(types.signature(old)).is_some_and(|(new, old)| {
                old.prototyped
                    || types.is_void(new.result)
                    || types.compatible(new.result, old.result)
            });
        if !is_compatible && !gives_way {
            let (now, before) = (self.describe(ty), self.describe(old));
            let how = if object.is_implicit { "implicitly declared" } else { "declared" };
            self.diagnostics
                .error(span, format!("conflicting types for '{name}': {now}"))
                .note(earlier, format!("{how} here as {before}"));
            return Err(Failed);
        }
        if is_static
            && object.storage == Storage::External
            && !object.is_implicit
            && !object.only_inlines()
        {
            return self.conflict(
                span,
                format!("static declaration of '{name}' follows one that is not static"),
                earlier,
            );
        }
        if class.is_none() && !is_function && object.storage == Storage::Internal {
            return self.conflict(
                span,
                format!("non-static declaration of '{name}' follows a static one"),
                earlier,
            );
        }
        let ty = if is_compatible { self.types_mut().composite(old, ty) } else { ty };
        let object = &mut self.program.objects[id];
        if std::mem::take(&mut object.is_implicit) {
            object.span = span;
        }
        object.ty = ty;
        if is_static && object.storage == Storage::External {
            // A function of the program's own that has a library function's name.
            (object.storage, object.attributes) = (Storage::Internal, Attributes::default());
        }
        Ok(())
    }

    /// Checks that the object has no definition yet, and records where it gets one.
    pub(crate) fn begin_definition(&mut self, id: ObjectId, span: Span) -> Result<()> {
        let object = &mut self.program.objects[id];
        if matches!(object.definition, Definition::Data(_) | Definition::Function(_)) {
            let (message, earlier) = (format!("redefinition of '{}'", object.name), object.span);
            return self.conflict(span, message, earlier);
        }
        object.span = span;
        Ok(())
    }

    /// Declares a function whose body follows. `lists_names` is set for an old-style parameter
    /// list.
    pub(crate) fn declare_function_definition(
        &mut self,
        name: Symbol,
        mut declaration: Declaration,
        lists_names: bool,
    ) -> Result<ObjectId> {
        let Declaration { span, ty, is_inline, .. } = declaration;
        let (earlier, types) = (self.linked.get(self.names.text(name)).copied(), self.types());
        // As in gcc, an earlier prototype says how the parameters of an old-style definition arrive.
        if let Some(object) = earlier.map(|id| &self.program.objects[id])
            && let Some((old, new)) = types.signature(object.ty).zip(types.signature(ty))
            && lists_names
            && !object.is_implicit
            && types.compatible(old.result, new.result)
        {
            declaration.ty = object.ty;
        }
        // The body of gcc's `extern inline` gives way to a real one.
        if let Some(id) = earlier
            && self.follows_gnu_inline(id)
            && let object = &mut self.program.objects[id]
            && object.only_inlines()
        {
            object.definition = Definition::None;
        }
        let id = self.declare(name, declaration)?;
        self.program.objects[id].is_exported |= !is_inline;
        self.begin_definition(id, span).map(|()| id)
    }

    fn follows_gnu_inline(&self, id: ObjectId) -> bool {
        self.program.objects[id].attributes.gnu_inline
            || self.options.gnu89_inline
            || self.options.year < 1999
    }

    /// Evaluates the initializer of a static object to its bytes and pointers.
    pub(crate) fn define_data(&mut self, id: ObjectId, initializer: &Initializer) -> Result<()> {
        let Object { ty, span, .. } = self.program.objects[id];
        let evaluator = Evaluator { program: &self.program, reads_objects: true };
        match evaluator.image(initializer, self.types().size(ty).unwrap_or(0), self.data_room) {
            Ok(image) => {
                self.data_room -= image.bytes.len();
                self.program.objects[id].definition = Definition::Data(image);
                Ok(())
            }
            Err(Unplaceable::NotConstant(span)) => {
                self.fail(span, "the initializer of a static object is not a constant")
            }
            Err(Unplaceable::LabelDifference(span)) => self.fail(
                span,
                "the difference of two labels is not supported in a static initializer",
            ),
            Err(Unplaceable::TooLarge) => self.fail(
                span,
                format!(
                    "the file's initialized data exceeds the limit of {} bytes",
                    limits::DATA_BYTES
                ),
            ),
        }
    }

    pub(crate) fn require_complete(&mut self, id: ObjectId) -> Result<()> {
        let object = &self.program.objects[id];
        if self.types().is_complete(object.ty) {
            return Ok(());
        }
        let message =
            format!("'{}' has the incomplete type {}", object.name, self.describe(object.ty));
        self.fail(object.span, message)
    }

    /// Settles tentative definitions, aliases and `#pragma weak` at the end of the unit.
    pub(crate) fn finish(&mut self, weak_pragmas: &[(Symbol, Option<Symbol>)]) {
        for &(name, target) in weak_pragmas {
            let Some(&id) = self.linked.get(self.names.text(name)) else { continue };
            let alias = target.map(|target| self.names.text(target).into());
            self.program.objects[id].attributes.merge(Attributes {
                weak: true,
                alias,
                ..Attributes::default()
            });
        }
        for id in self.program.objects.keys() {
            let _ = self.resolve_alias(id).and_then(|()| self.complete_tentative(id));
        }
        for object in
            self.program.objects.values().filter(|object| object.storage == Storage::Internal)
        {
            let Attributes { used, maybe_unused, constructor, destructor, .. } = object.attributes;
            let is_wanted = used || maybe_unused || constructor.or(destructor).is_some();
            if object.is_referenced
                || is_wanted
                || object.is_inline
                || self.diagnostics.has_errors()
            {
                continue;
            }
            let (warning, what) = match object.definition {
                Definition::Function(_) => (warnings::UNUSED_FUNCTION, "function"),
                Definition::Data(_) | Definition::Tentative
                    if !object.is_constant(&self.program.types) =>
                {
                    (warnings::UNUSED_VARIABLE, "variable")
                }
                _ => continue,
            };
            self.diagnostics.warning(
                warning,
                object.span,
                format!("unused {what} '{}'", object.name),
            );
        }
    }

    fn resolve_alias(&mut self, id: ObjectId) -> Result<()> {
        const LONGEST_CHAIN: usize = 100;
        let objects = &self.program.objects;
        let Some(name) = &objects[id].attributes.alias else { return Ok(()) };
        let step =
            |&id: &ObjectId| self.linked.get(&**objects[id].attributes.alias.as_ref()?).copied();
        let target =
            std::iter::successors(Some(id), step).take(LONGEST_CHAIN).last().filter(|&target| {
                objects[target].attributes.alias.is_none()
                    && !matches!(objects[target].definition, Definition::None)
            });
        let Some(target) = target else {
            return self.fail(
                objects[id].span,
                format!("the alias names '{name}', which this file does not define"),
            );
        };
        self.program.objects[id].definition = Definition::Alias(target);
        self.program.objects[target].attributes.used = true;
        Ok(())
    }

    fn complete_tentative(&mut self, id: ObjectId) -> Result<()> {
        let object = &self.program.objects[id];
        if !matches!(object.definition, Definition::Tentative) || object.storage == Storage::Private
        {
            return Ok(());
        }
        if let Some(element) =
            self.types().element(object.ty).filter(|_| self.types().is_unsized_array(object.ty))
        {
            self.program.objects[id].ty = self.types_mut().array_of(element, Length::Fixed(1));
        }
        self.require_complete(id)
    }
}
