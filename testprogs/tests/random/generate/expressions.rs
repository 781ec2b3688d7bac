//! The expressions of a random program. None has an effect, so their order does not matter.

use super::Writer;

/// The members of `struct flags`, with the types that they count as.
const FIELDS: [(&str, &str); 4] =
    [("low", "unsigned"), ("middle", "int"), ("set", "_Bool"), ("high", "unsigned long long")];

impl Writer {
    pub(super) fn place(&mut self) -> (String, &'static str) {
        let counter = self.counters.last().cloned().unwrap_or("2".into());
        let (name, ty) = match self.below(18) {
            0 => ("total".into(), "unsigned"),
            1 => (format!("table[{counter} + 1]"), "unsigned"),
            2 => (format!("row[{counter}]"), "unsigned"),
            3 => self.pick(&[("p->first".into(), "unsigned"), ("p->second".into(), "short")]),
            4 => self.pick(&[
                ("wide".into(), "unsigned long long"),
                ("real".into(), "double"),
                ("shared.third".into(), "unsigned char"),
            ]),
            5 | 6 => {
                let (field, ty) = self.pick(&FIELDS);
                (format!("{}.{field}", self.pick(&["bits", "bits", "status"])), ty)
            }
            7 | 8 => {
                let members = ["whole".into(), "halves[1]".into(), format!("bytes[{counter} & 3]")];
                (
                    format!("{}.{}", self.pick(&["blend", "blend", "mixed"]), self.pick(&members)),
                    "unsigned",
                )
            }
            _ => {
                let index = self.below(self.variables.len());
                self.variables[index].clone()
            }
        };
        (name, ty)
    }

    pub(super) fn condition(&mut self) -> String {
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
    pub(super) fn expression(&mut self, depth: usize) -> String {
        if depth == 0 {
            return match (self.below(8), self.place()) {
                (0, _) => format!("{}u", self.pick(&[0, 1, 3, 100, 5000, 0x8000_0001u32])),
                (1, _) if !self.counters.is_empty() => {
                    format!("(unsigned){}", self.pick(&self.counters.clone()))
                }
                (_, (name, ty)) => as_unsigned(&name, ty),
            };
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        match self.below(14) {
            0 => format!("({left} >> ({right} & 15))"),
            1 => format!("({left} / {}u)", self.pick(&[2, 7, 10])),
            2 => format!("(unsigned)({left} < {right})"),
            3 => format!("({left} & 4 ? {right} : 9u)"),
            4 => format!("opaque({left})"),
            5 if self.below(4) == 0 => format!("gather(2, wide, {left}, {right})"),
            5..8 => left,
            _ => format!("({left} {} {right})", self.pick(&["+", "-", "*", "^", "&", "|"])),
        }
    }

    /// A call that passes `fuel` on. Its arguments have no effects.
    pub(super) fn call(&mut self, callee: usize, fuel: &str) -> String {
        let (value, pointer) =
            (self.expression(2), self.pick(&["p", "&shared", "&spare", "&local"]));
        let rest = if self.signatures[callee].is_variadic { ", a, b * 0.25, local" } else { "" };
        format!("f{callee}({value}, b, {pointer}, row, {fuel}{rest})")
    }

    /// Something that the present function can return, perhaps made from the `unsigned` value.
    pub(super) fn result(&mut self, value: &str) -> String {
        match self.signatures[self.function].result {
            "struct pair" => {
                self.pick(&["local".into(), "*p".into(), format!("(struct pair){{{value}, b, 1}}")])
            }
            "struct flags" => {
                self.pick(&["bits".into(), format!("(struct flags){{1, b, 0, {value}}}")])
            }
            "union word" => self.pick(&["blend".into(), format!("(union word){{{value}}}")]),
            "_Bool" => format!("({value}) & 6"),
            _ => value.into(),
        }
    }
}

/// An `unsigned` made from what `name`, of type `ty`, holds.
pub(super) fn as_unsigned(name: &str, ty: &str) -> String {
    match ty {
        "double" => format!("(unsigned)(long long)({name} * 0.5)"),
        "unsigned long long" => format!("(unsigned)({name} * 0x100000003ull >> 7)"),
        "struct pair" => format!("({name}.first + {name}.second)"),
        "struct flags" => format!("((unsigned){name}.high ^ {name}.middle)"),
        "union word" => format!("({name}.whole + {name}.bytes[1])"),
        _ => format!("(unsigned){name}"),
    }
}
