//! The system calls on open files.

use std::fs::{File, Permissions};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use nix::dir::{Dir, Type};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::stat::{Mode, fstat};

use super::abi::{self, read_bytes, read_words};
use super::descriptors::Open;
use super::host::{Answer, Caller, Failure, Undo};
use super::paths::{PERMISSIONS, owner};
use super::{Call, Host};
use crate::Stop;
use crate::memory::{Memory, PAGE_SIZE, WRITE, heap_limit};

/// Bounds the output that nobody has taken. Past it, the stream is as a full disk.
const MOST_CAPTURED_BYTES: usize = 256 << 20;
const MOST_GATHERED_PIECES: u32 = 1024;
/// What one read from a pipe or a terminal can bring.
const PIPE_SIZE: usize = 64 << 10;
const TCGETS: u32 = 0x4024_5408;

impl Host {
    pub(super) fn open(&mut self, path: &Path, flags: u32, mode: u32) -> Answer {
        let open = match named_descriptor(path) {
            Some(descriptor) => self.descriptors.get(descriptor).map_err(|_| Errno::ENOENT)?,
            None => Open::new(self.paths.open(path, abi::host_open_flags(flags), mode)?),
        };
        self.install(open, 0)
    }

    pub(super) fn install(&mut self, open: Arc<Open>, lowest: u32) -> Answer {
        self.bind(self.descriptors.first_free(lowest)?, Some(open))
    }

    pub(super) fn bind(&mut self, descriptor: u32, open: Option<Arc<Open>>) -> Answer {
        let old = self.descriptors.set(descriptor, open, self.is_recording)?;
        self.reply.undo.push(Undo::Bind(descriptor, old));
        Ok(descriptor)
    }

    pub(super) fn pipe(&mut self, address: u32) -> Answer {
        let (reader, writer) = nix::unistd::pipe()?;
        let ends = [self.install(Open::new(reader), 0)?, self.install(Open::new(writer), 0)?];
        self.give(address, abi::bytes_of(&ends), 0)
    }

    pub(super) fn read(
        &mut self,
        descriptor: u32,
        address: u32,
        size: u32,
        offset: Option<u64>,
        caller: Caller,
    ) -> Answer {
        let open = self.descriptors.get(descriptor)?;
        // Checked first, because input that has been taken cannot be put back.
        let size =
            caller.memory.read(address, size as usize, WRITE).map_err(|_| Errno::EFAULT)?.len();
        let is_regular = matches!(*open, Open::File { is_regular: true, .. });
        let mut bytes = vec![0; if is_regular { size } else { size.min(PIPE_SIZE) }];
        let count = match (&*open, offset) {
            (_, Some(offset)) => open.file(Errno::ESPIPE)?.read_at(&mut bytes, offset)?,
            (Open::File { file, .. }, None) => {
                self.prepare(&open, PollFlags::POLLIN, caller)?;
                (&*file).read(&mut bytes)?
            }
            (Open::Captured, None) => {
                if self.captured.input.is_empty() && !self.captured.is_input_closed && size > 0 {
                    return Err(Failure::Postponed(Stop::NeedsInput));
                }
                self.reply.undo.push(Undo::Unread);
                self.captured.input.read(&mut bytes)?
            }
        };
        bytes.truncate(count);
        self.give_counted(address, bytes)
    }

    pub(super) fn write(
        &mut self,
        descriptor: u32,
        bytes: &[u8],
        offset: Option<u64>,
        caller: Caller,
    ) -> Answer {
        let open = self.descriptors.get(descriptor)?;
        let count = match (&*open, offset) {
            (_, Some(offset)) => open.file(Errno::ESPIPE)?.write_at(bytes, offset)?,
            (Open::File { file, .. }, None) => {
                self.prepare(&open, PollFlags::POLLOUT, caller)?;
                (&*file).write(bytes)?
            }
            _ if self.captured.output.len() + bytes.len() > MOST_CAPTURED_BYTES => {
                return Err(Errno::ENOSPC.into());
            }
            _ => self.captured.output.write(bytes)?,
        };
        Ok(count as u32)
    }

    /// `writev`, which may write less than it is given.
    pub(super) fn write_gathered(
        &mut self,
        to: u32,
        list: u32,
        count: u32,
        caller: Caller,
    ) -> Answer {
        if count > MOST_GATHERED_PIECES {
            return Err(Errno::EINVAL.into());
        }
        let mut bytes = Vec::new();
        for index in 0..count {
            let [address, size] = read_words(caller.memory, list.wrapping_add(8 * index))?;
            bytes.extend(read_bytes(caller.memory, address, size)?);
            if bytes.len() > PIPE_SIZE {
                break;
            }
        }
        self.write(to, &bytes, None, caller)
    }

    pub(super) fn seek(&mut self, descriptor: u32, by: i64, origin: u32) -> Result<u64, Failure> {
        let open = self.descriptors.get(descriptor)?;
        self.note_position(&open)?;
        Ok(open.file(Errno::ESPIPE)?.seek(match origin {
            0 => SeekFrom::Start(by as u64),
            1 => SeekFrom::Current(by),
            2 => SeekFrom::End(by),
            _ => return Err(Errno::EINVAL.into()),
        })?)
    }

    pub(super) fn descriptor_status(&mut self, descriptor: u32, address: u32) -> Answer {
        let status = match &*self.descriptors.get(descriptor)? {
            Open::File { file, .. } => fstat(file)?,
            Open::Captured => fstat(nix::unistd::pipe()?.0)?,
        };
        self.give(address, abi::file_status(&status), 0)
    }

    /// `fcntl`. Locks always succeed: they are not passed on, so they exclude no other process.
    pub(super) fn control(
        &mut self,
        on: u32,
        command: u32,
        argument: u32,
        memory: &Memory,
    ) -> Answer {
        const DUPLICATE: u32 = 0;
        const GET_DESCRIPTOR_FLAGS: u32 = 1;
        const SET_DESCRIPTOR_FLAGS: u32 = 2;
        const GET_FLAGS: u32 = 3;
        const SET_FLAGS: u32 = 4;
        const GET_LOCK: u32 = 7;
        const SET_LOCK: u32 = 8;
        const AWAIT_LOCK: u32 = 9;
        const UNLOCKED: u16 = 3;
        let open = self.descriptors.get(on)?;
        match (command, &*open) {
            (DUPLICATE, _) => self.install(open, argument),
            (GET_FLAGS, Open::File { file, .. }) => Ok(abi::guest_open_flags(
                OFlag::from_bits_truncate(fcntl(file, FcntlArg::F_GETFL)?),
            )),
            (GET_FLAGS, Open::Captured) => Ok(abi::guest_open_flags(OFlag::O_RDWR)),
            (SET_FLAGS, Open::File { file, .. }) => {
                Ok(fcntl(file, FcntlArg::F_SETFL(abi::host_open_flags(argument)))? as u32)
            }
            (GET_DESCRIPTOR_FLAGS | SET_DESCRIPTOR_FLAGS | SET_FLAGS, _) => Ok(0),
            (GET_LOCK, _) => self.give(argument, UNLOCKED.to_be_bytes().into(), 0),
            (SET_LOCK | AWAIT_LOCK, _) => Ok(read_words::<4>(memory, argument).and(Ok(0))?),
            _ => Err(Errno::EINVAL.into()),
        }
    }

    /// `ioctl`, as far as `isatty` needs it.
    pub(super) fn control_terminal(
        &mut self,
        descriptor: u32,
        request: u32,
        address: u32,
    ) -> Answer {
        let is_terminal = match &*self.descriptors.get(descriptor)? {
            Open::File { file, .. } => file.is_terminal(),
            Open::Captured => self.captured.is_terminal,
        };
        if !is_terminal || request != TCGETS {
            return Err(Errno::ENOTTY.into());
        }
        self.give(address, vec![0; 36], 0)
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
            file.set_permissions(Permissions::from_mode(mode & PERMISSIONS))
        })
    }

    pub(super) fn set_file_owner(&self, descriptor: u32, user: u32, group: u32) -> Answer {
        self.with_file(descriptor, |file| {
            std::os::unix::fs::fchown(file, owner(user), owner(group))
        })
    }

    /// `getdents64`. The descriptor's position is the number of entries given so far.
    pub(super) fn list_folder(&mut self, descriptor: u32, address: u32, size: u32) -> Answer {
        let open = self.descriptors.get(descriptor)?;
        let mut file = open.file(Errno::ENOTDIR)?;
        let mut position = file.stream_position()?;
        let flags = OFlag::O_DIRECTORY | OFlag::O_CLOEXEC;
        let mut bytes = Vec::new();
        for entry in
            Dir::openat(file, ".", flags, Mode::empty())?.into_iter().skip(position as usize)
        {
            let record = folder_entry(&entry?, position + 1);
            match bytes.len() + record.len() > size as usize {
                true if bytes.is_empty() => return Err(Errno::EINVAL.into()),
                true => break,
                false => bytes.extend(record),
            }
            position += 1;
        }
        file.seek(SeekFrom::Start(position))?;
        self.give_counted(address, bytes)
    }

    /// The contents for `mmap2` of a file. They are a copy, so writes cannot be shared.
    pub(super) fn read_mapping(&mut self, call: &Call) -> Answer {
        let [_, size, rights, flags, descriptor, page] = call.arguments;
        let open = self.descriptors.get(descriptor)?;
        let file = open.file(Errno::ENODEV)?;
        if flags & abi::MAP_SHARED != 0 && rights & u32::from(WRITE) != 0 {
            return Err(Errno::ENODEV.into());
        }
        let offset = u64::from(page) * u64::from(PAGE_SIZE);
        let available = file.metadata()?.len().saturating_sub(offset);
        let mut bytes = vec![0; available.min(size.min(heap_limit()).into()) as usize];
        file.read_exact_at(&mut bytes, offset)?;
        self.give(0, bytes, 0)
    }

    /// Gets ready to read or write at the file's position. Waiting here can be interrupted.
    fn prepare(
        &mut self,
        open: &Arc<Open>,
        event: PollFlags,
        caller: Caller,
    ) -> Result<(), Failure> {
        let Open::File { file, is_regular: false } = &**open else {
            return self.note_position(open);
        };
        self.await_file(caller, |patience| {
            let milliseconds = patience.as_micros().div_ceil(1000) as u16;
            matches!(poll(&mut [PollFd::new(file.as_fd(), event)], milliseconds), Ok(1))
                || !would_wait(file, event)
        })
    }

    fn note_position(&mut self, open: &Arc<Open>) -> Result<(), Failure> {
        if let (true, Open::File { file, is_regular: true }) = (self.is_recording, &**open) {
            self.reply.undo.push(Undo::Seek(Arc::downgrade(open), (&*file).stream_position()?));
        }
        Ok(())
    }
}

/// Whether a read or a write waits for a file that is not ready, and does not fail at once.
fn would_wait(file: &File, event: PollFlags) -> bool {
    let wrong_way = if event == PollFlags::POLLIN { OFlag::O_WRONLY } else { OFlag::O_RDONLY };
    fcntl(file, FcntlArg::F_GETFL).map(OFlag::from_bits_truncate).is_ok_and(|flags| {
        flags & OFlag::O_ACCMODE != wrong_way && !flags.contains(OFlag::O_NONBLOCK)
    })
}

/// The descriptor that a path such as `/dev/stdout` stands for.
fn named_descriptor(path: &Path) -> Option<u32> {
    match path.to_str()? {
        "/dev/stdin" => Some(0),
        "/dev/stdout" => Some(1),
        "/dev/stderr" => Some(2),
        path => path.strip_prefix("/dev/fd/")?.parse().ok(),
    }
}

/// A `struct linux_dirent64`.
fn folder_entry(entry: &nix::dir::Entry, next_position: u64) -> Vec<u8> {
    let name = entry.file_name().to_bytes_with_nul();
    let size = (19 + name.len()).next_multiple_of(8);
    let kind = entry.file_type().map_or(0, |kind| match kind {
        Type::Fifo => 1,
        Type::CharacterDevice => 2,
        Type::Directory => 4,
        Type::BlockDevice => 6,
        Type::File => 8,
        Type::Symlink => 10,
        Type::Socket => 12,
    });
    let numbers = [entry.ino().to_be_bytes(), next_position.to_be_bytes()];
    let mut record = [numbers.as_flattened(), &(size as u16).to_be_bytes(), &[kind], name].concat();
    record.resize(size, 0);
    record
}
