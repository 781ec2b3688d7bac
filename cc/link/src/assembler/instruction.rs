//! Instructions, and the synthetic ones of the SPARC manual such as `mov`, `set` and `retl`.

use doc_sparc::{
    AluOp, Condition, FReg, FloatCondition, FloatMemoryOp, FloatOp, Instruction, MemoryOp, Operand,
    Reg,
};

use super::expression::Value;
use super::operand::{Argument, Source, address};
use super::{Assembler, Parsed};
use crate::{Errata, RelocationKind};

/// An instruction, and the value that is still to be put into one of its fields.
type Encoded = (Instruction, Field);
pub(super) type Field = Option<(RelocationKind, Value)>;

/// The operand that is one register.
macro_rules! register {
    ($name:pat) => {
        Argument::Plain(None, Source::Register($name))
    };
}

/// The operand that is a register or a value.
macro_rules! source {
    ($name:pat) => {
        Argument::Plain(None, $name)
    };
}

const NOTHING: Source = Source::Register(Reg::G0);

impl Assembler<'_> {
    pub(super) fn instruction(&mut self, mnemonic: &str) -> Parsed<()> {
        let annul = self.cursor.take(",a");
        let arguments = self.arguments()?;
        if let ("set" | "setuw", &[source!(Source::Value(None, value)), register!(rd)]) =
            (mnemonic, &arguments[..])
        {
            return set(value, rd)
                .into_iter()
                .try_for_each(|encoded| self.emit_instruction(encoded));
        }
        if let Some((instruction, field)) =
            super::system::instruction(mnemonic, &arguments).filter(|_| !annul)
        {
            return self.emit_word(instruction.encode(), field);
        }
        let others = [control, arithmetic, memory, float];
        let encoded = branch(mnemonic, annul, &arguments)
            .or_else(|| {
                others.iter().filter(|_| !annul).find_map(|form| form(mnemonic, &arguments))
            })
            .ok_or_else(|| {
                format!("SPARC V8 has no instruction `{mnemonic}` with these operands")
            })?;
        self.emit_instruction(encoded)
    }

    fn emit_instruction(&mut self, (instruction, field): Encoded) -> Parsed<()> {
        self.emit_word(instruction.encode(), field)
    }

    /// How many `nop`s the errata need before an instruction. None can come before a delay slot.
    fn padding_before(&self, word: u32) -> u32 {
        let Some(errata) = self.options.avoided_errata else { return 0 };
        let words = self.object[self.section].bytes.as_chunks().0;
        let recent = &words[words.len().saturating_sub(Errata::REACH)..];
        let recent: Vec<u32> = recent.iter().map(|&word| u32::from_be_bytes(word)).collect();
        let last = recent.last().and_then(|&word| Instruction::decode(word));
        if last.is_some_and(Instruction::has_delay_slot) {
            0
        } else {
            errata.padding(&recent, &[word]) as u32
        }
    }

    fn emit_word(&mut self, word: u32, field: Field) -> Parsed<()> {
        let section = &mut self.object[self.section];
        if !section.size().is_multiple_of(4) {
            return Err("the instruction is not aligned; put `.align 4` before it".into());
        }
        section.align(4);
        self.note_line();
        self.emit(&Instruction::NOP.encode().to_be_bytes(), self.padding_before(word))?;
        match field {
            Some((RelocationKind::High22 | RelocationKind::ThreadComplementHigh, _))
                if !matches!(Instruction::decode(word), Some(Instruction::Sethi { .. })) =>
            {
                Err("`%hi` fits only `sethi`".into())
            }
            Some((kind, value)) => self.emit_field(&word.to_be_bytes(), kind, value),
            None => self.emit(&word.to_be_bytes(), 1),
        }
    }
}

pub(super) fn with_source<Made>(
    source: Source,
    make: impl FnOnce(Operand) -> Made,
) -> (Made, Field) {
    match source {
        Source::Register(register) => (make(Operand::Reg(register)), None),
        Source::Value(kind, value) => (
            make(Operand::Immediate(0)),
            Some((kind.unwrap_or(RelocationKind::Immediate13), value)),
        ),
    }
}

fn alu(op: AluOp, rs1: Reg, source: Source, rd: Reg) -> Encoded {
    with_source(source, |operand| Instruction::Alu { op, rd, rs1, operand })
}

fn jump((rs1, source): (Reg, Source), rd: Reg) -> Encoded {
    with_source(source, |operand| Instruction::Jmpl { rd, rs1, operand })
}

fn set(value: Value, rd: Reg) -> Vec<Encoded> {
    let high = (Instruction::Sethi { rd, upper: 0 }, Some((RelocationKind::High22, value)));
    match value.as_constant().map(|constant| constant as i32) {
        Some(-4096..4096) => vec![alu(AluOp::Or, Reg::G0, Source::Value(None, value), rd)],
        Some(constant) if constant & 0x3ff == 0 => vec![high],
        _ => vec![high, alu(AluOp::Or, rd, Source::Value(Some(RelocationKind::Low10), value), rd)],
    }
}

/// A condition's usual name, given any of its names.
fn condition_name(name: &str) -> &str {
    match name {
        "" => "a",
        "z" | "eq" => "e",
        "gt" => "g",
        "lt" => "l",
        "nz" => "ne",
        "lu" => "cs",
        "geu" => "cc",
        _ => name,
    }
}

fn branch(mnemonic: &str, annul: bool, arguments: &[Argument]) -> Option<Encoded> {
    let &[source!(Source::Value(None, target))] = arguments else { return None };
    let instruction = if let Some(name) = mnemonic.strip_prefix("fb") {
        let condition = FloatCondition::from_mnemonic(condition_name(name))?;
        Instruction::FloatBranch { condition, annul, displacement: 0 }
    } else {
        let condition = Condition::from_mnemonic(condition_name(mnemonic.strip_prefix('b')?))?;
        Instruction::Branch { condition, annul, displacement: 0 }
    };
    Some((instruction, Some((RelocationKind::Branch22, target))))
}

/// Encodes jumps, calls, traps and the instructions on `%y`. `None` if this is none of them.
fn control(mnemonic: &str, arguments: &[Argument]) -> Option<Encoded> {
    use Argument::{Memory, Plain, Y};
    Some(match (mnemonic, arguments) {
        ("nop", []) => (Instruction::NOP, None),
        ("stbar", []) => (Instruction::Stbar, None),
        ("ret", []) => jump((Reg::I7, Source::number(8)), Reg::G0),
        ("retl", []) => jump((Reg::O7, Source::number(8)), Reg::G0),
        // A second operand of `call` counts the argument registers, and is ignored.
        (
            "call",
            &[source!(Source::Value(None, target))] | &[source!(Source::Value(None, target)), _],
        ) => (Instruction::Call { displacement: 0 }, Some((RelocationKind::Call30, target))),
        ("call", &[Plain(base, source)] | &[Plain(base, source), _]) => {
            jump(address(base, source), Reg::O7)
        }
        ("jmp", &[Plain(base, source)]) => jump(address(base, source), Reg::G0),
        ("jmpl", &[Plain(base, source), register!(rd)]) => jump(address(base, source), rd),
        ("unimp" | "illtrap", []) => (Instruction::Unimp(0), None),
        ("unimp" | "illtrap", &[source!(Source::Value(None, value))]) => {
            (Instruction::Unimp(0), Some((RelocationKind::Immediate22, value)))
        }
        ("flush", []) => {
            with_source(NOTHING, |operand| Instruction::Flush { rs1: Reg::G0, operand })
        }
        ("flush" | "iflush", &[Plain(base, source)]) => {
            let (rs1, source) = address(base, source);
            with_source(source, |operand| Instruction::Flush { rs1, operand })
        }
        ("flush" | "iflush", &[Memory(rs1, source)]) => {
            with_source(source, |operand| Instruction::Flush { rs1, operand })
        }
        ("rd" | "mov", &[Y, register!(rd)]) => (Instruction::ReadY { rd }, None),
        ("wr" | "mov", &[source!(source), Y]) => {
            with_source(source, |operand| Instruction::WriteY { rs1: Reg::G0, operand })
        }
        ("wr", &[register!(rs1), source!(source), Y]) => {
            with_source(source, |operand| Instruction::WriteY { rs1, operand })
        }
        (_, &[Plain(base, source)]) => {
            let condition = Condition::from_mnemonic(condition_name(mnemonic.strip_prefix('t')?))?;
            let (rs1, source) = address(base, source);
            with_source(source, |operand| Instruction::Trap { condition, rs1, operand })
        }
        _ => return None,
    })
}

/// Encodes the integer instructions. `None` if this is none of them.
fn arithmetic(mnemonic: &str, arguments: &[Argument]) -> Option<Encoded> {
    let in_place = match mnemonic {
        "inc" => Some(AluOp::Add),
        "inccc" => Some(AluOp::AddCc),
        "dec" => Some(AluOp::Sub),
        "deccc" => Some(AluOp::SubCc),
        "bset" => Some(AluOp::Or),
        "bclr" => Some(AluOp::AndN),
        "btog" => Some(AluOp::Xor),
        _ => None,
    };
    Some(match (mnemonic, arguments) {
        (
            "sethi",
            &[
                source!(
                    Source::Value(
                        kind @ (None
                        | Some(RelocationKind::High22 | RelocationKind::ThreadComplementHigh)),
                        value,
                    )
                ),
                register!(rd),
            ],
        ) => (
            Instruction::Sethi { rd, upper: 0 },
            Some((kind.unwrap_or(RelocationKind::Immediate22), value)),
        ),
        ("save" | "restore", []) => alu(AluOp::from_mnemonic(mnemonic)?, Reg::G0, NOTHING, Reg::G0),
        ("mov", &[source!(source), register!(rd)]) => alu(AluOp::Or, Reg::G0, source, rd),
        ("clr", &[register!(rd)]) => alu(AluOp::Or, Reg::G0, NOTHING, rd),
        ("cmp", &[register!(rs1), source!(source)]) => alu(AluOp::SubCc, rs1, source, Reg::G0),
        ("tst", &[register!(rs1)]) => alu(AluOp::OrCc, rs1, NOTHING, Reg::G0),
        ("btst", &[register!(rs1), register!(rs2)]) => {
            alu(AluOp::AndCc, rs1, Source::Register(rs2), Reg::G0)
        }
        ("btst", &[source!(source), register!(rs1)]) => alu(AluOp::AndCc, rs1, source, Reg::G0),
        ("not", &[register!(rs1), register!(rd)]) => alu(AluOp::XNor, rs1, NOTHING, rd),
        ("not", &[register!(rd)]) => alu(AluOp::XNor, rd, NOTHING, rd),
        ("neg", &[register!(rs2), register!(rd)]) => {
            alu(AluOp::Sub, Reg::G0, Source::Register(rs2), rd)
        }
        ("neg", &[register!(rd)]) => alu(AluOp::Sub, Reg::G0, Source::Register(rd), rd),
        ("inc" | "inccc" | "dec" | "deccc", &[register!(rd)]) => {
            alu(in_place?, rd, Source::number(1), rd)
        }
        (_, &[source!(source), register!(rd)]) => alu(in_place?, rd, source, rd),
        ("sll" | "srl" | "sra", &[_, source!(Source::Value(_, count)), _])
            if !(0..32).contains(&count.constant) =>
        {
            return None;
        }
        (_, &[register!(rs1), source!(source), register!(rd)]) => {
            alu(AluOp::from_mnemonic(mnemonic)?, rs1, source, rd)
        }
        _ => return None,
    })
}

/// The access of an integer register with this name, if it goes in the given direction.
pub(super) fn memory_op(mnemonic: &str, is_store: bool) -> Option<MemoryOp> {
    let usual_name = match mnemonic {
        "clr" | "stw" | "stsw" | "stuw" => "st",
        "clrh" | "stsh" | "stuh" => "sth",
        "clrb" | "stsb" | "stub" => "stb",
        "lduw" => "ld",
        _ => mnemonic,
    };
    MemoryOp::from_mnemonic(usual_name).filter(|op| op.is_store() == is_store)
}

/// Encodes a load or a store. `None` if this is neither.
fn memory(mnemonic: &str, arguments: &[Argument]) -> Option<Encoded> {
    let (data, rs1, source, is_store) = match *arguments {
        [Argument::Memory(base, source), data] => (data, base, source, false),
        [data, Argument::Memory(base, source)] => (data, base, source, true),
        [Argument::Memory(base, source)] if mnemonic.starts_with("clr") => {
            (Argument::Plain(None, NOTHING), base, source, true)
        }
        _ => return None,
    };
    let (op, rd) = match (mnemonic, data, is_store) {
        (_, register!(rd), _) => {
            let op = memory_op(mnemonic, is_store)?;
            let is_odd_pair = matches!(op, MemoryOp::Ldd | MemoryOp::Std) && rd.0 % 2 == 1;
            return (!is_odd_pair).then(|| {
                with_source(source, |operand| Instruction::Memory { op, rd, rs1, operand })
            });
        }
        ("ld", Argument::Float(rd), false) => (FloatMemoryOp::Ldf, rd),
        ("ldd", Argument::Float(rd), false) if rd.0 % 2 == 0 => (FloatMemoryOp::Lddf, rd),
        ("ld", Argument::FloatState, false) => (FloatMemoryOp::Ldfsr, FReg(0)),
        ("st", Argument::Float(rd), true) => (FloatMemoryOp::Stf, rd),
        ("std", Argument::Float(rd), true) if rd.0 % 2 == 0 => (FloatMemoryOp::Stdf, rd),
        ("st", Argument::FloatState, true) => (FloatMemoryOp::Stfsr, FReg(0)),
        _ => return None,
    };
    Some(with_source(source, |operand| Instruction::FloatMemory { op, rd, rs1, operand }))
}

fn float(mnemonic: &str, arguments: &[Argument]) -> Option<Encoded> {
    use Argument::Float;
    let op = FloatOp::from_mnemonic(mnemonic)?;
    let (rs1, rs2, rd) = match *arguments {
        [Float(rs1), Float(rs2)] if op.is_comparison() => (rs1, rs2, FReg(0)),
        [Float(rs2), Float(rd)] if !op.is_binary() => (FReg(0), rs2, rd),
        [Float(rs1), Float(rs2), Float(rd)] if op.is_binary() && !op.is_comparison() => {
            (rs1, rs2, rd)
        }
        _ => return None,
    };
    let (operands, result) = register_counts(mnemonic);
    let is_aligned = rs1.0 % operands == 0 && rs2.0 % operands == 0 && rd.0 % result == 0;
    is_aligned.then_some((Instruction::Float { op, rd, rs1, rs2 }, None))
}

/// How many registers each operand and the result of a floating-point operation take.
fn register_counts(mnemonic: &str) -> (u8, u8) {
    let count = |format| match format {
        b'd' => 2,
        b'q' => 4,
        _ => 1,
    };
    match *mnemonic.as_bytes() {
        [b'f', from, b't', b'o', to] | [b'f', from, b'm', b'u', b'l', to] => {
            (count(from), count(to))
        }
        [.., format] => (count(format), count(format)),
        [] => (1, 1),
    }
}
