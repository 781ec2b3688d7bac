//! The scan for the errata of LEON3FT chips.

use doc_link::{Errata, Link, assemble};

/// For each hazard that a chip has in some code: its offset, and the name of its erratum.
fn hazards(chip: &str, code: &str) -> Vec<String> {
    let text = format!(".global _start; _start: {code}; retl; nop");
    let link = Link {
        objects: vec![("a.o".into(), assemble(text.as_bytes()).unwrap())],
        ..Link::default()
    };
    let errata = Errata::of_chips(chip == "ut699", chip == "ut700", chip == "gr712rc");
    let name = |description: &'static str| description.split(':').next().unwrap();
    let found = errata.scan(&link.run().unwrap()).unwrap();
    found
        .iter()
        .map(|it| format!("{} {}", it.place.trim_start_matches("_start+"), name(it.description)))
        .collect()
}

#[test]
fn each_sequence_is_found_and_a_nop_mends_it() {
    let cases = [
        ("ut700", "std %o0, [%sp]; HERE; st %o0, [%sp]", "0x0 TN-0009"),
        ("ut700", "st %o0, [%sp]; inc %o0; HERE; stb %o0, [%sp]", "0x0 TN-0009"),
        ("gr712rc", "ba 1f; std %o0, [%sp]; unimp; 1: HERE; st %f0, [%sp]", "0x4 TN-0009"),
        ("ut700", "call 1f; ld [%sp], %o0; unimp; 1: HERE; casa [%o0] 10, %o1, %o2", "0x4 TN-0010"),
        ("gr712rc", "nop; nop; nop; HERE; swap [%o0], %o1", "0xc TN-0011"),
        ("gr712rc", "be 1f; nop; nop; 1: HERE; fadds %f0, %f1, %f2", "0x0 TN-0012"),
        (
            "ut700",
            "fdivd %f0, %f2, %f4; HERE; ldd [%sp], %f6; nop; fnegs %f0, %f8; fsqrts %f8, %f9",
            "0x0 TN-0013",
        ),
        ("ut699", "ld [%o0], %o1; HERE; ldub [%o0], %o2", "0x0 UT699"),
        ("ut699", "ld [%o0], %f1; HERE; fnegs %f2, %f0; nop; st %f1, [%o0]", "0x0 UT699"),
    ];
    for (chip, code, expected) in cases {
        assert_eq!(hazards(chip, &code.replace("HERE", "")), [expected], "{code}");
        assert_eq!(hazards(chip, &code.replace("HERE", "nop")), [""; 0], "{code}");
    }
}

#[test]
fn what_only_resembles_a_sequence_is_passed() {
    for (chip, code) in [
        ("ut700", "st %o0, [%sp]; st %o0, [%sp]; st %o0, [%sp]"),
        ("ut700", "ba,a 1f; std %o0, [%sp]; 1: st %o0, [%sp]"),
        (
            "ut700",
            "fdivs %f0, %f1, %f2; fadds %f2, %f0, %f3; fadds %f0, %f0, %f4; fdivs %f0, %f1, %f5",
        ),
        ("ut699", "ld [%o0], %o1; ld [%o1], %o2; st %o2, [%o0]"),
        ("gr712rc", "ld [%o0], %o1; ld [%o0], %o2; fsmuld %f0, %f1, %f2"),
    ] {
        assert_eq!(hazards(chip, code), [""; 0], "{code}");
    }
}
