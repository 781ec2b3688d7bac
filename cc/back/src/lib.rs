//! The SPARC V8 back end of doc-cc.
