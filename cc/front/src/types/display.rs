//! Spells types as C does, for messages.

use doc_cpp::{Names, Symbol};

use super::{Integer, Kind, Length, Precision, Qualifiers, Ty, Types};

/// Parameter lists that lie deeper than this in one another are left out.
const DEEPEST_PARAMETERS: u32 = 2;

impl Types {
    /// The type in quotes, and what it stands for if it is a typedef.
    pub(crate) fn describe(&self, ty: Ty, names: &Names) -> String {
        let mut plain = ty;
        while let Some((_, target)) = self.typedef_of(plain) {
            plain = Ty { qualifiers: ty.qualifiers, ..target };
        }
        let (written, meant) = (self.spell(ty, names, 0), self.spell(plain, names, 0));
        if written == meant || meant.ends_with("(unnamed)") {
            format!("'{written}'")
        } else {
            format!("'{written}' (aka '{meant}')")
        }
    }

    /// Spells a type from the outside in, keeping typedef names.
    fn spell(&self, mut ty: Ty, names: &Names, depth: u32) -> String {
        let mut declarator = String::new();
        let tagged = |keyword: &str, tag: Option<Symbol>| {
            format!("{keyword} {}", tag.map_or("(unnamed)", |tag| names.text(tag)))
        };
        let base = loop {
            if let Some((name, target)) = self.typedef_of(ty) {
                ty.qualifiers = ty.qualifiers.without(target.qualifiers);
                break names.text(name).to_owned();
            }
            if declarator.starts_with('*') && (self.element(ty).is_some() || self.is_function(ty)) {
                declarator = format!("({})", declarator.trim_end());
            }
            ty = match self.kind(ty) {
                Kind::Void => break "void".to_owned(),
                Kind::Integer(it) if it == Integer::new(it.rank, it.signed) => {
                    break it.name().to_owned();
                }
                Kind::Integer(bit_field) => {
                    break format!("{}:{}", bit_field.name(), bit_field.bits);
                }
                Kind::Float(precision) => break precision.name().to_owned(),
                Kind::Complex(part) => {
                    break format!("_Complex {}", self.spell(part, names, depth));
                }
                Kind::Enum(id) => break tagged("enum", self.enums[id].tag),
                Kind::Record(id) => {
                    let record = &self.records[id];
                    break tagged(if record.is_union { "union" } else { "struct" }, record.tag);
                }
                Kind::Pointer(target) => {
                    declarator = format!("*{}{declarator}", ty.qualifiers.words());
                    target
                }
                Kind::Array(element, length) => {
                    declarator += &match length {
                        Length::Fixed(length) => format!("[{length}]"),
                        Length::Variable(_) => "[*]".to_owned(),
                        Length::Unknown => "[]".to_owned(),
                    };
                    element
                }
                Kind::Function(id) => {
                    let signature = &self.signatures[id];
                    let shown = signature.parameters.iter().filter(|_| depth < DEEPEST_PARAMETERS);
                    let mut list: Vec<_> =
                        shown.map(|&it| self.spell(it, names, depth + 1)).collect();
                    if signature.variadic || list.len() < signature.parameters.len() {
                        list.push("...".to_owned());
                    } else if signature.prototyped && list.is_empty() {
                        list.push("void".to_owned());
                    }
                    declarator += &format!("({})", list.join(", "));
                    signature.result
                }
            };
        };
        let gap = if declarator.starts_with('[') { "" } else { " " };
        format!("{}{base}{gap}{declarator}", ty.qualifiers.words()).trim_end().to_owned()
    }
}

impl Qualifiers {
    /// Each followed by a space.
    pub(crate) fn words(self) -> String {
        let all = [
            (Self::CONST, "const "),
            (Self::VOLATILE, "volatile "),
            (Self::RESTRICT, "restrict "),
            (Self::ATOMIC, "_Atomic "),
        ];
        all.iter().filter(|(qualifier, _)| self.contains(*qualifier)).map(|it| it.1).collect()
    }
}

impl Precision {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Precision::Single => "float",
            Precision::Double => "double",
            Precision::Quad => "long double",
        }
    }
}
