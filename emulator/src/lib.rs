//! A SPARC V8 simulator for Linux programs.
