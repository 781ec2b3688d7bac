//! Firmware: linker scripts, the board package, the processors, and the errata.

use std::process::Command;

use doc_testprogs::{folder, run, tool};

use crate::{Workbench, outside};

const LEVELS: [&str; 3] = ["-O0", "-O2", "-Os"];
const CHIPS: [&str; 3] = ["ut699", "ut700", "gr712rc"];
const GCC: &str = "sparc64-linux-gnu-gcc -m32 -fno-pie";
const LD: &str = "sparc64-linux-gnu-ld -m elf32_sparc";
const QEMU: &str = "qemu-system-sparc -M leon3_generic -nographic -nic none -no-reboot";

const SELF_TEST_FLAGS: &str =
    "-mcpu=leon3 -msoft-float -g -ffreestanding -ffunction-sections -fdata-sections";
const SELF_TEST_OUTPUT: &str = include_str!("../../firmware/self-test/expected.txt");
const BOARD_OUTPUT: &str = include_str!("../../firmware/board/interrupts.out");
const BOARD_FLAGS: [&str; 4] =
    ["-O0", "-O2 -mfix-ut699", "-Os -mcpu=v7 -msoft-float", "-O2 -mfix-gr712rc -mfix-ut700"];

/// A bench with the files of a folder below `firmware`.
fn bench_with(name: &str) -> Workbench {
    let bench = Workbench::new(&[]);
    for entry in std::fs::read_dir(folder("firmware").join(name)).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            std::fs::copy(entry.path(), bench.path("").join(entry.file_name())).unwrap();
        }
    }
    bench
}

/// The mnemonics and operands of one function in an assembly file.
fn instructions<'a>(assembly: &'a str, function: &str) -> Vec<(&'a str, &'a str)> {
    let body = assembly.split_once(&format!("\n{function}:\n")).unwrap().1;
    let lines = body.lines().take_while(|line| !line.starts_with("\t."));
    lines.filter_map(|line| line.strip_prefix('\t')?.split_once('\t')).collect()
}

#[test]
fn the_self_test_passes_at_every_level() {
    let bench = bench_with("self-test");
    for level in LEVELS {
        let files = "start.S board.c kernel.c main.c";
        bench.output(&format!("doc-cc {level} {SELF_TEST_FLAGS} -Werror -fverify -nostdlib -T link.ld -Wl,--gc-sections {files}"));
        assert_eq!(bench.output("doc-run a.out"), SELF_TEST_OUTPUT, "{level}");
    }
}

#[test]
fn the_board_keeps_atomics_and_registers_through_interrupts() {
    let bench = bench_with("board");
    for flags in BOARD_FLAGS {
        let built = bench.run(&format!("doc-cc -qbsp=leon3 -g -fverify {flags} interrupts.c"));
        // Among the warnings would be any hazard in the program, the library or the start-up code.
        assert_eq!(built.succeeded().unwrap().errors, "", "{flags}");
        assert_eq!(bench.output("doc-run a.out"), BOARD_OUTPUT, "{flags}");
    }
}

#[test]
fn the_board_reads_the_uart_and_halts_at_a_fault() {
    let echo = "#include <stdio.h>\nint main(void) { int n; scanf(\"%d\", &n); printf(\"%d\\n\", 84 / n); }";
    let bench = Workbench::new(&[("echo.c", echo)]);
    bench.output("doc-cc -qbsp=leon3 -O2 echo.c");
    let given = |input| run(tool("doc-run").arg(bench.path("a.out")), input).unwrap();
    assert_eq!(given("2\n").succeeded().unwrap().output, "42\n");
    let fault = given("0\n").succeeded().unwrap_err();
    assert!(fault.contains("error mode: trap 0x2a"), "{fault}");
}

#[test]
fn the_library_computes_as_the_processor_does() {
    let bench = bench_with("");
    let results = |flags| crate::build_and_run(&bench, &format!("{flags} arithmetic.c"));
    let expected = results("-O2");
    for flags in
        ["-O0 -msoft-float", "-O2 -msoft-float", "-Os -mcpu=v7 -msoft-float", "-O2 -mfix-ut699"]
    {
        assert_eq!(results(flags), expected, "{flags}");
    }
    let assembly = bench.output("doc-cc -O2 -mcpu=v7 -msoft-float -S -o - arithmetic.c");
    for lacking in ["\tumul", "\tsmul", "\tudiv", "\tsdiv", "%f0", "%f1", "%f8"] {
        assert!(!assembly.contains(lacking), "{lacking}");
    }
}

#[test]
fn registers_can_be_global_fixed_and_paired() {
    let bench = bench_with("");
    for level in LEVELS {
        let output =
            crate::build_and_run(&bench, &format!("{level} -mcpu=leon3 -g -fverify registers.c"));
        assert_eq!(output, "6649 2 1\n100000002 300000003\n", "{level}");
    }
    let uses = |flags: &str, register| {
        let assembly = bench.output(&format!("doc-cc -O2 -S -o - registers.c{flags}"));
        instructions(&assembly, "busy").iter().any(|(_, operands)| operands.contains(register))
    };
    assert_eq!(
        [uses("", "%g2"), uses("", "%g3"), uses(" -ffixed-g3", "%g3")],
        [false, true, false]
    );
}

#[test]
fn code_touches_only_what_its_source_does() {
    let assembly = bench_with("").output("doc-cc -O2 -mcpu=leon3 -S -o - rules.c");
    let accesses = |function| {
        let all = instructions(&assembly, function).into_iter();
        all.filter(|(_, operands)| operands.contains('['))
            .map(|(mnemonic, _)| mnemonic)
            .collect::<Vec<_>>()
    };
    assert!(instructions(&assembly, "copy").iter().all(|(_, operands)| !operands.contains("%f")));
    assert_eq!(accesses("bump"), ["ldd", "std"]);
    assert_eq!(accesses("set_field"), ["ldub", "stb"]);
    assert_eq!(accesses("add"), ["ld", "casa", "ld"]);
}

#[test]
fn a_loop_that_stores_nothing_leaves_memory_alone() {
    // The variable lies in a page that cannot be written.
    let main = "#include <sys/mman.h>\n#include <unistd.h>\n#include \"rules.c\"\nint main(void) { static volatile int n = 3; \
        return mprotect((void *)((long)&negatives & -4096), 4096, PROT_READ) || (count((float[]){1, 2, 3}, n), _exit(0), 0); }";
    let bench = bench_with("");
    std::fs::write(bench.path("main.c"), main).unwrap();
    bench.output("doc-cc -O2 -mcpu=leon3 main.c");
    bench.output("doc-run a.out");
}

#[test]
fn each_flag_removes_the_hazards_of_its_chip() {
    let bench = bench_with("");
    for (chip, level) in CHIPS.into_iter().flat_map(|chip| LEVELS.map(|level| (chip, level))) {
        let passes = |flags: &str| {
            bench.output(&format!(
                "doc-cc {level} -mcpu=leon3 -nostdlib -e main -Wl,--no-gc-sections hazards.c{flags}"
            ));
            bench.run(&format!("doc-cc -mfix-{chip} --scan-errata a.out")).succeeded().is_ok()
        };
        assert_eq!(
            [passes(""), passes(&format!(" -mfix-{chip}"))],
            [false, true],
            "{chip} {level}"
        );
    }
}

#[test]
fn a_full_region_says_by_how_much() {
    let script =
        "MEMORY { ROM : ORIGIN = 0, LENGTH = 8 }\nSECTIONS {\n.text : { *(.text) } > ROM }";
    let bench = Workbench::new(&[("a.ld", script), ("a.s", ".rept N; nop; .endr")]);
    let usage =
        bench.output("doc-cc -nostdlib -Ta.ld -Wa,--defsym,N=1 -Wl,--print-memory-usage a.s");
    assert!(usage.ends_with("ROM:           4 B          8 B     50.00%\n"), "{usage}");
    assert_eq!(
        bench.run("doc-cc -nostartfiles -T a.ld -Wa,--defsym=N=5 a.s").errors,
        "doc-cc: error: a.ld:3: section `.text` does not fit: region `ROM` of 8 bytes overflows by 12\n"
    );
}

#[test]
fn another_library_can_ask_our_headers_for_single_names() {
    let source = "#define __need_wint_t\n#include <stddef.h>\n#define __need___va_list\n#include <stdarg.h>\n\
        #if defined offsetof || defined va_arg || defined __linux__ || !defined __leon__\n#error\n#endif\n\
        wint_t character; __gnuc_va_list list;\n#include <stddef.h>\nsize_t size = sizeof NULL;";
    Workbench::new(&[("a.c", source)]).output("doc-cc -mcpu=leon3 -ffreestanding -c a.c");
}

#[test]
#[ignore = "needs make, sparc64-linux-gnu-gcc and qemu-system-sparc"]
fn the_self_test_passes_with_either_compiler_on_either_simulator() {
    let bench = bench_with("self-test");
    let setting = |name, program| format!("{name}={}", tool(program).get_program().display());
    let ours = LEVELS.map(|level| {
        vec![setting("CC", "doc-cc"), format!("OPT={level}"), format!("OUT=build{level}")]
    });
    for compiler in ours.into_iter().chain([Vec::new()]) {
        for simulator in [None, Some(setting("RUN", "doc-run"))] {
            let mut make = Command::new("make");
            make.arg("check").args(&compiler).args(simulator).current_dir(bench.path(""));
            run(&mut make, "").unwrap().succeeded().unwrap();
        }
    }
}

#[test]
#[ignore = "needs qemu-system-sparc"]
fn the_board_runs_on_qemu() {
    let bench = bench_with("board");
    for flags in BOARD_FLAGS {
        bench.output(&format!("doc-cc -qbsp=leon3 {flags} interrupts.c"));
        let output = outside(&bench, &format!("{QEMU} -icount shift=5,sleep=off -kernel a.out"));
        assert!(output.ends_with(BOARD_OUTPUT), "{flags}: {output}");
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn the_scan_finds_what_gcc_works_around() {
    let bench = bench_with("");
    let errata = [
        &["TN-0009", "TN-0013", "UT699"][..],
        &["TN-0009", "TN-0010", "TN-0013"],
        &["TN-0009", "TN-0011", "TN-0012", "TN-0013"],
    ];
    for (chip, errata) in CHIPS.into_iter().zip(errata) {
        let scan = |flags: &str| {
            let unscheduled = "-fno-schedule-insns -fno-schedule-insns2";
            outside(&bench, &format!("{GCC} -O2 -mcpu=leon3 {unscheduled} -c hazards.c{flags}"));
            outside(&bench, &format!("{GCC} -O2 -mcpu=leon3 -Dmain=other -c arithmetic.c{flags}"));
            outside(
                &bench,
                &format!("{LD} -e main --unresolved-symbols=ignore-all hazards.o arithmetic.o"),
            );
            bench.run(&format!("doc-cc -mfix-{chip} --scan-errata a.out")).output
        };
        let found = scan("");
        assert!(errata.iter().all(|name| found.contains(name)), "{chip}: {found}");
        assert_eq!(scan(&format!(" -mfix-{chip}")), "", "{chip}");
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-ld and gdb-multiarch"]
fn debug_information_survives_gnu_ld_and_keeps_no_code() {
    let bench = bench_with("self-test");
    bench.output(&format!("doc-cc -O2 {SELF_TEST_FLAGS} -c start.S board.c kernel.c main.c"));
    std::fs::write(
        bench.path("more.c"),
        "int nowhere(void);\nint spare(void) { return nowhere(); }\n\
        int kept(void) { return 1; }\nint __wrap_absent(void) { return 2; }",
    )
    .unwrap();
    bench.output(&format!("doc-cc -O2 {SELF_TEST_FLAGS} -c more.c"));
    outside(
        &bench,
        &format!(
            "{LD} --gc-sections --wrap=absent -u kept -T link.ld start.o board.o kernel.o main.o more.o"
        ),
    );
    let symbols = outside(&bench, "sparc64-linux-gnu-nm a.out");
    assert!(symbols.contains("kept") && !symbols.contains("spare"));
    let session = run(
        tool("doc-dbg").arg("a.out").current_dir(bench.path("")),
        "break print\nrun\nprint text\nprint NWINDOWS\n",
    );
    let session = session.unwrap().output;
    assert!(session.contains("\"LEON3 self-test") && session.contains("NWINDOWS = 8"), "{session}");
    std::fs::write(bench.path("lines"), "info line reset").unwrap();
    let line = outside(&bench, "gdb-multiarch -batch -x lines a.out");
    assert!(line.starts_with("Line 86 of \"start.S\" starts at address 0x40001000"), "{line}");
}
