//! The bytes of a recording, as `docs/recording-format.md` specifies them.
//!
//! ```text
//! magic, version, block(start), block(events), block(events), ...
//! ```
//!
//! A file only grows by whole blocks, each with its checksum. So a block that the file ends in is
//! one that was being written, and any other flaw is damage. Reading takes time and memory in
//! proportion to the file's size.

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use super::{Contents, Launch, RecordingError};
use crate::linux::{Arrival, Call, MemoryMap, Reply, error_number, error_with_number};
use crate::{Platform, Program};

pub(super) const MAGIC: &[u8; 8] = b"\x7fDOCREC\n";
/// It also changes whenever the same events would no longer give the same run.
const VERSION: u32 = 1;
/// No clock is as large as this, so sums of clocks cannot overflow.
const CLOCK_LIMIT: u64 = 1 << 62;
/// A block is written once it has this many bytes.
const BLOCK_SIZE: usize = 256 << 10;

// The kinds of event.
const CALL: u8 = 1;
const INPUT: u8 = 2;
const SIGNALS: u8 = 3;
const REACHED: u8 = 4;

/// What happens at some clock.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// The host answers a system call, or a board's UART gets input.
    Reply(&'a Reply),
    Signals(Arrival),
    /// Nothing more has come before this clock.
    Reached,
}

/// Gathers events, which must come in the order of their clocks, into blocks.
pub(crate) struct Encoder<W> {
    out: W,
    platform: Platform,
    block: Vec<u8>,
}

impl<W: Write> Encoder<W> {
    pub(crate) fn start(mut out: W, executable: &[u8], launch: &Launch) -> io::Result<Encoder<W>> {
        out.write_all(&[&MAGIC[..], &VERSION.to_be_bytes()].concat())?;
        let mut encoder = Encoder { out, platform: launch.platform, block: Vec::new() };
        let MemoryMap { stack, has_high_area } = &launch.map;
        encoder
            .block
            .extend([u8::from(launch.platform == Platform::Leon3), u8::from(*has_high_area)]);
        encoder.words(&[launch.timer_seed, stack.start, stack.end]);
        for list in [&launch.arguments, &launch.environment] {
            encoder.words(&[list.len() as u32]);
            list.iter().for_each(|text| encoder.bytes(text.as_bytes()));
        }
        encoder.bytes(executable);
        encoder.end_block()?;
        Ok(encoder)
    }

    pub(crate) fn add(&mut self, clock: u64, event: Event) -> io::Result<()> {
        self.block.push(match event {
            Event::Reply(_) if self.platform == Platform::Leon3 => INPUT,
            Event::Reply(_) => CALL,
            Event::Signals(_) => SIGNALS,
            Event::Reached => REACHED,
        });
        self.block.extend(clock.to_be_bytes());
        match event {
            Event::Reply(reply) if self.platform == Platform::Leon3 => self.bytes(&reply.bytes),
            Event::Reply(reply) => self.call(reply),
            Event::Signals(Arrival { signals, real_time }) => {
                self.block.extend([signals, real_time].map(u64::to_be_bytes).as_flattened());
            }
            Event::Reached => {}
        }
        if self.block.len() >= BLOCK_SIZE { self.end_block() } else { Ok(()) }
    }

    /// Writes what has been gathered, if anything.
    pub(crate) fn end_block(&mut self) -> io::Result<()> {
        if self.block.is_empty() {
            return Ok(());
        }
        let length = u32::try_from(self.block.len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
        let head = [length, !length, crc32fast::hash(&self.block)].map(u32::to_be_bytes);
        self.out.write_all(head.as_flattened())?;
        self.out.write_all(&self.block)?;
        self.block.clear();
        self.out.flush()
    }

    fn call(&mut self, reply: &Reply) {
        self.words(&[reply.call.number]);
        self.words(&reply.call.arguments);
        self.block.extend([u8::from(reply.result.is_err()), reply.stream]);
        self.words(&[reply.result.unwrap_or_else(error_number), reply.address]);
        self.bytes(&reply.bytes);
        self.words(&[reply.reads.len() as u32]);
        reply.reads.iter().for_each(|read| self.words(&[read.start, read.end]));
    }

    fn words(&mut self, words: &[u32]) {
        words.iter().for_each(|word| self.block.extend_from_slice(&word.to_be_bytes()));
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.words(&[bytes.len() as u32]);
        self.block.extend_from_slice(bytes);
    }
}

pub(super) fn decode(file: &[u8]) -> Result<Contents, RecordingError> {
    let Some(rest) = file.strip_prefix(MAGIC) else {
        return Err(RecordingError("not a recording; `doc-run --record` makes one".into()));
    };
    let (mut reader, too_short) = (Reader(rest), "the file ends before the executable does");
    match reader.word().map_err(|_| damaged(too_short))? {
        VERSION => {}
        newer @ VERSION.. => {
            return Err(RecordingError(format!(
                "the recording has format version {newer}, and this release reads only version {VERSION}; use the release that made it"
            )));
        }
        _ => return Err(damaged("its format version is 0")),
    }
    let mut next_block = || {
        let offset = file.len() - reader.0.len();
        let blame = move |flaw| damaged(&format!("{flaw}, in the block at byte {offset}"));
        Ok::<_, RecordingError>(reader.block().map_err(blame)?.map(|block| (block, blame)))
    };
    let (mut start, blame) = next_block()?.ok_or_else(|| damaged(too_short))?;
    let (launch, executable) = start.start().map_err(blame)?;
    let program =
        Program::parse(executable).map_err(|error| damaged(&format!("it holds {error}")))?;
    let executable = executable.to_vec();
    let mut contents =
        Contents { executable, program, launch, replies: Vec::new(), arrivals: Vec::new(), end: 0 };
    while let Some((mut block, blame)) = next_block()? {
        while !block.0.is_empty() {
            block.event(&mut contents).map_err(blame)?;
        }
    }
    Ok(contents)
}

fn damaged(flaw: &str) -> RecordingError {
    RecordingError(format!("damaged recording: {flaw}"))
}

/// What is left to read.
struct Reader<'a>(&'a [u8]);

/// An error names a flaw.
type Read<T> = Result<T, &'static str>;

impl<'a> Reader<'a> {
    /// `None` if the file ends before or inside it.
    fn block(&mut self) -> Read<Option<Reader<'a>>> {
        let Ok([length, inverse, checksum]) = self.words() else { return Ok(None) };
        if inverse != !length {
            return Err("the length is garbled");
        }
        match self.take(length as usize) {
            Ok(block) if crc32fast::hash(block) != checksum => Err("the checksum is wrong"),
            block => Ok(block.ok().map(Reader)),
        }
    }

    fn start(&mut self) -> Read<(Launch, &'a [u8])> {
        let platform = match self.array()? {
            [0] => Platform::Linux,
            [1] => Platform::Leon3,
            _ => return Err("the machine is unknown"),
        };
        let has_high_area = self.flag()?;
        let [timer_seed, start, end] = self.words()?;
        let map = MemoryMap { stack: start..end, has_high_area };
        if !map.is_possible() {
            return Err("the stack is out of place");
        }
        let (arguments, environment) = (self.texts()?, self.texts()?);
        Ok((Launch { platform, timer_seed, map, arguments, environment }, self.bytes()?))
    }

    /// Reads one event into `contents`.
    fn event(&mut self, contents: &mut Contents) -> Read<()> {
        let ([kind], clock) = (self.array()?, self.clock()?);
        if clock < contents.end {
            return Err("the events are out of order");
        }
        contents.end = clock;
        let reply = match (kind, contents.launch.platform) {
            (CALL, Platform::Linux) => self.call()?,
            (INPUT, Platform::Leon3) => Reply { bytes: self.bytes()?.into(), ..Reply::EMPTY },
            (SIGNALS, Platform::Linux) => {
                let new = Arrival {
                    signals: self.array().map(u64::from_be_bytes)?,
                    real_time: self.clock()?,
                };
                let earlier = contents.arrivals.pop_if(|last| last.0 == clock);
                contents.arrivals.push((clock, earlier.map_or(new, |(_, old)| old.and(new))));
                return Ok(());
            }
            (REACHED, _) => return Ok(()),
            _ => return Err("an event is of an unknown kind"),
        };
        contents.replies.push((clock, reply));
        contents.end = clock + 1;
        Ok(())
    }

    fn call(&mut self) -> Read<Reply> {
        let [number, arguments @ ..] = self.words::<7>()?;
        let (has_failed, [stream], [value, address]) = (self.flag()?, self.array()?, self.words()?);
        let result = match has_failed {
            true => Err(error_with_number(value).ok_or("an error's number is unknown")?),
            false => Ok(value),
        };
        if stream > 2 {
            return Err("a stream is unknown");
        }
        let bytes = self.bytes()?.into();
        let reads = (0..self.word()?).map(|_| self.words().map(|[start, end]| start..end));
        let (call, reads) = (Call { number, arguments }, reads.collect::<Read<_>>()?);
        Ok(Reply { call, stream, result, address, bytes, reads, ..Reply::EMPTY })
    }

    fn texts(&mut self) -> Read<Vec<OsString>> {
        (0..self.word()?).map(|_| Ok(OsString::from_vec(self.bytes()?.into()))).collect()
    }

    fn bytes(&mut self) -> Read<&'a [u8]> {
        let length = self.word()?;
        self.take(length as usize)
    }

    fn clock(&mut self) -> Read<u64> {
        Some(u64::from_be_bytes(self.array()?))
            .filter(|&it| it < CLOCK_LIMIT)
            .ok_or("a time is too large")
    }

    fn flag(&mut self) -> Read<bool> {
        match self.array()? {
            [byte @ (0 | 1)] => Ok(byte == 1),
            _ => Err("a flag is neither 0 nor 1"),
        }
    }

    fn word(&mut self) -> Read<u32> {
        self.array().map(u32::from_be_bytes)
    }

    fn words<const COUNT: usize>(&mut self) -> Read<[u32; COUNT]> {
        let (words, _) = self.take(4 * COUNT)?.as_chunks();
        Ok(std::array::from_fn(|index| u32::from_be_bytes(words[index])))
    }

    fn array<const SIZE: usize>(&mut self) -> Read<[u8; SIZE]> {
        let bytes = self.take(SIZE)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    fn take(&mut self, length: usize) -> Read<&'a [u8]> {
        self.0.split_off(..length).ok_or("a field runs past the end")
    }
}
