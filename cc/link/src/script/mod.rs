//! Linker scripts in the language of GNU ld: what one says, and how it is read.
//!
//! This module knows no object. `linker::scripted` carries a script out.

mod expression;
mod parse;
mod pattern;
mod scanner;
mod sections;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use expression::{Expression, Function, Query, number};
pub(crate) use pattern::{InputRule, Order};

/// One or more linker scripts.
///
/// ```
/// let mut script = doc_link::Script::default();
/// let no_files = &mut |name: &str, _: &_| Err(format!("cannot find `{name}`"));
/// let error = script.read("a.ld", b"SECTIONS {\n .text : { *(.text) ", no_files).unwrap_err();
/// assert_eq!(error.to_string(), "a.ld:2: expected `}` before the end of the file");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Script {
    /// In order, whether they stand inside `SECTIONS` or outside.
    pub(crate) statements: Vec<Statement>,
    /// Where the last `SECTIONS` stands.
    pub(crate) sections: Option<Site>,
    pub(crate) entry: Option<String>,
    /// `EXTERN`
    pub(crate) required: Vec<String>,
    /// `PHDRS`
    pub(crate) headers: Vec<ProgramHeader>,
    /// `REGION_ALIAS`: each alias and its region.
    pub(crate) aliases: Vec<(String, String)>,
    startup: Option<String>,
    inputs: Vec<String>,
    folders: Vec<PathBuf>,
}

/// Finds the file that `INCLUDE` names, given the folders of `SEARCH_DIR` so far. It gives the name
/// for messages and the text, or else says what is wrong.
pub type FindScript<'a> = dyn FnMut(&str, &[PathBuf]) -> Result<(String, Vec<u8>), String> + 'a;

impl Script {
    /// Whether it has `SECTIONS`. Otherwise the sections are laid out as usual.
    pub fn has_sections(&self) -> bool {
        self.sections.is_some()
    }

    /// The file of `STARTUP`, which is to be linked first.
    pub fn startup(&self) -> Option<&str> {
        self.startup.as_deref()
    }

    /// The files and `-lNAME` libraries of `INPUT` and `GROUP`.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// The folders of `SEARCH_DIR`.
    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// Every statement, those inside output sections too.
    pub(crate) fn all_statements(&self) -> impl Iterator<Item = &Statement> {
        self.statements.iter().flat_map(|statement| {
            let inner = match &statement.action {
                Action::Output(section) => &section.statements[..],
                _ => &[],
            };
            std::iter::once(statement).chain(inner)
        })
    }

    /// The names that it defines whatever the objects say.
    pub(crate) fn assigned_names(&self) -> impl Iterator<Item = &str> {
        self.all_statements().filter_map(|statement| match &statement.action {
            Action::Assign { name, is_provided: false, .. } => Some(name.as_str()),
            _ => None,
        })
    }

    /// The names whose values its expressions use.
    pub(crate) fn used_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for statement in self.all_statements() {
            let expressions = match &statement.action {
                Action::Assign { value, .. }
                | Action::Advance(value)
                | Action::Assert(value, _)
                | Action::Data(_, value) => vec![value],
                Action::Region(region) => vec![&region.origin, &region.length],
                Action::Output(it) => {
                    it.address.iter().chain(&it.load_address).chain(&it.alignment).collect()
                }
                Action::Input(_) | Action::Fill(_) => Vec::new(),
            };
            expressions.into_iter().for_each(|expression| expression.collect_names(&mut names));
        }
        names
    }
}

/// A line of a script.
#[derive(Clone, Debug, Default)]
pub(crate) struct Site {
    file: Arc<str>,
    line: u32,
}

impl std::fmt::Display for Site {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}:{}", self.file, self.line)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub site: Site,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// With `PROVIDE`, it gives way to any other definition.
    Assign {
        name: String,
        value: Expression,
        is_provided: bool,
    },
    /// An assignment to the location counter.
    Advance(Expression),
    Assert(Expression, String),

    // Only outside an output section.
    Region(Region),
    Output(Box<OutputSection>),

    // Only inside one.
    Input(InputRule),
    /// `BYTE`, `SHORT`, `LONG` or `QUAD`, with its size.
    Data(u8, Expression),
    Fill(Fill),
}

/// An entry of `MEMORY`.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub name: String,
    /// Such as `rx!w`. They choose a region for a section that names none.
    pub attributes: String,
    pub origin: Expression,
    pub length: Expression,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct OutputSection {
    pub name: String,
    pub address: Option<Expression>,
    pub loading: Loading,
    /// `AT(ADDRESS)`
    pub load_address: Option<Expression>,
    pub alignment: Option<Expression>,
    /// `ALIGN_WITH_INPUT`: the load address is padded by as much as the address.
    pub pads_load_address: bool,
    /// `SUBALIGN`: the alignment of every input section.
    pub input_alignment: Option<Expression>,
    /// `ONLY_IF_RW` or `ONLY_IF_RO`: it exists only if its inputs are writable, or are not.
    pub only_if_writable: Option<bool>,
    pub statements: Vec<Statement>,
    /// `> REGION`
    pub region: Option<String>,
    /// `AT> REGION`
    pub load_region: Option<String>,
    /// `:HEADER`
    pub headers: Vec<String>,
}

impl OutputSection {
    pub(crate) fn discards(&self) -> bool {
        self.name == "/DISCARD/"
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Loading {
    #[default]
    AsInputs,
    /// `(NOLOAD)`: it takes memory, but has no bytes in the file.
    NoBytes,
    /// `(INFO)` and its kin: it takes no memory.
    NoMemory,
}

/// What the gaps in an output section are filled with.
#[derive(Clone, Debug)]
pub(crate) enum Fill {
    /// A plain hexadecimal number, which has as many bytes as it has digits for.
    Bytes(Vec<u8>),
    Word(Expression),
}

/// An entry of `PHDRS`.
#[derive(Clone, Debug)]
pub(crate) struct ProgramHeader {
    pub name: String,
    pub is_loaded: bool,
    pub flags: Option<u32>,
}
