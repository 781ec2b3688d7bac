//! The linker's flags, and the sections that it treats specially.

use object::read::elf::{ElfFile32, ProgramHeader};
use object::{BigEndian, Object, ObjectSymbol, SymbolKind, elf};

use crate::{Workbench, build_and_run, text_of};

const MAIN: (&str, &str) = (
    "main.c",
    "int printf(const char *, ...), twice(int);\nint main(void) { printf(\"%d\\n\", twice(21)); }\n",
);
const TWICE: (&str, &str) = (
    "twice.c",
    "int plus(int, int);\nstatic int calls;\nint twice(int n) { calls++; return plus(n, n); }\n",
);
const PLUS: (&str, &str) =
    ("plus.c", "static int calls;\nint plus(int a, int b) {\n    return a + b + calls++;\n}\n");

#[test]
fn a_table_holds_its_entries_of_every_kind_and_file() {
    let main = r#"int printf(const char *, ...);
        #define ENTRY __attribute__((section("table"), used)) static
        ENTRY const int first = 1;
        ENTRY int second = 20;
        extern int __start_table[], __stop_table[];
        int main(void) {
            int sum = 0;
            *(volatile int *)&second += 10;
            for (int *entry = __start_table; entry < __stop_table; entry++) sum += *entry;
            printf("%d entries, %d\n", __stop_table - __start_table, sum);
        }"#;
    let bench = Workbench::new(&[
        ("main.c", main),
        ("constant.c", "__attribute__((section(\"table\"), retain)) static const int c = 400;"),
        ("zero.s", ".section table, \"aw\", @nobits; .skip 4"),
        ("code.s", ".section table, \"ax\"; nop"),
    ]);
    for level in ["-O0", "-O2", "-Os"] {
        let output = build_and_run(&bench, &format!("{level} constant.c zero.s main.c"));
        assert_eq!(output, "4 entries, 431\n");
    }
    bench.output("doc-cc -r zero.s constant.c main.c -o all.o");
    assert_eq!(build_and_run(&bench, "all.o"), "4 entries, 431\n");
    let refusal = bench.run("doc-cc main.c code.s").errors;
    assert_eq!(refusal, "doc-cc: error: section `table` holds both code and variables\n");
}

#[test]
fn ctors_run_backwards_and_dtors_forwards() {
    let source = r#"int putchar(int);
        #define SAY(name) static void name(void) { putchar(*#name); }
        SAY(a) SAY(b) SAY(c) SAY(d) SAY(y) SAY(z)
        #define IN(name) __attribute__((section(name), used)) static void (*
        IN(".ctors") plain[])(void) = {d, c};
        IN(".ctors.65335") later)(void) = b;
        IN(".ctors.65434") earlier)(void) = a;
        IN(".dtors") last[])(void) = {y, z};
        int main(void) { putchar('-'); }"#;
    assert_eq!(build_and_run(&Workbench::new(&[("main.c", source)]), "main.c"), "abcd-yz");
}

#[test]
fn wrap_leads_other_files_calls_to_the_wrapper() {
    let wrapper = "int __real_plus(int, int);\n\
        int __wrap_plus(int a, int b) { return -__real_plus(a, b); }";
    let bench = Workbench::new(&[MAIN, TWICE, PLUS, ("wrapper.c", wrapper)]);
    for flags in ["-O2 -Wl,--wrap=plus", "-Os -Wl,--wrap,plus"] {
        let output = build_and_run(&bench, &format!("{flags} main.c twice.c plus.c wrapper.c"));
        assert_eq!(output, "-42\n");
    }
}

#[test]
fn defsym_gives_numbers_and_other_names() {
    let source = "int printf(const char *, ...), magnitude(int), pair[] = {1, 2};\n\
        extern char size[]; extern int second;\n\
        int main(void) { printf(\"%d %d %d\", (int)size, second, magnitude(-7)); }";
    let bench = Workbench::new(&[("main.c", source)]);
    let names = "--defsym=size=2K-0x10,--defsym,second=pair+4,--defsym=magnitude=abs";
    assert_eq!(build_and_run(&bench, &format!("-Os main.c -Wl,{names}")), "2032 2 7");
    let circle = bench.run(&format!("doc-cc main.c -Wl,{names},--defsym=a=b,--defsym=b=a"));
    assert!(circle.errors.contains("`--defsym` gives `a` an undefined value"), "{}", circle.errors);
    for bad in ["a", "a=", "=1", "a=b+c", "a=1-b", "a=0x", "a=4096M", "a=é€"] {
        let refusal = bench.run(&format!("doc-cc main.c -Wl,--defsym={bad}")).errors;
        assert!(refusal.contains("`--defsym` needs NAME=NUMBER"), "{bad}: {refusal}");
    }
}

#[test]
fn a_partial_link_keeps_statics_apart_and_can_be_debugged() {
    let bench = Workbench::new(&[MAIN, TWICE, PLUS]);
    for level in ["-O2", "-Os"] {
        bench.output(&format!("doc-cc {level} -g -r twice.c plus.c -o both.o"));
        assert_eq!(build_and_run(&bench, &format!("{level} -g main.c both.o")), "42\n");
        let session = bench.output("doc-dbg --batch -ex break~plus -ex run -ex backtrace a.out");
        assert!(session.contains("plus (a=21, b=21) at plus.c:3"), "{session}");
        assert!(session.contains("twice (n=21) at twice.c:3"), "{session}");
    }
}

#[test]
fn shared_makes_an_archive_with_its_dependencies_and_constructors() {
    let early = "int puts(const char *);\n\
        __attribute__((constructor)) static void early(void) { puts(\"early\"); }";
    let bench = Workbench::new(&[MAIN, TWICE, PLUS, ("early.c", early)]);
    let remark = bench.run("doc-cc -shared -fPIC plus.c -o libplus.so").succeeded().unwrap().errors;
    assert!(remark.starts_with("doc-cc: warning: `-shared` makes an archive"), "{remark}");
    bench
        .output("doc-cc -shared -Wl,-soname,libtwice.so twice.c early.c -L. -lplus -o libtwice.so");
    for libraries in ["-ltwice", "-lplus -ltwice"] {
        assert_eq!(build_and_run(&bench, &format!("main.c -L. {libraries}")), "early\n42\n");
    }
}

#[test]
fn a_thin_archive_names_its_members() {
    let member = format!("{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\n", "plus.o/", 0, 0, 0, 644, 0);
    let bench = Workbench::new(&[MAIN, TWICE, PLUS, ("thin.a", &format!("!<thin>\n{member}"))]);
    let missing = bench.run("doc-cc main.c twice.c thin.a").errors;
    assert!(missing.starts_with("doc-cc: error: thin.a: member `plus.o`: "), "{missing}");
    bench.output("doc-cc -c plus.c");
    assert_eq!(build_and_run(&bench, "main.c twice.c thin.a"), "42\n");
}

#[test]
fn the_map_says_where_names_lie_and_who_needs_them() {
    let bench = Workbench::new(&[MAIN, TWICE, PLUS, ("spare.c", "int spare(void) { return 1; }")]);
    bench.output("doc-cc -Os main.c twice.c plus.c spare.c -Wl,-Map=a.map,--cref");
    let program = std::fs::read(bench.path("a.out")).unwrap();
    let address = object::File::parse(&*program).unwrap().symbol_by_name("plus").unwrap().address();
    let map = text_of(&bench, "a.map").split_whitespace().collect::<Vec<_>>().join(" ");
    let (left_out, placed) = map.split_once("memory map").unwrap();
    assert!(left_out.contains("main.c (printf)") && left_out.contains(".text.spare"), "{left_out}");
    assert!(placed.contains(&format!("plus.c {address:#010x} plus ")), "{placed}");
    assert!(placed.contains(" plus plus.c twice.c ") && !placed.contains(".text.spare"));
    assert!(!bench.run("doc-cc main.c twice.c plus.c -Wl,-Map=spare.c").status.success());
}

#[test]
fn thread_local_variables_end_at_the_thread_pointer() {
    let source = r#"int printf(const char *, ...);
        _Thread_local int first = 5;
        _Alignas(64) _Thread_local char last[3];
        int main(void) {
            char *pointer;
            asm("mov %%g7, %0" : "=r"(pointer));
            first++;
            printf("%d %d\n", pointer - (char *)&first, pointer - last);
        }"#;
    let bench = Workbench::new(&[("main.c", source)]);
    bench.output("doc-cc -O2 -S main.c");
    for input in ["main.s", "-O2 -g main.c"] {
        assert_eq!(build_and_run(&bench, input), "128 64\n");
    }
    let program = std::fs::read(bench.path("a.out")).unwrap();
    let file = ElfFile32::<BigEndian>::parse(&*program).unwrap();
    let header = file.elf_program_headers().iter().find(|it| it.p_type(BigEndian) == elf::PT_TLS);
    let sizes = header.map(|it| [it.p_filesz, it.p_memsz, it.p_align].map(|it| it.get(BigEndian)));
    assert_eq!(sizes, Some([4, 67, 64]));
    let last = file.symbol_by_name("last").unwrap();
    assert_eq!((last.kind(), last.address()), (SymbolKind::Tls, 64));
    let session = bench.output("doc-dbg --batch -ex break~8 -ex run -ex print~first a.out");
    assert!(session.ends_with("first = 6\n"), "{session}");
}

#[test]
fn the_stack_is_executable_only_on_request() {
    // `retl; mov 7, %o0`
    let source = "int main(void) {\n\
        volatile unsigned code[] = {0x81c3e008, 0x90102007};\n\
        return ((int (*)(void))code)(); }";
    let note = ".section .note.GNU-stack, \"x\", @progbits";
    let bench = Workbench::new(&[("main.c", source), ("note.s", note)]);
    bench.output("doc-cc -c note.s");
    for (more, runs) in [
        ("-O0", false),
        ("note.o", true),
        ("-z execstack", true),
        ("note.o -Wl,-z,noexecstack", false),
    ] {
        bench.output(&format!("doc-cc main.c {more}"));
        assert_eq!(bench.run("doc-run a.out").status.code() == Some(7), runs, "{more}");
    }
}

#[test]
fn a_double_needs_an_even_register() {
    for (instruction, is_legal) in [
        ("faddd %f1, %f2, %f4", false),
        ("fcmpd %f0, %f3", false),
        ("fstod %f0, %f1", false),
        ("fdtoi %f1, %f0", false),
        ("fsmuld %f0, %f0, %f3", false),
        ("fstod %f1, %f2; fdtos %f2, %f1; fsmuld %f1, %f3, %f4; fabss %f1, %f3", true),
    ] {
        let finished = Workbench::new(&[("a.s", instruction)]).run("doc-cc -c a.s");
        assert_eq!(finished.status.success(), is_legal, "{instruction}");
    }
}
