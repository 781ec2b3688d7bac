//! `fcntl` and `flock`. Locks are the host's, so they exclude other processes.

use std::fs::{File, TryLockError};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;

use super::Host;
use super::abi::{self, read_words};
use super::descriptors::{MOST_DESCRIPTORS, Open};
use super::host::{Answer, Caller};

const F_DUPFD: u32 = 0;
const F_GETFD: u32 = 1;
const F_SETFD: u32 = 2;
const F_GETFL: u32 = 3;
const F_SETFL: u32 = 4;
const F_GETLK: u32 = 7;
const F_SETLK: u32 = 8;
const F_SETLKW: u32 = 9;
const F_DUPFD_CLOEXEC: u32 = 1030;
const FD_CLOEXEC: u32 = 1;
/// The host's kinds of lock, in the order of SPARC's numbers for them, which start at 1.
const LOCK_KINDS: [i16; 3] = [libc::F_RDLCK as _, libc::F_WRLCK as _, libc::F_UNLCK as _];

impl Host {
    /// `fcntl`.
    pub(super) fn control(
        &mut self,
        on: u32,
        command: u32,
        argument: u32,
        caller: Caller,
    ) -> Answer {
        let open = self.descriptors.get(on)?;
        match (command, open.file(Errno::EINVAL)) {
            (F_DUPFD | F_DUPFD_CLOEXEC, _) if argument < MOST_DESCRIPTORS => {
                self.install(open, argument, command == F_DUPFD_CLOEXEC)
            }
            (F_GETFD, _) => Ok(self.descriptors.closes_on_exec(on).into()),
            (F_SETFD, _) => self.bind(on, Some(open), argument & FD_CLOEXEC != 0).and(Ok(0)),
            // Every file is opened on the host without following a link.
            (F_GETFL, Ok(file)) => Ok(abi::guest_open_flags(flags_of(file)? - OFlag::O_NOFOLLOW)),
            (F_GETFL, Err(_)) => Ok(abi::guest_open_flags(OFlag::O_RDWR)),
            (F_SETFL, Ok(file)) => {
                Ok(fcntl(file, FcntlArg::F_SETFL(abi::host_open_flags(argument)))? as u32)
            }
            (F_SETFL, Err(_)) => Ok(0),
            (F_GETLK | F_SETLK | F_SETLKW, Ok(file)) => {
                self.lock_range(file, command, argument, caller)
            }
            _ => Err(Errno::EINVAL.into()),
        }
    }

    /// `flock`.
    pub(super) fn lock_file(&mut self, open: &Open, operation: u32, caller: Caller) -> Answer {
        const LOCK_SH: u32 = 1;
        const LOCK_EX: u32 = 2;
        const LOCK_NB: u32 = 4;
        const LOCK_UN: u32 = 8;
        let file = open.file(Errno::EINVAL)?;
        let attempt = || {
            let result = match operation & !LOCK_NB {
                LOCK_SH => file.try_lock_shared(),
                LOCK_EX => file.try_lock(),
                LOCK_UN => file.unlock().map_err(TryLockError::Error),
                _ => return Err(Errno::EINVAL),
            };
            result.map_err(|error| match error {
                TryLockError::WouldBlock => Errno::EAGAIN,
                TryLockError::Error(error) => abi::host_error(error),
            })
        };
        self.acquire(operation & LOCK_NB == 0, caller, attempt)
    }

    /// Sets or tests the lock that the `struct flock` at `address` describes.
    fn lock_range(&mut self, file: &File, command: u32, address: u32, caller: Caller) -> Answer {
        let [kind_and_origin, start, length] = read_words(caller.memory, address)?;
        let kind = LOCK_KINDS.get((kind_and_origin >> 16).wrapping_sub(1) as usize);
        let mut lock = libc::flock {
            l_type: *kind.ok_or(Errno::EINVAL)?,
            l_whence: kind_and_origin as i16,
            l_start: (start as i32).into(),
            l_len: (length as i32).into(),
            l_pid: 0,
        };
        if command != F_GETLK {
            let attempt = || fcntl(file, FcntlArg::F_SETLK(&lock)).map(drop);
            return self.acquire(command == F_SETLKW, caller, attempt);
        }
        fcntl(file, FcntlArg::F_GETLK(&mut lock))?;
        let kind =
            (1..).zip(LOCK_KINDS).find(|&(_, host)| host == lock.l_type).map_or(0, |it| it.0);
        let mut words = vec![kind << 16 | lock.l_whence as u32];
        if lock.l_type != LOCK_KINDS[2] {
            words.extend([lock.l_start as u32, lock.l_len as u32, lock.l_pid as u32]);
        }
        self.give(address, abi::bytes_of(&words), 0)
    }

    /// Tries for a lock once, or with `waits`, until nobody else holds it.
    fn acquire(
        &mut self,
        waits: bool,
        caller: Caller,
        attempt: impl Fn() -> nix::Result<()>,
    ) -> Answer {
        let mut result = Ok(());
        self.await_file(None, caller, |timeout| {
            std::thread::sleep(timeout);
            result = attempt();
            !waits || !matches!(result, Err(Errno::EAGAIN | Errno::EACCES))
        })?;
        Ok(result.and(Ok(0))?)
    }
}

/// How a file is open on the host.
pub(crate) fn flags_of(file: &File) -> nix::Result<OFlag> {
    fcntl(file, FcntlArg::F_GETFL).map(OFlag::from_bits_truncate)
}
