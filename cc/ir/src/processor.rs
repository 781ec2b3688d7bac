//! The processor that code is made for, and the rules of the system around it.

/// What `-mcpu` and its kin say. The default is SPARC V8 under Linux.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Processor {
    pub cpu: Cpu,
    /// `-msoft-float`: floating-point numbers live in integer registers, and the library computes.
    pub soft_float: bool,
    /// `-mno-fsmuld`
    pub avoids_fsmuld: bool,
    /// `-mno-user-mode`: `casa` names the supervisor's address space.
    pub is_supervisor: bool,
    /// The registers that code leaves alone: a bit for each, from `%g0` to `%i7` and then `%f0`.
    pub fixed_registers: u64,
    /// `-mfix-ut699`
    pub fixes_ut699: bool,
    /// `-mfix-ut700`
    pub fixes_ut700: bool,
    /// `-mfix-gr712rc`
    pub fixes_gr712rc: bool,
    /// Interrupts, other tasks and devices may see memory, and the floating-point unit may be off.
    /// So no store is invented, atomics order other accesses, a volatile doubleword is accessed by
    /// one instruction, and only floating-point values enter floating-point registers.
    pub is_embedded: bool,
    /// No Linux lies beneath the program.
    pub is_bare_metal: bool,
}

/// A set of integer instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// It can neither multiply nor divide.
    V7,
    #[default]
    V8,
    /// LEON2 and the UT699, which have V8's instructions.
    Leon,
    /// It adds `casa`.
    Leon3,
    /// It has `casa`, but can neither multiply nor divide.
    Leon3V7,
}

impl Processor {
    /// Whether it has instructions to multiply and divide integers.
    pub fn multiplies(&self) -> bool {
        !matches!(self.cpu, Cpu::V7 | Cpu::Leon3V7)
    }

    pub fn has_casa(&self) -> bool {
        matches!(self.cpu, Cpu::Leon3 | Cpu::Leon3V7)
    }

    pub fn has_fsmuld(&self) -> bool {
        self.multiplies() && !self.avoids_fsmuld && !self.fixes_ut699
    }

    /// Whether the code works around the errata of some chip.
    pub fn has_errata(&self) -> bool {
        self.fixes_ut699 || self.fixes_ut700 || self.fixes_gr712rc
    }

    /// Whether a register is fixed that code would otherwise use.
    pub fn fixes_usual_registers(&self) -> bool {
        // The ABI reserves `%g5` to `%g7`.
        self.fixed_registers & !(0b111 << 5) != 0
    }

    /// The macros that differ from those of the default processor: each name, and its value or
    /// `None` if it is not defined.
    pub fn macros(&self) -> Vec<(&'static str, Option<&'static str>)> {
        let is_leon = matches!(self.cpu, Cpu::Leon | Cpu::Leon3 | Cpu::Leon3V7);
        let changes = [
            (!self.multiplies(), "__sparc_v8__", None),
            (is_leon, "__leon__", Some("1")),
            (self.soft_float, "_SOFT_FLOAT", Some("1")),
            (self.is_embedded, "__DOC_EMBEDDED__", Some("1")),
            (
                self.is_bare_metal,
                "__linux__ __linux linux __gnu_linux__ __unix__ __unix unix",
                None,
            ),
            (self.has_errata(), "__FIX_LEON3FT_B2BST __FIX_LEON3FT_TN0018", Some("1")),
            (self.fixes_ut699, "__FIX_UT699", Some("1")),
            (self.has_casa(), HAS_COMPARE_AND_SWAP, Some("1")),
            (self.is_embedded, LOCK_FREE_WORDS, Some(if self.has_casa() { "2" } else { "1" })),
            (self.is_embedded, "__GCC_ATOMIC_LLONG_LOCK_FREE", Some("1")),
            (self.is_embedded, "__GCC_ATOMIC_TEST_AND_SET_TRUEVAL", Some("255")),
        ];
        let applying = changes.into_iter().filter(|&(applies, ..)| applies);
        applying
            .flat_map(|(_, names, value)| names.split_whitespace().map(move |name| (name, value)))
            .collect()
    }
}

const HAS_COMPARE_AND_SWAP: &str = "
    __GCC_HAVE_SYNC_COMPARE_AND_SWAP_1 __GCC_HAVE_SYNC_COMPARE_AND_SWAP_2
    __GCC_HAVE_SYNC_COMPARE_AND_SWAP_4";

const LOCK_FREE_WORDS: &str = "
    __GCC_ATOMIC_BOOL_LOCK_FREE __GCC_ATOMIC_CHAR_LOCK_FREE __GCC_ATOMIC_CHAR16_T_LOCK_FREE
    __GCC_ATOMIC_CHAR32_T_LOCK_FREE __GCC_ATOMIC_WCHAR_T_LOCK_FREE __GCC_ATOMIC_SHORT_LOCK_FREE
    __GCC_ATOMIC_INT_LOCK_FREE __GCC_ATOMIC_LONG_LOCK_FREE __GCC_ATOMIC_POINTER_LOCK_FREE";
