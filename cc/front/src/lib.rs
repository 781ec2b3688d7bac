//! The C front end of `doc-cc`: from tokens to IR.
//!
//! The parser reads the tokens once, and has the checker build a typed tree as it goes. The
//! checker makes every conversion explicit, folds constants, and spells out complex arithmetic and
//! most builtins in simpler terms. Lowering then turns the tree into IR, with the stops, scopes and
//! variables that the debugger needs. This crate knows the target's ABI, but no instructions.
//!
//! ```
//! use doc_cpp::{Diagnostics, Input};
//!
//! let mut diagnostics = Diagnostics::default();
//! let input = Input::Text { name: "twice.c", text: b"int twice(int n) { return n * 2; }" };
//! let unit = doc_cpp::preprocess(input, &Default::default(), &mut diagnostics);
//! let module = doc_front::compile(&unit, &Default::default(), &mut diagnostics).unwrap();
//! assert_eq!(module.symbols[module.functions[0].symbol].name, "twice");
//! ```

mod check;
mod constant;
pub mod limits;
mod lower;
mod parse;
mod tree;
mod types;
mod warnings;

use doc_cpp::{Diagnostics, OptimizeFlag, Unit};
use doc_ir::{Module, Requests};

pub use parse::{has_attribute, has_builtin};

/// Compiles a translation unit, or gives `None` after reporting errors.
///
/// The deepest input that [`limits`] allows needs a stack of [`limits::STACK_BYTES`].
pub fn compile(unit: &Unit, options: &Options, diagnostics: &mut Diagnostics) -> Option<Module> {
    compile_requesting(unit, options, Requests::default(), diagnostics)
}

/// As [`compile`], with what the command line asks of every function.
pub fn compile_requesting(
    unit: &Unit,
    options: &Options,
    mut requests: Requests,
    diagnostics: &mut Diagnostics,
) -> Option<Module> {
    let mut flags = unit.optimize_pragmas.iter().flat_map(|request| OptimizeFlag::all_in(request));
    requests.strict_float |= flags.any(|(_, flag)| flag == OptimizeFlag::StrictFloat);
    let program = parse::translation_unit(unit, options, requests, diagnostics);
    if diagnostics.has_errors() {
        return None;
    }
    let options =
        options.forgiving(program.optimize_attributes.iter().chain(&unit.optimize_pragmas));
    let module = lower::program(&program, unit, &options, diagnostics);
    (!diagnostics.has_errors()).then_some(module)
}

/// The dialect of C. The default is gcc's: `-std=gnu17`.
#[derive(Clone, Debug)]
pub struct Options {
    /// The year of the standard, from 1989 to 2023.
    pub year: u32,
    /// `-std=gnu..`: `asm` and `typeof` are keywords.
    pub gnu: bool,
    /// `-funsigned-char`
    pub unsigned_char: bool,
    /// `-fshort-enums`
    pub short_enums: bool,
    /// `-fwrapv`: signed overflow wraps.
    pub wrapv: bool,
    /// `-fstrict-aliasing`: accesses of different types touch different objects.
    pub strict_aliasing: bool,
    /// `-fcommon`: the linker merges tentative definitions.
    pub common: bool,
    /// `-fbuiltin`: the names of library functions mean what the standard says.
    pub builtin: bool,
    /// `-fgnu89-inline`, which is implied before C99.
    pub gnu89_inline: bool,
}

impl Options {
    /// Assumes less where the source's own `optimize` requests say so. That is right for every
    /// function, so it holds for the whole file, and inlining cannot undo it.
    fn forgiving<'a>(&self, requests: impl Iterator<Item = &'a String>) -> Options {
        let mut options = self.clone();
        for (_, flag) in requests.flat_map(|request| OptimizeFlag::all_in(request)) {
            match flag {
                OptimizeFlag::AnyAliasing => options.strict_aliasing = false,
                OptimizeFlag::Wrap => options.wrapv = true,
                _ => {}
            }
        }
        options
    }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            year: 2017,
            gnu: true,
            unsigned_char: false,
            short_enums: false,
            wrapv: false,
            strict_aliasing: true,
            common: false,
            builtin: true,
            gnu89_inline: false,
        }
    }
}

/// An error has been reported, and the construct at hand is given up.
#[derive(Clone, Copy, Debug)]
struct Failed;

type Result<T> = std::result::Result<T, Failed>;
