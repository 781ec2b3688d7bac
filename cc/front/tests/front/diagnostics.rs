//! Each file in `mistakes` has, below each faulty line, the messages that it gets: `//^ message`.
//! With `UPDATE=1` in the environment the files are rewritten.

use std::fs;
use std::path::Path;

const MARK: &str = "//^ ";

#[test]
fn mistakes_get_their_messages_and_no_others() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mistakes");
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let expected = fs::read_to_string(&path).unwrap();
        let actual = annotate(&expected);
        if std::env::var_os("UPDATE").is_some() {
            fs::write(&path, actual).unwrap();
        } else {
            assert!(actual == expected, "{} gets other messages:\n{actual}", path.display());
        }
    }
}

fn annotate(file: &str) -> String {
    let lines: Vec<_> = file.lines().filter(|line| !line.starts_with(MARK)).collect();
    let messages = crate::compile(&lines.join("\n")).messages;
    let mut annotated = String::new();
    for (number, line) in (1..).zip(lines) {
        annotated += &format!("{line}\n");
        for message in messages.iter().filter(|message| message.line == number) {
            annotated += &format!("{MARK}{}\n", message.text);
        }
    }
    annotated
}
