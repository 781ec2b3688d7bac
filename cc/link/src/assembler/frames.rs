//! The `.cfi_` directives, which say how to find the caller. With `-g` they become `.debug_frame`.

use doc_sparc::{FReg, Reg};

use super::dwarf::{Writer, signed, unsigned};
use super::{Assembler, Parsed};
use crate::SectionId;

// DWARF's call frame instructions.
const NOP: u8 = 0x00;
const ADVANCE_LOC4: u8 = 0x04;
const RESTORE: u8 = 0x06;
const UNDEFINED: u8 = 0x07;
const SAME_VALUE: u8 = 0x08;
const REGISTER: u8 = 0x09;
const REMEMBER_STATE: u8 = 0x0a;
const RESTORE_STATE: u8 = 0x0b;
const DEF_CFA_REGISTER: u8 = 0x0d;
const OFFSET: u8 = 0x11;
const DEF_CFA: u8 = 0x12;
const DEF_CFA_OFFSET: u8 = 0x13;
const VAL_OFFSET: u8 = 0x15;
const WINDOW_SAVE: u8 = 0x2d;

/// What offsets on the stack are counted in.
const DATA_FACTOR: i64 = -4;
/// DWARF's number for `%f0`.
const FIRST_FLOAT: u8 = 32;

/// The rules between `.cfi_startproc` and `.cfi_endproc`.
pub(super) struct Frame {
    section: SectionId,
    start: u32,
    /// The offset that the instructions have advanced to.
    reached: u32,
    end: Option<u32>,
    instructions: Vec<u8>,
    /// `simple`: it starts without the rule that the frame's address is `%sp`.
    is_simple: bool,
    is_signal_frame: bool,
    return_column: u8,
    /// From the frame's register to its address, now and as each `.cfi_remember_state` saw it.
    offset: i64,
    remembered: Vec<i64>,
}

impl Assembler<'_> {
    /// Carries out the directive `.cfi_RULE`.
    pub(super) fn frame_directive(&mut self, rule: &str) -> Parsed<()> {
        if !self.options.debug || matches!(rule, "sections" | "personality" | "lsda") {
            self.cursor.skip_statement();
            return Ok(());
        }
        let (section, here) = (self.section, self.object[self.section].size());
        let open = self.frames.pop_if(|frame| frame.end.is_none());
        let frame = match (rule, open) {
            ("startproc", None) => Frame {
                section,
                start: here,
                reached: here,
                end: None,
                instructions: Vec::new(),
                is_simple: self.cursor.take("simple"),
                is_signal_frame: false,
                return_column: Reg::O7.0,
                offset: 0,
                remembered: Vec::new(),
            },
            ("startproc", Some(_)) => return Err("the last `.cfi_startproc` is still open".into()),
            (_, Some(mut frame)) if frame.section == section => {
                let instruction = self.frame_rule(rule, &mut frame, here)?;
                if !instruction.is_empty() && here > frame.reached {
                    frame.instructions.push(ADVANCE_LOC4);
                    frame.instructions.extend((here - frame.reached).to_be_bytes());
                    frame.reached = here;
                }
                frame.instructions.extend(instruction);
                frame
            }
            _ => return Err(format!("`.cfi_{rule}` has no `.cfi_startproc` in this section")),
        };
        self.frames.push(frame);
        Ok(())
    }

    /// Reads a rule's operands, and gives its instruction if it has one.
    fn frame_rule(&mut self, rule: &str, frame: &mut Frame, here: u32) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        match rule {
            "endproc" => frame.end = Some(here),
            "signal_frame" => frame.is_signal_frame = true,
            "return_column" => frame.return_column = self.frame_register()?,
            "window_save" => bytes.push(WINDOW_SAVE),
            "remember_state" => {
                frame.remembered.push(frame.offset);
                bytes.push(REMEMBER_STATE);
            }
            "restore_state" => {
                frame.offset = frame.remembered.pop().ok_or("no state was remembered")?;
                bytes.push(RESTORE_STATE);
            }
            "def_cfa_register" => bytes.extend([DEF_CFA_REGISTER, self.frame_register()?]),
            "def_cfa" => {
                bytes.extend([DEF_CFA, self.frame_register()?]);
                self.cursor.expect(",")?;
                frame.offset = self.constant()?;
                bytes.extend(factored(frame.offset)?);
            }
            "def_cfa_offset" | "adjust_cfa_offset" => {
                let base = if rule == "def_cfa_offset" { 0 } else { frame.offset };
                frame.offset = base.wrapping_add(self.constant()?);
                bytes.push(DEF_CFA_OFFSET);
                bytes.extend(factored(frame.offset)?);
            }
            "offset" | "rel_offset" | "val_offset" => {
                let opcode = if rule == "val_offset" { VAL_OFFSET } else { OFFSET };
                bytes.extend([opcode, self.frame_register()?]);
                self.cursor.expect(",")?;
                let base = if rule == "rel_offset" { frame.offset } else { 0 };
                bytes.extend(factored(self.constant()?.wrapping_sub(base))?);
            }
            "register" => {
                bytes.extend([REGISTER, self.frame_register()?]);
                self.cursor.expect(",")?;
                bytes.push(self.frame_register()?);
            }
            "restore" | "undefined" | "same_value" => {
                let opcode = match rule {
                    "restore" => RESTORE,
                    "undefined" => UNDEFINED,
                    _ => SAME_VALUE,
                };
                self.list(|this| this.frame_register().map(|it| bytes.extend([opcode, it])))?;
            }
            "escape" => self.list(|this| this.constant().map(|byte| bytes.push(byte as u8)))?,
            _ => return Err(format!("the directive `.cfi_{rule}` is not supported")),
        }
        Ok(bytes)
    }

    /// A register by its name or by DWARF's number, which takes one byte of LEB128.
    fn frame_register(&mut self) -> Parsed<u8> {
        let number = if self.cursor.take("%") {
            let name = self.cursor.name()?;
            let float = || FReg::named(&name).map(|register| FIRST_FLOAT + register.0);
            Reg::named(&name).map(|register| register.0).or_else(float)
        } else {
            u8::try_from(self.constant()?).ok().filter(|&number| number < 0x80)
        };
        number.ok_or_else(|| "expected a register that DWARF has a number for".into())
    }

    /// Adds each frame with a header of its own. `moved` says where a place has gone.
    pub(super) fn write_frames(
        &mut self,
        moved: impl Fn(SectionId, u32) -> (SectionId, u32),
    ) -> Parsed<()> {
        for frame in std::mem::take(&mut self.frames) {
            let end = frame.end.ok_or("`.cfi_endproc` is missing")?;
            let mut header = [&u32::MAX.to_be_bytes()[..], &[1]].concat();
            header.extend(if frame.is_signal_frame { &b"S\0"[..] } else { b"\0" });
            header.extend([unsigned(1), signed(DATA_FACTOR), vec![frame.return_column]].concat());
            if !frame.is_simple {
                header.extend([DEF_CFA, Reg::SP.0, 0]);
            }
            let mut writer = Writer::new(&mut self.object, ".debug_frame");
            let common = writer.here();
            writer.counted(|writer| writer.bytes(&padded(header)));
            writer.counted(|writer| {
                writer.address(common);
                writer.address(moved(frame.section, frame.start));
                writer.bytes(&(end - frame.start).to_be_bytes());
                writer.bytes(&padded(frame.instructions));
            });
            self.object[common.0].alignment = 4;
        }
        Ok(())
    }
}

fn factored(offset: i64) -> Parsed<Vec<u8>> {
    if offset % DATA_FACTOR != 0 {
        return Err(format!("the offset {offset} is not a multiple of 4"));
    }
    Ok(signed(offset / DATA_FACTOR))
}

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), NOP);
    bytes
}
