//! The commands that save the breakpoints, and the run.

use std::fmt::Write as _;
use std::io::Write as _;
use std::os::unix::fs::OpenOptionsExt;

use super::{Arguments, Console, Reply, shell};
use crate::{BreakpointKind, Result};

/// A recording holds the program's input and environment, so a new one is for its owner alone.
pub(super) fn save_recording(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    shell::protect(console, arguments.text)?;
    let mut options = std::fs::File::options();
    options.write(true).create(true).truncate(true).mode(0o600);
    console.session.save_recording(|| options.open(shell::path(arguments.text)))?;
    Ok(Reply::Nothing)
}

/// Writes the commands that would set the breakpoints again.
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
