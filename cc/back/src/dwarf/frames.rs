//! `.debug_frame`: how to find the caller from each instruction.

use doc_rangefmt::Frame;
use gimli::Register;
use gimli::write::{Address, CallFrameInstruction, CieId, CommonInformationEntry};
use gimli::write::{FrameDescriptionEntry, FrameTable};

use super::ENCODING;
use super::sections::Output;

const SP: Register = Register(14);
const O7: Register = Register(15);
const FP: Register = Register(30);
const I7: Register = Register(31);

/// `DW_CFA_GNU_window_save`, which gimli knows by the name that its code has on AArch64.
const WINDOW_SAVE: CallFrameInstruction = CallFrameInstruction::NegateRaState;

pub(super) struct Frames {
    table: FrameTable,
    common: CieId,
}

impl Frames {
    pub(crate) fn new() -> Self {
        // Version 1, as gcc writes: every unwinder reads it.
        let mut common =
            CommonInformationEntry::new(gimli::Encoding { version: 1, ..ENCODING }, 4, -4, O7);
        common.add_instruction(CallFrameInstruction::Cfa(SP, 0));
        let mut table = FrameTable::default();
        Frames { common: table.add_cie(common), table }
    }

    pub(crate) fn add(
        &mut self,
        start: Address,
        size: u32,
        frames: impl Iterator<Item = (u32, Frame)>,
    ) {
        use CallFrameInstruction::*;
        let mut entry = FrameDescriptionEntry::new(start, size);
        let mut last = Frame::Flat { size: 0 };
        for (offset, frame) in frames {
            let instructions = match (std::mem::replace(&mut last, frame), frame) {
                (before, now) if before == now => continue,
                (_, Frame::Window) => {
                    vec![RememberState, Cfa(FP, 0), WINDOW_SAVE, Register(O7, I7)]
                }
                (Frame::Window, Frame::Flat { size }) => vec![RestoreState, Cfa(SP, size as i32)],
                (_, Frame::Flat { size }) => vec![CfaOffset(size as i32)],
            };
            instructions.into_iter().for_each(|it| entry.add_instruction(offset, it));
        }
        self.table.add_fde(self.common, entry);
    }

    pub(crate) fn write(&self, output: &mut Output) {
        self.table
            .write_debug_frame(&mut output.0.debug_frame)
            .expect("offsets are aligned and rise");
    }
}
