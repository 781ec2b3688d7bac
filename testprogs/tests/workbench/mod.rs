//! A temporary folder in which the toolchain's commands are typed.

use std::path::PathBuf;

use doc_testprogs::{Finished, run, tool};
use tempfile::TempDir;

pub(crate) struct Workbench(TempDir);

impl Workbench {
    /// A folder, with a space and an accent in its name, that holds the given files.
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let bench = Self(tempfile::Builder::new().prefix("déjà vu").tempdir().unwrap());
        files.iter().for_each(|(name, text)| std::fs::write(bench.path(name), text).unwrap());
        bench
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs a command line, which is split at spaces. A `~` stands for a space within a word.
    pub(crate) fn run(&self, line: &str) -> Finished {
        let mut words = line.split(' ').map(|word| word.replace('~', " "));
        let mut command = tool(&words.next().unwrap());
        run(command.args(words).current_dir(self.0.path()), "").unwrap()
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub(crate) fn output(&self, line: &str) -> String {
        self.run(line).succeeded().unwrap().output
    }
}
