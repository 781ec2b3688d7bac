//! Drives `doc-dbg --dap` as an editor does.

mod client;
mod protocol;

use std::process::Command;

use client::{Client, PROGRAM};
use serde_json::json;

#[test]
fn steps_forwards_and_backwards_to_the_end() {
    let mut client = Client::launch(json!({"stopOnEntry": true}));
    client.ask("setFunctionBreakpoints", json!({"breakpoints": [{"name": "perimeter"}]}));
    assert_eq!(client.run("configurationDone"), "entry main [eliminated statement]:19");
    assert_eq!(client.run("next"), "step main:20");
    assert!(client.run("continue").starts_with("function breakpoint perimeter"));
    assert_eq!(client.frames()[1]["source"], json!({"name": "shapes.c", "path": PROGRAM}));
    assert!(client.run("stepOut").starts_with("step main"));
    let locals = client.locals(1);
    assert_eq!(client.child(&locals, "(returned)")["value"], "120");
    assert_eq!(client.run("stepIn"), "step main:21");
    assert_eq!(client.run("next"), "step main:22");
    assert_eq!(client.run("stepBack"), "step main:21");
    assert!(client.run("reverseContinue").starts_with("function breakpoint perimeter"));
    client.ask("continue", json!({"threadId": 1}));
    assert_eq!(client.event("exited"), json!({"exitCode": 3}));
    client.event("terminated");
    assert_eq!(client.output.matches("length 120\n").count(), 1);
    client.ask("disconnect", json!({}));
    assert!(client.adapter.wait().unwrap().success());
}

#[test]
fn the_debug_console_runs_scripts_and_reports_only_their_last_stop() {
    let mut client = Client::stopped_at(20);
    let enter = |client: &mut Client, text: &str| {
        client.ask("evaluate", json!({"expression": text, "context": "repl", "frameId": 1}));
    };
    enter(&mut client, ">set $n = 0\nwhile $n++ < 2\nnext\nprintf \"round %d\\n\", $n\nend");
    client.event("continued");
    client.event("stopped");
    assert_eq!(client.frames()[0]["line"], 22);
    assert!(client.output.ends_with("round 2\n"), "{}", client.output);

    enter(&mut client, ">while 1");
    enter(&mut client, "end");
    client.event("continued");
    client.ask("pause", json!({"threadId": 1}));
    assert_eq!(client.event("stopped")["reason"], "pause");
    assert!(client.output.ends_with("error: interrupted\n"), "{}", client.output);
}

#[test]
fn tells_of_eliminated_statements_and_origins() {
    let mut client = Client::launch(json!({}));
    let set = client.set_breakpoints(json!([{"line": 11}, {"line": 900}]));
    assert!(set[0]["message"].as_str().unwrap().starts_with("Line 11 was eliminated"), "{set}");
    assert_eq!(
        set[1],
        json!({"verified": false, "reason": "failed", "message": "no line 900 in shapes.c"})
    );
    client.ask("configurationDone", json!({}));
    let stop = client.event("stopped");
    assert_eq!(
        (&stop["description"], &stop["hitBreakpointIds"]),
        (&json!("Paused on an eliminated statement"), &json!([1]))
    );
    let (inner, outer) = (client.locals(1), client.locals(2));
    let total = client.child(&inner, "total");
    assert_eq!((&total["value"], &total["type"]), (&json!("0"), &json!("int [constant]")));
    assert_eq!(total["presentationHint"], json!({"kind": "virtual", "attributes": ["constant"]}));
    assert_eq!(client.child(&outer, "factor")["value"], "2");
    let length = client.ask("evaluate", json!({"expression": "length", "frameId": 2}));
    assert_eq!(length["result"], "<unset> (length has not been declared yet)");
}

#[test]
fn unfolds_evaluates_and_completes() {
    let mut client = Client::stopped_at(14);
    let locals = client.locals(1);
    let shape = client.child(&locals, "shape");
    let sides = client.child(&shape, "sides");
    assert_eq!(sides["indexedVariables"], 3);
    let page = json!({"variablesReference": sides["variablesReference"], "start": 1, "count": 1, "format": {"hex": true}});
    let page = client.ask("variables", page)["variables"].take();
    assert_eq!(
        (&page[0]["evaluateName"], &page[0]["value"], page.get(1)),
        (&json!("shape->sides[1]"), &json!("0x14"), None)
    );
    assert_eq!(client.evaluate("total / scale"), "60");
    let hover =
        client.request("evaluate", json!({"expression": "forever = 1", "context": "hover"}));
    assert_eq!(hover, Err("an assignment or a call is not allowed here".into()));
    let completions = client.ask("completions", json!({"text": "1 + shape->co", "column": 14}));
    assert_eq!(completions["targets"], json!([{"label": "corner", "start": 12, "length": 2}]));
    client.ask("evaluate", json!({"expression": ">next", "context": "repl"}));
    client.event("continued");
    client.event("stopped");
    assert_eq!(client.evaluate("box.corner"), "{x = 120, y = 4}");
    assert!(client.request("variables", json!({"variablesReference": 99})).is_err());
}

#[test]
fn sets_a_variable_and_an_expression_in_optimized_code() {
    let mut client = Client::stopped_at(20);
    client.set_breakpoints(json!([{"line": 21}]));
    let reference = client.locals(1)["variablesReference"].take();
    let set = client.ask(
        "setVariable",
        json!({"variablesReference": reference, "name": "factor", "value": "5"}),
    );
    assert_eq!(set["value"], "5");
    let set = client.ask("setExpression", json!({"expression": "box.sides[0]", "value": "1 + 1"}));
    assert_eq!(set["value"], "2");
    client.run("continue");
    assert_eq!(client.evaluate("length"), "260");
    assert_eq!(client.output.matches("unoptimized").count(), 1, "{}", client.output);
}

#[test]
fn a_value_is_read_only_without_the_source() {
    let mut client = Client::launch(json!({"flags": ["-O2", "-gno-embed-source"]}));
    client.set_breakpoints(json!([{"line": 20}]));
    client.run("configurationDone");
    let locals = client.locals(1);
    let attributes = &client.child(&locals, "factor")["presentationHint"]["attributes"];
    assert_eq!(*attributes, json!(["constant", "readOnly"]));
    let refusal = client
        .request("setExpression", json!({"expression": "factor", "value": "5", "frameId": 1}));
    assert!(refusal.unwrap_err().contains("cannot change factor"));
}

#[test]
fn goes_to_a_line_and_stops_there() {
    let mut client = Client::stopped_at(13);
    client.set_breakpoints(json!([{"line": 21}]));
    let target_at = |client: &mut Client, line: u32| {
        let arguments = json!({"source": {"path": PROGRAM}, "line": line});
        json!({"threadId": 1, "targetId": client.ask("gotoTargets", arguments)["targets"][0]["id"]})
    };
    let elsewhere = target_at(&mut client, 21);
    assert!(client.request("goto", elsewhere).unwrap_err().contains("is not in perimeter"));
    let target = target_at(&mut client, 14);
    client.ask("goto", target);
    assert_eq!(client.event("stopped")["reason"], "goto");
    assert_eq!(client.frames()[0]["line"], 14);
    client.run("continue");
    assert_eq!(client.evaluate("length"), "0");
}

#[test]
fn restarts_a_frame_with_the_arguments_that_it_was_given() {
    let mut client = Client::stopped_at(15);
    client.ask("setExpression", json!({"expression": "scale", "value": "9", "frameId": 1}));
    client.ask("setExpression", json!({"expression": "box.sides[0]", "value": "0"}));
    client.ask("restartFrame", json!({"frameId": 1}));
    assert_eq!(client.event("stopped")["reason"], "restart");
    assert_eq!(client.frames()[0]["line"], 10);
    assert_eq!(client.run("continue"), "breakpoint perimeter:15");
    assert_eq!(client.evaluate("total"), "100");
    client.ask("restartFrame", json!({"frameId": 2}));
    client.event("stopped");
    assert_eq!(client.frames()[0]["line"], 19);
}

#[test]
fn conditional_counted_log_and_data_breakpoints() {
    let mut client = Client::launch(json!({}));
    let log = json!({"line": 13, "logMessage": "\"{i}\": 100% of {shape->corner}"});
    client.set_breakpoints(json!([log, {"line": 13, "condition": "total == 20"}]));
    assert_eq!(client.run("configurationDone"), "breakpoint perimeter:13");
    assert_eq!(client.evaluate("i"), "1");
    assert_eq!(client.output, "\"0\": 100% of {x = 3, y = 4}\n\"1\": 100% of {x = 3, y = 4}\n");
    assert_eq!(client.set_breakpoints(json!([log]))[0]["id"], 1);
    let data = client.ask("dataBreakpointInfo", json!({"name": "box.corner.x", "frameId": 1}));
    client.ask("setDataBreakpoints", json!({"breakpoints": [{"dataId": data["dataId"]}]}));
    assert_eq!(client.run("continue"), "data breakpoint perimeter:15");
    assert!(client.output.contains("box.corner.x changed from 3 to 120."));

    let mut client = Client::launch(json!({}));
    client.set_breakpoints(json!([{"line": 13, "hitCondition": ">= 3"}]));
    client.run("configurationDone");
    assert_eq!(client.evaluate("i"), "2");
}

#[test]
fn pauses_a_busy_loop_and_breaks_into_it() {
    let mut client = Client::launch(json!({"args": ["spin"]}));
    client.ask("configurationDone", json!({}));
    assert_eq!(
        client.request("next", json!({"threadId": 1})),
        Err("the program is running; pause it first".into())
    );
    assert!(client.run("pause").starts_with("pause "));
    client.ask("continue", json!({"threadId": 1}));
    client.set_breakpoints(json!([{"line": 24}]));
    assert_eq!(client.event("stopped")["reason"], "breakpoint");
}

#[test]
fn a_crash_is_an_exception() {
    let mut client = Client::launch(json!({"args": ["crash"]}));
    assert_eq!(client.run("configurationDone"), "exception main:26");
    assert!(client.output.contains("SIGSEGV"));
}

#[test]
fn disassembles_and_breaks_at_an_instruction() {
    let mut client = Client::stopped_at(10);
    let start = client.frames()[0]["instructionPointerReference"].take();
    let listing = client.ask("disassemble", json!({"memoryReference": start, "instructionCount": 40}))["instructions"].take();
    assert_eq!((&listing[0]["address"], listing.as_array().unwrap().len()), (&start, 40));
    assert!(listing.to_string().contains("! delay slot"));
    client.ask(
        "setInstructionBreakpoints",
        json!({"breakpoints": [{"instructionReference": start, "offset": 4}]}),
    );
    assert!(client.run("continue").starts_with("instruction breakpoint perimeter"));
    assert_eq!(client.frames()[0]["instructionPointerReference"], listing[1]["address"]);
    let nowhere = client.ask(
        "disassemble",
        json!({"memoryReference": "0x0", "instructionOffset": -1, "instructionCount": 1}),
    );
    assert_eq!(
        nowhere["instructions"],
        json!([{"address": "0xfffffffc", "instruction": "??", "presentationHint": "invalid"}])
    );
}

#[test]
fn bad_requests_get_errors_that_name_the_cause() {
    let mut client = Client::connect();
    assert_eq!(client.request("stackTrace", json!({})), Err("no program has been launched".into()));
    assert_eq!(
        client.request("launch", json!({})),
        Err("`program` must name an executable or C files".into())
    );
    assert_eq!(
        client.request("launch", json!({"program": 1})),
        Err("`program` must be a string or a list of strings".into())
    );
    assert_eq!(
        client.request("launch", json!({"program": PROGRAM, "flags": "-Dtotal=1"})),
        Err("the program does not build".into())
    );
    client.ask("initialize", json!({"adapterID": "doc", "linesStartAt1": false}));
    assert!(client.output.contains("shapes.c:10"), "{}", client.output);
    client.ask("launch", json!({"program": [PROGRAM]}));
    assert_eq!(client.set_breakpoints(json!([{"line": 16}]))[0]["line"], 18);
    client.send("Content-Length: 1\r\n\r\n{");
    let complaint = std::io::read_to_string(client.adapter.stderr.take().unwrap()).unwrap();
    assert!(complaint.contains("the client sent bad JSON"), "{complaint}");
    assert_eq!(client.adapter.wait().unwrap().code(), Some(2));
}

#[test]
#[ignore = "needs Node.js, and `npm install` in dbg/tests/dap/node"]
fn a_real_client_sees_only_messages_that_fit_the_schema() {
    let mut npm = Command::new("npm");
    npm.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dap/node"));
    let status = npm.args(["test", "--", env!("CARGO_BIN_EXE_doc-dbg"), PROGRAM]).status();
    assert!(status.expect("npm is not installed").success());
}
