//! From lines and function names to statements and addresses, and what became of a statement.

use std::path::Path;

use doc_rangefmt::{FunctionId, Guard, Routine, ScopeId, StatementId, StatementKind};

use super::{FileIndex, Program, SourceLine};
use crate::Result;
use crate::error::{fail, suggestion};

/// A statement in one piece of machine code.
pub(crate) type Site = (FunctionId, StatementId);

/// All the places that one location of the user's stands for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sites {
    /// Ordinary statements, or the `Entry` statements of a function.
    pub statements: Vec<Site>,
    /// An instruction, where there is no statement.
    pub address: Option<u32>,
    /// The instructions at which a catchpoint looks for its event.
    pub instructions: Vec<u32>,
    /// The ordinary statements at which the user will see the stop.
    pub reported: Vec<Site>,
    /// The line that was asked for, if that of the statements would not lead to the same ones.
    pub asked: Option<SourceLine>,
    /// A sentence on why the statements are not where they were asked for.
    pub note: Option<String>,
}

impl Sites {
    /// These ordinary statements.
    pub(crate) fn at(statements: Vec<Site>) -> Sites {
        Sites { reported: statements.clone(), statements, ..Sites::default() }
    }

    /// Those that are instructions.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = u32> {
        self.address.into_iter().chain(self.instructions.iter().copied())
    }
}

impl Program {
    /// The file that `name` is the whole path or the last parts of.
    pub fn find_file(&self, name: &str) -> Result<FileIndex> {
        let path = Path::new(name.strip_prefix("./").unwrap_or(name));
        let matching = |library: bool| -> Vec<_> {
            let files = self.files.iter().enumerate().filter(|(_, it)| it.is_library == library);
            files.filter(|(_, file)| file.name == name || file.path.ends_with(path)).collect()
        };
        let mut found =
            Some(matching(false)).filter(|it| !it.is_empty()).unwrap_or_else(|| matching(true));
        if found.iter().any(|(_, file)| file.name == name) {
            found.retain(|(_, file)| file.name == name);
        }
        match found[..] {
            [(index, _)] => Ok(index),
            [] => {
                let names = self.files.iter().map(|file| file.name.as_str());
                fail!("no source file `{name}`{}", suggestion(name, names))
            }
            [(_, first), (_, second), ..] => {
                fail!("`{name}` could be {} or {}", first.path.display(), second.path.display())
            }
        }
    }

    /// The lines of a file on which a statement starts, each with whether all of those statements
    /// were eliminated.
    pub fn statement_lines(&self, file: FileIndex) -> impl Iterator<Item = (u32, bool)> {
        let lines = self.files[file].statements.chunk_by(|one, next| one.0 == next.0);
        lines.map(|all| (all[0].0, all.iter().all(|&(_, id, it)| self.is_eliminated((id, it)))))
    }

    /// The source functions of the program's own files, inlined or not, sorted by name.
    pub fn function_lines(&self) -> Vec<(&str, SourceLine)> {
        let own = self.routines().filter(|(id, ..)| !self.index(*id).is_library);
        let mut all: Vec<_> =
            own.map(|(id, _, it)| (&*it.name, self.line(id, it.location))).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The statements that start on a line.
    pub(crate) fn statements_on(&self, line: SourceLine) -> impl Iterator<Item = Site> {
        let all = &self.files[line.file].statements;
        let rest = all[all.partition_point(|it| it.0 < line.line)..].iter();
        rest.take_while(move |it| it.0 == line.line).map(|&(_, id, statement)| (id, statement))
    }

    /// The entry to each copy of a function. The program's own functions hide the C library's.
    pub(crate) fn sites_of_function(&self, file: Option<FileIndex>, name: &str) -> Result<Sites> {
        let mut copies: Vec<_> = self.routines().filter(|(.., it)| it.name == name).collect();
        copies
            .retain(|(id, _, it)| file.is_none_or(|file| self.line(*id, it.location).file == file));
        if copies.iter().any(|(id, ..)| !self.index(*id).is_library) {
            copies.retain(|(id, ..)| !self.index(*id).is_library);
        } else if file.is_none()
            && let Some(symbol) = self.symbol_named(name).filter(|it| it.is_global && it.is_code)
        {
            // Whether it is the library's or was compiled without -g, it hides the library's statics.
            let unit = self.tables.function_at(symbol.address).map(|(id, _)| id.unit);
            copies.retain(|(id, ..)| Some(id.unit) == unit);
        }
        let mut sites = Sites::default();
        for (id, scope, _) in copies {
            let statements = &self.tables.function(id).statements;
            let first = |kind| {
                let of_kind = statements.iter().filter(|(_, it)| it.kind == kind);
                of_kind.map(|(it, _)| (id, it)).find(|&site| self.routine_of(site).0 == scope)
            };
            sites.statements.extend(first(StatementKind::Entry));
            sites.reported.extend(first(StatementKind::Ordinary));
        }
        if sites.statements.is_empty() {
            let Some(symbol) = self.symbol_named(name).filter(|it| it.is_code && file.is_none())
            else {
                let names = self.routines().map(|(.., routine)| routine.name.as_str());
                fail!("no function `{name}`{}", suggestion(name, names))
            };
            sites.address = Some(symbol.address);
        }
        Ok(sites)
    }

    /// The statement that is written last in a function, in any of its copies.
    pub(crate) fn last_statement_of(&self, name: &str) -> Option<Site> {
        let &first = self.sites_of_function(None, name).ok()?.reported.first()?;
        let mut statements =
            self.tables.function(first.0).statements.keys().rev().map(|it| (first.0, it));
        statements.find(|&it| {
            self.kind_of(it) == StatementKind::Ordinary
                && self.routine_of(it).0 == self.routine_of(first).0
        })
    }

    /// The addresses at which a statement has a stop.
    pub(crate) fn addresses_of(&self, (id, statement): Site) -> impl Iterator<Item = u32> {
        self.index(id).stops_of(statement).iter().filter_map(move |&it| self.address_of(id, it))
    }

    /// The addresses at which the machine must halt for `sites` to be seen.
    pub(crate) fn traps_of(&self, sites: &Sites) -> Vec<u32> {
        let statements = sites.statements.iter();
        statements.flat_map(|&site| self.addresses_of(site)).chain(sites.addresses()).collect()
    }

    /// The statement that the source program is in while the instruction at `address` runs, unless
    /// that is shared.
    pub(crate) fn site_at(&self, address: u32) -> Option<Site> {
        let placement = self.sole_placement(address)?;
        Some((placement.function, self.current(placement)?))
    }

    /// The first statement of `main`, or else any of the program's own.
    pub(crate) fn main_line(&self) -> Option<SourceLine> {
        let main =
            self.sites_of_function(None, "main").ok().and_then(|it| it.reported.first().copied());
        let any = || self.function_lines().first().map(|(_, line)| *line);
        main.map(|(id, statement)| self.line_of(id, statement)).or_else(any)
    }

    pub(crate) fn is_reachable(&self, (id, statement): Site) -> bool {
        !self.index(id).stops_of(statement).is_empty()
    }

    /// Says that a statement has no stop, and why.
    pub(crate) fn unreachability(&self, site: Site) -> String {
        let is_left_out = self.tables.address(site.0) == 0;
        let why =
            is_left_out.then(|| "nothing uses its function, so the linker left that out".into());
        let why = why
            .or_else(|| self.remarks(site).pop())
            .map(|why| format!(": {why}"))
            .unwrap_or_default();
        format!("Line {} can never be reached{why}.", self.line_of(site.0, site.1).line)
    }

    /// The source function that a statement lies in, and that function's outermost scope.
    pub(crate) fn routine_of(&self, (id, statement): Site) -> (ScopeId, &Routine) {
        let function = self.tables.function(id);
        function.routine_of(function.statements[statement].scope)
    }

    /// Whether a statement lies in a scope, or in a function that was inlined into it.
    pub(crate) fn is_within(&self, (id, statement): Site, scope: ScopeId) -> bool {
        let function = self.tables.function(id);
        let innermost = Some(function.statements[statement].scope);
        std::iter::successors(innermost, |&it| function.scopes[it].parent).any(|it| it == scope)
    }

    /// Whether a statement is one at which stepping stops, in the program's own source.
    pub(crate) fn is_own_statement(&self, site: Site) -> bool {
        self.kind_of(site) == StatementKind::Ordinary
            && !self.files[self.line_of(site.0, site.1).file].is_library
    }

    pub(crate) fn kind_of(&self, (id, statement): Site) -> StatementKind {
        self.tables.function(id).statements[statement].kind
    }

    pub(crate) fn is_eliminated(&self, (id, statement): Site) -> bool {
        self.tables.function(id).statements[statement].eliminated
    }

    /// Whether some stop of a statement depends on a branch whose outcome the machine does not hold.
    pub(crate) fn is_uncertain(&self, (id, statement): Site) -> bool {
        let offsets = self.index(id).stops_of(statement).iter();
        let mut stops = offsets.flat_map(|&offset| self.tables.function(id).stops_at(offset));
        stops.any(|stop| stop.statement == statement && stop.guard == Guard::Unknown)
    }

    /// Whether a stop of a statement lies in code that other paths jump into.
    pub(crate) fn is_joined(&self, (id, statement): Site) -> bool {
        self.index(id)
            .stops_of(statement)
            .iter()
            .any(|&it| self.code.joins_around(id, it).next().is_some())
    }

    /// What the optimizer did to a statement, as `its result is never used (dce)`.
    pub(crate) fn remarks(&self, (id, statement): Site) -> Vec<String> {
        let mut remarks = Vec::new();
        for remark in self.tables.function(id).remarks_of(statement) {
            let text = crate::printable(&format!(
                "{} ({})",
                remark.what,
                doc_rangefmt::standard_pass_name(&remark.pass)
            ));
            if !remarks.contains(&text) {
                remarks.push(text);
            }
        }
        remarks
    }

    /// Why a statement was eliminated and whose code stands at its address, as sentences.
    pub(crate) fn elimination(&self, site: Site) -> String {
        let (id, statement) = site;
        let line = self.line_of(id, statement);
        let subject = match self.statements_on(line).all(|other| self.is_eliminated(other)) {
            true => format!("Line {}", line.line),
            false => format!("This statement of line {}", line.line),
        };
        let why = self.remarks(site).pop().map(|why| format!(": {why}")).unwrap_or_default();
        match self.heir(site) {
            Some(heir) if heir != line => {
                let heir = self.show_line_from(heir, line.file);
                format!("{subject} was eliminated{why}. The next code to run is that of {heir}.")
            }
            _ => format!("{subject} was eliminated{why}."),
        }
    }

    /// The line whose code comes first at or after a statement's address.
    fn heir(&self, (id, statement): Site) -> Option<SourceLine> {
        let (function, &offset) =
            (self.tables.function(id), self.index(id).stops_of(statement).first()?);
        let spans =
            &function.code[function.code.partition_point(|it| it.offset <= offset).max(1) - 1..];
        let mut owners = spans.iter().filter_map(|span| span.owner);
        let owner = owners.find(|&it| function.statements[it].kind == StatementKind::Ordinary)?;
        Some(self.line_of(id, owner))
    }

    /// A line as `line 12` to someone who is looking at its file, and as `sort.c:12` otherwise.
    pub(crate) fn show_line_from(&self, line: SourceLine, viewed: FileIndex) -> String {
        if line.file == viewed { format!("line {}", line.line) } else { self.show_line(line) }
    }

    pub(crate) fn routines(&self) -> impl Iterator<Item = (FunctionId, ScopeId, &Routine)> {
        self.all_functions().flat_map(|id| {
            let scopes = self.tables.function(id).scopes.iter();
            scopes.filter_map(move |(scope, it)| Some((id, scope, it.routine.as_ref()?)))
        })
    }
}
