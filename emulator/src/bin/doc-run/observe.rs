//! What `--stats`, `--profile` and `--trace` gather and print, all on standard error.

use std::collections::BTreeMap;
use std::io::{self, LineWriter, Stderr, Write};
use std::ops::AddAssign;

use doc_sparc::{AnyInstruction, Instruction};
use rustc_hash::FxHashMap;

use crate::cycles::Pipeline;
use crate::names::Names;

/// How many rows each table of the profile has, at most.
const PROFILE_ROWS: usize = 25;

#[derive(clap::Args, Clone, Copy)]
pub(crate) struct Wanted {
    /// Count instructions, and estimate cycles and stalls
    #[arg(long, conflicts_with = "gdb")]
    stats: bool,
    /// The same by function and source line
    #[arg(long, conflicts_with = "gdb")]
    profile: bool,
    /// List every instruction as it is executed
    #[arg(long, conflicts_with = "gdb")]
    trace: bool,
}

pub(crate) struct Observations {
    wanted: Wanted,
    names: Names,
    pipeline: Pipeline,
    costs: FxHashMap<u32, Cost>,
    /// By lines, so that the trace keeps its place among the program's own messages.
    out: LineWriter<Stderr>,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    instructions: u64,
    cycles: u64,
}

impl Wanted {
    pub(crate) fn is_any(self) -> bool {
        self.stats || self.profile || self.trace
    }
}

impl Observations {
    pub(crate) fn new(
        wanted: Wanted,
        file: &[u8],
    ) -> Result<Observations, Box<dyn std::error::Error>> {
        Ok(Observations {
            wanted,
            names: if wanted.profile || wanted.trace {
                Names::read(file)?
            } else {
                Names::default()
            },
            pipeline: Pipeline::new(),
            costs: FxHashMap::default(),
            out: LineWriter::new(io::stderr()),
        })
    }

    pub(crate) fn note(&mut self, address: u32, instruction: AnyInstruction) {
        let cycles = self.pipeline.issue(address, instruction.user().unwrap_or(Instruction::NOP));
        if self.wanted.profile {
            *self.costs.entry(address).or_default() += Cost { instructions: 1, cycles };
        }
        if self.wanted.trace {
            let place =
                self.names.function(address).map(|(name, offset)| format!("{name}+{offset}"));
            let (place, text) = (place.unwrap_or_default(), instruction.text(address));
            // Once its reader has gone, the trace ends and the program goes on.
            self.wanted.trace = writeln!(self.out, "{address:8x}  {place:24} {text}").is_ok();
        }
    }

    pub(crate) fn print(&mut self) -> io::Result<()> {
        if self.wanted.profile {
            self.print_table("function", |names, at| Some(names.function(at)?.0.into()))?;
            self.print_table("line", Names::line)?;
        }
        if self.wanted.stats || self.wanted.profile {
            write!(self.out, "{}", self.pipeline)?;
        }
        Ok(())
    }

    fn print_table(
        &mut self,
        title: &str,
        name: fn(&Names, u32) -> Option<String>,
    ) -> io::Result<()> {
        let mut totals: BTreeMap<String, Cost> = BTreeMap::new();
        for (&address, &cost) in &self.costs {
            let name = name(&self.names, address).unwrap_or_else(|| "(unknown)".into());
            *totals.entry(name).or_default() += cost;
        }
        let all: u64 = totals.values().map(|cost| cost.cycles).sum();
        let mut rows: Vec<_> = totals.into_iter().collect();
        rows.sort_by_key(|(_, cost)| std::cmp::Reverse(cost.cycles));
        writeln!(self.out, "{:>14} {:>6} {:>14}  {title}", "cycles", "share", "instructions")?;
        for (name, Cost { instructions, cycles }) in rows.into_iter().take(PROFILE_ROWS) {
            let share = 100.0 * cycles as f64 / all as f64;
            writeln!(self.out, "{cycles:>14} {share:>5.1}% {instructions:>14}  {name}")?;
        }
        writeln!(self.out)
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.instructions += other.instructions;
        self.cycles += other.cycles;
    }
}
