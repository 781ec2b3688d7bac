//! How time and memory grow from a large input to one of ten times its size.

use std::fs;
use std::path::Path;
use std::process::Command;

use doc_testprogs::tool;

use crate::{Result, measure, print_heading};

struct Case {
    name: &'static str,
    size: usize,
    program: fn(usize) -> String,
    /// With a script, it is the debugger that is measured.
    script: Option<fn(usize) -> String>,
}

const CASES: [Case; 10] = [
    Case { name: "statements in a function", size: 50_000, program: statements, script: None },
    Case { name: "cases in a switch", size: 10_000, program: switch, script: None },
    Case {
        name: "elements in an initializer",
        size: 1_000_000,
        program: initializer,
        script: None,
    },
    Case { name: "operands of `&&`", size: 19_000, program: conjunction, script: None },
    Case { name: "loops in a function", size: 10_000, program: loops, script: None },
    Case { name: "functions that call the last", size: 20_000, program: chain, script: None },
    Case { name: "removed locals in a chain", size: 1_000, program: removed_locals, script: None },
    Case {
        name: "frames in a backtrace",
        size: 100_000,
        program: recursion,
        script: Some(backtrace),
    },
    Case {
        name: "frames, each checked by a condition",
        size: 100_000,
        program: recursion,
        script: Some(condition),
    },
    Case {
        name: "breakpoints, each reached",
        size: 10_000,
        program: calls,
        script: Some(breakpoints),
    },
];

pub(crate) fn report(scratch: &Path) -> Result<()> {
    print_heading(&["size", "of", "`-O0` seconds", "`-O0` MiB", "`-O2` seconds", "`-O2` MiB"]);
    for case in CASES {
        let mut row = format!("| {} | {} |", case.size, case.name);
        for level in ["-O0", "-O2"] {
            let small = cost(&case, case.size / 10, level, scratch)?;
            let (seconds, peak) = cost(&case, case.size, level, scratch)?;
            row += &format!(
                " {seconds:.2} ({:.1}) | {peak:.0} ({:.1}) |",
                seconds / small.0,
                peak / small.1
            );
        }
        println!("{row}");
    }
    println!();
    Ok(())
}

fn cost(case: &Case, size: usize, level: &str, scratch: &Path) -> Result<(f64, f64)> {
    let [source, executable, commands] =
        ["large.c", "large", "commands"].map(|it| scratch.join(it));
    fs::write(&source, (case.program)(size))?;
    let mut command = tool("doc-cc");
    command.args([level, "-g"]).arg(source).arg("-o").arg(&executable);
    if let Some(script) = case.script {
        measure::once(&mut command)?;
        fs::write(&commands, script(size))?;
        command = Command::new("sh");
        command.args(["-c", "ulimit -s 16384 && exec \"$@\"", "sh"]);
        command
            .arg(tool("doc-dbg").get_program())
            .args(["--batch", "-x"])
            .args([commands, executable]);
    }
    Ok((measure::best(&mut command)?.processor, measure::peak(&command)?))
}

fn repeat(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

fn statements(count: usize) -> String {
    let body = repeat(count, |i| match i % 4 {
        0 => format!("a += b ^ {i};"),
        1 => format!("b = b * 3 + g[{}];", i % 64),
        2 => format!("if (a & {}) c += a;", i % 255 + 1),
        _ => format!("g[{}] = c;", i * 7 % 64),
    });
    format!(
        "int g[64]; int main(int n) {{ unsigned a = n, b = 2, c = 3;\n{body}return a + b + c; }}"
    )
}

fn switch(count: usize) -> String {
    let cases = repeat(count, |i| format!("case {}: r = g + {i}; g = r ^ n; break;", 3 * i));
    format!("int g; int main(int n) {{ int r = 0; switch (n) {{\n{cases}}} return r; }}")
}

fn initializer(count: usize) -> String {
    let elements = repeat(count, |i| format!("{},", i * 7919 % 100_003));
    format!("int t[] = {{\n{elements}}}; int main(int n) {{ return t[n]; }}")
}

fn conjunction(count: usize) -> String {
    let operands = repeat(count, |i| format!("g[{}] != {i} &&", i % 64));
    format!("int g[64]; int main(int n) {{ return\n{operands}n; }}")
}

fn loops(count: usize) -> String {
    let loops = repeat(count, |i| format!("for (int i = 0; i < n; i++) s += g[i] ^ {i};"));
    format!("int g[64]; int main(int n) {{ int s = 0;\n{loops}return s; }}")
}

fn chain(count: usize) -> String {
    let functions =
        repeat(count, |i| format!("static int f{}(int n) {{ return f{i}(n) + g; }}", i + 1));
    format!(
        "int g; int f0(int n) {{ return n; }}\n{functions}int main(int n) {{ return f{count}(n); }}"
    )
}

fn removed_locals(count: usize) -> String {
    let locals = repeat(count, |i| format!("int v{} = v{i} * 3 + {i};", i + 1));
    format!("int main(int v0) {{\n{locals}return 0; }}")
}

fn recursion(depth: usize) -> String {
    format!(
        "volatile int g; __attribute__((noinline)) void bottom(void) {{ g = 1; }}
        void down(int n) {{ if (n) down(n - 1); else bottom(); g = n; }}
        int main(void) {{ down({depth}); }}"
    )
}

fn backtrace(depth: usize) -> String {
    format!("break bottom\nrun\nbacktrace\nframe {depth}\nassert n == {}\n", depth - 1)
}

fn condition(_: usize) -> String {
    "break down if g + n == 0\nrun\nassert n == 0\n".into()
}

/// A function on each line.
fn calls(count: usize) -> String {
    let functions = repeat(count, |i| format!("void f{i}(void) {{ g += {i}; }}"));
    let table = repeat(count, |i| format!("f{i},"));
    format!(
        "int g; {functions}void (*t[])(void) = {{\n{table}}};
        int main(void) {{ for (int i = 0; i < {count}; i++) t[i](); }}"
    )
}

fn breakpoints(count: usize) -> String {
    let sum = (count - 1) * (count - 2) / 2;
    let breaks = repeat(count, |i| format!("break large.c:{}", i + 1));
    format!("{breaks}run\n{}assert g == {sum}\n", "continue\n".repeat(count - 1))
}
