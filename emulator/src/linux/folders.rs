//! Open folders: what they are called now, and what they hold.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use nix::dir::{Dir, Entry, Type};
use nix::errno::Errno;
use nix::fcntl::{AtFlags, OFlag, openat};
use nix::sys::stat::{FileStat, Mode, fstat, fstatat, lstat};

const FOR_LISTING: OFlag = OFlag::O_DIRECTORY.union(OFlag::O_CLOEXEC);

pub(crate) struct Folder {
    pub file: File,
    /// Its path when it was opened.
    first_path: PathBuf,
    listing: Mutex<Listing>,
}

/// The entries are all read when the first is asked for. Reading them as they are needed would
/// skip some of them whenever others had been removed.
#[derive(Default)]
struct Listing {
    /// Each is a `struct linux_dirent64`.
    records: Vec<Vec<u8>>,
    position: u64,
}

impl Folder {
    pub(crate) fn new(file: File, path: PathBuf) -> Folder {
        Folder { file, first_path: path, listing: Mutex::default() }
    }

    /// Its path without links, even if it has been moved. Fails if it has been removed.
    pub(crate) fn path(&self) -> nix::Result<PathBuf> {
        let status = fstat(&self.file)?;
        let is_unmoved = lstat(&self.first_path).is_ok_and(|named| is_same(&named, &status))
            && self.first_path.canonicalize().is_ok_and(|path| path == self.first_path);
        if is_unmoved { Ok(self.first_path.clone()) } else { find_path(&self.file) }
    }

    /// The number of entries that have been given.
    pub(crate) fn position(&self) -> u64 {
        self.listing().position
    }

    pub(crate) fn set_position(&self, position: u64) {
        self.listing().position = position;
    }

    /// `getdents64`: as many of the next entries as fit in `size` bytes.
    pub(crate) fn list(&self, size: u32) -> nix::Result<Vec<u8>> {
        let mut listing = self.listing();
        if listing.position == 0 || listing.records.is_empty() {
            let entries = Dir::openat(&self.file, ".", FOR_LISTING, Mode::empty())?.into_iter();
            let records = entries.zip(1..).map(|(entry, next)| Ok(record(&entry?, next)));
            listing.records = records.collect::<nix::Result<_>>()?;
        }
        let mut bytes = Vec::new();
        while let Some(record) = listing.records.get(listing.position as usize) {
            match bytes.len() + record.len() > size as usize {
                true if bytes.is_empty() => return Err(Errno::EINVAL),
                true => break,
                false => bytes.extend(record),
            }
            listing.position += 1;
        }
        Ok(bytes)
    }

    fn listing(&self) -> MutexGuard<'_, Listing> {
        self.listing.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Climbs to `/`, and looks for each folder among the entries of its parent.
fn find_path(folder: &File) -> nix::Result<PathBuf> {
    let mut names = Vec::new();
    let mut at: OwnedFd = nix::unistd::dup(folder)?;
    loop {
        let (status, parent) = (fstat(&at)?, openat(&at, "..", FOR_LISTING, Mode::empty())?);
        if is_same(&fstat(&parent)?, &status) {
            return Ok(names.iter().rev().fold("/".into(), |path: PathBuf, name| path.join(name)));
        }
        names.push(name_of(&status, &parent)?);
        at = parent;
    }
}

fn name_of(wanted: &FileStat, folder: impl AsFd) -> nix::Result<PathBuf> {
    for entry in Dir::openat(&folder, ".", FOR_LISTING, Mode::empty())? {
        let entry = entry?;
        let status = fstatat(&folder, entry.file_name(), AtFlags::AT_SYMLINK_NOFOLLOW);
        if status.is_ok_and(|status| is_same(&status, wanted)) {
            return Ok(Path::new(std::ffi::OsStr::from_bytes(entry.file_name().to_bytes())).into());
        }
    }
    Err(Errno::ENOENT)
}

fn is_same(one: &FileStat, other: &FileStat) -> bool {
    (one.st_dev, one.st_ino) == (other.st_dev, other.st_ino)
}

/// A `struct linux_dirent64`.
fn record(entry: &Entry, next_position: u64) -> Vec<u8> {
    const HEADER_SIZE: usize = 19;
    let name = entry.file_name().to_bytes_with_nul();
    let size = (HEADER_SIZE + name.len()).next_multiple_of(8);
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
