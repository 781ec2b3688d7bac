//! Connections that are refused, dropped, silent or garbled.

use std::sync::atomic::Ordering;

use doc_dbg::Poll;

use super::server::{Fault, Habits, Server};
use super::{await_reply, build, connect, open, refusal, succeed};

fn failing(request: &'static str, fault: Fault) -> Habits {
    Habits { fault: Some((request, fault)), ..Habits::default() }
}

/// Has the connection fail at a request, and gives the error of the first command that meets that.
fn error_at(request: &'static str, fault: Fault) -> String {
    let built = build("detours.c", "-O2");
    let (console, server) =
        (&mut open(&built.path), Server::start(&built.path, &[], failing(request, fault)));
    succeed(console, "set remotetimeout 1");
    succeed(console, "break choose");
    let commands = [&format!("target remote {}", server.address), "continue", "backtrace"];
    let mut replies = commands.iter().map(|it| doc_dbg::front::json::answer(console, it));
    let error = replies.find_map(|it| Some(it.get("error")?.as_str()?.to_owned())).unwrap();

    assert!(!console.session.is_live(), "{error}");
    let sound = Server::start(&built.path, &[], Habits::default());
    succeed(console, "set remotetimeout 60");
    succeed(console, &format!("target remote {}", sound.address));
    assert_eq!(succeed(console, "continue")["function"], "choose", "the breakpoint is kept");
    error.replace(&server.address, "SERVER")
}

#[test]
fn a_dropped_connection() {
    for request in ["qSupported", "m", "Z", "c", "P"] {
        let error = error_at(request, Fault::HangUp);
        assert!(error.starts_with("the connection to SERVER was dropped"), "{request}: {error}");
    }
}

#[test]
fn a_silent_server() {
    let expected = "the connection to SERVER is silent: no answer came within 1 s \
        (`set remotetimeout` allows more); the breakpoints are kept";
    assert_eq!(error_at("Z", Fault::Silence), expected);
}

#[test]
fn a_server_that_never_stops_talking() {
    assert!(
        error_at("g", Fault::Babble).contains("is garbled or silent: no answer came within 1 s")
    );
}

#[test]
fn garbled_replies() {
    assert!(error_at("g", Fault::WrongChecksum).ends_with("is garbled: packets arrive damaged"));
    for request in ["?", "g", "m", "Z", "c"] {
        let error = error_at(request, Fault::Nonsense);
        assert!(
            error.contains("hello` does not fit the request") && !error.contains('\x1b'),
            "{error}"
        );
    }
}

#[test]
fn a_damaged_packet_is_asked_for_again() {
    let built = build("detours.c", "-O2");
    let (console, _server) = &mut connect(&built.path, failing("g", Fault::Glitch));
    succeed(console, "break choose");
    assert_eq!(succeed(console, "continue")["function"], "choose");
}

#[test]
fn a_refused_connection_leaves_the_run_alone() {
    let (built, folder) = (build("detours.c", "-O2"), tempfile::tempdir().unwrap());
    let (console, socket) = (&mut open(&built.path), folder.path().join("socket"));
    drop(std::os::unix::net::UnixListener::bind(&socket).unwrap());
    succeed(console, "set remotetimeout 1");
    succeed(console, "start");
    let error = refusal(console, &format!("target remote {}", socket.display()));
    assert!(error.starts_with("cannot connect to /") && error.contains("refused"), "{error}");
    assert!(refusal(console, "target remote 127.0.0.1:99999").ends_with("no number up to 65535"));
    assert!(refusal(console, "target remote | true").contains("by TCP or a Unix socket"));
    assert!(console.session.is_live());
    console.confine();
    assert!(
        refusal(console, &format!("target remote {}", socket.display())).contains("may not use")
    );
}

#[test]
fn a_target_that_does_not_halt_is_given_up_at_the_second_ctrl_c() {
    let built = build("detours.c", "-O2");
    let (console, server) = &mut connect(&built.path, failing("c", Fault::Silence));
    succeed(console, "set remotetimeout 1");
    console.submit("continue");
    while !server.take_requests().contains(&"c".into()) {
        console.poll();
    }
    console.session.interrupt_flag().store(true, Ordering::Relaxed);
    while console.session.take_output().is_empty() {
        assert!(matches!(console.poll(), Poll::Running));
    }
    console.session.interrupt_flag().store(true, Ordering::Relaxed);
    let error = await_reply(console).unwrap_err();
    assert!(error.to_string().contains("the target does not halt"), "{error}");
}
