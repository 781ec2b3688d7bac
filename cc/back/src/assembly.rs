//! Inline assembly: fills in a template's operands, and merges the result into the object.

use doc_ir::Module;
use doc_link::{Binding, Definition, Object, Relocation, SectionId};

use crate::Error;
use crate::machine::{Assembly, AssemblyOperand, Code, Kind, Label, Literal, Reg};
use crate::object::ObjectWriter;

/// Assembles each `asm` of a function. Requires physical registers.
pub(crate) fn assemble(code: &mut Code, module: &Module) -> Result<(), Error> {
    for instruction in code.instructions() {
        if let Kind::Assembly(assembly) = &mut instruction.kind {
            assembly.object = assemble_text(&fill_in(assembly, module)?)?;
            if assembly.code().is_some_and(|code| code.size() % 4 != 0) {
                return Err(Error::new("inline assembly must make whole instructions"));
            }
        }
    }
    Ok(())
}

pub(crate) fn assemble_text(text: &str) -> Result<Object, Error> {
    let mut options = doc_link::AssemblyOptions::default();
    // `.include` and `.incbin` look in the current folder.
    options.folders.push(Default::default());
    doc_link::assemble_with(text.as_bytes(), &options)
        .map(|assembled| assembled.object)
        .map_err(|error| Error::new(format!("bad inline assembly: {error}")))
}

fn fill_in(assembly: &Assembly, module: &Module) -> Result<String, Error> {
    let mut text = String::new();
    let mut rest = assembly.template.as_str();
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        // `%r0` is an operand that may be `%g0`, and `%c0` a bare constant: here both are `%0`.
        // So is `%H0`, the upper half of a pair, whose lower half is `%L0`.
        let number = after.strip_prefix(['r', 'c', 'H', 'L', 'R']).unwrap_or(after);
        let digits = number.len() - number.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        rest = if digits > 0 {
            let index = number[..digits].parse().unwrap_or(usize::MAX);
            text += &operand(assembly, index, after.starts_with(['L', 'R']), module)?;
            &number[digits..]
        } else if let Some(after) = after.strip_prefix('=') {
            after
        } else {
            text.push('%');
            after.strip_prefix('%').unwrap_or(after)
        };
    }
    Ok(text + rest)
}

fn operand(
    assembly: &Assembly,
    index: usize,
    is_lower_half: bool,
    module: &Module,
) -> Result<String, Error> {
    let name = |register: Reg| {
        doc_rangefmt::register_name(register.index() as u8 | u8::from(is_lower_half))
    };
    Ok(match assembly.operands.get(index) {
        Some(&(AssemblyOperand::Input(register) | AssemblyOperand::Output(register))) => {
            name(register)
        }
        Some(&AssemblyOperand::Memory(register)) => format!("[{}]", name(register)),
        Some(&AssemblyOperand::SameAs(other)) if usize::from(other) < index => {
            operand(assembly, other.into(), is_lower_half, module)?
        }
        Some(AssemblyOperand::Immediate(Literal::Int(number))) => number.to_string(),
        Some(&AssemblyOperand::Immediate(Literal::Address(Label::Symbol(symbol), offset))) => {
            format!("{}{offset:+}", module.symbols[symbol].name)
        }
        Some(_) => {
            return Err(Error::new(format!(
                "operand {index} of inline assembly does not fit its constraint"
            )));
        }
        None => return Err(Error::new(format!("inline assembly has no operand {index}"))),
    })
}

/// Appends the sections of `part` to the object's, with its `.text` going to `code`.
pub(crate) fn merge(
    writer: &mut ObjectWriter,
    part: &Object,
    code: SectionId,
) -> Result<(), Error> {
    let mut places = Vec::new();
    for section in &part.sections {
        let is_code = section.name == ".text";
        let id =
            if is_code { code } else { writer.object.section_named(&section.name, section.kind) };
        // Within a function this adds nothing: its code has been padded already.
        let start = writer.object[id].align(section.alignment.max(if is_code { 4 } else { 1 }));
        if !section.bytes.is_empty() {
            crate::object::store_zeros(&mut writer.object[id], section.kind);
        }
        writer.object[id].bytes.extend(&section.bytes);
        writer.object[id].append_zeros(section.zeros);
        places.push((id, start));
    }
    let mut symbols = Vec::new();
    for symbol in &part.symbols {
        let definition = match symbol.definition {
            Definition::At(section, offset) => {
                let (id, start) = places[section.0 as usize];
                Definition::At(id, start + offset)
            }
            other => other,
        };
        let is_private = symbol.binding == Binding::Local
            && (symbol.name.is_empty() || symbol.name.starts_with(".L"));
        let id = if is_private && definition != Definition::Undefined {
            writer.add_local(definition)
        } else {
            writer.named(&symbol.name)
        };
        if !is_private && definition != Definition::Undefined {
            // A name for a number may be set again, as by each copy of an inlined function.
            if !matches!(
                writer.object[id].definition,
                Definition::Undefined | Definition::Absolute(_)
            ) {
                return Err(Error::new(format!(
                    "inline assembly defines `{}` a second time",
                    symbol.name
                )));
            }
            writer.object[id] = doc_link::Symbol { definition, ..symbol.clone() };
        } else if symbol.binding == Binding::Weak {
            writer.object[id].binding = Binding::Weak;
        }
        symbols.push(id);
    }
    for (section, (id, start)) in part.sections.iter().zip(places) {
        let moved = |old: &Relocation| Relocation {
            offset: start + old.offset,
            symbol: symbols[old.symbol.0 as usize],
            ..*old
        };
        writer.object[id].relocations.extend(section.relocations.iter().map(moved));
    }
    Ok(())
}
