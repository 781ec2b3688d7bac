//! The system calls on open files.

use std::fs::{File, Permissions};
use std::io::{self, Read, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, PermissionsExt};
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags};

use super::abi::{self, O_CLOEXEC, O_NONBLOCK, read_bytes, read_words};
use super::control::flags_of;
use super::descriptors::Open;
use super::host::{Answer, Caller, Failure};
use super::paths::{changed_mode, owner};
use super::poll::any_ready;
use super::terminal::read_timeout;
use super::undo::Undo;
use super::{Call, Host};
use crate::Stop;
use crate::memory::{Memory, PAGE_SIZE, WRITE};

const MOST_GATHERED_PIECES: u32 = 1024;
const MOST_GATHERED_BYTES: usize = 64 << 20;
/// What one read from a pipe or a terminal can bring.
const PIPE_SIZE: usize = 64 << 10;
/// What a pipe that is ready takes without making the writer wait.
const PIPE_BUF: usize = 4096;

impl Host {
    pub(super) fn install(&mut self, open: Arc<Open>, lowest: u32, closes_on_exec: bool) -> Answer {
        self.bind(self.descriptors.first_free(lowest)?, Some(open), closes_on_exec)
    }

    pub(super) fn bind(
        &mut self,
        descriptor: u32,
        open: Option<Arc<Open>>,
        closes_on_exec: bool,
    ) -> Answer {
        let closed_on_exec = self.descriptors.closes_on_exec(descriptor);
        let old = self.descriptors.set(descriptor, open, closes_on_exec, self.is_recording)?;
        self.reply.undo.push(Undo::Bind(descriptor, old, closed_on_exec));
        Ok(descriptor)
    }

    /// `pipe2`.
    pub(super) fn pipe(&mut self, address: u32, flags: u32, memory: &Memory) -> Answer {
        if flags & !(O_CLOEXEC | O_NONBLOCK) != 0 {
            return Err(Errno::EINVAL.into());
        }
        memory.read(address, 8, WRITE).or(Err(Errno::EFAULT))?;
        self.descriptors.first_free(self.descriptors.first_free(0)? + 1)?;
        let (reader, writer) = io::pipe()?;
        let mut numbers = Vec::new();
        for end in [Open::new(reader), Open::new(writer)] {
            fcntl(end.file(Errno::EBADF)?, FcntlArg::F_SETFL(abi::host_open_flags(flags)))?;
            numbers.push(self.install(end, 0, flags & O_CLOEXEC != 0)?);
        }
        self.give(address, abi::bytes_of(&numbers), 0)
    }

    /// `read`, or `pread` with an offset. It is postponed while captured input is empty.
    pub(super) fn read(
        &mut self,
        descriptor: u32,
        address: u32,
        size: u32,
        offset: Option<u64>,
        caller: Caller,
    ) -> Answer {
        check_offset(offset)?;
        let open = self.descriptors.get(descriptor)?;
        // Checked first, because input that has been taken cannot be put back.
        let size =
            caller.memory.read(address, size as usize, WRITE).map_err(|_| Errno::EFAULT)?.len();
        let is_regular = matches!(*open, Open::File { is_regular: true, .. });
        let mut bytes = vec![0; if is_regular { size } else { size.min(PIPE_SIZE) }];
        let count = match (&*open, offset) {
            (_, Some(offset)) => open.file(Errno::ESPIPE)?.read_at(&mut bytes, offset)?,
            (Open::File { file, is_regular: false }, None) => {
                let is_ready = size == 0 || self.await_ready(file, PollFlags::POLLIN, caller)?;
                if is_ready { (&*file).read(&mut bytes)? } else { 0 }
            }
            (Open::File { file, .. }, None) => {
                self.note_position(&open)?;
                (&*file).read(&mut bytes)?
            }
            (Open::Folder(_), None) => return Err(Errno::EISDIR.into()),
            (Open::Captured, None) => {
                if !self.captured.has_input() && size > 0 {
                    return Err(Failure::Postponed(Stop::NeedsInput));
                }
                self.reply.undo.push(Undo::Unread);
                self.captured.input.read(&mut bytes)?
            }
        };
        bytes.truncate(count);
        self.give_counted(address, bytes)
    }

    /// `write`, or `pwrite` with an offset.
    pub(super) fn write(
        &mut self,
        descriptor: u32,
        bytes: &[u8],
        offset: Option<u64>,
        caller: Caller,
    ) -> Answer {
        check_offset(offset)?;
        let open = self.descriptors.get(descriptor)?;
        self.reply.stream =
            if offset.is_none() { self.descriptors.stream_number(&open) } else { 0 };
        let count = match (&*open, offset) {
            (_, Some(offset)) => open.file(Errno::ESPIPE)?.write_at(bytes, offset)?,
            (Open::File { file, is_regular: false }, None) if !bytes.is_empty() => {
                self.write_piecewise(file, bytes, caller)?
            }
            (Open::File { file, .. }, None) => {
                self.note_position(&open)?;
                (&*file).write(bytes)?
            }
            (Open::Folder(_), None) => return Err(Errno::EBADF.into()),
            _ if self.captured.add_output(bytes, self.reply.stream == 2) => bytes.len(),
            _ => return Err(Errno::ENOSPC.into()),
        };
        Ok(count as u32)
    }

    /// Writes to a pipe or a terminal without ever waiting in the host's `write`, which nothing
    /// could interrupt. Once something is written, a failure only makes the count short.
    fn write_piecewise(
        &mut self,
        mut file: &File,
        bytes: &[u8],
        caller: Caller,
    ) -> Result<usize, Failure> {
        let mut done = 0;
        while done < bytes.len() {
            let piece = &bytes[done..bytes.len().min(done + PIPE_BUF)];
            let ready = self.await_ready(file, PollFlags::POLLOUT, caller);
            match ready.and_then(|_| Ok(file.write(piece)?)) {
                Err(failure) if done == 0 => return Err(failure),
                Ok(0) | Err(_) => break,
                Ok(count) => done += count,
            }
        }
        Ok(done)
    }

    pub(super) fn seek(&mut self, descriptor: u32, by: i64, origin: u32) -> Result<u64, Failure> {
        let open = self.descriptors.get(descriptor)?;
        self.note_position(&open)?;
        Ok(open.seek(match origin {
            0 => SeekFrom::Start(by as u64),
            1 => SeekFrom::Current(by),
            2 => SeekFrom::End(by),
            _ => return Err(Errno::EINVAL.into()),
        })?)
    }

    pub(super) fn with_file(
        &self,
        on: u32,
        action: impl FnOnce(&File) -> io::Result<()>,
    ) -> Answer {
        action(self.descriptors.get(on)?.file(Errno::EINVAL)?)?;
        Ok(0)
    }

    pub(super) fn set_file_mode(&self, descriptor: u32, mode: u32) -> Answer {
        self.with_file(descriptor, |file| {
            let old = file.metadata()?.permissions().mode();
            file.set_permissions(Permissions::from_mode(changed_mode(old, mode)))
        })
    }

    pub(super) fn set_file_owner(&self, descriptor: u32, user: u32, group: u32) -> Answer {
        self.with_file(descriptor, |file| {
            std::os::unix::fs::fchown(file, owner(user), owner(group))
        })
    }

    /// `getdents64`.
    pub(super) fn list_folder(&mut self, descriptor: u32, address: u32, size: u32) -> Answer {
        let open = self.descriptors.get(descriptor)?;
        self.note_position(&open)?;
        self.give_counted(address, open.folder()?.list(size)?)
    }

    /// The contents for `mmap2` of a file. They are a copy, so writes cannot be shared.
    pub(super) fn read_mapping(&mut self, call: &Call, caller: Caller) -> Answer {
        let [_, size, rights, flags, descriptor, page] = call.arguments;
        let open = self.descriptors.get(descriptor)?;
        let file = open.file(Errno::ENODEV)?;
        let access = flags_of(file)? & OFlag::O_ACCMODE;
        let shares_writes = flags & abi::MAP_SHARED != 0 && rights & u32::from(WRITE) != 0;
        if access == OFlag::O_WRONLY || shares_writes && access != OFlag::O_RDWR {
            return Err(Errno::EACCES.into());
        }
        let kind = file.metadata()?.file_type();
        if shares_writes || kind.is_dir() || kind.is_fifo() {
            return Err(Errno::ENODEV.into());
        }
        let offset = u64::from(page) * u64::from(PAGE_SIZE);
        let available = file.metadata()?.len().saturating_sub(offset);
        let size = size.min(caller.process.mappings.map.heap_limit());
        let mut bytes = vec![0; available.min(size.into()) as usize];
        file.read_exact_at(&mut bytes, offset)?;
        self.give(0, bytes, 0)
    }

    /// Waits until a read or a write would not. Returns false if a terminal's read has timed out.
    fn await_ready(
        &mut self,
        file: &File,
        event: PollFlags,
        caller: Caller,
    ) -> Result<bool, Failure> {
        let is_ready = |timeout| any_ready(&mut [PollFd::new(file.as_fd(), event)], timeout);
        if is_ready(Duration::ZERO) || !would_wait(file, event) {
            return Ok(true);
        }
        let timeout = if event == PollFlags::POLLIN { read_timeout(file) } else { None };
        self.await_file(timeout, caller, is_ready)
    }

    /// Makes it possible to take back a change of the position.
    fn note_position(&mut self, open: &Arc<Open>) -> Result<(), Failure> {
        if self.is_recording
            && matches!(**open, Open::File { is_regular: true, .. } | Open::Folder(_))
        {
            self.reply
                .undo
                .push(Undo::Seek(Arc::downgrade(open), open.seek(SeekFrom::Current(0))?));
        }
        Ok(())
    }
}

/// The bytes for `writev`, which may be fewer than it is given.
pub(super) fn gather(memory: &Memory, list: u32, count: u32) -> nix::Result<Vec<u8>> {
    if count > MOST_GATHERED_PIECES {
        return Err(Errno::EINVAL);
    }
    let mut bytes = Vec::new();
    for index in 0..count {
        let [address, size] = read_words(memory, list.wrapping_add(8 * index))?;
        bytes.extend(read_bytes(memory, address, size)?);
        if bytes.len() > MOST_GATHERED_BYTES {
            break;
        }
    }
    Ok(bytes)
}

fn check_offset(offset: Option<u64>) -> nix::Result<()> {
    if offset.is_some_and(|offset| (offset as i64) < 0) { Err(Errno::EINVAL) } else { Ok(()) }
}

/// Whether a read or a write waits for a file that is not ready, and does not fail at once.
fn would_wait(file: &File, event: PollFlags) -> bool {
    let wrong_way = if event == PollFlags::POLLIN { OFlag::O_WRONLY } else { OFlag::O_RDONLY };
    flags_of(file).is_ok_and(|flags| {
        flags & OFlag::O_ACCMODE != wrong_way && !flags.contains(OFlag::O_NONBLOCK)
    })
}
