//! C types, with the sizes of 32-bit SPARC.

use std::fmt::{self, Write};
use std::sync::{Arc, LazyLock, OnceLock};

/// A C type. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Type(Arc<Kind>);

pub(crate) enum Kind {
    Void,
    Bool,
    Integer { name: String, size: u32, signed: bool },
    Float { name: String, size: u32 },
    Complex { name: String, size: u32 },
    Pointer(Type),
    Array(Type, Option<u32>),
    Record(Record),
    Enum(Enumeration),
    Function(Signature),
    Typedef(String, Type),
    Qualified(&'static str, Type),
}

pub(crate) struct Record {
    pub name: Option<String>,
    pub is_union: bool,
    /// Set after the record is made, since its members may point back at it. Never set if the
    /// record is incomplete.
    pub layout: OnceLock<Layout>,
}

#[derive(Clone)]
pub(crate) struct Layout {
    pub size: u32,
    pub members: Vec<Member>,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub name: Option<String>,
    pub ty: Type,
    /// From the most significant bit of the record's first byte.
    pub bit_offset: u64,
    pub bit_width: Option<u32>,
}

pub(crate) struct Enumeration {
    pub name: Option<String>,
    pub underlying: Type,
    pub constants: Vec<(String, i64)>,
}

pub(crate) struct Signature {
    pub result: Type,
    pub parameters: Vec<Type>,
    pub variadic: bool,
    pub prototyped: bool,
}

/// Where the name of a type is looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Typedef,
    Struct,
    Union,
    Enum,
}

impl Type {
    pub fn new(kind: Kind) -> Type {
        Type(Arc::new(kind))
    }

    /// The standard integer type of a size of 1, 2, 4 or 8 bytes.
    pub fn integer(size: u32, signed: bool) -> Type {
        static TYPES: LazyLock<[[Type; 2]; 4]> = LazyLock::new(|| {
            [(1, "char"), (2, "short"), (4, "int"), (8, "long long")].map(|(size, name)| {
                [(format!("unsigned {name}"), false), (name.to_owned(), true)]
                    .map(|(name, signed)| Type::new(Kind::Integer { name, size, signed }))
            })
        });
        TYPES[size.clamp(1, 8).ilog2() as usize][usize::from(signed)].clone()
    }

    pub fn int() -> Type {
        Type::integer(4, true)
    }

    /// The floating type of a size of 4, 8 or 16 bytes.
    pub fn float(size: u32) -> Type {
        let name = match size {
            4 => "float",
            8 => "double",
            _ => "long double",
        };
        Type::new(Kind::Float { name: name.into(), size })
    }

    pub fn void() -> Type {
        Type::new(Kind::Void)
    }

    pub fn pointer(&self) -> Type {
        Type::new(Kind::Pointer(self.clone()))
    }

    pub fn array(&self, length: Option<u32>) -> Type {
        Type::new(Kind::Array(self.clone(), length))
    }

    /// What the type is, under its typedefs and qualifiers.
    pub fn kind(&self) -> &Kind {
        match &*self.0 {
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) => inner.kind(),
            kind => kind,
        }
    }

    /// In bytes; `None` if the type is incomplete, a function, or larger than memory.
    pub fn size(&self) -> Option<u32> {
        match self.kind() {
            Kind::Bool => Some(1),
            Kind::Pointer(_) => Some(4),
            Kind::Integer { size, .. } | Kind::Float { size, .. } | Kind::Complex { size, .. } => {
                Some(*size)
            }
            Kind::Array(element, length) => element.size()?.checked_mul((*length)?),
            Kind::Record(record) => Some(record.layout.get()?.size),
            Kind::Enum(enumeration) => enumeration.underlying.size(),
            _ => None,
        }
    }

    pub fn is_void(&self) -> bool {
        matches!(self.kind(), Kind::Void)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.kind(), Kind::Bool | Kind::Integer { .. } | Kind::Enum(_))
    }

    pub fn is_signed(&self) -> bool {
        match self.kind() {
            Kind::Integer { signed, .. } => *signed,
            Kind::Enum(enumeration) => enumeration.underlying.is_signed(),
            _ => false,
        }
    }

    pub fn is_character(&self) -> bool {
        matches!(self.kind(), Kind::Integer { size: 1, .. })
    }

    pub fn is_float(&self) -> bool {
        matches!(self.kind(), Kind::Float { .. })
    }

    pub fn is_scalar(&self) -> bool {
        self.is_integer() || self.is_float() || self.pointee().is_some()
    }

    /// Whether it has members or elements.
    pub fn has_parts(&self) -> bool {
        matches!(self.kind(), Kind::Array(_, Some(1..))) || !self.members().is_empty()
    }

    pub fn is_function(&self) -> bool {
        matches!(self.kind(), Kind::Function(_))
    }

    /// Whether the type, or the element of an array type, carries a qualifier.
    pub fn is_qualified(&self, qualifier: &str) -> bool {
        match &*self.0 {
            Kind::Qualified(name, _) if *name == qualifier => true,
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) | Kind::Array(inner, _) => {
                inner.is_qualified(qualifier)
            }
            _ => false,
        }
    }

    /// Whether the type is a typedef of this name, or is built on one without a pointer or array.
    pub fn is_named(&self, name: &str) -> bool {
        match &*self.0 {
            Kind::Typedef(own, _) if own == name => true,
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) => inner.is_named(name),
            _ => false,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        if let Kind::Pointer(target) = self.kind() { Some(target) } else { None }
    }

    /// The members of a complete struct or union; none for any other type.
    pub fn members(&self) -> &[Member] {
        match self.kind() {
            Kind::Record(record) => record.layout.get().map_or(&[], |layout| &layout.members),
            _ => &[],
        }
    }

    /// This type with the run-time `lengths` of its variable-length arrays, outermost first.
    pub fn with_lengths(&self, lengths: &[u32]) -> Type {
        match (self.kind(), lengths) {
            (_, []) => self.clone(),
            (Kind::Array(element, None), [first, rest @ ..]) => {
                element.with_lengths(rest).array(Some(*first))
            }
            (Kind::Array(element, length), _) => element.with_lengths(lengths).array(*length),
            (Kind::Pointer(target), _) => target.with_lengths(lengths).pointer(),
            _ => self.clone(),
        }
    }

    /// The type that a typedef stands for, or the type itself.
    pub fn unaliased_once(&self) -> &Type {
        if let Kind::Typedef(_, target) = &*self.0 { target } else { self }
    }

    /// The type as `ptype` shows it: without typedefs, and with its members or constants.
    pub fn expanded(&self) -> String {
        self.declare(String::new(), true)
    }

    /// Wraps `declarator` in this type, from the inside out as C does.
    fn declare(&self, declarator: String, expand: bool) -> String {
        let grouped = |text: String| if text.starts_with('*') { format!("({text})") } else { text };
        let base = match &*self.0 {
            Kind::Pointer(target) => return target.declare(format!("*{declarator}"), expand),
            Kind::Array(element, length) => {
                let length = length.map(|length| length.to_string()).unwrap_or_default();
                return element.declare(format!("{}[{length}]", grouped(declarator)), expand);
            }
            Kind::Function(signature) => {
                let declarator = format!("{}({})", grouped(declarator), signature.parameter_list());
                return signature.result.declare(declarator, expand);
            }
            Kind::Qualified(qualifier, inner) if matches!(*inner.0, Kind::Pointer(_)) => {
                return inner.declare(format!("{qualifier} {declarator}").trim().into(), expand);
            }
            Kind::Qualified(qualifier, inner) => {
                return format!("{qualifier} {}", inner.declare(declarator, expand));
            }
            Kind::Typedef(_, target) if expand => return target.declare(declarator, expand),
            Kind::Void => "void".into(),
            Kind::Bool => "_Bool".into(),
            Kind::Typedef(name, _)
            | Kind::Integer { name, .. }
            | Kind::Float { name, .. }
            | Kind::Complex { name, .. } => name.clone(),
            Kind::Record(record) => {
                let keyword = if record.is_union { "union" } else { "struct" };
                tagged(keyword, &record.name, expand.then(|| record.body()))
            }
            Kind::Enum(it) => tagged("enum", &it.name, expand.then(|| it.body())),
        };
        if declarator.is_empty() { base } else { format!("{base} {declarator}") }
    }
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
            let declaration = member.ty.declare(member.name.clone().unwrap_or_default(), false);
            let width = member.bit_width.map(|width| format!(" : {width}")).unwrap_or_default();
            _ = writeln!(body, "    {declaration}{width};");
        }
        body
    }
}

impl Enumeration {
    fn body(&self) -> String {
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
        f.write_str(&self.declare(String::new(), false))
    }
}
