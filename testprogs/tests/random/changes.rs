//! Random walks that change the program. The optimized build must then behave as `-O0` does.
//!
//! Only the first change of a run meets optimized code, so there are many short runs. Every change
//! keeps a generated program free of undefined behaviour.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

use doc_testprogs::tool;
use serde_json::{Value, json};

use crate::generate::Random;

const RUNS: usize = 5;
const MOST_FIRST_STEPS: usize = 1500;
const COMMANDS_AFTER_CHANGE: usize = 6;
const MOTIONS: [&str; 6] = ["step", "step 9", "next", "finish", "reverse-step", "reverse-step 4"];
const GLOBALS: [&str; 8] = [
    "total",
    "table[3]",
    "wide",
    "real",
    "shared.first",
    "spare.second",
    "status.middle",
    "mixed.whole",
];
const PARTS: [&str; 6] =
    ["local.first", "local.third", "bits.high", "blend.halves[1]", "p->second", "row[2]"];
/// One for each kind of result.
const RESULTS: [&str; 4] = ["shared", "status", "mixed", "7"];

type Outcome<T = ()> = Result<T, String>;

/// Makes the walks of one program, and returns how many changes they made. An error lists the commands.
pub(crate) fn walk(source: &Path, level: &str, seed: u64) -> Outcome<usize> {
    let mut walk = Walk {
        reference: Debugger::open(source, "-O0")?,
        optimized: Debugger::open(source, level)?,
        text: std::fs::read_to_string(source).map_err(|error| error.to_string())?,
        random: Random::new(seed),
        script: Vec::new(),
        most_steps: MOST_FIRST_STEPS,
        changes: 0,
    };
    walk.give("handle SIGUSR1 nostop noprint")?;
    for _ in 0..RUNS {
        walk.script.truncate(1);
        walk.run().map_err(|why| format!("{why}\nafter `{}`", walk.script.join("; ")))?;
    }
    Ok(walk.changes)
}

struct Walk {
    reference: Debugger,
    optimized: Debugger,
    text: String,
    random: Random,
    /// The commands of this run, but for those that only inspect.
    script: Vec<String>,
    most_steps: usize,
    changes: usize,
}

impl Walk {
    fn run(&mut self) -> Outcome {
        self.give("start")?;
        let steps = 1 + self.random.below(self.most_steps);
        let mut stop = self.give(&format!("step {steps}"))?;
        if stop["stop"] != "step" {
            self.most_steps = steps;
        }
        for index in 0..=COMMANDS_AFTER_CHANGE {
            if ["exit", "signal"].iter().any(|it| stop["stop"] == *it) {
                break;
            }
            let is_change = index == 0 || self.random.below(4) == 0;
            let motion = self.random.pick(&MOTIONS);
            stop = if is_change { self.change()? } else { self.give(motion)? };
        }
        if stop["stop"] == "signal" {
            self.mend_crash()?;
        }
        while stop["stop"] != "exit" {
            stop = self.give("continue")?;
            if let Some(error) = stop["error"].as_str() {
                return Err(format!("the program cannot go on: {error}"));
            }
        }
        Ok(())
    }

    /// Undoes what `main` has spoiled, so that the statement which crashed succeeds.
    fn mend_crash(&mut self) -> Outcome {
        for entry in 0..4 {
            self.give(&format!("set variable pointers[{entry}] = pool"))?;
            self.give(&format!("set variable divisors[{entry}] = 3"))?;
        }
        Ok(())
    }

    /// Selects one of the program's frames, and changes something there.
    fn change(&mut self) -> Outcome<Value> {
        let frames = self.reference.own_frames()?;
        let (level, frame) = self.random.pick(&frames);
        self.give(&format!("frame {level}"))?;
        let function = frame["function"].as_str().unwrap_or_default();
        let is_generated = function.starts_with('f');
        let names = self.reference.variables(&self.text, &frame)?.into_iter().map(|it| it.0);
        // The others are pointers, aggregates or the bound on recursion.
        let is_free = |name: &String| {
            let is_numbered = name.ends_with(|it: char| it.is_ascii_digit());
            ["a", "b", "held"].contains(&&**name)
                || is_numbered && name.starts_with(['v', 'i', 'n'])
        };
        let locals: Vec<String> = names.filter(is_free).collect();
        let (number, has_locals) = (self.random.below(8), locals.len() > 3);
        let commands = match self.random.below(8) {
            0..3 if !locals.is_empty() => {
                vec![format!("set variable {} = {number}", self.random.pick(&locals))]
            }
            3 if has_locals => {
                vec![format!("set variable {} = {number}", self.random.pick(&PARTS))]
            }
            4 if is_generated => RESULTS.map(|it| format!("return {it}")).into(),
            5 if is_generated => vec![format!("jump {}", self.first_line_of(function))],
            6 => vec![
                format!("output f{}(5, {number}, &spare, table, 0, 1, 2.5, shared)", number % 5),
                format!("output f{}(5, {number}, &spare, table, 0)", number % 5),
            ],
            _ => vec![format!("set variable {} = {number}", self.random.pick(&GLOBALS))],
        };
        for command in commands {
            if command.starts_with("jump") {
                self.give(&command.replace("jump", "tbreak"))?;
            }
            let reply = self.give(&command)?;
            if reply["error"].is_null() {
                self.changes += 1;
                self.compare_frames()?;
                return Ok(reply);
            }
        }
        Ok(Value::Null)
    }

    fn first_line_of(&self, function: &str) -> usize {
        let is_heading =
            |line: &str| line.contains(&format!(" {function}(unsigned a")) && line.ends_with('{');
        self.text.lines().position(is_heading).expect("the function is defined") + 2
    }

    /// Gives a command to both debuggers, compares what it leads to, and returns the reference's reply.
    fn give(&mut self, command: &str) -> Outcome<Value> {
        self.script.push(command.into());
        let (expected, found) = (self.reference.ask(command)?, self.optimized.ask(command)?);
        if gist(&expected) != gist(&found) {
            return Err(format!("expected {expected}\nbut found {found}"));
        } else if expected["stop"].is_string() && expected["stop"] != "exit" {
            self.compare_frames()?;
        }
        Ok(expected)
    }

    fn compare_frames(&mut self) -> Outcome {
        let (expected, found) =
            (self.reference.state(&self.text)?, self.optimized.state(&self.text)?);
        let index =
            (0..expected.len().max(found.len())).find(|&it| expected.get(it) != found.get(it));
        index.map_or(Ok(()), |it| {
            Err(format!("expected {:?}, but found {:?}", expected.get(it), found.get(it)))
        })
    }
}

/// What of a reply must not depend on the build. A 64-bit division may crash in the library or in line.
fn gist(reply: &Value) -> Value {
    let line = if reply["stop"] == "signal" { &Value::Null } else { &reply["line"] };
    let output = reply["output"].as_str().unwrap_or_default();
    json!([reply["error"].is_null(), reply["stop"], line, reply["code"], reply["value"], output])
}

/// `doc-dbg --json`.
struct Debugger {
    process: Child,
    replies: BufReader<ChildStdout>,
    file: String,
}

impl Debugger {
    fn open(source: &Path, level: &str) -> Outcome<Debugger> {
        let mut command = tool("doc-dbg");
        command.args(["--json", "-w", "-fverify", level]).arg(source);
        let process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut process = process.map_err(|error| error.to_string())?;
        let replies = BufReader::new(process.stdout.take().expect("it is piped"));
        let file = source.file_name().unwrap_or_default().to_string_lossy().into();
        Ok(Debugger { process, replies, file })
    }

    fn ask(&mut self, command: &str) -> Outcome<Value> {
        let mut line = String::new();
        writeln!(self.process.stdin.as_ref().expect("it is piped"), "{command}")
            .and_then(|()| self.replies.read_line(&mut line))
            .map_err(|error| error.to_string())?;
        serde_json::from_str(&line).map_err(|_| format!("`{command}` got the reply `{line}`"))
    }

    /// The frames in the generated file, with their levels.
    fn own_frames(&mut self) -> Outcome<Vec<(usize, Value)>> {
        let frames = self.ask("backtrace")?["frames"].as_array().cloned().unwrap_or_default();
        Ok(frames.into_iter().enumerate().filter(|it| it.1["file"] == *self.file).collect())
    }

    /// The selected frame's variables, but for pointers and for one whose declaration has not ended.
    fn variables(&mut self, text: &str, frame: &Value) -> Outcome<Vec<(String, Value)>> {
        let number = frame["line"].as_u64().unwrap_or(1) as usize;
        let line = text.lines().nth(number - 1).unwrap_or_default();
        let mut variables = Vec::new();
        for command in ["info args", "info locals"] {
            for variable in self.ask(command)?["variables"].as_array().into_iter().flatten() {
                let name = variable["name"].as_str().unwrap_or_default();
                let is_pointer = ["p", "row", "handle", "rest"].contains(&name);
                if !is_pointer && !line.contains(&format!(" {name} = ")) {
                    variables.push((name.to_owned(), variable["value"].clone()));
                }
            }
        }
        Ok(variables)
    }

    /// A line for each global, frame and variable.
    fn state(&mut self, text: &str) -> Outcome<Vec<String>> {
        let mut lines = Vec::new();
        for global in GLOBALS {
            lines.push(format!("{global} = {}", self.ask(&format!("print {global}"))?["value"]));
        }
        for (level, frame) in self.own_frames()? {
            self.ask(&format!("frame {level}"))?;
            let place = format!("{} at line {}", frame["function"], frame["line"]);
            let variables = self.variables(text, &frame)?;
            lines.extend(
                variables.iter().map(|(name, value)| format!("{name} = {value} in {place}")),
            );
            lines.push(place);
        }
        self.ask("frame 0")?;
        Ok(lines)
    }
}

impl Drop for Debugger {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
