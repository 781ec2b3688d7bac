//! What is computed at compile time: numbers, addresses, and the bytes of static objects.

mod address;
mod fold;
mod image;
mod real;

pub use address::{Address, Evaluator};
pub use fold::fold;
pub use image::Unplaceable;
pub use real::Real;
