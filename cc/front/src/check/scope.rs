//! What names mean: ordinary identifiers, and the tags of structs, unions and enumerations.

use doc_cpp::{Span, Symbol};

use super::Checker;
use crate::tree::{Expr, ExprKind, ObjectId, Storage};
use crate::types::Ty;
use crate::{Failed, Result, warnings};

#[derive(Clone, Copy)]
pub(crate) enum Binding {
    Object(ObjectId),
    Typedef(Ty),
    Enumerator {
        value: i128,
        ty: Ty,
        enumeration: Ty,
    },
    /// Its declaration was in error, so its uses fail without another message.
    Poisoned,
}

#[derive(Clone, Copy)]
struct Entry<T> {
    name: Symbol,
    meaning: T,
    span: Span,
    depth: u32,
    /// The entry that this one hides.
    outer: Option<u32>,
}

/// One name space. Lookup takes constant time.
pub(crate) struct Table<T> {
    innermost: Vec<Option<u32>>,
    entries: Vec<Entry<T>>,
    depth: u32,
}

impl<T: Copy> Table<T> {
    pub(crate) fn new(name_count: usize) -> Self {
        Table { innermost: vec![None; name_count], entries: Vec::new(), depth: 0 }
    }

    fn entry(&self, name: Symbol) -> Option<&Entry<T>> {
        Some(&self.entries[self.innermost[name.index()]? as usize])
    }

    pub(crate) fn get(&self, name: Symbol) -> Option<T> {
        self.entry(name).map(|entry| entry.meaning)
    }

    /// The meaning that the current scope itself gives the name, and where.
    pub(crate) fn get_here(&self, name: Symbol) -> Option<(T, Span)> {
        self.entry(name).filter(|entry| entry.depth == self.depth).map(|it| (it.meaning, it.span))
    }

    pub(crate) fn insert(&mut self, name: Symbol, meaning: T, span: Span) {
        let outer = self.innermost[name.index()].replace(self.entries.len() as u32);
        self.entries.push(Entry { name, meaning, span, depth: self.depth, outer });
    }

    /// Moves to a depth, forgetting what was declared deeper.
    fn move_to(&mut self, depth: u32) {
        self.depth = depth;
        while let Some(entry) = self.entries.pop_if(|entry| entry.depth > depth) {
            self.innermost[entry.name.index()] = entry.outer;
        }
    }
}

pub(crate) struct Scopes {
    pub ordinary: Table<Binding>,
    pub tags: Table<Ty>,
}

impl Scopes {
    pub(crate) fn new(name_count: usize) -> Self {
        Scopes { ordinary: Table::new(name_count), tags: Table::new(name_count) }
    }

    /// 0 at file scope.
    pub(crate) fn depth(&self) -> u32 {
        self.ordinary.depth
    }

    pub(crate) fn move_to(&mut self, depth: u32) {
        self.ordinary.move_to(depth);
        self.tags.move_to(depth);
    }
}

impl Checker<'_> {
    pub(crate) fn identifier(&mut self, name: Symbol, span: Span) -> Result<Expr> {
        let text = self.names.text(name);
        match self.scopes.ordinary.get(name) {
            Some(Binding::Object(id)) => {
                let object = &mut self.program.objects[id];
                object.is_referenced = true;
                if object.attributes.deprecated {
                    self.warn(warnings::DEPRECATED, span, format!("'{text}' is deprecated"));
                }
                Ok(self.object(id, span))
            }
            Some(Binding::Enumerator { value, ty, enumeration }) => {
                self.program.mentioned_types.insert(enumeration);
                Ok(Expr::new(ExprKind::Integer(value), ty, span))
            }
            Some(Binding::Typedef(_)) => {
                self.fail(span, format!("expected an expression, but '{text}' is a type"))
            }
            Some(Binding::Poisoned) => Err(Failed),
            None => self.undeclared(name, span, "use of undeclared identifier", false),
        }
    }

    /// Reports a name that means nothing, once in its scope.
    pub(crate) fn undeclared<T>(
        &mut self,
        name: Symbol,
        span: Span,
        problem: &str,
        is_type: bool,
    ) -> Result<T> {
        let text = self.names.text(name);
        let advice = self.advice_on(text, is_type);
        let reported = self.diagnostics.error(span, format!("{problem} '{text}'"));
        if let Some(advice) = advice {
            reported.help(advice);
        }
        self.scopes.ordinary.insert(name, Binding::Poisoned, span);
        Err(Failed)
    }

    /// The header that declares an unknown name, or a name in scope that is like it.
    pub(super) fn advice_on(&self, text: &str, is_type: bool) -> Option<String> {
        if let Some(header) = super::library::header_of(text) {
            return Some(format!("'{text}' is declared in <{header}>"));
        }
        if is_type && let Some(ty) = self.names.find(text).and_then(|it| self.scopes.tags.get(it)) {
            return Some(format!("did you mean {}?", self.describe(ty)));
        }
        let candidates =
            self.scopes.ordinary.entries.iter().rev().filter(|entry| match entry.meaning {
                Binding::Typedef(_) => is_type,
                Binding::Object(_) | Binding::Enumerator { .. } => !is_type,
                Binding::Poisoned => false,
            });
        let keywords = ["char", "double", "float", "int", "long", "short", "unsigned", "void"];
        let candidates = candidates.map(|entry| self.names.text(entry.name));
        did_you_mean(text, candidates.chain(keywords.into_iter().filter(|_| is_type)))
    }

    /// Warns of the variables of the current scope that nothing has named.
    pub(crate) fn report_unused(&mut self, parameters: &[ObjectId]) {
        let Table { entries, depth, .. } = &self.scopes.ordinary;
        let first = entries.partition_point(|entry| entry.depth < *depth);
        for entry in &entries[first..] {
            let Binding::Object(id) = entry.meaning else { continue };
            let object = &self.program.objects[id];
            let is_local = matches!(object.storage, Storage::Automatic | Storage::Private);
            let is_excused = object.attributes.maybe_unused || object.attributes.cleanup.is_some();
            if is_local && !object.is_referenced && !is_excused && !self.diagnostics.has_errors() {
                let (warning, what) = match parameters.contains(&id) {
                    true => (warnings::UNUSED_PARAMETER, "parameter"),
                    false => (warnings::UNUSED_VARIABLE, "variable"),
                };
                self.diagnostics.warning(
                    warning,
                    object.span,
                    format!("unused {what} '{}'", object.name),
                );
            }
        }
    }
}

/// Suggests the candidate that is nearest to a misspelled name, if one is near.
pub(super) fn did_you_mean<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<String> {
    const LONGEST: usize = 64;
    const MOST_CANDIDATES: usize = 5_000;
    let tolerance = name.len() / 3;
    let near = candidates
        .take(MOST_CANDIDATES)
        .filter(|it| name.len() <= LONGEST && it.len().abs_diff(name.len()) <= tolerance)
        .map(|it| (edit_distance(name.as_bytes(), it.as_bytes()), it))
        .filter(|&(distance, it)| distance <= tolerance && it != name);
    near.min_by_key(|&(distance, _)| distance).map(|(_, it)| format!("did you mean '{it}'?"))
}

/// Counts insertions, deletions, replacements and swaps of neighbours. Case is ignored.
fn edit_distance(left: &[u8], right: &[u8]) -> usize {
    let same = |i: usize, j: usize| left[i].eq_ignore_ascii_case(&right[j]);
    let mut rows = vec![(0..=right.len()).collect::<Vec<_>>()];
    for i in 0..left.len() {
        let mut row = vec![i + 1];
        for j in 0..right.len() {
            let mut best =
                (rows[i][j] + usize::from(!same(i, j))).min(rows[i][j + 1].min(row[j]) + 1);
            if i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j) {
                best = best.min(rows[i - 1][j - 1] + 1);
            }
            row.push(best);
        }
        rows.push(row);
    }
    rows[left.len()][right.len()]
}
