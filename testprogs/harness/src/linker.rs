//! The reader of linker scripts, and the layout that follows one.

use doc_link::{Link, LinkOptions, Script, assemble};

use crate::Harness;

/// Any text gives an error, or an executable that can be read back.
pub const LINKER_SCRIPT: Harness = Harness {
    name: "linker_script",
    check: link,
    samples: || {
        vec![
            include_bytes!("../../../cc/link/tests/script.ld").into(),
            include_bytes!("../../../cc/libc/leon3.ld").into(),
            include_bytes!("../../firmware/self-test/link.ld").into(),
        ]
    },
};

/// It has each kind of section, and refers to no name that a script would have to define.
const OBJECT: &[u8] = br#"
    .global _start, reset; _start: reset: set variable, %g1; sethi %tle_hix22(own), %g1
    .section .table.a, "a"; .word _start
    .data; variable: .word shared
    .section .tbss, "awT", @nobits; own: .skip 4
    .section .debug_info; .uaword variable
    .common shared, 4, 4"#;

fn link(text: &[u8]) -> bool {
    let (mut script, mut options) = (Script::default(), LinkOptions::default());
    // Every included file is the script itself.
    if script.read("a.ld", text, &mut |name, _| Ok((name.into(), text.into()))).is_err() {
        return false;
    }
    (options.script, options.wants_map, options.drops_any_section) = (Some(script), true, true);
    let objects = vec![("a.o".into(), assemble(OBJECT).unwrap())];
    let link = Link { objects, drops_unused: text.len().is_multiple_of(2), ..Link::default() };
    link.run_with(&options)
        .map(|linked| drop(object::File::parse(&*linked.executable).unwrap()))
        .is_ok()
}
