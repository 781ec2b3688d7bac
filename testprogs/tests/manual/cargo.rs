//! Commands for cargo, which would run this test again or build for many minutes. What they name
//! is checked here; `.ci/run` and `.ci/install` are what test and install.

use std::process::Command;

use doc_testprogs::run;
use serde_json::Value;

use crate::{Outcome, repository};

/// What to run in place of a line of shell: for `cargo run --bin`, the executable.
pub(crate) fn stand_in(line: &str) -> Outcome<String> {
    let words = line.split_whitespace().take_while(|word| *word != "#");
    let words: Vec<_> = words.skip_while(|word| word.contains('=')).collect();
    let ["cargo", rest @ ..] = &words[..] else { return Ok(line.into()) };
    let (own, passed_on) =
        rest.split_at(rest.iter().position(|it| *it == "--").unwrap_or(rest.len()));
    let value_of = |flag: &str| own.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1]);

    let mut packages = packages_in(value_of("--fuzz-dir").unwrap_or("."))?;
    for name in
        own.iter().filter(|word| word.starts_with("doc-") && Some(**word) != value_of("--bin"))
    {
        packages
            .iter()
            .find(|it| it["name"] == *name)
            .ok_or(format!("there is no package {name}"))?;
    }
    packages.retain(|package| value_of("-p").is_none_or(|name| package["name"] == name));
    let require = |kind: &str, name: &str| {
        let mut targets = packages.iter().filter_map(|it| it["targets"].as_array()).flatten();
        let target = targets.find(|it| it["name"] == name && it["kind"][0] == kind);
        target.map(drop).ok_or(format!("there is no {kind} {name}"))
    };
    for kind in ["bin", "test", "bench", "example"] {
        value_of(&format!("--{kind}")).map_or(Ok(()), |name| require(kind, name))?;
    }
    match (own, value_of("--bin")) {
        (["run", ..], Some(name)) => {
            return Ok(format!("{name} {}", passed_on.join(" ").trim_start_matches("-- ")));
        }
        (["fuzz", "run", name, ..], _) => require("bin", name)?,
        (["run" | "test" | "bench" | "install", ..], _) => {}
        _ => return Err(format!("`{line}` is not understood").into()),
    }
    Ok(String::new())
}

fn packages_in(workspace: &str) -> Outcome<Vec<Value>> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
    let output = run(cargo.current_dir(repository().join(workspace)), "")?.succeeded()?.output;
    Ok(serde_json::from_value(serde_json::from_str::<Value>(&output)?["packages"].take())?)
}
