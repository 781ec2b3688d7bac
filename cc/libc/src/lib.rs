//! The C library of `doc-cc`, compiled by `doc-cc` when this crate is built.
//!
//! ```
//! assert!(doc_libc::HEADERS.iter().any(|(name, _)| *name == "stdio.h"));
//! assert!(doc_libc::ARCHIVE.starts_with(b"!<arch>"));
//! ```

/// Each header's name, such as `sys/stat.h`, and its text.
pub static HEADERS: &[(&str, &[u8])] = &include!(concat!(env!("OUT_DIR"), "/headers.rs"));

/// The library as a static archive, with debug information whose paths start with `<libc>`.
pub static ARCHIVE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libc.a"));
