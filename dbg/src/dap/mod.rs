//! The front for editors: the Debug Adapter Protocol, on standard input and output.
//!
//! One thread reads requests. The other answers them, and runs the program in slices between them.
//! The program is the protocol's one thread, and a frame's id is its level plus one.

mod adapter;
mod breakpoints;
mod code;
mod request;
mod variables;
mod wire;

use std::io::{self, BufReader, Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::front::Inputs;
use adapter::Adapter;

/// Serves one client until it disconnects. `inputs` and `arguments` are the program and its
/// arguments for a `launch` request that names none.
pub fn serve(
    inputs: Inputs,
    arguments: Vec<std::ffi::OsString>,
    input: impl Read + Send + 'static,
    mut output: impl Write,
) -> io::Result<()> {
    let (sender, requests) = channel();
    let interrupt = Arc::new(OnceLock::new());
    let mut adapter = Adapter::new(inputs, arguments, Arc::clone(&interrupt));
    // How many requests have interrupted the program, and are still to be answered.
    let urgent = Arc::new(AtomicUsize::new(0));
    let announced = Arc::clone(&urgent);
    std::thread::spawn(move || {
        let mut input = BufReader::new(input);
        let stop = || interrupt.get().iter().for_each(|flag| flag.store(true, Ordering::Relaxed));
        while let Some(message) = wire::read(&mut input).transpose() {
            // A call in an expression may never return, and the client must still get away.
            if message.as_ref().is_ok_and(is_urgent) {
                announced.fetch_add(1, Ordering::SeqCst);
                stop();
            }
            let is_broken = message.is_err();
            if sender.send(message).is_err() || is_broken {
                break;
            }
        }
        stop();
    });
    while !adapter.is_disconnected {
        let can_work = adapter.is_busy && urgent.load(Ordering::SeqCst) == 0;
        match requests.recv_timeout(if can_work { Duration::ZERO } else { Duration::MAX }) {
            Ok(message) => {
                let message = message?;
                adapter.answer(&message);
                urgent.fetch_sub(is_urgent(&message).into(), Ordering::SeqCst);
            }
            Err(RecvTimeoutError::Timeout) => adapter.work(),
            Err(RecvTimeoutError::Disconnected) => break,
        }
        // The answer to an interrupting request goes before the stop that it has caused.
        if urgent.load(Ordering::SeqCst) == 0 || adapter.is_disconnected {
            adapter.outbox.drain().try_for_each(|message| wire::write(&mut output, &message))?;
        }
    }
    Ok(())
}

/// Whether a request must end whatever the program is doing before it can be answered.
fn is_urgent(message: &serde_json::Value) -> bool {
    message["type"] == "request"
        && matches!(message["command"].as_str(), Some("pause" | "terminate" | "disconnect"))
}
