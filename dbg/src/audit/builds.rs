//! Makes or reads the three builds that an audit runs.

use std::ffi::OsString;
use std::sync::Arc;

use crate::error::fail;
use crate::front::Inputs;
use crate::{Program, Result};

/// Linked first, it moves all code and data to addresses that differ in each of their low bytes.
const PADDING: &str = "\
.section .text
.global __audit_padding
__audit_padding:
.word constants, data
.skip 0x11120
.section .rodata
constants:
.skip 0x11128
.section .data
data:
.skip 0x1238
";

/// The builds of one program.
pub struct Builds {
    pub(super) optimized: Arc<Program>,
    pub(super) reference: Arc<Program>,
    /// The reference again, if possible at other addresses.
    pub(super) twin: Arc<Program>,
}

impl Builds {
    /// Builds C files, or reads two executables: the `-O0` one, then the optimized one.
    pub fn of(inputs: &Inputs, messages: &mut dyn std::io::Write) -> Result<Builds> {
        let executables: Option<Vec<_>> =
            inputs.0.iter().map(|it| Inputs::as_executable(it)).collect();
        let builds = match executables.as_deref() {
            Some([reference, optimized]) => {
                let reference = Arc::new(Program::load(reference)?);
                Builds {
                    optimized: Program::load(optimized)?.into(),
                    twin: Arc::clone(&reference),
                    reference,
                }
            }
            Some(_) => fail!("name C files, or two executables: the -O0 one and the optimized one"),
            None => Builds::compile(inputs, messages)?,
        };
        for program in [&builds.reference, &builds.optimized] {
            if !program.has_debug_information() {
                fail!("{} has no debug information; compile it with -g", program.path.display());
            }
        }
        Ok(builds)
    }

    /// In the order of [`REFERENCE`](super::REFERENCE) and its kin.
    pub(super) fn all(&self) -> [&Arc<Program>; 3] {
        [&self.reference, &self.twin, &self.optimized]
    }

    /// Whether the twin's code and data lie elsewhere than the reference's. Its stack always does.
    pub(super) fn has_moved_twin(&self) -> bool {
        !Arc::ptr_eq(&self.reference, &self.twin)
    }

    fn compile(inputs: &Inputs, messages: &mut dyn std::io::Write) -> Result<Builds> {
        let mut build = |inputs: &Inputs, flags: &[&str]| {
            let flags: Vec<_> = flags.iter().map(OsString::from).collect();
            Program::load(&inputs.build(&flags, messages)?.path).map(Arc::new)
        };
        let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
        let padding = folder.path().join("padding.s");
        std::fs::write(&padding, PADDING).map_err(|error| error.to_string())?;
        let padded = Inputs([padding.into()].into_iter().chain(inputs.0.iter().cloned()).collect());
        Ok(Builds {
            optimized: build(inputs, &["-g"])?,
            reference: build(inputs, &["-g", "-O0", "-w"])?,
            twin: build(&padded, &["-g", "-O0", "-w", "-u", "__audit_padding"])?,
        })
    }
}
