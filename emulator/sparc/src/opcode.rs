//! The operations and conditions, each with its code and its mnemonic.

macro_rules! opcodes {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $code:literal $mnemonic:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($variant = $code,)*
        }

        impl $name {
            /// The one with this code in an instruction's field.
            pub fn from_code(code: u32) -> Option<Self> {
                match code {
                    $($code => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn from_mnemonic(mnemonic: &str) -> Option<Self> {
                match mnemonic {
                    $($mnemonic => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$variant => $mnemonic,)*
                }
            }
        }
    };
}

opcodes! {
    /// What takes a register and an operand, and writes a register.
    AluOp {
        Add = 0x00 "add", And = 0x01 "and", Or = 0x02 "or", Xor = 0x03 "xor",
        Sub = 0x04 "sub", AndN = 0x05 "andn", OrN = 0x06 "orn", XNor = 0x07 "xnor",
        AddX = 0x08 "addx", UMul = 0x0a "umul", SMul = 0x0b "smul",
        SubX = 0x0c "subx", UDiv = 0x0e "udiv", SDiv = 0x0f "sdiv",
        AddCc = 0x10 "addcc", AndCc = 0x11 "andcc", OrCc = 0x12 "orcc", XorCc = 0x13 "xorcc",
        SubCc = 0x14 "subcc", AndNCc = 0x15 "andncc", OrNCc = 0x16 "orncc", XNorCc = 0x17 "xnorcc",
        AddXCc = 0x18 "addxcc", UMulCc = 0x1a "umulcc", SMulCc = 0x1b "smulcc",
        SubXCc = 0x1c "subxcc", UDivCc = 0x1e "udivcc", SDivCc = 0x1f "sdivcc",
        TAddCc = 0x20 "taddcc", TSubCc = 0x21 "tsubcc",
        TAddCcTv = 0x22 "taddcctv", TSubCcTv = 0x23 "tsubcctv", MulSCc = 0x24 "mulscc",
        Sll = 0x25 "sll", Srl = 0x26 "srl", Sra = 0x27 "sra",
        Save = 0x3c "save", Restore = 0x3d "restore",
    }
}

opcodes! {
    /// The accesses that name an integer register.
    MemoryOp {
        Ld = 0x00 "ld", Ldub = 0x01 "ldub", Lduh = 0x02 "lduh", Ldd = 0x03 "ldd",
        St = 0x04 "st", Stb = 0x05 "stb", Sth = 0x06 "sth", Std = 0x07 "std",
        Ldsb = 0x09 "ldsb", Ldsh = 0x0a "ldsh", Ldstub = 0x0d "ldstub", Swap = 0x0f "swap",
    }
}

opcodes! {
    /// The accesses of the floating-point unit. Assembly text writes them as `ld`, `ldd`, `st` or
    /// `std` with a floating-point register or `%fsr`.
    FloatMemoryOp {
        Ldf = 0x20 "ldf", Ldfsr = 0x21 "ldfsr", Lddf = 0x23 "lddf",
        Stf = 0x24 "stf", Stfsr = 0x25 "stfsr", Stdf = 0x27 "stdf",
    }
}

opcodes! {
    FloatOp {
        MovS = 0x01 "fmovs", NegS = 0x05 "fnegs", AbsS = 0x09 "fabss",
        SqrtS = 0x29 "fsqrts", SqrtD = 0x2a "fsqrtd", SqrtQ = 0x2b "fsqrtq",
        AddS = 0x41 "fadds", AddD = 0x42 "faddd", AddQ = 0x43 "faddq",
        SubS = 0x45 "fsubs", SubD = 0x46 "fsubd", SubQ = 0x47 "fsubq",
        MulS = 0x49 "fmuls", MulD = 0x4a "fmuld", MulQ = 0x4b "fmulq",
        DivS = 0x4d "fdivs", DivD = 0x4e "fdivd", DivQ = 0x4f "fdivq",
        CmpS = 0x51 "fcmps", CmpD = 0x52 "fcmpd", CmpQ = 0x53 "fcmpq",
        CmpES = 0x55 "fcmpes", CmpED = 0x56 "fcmped", CmpEQ = 0x57 "fcmpeq",
        SMulD = 0x69 "fsmuld", DMulQ = 0x6e "fdmulq",
        IToS = 0xc4 "fitos", DToS = 0xc6 "fdtos", QToS = 0xc7 "fqtos",
        IToD = 0xc8 "fitod", SToD = 0xc9 "fstod", QToD = 0xcb "fqtod",
        IToQ = 0xcc "fitoq", SToQ = 0xcd "fstoq", DToQ = 0xce "fdtoq",
        SToI = 0xd1 "fstoi", DToI = 0xd2 "fdtoi", QToI = 0xd3 "fqtoi",
    }
}

opcodes! {
    /// A test of the integer condition codes. Its mnemonic follows `b` or `t`.
    Condition {
        Never = 0 "n", Equal = 1 "e", LessOrEqual = 2 "le", Less = 3 "l",
        LessOrEqualUnsigned = 4 "leu", CarrySet = 5 "cs", Negative = 6 "neg", OverflowSet = 7 "vs",
        Always = 8 "a", NotEqual = 9 "ne", Greater = 10 "g", GreaterOrEqual = 11 "ge",
        GreaterUnsigned = 12 "gu", CarryClear = 13 "cc", Positive = 14 "pos", OverflowClear = 15 "vc",
    }
}

opcodes! {
    /// A test of the floating-point condition codes. Its mnemonic follows `fb`.
    FloatCondition {
        Never = 0 "n", NotEqual = 1 "ne", LessOrGreater = 2 "lg", UnorderedOrLess = 3 "ul",
        Less = 4 "l", UnorderedOrGreater = 5 "ug", Greater = 6 "g", Unordered = 7 "u",
        Always = 8 "a", Equal = 9 "e", UnorderedOrEqual = 10 "ue", GreaterOrEqual = 11 "ge",
        NotLess = 12 "uge", LessOrEqual = 13 "le", NotGreater = 14 "ule", Ordered = 15 "o",
    }
}

impl AluOp {
    /// Whether it writes the integer condition codes.
    #[inline]
    pub fn sets_codes(self) -> bool {
        (0x10..=0x24).contains(&(self as u32))
    }
}

impl MemoryOp {
    /// Whether it only writes memory.
    pub fn is_store(self) -> bool {
        matches!(self, Self::St | Self::Stb | Self::Sth | Self::Std)
    }
}

impl FloatOp {
    /// Whether it writes the condition codes instead of a register.
    pub fn is_comparison(self) -> bool {
        self as u32 & 0xf0 == 0x50
    }

    /// Whether it takes `rs1` as well as `rs2`.
    pub fn is_binary(self) -> bool {
        (0x40..0x70).contains(&(self as u32))
    }
}

impl Condition {
    /// `codes` has negative, zero, overflow and carry in its bits 3 to 0.
    #[inline]
    pub fn holds(self, codes: u8) -> bool {
        let [negative, zero, overflow, carry] = [8, 4, 2, 1].map(|bit| codes & bit != 0);
        let less = negative != overflow;
        let tests = [false, zero, zero || less, less, carry || zero, carry, negative, overflow];
        tests[self as usize % 8] != (self as u8 >= 8)
    }
}

impl FloatCondition {
    /// `codes` is 0 for equal, 1 for less, 2 for greater and 3 for unordered.
    pub fn holds(self, codes: u8) -> bool {
        let outcomes: [u8; 8] = [0b0000, 0b1110, 0b0110, 0b1010, 0b0010, 0b1100, 0b0100, 0b1000];
        (outcomes[self as usize % 8] >> codes & 1 == 1) != (self as u8 >= 8)
    }
}
