//! One function's scopes, statements and frame layout, from its entries, lines and code.

use std::ops::Range;

use doc_rangefmt::{
    CodeSpan, Frame, Function, Guard, Location, Position, Routine, Scope, ScopeId, Statement,
    StatementId, StatementKind, Stop,
};
use doc_sparc::{AluOp, Instruction, Operand, Reg};
use gimli::constants::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Converter, Entry, location};

const DECLARED: [gimli::DwAt; 2] = [DW_AT_decl_file, DW_AT_decl_line];

/// `has_entry` is false for a part of a function that lies apart from its beginning.
pub(crate) fn convert<'a>(
    converter: &mut Converter<'a>,
    entry: &Entry<'a>,
    extent: Range<u32>,
    has_entry: bool,
) -> gimli::Result<Function> {
    let name = converter.name(entry).unwrap_or("??".into());
    let function = Function {
        symbol: converter.symbol(name, extent.start),
        size: extent.end - extent.start,
        scopes: Default::default(),
        statements: Default::default(),
        variables: Default::default(),
        recipes: Default::default(),
        stops: Vec::new(),
        code: Vec::new(),
        ranges: Vec::new(),
        memory: Vec::new(),
        remarks: Vec::new(),
        actions: Vec::new(),
    };
    let scope_at = vec![ScopeId::OUTERMOST; extent.len().div_ceil(4)];
    let mut builder =
        Builder { function, extent, scope_at, entries: Vec::new(), lines: FxHashMap::default() };
    builder.read_entries(converter, entry)?;
    builder.read_rows(converter, has_entry);
    builder.function.ranges.sort_by_key(|range| (range.piece, range.low));
    Ok(builder.function)
}

struct Builder {
    function: Function,
    extent: Range<u32>,
    /// For each instruction, the innermost scope.
    scope_at: Vec<ScopeId>,
    /// The offsets at which inlined calls begin, with their scopes.
    entries: Vec<(u32, ScopeId)>,
    lines: FxHashMap<(Location, ScopeId), StatementId>,
}

impl Builder {
    /// Walks the entries below a function, and adds its scopes and variables.
    fn read_entries<'a>(
        &mut self,
        converter: &mut Converter<'a>,
        root: &Entry<'a>,
    ) -> gimli::Result<()> {
        let routine = routine(converter, root, None)?;
        // The scope of the entries at each depth, if they are of interest.
        let mut scopes =
            vec![Some(self.function.scopes.push(Scope { parent: None, routine: Some(routine) }))];
        let mut cursor = converter.source.unit.entries_at_offset(root.offset())?;
        cursor.next_dfs()?;
        while let Some(entry) = cursor.next_dfs()?.filter(|entry| entry.depth() > 0) {
            scopes.truncate(entry.depth() as usize);
            let inner = match (scopes.last().copied().flatten(), entry.tag()) {
                (Some(scope), tag)
                    if tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine =>
                {
                    Some(self.add_scope(converter, entry, scope)?)
                }
                (Some(scope), tag) if tag == DW_TAG_variable || tag == DW_TAG_formal_parameter => {
                    let declared = converter.location(entry, DECLARED)?;
                    let host = location::Host {
                        function: &mut self.function,
                        entry: root,
                        code: &self.extent,
                    };
                    location::add_variable(converter, host, entry, scope, declared)?;
                    None
                }
                _ => None,
            };
            scopes.push(inner);
        }
        Ok(())
    }

    /// Adds a block or an inlined call, and marks the instructions that lie within it.
    fn add_scope<'a>(
        &mut self,
        converter: &mut Converter<'a>,
        entry: &Entry<'a>,
        parent: ScopeId,
    ) -> gimli::Result<ScopeId> {
        let scope = self.function.scopes.next_key();
        let mut inlined = None;
        if entry.tag() == DW_TAG_inlined_subroutine {
            // The call is no place to stop at, so it must not take the line's breakpoints.
            let kind = StatementKind::Returned { callee: scope, result: None };
            let call = self.statement(
                converter.location(entry, [DW_AT_call_file, DW_AT_call_line])?,
                parent,
                kind,
            );
            inlined = Some(routine(converter, entry, Some(call))?);
        }
        let own =
            |address: u32| address.clamp(self.extent.start, self.extent.end) - self.extent.start;
        let extents =
            converter.extents(entry)?.into_iter().map(|extent| own(extent.start)..own(extent.end));
        let extents: Vec<_> = extents.filter(|extent| !extent.is_empty()).collect();
        extents.iter().for_each(|extent| {
            self.scope_at[extent.start as usize / 4..extent.end as usize / 4].fill(scope)
        });
        self.entries.extend(
            extents.first().filter(|_| inlined.is_some()).map(|first| (first.start, scope)),
        );
        Ok(self.function.scopes.push(Scope { parent: Some(parent), routine: inlined }))
    }

    fn statement(
        &mut self,
        location: Location,
        scope: ScopeId,
        kind: StatementKind,
    ) -> StatementId {
        self.function.statements.push(Statement { location, scope, kind, eliminated: false })
    }

    fn line(&mut self, location: Location, scope: ScopeId) -> StatementId {
        let known = self.lines.get(&(location, scope)).copied();
        let statement =
            known.unwrap_or_else(|| self.statement(location, scope, StatementKind::Ordinary));
        self.lines.insert((location, scope), statement);
        statement
    }

    fn stop(&mut self, offset: u32, statement: StatementId) {
        let before = self.function.stops.last().filter(|stop| stop.position.offset == offset);
        let position = Position { offset, view: before.map_or(0, |stop| stop.position.view + 1) };
        self.function.stops.push(Stop { position, statement, from: None, guard: Guard::Always });
    }

    fn enter(&mut self, offset: u32, scope: ScopeId) {
        let (_, routine) = self.function.routine_of(scope);
        let entry = self.statement(routine.location, scope, StatementKind::Entry);
        self.stop(offset, entry);
    }

    /// A stop is where a new line begins, as in gdb. The body begins at the function's second row,
    /// but assembly language has no prologue.
    fn read_rows(&mut self, converter: &Converter, has_entry: bool) {
        let start = self.extent.start;
        let rows = &converter.rows[converter.rows.partition_point(|row| row.address < start)..];
        let rows = &rows[..rows.partition_point(|row| row.address < self.extent.end)];
        let frames = frames(converter, &self.extent);
        let framed = frames
            .iter()
            .position(|frame| *frame != frames[0])
            .filter(|&index| index <= 3)
            .unwrap_or(0);
        let second_row =
            rows.iter().skip(1).find(|row| row.is_statement).map_or(0, |row| row.address - start);
        let has_prologue = has_entry && !super::is_assembly(converter.source.unit);
        let body = if has_prologue { second_row.max(4 * framed as u32) } else { 0 };

        // A line that has code but no marked beginning is stopped at where its code first is.
        let marked: FxHashSet<_> =
            rows.iter().filter(|row| row.is_statement).map(|row| row.location).collect();
        let (mut rows, mut row, mut stopped) = (rows.iter().peekable(), None, None);
        for (index, frame) in frames.into_iter().enumerate() {
            let (offset, scope) = (4 * index as u32, self.scope_at[index]);
            let mut beginning = Vec::new();
            while let Some(next) = rows.next_if(|next| next.address <= start + offset) {
                row = Some(next.location);
                beginning.extend(row.filter(|_| next.is_statement && offset >= body));
            }
            let here = row.filter(|_| offset >= body);
            let is_first = |location: &Location| {
                !marked.contains(location) && !self.lines.contains_key(&(*location, scope))
            };
            beginning.extend(here.filter(|location| offset == body || is_first(location)));
            let owner = here.map(|location| self.line(location, scope));
            if offset == body && has_entry {
                self.enter(offset, ScopeId::OUTERMOST);
            }
            for (_, inlined) in
                self.entries.clone().into_iter().filter(|&(first, _)| first.max(body) == offset)
            {
                self.enter(offset, inlined);
            }
            for location in beginning {
                let statement = self.line(location, scope);
                if stopped.replace(statement) != Some(statement) {
                    self.stop(offset, statement);
                }
            }
            let span = CodeSpan { offset, owner, current: owner, frame };
            if self.function.code.last().is_none_or(|last| CodeSpan { offset, ..*last } != span) {
                self.function.code.push(span);
            }
        }
    }
}

fn routine<'a>(
    converter: &mut Converter<'a>,
    entry: &Entry<'a>,
    call: Option<StatementId>,
) -> gimli::Result<Routine> {
    let typed = converter.reference(entry, DW_AT_abstract_origin).unwrap_or(entry.offset());
    let name = converter.name(entry).unwrap_or("??".into());
    Ok(Routine { name, location: converter.location(entry, DECLARED)?, ty: typed.0 as u32, call })
}

/// The layout before each instruction. A frame, once made, lasts to the function's end, since the
/// instruction that drops it is in the delay slot of the jump out.
fn frames(converter: &Converter, extent: &Range<u32>) -> Vec<Frame> {
    let mut frame = Frame::Flat { size: 0 };
    let after =
        |frame, address| match (frame, (converter.word)(address).and_then(Instruction::decode)) {
            (_, Some(Instruction::Alu { op: AluOp::Save, .. })) => Frame::Window,
            (
                Frame::Flat { size: 0 },
                Some(Instruction::Alu {
                    op: AluOp::Add,
                    rd: Reg::SP,
                    operand: Operand::Immediate(by @ ..0),
                    ..
                }),
            ) => Frame::Flat { size: by.unsigned_abs() },
            _ => frame,
        };
    let step = |address| {
        let before = frame;
        frame = after(frame, address);
        before
    };
    extent.clone().step_by(4).map(step).collect()
}
