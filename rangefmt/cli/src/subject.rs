//! A function to report on, and the names of things within it.

use std::path::{Path, PathBuf};

use doc_rangefmt::{
    FileId, Function, LaidOut, Layout, Location, Position, Recipe, ScopeId, StatementId, Stop,
    Symbol, Unit, VariableId, VariableKind,
};
use serde_json::{Value, json};

use crate::addresses::plain_layout;
use crate::file::Input;
use crate::filter::Filter;

/// A function to report on.
pub(crate) struct Subject<'a> {
    pub unit: &'a Unit,
    pub function: &'a Function,
    pub layout: Layout,
    pub name: &'a str,
    pub address: u32,
    /// The indices of its unit in the section, and of the function in that.
    pub indices: (usize, usize),
    pub filter: &'a Filter,
}

impl<'a> Subject<'a> {
    /// The functions of the file, whatever the filter says.
    pub(crate) fn all(input: &'a Input, filter: &'a Filter) -> Vec<Self> {
        let mut subjects = Vec::new();
        for (unit_index, LaidOut { unit, layouts }) in input.units.iter().enumerate() {
            let functions = unit.functions.iter().zip(layouts).enumerate();
            subjects.extend(functions.map(|(index, (function, layout))| {
                let Symbol { name, address } = &unit.symbols[function.symbol];
                let layout = layout.clone().unwrap_or_else(|| plain_layout(function));
                let indices = (unit_index, index);
                Subject { unit, function, layout, name, address: *address, indices, filter }
            }));
        }
        // The linker leaves the functions that it discards at address 0.
        subjects.retain(|subject| subject.address != 0 || input.is_object());
        subjects
    }

    /// Where the function is defined.
    fn location(&self) -> Location {
        self.function.routine_of(ScopeId::OUTERMOST).1.location
    }

    pub(crate) fn is_library(&self) -> bool {
        self.is_library_file(self.location().file)
    }

    /// The C library's files are built into the compiler, and have names such as `<libc>/exit.c`.
    pub(crate) fn is_library_file(&self, file: FileId) -> bool {
        self.unit.files[file].path.starts_with('<')
    }

    /// Where a file was when it was compiled.
    pub(crate) fn path_of(&self, file: FileId) -> PathBuf {
        Path::new(&self.unit.directory).join(&self.unit.files[file].path)
    }

    /// Whether a variable is in scope where a statement begins.
    pub(crate) fn sees(&self, statement: StatementId, variable: VariableId) -> bool {
        let variable = &self.function.variables[variable];
        let mut scopes = self.function.enclosing(self.function.statements[statement].scope);
        (variable.kind == VariableKind::Parameter || variable.visible_from <= statement)
            && scopes.any(|scope| scope == variable.scope)
    }

    /// The statement that begins at a position, or else the one that the source program is in.
    pub(crate) fn statement_at(&self, position: Position) -> Option<StatementId> {
        let mut stops = self.function.stops_at(position.offset).iter();
        let beginning = stops.find(|stop| stop.position == position).map(|stop| stop.statement);
        beginning.or_else(|| self.function.span_at(position.offset)?.current)
    }

    /// A statement's line, after its file's name unless that is the function's own file.
    pub(crate) fn line_label(&self, statement: Option<StatementId>) -> String {
        let Some(statement) = statement else { return String::new() };
        let Location { file, line, .. } = self.function.statements[statement].location;
        if file == self.location().file {
            return line.to_string();
        }
        let name = self.unit.files[file].path.rsplit('/').next().unwrap_or_default();
        format!("{name}:{line}")
    }

    /// The file and line of a position in JSON, or null if no statement is under way there.
    pub(crate) fn place_value(&self, position: Position) -> Value {
        let statement = self.statement_at(position);
        statement.map(|it| self.place(self.function.statements[it].location)).into()
    }

    pub(crate) fn title(&self) -> String {
        let place = self.place(self.location());
        format!(
            "{}  {place}  {:#x}..{:#x}",
            self.name,
            self.address,
            self.address.wrapping_add(self.layout.size)
        )
    }

    /// The start of a JSON record about something in `scope`.
    pub(crate) fn record(&self, scope: ScopeId) -> Value {
        let mut record = json!({ "function": self.name });
        if let Some(name) = self.inlined(scope) {
            record["inlined"] = name.into();
        }
        record
    }

    /// The inlined function that `scope` lies in.
    pub(crate) fn inlined(&self, scope: ScopeId) -> Option<&'a str> {
        let (_, routine) = self.function.routine_of(scope);
        routine.call.map(|_| routine.name.as_str())
    }

    /// The address of a position in the tables, as [`show`] gives it.
    pub(crate) fn position(&self, position: Position) -> String {
        show(Position { offset: self.at(position.offset), ..position })
    }

    /// The start of the edge that a stop or an action lies on.
    pub(crate) fn edge(&self, from: u32) -> String {
        if from == Stop::FROM_CALLER {
            "caller".into()
        } else {
            format!("{:#x}", self.instruction_at(from))
        }
    }

    pub(crate) fn place(&self, location: Location) -> String {
        format!("{}:{}", self.unit.files[location.file].path, location.line)
    }

    pub(crate) fn line(&self, statement: StatementId) -> u32 {
        self.function.statements[statement].location.line
    }

    pub(crate) fn recipe(&self, recipe: Recipe) -> String {
        self.function.show_recipe(self.unit, recipe)
    }
}

/// An address, with its view unless that is the first.
pub(crate) fn show(Position { offset, view }: Position) -> String {
    if view == 0 { format!("{offset:#x}") } else { format!("{offset:#x}.{}", view_name(view)) }
}

/// A view in JSON: a number, or the name of one of the last two.
pub(crate) fn view_value(view: u32) -> Value {
    if view < Position::RUNNING { view.into() } else { view_name(view).into() }
}

fn view_name(view: u32) -> String {
    match view {
        Position::RUNNING => "run".into(),
        Position::CALLING => "call".into(),
        view => view.to_string(),
    }
}
