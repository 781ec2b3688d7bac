//! The reader of `.doc.macros`, and the expansion of a text with what it holds.

use doc_cpp::macro_table::{MacroTable, records};
use doc_cpp::{Diagnostics, Input, Options};

use crate::{Harness, paragraphs};

/// Any bytes, as a section or as a record's text, are refused, or expand each of their macros to a
/// text or an error.
pub const MACROS: Harness = Harness {
    name: "macros",
    check: read,
    samples: || paragraphs(SOURCE).iter().map(|source| table_text(source)).collect(),
};

const SOURCE: &str = include_str!("../samples/macros.c");

/// The bytes of a record before its length.
const HEADER: &[u8] = b"DOCM\0\0\0\x01\0\0\0\0";

fn read(input: &[u8]) -> bool {
    for (_, record) in records(input).unwrap_or_default() {
        MacroTable::decode(record).ok();
    }
    // Compressed here, so that damage gets past the checksum.
    let packed = miniz_oxide::deflate::compress_to_vec_zlib(input, 1);
    let record = [HEADER, &(packed.len() as u32).to_be_bytes(), &packed].concat();
    let Ok(table) = MacroTable::decode(&record) else { return false };
    for scope in table.scopes(0, 1, "last").into_iter().take(2) {
        for definition in scope.definitions().into_iter().take(20) {
            // A definition begins with a use of its macro.
            let text = String::from_utf8_lossy(definition.text);
            scope.expand(&text, "input.c", &|_| true).ok();
        }
    }
    true
}

fn table_text(source: &[u8]) -> Vec<u8> {
    let text = &[source, b"void last(void) {}\n"].concat();
    let builtin_headers: &[(&str, &[u8])] = &[("a.h", b"#define A 1\n")];
    let options = Options { builtin_headers, ..Options::default() };
    let input = Input::Text { name: "input.c", text };
    let record =
        doc_cpp::preprocess(input, &options, &mut Diagnostics::default()).macro_record(false);
    miniz_oxide::inflate::decompress_to_vec_zlib(&record[HEADER.len() + 4..]).unwrap()
}
