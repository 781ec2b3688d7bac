//! The entries for a function: its blocks, inlined calls, variables and call sites.

use std::ops::Range;

use doc_ir::source::{CType, CTypeId};
use doc_rangefmt::{Function, Landmark, Routine, ScopeId, StatementId, VariableId, VariableKind};
use gimli::write::{AttributeValue, Expression, UnitEntryId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::locations::Locations;
use super::points::Points;
use super::sections::Code;
use super::stops::{ancestors, starts_line};
use super::{Builder, types};

pub(super) fn add(builder: &mut Builder, function: &Function, code: &Code, points: &Points) {
    let mut variables = vec![Vec::new(); function.scopes.len()];
    for (id, variable) in &function.variables {
        variables[index(variable.scope)].push(id);
    }
    let locations = Locations::new(function, code, points);
    let mut writer = Writer {
        builder,
        function,
        code,
        points,
        locations,
        entries: Vec::new(),
        lengths: FxHashMap::default(),
    };
    let extents = extents(function, points);
    for (scope, variables) in function.scopes.keys().zip(&variables) {
        writer.add_scope(scope, &extents[index(scope)], variables);
    }
    writer.add_moved_globals(&extents, &variables);
    writer.add_copies();
    writer.add_call_sites();
}

/// The addresses of each scope, with those of the scopes inside it.
fn extents(function: &Function, points: &Points) -> Vec<Vec<Range<u32>>> {
    let mut extents = vec![Vec::<Range<u32>>::new(); function.scopes.len()];
    let mut passed = 0;
    for run in points.points.chunk_by(|one, next| one.scope == next.scope) {
        passed += run.len();
        let (start, end) = (run[0].offset, points.offset(passed));
        for scope in ancestors(function, run[0].scope) {
            match extents[index(scope)].last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => extents[index(scope)].push(start..end),
            }
        }
    }
    extents
}

fn index(scope: ScopeId) -> usize {
    scope.as_u32() as usize
}

struct Writer<'a, 'b> {
    builder: &'a mut Builder<'b>,
    function: &'a Function,
    code: &'a Code<'a>,
    points: &'a Points,
    locations: Locations<'a>,
    /// By scope: its entry, or that of the nearest scope around it that has one.
    entries: Vec<UnitEntryId>,
    /// The entries of the variables that hold the lengths of arrays.
    lengths: FxHashMap<VariableId, UnitEntryId>,
}

impl Writer<'_, '_> {
    /// Adds the entry of a scope and its variables. One without code, or a block without names,
    /// shares its parent's.
    fn add_scope(&mut self, id: ScopeId, extents: &[Range<u32>], variables: &[VariableId]) {
        let function = self.function;
        let scope = &function.scopes[id];
        let parent = scope.parent.map_or(self.builder.root(), |parent| self.entries[index(parent)]);
        let of_kind =
            |kind| variables.iter().copied().filter(move |&it| function.variables[it].kind == kind);
        let externs: Vec<_> = variables.iter().filter_map(|&it| self.hiding_extern(it)).collect();
        let entry = match &scope.routine {
            _ if extents.is_empty() => return self.entries.push(parent),
            None if of_kind(VariableKind::Local).next().is_none() && externs.is_empty() => {
                return self.entries.push(parent);
            }
            None => self.builder.add(parent, gimli::DW_TAG_lexical_block),
            Some(routine) => match routine.call {
                Some(call) => self.add_inlined(parent, routine, call),
                None => self.add_function(routine),
            },
        };
        self.entries.push(entry);
        self.builder.set_extents(entry, self.code, extents);
        of_kind(VariableKind::Parameter).for_each(|variable| self.add_variable(entry, variable));
        if let Some(CType::Function { variadic: true, .. }) =
            scope.routine.as_ref().map(|it| &self.builder.source.types[CTypeId::from_u32(it.ty)])
        {
            self.builder.add(entry, gimli::DW_TAG_unspecified_parameters);
        }
        of_kind(VariableKind::Local).for_each(|variable| self.add_variable(entry, variable));
        externs.iter().for_each(|name| self.add_extern(entry, name));
    }

    /// The name of a block's `extern`, if this is one and it hides a variable of the function.
    fn hiding_extern(&self, id: VariableId) -> Option<String> {
        let (function, declared) = (self.function, &self.function.variables[id]);
        let Landmark::Extern(name) = declared.landmark()? else { return None };
        let is_around = |scope| function.enclosing(declared.scope).any(|it| it == scope);
        let is_hiding =
            function.variables.values().any(|it| it.name == name && is_around(it.scope));
        is_hiding.then(|| name.to_owned())
    }

    /// A local that stands for the file-scope variable. If another unit defines that, its type is
    /// not known here, and gdb finds it optimized out.
    fn add_extern(&mut self, block: UnitEntryId, name: &str) {
        let entry = self.builder.add(block, gimli::DW_TAG_variable);
        self.builder.set_name(entry, name);
        let source = self.builder.source;
        if let Some(global) = source.globals.iter().find(|global| global.name == name) {
            self.builder.set_type(entry, global.ty);
            if let Some(location) = self.locations.of_global(self.builder, global) {
                self.builder.set(entry, gimli::DW_AT_location, location);
            }
        }
    }

    fn add_function(&mut self, routine: &Routine) -> UnitEntryId {
        let entry = self.add_subprogram(routine);
        let mut frame_base = Expression::new();
        frame_base.op(gimli::DW_OP_call_frame_cfa);
        self.builder.set(entry, gimli::DW_AT_frame_base, AttributeValue::Exprloc(frame_base));
        let is_external = self.builder.symbols.is_external(self.function.symbol);
        self.builder.set_flag(entry, gimli::DW_AT_external, is_external);
        self.builder.origins.insert((routine.name.clone(), false), entry);
        entry
    }

    fn add_inlined(
        &mut self,
        parent: UnitEntryId,
        routine: &Routine,
        call: StatementId,
    ) -> UnitEntryId {
        let key = (routine.name.clone(), true);
        let origin = self.builder.origins.get(&key).copied().unwrap_or_else(|| {
            let origin = self.add_subprogram(routine);
            self.builder.set(
                origin,
                gimli::DW_AT_inline,
                AttributeValue::Inline(gimli::DW_INL_inlined),
            );
            self.builder.origins.insert(key, origin);
            origin
        });
        let entry = self.builder.add(parent, gimli::DW_TAG_inlined_subroutine);
        self.builder.set(entry, gimli::DW_AT_abstract_origin, AttributeValue::UnitRef(origin));
        let call = self.function.statements[call].location;
        self.builder.set_place(entry, [gimli::DW_AT_call_file, gimli::DW_AT_call_line], call);
        entry
    }

    fn add_subprogram(&mut self, routine: &Routine) -> UnitEntryId {
        let builder = &mut *self.builder;
        let entry = builder.add_declared(
            builder.root(),
            gimli::DW_TAG_subprogram,
            &routine.name,
            routine.location,
        );
        if let CType::Function { result, prototyped, .. } =
            builder.source.types[CTypeId::from_u32(routine.ty)]
        {
            builder.set_type(entry, result);
            builder.set_flag(entry, gimli::DW_AT_prototyped, prototyped);
        }
        entry
    }

    fn add_variable(&mut self, parent: UnitEntryId, id: VariableId) {
        let variable = &self.function.variables[id];
        let is_parameter = variable.kind == VariableKind::Parameter;
        let tag =
            if is_parameter { gimli::DW_TAG_formal_parameter } else { gimli::DW_TAG_variable };
        let entry = self.builder.add_declared(parent, tag, &variable.name, variable.location);
        let lengths: Vec<_> =
            variable.lengths.iter().map(|&length| self.length(parent, length)).collect();
        types::set_variable_length(
            self.builder,
            parent,
            entry,
            CTypeId::from_u32(variable.ty),
            &lengths,
        );
        self.locate(entry, id);
    }

    fn length(&mut self, parent: UnitEntryId, id: VariableId) -> UnitEntryId {
        self.lengths.get(&id).copied().unwrap_or_else(|| {
            let entry = self.builder.add(parent, gimli::DW_TAG_variable);
            self.builder.set_flag(entry, gimli::DW_AT_artificial, true);
            self.builder.set_type(entry, CTypeId::from_u32(self.function.variables[id].ty));
            self.locate(entry, id);
            self.lengths.insert(id, entry);
            entry
        })
    }

    fn locate(&mut self, entry: UnitEntryId, id: VariableId) {
        if let Some(location) = self.locations.of_variable(self.builder, id) {
            self.builder.set(entry, gimli::DW_AT_location, location);
        }
    }

    /// Where a store to a global was moved, a local of the same name stands in for it. Lookup ends
    /// at an inlined function, so each of those that is concerned needs one too.
    fn add_moved_globals(&mut self, extents: &[Vec<Range<u32>>], variables: &[Vec<VariableId>]) {
        let function = self.function;
        for (symbol, doubtful) in self.locations.moved_globals() {
            let Some(&global) = self.builder.globals.get(&symbol) else { continue };
            let location = self.locations.of_global(self.builder, global);
            let overlaps =
                |extent: &Range<u32>| extent.start < doubtful.end && doubtful.start < extent.end;
            for (scope, _) in function.scopes.iter().filter(|(_, scope)| scope.routine.is_some()) {
                let is_hidden = variables[index(scope)]
                    .iter()
                    .any(|&it| function.variables[it].name == global.name);
                if is_hidden || !extents[index(scope)].iter().any(overlaps) {
                    continue;
                }
                let parent = self.entries[index(scope)];
                let entry = self.builder.add_declared(
                    parent,
                    gimli::DW_TAG_variable,
                    &global.name,
                    global.location,
                );
                self.builder.set_type(entry, global.ty);
                self.builder.set_flag(entry, gimli::DW_AT_artificial, true);
                if let Some(location) = location.clone() {
                    self.builder.set(entry, gimli::DW_AT_location, location);
                }
            }
        }
    }

    /// gdb sets a line breakpoint at one address in each block. So each further copy of the
    /// statement that starts a line gets a block, and a label, without which gdb drops a block.
    fn add_copies(&mut self) {
        let mut seen = FxHashSet::default();
        for point in self.points.points.iter().filter(|point| point.is_stop) {
            let statements = self.points.views(point).iter().filter_map(|view| view.statement);
            let copies =
                statements.filter(|&it| starts_line(self.function, it) && !seen.insert(it));
            let Some(copy) = copies.max() else { continue };
            let block =
                self.builder.add(self.entries[index(point.scope)], gimli::DW_TAG_lexical_block);
            self.builder.set_extents(
                block,
                self.code,
                std::slice::from_ref(&(point.offset..point.offset + 1)),
            );
            let label = self.builder.add(block, gimli::DW_TAG_label);
            let line = self.function.statements[copy].location.line;
            self.builder.set_name(label, &format!("line.{line}"));
            self.builder.set(
                label,
                gimli::DW_AT_low_pc,
                AttributeValue::Address(self.code.address(point.offset)),
            );
        }
    }

    /// They are children of the function itself: LLVM's verifier accepts them nowhere else.
    fn add_call_sites(&mut self) {
        let function = self.entries[index(ScopeId::OUTERMOST)];
        for point in self.points.points.iter().filter(|point| point.offset % 4 != 0) {
            let call = point.offset - 5;
            let site = self.builder.add(function, gimli::DW_TAG_call_site);
            let after = self.code.address(self.code.return_offset(call));
            self.builder.set(site, gimli::DW_AT_call_return_pc, AttributeValue::Address(after));
            if let Some(name) = self.code.callee(call) {
                let origin = self.callee(name);
                self.builder.set(site, gimli::DW_AT_call_origin, AttributeValue::UnitRef(origin));
            }
        }
        self.builder.set_flag(function, gimli::DW_AT_call_all_calls, true);
    }

    /// The entry of a function that is already described, or else a declaration of it.
    fn callee(&mut self, name: &str) -> UnitEntryId {
        let key = (name.to_string(), false);
        self.builder.origins.get(&key).copied().unwrap_or_else(|| {
            let entry = self.builder.add(self.builder.root(), gimli::DW_TAG_subprogram);
            self.builder.set_name(entry, name);
            self.builder.set_flag(entry, gimli::DW_AT_declaration, true);
            self.builder.origins.insert(key, entry);
            entry
        })
    }
}
