//! Tells a probe where callers may have moved stores, which it cannot unwind the stack to see.
//!
//! Cells hold two ranges that cover all such memory. They are made exact now and then at a halt, and
//! in between, each call that is made with a moved store widens them.

use doc_emulator::{Cell, Probe, Term};
use doc_rangefmt::{FunctionId, Position, Recipe, Source, Target};
use doc_sparc::Instruction;

use super::cells::{Cells, End, Purpose};
use super::code::CodeTerms;
use crate::process::Process;
use crate::terms::{Terms, any, overlaps};

/// The functions after which the program is on another stack, as it is after entering a handler.
const STACK_SWITCHES: [&str; 2] = ["swapcontext", "setcontext"];

/// Memory in which the machine may not hold what the source program does.
pub(super) struct PatchTerms {
    pub address: Term,
    pub size: u32,
    pub value: Option<Recipe>,
    is_in_stack: bool,
}

/// As `Process::patches_of`, with the variables that are out of scope too.
pub(super) fn patches_at(code: &CodeTerms, position: Position) -> Vec<PatchTerms> {
    let function = code.function();
    let moved = function.memory_at(position).map(|range| PatchTerms {
        address: range.address.map(|recipe| code.recipe(recipe, position.view)).into(),
        size: range.size,
        value: if let Source::Known(_, recipe) = range.value { Some(recipe) } else { None },
        is_in_stack: matches!(range.target, Target::Local(_)),
    });
    let reserved = code.program.index(code.id).reserved.iter().map(|&(variable, offset)| {
        let (address, size) = (code.base().offset_by(offset), function.variables[variable].size);
        PatchTerms { address, size, value: None, is_in_stack: true }
    });
    moved.chain(reserved).collect()
}

/// Whether a caller, or code that a handler has interrupted, may have a patch over some bytes.
pub(super) fn may_have_moved(cells: &Cells, address: &Term, size: u32) -> Term {
    let ranges = [0, 1].map(|side| bounds(cells, side));
    let ranges = ranges.map(|[low, high]| overlaps(address, size, low.into(), high.into()));
    any([Cell::HANDLER_ENTERED.into()].into_iter().chain(ranges))
}

fn bounds(cells: &Cells, side: usize) -> [Cell; 2] {
    [End::Low, End::High].map(|end| cells.get(Purpose::CallersBound(side, end)))
}

impl Process {
    /// The functions that can have a patch.
    pub(super) fn patching_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.program.tables.functions().filter(|&id| {
            !self.program.tables.function(id).memory.is_empty()
                || !self.program.index(id).reserved.is_empty()
        })
    }

    /// The delay slots at which a function may come to wait for a call.
    pub(super) fn call_slots(&self, id: FunctionId) -> Vec<CodeTerms> {
        let is_call = |address| match self.instruction(address) {
            Some(jump @ Instruction::Jmpl { .. }) if self.program.code.layout(id).is_some() => {
                !jump.is_return()
            }
            _ => self.is_call(address),
        };
        let offsets = (4..self.program.tables.function(id).size).step_by(4);
        let slots =
            offsets.filter(|&it| self.program.code_of(id, it - 4..it).into_iter().any(is_call));
        let addresses = |offset: u32| self.program.code_of(id, offset..offset + 4).into_iter();
        slots
            .flat_map(|offset| addresses(offset).map(move |it| self.code_terms(id, offset, it)))
            .collect()
    }

    /// Adds the probes that keep the ranges wide enough.
    pub(super) fn follow_callers(&mut self) {
        let slots: Vec<_> = self.patching_functions().flat_map(|id| self.call_slots(id)).collect();
        for code in slots {
            let probe = self.probing.upkeep.entry(code.address).or_default();
            for patch in patches_at(&code, code.position(Position::CALLING)) {
                widen(probe, bounds(&self.probing.cells, patch.is_in_stack.into()), &patch);
            }
            self.plant(code.address);
        }
        let switches =
            STACK_SWITCHES.map(|name| self.program.symbol_named(name).map(|it| it.address));
        for address in switches.into_iter().flatten() {
            self.probing
                .upkeep
                .entry(address)
                .or_default()
                .store(Cell::HANDLER_ENTERED, true.into());
            self.plant(address);
        }
    }

    /// Makes the ranges exact, and returns how many activations that took.
    pub(super) fn measure_callers(&mut self) -> usize {
        let ranges = self.exact_callers_bounds();
        let activations: Vec<_> = (0..).map_while(|index| self.activation(index)).collect();
        let is_in_handler =
            activations.iter().any(|it| it.is_signal() || it.under_signal.is_some());
        let is_cut_off = self.stack_damage().is_some();
        for (side, range) in ranges.into_iter().enumerate() {
            let [low, high] = bounds(&self.probing.cells, side);
            let (start, end) = range.map_or((u64::MAX, 0), |it| (it.start, it.end));
            self.set_cell(low, start);
            self.set_cell(high, end);
        }
        self.set_cell(Cell::HANDLER_ENTERED, (is_in_handler || is_cut_off).into());
        activations.len()
    }
}

fn widen(probe: &mut Probe, [low, high]: [Cell; 2], patch: &PatchTerms) {
    let (start, end) = match patch.address.clone() {
        address if address.is_undefined() => (0u64.into(), u64::MAX.into()),
        address => (address.clone(), address.plus(patch.size)),
    };
    // Each choice would repeat all the earlier ones twice, so many of them give up on being exact.
    let (old_low, old_high) = (probe.value_of(low), probe.value_of(high));
    let least = start.clone().below(old_low.clone()).select(start, old_low);
    let most = old_high.clone().below(end.clone()).select(end, old_high);
    probe.store(low, if least.is_undefined() { 0u64.into() } else { least });
    probe.store(high, if most.is_undefined() { u64::MAX.into() } else { most });
}
