//! The framing of gdb's remote protocol.
//!
//! ```text
//! $PAYLOAD#CS   a packet; CS is the sum of the payload's bytes, as two hex digits
//! +  -          the last packet arrived whole, or must be sent again
//! 0*"           in a payload from the server: the byte before `*`, and (0x22 - 29) = 5 more of it
//! ```
//!
//! No payload may exceed [`LONGEST_PAYLOAD`], before or after its runs are expanded.

use std::fmt::Write;

pub(super) const LONGEST_PAYLOAD: usize = 1 << 16;
/// What is added to the length of a run, to make it a printable character.
const RUN_BIAS: u8 = 29;

/// What a server can send.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Message {
    Received,
    SendAgain,
    Packet(Vec<u8>),
    /// A packet with a wrong checksum or a malformed run, or one that is too long.
    Damaged,
}

/// Finds the messages in a stream of bytes. Bytes between packets are passed over.
#[derive(Default)]
pub(super) struct Reader {
    state: State,
    payload: Vec<u8>,
    /// A notification is framed as a packet is, but with `%`. None is asked for, so none counts.
    is_notification: bool,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Between,
    Payload,
    Checksum(Option<u8>),
}

impl Reader {
    /// Takes one byte, and gives the message that it completes.
    pub(super) fn push(&mut self, byte: u8) -> Option<Message> {
        match (self.state, byte) {
            (State::Between, b'+') => return Some(Message::Received),
            (State::Between, b'-') => return Some(Message::SendAgain),
            // A server may give up a packet halfway, and begin another.
            (_, b'$') | (State::Between, b'%') => {
                (self.state, self.is_notification) = (State::Payload, byte == b'%');
                self.payload.clear();
            }
            (State::Between, _) => {}
            (State::Payload, b'#') => self.state = State::Checksum(None),
            (State::Payload, _) if self.payload.len() == LONGEST_PAYLOAD => {
                self.state = State::Between;
                return Some(Message::Damaged);
            }
            (State::Payload, _) => self.payload.push(byte),
            (State::Checksum(None), _) => self.state = State::Checksum(Some(byte)),
            (State::Checksum(Some(first)), _) => {
                self.state = State::Between;
                let is_whole = number(&[first, byte]) == Some(checksum(&self.payload).into());
                let payload = is_whole.then(|| expand_runs(&self.payload)).flatten();
                let message = payload.map_or(Message::Damaged, Message::Packet);
                return (!self.is_notification).then_some(message);
            }
        }
        None
    }
}

fn checksum(payload: &[u8]) -> u8 {
    payload.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn expand_runs(payload: &[u8]) -> Option<Vec<u8>> {
    let (mut expanded, mut bytes) = (Vec::with_capacity(payload.len()), payload.iter());
    while let Some(&byte) = bytes.next() {
        let (byte, count) = match byte {
            b'*' => (*expanded.last()?, bytes.next()?.checked_sub(RUN_BIAS)?),
            _ => (byte, 1),
        };
        expanded.extend(std::iter::repeat_n(byte, count.into()));
        if expanded.len() > LONGEST_PAYLOAD {
            return None;
        }
    }
    Some(expanded)
}

/// A payload as it is sent.
pub(super) fn frame(payload: &[u8]) -> Vec<u8> {
    [b"$", payload, format!("#{:02x}", checksum(payload)).as_bytes()].concat()
}

/// Binary data as a part of a payload.
pub(super) fn escape(data: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::with_capacity(data.len());
    for &byte in data {
        match byte {
            b'$' | b'#' | b'}' | b'*' => escaped.extend([b'}', byte ^ 0x20]),
            _ => escaped.push(byte),
        }
    }
    escaped
}

pub(super) fn to_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len());
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text
}

pub(super) fn from_hex(text: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = text.as_chunks::<2>() else { return None };
    pairs.iter().map(|pair| number(pair).map(|byte| byte as u8)).collect()
}

/// The number that some hex digits spell, if it fits.
pub(super) fn number(digits: &[u8]) -> Option<u32> {
    let append = |number: u32, &digit: &u8| {
        number.checked_mul(16)?.checked_add(char::from(digit).to_digit(16)?)
    };
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())
}

/// Whether a reply is `Enn` or `E.text`. Neither can be data, which has an even number of hex digits.
pub(super) fn is_error(reply: &[u8]) -> bool {
    matches!(reply, [b'E', _, _] | [b'E', b'.', ..])
}
