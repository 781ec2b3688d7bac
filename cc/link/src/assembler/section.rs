//! The current section and the stack of them, and the padding within one.

use doc_sparc::Instruction;

use super::{Assembler, Parsed};
use crate::{MAX_ALIGNMENT, Section, SectionId, SectionKind};

const MAX_SECTIONS: usize = 30_000;
/// What `.section` may have between quotes.
const FLAG_LETTERS: &str = "awxMSGTRoe";

impl Assembler<'_> {
    /// `.section NAME, "FLAGS", @TYPE` or `.section "NAME", #alloc, #write`
    pub(super) fn section_directive(&mut self) -> Parsed<()> {
        let name = self.attribute()?;
        let mut attributes = Vec::new();
        while self.cursor.take(",") {
            attributes.push(self.attribute()?);
        }
        let letters =
            attributes.first().filter(|first| first.chars().all(|it| FLAG_LETTERS.contains(it)));
        let has_word = |word: &str| attributes.iter().any(|it| it == word);
        let has = |letter, word| letters.is_some_and(|it| it.contains(letter)) || has_word(word);
        let kind = match () {
            () if has_word("nobits") => SectionKind::Zero,
            () if has('w', "write") => SectionKind::Data,
            () if has('x', "execinstr") => SectionKind::Code,
            () if has('a', "alloc") => SectionKind::ReadOnly,
            () => SectionKind::Unloaded,
        };
        self.enter_named(&name, (!attributes.is_empty()).then_some(kind))
    }

    /// `.seg "text"`, the older way to say `.text`.
    pub(super) fn segment_directive(&mut self) -> Parsed<()> {
        let name = self.attribute()?;
        match name.as_str() {
            "text" | "data" | "bss" => self.enter_named(&format!(".{name}"), None),
            "data1" => self.enter_named(".data", None),
            _ => self.enter_named(&name, None),
        }
    }

    pub(super) fn push_section(&mut self) -> Parsed<()> {
        self.pushed_sections.push((self.section, self.previous_section));
        self.section_directive()
    }

    pub(super) fn pop_section(&mut self) -> Parsed<()> {
        (self.section, self.previous_section) =
            self.pushed_sections.pop().ok_or("no section was pushed")?;
        Ok(())
    }

    /// Without a `kind`, a new section has the one that its name implies.
    pub(super) fn enter_named(&mut self, name: &str, kind: Option<SectionKind>) -> Parsed<()> {
        let kind = match name.split('.').nth(1).filter(|_| name.starts_with('.')) {
            Some("bss" | "tbss") => SectionKind::Zero,
            _ if let Some(kind) = kind => kind,
            Some("noinit") => SectionKind::Zero,
            Some("text" | "init" | "fini") => SectionKind::Code,
            Some("rodata" | "rodata1") => SectionKind::ReadOnly,
            Some(
                "data" | "data1" | "tdata" | "ctors" | "dtors" | "init_array" | "fini_array"
                | "preinit_array",
            ) => SectionKind::Data,
            _ => SectionKind::Unloaded,
        };
        self.enter_part(name, kind, 0)
    }

    /// `.subsection NUMBER`. The parts of a section are joined in the order of their numbers.
    pub(super) fn subsection(&mut self) -> Parsed<()> {
        let number = self.size()?;
        let Section { name, kind, .. } = &self.object[self.section];
        self.enter_part(&name.clone(), *kind, number)
    }

    fn enter_part(&mut self, name: &str, kind: SectionKind, number: u32) -> Parsed<()> {
        let known = self.sections.entry((name.to_owned(), number));
        let section = *known.or_insert_with(|| self.object.add_section(Section::new(name, kind)));
        self.enter(section);
        if self.object.sections.len() > MAX_SECTIONS {
            return Err(format!("the object has more than {MAX_SECTIONS} sections"));
        }
        Ok(())
    }

    pub(super) fn enter(&mut self, section: SectionId) {
        self.previous_section = std::mem::replace(&mut self.section, section);
    }

    /// Appends each subsection to its section, and gives the new place of every section's start.
    pub(super) fn join_subsections(&mut self) -> Parsed<Vec<(SectionId, u32)>> {
        let mut parts: Vec<_> = self.sections.iter().map(|(key, &id)| (key.clone(), id)).collect();
        parts.sort();
        let mut places: Vec<_> = (0..parts.len() as u32).map(|id| (SectionId(id), 0)).collect();
        let mut is_joined = vec![false; parts.len()];
        for family in parts.chunk_by(|a, b| a.0.0 == b.0.0) {
            self.section = family[0].1;
            for &(_, id) in &family[1..] {
                let empty = Section::new("", SectionKind::Unloaded);
                let part = std::mem::replace(&mut self.object[id], empty);
                self.pad(part.alignment, None)?;
                places[id.0 as usize] = (self.section, self.object[self.section].append(&part));
                is_joined[id.0 as usize] = true;
            }
        }
        let mut numbers = Vec::new();
        for (section, is_joined) in
            std::mem::take(&mut self.object.sections).into_iter().zip(is_joined)
        {
            numbers.push(SectionId(self.object.sections.len() as u32));
            self.object.sections.extend((!is_joined).then_some(section));
        }
        Ok(places.into_iter().map(|(id, start)| (numbers[id.0 as usize], start)).collect())
    }

    /// `.balign BYTES, FILL, MOST`, where the last two may be left out.
    pub(super) fn align(&mut self, to_bytes: fn(u32) -> u32) -> Parsed<()> {
        let alignment = checked_alignment(to_bytes(self.size()?))?;
        let has_fill = self.cursor.take(",") && self.cursor.peek() != Some(b',');
        let fill = if has_fill { Some(self.constant()? as u8) } else { None };
        let most = if self.cursor.take(",") { self.size()? } else { u32::MAX };
        let section = &mut self.object[self.section];
        section.alignment = section.alignment.max(alignment);
        let gap = section.size().next_multiple_of(alignment) - section.size();
        if gap > most { Ok(()) } else { self.pad(alignment, fill) }
    }

    /// Without a `fill`, code is padded with `nop`.
    pub(super) fn pad(&mut self, alignment: u32, fill: Option<u8>) -> Parsed<()> {
        let section = &mut self.object[self.section];
        section.alignment = section.alignment.max(alignment);
        let gap = section.size().next_multiple_of(alignment) - section.size();
        if section.kind != SectionKind::Code || fill.is_some() {
            return self.emit(&[fill.unwrap_or(0)], gap);
        }
        self.emit(&[0], gap % 4)?;
        self.emit(&Instruction::NOP.encode().to_be_bytes(), gap / 4)
    }

    /// `.org OFFSET, FILL` or `. = OFFSET`, where the offset is a number or lies in this section.
    pub(super) fn advance_to_origin(&mut self) -> Parsed<()> {
        let value = self.expression()?;
        let offset = match self.definition_of(value) {
            Some(crate::Definition::Absolute(offset)) => offset,
            Some(crate::Definition::At(section, offset)) if section == self.section => offset,
            _ => return Err("the origin must be a number or a known place in this section".into()),
        };
        let fill = if self.cursor.take(",") { self.constant()? as u8 } else { 0 };
        let size = self.object[self.section].size();
        let gap = offset.checked_sub(size);
        let backwards = || format!("cannot move back from offset {size:#x} to {offset:#x}");
        self.emit(&[fill], gap.ok_or_else(backwards)?)
    }
}

pub(super) fn checked_alignment(bytes: u32) -> Parsed<u32> {
    let is_valid = bytes == 0 || (bytes.is_power_of_two() && bytes <= MAX_ALIGNMENT);
    is_valid
        .then_some(bytes.max(1))
        .ok_or_else(|| format!("an alignment must be a power of two up to {MAX_ALIGNMENT}"))
}
