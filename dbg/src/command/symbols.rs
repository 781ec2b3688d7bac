//! The `info` commands that list what the program defines, and tell where a name is.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use doc_rangefmt::{FunctionId, Home, Location, ScopeId, VariableId, VariableKind};
use regex_lite::Regex;

use super::table::{Command, command};
use super::text::columns;
use super::{Arguments, Console, Reply, first_word};
use crate::c::{Kind, Namespace, Type};
use crate::error::fail;
use crate::program::Entity;
use crate::{FileIndex, Program, Result, printable};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("info functions", &[], "[REGEX]", functions,
        "List the program's functions by file. With a pattern, those of the C library are searched too."),
    command("info variables", &[], "[REGEX]", variables, "List the global and file-static variables, in the same way."),
    command("info types", &[], "[REGEX]", types, "List the structs, unions, enums and typedefs, in the same way."),
    command("info scope", &[], "LOCATION", scope, "List the variables that a location sees, and where they are kept."),
    command("info address", &[], "NAME", address, "Tell where a variable or function is."),
    command("info symbol", &[], "ADDRESS", symbol, "Name the variable or function at an address."),
    command("info source", &[], "", source, "Describe the current source file."),
    command("info sources", &[], "[REGEX]", sources, "List the program's source files."),
    command("info program", &[], "", describe_run, "Tell whether the program runs, where it is, and how much history is kept."),
];

/// Declarations by the file that has them. Each comes after its line number and its name.
type Listing = BTreeMap<(bool, String), BTreeSet<(Option<u32>, String, String)>>;

/// The names that a listing is to have.
struct Filter(Option<Regex>);

/// A regular expression that a user has typed.
pub(super) fn pattern(text: &str) -> Result<Regex> {
    Regex::new(text)
        .map_err(|error| format!("`{text}` is not a regular expression: {error}").into())
}

impl Filter {
    fn new(mut text: &str) -> Result<Filter> {
        while let ("-q" | "-n" | "--", rest) = first_word(text) {
            text = rest;
        }
        Ok(Filter(Some(text).filter(|it| !it.is_empty()).map(pattern).transpose()?))
    }

    /// The C library's names would drown the program's, so they come only when asked for.
    fn admits(&self, name: &str, is_library: bool) -> bool {
        self.0.as_ref().map_or(!is_library, |pattern| pattern.is_match(name))
    }
}

fn functions(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (program, filter) = (console.session.program(), Filter::new(arguments.text)?);
    let mut listing = Listing::new();
    let routines = program.linked_functions().flat_map(|id| {
        let scopes = program.tables.function(id).scopes.values();
        scopes.filter_map(move |scope| Some((id, scope.routine.as_ref()?)))
    });
    for (id, routine) in routines {
        let line = program.line(id, routine.location);
        let file = &program.files[line.file];
        if filter.admits(&routine.name, file.is_library) {
            let is_external =
                program.names[id.unit].entities.get(&routine.name).is_some_and(Entity::is_external);
            let text =
                declaration(&program.type_at(id.unit, routine.ty)?, &routine.name, is_external);
            let entries = listing.entry((file.is_library, file.name.clone())).or_default();
            entries.insert((Some(line.line), routine.name.clone(), text));
        }
    }
    Ok(show(listing, "functions"))
}

fn variables(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (program, filter) = (console.session.program(), Filter::new(arguments.text)?);
    let mut listing = Listing::new();
    for (unit, names) in program.names.iter().enumerate() {
        let (is_library, file) = unit_file(program, unit);
        for (name, entity) in names.entities.iter().filter(|it| filter.admits(it.0, is_library)) {
            if let Entity::Object { ty, is_external, .. } = entity
                && !ty.is_function()
            {
                let entry = (None, name.clone(), declaration(ty, name, *is_external));
                listing.entry((is_library, file.clone())).or_default().insert(entry);
            }
        }
    }
    Ok(show(listing, "variables"))
}

fn types(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (program, filter) = (console.session.program(), Filter::new(arguments.text)?);
    let mut listing = Listing::new();
    for (unit, names) in program.names.iter().enumerate() {
        let (is_library, file) = unit_file(program, unit);
        for space in [Namespace::Typedef, Namespace::Struct, Namespace::Union, Namespace::Enum] {
            let tags = names.tags[space as usize].iter();
            for (name, ty) in tags.filter(|it| filter.admits(it.0, is_library)) {
                let text = match space {
                    Namespace::Typedef => {
                        format!("typedef {};", ty.unaliased_once().declaration(name))
                    }
                    _ => format!("{ty};"),
                };
                let entries = listing.entry((is_library, file.clone())).or_default();
                entries.insert((None, name.clone(), text));
            }
        }
    }
    Ok(show(listing, "types"))
}

fn declaration(ty: &Type, name: &str, is_external: bool) -> String {
    format!("{}{};", if is_external { "" } else { "static " }, ty.declaration(name))
}

fn files_of_unit(program: &Program, unit: usize) -> impl Iterator<Item = FileIndex> {
    // A file's number means the same in all functions of its unit.
    let any = FunctionId { unit, index: 0 };
    let files = program.tables.units()[unit].files.keys();
    files.map(move |file| program.line(any, Location { file, line: 0, column: 0 }).file)
}

/// Whether a unit belongs to the C library, and the name of the file that was compiled.
fn unit_file(program: &Program, unit: usize) -> (bool, String) {
    let files = files_of_unit(program, unit).map(|file| &program.files[file]);
    let compiled = files.min_by_key(|file| file.path.extension().is_none_or(|it| it != "c"));
    compiled.map_or((false, "??".into()), |file| (file.is_library, file.name.clone()))
}

fn show(listing: Listing, noun: &str) -> Reply {
    let mut text = String::new();
    for ((_, file), entries) in &listing {
        _ = writeln!(text, "{file}:");
        for (line, _, declaration) in entries {
            let number = line.map(|line| format!("{line:<6}")).unwrap_or_default();
            _ = writeln!(text, "  {number}{}", printable(declaration));
        }
    }
    Reply::Text(if text.is_empty() { format!("No such {noun}.\n") } else { text })
}

fn scope(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let sites = console.session.locate(arguments.text)?;
    let program = console.session.program();
    let site = sites.reported.first().or(sites.statements.first()).copied();
    let site = site.or_else(|| program.site_at(sites.address?));
    let (id, statement) =
        site.ok_or_else(|| format!("`{}` has no debug information", arguments.text))?;
    let function = program.tables.function(id);
    let scopes: Vec<ScopeId> = function.enclosing(function.statements[statement].scope).collect();
    let mut rows = Vec::new();
    for &variable in scopes.iter().flat_map(|&it| program.index(id).variables_of(it)) {
        let details = &function.variables[variable];
        let kind = match details.kind {
            VariableKind::Parameter => "parameter",
            VariableKind::Local => "local",
            VariableKind::Artificial => continue,
        };
        let declared = printable(&program.type_at(id.unit, details.ty)?.declaration(&details.name));
        rows.push(vec![declared, kind.into(), whereabouts(program, id, variable)]);
    }
    Ok(Reply::Text(if rows.is_empty() { "No variables.\n".into() } else { columns(&rows) }))
}

/// Where a function's variable is kept, as words that can follow "is".
fn whereabouts(program: &Program, id: FunctionId, variable: VariableId) -> String {
    let details = &program.tables.function(id).variables[variable];
    match details.home {
        Home::Static(symbol) => {
            format!("static, at {:#x}", program.tables.unit(id).symbols[symbol].address)
        }
        Home::Frame(offset) if !details.indirect => format!("in the frame, at its base {offset:+}"),
        _ => "in no fixed place".into(),
    }
}

fn address(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (name, program) = (arguments.text, console.session.program().clone());
    let view = console.session.view(console.session.selected_frame());
    let entity = program.entity(view.function.map(|id| id.unit), name).map(|(_, it)| it);
    let description = match (view.function.zip(view.local(name)), entity) {
        (Some((id, variable)), _) => {
            format!("{}; `info ranges {name}` tells more", whereabouts(&program, id, variable))
        }
        (_, Some(Entity::Constant(_, value))) => format!("the constant {value}"),
        (_, Some(Entity::Object { ty, address: Some(address), .. })) => match ty.kind() {
            Kind::Function(_) => format!("a function at {address:#x}"),
            _ => format!("static, at {address:#x}"),
        },
        (_, Some(Entity::Object { .. })) => "not in the executable: no code needs it there".into(),
        _ if let Some(symbol) = program.symbol_named(name) => {
            format!("at {:#x}, and has no debug information", symbol.address)
        }
        _ if name.contains("::") => {
            format!("at {:#x}", console.session.address(&format!("&{name}"))?)
        }
        _ => fail!("no variable or function `{name}` here"),
    };
    Ok(Reply::Text(printable(&format!("{name} is {description}.")) + "\n"))
}

fn symbol(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let address = console.session.address(arguments.text)?;
    let name = console.session.program().describe_address(address);
    Ok(Reply::Text(name.unwrap_or_else(|| format!("No symbol holds {address:#x}.")) + "\n"))
}

fn source(console: &mut Console, _: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let file = console.listing.map_or_else(|| session.default_line(), |(line, _)| Ok(line))?.file;
    let program = session.program().clone();
    let mut text = format!("The current source file is {}.\n", program.files[file].name);
    match session.source(file) {
        Ok(source) => {
            let path = printable(&source.path.to_string_lossy());
            _ = writeln!(text, "  {} lines, read from {path}", source.lines.len());
        }
        Err(error) => _ = writeln!(text, "  {error}"),
    }
    if let Some(unit) =
        (0..program.names.len()).find(|&it| files_of_unit(&program, it).any(|own| own == file))
    {
        let names = &program.names[unit];
        let compiler = if names.is_foreign { "another compiler" } else { "doc-cc" };
        let manner = if names.is_optimized { "with" } else { "without" };
        _ = writeln!(text, "  compiled by {compiler}, {manner} optimization");
    }
    Ok(Reply::Text(text))
}

fn sources(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (program, filter) = (console.session.program(), Filter::new(arguments.text)?);
    let path = |file: FileIndex| printable(&program.files[file].path.to_string_lossy());
    let chosen = (0..program.files.len())
        .filter(|&it| filter.admits(&path(it), program.files[it].is_library));
    let text: String = chosen.map(|file| path(file) + "\n").collect();
    Ok(Reply::Text(if text.is_empty() { "No such source files.\n".into() } else { text }))
}

fn describe_run(console: &mut Console, _: Arguments) -> Result<Reply> {
    let session = &console.session;
    if !session.has_started() {
        return Ok(Reply::Text("The program is not running.\n".into()));
    }
    let state = match session.program_counter() {
        Some(address) => format!("is stopped at {}", session.program().show_address(address)),
        None => "has ended".into(),
    };
    let Some((now, history)) = session.time() else {
        let place = session.remote().map(|it| format!(" on the target at {}", it.address()));
        let place = place.unwrap_or_default();
        return Ok(Reply::Text(format!("The program{place} {state}. It is not recorded.\n")));
    };
    let (first, last) = history.into_inner();
    Ok(Reply::Text(format!(
        "The program {state}, after {now} instructions.\nIts history reaches from instruction {first} to {last}.\n"
    )))
}
