//! The table of passes, and how one function is taken through it.
//!
//! The table drives `-fno-NAME`, `-fdump-ir`, `-ftime-report`, `-fverify` and the numbering of
//! transformations. There is a pause before register allocation, in which `-Os` looks at all functions.

use std::io::Write;

use doc_ir::{Function, Level, Module, Options, PassTimes, Transformation};

use crate::check::{self, Form};
use crate::compact::{self, Placed};
use crate::flow::Flow;
use crate::frame::FrameLayout;
use crate::journal::Journal;
use crate::listing::Listing;
use crate::machine::{Code, Kind};
use crate::text::Text;
use crate::{
    Error, addresses, allocate, assembly, constants, dead, delay, flags, flow, increments, layout,
    listing, schedule, select,
};

struct Pass {
    name: &'static str,
    need: Need,
    /// The form that it leaves the code in.
    form: Form,
    /// What `-fverify` compares its result with its input for.
    keeps: Keeps,
    run: fn(&Function, &mut Draft),
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Required,
    /// It does not run at `-O0`, nor with `-fno-NAME`.
    Optional,
    /// It always runs, but then without its optional transformations.
    Partly,
}

#[derive(Clone, Copy)]
enum Keeps {
    Nothing,
    /// Each operand has the value of the virtual register that it was.
    Values,
    /// Each operand is written by the same instructions as before.
    Definitions,
}

/// In running order.
#[rustfmt::skip]
const TABLE: &[Pass] = {
    use {Form::*, Need::*};
    const fn pass(name: &'static str, need: Need, form: Form, run: fn(&Function, &mut Draft)) -> Pass {
        Pass { name, need, form, keeps: Keeps::Nothing, run }
    }
    &[
        pass("select", Required, Virtual, |ir, it| it.code = select::run(ir, &it.frame, it.options.level == Level::Size)),
        pass("flow", Required, Virtual, |_, it| it.flow = flow::analyze(&mut it.code)),
        pass("constants", Optional, Virtual, |_, it| addresses::run(&mut it.code, &mut it.journal)),
        pass("dead", Required, Virtual, |_, it| dead::run(&mut it.code)),
        pass("constants", Optional, Virtual, |_, it| constants::run(&mut it.code, &it.flow, &mut it.journal)),
        pass("increments", Optional, Virtual, |_, it| increments::run(&mut it.code, &mut it.journal)),
        pass("allocate", Required, Physical, |_, it| allocate::run(&mut it.code, &it.flow, &mut it.frame)).keeping(Keeps::Values),
        pass("frame", Required, Physical, |ir, it| it.frame.finish(ir, &mut it.code)),
        pass("flags", Optional, Physical, |_, it| flags::run(&mut it.code, &mut it.journal)),
        pass("layout", Partly, LaidOut, |ir, it| layout::run(ir, &mut it.code, &mut it.journal)),
        pass("schedule", Optional, LaidOut, |ir, it| schedule::run(ir, &mut it.code, &mut it.journal)).keeping(Keeps::Definitions),
        pass("delay", Partly, Slotted, |ir, it| delay::run(ir, &mut it.code, &mut it.journal)).keeping(Keeps::Definitions),
    ]
};

impl Pass {
    const fn keeping(self, keeps: Keeps) -> Pass {
        Pass { keeps, ..self }
    }
}

/// The names of the table's optional passes, each once and in running order.
pub(crate) const OPTIONAL: &[&str] = {
    const FOUND: ([&str; TABLE.len()], usize) = {
        let (mut names, mut count, mut index) = ([""; TABLE.len()], 0, 0);
        while index < TABLE.len() {
            let Pass { name, need, .. } = TABLE[index];
            let is_repeated = count > 0 && name.eq_ignore_ascii_case(names[count - 1]);
            if !matches!(need, Need::Required) && !is_repeated {
                names[count] = name;
                count += 1;
            }
            index += 1;
        }
        (names, count)
    };
    FOUND.0.split_at(FOUND.1).0
};

/// Whether the back end has a pass of this name, after which its code can be dumped.
pub fn has_pass(name: &str) -> bool {
    TABLE.iter().any(|pass| pass.name == name)
}

/// A function on its way through the passes.
pub(crate) struct Draft {
    /// Its place among the module's functions.
    index: usize,
    /// How many passes of the table it has been through.
    progress: usize,
    options: Options,
    journal: Journal,
    times: PassTimes,
    frame: FrameLayout,
    flow: Flow,
    pub code: Code,
    pub can_share: bool,
}

pub(crate) struct Finished {
    pub frame: FrameLayout,
    pub listing: Listing,
    pub can_share: bool,
    /// If it does share code.
    pub placed: Option<Placed>,
    pub times: PassTimes,
}

/// How a module's limit on transformations falls to its functions.
pub(crate) struct Allowance {
    /// For each function.
    pub limits: Vec<Option<u64>>,
    /// How many transformations the functions make within the limit, and the last of them.
    pub count: u64,
    pub last: Option<Transformation>,
    /// Whether the limit ends before the passes do.
    pub is_cut_short: bool,
}

impl Allowance {
    /// With a limit, this runs all the passes once, to count. It is for `doc-isolate`.
    pub(crate) fn new(module: &Module, options: &Options) -> Result<Self, Error> {
        let limits = vec![None; module.functions.len()];
        let mut allowance = Allowance { limits, count: 0, last: None, is_cut_short: false };
        let Some(limit) = options.limit else { return Ok(allowance) };
        let quiet = Options { verify: false, dumps: Vec::new(), ..options.clone() };
        let journal = |index, limit| {
            let mut draft = Draft::new(module, index, &quiet, limit)?;
            draft.run_while(module, |_| true);
            Ok::<_, Error>(draft.journal)
        };
        for (index, function) in module.functions.iter().enumerate() {
            if allowance.is_cut_short {
                allowance.limits[index] = Some(0);
                continue;
            }
            let (left, mut made) = (limit - allowance.count, journal(index, None)?);
            if made.count > left {
                (allowance.limits[index], allowance.is_cut_short) = (Some(left), true);
                made = journal(index, Some(left))?;
            }
            allowance.count += made.count;
            if let Some((pass, statement, what)) = made.last {
                let location = statement.map(|it| function.statements[it].location);
                let function = function.symbol;
                allowance.last =
                    Some(Transformation { pass, function, location, what, undefined: None });
            }
        }
        Ok(allowance)
    }
}

impl Draft {
    /// Takes the module's function with this index as far as it has virtual registers.
    pub(crate) fn new(
        module: &Module,
        index: usize,
        options: &Options,
        limit: Option<u64>,
    ) -> Result<Self, Error> {
        let mut draft = Draft::before_passes(module, index, options, limit)?;
        draft.run_while(module, |pass| pass.form == Form::Virtual);
        draft.can_share &=
            !draft.code.instructions().any(|it| matches!(it.kind, Kind::Assembly(_)));
        Ok(draft)
    }

    pub(crate) fn before_passes(
        module: &Module,
        index: usize,
        options: &Options,
        limit: Option<u64>,
    ) -> Result<Self, Error> {
        let function = &module.functions[index];
        let symbol = &module.symbols[function.symbol];
        let is_plain = function.requests().unoptimized;
        let options = Options {
            level: if is_plain { Level::None } else { options.level },
            ..options.clone()
        };
        let frame = FrameLayout::new(function, &module.source, options.level == Level::None);
        Ok(Draft {
            index,
            progress: 0,
            options,
            journal: Journal::new(function, limit),
            times: PassTimes::default(),
            frame: frame.map_err(|error| error.within(&symbol.name))?,
            flow: Flow::default(),
            code: Code::default(),
            // A section of its own may lie anywhere, or be all that can run at the time.
            can_share: symbol.section.is_none()
                && !is_plain
                && compact::suits(&function.requests().processor),
        })
    }

    /// Runs the rest of the passes.
    pub(crate) fn finish(mut self, module: &Module) -> Result<Finished, Error> {
        self.run_while(module, |_| true);
        let Draft { index, frame, mut code, can_share, times, journal, .. } = self;
        let name = &module.symbols[module.functions[index].symbol].name;
        assembly::assemble(&mut code, module).map_err(|error| error.within(name))?;
        let listing = listing::make(code, &frame, journal.removals);
        Ok(Finished { listing, frame, can_share, placed: None, times })
    }

    /// Runs the passes before the next one with this name.
    #[cfg(test)]
    pub(crate) fn run_up_to(&mut self, module: &Module, name: &str) {
        self.run_while(module, |pass| pass.name != name);
        assert!(self.progress < TABLE.len(), "no pass `{name}` is still to run");
    }

    /// Runs those, and that one.
    #[cfg(test)]
    pub(crate) fn run_through(&mut self, module: &Module, name: &str) {
        self.run_up_to(module, name);
        self.run_next(module);
    }

    fn run_while(&mut self, module: &Module, is_wanted: impl Fn(&Pass) -> bool) {
        while TABLE.get(self.progress).is_some_and(&is_wanted) {
            self.run_next(module);
        }
    }

    /// # Panics
    ///
    /// With [`Options::verify`], if the pass breaks the code.
    fn run_next(&mut self, module: &Module) {
        let (pass, function) = (&TABLE[self.progress], &module.functions[self.index]);
        let name = &module.symbols[function.symbol].name;
        self.progress += 1;
        (self.journal.pass, self.journal.is_enabled) = (pass.name, self.options.enables(pass.name));
        if pass.need == Need::Optional && !self.journal.is_enabled {
            return;
        }
        let is_compared = self.options.verify && !matches!(pass.keeps, Keeps::Nothing);
        let before = is_compared.then(|| check::numbered_copy(&mut self.code));
        let mut times = std::mem::take(&mut self.times);
        times.measure(pass.name, || doc_ir::blame(pass.name, name, || (pass.run)(function, self)));
        self.times = times;
        if self.options.debug {
            let is_laid_out = matches!(pass.form, Form::LaidOut | Form::Slotted);
            self.journal.log_removals(&self.code, is_laid_out);
        }

        // Dump first, so that broken code can still be read.
        if self.options.dumps_after(pass.name) {
            let text = Text { module, function, code: &self.code };
            _ = writeln!(std::io::stderr(), "; after {}\n{text}", pass.name);
        }
        if self.options.verify {
            let checked =
                check::form(&self.code, pass.form).and_then(|()| match (&before, pass.keeps) {
                    (Some(before), Keeps::Values) => check::allocation(before, &self.code),
                    (Some(before), Keeps::Definitions) => check::reordering(before, &self.code),
                    _ => Ok(()),
                });
            checked.unwrap_or_else(|error| panic!("`{}` broke `{name}`: {error}", pass.name));
        }
    }
}
