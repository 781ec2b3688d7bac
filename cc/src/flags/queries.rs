//! The flags that ask about the compiler, with which build systems find out what it is.

use super::features;

const TARGET: &str = "sparc-unknown-linux";
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Meson chooses gcc's flags for a compiler that names the Free Software Foundation, and libtool
/// asks a linker about shared libraries only if `-v` names GNU.
pub(crate) fn version() -> String {
    format!(
        "doc-cc {VERSION}\nTarget: {TARGET}\n\
         It takes the flags of the Free Software Foundation's gcc and GNU ld.\n"
    )
}

/// Meson chooses the flags of GNU ld for a linker that names GNU.
pub(crate) fn linker_version() -> String {
    format!("doc-cc's linker {VERSION} (takes the flags of GNU ld)\n")
}

/// What a flag prints in place of compiling, if it is such a flag.
pub(super) fn answer(flag: &str) -> Option<String> {
    let flag = flag.strip_prefix('-').filter(|it| it.starts_with("-print-")).unwrap_or(flag);
    let line = match flag.split_once('=').unwrap_or((flag, "")) {
        ("--help" | "-h", "") => return Some(include_str!("help.txt").into()),
        ("--version", "") => return Some(version()),
        ("--list-passes", "") => features::passes().join("\n"),
        ("-dumpversion" | "-dumpfullversion", "") => VERSION.into(),
        ("-dumpmachine", "") => TARGET.into(),
        ("-print-search-dirs", "") => {
            // Headers and libraries are built in, so only the compiler itself is in a folder.
            let program = std::env::current_exe().unwrap_or_default();
            let folder = program.parent().unwrap_or(&program).display();
            format!("install: {folder}/\nprograms: ={folder}/\nlibraries: =")
        }
        // libtool would otherwise ask the host's linker whether shared libraries can be made.
        ("-print-prog-name", "ld") => std::env::current_exe().ok()?.display().to_string(),
        ("-print-prog-name" | "-print-file-name", name) => name.into(),
        ("-print-libgcc-file-name", "") => "-lgcc".into(),
        ("-print-multi-directory" | "-print-multi-os-directory", "") => ".".into(),
        ("-print-multi-lib", "") => ".;".into(),
        ("-print-multiarch" | "-print-sysroot", "") => String::new(),
        _ => return None,
    };
    Some(line + "\n")
}
