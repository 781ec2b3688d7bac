//! Linker scripts.

mod common;

use common::{SAMPLE, seeded};
use doc_link::{Link, LinkOptions, Linked, Object, Script, assemble};
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{BigEndian, Object as _, ObjectSection, ObjectSymbol};
use proptest::prelude::*;

const SCRIPT: &str = include_str!("script.ld");

const FIRST: &str = r#"
    .section .vectors, "ax"; .global reset; reset: call main; sethi %tle_hix22(own), %g1; xor %g1, %tle_lox10(own), %g1
    .section .table.b, "a"; .word 2
    .section .text.unused, "ax"; unused: nop
    .section .junk, "a"; junk: .word 0
    .section .tbss, "awT", @nobits; .align 8; own: .skip 4"#;
const SECOND: &str = r#"
    .global main; main: set data_start, %g1; set variable, %g1; set stack_top, %g1; set shared, %g1
    .section .table.a, "a"; .word 1
    .data; variable: .word 7
    .common shared, 4, 4"#;

fn objects(texts: &[&str]) -> Vec<(String, Object)> {
    (0..)
        .zip(texts)
        .map(|(index, text)| (format!("{index}.o"), assemble(text.as_bytes()).unwrap()))
        .collect()
}

fn link(text: &str, texts: &[&str], drops_unused: bool) -> Result<Linked, String> {
    let (mut script, mut options) = (Script::default(), LinkOptions::default());
    let mut find = |name: &str, _: &_| match name {
        "self.ld" => Ok((name.into(), b"INCLUDE self.ld".into())),
        _ => Ok((name.into(), b"\n\nb = c;".into())),
    };
    script.read("a.ld", text.as_bytes(), &mut find).map_err(|error| error.to_string())?;
    (options.script, options.drops_any_section) = (Some(script), true);
    let link = Link { objects: objects(texts), drops_unused, ..Link::default() };
    link.run_with(&options).map_err(|error| error.to_string())
}

fn value(linked: &Linked, name: &str) -> Option<u64> {
    object::File::parse(&*linked.executable).unwrap().symbol_by_name(name).map(|it| it.address())
}

fn bytes(linked: &Linked, section: &str) -> Vec<u8> {
    let file = object::File::parse(&*linked.executable).unwrap();
    file.section_by_name(section).unwrap().data().unwrap().into()
}

/// Each loaded segment's address, load address, and sizes in the file and in memory.
fn segments(executable: &[u8]) -> Vec<[u32; 4]> {
    let file = ElfFile32::<BigEndian>::parse(executable).unwrap();
    let loaded =
        file.elf_program_headers().iter().filter(|it| it.p_type(BigEndian) == object::elf::PT_LOAD);
    loaded
        .map(|it| {
            [it.p_vaddr, it.p_paddr, it.p_filesz, it.p_memsz].map(|field| field.get(BigEndian))
        })
        .collect()
}

#[test]
fn lays_out_rom_and_ram() {
    let linked = link(SCRIPT, &[FIRST, SECOND], true).unwrap();
    let names = ["reset", "main", "data_load", "shared", "stack_top", "unused", "junk"];
    let expected = [
        Some(0x1000),
        Some(0x100c),
        Some(0x1040),
        Some(0x4000_0008),
        Some(0x4000_040c),
        None,
        None,
    ];
    assert_eq!(names.map(|name| value(&linked, name)), expected);
    assert_eq!(bytes(&linked, ".table"), [0, 0, 0, 2, 0, 2, 3, 0, 0, 0, 0, 1, 0, 0, 0, 2]);
    let text = bytes(&linked, ".text");
    // The thread-local variable lies 8 bytes below the thread pointer.
    assert_eq!((&text[10..12], &text[44..]), (&[0x7f, 0xf8][..], &[0xee, 0xff, 0xee, 0xff][..]));
    assert_eq!(
        segments(&linked.executable),
        [
            [0x1000, 0x1000, 0x40, 0x40],
            [0x4000_0000, 0x1040, 4, 4],
            [0x4000_0008, 0x4000_0008, 0, 0x404]
        ]
    );
    assert_eq!(
        linked.memory_usage.lines().nth(1),
        Some("             rom:          68 B         4 KB      1.66%")
    );
}

#[test]
fn a_section_that_no_rule_takes_follows_its_like() {
    let more = r#".section extra, "a"; constant: .word __start_extra; .section .more, "aw"; changing: .word 1"#;
    let linked = link(SCRIPT, &[FIRST, SECOND, more], false).unwrap();
    assert_eq!(
        [value(&linked, "constant"), value(&linked, "changing")],
        [Some(0x1040), Some(0x4000_0004)]
    );
    assert_eq!(bytes(&linked, "extra"), 0x1040u32.to_be_bytes());
}

#[test]
fn errors_name_the_line() {
    let error = |script: &str| link(script, &[FIRST, SECOND], true).err().unwrap();
    let changed = |old, new| error(&SCRIPT.replace(old, new));
    assert_eq!(
        changed("LENGTH = 4K", "LENGTH = 50"),
        "a.ld:13: section `.table` does not fit: region `rom` of 50 bytes overflows by 18"
    );
    assert_eq!(changed("<= 8", "<= 2"), "a.ld:22: too many variables");
    assert_eq!(changed(". = 8", ". = 4"), "a.ld:13: `.` cannot move back from 0x1037 to 0x1034");
    assert_eq!(changed("> code", "> flash"), "a.ld:12: there is no region `flash`");
    assert_eq!(changed("(.data);", "(.data)"), "a.ld:15: expected `;` at `count = (table_end -`");
    assert_eq!(
        changed(".table :", ".table 0x1020 :"),
        "a.ld:13: section `.table` (0x1020 to 0x1030) overlaps section `.text` (0x1000 to 0x1030)"
    );
    assert!(
        changed("SECTIONS", "SECTIONS { /DISCARD/ : { *(.data) } } SECTIONS").contains("variable")
    );
    assert_eq!(error("INCLUDE other.ld"), "other.ld:3: `c` is undefined");
    assert_eq!(error("INCLUDE self.ld"), "self.ld:1: `INCLUDE` nests more than 10 deep");
    assert_eq!(
        error(&format!("a = {};", "(".repeat(99))),
        "a.ld:1: the expression is nested more than 50 deep"
    );
    assert_eq!(
        error(&format!("a = {}1;", "1+".repeat(9999))),
        "a.ld:1: the expression has more than 500 terms"
    );
    assert!(
        error("SECTIONS { .text : { . += SIZEOF(.text) + 1; } }")
            .ends_with("one depends on itself")
    );
}

#[test]
fn a_start_address_needs_no_script() {
    let mut options = LinkOptions::default();
    options.section_starts = vec![(".text".into(), 0x4000_0100), (".data".into(), 0x6000_0000)];
    let link = Link { objects: objects(&["nop; .data; .word 1"]), ..Link::default() };
    let executable = link.run_with(&options).unwrap().executable;
    assert_eq!(
        segments(&executable),
        [[0x4000_0100, 0x4000_0100, 4, 4], [0x6000_0000, 0x6000_0000, 4, 4]]
    );
    assert_eq!(object::File::parse(&*executable).unwrap().entry(), 0x4000_0100);
}

#[test]
#[ignore = "needs sparc64-linux-gnu-ld"]
fn agrees_with_gnu_ld() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    for (name, object) in objects(&[FIRST, SECOND]) {
        std::fs::write(folder.join(name), object.to_elf().unwrap()).unwrap();
    }
    std::fs::write(folder.join("a.ld"), SCRIPT).unwrap();
    let mut ld = std::process::Command::new("sparc64-linux-gnu-ld");
    ld.args("-m elf32_sparc --gc-sections -T a.ld 0.o 1.o -o scripted".split(' '));
    assert!(ld.current_dir(folder).status().unwrap().success());
    let theirs = std::fs::read(folder.join("scripted")).unwrap();
    let theirs = object::File::parse(&*theirs).unwrap();
    let ours = link(SCRIPT, &[FIRST, SECOND], true).unwrap();
    for section in [".text", ".table", ".data"] {
        assert_eq!(bytes(&ours, section), theirs.section_by_name(section).unwrap().data().unwrap());
    }
}

/// The text of an expression, and its value.
fn expression() -> impl Strategy<Value = (String, u64)> {
    let number = (0..99u64, 0..3).prop_map(|(number, form)| match form {
        0 => (format!("{number}"), number),
        1 => (format!("{number:#x}"), number),
        _ => (format!("{number}K"), number << 10),
    });
    number.prop_recursive(4, 20, 3, |inner| {
        (inner.clone(), inner.clone(), inner, 0..5).prop_map(|((a, x), (b, y), (c, z), form)| {
            match form {
                0 => (format!("({a} + {b} * {c})"), x.wrapping_add(y.wrapping_mul(z))),
                1 => (format!("({a} - {b} - {c})"), x.wrapping_sub(y).wrapping_sub(z)),
                2 => (format!("({a} | {b} & ~{c})"), x | y & !z),
                3 => (format!("({a} < {b} ? {c} : {a} >> 1)"), if x < y { z } else { x >> 1 }),
                _ => (format!("MAX({a}, MIN({b}, {c}))"), x.max(y.min(z))),
            }
        })
    })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn expressions_have_the_values_of_c((text, number) in expression()) {
        let linked = link(&format!("first = second; second = {text};"), &["nop"], false).unwrap();
        prop_assert_eq!(value(&linked, "first"), Some(number & 0xffff_ffff));
    }

    #[test]
    fn a_damaged_script_is_followed_or_refused(cut in 0..SCRIPT.len(), length in 0..9usize, filler in "[ -~]?") {
        let text = [&SCRIPT[..cut], &filler, &SCRIPT[SCRIPT.len().min(cut + length)..]].concat();
        let sample = std::str::from_utf8(SAMPLE).unwrap();
        if let Ok(linked) = link(&text, &[FIRST, SECOND, sample, ".global elsewhere; elsewhere:"], cut % 2 == 0) {
            prop_assert!(segments(&linked.executable).is_sorted());
        }
    }
}
