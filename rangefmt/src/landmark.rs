//! Facts about a function's source text that are neither statements nor variables.
//!
//! A landmark is stored as an artificial [`Variable`] without bytes, under a name that no C
//! variable can have. So inlining copies it, and a reader that knows no landmarks passes it over.

use crate::{Home, Location, ScopeId, StatementId, Variable, VariableKind};

/// What a landmark says about its variable's `location`, `visible_from` and `ty`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Landmark<'a> {
    /// The statement `visible_from` goes on to `location`, which is on a later line.
    StatementEnd,
    /// `location` is a closing brace that has no stop, and `visible_from` is a `return` statement
    /// of its function. If the function has none, it is the `Entry`.
    FunctionEnd,
    /// This label is at `location`, and `visible_from` is the statement that it leads to.
    Label(&'a str),
    /// From `visible_from` to the end of the block, this name is that of a file-scope variable or
    /// function.
    Extern(&'a str),
    /// The block declares the type `ty`, whose name or tag and whose enumerators are seen from
    /// `visible_from` on.
    Type,
}

impl Landmark<'_> {
    /// The variable that stores it. `ty` must be a type of the unit even where it means nothing.
    pub fn stored(
        self,
        location: Location,
        scope: ScopeId,
        visible_from: StatementId,
        ty: u32,
    ) -> Variable {
        let name = match self {
            Landmark::StatementEnd => ";".into(),
            Landmark::FunctionEnd => "}".into(),
            Landmark::Label(name) => format!("{name}:"),
            Landmark::Extern(name) => format!("extern {name}"),
            Landmark::Type => "<type>".into(),
        };
        Variable {
            name,
            kind: VariableKind::Artificial,
            location,
            scope,
            visible_from,
            ty,
            size: 0,
            home: Home::Nowhere,
            indirect: false,
            lengths: Vec::new(),
        }
    }
}

impl Variable {
    /// The landmark that this stores, if it is no real variable.
    pub fn landmark(&self) -> Option<Landmark<'_>> {
        match self.name.as_str() {
            _ if self.kind != VariableKind::Artificial => None,
            ";" => Some(Landmark::StatementEnd),
            "}" => Some(Landmark::FunctionEnd),
            "<type>" => Some(Landmark::Type),
            name => match name.strip_suffix(':') {
                Some(label) => Some(Landmark::Label(label)),
                None => name.strip_prefix("extern ").map(Landmark::Extern),
            },
        }
    }
}
