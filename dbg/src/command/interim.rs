//! Stands in for a part of the engine that is still being written.

use crate::{Program, Result, Session};

pub(super) trait Replace {
    fn replace_program(&mut self, _: Program) -> Result<Vec<String>> {
        Err("the program has changed; start the debugger again".into())
    }
}

impl Replace for Session {}
