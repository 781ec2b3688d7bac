//! The assembler, and the printer whose text it must take back.

mod common;

use std::process::Command;

use common::{SAMPLE, seeded};
use doc_link::{AssemblyOptions, Link, Object, assemble, assemble_with};
use object::{Object as _, ObjectSegment};
use proptest::prelude::*;

const MACROS: &[u8] = include_bytes!("macros.s");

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
    assert_eq!(error("a: a: nop; a:"), "line 1: `a` is already defined");
    assert_eq!(
        error("ldd [%o0], %o1"),
        "line 1: SPARC V8 has no instruction `ldd` with these operands"
    );
    assert_eq!(error(".altmacro"), "line 1: the directive `.altmacro` is not supported");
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
fn encodes_privileged_instructions() {
    let text =
        "rd %psr, %l0; wr %g0, 2, %wim; rett %l2 + 4; lda [%o0] 0xb, %o1; casa [%o0] 10, %o1, %o2";
    assert_eq!(words(text), [0xa148_0000, 0x8190_2002, 0x81cc_a004, 0xd282_0160, 0xd5e2_0149]);
    let printed = assemble(text.as_bytes()).unwrap().to_assembly();
    assert!(printed.contains("rett\t%l2"), "{printed}");
}

#[test]
fn macros_take_arguments_by_position_name_and_default() {
    let sum = ".macro sum a, b=10, rest:vararg\n.word \\a + \\b, \\@ \\rest\n.endm\n";
    assert_eq!(
        words(&format!("{sum}sum 1; SUM 1 + 1 2; sum b=3, a=4; sum 0, 0, , 5, 6")),
        [11, 0, 4, 1, 7, 2, 0, 3, 5, 6]
    );
    let countdown =
        ".macro down n; .ifeq \\n; .exitm; .endif; .word \\n; down (\\n-1); .endm; down 3";
    assert_eq!(words(countdown), [3, 2, 1]);
}

#[test]
fn repeats_and_chooses() {
    assert_eq!(
        words(".irp a, 1, 2; .irpc b, 34; .word \\a\\b; .endr; .endr; .rept 0; bad; .endr"),
        [13, 14, 23, 24]
    );
    let chain = ".set n, 0; .rept 3; .if n == 0; .word 7; .elseif n < 2; .word 8; .else; .word 9; .endif; n = n + 1; .endr";
    assert_eq!(words(chain), [7, 8, 9]);
    assert_eq!(words(".set top, 0x80000000; .if top > 0; .word top >> 28; .endif"), [8]);
}

#[test]
fn values_may_come_later_and_places_out_of_order() {
    assert_eq!(
        words("a: .word (b - a) / 4, ~LATE & 0xff; b: LATE = OTHER * 2; OTHER = 3"),
        [2, 249]
    );
    assert_eq!(
        words(".word 1; .subsection 1; a: .word 4; .previous; b: .word a - b; .org 12, 1"),
        [1, 8, 0x0101_0101, 4]
    );
}

#[test]
fn expansion_has_limits_and_errors_name_both_lines() {
    let error = |text: &str| assemble(text.as_bytes()).unwrap_err().to_string();
    assert_eq!(
        error(".macro m\nnop\nbad\n.endm\nm"),
        "line 5: SPARC V8 has no instruction `bad` with these operands (in the macro `m`, on line 3)"
    );
    assert_eq!(
        error("nop\n.irp a, 1, 9999\nnop\nmov \\a, %o0\n.endr"),
        "line 4: the value 9999 is out of range"
    );
    assert_eq!(
        error(".macro m; m; .endm; m"),
        "line 1: macros and included files nest more than 200 deep (in the macro `m`, on line 1)"
    );
    assert_eq!(
        error(".rept 1 << 40; .endr"),
        "line 1: macros, repetitions and `.include` make more than 32 MiB"
    );
    assert!(error(".macro m a; m \\a\\a; .endm; m x").contains("more than 32 MiB"));
    assert_eq!(error("\n.if 1\nnop"), "line 2: `.endif` is missing");
    assert_eq!(error(".rept 2\nnop"), "line 1: `.endr` is missing");
    assert_eq!(error(".word 1; .org 2"), "line 1: cannot move back from offset 0x4 to 0x2");
}

#[test]
fn files_are_read_only_from_the_given_folders() {
    let text = b".incbin \"macros.s\", 2, 4; .include \"macros.s\"";
    assert_eq!(assemble(text).unwrap_err().message, "cannot find the file `macros.s`");
    let mut options = AssemblyOptions::default();
    options.folders.push("tests".into());
    let assembled = assemble_with(text, &options).unwrap();
    assert_eq!(assembled.object.sections[0].bytes[..4], MACROS[2..6]);
    assert_eq!(assembled.files, [std::path::Path::new("tests/macros.s")]);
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
    for (path, text) in [("tests/instructions.s", SAMPLE), ("tests/macros.s", MACROS)] {
        let arguments = ["-32", "-Aleon", path, "-o", output];
        assert!(Command::new("sparc64-linux-gnu-as").args(arguments).status().unwrap().success());
        let theirs = linked(Object::from_elf(&std::fs::read(output).unwrap()).unwrap());
        assert_eq!(linked(assemble(text).unwrap()), theirs, "{path}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn nested_repetitions_and_conditionals_make_what_they_say(levels in prop::collection::vec((0..4usize, 0..3u8), 0..5)) {
        let (mut text, mut count) = (String::from(".word 1"), 1);
        for (depth, (times, form)) in levels.into_iter().enumerate() {
            text = match form {
                0 => format!(".rept {times}\n{text}\n.endr"),
                1 => format!(".irp a{depth}, 0, 1, 2; .if \\a{depth} < {times}; {text}; .endif; .endr"),
                _ => format!(".macro m{depth}\n{text}\n.endm\n{}.purgem m{depth}", format!("m{depth};").repeat(times)),
            };
            count *= times;
        }
        prop_assert_eq!(words(&text), vec![1; count]);
    }

    #[test]
    fn damaged_text_is_assembled_or_refused(cut in 0..SAMPLE.len(), from in 0..SAMPLE.len(), byte: u8) {
        let text = [&SAMPLE[..cut], &[byte], &SAMPLE[from..]].concat();
        match assemble(&text) {
            Ok(object) => prop_assert!(object.to_elf().map_or(byte == 0, |it| Object::from_elf(&it).is_ok())),
            Err(error) => prop_assert!(error.line as usize <= text.split(|&it| it == b'\n').count()),
        }
    }
}
