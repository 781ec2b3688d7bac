//! Builds and runs every program below `programs/`, and checks it against what it expects.
//!
//! `cargo test --test programs -- library/` runs those whose name contains `library/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use doc_testprogs::{Expectation, compare_texts, files_below, folder, run, tool};
use libtest_mimic::{Arguments, Failed, Trial};
use object::elf::SHF_ALLOC;
use object::read::elf::{ElfFile32, SectionHeader};
use object::{BigEndian, Object, ObjectSection};
use serde_json::Value;
use tempfile::TempDir;

const LEVELS: [&str; 3] = ["-O0", "-O2", "-Os"];

const AUDIT: &str = "--strict --keep-going --limit 10 --length 60 -fverify --json --input -";
/// The programs in `walks/` are small, and were written for it.
const WALKS: &str = "2";
const WALKS_OF_SMALL_PROGRAMS: &str = "20";

fn main() -> ExitCode {
    let root = folder("programs");
    let mut trials = Vec::new();
    for source in files_below(&root, "c").expect("the programs can be listed") {
        let name = source.strip_prefix(&root).expect("it was found there").display().to_string();
        for level in LEVELS {
            let source = source.clone();
            let check = move || Program::read(source)?.check(level);
            trials.push(Trial::test(format!("{name} {level}"), check));
        }
        for level in &LEVELS[1..] {
            let source = source.clone();
            let audit = move || Program::read(source)?.audit(level);
            trials.push(Trial::test(format!("{name} audit {level}"), audit));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

struct Program {
    source: PathBuf,
    expected: Expectation,
    /// Where it is built and run, so it may create files.
    scratch: TempDir,
}

impl Program {
    fn read(source: PathBuf) -> Result<Self, Failed> {
        let expected = Expectation::parse(&fs::read_to_string(&source)?)?;
        Ok(Self { source, expected, scratch: TempDir::new()? })
    }

    fn check(&self, level: &str) -> Result<(), Failed> {
        let plain = self.build("plain", &[level])?;
        self.check_behaviour(&plain)?;
        let described = self.build("described", &[level, "-g"])?;
        if loaded_sections(&plain)? != loaded_sections(&described)? {
            return Err("-g changed the bytes that are loaded".into());
        }
        Ok(())
    }

    /// The debugger must show in optimized code all that it shows at `-O0`.
    fn audit(&self, level: &str) -> Result<(), Failed> {
        let is_small = self.source.starts_with(folder("programs").join("walks"));
        let walks = if is_small { WALKS_OF_SMALL_PROGRAMS } else { WALKS };
        let flags: Vec<_> = AUDIT.split(' ').chain([level, "--walks", walks]).collect();
        let mut auditor = self.compiling_tool("doc-audit", &flags);
        let finished = run(auditor.arg("--").args(&self.expected.arguments), &self.expected.input)?;
        let findings: Value = serde_json::from_str(&finished.output).unwrap_or_default();
        let (differences, notes) = (&findings["differences"], &findings["notes"]);
        let is_right = match differences.as_array().map(Vec::as_slice) {
            Some([only]) if self.expected.is_interrupted => {
                only["kind"] == "early-end" && notes.to_string().contains("a timer's")
            }
            Some([]) => !self.expected.is_interrupted && finished.status.success(),
            _ => false,
        };
        if !is_right {
            let (command, errors) = (finished.command, finished.errors);
            return Err(format!("{command}\n{notes:#}\n{differences:#}\n{errors}").into());
        }
        Ok(())
    }

    /// A tool that takes the compiler's command line, set to work on this program.
    fn compiling_tool(&self, name: &str, flags: &[&str]) -> Command {
        let mut command = tool(name);
        command.args(flags).args(&self.expected.flags).arg(&self.source);
        command.args(self.expected.parts.iter().map(|name| folder("parts").join(name)));
        command.current_dir(&self.scratch);
        command
    }

    fn build(&self, name: &str, flags: &[&str]) -> Result<PathBuf, Failed> {
        run(self.compiling_tool("doc-cc", flags).args(["-o", name]), "")?.succeeded()?;
        Ok(self.scratch.path().join(name))
    }

    fn check_behaviour(&self, executable: &Path) -> Result<(), Failed> {
        let mut simulator = tool("doc-run");
        simulator.arg(executable).args(&self.expected.arguments).current_dir(&self.scratch);
        let finished = run(&mut simulator, &self.expected.input)?;
        if finished.status.code() != Some(self.expected.exit) {
            let wanted = self.expected.exit;
            return Err(format!("expected exit code {wanted}, but {}", finished.describe()).into());
        }
        Ok(compare_texts(&self.expected.output, &finished.output)?)
    }
}

#[derive(PartialEq)]
struct LoadedSection {
    address: u64,
    size: u64,
    bytes: Vec<u8>,
}

fn loaded_sections(executable: &Path) -> Result<Vec<LoadedSection>, Failed> {
    let bytes = fs::read(executable)?;
    let mut loaded = Vec::new();
    for section in ElfFile32::<BigEndian>::parse(&*bytes)?.sections() {
        if section.elf_section_header().sh_flags(BigEndian).contains(SHF_ALLOC) {
            let (address, size) = (section.address(), section.size());
            loaded.push(LoadedSection { address, size, bytes: section.data()?.to_vec() });
        }
    }
    if loaded.is_empty() { Err("the executable loads no section".into()) } else { Ok(loaded) }
}
