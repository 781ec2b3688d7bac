//! The directives: sections, symbols and data.

use doc_sparc::Instruction;

use super::{Assembler, Parsed};
use crate::{
    Binding, Definition, MAX_ALIGNMENT, RelocationKind, Section, SectionId, SectionKind, SymbolId,
    SymbolKind,
};

impl Assembler<'_> {
    /// Carries out a directive whose name has been read.
    pub(super) fn directive(&mut self, name: &str) -> Parsed<()> {
        match name {
            ".text" | ".data" | ".bss" | ".rodata" => self.enter_named(name, None),
            ".section" | ".seg" => self.section_directive()?,
            ".pushsection" => {
                self.pushed_sections.push(self.section);
                self.section_directive()?;
            }
            ".popsection" => {
                self.section = self.pushed_sections.pop().ok_or("no section was pushed")?
            }
            ".previous" => self.enter(self.previous_section),
            ".global" | ".globl" => self.list(|this| this.bind(Binding::Global))?,
            ".weak" => self.list(|this| this.bind(Binding::Weak))?,
            ".local" => self.list(|this| this.bind(Binding::Local))?,
            ".type" => self.symbol_type()?,
            ".size" => {
                let symbol = self.subject()?;
                self.object[symbol].size = self.size()?;
            }
            ".set" | ".equ" => {
                let name = self.cursor.name()?;
                self.cursor.expect(",")?;
                self.equate(name)?;
            }
            ".comm" | ".common" => self.common(false)?,
            ".lcomm" | ".reserve" => self.common(true)?,
            ".align" | ".balign" => self.align(|bytes| bytes)?,
            ".p2align" => self.align(|power| 1u32.checked_shl(power).unwrap_or(u32::MAX))?,
            ".skip" | ".space" | ".zero" => {
                let count = self.size()?;
                let fill = if self.cursor.take(",") { self.constant()? } else { 0 };
                self.emit(&[fill as u8], count)?;
            }
            ".byte" => self.data(RelocationKind::Byte)?,
            ".half" | ".short" => self.data(RelocationKind::Half)?,
            ".uahalf" | ".2byte" => self.data(RelocationKind::UnalignedHalf)?,
            ".word" | ".long" | ".int" => self.data(RelocationKind::Word)?,
            ".uaword" | ".4byte" => self.data(RelocationKind::UnalignedWord)?,
            ".xword" | ".uaxword" | ".quad" | ".8byte" => {
                self.bytes(|this| Ok(this.constant()?.to_be_bytes().into()))?
            }
            ".single" | ".float" => {
                self.bytes(|this| Ok(this.real::<f32>()?.to_be_bytes().into()))?
            }
            ".double" => self.bytes(|this| Ok(this.real::<f64>()?.to_be_bytes().into()))?,
            ".ascii" => self.bytes(|this| this.cursor.string())?,
            ".asciz" | ".string" => {
                self.bytes(|this| Ok([this.cursor.string()?, vec![0]].concat()))?
            }
            // These say nothing about a static program's bytes.
            ".file" | ".ident" | ".loc" | ".proc" | ".register" | ".extern" | ".hidden"
            | ".protected" | ".internal" | ".addrsig" | ".addrsig_sym" | ".empty" => {
                self.cursor.skip_statement()?
            }
            _ if name.starts_with(".cfi_") => self.cursor.skip_statement()?,
            _ => return Err(format!("the directive `{name}` is not supported")),
        }
        Ok(())
    }

    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        item(self)?;
        while self.cursor.take(",") {
            item(self)?;
        }
        Ok(())
    }

    fn bytes(&mut self, item: fn(&mut Self) -> Parsed<Vec<u8>>) -> Parsed<()> {
        self.list(|this| item(this).and_then(|bytes| this.emit(&bytes, 1)))
    }

    fn data(&mut self, kind: RelocationKind) -> Parsed<()> {
        self.list(|this| {
            let value = this.expression()?;
            let mut bytes = vec![0; kind.size()];
            let Some(constant) = value.as_constant() else {
                return this.emit_field(&bytes, kind, value);
            };
            kind.apply(&mut bytes, 0, constant as u32)
                .map_err(|fault| format!("the value {constant} {fault}"))?;
            this.emit(&bytes, 1)
        })
    }

    fn real<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let text = self
            .cursor
            .run(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
            .unwrap_or_default();
        text.trim_start_matches("0r")
            .parse()
            .map_err(|_| format!("`{text}` is not a floating-point number"))
    }

    /// `NAME,`
    fn subject(&mut self) -> Parsed<SymbolId> {
        let name = self.cursor.name()?;
        self.cursor.expect(",")?;
        Ok(self.symbol(name))
    }

    fn bind(&mut self, binding: Binding) -> Parsed<()> {
        let name = self.cursor.name()?;
        let symbol = self.symbol(name);
        if binding == Binding::Local {
            self.declared_local.insert(symbol);
        }
        if self.object[symbol].binding != Binding::Weak {
            self.object[symbol].binding = binding;
        }
        Ok(())
    }

    /// A word such as `#function`, `@progbits` or `"aw"`, without its marks.
    fn attribute(&mut self) -> Parsed<String> {
        if self.cursor.peek() == Some(b'"') {
            return Ok(String::from_utf8_lossy(&self.cursor.string()?).into());
        }
        let word = self.cursor.run(|byte| !b" \t\r\n,;!".contains(&byte));
        Ok(word
            .ok_or_else(|| self.cursor.expected("a name"))?
            .trim_start_matches(['#', '@', '%'])
            .into())
    }

    fn symbol_type(&mut self) -> Parsed<()> {
        let symbol = self.subject()?;
        self.object[symbol].kind = match self.attribute()?.as_str() {
            "function" | "STT_FUNC" => SymbolKind::Function,
            "object" | "tls_object" | "STT_OBJECT" => SymbolKind::Data,
            "notype" | "no_type" => SymbolKind::Unknown,
            other => return Err(format!("the symbol type `{other}` is not supported")),
        };
        Ok(())
    }

    /// `.section NAME, "FLAGS", @TYPE` or `.section "NAME", #alloc, #write`
    fn section_directive(&mut self) -> Parsed<()> {
        let name = self.attribute()?;
        let mut attributes = Vec::new();
        while self.cursor.take(",") {
            attributes.push(self.attribute()?);
        }
        let letters =
            attributes.first().filter(|first| first.chars().all(|it| "awxMSGTRoe".contains(it)));
        let has_word = |word: &str| attributes.iter().any(|it| it == word);
        let has = |letter, word| letters.is_some_and(|it| it.contains(letter)) || has_word(word);
        let kind = match () {
            () if has_word("nobits") => SectionKind::Zero,
            () if has('w', "write") => SectionKind::Data,
            () if has('x', "execinstr") => SectionKind::Code,
            () if has('a', "alloc") => SectionKind::ReadOnly,
            () => SectionKind::Unloaded,
        };
        self.enter_named(&name, (!attributes.is_empty()).then_some(kind));
        Ok(())
    }

    fn enter_named(&mut self, name: &str, kind: Option<SectionKind>) {
        let kind = match name.split('.').nth(1).filter(|_| name.starts_with('.')) {
            Some("bss" | "tbss") => SectionKind::Zero,
            _ if let Some(kind) = kind => kind,
            Some("text") => SectionKind::Code,
            Some("rodata") => SectionKind::ReadOnly,
            Some(
                "data" | "tdata" | "ctors" | "dtors" | "init_array" | "fini_array"
                | "preinit_array",
            ) => SectionKind::Data,
            _ => SectionKind::Unloaded,
        };
        let known = self.sections.entry(name.to_owned());
        let section = *known.or_insert_with(|| self.object.add_section(Section::new(name, kind)));
        self.enter(section);
    }

    fn enter(&mut self, section: SectionId) {
        self.previous_section = std::mem::replace(&mut self.section, section);
    }

    /// `.common NAME, SIZE, "bss", ALIGNMENT`, where the last two may be left out.
    fn common(&mut self, is_local: bool) -> Parsed<()> {
        let symbol = self.subject()?;
        let size = self.size()?;
        let mut alignment = 8;
        while self.cursor.take(",") {
            match self.cursor.peek() {
                Some(b'"') => drop(self.cursor.string()?),
                _ => alignment = checked_alignment(self.size()?)?,
            }
        }
        (self.object[symbol].size, self.object[symbol].kind) = (size, SymbolKind::Data);
        if !is_local && !self.declared_local.contains(&symbol) {
            return self.define(symbol, Definition::Common(alignment));
        }
        let sections = (self.section, self.previous_section);
        self.enter_named(".bss", None);
        self.pad(alignment, None)?;
        self.define(symbol, self.here())?;
        self.emit(&[0], size)?;
        (self.section, self.previous_section) = sections;
        Ok(())
    }

    fn align(&mut self, to_bytes: fn(u32) -> u32) -> Parsed<()> {
        let alignment = checked_alignment(to_bytes(self.size()?))?;
        let fill = if self.cursor.take(",") { Some(self.constant()? as u8) } else { None };
        self.pad(alignment, fill)
    }

    fn pad(&mut self, alignment: u32, fill: Option<u8>) -> Parsed<()> {
        let section = &mut self.object[self.section];
        section.alignment = section.alignment.max(alignment);
        let gap = section.size().next_multiple_of(alignment) - section.size();
        if section.kind != SectionKind::Code || fill.is_some() {
            return self.emit(&[fill.unwrap_or(0)], gap);
        }
        self.emit(&[0], gap % 4)?;
        self.emit(&Instruction::NOP.encode().to_be_bytes(), gap / 4)
    }
}

fn checked_alignment(bytes: u32) -> Parsed<u32> {
    let is_valid = bytes == 0 || (bytes.is_power_of_two() && bytes <= MAX_ALIGNMENT);
    is_valid
        .then_some(bytes.max(1))
        .ok_or_else(|| format!("an alignment must be a power of two up to {MAX_ALIGNMENT}"))
}
