//! Chooses the functions, variables and addresses to report on, and names things within them.

use doc_rangefmt::{Function, Location, Position, Recipe, ScopeId, StatementId, Stop, Unit};
use serde_json::{Value, json};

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
    pub name: &'a str,
    pub address: u32,
    filter: &'a Filter,
}

impl<'a> Subject<'a> {
    /// The functions that pass the filter. It is an error if the filter names what is not there.
    pub fn select(input: &'a Input, filter: &'a Filter) -> Result<Vec<Self>, String> {
        let mut subjects = Vec::new();
        for unit in &input.units {
            subjects.extend(unit.functions.iter().map(|function| {
                let symbol = &unit.symbols[function.symbol];
                Subject { unit, function, name: &symbol.name, address: symbol.address, filter }
            }));
        }
        // The linker leaves the functions that it discards at address 0.
        subjects.retain(|subject| subject.address != 0 || input.is_object());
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
            let holds = |it: &Subject| address.wrapping_sub(it.address) < it.function.size;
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

    /// Whether any view of the wanted address lies from `low` up to `high`.
    pub fn wants_extent(&self, low: Position, high: Position) -> bool {
        self.wanted_offset()
            .is_none_or(|offset| low.offset <= offset && Position { offset, view: 0 } < high)
    }

    pub fn wanted_offset(&self) -> Option<u32> {
        self.filter.address.map(|address| address.wrapping_sub(self.address) & !3)
    }

    pub fn title(&self) -> String {
        let place = self.place(self.function.routine_of(ScopeId::OUTERMOST).1.location);
        format!("{}  {place}  {:#x}..{:#x}", self.name, self.address, self.at(self.function.size))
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

    pub fn at(&self, offset: u32) -> u32 {
        self.address.wrapping_add(offset)
    }

    /// An address, with its view unless that is the first.
    pub fn position(&self, position: Position) -> String {
        match position.view {
            0 => format!("{:#x}", self.at(position.offset)),
            view => format!("{:#x}.{}", self.at(position.offset), view_name(view)),
        }
    }

    /// The start of the edge that a stop or an action lies on.
    pub fn edge(&self, from: u32) -> String {
        if from == Stop::FROM_CALLER { "caller".into() } else { format!("{:#x}", self.at(from)) }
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
