//! The protocol's framing: headers, an empty line, and `Content-Length` bytes of JSON.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

const MAX_HEADER: u64 = 4096;

/// Messages that wait to be sent.
#[derive(Default)]
pub(crate) struct Outbox {
    messages: Vec<Value>,
    sent: u64,
}

/// The next message, or `None` at the end of the input.
pub(crate) fn read(input: &mut impl BufRead) -> io::Result<Option<Value>> {
    let invalid =
        |why: &str| io::Error::new(io::ErrorKind::InvalidData, format!("the client sent {why}"));
    let mut length = None;
    loop {
        let mut header = String::new();
        if input.take(MAX_HEADER).read_line(&mut header)? == 0 {
            return if length.is_none() {
                Ok(None)
            } else {
                Err(invalid("headers without a message"))
            };
        }
        match header.trim().split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("Content-Length") => {
                length = Some(
                    value
                        .trim()
                        .parse()
                        .map_err(|_| invalid("a Content-Length that is no number"))?,
                );
            }
            Some(_) => {}
            None if header.trim().is_empty() => break,
            None => return Err(invalid("a line that is no header")),
        }
    }
    let mut body = Vec::new();
    input
        .take(length.ok_or_else(|| invalid("a message without a Content-Length"))?)
        .read_to_end(&mut body)?;
    serde_json::from_slice(&body).map(Some).map_err(|error| invalid(&format!("bad JSON: {error}")))
}

pub(crate) fn write(output: &mut impl Write, message: &Value) -> io::Result<()> {
    let body = message.to_string();
    output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    output.flush()
}

impl Outbox {
    pub(crate) fn event(&mut self, event: &str, body: Value) {
        self.messages.push(json!({"type": "event", "event": event, "body": body}));
    }

    pub(crate) fn output(&mut self, category: &str, text: &str) {
        if !text.is_empty() {
            self.event("output", json!({"category": category, "output": text}));
        }
    }

    /// The response goes before the events that its request caused.
    pub(crate) fn respond(&mut self, request: &Value, outcome: crate::Result<Value>) {
        let mut response = match outcome {
            Ok(body) => json!({"success": true, "body": body}),
            Err(error) => json!({"success": false, "message": error.to_string(), "body": {}}),
        };
        response["type"] = "response".into();
        response["request_seq"] = request["seq"].as_u64().unwrap_or(0).into();
        response["command"] = request["command"].as_str().unwrap_or_default().into();
        let earlier = self.messages.iter().take_while(|it| it["type"] == "response").count();
        self.messages.insert(earlier, response);
    }

    /// Takes back the events of this name that have not been sent.
    pub(crate) fn withdraw(&mut self, event: &str) {
        self.messages.retain(|message| message["event"] != event);
    }

    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Value> {
        self.messages.drain(..).map(|mut message| {
            self.sent += 1;
            message["seq"] = self.sent.into();
            remove_nulls(&mut message);
            message
        })
    }
}

/// The protocol leaves optional fields out. Only `dataId` says "none" with a null.
fn remove_nulls(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, field| !field.is_null() || name == "dataId");
            fields.values_mut().for_each(remove_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_nulls),
        _ => {}
    }
}
