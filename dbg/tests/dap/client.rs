//! A small client of the protocol, on pipes to `doc-dbg --dap`.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

pub(crate) const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/shapes.c");
/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Client {
    pub adapter: Child,
    /// The text of all output events so far.
    pub output: String,
    /// The part of that which was marked as standard error.
    pub errors: String,
    messages: Receiver<Value>,
    events: VecDeque<Value>,
    sent: u64,
    received: u64,
}

impl Client {
    pub(crate) fn connect() -> Client {
        let mut command = Command::new(env!("CARGO_BIN_EXE_doc-dbg"));
        let mut adapter = command
            .arg("--dap")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut input, (sender, messages)) =
            (BufReader::new(adapter.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read(&mut input)).try_for_each(|it| sender.send(it))
        });
        Client {
            adapter,
            output: String::new(),
            errors: String::new(),
            messages,
            events: VecDeque::new(),
            sent: 0,
            received: 0,
        }
    }

    /// Launches `shapes.c`, up to where breakpoints are set.
    pub(crate) fn launch(mut arguments: Value) -> Client {
        let mut client = Client::connect();
        client.ask("initialize", json!({"adapterID": "doc"}));
        arguments["program"] = PROGRAM.into();
        client.ask("launch", arguments);
        client.event("initialized");
        client
    }

    /// Launches `shapes.c`, and runs it to a line.
    pub(crate) fn stopped_at(line: u32) -> Client {
        let mut client = Client::launch(json!({}));
        client.set_breakpoints(json!([{"line": line}]));
        client.run("configurationDone");
        client
    }

    pub(crate) fn set_breakpoints(&mut self, breakpoints: Value) -> Value {
        self.ask("setBreakpoints", json!({"source": {"path": PROGRAM}, "breakpoints": breakpoints}))
            ["breakpoints"]
            .take()
    }

    /// Resumes the program. Returns why and where it stops, as `step main:20`.
    pub(crate) fn run(&mut self, command: &str) -> String {
        self.ask(command, json!({"threadId": 1}));
        let (stop, frame) = (self.event("stopped"), self.frames()[0].take());
        format!(
            "{} {}:{}",
            stop["reason"].as_str().unwrap(),
            frame["name"].as_str().unwrap(),
            frame["line"]
        )
    }

    pub(crate) fn frames(&mut self) -> Value {
        self.ask("stackTrace", json!({"threadId": 1}))["stackFrames"].take()
    }

    pub(crate) fn evaluate(&mut self, expression: &str) -> Value {
        self.ask("evaluate", json!({"expression": expression, "frameId": 1}))["result"].take()
    }

    /// The variable with a name, in a scope or in another variable.
    pub(crate) fn child(&mut self, parent: &Value, name: &str) -> Value {
        let all =
            self.ask("variables", json!({"variablesReference": parent["variablesReference"]}));
        let found = all["variables"].as_array().unwrap().iter().find(|it| it["name"] == name);
        found.unwrap_or_else(|| panic!("no {name} in {all}")).clone()
    }

    pub(crate) fn locals(&mut self, frame: u32) -> Value {
        self.ask("scopes", json!({"frameId": frame}))["scopes"][0].take()
    }

    /// The body of the response to a request that must succeed.
    #[track_caller]
    pub(crate) fn ask(&mut self, command: &str, arguments: Value) -> Value {
        self.request(command, arguments).unwrap()
    }

    pub(crate) fn request(&mut self, command: &str, arguments: Value) -> Result<Value, String> {
        let number = self.post(command, arguments);
        self.response(number, command)
    }

    /// Sends a request without waiting, and gives its number.
    pub(crate) fn post(&mut self, command: &str, arguments: Value) -> u64 {
        self.sent += 1;
        let body = json!({"seq": self.sent, "type": "request", "command": command, "arguments": arguments}).to_string();
        self.send(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
        self.sent
    }

    /// The next response, which must be to this request.
    pub(crate) fn response(&mut self, number: u64, command: &str) -> Result<Value, String> {
        let mut response = std::iter::repeat_with(|| self.receive()).flatten().next().unwrap();
        assert_eq!(
            (&response["request_seq"], &response["command"]),
            (&number.into(), &command.into())
        );
        if response["success"] == true {
            Ok(response["body"].take())
        } else {
            Err(response["message"].as_str().unwrap().into())
        }
    }

    pub(crate) fn send(&mut self, text: &str) {
        self.adapter.stdin.as_ref().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// The body of the next event other than output, which must have this name.
    #[track_caller]
    pub(crate) fn event(&mut self, name: &str) -> Value {
        while self.events.is_empty() {
            assert_eq!(self.receive(), None, "a response to nothing");
        }
        let mut event = self.events.pop_front().unwrap();
        assert_eq!(event["event"], name, "{event}");
        event["body"].take()
    }

    /// Takes one message, and returns it if it is a response.
    fn receive(&mut self) -> Option<Value> {
        let message = self.messages.recv_timeout(PATIENCE).unwrap();
        self.received += 1;
        assert_eq!(message["seq"], self.received);
        match message["event"].as_str() {
            None => return Some(message),
            Some("output") => {
                let text = message["body"]["output"].as_str().unwrap();
                self.output += text;
                self.errors.extend((message["body"]["category"] == "stderr").then_some(text));
            }
            Some(_) => self.events.push_back(message),
        }
        None
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.adapter.kill();
        _ = self.adapter.wait();
    }
}

fn read(input: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    input.read_line(&mut header).and_then(|_| input.read_line(&mut header)).ok()?;
    let length = header.strip_prefix("Content-Length: ")?.strip_suffix("\r\n\r\n")?.parse().ok()?;
    serde_json::from_reader(input.take(length)).ok()
}
