//! The front for scripts: one command in, one line of JSON out.

use std::io::{self, BufRead, Write};

use serde_json::{Map, Value, json};

use crate::{Console, Poll};

/// Answers each line of `input` until its end or `quit`.
pub fn serve(console: &mut Console, input: impl BufRead, mut output: impl Write) -> io::Result<()> {
    for line in input.split(b'\n') {
        let line = String::from_iter(doc_cc::reader::characters(&line?));
        let mut reply = answer(console, &line).to_string();
        reply.push('\n');
        output.write_all(reply.as_bytes())?;
        output.flush()?;
        if console.exit_code().is_some() {
            break;
        }
    }
    match console.end_input() {
        Ok(()) => Ok(()),
        Err(error) => writeln!(output, "{}", json!({"error": error.to_string()})),
    }
}

/// The last reply to a command. Those of a script or a breakpoint's commands come in `earlier`.
pub fn answer(console: &mut Console, line: &str) -> Value {
    console.submit(line);
    console.session.record_structures(true);
    let mut replies = Vec::new();
    loop {
        match console.poll() {
            Poll::Idle => break,
            Poll::Running => {}
            Poll::NeedsInput => console.session.feed_input(None),
            Poll::Reply(Ok(reply)) => {
                let aggregates = console.session.take_structures();
                let object = reply.json_with_structures(console.session.program(), aggregates);
                replies.extend(Some(object).filter(|it| !it.is_empty()));
            }
            Poll::Reply(Err(error)) => {
                replies.push(Map::from_iter([("error".into(), json!(error.to_string()))]))
            }
        }
    }
    console.session.record_structures(false);
    let mut last = replies.pop().unwrap_or_default();
    let (output, warnings) = (console.session.take_output(), console.session.take_warnings());
    if last.contains_key("stop") || !output.is_empty() {
        last.insert("output".into(), json!(String::from_utf8_lossy(&output)));
    }
    last.extend((!warnings.is_empty()).then(|| ("warnings".into(), json!(warnings))));
    last.extend((!replies.is_empty()).then(|| ("earlier".into(), json!(replies))));
    last.into()
}
