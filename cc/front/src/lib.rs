//! The C parser and type checker of doc-cc, and its lowering to IR.
