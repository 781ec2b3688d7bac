//! Our objects and gcc's in one program, and our programs under outside tools.

use crate::{Workbench, build_and_run, outside};

const GCC: &str = "sparc64-linux-gnu-gcc -m32 -mcpu=v8 -fno-pie -no-pie -static";

const CALLEE: &str = r#"struct unit {};
_Thread_local int counter = 40;
_Alignas(32) __thread char name[5];
struct unit make(void) { struct unit unit; char room[9]; counter += __builtin_sprintf(room, "%d", counter); name[0] = 'x'; return unit; }
#pragma pack(4)
struct packed { void *p; char c; unsigned bits : 6; char d; } __attribute__((packed));
int layout = sizeof(struct packed) * 10 + _Alignof(struct packed);
"#;
const CALLER: &str = r#"int printf(const char *, ...);
struct unit {} make(void);
extern _Thread_local int counter;
extern __thread char name[];
extern int layout;
int main(void) { make(); printf("%d %s %d %d\n", counter, name, (int)name % 32, layout); }
"#;

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc and qemu-sparc"]
fn either_compiler_and_either_linker_agree() {
    let bench = Workbench::new(&[("callee.c", CALLEE), ("caller.c", CALLER)]);
    for (theirs, ours) in [("callee.c", "caller.c"), ("caller.c", "callee.c")] {
        outside(&bench, &format!("{GCC} -O1 -g -fstack-protector-all -c {theirs} -o theirs.o"));
        bench.output(&format!("doc-cc -O2 -g -fstack-protector-all -c {ours} -o ours.o"));
        assert_eq!(build_and_run(&bench, "ours.o theirs.o"), "42 x 0 84\n");
        assert_eq!(outside(&bench, "qemu-sparc a.out"), "42 x 0 84\n");
        bench.output("doc-cc -r ours.o theirs.o -o both.o");
        for objects in ["ours.o theirs.o", "both.o"] {
            outside(&bench, &format!("{GCC} {objects}"));
            assert_eq!(outside(&bench, "qemu-sparc32plus a.out"), "42 x 0 84\n");
        }
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc and qemu-sparc"]
fn a_nested_function_gets_its_executable_stack() {
    let source = "__attribute__((noipa)) int apply(int (*f)(int)) { return f(1); }\n\
        int main(int count, char **words) { int add(int n) { return n + count; } return apply(add) != 2; }";
    let bench = Workbench::new(&[("main.c", source)]);
    outside(&bench, &format!("{GCC} -O2 -c main.c"));
    assert_eq!(build_and_run(&bench, "main.o"), "");
    assert_eq!(outside(&bench, "qemu-sparc a.out"), "");
}

#[test]
#[ignore = "needs llvm-dwarfdump and gdb-multiarch"]
fn dwarf_stays_sound_when_functions_are_left_out() {
    let source = "int printf(const char *, ...);\n\
        void spare(int n) { for (int i = 0; i < n; i++) printf(\"%d\", i); }\n\
        void other(int n) { int square = n * n; printf(\"%d %d\", square, n); }\n\
        int main(void) { printf(\"%d\", 1); }\n";
    let bench = Workbench::new(&[("main.c", source)]);
    bench.output("doc-cc -Os -g main.c");
    assert!(outside(&bench, "llvm-dwarfdump --verify a.out").ends_with("No errors.\n"));
    std::fs::write(bench.path("script"), "break main\nbreak spare\n").unwrap();
    std::fs::write(bench.path("wrapper"), "set breakpoint pending on\nsource script\n").unwrap();
    let session = outside(&bench, "gdb-multiarch -nx -batch -x wrapper a.out");
    assert!(session.contains("main.c, line 4") && session.contains("(spare) pending"), "{session}");
}
