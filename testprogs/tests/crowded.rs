//! A function with more variables than the ranges follow at once is still debugged truthfully.

mod workbench;

use workbench::Workbench;

#[test]
fn variables_without_ranges_are_recovered_by_replay() {
    let mut source =
        String::from("int table[4] = {1, 2, 3, 4};\nint main(int v0) {\nint total = 0;\n");
    source += "for (int round = 0; round < 2; round++) {\nint later;\n";
    for index in 1..600 {
        source += &format!("int v{index} = v{} + table[{}] + round;\n", index / 2, index % 4);
    }
    source += "later = v300 + v599;\ntotal += later;\n}\nreturn total == 0;\n}\n";
    let bench = Workbench::new(&[("crowd.c", &source)]);
    let audit = bench.output("doc-audit -w --limit 2 crowd.c");
    assert_eq!(audit.matches("(100.00%)").count(), 3, "{audit}");

    let answers = bench
        .output("doc-dbg --batch -ex break~605 -ex run -ex print~v200 -ex print~later -w crowd.c");
    assert!(
        answers.ends_with(
            "v200 = 18  [history]\nlater = <unset>  (later has not been assigned yet)\n"
        ),
        "{answers}"
    );
}
