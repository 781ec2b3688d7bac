//! Finds the assignments of a block whose instruction is on the wrong side of a stop.
//!
//! ```text
//!   %o1 = add %o0, 1 ; v2 for s2                  | stop s2
//!   | stop s2            x is *early* here        | assign x = v2
//!   | assign x = v2                               | stop s3          x is *late* here
//!                                                 %o1 = add %o0, 1 ; v2 for s2
//! ```

use doc_ir::{EventKind, StatementId, Value};
use doc_rangefmt::Timing;
use rustc_hash::FxHashMap;

use super::source::SourceFacts;
use super::state::{Meaning, PieceId};
use crate::listing::BasicBlock;
use crate::marks::Mark;

#[derive(Default)]
pub(crate) struct Updates {
    /// The step that computes each value.
    computed_at: FxHashMap<Value, (usize, StatementId)>,
    /// The assignments whose value is computed before their statement begins.
    ahead: Vec<Ahead>,
}

struct Ahead {
    piece: PieceId,
    value: Value,
    statement: StatementId,
    /// How many of the block's marks come before the assignment.
    mark: usize,
}

impl Updates {
    /// Notes at which step of a block each value is computed, and the assignments whose statement
    /// begins after that.
    pub(crate) fn find(facts: &SourceFacts, block: &BasicBlock) -> Self {
        let mut updates = Updates::default();
        for (index, step) in block.steps.iter().enumerate() {
            let words = step.instruction.defines.iter();
            let origin = step.instruction.origin;
            updates
                .computed_at
                .extend(words.filter_map(|(word, _)| Some((word.value, (index, origin?)))));
        }
        let marks = block.steps.iter().enumerate().flat_map(|(index, step)| {
            step.instruction.marks().iter().map(move |mark| (index, mark))
        });
        // The marks of a sole edge are passed whenever the block runs, so they count as its last.
        let on_sole_edge = if let [edge] = &block.edges[..] { edge.marks() } else { &[] };
        let closing = on_sole_edge.iter().map(|mark| (block.steps.len(), mark));
        let mut begun = None;
        for (mark, (step, event)) in marks.chain(closing).enumerate() {
            let Mark::Source(doc_ir::Event { kind, guard: None }) = event else { continue };
            match (*kind, begun) {
                (EventKind::Stop(statement), _) => begun = Some((statement, step)),
                (EventKind::Assign(piece, value), Some((statement, start))) => {
                    let node = facts.function.node(value);
                    let is_own = node.origin == Some(statement)
                        && node.op != doc_ir::Op::Phi
                        && facts.computed.contains(value);
                    if is_own
                        && updates.computed_at.get(&value).is_none_or(|&(step, _)| step < start)
                    {
                        updates.ahead.push(Ahead {
                            piece: facts.piece_id(piece),
                            value,
                            statement,
                            mark,
                        });
                    }
                }
                _ => {}
            }
        }
        updates
    }

    /// How the machine's copy of a piece differs from its `meaning`, once the block has passed so
    /// many `marks` and `steps`. An early update comes with the value that may already be there.
    pub(crate) fn of(
        &self,
        piece: PieceId,
        meaning: Meaning,
        marks: usize,
        steps: usize,
    ) -> Option<(Timing, StatementId, Value)> {
        if let Meaning::Value(value) = meaning
            && let Some(&(step, statement)) = self.computed_at.get(&value)
            && step >= steps
        {
            return Some((Timing::Late, statement, value));
        }
        let next = self.ahead.iter().find(|ahead| ahead.piece == piece && ahead.mark >= marks)?;
        (meaning != Meaning::Value(next.value)).then_some((
            Timing::Early,
            next.statement,
            next.value,
        ))
    }
}
