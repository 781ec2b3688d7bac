//! Makes an internal error say where in the program it arose.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Does `work`. If that panics, the panic goes on with the pass and function added to its text.
pub fn blame<Done>(pass: &str, function: &str, work: impl FnOnce() -> Done) -> Done {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = format!("in pass `{pass}` on function `{function}`: {}", panic_text(&*payload));
        resume_unwind(Box::new(text))
    })
}

/// The message of a caught panic.
pub fn panic_text(payload: &(dyn Any + Send)) -> &str {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or(payload.downcast_ref().copied()).unwrap_or_default()
}
