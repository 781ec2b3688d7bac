//! The connection to a gdb server: requests and replies, each within a time limit.
//!
//! A connection that is dropped, silent or garbled has *failed* for good, since a late reply could
//! be taken for that of another request. Every later use gives the same error.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use super::packet::{self, Message, Reader};
use crate::error::fail;
use crate::{Error, Result, printable};

/// How often a damaged packet is sent again, in either direction.
const MOST_RETRIES: u32 = 3;
/// How long a refused connection is tried again, for a server that is just starting.
const STARTUP_GRACE: Duration = Duration::from_secs(1);
const STARTUP_PAUSE: Duration = Duration::from_millis(50);
/// What stands for Ctrl-C, between packets.
const INTERRUPT: u8 = 3;

pub(super) struct Link {
    /// As the user named it.
    pub address: String,
    pub timeout: Duration,
    /// Whether each packet is acknowledged.
    pub has_acks: bool,
    /// Cleared once the server is seen to lack the `P` packet.
    pub writes_one_register: bool,
    pub failure: Option<Error>,
    socket: Box<dyn Socket>,
    reader: Reader,
    unread: VecDeque<u8>,
    /// Whether bytes have come since the last request.
    has_heard: bool,
    /// How many damaged packets have come in a row.
    damaged: u32,
}

trait Socket: Read + Write + Send {
    fn set_timeouts(&self, read: Duration, write: Duration) -> io::Result<()>;
}

impl Socket for TcpStream {
    fn set_timeouts(&self, read: Duration, write: Duration) -> io::Result<()> {
        self.set_read_timeout(Some(read)).and(self.set_write_timeout(Some(write)))
    }
}

impl Socket for UnixStream {
    fn set_timeouts(&self, read: Duration, write: Duration) -> io::Result<()> {
        self.set_read_timeout(Some(read)).and(self.set_write_timeout(Some(write)))
    }
}

impl Link {
    /// Connects to `HOST:PORT`, to `:PORT` on this machine, or to the path of a Unix socket.
    pub(super) fn open(address: &str, timeout: Duration) -> Result<Link> {
        // Neither looking up a name nor connecting to a Unix socket takes a time limit.
        let ((sender, receiver), own_address) = (std::sync::mpsc::channel(), address.to_owned());
        let connecting = std::thread::Builder::new()
            .spawn(move || sender.send(connect_patiently(&own_address, timeout)));
        let socket = connecting.and_then(|_| {
            receiver
                .recv_timeout(timeout)
                .unwrap_or_else(|_| Err(io::Error::other(no_answer(timeout))))
        });
        let address = printable(address);
        let socket = socket.and_then(|it| it.set_timeouts(timeout, timeout).map(|()| it));
        let socket = socket.map_err(|error| format!("cannot connect to {address}: {error}"))?;
        Ok(Link {
            address,
            timeout,
            has_acks: true,
            writes_one_register: true,
            failure: None,
            socket,
            reader: Reader::default(),
            unread: VecDeque::new(),
            has_heard: false,
            damaged: 0,
        })
    }

    /// Sends a packet, and gives the reply. An empty one means that the server lacks the request.
    pub(super) fn request(&mut self, payload: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        self.send(payload)?;
        self.reply()
    }

    /// For a request that is answered by `OK`: whether it was carried out, or `None` if the server
    /// lacks it.
    pub(super) fn command(&mut self, payload: impl AsRef<[u8]>) -> Result<Option<bool>> {
        match &self.request(payload)?[..] {
            b"" => Ok(None),
            b"OK" => Ok(Some(true)),
            reply if packet::is_error(reply) => Ok(Some(false)),
            reply => Err(self.garbled(reply)),
        }
    }

    /// The reply to a request that follows one without a reply. `None` if the server lacks that first
    /// one, and has said so with an empty packet.
    pub(super) fn request_past_refusal(&mut self, payload: &str) -> Result<Option<Vec<u8>>> {
        self.write(&packet::frame(payload.as_bytes()))?;
        match self.reply()? {
            refusal if refusal.is_empty() => self.reply().map(|_| None),
            reply => Ok(Some(reply)),
        }
    }

    /// Sends a packet, and waits only for its acknowledgment.
    pub(super) fn send(&mut self, payload: impl AsRef<[u8]>) -> Result<()> {
        let (framed, deadline) = (packet::frame(payload.as_ref()), Instant::now() + self.timeout);
        let mut retries = 0;
        self.has_heard = false;
        self.write(&framed)?;
        while self.has_acks {
            match self.next_message(deadline)? {
                Some(Message::Received) => break,
                Some(Message::SendAgain) if retries == MOST_RETRIES => {
                    return Err(self.fail("is garbled: the server keeps rejecting a packet"));
                }
                Some(Message::SendAgain) => {
                    retries += 1;
                    self.write(&framed)?;
                }
                // A server that halts a running board for a new client tells of that unasked.
                Some(Message::Packet(_) | Message::Damaged) => self.write(b"+")?,
                None => return Err(self.time_out()),
            }
        }
        Ok(())
    }

    /// The next packet, which must come within the time limit.
    pub(super) fn reply(&mut self) -> Result<Vec<u8>> {
        self.wait(self.timeout)?.ok_or_else(|| self.time_out())
    }

    /// The next packet, if one comes within a time.
    pub(super) fn wait(&mut self, time: Duration) -> Result<Option<Vec<u8>>> {
        let deadline = Instant::now() + time;
        loop {
            match self.next_message(deadline)? {
                Some(Message::Packet(payload)) => {
                    self.damaged = 0;
                    if self.has_acks {
                        // A server may hang up right after its last packet, which still counts.
                        _ = self.socket.write_all(b"+");
                    }
                    return Ok(Some(payload));
                }
                Some(Message::Damaged) if self.has_acks && self.damaged < MOST_RETRIES => {
                    self.damaged += 1;
                    self.write(b"-")?;
                }
                Some(Message::Damaged) => {
                    return Err(self.fail("is garbled: packets arrive damaged"));
                }
                Some(Message::Received | Message::SendAgain) => {}
                None => return Ok(None),
            }
        }
    }

    /// Asks the server to halt the program.
    pub(super) fn interrupt(&mut self) -> Result<()> {
        self.write(&[INTERRUPT])
    }

    /// Gives up the connection, for a reply that makes no sense.
    pub(super) fn garbled(&mut self, reply: &[u8]) -> Error {
        const MOST_SHOWN: usize = 24;
        let shown = doc_cc::reader::printable(&reply[..reply.len().min(MOST_SHOWN)]);
        let more = if reply.len() > MOST_SHOWN { "..." } else { "" };
        self.fail(&format!("is garbled: the reply `{shown}{more}` does not fit the request"))
    }

    /// Gives up the connection. `why` follows "the connection to ADDRESS".
    pub(super) fn fail(&mut self, why: &str) -> Error {
        let error = format!("the connection to {} {why}", self.address);
        self.failure.get_or_insert(error.into()).clone()
    }

    fn time_out(&mut self) -> Error {
        match self.has_heard {
            true => self.fail(&format!("is garbled or silent: {}", no_answer(self.timeout))),
            false => self.fail(&format!("is silent: {}", no_answer(self.timeout))),
        }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.socket.write_all(bytes).map_err(|error| self.fail(&format!("was dropped: {error}")))
    }

    /// `None` at the deadline, even if bytes keep coming.
    fn next_message(&mut self, deadline: Instant) -> Result<Option<Message>> {
        self.failure.clone().map_or(Ok(()), Err)?;
        loop {
            while let Some(byte) = self.unread.pop_front() {
                let message = self.reader.push(byte);
                self.has_heard |= message != Some(Message::Received);
                if message.is_some() {
                    return Ok(message);
                }
            }
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(None);
            }
            let mut buffer = [0; 4096];
            let timeouts = self.socket.set_timeouts(left, self.timeout);
            match timeouts.and_then(|()| self.socket.read(&mut buffer)) {
                Ok(0) => return Err(self.fail("was dropped by the server")),
                Ok(count) => self.unread.extend(&buffer[..count]),
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(self.fail(&format!("was dropped: {error}"))),
            }
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn no_answer(timeout: Duration) -> String {
    format!("no answer came within {} s (`set remotetimeout` allows more)", timeout.as_secs())
}

/// Refuses the kinds of address that gdb takes and we do not.
pub(super) fn check_address(address: &str) -> Result<()> {
    if address.starts_with('|') || address.starts_with("udp:") {
        fail!("a target is reached by TCP or a Unix socket: `HOST:PORT`, `:PORT` or a path");
    }
    Ok(())
}

fn connect_patiently(address: &str, timeout: Duration) -> io::Result<Box<dyn Socket>> {
    let deadline = Instant::now() + STARTUP_GRACE.min(timeout / 2);
    loop {
        match connect(address) {
            Err(error)
                if matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::NotFound)
                    && Instant::now() < deadline =>
            {
                std::thread::sleep(STARTUP_PAUSE)
            }
            outcome => return outcome,
        }
    }
}

fn connect(address: &str) -> io::Result<Box<dyn Socket>> {
    if let Some(path) = address.strip_prefix("unix::") {
        return Ok(Box::new(UnixStream::connect(path)?));
    }
    let Some((host, port)) = address.rsplit_once(':').filter(|_| !address.contains('/')) else {
        return Ok(Box::new(UnixStream::connect(address)?));
    };
    let port: u16 =
        port.parse().map_err(|_| io::Error::other("the port is no number up to 65535"))?;
    let host = match host.strip_prefix("tcp:").unwrap_or(host).trim_matches(['[', ']']) {
        "" | "tcp" => "localhost",
        host => host,
    };
    let stream = TcpStream::connect((host, port))?;
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}
