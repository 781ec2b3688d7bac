//! The assembler, and the printer whose text it must take back.

mod common;

use std::process::Command;

use common::{SAMPLE, seeded};
use doc_link::{Link, Object, assemble};
use object::{Object as _, ObjectSegment};
use proptest::prelude::*;

fn words(text: &str) -> Vec<u32> {
    let object = assemble(text.as_bytes()).unwrap();
    object.sections[0].bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect()
}

/// The loaded bytes of a program made from `object`, in which relocations show as addresses.
fn linked(mut object: Object) -> Vec<u8> {
    object.sections.iter_mut().for_each(|section| section.alignment = 16);
    let other = assemble(b".data; .word 0; .global elsewhere; elsewhere: .word 0").unwrap();
    let objects = vec![("a".into(), object), ("b".into(), other)];
    let program = Link { objects, entry: Some("start".into()), ..Link::default() }.run().unwrap();
    let file = object::File::parse(&*program).unwrap();
    file.segments().flat_map(|segment| segment.data().unwrap().to_vec()).collect()
}

#[test]
fn encodes_instructions_and_labels() {
    assert_eq!(words("add %o0, 1, %o0; retl; nop"), [0x9002_2001, 0x81c3_e008, 0x0100_0000]);
    assert_eq!(words("1: bne,a 1f; ba 1b; 1:"), [0x3280_0002, 0x10bf_ffff]);
    assert_eq!(words("set 0xdeadbeef, %g1"), [0x0337_ab6f, 0x8210_62ef]);
    assert_eq!(words("a: .word b - a, 1 + 2 | 4, LATE; b: LATE = 9"), [12, 7, 9]);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let error = |text: &str| assemble(text.as_bytes()).unwrap_err().to_string();
    assert_eq!(error("nop\nmov 4096, %o0\nnop"), "line 2: the value 4096 is out of range");
    assert_eq!(error("# 7 \"a.S\"\nnop\nba 1f"), "line 8: label `1` is not defined");
    assert_eq!(error("a: a:"), "line 1: `a` is already defined");
    assert_eq!(
        error("ldd [%o0], %o1"),
        "line 1: user-mode SPARC V8 has no instruction `ldd` with these operands"
    );
    assert_eq!(error(".macro m"), "line 1: the directive `.macro` is not supported");
    assert_eq!(
        error(".bss; .skip 0x7fffffff"),
        "line 1: the object is larger than the limit of 1024 MiB"
    );
    assert_eq!(
        error(&format!(".word {}", "(".repeat(9999))),
        "line 1: the expression is nested more than 200 deep"
    );
}

#[test]
fn text_and_elf_read_back_the_same() {
    let object = assemble(SAMPLE).unwrap();
    assert_eq!(linked(assemble(object.to_assembly().as_bytes()).unwrap()), linked(object.clone()));
    assert_eq!(linked(Object::from_elf(&object.to_elf().unwrap()).unwrap()), linked(object));
}

#[test]
fn a_name_that_elf_cannot_hold_is_refused() {
    let error = assemble(br#".section "a\0""#).unwrap().to_elf().unwrap_err();
    assert_eq!(error.to_string(), r#"the name "a\0" holds a null character, which ELF forbids"#);
}

#[test]
#[ignore = "needs sparc64-linux-gnu-as"]
fn agrees_with_the_gnu_assembler() {
    let output = concat!(env!("CARGO_TARGET_TMPDIR"), "/instructions.o");
    let arguments = ["-32", "-Av8", "tests/instructions.s", "-o", output];
    assert!(Command::new("sparc64-linux-gnu-as").args(arguments).status().unwrap().success());
    let theirs = linked(Object::from_elf(&std::fs::read(output).unwrap()).unwrap());
    assert_eq!(linked(assemble(SAMPLE).unwrap()), theirs);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damaged_text_is_assembled_or_refused(cut in 0..SAMPLE.len(), from in 0..SAMPLE.len(), byte: u8) {
        let text = [&SAMPLE[..cut], &[byte], &SAMPLE[from..]].concat();
        match assemble(&text) {
            Ok(object) => prop_assert!(object.to_elf().map_or(byte == 0, |it| Object::from_elf(&it).is_ok())),
            Err(error) => prop_assert!(error.line as usize <= text.split(|&it| it == b'\n').count()),
        }
    }
}
