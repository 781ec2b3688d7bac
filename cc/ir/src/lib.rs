//! The SSA form of doc-cc, in which the source program rides along with the code.
