//! What the full-screen debugger makes of a program's output.

use crate::{Harness, contains};

/// No control character that a program writes reaches the user's terminal.
pub const OUTPUT: Harness = Harness {
    name: "output",
    check: show,
    samples: || {
        let samples = [
            "\x1b[1;31merror:\x1b[0m\tgröße",
            "\x1b[01;38;5;208m\x1b[Ka\x1b[48;2;1;2;3mb\x1b[m\x1b[K",
            "\x1b[38:2::1:2:3;4:0;58;5;1m日本語\x1b[39m",
        ];
        samples.map(Vec::from).into()
    },
};

/// Accepts output in which nothing had to be spelled out.
fn show(input: &[u8]) -> bool {
    let shown: String =
        input.split(|&byte| byte == b'\n').map(doc_dbg::tui::shown_output).collect();
    assert!(!shown.contains(char::is_control), "{shown:?}");
    !contains(shown.as_bytes(), "^")
}
