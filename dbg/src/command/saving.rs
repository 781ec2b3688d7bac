//! Writes breakpoints as the commands that would set them again.

use std::fmt::Write;

use super::{Arguments, Console, Reply};
use crate::error::fail;
use crate::{BreakpointKind, Result};

pub(super) fn save(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut script = String::new();
    for breakpoint in console.session.breakpoints() {
        let subject = &breakpoint.subject;
        _ = match &breakpoint.kind {
            BreakpointKind::Stop if breakpoint.temporary => writeln!(script, "tbreak {subject}"),
            BreakpointKind::Stop => writeln!(script, "break {subject}"),
            BreakpointKind::Watch => writeln!(script, "watch {subject}"),
            BreakpointKind::Print(arguments) => writeln!(script, "dprintf {subject}, {arguments}"),
        };
        script.extend(breakpoint.condition.iter().map(|it| format!("  condition $bpnum {it}\n")));
        script.extend(
            (breakpoint.ignore > 0).then(|| format!("  ignore $bpnum {}\n", breakpoint.ignore)),
        );
        script.extend((!breakpoint.enabled).then_some("  disable $bpnum\n"));
        if !breakpoint.commands.is_empty() {
            _ = writeln!(script, "  commands\n    {}\n  end", breakpoint.commands.join("\n    "));
        }
    }
    let path = std::path::Path::new(arguments.text);
    let is_source = |it: &crate::SourceFile| {
        it.path.canonicalize().ok().is_some_and(|it| path.canonicalize().ok() == Some(it))
    };
    if console.session.program().files.iter().any(is_source) {
        fail!("{} is a source file of the program", path.display());
    }
    std::fs::write(path, script).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(Reply::Nothing)
}
