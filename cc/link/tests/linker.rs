//! The linker, and its readers of objects and archives.

mod common;

use common::{SAMPLE, seeded};
use doc_link::{Archive, Error, Link, Object, assemble};
use object::{Object as _, ObjectSection, ObjectSegment, ObjectSymbol};
use proptest::prelude::*;

const START: &str = ".global _start; _start: nop";

fn objects(texts: &[&str]) -> Vec<(String, Object)> {
    let object =
        |(index, text): (_, &&str)| (format!("{index}.o"), assemble(text.as_bytes()).unwrap());
    texts.iter().enumerate().map(object).collect()
}

fn link(texts: &[&str]) -> Result<Vec<u8>, Error> {
    Link { objects: objects(texts), ..Link::default() }.run()
}

fn words(program: &[u8], section: &str) -> Vec<u32> {
    let file = object::File::parse(program).unwrap();
    let bytes = file.section_by_name(section).unwrap().data().unwrap();
    bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect()
}

fn size_of(program: &[u8], name: &str) -> Option<u64> {
    object::File::parse(program).unwrap().symbol_by_name(name).map(|symbol| symbol.size())
}

#[test]
fn relocates_calls_and_addresses() {
    let program =
        link(&[".global _start; _start: call f; set f + 4, %g1", ".global f; f: nop"]).unwrap();
    assert_eq!(words(&program, ".text"), [0x4000_0003, 0x0300_0040, 0x8210_6010, 0x0100_0000]);
}

#[test]
fn strong_beats_common_beats_weak() {
    let user = ".data; .weak absent; .word a, absent";
    let texts = [
        START,
        user,
        ".weak a, c; a = 1; c = 1; .common c2, 4, 4",
        ".global a; a = 2; .common c, 4, 4",
        ".common c, 12, 8",
    ];
    let program = link(&texts).unwrap();
    assert_eq!((words(&program, ".data"), size_of(&program, "c")), (vec![2, 0], Some(12)));
}

#[test]
fn archives_give_only_what_is_needed_and_the_c_library_gives_way() {
    let user =
        Archive::write(&objects(&[".global b; b = 2", ".global unused; unused = 0"])).unwrap();
    let c_library = Archive::write(&objects(&[".global a, b, c; a = 7; b = 8; c = 9"])).unwrap();
    let link = Link {
        objects: objects(&[START, ".data; .word c, b, a", ".global a; a = 1"]),
        archives: vec![("user.a".into(), Archive::parse(&user).unwrap())],
        c_library: Some(Archive::parse(&c_library).unwrap()),
        ..Link::default()
    };
    let program = link.run().unwrap();
    assert_eq!((words(&program, ".data"), size_of(&program, "unused")), (vec![9, 2, 1], None));
}

#[test]
fn constructors_run_by_priority() {
    let bounds = ".data; .word __init_array_start, __init_array_end";
    let parts = ".section .init_array; .word 3; .section .init_array.00200; .word 2";
    let program = link(&[START, bounds, parts, ".section .init_array.00101; .word 1"]).unwrap();
    assert_eq!(words(&program, ".init_array"), [1, 2, 3]);
    assert_eq!(words(&program, ".data")[1] - words(&program, ".data")[0], 12);
}

#[test]
fn debug_information_is_relocated_and_changes_no_mapped_page() {
    let debug = ".section .debug_info; a: .uaword a, _start";
    let (plain, described) = (link(&[START]).unwrap(), link(&[START, debug, debug]).unwrap());
    assert_eq!(words(&described, ".debug_info"), [0, 0x1_0000, 8, 0x1_0000]);
    for segment in object::File::parse(&*plain).unwrap().segments() {
        let (start, size) = segment.file_range();
        let pages = start as usize..(start + size).next_multiple_of(segment.align()) as usize;
        assert_eq!(plain[pages.clone()], described[pages]);
    }
}

#[test]
fn errors_name_the_symbol_and_who_needs_it() {
    let error = |texts: &[&str]| link(texts).unwrap_err().to_string();
    let caller = "f: call g; call g; .size f, 8";
    assert_eq!(error(&[START, caller]), "`g` is undefined; `f` in 1.o needs it");
    assert_eq!(error(&[START, START]), "`_start` is defined twice, in 0.o and in 1.o");
    assert_eq!(error(&["nop"]), "the entry point `_start` is not defined");
}

#[test]
fn foreign_and_damaged_files_are_named() {
    let good = assemble(SAMPLE).unwrap().to_elf().unwrap();
    let error = |bytes: &[u8]| Object::from_elf(bytes).unwrap_err().to_string();
    let changed = |index: usize, byte: u8| [&good[..index], &[byte], &good[index + 1..]].concat();
    assert_eq!(error(&changed(19, 62)), "it was compiled for another machine than 32-bit SPARC V8");
    assert_eq!(error(&changed(6, 2)), "ELF version 2 is newer than this linker");
    assert_eq!(
        error(&link(&[START]).unwrap()),
        "it is an executable or a shared library, not an object"
    );
    for length in 4..good.len() {
        assert!(error(&good[..length]).starts_with("the file is truncated or damaged"));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_archive_is_linked_or_refused(changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut bytes = Archive::write(&[("a.o".into(), assemble(SAMPLE).unwrap())]).unwrap();
        for (index, byte) in changes {
            *index.get_mut(&mut bytes) = byte;
        }
        let outcome = Archive::parse(&bytes).and_then(|archive| {
            let objects = objects(&[".global _start, elsewhere; _start: elsewhere: call start"]);
            Link { objects, archives: vec![("a.a".into(), archive)], ..Link::default() }.run()
        });
        prop_assert!(outcome.map_or(true, |program| object::File::parse(&*program).is_ok()));
    }
}
