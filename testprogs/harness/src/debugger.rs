//! The debugger's command line, and its front for editors.

use std::io::Cursor;
use std::sync::LazyLock;
use std::sync::atomic::Ordering;

use doc_dbg::front::{Built, Inputs};
use doc_dbg::{Console, Launch, Poll, Program, Session};
use serde_json::{Value, json};

use crate::{Harness, contains, paragraphs};

/// Any lines, typed at a stop, get replies that can be shown as text and as JSON.
pub const COMMANDS: Harness = Harness {
    name: "commands",
    check: type_lines,
    samples: || paragraphs(include_str!("../samples/commands.txt")),
};

/// Any script ends when it is interrupted, and leaves no block open.
pub const SCRIPTS: Harness = Harness {
    name: "scripts",
    check: run_script,
    samples: || paragraphs(include_str!("../samples/scripts.txt")),
};

/// Whatever a client sends, all that it gets back is well framed.
pub const DAP: Harness = Harness { name: "dap", check: serve, samples: requests };

/// A script or a breakpoint's commands can go on for ever.
const MOST_POLLS: usize = 300;

/// The sample has no C library, and so no instruction that makes a system call.
pub(crate) fn build_sample(level: &str) -> Built {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/debuggee.c");
    let inputs = Inputs([level, "-nostdlib", source].map(Into::into).into());
    inputs.build(&[], &mut std::io::stderr()).unwrap()
}

/// A console on the sample, which has not started.
pub(crate) fn sample_console() -> Console {
    static EXECUTABLE: LazyLock<Vec<u8>> =
        LazyLock::new(|| std::fs::read(&build_sample("-O2").path).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &*EXECUTABLE).unwrap();
    let session = Session::new(Program::load(file.path()).unwrap(), Launch::default()).unwrap();
    Console::new(session)
}

/// A console at a stop. It is confined, so no command reaches the host's files or programs.
fn stopped_console() -> Console {
    let mut console = sample_console();
    console.confine();
    assert!(["break area", "run", "up"].iter().all(|line| type_line(&mut console, line)));
    console
}

fn type_lines(input: &[u8]) -> bool {
    let console = &mut stopped_console();
    let mut is_accepted = true;
    for line in String::from_utf8_lossy(input).lines() {
        console.complete(line);
        is_accepted &= type_line(console, line);
    }
    is_accepted
}

fn run_script(input: &[u8]) -> bool {
    let console = &mut stopped_console();
    let is_accepted = type_line(console, &String::from_utf8_lossy(input));
    let is_idle = (0..MOST_POLLS).any(|_| {
        console.session.interrupt_flag().store(true, Ordering::Relaxed);
        matches!(console.poll(), Poll::Idle)
    });
    assert!(is_idle, "the script cannot be interrupted");
    let is_complete = console.end_input().is_ok();
    assert!(!console.is_recording());
    is_accepted && is_complete
}

fn type_line(console: &mut Console, line: &str) -> bool {
    console.submit(line);
    for _ in 0..MOST_POLLS {
        match console.poll() {
            Poll::Idle => return true,
            Poll::Running | Poll::NeedsInput => {}
            Poll::Reply(Ok(reply)) => {
                reply.json(console.session.program());
                reply.text(&mut console.session);
            }
            Poll::Reply(Err(error)) => {
                assert!(!error.to_string().is_empty());
                return false;
            }
        }
    }
    false
}

fn serve(input: &[u8]) -> bool {
    // However they are spelled, `launch` names files and runs a program, and `attach` connects.
    if ["launch", "attach", "\\u006", "\\u007"].iter().any(|word| contains(input, word)) {
        return false;
    }
    let mut output = Vec::new();
    let client = Cursor::new(input.to_vec());
    let outcome = doc_dbg::dap::serve(Inputs(Vec::new()), Vec::new(), client, &mut output);
    let (mut rest, mut count) = (str::from_utf8(&output).unwrap(), 0);
    while let Some((header, after)) = rest.split_once("\r\n\r\n") {
        let length = header.strip_prefix("Content-Length: ").unwrap().parse().unwrap();
        count += 1;
        assert_eq!(serde_json::from_str::<Value>(&after[..length]).unwrap()["seq"], count);
        rest = &after[length..];
    }
    assert_eq!(rest, "");
    outcome.is_ok() && count > 0
}

fn requests() -> Vec<Vec<u8>> {
    let breakpoints = json!({"source": {"path": "a.c"}, "breakpoints": [{"line": 3}]});
    let requests = [
        ("initialize", json!({"adapterID": "doc", "linesStartAt1": false})),
        ("setBreakpoints", breakpoints),
        ("evaluate", json!({"expression": "größe", "frameId": 1})),
        ("disconnect", json!({})),
    ];
    let framed = requests.map(|(command, arguments)| {
        let body = json!({"seq": 1, "type": "request", "command": command, "arguments": arguments});
        format!("Content-Length: {}\r\n\r\n{body}", body.to_string().len()).into_bytes()
    });
    [&framed[..], &[framed.concat()]].concat()
}
