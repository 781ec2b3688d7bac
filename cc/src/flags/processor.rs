//! The flags that choose the processor and the system: `-mcpu` and its kin, `-ffixed-`, `-qbsp`.

use doc_ir::Cpu;

use super::Command;

/// `%g2`, `%g3` and `%g4`, which the ABI leaves to applications.
const APPLICATION_REGISTERS: u64 = 0b111 << 2;

impl Command {
    /// Obeys such a flag, and says whether it was one.
    pub(super) fn processor_flag(&mut self, flag: &str) -> Result<bool, String> {
        let processor = &mut self.requests.processor;
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("-mcpu", name) => self.cpu = Some(cpu(name)?),
            ("-mv8", "") => self.cpu = Some(Cpu::V8),
            ("-msoft-float" | "-mno-fpu", "") => processor.soft_float = true,
            ("-mhard-float" | "-mfpu", "") => processor.soft_float = false,
            ("-mfsmuld" | "-mno-fsmuld", "") => processor.avoids_fsmuld = flag != "-mfsmuld",
            ("-muser-mode" | "-mno-user-mode", "") => {
                processor.is_supervisor = flag != "-muser-mode"
            }
            ("-mfix-ut699", "") => processor.fixes_ut699 = true,
            ("-mfix-ut700", "") => processor.fixes_ut700 = true,
            ("-mfix-gr712rc", "") => processor.fixes_gr712rc = true,
            ("-mno-app-regs", "") => processor.fixed_registers |= APPLICATION_REGISTERS,
            _ if let Some(name) = flag.strip_prefix("-ffixed-") => {
                processor.fixed_registers |= 1 << fixable(name)?
            }
            ("-qbsp", "leon3") => self.link.has_board = true,
            ("-qbsp", name) => {
                return Err(format!("there is no board `{name}`; the one board is `leon3`"));
            }
            ("--target", name) => self.target(name)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Obeys a target's name, such as `sparc-elf`.
    fn target(&mut self, name: &str) -> Result<(), String> {
        let words: Vec<&str> = name.split('-').collect();
        let has = |system| words[0] == "sparc" && words.iter().any(|word| word.starts_with(system));
        if !["linux", "elf", "none", "rtems"].into_iter().any(has) {
            return Err(format!(
                "the target `{name}` is none of `sparc-linux`, `sparc-elf` and `sparc-rtems`"
            ));
        }
        self.is_bare_metal = Some(!has("linux"));
        if has("rtems") {
            self.predefine("__rtems__");
        }
        Ok(())
    }

    /// Draws what follows from all these flags together.
    pub(super) fn settle_processor(&mut self) {
        let (processor, freestanding) = (&mut self.requests.processor, self.settings.freestanding);
        // The UT699 has no `casa`.
        let board_cpu = if processor.fixes_ut699 { Cpu::Leon } else { Cpu::Leon3 };
        processor.cpu = self.cpu.or(self.link.has_board.then_some(board_cpu)).unwrap_or_default();
        let is_special = processor.cpu != Cpu::V8 || processor.soft_float || processor.has_errata();
        let has_layout = !self.link.options.section_starts.is_empty()
            || self.inputs.iter().any(|it| it.is_script());
        let seems_bare = self.link.has_board || (is_special && (freestanding || has_layout));
        processor.is_bare_metal = self.is_bare_metal.unwrap_or(seems_bare);
        // Without a layout for a board, even freestanding code is linked to run under Linux.
        self.link.is_bare_metal = processor.is_bare_metal
            && (self.link.has_board || has_layout || self.is_bare_metal.is_some());
        processor.is_embedded = is_special || freestanding || processor.is_bare_metal;
        self.settings.preprocessor.macros.splice(0..0, doc_libc::macro_flags(processor));
    }
}

fn cpu(name: &str) -> Result<Cpu, String> {
    Ok(match name {
        "v7" | "cypress" => Cpu::V7,
        "v8" | "supersparc" | "hypersparc" => Cpu::V8,
        "leon" => Cpu::Leon,
        "leon3" | "leon5" => Cpu::Leon3,
        "leon3v7" => Cpu::Leon3V7,
        _ => return Err(format!("`-mcpu={name}` is not supported: the target is 32-bit SPARC V8")),
    })
}

/// The number of a register that neither the calling convention nor the compiler needs.
fn fixable(name: &str) -> Result<u8, String> {
    let (file, number) = name.trim_start_matches('%').split_at_checked(1).unwrap_or_default();
    match (file, number.parse::<u8>()) {
        ("g", Ok(number @ 2..=7)) => Ok(number),
        ("l", Ok(number @ 0..=7)) => Ok(16 + number),
        ("f", Ok(number @ 8..=31)) => Ok(32 + number),
        _ => Err(format!(
            "`-ffixed-{name}` is not supported: only %g2 to %g7, %l0 to %l7 and %f8 to %f31 can be fixed"
        )),
    }
}
