//! The system calls that take paths, and the bounds on where those may lead.
//!
//! A path is first resolved to one without links or `..`. That must lie under the root (`/`, or
//! the sandbox) and outside `/proc`, where the simulator's own memory and descriptors have names.
//! Its folder is then opened through `cap-std`, and the last name is used without following a
//! link, so that a link planted in between cannot lead out of the sandbox either.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};

use cap_std::fs::Dir;
use nix::errno::Errno;
use nix::fcntl::{self, AtFlags, OFlag};
use nix::sys::stat::{self, FchmodatFlags, FileStat, Mode, UtimensatFlags};
use nix::sys::time::TimeSpec;
use nix::unistd::{self, AccessFlags, UnlinkatFlags};

use super::abi::host_error;
use crate::LoadError;

/// The mode bits that a program may set: not those that lend its owner's rights.
pub const PERMISSIONS: u32 = 0o1777;
const MOST_LINKS: u32 = 40;
/// Where a process can name its own memory and descriptors.
const FORBIDDEN: [&str; 2] = ["/proc", "/dev/fd"];

pub struct Paths {
    root: Dir,
    root_path: PathBuf,
    /// The program's current folder. The simulator's own never changes.
    current: PathBuf,
    /// The program's `umask`, which applies on top of the simulator's.
    pub mode_mask: u32,
}

/// A name in an open folder.
struct Place {
    folder: Dir,
    name: OsString,
}

impl Paths {
    pub fn new(sandbox: Option<&Path>) -> Result<Paths, LoadError> {
        let root = sandbox.unwrap_or(Path::new("/"));
        let refuse =
            |error| LoadError(format!("cannot use the folder {}: {error}", root.display()));
        let root_path = root.canonicalize().map_err(refuse)?;
        let root =
            Dir::open_ambient_dir(&root_path, cap_std::ambient_authority()).map_err(refuse)?;
        let current = std::env::current_dir().ok().filter(|own| own.starts_with(&root_path));
        Ok(Paths {
            root,
            current: current.unwrap_or(root_path.clone()),
            root_path,
            mode_mask: 0o022,
        })
    }

    pub fn open(&self, path: &Path, flags: OFlag, mode: u32) -> nix::Result<OwnedFd> {
        let follow =
            !flags.contains(OFlag::O_NOFOLLOW) && !flags.contains(OFlag::O_CREAT | OFlag::O_EXCL);
        let Place { folder, name } = self.place(path, follow)?;
        let flags = flags | OFlag::O_NOFOLLOW | OFlag::O_CLOEXEC | OFlag::O_NOCTTY;
        fcntl::openat(folder, &*name, flags, permissions(mode & !self.mode_mask))
    }

    pub fn status(&self, path: &Path, follow: bool) -> nix::Result<FileStat> {
        let Place { folder, name } = self.place(path, follow)?;
        stat::fstatat(folder, &*name, AtFlags::AT_SYMLINK_NOFOLLOW)
    }

    pub fn check_access(&self, path: &Path, rights: u32) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, true)?;
        let rights = AccessFlags::from_bits(rights as i32).ok_or(Errno::EINVAL)?;
        unistd::faccessat(folder, &*name, rights, AtFlags::empty())
    }

    pub fn link_target(&self, path: &Path) -> nix::Result<Vec<u8>> {
        let Place { folder, name } = self.place(path, false)?;
        fcntl::readlinkat(folder, &*name).map(OsString::into_vec)
    }

    /// Its path with a final zero, if that fits in `size` bytes.
    pub fn current_folder(&self, size: u32) -> nix::Result<Vec<u8>> {
        let bytes = [self.current.as_os_str().as_bytes(), &[0]].concat();
        if bytes.len() > size as usize { Err(Errno::ERANGE) } else { Ok(bytes) }
    }

    pub fn change_folder(&mut self, path: &Path) -> nix::Result<()> {
        let resolved = self.resolve(path, true)?;
        self.open_folder(&resolved)?;
        self.current = resolved;
        Ok(())
    }

    pub fn make_folder(&self, path: &Path, mode: u32) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, false)?;
        stat::mkdirat(folder, &*name, permissions(mode & !self.mode_mask))
    }

    pub fn remove(&self, path: &Path, is_folder: bool) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, false)?;
        let kind = if is_folder { UnlinkatFlags::RemoveDir } else { UnlinkatFlags::NoRemoveDir };
        unistd::unlinkat(folder, &*name, kind)
    }

    pub fn rename(&self, from: &Path, to: &Path) -> nix::Result<()> {
        let (from, to) = (self.place(from, false)?, self.place(to, false)?);
        fcntl::renameat(from.folder, &*from.name, to.folder, &*to.name)
    }

    pub fn link(&self, from: &Path, to: &Path) -> nix::Result<()> {
        let (from, to) = (self.place(from, false)?, self.place(to, false)?);
        unistd::linkat(from.folder, &*from.name, to.folder, &*to.name, AtFlags::empty())
    }

    /// The target may be anything: it is checked when the link is followed.
    pub fn link_symbolically(&self, target: &Path, path: &Path) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, false)?;
        unistd::symlinkat(target, folder, &*name)
    }

    pub fn set_mode(&self, path: &Path, mode: u32) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, true)?;
        stat::fchmodat(folder, &*name, permissions(mode), FchmodatFlags::NoFollowSymlink)
    }

    pub fn set_owner(&self, path: &Path, user: u32, group: u32) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, true)?;
        let (user, group) = (owner(user).map(Into::into), owner(group).map(Into::into));
        unistd::fchownat(folder, &*name, user, group, AtFlags::AT_SYMLINK_NOFOLLOW)
    }

    /// `times` has the seconds and microseconds of the last access and the last change.
    pub fn set_times(&self, path: &Path, times: Option<[u32; 4]>) -> nix::Result<()> {
        let Place { folder, name } = self.place(path, true)?;
        let time = |at: usize| {
            times.map_or(TimeSpec::UTIME_NOW, |times| {
                TimeSpec::new((times[at] as i32).into(), i64::from(times[at + 1]) * 1000)
            })
        };
        stat::utimensat(folder, &*name, &time(0), &time(2), UtimensatFlags::NoFollowSymlink)
    }

    fn place(&self, path: &Path, follow: bool) -> nix::Result<Place> {
        // `name/` and `name/.` must be folders, which `Path` would forget.
        let text = path.as_os_str().as_bytes();
        let names_folder = text.ends_with(b"/") || text.ends_with(b"/.");
        let resolved = self.resolve(path, follow || names_folder)?;
        let place = match (resolved.parent(), resolved.file_name()) {
            (Some(parent), Some(name)) if resolved != self.root_path => {
                Place { folder: self.open_folder(parent)?, name: name.into() }
            }
            _ => Place { folder: self.open_folder(&resolved)?, name: ".".into() },
        };
        if names_folder && place.folder.metadata(&place.name).is_ok_and(|it| !it.is_dir()) {
            return Err(Errno::ENOTDIR);
        }
        Ok(place)
    }

    fn open_folder(&self, resolved: &Path) -> nix::Result<Dir> {
        let relative = resolved.strip_prefix(&self.root_path).map_err(|_| Errno::EACCES)?;
        self.root.open_dir(Path::new(".").join(relative)).map_err(host_error)
    }

    fn resolve(&self, path: &Path, follow: bool) -> nix::Result<PathBuf> {
        if path.as_os_str().is_empty() {
            return Err(Errno::ENOENT);
        }
        let mut resolved = self.current.clone();
        self.walk(&mut resolved, path, follow, &mut 0)?;
        Ok(resolved)
    }

    /// Moves `at` along `path`. It may pass through the folders that lead to the root, but looks
    /// at nothing else outside it, so a program cannot even learn what is there.
    fn walk(
        &self,
        at: &mut PathBuf,
        path: &Path,
        follow: bool,
        links: &mut u32,
    ) -> nix::Result<()> {
        let mut components = path.components().peekable();
        while let Some(component) = components.next() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => {
                    at.join(".").metadata().map_err(host_error)?;
                    at.pop();
                }
                _ => at.push(component),
            }
            let is_near = at.starts_with(&self.root_path) || self.root_path.starts_with(&*at);
            if !is_near || FORBIDDEN.iter().any(|folder| at.starts_with(folder)) {
                return Err(Errno::EACCES);
            }
            if (follow || components.peek().is_some())
                && let Ok(target) = at.read_link()
            {
                *links += 1;
                if *links > MOST_LINKS {
                    return Err(Errno::ELOOP);
                }
                at.pop();
                self.walk(at, &target, true, links)?;
            }
        }
        Ok(())
    }
}

/// A user or group for `chown`, in which -1 means no change.
pub fn owner(id: u32) -> Option<u32> {
    (id != u32::MAX).then_some(id)
}

fn permissions(mode: u32) -> Mode {
    Mode::from_bits_truncate((mode & PERMISSIONS) as _)
}
