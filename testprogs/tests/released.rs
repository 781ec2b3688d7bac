//! What an earlier release stored still opens whole. The files in `released/` are never rebuilt.

mod workbench;

use workbench::Workbench;

/// `programs/sort.c`, from `doc-cc -O2 -g -c` with version 1 of the range section.
const SORT: &[u8] = include_bytes!("../released/sort-ranges-1.o");

#[test]
fn an_object_with_version_1_ranges_is_debugged_like_its_source() {
    let bench = Workbench::new(&[("sort.c", include_str!("../programs/sort.c"))]);
    std::fs::write(bench.path("old.o"), SORT).unwrap();
    bench.output("doc-cc old.o -o old");
    bench.output("doc-cc -w -O0 -g sort.c -o plain");
    let audit = bench.output("doc-audit plain old");
    assert_eq!(audit.matches("(100.00%)").count(), 3, "{audit}");
    let ranges = bench.output("doc-ranges -v k old.o");
    assert!(ranges.contains("constant  15"), "{ranges}");
}
