//! The ELF objects, assembler and static linker of doc-cc.
