//! A debugger for optimized C that never shows a wrong value.
