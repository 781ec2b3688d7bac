//! The two names that some of the compiler's passes have.
//!
//! People see a pass under the name that the textbooks give it. Data that programs read, such as
//! [`Remark::pass`](crate::Remark::pass), has its *stable* name, which never changes. Wherever a
//! pass is asked for, either will do.

/// The standard name and the stable name of each pass for which they differ.
const NAMES: [(&str, &str); 5] = [
    ("gvn", "gated"),
    ("if-conversion", "branches"),
    ("load-pre", "partial"),
    ("partial-unroll", "double"),
    ("scalar-promotion", "keep"),
];

/// The name to show for a pass, given either of its names.
pub fn standard_pass_name(name: &str) -> &str {
    NAMES.iter().find(|&&(_, stable)| stable == name).map_or(name, |&(standard, _)| standard)
}

/// The name to store for a pass, given either of its names.
pub fn stable_pass_name(name: &str) -> &str {
    NAMES.iter().find(|&&(standard, _)| standard == name).map_or(name, |&(_, stable)| stable)
}
