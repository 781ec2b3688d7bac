//! Feeds any bytes to one of the toolchain's parsers, or to the simulator, and panics if a promise
//! is broken. The fuzz targets in `testprogs/fuzz` and this crate's property tests both come here.
//!
//! No input can write a file, choose an address to connect to, or make a system call on the host.

mod compiler;
mod debugger;
mod linker;
mod macros;
mod ranges;
mod recording;
mod remote;
mod screen;
mod simulator;
mod source;

/// One thing to be fuzzed.
pub struct Harness {
    /// The name of its fuzz target.
    pub name: &'static str,
    /// Tells whether the input was accepted rather than refused.
    pub check: fn(&[u8]) -> bool,
    /// Inputs that are accepted, from which to make others.
    pub samples: fn() -> Vec<Vec<u8>>,
}

pub use compiler::{ASSEMBLER, ASSEMBLER_MACROS, FRONT_END, PREPROCESSOR};
pub use debugger::{COMMANDS, DAP, SCRIPTS};
pub use linker::LINKER_SCRIPT;
pub use macros::MACROS;
pub use ranges::RANGES;
pub use recording::RECORDING;
pub use remote::REMOTE;
pub use screen::OUTPUT;
pub use simulator::SIMULATOR;
pub use source::SOURCE;

/// Every harness.
pub const ALL: [Harness; 15] = [
    PREPROCESSOR,
    FRONT_END,
    ASSEMBLER,
    ASSEMBLER_MACROS,
    LINKER_SCRIPT,
    RANGES,
    MACROS,
    SOURCE,
    COMMANDS,
    SCRIPTS,
    DAP,
    REMOTE,
    OUTPUT,
    SIMULATOR,
    RECORDING,
];

/// A text's paragraphs, each as one sample.
fn paragraphs(text: &str) -> Vec<Vec<u8>> {
    text.split("\n\n").map(|paragraph| format!("{paragraph}\n").into_bytes()).collect()
}

fn contains(input: &[u8], word: &str) -> bool {
    input.windows(word.len()).any(|window| window == word.as_bytes())
}
