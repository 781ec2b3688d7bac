//! Writes breakpoints as the commands that would set them again.

use std::fmt::Write as _;
use std::io::Write as _;

use super::{Arguments, Console, Reply, shell};
use crate::{BreakpointKind, Result};

pub(super) fn save(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut script = String::new();
    for breakpoint in console.session.breakpoints() {
        script +=
            &format!("{} {}", console.session.breakpoint_command(breakpoint), breakpoint.subject);
        _ = match &breakpoint.kind {
            BreakpointKind::Print(arguments) => writeln!(script, ", {arguments}"),
            _ => writeln!(script),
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
    let written = shell::create(console, arguments.text, false)?.write_all(script.as_bytes());
    written.map_err(|error| format!("{}: {error}", arguments.text))?;
    Ok(Reply::Nothing)
}
