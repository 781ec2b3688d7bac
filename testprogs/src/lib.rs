//! C programs and debugger transcripts that test the whole toolchain, and what their runners share.
//!
//! The runners use the executables as a user would. These are built on first use, unless `DOC_BIN`
//! names a folder that holds them.
//!
//! ```no_run
//! use doc_testprogs::{run, tool};
//!
//! let finished = run(tool("doc-cc").arg("--version"), "")?.succeeded()?;
//! assert!(finished.output.starts_with("doc-cc"));
//! # Ok::<(), String>(())
//! ```

#![forbid(unsafe_code)]

mod expectation;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, io, thread};

pub use expectation::Expectation;

/// How long a command may run before it counts as hung. This is no speed target.
const PATIENCE: Duration = Duration::from_secs(180);

/// A command that runs one of the toolchain's executables, such as `doc-cc`.
///
/// # Panics
///
/// If the executables cannot be built.
pub fn tool(name: &str) -> Command {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| match env::var_os("DOC_BIN") {
        Some(folder) => workspace().join(folder),
        None => build_executables(),
    });
    Command::new(FOLDER.join(name))
}

/// A folder of this crate, such as `programs`.
pub fn folder(name: &str) -> PathBuf {
    workspace().join("testprogs").join(name)
}

/// The files with an extension, anywhere below a folder, in order.
pub fn files_below(folder: &Path, extension: &str) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_below(&path, extension)?);
        } else if path.extension() == Some(OsStr::new(extension)) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

/// What a command left behind.
#[derive(Debug)]
pub struct Finished {
    /// The command line, for messages.
    pub command: String,
    /// How it ended.
    pub status: ExitStatus,
    /// Its standard output.
    pub output: String,
    /// Its standard error.
    pub errors: String,
}

impl Finished {
    /// Turns any exit code but 0 into an error that shows what the command wrote.
    pub fn succeeded(self) -> Result<Self, String> {
        if self.status.success() { Ok(self) } else { Err(self.describe()) }
    }

    /// The command, its status and all that it wrote.
    pub fn describe(&self) -> String {
        format!("{}\nended with {}\n{}{}", self.command, self.status, self.output, self.errors)
    }
}

/// Runs a command to its end, with `input` as its standard input.
pub fn run(command: &mut Command, input: &str) -> Result<Finished, String> {
    capture(command, input, false).map_err(|error| format!("{command:?}: {error}"))
}

/// As [`run`], but standard error goes among the output, in the order of writing.
pub fn run_merged(command: &mut Command, input: &str) -> Result<Finished, String> {
    capture(command, input, true).map_err(|error| format!("{command:?}: {error}"))
}

/// Compares two texts. The error shows the first line in which they differ.
pub fn compare_texts(expected: &str, actual: &str) -> Result<(), String> {
    let (mut expected, mut actual) = (expected.split_inclusive('\n'), actual.split_inclusive('\n'));
    let show = |line: Option<&str>| line.map_or("the end".to_owned(), |line| format!("{line:?}"));
    let mut number = 0;
    loop {
        number += 1;
        match (expected.next(), actual.next()) {
            (None, None) => return Ok(()),
            (wanted, found) if wanted == found => {}
            (wanted, found) => {
                let (wanted, found) = (show(wanted), show(found));
                return Err(format!("line {number}: expected {wanted}\n but found {found}"));
            }
        }
    }
}

/// Files rather than pipes, so that no stream can fill up and block the command.
fn capture(command: &mut Command, input: &str, merged: bool) -> io::Result<Finished> {
    let mut source = tempfile::tempfile()?;
    source.write_all(input.as_bytes())?;
    source.rewind()?;
    let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let error_stream = if merged { &output } else { &errors };
    command.stdin(source).stdout(output.try_clone()?).stderr(error_stream.try_clone()?);
    let status = wait_patiently(command.spawn()?)?;
    Ok(Finished {
        command: format!("{command:?}"),
        status,
        output: text_of(output)?,
        errors: text_of(errors)?,
    })
}

fn wait_patiently(mut child: Child) -> io::Result<ExitStatus> {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(Duration::from_millis(1) + start.elapsed() / 50);
    }
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(format!("still running after {PATIENCE:?}")))
}

fn text_of(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate lies in the workspace")
}

/// Cargo builds no executables for another package's tests, so ask it for them, in the profile and
/// folder of the running test: `TARGET/PROFILE/deps/TEST`.
fn build_executables() -> PathBuf {
    let test = env::current_exe().expect("the test knows its own path");
    let [_, _, folder, target, ..] = test.ancestors().collect::<Vec<_>>()[..] else {
        panic!("{} is not in a target folder; set DOC_BIN", test.display());
    };
    let profile = folder.file_name().filter(|name| *name != "debug").unwrap_or(OsStr::new("dev"));
    let status = Command::new(env!("CARGO"))
        // Naming a test selects the same features as `cargo test` does, so nothing is built twice.
        .args(["build", "--quiet", "--workspace", "--bins", "--test", "programs", "--profile"])
        .arg(profile)
        .arg("--target-dir")
        .arg(target)
        .current_dir(workspace())
        .status()
        .expect("cargo can be started");
    assert!(status.success(), "the toolchain does not build");
    folder.to_owned()
}
