//! Runs the passes on the functions in `tests/passes/*.ir`, and plants faults for the checkers.
//!
//! A file has the IR of a function, a line `--- after PASS`, and the machine code after that pass.
//! With `UPDATE_EXPECTED=1` the expected texts are written anew.

use std::path::Path;
use std::{env, fs};

use doc_ir::{Level, Module, Options};
use doc_rangefmt::{RecipeNode, Source};

use crate::check::{self, Form};
use crate::journal::Journal;
use crate::machine::{AluOp, Code, DelaySlot, Kind, Operand, Reg, Role};
use crate::passes::Draft;
use crate::text::Text;

const DIVIDER: &str = "--- after ";
const LOOP: &str = include_str!("../tests/passes/schedule.ir");
const CALLS: &str = include_str!("../tests/passes/allocate.ir");

fn options() -> Options {
    Options { level: Level::Speed, verify: true, ..Options::default() }
}

fn parse(file: &str) -> Module {
    doc_ir::parse(file.split(DIVIDER).next().unwrap()).unwrap()
}

fn draft(module: &Module) -> Draft {
    Draft::before_passes(module, 0, &options(), None).unwrap()
}

/// The code before and after a pass, numbered alike.
fn around(file: &str, pass: &str) -> (Code, Code) {
    let module = parse(file);
    let mut draft = draft(&module);
    draft.run_up_to(&module, pass);
    let before = check::numbered_copy(&mut draft.code);
    draft.run_through(&module, pass);
    (before, draft.code)
}

#[test]
fn passes_give_the_expected_code() {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes")).unwrap();
    for path in files.map(|it| it.unwrap().path()) {
        let file = fs::read_to_string(&path).unwrap();
        let (input, rest) = file.split_once(DIVIDER).unwrap();
        let (pass, expected) = rest.split_once('\n').unwrap();
        let module = parse(input);
        let mut draft = draft(&module);
        draft.run_through(&module, pass);
        let actual =
            Text { module: &module, function: &module.functions[0], code: &draft.code }.to_string();
        if env::var_os("UPDATE_EXPECTED").is_some() {
            fs::write(&path, format!("{input}{DIVIDER}{pass}\n{actual}")).unwrap();
        } else {
            assert!(actual == expected, "{} now gives:\n{actual}", path.display());
        }
    }
}

#[test]
fn stopping_after_any_transformation_leaves_code_that_the_checkers_accept() {
    for module in [LOOP, CALLS].map(parse) {
        let (count, _) = crate::transformations(module.clone(), &options()).unwrap();
        assert!(count >= 3, "only {count} transformations");
        for limit in 0..=count {
            let options = Options { limit: Some(limit), ..options() };
            assert_eq!(crate::transformations(module.clone(), &options).unwrap().0, limit);
            crate::compile(module.clone(), &options).unwrap();
        }
    }
}

#[test]
fn the_verifier_sees_code_of_another_form() {
    let (before, after) = around(LOOP, "allocate");
    assert!(check::form(&before, Form::Physical).is_err());
    assert!(check::form(&after, Form::Virtual).is_err());
    let (before, _) = around(CALLS, "delay");
    assert!(check::form(&before, Form::Slotted).unwrap_err().contains("lacks its delay slot"));
}

#[test]
fn the_allocation_checker_sees_each_wrong_operand_and_each_lost_move() {
    let (before, after) = around(CALLS, "allocate");
    assert_eq!(check::allocation(&before, &after), Ok(()));
    let mut planted = 0;
    for index in 0..after.clone().instructions().count() {
        let (mut broken, mut is_planted) = (after.clone(), false);
        broken.instructions().nth(index).unwrap().kind.visit(&mut |register, role| {
            if role == Role::Read
                && register.is_allocated()
                && !std::mem::replace(&mut is_planted, true)
            {
                *register = Reg::L0.plus(7);
            }
        });
        assert_eq!(check::allocation(&before, &broken).is_err(), is_planted, "instruction {index}");
        planted += u32::from(is_planted);
    }
    assert!(planted >= 5, "only {planted} faults were planted");
    let mut broken = after;
    broken.blocks.iter_mut().for_each(|it| it.instructions.retain(|it| it.number != 0));
    assert!(check::allocation(&before, &broken).unwrap_err().contains("does not hold it"));
}

#[test]
fn the_reordering_checker_sees_a_use_before_its_load_and_a_lost_delay_slot() {
    let (before, mut after) = around(LOOP, "schedule");
    assert_eq!(check::reordering(&before, &after), Ok(()));
    let is_load = |it: &crate::machine::Instruction| matches!(it.kind, Kind::Load { .. });
    let body = &mut after
        .blocks
        .iter_mut()
        .find(|it| it.instructions.iter().any(is_load))
        .unwrap()
        .instructions;
    let load = body.remove(body.iter().position(is_load).unwrap());
    body.push(load);
    assert!(check::reordering(&before, &after).unwrap_err().contains("finds another value"));

    let (before, mut after) = around(LOOP, "delay");
    after.blocks.iter_mut().for_each(|it| it.slot = DelaySlot::Empty);
    assert!(check::reordering(&before, &after).is_err());
}

#[test]
fn the_range_checker_sees_a_range_that_names_another_variable() {
    let module = parse(LOOP);
    let (function, finished) = (&module.functions[0], draft(&module).finish(&module).unwrap());
    let (sizes, read_only) = Default::default();
    let facts = crate::ranges::UnitFacts { sizes: &sizes, read_only: &read_only };
    let (mut tables, _) =
        crate::ranges::derive(function, &finished.listing, &finished.frame, &facts);
    let check = |tables: &_| check::ranges(function, &finished.listing, &finished.frame, tables);
    assert_eq!(check(&tables), Ok(()));

    let in_register = |name: &str| {
        let ranges = tables.ranges.iter().enumerate();
        let mut own = ranges.filter(|(_, it)| tables.variables[it.piece.variable].name == name);
        own.rfind(|(_, it)| matches!(it.value, Source::Known(_, it) if matches!(tables.recipes[it], RecipeNode::Register(..)))).unwrap().0
    };
    let (sum, pointer) = (in_register("sum"), in_register("p"));
    tables.ranges[sum].value = tables.ranges[pointer].value;
    assert!(check(&tables).unwrap_err().contains("does not hold `sum`"));
}

/// The example pass of `docs/back-end.md`.
pub(crate) fn run(code: &mut Code, journal: &mut Journal) {
    for block in &mut code.blocks {
        block.rewrite(|mut instruction, out| {
            if let Kind::Alu { op: AluOp::Sll, to, left, right } = instruction.kind
                && right == Operand::Immediate(1)
                && journal.attempt(instruction.origin, "its shift became an addition")
            {
                let right = Operand::Reg(left);
                instruction.kind = Kind::Alu { op: AluOp::Add, to, left, right };
            }
            out.push_instruction(instruction);
        });
    }
}

#[test]
fn the_manuals_example_pass_turns_a_shift_into_an_addition() {
    const SHIFT: &str =
        "function twice(v0: i32) {\nb0:\n    v2: i32 = shl v0, 1\n    return v2\n}\n";
    let module = parse(SHIFT);
    let (function, mut code) = (&module.functions[0], around(SHIFT, "allocate").0);
    let mut journal = Journal::new(function, None);
    journal.is_enabled = true;
    run(&mut code, &mut journal);
    let text = Text { module: &module, function, code: &code }.to_string();
    assert!(text.contains(" = add ") && !text.contains("sll"), "{text}");
    assert_eq!((journal.count, check::form(&code, Form::Virtual)), (1, Ok(())));
}
