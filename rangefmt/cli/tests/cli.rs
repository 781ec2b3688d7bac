//! Runs `doc-ranges` on an object whose tables are written out here, and compares whole outputs.

use std::process::Command;

use doc_rangefmt::*;
use object::write::{self, StandardSection, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, SectionKind, SymbolFlags, SymbolKind, SymbolScope,
};

/// `sll %o0, 2, %o0`, `st %o0, [%o1]`, `retl`, `nop`
const CODE: [u32; 4] = [0x912a_2002, 0xd022_4000, 0x81c3_e008, 0x0100_0000];

fn unit() -> Unit {
    let mut unit = Unit::default();
    let file = unit.files.push(File { path: "f.c".into(), checksum: 0 });
    let on = |line| Location { file, line, column: 5 };
    let at = |offset, view| Position { offset, view };
    let (scope, recipe, statement) = (ScopeId::OUTERMOST, Recipe::from_u32, StatementId::from_u32);
    let variable = |name: &str| Variable {
        name: name.into(),
        kind: VariableKind::Local,
        location: on(1),
        scope,
        visible_from: statement(0),
        ty: 0,
        size: 4,
        home: Home::Nowhere,
        indirect: false,
        lengths: Vec::new(),
    };
    let range = |variable, low, high, value| {
        let piece = Piece { variable: VariableId::from_u32(variable), offset: 0, size: 4 };
        Range { piece, low, high, value, update: None }
    };
    let stop = |position, index| Stop {
        position,
        statement: statement(index),
        from: None,
        guard: Guard::Always,
    };
    let kind = StatementKind::Ordinary;
    let routine = Some(Routine { name: "f".into(), location: on(1), ty: 0, call: None });
    unit.functions.push(Function {
        symbol: unit.symbols.push(Symbol { name: "f".into(), address: 0 }),
        size: 16,
        scopes: vec![Scope { parent: None, routine }].into(),
        statements: (2..5)
            .map(|line| Statement { location: on(line), scope, kind, eliminated: line == 2 })
            .collect(),
        variables: ["j", "k", "p\x1b"].map(variable).into_iter().collect(),
        recipes: vec![
            RecipeNode::Register(Type::I32, 8),
            RecipeNode::Constant(Type::I32, 4),
            RecipeNode::Binary(Type::I32, BinaryOp::Div, recipe(0), recipe(1)),
            RecipeNode::Register(Type::I32, 9),
        ]
        .into(),
        stops: vec![stop(at(0, 0), 0), stop(at(0, 1), 1), stop(at(4, 0), 2)],
        code: vec![CodeSpan {
            offset: 0,
            owner: None,
            current: None,
            frame: Frame::Flat { size: 0 },
        }],
        ranges: vec![
            range(0, at(0, 0), at(4, 0), Source::Known(How::Register, recipe(0))),
            range(0, at(4, 0), at(12, 0), Source::Known(How::Induction, recipe(2))),
            range(1, at(0, 0), at(0, 1), Source::Missing(Missing::Unset)),
            range(1, at(0, 1), at(16, 0), Source::Known(How::Constant, recipe(1))),
        ],
        memory: vec![MemoryRange {
            low: at(4, 0),
            high: at(8, 0),
            address: Some(recipe(3)),
            size: 4,
            value: Source::Known(How::Register, recipe(0)),
            update: Update { timing: Timing::Late, statement: statement(1), ahead: None },
            target: Target::Through(VariableId::from_u32(2)),
        }],
        // As when it was done both before and after inlining.
        remarks: vec![
            Remark {
                statement: statement(0),
                pass: "fold".into(),
                what: "it is constant".into()
            };
            2
        ],
        actions: vec![Action {
            position: at(0, 1),
            from: Some(Stop::FROM_CALLER),
            guard: Some(recipe(3)),
            effect: Effect::Assign(
                Piece { variable: VariableId::from_u32(1), offset: 0, size: 4 },
                recipe(1),
                None,
            ),
        }],
    });
    unit
}

/// An object with `f` at offset 0x20, after `damage` has been done to its range section.
fn object(damage: fn(&mut Vec<u8>)) -> Vec<u8> {
    let mut object = write::Object::new(BinaryFormat::Elf, Architecture::Sparc, Endianness::Big);
    let text = object.section_id(StandardSection::Text);
    object.append_section_data(text, &[0; 0x20], 4);
    let value = object.append_section_data(text, CODE.map(u32::to_be_bytes).as_flattened(), 4);
    let symbol = object.add_symbol(write::Symbol {
        name: b"f".into(),
        value,
        size: 16,
        kind: SymbolKind::Text,
        scope: SymbolScope::Dynamic,
        weak: false,
        section: SymbolSection::Section(text),
        flags: SymbolFlags::None,
    });
    let mut encoded = encode(&unit());
    damage(&mut encoded.bytes);
    let section = object.add_section(Vec::new(), SECTION_NAME.into(), SectionKind::Debug);
    object.append_section_data(section, &encoded.bytes, 4);
    let flags = object::RelocationFlags::Elf { r_type: object::elf::R_SPARC_32 };
    let offset = encoded.addresses[0].0.into();
    object.add_relocation(section, write::Relocation { offset, symbol, addend: 0, flags }).unwrap();
    object.write().unwrap()
}

/// The exit code, and standard output followed by standard error.
fn run(file: &[u8], arguments: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("f.o"), file).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_doc-ranges"));
    let output = command
        .current_dir(&folder)
        .args(arguments.split_whitespace())
        .arg("f.o")
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn check(arguments: &str, expected: &str) {
    let (code, output) = run(&object(|_| {}), arguments);
    assert!(output == expected.trim_start(), "doc-ranges {arguments} wrote:\n{output}");
    assert_eq!(code, Some(0));
}

fn check_error(file: &[u8], arguments: &str, cause: &str) {
    assert_eq!(run(file, arguments), (Some(1), format!("doc-ranges: f.o: {cause}\n")));
}

#[test]
fn prints_ranges() {
    check(
        "",
        r"
f  f.c:1  0x20..0x30
  variable  low     high    kind       location
  j         0x20    0x24    register   %o0
  j         0x24    0x2c    induction  %o0 / 4
  k         0x20    0x20.1  none       unset
  k         0x20.1  0x30    constant   4
  *p\u{1b}  0x24    0x28    late       %o0, for 4 bytes at %o1; set late by line 3
",
    );
}

#[test]
fn filters_and_writes_json() {
    check(
        "--json -f f -v j -a 0x24",
        r#"
{"function":"f","variable":"j","kind":"induction","low":36,"high":44,"low_view":0,"high_view":0,"how":"induction","location":"%o0 / 4"}
"#,
    );
}

#[test]
fn lists_eliminated_statements() {
    check(
        "--eliminated",
        "
f  f.c:1  0x20..0x30
  statement           begins at  remarks
  f.c:2:5 eliminated  0x20       it is constant (fold)
",
    );
    check(
        "--statements --json -a 36",
        r#"
{"function":"f","file":"f.c","line":4,"column":5,"kind":"statement","eliminated":false,"stops":[{"address":36,"view":0,"from":null,"guard":null}],"remarks":[]}
"#,
    );
}

#[test]
fn lists_actions() {
    check(
        "--actions",
        "
f  f.c:1  0x20..0x30
  position  from    if   action
  0x20.1    caller  %o1  k = 4
",
    );
}

#[test]
fn shows_ranges_beside_the_code() {
    check(
        "-d -v j",
        "
f  f.c:1  0x20..0x30
        ! f.c:2:5 eliminated  j = %o0
        ! f.c:3:5
  0x20  sll %o0, 2, %o0
        ! f.c:4:5             j = %o0 / 4
  0x24  st %o0, [%o1]
  0x28  retl
  0x2c  nop                   j ends
",
    );
}

#[test]
fn counts() {
    let file = object(|_| {});
    let stats: serde_json::Value = serde_json::from_str(&run(&file, "--stats --json").1).unwrap();
    let names = ["section_bytes", "file_bytes", "eliminated_statements", "ranges", "late_ranges"];
    let expected = [encode(&unit()).bytes.len(), file.len(), 1, 4, 1];
    assert_eq!(names.map(|name| stats[name].clone()), expected);
}

#[test]
fn gives_lines_beside_addresses_when_asked() {
    check(
        "--source --at f.c:4",
        r"
f  f.c:1  0x20..0x30
  variable  low     line  high  line  kind       location
  j         0x24    4     0x2c        induction  %o0 / 4
  k         0x20.1  3     0x30        constant   4
  *p\u{1b}  0x24    4     0x28        late       %o0, for 4 bytes at %o1; set late by line 3
",
    );
    check(
        "--source --json -v j --at 3",
        r#"
{"function":"f","variable":"j","kind":"register","low":32,"high":36,"low_view":0,"high_view":0,"low_line":"f.c:2","high_line":"f.c:4","how":"register","location":"%o0"}
"#,
    );
}

/// Adds a chunk of 6 bytes with the even tag 100, which a reader may skip.
fn add_unknown_chunk(section: &mut Vec<u8>) {
    const FIRST_CHUNK: usize = 28;
    section.splice(FIRST_CHUNK..FIRST_CHUNK, [100, 6, 1, 2, 3, 4, 5, 6]);
    let (length, sum) = (section.len() as u32, checksum(&section[FIRST_CHUNK..]) as u32);
    section[8..12].copy_from_slice(&length.to_be_bytes());
    section[12..16].copy_from_slice(&sum.to_be_bytes());
}

#[test]
fn accounts_for_every_byte_by_table() {
    let output = run(&object(add_unknown_chunk), "--stats --json").1;
    let stats: serde_json::Value = serde_json::from_str(&output).unwrap();
    let tables = stats["table_bytes"].as_object().unwrap();
    let sum: u64 = tables.values().map(|bytes| bytes.as_u64().unwrap()).sum();
    assert_eq!(sum, stats["section_bytes"]);
    // A count, and three bytes for each row.
    assert_eq!([&tables["remarks"], &tables["stops"]], [1 + 2 * 3, 1 + 3 * 3]);
    assert_eq!(tables["chunk_100"], 6);
}

#[test]
fn errors_name_their_cause() {
    let good = object(|_| {});
    check_error(&good, "-f g", "no ranges for a function `g`");
    check_error(&good, "-v x", "no ranges for a variable `x`");
    check_error(&good, "-a 0x30", "no ranges for the address 0x30");
    check_error(&good, "--file g.c", "no ranges for a source file `g.c`");
    check_error(&good, "--at f.c:9", "no ranges for line 9 of f.c: no statement begins there");
    check_error(b"int x;", "", "not an ELF object or executable");
    check_error(b"\x7fELF\x02\x01", "", "not a file for 32-bit SPARC V8");
    check_error(
        &good[..20],
        "",
        "damaged or truncated ELF file: Invalid ELF header size or alignment",
    );
    check_error(
        &object(|section| section[40] ^= 1),
        "",
        ".doc.ranges is damaged: the unit at offset 0x0 does not match its checksum",
    );
}
