//! Describes the transformation that the search found.

use doc_back::Sharing;
use doc_ir::{Location, Module, SymbolId, Text, Transformation};
use doc_link::Object;

use super::program::{File, Program};

/// How many unchanged lines are shown on each side of a change.
const CONTEXT: usize = 3;

/// What one transformation did.
struct Change {
    pass: &'static str,
    function: SymbolId,
    location: Option<Location>,
    what: &'static str,
    undefined: Option<&'static str>,
    before: String,
    after: String,
}

/// The finding for the program's transformation with this number, from 1.
pub(super) fn transformation(
    program: &Program,
    number: u64,
    fault: &str,
) -> Result<String, String> {
    let limits = program.limits(number);
    let (file, change) = match program.sharings(&limits) {
        0 => {
            let last = program.files.iter().zip(&limits).rfind(|(_, limit)| **limit > 0);
            let (file, &limit) = last.ok_or("there is no transformation")?;
            (file, change(file, limit)?)
        }
        count => sharing(program, count)?,
    };
    let Change { pass, function, location, what, undefined, before, after } = change;
    let place = match location {
        Some(at) => format!("{}:{}", file.module.source.files[at.file].path, at.line),
        None => file.path.display().to_string(),
    };
    let assumption = undefined.map(|it| format!("no {it}, so the fault may be in the program"));
    let fields = [
        ("pass", Some(doc_ir::standard_pass_name(pass).to_owned())),
        ("function", Some(file.module.symbols[function].name.clone())),
        ("place", Some(place)),
        ("change", Some(what.to_owned())),
        ("assumes", assumption),
        ("stop here", Some(program.flags(&limits).join(" "))),
    ];
    let total = program.transformations();
    let mut text =
        format!("Transformation {number} of {total} makes the program go wrong: {fault}.\n");
    for (name, value) in fields {
        text.extend(value.map(|value| format!("  {:11}{value}\n", format!("{name}:"))));
    }
    Ok(text + &differing_parts(&before, &after))
}

fn change(file: &File, limit: u64) -> Result<Change, String> {
    let (module, report) = file.optimize(limit);
    let (last, before, after) = match report.last.filter(|_| report.transformations == limit) {
        Some(last) => {
            let before = function_text(&file.optimize(limit - 1).0, last.function);
            let after = function_text(&module, last.function);
            (last, before, after)
        }
        None => {
            let (_, last) =
                file.back_end_transformations(&module, limit - report.transformations)?;
            let last = last.ok_or("there is no transformation")?;
            let name = &module.symbols[last.function].name;
            let assembly =
                |limit| file.object(limit).map(|it| function_assembly(&it.to_assembly(), name));
            (last, assembly(limit - 1)?, assembly(limit)?)
        }
    };
    let Transformation { pass, function, location, what, undefined } = last;
    Ok(Change { pass, function, location, what, undefined, before, after })
}

/// The piece of shared code with this number, as one of the functions that have it shows it.
fn sharing(program: &Program, number: u64) -> Result<(&File, Change), String> {
    let ((before, _), (after, compaction)) =
        (program.together(number - 1)?, program.together(number)?);
    let Sharing { technique, file, function } = compaction.last.ok_or("no code is shared")?;
    let file = program.sharers().nth(file).ok_or("the file of the shared code is missing")?;
    let index = program.files.iter().take_while(|&it| !std::ptr::eq(it, file)).count();
    let assembly = |objects: &[Object]| {
        function_assembly(&objects[index].to_assembly(), &file.module.symbols[function].name)
    };
    let statements =
        file.module.functions.iter().find(|it| it.symbol == function).map(|it| &it.statements);
    let change = Change {
        pass: technique,
        function,
        location: statements.and_then(|it| it.values().next()).map(|statement| statement.location),
        what: "some of its code is shared",
        undefined: None,
        before: assembly(&before),
        after: assembly(&after),
    };
    Ok((file, change))
}

fn function_text(module: &Module, symbol: SymbolId) -> String {
    let function = module.functions.iter().find(|function| function.symbol == symbol);
    function
        .map(|function| Text { function, symbols: &module.symbols }.to_string())
        .unwrap_or_default()
}

fn function_assembly(assembly: &str, name: &str) -> String {
    let body = assembly.split_once(&format!("\n{name}:\n")).map_or("", |parts| parts.1);
    let is_next = |line: &&str| {
        ["\t.global", "\t.weak", "\t.type", "\t.section"].iter().any(|it| line.starts_with(it))
    };
    body.split_inclusive('\n').take_while(|line| !is_next(line)).collect()
}

/// Both texts, without the most of what they share at the start and at the end.
fn differing_parts(before: &str, after: &str) -> String {
    let (before, after): (Vec<_>, Vec<_>) = (before.lines().collect(), after.lines().collect());
    let head = before.iter().zip(&after).take_while(|(old, new)| old == new).count();
    let tails = before[head..].iter().rev().zip(after[head..].iter().rev());
    let tail = tails.take_while(|(old, new)| old == new).count();
    let part = |lines: &[&str]| {
        lines[head.saturating_sub(CONTEXT)..lines.len() - tail.saturating_sub(CONTEXT)].join("\n")
    };
    format!("\nBefore:\n{}\n\nAfter:\n{}\n", part(&before), part(&after))
}
