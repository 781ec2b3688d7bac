//! The flags and structures of Linux on 32-bit SPARC, and how they cross to the host.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::stat::FileStat;

use crate::memory::{Memory, READ, WRITE};

pub(crate) const MAP_SHARED: u32 = 0x01;
pub(crate) const MAP_PRIVATE: u32 = 0x02;
pub(crate) const MAP_FIXED: u32 = 0x10;
pub(crate) const MAP_ANONYMOUS: u32 = 0x20;
pub(crate) const O_NONBLOCK: u32 = 0x4000;
pub(crate) const O_CLOEXEC: u32 = 0x40_0000;
const PATH_MAX: u32 = 4096;

const OPEN_FLAGS: [(u32, OFlag); 12] = [
    (0x1, OFlag::O_WRONLY),
    (0x2, OFlag::O_RDWR),
    (0x8, OFlag::O_APPEND),
    (0x200, OFlag::O_CREAT),
    (0x400, OFlag::O_TRUNC),
    (0x800, OFlag::O_EXCL),
    (0x2000, OFlag::O_DSYNC),
    (O_NONBLOCK, OFlag::O_NONBLOCK),
    (0x8000, OFlag::O_NOCTTY),
    (0x1_0000, OFlag::O_DIRECTORY),
    (0x2_0000, OFlag::O_NOFOLLOW),
    (0x80_0000, OFlag::O_SYNC),
];

pub(crate) fn host_open_flags(flags: u32) -> OFlag {
    OPEN_FLAGS.iter().filter(|(bit, _)| flags & bit != 0).map(|&(_, host)| host).collect()
}

pub(crate) fn guest_open_flags(flags: OFlag) -> u32 {
    OPEN_FLAGS.iter().filter(|&&(_, host)| flags.contains(host)).map(|(bit, _)| bit).sum()
}

pub(crate) fn error_number(error: Errno) -> u32 {
    match error {
        Errno::EAGAIN => 11,
        Errno::EOPNOTSUPP => 45,
        Errno::ETIMEDOUT => 60,
        Errno::ELOOP => 62,
        Errno::ENAMETOOLONG => 63,
        Errno::ENOTEMPTY => 66,
        Errno::EDQUOT => 69,
        Errno::ESTALE => 70,
        Errno::EDEADLK => 78,
        Errno::ENOLCK => 79,
        Errno::ENOSYS => 90,
        Errno::EOVERFLOW => 92,
        Errno::EILSEQ => 122,
        // Every Unix numbers these alike.
        _ if (1..=34).contains(&(error as u32)) => error as u32,
        _ => Errno::EIO as u32,
    }
}

/// The inverse of [`error_number`].
pub(crate) fn error_with_number(number: u32) -> Option<Errno> {
    const HOST_NUMBERS: std::ops::Range<i32> = 1..256;
    HOST_NUMBERS.map(Errno::from_raw).find(|&error| error_number(error) == number)
}

pub(crate) fn host_error(error: std::io::Error) -> Errno {
    // `cap-std` reports an escape from its folder without a number.
    error.raw_os_error().map_or(Errno::EACCES, Errno::from_raw)
}

/// A `struct stat64`.
pub(crate) fn file_status(status: &FileStat) -> Vec<u8> {
    let wide = |value: u64| [(value >> 32) as u32, value as u32];
    let time = |seconds, nanoseconds| [seconds as u32, nanoseconds as u32];
    let pairs = [
        wide(status.st_dev as _),
        wide(status.st_ino as _),
        [status.st_mode as _, status.st_nlink as _],
        [status.st_uid, status.st_gid],
        wide(status.st_rdev as _),
        [0, 0],
        wide(status.st_size as _),
        [status.st_blksize as _, 0],
        [0, status.st_blocks as _],
        time(status.st_atime, status.st_atime_nsec),
        time(status.st_mtime, status.st_mtime_nsec),
        time(status.st_ctime, status.st_ctime_nsec),
        [0, 0],
    ];
    bytes_of(pairs.as_flattened())
}

pub(crate) fn bytes_of(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub(crate) fn read_bytes(memory: &Memory, address: u32, size: u32) -> nix::Result<&[u8]> {
    memory.read_for_call(address, size).map_err(|_| Errno::EFAULT)
}

pub(crate) fn read_words<const COUNT: usize>(
    memory: &Memory,
    address: u32,
) -> nix::Result<[u32; COUNT]> {
    let (words, _) = read_bytes(memory, address, 4 * COUNT as u32)?.as_chunks();
    Ok(std::array::from_fn(|index| u32::from_be_bytes(words[index])))
}

pub(crate) fn write_words(memory: &mut Memory, address: u32, words: &[u32]) -> nix::Result<()> {
    memory.write(address, &bytes_of(words), WRITE).map_err(|_| Errno::EFAULT)
}

pub(crate) fn read_path(memory: &Memory, address: u32) -> nix::Result<&Path> {
    for length in 0..PATH_MAX {
        if memory.read(address.wrapping_add(length), 1, READ).or(Err(Errno::EFAULT))? == [0] {
            let text = &read_bytes(memory, address, length + 1)?[..length as usize];
            return Ok(OsStr::from_bytes(text).as_ref());
        }
    }
    Err(Errno::ENAMETOOLONG)
}
