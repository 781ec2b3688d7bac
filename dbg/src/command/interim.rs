//! Stands in for two parts of the engine that are still being written.

use crate::c::Type;
use crate::{Program, Result, Session};

pub(super) trait Replace {
    fn replace_program(&mut self, _: Program) -> Result<Vec<String>> {
        Err("the program has changed; start the debugger again".into())
    }
}

impl Replace for Session {}

pub(super) trait Declare: std::fmt::Display {
    fn declaration(&self, name: &str) -> String {
        format!("{self} {name}")
    }
}

impl Declare for Type {}
