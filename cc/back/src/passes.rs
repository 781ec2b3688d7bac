//! Takes one function through the passes, with a pause before register allocation.

use doc_ir::{Function, Level, Module, Options};

use crate::compact::Placed;
use crate::flow::Flow;
use crate::frame::FrameLayout;
use crate::layout::Aim;
use crate::listing::Listing;
use crate::machine::{Code, Kind};
use crate::*;

/// A function with virtual registers.
pub struct Draft {
    index: usize,
    options: Options,
    frame: FrameLayout,
    flow: Flow,
    pub code: Code,
    pub can_share: bool,
}

pub struct Finished {
    pub frame: FrameLayout,
    pub listing: Listing,
    pub can_share: bool,
    /// If it does share code.
    pub placed: Option<Placed>,
}

impl Draft {
    /// Of the module's function with this index.
    pub fn new(module: &Module, index: usize, options: &Options) -> Result<Self, Error> {
        let function = &module.functions[index];
        let (symbol, options) = (&module.symbols[function.symbol], within_limit(options, index));
        let frame = FrameLayout::new(function, options.level == Level::None);
        let frame = frame.map_err(|error| error.within(&symbol.name))?;
        let (mut code, flow) = doc_ir::blame("generate", &symbol.name, || {
            before_allocation(function, &frame, &options)
        });
        // A section of its own may lie anywhere, or be all that can run at the time.
        let can_share = symbol.section.is_none()
            && !code.instructions().any(|it| matches!(it.kind, Kind::Assembly(_)));
        Ok(Draft { index, options, frame, flow, code, can_share })
    }

    pub fn finish(mut self, module: &Module) -> Result<Finished, Error> {
        let function = &module.functions[self.index];
        let name = &module.symbols[function.symbol].name;
        doc_ir::blame("generate", name, || self.run_remaining_passes(function));
        let Draft { frame, mut code, can_share, .. } = self;
        assembly::assemble(&mut code, module).map_err(|error| error.within(name))?;
        Ok(Finished { listing: listing::make(code, &frame), frame, can_share, placed: None })
    }

    fn run_remaining_passes(&mut self, function: &Function) {
        let Draft { options, frame, flow, code, .. } = self;
        allocate::run(code, flow, frame);
        frame.finish(function, code);
        if options.enables("flags") {
            flags::run(code);
        }
        let aim = if code.for_size { Aim::Size } else { Aim::Speed };
        layout::run(function, code, if options.enables("layout") { aim } else { Aim::Plain });
        if options.enables("schedule") {
            schedule::run(function, code);
        }
        delay::run(function, code, options.enables("delay"));
    }
}

fn before_allocation(function: &Function, frame: &FrameLayout, options: &Options) -> (Code, Flow) {
    let mut code = select::run(function, frame, options.level == Level::Size);
    code.split_critical_edges();
    let flow = flow::analyze(&mut code);
    if code.for_size && options.enables("constants") {
        addresses::run(&mut code);
    }
    dead::run(&mut code);
    if options.enables("constants") {
        constants::run(&mut code, &flow);
    }
    if options.enables("increments") {
        increments::run(&mut code);
    }
    (code, flow)
}

/// The options for the function with this index: the passes past [`Options::limit`] are off.
fn within_limit(options: &Options, index: usize) -> Options {
    let allowed = options.limit.map_or(usize::MAX, |limit| limit as usize);
    let skipped = PASSES.iter().skip(allowed.saturating_sub(index * PASSES.len()));
    let mut options = options.clone();
    options.disabled.extend(skipped.map(|&pass| pass.to_owned()));
    options
}
