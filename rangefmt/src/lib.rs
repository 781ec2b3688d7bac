//! The `.doc.ranges` section, which says where each variable's value is.
//!
//! This crate knows nothing of the compiler's IR or the simulator.

mod model;
mod op;
mod recipe;

pub use model::*;
pub use op::*;
pub use recipe::*;
