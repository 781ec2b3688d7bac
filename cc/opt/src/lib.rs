//! The optimizer of doc-cc.
//!
//! Passes change functions only through [`doc_ir::Editor`], which keeps the source events right.
//! No pass lets an event, a recipe or a ghost φ count towards what is profitable.
//!
//! ```
//! let report = doc_opt::optimize(&mut doc_ir::Module::default(), &doc_ir::Options::default());
//! assert_eq!(report.transformations, 0);
//! ```

mod cleanup;
mod dead_code;
mod dead_stores;
mod factor;
mod facts;
mod gated;
mod hoist;
mod if_conversion;
mod induction;
mod inline;
mod load_pre;
mod loops;
mod memory;
mod partial_unroll;
mod promote;
mod scalar_promotion;
mod sccp;
mod simplify;
mod sink;
mod suspects;
mod thread;
mod unit;
mod unroll;
mod users;
mod uses;

use std::io::Write;

use doc_ir::{
    Editor, Function, Journal, Level, Module, Options, PassTimes, Text, Transformation, blame,
};
pub use promote::UnsetUse;
pub use suspects::{Suspect, dangling_pointers, maybe_unset_uses};
use unit::Unit;

struct Pass {
    name: &'static str,
    run: fn(&mut Editor, &Unit),
}

const PROMOTE: Pass = Pass { name: "promote", run: promote::run };
const SIMPLIFY: Pass = Pass { name: "simplify", run: simplify::run };
const CLEANUP: Pass = Pass { name: "cleanup", run: cleanup::run };
const DEAD_CODE: Pass = Pass { name: "dead-code", run: dead_code::run };
const IF_CONVERSION: Pass = Pass { name: "if-conversion", run: if_conversion::run };
const THREAD: Pass = Pass { name: "thread", run: thread::run };

/// What makes a function small enough to judge for inlining. It runs again after calls are inlined.
const EARLY: &[Pass] = &[PROMOTE, CLEANUP, SIMPLIFY, DEAD_CODE, CLEANUP];

/// The rest, in running order.
const LATE: &[Pass] = &[
    THREAD,
    IF_CONVERSION,
    Pass { name: "rotate", run: loops::rotate },
    CLEANUP,
    Pass { name: "unroll", run: unroll::run },
    SIMPLIFY,
    CLEANUP,
    // Simplification and unrolling have made more addresses constant.
    PROMOTE,
    Pass { name: "gvn", run: gated::run },
    DEAD_CODE,
    THREAD,
    CLEANUP,
    Pass { name: "hoist", run: hoist::run },
    // From here on stores are removed, after which their slot could not be promoted.
    Pass { name: "scalar-promotion", run: scalar_promotion::run },
    Pass { name: "load-pre", run: load_pre::run },
    Pass { name: "sccp", run: sccp::run },
    CLEANUP,
    SIMPLIFY,
    DEAD_CODE,
    Pass { name: "induction", run: induction::run },
    SIMPLIFY,
    DEAD_CODE,
    Pass { name: "partial-unroll", run: partial_unroll::run },
    CLEANUP,
    Pass { name: "dead-stores", run: dead_stores::run },
    Pass { name: "factor", run: factor::run },
    Pass { name: "divide", run: simplify::run_last },
    DEAD_CODE,
    IF_CONVERSION,
    Pass { name: "sink", run: sink::run },
];

/// The undefined behaviour that rules on signed arithmetic assume not to happen.
const NO_OVERFLOW: &str = "signed overflow";

const INLINE: &str = "inline";

/// The stable names of the passes, by which [`Options`] can skip one or dump its result.
/// [`doc_ir::standard_pass_name`] gives the names to show.
pub fn pass_names() -> Vec<&'static str> {
    let mut names: Vec<_> = EARLY
        .iter()
        .chain(LATE)
        .map(|pass| doc_ir::stable_pass_name(pass.name))
        .chain([INLINE])
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// What optimizing a module found and did.
#[derive(Debug, Default)]
pub struct Report {
    /// The uses of variables that have no value on any path, found at every level.
    pub unset: Vec<UnsetUse>,
    pub transformations: u64,
    pub last: Option<Transformation>,
}

/// Optimizes every function, and drops those that nothing needs.
///
/// # Panics
///
/// With [`Options::verify`], if a pass breaks an invariant of the IR.
pub fn optimize(module: &mut Module, options: &Options) -> Report {
    unit::drop_unused(module);
    let mut functions = std::mem::take(&mut module.functions);
    unit::resolve_aliases(module, &mut functions);
    let unset = functions
        .iter()
        .flat_map(|function| promote::unset_uses(function, &module.source))
        .collect();
    let unit = Unit::new(module, options, &functions);
    let mut runner = Runner { unit, journal: Journal::default(), times: PassTimes::default() };
    (runner.journal.limit, runner.journal.writes_remarks) = (options.limit, options.debug);
    runner.journal.planted_fault = options.planted_fault.clone();

    let mut allowance = inline::Allowance::new(&functions);
    for index in runner.unit.callees_first(&functions) {
        runner.check(&functions[index], "front end");
        runner.run(&mut functions[index], EARLY);
        runner.journal.pass = INLINE;
        let name = &module.symbols[functions[index].symbol].name;
        let inline = || {
            inline::run(&mut functions, index, &runner.unit, &mut allowance, &mut runner.journal)
        };
        if runner.times.measure(INLINE, || blame(INLINE, name, inline)) {
            runner.check(&functions[index], INLINE);
            runner.run(&mut functions[index], EARLY);
        }
        runner.unit.summarize(&functions[index]);
    }
    let mut is_needed = unit::needed(module, &functions);
    functions
        .retain(|function| is_needed.remove(&function.symbol) && !function.attributes.inline_only);
    functions.iter_mut().for_each(|function| runner.run(function, LATE));

    runner.times.report("optimizer", options);
    let Journal { count, last, .. } = runner.journal;
    module.functions = functions;
    unit::drop_unused(module);
    Report { unset, transformations: count, last }
}

struct Runner<'a> {
    unit: Unit<'a>,
    journal: Journal,
    times: PassTimes,
}

impl Runner<'_> {
    fn run(&mut self, function: &mut Function, passes: &[Pass]) {
        if self.unit.options.level == Level::None || function.requests().unoptimized {
            return;
        }
        for pass in passes.iter().filter(|pass| self.unit.options.enables(pass.name)) {
            self.journal.pass = pass.name;
            let name = &self.unit.module.symbols[function.symbol].name;
            let mut editor = Editor::new(function, &mut self.journal);
            let run = || {
                (pass.run)(&mut editor, &self.unit);
                editor.settle();
            };
            self.times.measure(pass.name, || blame(pass.name, name, run));
            self.check(function, pass.name);
        }
    }

    fn check(&self, function: &Function, pass: &str) {
        let text = Text { function, symbols: &self.unit.module.symbols };
        // Dump first, so that broken IR can still be read.
        if self.unit.options.dumps_after(pass) {
            _ = writeln!(std::io::stderr(), "; after {pass}\n{text}");
        }
        if self.unit.options.verify
            && let Err(error) = doc_ir::verify(function)
        {
            panic!("`{pass}` broke `{}`: {error}", self.unit.module.symbols[function.symbol].name);
        }
    }
}
