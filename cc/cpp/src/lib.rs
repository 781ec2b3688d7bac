//! The source reader, diagnostics and C preprocessor of doc-cc.
