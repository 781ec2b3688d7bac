//! What real projects ask of `doc-cc` beyond C: linker features, flags, warnings and build systems.

mod build_systems;
mod firmware;
mod linking;
mod requests;
mod warnings;
mod with_gcc;
#[path = "../workbench/mod.rs"]
mod workbench;

use workbench::Workbench;

/// Builds `a.out` with these arguments, and gives what it prints.
#[track_caller]
fn build_and_run(bench: &Workbench, arguments: &str) -> String {
    bench.output(&format!("doc-cc {arguments}"));
    bench.output("doc-run a.out")
}

#[track_caller]
fn text_of(bench: &Workbench, file: &str) -> String {
    std::fs::read_to_string(bench.path(file)).unwrap()
}

/// Runs a program that is not ours in the bench's folder. It must succeed.
#[track_caller]
fn outside(bench: &Workbench, line: &str) -> String {
    let mut words = line.split(' ');
    let mut command = std::process::Command::new(words.next().unwrap());
    let finished = doc_testprogs::run_merged(command.args(words).current_dir(bench.path("")), "");
    finished.unwrap().succeeded().unwrap().output
}

#[test]
fn a_gibibyte_can_be_allocated_again_and_again() {
    let bench = Workbench::new(&[("main.c", include_str!("../../probes/huge_blocks.c"))]);
    assert_eq!(build_and_run(&bench, "-O0 main.c"), "");
}
