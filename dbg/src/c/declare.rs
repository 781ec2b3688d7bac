//! Spells types as C declares them, for `whatis` and `ptype`.

use std::fmt::{self, Write};

use super::types::QUALIFIERS;
use super::{Enumeration, Kind, Member, Record, Signature, Type};

/// How much of a type is spelled out.
#[derive(Clone, Copy)]
pub(super) struct Detail<'a> {
    /// Whether typedefs are replaced by what they stand for.
    pub resolves_typedefs: bool,
    /// What stands between the braces of the struct, union or enum that the type is built on.
    pub body: &'a dyn Fn(&Kind) -> Option<String>,
}

impl Detail<'_> {
    pub(crate) const NAMES_ONLY: Detail<'static> =
        Detail { resolves_typedefs: false, body: &|_| None };
}

impl Type {
    /// The declaration of `name` with this type, as in `int (*name)[3]`.
    pub(crate) fn declaration(&self, name: &str) -> String {
        self.declare(name, Detail::NAMES_ONLY)
    }

    /// The type as `ptype` shows it: without typedefs, and with its members or constants.
    pub(crate) fn expanded(&self) -> String {
        let body = |kind: &Kind| match kind {
            Kind::Record(record) => Some(record.body()),
            Kind::Enum(enumeration) => Some(enumeration.body()),
            _ => None,
        };
        self.declare("", Detail { resolves_typedefs: true, body: &body })
    }

    /// Wraps `name` in this type, from the inside out as C does.
    ///
    /// Qualifiers are gathered until the pointer or the base type that they belong to. They pass
    /// through arrays, because in C only an array's elements are qualified.
    pub(super) fn declare(&self, name: &str, detail: Detail) -> String {
        let grouped = |text: String| if text.starts_with('*') { format!("({text})") } else { text };
        let (mut ty, mut declarator, mut qualifiers) = (self, name.to_owned(), Vec::new());
        let base = loop {
            match &*ty.0 {
                Kind::Qualified(qualifier, inner) => {
                    qualifiers.push(*qualifier);
                    ty = inner;
                }
                Kind::Typedef(_, target) if detail.resolves_typedefs => ty = target,
                Kind::Pointer(target) => {
                    declarator = format!("*{}", after_qualifiers(&qualifiers, &[&declarator]));
                    qualifiers.clear();
                    ty = target;
                }
                Kind::Array(element, length) => {
                    let length = length.map(|length| length.to_string()).unwrap_or_default();
                    declarator = format!("{}[{length}]", grouped(declarator));
                    ty = element;
                }
                Kind::Function(signature) => {
                    declarator = format!("{}({})", grouped(declarator), signature.parameter_list());
                    qualifiers.clear();
                    ty = &signature.result;
                }
                Kind::Void => break "void".into(),
                Kind::Bool => break "_Bool".into(),
                Kind::Typedef(name, _)
                | Kind::Integer { name, .. }
                | Kind::Float { name, .. }
                | Kind::Complex { name, .. } => break name.clone(),
                kind @ Kind::Record(record) => {
                    let keyword = if record.is_union { "union" } else { "struct" };
                    break tagged(keyword, &record.name, (detail.body)(kind));
                }
                kind @ Kind::Enum(it) => break tagged("enum", &it.name, (detail.body)(kind)),
            }
        };
        after_qualifiers(&qualifiers, &[&base, &declarator])
    }
}

/// Each of the `qualifiers` once and in the usual order, and then the `words` that are not empty.
fn after_qualifiers(qualifiers: &[&str], words: &[&str]) -> String {
    let ordered = QUALIFIERS.iter().filter(|it| qualifiers.contains(it));
    let all: Vec<_> = ordered.chain(words).copied().filter(|it| !it.is_empty()).collect();
    all.join(" ")
}

fn tagged(keyword: &str, name: &Option<String>, body: Option<String>) -> String {
    match (name, body) {
        (Some(name), Some(body)) => format!("{keyword} {name} {{{body}}}"),
        (Some(name), None) => format!("{keyword} {name}"),
        (None, body) => format!("{keyword} {{{}}}", body.as_deref().unwrap_or("...")),
    }
}

impl Record {
    fn body(&self) -> String {
        let Some(layout) = self.layout.get() else { return "<incomplete>".into() };
        let mut body = String::from("\n");
        for member in &layout.members {
            _ = writeln!(body, "    {};", member.declare(Detail::NAMES_ONLY));
        }
        body
    }
}

impl Member {
    pub(super) fn declare(&self, detail: Detail) -> String {
        let declaration = self.ty.declare(self.name.as_deref().unwrap_or_default(), detail);
        match self.bit_width {
            Some(width) => format!("{declaration} : {width}"),
            None => declaration,
        }
    }
}

impl Enumeration {
    pub(super) fn body(&self) -> String {
        let mut implied = 0;
        let constants = self.constants.iter().map(|(name, value)| {
            let is_implied = std::mem::replace(&mut implied, value.wrapping_add(1)) == *value;
            if is_implied { name.clone() } else { format!("{name} = {value}") }
        });
        constants.collect::<Vec<_>>().join(", ")
    }
}

impl Signature {
    fn parameter_list(&self) -> String {
        let mut parts: Vec<_> = self.parameters.iter().map(Type::to_string).collect();
        if self.prototyped && self.variadic {
            parts.push("...".into());
        } else if self.prototyped && parts.is_empty() {
            parts.push("void".into());
        }
        parts.join(", ")
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.declaration(""))
    }
}
