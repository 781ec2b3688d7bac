//! The system calls that take paths. Each older call is its `*at` form from the current folder.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, LazyLock};

use cap_std::fs::Dir;
use nix::errno::Errno;
use nix::fcntl::{self, AtFlags, FcntlArg, OFlag};
use nix::sys::stat::{self, FchmodatFlags, FileStat, Mode, SFlag, UtimensatFlags};
use nix::sys::time::TimeSpec;
use nix::unistd::{self, AccessFlags, UnlinkatFlags};

use super::abi::{self, O_CLOEXEC, read_path, read_words};
use super::descriptors::Open;
use super::host::{Answer, Caller, Failure};
use super::resolve::{Place, Root, Usage};
use super::undo::Undo;
use super::{Call, Host, number};
use crate::LoadError;
use crate::memory::Memory;

/// The mode bits that a program may set: not those that lend its owner's rights.
const PERMISSIONS: u32 = 0o1777;
const AT_FDCWD: u32 = -100_i32 as u32;
const AT_SYMLINK_NOFOLLOW: u32 = 0x100;
const AT_REMOVEDIR: u32 = 0x200;
const AT_SYMLINK_FOLLOW: u32 = 0x400;
const AT_NO_AUTOMOUNT: u32 = 0x800;
const AT_EMPTY_PATH: u32 = 0x1000;
const NO_FOLLOW: AtFlags = AtFlags::AT_SYMLINK_NOFOLLOW;

/// The simulator's own `umask`, which can be read only by setting it.
static HOST_MASK: LazyLock<u32> = LazyLock::new(|| {
    let mask = stat::umask(permissions(0o077));
    stat::umask(mask);
    mask.bits() as _
});

/// What a process has that its paths depend on.
#[derive(Clone)]
pub(crate) struct Surroundings {
    /// The program's current folder. The simulator's own never changes.
    current: Arc<Open>,
    /// The program's `umask`.
    mode_mask: u32,
}

impl Surroundings {
    /// A program starts in the simulator's folder if it may, and otherwise at the root.
    pub(crate) fn new(root: &Root) -> Result<Surroundings, LoadError> {
        let enter = |path: &Path| Ok::<_, Errno>(Open::at(root.open_folder(path)?, path.into()));
        let own = std::env::current_dir().ok().and_then(|own| enter(&own).ok());
        let current = own.map_or_else(|| enter(&root.path), Ok).map_err(|error| {
            LoadError(format!("cannot use the folder {}: {}", root.path.display(), error.desc()))
        })?;
        Ok(Surroundings { current, mode_mask: *HOST_MASK })
    }
}

/// The `*at` call that does the work of an older one.
pub(crate) fn modernize(call: &Call) -> Call {
    let [first, second, third, ..] = call.arguments;
    let (number, given): (u32, &[u32]) = match call.number {
        number::OPEN => (number::OPENAT, &[AT_FDCWD, first, second, third]),
        number::STAT64 => (number::FSTATAT64, &[AT_FDCWD, first, second]),
        number::LSTAT64 => (number::FSTATAT64, &[AT_FDCWD, first, second, AT_SYMLINK_NOFOLLOW]),
        number::READLINK => (number::READLINKAT, &[AT_FDCWD, first, second, third]),
        number::ACCESS => (number::FACCESSAT, &[AT_FDCWD, first, second]),
        number::MKDIR => (number::MKDIRAT, &[AT_FDCWD, first, second]),
        number::UNLINK => (number::UNLINKAT, &[AT_FDCWD, first]),
        number::RMDIR => (number::UNLINKAT, &[AT_FDCWD, first, AT_REMOVEDIR]),
        number::RENAME => (number::RENAMEAT, &[AT_FDCWD, first, AT_FDCWD, second]),
        number::LINK => (number::LINKAT, &[AT_FDCWD, first, AT_FDCWD, second]),
        number::SYMLINK => (number::SYMLINKAT, &[first, AT_FDCWD, second]),
        number::CHMOD => (number::FCHMODAT, &[AT_FDCWD, first, second]),
        number::CHOWN32 => (number::FCHOWNAT, &[AT_FDCWD, first, second, third]),
        other => (other, &call.arguments),
    };
    Call { number, arguments: std::array::from_fn(|index| given.get(index).copied().unwrap_or(0)) }
}

impl Host {
    /// Answers a call that takes a path, or fails with `ENOSYS`.
    pub(super) fn dispatch_path_call(&mut self, call: &Call, caller: Caller) -> Answer {
        let [first, second, third, fourth, fifth, _] = call.arguments;
        let memory = caller.memory;
        let find = |folder, path, usage| self.find(folder, path, usage, memory);
        match call.number {
            number::OPENAT => return self.open(first, second, third, fourth, caller),
            number::FSTATAT64 => {
                let status = self.status(first, second, fourth, memory)?;
                return self.give(third, abi::file_status(&status), 0);
            }
            number::READLINKAT if fourth as i32 <= 0 => return Err(Errno::EINVAL.into()),
            number::READLINKAT => {
                let Place { folder, name, .. } = find(first, second, Usage::NoFollow)?;
                let mut target = fcntl::readlinkat(folder, &*name)?.into_vec();
                target.truncate(fourth as usize);
                return self.give_counted(third, target);
            }
            number::GETCWD => return self.give_counted(first, self.current_path(second)?),
            number::UMASK => return Ok(self.change_mode_mask(first)),
            number::CHDIR => {
                let place = find(AT_FDCWD, first, Usage::Follow)?;
                let folder = self.root.open_folder(&place.path)?;
                self.change_folder(Open::at(folder, place.path))?;
            }
            number::FCHDIR => self.change_folder(self.descriptors.get(first)?)?,
            number::FACCESSAT => {
                let rights = AccessFlags::from_bits(third as i32).ok_or(Errno::EINVAL)?;
                let Place { folder, name, .. } = find(first, second, Usage::Follow)?;
                unistd::faccessat(folder, &*name, rights, AtFlags::empty())?;
            }
            number::MKDIRAT => {
                let place = find(first, second, Usage::Entry)?;
                self.make(&place, third, |mode| stat::mkdirat(&place.folder, &*place.name, mode))?;
            }
            // A program may make a pipe, but no device.
            number::MKNODAT if third & !0o7777 != 0o10000 => return Err(Errno::EPERM.into()),
            number::MKNODAT => {
                let place = find(first, second, Usage::Entry)?;
                self.make(&place, third, |mode| {
                    unistd::mkfifoat(&place.folder, &*place.name, mode)
                })?;
            }
            number::UNLINKAT => {
                let is_folder = has_flag(third, AT_REMOVEDIR)?;
                let kind =
                    if is_folder { UnlinkatFlags::RemoveDir } else { UnlinkatFlags::NoRemoveDir };
                let Place { folder, name, .. } = find(first, second, Usage::Entry)?;
                unistd::unlinkat(folder, &*name, kind)?;
            }
            number::RENAMEAT => {
                let from = find(first, second, Usage::Entry)?;
                let to = find(third, fourth, Usage::Entry)?;
                fcntl::renameat(from.folder, &*from.name, to.folder, &*to.name)?;
            }
            number::LINKAT => {
                let from =
                    find(first, second, Usage::following(has_flag(fifth, AT_SYMLINK_FOLLOW)?))?;
                status_of(&from)?;
                let to = find(third, fourth, Usage::Entry)?;
                unistd::linkat(from.folder, &*from.name, to.folder, &*to.name, AtFlags::empty())?;
            }
            // The target may be anything: it is checked when the link is followed.
            number::SYMLINKAT => {
                let target = read_path(memory, first)?;
                if target.as_os_str().is_empty() {
                    return Err(Errno::ENOENT.into());
                }
                let Place { folder, name, .. } = find(second, third, Usage::Entry)?;
                unistd::symlinkat(target, folder, &*name)?;
            }
            number::FCHMODAT => set_mode(&find(first, second, Usage::Follow)?, third)?,
            number::FCHOWNAT => {
                let Place { folder, name, .. } = find(first, second, lookup(fifth)?)?;
                let (user, group) = (owner(third).map(Into::into), owner(fourth).map(Into::into));
                unistd::fchownat(folder, &*name, user, group, NO_FOLLOW)?;
            }
            number::UTIMES => {
                let times = read_times(memory, second, 1000)?;
                set_times(&find(AT_FDCWD, first, Usage::Follow)?, times)?;
            }
            number::UTIMENSAT if second == 0 => {
                let [accessed, modified] = read_times(memory, third, 1)?;
                stat::futimens(
                    self.descriptors.get(first)?.file(Errno::EINVAL)?,
                    &accessed,
                    &modified,
                )?;
            }
            number::UTIMENSAT => {
                let times = read_times(memory, third, 1)?;
                set_times(&find(first, second, lookup(fourth)?)?, times)?;
            }
            _ => return Err(Errno::ENOSYS.into()),
        }
        Ok(0)
    }

    /// Where the path at `address` leads, from the folder that the descriptor `folder` names.
    fn find(&self, folder: u32, address: u32, usage: Usage, memory: &Memory) -> nix::Result<Place> {
        let path = read_path(memory, address)?;
        if path.is_absolute() || path.as_os_str().is_empty() {
            return self.root.place(PathBuf::new(), path, usage);
        }
        let start = self.start(folder)?;
        let folder = start.folder()?;
        match folder.path() {
            // A folder that has been removed has no path, and still is itself.
            Err(Errno::ENOENT) if path.components().eq([Component::CurDir]) => {
                let folder = Dir::from_std_file(unistd::dup(&folder.file)?.into());
                Ok(Place { folder, name: ".".into(), path: PathBuf::new() })
            }
            start => self.root.place(start?, path, usage),
        }
    }

    fn start(&self, descriptor: u32) -> nix::Result<Arc<Open>> {
        match descriptor {
            AT_FDCWD => Ok(self.surroundings.current.clone()),
            _ => self.descriptors.get(descriptor),
        }
    }

    /// `openat`. A path that names a descriptor duplicates it.
    fn open(&mut self, folder: u32, path: u32, flags: u32, mode: u32, caller: Caller) -> Answer {
        // Checked first, so that no file is made or emptied by a call that fails.
        self.descriptors.first_free(0)?;
        let (host_flags, closes) = (abi::host_open_flags(flags), flags & O_CLOEXEC != 0);
        if let Some(descriptor) = named_descriptor(read_path(caller.memory, path)?) {
            let open = self.descriptors.get(descriptor).map_err(|_| Errno::ENOENT)?;
            return self.install(open, 0, closes);
        }
        let follows = !host_flags.contains(OFlag::O_NOFOLLOW)
            && !host_flags.contains(OFlag::O_CREAT | OFlag::O_EXCL);
        let creates = host_flags.contains(OFlag::O_CREAT);
        let usage = if creates { Usage::Create { follows } } else { Usage::following(follows) };
        let place = self.find(folder, path, usage, caller.memory)?;
        let flags = host_flags | OFlag::O_NOFOLLOW | OFlag::O_CLOEXEC | OFlag::O_NOCTTY;
        let open = |flags, mode| fcntl::openat(&place.folder, &*place.name, flags, mode);
        let kind =
            status_of(&place).map(|it| SFlag::from_bits_truncate(it.st_mode) & SFlag::S_IFMT);
        let file = match kind {
            Err(_) if creates => self.make(&place, mode, |mode| open(flags, mode))?,
            Ok(SFlag::S_IFIFO) if !flags.contains(OFlag::O_NONBLOCK) => {
                self.open_pipe(flags, caller, |flags| open(flags, Mode::empty()))?
            }
            _ => open(flags, permissions(mode & !self.surroundings.mode_mask))?,
        };
        self.install(Open::at(file, place.path), 0, closes)
    }

    /// Opens a named pipe in a way that can be interrupted. A writer waits here for a reader; a
    /// reader waits for a writer only when it first reads.
    fn open_pipe(
        &mut self,
        flags: OFlag,
        caller: Caller,
        open: impl Fn(OFlag) -> nix::Result<OwnedFd>,
    ) -> Result<OwnedFd, Failure> {
        let mut opened = Err(Errno::ENXIO);
        self.await_file(None, caller, |patience| {
            std::thread::sleep(patience);
            opened = open(flags | OFlag::O_NONBLOCK);
            !matches!(opened, Err(Errno::ENXIO))
        })?;
        let file = File::from(opened?);
        fcntl::fcntl(&file, FcntlArg::F_SETFL(flags))?;
        Ok(file.into())
    }

    /// Makes a file with `mode` under the program's mask, even where the simulator's is stricter.
    fn make<T>(
        &self,
        place: &Place,
        mode: u32,
        make: impl FnOnce(Mode) -> nix::Result<T>,
    ) -> nix::Result<T> {
        let mode = mode & !self.surroundings.mode_mask;
        let made = make(permissions(mode))?;
        if mode & *HOST_MASK != 0 {
            // A file system without modes refuses this, and has still made the file.
            _ = set_mode(place, mode);
        }
        Ok(made)
    }

    fn status(&self, folder: u32, path: u32, flags: u32, memory: &Memory) -> nix::Result<FileStat> {
        let usage = lookup(flags & !(AT_EMPTY_PATH | AT_NO_AUTOMOUNT))?;
        let name = read_path(memory, path)?;
        if flags & AT_EMPTY_PATH != 0 && name.as_os_str().is_empty() {
            return self.start(folder)?.status();
        }
        match named_descriptor(name) {
            Some(descriptor) => self.descriptors.get(descriptor).or(Err(Errno::ENOENT))?.status(),
            None => status_of(&self.find(folder, path, usage, memory)?),
        }
    }

    /// The current folder's path with a final zero, if that fits in `size` bytes.
    fn current_path(&self, size: u32) -> nix::Result<Vec<u8>> {
        let path = self.surroundings.current.folder()?.path()?;
        let bytes = [path.as_os_str().as_bytes(), &[0]].concat();
        if bytes.len() > size as usize { Err(Errno::ERANGE) } else { Ok(bytes) }
    }

    fn change_folder(&mut self, open: Arc<Open>) -> nix::Result<()> {
        unistd::faccessat(&open.folder()?.file, ".", AccessFlags::X_OK, AtFlags::empty())?;
        self.reply.undo.push(Undo::Surround(self.surroundings.clone()));
        self.surroundings.current = open;
        Ok(())
    }

    fn change_mode_mask(&mut self, mask: u32) -> u32 {
        self.reply.undo.push(Undo::Surround(self.surroundings.clone()));
        std::mem::replace(&mut self.surroundings.mode_mask, mask & 0o777)
    }
}

fn status_of(place: &Place) -> nix::Result<FileStat> {
    stat::fstatat(&place.folder, &*place.name, NO_FOLLOW)
}

fn set_mode(place: &Place, mode: u32) -> nix::Result<()> {
    let mode = Mode::from_bits_truncate(changed_mode(status_of(place)?.st_mode, mode));
    stat::fchmodat(&place.folder, &*place.name, mode, FchmodatFlags::NoFollowSymlink)
}

/// What `chmod` makes of a mode. It may keep a set-user or set-group bit, but not add one.
pub(crate) fn changed_mode(old: u32, wanted: u32) -> u32 {
    wanted & (PERMISSIONS | old & 0o6000)
}

fn set_times(Place { folder, name, .. }: &Place, times: [TimeSpec; 2]) -> nix::Result<()> {
    stat::utimensat(folder, &**name, &times[0], &times[1], UtimensatFlags::NoFollowSymlink)
}

/// The times of the last access and the last change, whose fractions count `nanoseconds` each.
fn read_times(memory: &Memory, address: u32, nanoseconds: i64) -> nix::Result<[TimeSpec; 2]> {
    const UTIME_NOW: i64 = (1 << 30) - 1;
    const UTIME_OMIT: i64 = (1 << 30) - 2;
    if address == 0 {
        return Ok([TimeSpec::UTIME_NOW; 2]);
    }
    let time = |seconds: u32, fraction: u32| match i64::from(fraction) * nanoseconds {
        UTIME_NOW => Ok(TimeSpec::UTIME_NOW),
        UTIME_OMIT => Ok(TimeSpec::UTIME_OMIT),
        fraction @ ..1_000_000_000 => Ok(TimeSpec::new((seconds as i32).into(), fraction)),
        _ => Err(Errno::EINVAL),
    };
    let words: [u32; 4] = read_words(memory, address)?;
    Ok([time(words[0], words[1])?, time(words[2], words[3])?])
}

/// Whether `flags` is `flag`. It may only be that or nothing.
fn has_flag(flags: u32, flag: u32) -> nix::Result<bool> {
    if flags & !flag == 0 { Ok(flags == flag) } else { Err(Errno::EINVAL) }
}

fn lookup(flags: u32) -> nix::Result<Usage> {
    Ok(Usage::following(!has_flag(flags, AT_SYMLINK_NOFOLLOW)?))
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

/// A user or group for `chown`, in which -1 means no change.
pub(crate) fn owner(id: u32) -> Option<u32> {
    (id != u32::MAX).then_some(id)
}

fn permissions(mode: u32) -> Mode {
    Mode::from_bits_truncate((mode & PERMISSIONS) as _)
}
