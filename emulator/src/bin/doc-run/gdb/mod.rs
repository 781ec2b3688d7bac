//! Serves one gdb over its remote protocol.

mod target;

use std::error::Error;
use std::io::{self, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError, channel};

use doc_emulator::{Machine, Signal};
use gdbstub::conn::{Connection, ConnectionExt};
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};

use target::Debuggee;

/// What gdb sends for Ctrl-C.
const INTERRUPT: u8 = 3;

/// A port on the loopback interface, or an address with a port.
pub(crate) fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text.parse::<u16>().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback.or(text.parse()).map_err(|_| "expected a port, or an IP address and a port")
}

/// Returns the exit code. If gdb detaches, the program runs on to its end.
pub(crate) fn serve(
    machine: Machine,
    at: SocketAddr,
    interrupt: Arc<AtomicBool>,
) -> Result<u8, Box<dyn Error>> {
    let listener =
        TcpListener::bind(at).map_err(|error| format!("cannot listen on {at}: {error}"))?;
    crate::report(&format!("waiting for gdb: target remote {}", listener.local_addr()?));
    let link = Link::new(listener.accept()?.0, interrupt)?;
    drop(listener);
    let mut debuggee = Debuggee::new(machine);
    let outcome = GdbStub::new(link).run_blocking::<Session>(&mut debuggee);
    let mut machine = debuggee.machine;
    match outcome.map_err(|error| format!("the session with gdb failed: {error}"))? {
        DisconnectReason::Kill => Ok(Signal::KILL.exit_code()),
        _ => Ok(crate::finish(&mut machine, Machine::run).announce(&machine)),
    }
}

struct Session;

impl BlockingEventLoop for Session {
    type Target = Debuggee;
    type Connection = Link;
    type StopReason = SingleThreadStopReason<u32>;

    fn wait_for_stop_reason(
        debuggee: &mut Debuggee,
        link: &mut Link,
    ) -> Result<Event<Self::StopReason>, WaitForStopReasonError<&'static str, io::Error>> {
        loop {
            // Cleared before the look, so that a byte that comes after it stops the machine.
            link.interrupt.store(false, Ordering::SeqCst);
            if link.peek().map_err(WaitForStopReasonError::Connection)?.is_some() {
                let byte = link.read().map_err(WaitForStopReasonError::Connection)?;
                return Ok(Event::IncomingData(byte));
            }
            if let Some(reason) = debuggee.go() {
                return Ok(Event::TargetStopped(reason));
            }
        }
    }

    fn on_interrupt(_: &mut Debuggee) -> Result<Option<Self::StopReason>, &'static str> {
        Ok(Some(SingleThreadStopReason::Signal(gdbstub::common::Signal::SIGINT)))
    }
}

/// The connection. A thread reads it, so that Ctrl-C gets through while the machine runs or waits.
struct Link {
    out: io::BufWriter<TcpStream>,
    incoming: Receiver<u8>,
    next: Option<u8>,
    interrupt: Arc<AtomicBool>,
}

impl Link {
    fn new(stream: TcpStream, interrupt: Arc<AtomicBool>) -> io::Result<Link> {
        stream.set_nodelay(true)?;
        let (sender, incoming) = channel();
        let (reader, flag) = (BufReader::new(stream.try_clone()?), interrupt.clone());
        std::thread::Builder::new().spawn(move || {
            for byte in reader.bytes().map_while(Result::ok) {
                _ = sender.send(byte);
                flag.fetch_or(byte == INTERRUPT, Ordering::SeqCst);
            }
            drop(sender);
            flag.store(true, Ordering::SeqCst);
        })?;
        Ok(Link { out: io::BufWriter::new(stream), incoming, next: None, interrupt })
    }
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.out.write_all(&[byte])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl ConnectionExt for Link {
    fn read(&mut self) -> io::Result<u8> {
        self.next
            .take()
            .or_else(|| self.incoming.recv().ok())
            .ok_or(io::ErrorKind::UnexpectedEof.into())
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        if self.next.is_none() {
            self.next = match self.incoming.try_recv() {
                Err(TryRecvError::Disconnected) => return Err(io::ErrorKind::UnexpectedEof.into()),
                byte => byte.ok(),
            };
        }
        Ok(self.next)
    }
}
