//! The debugger's reader of gdb's remote protocol, and all that it does with a server's replies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};

use doc_dbg::{Console, Poll};

use crate::Harness;
use crate::debugger::sample_console;

/// Whatever a server sends, each command ends, in a reply or an error that is safe to show.
///
/// Each line of the input is a request's first letter and its reply. The replies to one letter are
/// given in turn, and the last is repeated. One that starts with `!` is sent without framing, and one
/// word in reply to `m` fills the memory that is asked for.
pub const REMOTE: Harness = Harness { name: "remote", check: converse, samples };

const COMMANDS: [&str; 9] = [
    "break area",
    "continue",
    "backtrace full",
    "next",
    "print shapes",
    "monitor help",
    "step",
    "load",
    "detach",
];
/// Then the server hangs up, since its program may seem to run for ever.
const MOST_REQUESTS: usize = 300;

fn converse(input: &[u8]) -> bool {
    let (console, folder) = (&mut sample_console(), tempfile::tempdir().unwrap());
    let socket = folder.path().join("socket");
    let listener = UnixListener::bind(&socket).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| serve(&listener.accept().unwrap().0, input));
        let is_connected = carry_out(console, &format!("target remote {}", socket.display()));
        let failures = COMMANDS.iter().filter(|it| !carry_out(console, it)).count();
        console.session.kill();
        is_connected && failures == 0
    })
}

/// Tells whether the command has succeeded.
fn carry_out(console: &mut Console, command: &str) -> bool {
    console.submit(command);
    let mut has_succeeded = true;
    loop {
        let text = match console.poll() {
            Poll::Idle => return has_succeeded,
            Poll::Running | Poll::NeedsInput => continue,
            Poll::Reply(Ok(reply)) => reply.text(&mut console.session),
            Poll::Reply(Err(error)) => {
                has_succeeded = false;
                error.to_string()
            }
        };
        assert!(!text.chars().any(|it| it.is_control() && !"\n\t".contains(it)), "{text:?}");
    }
}

/// Answers requests until either side hangs up.
fn serve(mut stream: &UnixStream, input: &[u8]) -> Option<()> {
    let mut lines: Vec<_> =
        input.split(|&it| it == b'\n').filter_map(<[u8]>::split_first).collect();
    let mut requests = BufReader::new(stream);
    for _ in 0..MOST_REQUESTS {
        let mut request = Vec::new();
        requests.skip_until(b'$').ok()?;
        requests.read_until(b'#', &mut request).ok()?;
        requests.read_exact(&mut [0; 2]).ok()?;
        let own: Vec<_> =
            (0..lines.len()).filter(|&it| Some(lines[it].0) == request.first()).collect();
        let reply = match own[..] {
            [] => b"",
            [last] => lines[last].1,
            [first, ..] => lines.remove(first).1,
        };
        // Where the debugger would wait for more, the server hangs up, so that no input takes long.
        if let Some(bytes) = reply.strip_prefix(b"!") {
            stream.write_all(bytes).ok()?;
            break;
        }
        let filled = fill(&request, reply);
        let reply = filled.as_deref().unwrap_or(reply);
        let checksum = reply.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        stream.write_all(&[b"+$", reply, format!("#{checksum:02x}").as_bytes()].concat()).ok()?;
        let is_output = matches!(reply, [b'O' | b'F', ..]) && reply != b"OK";
        let is_unframed = reply.iter().any(|it| b"$#".contains(it)) || !has_whole_runs(reply);
        if is_output || is_unframed {
            break;
        }
    }
    stream.shutdown(Shutdown::Both).ok()
}

/// For a request `mADDRESS,LENGTH#` whose reply is one word: as much memory, full of that word.
fn fill(request: &[u8], word: &[u8]) -> Option<Vec<u8>> {
    let (_, length) = str::from_utf8(request.strip_prefix(b"m")?).ok()?.split_once(',')?;
    let length = usize::from_str_radix(length.trim_end_matches('#'), 16).ok()?;
    (word.len() == 8).then(|| word.iter().copied().cycle().take(2 * length).collect())
}

/// Whether each `*` has a byte before it and a count after it. The debugger asks again otherwise.
fn has_whole_runs(reply: &[u8]) -> bool {
    let counts = (0..reply.len()).filter(|&it| reply[it] == b'*');
    counts.into_iter().all(|it| it > 0 && reply.get(it + 1).is_some_and(|&count| count >= 29))
}

/// A server whose program halts at a few addresses, and whose memory is all zeroes.
fn samples() -> Vec<Vec<u8>> {
    let session = &mut sample_console().session;
    let area = session.add_breakpoint("*area", None).unwrap().address.unwrap();
    let registers = |pc: u32| {
        let window = "40001000".repeat(31);
        format!(
            "g00000000{window}{}000000030000004000000000{pc:08x}{:08x}0*,\n",
            "0".repeat(8 * 33),
            pc + 4
        )
    };
    let halts: String = [area + 4, area, area + 4].map(registers).concat();
    let common = "?S05\nZOK\nzOK\nPOK\nXOK\nDOK\nm00000000\ncT05thread:1;\ncS02\nsS02\n";
    let queries = "qPacketSize=400\nq1\nq\nq\nq68690a\n";
    vec![format!("{queries}{halts}{common}").into_bytes()]
}
