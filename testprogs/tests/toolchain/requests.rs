//! A flag, attribute or pragma with an effect is carried out, or else gets a warning.

use crate::{Workbench, build_and_run, text_of};

const EMPTY: (&str, &str) = ("main.c", "int main(void) { return 0; }\n");

#[test]
fn harmless_flags_are_accepted_in_silence() {
    let flags = "-fcallgraph-info=su -ftrack-macro-expansion=0 -mcpu=leon3 -fcf-protection=none \
        -Wa,--noexecstack -Wl,-z,relro,--version-script=x,-rpath,x -fno-stack-protector";
    let finished = Workbench::new(&[EMPTY]).run(&format!("doc-cc -Werror {flags} main.c"));
    assert_eq!(finished.succeeded().unwrap().errors, "");
}

#[test]
fn what_is_ignored_gets_a_warning_and_still_builds() {
    let flags = "-fstack-clash-protection -fcf-protection -pedantic-errors \
        -fno-toplevel-reorder -Wa,-alh -Wl,-z,stack-size=1 -ffile-prefix-map=main=x \
        -D_FORTIFY_SOURCE=2 -Werror=vla -fdiagnostics-format=json -Wl,--build-id=sha1";
    let by_flag = flags.split(' ').map(|flag| (flag, ""));
    let by_source = [
        "#pragma GCC poison x",
        "#pragma GCC target(\"v7\")",
        "#pragma GCC optimize(\"trapv\")",
        "#pragma STDC FENV_ROUND FE_UPWARD",
        "__attribute__((optimize(\"short-enums\"))) void f(void);",
        "__attribute__((error(\"no\"))) void f(void);",
        "[[clang::optnone]] void f(void);",
        "void f(int *p) { static int n __attribute__((cleanup(f))); }",
    ];
    for (flag, line) in by_flag.chain(by_source.map(|line| ("-O2", line))) {
        let bench = Workbench::new(&[("main.c", &format!("{line}\n{}", EMPTY.1))]);
        let messages = |more: &str| {
            bench.run(&format!("doc-cc -c main.c {flag} {more}")).succeeded().unwrap().errors
        };
        assert!(messages("-Werror").contains("[-Wignored-request]"), "{flag} {line}");
        assert_eq!(messages("-Wno-ignored-request"), "");
    }
}

#[test]
fn a_function_can_ask_for_no_optimization() {
    let function = "int sum(int n) { int s = 0; while (n) s += n-- * 1; return s; }\n";
    let code = |before: &str, level: &str| {
        let bench = Workbench::new(&[("f.c", &format!("{before}\n{function}"))]);
        bench.output(&format!("doc-cc {level} -S -o - f.c"))
    };
    let (plain, optimized) = (code("", "-O0"), code("", "-O2"));
    assert_ne!(plain, optimized);
    let pushed = "#pragma GCC push_options\n#pragma GCC optimize(\"-O0\")";
    for request in ["__attribute__((optimize(\"O0\")))", "__attribute__((optimize(0)))", pushed] {
        assert_eq!(code(request, "-O2"), plain, "{request}");
        assert_eq!(code(request, "-Os"), plain, "{request}");
    }
    for undoing in ["#pragma GCC pop_options", "#pragma GCC reset_options", "[[gnu::optimize(2)]]"]
    {
        assert_eq!(code(&format!("{pushed}\n{undoing}"), "-O2"), optimized, "{undoing}");
    }
}

#[test]
fn each_protector_guards_its_functions() {
    let functions = [
        ("plain", "int plain(int n) { return n; }"),
        ("asked", "[[gnu::stack_protect]] int asked(int n) { return n; }"),
        ("buffer", "void buffer(void) { struct { char text[8]; } s; use(&s); }"),
        ("alloca", "void sized(int n) { char text[n]; use(text); }"),
        ("short", "void small(void) { char text[4]; use(text); }"),
        ("words", "void words(void) { int all[9]; use(all); }"),
        ("address", "void address(void) { int n; use(&n); }"),
        ("exempt", "[[gnu::no_stack_protector]] void exempt(void) { char text[99]; use(text); }"),
    ];
    for (flags, expected) in [
        ("-fstack-protector-all -fno-stack-protector", ""),
        ("-fstack-protector-explicit", "asked"),
        ("-fstack-protector", "asked buffer alloca"),
        ("--param ssp-buffer-size=4 -fstack-protector", "asked buffer alloca short"),
        ("-fstack-protector-strong", "asked buffer alloca short words address"),
        ("-fstack-protector-all", "plain asked buffer alloca short words address"),
    ] {
        let guarded = functions.iter().filter(|(_, function)| {
            let bench = Workbench::new(&[("f.c", &format!("void use(void *);\n{function}"))]);
            bench.output(&format!("doc-cc -O2 {flags} -S -o - f.c")).contains("__stack_chk_fail")
        });
        assert_eq!(guarded.map(|it| it.0).collect::<Vec<_>>().join(" "), expected, "{flags}");
    }
}

#[test]
fn a_protector_notices_one_byte_too_many() {
    let source = "#include <string.h>\n\
        double copy(const char *text) { char room[16]; int n = 3; strcpy(room, text); return strlen(room) + n; }\n\
        int main(int count, char **words) { return copy(words[1]); }";
    let bench = Workbench::new(&[("main.c", source)]);
    for level in ["-O0", "-O2", "-Os"] {
        bench.output(&format!("doc-cc {level} -g -fverify -fstack-protector main.c"));
        assert_eq!(bench.run("doc-run a.out 123456789012345").status.code(), Some(18));
        let smashed = bench.run("doc-run a.out 12345678901234567").errors;
        assert!(smashed.contains("stack smashing detected"), "{level}: {smashed}");
    }
}

#[test]
fn stack_usage_gives_each_frame() {
    let source = "void use(void *);\nint leaf(int n) { return n; }\n\
        void fixed(void) { char room[1000]; use(room); }\n\
        void grows(int n) { char room[n]; use(room); }\n";
    let rest = "void use(void *p) {}\nint main(void) { return 0; }\n";
    let bench = Workbench::new(&[("f.c", source), ("main.c", rest)]);
    let expected =
        "f.c:2:5:leaf\t0\tstatic\nf.c:3:6:fixed\t1096\tstatic\nf.c:4:6:grows\t96\tdynamic\n";
    bench.output("doc-cc -O2 -g -c f.c -o plain.o");
    bench.output("doc-cc -O2 -g -fstack-usage -c f.c -o named.o");
    assert_eq!(text_of(&bench, "named.su"), expected);
    let [plain, named] = ["plain.o", "named.o"].map(|it| std::fs::read(bench.path(it)).unwrap());
    assert!(plain == named);
    assert_eq!(build_and_run(&bench, "-Os -g -fstack-usage f.c main.c"), "");
    assert_eq!(text_of(&bench, "a-f.su"), expected);
}

#[test]
fn rounding_math_keeps_operations_apart() {
    let source = "#include <fenv.h>\n\
        int main(void) { fesetround(FE_UPWARD); double up = 1.0 / 3; fesetround(FE_DOWNWARD); return up > 1.0 / 3; }";
    let bench = Workbench::new(&[("main.c", source)]);
    for (flag, differs) in [("-frounding-math", 1), ("-fno-rounding-math", 0)] {
        bench.output(&format!("doc-cc -O2 {flag} main.c"));
        assert_eq!(bench.run("doc-run a.out").status.code(), Some(differs));
    }
}

#[test]
fn flags_define_their_macros_and_align_functions() {
    let source = "int printf(const char *, ...);\nvoid f(void) {}\n\
        int main(void) { int (*volatile self)(void) = main; printf(\"%d %d %d\", _REENTRANT, __SSP_STRONG__, (int)self % 256); }";
    let flags = "-pthread -fstack-protector-strong -falign-functions=256 main.c";
    assert_eq!(build_and_run(&Workbench::new(&[("main.c", source)]), flags), "1 3 0");
}

#[test]
fn build_systems_get_their_answers() {
    let bench = Workbench::new(&[]);
    assert!(bench.output("doc-cc --version").contains("Free Software Foundation"));
    assert!(bench.output("doc-cc -Wl,--version").contains("GNU ld"));
    assert!(bench.output("doc-cc -print-search-dirs").ends_with("\nlibraries: =\n"));
    assert!(bench.output("doc-cc -print-prog-name=ld").ends_with("/doc-cc\n"));
    assert_eq!(bench.output("doc-cc --print-file-name=libm.a"), "libm.a\n");
}

#[test]
fn signals_are_put_off_where_an_atomic_load_or_store_takes_several_instructions() {
    for (ty, is_wide) in [("int", false), ("long long", true), ("struct { int a, b; }", true)] {
        for body in ["T get(void) { return shared; }", "void set(T value) { shared = value; }"] {
            let source = format!("typedef {ty} T;\n_Atomic T shared;\n{body}");
            let code = Workbench::new(&[("f.c", &source)]).output("doc-cc -O2 -S -o - f.c");
            assert_eq!(code.contains("__atomic_begin"), is_wide, "{source}");
        }
    }
    let source = "_Atomic struct pair { int a, b; } shared;\nint printf(const char *, ...);\n\
        int main(void) { struct pair set = shared = (struct pair){1, 2}, got = shared; printf(\"%d %d\", set.a, got.b); }";
    assert_eq!(build_and_run(&Workbench::new(&[("main.c", source)]), "-O2 main.c"), "1 2");
}

#[test]
fn every_warning_that_the_compiler_has_can_be_made_an_error_in_silence() {
    let compiler = doc_testprogs::folder("../cc");
    let sources = doc_testprogs::files_below(&compiler, "rs").unwrap();
    let sources = sources.iter().filter(|path| path.iter().all(|part| part != "tests"));
    let text: String = sources.map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let names = text.split("Warning::new(\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let flags: String = names.map(|name| format!("-Werror={name} ")).collect();
    assert!(flags.contains("-Werror=format "), "{flags}");
    let finished = Workbench::new(&[EMPTY]).run(&format!("doc-cc {flags}main.c"));
    assert_eq!(finished.succeeded().unwrap().errors, "");
}

#[test]
fn a_pass_answers_to_its_standard_and_its_stable_name() {
    let source = "int total;\nvoid add(int n) { do total += n * n; while (--n); }\n";
    let bench = Workbench::new(&[("f.c", source)]);
    let compile = |flags: &str| bench.run(&format!("doc-cc -O2 -S -o - {flags} f.c"));
    let (with, without) = (compile("").output, compile("-fno-scalar-promotion").output);
    assert_ne!(with, without);
    assert_eq!(compile("-fno-keep").output, without);
    assert_eq!(compile("-fno-keep -fscalar-promotion").output, with);
    for name in ["keep", "scalar-promotion"] {
        assert!(compile(&format!("-fdump-ir={name}")).errors.contains("; after scalar-promotion"));
    }
}

#[test]
fn a_symbol_can_lie_at_address_zero() {
    let source = "int puts(const char *);\nextern char base[];\n\
        int main(void) { char *p = base; puts(p ? \"set\" : \"null\"); }\n";
    let bench = Workbench::new(&[("main.c", source)]);
    let flags = "-O2 -fno-delete-null-pointer-checks -Wl,--defsym=base=0";
    assert_eq!(build_and_run(&bench, &format!("{flags} main.c")), "null\n");
}

#[test]
fn a_map_never_replaces_the_program() {
    let finished = Workbench::new(&[EMPTY]).run("doc-cc main.c -o out -Wl,-Map=./out");
    assert!(finished.errors.contains("both the program and its map"), "{}", finished.errors);
}

#[test]
fn a_change_of_mode_is_made_or_refused() {
    let source = r#"#include <stdio.h>
        #include <sys/stat.h>
        int main(void) {
            struct stat status;
            chmod("shared", 02750);
            stat("shared", &status);
            printf("%o %d\n", status.st_mode & 07777, !freopen(0, "w", fopen("main.c", "r")));
        }"#;
    let bench = Workbench::new(&[("main.c", source)]);
    std::fs::create_dir(bench.path("shared")).unwrap();
    crate::outside(&bench, "chmod 2775 shared");
    assert_eq!(build_and_run(&bench, "main.c"), "2750 1\n");
}
