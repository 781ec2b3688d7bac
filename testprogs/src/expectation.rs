//! Reads what a test program says about itself, in the comment that ends it:
//!
//! ```text
//! /* expect
//! flags: -fwrapv
//! with: queue.c
//! arguments: --count 2
//! input: a line of standard input
//! timer: interrupts
//! exit: 3
//! output:
//! all the rest, to the end of the comment
//! */
//! ```
//!
//! Every part is optional. A program without the comment must print nothing and exit with 0.

/// How to build and run a program, and what it must do.
#[derive(Debug, Default, PartialEq)]
pub struct Expectation {
    /// Compiler flags besides the optimization level.
    pub flags: Vec<String>,
    /// The files of the folder `parts` that are built with it.
    pub parts: Vec<String>,
    /// Whether a timer's signal interrupts it, and so finds each build at another statement.
    pub is_interrupted: bool,
    /// The program's arguments.
    pub arguments: Vec<String>,
    /// Its standard input: the `input` lines in order.
    pub input: String,
    /// Its exit code, or 128 plus the signal that ends it.
    pub exit: i32,
    /// Its whole standard output.
    pub output: String,
}

impl Expectation {
    /// Reads the comment at the end of a program's source.
    pub fn parse(source: &str) -> Result<Self, String> {
        let mut expectation = Self::default();
        let Some((_, comment)) = source.split_once("\n/* expect\n") else {
            return Ok(expectation);
        };
        let comment = comment.trim_end().strip_suffix("*/");
        let mut lines =
            comment.ok_or("the `expect` comment must end the file")?.split_inclusive('\n');
        while let Some(line) = lines.next() {
            let (key, value) = line.split_once(':').unwrap_or((line, ""));
            let words = value.split_whitespace().map(str::to_owned);
            match key {
                "flags" => expectation.flags.extend(words),
                "with" => expectation.parts.extend(words),
                "timer" if value.trim() == "interrupts" => expectation.is_interrupted = true,
                "arguments" => expectation.arguments.extend(words),
                "input" => expectation.input += value.strip_prefix(' ').unwrap_or(value),
                "exit" => {
                    let code = value.trim();
                    expectation.exit =
                        code.parse().map_err(|_| format!("bad exit code `{code}`"))?;
                }
                "output" if value == "\n" => expectation.output = lines.by_ref().collect(),
                _ => return Err(format!("cannot read `{}` in the `expect` comment", line.trim())),
            }
        }
        Ok(expectation)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_part() {
        let source = "int x;\n/* expect\nflags: -w -g\narguments: a\ninput:  b\ninput:\nexit: 3\n\
                      with: b.c\ntimer: interrupts\noutput:\nexit: 4\n\n*/\n";
        let expected = Expectation {
            flags: vec!["-w".into(), "-g".into()],
            parts: vec!["b.c".into()],
            is_interrupted: true,
            arguments: vec!["a".into()],
            input: " b\n\n".into(),
            exit: 3,
            output: "exit: 4\n\n".into(),
        };
        assert_eq!(Expectation::parse(source), Ok(expected));
    }

    #[test]
    fn refuses_what_it_would_otherwise_ignore() {
        for comment in ["exti: 3\n*/", "exit: x\n*/", "timer: no\n*/", "output: 5\n*/", "*/ int x;"]
        {
            assert!(Expectation::parse(&format!("\n/* expect\n{comment}")).is_err(), "{comment}");
        }
    }
}
