//! Restates a function's tables in the offsets of the code that is left at its symbol.
//!
//! That is all that a reader without layouts can use, such as DWARF. It is told nothing about
//! shared code: a stop there becomes one that cannot be decided, and there are no actions.

use crate::*;

impl LaidOut {
    /// The unit as if it had no layouts.
    pub fn into_placed(self) -> Unit {
        let LaidOut { mut unit, layouts } = self;
        for (function, layout) in unit.functions.iter_mut().zip(&layouts) {
            layout.iter().for_each(|layout| place(function, layout));
        }
        unit
    }
}

/// Positions that move together. They are sorted, as are the positions that they move to.
#[derive(Clone, Copy)]
struct Segment {
    low: Position,
    high: Position,
    /// Where `low` goes.
    to: Position,
}

impl Segment {
    fn moved(&self, position: Position) -> Position {
        let offset = self.to.offset + (position.offset - self.low.offset);
        if position <= self.low { self.to } else { Position { offset, ..position } }
    }
}

/// Moves a function's ranges, spans and stops to the offsets of its layout.
fn place(function: &mut Function, layout: &Layout) {
    let segments = segments(layout);
    let parts = |low: Position, high: Position| {
        let overlapping = segments[segments.partition_point(|it| it.high <= low)..].iter();
        let overlapping = overlapping.take_while(move |it| it.low < high);
        let mut parts: Vec<(Position, Position)> = Vec::new();
        for segment in overlapping {
            let part = (segment.moved(low.max(segment.low)), segment.moved(high.min(segment.high)));
            match parts.last_mut() {
                Some(last) if last.1 == part.0 => last.1 = part.1,
                _ => parts.push(part),
            }
        }
        parts.into_iter()
    };
    let ranges = function.ranges.iter().flat_map(|range| {
        parts(range.low, range.high).map(|(low, high)| Range { low, high, ..*range })
    });
    function.ranges = ranges.collect();
    let memory = function.memory.iter().flat_map(|range| {
        parts(range.low, range.high).map(|(low, high)| MemoryRange { low, high, ..*range })
    });
    function.memory = memory.collect();
    function.memory.sort_by_key(|range| range.low);
    (function.code, function.stops) = (spans(function, layout), stops(function, layout));
    (function.size, function.actions) = (layout.size, Vec::new());
}

fn segments(layout: &Layout) -> Vec<Segment> {
    let at = |offset, view| Position { offset, view };
    let mut segments = Vec::new();
    for stretch in layout.stretches.iter().filter(|it| !it.is_shared) {
        let follows_glue = layout.stretches_of(stretch.offset).first() != Some(stretch);
        let low = at(stretch.offset, if follows_glue { Position::RUNNING } else { 0 });
        let (last, to) = (stretch.end() - 4, at(stretch.at.offset, 0));
        if stretch.is_glue || layout.procedure_after(last).is_empty() {
            segments.push(Segment { low, high: at(stretch.end(), 0), to });
            continue;
        }
        // The frame waits for a procedure. Only if that ends in a call is it known where.
        segments.push(Segment { low, high: at(last, Position::CALLING), to });
        segments.extend(layout.onward_slot(last).map(|slot| Segment {
            low: at(slot, Position::CALLING),
            high: at(slot + 4, 0),
            to: at(stretch.spot_of(last).offset, Position::CALLING),
        }));
    }
    segments
}

fn spans(function: &Function, layout: &Layout) -> Vec<CodeSpan> {
    let mut spans: Vec<CodeSpan> = Vec::new();
    for stretch in layout.stretches.iter().filter(|it| it.at.code.is_none()) {
        let first = function.code.partition_point(|it| it.offset <= stretch.offset) - 1;
        let own = function.code[first..].iter().take_while(|it| it.offset < stretch.end());
        spans.extend(own.map(|span| {
            let offset = stretch.spot_of(span.offset.max(stretch.offset)).offset;
            let [owner, current] =
                [span.owner, span.current].map(|it| it.filter(|_| !stretch.is_shared));
            CodeSpan { offset, owner, current, frame: span.frame }
        }));
    }
    spans.sort_by_key(|span| span.offset);
    spans.dedup_by(|next, last| {
        next.offset == last.offset || CodeSpan { offset: last.offset, ..*next } == *last
    });
    spans
}

/// The stops at their new offsets. One in shared code stays in the list, as one that cannot be
/// decided.
fn stops(function: &Function, layout: &Layout) -> Vec<Stop> {
    let unshared = |stretch: Option<&Stretch>, offset| {
        stretch.filter(|it| !it.is_shared).map(|it| it.spot_of(offset).offset)
    };
    let mut stops: Vec<Stop> = Vec::new();
    for stop in &function.stops {
        let Position { offset, view } = stop.position;
        let from = stop.from.map(|from| match from {
            Stop::FROM_CALLER => Some(from),
            _ => unshared(layout.stretches_of(from).last(), from),
        });
        let guard = if from == Some(None) { Guard::Unknown } else { stop.guard };
        let placed = unshared(layout.stretches_of(offset).first(), offset);
        stops.push(match placed {
            Some(offset) => {
                Stop { position: Position { offset, view }, from: from.flatten(), guard, ..*stop }
            }
            None => {
                let last = stops.last().map(|it| it.position);
                let position = last.map_or(Position { offset: 0, view: 0 }, |it| Position {
                    view: it.view + 1,
                    ..it
                });
                Stop { position, from: None, guard: Guard::Unknown, ..*stop }
            }
        });
    }
    stops
}
