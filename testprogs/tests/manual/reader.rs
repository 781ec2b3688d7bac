//! One who follows a page: with the toolchain installed, in a folder of their own.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use doc_testprogs::{Finished, folder, run_merged, tool};
use tempfile::TempDir;

use crate::{Outcome, repository};

const PROMPT: &str = "(doc) ";

pub(crate) struct Reader {
    folder: TempDir,
    /// The page's debugger session so far.
    session: String,
    /// Those that it was started with.
    arguments: String,
}

impl Reader {
    pub(crate) fn new(setup: &str) -> Result<Reader, String> {
        let reader = Reader {
            folder: TempDir::new().map_err(|it| it.to_string())?,
            session: String::new(),
            arguments: String::new(),
        };
        std::os::unix::fs::symlink(folder(""), reader.path("testprogs"))
            .map_err(|it| it.to_string())?;
        reader.shell(setup, "")?.succeeded()?;
        Ok(reader)
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn save(&self, name: &str, text: &str) -> std::io::Result<()> {
        fs::write(self.path(name), text)
    }

    /// Runs commands up to the first that fails.
    pub(crate) fn shell(&self, script: &str, input: &str) -> Result<Finished, String> {
        let compiler = tool("doc-cc");
        let tools = Path::new(compiler.get_program()).parent().ok_or("the tools have no folder")?;
        let path = format!("{}:{}", tools.display(), env::var("PATH").unwrap_or_default());
        let mut shell = Command::new("sh");
        // Addresses in the examples are those of the usual stack.
        shell.arg("-ec").arg(format!("ulimit -Ss 8192\n{script}")).current_dir(&self.folder);
        run_merged(shell.env("PATH", path).env("REPOSITORY", repository()), input)
    }

    /// What the commands in `text` show when they are typed after those of the earlier examples.
    /// Other `arguments` begin a new session.
    pub(crate) fn debug(&mut self, arguments: &str, text: &str) -> Outcome<String> {
        if std::mem::replace(&mut self.arguments, arguments.into()) != arguments {
            self.session.clear();
        }
        let lines = self.session.lines().chain(text.lines());
        let typed: String =
            lines.filter_map(|it| Some(it.strip_prefix(PROMPT)?.to_owned() + "\n")).collect();
        let whole = self.shell(&format!("doc-dbg --repl {arguments}"), &typed)?.succeeded()?.output;
        let new =
            whole.strip_prefix(&self.session).ok_or("the session began otherwise")?.to_owned();
        self.session = whole;
        Ok(new)
    }
}
