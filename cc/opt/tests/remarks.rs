//! The remarks that the optimizer leaves for the debugger.

use doc_ir::{Editor, Journal, StatementId};

#[test]
fn a_remark_that_came_with_an_inlined_callee_is_not_stored_again() {
    let text = "function f() {\nb0:\n  | stop s0 (line 1)\n    return\n}\n";
    let mut function = doc_ir::parse(text).unwrap().functions.remove(0);
    let statement = StatementId::from_u32(0);
    let mut journal = Journal::default();
    journal.writes_remarks = true;
    Editor::new(&mut function, &mut journal).remark(Some(statement), "the caller's");

    // As inlining does.
    let inherited =
        doc_ir::Remark { statement, pass: "simplify".into(), what: "the callee's".into() };
    function.remarks.push(inherited);
    for what in ["the callee's", "the caller's", "a new one"] {
        Editor::new(&mut function, &mut journal).remark(Some(statement), what);
    }
    let stored: Vec<_> = function.remarks.iter().map(|remark| remark.what.as_str()).collect();
    assert_eq!(stored, ["the caller's", "the callee's", "a new one"]);
}
