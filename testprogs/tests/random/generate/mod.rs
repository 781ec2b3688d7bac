//! Writes a C program from a seed. It ends soon, and has no undefined behaviour.

use std::fmt::Write;

const FUNCTIONS: usize = 5;
const TYPES: [&str; 8] = [
    "unsigned",
    "unsigned",
    "int",
    "unsigned char",
    "short",
    "unsigned long long",
    "double",
    "signed char",
];

const PRELUDE: &str = "#include <stdio.h>
struct pair { unsigned first; short second; unsigned char third; };
unsigned total, table[16];
unsigned long long wide;
double real;
struct pair shared, spare;
volatile unsigned input = 5;
__attribute__((noinline)) unsigned opaque(unsigned value) { return value + input; }
";

pub fn program(seed: u64) -> String {
    let mut writer = Writer {
        state: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1,
        text: PRELUDE.into(),
        function: 0,
        variables: Vec::new(),
        counters: Vec::new(),
        names: 0,
    };
    (0..FUNCTIONS).for_each(|index| writer.function(index));
    let calls: String = (0..FUNCTIONS)
        .map(|index| format!("        total += f{index}(round, input * 77, round & 1 ? &shared : &own, table + round);\n"))
        .collect();
    writer.text
        + "int main(void) {\n    struct pair own = {1, 2, 3};\n    for (int round = 0; round < 3; round++) {\n"
        + &calls
        + "    }\n    printf(\"%u %llu %g %u\\n\", total, wide, real, own.first);\n}\n"
}

struct Writer {
    state: u64,
    text: String,
    function: usize,
    /// What can be assigned here, with its type.
    variables: Vec<(String, &'static str)>,
    /// The variables of the loops around, each below 8.
    counters: Vec<String>,
    names: usize,
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 7;
        self.state ^= self.state << 17;
        (self.state >> 20) as usize % bound
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn line(&mut self, line: impl std::fmt::Display) {
        _ = writeln!(self.text, "{line}");
    }

    fn function(&mut self, index: usize) {
        self.function = index;
        let attribute = self.pick(&["static inline", "static", "__attribute__((noinline))"]);
        self.line(format!(
            "{attribute} unsigned f{index}(unsigned a, int b, struct pair *p, unsigned *row) {{"
        ));
        self.line("struct pair local = {a, 4, 5};\nunsigned held = 7, *handle = &held;");
        let named = [
            ("a", "unsigned"),
            ("b", "int"),
            ("local.first", "unsigned"),
            ("local.second", "short"),
            ("*handle", "unsigned"),
        ];
        self.variables = named.map(|(name, ty)| (name.to_owned(), ty)).into();
        for _ in 0..self.pick(&[1, 3, 8, 30]) {
            self.declaration();
        }
        let depth = self.below(4);
        self.statements(depth);
        let count = self.pick(&[1, 2, self.variables.len()]);
        let terms: Vec<String> = (0..count).map(|_| self.expression(0)).collect();
        self.line(format!("return {};\n}}", terms.join(" ^ ")));
    }

    fn declaration(&mut self) {
        let (name, ty, value) = (self.name("v"), self.pick(&TYPES), self.expression(2));
        self.line(format!("{ty} {name} = {value};"));
        self.variables.push((name, ty));
    }

    fn statements(&mut self, depth: usize) {
        let outer = self.variables.len();
        for _ in 0..1 + self.below(3 + depth) {
            self.statement(depth);
        }
        self.variables.truncate(outer);
    }

    fn block(&mut self, opening: String, depth: usize, closing: &str) {
        self.line(opening + " {");
        self.statements(depth - 1);
        self.line(format!("}}{closing}"));
    }

    fn statement(&mut self, depth: usize) {
        let (value, condition) = (self.expression(2), self.condition());
        match self.below(if depth == 0 { 12 } else { 21 }) {
            0 => self.declaration(),
            1 => {
                let copy = self.pick(&[
                    "local = *p;",
                    "*p = local;",
                    "spare = local;",
                    "*p = spare;",
                    "opaque(0);",
                ]);
                self.line(copy);
            }
            2 if !self.counters.is_empty() => {
                let jump = self.pick(&["break;", "continue;", "return a;"]);
                self.line(format!("if ({condition})\n{jump}"));
            }
            3 if self.function > 0 && self.counters.len() < 2 => {
                let (callee, pointer) =
                    (self.below(self.function), self.pick(&["p", "&shared", "&spare", "&local"]));
                let (target, _) = self.place();
                self.line(format!(
                    "{{ unsigned got = f{callee}({value}, b, {pointer}, row);\n{target} = got; }}"
                ));
            }
            2..12 => {
                let (target, ty) = self.place();
                let operator = if ty == "double" || ty.starts_with("unsigned") {
                    self.pick(&["=", "+="])
                } else {
                    "="
                };
                self.line(format!("{target} {operator} {value};"));
            }
            12..14 => self.block(format!("if ({condition})"), depth, ""),
            14..16 => {
                self.block(format!("if ({condition})"), depth, " else");
                self.block(String::new(), depth, "");
            }
            16 => {
                self.line(format!("switch ({value} % 7) {{"));
                for case in 0..1 + self.below(6) {
                    let closing = self.pick(&[" break;", " break;", ""]);
                    self.block(format!("case {case}:"), 1, closing);
                }
                self.line("}");
            }
            17 => {
                let label = self.name("skip");
                self.line(format!("if ({condition})\ngoto {label};"));
                self.block(String::new(), depth, &format!("\n{label}:;"));
            }
            _ => self.counted_loop(depth),
        }
    }

    fn counted_loop(&mut self, depth: usize) {
        let (counter, value) = (self.name("i"), self.expression(1));
        let limit = self.name("n");
        let bound = self.pick(&["3".to_owned(), "7".to_owned(), format!("{value} & 7")]);
        self.line(format!("int {limit} = {bound};"));
        let header = self.pick(&[
            format!("for (int {counter} = 0; {counter} < {limit}; {counter}++)"),
            format!("for (int {counter} = {limit}; {counter} > 0; {counter}--)"),
            format!("for (unsigned {counter} = 1; {counter} <= {limit}; {counter} += 2)"),
        ]);
        self.counters.push(counter);
        self.block(header, depth, "");
        self.counters.pop();
    }

    fn place(&mut self) -> (String, &'static str) {
        let counter = self.counters.last().cloned().unwrap_or("2".into());
        let (name, ty) = match self.below(14) {
            0 => ("total".into(), "unsigned"),
            1 => (format!("table[{counter} + 1]"), "unsigned"),
            2 => (format!("row[{counter}]"), "unsigned"),
            3 => self.pick(&[("p->first".into(), "unsigned"), ("p->second".into(), "short")]),
            4 => self.pick(&[
                ("wide".into(), "unsigned long long"),
                ("real".into(), "double"),
                ("shared.third".into(), "unsigned char"),
            ]),
            _ => {
                let index = self.below(self.variables.len());
                self.variables[index].clone()
            }
        };
        (name, ty)
    }

    fn condition(&mut self) -> String {
        let (left, right, other) = (self.expression(1), self.expression(0), self.expression(0));
        self.pick(&[
            format!("{left} < {right}"),
            format!("(int){left} >= (int){right}"),
            format!("{left} & 1"),
            format!("{left} % 3 == 0 || {right} > 40"),
            format!("{left} != {right} && !({other} & 2)"),
        ])
    }

    /// Of type `unsigned`.
    fn expression(&mut self, depth: usize) -> String {
        if depth == 0 {
            return match (self.below(8), self.place()) {
                (0, _) => format!("{}u", self.pick(&[0, 1, 3, 100, 5000, 0x8000_0001u32])),
                (1, _) if !self.counters.is_empty() => {
                    format!("(unsigned){}", self.pick(&self.counters.clone()))
                }
                (_, (name, "double")) => format!("(unsigned)(long long)({name} * 0.5)"),
                (_, (name, "unsigned long long")) => {
                    format!("(unsigned)({name} * 0x100000003ull >> 7)")
                }
                (_, (name, _)) => format!("(unsigned){name}"),
            };
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        match self.below(14) {
            0 => format!("({left} >> ({right} & 15))"),
            1 => format!("({left} / {}u)", self.pick(&[2, 7, 10])),
            2 => format!("(unsigned)({left} < {right})"),
            3 => format!("({left} & 4 ? {right} : 9u)"),
            4 => format!("opaque({left})"),
            5..8 => left,
            _ => format!("({left} {} {right})", self.pick(&["+", "-", "*", "^", "&", "|"])),
        }
    }
}
