//! An optimizing C compiler for SPARC V8 that records where every value is.
