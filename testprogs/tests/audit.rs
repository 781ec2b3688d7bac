//! Checks that `doc-audit` reports what is a difference, and nothing else.

use std::fs;
use std::path::Path;

use doc_rangefmt::{Function, Guard, Recipe, RecipeNode, SECTION_NAME, Source, Type};
use doc_testprogs::{run, tool};
use object::{Object, ObjectSection};
use tempfile::TempDir;

const SUM: &str = "\
int main(int argc, char **argv) {
    int step = 7;
    int sum = 0;
    for (int i = 0; i < argc + 3; i++)
        sum += step;
    return sum - 28;
}
";

/// The exit code and the last lines of the report, after the shares.
fn audit(folder: &Path, arguments: &[&str]) -> (Option<i32>, String) {
    let finished = run(tool("doc-audit").args(arguments).current_dir(folder), "").unwrap();
    (finished.status.code(), finished.output.split_inclusive('\n').skip(3).collect())
}

fn folder_with(source: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("test.c"), source).unwrap();
    folder
}

/// Audits [`SUM`] after `falsify` has changed the tables of its optimized `main`.
fn audit_falsified(falsify: impl FnOnce(&mut Function)) -> (Option<i32>, String) {
    let folder = folder_with(SUM);
    for level in ["-O0", "-O2"] {
        let arguments = ["-g", level, "test.c", "-o", &level[1..]];
        run(tool("doc-cc").args(arguments).current_dir(&folder), "").unwrap().succeeded().unwrap();
    }
    let path = folder.path().join("O2");
    let bytes = fs::read(&path).unwrap();
    let elf = object::File::parse(&*bytes).unwrap();
    let section = elf.section_by_name(SECTION_NAME).unwrap();
    let mut units = doc_rangefmt::decode(section.data().unwrap()).unwrap();
    units.retain(|unit| unit.files.values().any(|file| file.path == "test.c"));
    falsify(&mut units[0].functions[0]);
    fs::write(&path, with_section(&bytes, section.index().0, &linked(&units[0]))).unwrap();
    audit(folder.path(), &["--no-history", "O0", "O2"])
}

/// A unit's section, as the linker leaves it.
fn linked(unit: &doc_rangefmt::Unit) -> Vec<u8> {
    let mut encoded = doc_rangefmt::encode(unit);
    let addresses =
        encoded.addresses.iter().map(|&(at, symbol)| (at, unit.symbols[symbol].address));
    for (at, value) in addresses.chain([(encoded.debug_info, unit.debug_info)]) {
        encoded.bytes[at as usize..][..4].copy_from_slice(&value.to_be_bytes());
    }
    encoded.bytes
}

/// Appends new contents for a section to a 32-bit ELF file, and points the section's header at them.
fn with_section(elf: &[u8], index: usize, contents: &[u8]) -> Vec<u8> {
    let headers = u32::from_be_bytes(elf[32..36].try_into().unwrap()) as usize;
    let mut changed = [elf, contents].concat();
    let extent = [elf.len(), contents.len()].map(|it| (it as u32).to_be_bytes()).concat();
    changed[headers + index * 40 + 16..][..8].copy_from_slice(&extent);
    changed
}

fn constant(function: &mut Function, value: u64) -> Recipe {
    function.recipes.push(RecipeNode::Constant(Type::I32, value))
}

#[test]
fn accepts_true_tables() {
    assert_eq!(audit_falsified(|_| {}), (Some(0), "No difference.\n".into()));
}

#[test]
fn catches_a_falsified_range() {
    let found = audit_falsified(|function| {
        let eight = constant(function, 8);
        for range in &mut function.ranges {
            if let Source::Known(_, recipe) = &mut range.value
                && function.variables[range.piece.variable].name == "step"
            {
                *recipe = eight;
            }
        }
    });
    let expected = "At test.c:3:5 in main, execution 1: step is 7 at -O0, but 8 when optimized.\n";
    assert_eq!(found, (Some(1), expected.into()));
}

#[test]
fn catches_a_missing_stop() {
    let found = audit_falsified(|function| {
        let never = Guard::When(constant(function, 0));
        let on_line =
            |stop: &&mut doc_rangefmt::Stop| function.statements[stop.statement].location.line == 3;
        function.stops.iter_mut().filter(on_line).for_each(|stop| stop.guard = never);
    });
    let expected = "After test.c:2:5 in main: at -O0 the program stops at test.c:3:5 in main, \
                    but optimized it stops at test.c:4:10 in main.\n";
    assert_eq!(found, (Some(1), expected.into()));
}

#[test]
fn ignores_what_the_source_leaves_open() {
    let folder = folder_with(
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
    assert_eq!(audit(folder.path(), &["test.c"]), (Some(0), "No difference.\n".into()));
}

#[test]
fn names_the_statement_that_depends_on_an_unset_value() {
    let folder = folder_with(
        "int main(void) {\nint flags[2];\nif (flags[1] < 0)\nreturn 0;\nreturn 0;\n}\n",
    );
    let expected = "After test.c:3:5 in main, the program's course depends on an unset value, an address \
                    or the world outside.\nFrom there on, only its output and its end were compared.\n\
                    No difference.\n";
    assert_eq!(audit(folder.path(), &["-w", "test.c"]), (Some(0), expected.into()));
}
