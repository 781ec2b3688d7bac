//! The warnings about code that tends to fail only when optimized.

use doc_testprogs::folder;

use crate::Workbench;

/// In each probe, the lines that end in `/* warned */` get the warning, and no others do.
#[test]
fn marked_lines_get_the_warning_at_every_level() {
    for name in ["maybe-uninitialized", "dangling-pointer"] {
        let source = std::fs::read_to_string(folder("probes/warnings").join(format!("{name}.c")));
        let source = source.unwrap();
        let marked = (1..).zip(source.lines()).filter(|(_, line)| line.ends_with("/* warned */"));
        let expected: Vec<u32> = marked.map(|(number, _)| number).collect();
        let bench = Workbench::new(&[("a.c", &source)]);
        for level in ["-O0", "-O2"] {
            let finished = bench.run(&format!("doc-cc {level} -Wall -Werror -c a.c"));
            let messages = finished.succeeded().unwrap().errors;
            let headings = messages.lines().filter(|line| line.ends_with(&format!("[-W{name}]")));
            let lines = headings.map(|line| line.split(':').nth(1).unwrap().parse().unwrap());
            assert_eq!(lines.collect::<Vec<u32>>(), expected, "{messages}");
        }
        assert_eq!(bench.run("doc-cc -O2 -c a.c").errors, "");
        assert!(!bench.run(&format!("doc-cc -Werror={name} -c a.c")).status.success());
    }
}
