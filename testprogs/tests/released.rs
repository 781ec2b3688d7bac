//! What an earlier release stored still opens whole. The files in `released/` are never rebuilt.

mod workbench;

use workbench::Workbench;

/// `programs/sort.c`, from `doc-cc -O2 -g -c` with version 1 of the range section.
const SORT: &[u8] = include_bytes!("../released/sort-ranges-1.o");

/// `MOVED_CRASH`, from `doc-cc -O2 -g` of the same release, which recorded no moved operations.
const CRASH: &[u8] = include_bytes!("../released/total-ranges-1");
const MOVED_CRASH: &str = include_str!("../released/total.c");

#[test]
fn an_executable_with_version_1_ranges_is_debugged_and_warns_at_a_crash() {
    let bench = Workbench::new(&[("total.c", MOVED_CRASH)]);
    std::fs::write(bench.path("total"), CRASH).unwrap();
    let commands = "-ex break~5 -ex run -ex continue -ex print~count -ex delete -ex continue";
    let session = bench.run(&format!("doc-dbg --batch {commands} total")).output;
    assert!(session.contains("count = 2\n"), "{session}");
    assert!(session.contains("An earlier release compiled this code."), "{session}");
}

#[test]
fn a_change_to_an_executable_without_stored_source_is_refused() {
    let bench = Workbench::new(&[("total.c", MOVED_CRASH)]);
    std::fs::write(bench.path("total"), CRASH).unwrap();
    let script = "break 5\nrun\ncontinue\nset var count = 0\nprint count\n";
    let mut debugger = doc_testprogs::tool("doc-dbg");
    debugger.args(["--repl", "total"]).current_dir(bench.path(""));
    let session = doc_testprogs::run_merged(&mut debugger, script).unwrap().output;
    assert!(session.contains("by an earlier doc-cc\n"), "{session}");
    assert!(session.contains("count = 2\n"), "{session}");
}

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

/// What `save breakpoints` wrote for `programs/debugging/stock.c`.
const BREAKPOINTS: &str = include_str!("../released/stock-breakpoints-1");

#[test]
fn saved_breakpoints_are_set_again_and_work() {
    let stock = include_str!("../programs/debugging/stock.c");
    let bench = Workbench::new(&[("stock.c", stock), ("old", BREAKPOINTS)]);
    let session = bench.output("doc-dbg --batch -x old -ex save~breakpoints~new -ex run stock.c");
    assert_eq!(std::fs::read_to_string(bench.path("new")).unwrap(), BREAKPOINTS);
    let run = "in worth\nit->name = \"bolts\"\ndepth of 1\ndepth of 0\n\
               Watchpoint 5: stock.c:32 changed total from 103 to 104\n";
    assert!(session.contains(run), "{session}");
}
