//! The table of directives, and those for symbols and data.

use super::fixup::Purpose;
use super::section::checked_alignment;
use super::{Assembler, Parsed};
use crate::{Binding, Definition, RelocationKind, SymbolId, SymbolKind};

impl Assembler<'_> {
    /// Carries out a directive whose name has been read.
    pub(super) fn directive(&mut self, name: &str) -> Parsed<()> {
        match name {
            ".text" | ".data" | ".bss" | ".rodata" => {
                self.enter_named(name, None)?;
                if !self.cursor.is_at_statement_end() {
                    self.subsection()?;
                }
            }
            ".section" => self.section_directive()?,
            ".seg" => self.segment_directive()?,
            ".subsection" => self.subsection()?,
            ".pushsection" => self.push_section()?,
            ".popsection" => self.pop_section()?,
            ".previous" => self.enter(self.previous_section),
            ".org" => self.advance_to_origin()?,
            ".macro" => self.define_macro()?,
            ".purgem" => self.forget_macro()?,
            ".exitm" => self.leave_macro()?,
            ".rept" => self.repeat()?,
            ".irp" | ".irpc" => self.repeat_for_each(name == ".irpc")?,
            ".endm" | ".endr" => return Err(format!("`{name}` ends nothing")),
            _ if name.starts_with(".if") => self.open_conditional(name)?,
            ".else" | ".elseif" | ".endif" => self.close_conditional(name)?,
            ".include" => self.include()?,
            ".incbin" => self.include_bytes()?,
            ".err" | ".error" => return Err(self.message(name)?),
            ".warning" | ".print" => {
                let message = self.message(name)?;
                self.warn(message);
            }
            ".end" => self.has_ended = true,
            ".global" | ".globl" => self.list(|this| this.bind(Binding::Global))?,
            ".weak" => self.list(|this| this.bind(Binding::Weak))?,
            ".local" => self.list(|this| this.bind(Binding::Local))?,
            ".type" => self.symbol_type()?,
            ".size" => {
                let symbol = self.subject()?;
                let value = self.expression()?;
                self.defer(value, Purpose::Size(symbol));
            }
            ".set" | ".equ" | ".equiv" | ".eqv" => {
                let subject = self.cursor.name()?;
                self.cursor.expect(",")?;
                if matches!(name, ".equiv" | ".eqv") {
                    let symbol = self.symbol(&subject);
                    self.define(symbol, Definition::Undefined)?;
                }
                self.equate(&subject)?;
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
            ".fill" => self.fill_directive()?,
            ".uleb128" => self.bytes(|this| Ok(super::dwarf::unsigned(this.constant()? as u64)))?,
            ".sleb128" => self.bytes(|this| Ok(super::dwarf::signed(this.constant()?)))?,
            ".byte" => self.data(RelocationKind::Byte)?,
            ".half" | ".short" | ".hword" => self.data(RelocationKind::Half)?,
            ".uahalf" | ".2byte" => self.data(RelocationKind::UnalignedHalf)?,
            ".word" | ".long" | ".int" | ".nword" => self.data(RelocationKind::Word)?,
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
            ".file" => self.file_directive()?,
            ".loc" => self.line_directive()?,
            _ if let Some(rule) = name.strip_prefix(".cfi_") => self.frame_directive(rule)?,
            // These say nothing about a static program's bytes.
            ".ident" | ".proc" | ".register" | ".extern" | ".hidden" | ".protected"
            | ".internal" | ".addrsig" | ".addrsig_sym" | ".empty" | ".list" | ".nolist"
            | ".title" | ".sbttl" | ".eject" | ".psize" | ".stabs" | ".stabn" | ".stabd"
            | ".func" | ".endfunc" | ".noaltmacro" => self.cursor.skip_statement(),
            _ => return Err(format!("the directive `{name}` is not supported")),
        }
        Ok(())
    }

    /// The text of `.error` or `.warning`.
    fn message(&mut self, directive: &str) -> Parsed<String> {
        if self.cursor.is_at_statement_end() {
            return Ok(format!("`{directive}` was reached"));
        }
        Ok(String::from_utf8_lossy(&self.cursor.string()?).into())
    }

    /// `.fill COUNT, SIZE, VALUE`. As in the GNU assembler, a value takes at most four of its bytes.
    fn fill_directive(&mut self) -> Parsed<()> {
        let count = self.size()?;
        let size = if self.cursor.take(",") { self.size()?.min(8) as usize } else { 1 };
        let value = if self.cursor.take(",") { self.constant()? as u32 } else { 0 };
        let mut bytes = value.to_be_bytes()[4 - size.min(4)..].to_vec();
        bytes.resize(size, 0);
        self.emit(&bytes, count)
    }

    pub(super) fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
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
            this.emit_field(&[0; 4][..kind.size()], kind, value)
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
        Ok(self.symbol(&name))
    }

    fn bind(&mut self, binding: Binding) -> Parsed<()> {
        let name = self.cursor.name()?;
        let symbol = self.symbol(&name);
        if binding == Binding::Local {
            self.declared_local.insert(symbol);
        }
        if self.object[symbol].binding != Binding::Weak {
            self.object[symbol].binding = binding;
        }
        Ok(())
    }

    /// A word such as `#function`, `@progbits` or `"aw"`, without its marks.
    pub(super) fn attribute(&mut self) -> Parsed<String> {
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
            "notype" | "no_type" | "STT_NOTYPE" => SymbolKind::Unknown,
            other => return Err(format!("the symbol type `{other}` is not supported")),
        };
        Ok(())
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
        self.enter_named(".bss", None)?;
        self.pad(alignment, None)?;
        self.define(symbol, self.here())?;
        self.emit(&[0], size)?;
        (self.section, self.previous_section) = sections;
        Ok(())
    }
}
