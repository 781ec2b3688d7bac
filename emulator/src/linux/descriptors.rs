//! The program's file descriptors. They index a table of its own, never the simulator's.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsFd, OwnedFd};
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use nix::errno::Errno;
use nix::sys::stat::{FileStat, fstat};

use super::folders::Folder;

pub(crate) const MOST_DESCRIPTORS: u32 = 1024;
/// How many closed files stay open on the host, in case their closing is taken back.
const MOST_KEPT_FILES: usize = 16;

/// Where one of the program's standard streams leads.
#[derive(Debug, Default)]
pub enum Stream {
    /// To the simulator's own.
    #[default]
    Inherit,
    /// Nowhere: input is empty, and output is dropped.
    Null,
    /// To an open file, pipe or terminal.
    File(File),
    /// To [`Machine::feed_input`](crate::Machine::feed_input) or
    /// [`Machine::take_output`](crate::Machine::take_output).
    Captured,
}

/// What a descriptor refers to.
pub(crate) enum Open {
    Captured,
    File {
        file: File,
        /// Anything else may block, and cannot seek.
        is_regular: bool,
    },
    Folder(Folder),
}

#[derive(Clone, Default)]
pub(crate) struct Descriptors {
    /// With each, whether it is to be closed by `execve`.
    table: Vec<(Option<Arc<Open>>, bool)>,
    kept: VecDeque<Arc<Open>>,
    /// What the first three referred to at the start.
    standard: Vec<Weak<Open>>,
}

impl Open {
    /// For a file whose path is not known.
    pub(crate) fn new(file: impl Into<OwnedFd>) -> Arc<Open> {
        Open::at(file, PathBuf::new())
    }

    pub(crate) fn at(file: impl Into<OwnedFd>, path: PathBuf) -> Arc<Open> {
        let file = File::from(file.into());
        Arc::new(match file.metadata() {
            Ok(metadata) if metadata.is_dir() => Open::Folder(Folder::new(file, path)),
            metadata => Open::File { file, is_regular: metadata.is_ok_and(|it| it.is_file()) },
        })
    }

    /// Fails with `error` for a captured stream.
    pub(crate) fn file(&self, error: Errno) -> nix::Result<&File> {
        match self {
            Open::File { file, .. } | Open::Folder(Folder { file, .. }) => Ok(file),
            Open::Captured => Err(error),
        }
    }

    pub(crate) fn folder(&self) -> nix::Result<&Folder> {
        match self {
            Open::Folder(folder) => Ok(folder),
            _ => Err(Errno::ENOTDIR),
        }
    }

    /// A captured stream is like a pipe.
    pub(crate) fn status(&self) -> nix::Result<FileStat> {
        self.file(Errno::ESPIPE).map_or_else(|_| fstat(nix::unistd::pipe()?.0), fstat)
    }

    /// Returns the new position.
    pub(crate) fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        let Open::Folder(folder) = self else { return self.file(Errno::ESPIPE)?.seek(to) };
        let position = match to {
            SeekFrom::Start(position) => Some(position).filter(|&it| it as i64 >= 0),
            SeekFrom::Current(by) => folder.position().checked_add_signed(by),
            SeekFrom::End(_) => None,
        };
        folder.set_position(position.ok_or(Errno::EINVAL)?);
        Ok(folder.position())
    }
}

impl Descriptors {
    pub(crate) fn new(streams: [Stream; 3]) -> io::Result<Descriptors> {
        let (input, output, error) = (io::stdin(), io::stdout(), io::stderr());
        let mut descriptors = Descriptors::default();
        for (stream, own) in streams.into_iter().zip([input.as_fd(), output.as_fd(), error.as_fd()])
        {
            let open = match stream {
                Stream::Inherit => Open::new(own.try_clone_to_owned()?),
                Stream::Null => {
                    Open::new(File::options().read(true).write(true).open("/dev/null")?)
                }
                Stream::File(file) => Open::new(file),
                Stream::Captured => Arc::new(Open::Captured),
            };
            descriptors.standard.push(Arc::downgrade(&open));
            descriptors.table.push((Some(open), false));
        }
        Ok(descriptors)
    }

    pub(crate) fn get(&self, descriptor: u32) -> nix::Result<Arc<Open>> {
        self.table.get(descriptor as usize).and_then(|(open, _)| open.clone()).ok_or(Errno::EBADF)
    }

    /// 1 or 2 for what began as standard output or error, and otherwise 0.
    pub(crate) fn stream_number(&self, open: &Arc<Open>) -> u8 {
        self.standard.iter().position(|it| it.as_ptr() == Arc::as_ptr(open)).unwrap_or(0) as u8
    }

    /// What is open, and what has been closed but may be opened again.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Open>> {
        self.table.iter().filter_map(|(open, _)| open.as_ref()).chain(&self.kept)
    }

    pub(crate) fn closes_on_exec(&self, descriptor: u32) -> bool {
        self.table.get(descriptor as usize).is_some_and(|&(_, closes)| closes)
    }

    pub(crate) fn first_free(&self, lowest: u32) -> nix::Result<u32> {
        (lowest..MOST_DESCRIPTORS).find(|&free| self.get(free).is_err()).ok_or(Errno::EMFILE)
    }

    /// Returns what the descriptor referred to before. With `keep`, a regular file lives on for a
    /// while; a pipe must not, or its reader would never see the end.
    pub(crate) fn set(
        &mut self,
        descriptor: u32,
        open: Option<Arc<Open>>,
        closes_on_exec: bool,
        keep: bool,
    ) -> nix::Result<Weak<Open>> {
        let index = descriptor as usize;
        if descriptor >= MOST_DESCRIPTORS {
            return Err(Errno::EBADF);
        }
        self.table.resize(self.table.len().max(index + 1), (None, false));
        let (Some(old), _) = std::mem::replace(&mut self.table[index], (open, closes_on_exec))
        else {
            return Ok(Weak::new());
        };
        if keep && !matches!(*old, Open::File { is_regular: false, .. }) {
            self.kept.truncate(MOST_KEPT_FILES - 1);
            self.kept.push_front(old.clone());
        }
        Ok(Arc::downgrade(&old))
    }
}
