//! The keywords of each dialect.

use doc_cpp::Names;

use crate::Options;
use crate::check::StorageClass;
use crate::types::{Qualifiers, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keyword {
    // Those that can begin a type name.
    Base(Ty),
    Short,
    Long,
    Signed,
    Unsigned,
    Complex,
    Struct,
    Union,
    Enum,
    Typeof,
    TypeofUnqualified,
    AutoType,
    Qualifier(Qualifiers),
    Alignas,
    Attribute,
    UnsupportedType,

    // The others that can begin a declaration.
    Class(StorageClass),
    ThreadLocal,
    Constexpr,
    Inline,
    Noreturn,
    StaticAssert,

    Asm,
    Break,
    Case,
    Continue,
    Default,
    Do,
    Else,
    For,
    Goto,
    If,
    Label,
    Return,
    Switch,
    While,

    Alignof,
    Extension,
    FunctionName,
    Generic,
    Imaginary,
    Nullptr,
    Real,
    Sizeof,
    Truth(bool),
}

impl Keyword {
    pub(crate) fn begins_type(self) -> bool {
        use Keyword::*;
        self.is_type_specifier() || matches!(self, Qualifier(_) | Alignas | Attribute)
    }

    pub(crate) fn is_type_specifier(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            Base(_)
                | Short
                | Long
                | Signed
                | Unsigned
                | Complex
                | Struct
                | Union
                | Enum
                | Typeof
                | TypeofUnqualified
                | AutoType
                | UnsupportedType
        )
    }

    pub(crate) fn begins_declaration(self) -> bool {
        use Keyword::*;
        self.begins_type()
            || matches!(self, Class(_) | ThreadLocal | Constexpr | Inline | Noreturn | StaticAssert)
    }
}

/// The keyword that each symbol is, if any.
pub(crate) fn table(names: &Names, options: &Options) -> Vec<Option<Keyword>> {
    use Keyword::*;
    let always = [
        ("void", Base(Ty::VOID)),
        ("_Bool", Base(Ty::BOOL)),
        ("char", Base(Ty::CHAR)),
        ("int", Base(Ty::INT)),
        ("float", Base(Ty::FLOAT)),
        ("double", Base(Ty::DOUBLE)),
        ("short", Short),
        ("long", Long),
        ("signed __signed __signed__", Signed),
        ("unsigned", Unsigned),
        ("_Complex __complex __complex__", Complex),
        ("struct", Struct),
        ("union", Union),
        ("enum", Enum),
        ("__typeof __typeof__", Typeof),
        ("__typeof_unqual __typeof_unqual__", TypeofUnqualified),
        ("__auto_type", AutoType),
        ("const __const __const__", Qualifier(Qualifiers::CONST)),
        ("volatile __volatile __volatile__", Qualifier(Qualifiers::VOLATILE)),
        ("__restrict __restrict__", Qualifier(Qualifiers::RESTRICT)),
        ("_Atomic", Qualifier(Qualifiers::ATOMIC)),
        ("_Alignas", Alignas),
        ("__attribute __attribute__", Attribute),
        ("__int128 _BitInt _Decimal32 _Decimal64 _Decimal128 _Float16 _Imaginary", UnsupportedType),
        ("typedef", Class(StorageClass::Typedef)),
        ("extern", Class(StorageClass::Extern)),
        ("static", Class(StorageClass::Static)),
        ("auto", Class(StorageClass::Auto)),
        ("register", Class(StorageClass::Register)),
        ("_Thread_local __thread", ThreadLocal),
        ("__inline __inline__", Inline),
        ("_Noreturn", Noreturn),
        ("_Static_assert", StaticAssert),
        ("__asm __asm__", Asm),
        ("break", Break),
        ("case", Case),
        ("continue", Continue),
        ("default", Default),
        ("do", Do),
        ("else", Else),
        ("for", For),
        ("goto", Goto),
        ("if", If),
        ("__label__", Label),
        ("return", Return),
        ("switch", Switch),
        ("while", While),
        ("_Alignof __alignof __alignof__", Alignof),
        ("__extension__", Extension),
        ("__func__ __FUNCTION__ __PRETTY_FUNCTION__", FunctionName),
        ("_Generic", Generic),
        ("__imag __imag__", Imaginary),
        ("__real __real__", Real),
        ("sizeof", Sizeof),
    ];
    let (gnu, c99, c23) = (options.gnu, options.year >= 1999, options.year >= 2023);
    let sometimes = [
        (gnu, "asm", Asm),
        (gnu || c99, "inline", Inline),
        (gnu || c23, "typeof", Typeof),
        (c99, "restrict", Qualifier(Qualifiers::RESTRICT)),
        (c23, "alignas", Alignas),
        (c23, "alignof", Alignof),
        (c23, "bool", Base(Ty::BOOL)),
        (c23, "constexpr", Constexpr),
        (c23, "false", Truth(false)),
        (c23, "nullptr", Nullptr),
        (c23, "static_assert", StaticAssert),
        (c23, "thread_local", ThreadLocal),
        (c23, "true", Truth(true)),
        (c23, "typeof_unqual", TypeofUnqualified),
    ];
    let chosen = sometimes
        .into_iter()
        .filter_map(|(applies, word, keyword)| applies.then_some((word, keyword)));
    let mut table = vec![None; names.count()];
    for (words, keyword) in always.into_iter().chain(chosen) {
        for symbol in words.split(' ').filter_map(|word| names.find(word)) {
            table[symbol.index()] = Some(keyword);
        }
    }
    table
}
