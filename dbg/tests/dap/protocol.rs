//! Holds the adapter to the protocol's finer points.

use serde_json::{Value, json};

use crate::client::Client;

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/corners.c");

/// A client that is stopped in `work`, at breakpoint 1.
fn stopped(mut launch: Value) -> Client {
    let mut client = Client::connect();
    client.ask("initialize", json!({"adapterID": "doc"}));
    launch["program"] = PROGRAM.into();
    client.ask("launch", launch);
    client.event("initialized");
    set_lines(&mut client, json!([{"line": 6}]));
    client.run("configurationDone");
    client
}

fn set_lines(client: &mut Client, lines: Value) -> Value {
    let request = json!({"source": {"path": PROGRAM}, "breakpoints": lines});
    client.ask("setBreakpoints", request)["breakpoints"].take()
}

fn typed(text: &str) -> Value {
    json!({"expression": text, "context": "repl", "frameId": 1})
}

#[test]
fn standard_error_has_its_category_and_keeps_its_place() {
    let client = stopped(json!({}));
    assert_eq!((&*client.output, &*client.errors), ("out\noops\nmore\n", "oops\n"));
}

#[test]
fn columns_count_utf16_units() {
    assert_eq!(stopped(json!({})).frames()[0]["column"], 15);
}

#[test]
fn an_expression_without_a_frame_sees_the_globals() {
    let mut client = stopped(json!({}));
    assert_eq!(client.evaluate("total"), "3");
    assert_eq!(client.ask("evaluate", json!({"expression": "total"}))["result"], "5");
    assert_eq!(client.ask("evaluate", json!({"expression": "twice"}))["result"], "2");
}

#[test]
fn origins_follow_values_on_request() {
    assert_eq!(stopped(json!({})).evaluate("twice"), "2");
    let mut client = stopped(json!({"showOrigins": true}));
    assert_eq!(client.evaluate("twice"), "2  [constant]");
    assert_eq!(client.evaluate("total"), "3");
}

#[test]
fn the_client_hears_what_commands_do_to_breakpoints_and_to_the_run() {
    let mut client = stopped(json!({}));
    let mut command = |line: &str| {
        client.ask("evaluate", typed(line));
        let event = client.event("breakpoint");
        let field = |name: &str| event["breakpoint"][name].clone();
        json!([event["reason"], field("id"), field("line"), field("verified")])
    };
    assert_eq!(command(">disable 1"), json!(["changed", 1, 6, false]));
    assert_eq!(command(">delete 1"), json!(["removed", 1, 6, false]));
    assert_eq!(command(">break 11"), json!(["new", 2, 11, true]));
    assert_eq!(set_lines(&mut client, json!([{"line": 11}]))[0]["id"], 2);
    client.ask("evaluate", typed(">kill"));
    client.event("terminated");
}

#[test]
fn pause_and_terminate_end_a_call_that_never_returns() {
    let mut client = stopped(json!({}));
    for request in ["pause", "terminate"] {
        let call = client.post("evaluate", typed("spin()"));
        let number = client.post(request, json!({"threadId": 1}));
        let error = client.response(call, "evaluate").unwrap_err();
        assert!(error.contains("interrupted"), "{error}");
        client.response(number, request).unwrap();
    }
    client.event("terminated");
}
