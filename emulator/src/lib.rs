//! A SPARC V8 simulator for Linux programs and LEON3 firmware, which can go back to any moment of
//! a run.
//!
//! Time is the number of instructions executed. The machine is deterministic apart from what
//! comes from outside, so checkpoints and a log of that bring back every earlier state.
//!
//! ```
//! use doc_emulator::{Machine, Options, Program, Stop};
//! use doc_sparc::Reg;
//!
//! // mov 7, %o0; mov 1, %g1; ta 0x10
//! let program = Program::from_code(0x10000, &[0x9010_2007, 0x8210_2001, 0x91d0_2010]);
//! let options = Options { history_budget: Some(1 << 30), ..Options::default() };
//! let mut machine = Machine::new(&program, options)?;
//! assert_eq!(machine.run(), Stop::Exited(7));
//!
//! machine.seek(1)?;
//! assert_eq!((machine.pc(), machine.register(Reg::O0)), (0x10004, 7));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate's library knows nothing of C or of debug information.

mod code;
mod cpu;
mod fault;
mod history;
mod leon;
mod linux;
mod machine;
mod memory;
mod platform;
mod probe;
mod program;
mod recording;
mod translate;

pub use cpu::{TrapFrame, TrapType};
pub use fault::{Cause, Fault, Signal};
pub use leon::{Device, DeviceRegister};
pub use linux::{SignalFrame, SignalStep, Stream, system_calls};
pub use machine::{BoardStop, Machine, Observer, Options, SeekError, Stop};
pub use memory::BadAddress;
pub use platform::{Hardware, Platform};
pub use probe::{Binary, Cell, Probe, Ring, Term, Unary};
pub use program::{LoadError, Program};
pub use recording::{Recording, RecordingError};
pub use translate::Translation;
