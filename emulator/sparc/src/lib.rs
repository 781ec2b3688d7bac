//! The SPARC V8 instruction set, with LEON's additions: encoding, decoding and assembly text.
//!
//! ```
//! use doc_sparc::Instruction;
//!
//! let instruction = Instruction::decode(0x9002_2001).unwrap();
//! assert_eq!(instruction.text(0), "add %o0, 1, %o0");
//! assert_eq!(instruction.encode(), 0x9002_2001);
//! ```

mod instruction;
mod opcode;
mod register;
mod system;
mod text;

pub use instruction::{Instruction, Operand};
pub use opcode::{AluOp, Condition, FloatCondition, FloatMemoryOp, FloatOp, MemoryOp};
pub use register::{FReg, Reg};
pub use system::{AnyInstruction, StateRegister, SystemInstruction};
pub use text::disassemble;
