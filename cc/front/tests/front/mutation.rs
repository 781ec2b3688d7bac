//! Damaged programs get errors or valid IR, and never a panic.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

const SAMPLE: &str = include_str!("sample.c");

/// Words that the sample lacks, among them numbers at the edges.
const EXTRA: &str = "0 -1 2147483647 0xffffffffffffffff 1e999L 0x1p-99999 1i '' L\"\\xffff\" ... \
    void _Bool _Complex _Atomic typedef register extern __auto_type __label__ asm [[ ]] __real__";

#[derive(Clone, Debug)]
enum Edit {
    Delete(Index),
    Insert(Index, Index),
    Replace(Index, Index),
    /// Puts another name or number for one, which more often leaves valid syntax.
    Rename(Index, Index),
}

fn edit() -> impl Strategy<Value = Edit> {
    let two = any::<(Index, Index)>;
    prop_oneof![
        1 => any::<Index>().prop_map(Edit::Delete),
        1 => two().prop_map(|(at, word)| Edit::Insert(at, word)),
        1 => two().prop_map(|(at, word)| Edit::Replace(at, word)),
        4 => two().prop_map(|(at, word)| Edit::Rename(at, word)),
    ]
}

fn words(source: &str) -> Vec<String> {
    let input = doc_cpp::Input::Text { name: "sample.c", text: source.as_bytes() };
    let unit = doc_cpp::preprocess(input, &Default::default(), &mut Default::default());
    let spellings = unit.tokens.iter().map(|token| unit.names.spelling(token.kind));
    spellings.map(|spelling| String::from_utf8_lossy(spelling).into_owned()).collect()
}

fn mutate(edits: &[Edit]) -> String {
    let sample = words(SAMPLE);
    let mut program: Vec<_> = sample.iter().map(String::as_str).collect();
    let supply: Vec<_> = program.iter().copied().chain(EXTRA.split(' ')).collect();
    let is_name = |word: &str| word.starts_with(|it: char| it.is_alphanumeric() || it == '_');
    let names: Vec<_> = supply.iter().copied().filter(|word| is_name(word)).collect();
    for edit in edits {
        match edit {
            Edit::Delete(at) => drop(program.remove(at.index(program.len()))),
            Edit::Insert(at, word) => {
                program.insert(at.index(program.len()), supply[word.index(supply.len())])
            }
            Edit::Replace(at, word) => *at.get_mut(&mut program) = supply[word.index(supply.len())],
            Edit::Rename(at, word) => {
                let from = at.index(program.len());
                if let Some(name) = program[from..].iter_mut().find(|word| is_name(word)) {
                    *name = names[word.index(names.len())];
                }
            }
        }
    }
    program.join(" ")
}

#[test]
fn the_sample_is_valid() {
    assert!(crate::compile(SAMPLE).module.is_some());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1988),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_never_panics(damages in prop::collection::vec(prop::collection::vec(edit(), 1..3), 4)) {
        for edits in damages {
            let source = mutate(&edits);
            prop_assert!(std::panic::catch_unwind(|| crate::compile(&source)).is_ok(), "{source}");
        }
    }
}
