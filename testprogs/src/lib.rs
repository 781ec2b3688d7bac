//! C programs and debugger transcripts that test the whole toolchain.
