//! The fronts for editors and for terminals, on a remote target.

#[allow(dead_code, reason = "the editor's own tests use all of it")]
#[path = "../dap/client.rs"]
mod client;
#[allow(dead_code, reason = "the full screen's own tests use all of it")]
#[path = "../tui/terminal.rs"]
mod terminal;

use serde_json::json;

use super::build;
use super::server::{Fault, Habits, Server};
use client::Client;
use terminal::Terminal;

/// An editor that is attached to `shapes.c`, up to where breakpoints are set.
fn attach(habits: Habits, stops_on_entry: bool) -> (Client, Server) {
    let built = build("shapes.c", "-O2");
    let (mut client, server) = (Client::connect(), Server::start(&built.path, &[], habits));
    client.ask("initialize", json!({"adapterID": "doc"}));
    let arguments =
        json!({"program": built.path, "target": server.address, "stopOnEntry": stops_on_entry});
    client.ask("attach", arguments);
    assert_eq!(client.event("capabilities")["capabilities"]["supportsStepBack"], false);
    client.event("initialized");
    (client, server)
}

#[test]
fn an_editor_attaches_steps_and_detaches() {
    let (mut client, server) = attach(Habits::default(), true);
    client.set_breakpoints(json!([{"line": 20}]));
    assert!(client.run("configurationDone").starts_with("entry _start"));
    assert_eq!(client.run("continue"), "breakpoint main:20");
    assert_eq!(client.run("next"), "step main:21");
    assert_eq!(client.evaluate("length"), "120");
    client.ask("disconnect", json!({}));
    assert!(client.adapter.wait().unwrap().success());
    assert_eq!(server.take_requests().last().unwrap(), "D");
}

#[test]
fn an_editor_hears_of_a_dropped_connection() {
    let (mut client, _server) =
        attach(Habits { fault: Some(("c", Fault::HangUp)), ..Habits::default() }, false);
    client.ask("configurationDone", json!({}));
    client.event("terminated");
    assert!(client.output.contains("was dropped by the server"), "{}", client.output);
}

#[test]
fn the_full_screen_steps_through_a_remote_program() {
    let built = build("shapes.c", "-O2");
    let server = Server::start(&built.path, &[], Habits::default());
    let mut terminal = Terminal::open(132, 43, |command| command);
    terminal.press(&format!("target remote {}\r", server.address)).expect("_start");
    terminal.press("break 20\rcontinue\r").expect("●20 ▶").expect("factor = 2 …constant");
    terminal.press("next\r").expect("21 ▶").expect("  length=120");
    terminal.press("continue\r").expect("The program exited with code 3.");
    assert_eq!(terminal.press("quit\r").finish(), Some(0));
}
