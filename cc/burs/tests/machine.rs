//! Tests the generator through descriptions.

use std::process::Command;
use std::sync::LazyLock;

use doc_burs::Machine;
use proptest::collection::vec;
use proptest::prelude::*;

static TOY: LazyLock<Machine> = LazyLock::new(|| Machine::new(include_str!("toy.burs")).unwrap());

fn check_cover(tree: &str, cost: u32, actions: &str) {
    let cover = TOY.cover(&TOY.tree(tree).unwrap(), TOY.goals()[0]).unwrap();
    assert_eq!((cover.cost, cover.actions.join(" ").as_str()), (cost, actions), "{tree}");
}

fn check_error(description: &str, error: &str) {
    assert_eq!(Machine::new(description).unwrap_err().to_string(), error);
}

#[test]
fn commutes_at_any_depth() {
    check_cover("Add(Small, Reg)", 1, "register immediate add");
    check_cover("Add(Const, Mul(Small, Reg))", 6, "register immediate set multiply_add");
}

#[test]
fn skips_identities() {
    check_cover("Load(Add(Zero, Add(Reg, Small)))", 2, "register immediate indexed load");
    check_cover("And(Reg, Not(Zero))", 0, "register");
    check_cover("Sub(Zero, Reg)", 1, "register register pass subtract");
}

#[test]
fn names_a_smallest_blocking_tree() {
    check_error(
        "leaf Reg Const\nunary Neg\nbinary Sub\nsort int = Reg Neg(int) Sub(int, any)
         sort any = int Const\ngoal int reg
         reg <- Reg 0 a\nreg <- Neg(reg) 1 a\nreg <- Sub(reg, reg) 1 a",
        "line 6: the description can block: Sub(Reg, Const) is of sort `int` but does not \
         rewrite to `reg`",
    );
}

#[test]
fn rejects_costs_that_drift_apart() {
    check_error(
        "leaf Const\nunary Fetch\nsort int = Const Fetch(int)\ngoal int top
         top <- a 0 x\ntop <- b 0 x
         a <- Const 0 x\na <- Fetch(a) 2 x\nb <- Const 0 x\nb <- Fetch(b) 1 x",
        "line 7: the number of states is unbounded: the costs of `a` and `top` drift apart in \
         trees that start like Fetch(Fetch(Fetch(Const))); add rules that turn each into the other",
    );
}

#[test]
fn names_the_line_of_a_mistake() {
    let start = "leaf Reg\nunary Neg\nsort int = Reg\ngoal int reg\nreg <- Reg 0 pass\n";
    for (line, error) in [
        ("reg <- Neg(rag) 1 neg", "undefined nonterminal `rag`"),
        ("other <- Reg 1 neg", "nonterminal `other` is unreachable from any goal"),
        ("a <- Neg(a) 1 neg\nreg <- a 0 pass", "no tree rewrites to nonterminal `a`"),
        ("reg <- Neg(reg, reg) 1 neg", "`Neg` takes 1 operands, not 2"),
        ("reg <- Not(reg) 1 not", "undefined operator `Not`"),
        ("reg <- Neg(reg) neg", "expected a cost from 0 to 255 after the pattern"),
        ("reg <- Neg(reg 1 neg", "expected `)` before `1 neg`"),
        ("reg <- Reg 1 Pass", "`Pass` and `pass` are one name in Rust"),
        ("sort endless = Neg(endless)", "sort `endless` has no finite tree"),
        ("leaf Neg", "operator `Neg` is declared twice"),
        ("identity Neg(_)", "an identity has two operands, of which the one it keeps is `_`"),
    ] {
        check_error(&format!("{start}{line}"), &format!("line 6: {error}"));
    }
}

/// Selects for `Add(Const, Mul(Small, Add(Zero, Reg)))` and prints the walk.
const SELECTOR: &str = r#"
struct Node(State, Vec<Node>);
fn node(operator: Operator, operands: Vec<Node>) -> Node {
    Node(label(operator, &operands.iter().map(|it| it.0).collect::<Vec<_>>()), operands)
}
fn reduce(at: &Node, goal: Nonterminal) {
    match step(at.0, goal) {
        Step::Identity { child } => reduce(&at.1[usize::from(child)], goal),
        Step::Rule { action, operands } => {
            for (path, nonterminal) in operands {
                reduce(path.iter().fold(at, |at, &it| &at.1[usize::from(it)]), *nonterminal);
            }
            print!("{action:?} ");
        }
    }
}
fn main() {
    use Operator::*;
    let leaf = |operator| node(operator, vec![]);
    let product = node(Mul, vec![leaf(Small), node(Add, vec![leaf(Zero), leaf(Reg)])]);
    reduce(&node(Add, vec![leaf(Const), product]), Nonterminal::Reg);
}
"#;

#[test]
fn generated_source_selects() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("select.rs"), TOY.rust() + SELECTOR).unwrap();
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--out-dir"]).arg(folder.path());
    assert!(rustc.arg(folder.path().join("select.rs")).status().unwrap().success());
    let output = Command::new(folder.path().join("select")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "Register Immediate Set MultiplyAdd ");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn covers_cost_what_dynamic_programming_finds(choices in vec(0..1000usize, 0..40)) {
        for &goal in TOY.goals() {
            let tree = TOY.sample(goal, &choices);
            let cost = TOY.cover(&tree, goal).expect("no tree of a sort blocks").cost;
            prop_assert_eq!(Some(cost), TOY.least_cost(&tree, goal), "{}", TOY.show(&tree));
        }
    }
}
