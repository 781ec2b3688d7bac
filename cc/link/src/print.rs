//! Writes an object as assembly, from which the assembler makes the same bytes again.

use std::collections::BTreeMap;

use doc_sparc::{Instruction, SystemInstruction};

use crate::{
    Binding, Definition, Object, Relocation, RelocationKind, Section, SectionId, SectionKind,
    SymbolId, SymbolKind,
};

/// How many bytes of data go on one line.
const LINE_BYTES: usize = 32;

impl Object {
    /// The object in GNU syntax.
    pub fn to_assembly(&self) -> String {
        let mut printer = Printer { object: self, text: String::new() };
        let mut labels = vec![Labels::new(); self.sections.len()];
        for (number, symbol) in self.symbols.iter().enumerate() {
            let id = SymbolId(number as u32);
            match symbol.definition {
                Definition::At(section, offset) => {
                    labels[section.0 as usize].entry(offset).or_default().push(id)
                }
                _ => printer.symbol(id),
            }
        }
        for (number, labels) in labels.into_iter().enumerate() {
            printer.section(SectionId(number as u32), labels);
        }
        printer.text
    }
}

/// The symbols at each offset. An empty list marks the target of a branch.
type Labels = BTreeMap<u32, Vec<SymbolId>>;

struct Printer<'a> {
    object: &'a Object,
    text: String,
}

impl Printer<'_> {
    fn line(&mut self, statement: impl AsRef<str>) {
        self.text.extend(["\t", &statement.as_ref().replacen(' ', "\t", 1), "\n"]);
    }

    fn name(&self, id: SymbolId) -> String {
        let name = &self.object[id].name;
        if name.is_empty() { format!(".Lsymbol{}", id.0) } else { name.clone() }
    }

    fn symbol(&mut self, id: SymbolId) {
        let (symbol, name) = (&self.object[id], self.name(id));
        match (symbol.binding, symbol.definition) {
            (Binding::Weak, _) => self.line(format!(".weak {name}")),
            (Binding::Local, _) | (_, Definition::Undefined) => {}
            (Binding::Global, _) => self.line(format!(".global {name}")),
        }
        match symbol.definition {
            Definition::Undefined => {}
            Definition::Absolute(value) => self.line(format!(".set {name}, {value:#x}")),
            Definition::Common(alignment) => {
                self.line(format!(".common {name}, {}, {alignment}", symbol.size))
            }
            Definition::At(..) => {
                if matches!(symbol.kind, SymbolKind::Function | SymbolKind::Data) {
                    let kind = if symbol.kind == SymbolKind::Data { "object" } else { "function" };
                    self.line(format!(".type {name}, #{kind}"));
                    self.line(format!(".size {name}, {}", symbol.size));
                }
                self.text += &format!("{name}:\n");
            }
        }
    }

    /// Writes a section with its labels, and makes one for each branch target that has none.
    fn section(&mut self, id: SectionId, mut labels: Labels) {
        let section = &self.object[id];
        let flags = match section.kind {
            SectionKind::Code => "\"ax\"",
            SectionKind::ReadOnly => "\"a\"",
            SectionKind::Data if section.is_thread_local() => "\"awT\"",
            SectionKind::Zero if section.is_thread_local() => "\"awT\", @nobits",
            SectionKind::Data => "\"aw\"",
            SectionKind::Zero => "\"aw\", @nobits",
            SectionKind::Unloaded => "\"\"",
        };
        self.text.push('\n');
        self.line(format!(".section {}, {flags}", quoted(section.name.as_bytes())));
        self.line(format!(".align {}", section.alignment));
        let relocations: BTreeMap<_, _> =
            section.relocations.iter().map(|it| (it.offset, it)).collect();
        let unrelocated =
            (0..section.bytes.len() as u32).step_by(4).filter(|it| !relocations.contains_key(it));
        for target in
            unrelocated.filter_map(|offset| instruction_at(section, offset)?.target(offset))
        {
            labels.entry(target).or_default();
        }
        let mut offset = 0;
        loop {
            match labels.get(&offset).map(Vec::as_slice) {
                Some([]) => self.text += &format!("{}:\n", branch_label(id, offset)),
                symbols => symbols.into_iter().flatten().for_each(|&symbol| self.symbol(symbol)),
            }
            if offset >= section.size() {
                return;
            }
            let next_label = labels.range(offset + 1..).next().map(|it| *it.0);
            let next_relocation = relocations.range(offset + 1..).next().map(|it| *it.0);
            let end = next_label.into_iter().chain(next_relocation).fold(section.size(), u32::min);
            let instruction = instruction_at(section, offset).filter(|_| offset + 4 <= end);
            offset += match (relocations.get(&offset), instruction) {
                (Some(relocation), _) => self.relocated(relocation, instruction),
                (None, Some(instruction)) => self.instruction(instruction, id, offset, &labels),
                (None, None)
                    if let Some(text) =
                        system_text(section, offset).filter(|_| offset + 4 <= end) =>
                {
                    self.line(text);
                    4
                }
                (None, None) => self.data(section, offset as usize, end as usize),
            };
        }
    }

    /// Each of the following returns how many bytes it wrote.
    fn instruction(
        &mut self,
        instruction: Instruction,
        section: SectionId,
        offset: u32,
        labels: &Labels,
    ) -> u32 {
        let text = instruction.text(offset);
        let Some(target) = instruction.target(offset) else {
            self.line(text);
            return 4;
        };
        let label = match labels[&target].last() {
            _ if target > self.object[section].size() => {
                format!(".{:+}", target.wrapping_sub(offset) as i32)
            }
            Some(&symbol) => self.name(symbol),
            None => branch_label(section, target),
        };
        self.line(with_last_operand(&text, &label));
        4
    }

    /// Writes the instruction or datum that a relocation fills, and gives its size.
    fn relocated(&mut self, relocation: &Relocation, instruction: Option<Instruction>) -> u32 {
        let name = self.name(relocation.symbol);
        let target =
            if relocation.addend == 0 { name } else { format!("{name}{:+}", relocation.addend) };
        // A marker in the immediate field shows where in the text that field is.
        const MARKER: u32 = 4001;
        let with_immediate = |operand: &str| {
            let marked = Instruction::decode(instruction?.encode() & !0x1fff | MARKER)?;
            Some(marked.text(0).replace(&MARKER.to_string(), operand))
        };
        let text = match (relocation.kind, instruction) {
            (RelocationKind::Byte, _) => Some(format!(".byte {target}")),
            (RelocationKind::Half, _) => Some(format!(".half {target}")),
            (RelocationKind::UnalignedHalf, _) => Some(format!(".uahalf {target}")),
            (RelocationKind::Word, _) => Some(format!(".word {target}")),
            (RelocationKind::UnalignedWord, _) => Some(format!(".uaword {target}")),
            (RelocationKind::RelativeWord, _) => Some(format!(".word {target}-.")),
            (RelocationKind::High22, Some(Instruction::Sethi { rd, .. })) => {
                Some(format!("sethi %hi({target}), {rd}"))
            }
            (RelocationKind::ThreadComplementHigh, Some(Instruction::Sethi { rd, .. })) => {
                Some(format!("sethi %tle_hix22({target}), {rd}"))
            }
            (RelocationKind::ThreadComplementLow, _) => {
                with_immediate(&format!("%tle_lox10({target})"))
            }
            (RelocationKind::Immediate22, Some(Instruction::Sethi { rd, .. })) => {
                Some(format!("sethi {target}, {rd}"))
            }
            (
                RelocationKind::Call30 | RelocationKind::Branch22 | RelocationKind::Immediate22,
                Some(instruction),
            ) => Some(with_last_operand(&instruction.text(0), &target)),
            (RelocationKind::Low10, _) => with_immediate(&format!("%lo({target})")),
            (RelocationKind::Immediate13, _) => with_immediate(&target),
            _ => None,
        };
        let elf_name = relocation.kind.to_elf().0;
        self.line(text.unwrap_or_else(|| format!(".reloc ., {elf_name}, {target}")));
        relocation.kind.size() as u32
    }

    /// Writes one line of the data in `start..end`, and gives the number of bytes that it covers.
    fn data(&mut self, section: &Section, start: usize, end: usize) -> u32 {
        let Some(bytes) = section.bytes.get(start..end) else {
            self.line(format!(".skip {}", end - start));
            return (end - start) as u32;
        };
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        let text = bytes
            .iter()
            .take(2 * LINE_BYTES)
            .take_while(|&&byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t'))
            .count();
        let most = if section.kind == SectionKind::Code { 4 - start % 4 } else { LINE_BYTES };
        let (line, length) = if zeros >= 8 {
            (format!(".skip {zeros}"), zeros)
        } else if text >= 4 && section.kind != SectionKind::Code {
            (format!(".ascii {}", quoted(&bytes[..text])), text)
        } else {
            // A line ends behind a string's zero, so that the next string shows as text.
            let starts_text =
                |run: &[u8]| run[0] == 0 && run[1..].iter().all(|it| (b' '..=b'~').contains(it));
            let bytes = &bytes[..bytes.len().min(most)];
            let bytes =
                &bytes[..bytes.windows(5).position(starts_text).map_or(bytes.len(), |it| it + 1)];
            let numbers: Vec<_> = bytes.iter().map(u8::to_string).collect();
            (format!(".byte {}", numbers.join(",")), bytes.len())
        };
        self.line(line);
        length as u32
    }
}

fn code_word(section: &Section, offset: u32) -> Option<u32> {
    let word = u32::from_be_bytes(*section.bytes.get(offset as usize..)?.first_chunk()?);
    (section.kind == SectionKind::Code && offset.is_multiple_of(4)).then_some(word)
}

/// The text of a privileged instruction at an offset, if it says all that its word does.
fn system_text(section: &Section, offset: u32) -> Option<String> {
    let word = code_word(section, offset)?;
    let text = SystemInstruction::decode(word)?.to_string();
    let again = crate::assemble(text.as_bytes()).ok()?;
    (again.sections[0].bytes == word.to_be_bytes()).then_some(text)
}

/// The instruction at an offset, if its text says all that its word does.
fn instruction_at(section: &Section, offset: u32) -> Option<Instruction> {
    let word = code_word(section, offset)?;
    Instruction::decode(word).filter(|instruction| instruction.encode() == word)
}

fn branch_label(section: SectionId, offset: u32) -> String {
    format!(".L{}_{offset:x}", section.0)
}

fn with_last_operand(text: &str, operand: &str) -> String {
    format!("{} {operand}", text.rsplit_once(' ').map_or(text, |parts| parts.0))
}

pub(crate) fn quoted(bytes: &[u8]) -> String {
    let escaped = bytes.iter().map(|&byte| match byte {
        b'"' | b'\\' | b'\n' | b'\t' => byte.escape_ascii().to_string(),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
