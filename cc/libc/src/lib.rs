//! The C library of doc-cc, compiled by doc-cc.
