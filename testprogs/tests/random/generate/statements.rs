//! The statements of a random program.

use super::expressions::as_unsigned;
use super::{Crash, Writer};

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
const COPIES: [&str; 9] = [
    "local = *p;",
    "*p = local;",
    "spare = local;",
    "*p = spare;",
    "status = bits;",
    "bits = status;",
    "mixed = blend;",
    "blend = mixed;",
    "opaque(0);",
];

impl Writer {
    pub(super) fn declaration(&mut self) {
        let (name, ty, value) = (self.name("v"), self.pick(&TYPES), self.expression(2));
        self.line(format!("{ty} {name} = {value};"));
        self.variables.push((name, ty));
    }

    pub(super) fn statements(&mut self, depth: usize) {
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
        match self.below(if depth == 0 { 16 } else { 27 }) {
            0 => self.declaration(),
            1 => {
                let copy = self.pick(&COPIES);
                self.line(copy);
            }
            2 if self.loops > 0 => {
                let leave = format!("return {};", self.result("a"));
                let jump = self.pick(&["break;", "continue;", &leave]);
                self.line(format!("if ({condition})\n{jump}"));
            }
            3 if self.function > 0 && self.counters.len() < 2 => {
                let callee = self.below(self.function);
                self.call_statement("", callee, "fuel");
            }
            4 => {
                let callee = self.function + self.below(self.signatures.len() - self.function);
                self.call_statement("if (fuel > 0 && credit-- > 0) ", callee, "fuel - 1");
            }
            5 if self.below(3) == 0 => self.line(format!("if ({condition})\nraise(SIGUSR1);")),
            6 | 7 if let Some(crash) = self.crash => self.risky_statement(crash),
            2..16 => {
                let (target, ty) = self.place();
                let operator = if ty == "double" || ty.starts_with("unsigned") {
                    self.pick(&["=", "+="])
                } else {
                    "="
                };
                self.line(format!("{target} {operator} {value};"));
            }
            16..18 => self.block(format!("if ({condition})"), depth, ""),
            18..20 => {
                self.block(format!("if ({condition})"), depth, " else");
                self.block(String::new(), depth, "");
            }
            20 => {
                self.line(format!("switch ({value} % 7) {{"));
                for case in 0..1 + self.below(6) {
                    let closing = self.pick(&[" break;", " break;", ""]);
                    self.block(format!("case {case}:"), 1, closing);
                }
                self.line("}");
            }
            21 => {
                let label = self.name("skip");
                self.line(format!("if ({condition})\ngoto {label};"));
                self.block(String::new(), depth, &format!("\n{label}:;"));
            }
            22 | 23 => self.irreducible_loop(&condition, depth),
            _ => self.counted_loop(depth),
        }
    }

    /// A block that calls a function and assigns its result. `guard` comes before the block.
    fn call_statement(&mut self, guard: &str, callee: usize, fuel: &str) {
        let (result, call) = (self.signatures[callee].result, self.call(callee, fuel));
        let (target, value) = (self.place().0, as_unsigned("got", result));
        self.line(format!("{guard}{{\n{result} got = {call};\n{target} = {value};\n}}"));
    }

    /// One that crashes if it comes upon the spoiled entry, before it has had any effect.
    fn risky_statement(&mut self, crash: Crash) {
        let index = self.counters.last().cloned().unwrap_or_else(|| self.expression(0));
        let (pointer, value) = (format!("*pointers[{index} & 3]"), self.expression(1));
        let statement = match crash {
            Crash::DivisionByZero => {
                let (dividend, operator) =
                    (self.pick(&[&*value, &value, "wide"]), self.pick(&["/", "%"]));
                format!("checksum += ({dividend} | 1024) {operator} divisors[{index} & 3];")
            }
            Crash::Null | Crash::Misaligned => self.pick(&[
                format!("checksum += {pointer} ^ {value};"),
                format!("{pointer} = {value};"),
                format!("{pointer} += {value};"),
            ]),
        };
        self.line(statement);
    }

    /// A loop that is entered at its top or in its middle.
    fn irreducible_loop(&mut self, condition: &str, depth: usize) {
        let (counter, top, middle) = (self.name("i"), self.name("top"), self.name("middle"));
        self.line(format!("int {counter} = 0;"));
        self.counters.push(counter.clone());
        if self.below(2) == 0 {
            self.line(format!("if ({condition})\ngoto {middle};"));
            self.block(format!("{top}:"), depth, "");
            self.block(
                format!("{middle}:"),
                depth,
                &format!("\nif (++{counter} < 3)\ngoto {top};"),
            );
        } else {
            self.line(format!("switch (({condition}) != 0) {{\ncase 0:\ndo {{"));
            self.loops += 1;
            self.block(String::new(), depth, "");
            self.block("default:".into(), depth, &format!("\n}} while (++{counter} < 3);\n}}"));
            self.loops -= 1;
        }
        self.counters.pop();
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
        self.loops += 1;
        self.block(header, depth, "");
        self.loops -= 1;
        self.counters.pop();
    }
}
