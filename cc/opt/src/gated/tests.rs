//! The γ, μ and η that are built for small functions, those of Havlak's figures among them.

use doc_ir::Comparison;

use super::term::{Term, Terms};
use super::*;

/// Checks the term of what the last `return` with a value gives.
#[track_caller]
fn check(parameters: &str, body: &str, expected: &str) {
    let names: Vec<&str> = parameters.split(' ').collect();
    let typed: Vec<String> = (0..names.len()).map(|index| format!("v{index}: i32")).collect();
    let text = format!("function f({}) {{\n{}\n}}", typed.join(", "), body.replace(';', "\n"));
    let function = &doc_ir::parse(&text).unwrap().functions[0];
    let dominators = Dominators::new(function);
    let loops = Loops::new(function, &dominators);
    let mut graph = Graph::new(function, &dominators, &loops);
    let returned = |block| match function.block(block).terminator {
        Terminator::Return(Some(result)) => Some((result, block)),
        _ => None,
    };
    let (result, block) = function.blocks().rev().find_map(returned).unwrap();
    let number = graph.number(result, block);
    let name = |value: Value| {
        names.get(value.as_u32() as usize).map_or(value.to_string(), |name| name.to_string())
    };
    assert_eq!(graph.terms.describe(number, &name), expected);
}

impl Terms {
    /// Writes a term out, with `name` for the values at its leaves.
    fn describe(&self, number: Number, name: &impl Fn(Value) -> String) -> String {
        let show = |number: &Number| self.describe(*number, name);
        let list = |numbers: &[Number], between| {
            numbers.iter().map(show).collect::<Vec<_>>().join(between)
        };
        match self.term(number) {
            Term::Input(value) => name(*value),
            Term::Constant(_, constant) => format!("{constant:?}"),
            Term::Sum(sum) => {
                let part = |(part, factor): &(Number, i32)| match factor {
                    1 => show(part),
                    _ => format!("{factor}×{}", show(part)),
                };
                let shown = sum.constant != 0 || sum.parts.is_empty();
                let constant = shown.then(|| sum.constant.to_string());
                sum.parts.iter().map(part).chain(constant).collect::<Vec<_>>().join(" + ")
            }
            Term::Product(factors) => list(factors, "×"),
            Term::IsZero(tested) => format!("({} == 0)", show(tested)),
            Term::Less(Comparison::Lt, a, b) => format!("({} < {})", show(a), show(b)),
            Term::Less(_, a, b) => format!("({} <u {})", show(a), show(b)),
            Term::Apply(op, _, inputs) => format!("{op:?}({})", list(inputs, ", ")),
            Term::Gamma(truth, yes, no) => format!("γ({})", list(&[*truth, *yes, *no], ", ")),
            Term::Cases(tested, cases, default) => {
                let case = |(low, high, value): &(i32, i32, Number)| {
                    format!("{low}..={high}: {}, ", show(value))
                };
                let cases: String = cases.iter().map(case).collect();
                format!("γ({}, {cases}{})", show(tested), default.as_ref().map_or("⊤".into(), show))
            }
            Term::Mu(phi) => format!("μ({})", name(*phi)),
            Term::Iteration(header) => format!("#{header}"),
            Term::Exits(header) => format!("exits({header})"),
            Term::Eta(exits, value) => format!("η({})", list(&[*exits, *value], ", ")),
        }
    }
}

#[test]
fn figure_1_a_way_that_avoids_the_merge_is_top() {
    let body = "
        b0: ;           switch v0, 0..=0: b1, 1..=2147483647: b2, b3
        b1: from b0;    jump b2
        b2: from b1, b0; v9: i32 = phi 5, v0; return v9
        b3: from b0;    return";
    check("I", body, "γ(I, 0..=0: 5, 1..=2147483647: I, ⊤)");
}

#[test]
fn figure_2_a_value_leaves_its_loop_through_an_eta() {
    let body = "
        b0: ;            jump b1
        b1: from b0, b2; v8: i32 = phi v0, v9; v7: i32 = gt v8, v1; branch v7, b3, b2
        b2: from b1;     v9: i32 = mul v8, v8; jump b1
        b3: from b1;     return v8";
    check("I N", body, "η((N < μ(v8)), μ(v8))");
}

#[test]
fn figure_5_unstructured_code_gives_a_dag_without_the_branch_that_selects_nothing() {
    let body = "
        b0: ;            switch v0, 0..=0: b4, 1..=1: b1, b3   # X
        b1: from b0;     branch v1, b2, b3                     # P
        b2: from b1;     branch v2, b4, b7                     # Q
        b3: from b0, b1; branch v3, b5, b6                     # S
        b4: from b0, b2; jump b6
        b5: from b3;     jump b6
        b6: from b4, b5, b3; v9: i32 = phi v5, v6, v4; return v9
        b7: from b2;     return";
    let s = "γ((S == 0), a0, a2)";
    check("X P Q S a0 a1 a2", body, &format!("γ(X, 0..=0: a1, 1..=1: γ((P == 0), {s}, a1), {s})"));
}

#[test]
fn figure_11_thinning_shows_that_equal_inputs_need_no_gamma() {
    let body = "
        b0: ;            branch v0, b1, b2
        b1: from b0;     v7: i32 = add v2, 1; branch v1, b3, b4
        b2: from b0;     v8: i32 = sub v2, -1; jump b3
        b3: from b1, b2; v9: i32 = phi v7, v8; return v9
        b4: from b1;     return";
    check("P Q I", body, "I + 1");
}

#[test]
fn merges_under_opposite_tests_are_congruent() {
    let body = "
        b0: ;            v5: i32 = lt v0, 6; branch v5, b1, b2
        b1: from b0;     jump b2
        b2: from b1, b0; v6: i32 = phi v1, v2; v7: i32 = gt v0, 5; branch v7, b3, b4
        b3: from b2;     jump b4
        b4: from b3, b2; v8: i32 = phi v2, v1; v9: i32 = sub v8, v6; return v9";
    check("x a b", body, "0");
}

#[test]
fn products_are_multiplied_out() {
    let body = "
        b0: ; v5: i32 = add v0, v1; v6: i32 = sub v0, v1; v7: i32 = mul v5, v6
              v8: i32 = mul v1, v1; v9: i32 = add v7, v8; return v9";
    check("a b", body, "a×a");
}

#[test]
fn a_counter_that_steps_alike_on_both_arms_is_an_induction_variable() {
    let body = "
        b0: ;            jump b1
        b1: from b0, b4; v4: i32 = phi 0, v8; v5: i32 = phi v1, v9; v3: i32 = load4 v5; branch v3, b2, b3
        b2: from b1;     v6: i32 = add v5, 4; jump b4
        b3: from b1;     v7: i32 = sub v5, -4; jump b4
        b4: from b2, b3; v9: i32 = phi v6, v7; v8: i32 = add v4, 1; v10: i32 = ne v8, v0; branch v10, b1, b5
        b5: from b4;     return v9";
    check("n p", body, "p + 4×n");
}

#[test]
fn a_loop_with_two_exits_has_a_gamma_for_its_predicate() {
    let body = "
        b0: ;            jump b1
        b1: from b0, b2; v4: i32 = phi 0, v5; v6: i32 = load4 v4; branch v6, b2, b3
        b2: from b1;     v5: i32 = add v4, 1; v7: i32 = lt v5, v0; branch v7, b1, b3
        b3: from b1, b2; return v4";
    check("n", body, "η(γ((v6 == 0), 1, -1×(#b1 + 1 < n) + 1), #b1)");
}

#[test]
fn an_irreducible_loop_is_left_alone() {
    let body = "
        b0: ;            branch v0, b1, b2
        b1: from b0, b2; v5: i32 = phi 1, 2; branch v1, b2, b3
        b2: from b0, b1; jump b1
        b3: from b1;     return v5";
    check("p q", body, "v5");
}
