//! The integer and floating-point registers.

use std::fmt;

/// An integer register of the current window, from 0 (`%g0`) to 31 (`%i7`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(pub u8);

/// A floating-point register, from 0 to 31.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FReg(pub u8);

impl Reg {
    pub const G0: Reg = Reg(0);
    pub const G1: Reg = Reg(1);
    pub const O0: Reg = Reg(8);
    pub const SP: Reg = Reg(14);
    pub const O7: Reg = Reg(15);
    pub const I0: Reg = Reg(24);
    pub const FP: Reg = Reg(30);
    pub const I7: Reg = Reg(31);

    /// The register with a name such as `o3`, `sp` or `r11`.
    pub fn named(name: &str) -> Option<Reg> {
        let (file, number) = name.split_at_checked(1)?;
        let (first, count) = match file {
            _ if name == "sp" => return Some(Reg::SP),
            _ if name == "fp" => return Some(Reg::FP),
            "r" => (0, 32),
            _ => (8 * "goli".find(file)? as u8, 8),
        };
        numbered(number, count).map(|number| Reg(first + number))
    }
}

impl FReg {
    /// The register with a name such as `f12`.
    pub fn named(name: &str) -> Option<FReg> {
        numbered(name.strip_prefix('f')?, 32).map(FReg)
    }
}

pub(crate) fn numbered(digits: &str, count: u8) -> Option<u8> {
    digits.parse().ok().filter(|&number| number < count && !digits.starts_with('+'))
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Reg::SP => f.write_str("%sp"),
            Reg::FP => f.write_str("%fp"),
            Reg(number) => {
                write!(f, "%{}{}", ['g', 'o', 'l', 'i'][usize::from(number / 8 % 4)], number % 8)
            }
        }
    }
}

impl fmt::Display for FReg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "%f{}", self.0)
    }
}
