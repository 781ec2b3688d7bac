//! Cuts down the commands that lead to a difference, so that a person can follow them.

use super::debuggers::{Answer, Command, Debuggers, Reproducer};
use crate::Result;

/// How many differences have their commands cut down.
const MOST_SHORTENED: usize = 10;
/// How many slices the reference may run for each of them, and for one command.
const TOTAL_BUDGET: u64 = 5_000;
const COMMAND_BUDGET: u64 = 200;

pub(super) fn shorten_all(debuggers: &mut Debuggers) -> Result<()> {
    debuggers.budget = COMMAND_BUDGET;
    for sighting in std::mem::take(&mut debuggers.sightings).into_iter().take(MOST_SHORTENED) {
        // What the trials compare does not count.
        let findings = std::mem::take(&mut debuggers.findings);
        let shortest = shorten(debuggers, sighting)?;
        debuggers.findings = findings;
        debuggers.findings.replace(&shortest.mismatch, &shortest.place, shortest.commands());
    }
    Ok(())
}

/// Leaves out ever shorter stretches of commands, for as long as the same mismatch shows.
fn shorten(debuggers: &mut Debuggers, mut best: Reproducer) -> Result<Reproducer> {
    let deadline = debuggers.spent + TOTAL_BUDGET;
    let mut width = best.script.len().div_ceil(2);
    while width > 0 {
        let (before, mut start) = (best.script.len(), 0);
        while start + width < best.script.len() && debuggers.spent < deadline {
            let kept = best.script[..start].iter().chain(&best.script[start + width..]);
            let script = kept.map(|(command, _)| command.clone()).collect();
            match replay(debuggers, script, &best)? {
                Some(shorter) if shorter.script.len() < best.script.len() => best = shorter,
                _ => start += width,
            }
        }
        // Leaving out one command can free another before it.
        let may_shrink_more = width == 1 && best.script.len() < before;
        width = if may_shrink_more { 1 } else { width / 2 };
    }
    Ok(best)
}

/// Gives the commands to new sessions. Returns the mismatch like `wanted`, if they lead to one.
fn replay(
    debuggers: &mut Debuggers,
    script: Vec<Command>,
    wanted: &Reproducer,
) -> Result<Option<Reproducer>> {
    debuggers.restart()?;
    let is_wanted = |it: &Reproducer| {
        (it.mismatch.kind, &it.mismatch.subject) == (wanted.mismatch.kind, &wanted.mismatch.subject)
    };
    let last = script.len() - 1;
    for (index, command) in script.into_iter().enumerate() {
        let (answer, sightings) = debuggers.exchange(command, index == last);
        let found = sightings.into_iter().find(is_wanted);
        if found.is_some() || matches!(answer, Answer::Parted) {
            return Ok(found);
        }
    }
    Ok(None)
}
