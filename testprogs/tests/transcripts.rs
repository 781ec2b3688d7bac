//! Replays every debugger session below `transcripts/`, and compares the whole output.
//!
//! ```text
//! # What it shows.
//! --- scale.c -O2
//! int main(void) { return 0; }
//! --- transcript
//! (doc) break main
//! Breakpoint 1 at scale.c:1
//! ```
//!
//! A section is a file. C files are compiled with `-g` and the flags after their names; one
//! without text is read from `programs/`. In the transcript, the lines after `(doc)` and `>` are
//! typed. Long hexadecimal numbers, which are addresses, read `0x…`.
//!
//! A line `# levels: -O0 -O2 -Os` before the sections has the session replayed at each of these
//! levels, and it must read the same at all. What tells how a value or a statement was optimized is
//! then left out: tags such as `[computed]`, `, inlined`, and the sentences on eliminated statements
//! and moved assignments. A line of output that starts with `[-O0] ` or `[-O2 -Os] ` is expected only
//! at those levels.
//!
//! `UPDATE_EXPECTED=1 cargo test --test transcripts` rewrites the transcripts.

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use doc_testprogs::{compare_texts, files_below, folder, run, run_merged, tool};
use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;

const MARK: &str = "--- transcript\n";
const LEVELS: &str = "# levels:";
const PROMPT: &str = "(doc)";

fn main() -> ExitCode {
    let root = folder("transcripts");
    let files = files_below(&root, "txt").expect("the transcripts can be listed");
    let trials = files.into_iter().map(|path| {
        let name = path.strip_prefix(&root).expect("it was found there").display().to_string();
        Trial::test(name, move || check(&path))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn check(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    let (files, expected) = text.split_once(MARK).ok_or("there is no `--- transcript`")?;
    let actual = match files.lines().find_map(|line| line.strip_prefix(LEVELS)) {
        None => replay(files, expected, None)?,
        Some(levels) => {
            let at_level =
                |level| Ok((level, as_unoptimized(&replay(files, expected, Some(level))?)));
            merged(&levels.split_whitespace().map(at_level).collect::<Result<Vec<_>, Failed>>()?)
        }
    };
    if std::env::var_os("UPDATE_EXPECTED").is_some() {
        return Ok(fs::write(path, [files, MARK, &actual].concat())?);
    }
    Ok(compare_texts(expected, &actual)?)
}

fn replay(files: &str, transcript: &str, level: Option<&str>) -> Result<String, Failed> {
    let scratch = TempDir::new()?;
    build(files, level, scratch.path())?;
    let mut debugger = tool("doc-dbg");
    debugger.args(["--repl", "program"]).current_dir(&scratch).env_clear();
    Ok(without_addresses(&run_merged(&mut debugger, &typed(transcript))?.succeeded()?.output))
}

/// Writes the files into `scratch`, and builds `program` there.
fn build(files: &str, level: Option<&str>, scratch: &Path) -> Result<(), Failed> {
    let mut compiler = tool("doc-cc");
    compiler.args(["-g", "-o", "program"]).args(level).current_dir(scratch);
    for section in format!("\n{files}").split("\n--- ").skip(1) {
        let (heading, text) = section.split_once('\n').unwrap_or((section, ""));
        let mut words = heading.split_whitespace();
        let path = Path::new(words.next().ok_or("a section has no name")?);
        let name = path.file_name().ok_or("a section's name is not that of a file")?;
        match text.trim_end() {
            "" => _ = fs::copy(folder("programs").join(path), scratch.join(name))?,
            text => fs::write(scratch.join(name), format!("{text}\n"))?,
        }
        if path.extension().is_some_and(|extension| extension == "c") {
            compiler.args(words).arg(name);
        }
    }
    run(&mut compiler, "")?.succeeded()?;
    Ok(())
}

/// The output without what only says how the program was optimized.
fn as_unoptimized(output: &str) -> String {
    const TAGS: [&str; 6] =
        ["  [constant]", "  [induction]", "  [computed]", "  [gated]", "  [history]", ", inlined"];
    const SENTENCES: [&str; 3] =
        [" was eliminated", " was set early, by ", " will be set late, by "];
    let kept =
        output.split_inclusive('\n').filter(|line| !SENTENCES.iter().any(|it| line.contains(it)));
    kept.map(|line| TAGS.iter().fold(line.to_owned(), |line, tag| line.replace(tag, ""))).collect()
}

/// One transcript from those of several levels. Where their replies to a command differ, the lines
/// between a common start and a common end are marked with their levels.
fn merged(outputs: &[(&str, String)]) -> String {
    let replies: Vec<_> = outputs.iter().map(|(_, output)| replies(output)).collect();
    let mut text = String::new();
    for index in 0..replies.iter().map(Vec::len).max().unwrap_or(0) {
        let mut rests: Vec<&[&str]> =
            replies.iter().map(|all| all.get(index).map_or(&[][..], |it| it)).collect();
        while let Some(line) =
            rests[0].first().filter(|&line| rests.iter().all(|it| it.first() == Some(line)))
        {
            text += line;
            rests.iter_mut().for_each(|rest| *rest = &rest[1..]);
        }
        let mut ending = String::new();
        while let Some(line) =
            rests[0].last().filter(|&line| rests.iter().all(|it| it.last() == Some(line)))
        {
            ending.insert_str(0, line);
            rests.iter_mut().for_each(|rest| *rest = &rest[..rest.len() - 1]);
        }
        for (_, rest) in rests.iter().enumerate().filter(|&(at, rest)| !rests[..at].contains(rest))
        {
            let alike = outputs.iter().zip(&rests).filter(|(_, other)| *other == rest);
            let levels = alike.map(|((level, _), _)| *level).collect::<Vec<_>>().join(" ");
            text.extend(rest.iter().map(|line| format!("[{levels}] {line}")));
        }
        text += &ending;
    }
    text
}

/// The lines of each command and its reply.
fn replies(output: &str) -> Vec<Vec<&str>> {
    let lines: Vec<_> = output.split_inclusive('\n').collect();
    lines.chunk_by(|_, next| !next.starts_with(PROMPT)).map(<[_]>::to_vec).collect()
}

/// The lines that the user types. The prompt is `>` only from a block's first line to its `end`.
fn typed(transcript: &str) -> String {
    let mut depth = 0usize;
    let lines = transcript.lines().filter_map(|line| {
        if line.starts_with(PROMPT) {
            depth = 0;
        }
        let inner = || line.trim_start().strip_prefix('>').filter(|_| depth > 0);
        let line = line.strip_prefix(PROMPT).or_else(inner)?.trim();
        match line.split(' ').next() {
            Some("commands" | "if" | "while" | "define" | "document") => depth += 1,
            Some("end") => depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(format!("{line}\n"))
    });
    lines.collect()
}

/// What was typed stays as it is, and so does a number that is padded with zeros.
fn without_addresses(output: &str) -> String {
    let mask = |line: &str| {
        let mut parts = line.split("0x");
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |text, part| {
            let rest = part.trim_start_matches(|it: char| it.is_ascii_hexdigit());
            let is_address = part.len() - rest.len() >= 5 && !part.starts_with('0');
            if is_address { text + "0x…" + rest } else { text + "0x" + part }
        })
    };
    output
        .split_inclusive('\n')
        .map(|it| if it.starts_with(PROMPT) { it.into() } else { mask(it) })
        .collect()
}
