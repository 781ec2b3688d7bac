//! Where the target halts: at the traps that the caller asks for, and wherever else it must for the
//! stops there to be decided.
//!
//! A target without a recording tells the previous instruction only after a single step. So a stop
//! that is on an edge has its trap at the edge's source, from which the target is then stepped. And
//! to know that a function was entered or returned to, the branches to that address are halted at.

use doc_rangefmt::{FunctionId, Stop};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Process, Reach};
use crate::program::Sites;

impl Process {
    pub(crate) fn add_trap(&mut self, address: u32) {
        self.count_trap(address, true);
    }

    pub(crate) fn remove_trap(&mut self, address: u32) {
        self.count_trap(address, false);
    }

    /// The traps with which `sites` are seen.
    pub(crate) fn traps_of(&self, sites: &Sites) -> Vec<u32> {
        if self.is_recorded() {
            return self.program.traps_of(sites);
        }
        let mut traps: Vec<u32> = sites.addresses().collect();
        for &(id, statement) in &sites.statements {
            let function = self.program.tables.function(id);
            let offsets = self.program.index(id).stops_of(statement).iter();
            let stops = offsets.flat_map(|&it| function.stops_at(it));
            let own = stops.filter(|it| it.statement == statement);
            traps.extend(own.flat_map(|stop| self.traps_of_stop(id, stop)));
        }
        traps
    }

    /// Halts at every stop and sentinel and after every call in just these functions, besides the
    /// other traps. The cost is that of the functions that come or go.
    pub(crate) fn observe(&mut self, functions: FxHashSet<FunctionId>) {
        self.observe_within(functions, Reach::Everywhere);
    }

    /// The same, but a target without a recording need not halt in activations beyond `reach`.
    pub(crate) fn observe_within(&mut self, mut functions: FxHashSet<FunctionId>, reach: Reach) {
        self.program.add_kin(&mut functions);
        let before = std::mem::take(&mut self.observed);
        before.difference(&functions).for_each(|&id| self.count_observation(id, false));
        functions.difference(&before).for_each(|&id| self.count_observation(id, true));
        self.observed = functions;
        if !self.is_recorded() {
            self.reset_frontiers(reach);
        }
    }

    /// Adds the function that is beginning to those of the last [`Process::observe`].
    pub(crate) fn observe_too(&mut self, id: FunctionId) {
        if self.observed.insert(id) {
            self.count_observation(id, true);
        }
        if !self.is_recorded() {
            self.follow_beginning();
        }
    }

    pub(super) fn count_halt(&mut self, address: u32, is_added: bool) {
        if is_added && !self.is_recorded() && !self.is_halt(address) {
            self.frontiers.new_halts.insert(address);
        }
        match count_user(&mut self.halts, address, is_added) {
            true if is_added => self.target.add_breakpoint(address),
            true => self.target.remove_breakpoint(address),
            false => {}
        }
    }

    /// The instructions besides a call or a return that can run just before a function's first
    /// instruction, or a return address. None for any other address.
    pub(super) fn rival_sources(&self, address: u32) -> Vec<u32> {
        let program = &self.program;
        if !program.is_function_start(address) && !program.is_return_address(address) {
            return Vec::new();
        }
        let (mut sources, before) = (program.branch_sources(address), address.wrapping_sub(4));
        // A branch into the call's delay slot would go on to here.
        sources.extend((!program.branch_sources(before).is_empty()).then_some(before));
        sources
    }

    fn count_trap(&mut self, address: u32, is_added: bool) {
        self.drop_filters();
        if count_user(&mut self.traps, address, is_added) {
            self.count_halt(address, is_added);
            self.trap_join_entries(address, is_added);
            if !self.is_recorded() {
                self.rival_sources(address)
                    .into_iter()
                    .for_each(|it| self.count_halt(it, is_added));
            }
        }
    }

    /// Adds or removes the halts by which a function is observed.
    fn count_observation(&mut self, id: FunctionId, is_added: bool) {
        for address in self.observation_points(id) {
            if self.is_recorded() {
                self.count_trap(address, is_added);
                continue;
            }
            self.trap_join_entries(address, is_added);
            for halt in self.rival_sources(address).into_iter().chain([address]) {
                if is_added && !self.is_halt(halt) {
                    self.frontiers.new_halts.insert(halt);
                }
                count_user(&mut self.frontiers.observed_halts, halt, is_added);
            }
        }
    }

    pub(super) fn observation_points(&self, id: FunctionId) -> Vec<u32> {
        let function = self.program.tables.function(id);
        let stops = function.stops.iter().flat_map(|stop| self.traps_of_stop(id, stop));
        let faults = self.program.faults(id).filter(|_| self.is_recorded());
        let sentinels = faults.into_iter().flat_map(|it| &it.sentinels);
        let sentinels = sentinels.filter_map(|it| self.program.address_of(id, it.position.offset));
        let offsets = (0..function.size).step_by(4).map(|it| self.program.code_of(id, it..it + 4));
        let code = offsets.flatten().take_while(|&address| self.word(address).is_some());
        let returns = code.filter(|&it| self.is_call(it)).map(|it| self.return_address(it));
        stops.chain(sentinels).chain(returns).collect()
    }

    /// Where the target must halt for one stop to be decided.
    fn traps_of_stop(&self, id: FunctionId, stop: &Stop) -> SmallVec<[u32; 4]> {
        let program = &self.program;
        let edge = stop.from.filter(|&it| it != Stop::FROM_CALLER && !self.is_recorded());
        let mut traps =
            edge.map(|it| program.code_of(id, it..it.saturating_add(4))).unwrap_or_default();
        // A step from the slot of a call goes into the callee.
        traps.retain(|&mut it| !program.is_slot_of_call(it));
        // In shared code, the trap at the stop itself has the path to it noted.
        if traps.is_empty() || program.code.layout(id).is_some() {
            traps.extend(program.address_of(id, stop.position.offset));
        }
        traps
    }
}

/// Counts one more or one fewer user of a key, and tells whether that was its first or its last.
pub(super) fn count_user(users: &mut FxHashMap<u32, u32>, key: u32, is_added: bool) -> bool {
    let before = users.remove(&key).unwrap_or(0);
    let after = if is_added { before + 1 } else { before.saturating_sub(1) };
    users.extend((after > 0).then_some((key, after)));
    (before > 0) != (after > 0)
}
