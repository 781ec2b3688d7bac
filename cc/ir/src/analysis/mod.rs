//! What can be worked out from a function without changing it.

mod alias;
mod dominators;
mod loops;

pub use alias::{Base, Bytes, exposed_objects, private_slots};
pub use dominators::Dominators;
pub use loops::{Loop, Loops};
