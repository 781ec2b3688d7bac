//! Where a path leads, and the bounds on where it may lead.
//!
//! A path is first resolved to one without links or `..`. That must lie under the root (`/`, or
//! the sandbox) and outside `/proc`, where the simulator's own memory and descriptors have names.
//! Its folder is then opened through `cap-std`, and the last name is used without following a
//! link, so that a link planted in between cannot lead out of the sandbox either.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use cap_std::fs::Dir;
use nix::errno::Errno;

use super::abi::host_error;
use crate::LoadError;

const MOST_LINKS: u32 = 40;
/// Where a process can name its own memory and descriptors.
const FORBIDDEN: [&str; 2] = ["/proc", "/dev/fd"];

/// The folder that holds all that a program may use.
pub(crate) struct Root {
    folder: Dir,
    pub path: PathBuf,
}

/// A name in an open folder.
pub(crate) struct Place {
    pub folder: Dir,
    pub name: OsString,
    /// The whole path, without links.
    pub path: PathBuf,
}

/// What a call does with the last name of its path.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Usage {
    /// It uses the file that a link leads to.
    Follow,
    /// It uses a link itself, unless a slash comes after that.
    NoFollow,
    /// It opens a file that it may make.
    Create { follows: bool },
    /// It makes, removes or renames the entry, and so follows no link even before a slash.
    Entry,
}

impl Usage {
    pub(crate) fn following(follows: bool) -> Usage {
        if follows { Usage::Follow } else { Usage::NoFollow }
    }
}

impl Root {
    pub(crate) fn new(sandbox: Option<&Path>) -> Result<Root, LoadError> {
        let root = sandbox.unwrap_or(Path::new("/"));
        let refuse =
            |error| LoadError(format!("cannot use the folder {}: {error}", root.display()));
        let path = root.canonicalize().map_err(refuse)?;
        let folder = Dir::open_ambient_dir(&path, cap_std::ambient_authority()).map_err(refuse)?;
        Ok(Root { folder, path })
    }

    /// Where `path` leads from the folder `at`, which has no links in it.
    pub(crate) fn place(&self, mut at: PathBuf, path: &Path, usage: Usage) -> nix::Result<Place> {
        if path.as_os_str().is_empty() {
            return Err(Errno::ENOENT);
        }
        let (mut path, mut links, mut must_be_folder) = (path.to_path_buf(), 0, false);
        loop {
            let (parent, name, has_slash) = split(&path);
            self.walk(&mut at, parent, &mut links)?;
            must_be_folder |= has_slash;
            if usage == Usage::Entry && at.join(name) != self.path {
                return self.entry(at, name, has_slash);
            }
            if name == "." || name == ".." {
                self.walk(&mut at, name.as_ref(), &mut links)?;
                return self.entry(at, ".".as_ref(), false);
            }
            if must_be_folder && matches!(usage, Usage::Create { .. }) {
                return Err(Errno::EISDIR);
            }
            let whole = at.join(name);
            self.check_bounds(&whole)?;
            let follows = matches!(usage, Usage::Follow | Usage::Create { follows: true });
            if (follows || must_be_folder)
                && let Some(target) = follow(&whole, &mut links)?
            {
                path = target;
            } else if must_be_folder || whole == self.path {
                check_folder(&whole)?;
                return self.entry(whole, ".".as_ref(), false);
            } else {
                return self.entry(at, name, false);
            }
        }
    }

    pub(crate) fn open_folder(&self, resolved: &Path) -> nix::Result<Dir> {
        let relative = resolved.strip_prefix(&self.path).map_err(|_| Errno::EACCES)?;
        self.folder.open_dir(Path::new(".").join(relative)).map_err(host_error)
    }

    /// The host is given a final slash too, since it knows best which error that deserves.
    fn entry(&self, folder: PathBuf, name: &OsStr, has_slash: bool) -> nix::Result<Place> {
        let path = if name == "." { folder.clone() } else { folder.join(name) };
        let name = [name, if has_slash { "/" } else { "" }.as_ref()].into_iter().collect();
        Ok(Place { folder: self.open_folder(&folder)?, name, path })
    }

    /// Moves `at` along `path`, each name of which must lead to a folder.
    fn walk(&self, at: &mut PathBuf, path: &Path, links: &mut u32) -> nix::Result<()> {
        for component in path.components() {
            match component {
                Component::CurDir => continue,
                Component::ParentDir => _ = at.pop(),
                _ => at.push(component),
            }
            self.check_bounds(at)?;
            if let Some(target) = follow(at, links)? {
                at.pop();
                self.walk(at, &target, links)?;
            }
            check_folder(at)?;
        }
        Ok(())
    }

    /// A path may pass through the folders that lead to the root. Nothing else outside it is even
    /// looked at, so a program cannot learn what is there.
    fn check_bounds(&self, path: &Path) -> nix::Result<()> {
        let is_near = path.starts_with(&self.path) || self.path.starts_with(path);
        if !is_near || FORBIDDEN.iter().any(|folder| path.starts_with(folder)) {
            return Err(Errno::EACCES);
        }
        Ok(())
    }
}

/// The folders of a path, its last name, and whether a slash follows that. [`Path`] itself would
/// forget a final `/` or `/.`.
fn split(path: &Path) -> (&Path, &OsStr, bool) {
    let text = path.as_os_str().as_bytes();
    let Some(last) = text.iter().rposition(|&byte| byte != b'/') else {
        return (path, ".".as_ref(), false);
    };
    let start = text[..last].iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1);
    let [parent, name] = [&text[..start], &text[start..=last]].map(OsStr::from_bytes);
    (parent.as_ref(), name, last + 1 < text.len())
}

/// The target, if `path` is a link. `links` counts those that have been followed.
fn follow(path: &Path, links: &mut u32) -> nix::Result<Option<PathBuf>> {
    let target = path.read_link().ok();
    *links += u32::from(target.is_some());
    if *links > MOST_LINKS { Err(Errno::ELOOP) } else { Ok(target) }
}

fn check_folder(path: &Path) -> nix::Result<()> {
    if path.metadata().map_err(host_error)?.is_dir() { Ok(()) } else { Err(Errno::ENOTDIR) }
}
