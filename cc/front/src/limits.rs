//! The sizes past which the front end refuses its input.

/// Brackets, prefix operators, statements and declarators inside one another.
pub const NESTING: u32 = 2_000;
/// Levels in the tree of one expression. Each operator of a chain such as `a + b + c` adds one.
pub const EXPRESSION_DEPTH: u32 = 20_000;
/// Pointers, arrays, functions and typedefs from which one type is derived.
pub const TYPE_DEPTH: u32 = 2_000;
/// Tokens in one function, apart from its static initializers.
pub const FUNCTION_TOKENS: usize = 1_500_000;
/// The same for all functions of a translation unit.
pub const CODE_TOKENS: usize = 5_000_000;
/// Bytes in one object or type.
pub const OBJECT_BYTES: u64 = i32::MAX as u64;
/// Bytes in the local variables of one function.
pub const FRAME_BYTES: u64 = 1 << 30;
/// Bytes of static data in one translation unit, up to each object's last that is not zero.
pub const DATA_BYTES: usize = 256 << 20;
/// Values in one initializer, counting each element of a range.
pub const INITIALIZER_VALUES: usize = 5_000_000;
/// The greatest alignment that can be asked for.
pub const ALIGNMENT: u32 = 1 << 16;
/// Characters in one number.
pub const NUMBER_LENGTH: usize = 20_000;
/// The stack that is enough for all input within these limits.
pub const STACK_BYTES: usize = 128 << 20;
