//! The program's file descriptors. They index a table of its own, never the simulator's.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::sync::{Arc, Weak};

use nix::errno::Errno;

const MOST_DESCRIPTORS: usize = 1024;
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
pub enum Open {
    Captured,
    File {
        file: File,
        /// Anything else may block, and cannot seek.
        is_regular: bool,
    },
}

#[derive(Default)]
pub struct Descriptors {
    table: Vec<Option<Arc<Open>>>,
    kept: VecDeque<Arc<Open>>,
}

impl Open {
    pub fn new(file: impl Into<File>) -> Arc<Open> {
        let file = file.into();
        let is_regular = file.metadata().is_ok_and(|metadata| metadata.is_file());
        Arc::new(Open::File { file, is_regular })
    }

    /// Fails with `error` for a captured stream.
    pub fn file(&self, error: Errno) -> nix::Result<&File> {
        match self {
            Open::File { file, .. } => Ok(file),
            Open::Captured => Err(error),
        }
    }
}

impl Descriptors {
    pub fn new(streams: [Stream; 3]) -> io::Result<Descriptors> {
        let (input, output, error) = (io::stdin(), io::stdout(), io::stderr());
        let mut descriptors = Descriptors::default();
        for (stream, own) in streams.into_iter().zip([input.as_fd(), output.as_fd(), error.as_fd()])
        {
            descriptors.table.push(Some(match stream {
                Stream::Inherit => Open::new(own.try_clone_to_owned()?),
                Stream::Null => {
                    Open::new(File::options().read(true).write(true).open("/dev/null")?)
                }
                Stream::File(file) => Open::new(file),
                Stream::Captured => Arc::new(Open::Captured),
            }));
        }
        Ok(descriptors)
    }

    pub fn get(&self, descriptor: u32) -> nix::Result<Arc<Open>> {
        self.table.get(descriptor as usize).cloned().flatten().ok_or(Errno::EBADF)
    }

    pub fn first_free(&self, lowest: u32) -> nix::Result<u32> {
        (lowest..MOST_DESCRIPTORS as u32).find(|&free| self.get(free).is_err()).ok_or(Errno::EMFILE)
    }

    /// Returns what the descriptor referred to before. With `keep`, a regular file lives on for a
    /// while; a pipe must not, or its reader would never see the end.
    pub fn set(
        &mut self,
        descriptor: u32,
        open: Option<Arc<Open>>,
        keep: bool,
    ) -> nix::Result<Weak<Open>> {
        let index = descriptor as usize;
        if index >= MOST_DESCRIPTORS {
            return Err(Errno::EBADF);
        }
        self.table.resize(self.table.len().max(index + 1), None);
        let Some(old) = std::mem::replace(&mut self.table[index], open) else {
            return Ok(Weak::new());
        };
        if keep && !matches!(*old, Open::File { is_regular: false, .. }) {
            self.kept.truncate(MOST_KEPT_FILES - 1);
            self.kept.push_front(old.clone());
        }
        Ok(Arc::downgrade(&old))
    }
}
