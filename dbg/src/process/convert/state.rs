//! Reads what the source program has and the machine does not: the bytes that a conversion writes.

use std::sync::Arc;

use doc_rangefmt::{Home, Piece};

use super::plan::Plan;
use crate::c::Bytes;
use crate::process::Process;
use crate::program::Program;
use crate::{Error, Result};

/// Bytes, and their address.
pub(super) type Write = (u32, Vec<u8>);

impl Process {
    /// The memory to which the ending code has put off a store, or has made one too early.
    pub(super) fn source_memory(&mut self, plan: &Plan) -> Result<Vec<Write>> {
        let mut writes = Vec::new();
        for index in plan.ending() {
            for (address, size) in self.moved_stores(index)? {
                let bytes = self.read_memory(address, size);
                check_known(&bytes)?;
                writes.extend(known_parts(address, &bytes));
            }
        }
        Ok(writes)
    }

    /// The variables of the converted activations, at the places that the code of `extended` has for them.
    pub(super) fn source_variables(
        &mut self,
        plan: &Plan,
        extended: &Program,
    ) -> Result<Vec<Write>> {
        let (program, mut writes) = (Arc::clone(&self.program), Vec::new());
        for converted in &plan.activations {
            let new =
                converted.resumed.as_ref().and_then(|it| extended.tables.function_at(it.calls[0]));
            let (new, _) = new.ok_or("the compiler failed: new code has no tables")?;
            let (site, old) = (
                (converted.function, converted.statement),
                program.tables.function(converted.function),
            );
            for (variable, details) in &extended.tables.function(new).variables {
                let (Home::Frame(offset), Some(before)) =
                    (details.home, old.variables.get(variable))
                else {
                    continue;
                };
                if before.home == details.home || !program.is_within(site, before.scope) {
                    continue;
                }
                let bytes = self.read_variable(
                    converted.index,
                    Piece { variable, offset: 0, size: details.size },
                );
                // One that the statement itself declares is visible from the next, but may be partly set.
                let is_declared =
                    before.visible_from.as_u32() <= program.source_statement(site).as_u32() + 1;
                if is_declared || details.name.is_empty() {
                    check_known(&bytes)?;
                }
                writes
                    .extend(known_parts(converted.extent.end.wrapping_add_signed(offset), &bytes));
            }
        }
        Ok(writes)
    }
}

/// Refuses bytes of which some have a value that cannot be told. Those that are unset need none, and
/// a store that would crash is never made.
pub(super) fn check_known(bytes: &Bytes) -> Result<()> {
    let lost = bytes.gaps.iter().find(|(_, why)| matches!(why, Error::Unavailable(_)));
    lost.map_or(Ok(()), |(_, why)| Err(why.to_string().into()))
}

fn known_parts(address: u32, bytes: &Bytes) -> Vec<Write> {
    let mut is_known = vec![true; bytes.data.len()];
    bytes.gaps.iter().for_each(|(gap, _)| is_known[gap.clone()].fill(false));
    let (mut parts, mut start) = (Vec::new(), 0);
    for run in is_known.chunk_by(|one, next| one == next) {
        let data = &bytes.data[start..][..run.len()];
        parts.extend(run[0].then(|| (address.wrapping_add(start as u32), data.to_vec())));
        start += run.len();
    }
    parts
}
