//! The C compiler.

use std::io::{IsTerminal, stderr};
use std::process::ExitCode;

use doc_cc::Failure;

fn main() -> ExitCode {
    let wants_color = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let color = wants_color.then(|| "-fdiagnostics-color=always".into());
    let arguments: Vec<_> = color.into_iter().chain(std::env::args_os().skip(1)).collect();
    match doc_cc::run(&arguments, &mut stderr()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Input) => ExitCode::from(1),
        Err(Failure::Internal) => ExitCode::from(2),
    }
}
