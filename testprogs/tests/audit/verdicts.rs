//! What the audit says of programs whose tables are true: no false alarm, and no false praise.

use crate::{Subject, failed, passed};

/// Code whose size depends on the level, so that what follows it lies elsewhere in each build.
const BALLAST: &str = "
int ballast(int n) {
    int s = 0;
#define T s += n * s + 3; s ^= n >> 1; s -= n / 7;
    T T T T T T T T T T T T T T T T
    return s;
}
";

/// Audits a correct program strictly, from its source and from two executables.
#[track_caller]
fn check_no_alarm(source: &str) {
    let subject = Subject::built(&format!("{BALLAST}{source}"));
    for inputs in ["-w -O2 test.c", "-w -Os test.c", "O0 O2"] {
        assert_eq!(
            subject.audit(&format!("--strict --keep-going --walks 2 {inputs}")),
            passed(),
            "{inputs}"
        );
    }
}

#[test]
fn ignores_what_the_source_leaves_open() {
    let subject = Subject::new(
        "#include <stdio.h>
        #include <stdlib.h>
        struct padded { char tag; int unset; double weight; };
        int *dangling, table[4];
        static void leak(int n) { int gone = n; dangling = &gone; }
        int main(int argc, char **argv) {
            int never;
            struct padded half, *fresh = malloc(sizeof *fresh);
            unsigned long on_stack = (unsigned long)&half, in_data = (unsigned long)table;
            int *end = table + 4;
            half.tag = fresh->tag = 'x';
            for (int i = 0; i < 3; i++) {
                int stale;
                leak(i);
                stale = i;
                table[i] = stale;
            }
            free(fresh);
            printf(\"%lx %lx %p\\n\", on_stack, in_data, (void *)end);
            return 0;
        }",
    );
    assert_eq!(subject.audit("--strict --walks 3 test.c"), passed());
}

#[test]
fn ignores_the_bytes_and_bits_of_a_pointer() {
    check_no_alarm(
        "#include <stdlib.h>
        #include <string.h>
        union cell {
            int (*call)(int);
            const void *data;
            const short *numbers;
            char text[4];
            short halves[2];
            struct { unsigned a : 9, b : 5, c : 3, d : 1, e : 2, f : 4, g : 1, h : 3, i : 1, j : 3; } bits;
        } cells[5];
        char packed[8];
        int twice(int x) { return 2 * x; }
        int main(void) {
            int local = 3, *handle = &local;
            cells[0].call = twice;
            cells[1].data = \"constant\";
            cells[2].data = packed;
            cells[3].data = handle;
            cells[4].data = malloc(8);
            memcpy(packed + 1, &handle, sizeof handle);
            return cells[0].call(ballast(0) & 0);
        }",
    );
}

#[test]
fn ignores_what_a_recycled_block_still_holds() {
    check_no_alarm(
        "#include <alloca.h>
        #include <string.h>
        struct link { struct link *next; int (*call)(int); int *counter; char *name; };
        struct record { char tag[4]; unsigned short low, high; unsigned kind : 5, rest : 27; int count; };
        static union block { union block *next; char bytes[16]; } arena[2], *free_blocks = arena;
        __attribute__((noinline)) static void *take(void) { return free_blocks; }
        __attribute__((noinline)) static void give(void *block) { free_blocks = block; }
        __attribute__((noinline)) static int litter(int n) {
            volatile int cells[40];
            for (int i = 0; i < 40; i++)
                cells[i] = n + i;
            return cells[n];
        }
        __attribute__((noinline)) static void copy_scraps(void *to, int size) {
            char *scraps = alloca(size);
            scraps[0] = 1;
            memcpy(to, scraps, size);
        }
        int main(void) {
            int counter = 0;
            struct link *link = take();
            *link = (struct link){link, ballast, &counter, \"name\"};
            give(link);
            struct record *record = take();
            record->count = litter(1);
            copy_scraps(record, sizeof *record);
            give(record);
            int *numbers = take();
            numbers[0] = 0;
            return numbers[0];
        }",
    );
}

#[test]
fn ignores_where_a_pointer_outside_its_object_lands() {
    check_no_alarm(
        "int before[64] = {1}, ranks[4] = {1, 2, 3, 4}, after[64] = {1};
        static int unread[8] = {1};
        int last[64] = {1};
        __attribute__((noinline)) int at(const int *base, int index) { return base[index]; }
        int main(void) {
            int low[16] = {0};
            long long first = 1, second = 2;
            int middle[2] = {5, 6};
            long long third = 3, fourth = 4;
            int high[16] = {0};
            const int *below = middle - 10, *above = middle + 10, *far = after + 80;
            unread[0] = at(low, 0) + at(high, 0) + first + second + third + fourth;
            return at(below, 10) + at(above, -9) + at(far, -80) + at(before, 1) + at(last, 1) - 12;
        }",
    );
}

#[test]
fn ignores_which_slot_of_a_table_an_address_chooses() {
    let subject = Subject::new(&format!(
        "{BALLAST}
        int counts[11];
        const char names[3][4] = {{{{1}}}}, *cache[11];
        static void note(const char *key) {{
            counts[(unsigned)key % 11]++;
            cache[(unsigned)key % 11] = key;
        }}
        int main(void) {{
            note(names[0]), note(names[1]), note(names[2]);
            return 0;
        }}"
    ));
    assert_eq!(subject.audit("-w --strict --keep-going test.c"), passed());
}

#[test]
fn names_the_statement_that_depends_on_an_unset_value() {
    let subject = Subject::new(
        "int main(void) {\nint flags[2];\nif (flags[1] < 0)\nreturn 0;\nreturn 0;\n}\n",
    );
    let note = "After test.c:3:5 in main, the program's course depends on an unset value, an address \
                or the world outside.\nFrom there on, only its output and its end were compared.";
    assert_eq!(
        subject.audit("-w --walks 2 test.c"),
        (Some(0), format!("{note}\nNo difference.\n"))
    );
    assert_eq!(subject.audit("-w --strict test.c"), failed(&[note, "The audit ended early."]));
}

#[test]
fn takes_a_timer_for_a_parting_of_the_paths() {
    let subject = Subject::new(
        "#include <signal.h>
        #include <stdio.h>
        #include <sys/time.h>
        volatile sig_atomic_t has_rung;
        static void ring(int number) { has_rung = 1; }
        int main(void) {
            signal(SIGVTALRM, ring);
            setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = 200}, 0);
            unsigned rounds = 0;
            while (!has_rung)
                rounds++;
            printf(\"%u\\n\", rounds);
        }",
    );
    let note = "a timer's SIGVTALRM arrives, at another statement in each build.\n\
                From there on they take different paths, and nothing was compared.\n";
    for (flags, code, verdict) in
        [("", 0, "No difference."), ("--strict", 1, "The audit ended early.")]
    {
        let (found, text) = subject.audit(&format!("{flags} --walks 2 test.c"));
        assert!(found == Some(code) && text.ends_with(&format!("{note}{verdict}\n")), "{text}");
    }
}

#[test]
fn says_that_the_optimizer_removed_a_crash() {
    let subject = Subject::new(
        "int *nowhere;\nint main(void) {\n    int unused = *nowhere;\n    return 0;\n}\n",
    );
    let expected = "After test.c:3:5 in main, the program gets SIGSEGV at -O0, but optimized it exits with code 0.\n\
                    A crash that the optimizer removed need not happen, and what follows it was not compared.\n\
                    No difference.\n";
    assert_eq!(subject.audit("-w --strict --walks 2 test.c"), (Some(0), expected.into()));
}

/// At `-O0` the division is a call of the library. Optimized, it has been moved out of the loop.
#[test]
fn places_a_crash_in_the_library_at_the_calling_statement() {
    let subject = Subject::new(
        "int rounds;
        long long total;
        __attribute__((noinline)) void add(long long amount, long long divisor, int count) {
            for (int i = 0; i < count; i++) {
                rounds++;
                total += amount / divisor;
            }
        }
        int main(void) {
            add(10, 2, 2);
            add(10, 0, 3);
        }",
    );
    let findings = subject.json("--strict test.c");
    assert_eq!(findings["differences"], serde_json::json!([]));
    assert_ne!(findings["signals"], 0);
}

#[test]
fn reports_a_crash_of_the_optimized_build_alone() {
    let subject = Subject::new(
        "#include <stdio.h>
        #ifdef __OPTIMIZE__
        #define TEXT (char *)8
        #else
        #define TEXT \"text\"
        #endif
        int main(void) {
            puts(TEXT);
            return 0;
        }",
    );
    let (code, text) = subject.audit("-w test.c");
    assert!(code == Some(1) && text.ends_with(" but optimized it gets SIGSEGV.\n"), "{text}");
}

#[test]
fn does_not_call_nothing_a_hundred_percent() {
    let subject = Subject::new("int main(void) {\n    return 0;\n}\n");
    let expected = "stops kept       1 of 1 (100.00%)\n\
                    backtraces kept  1 of 1 (100.00%)\n\
                    values right     0 of 0 (nothing was compared)\n\
                    commands         0 (results 0, watchpoint hits 0, signals 0)\n\
                    No difference.\n";
    assert_eq!(subject.run("doc-audit", "test.c").output, expected);
}

#[test]
fn gives_its_errors_as_json_too() {
    let subject = Subject::new("int main(void) { return }");
    assert_eq!(
        subject.json("test.c"),
        serde_json::json!({ "error": "the program does not build" })
    );
    assert_eq!(subject.audit("--json test.c").0, Some(2));
}
