//! The optimizer of doc-cc.
