//! Tells the debugger where statements and functions end, where labels lead, and which names a
//! block declares besides its variables.

use doc_cpp::Span;
use doc_ir::{Block, EventKind, StatementId, StatementKind, Terminator, Variable};
use doc_rangefmt::Landmark;

use super::function::Emitter;
use crate::tree::{BlockName, LabelId};
use crate::types::Ty;

/// What is noted while a function is lowered.
#[derive(Default)]
pub(super) struct Landmarks {
    /// They come after the function's real variables.
    stored: Vec<Variable>,
    pub returns: Vec<StatementId>,
    pub labels: Vec<LabelId>,
}

impl Emitter<'_, '_> {
    /// `start` is the span of the statement's stop.
    pub(crate) fn mark_statement_end(&mut self, statement: StatementId, start: Span) {
        if let Some(&end) = self.unit.program.statement_ends.get(&start) {
            self.mark(Landmark::StatementEnd, end, statement, Ty::VOID);
        }
    }

    /// For a closing brace that control cannot reach.
    pub(crate) fn mark_function_end(&mut self, brace: Span) {
        let mut exits = std::mem::take(&mut self.landmarks.returns);
        if exits.is_empty() {
            let mut statements = self.builder.function.statements.iter();
            exits.extend(statements.find(|(_, it)| it.kind == StatementKind::Entry).map(|it| it.0));
        }
        exits.into_iter().for_each(|exit| self.mark(Landmark::FunctionEnd, brace, exit, Ty::VOID));
    }

    pub(crate) fn mark_block_name(&mut self, name: BlockName, span: Span) {
        let (landmark, ty) = match name {
            BlockName::Extern(id) => {
                (Landmark::Extern(&self.unit.program.objects[id].name), Ty::VOID)
            }
            BlockName::Type(ty) => (Landmark::Type, ty),
        };
        self.mark(landmark, span, self.builder.function.statements.next_key(), ty);
    }

    /// Adds all landmarks to the function, whose blocks must be complete.
    pub(crate) fn store_landmarks(&mut self) {
        let unit = self.unit.unit;
        for id in std::mem::take(&mut self.landmarks.labels) {
            let (label, block) = (&self.unit.program.labels[id], self.label(id));
            if let (Some(name), Some(span), Some(statement)) =
                (label.name, label.span, self.first_statement_from(block))
            {
                self.mark(Landmark::Label(unit.names.text(name)), span, statement, Ty::VOID);
            }
        }
        for variable in self.landmarks.stored.drain(..) {
            self.builder.function.variables.push(variable);
        }
    }

    /// The statement that control comes to first. At the end of a loop's body, that is not the one
    /// which is written next.
    fn first_statement_from(&self, mut block: Block) -> Option<StatementId> {
        /// Ends an empty endless loop, and keeps many labels in a row from taking quadratic time.
        const MOST_JUMPS: usize = 100;
        let function = &self.builder.function;
        for _ in 0..MOST_JUMPS {
            let stop = function.events_in(block).find_map(|event| match event.kind {
                EventKind::Stop(statement) => Some(statement),
                _ => None,
            });
            match function.block(block).terminator {
                Terminator::Jump(next) if stop.is_none() => block = next,
                _ => return stop,
            }
        }
        None
    }

    fn mark(&mut self, landmark: Landmark, span: Span, statement: StatementId, ty: Ty) {
        let (location, ty) = (self.unit.location(span), self.unit.debug_types.get(ty).as_u32());
        self.landmarks.stored.push(landmark.stored(location, self.scope, statement, ty));
    }
}
