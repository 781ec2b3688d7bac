//! Writes a C program from a seed. It ends soon, and has no undefined behaviour but for the one
//! crash that every third program is given.

mod expressions;
mod statements;

use std::fmt::Write;

const FUNCTIONS: usize = 5;
const ROUNDS: usize = 3;
const RESULTS: [&str; 12] = [
    "unsigned",
    "unsigned",
    "unsigned char",
    "signed char",
    "short",
    "_Bool",
    "unsigned long long",
    "double",
    "struct pair",
    "struct pair",
    "struct flags",
    "union word",
];
const LINKAGES: [&str; 3] = ["static inline", "static", "__attribute__((noinline))"];

const PRELUDE: &str = include_str!("prelude.c");

/// What goes wrong once `main` has spoiled an entry of `pointers` or `divisors`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Crash {
    Null,
    Misaligned,
    DivisionByZero,
}

#[derive(Clone, Copy)]
struct Signature {
    linkage: &'static str,
    result: &'static str,
    /// If so, it is passed an `unsigned`, a `double` and a `struct pair` after its parameters.
    is_variadic: bool,
}

/// Whether the program of a seed is bound to crash.
pub(crate) fn crashes(seed: u64) -> bool {
    seed % 3 == 2
}

pub(crate) fn program(seed: u64) -> String {
    let mut writer =
        Writer { random: Random::new(seed), text: PRELUDE.into(), ..Writer::default() };
    let crash = writer.pick(&[Crash::Null, Crash::Misaligned, Crash::DivisionByZero]);
    writer.crash = crashes(seed).then_some(crash);
    for index in 0..FUNCTIONS {
        let (linkage, result) = (writer.pick(&LINKAGES), writer.pick(&RESULTS));
        let is_variadic = writer.below(6) == 0;
        writer.signatures.push(Signature { linkage, result, is_variadic });
        writer.line(writer.heading(index) + ";");
    }
    (0..FUNCTIONS).for_each(|index| writer.function(index));
    writer.main();
    indented(&writer.text)
}

/// Indents each line by the braces around it, and the line after an `if` without any.
fn indented(text: &str) -> String {
    let (mut result, mut depth, mut is_dependent) = (String::new(), 0, false);
    for line in text.lines().map(str::trim_start) {
        let level = depth + usize::from(is_dependent) - usize::from(line.starts_with('}'));
        _ = writeln!(result, "{}{line}", "    ".repeat(level));
        depth = depth + line.matches('{').count() - line.matches('}').count();
        is_dependent = line.starts_with("if (") && line.ends_with(')');
    }
    result
}

/// Xorshift.
#[derive(Default)]
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Random {
        Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1)
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 20) as usize % bound
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

#[derive(Default)]
struct Writer {
    random: Random,
    text: String,
    crash: Option<Crash>,
    signatures: Vec<Signature>,
    /// The function that is being written.
    function: usize,
    /// What can be assigned here, with its type.
    variables: Vec<(String, &'static str)>,
    /// The variables of the loops around, each below 8.
    counters: Vec<String>,
    /// How many of those loops `continue` applies to.
    loops: usize,
    names: usize,
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.random.below(bound)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.random.pick(choices)
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn line(&mut self, line: impl std::fmt::Display) {
        _ = writeln!(self.text, "{line}");
    }

    fn heading(&self, index: usize) -> String {
        let Signature { linkage, result, is_variadic } = self.signatures[index];
        let rest = if is_variadic { ", ..." } else { "" };
        format!(
            "{linkage} {result} f{index}(unsigned a, int b, struct pair *p, unsigned *row, int fuel{rest})"
        )
    }

    fn function(&mut self, index: usize) {
        self.function = index;
        self.line(self.heading(index) + " {");
        self.line("struct pair local = {a, 4, 5};\nunsigned held = 7, *handle = &held;");
        self.line("union word blend = {a ^ 0x1020304};\nstruct flags bits = {a, -3, b & 1, 9};");
        let named = [
            ("a", "unsigned"),
            ("b", "int"),
            ("local.first", "unsigned"),
            ("local.second", "short"),
            ("*handle", "unsigned"),
        ];
        self.variables = named.map(|(name, ty)| (name.to_owned(), ty)).into();
        if self.signatures[index].is_variadic {
            self.line("va_list rest;\nva_start(rest, fuel);");
            self.line(
                "unsigned extra = va_arg(rest, unsigned);\ndouble scale = va_arg(rest, double);",
            );
            self.line("local = va_arg(rest, struct pair);\nva_end(rest);");
            self.variables.extend([("extra".into(), "unsigned"), ("scale".into(), "double")]);
        }
        for _ in 0..self.pick(&[1, 3, 8, 30]) {
            self.declaration();
        }
        let depth = self.below(4);
        self.statements(depth);
        if self.below(4) == 0 {
            let call = self.call(index, "fuel - 1");
            self.line(format!("if (fuel > 0 && credit-- > 0)\nreturn {call};"));
        }
        let count = self.pick(&[1, 2, self.variables.len()]);
        let terms: Vec<String> = (0..count).map(|_| self.expression(0)).collect();
        let result = self.result(&terms.join(" ^ "));
        self.line(format!("return {result};\n}}"));
    }

    fn main(&mut self) {
        self.line("int main(void) {\nstruct pair own = {1, 2, 3};\nsignal(SIGUSR1, on_signal);");
        if self.crash.is_some() && self.below(2) == 0 {
            ["SIGSEGV", "SIGBUS", "SIGFPE"]
                .iter()
                .for_each(|it| self.line(format!("signal({it}, on_crash);")));
        }
        self.line(format!("for (int round = 0; round < {ROUNDS}; round++) {{\ncredit = 6;"));
        if let Some(crash) = self.crash {
            let (round, entry) = (1 + self.below(ROUNDS - 1), self.below(4));
            self.line(format!("if (round == {round})"));
            self.line(match crash {
                Crash::Null => format!("pointers[{entry}] = 0;"),
                Crash::Misaligned => format!("pointers[{entry}] = (unsigned *)((char *)pool + 1);"),
                Crash::DivisionByZero => format!("divisors[{entry}] = 0;"),
            });
        }
        for index in 0..FUNCTIONS {
            let Signature { result, is_variadic, .. } = self.signatures[index];
            let rest = if is_variadic { ", total, round * 1.5, own" } else { "" };
            let arguments = "round, input * 77, round & 1 ? &shared : &own, table + round, 2";
            self.line(format!("{result} got{index} = f{index}({arguments}{rest});"));
            self.line(format!(
                "total += {};",
                expressions::as_unsigned(&format!("got{index}"), result)
            ));
        }
        self.line("}\nfor (int i = 0; i < 4; i++) {\nchecksum += *pointers[i] / divisors[i];\n}");
        self.line("printf(\"%u %llu %g %u %u %u\\n\", total, wide, real, own.first, checksum, mixed.whole);\n}");
    }
}
