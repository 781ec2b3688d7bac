//! C types, with the sizes of 32-bit SPARC.

use std::sync::{Arc, LazyLock, OnceLock};

/// The qualifiers, in the order in which they are printed.
pub(super) const QUALIFIERS: [&str; 4] = ["const", "volatile", "restrict", "_Atomic"];

/// A C type. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Type(pub(super) Arc<Kind>);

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
    pub(crate) fn new(kind: Kind) -> Type {
        Type(Arc::new(kind))
    }

    /// The standard integer type of a size of 1, 2, 4 or 8 bytes.
    pub(crate) fn integer(size: u32, signed: bool) -> Type {
        static TYPES: LazyLock<[[Type; 2]; 4]> = LazyLock::new(|| {
            [(1, "char"), (2, "short"), (4, "int"), (8, "long long")].map(|(size, name)| {
                [(format!("unsigned {name}"), false), (name.to_owned(), true)]
                    .map(|(name, signed)| Type::new(Kind::Integer { name, size, signed }))
            })
        });
        TYPES[size.clamp(1, 8).ilog2() as usize][usize::from(signed)].clone()
    }

    pub(crate) fn int() -> Type {
        Type::integer(4, true)
    }

    /// It has the size of `int`, but is another type.
    pub(crate) fn long(signed: bool) -> Type {
        static TYPES: LazyLock<[Type; 2]> = LazyLock::new(|| {
            [("unsigned long", false), ("long", true)].map(|(name, signed)| {
                Type::new(Kind::Integer { name: name.into(), size: 4, signed })
            })
        });
        TYPES[usize::from(signed)].clone()
    }

    /// The floating type of a size of 4, 8 or 16 bytes.
    pub(crate) fn float(size: u32) -> Type {
        let name = match size {
            4 => "float",
            8 => "double",
            _ => "long double",
        };
        Type::new(Kind::Float { name: name.into(), size })
    }

    pub(crate) fn void() -> Type {
        Type::new(Kind::Void)
    }

    pub(crate) fn pointer(&self) -> Type {
        Type::new(Kind::Pointer(self.clone()))
    }

    pub(crate) fn array(&self, length: Option<u32>) -> Type {
        Type::new(Kind::Array(self.clone(), length))
    }

    pub(crate) fn qualified(&self, qualifier: &'static str) -> Type {
        Type::new(Kind::Qualified(qualifier, self.clone()))
    }

    /// What the type is, under its typedefs and qualifiers.
    pub(crate) fn kind(&self) -> &Kind {
        match &*self.0 {
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) => inner.kind(),
            kind => kind,
        }
    }

    /// In bytes; `None` if the type is incomplete, a function, or larger than memory.
    pub(crate) fn size(&self) -> Option<u32> {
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

    pub(crate) fn is_void(&self) -> bool {
        matches!(self.kind(), Kind::Void)
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(self.kind(), Kind::Bool | Kind::Integer { .. } | Kind::Enum(_))
    }

    pub(crate) fn is_signed(&self) -> bool {
        match self.kind() {
            Kind::Integer { signed, .. } => *signed,
            Kind::Enum(enumeration) => enumeration.underlying.is_signed(),
            _ => false,
        }
    }

    pub(crate) fn is_long(&self) -> bool {
        matches!(self.kind(), Kind::Integer { name, size: 4, .. } if name.contains("long"))
    }

    pub(crate) fn is_character(&self) -> bool {
        matches!(self.kind(), Kind::Integer { size: 1, .. })
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self.kind(), Kind::Float { .. })
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.is_integer() || self.is_float() || self.pointee().is_some()
    }

    /// Whether it has members or elements.
    pub(crate) fn has_parts(&self) -> bool {
        matches!(self.kind(), Kind::Array(_, Some(1..))) || !self.members().is_empty()
    }

    pub(crate) fn is_function(&self) -> bool {
        matches!(self.kind(), Kind::Function(_))
    }

    /// Whether the type, or the element of an array type, carries a qualifier.
    pub(crate) fn is_qualified(&self, qualifier: &str) -> bool {
        match &*self.0 {
            Kind::Qualified(name, _) if *name == qualifier => true,
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) | Kind::Array(inner, _) => {
                inner.is_qualified(qualifier)
            }
            _ => false,
        }
    }

    /// Whether the type is a typedef of this name, or is built on one without a pointer or array.
    pub(crate) fn is_named(&self, name: &str) -> bool {
        match &*self.0 {
            Kind::Typedef(own, _) if own == name => true,
            Kind::Typedef(_, inner) | Kind::Qualified(_, inner) => inner.is_named(name),
            _ => false,
        }
    }

    pub(crate) fn pointee(&self) -> Option<&Type> {
        if let Kind::Pointer(target) = self.kind() { Some(target) } else { None }
    }

    /// The element of an array, which has the qualifiers that were applied to the array.
    pub(crate) fn element(&self) -> Option<Type> {
        match &*self.0 {
            Kind::Array(element, _) => Some(element.clone()),
            Kind::Typedef(_, inner) => inner.element(),
            Kind::Qualified(qualifier, inner) => Some(inner.element()?.qualified(qualifier)),
            _ => None,
        }
    }

    /// The members of a complete struct or union; none for any other type.
    pub(crate) fn members(&self) -> &[Member] {
        match self.kind() {
            Kind::Record(record) => record.layout.get().map_or(&[], |layout| &layout.members),
            _ => &[],
        }
    }

    /// This type with the run-time `lengths` of its variable-length arrays, outermost first.
    pub(crate) fn with_lengths(&self, lengths: &[u32]) -> Type {
        match (&*self.0, lengths) {
            (_, []) => self.clone(),
            (Kind::Typedef(_, target), _) => target.with_lengths(lengths),
            (Kind::Qualified(qualifier, inner), _) => {
                inner.with_lengths(lengths).qualified(qualifier)
            }
            (Kind::Array(element, None), [first, rest @ ..]) => {
                element.with_lengths(rest).array(Some(*first))
            }
            (Kind::Array(element, length), _) => element.with_lengths(lengths).array(*length),
            (Kind::Pointer(target), _) => target.with_lengths(lengths).pointer(),
            _ => self.clone(),
        }
    }

    /// Whether C takes two types for the same, leaving aside their outermost qualifiers.
    pub(crate) fn is_compatible(&self, other: &Type) -> bool {
        let is_same = |left: &Type, right: &Type| {
            QUALIFIERS.iter().all(|it| left.is_qualified(it) == right.is_qualified(it))
                && left.is_compatible(right)
        };
        // Plain `char` is neither `signed char` nor `unsigned char`.
        let identity =
            |ty: &Type, name: &str| (ty.size(), ty.is_signed(), ty.is_long(), name == "char");
        match (self.kind(), other.kind()) {
            (Kind::Void, Kind::Void) | (Kind::Bool, Kind::Bool) => true,
            (Kind::Integer { name: left, .. }, Kind::Integer { name: right, .. }) => {
                identity(self, left) == identity(other, right)
            }
            (Kind::Float { .. }, Kind::Float { .. })
            | (Kind::Complex { .. }, Kind::Complex { .. }) => self.size() == other.size(),
            (Kind::Pointer(left), Kind::Pointer(right)) => is_same(left, right),
            (Kind::Array(left, length), Kind::Array(right, other_length)) => {
                is_same(left, right) && length.zip(*other_length).is_none_or(|(a, b)| a == b)
            }
            (Kind::Record(left), Kind::Record(right)) => {
                std::ptr::eq(left, right) || left.name.is_some() && left.name == right.name
            }
            (Kind::Enum(left), Kind::Enum(right)) => left.constants == right.constants,
            (Kind::Enum(it), _) => it.underlying.is_compatible(other),
            (_, Kind::Enum(it)) => self.is_compatible(&it.underlying),
            (Kind::Function(left), Kind::Function(right)) => {
                let mut pairs = left.parameters.iter().zip(&right.parameters);
                left.result.is_compatible(&right.result)
                    && left.parameters.len() == right.parameters.len()
                    && pairs.all(|(left, right)| left.is_compatible(right))
            }
            _ => false,
        }
    }

    /// The type that a typedef stands for, or the type itself.
    pub(crate) fn unaliased_once(&self) -> &Type {
        if let Kind::Typedef(_, target) = &*self.0 { target } else { self }
    }
}
