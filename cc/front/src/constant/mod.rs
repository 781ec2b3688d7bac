//! What is computed at compile time: numbers, addresses, and the bytes of static objects.

mod address;
mod fold;
mod image;
mod real;

pub(crate) use address::{Address, Evaluator};
pub(crate) use fold::fold;
pub(crate) use image::Unplaceable;
pub(crate) use real::Real;
