//! `doc-audit`: compares an optimized program with its `-O0` build at every stop, and under the
//! debugger's commands.

use std::io::{self, Read, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use doc_dbg::audit::{self, Builds, Findings, Plan};
use doc_dbg::front::{print_completions, report, split_arguments};

const EXAMPLES: &str = "\
Examples:
  doc-audit sort.c                        compare -O2 with -O0
  doc-audit -Os --limit 5 a.c b.c -- in   with compiler flags, and an argument
  doc-audit --strict --walks 10 sort.c    also random commands; nothing may be unavailable
  doc-audit sort-O0 sort-O2               two executables that were built with -g

The exit code is 0 if the builds agree, 1 if they differ, and 2 if they cannot be compared.";

/// Runs an optimized C program in step with its -O0 build, and compares their stops, backtraces,
/// variables, results, watchpoints and signals.
#[derive(Parser)]
#[command(name = "doc-audit", version, after_help = EXAMPLES)]
#[command(override_usage = "doc-audit [OPTIONS] [COMPILER FLAGS] FILE.c... [-- ARG...]\n       \
                            doc-audit [OPTIONS] UNOPTIMIZED OPTIMIZED [-- ARG...]")]
struct Options {
    /// Compare only the first N executions of each statement; 0 compares all
    #[arg(long, value_name = "N", default_value_t = 100)]
    limit: u64,
    /// Also give both builds N sequences of random commands, forwards and backwards
    #[arg(long, value_name = "N", default_value_t = 0)]
    walks: u64,
    /// The seed of the first walk; each further walk has the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many actions each walk has
    #[arg(long, value_name = "N", default_value_t = 100)]
    length: u64,
    /// Count a lost stop, a missing frame, an unavailable value or an early end as a difference
    #[arg(long)]
    strict: bool,
    /// Go on after a difference, and list up to 50
    #[arg(long)]
    keep_going: bool,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
    /// Use only the range tables, as with `set history off`
    #[arg(long)]
    no_history: bool,
    /// List the values that could not be shown, most frequent first
    #[arg(long)]
    unavailable: bool,
    /// Give each run the contents of this file as its input; `-` is standard input
    #[arg(long, value_name = "FILE")]
    input: Option<String>,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
}

fn main() -> ExitCode {
    let (own, inputs, arguments) = split_arguments(&Options::command());
    let options = Options::parse_from(own);
    if let Some(shell) = options.completions {
        return print_completions(shell, Options::command());
    }
    let outcome = read_input(options.input.as_deref()).and_then(|input| {
        let builds = Builds::of(&inputs, &mut io::stderr())?;
        let limit = Some(options.limit).filter(|&limit| limit > 0);
        let mut plan = Plan::default();
        plan.options = audit::Options { arguments, input, limit, history: !options.no_history };
        (plan.strict, plan.keep_going) = (options.strict, options.keep_going);
        plan.walks = options.seed..options.seed.saturating_add(options.walks);
        plan.walk_length = options.length;
        audit::examine(&builds, &plan)
    });
    let findings = match outcome {
        Ok(findings) => findings,
        Err(error) => {
            if options.json {
                _ = writeln!(io::stdout(), "{}", serde_json::json!({ "error": error.to_string() }));
            }
            return report("doc-audit", &error);
        }
    };
    let text = match (options.json, options.unavailable) {
        (true, _) => format!("{}\n", findings.json()),
        (false, true) => format!("{}{findings}", list_unavailable(&findings)),
        (false, false) => findings.to_string(),
    };
    match io::stdout().write_all(text.as_bytes()) {
        Ok(()) => ExitCode::from(u8::from(findings.has_difference())),
        Err(error) => report("doc-audit", &error.to_string().into()),
    }
}

fn list_unavailable(findings: &Findings) -> String {
    let mut unavailable: Vec<_> = findings.unavailable().iter().collect();
    unavailable.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    unavailable.iter().map(|(reason, count)| format!("{count:7}  {reason}\n")).collect()
}

fn read_input(path: Option<&str>) -> doc_dbg::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match path {
        None => Ok(bytes),
        Some("-") => {
            io::stdin().read_to_end(&mut bytes).map(|_| bytes).map_err(|it| it.to_string().into())
        }
        Some(path) => std::fs::read(path).map_err(|error| format!("{path}: {error}").into()),
    }
}
