//! The text form of machine code, as dumps and file tests show it.
//!
//! ```text
//! b1:
//!   | stop s2 (line 3)
//!     r66 = add r64, 1                 ; v5
//!   | assign i = v5
//!     branch lt b1, b2
//!       slot: %o0 = load4 [%o1 + 0]
//! ```
//!
//! Virtual registers are `r64` and up. Marks stand behind a bar, and after a semicolon come the values
//! of the IR that an instruction computes.

use std::fmt::{self, Display, Formatter};

use doc_ir::{Function, Module};

use crate::machine::*;
use crate::marks::{Half, Holder, Word};

pub(crate) struct Text<'a> {
    pub module: &'a Module,
    pub function: &'a Function,
    pub code: &'a Code,
}

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "function {} {{", self.module.symbols[self.function.symbol].name)?;
        for (id, block) in self.code.blocks.iter().enumerate() {
            writeln!(f, "b{id}:")?;
            block.instructions.iter().try_for_each(|it| self.instruction(f, "    ", it))?;
            self.marks(f, "  ", block.closing_marks())?;
            let targets = list(block.edges.iter().map(|edge| format!("b{}", edge.to)));
            writeln!(f, "    {}", format!("{} {targets}", self.exit(&block.exit)).trim_end())?;
            match &block.slot {
                DelaySlot::Empty => {}
                DelaySlot::Always(slot) => self.instruction(f, "      slot: ", slot)?,
                DelaySlot::Taken(slot) => self.instruction(f, "      if taken: ", slot)?,
            }
            for edge in &block.edges {
                self.marks(f, &format!("      to b{} ", edge.to), edge.marks())?;
            }
        }
        writeln!(f, "}}")
    }
}

impl Text<'_> {
    fn instruction(&self, f: &mut Formatter, lead: &str, instruction: &Instruction) -> fmt::Result {
        self.marks(f, "  ", instruction.marks())?;
        let line = format!("{lead}{}", self.kind(&instruction.kind));
        match list(instruction.defines.iter().map(|&(it, _)| word(it))) {
            words if words.is_empty() => writeln!(f, "{line}"),
            words => writeln!(f, "{line:40} ; {words}"),
        }
    }

    fn marks(&self, f: &mut Formatter, lead: &str, marks: &[Mark]) -> fmt::Result {
        let ir = doc_ir::Text { function: self.function, symbols: &self.module.symbols };
        marks.iter().try_for_each(|mark| {
            let text = match mark {
                Mark::Source(event) => ir.event(event),
                Mark::Merge(merge) => {
                    let homes = merge
                        .holders
                        .iter()
                        .map(|&(phi, at)| format!(" {}={}", word(phi), holder(at)));
                    format!("merge {}{}", merge.to, homes.collect::<String>())
                }
                Mark::Deferred(store) => format!("store of {} is deferred", store.from),
                Mark::CaughtUp(span) => format!("store to {} was early", span.address),
                Mark::Risk(risk) => format!("risk {}", risk.operation),
            };
            writeln!(f, "{lead}| {text}")
        })
    }

    fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump => "jump".into(),
            Exit::Branch(condition) => format!("branch {}", test(*condition)),
            Exit::Table { address, entries, .. } => format!("table {address} {entries:?}"),
            Exit::Dispatch(address) => format!("dispatch {address}"),
            Exit::Return { results, .. } => format!("return {}", list(results)),
            Exit::Unreachable => "unreachable".into(),
        }
    }

    /// An instruction without its marks.
    fn kind(&self, kind: &Kind) -> String {
        let operand = |it: &Operand| self.operand(it);
        let place = |it: &Address| format!("[{} + {}]", it.base, operand(&it.offset));
        match kind {
            Kind::Alu { op, to, left, right } => {
                format!("{to} = {} {left}, {}", lowercase(op), operand(right))
            }
            Kind::Load { to, address, size, signed } => {
                format!(
                    "{to} = load{size}{} {}",
                    if *signed { ".signed" } else { "" },
                    place(address)
                )
            }
            Kind::Store { from, address, size } => {
                format!("store{size} {}, {from}", place(address))
            }
            Kind::Float { op, to, left, right, .. } => {
                format!("{to} = f{} {}", lowercase(op), list(left.iter().chain([right])))
            }
            Kind::FloatCompare { left, right, size } => format!("fcompare{size} {left}, {right}"),
            Kind::ReadY { to } => format!("{to} = %y"),
            Kind::WriteY { from } => format!("%y = {from}"),
            Kind::MoveIf { test: condition, to, from, .. } => {
                format!("{to} = {} if {}", operand(from), test(*condition))
            }
            Kind::Call(call) => match call.callee {
                Callee::Direct(label) => {
                    format!("call {}({})", self.label(label, 0), list(&call.arguments))
                }
                Callee::Indirect(address) => format!("call {address}({})", list(&call.arguments)),
            },
            Kind::AfterCall(call) => format!("returned {}", list(&call.results)).trim_end().into(),
            Kind::Assembly(assembly) => format!("asm {:?}", assembly.template),
            Kind::Copy(moves) => {
                let source = |from: &CopySource| match *from {
                    CopySource::Register(from) => from.to_string(),
                    CopySource::Literal(literal) => self.literal(literal),
                    CopySource::Undefined => "undefined".into(),
                };
                format!(
                    "copy {}",
                    list(moves.iter().map(|(to, from)| format!("{to} = {}", source(from))))
                )
                .trim_end()
                .into()
            }
            Kind::Set { to, literal } => format!("{to} = {}", self.literal(*literal)),
            Kind::Upper { to, literal } => format!("{to} = sethi {}", self.literal(*literal)),
            Kind::Move { to, from } => format!("{to} = {from}"),
            Kind::Save { size } => format!("save {}", operand(size)),
            Kind::Restore { to: Reg::ZERO, .. } => "restore".into(),
            Kind::Restore { to, left, right } => {
                format!("{to} = restore {left}, {}", operand(right))
            }
            Kind::Nop => "nop".into(),
            Kind::Branch { .. } | Kind::JumpTo { .. } | Kind::Trap => lowercase(kind),
        }
    }

    fn operand(&self, operand: &Operand) -> String {
        match *operand {
            Operand::Reg(register) => register.to_string(),
            Operand::Immediate(number) => number.to_string(),
            Operand::Low(label, offset) => format!("%lo({})", self.label(label, offset)),
        }
    }

    fn literal(&self, literal: Literal) -> String {
        match literal {
            Literal::Int(number) => number.to_string(),
            Literal::Address(label, offset) => format!("&{}", self.label(label, offset)),
            Literal::High(label, offset) => format!("%hi({})", self.label(label, offset)),
            Literal::Frame(offset) => format!("%fp{offset:+}"),
            Literal::Float { bits, size } => format!("float{size} {bits:#x}"),
        }
    }

    fn label(&self, label: Label, offset: i32) -> String {
        let name = match label {
            Label::Symbol(symbol) => self.module.symbols[symbol].name.clone(),
            Label::Library(name) => name.into(),
            other => lowercase(other),
        };
        if offset == 0 { name } else { format!("{name}{offset:+}") }
    }
}

impl Display for Reg {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.is_virtual() {
            write!(f, "r{}", self.index())
        } else {
            f.write_str(&doc_rangefmt::register_name(self.index() as u8))
        }
    }
}

fn test(test: Test) -> String {
    match test {
        Test::Integer(comparison) => lowercase(comparison),
        Test::Float(comparison) => format!("f{}", lowercase(comparison)),
        Test::Negative(true) => "negative".into(),
        Test::Negative(false) => "nonnegative".into(),
    }
}

fn word(Word { value, half }: Word) -> String {
    format!("{value}{}", if half == Half::High { ".high" } else { "" })
}

pub(crate) fn holder(holder: Holder) -> String {
    match holder {
        Holder::Register(register) => register.to_string(),
        Holder::Stack(word) => format!("[{} + {}]", word.base, word.offset),
    }
}

fn lowercase(name: impl fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|it| it.to_string()).collect::<Vec<_>>().join(", ")
}
