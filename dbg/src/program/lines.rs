//! Decides which statements a line or a label stands for.

use doc_rangefmt::{FunctionId, Landmark, Location, StatementKind, VariableId};
use rustc_hash::FxHashSet;

use super::{FileIndex, Program, Site, Sites, SourceLine};
use crate::error::{fail, suggestion};
use crate::{Result, printable};

/// Where a statement or a function ends.
struct End {
    location: Location,
    /// The statement, or one by which the function is left.
    site: Site,
}

impl Program {
    /// The first statement on a line, in each copy of its function.
    ///
    /// A line on which none starts stands for the statement that it continues. Failing that it
    /// stands for the next statement of its function, or else for the function's `return`s.
    pub(crate) fn sites_of_line(&self, line: SourceLine) -> Result<Sites> {
        let file = &self.files[line.file];
        let next = file.statements.get(file.statements.partition_point(|it| it.0 < line.line));
        let next = next.map(|&(_, id, statement)| (id, statement));
        if next.is_none_or(|next| self.location_of(next).line > line.line) {
            if let Some(sites) = self.continued_statement(line, next) {
                return Ok(sites);
            }
            if let Some(sites) = self.function_end(line, next)? {
                return Ok(sites);
            }
        }
        let Some(next) = next else {
            fail!("no statement at or after line {} in {}", line.line, file.name)
        };
        let mut sites = self.first_in_each_copy(self.statements_on(self.line_of(next.0, next.1)));
        let routine = self.routine_of(next).1;
        let is_before_function = line.line < routine.location.line
            && self.line(next.0, routine.location).file == line.file;
        sites.note = is_before_function.then(|| {
            let name = printable(&routine.name);
            format!("No statement starts on line {}, and the next one is in {name}.", line.line)
        });
        Ok(sites)
    }

    /// The statement that a label leads to, in each copy of its function.
    pub(crate) fn sites_of_label(
        &self,
        file: Option<FileIndex>,
        function: &str,
        label: &str,
    ) -> Result<Sites> {
        let entries = self.sites_of_function(file, function)?.statements;
        let copies: FxHashSet<_> = entries.iter().map(|&it| self.copy_of(it)).collect();
        let labels = || self.labels().filter(|&(_, site)| copies.contains(&self.copy_of(site)));
        let sites = Sites::at(labels().filter(|it| it.0 == label).map(|it| it.1).collect());
        if sites.statements.is_empty() {
            fail!("no label `{label}` in {function}{}", suggestion(label, labels().map(|it| it.0)));
        }
        Ok(sites)
    }

    /// The program's own functions that have a label of this name, sorted.
    pub(crate) fn functions_with_label(&self, label: &str) -> Vec<&str> {
        let own =
            self.labels().filter(|&(name, site)| name == label && self.is_own_statement(site));
        let mut names: Vec<_> =
            own.map(|(_, site)| self.routine_of(site).1.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Every label, with the statement that it leads to.
    fn labels(&self) -> impl Iterator<Item = (&str, Site)> {
        self.all_functions().flat_map(|id| {
            self.landmarks(id).filter_map(move |(landmark, site)| match landmark {
                Landmark::Label(name) => Some((name, site)),
                _ => None,
            })
        })
    }

    /// The innermost statement that starts before a line and ends on or after it, unless the `next`
    /// statement lies within that too.
    fn continued_statement(&self, line: SourceLine, next: Option<Site>) -> Option<Sites> {
        let place = |location: Location| (location.line, location.column);
        let ends = self.ends_from(line, Landmark::StatementEnd);
        let around = ends.filter(|end| {
            let start = self.line_of(end.site.0, end.site.1);
            start.file == line.file && start.line < line.line
        });
        let end = around.max_by_key(|end| place(self.location_of(end.site)))?;
        if next.is_some_and(|next| place(self.location_of(next)) < place(end.location)) {
            return None;
        }
        // All statements of a macro start where it is used, and the first stands for them.
        let start = self.location_of(end.site);
        let on_line = self.statements_on(SourceLine { line: start.line, ..line });
        let alike = on_line.filter(|&site| self.location_of(site).column == start.column);
        let note = format!(
            "Line {} is part of the statement that starts on line {}.",
            line.line, start.line
        );
        Some(Sites { note: Some(note), asked: Some(line), ..self.first_in_each_copy(alike) })
    }

    /// The `return` statements of the function that a line is in, the last first, if the `next`
    /// statement is beyond that function.
    fn function_end(&self, line: SourceLine, next: Option<Site>) -> Result<Option<Sites>> {
        let ends = self.ends_from(line, Landmark::FunctionEnd).filter(|end| {
            let heading = self.line(end.site.0, self.routine_of(end.site).1.location);
            let is_last = next.is_none_or(|next| self.location_of(next).line > end.location.line);
            heading.file == line.file && heading.line <= line.line && is_last
        });
        let mut exits: Vec<_> = ends.map(|end| end.site).collect();
        exits.sort_by_key(|&site| std::cmp::Reverse(self.location_of(site)));
        let Some(&last) = exits.first() else { return Ok(None) };
        let name = printable(&self.routine_of(last).1.name);
        if self.kind_of(last) != StatementKind::Ordinary {
            fail!("line {} is at the end of {name}, which never returns", line.line);
        }
        let returns =
            match exits.iter().filter(|&&it| self.copy_of(it) == self.copy_of(last)).count() {
                1 => "its return statement".into(),
                count => format!("each of its {count} return statements"),
            };
        let note = format!("Line {} is at the end of {name}, and stands for {returns}.", line.line);
        Ok(Some(Sites { note: Some(note), asked: Some(line), ..Sites::at(exits) }))
    }

    /// The landmarks of one kind that lie on a line or further down its file.
    fn ends_from(&self, line: SourceLine, kind: Landmark<'static>) -> impl Iterator<Item = End> {
        let ends = self.files[line.file].ends.iter();
        ends.filter_map(move |&(id, variable): &(FunctionId, VariableId)| {
            let stored = &self.tables.function(id).variables[variable];
            let site = self.landmark_site(id, stored)?;
            let is_wanted = stored.location.line >= line.line && stored.landmark() == Some(kind);
            is_wanted.then_some(End { location: stored.location, site })
        })
    }

    /// A function's landmarks that are about a statement.
    fn landmarks(&self, id: FunctionId) -> impl Iterator<Item = (Landmark<'_>, Site)> {
        let variables = self.tables.function(id).variables.values();
        variables.filter_map(move |it| Some((it.landmark()?, self.landmark_site(id, it)?)))
    }

    /// Validation lets `visible_from` lie beyond the last statement.
    fn landmark_site(&self, id: FunctionId, stored: &doc_rangefmt::Variable) -> Option<Site> {
        let statements = &self.tables.function(id).statements;
        statements.is_valid(stored.visible_from).then_some((id, stored.visible_from))
    }

    fn first_in_each_copy(&self, sites: impl Iterator<Item = Site>) -> Sites {
        let mut seen = FxHashSet::default();
        Sites::at(sites.filter(|&site| seen.insert(self.copy_of(site))).collect())
    }

    /// Tells apart the copies of a source function.
    fn copy_of(&self, site: Site) -> (FunctionId, doc_rangefmt::ScopeId) {
        (site.0, self.routine_of(site).0)
    }

    fn location_of(&self, (id, statement): Site) -> Location {
        self.tables.function(id).statements[statement].location
    }
}
