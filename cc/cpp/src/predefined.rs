//! The text that is read before the main file: the target's macros, then the command line's.
//!
//! The macros have the names and values that gcc gives them on 32-bit SPARC Linux.

use std::fmt::Write;

use crate::{MacroFlag, Options};

const FIXED: &str = include_str!("predefined.h");

#[derive(Clone, Copy)]
struct Integer {
    name: &'static str,
    bits: u32,
    is_signed: bool,
}

const fn signed(name: &'static str, bits: u32) -> Integer {
    Integer { name, bits, is_signed: true }
}

const fn unsigned(name: &'static str, bits: u32) -> Integer {
    Integer { name, bits, is_signed: false }
}

/// Signed and unsigned types of 8, 16, 32 and 64 bits.
const SIZED: [[Integer; 2]; 4] = [
    [signed("signed char", 8), unsigned("unsigned char", 8)],
    [signed("short int", 16), unsigned("short unsigned int", 16)],
    [signed("int", 32), unsigned("unsigned int", 32)],
    [signed("long long int", 64), unsigned("long long unsigned int", 64)],
];

/// The directives that describe the language and the machine.
pub(crate) fn for_target(options: &Options) -> String {
    let mut text = Definitions(FIXED.to_owned());
    text.language(options);
    for (index, [signed, unsigned]) in SIZED.into_iter().enumerate() {
        let bits = signed.bits;
        let [fast_signed, fast_unsigned] = SIZED[if bits == 16 { 2 } else { index }];
        for (prefix, exact, fast) in
            [("INT", signed, fast_signed), ("UINT", unsigned, fast_unsigned)]
        {
            text.integer(&format!("{prefix}{bits}"), exact);
            text.constant_maker(&format!("{prefix}{bits}"), exact);
            text.integer(&format!("{prefix}_LEAST{bits}"), exact);
            text.integer(&format!("{prefix}_FAST{bits}"), fast);
        }
    }
    let [_, [_, unsigned_short], [int, unsigned_int], [widest, unsigned_widest]] = SIZED;
    for prefix in ["INTPTR", "PTRDIFF", "WCHAR", "SIG_ATOMIC"] {
        text.integer(prefix, int);
    }
    for prefix in ["UINTPTR", "SIZE", "WINT", "CHAR32"] {
        text.integer(prefix, unsigned_int);
    }
    text.integer("CHAR16", unsigned_short);
    for (prefix, integer) in [("INTMAX", widest), ("UINTMAX", unsigned_widest)] {
        text.integer(prefix, integer);
        text.constant_maker(prefix, integer);
    }
    text.0
}

/// The directives that `-D`, `-U` and `-include` stand for.
pub(crate) fn command_line(options: &Options) -> String {
    let macros = options.macros.iter().map(|flag| match flag {
        MacroFlag::Define(definition) => {
            let (name, body) = definition.split_once('=').unwrap_or((definition, "1"));
            format!("#define {name} {body}")
        }
        MacroFlag::Undefine(name) => format!("#undef {name}"),
    });
    let includes =
        options.forced_includes.iter().map(|it| format!("#include \"{}\"", it.display()));
    // The blank line keeps a trailing backslash from swallowing the next directive.
    macros.chain(includes).map(|line| line.replace(['\n', '\r'], " ") + "\n\n").collect()
}

struct Definitions(String);

impl Definitions {
    fn define(&mut self, definition: impl std::fmt::Display) {
        writeln!(self.0, "#define {definition}").expect("a string takes any text");
    }

    fn language(&mut self, options: &Options) {
        let standard = options.standard;
        let version = match standard.year {
            _ if options.assembly => Some("__ASSEMBLER__ 1"),
            ..1994 => None,
            1994..1999 => Some("__STDC_VERSION__ 199409L"),
            1999..2011 => Some("__STDC_VERSION__ 199901L"),
            2011..2017 => Some("__STDC_VERSION__ 201112L"),
            2017..2023 => Some("__STDC_VERSION__ 201710L"),
            2023.. => Some("__STDC_VERSION__ 202311L"),
        };
        if let Some(version) = version {
            self.define(version);
        }
        let dialect: &[&str] =
            if standard.gnu { &["linux", "sparc", "unix"] } else { &["__STRICT_ANSI__"] };
        dialect.iter().for_each(|name| self.define(format_args!("{name} 1")));
    }

    fn integer(&mut self, prefix: &str, integer: Integer) {
        let greatest = u64::MAX >> (64 - integer.bits + u32::from(integer.is_signed));
        self.define(format_args!("__{prefix}_TYPE__ {}", integer.name));
        self.define(format_args!("__{prefix}_MAX__ {greatest:#x}{}", integer.suffix()));
        self.define(format_args!("__{prefix}_WIDTH__ {}", integer.bits));
    }

    fn constant_maker(&mut self, prefix: &str, integer: Integer) {
        match integer.suffix() {
            "" => self.define(format_args!("__{prefix}_C(c) c")),
            suffix => self.define(format_args!("__{prefix}_C(c) c ## {suffix}")),
        }
    }
}

impl Integer {
    fn suffix(self) -> &'static str {
        match (self.bits, self.is_signed) {
            (64, true) => "LL",
            (64, false) => "ULL",
            (32, false) => "U",
            _ => "",
        }
    }
}
