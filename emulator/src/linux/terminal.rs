//! `ioctl`, for the settings and the size of a terminal.

use std::fs::File;
use std::time::Duration;

use nix::errno::Errno;
use rustix::termios::{
    self, ControlModes, InputModes, LocalModes, OptionalActions, OutputModes, QueueSelector,
    SpecialCodeIndex as Code, Termios,
};

use super::Host;
use super::abi::{self, read_bytes};
use super::descriptors::Open;
use super::host::Answer;
use crate::memory::Memory;

const TCSBRK: u32 = 0x2000_5405;
const TCFLSH: u32 = 0x2000_5407;
const TCGETS: u32 = 0x4024_5408;
const TCSETS: u32 = 0x8024_5409;
const TCSETSW: u32 = 0x8024_540a;
const TCSETSF: u32 = 0x8024_540b;
const TIOCGWINSZ: u32 = 0x4008_7468;
const FIONREAD: u32 = 0x4004_667f;

/// A `struct termios`: four words of modes, the line discipline, and the special characters.
pub(crate) type Settings = [u8; 36];
const FIRST_CHARACTER: usize = 17;

// Each mode's bits on SPARC and on the host. Those that are not listed are left as they are.
const INPUT_MODES: [(u32, InputModes); 14] = [
    (0x1, InputModes::IGNBRK),
    (0x2, InputModes::BRKINT),
    (0x4, InputModes::IGNPAR),
    (0x8, InputModes::PARMRK),
    (0x10, InputModes::INPCK),
    (0x20, InputModes::ISTRIP),
    (0x40, InputModes::INLCR),
    (0x80, InputModes::IGNCR),
    (0x100, InputModes::ICRNL),
    (0x400, InputModes::IXON),
    (0x800, InputModes::IXANY),
    (0x1000, InputModes::IXOFF),
    (0x2000, InputModes::IMAXBEL),
    (0x4000, InputModes::IUTF8),
];
const OUTPUT_MODES: [(u32, OutputModes); 5] = [
    (0x1, OutputModes::OPOST),
    (0x4, OutputModes::ONLCR),
    (0x8, OutputModes::OCRNL),
    (0x10, OutputModes::ONOCR),
    (0x20, OutputModes::ONLRET),
];
const CONTROL_MODES: [(u32, ControlModes); 9] = [
    (0x10, ControlModes::CS6),
    (0x20, ControlModes::CS7),
    (0x40, ControlModes::CSTOPB),
    (0x80, ControlModes::CREAD),
    (0x100, ControlModes::PARENB),
    (0x200, ControlModes::PARODD),
    (0x400, ControlModes::HUPCL),
    (0x800, ControlModes::CLOCAL),
    (0x8000_0000, ControlModes::CRTSCTS),
];
const LOCAL_MODES: [(u32, LocalModes); 11] = [
    (0x1, LocalModes::ISIG),
    (0x2, LocalModes::ICANON),
    (0x8, LocalModes::ECHO),
    (0x10, LocalModes::ECHOE),
    (0x20, LocalModes::ECHOK),
    (0x40, LocalModes::ECHONL),
    (0x80, LocalModes::NOFLSH),
    (0x100, LocalModes::TOSTOP),
    (0x200, LocalModes::ECHOCTL),
    (0x800, LocalModes::ECHOKE),
    (0x8000, LocalModes::IEXTEN),
];
/// The bits of the control modes that hold the speed.
const CBAUD: u32 = 0x100f;
/// The speeds by their codes, of which the last four also have the bit 0x1000.
const SPEEDS: [u32; 20] = [
    0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19_200, 38_400, 57_600,
    115_200, 230_400, 460_800,
];

impl Host {
    /// Answers a request from the host's terminal, or from the simulated one if the streams are
    /// captured.
    pub(super) fn control_device(
        &mut self,
        descriptor: u32,
        request: u32,
        argument: u32,
        memory: &Memory,
    ) -> Answer {
        let open = self.descriptors.get(descriptor)?;
        let given = || read_bytes(memory, argument, size_of::<Settings>() as u32);
        let bytes = match (&*open, request) {
            (Open::Captured, FIONREAD) => abi::bytes_of(&[self.captured.input.len() as u32]),
            (Open::Captured, _) => {
                let settings = self.captured.terminal.as_mut().ok_or(Errno::ENOTTY)?;
                match request {
                    TCGETS => settings.to_vec(),
                    TIOCGWINSZ => window_size([24, 80, 0, 0]),
                    TCSETS | TCSETSW | TCSETSF => {
                        settings.copy_from_slice(given()?);
                        Vec::new()
                    }
                    TCSBRK | TCFLSH => Vec::new(),
                    _ => return Err(Errno::ENOTTY.into()),
                }
            }
            (_, TCSETS | TCSETSW | TCSETSF) => {
                set_settings(open.file(Errno::ENOTTY)?, request, given()?).map_err(from_rustix)?;
                Vec::new()
            }
            _ => query(open.file(Errno::ENOTTY)?, request, argument).map_err(from_rustix)?,
        };
        self.give(argument, bytes, 0)
    }
}

/// The settings of a terminal that is only pretended: those that a login gives.
pub(crate) fn usual_settings() -> Settings {
    const MODES: [u32; 4] = [0x500, 0x5, 0xbf, 0x8a3b];
    const CHARACTERS: &[u8] = b"\0\x03\x1c\x7f\x15\x04\0\0\0\x11\x13\x1a\0\x12\x0f\x17\x16";
    let bytes = [&abi::bytes_of(&MODES), CHARACTERS].concat();
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// How long a read waits before it returns nothing, if `file` is a terminal set to do so.
pub(crate) fn read_timeout(file: &File) -> Option<Duration> {
    let Termios { local_modes, special_codes, .. } = termios::tcgetattr(file).ok()?;
    let is_timed = !local_modes.contains(LocalModes::ICANON) && special_codes[Code::VMIN] == 0;
    is_timed.then(|| Duration::from_millis(100) * special_codes[Code::VTIME].into())
}

/// Carries out a request that takes nothing from memory, and returns what it puts there.
fn query(file: &File, request: u32, argument: u32) -> rustix::io::Result<Vec<u8>> {
    let queues = [QueueSelector::IFlush, QueueSelector::OFlush, QueueSelector::IOFlush];
    match request {
        TCGETS => return termios::tcgetattr(file).map(|host| guest_settings(&host)),
        FIONREAD => return Ok(abi::bytes_of(&[rustix::io::ioctl_fionread(file)? as u32])),
        TIOCGWINSZ => {
            let size = termios::tcgetwinsize(file)?;
            return Ok(window_size([size.ws_row, size.ws_col, size.ws_xpixel, size.ws_ypixel]));
        }
        TCSBRK if argument == 0 => termios::tcsendbreak(file)?,
        TCSBRK => termios::tcdrain(file)?,
        TCFLSH => {
            termios::tcflush(file, *queues.get(argument as usize).ok_or(rustix::io::Errno::INVAL)?)?
        }
        _ => return Err(rustix::io::Errno::NOTTY),
    }
    Ok(Vec::new())
}

fn guest_settings(host: &Termios) -> Vec<u8> {
    macro_rules! guest_bits {
        ($table:expr, $modes:expr) => {
            $table
                .iter()
                .filter(|(_, mode)| $modes.contains(*mode))
                .map(|(bit, _)| bit)
                .sum::<u32>()
        };
    }
    let mut bytes = abi::bytes_of(&[
        guest_bits!(INPUT_MODES, host.input_modes),
        guest_bits!(OUTPUT_MODES, host.output_modes),
        guest_bits!(CONTROL_MODES, host.control_modes) | speed_code(speed_index(host)),
        guest_bits!(LOCAL_MODES, host.local_modes),
    ]);
    bytes.resize(size_of::<Settings>(), 0);
    for (index, code) in special_characters(host.local_modes) {
        bytes[FIRST_CHARACTER + index] = host.special_codes[code];
    }
    bytes
}

/// Applies SPARC Linux's `termios` to the host's terminal, flag by flag.
fn set_settings(file: &File, request: u32, settings: &[u8]) -> rustix::io::Result<()> {
    let mut host = termios::tcgetattr(file)?;
    let (words, _) = settings.as_chunks();
    let [input, output, control, local] = std::array::from_fn(|at| u32::from_be_bytes(words[at]));
    INPUT_MODES.iter().for_each(|&(bit, mode)| host.input_modes.set(mode, input & bit != 0));
    OUTPUT_MODES.iter().for_each(|&(bit, mode)| host.output_modes.set(mode, output & bit != 0));
    CONTROL_MODES.iter().for_each(|&(bit, mode)| host.control_modes.set(mode, control & bit != 0));
    LOCAL_MODES.iter().for_each(|&(bit, mode)| host.local_modes.set(mode, local & bit != 0));
    // Settings that read by lines do not hold these two, and putting those back must undo raw mode.
    (host.special_codes[Code::VMIN], host.special_codes[Code::VTIME]) = (1, 0);
    for (index, code) in special_characters(host.local_modes) {
        host.special_codes[code] = settings[FIRST_CHARACTER + index];
    }
    if let Some(speed) = (0..SPEEDS.len()).find(|&speed| speed_code(speed) == control & CBAUD)
        && speed != speed_index(&host)
    {
        host.set_speed(SPEEDS[speed])?;
    }
    let when = match request {
        TCSETS => OptionalActions::Now,
        TCSETSW => OptionalActions::Drain,
        _ => OptionalActions::Flush,
    };
    termios::tcsetattr(file, when, &host)
}

/// The special characters, by their places on SPARC. Two places mean something else when input is
/// not read by lines.
fn special_characters(modes: LocalModes) -> [(usize, Code); 14] {
    let by_lines = modes.contains(LocalModes::ICANON);
    [
        (0, Code::VINTR),
        (1, Code::VQUIT),
        (2, Code::VERASE),
        (3, Code::VKILL),
        (4, if by_lines { Code::VEOF } else { Code::VMIN }),
        (5, if by_lines { Code::VEOL } else { Code::VTIME }),
        (6, Code::VEOL2),
        (8, Code::VSTART),
        (9, Code::VSTOP),
        (10, Code::VSUSP),
        (12, Code::VREPRINT),
        (13, Code::VDISCARD),
        (14, Code::VWERASE),
        (15, Code::VLNEXT),
    ]
}

/// The place in [`SPEEDS`] of a terminal's speed, or of the next lower one.
fn speed_index(host: &Termios) -> usize {
    SPEEDS.iter().rposition(|&speed| speed <= host.output_speed()).unwrap_or(0)
}

/// The bits for the speed at `index` in [`SPEEDS`].
fn speed_code(index: usize) -> u32 {
    index.checked_sub(15).filter(|&extra| extra > 0).map_or(index, |extra| 0x1000 | extra) as u32
}

/// A `struct winsize`.
fn window_size(numbers: [u16; 4]) -> Vec<u8> {
    numbers.map(u16::to_be_bytes).concat()
}

fn from_rustix(error: rustix::io::Errno) -> Errno {
    Errno::from_raw(error.raw_os_error())
}
