//! Chooses the functions, variables and addresses to report on, and names things within them.

use doc_rangefmt::{
    Function, LaidOut, Layout, Location, Position, Recipe, ScopeId, StatementId, Stop, Symbol, Unit,
};
use serde_json::{Value, json};

use crate::addresses::plain_layout;
use crate::file::Input;
use crate::ranges;

#[derive(clap::Args)]
pub struct Filter {
    /// Only this function, wherever it was inlined too
    #[arg(short, long, value_name = "NAME")]
    function: Option<String>,
    /// Only this variable
    #[arg(short, long, value_name = "NAME", conflicts_with_all = ["statements", "eliminated"])]
    variable: Option<String>,
    /// Only what holds at this address: decimal, or hexadecimal after 0x
    #[arg(short, long, value_parser = parse_address)]
    address: Option<u32>,
}

fn parse_address(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16))
}

/// A function to report on.
pub struct Subject<'a> {
    pub unit: &'a Unit,
    pub function: &'a Function,
    pub layout: Layout,
    pub name: &'a str,
    pub address: u32,
    filter: &'a Filter,
}

impl<'a> Subject<'a> {
    /// The functions of the file, whatever the filter says.
    pub fn all(input: &'a Input, filter: &'a Filter) -> Vec<Self> {
        let mut subjects = Vec::new();
        for LaidOut { unit, layouts } in &input.units {
            subjects.extend(unit.functions.iter().zip(layouts).map(|(function, layout)| {
                let Symbol { name, address } = &unit.symbols[function.symbol];
                let layout = layout.clone().unwrap_or_else(|| plain_layout(function));
                Subject { unit, function, layout, name, address: *address, filter }
            }));
        }
        // The linker leaves the functions that it discards at address 0.
        subjects.retain(|subject| subject.address != 0 || input.is_object());
        subjects
    }

    /// The functions that pass the filter. It is an error if the filter names what is not there.
    pub fn select(input: &'a Input, filter: &'a Filter) -> Result<Vec<Self>, String> {
        let mut subjects = Subject::all(input, filter);
        let mut narrow = |keep: &dyn Fn(&Subject) -> bool, wanted: String| {
            subjects.retain(keep);
            if subjects.is_empty() { Err(format!("no ranges for {wanted}")) } else { Ok(()) }
        };
        if let Some(name) = &filter.function {
            let has_scope =
                |it: &Subject| it.function.scopes.keys().any(|scope| it.wants_scope(scope));
            narrow(&has_scope, format!("a function `{name}`"))?;
        }
        if let Some(address) = filter.address {
            let holds = |it: &Subject| {
                it.layout
                    .stretches
                    .iter()
                    .any(|own| address.wrapping_sub(it.address_of(own.at)) < own.size)
            };
            narrow(&holds, format!("the address {address:#x}"))?;
        }
        if let Some(name) = &filter.variable {
            narrow(&|it| !ranges::entries(it).is_empty(), format!("a variable `{name}`"))?;
        }
        Ok(subjects)
    }

    pub fn wants_scope(&self, scope: ScopeId) -> bool {
        let is_named =
            |name: &String| name == self.name || *name == self.function.routine_of(scope).1.name;
        self.filter.function.as_ref().is_none_or(is_named)
    }

    pub fn wants_variable(&self, name: &str) -> bool {
        self.filter.variable.as_ref().is_none_or(|wanted| wanted == name)
    }

    /// Whether any view of the wanted address lies within one of [`Subject::extents`].
    pub fn wants_extent(&self, (low, high): (Position, Position)) -> bool {
        let wanted = self.filter.address.map(|address| Position { offset: address & !3, view: 0 });
        wanted.is_none_or(|wanted| low.offset <= wanted.offset && wanted < high)
    }

    /// Whether the stops and actions of an offset are at the wanted address.
    pub fn wants_offset(&self, offset: u32) -> bool {
        self.filter.address.is_none_or(|address| address & !3 == self.at(offset))
    }

    pub fn wants_all_addresses(&self) -> bool {
        self.filter.address.is_none()
    }

    pub fn title(&self) -> String {
        let place = self.place(self.function.routine_of(ScopeId::OUTERMOST).1.location);
        format!(
            "{}  {place}  {:#x}..{:#x}",
            self.name,
            self.address,
            self.address.wrapping_add(self.layout.size)
        )
    }

    /// The start of a JSON record about something in `scope`.
    pub fn record(&self, scope: ScopeId) -> Value {
        let mut record = json!({ "function": self.name });
        if let Some(name) = self.inlined(scope) {
            record["inlined"] = name.into();
        }
        record
    }

    /// The inlined function that `scope` lies in.
    pub fn inlined(&self, scope: ScopeId) -> Option<&'a str> {
        let (_, routine) = self.function.routine_of(scope);
        routine.call.map(|_| routine.name.as_str())
    }

    /// The address of a position in the tables, as [`show`] gives it.
    pub fn position(&self, position: Position) -> String {
        show(Position { offset: self.at(position.offset), ..position })
    }

    /// The start of the edge that a stop or an action lies on.
    pub fn edge(&self, from: u32) -> String {
        if from == Stop::FROM_CALLER {
            "caller".into()
        } else {
            format!("{:#x}", self.instruction_at(from))
        }
    }

    pub fn place(&self, location: Location) -> String {
        format!("{}:{}", self.unit.files[location.file].path, location.line)
    }

    pub fn line(&self, statement: StatementId) -> u32 {
        self.function.statements[statement].location.line
    }

    pub fn recipe(&self, recipe: Recipe) -> String {
        self.function.show_recipe(self.unit, recipe)
    }
}

/// An address, with its view unless that is the first.
pub fn show(Position { offset, view }: Position) -> String {
    if view == 0 { format!("{offset:#x}") } else { format!("{offset:#x}.{}", view_name(view)) }
}

/// A view in JSON: a number, or the name of one of the last two.
pub fn view_value(view: u32) -> Value {
    if view < Position::RUNNING { view.into() } else { view_name(view).into() }
}

fn view_name(view: u32) -> String {
    match view {
        Position::RUNNING => "run".into(),
        Position::CALLING => "call".into(),
        view => view.to_string(),
    }
}
