//! How a part is reached from a variable. It is spelled out only when it is needed, as C.

use std::fmt;

use crate::printable;

#[derive(Clone, Copy)]
pub(super) struct Path<'a> {
    pub step: Step<'a>,
    from: Option<&'a Path<'a>>,
    pub depth: usize,
    /// How many pointers have been followed.
    pub pointers: usize,
    /// If the last step is to an element or a pointee: the array that this is in.
    row: Option<Row>,
}

/// An element's place in its array.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub index: u32,
    pub length: u32,
    pub stride: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    Local(&'a str),
    Global(&'a str),
    /// What `finish` saw returned.
    Result,
    Member(&'a str),
    Element(u32),
    Pointee,
}

impl<'a> Path<'a> {
    pub(crate) fn new(root: Step<'a>) -> Path<'a> {
        Path { step: root, from: None, depth: 0, pointers: 0, row: None }
    }

    pub(crate) fn then(&'a self, step: Step<'a>) -> Path<'a> {
        Path { step, from: Some(self), depth: self.depth + 1, pointers: self.pointers, row: None }
    }

    /// The same with a step to an element or a pointee.
    pub(crate) fn then_in(&'a self, step: Step<'a>, row: Row) -> Path<'a> {
        Path { row: Some(row), ..self.then(step) }
    }

    /// The path of a pointer, from which the next step leads to what it points to.
    pub(crate) fn followed(&self) -> Path<'a> {
        Path { pointers: self.pointers + 1, row: None, ..*self }
    }

    /// The arrays around the part, innermost first, up to the last pointer that was followed.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Row> {
        let steps = std::iter::successors(Some(self), |path| path.from);
        steps.take_while(|path| path.pointers == self.pointers).filter_map(|path| path.row)
    }

    pub(crate) fn root(&self) -> Step<'a> {
        self.from.map_or(self.step, Path::root)
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let whole = self.from.map(Path::to_string).unwrap_or_default();
        let is_pointee = self.from.is_some_and(|it| matches!(it.step, Step::Pointee));
        match self.step {
            Step::Local(name) | Step::Global(name) => f.write_str(&printable(name)),
            Step::Result => f.write_str("the result"),
            Step::Member("") => f.write_str(&whole),
            Step::Member(name) => match whole.strip_suffix("[0]").filter(|_| is_pointee) {
                Some(pointer) => write!(f, "{pointer}->{}", printable(name)),
                None => write!(f, "{whole}.{}", printable(name)),
            },
            Step::Element(index) => write!(f, "{whole}[{index}]"),
            Step::Pointee => write!(f, "{whole}[0]"),
        }
    }
}
