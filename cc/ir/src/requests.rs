//! What flags, attributes and pragmas ask of one function's code.

/// The requests for a function. Those of the command line hold where the source says nothing else.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Requests {
    /// `optimize("O0")`: it is compiled as at `-O0`, whatever the level.
    pub unoptimized: bool,
    /// `-frounding-math`, `#pragma STDC FENV_ACCESS ON`: each floating-point operation is carried
    /// out where it is written, under the rounding mode of the moment, and raises its exceptions.
    pub strict_float: bool,
    /// `-fno-delete-null-pointer-checks`: a symbol may lie at address 0.
    pub uses_address_zero: bool,
    pub protector: StackProtector,
    /// `-falign-functions=N`, or 0.
    pub alignment: u32,
    /// `-fstack-usage`: it gets a line in the object's [`STACK_USAGE_SECTION`].
    pub reports_stack: bool,
    pub processor: crate::Processor,
    /// It is [marked](crate::resume::mark), so that a debugger can go on with it unoptimized.
    pub is_resumable: bool,
}

/// The text of a `.su` file, on its way from the back end to the driver.
pub const STACK_USAGE_SECTION: &str = ".doc.stack_usage";

/// When a function checks that nothing has written past its variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StackProtector {
    #[default]
    Never,
    /// If it has the attribute `stack_protect`.
    Explicit,
    /// If it calls `alloca`, or has an array of at least so many characters.
    Buffers(u32),
    /// If it calls `alloca`, has any array, or takes a variable's address.
    Strong,
    Always,
}
