//! The SPARC V8 instruction set: encoding, decoding and assembly text.
