//! The flags that `-Wl,` and `-Xlinker` pass to the linker.

use std::collections::VecDeque;

use super::features::is_listed;
use super::{Arguments, Command, InputFile};

/// Flags that mean nothing to a static link in which the order of archives does not matter.
const HARMLESS: &str = "
    --start-group --end-group -( -) --as-needed --no-as-needed
    -Bstatic -Bdynamic -static -E --export-dynamic -export-dynamic --no-undefined --build-id*
    --hash-style=* --sort-common --warn-common --fatal-warnings --relax -O*";

impl Command {
    pub(super) fn linker_flags(
        &mut self,
        mut flags: VecDeque<String>,
        rest: &mut Arguments,
    ) -> Result<(), String> {
        while let Some(flag) = flags.pop_front() {
            let (name, joined) =
                flag.split_once('=').map_or((&flag[..], None), |it| (it.0, Some(it.1)));
            let mut value = || {
                let value = joined.map(String::from).or_else(|| flags.pop_front());
                value
                    .or_else(|| passed_on(rest))
                    .ok_or_else(|| format!("the linker's `{name}` needs a value"))
            };
            match name {
                "-e" | "--entry" => self.link.entry = Some(value()?),
                "-u" | "--undefined" => self.link.required.push(value()?),
                "-s" | "--strip-all" => self.link.strip = true,
                "--gc-sections" => self.link.drops_unused = Some(true),
                "--no-gc-sections" => self.link.drops_unused = Some(false),
                "--whole-archive" => self.inputs.push(InputFile::WholeArchives(true)),
                "--no-whole-archive" => self.inputs.push(InputFile::WholeArchives(false)),
                "-v" | "--version" => self.is_verbose = true,
                "-z" | "-rpath" | "-rpath-link" | "-R" => drop(value()?),
                _ if is_listed(HARMLESS, &flag) => {}
                _ if name.starts_with("-l") || name.starts_with("-L") => self.flag(&flag, rest)?,
                _ if !name.starts_with('-') => self.inputs.push(InputFile::Binary(flag.into())),
                _ => return Err(format!("the linker's flag `{flag}` is not supported")),
            }
        }
        Ok(())
    }
}

/// Takes the next argument's text, if it too is meant for the linker.
fn passed_on(rest: &mut Arguments) -> Option<String> {
    let next = rest.pop_front()?.into_string().ok()?;
    match next.strip_prefix("-Wl,") {
        Some(value) => Some(value.to_owned()),
        None => rest.pop_front().filter(|_| next == "-Xlinker")?.into_string().ok(),
    }
}
