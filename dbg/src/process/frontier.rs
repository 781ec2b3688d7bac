//! Steps through a target that takes few breakpoints.
//!
//! To see the statements of some functions, the simulator halts at all of them. Over a slow link that
//! would be thousands of packets. So only the *frontier* is planted: those of the halts that control
//! can reach first, found by walking the code from the present instruction.
//!
//! ```text
//! here:  cmp %o0, 0
//!        be  skip            the frontier is `after` and `skip`
//!        nop
//!        call work           not walked by `next`; `step` halts at its start
//!        nop
//! after: ...
//! skip:  ...
//! ```
//!
//! Where the walk cannot go on, as at a jump through a register, the frontier has that instruction,
//! and the target is stepped through it. Each activation keeps its own frontier until it returns, so
//! a recursive call or another task that runs into it takes nothing away.

use doc_emulator::Stop as Halt;
use doc_rangefmt::{FunctionId, StatementKind};
use doc_sparc::{AluOp, Instruction, Reg};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Activation, Process};
use crate::Result;
use crate::program::{Site, Transfer};

/// Which activations of the observed functions have their stops seen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// At least those that are on the stack now.
    Stack,
    /// Those of later calls too.
    Everywhere,
}

#[derive(Default)]
pub(super) struct Frontiers {
    /// The halts that observation needs, with how often. Only some are planted at a time.
    pub observed_halts: FxHashMap<u32, u32>,
    /// The halts that were added since the target last ran, so that it may have passed them.
    pub new_halts: FxHashSet<u32>,
    reaches_everywhere: bool,
    /// Otherwise, the activations with this frame base or a higher one are followed.
    lowest_base: Option<u32>,
    /// The frame base of one more, which is followed up to its first statement.
    beginning: Option<u32>,
    by_base: FxHashMap<u32, Frontier>,
    /// Where `longjmp` and its kin begin, and the functions that a followed activation has left.
    /// A new call of one of those could otherwise be taken for the old.
    entries: Vec<u32>,
    /// The points of all frontiers and the entries, as the target has them.
    planted: FxHashSet<u32>,
}

#[derive(Default)]
struct Frontier {
    points: Vec<u32>,
    /// The address that the activation returns to, if it can get there, and its function.
    exit: Option<(u32, Option<FunctionId>)>,
}

impl Process {
    /// Forgets all frontiers, as the observed functions have changed.
    pub(super) fn reset_frontiers(&mut self, reach: Reach) {
        let is_observing = !self.observed.is_empty();
        let lowest_base = is_observing.then(|| self.activation(0)).flatten().map(|it| it.base);
        let nonlocal = self.program.functions_named(is_nonlocal_jump).filter(|_| is_observing);
        let frontiers = &mut self.frontiers;
        (frontiers.reaches_everywhere, frontiers.lowest_base) =
            (reach == Reach::Everywhere, lowest_base);
        (frontiers.entries, frontiers.beginning) = (nonlocal.collect(), None);
        frontiers.by_base.clear();
    }

    /// Says that no stop matters before the frame at this level goes on.
    pub(crate) fn pass_frames_below(&mut self, level: usize) {
        if self.is_recorded() {
            return;
        }
        let Some(index) = self.frame(level).map(|it| it.activation).filter(|&it| it > 0) else {
            return;
        };
        let (Some(callee), Some(own)) = (self.activation(index - 1), self.activation(index)) else {
            return;
        };
        if !own.is_signal() && self.is_call(own.pc) && !callee.is_signal() {
            let exit = Some((self.return_address(own.pc), callee.function));
            self.frontiers.by_base.insert(callee.base, Frontier { points: Vec::new(), exit });
            self.frontiers.lowest_base = Some(own.base);
        }
    }

    /// Follows the innermost activation up to its first statement.
    pub(super) fn follow_beginning(&mut self) {
        self.frontiers.beginning = self.activation(0).map(|it| it.base);
    }

    /// To be called at each stop that happens.
    pub(super) fn note_stop(&mut self, site: Site) {
        if self.frontiers.beginning.is_some()
            && self.program.kind_of(site) == StatementKind::Ordinary
            && let Some(base) = self.frontiers.beginning.take()
        {
            self.frontiers.by_base.remove(&base);
        }
    }

    /// Runs the target, at least to the next halt of an activation that is followed.
    pub(super) fn run_to_frontier(&mut self, limit: u64) -> Halt {
        let step = self.target.clock() + 1;
        let must_step = !self.target.is_running() && (limit == step || !self.plant_frontier());
        let halt = self.target.run_until(if must_step { step } else { limit.max(step + 1) });
        if self.target.clock() >= step {
            self.frontiers.new_halts.clear();
        }
        halt
    }

    /// Plants the breakpoints of the traps, if need be in place of the last run's frontiers.
    pub(crate) fn plant_traps(&mut self) -> Result<()> {
        self.target.plant_breakpoints().or_else(|_| {
            self.observe(FxHashSet::default());
            self.update_planted();
            self.target.plant_breakpoints()
        })
    }

    /// Gives the target the breakpoints with which it can run freely from here, if there are such.
    fn plant_frontier(&mut self) -> bool {
        self.drop_returned_frontiers();
        let (pc, followed) = (self.target.pc(), self.followed_activation());
        let is_in_slot = self.target.next_pc() != pc.wrapping_add(4);
        if self.target.reported_signal().is_none() {
            if let Some(activation) = followed.filter(|_| is_in_slot) {
                self.prepare_transfer(&activation);
                return false;
            }
            // A step leaves the previous instruction known, which is why some halts are made.
            if self.is_halt(pc) {
                return false;
            }
        }
        if let Some(activation) = followed {
            let Some(frontier) = self.frontier_of(&activation) else { return false };
            self.frontiers.by_base.insert(activation.base, frontier);
        }
        self.update_planted();
        if self.frontiers.planted.contains(&pc) || self.target.plant_breakpoints().is_ok() {
            return true;
        }
        // The target has too few hardware breakpoints. Steps need none.
        followed.into_iter().for_each(|it| _ = self.frontiers.by_base.remove(&it.base));
        self.update_planted();
        false
    }

    /// In a delay slot, sets the frontier for a step that takes control out of the activation.
    fn prepare_transfer(&mut self, activation: &Activation) {
        let (slot, mut frontier) = (self.target.pc(), Frontier::default());
        let jump = slot.wrapping_sub(4);
        match Transfer::of(self.instruction(jump), jump) {
            Transfer::Return => frontier.exit = Some((self.target.next_pc(), activation.function)),
            Transfer::Call(_) | Transfer::Jump if self.leaves_frame(slot) => {
                activation.function.into_iter().for_each(|id| self.watch_entry(id))
            }
            Transfer::Call(_) => frontier.points.push(self.return_address(jump)),
            _ => return,
        }
        self.frontiers.by_base.insert(activation.base, frontier);
    }

    /// Drops the frontiers of the activations that have just returned.
    fn drop_returned_frontiers(&mut self) {
        let (pc, stack_pointer) = (self.target.pc(), self.target.register(Reg::SP));
        let has_returned = |&base: &u32, it: &mut Frontier| {
            it.exit.is_some_and(|(address, _)| address == pc) && stack_pointer >= base
        };
        let returned: Vec<_> = self.frontiers.by_base.extract_if(has_returned).collect();
        for (base, frontier) in returned {
            frontier.exit.and_then(|(_, id)| id).into_iter().for_each(|id| self.watch_entry(id));
            let lowest = &mut self.frontiers.lowest_base;
            *lowest = lowest.map(|it| if it == base { base.saturating_add(1) } else { it });
        }
    }

    /// Halts from now on wherever a function begins, unless all calls are followed anyway.
    fn watch_entry(&mut self, id: FunctionId) {
        if self.frontiers.reaches_everywhere || self.frontiers.lowest_base.is_none() {
            return;
        }
        let stops = self.program.tables.function(id).stops.iter();
        let mut entries =
            stops.filter(|it| self.program.kind_of((id, it.statement)) == StatementKind::Entry);
        let address = entries.next().and_then(|it| self.program.address_of(id, it.position.offset));
        let entries = &mut self.frontiers.entries;
        entries.extend(address.filter(|it| !entries.contains(it)));
    }

    /// The innermost activation, if its stops or its return must be seen.
    fn followed_activation(&mut self) -> Option<Activation> {
        let Frontiers { reaches_everywhere, lowest_base, beginning, .. } = self.frontiers;
        lowest_base.or(beginning)?;
        let activation = self.activation(0)?;
        let is_nonlocal = lowest_base.is_some() && self.is_in_nonlocal_jump();
        if is_nonlocal && !reaches_everywhere {
            self.observed.clone().into_iter().for_each(|id| self.watch_entry(id));
        }
        let is_on_stack = lowest_base.is_some_and(|it| activation.base >= it);
        (reaches_everywhere || is_on_stack || is_nonlocal || beginning == Some(activation.base))
            .then_some(activation)
    }

    fn is_in_nonlocal_jump(&self) -> bool {
        self.program.symbol_at(self.target.pc()).is_some_and(|it| is_nonlocal_jump(&it.name))
    }

    /// Where the innermost activation must halt next. `None` if only a step can tell.
    fn frontier_of(&self, activation: &Activation) -> Option<Frontier> {
        let (pc, link) = (self.target.pc(), self.target.register(Reg::O7));
        let placements = self.program.placements(pc, Some(link));
        // Assembly and `longjmp` need not return to their callers.
        let keeps_to_abi = !placements.is_empty() && !self.is_in_nonlocal_jump();
        let mut walk = Walk { keeps_to_abi, ..Walk::default() };
        if self.target.reported_signal().is_some() {
            // The handler runs first, and then this instruction.
            walk.points.push(pc);
            walk.calls_back = true;
        } else if activation.is_signal() {
            return None;
        } else if keeps_to_abi && !placements.iter().any(|it| self.observed.contains(&it.function))
        {
            (walk.returns, walk.calls_back) =
                (true, self.frontiers.reaches_everywhere && self.may_call_back(pc));
        } else {
            walk.pending.push(pc);
            // An abstracted procedure goes back into the function that it works for.
            let is_in_procedure = keeps_to_abi && self.program.placements(pc, None).is_empty();
            walk.pending.extend(is_in_procedure.then(|| link.wrapping_add(8)));
            self.walk(&mut walk)?;
        }
        if walk.calls_back && self.frontiers.reaches_everywhere {
            let starts = self.observed.iter().map(|&id| self.program.tables.address(id));
            walk.points.extend(starts.filter(|&it| self.program.is_callback(it)));
        }
        let exit = activation.call.filter(|_| walk.returns).map(|it| self.return_address(it));
        let exit = exit.filter(|&it| self.program.is_read_only(it, 4));
        Some(Frontier { points: walk.points, exit: exit.map(|it| (it, activation.function)) })
    }

    /// Follows the code from the pending addresses to the first halts. `None` if the way on from the
    /// present instruction is not known.
    fn walk(&self, walk: &mut Walk) -> Option<()> {
        let (start, mut seen) = (self.target.pc(), FxHashSet::default());
        while let Some(address) = walk.pending.pop() {
            if !seen.insert(address) || !self.program.is_read_only(address, 4) {
                continue;
            }
            if self.is_halt(address) {
                walk.points.push(address);
                continue;
            }
            let (slot, after_slot) = (address.wrapping_add(4), address.wrapping_add(8));
            let transfer = Transfer::of(self.instruction(address), address);
            let is_tail_call = matches!(transfer, Transfer::Call(_)) && self.leaves_frame(slot);
            match transfer {
                Transfer::None => walk.pending.push(slot),
                Transfer::Skip(target) => walk.pending.push(target),
                _ if self.is_halt(slot) => {
                    walk.points.push(slot);
                    let can_skip_slot = matches!(transfer, Transfer::Branch { annuls: true, .. });
                    walk.pending.extend(can_skip_slot.then_some(after_slot));
                }
                Transfer::Branch { target, can_fall_through, .. } => {
                    walk.pending
                        .extend(target.into_iter().chain(can_fall_through.then_some(after_slot)));
                }
                Transfer::Return if walk.keeps_to_abi => walk.returns = true,
                Transfer::Call(Some(procedure))
                    if self.program.code.procedure_call(address).is_some() =>
                {
                    walk.pending.extend([procedure, after_slot]);
                }
                Transfer::Call(callee)
                    if !is_tail_call
                        && (callee.is_some() || !self.frontiers.reaches_everywhere) =>
                {
                    walk.pending.push(self.return_address(address));
                    callee.into_iter().for_each(|it| self.walk_into(it, walk));
                }
                _ if address == start => return None,
                Transfer::Call(_) | Transfer::Return | Transfer::Jump => walk.points.push(address),
            }
        }
        Some(())
    }

    /// Notes where a call by name leads to an observed function, if later calls are followed.
    fn walk_into(&self, callee: u32, walk: &mut Walk) {
        if !self.frontiers.reaches_everywhere {
            return;
        }
        match self.program.tables.function_at(callee) {
            Some((id, _)) if self.observed.contains(&id) => walk.points.push(callee),
            _ => walk.calls_back |= self.may_call_back(callee),
        }
    }

    /// Whether the code from an address on can get to the program's own, other than by returning.
    fn may_call_back(&self, start: u32) -> bool {
        let (mut pending, mut seen) = (vec![start], FxHashSet::default());
        while let Some(address) = pending.pop() {
            if !seen.insert(address) || !self.program.is_read_only(address, 4) {
                continue;
            }
            let after_slot = address.wrapping_add(8);
            match Transfer::of(self.instruction(address), address) {
                _ if self.program.is_own_code(address) => return true,
                Transfer::Call(None) | Transfer::Jump => return true,
                Transfer::None => pending.push(address.wrapping_add(4)),
                Transfer::Skip(target) => pending.push(target),
                Transfer::Branch { target, can_fall_through, .. } => {
                    pending
                        .extend(target.into_iter().chain(can_fall_through.then_some(after_slot)));
                }
                Transfer::Call(Some(callee)) => pending.extend([callee, after_slot]),
                Transfer::Return => {}
            }
        }
        false
    }

    /// Whether the delay slot of a call makes it a tail call: it gives up the window, or `%o7`.
    pub(super) fn leaves_frame(&self, slot: u32) -> bool {
        matches!(
            self.instruction(slot),
            Some(
                Instruction::Alu { op: AluOp::Restore, .. } | Instruction::Alu { rd: Reg::O7, .. }
            )
        )
    }

    /// Has the target's breakpoints follow the frontiers.
    fn update_planted(&mut self) {
        let Frontiers { by_base, entries, planted, .. } = &mut self.frontiers;
        let points =
            by_base.values().flat_map(|it| it.points.iter().copied().chain(it.exit.map(|it| it.0)));
        let wanted: FxHashSet<u32> = points.chain(entries.iter().copied()).collect();
        for &address in planted.difference(&wanted).filter(|it| !self.halts.contains_key(it)) {
            self.target.remove_breakpoint(address);
        }
        // One that is planted already may since have been removed as a trap.
        wanted.iter().for_each(|&address| self.target.add_breakpoint(address));
        *planted = wanted;
    }

    pub(super) fn is_halt(&self, address: u32) -> bool {
        self.halts.contains_key(&address) || self.frontiers.observed_halts.contains_key(&address)
    }
}

/// A walk through the code of one activation.
#[derive(Default)]
struct Walk {
    /// Whether a return goes to the activation's caller.
    keeps_to_abi: bool,
    pending: Vec<u32>,
    points: Vec<u32>,
    /// Whether a return can be reached.
    returns: bool,
    /// Whether code that is not followed can be reached, which may call the program's functions.
    calls_back: bool,
}

fn is_nonlocal_jump(name: &str) -> bool {
    name.ends_with("longjmp") || matches!(name, "setcontext" | "swapcontext")
}
