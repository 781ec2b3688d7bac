//! Chooses the functions, variables, lines and addresses to report on.

use std::path::{Path, PathBuf};

use doc_rangefmt::{FileId, Location, Position, ScopeId, StatementId, Stop};

use crate::file::Input;
use crate::ranges;
use crate::subject::Subject;

#[derive(clap::Args)]
pub(crate) struct Filter {
    /// Only this function, wherever it was inlined too
    #[arg(short, long, value_name = "NAME")]
    function: Option<String>,
    /// Only this variable
    #[arg(short, long, value_name = "NAME", conflicts_with_all = ["statements", "eliminated"])]
    variable: Option<String>,
    /// Only what holds at this address: decimal, or hexadecimal after 0x
    #[arg(short, long, value_parser = parse_address)]
    address: Option<u32>,
    /// Only the functions of this source file, wherever they were inlined too
    #[arg(long = "file", value_name = "FILE")]
    source_file: Option<PathBuf>,
    /// Only what holds at this line
    #[arg(long = "at", value_name = "[FILE:]LINE", value_parser = parse_line)]
    line: Option<Line>,
}

#[derive(Clone)]
struct Line {
    /// `None` for any file but the C library's.
    file: Option<PathBuf>,
    number: u32,
}

fn parse_address(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16))
}

fn parse_line(text: &str) -> Result<Line, &'static str> {
    let (file, number) = text.rsplit_once(':').unwrap_or(("", text));
    let number = number.parse().map_err(|_| "it must end in a line number, as in sort.c:28")?;
    Ok(Line { file: (!file.is_empty()).then(|| file.into()), number })
}

/// What becomes of the C library's functions.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Library {
    Shown,
    Hidden,
    /// Hidden, unless the filter names something that only the library has.
    LastResort,
}

impl Filter {
    /// The functions that pass. It is an error if the filter names what is not there.
    pub(crate) fn select<'a>(
        &'a self,
        input: &'a Input,
        library: Library,
    ) -> Result<Vec<Subject<'a>>, String> {
        let mut subjects = Subject::all(input, self);
        if let Some(file) = &self.source_file {
            check_file(&subjects, file)?;
        }
        if let Some(Line { file: Some(file), .. }) = &self.line {
            check_file(&subjects, file)?;
        }
        let mut is_narrowed = false;
        let mut narrow = |keep: &dyn Fn(&Subject) -> bool, wanted: String| {
            is_narrowed = true;
            subjects.retain(keep);
            if subjects.is_empty() { Err(format!("no ranges for {wanted}")) } else { Ok(()) }
        };
        let has_scope = |it: &Subject| it.function.scopes.keys().any(|own| it.wants_scope(own));
        match (&self.function, &self.source_file) {
            (Some(name), None) => narrow(&has_scope, format!("a function `{name}`"))?,
            (Some(name), Some(file)) => {
                narrow(&has_scope, format!("a function `{name}` in {}", file.display()))?
            }
            (None, Some(file)) => narrow(&has_scope, format!("a function in {}", file.display()))?,
            (None, None) => {}
        }
        if let Some(Line { file, number }) = &self.line {
            let has_line =
                |it: &Subject| it.function.statements.keys().any(|own| it.wants_statement(own));
            let file = file.as_ref().map(|it| format!(" of {}", it.display())).unwrap_or_default();
            narrow(&has_line, format!("line {number}{file}: no statement begins there"))?;
        }
        if let Some(address) = self.address {
            narrow(&|it| it.holds(address), format!("the address {address:#x}"))?;
        }
        if let Some(name) = &self.variable {
            narrow(&|it| !ranges::entries(it).is_empty(), format!("a variable `{name}`"))?;
        }
        let is_all_library = !subjects.is_empty() && subjects.iter().all(Subject::is_library);
        match library {
            Library::Shown => {}
            _ if !is_all_library => subjects.retain(|subject| !subject.is_library()),
            Library::LastResort if is_narrowed => {}
            _ if is_narrowed => return Err("only the C library has such ranges".into()),
            _ => return Err("only the C library has ranges; compile with `doc-cc -g`".into()),
        }
        Ok(subjects)
    }
}

fn check_file(subjects: &[Subject], name: &Path) -> Result<(), String> {
    let has_file = |it: &Subject| it.unit.files.keys().any(|file| it.is_named(file, name));
    if subjects.iter().any(has_file) {
        return Ok(());
    }
    Err(format!("no ranges for a source file `{}`", name.display()))
}

impl Subject<'_> {
    /// Whether `name` is the last parts of a file's path, or leads to it from the current folder.
    fn is_named(&self, file: FileId, name: &Path) -> bool {
        let path = self.path_of(file);
        path.ends_with(name.strip_prefix(".").unwrap_or(name))
            || (path.file_name() == name.file_name()
                && name.canonicalize().is_ok_and(|it| path.canonicalize().ok() == Some(it)))
    }

    pub(crate) fn wants_scope(&self, scope: ScopeId) -> bool {
        let routine = self.function.routine_of(scope).1;
        let is_named = |name: &String| name == self.name || *name == routine.name;
        let is_in = |file: &PathBuf| self.is_named(routine.location.file, file);
        self.filter.function.as_ref().is_none_or(is_named)
            && self.filter.source_file.as_ref().is_none_or(is_in)
    }

    pub(crate) fn wants_statement(&self, statement: StatementId) -> bool {
        let statement = &self.function.statements[statement];
        self.wants_location(statement.location) && self.wants_scope(statement.scope)
    }

    pub(crate) fn wants_location(&self, location: Location) -> bool {
        self.filter.line.as_ref().is_none_or(|Line { file, number }| {
            location.line == *number
                && match file {
                    Some(name) => self.is_named(location.file, name),
                    None => !self.is_library_file(location.file),
                }
        })
    }

    /// Whether what works for this statement, or for none, is on the wanted line.
    pub(crate) fn wants_work_of(&self, statement: Option<StatementId>) -> bool {
        self.filter.line.is_none() || statement.is_some_and(|it| self.wants_statement(it))
    }

    /// The stops on the wanted line, or `None` if all lines are wanted.
    pub(crate) fn wanted_stops(&self) -> Option<Vec<&Stop>> {
        self.filter.line.as_ref()?;
        Some(self.function.stops.iter().filter(|it| self.wants_statement(it.statement)).collect())
    }

    pub(crate) fn wants_variable(&self, name: &str) -> bool {
        self.filter.variable.as_ref().is_none_or(|wanted| wanted == name)
    }

    /// Whether any view of the wanted address lies from `low` up to `high`, which are addresses.
    pub(crate) fn wants_extent(&self, low: Position, high: Position) -> bool {
        let wanted = self.filter.address.map(|address| Position { offset: address & !3, view: 0 });
        wanted.is_none_or(|wanted| low.offset <= wanted.offset && wanted < high)
    }

    /// Whether the stops and actions of an offset are at the wanted address.
    pub(crate) fn wants_offset(&self, offset: u32) -> bool {
        self.filter.address.is_none_or(|address| address & !3 == self.at(offset))
    }

    pub(crate) fn wants_all_addresses(&self) -> bool {
        self.filter.address.is_none()
    }

    pub(crate) fn wants_all_lines(&self) -> bool {
        self.filter.line.is_none()
    }
}
