//! The reader of `.doc.source`, and the front end on the tokens that it gives.

use doc_cpp::{Diagnostics, Input, Options, Unit};

use crate::compiler::on_compilers_stack;
use crate::{Harness, paragraphs};

/// Any bytes, as a section or as a record's numbers and text, are refused, or give an error or valid IR.
pub const SOURCE: Harness = Harness {
    name: "source",
    check: read,
    samples: || {
        paragraphs(include_str!("../samples/constructs.c")).iter().map(|it| packed(it)).collect()
    },
};

/// The input is two bytes with the length of the numbers, the numbers, and the text.
fn read(input: &[u8]) -> bool {
    let section = [b"DOCS\0\0\0\x01", input].concat();
    for record in doc_pipeline::stored::records(&section).unwrap_or_default() {
        _ = (record.flags(), record.unit(), record.addresses().map(Iterator::count));
    }
    let Some((&length, rest)) = input.split_first_chunk() else { return false };
    let Some((numbers, text)) = rest.split_at_checked(u16::from_be_bytes(length).into()) else {
        return false;
    };
    on_compilers_stack(|| {
        let Ok(unit) = Unit::unpack(text, numbers) else { return false };
        let mut diagnostics = Diagnostics::default();
        let module = doc_front::compile(&unit, &Default::default(), &mut diagnostics);
        diagnostics.render(&unit.sources, &unit.names, false);
        for mut function in module.into_iter().flat_map(|module| module.functions) {
            doc_ir::resume::mark(&mut function);
            doc_ir::verify(&function).unwrap();
        }
        true
    })
}

fn packed(source: &[u8]) -> Vec<u8> {
    let input = Input::Text { name: "input.c", text: source };
    let unit = doc_cpp::preprocess(input, &Options::default(), &mut Diagnostics::default());
    let [text, numbers] = unit.pack(str::to_owned);
    [&(numbers.len() as u16).to_be_bytes()[..], &numbers, &text].concat()
}
