//! Finds the transformation that makes a program go wrong.

use std::io::stderr;
use std::process::ExitCode;

use doc_cc::isolate::{self, Verdict};

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    match isolate::run(&arguments, &mut stderr()) {
        Ok(Verdict::Right) => ExitCode::SUCCESS,
        Ok(Verdict::Wrong) => ExitCode::from(1),
        Err(_) => ExitCode::from(2),
    }
}
