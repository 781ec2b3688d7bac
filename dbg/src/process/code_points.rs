//! What the tables say about an instruction, remembered for those that a loop keeps coming to.

use std::ops::Range;

use doc_rangefmt::{CodeSpan, Stop, Tables};
use doc_sparc::Reg;

use super::Process;
use super::paths::ActivationRef;
use crate::program::{Placement, Placements};

const REMEMBERED: usize = 32;

/// An instruction of a function that has tables.
#[derive(Clone)]
pub(super) struct CodePoint {
    pub at: Placement,
    pub span: Option<CodeSpan>,
    /// Those of the function's stops that are passed here.
    stops: Range<usize>,
}

#[derive(Default)]
pub(super) struct CodePoints([Option<(u32, CodePoint)>; REMEMBERED]);

impl CodePoint {
    pub(crate) fn new(tables: &Tables, at: Placement) -> CodePoint {
        let function = tables.function(at.function);
        let stops = if at.is_arrival { function.stop_indices(at.offset) } else { 0..0 };
        CodePoint { at, span: function.span_at(at.offset).copied(), stops }
    }

    /// The first stop here with this view or a later one.
    pub(crate) fn first_stop_from<'a>(&self, tables: &'a Tables, view: u32) -> Option<&'a Stop> {
        let stops = &tables.function(self.at.function).stops[self.stops.clone()];
        stops.get(stops.partition_point(|stop| stop.position.view < view))
    }
}

impl Process {
    /// The instruction of the tables that an activation runs at an address; failing that, those
    /// that it could be.
    pub(super) fn code_point(
        &mut self,
        address: u32,
        subject: ActivationRef,
    ) -> Result<CodePoint, Placements> {
        let slot = address as usize / 4 % REMEMBERED;
        if let Some((_, point)) = self.code_points.0[slot].as_ref().filter(|it| it.0 == address) {
            return Ok(point.clone());
        }
        if let Some(only) = self.program.sole_placement(address) {
            let point = CodePoint::new(&self.program.tables, only);
            return Ok(self.code_points.0[slot].insert((address, point)).1.clone());
        }
        let mut placements = self.program.placements(address, subject.link);
        self.narrow(&mut placements, subject);
        match placements[..] {
            [only] => Ok(CodePoint::new(&self.program.tables, only)),
            _ => Err(placements),
        }
    }

    /// The innermost activation, as it is about to run an instruction.
    pub(super) fn arriving(&self) -> ActivationRef {
        let [stack_pointer, link] = [Reg::SP, Reg::O7].map(|it| self.target.register(it));
        ActivationRef { window: 0, stack_pointer, link: Some(link), is_arriving: true }
    }
}
