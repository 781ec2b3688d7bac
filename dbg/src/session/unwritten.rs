//! Tells whether a local variable that lives in memory has been given a value.
//!
//! Its bytes do not show that. So the recording is searched for a write to them, back to a moment
//! at which the variable did not exist.

use std::ops::Range;

use doc_emulator::{Machine, Stop};
use doc_rangefmt::{FunctionId, Home, ScopeId, StatementKind, VariableId, VariableKind};
use doc_sparc::Reg;

use super::{Session, View};
use crate::Result;
use crate::c::{self, Context, How, Place, Value};
use crate::error::fail;
use crate::process::Activation;

/// How often the search halts in other calls of the function before it no longer looks for the
/// start of a block. Each halt costs a replay.
const MOST_HALTS: usize = 200;

/// The writes to some bytes of a local variable since it came to exist.
pub(super) enum Writes {
    None,
    /// In an unoptimized function, the last was by the instruction at this clock.
    LastAt(u64),
    /// The recording has writes that may be those of an earlier variable in its place, or it does
    /// not reach back far enough.
    Doubtful,
    /// The bytes are no local variable's, or are not the machine's.
    Unknown,
}

/// A local variable in one activation.
struct Owner {
    activation: Activation,
    function: FunctionId,
    variable: VariableId,
}

impl Session {
    pub(super) fn writes_since_declaration(
        &mut self,
        level: usize,
        expression: &str,
    ) -> Result<Writes> {
        let mut view = self.view(level);
        let parsed = c::parse(expression, &view)?;
        let value = view.evaluator().evaluate(&parsed)?;
        // A store that the optimizer has put off or removed is not in the recording.
        let is_as_in_machine = view.evaluator().bytes(&value).is_ok_and(|bytes| {
            bytes.gaps.is_empty()
                && bytes.origin.how == Some(How::MEMORY)
                && bytes.origin.moved.is_empty()
        });
        let Some(bytes) = view.extent_of(&value).filter(|_| is_as_in_machine) else {
            return Ok(Writes::Unknown);
        };
        let (Some(owner), Ok(mut fork)) = (self.owner_of(bytes.start), self.process.fork_machine())
        else {
            return Ok(Writes::Unknown);
        };
        fork.add_watchpoint(bytes);
        self.search_back(&mut fork, &owner)
    }

    /// The local variable, of any frame, that holds an address.
    fn owner_of(&mut self, address: u32) -> Option<Owner> {
        let program = self.program.clone();
        for level in 0.. {
            let frame = self.process.frame(level)?;
            let activation = self
                .process
                .activation(frame.activation)
                .filter(|it| it.stack_pointer <= address)?;
            let Some(function) = frame.function.filter(|_| address < activation.base) else {
                continue;
            };
            let mut view = self.view(level);
            for (variable, details) in program.visible_variables(function, frame.statement) {
                let is_in_frame = matches!(details.home, Home::Frame(_)) || details.indirect;
                let own = view.variable(variable).ok().and_then(|value| view.extent_of(&value));
                if is_in_frame
                    && details.kind == VariableKind::Local
                    && own.is_some_and(|it| it.contains(&address))
                {
                    return Some(Owner { activation, function, variable });
                }
            }
        }
        None
    }

    /// Runs a machine that watches the bytes back to the start of their variable's block or call.
    fn search_back(&self, fork: &mut Machine, owner: &Owner) -> Result<Writes> {
        let Activation { has_window, window, base, call, .. } = owner.activation;
        let is_optimized = self.program.names[owner.function.unit].is_optimized;
        let opened_at = has_window.then(|| fork.window_opened_at(window)).flatten();
        let call = call.filter(|_| opened_at.is_none());
        // The optimizer moves stores across the start of a block, but never out of a call.
        let outside = if is_optimized { Vec::new() } else { self.stops_outside(owner) };
        outside.iter().chain(&call).for_each(|&address| fork.add_breakpoint(address));
        for halts in 0.. {
            if halts == MOST_HALTS && opened_at.is_none() {
                break;
            } else if halts == MOST_HALTS {
                fork.clear_breakpoints();
            }
            match opened_at
                .map(|clock| fork.run_back_until(clock))
                .unwrap_or_else(|| fork.run_back())
            {
                Stop::Breakpoint => {
                    let frame_base = if Some(fork.pc()) == call { Reg::SP } else { Reg::FP };
                    if fork.register(frame_base) == base {
                        return Ok(Writes::None);
                    }
                }
                Stop::Reached => return Ok(Writes::None),
                Stop::Watchpoint { .. } if !is_optimized => {
                    return Ok(Writes::LastAt(fork.clock()));
                }
                Stop::Interrupted => fail!("the search was interrupted"),
                _ => break,
            }
        }
        Ok(Writes::Doubtful)
    }

    /// The addresses at which a statement begins that is outside a variable's block, or before its
    /// declaration. One of a whole function needs none.
    fn stops_outside(&self, &Owner { function: id, variable, .. }: &Owner) -> Vec<u32> {
        let function = self.program.tables.function(id);
        let details = &function.variables[variable];
        let stops = function.stops.iter().filter(|stop| {
            let site = (id, stop.statement);
            let is_outside = !self.program.is_within(site, details.scope)
                || stop.statement < details.visible_from;
            is_outside
                && stop.from.is_none()
                && self.program.kind_of(site) == StatementKind::Ordinary
        });
        let stops = stops.filter(|_| details.scope != ScopeId::OUTERMOST);
        stops.filter_map(|stop| self.program.address_of(id, stop.position.offset)).collect()
    }
}

impl View<'_> {
    /// The addresses of a value that is in memory.
    pub(super) fn extent_of(&mut self, value: &Value) -> Option<Range<u32>> {
        let start = match &value.place {
            Place::Memory(address) => *address,
            Place::Temporary(_) => return None,
            place => self.address_of(place).ok()?,
        };
        Some(start..start.checked_add(value.size().ok().filter(|&size| size > 0)?)?)
    }
}
