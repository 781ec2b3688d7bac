//! The numbers and structures of Linux on 32-bit SPARC, and how they cross to the host.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::stat::FileStat;

use crate::memory::{Memory, READ, WRITE};

/// The system calls.
pub mod number {
    pub const EXIT: u32 = 1;
    pub const READ: u32 = 3;
    pub const WRITE: u32 = 4;
    pub const OPEN: u32 = 5;
    pub const CLOSE: u32 = 6;
    pub const LINK: u32 = 9;
    pub const UNLINK: u32 = 10;
    pub const CHDIR: u32 = 12;
    pub const CHMOD: u32 = 15;
    pub const BRK: u32 = 17;
    pub const LSEEK: u32 = 19;
    pub const GETPID: u32 = 20;
    pub const FCHOWN32: u32 = 32;
    pub const ACCESS: u32 = 33;
    pub const CHOWN32: u32 = 35;
    pub const KILL: u32 = 37;
    pub const DUP: u32 = 41;
    pub const GETUID32: u32 = 44;
    pub const GETGID32: u32 = 53;
    pub const IOCTL: u32 = 54;
    pub const MMAP2: u32 = 56;
    pub const SYMLINK: u32 = 57;
    pub const READLINK: u32 = 58;
    pub const UMASK: u32 = 60;
    pub const FSTAT64: u32 = 63;
    pub const PREAD64: u32 = 67;
    pub const PWRITE64: u32 = 68;
    pub const GETEUID32: u32 = 69;
    pub const GETEGID32: u32 = 70;
    pub const MUNMAP: u32 = 73;
    pub const MPROTECT: u32 = 74;
    pub const FTRUNCATE64: u32 = 84;
    pub const DUP2: u32 = 90;
    pub const FCNTL: u32 = 92;
    pub const FSYNC: u32 = 95;
    pub const RT_SIGRETURN: u32 = 101;
    pub const RT_SIGACTION: u32 = 102;
    pub const RT_SIGPROCMASK: u32 = 103;
    pub const GETTIMEOFDAY: u32 = 116;
    pub const GETRUSAGE: u32 = 117;
    pub const GETCWD: u32 = 119;
    pub const WRITEV: u32 = 121;
    pub const FCHMOD: u32 = 124;
    pub const RENAME: u32 = 128;
    pub const LSTAT64: u32 = 132;
    pub const MKDIR: u32 = 136;
    pub const RMDIR: u32 = 137;
    pub const UTIMES: u32 = 138;
    pub const STAT64: u32 = 139;
    pub const GETTID: u32 = 143;
    pub const GETDENTS64: u32 = 154;
    pub const FCNTL64: u32 = 155;
    pub const EXIT_GROUP: u32 = 188;
    pub const SIGRETURN: u32 = 216;
    pub const TIME: u32 = 231;
    pub const LLSEEK: u32 = 236;
    pub const NANOSLEEP: u32 = 249;
    pub const MREMAP: u32 = 250;
    pub const CLOCK_GETTIME: u32 = 257;
    pub const PIPE2: u32 = 321;
}

pub const MAP_SHARED: u32 = 0x01;
pub const MAP_FIXED: u32 = 0x10;
pub const MAP_ANONYMOUS: u32 = 0x20;
const PATH_MAX: u32 = 4096;

const OPEN_FLAGS: [(u32, OFlag); 11] = [
    (0x1, OFlag::O_WRONLY),
    (0x2, OFlag::O_RDWR),
    (0x8, OFlag::O_APPEND),
    (0x200, OFlag::O_CREAT),
    (0x400, OFlag::O_TRUNC),
    (0x800, OFlag::O_EXCL),
    (0x2000, OFlag::O_SYNC),
    (0x4000, OFlag::O_NONBLOCK),
    (0x8000, OFlag::O_NOCTTY),
    (0x1_0000, OFlag::O_DIRECTORY),
    (0x2_0000, OFlag::O_NOFOLLOW),
];

pub fn host_open_flags(flags: u32) -> OFlag {
    OPEN_FLAGS.iter().filter(|(bit, _)| flags & bit != 0).map(|&(_, host)| host).collect()
}

pub fn guest_open_flags(flags: OFlag) -> u32 {
    OPEN_FLAGS.iter().filter(|&&(_, host)| flags.contains(host)).map(|(bit, _)| bit).sum()
}

pub fn error_number(error: Errno) -> u32 {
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

pub fn host_error(error: std::io::Error) -> Errno {
    // `cap-std` reports an escape from its folder without a number.
    error.raw_os_error().map_or(Errno::EACCES, Errno::from_raw)
}

/// A `struct stat64`.
pub fn file_status(status: &FileStat) -> Vec<u8> {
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

pub fn bytes_of(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub fn read_bytes(memory: &Memory, address: u32, size: u32) -> nix::Result<&[u8]> {
    memory.read(address, size as usize, READ).map_err(|_| Errno::EFAULT)
}

pub fn read_words<const COUNT: usize>(memory: &Memory, address: u32) -> nix::Result<[u32; COUNT]> {
    let (words, _) = read_bytes(memory, address, 4 * COUNT as u32)?.as_chunks();
    Ok(std::array::from_fn(|index| u32::from_be_bytes(words[index])))
}

pub fn write_words(memory: &mut Memory, address: u32, words: &[u32]) -> nix::Result<()> {
    memory.write(address, &bytes_of(words), WRITE).map_err(|_| Errno::EFAULT)
}

pub fn read_path(memory: &Memory, address: u32) -> nix::Result<&Path> {
    for length in 0..PATH_MAX {
        if read_bytes(memory, address.wrapping_add(length), 1)? == [0] {
            return Ok(OsStr::from_bytes(read_bytes(memory, address, length)?).as_ref());
        }
    }
    Err(Errno::ENAMETOOLONG)
}
