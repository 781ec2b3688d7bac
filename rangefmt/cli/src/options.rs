//! The command line, on which our options may be mixed with the compiler's.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, CommandFactory, Parser, ValueEnum};

use crate::compile::is_source;
use crate::filter::Filter;

const EXAMPLES: &str = "\
Examples:
  doc-ranges sort.c                     build with -O2 -g; where each variable is, and when
  doc-ranges -p -Os -DN=9 sort.c        with compiler flags, as a picture
  doc-ranges --at sort.c:28 a.out       what holds at a line
  doc-ranges -f main -v j a.out         one variable of one function
  doc-ranges -a 0x10234 a.out           what holds at an address
  doc-ranges --eliminated a.out         statements with no code left, and why
  doc-ranges -d -f main a.out           ranges beside the source and the instructions
  doc-ranges --shared a.out             which lines share code at -Os
  doc-ranges --stats --json a.out       sizes and counts, for a script";

/// Prints where the variables of a program compiled with `doc-cc -g` are.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
#[command(override_usage = "doc-ranges [OPTIONS] FILE\n       \
                            doc-ranges [OPTIONS] [COMPILER FLAGS] FILE.c...")]
pub(crate) struct Options {
    /// A SPARC object or executable, or C files to build first
    #[arg(required_unless_present = "completions")]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub filter: Filter,
    /// List the statements and the positions at which they begin
    #[arg(short, long, group = "view")]
    pub statements: bool,
    /// List the eliminated statements, with the reasons
    #[arg(short, long, group = "view")]
    pub eliminated: bool,
    /// List what a replay carries out to recover values
    #[arg(long, group = "view", conflicts_with = "variable")]
    pub actions: bool,
    /// List the code that -Os has shared, with the lines that it runs for
    #[arg(long, group = "view", conflicts_with = "variable")]
    pub shared: bool,
    /// Show statements and ranges beside the instructions
    #[arg(short, long, group = "view", conflicts_with = "json")]
    pub disassemble: bool,
    /// Draw a bar of where each variable lives
    #[arg(short, long, group = "view", conflicts_with_all = ["json", "address"])]
    pub picture: bool,
    /// Show the section's size by table, and counts of what it holds
    #[arg(long, group = "view")]
    pub stats: bool,
    /// What the picture runs along [default: lines]
    #[arg(long, requires = "picture")]
    pub axis: Option<Axis>,
    /// The picture's width [default: the terminal's, or 100]
    #[arg(long, value_name = "COLUMNS", requires = "picture")]
    #[arg(value_parser = clap::value_parser!(u16).range(20..=2000))]
    pub width: Option<u16>,
    /// Include the C library [default, unless given a C file or on a terminal]
    #[arg(long, overrides_with = "no_library")]
    library: bool,
    /// Leave the C library out
    #[arg(long)]
    no_library: bool,
    /// Give lines beside addresses, and with -d their text [default for a C file or on a terminal]
    #[arg(long, overrides_with = "no_source")]
    source: bool,
    /// Give addresses alone
    #[arg(long)]
    no_source: bool,
    /// Write one JSON object per line
    #[arg(long)]
    pub json: bool,
    /// Write a completion script for this shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
    /// The C files and the compiler's flags, if there are any such files.
    #[arg(skip)]
    pub for_compiler: Vec<OsString>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Axis {
    Lines,
    Addresses,
}

impl Options {
    /// Reads the process's command line, and exits if that is wrong or asks for help.
    pub(crate) fn read() -> Options {
        let words: Vec<_> = std::env::args_os().collect();
        let (mut own, for_compiler) = split(&words);
        let Some(source) = for_compiler.iter().find(|it| is_source(it)) else {
            return Options::parse_from(words);
        };
        own.push(source.clone());
        Options { for_compiler, ..Options::parse_from(own) }
    }

    /// Whether the C library is wanted, if a flag says.
    pub(crate) fn wants_library(&self) -> Option<bool> {
        (self.library || self.no_library).then_some(self.library)
    }

    /// Whether lines and their text are wanted, if a flag says.
    pub(crate) fn wants_source(&self) -> Option<bool> {
        (self.source || self.no_source).then_some(self.source)
    }
}

/// Our options, after the program's name, and all other words.
fn split(words: &[OsString]) -> (Vec<OsString>, Vec<OsString>) {
    let mut command = Options::command();
    command.build();
    let mut rest = words.iter().cloned();
    let (mut own, mut others) = (Vec::from_iter(rest.next()), Vec::new());
    while let Some(word) = rest.next() {
        match own_option(&command, &word.to_string_lossy()) {
            Some(Own::Whole) => own.push(word),
            Some(Own::BeforeValue) => own.extend([word].into_iter().chain(rest.next())),
            None => others.push(word),
        }
    }
    (own, others)
}

enum Own {
    Whole,
    BeforeValue,
}

/// Every long option is ours. A short one is not if a value is joined to it, so `-f` and `-df` are
/// ours, while `-fwrapv` and `-ansi` are the compiler's.
fn own_option(command: &clap::Command, word: &str) -> Option<Own> {
    let takes_value = |option: &Arg| option.get_action().takes_values();
    let needs_value = if let Some(name) = word.strip_prefix("--") {
        command.get_arguments().any(|it| it.get_long() == Some(name) && takes_value(it))
    } else {
        let short = |letter| command.get_arguments().find(|it| it.get_short() == Some(letter));
        let cluster: Vec<_> = word.strip_prefix('-')?.chars().map(short).collect::<Option<_>>()?;
        let (last, before) = cluster.split_last()?;
        if before.iter().any(|it| takes_value(it)) {
            return None;
        }
        takes_value(last)
    };
    Some(if needs_value { Own::BeforeValue } else { Own::Whole })
}
