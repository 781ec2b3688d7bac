//! What can be worked out from a function without changing it.

mod alias;
mod dominators;
mod edges;
mod loops;

pub use alias::{Base, Bytes, exposed_objects, private_slots};
pub use dominators::Dominators;
pub use edges::Edges;
pub use loops::{Loop, Loops};
