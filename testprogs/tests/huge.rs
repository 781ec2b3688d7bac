//! Programs past the compiler's bounds on effort are still right, and debugged truthfully.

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

#[test]
fn values_are_right_after_the_search_for_recipes_is_cut_short() {
    let mut source = String::from("int table[64] = {1, 2, 3, 4};\nint main(int v0) {\n");
    for index in 0..400 {
        let (other, read, written) =
            (index - index * 7 % 20.min(index + 1), index % 64, index * 7 % 64);
        source += &format!("unsigned v{} = v{index} + table[{read}] + v{other};\n", index + 1);
        source += &format!("table[{written}] = v{};\n", index + 1);
    }
    let bench = Workbench::new(&[("long.c", &(source + "return 0;\n}\n"))]);
    let audit = bench.output("doc-audit -w long.c");
    assert_eq!(audit.matches("(100.00%)").count(), 3, "{audit}");
}

/// Each of `count` functions has `body`, in which `inner` is the one before.
fn layers(count: usize, body: &str, main: &str) -> String {
    let layer = |it| {
        format!(
            "static int f{it}(int n) {{ return {}; }}\n",
            body.replace("inner", &format!("f{}", it - 1))
        )
    };
    let layers: String = (1..=count).map(layer).collect();
    format!("static int f0(int n) {{ return n; }}\n{layers}int main(int n) {{ return {main}; }}")
}

#[test]
fn inlining_ends_although_the_code_does_not_grow() {
    let doubling = layers(40, "inner(inner(n))", "n > 1 ? f40(n) : f3(n) - 1");
    let bench = Workbench::new(&[("doubling.c", &doubling)]);
    bench.output("doc-cc -O2 doubling.c -o doubling");
    bench.output("doc-run doubling");
}

#[test]
fn calls_too_deep_to_inline_are_frames_like_the_others() {
    let bench = Workbench::new(&[("chain.c", &layers(60, "inner(n + 1)", "f60(n) - 61"))]);
    let frames = bench.output("doc-dbg --batch -ex break~f0 -ex run -ex backtrace -w chain.c");
    let frames: Vec<_> = frames.lines().filter(|it| it.starts_with('#')).collect();
    for (level, frame) in frames[..=60].iter().enumerate() {
        assert!(frame.contains(&format!("f{level} (n={})", 61 - level)), "{frame}");
    }
    assert_eq!(frames.iter().filter(|it| !it.ends_with("inlined")).count(), 3, "{frames:#?}");
}
