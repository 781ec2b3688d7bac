//! Groups the lines of a script into statements.
//!
//! ```text
//! statement = command
//!           | "if" EXPRESSION  statement*  ["else"  statement*]  "end"
//!           | ("while" EXPRESSION | "define" NAME | "commands" NUMBER...)  statement*  "end"
//!           | "document" NAME  text*  "end"
//! ```
//!
//! Each part is a line, and a line that ends in a backslash goes on in the next. Reading never
//! fails: a malformed block becomes one [`Statement::Invalid`], so no line of it runs by itself.
//!
//! This module knows nothing of what commands mean.

use std::sync::Arc;

/// How many blocks may lie within one another.
const MAX_NESTING: usize = 100;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Line {
    pub text: String,
    /// The script and line number that it came from, as `walk.gdb:12`.
    pub place: Option<Arc<str>>,
}

pub(crate) type Body = Arc<[Statement]>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statement {
    Command(Line),
    Block(Block),
    /// The line at which a mistake was found, and what it is.
    Invalid(Line, String),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub keyword: Keyword,
    /// The line that opens it.
    pub head: Line,
    pub body: Body,
    /// What follows the `else` of an `if`.
    pub otherwise: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    If,
    While,
    Define,
    Document,
    Commands,
    /// Its code cannot be run here, but its `end` must not close the block around it.
    Python,
}

/// Takes lines one at a time, as they are typed.
#[derive(Clone, Default)]
pub(crate) struct Reader {
    /// Outermost first.
    open: Vec<OpenBlock>,
    /// How many more blocks are open than [`MAX_NESTING`] allows.
    excess: usize,
    /// The first mistake in the outermost open block.
    mistake: Option<Statement>,
    /// The start of a line that a backslash continues.
    continued: Option<Line>,
}

#[derive(Clone)]
struct OpenBlock {
    keyword: Keyword,
    head: Line,
    statements: Vec<Statement>,
    /// How many of the statements come before `else`.
    before_else: Option<usize>,
}

/// The statements of a whole script.
pub(crate) fn parse(lines: impl IntoIterator<Item = Line>) -> Body {
    let mut reader = Reader::default();
    let mut statements: Vec<_> = lines.into_iter().filter_map(|line| reader.push(line)).collect();
    // An empty line completes one that a last backslash has left open.
    statements.extend(reader.push(Line::default()));
    if let (Some(block), Some(message)) = (reader.open.first(), reader.unfinished()) {
        statements.push(Statement::Invalid(block.head.clone(), message));
    }
    statements.into()
}

/// Lines that [`parse`] would turn into `body` again, with inner blocks indented.
pub(crate) fn unparse(body: &[Statement]) -> Vec<Line> {
    // A space keeps a last backslash from joining the next line.
    let guarded = |line: &Line| match line.text.ends_with('\\') {
        true => Line { text: format!("{} ", line.text), ..line.clone() },
        false => line.clone(),
    };
    let indented = |body: &[Statement]| {
        unparse(body).into_iter().map(|it| Line { text: format!("  {}", it.text), ..it })
    };
    let mut lines = Vec::new();
    for statement in body {
        lines.push(guarded(statement.line()));
        if let Statement::Block(block) = statement {
            lines.extend(indented(&block.body));
            if !block.otherwise.is_empty() {
                lines.push(Line::from("else"));
                lines.extend(indented(&block.otherwise));
            }
            lines.push(Line::from("end"));
        }
    }
    lines
}

/// The keyword that a line starts with, and the rest of the line.
pub(crate) fn opening(text: &str) -> Option<(Keyword, &str)> {
    let rest = text.trim_start_matches(|it: char| it.is_alphanumeric() || "-_".contains(it));
    let keyword = match &text[..text.len() - rest.len()] {
        "if" => Keyword::If,
        "while" => Keyword::While,
        "define" => Keyword::Define,
        "document" => Keyword::Document,
        "python" if rest.is_empty() => Keyword::Python,
        word if word.len() >= "com".len() && "commands".starts_with(word) => Keyword::Commands,
        _ => return None,
    };
    Some((keyword, rest.trim_start()))
}

impl Reader {
    /// Takes a line, and gives the outermost statement that it completes.
    pub(crate) fn push(&mut self, line: Line) -> Option<Statement> {
        let mut line = self.join(line)?;
        line.text = line.text.trim().into();
        let is_word = |word: &str| line.text.split('#').next().map(str::trim_end) == Some(word);
        let is_text = |it: &OpenBlock| matches!(it.keyword, Keyword::Document | Keyword::Python);
        if is_word("end") {
            self.close(line)
        } else if self.open.last().is_some_and(is_text) {
            self.add(Statement::Command(line))
        } else if is_word("") {
            None
        } else if is_word("else") {
            self.begin_else(line)
        } else if line.text.starts_with("else ") {
            self.refuse(line, "`else` stands alone on its line; nest an `if` after it".into())
        } else if let Some((keyword, _)) = opening(&line.text) {
            self.begin(keyword, line)
        } else {
            self.add(Statement::Command(line))
        }
    }

    /// How many blocks are open.
    pub(crate) fn depth(&self) -> usize {
        self.open.len()
    }

    /// Whether the next line belongs to a statement that has begun.
    pub(crate) fn is_open(&self) -> bool {
        !self.open.is_empty() || self.continued.is_some()
    }

    /// What [`Reader::is_open`] would say after some more lines.
    pub(crate) fn is_open_after<'a>(&self, lines: impl Iterator<Item = &'a str>) -> bool {
        let mut reader = self.clone();
        lines.for_each(|line| _ = reader.push(line.into()));
        reader.is_open()
    }

    /// What is missing if no more lines come.
    pub(crate) fn unfinished(&self) -> Option<String> {
        match (self.open.first(), &self.continued) {
            (Some(block), _) => Some(format!("`{}` has no `end`", block.head.text)),
            (None, Some(_)) => Some("the last line ends in a backslash".into()),
            (None, None) => None,
        }
    }

    /// The whole line, unless a backslash continues it.
    fn join(&mut self, next: Line) -> Option<Line> {
        let text = next.text.strip_suffix('\r').unwrap_or(&next.text);
        let mut line =
            self.continued.take().unwrap_or(Line { text: String::new(), ..next.clone() });
        line.text += text;
        let backslashes = text.len() - text.trim_end_matches('\\').len();
        if backslashes.is_multiple_of(2) || line.text.trim_start().starts_with('#') {
            return Some(line);
        }
        line.text.pop();
        self.continued = Some(line);
        None
    }

    fn begin(&mut self, keyword: Keyword, head: Line) -> Option<Statement> {
        if self.open.len() == MAX_NESTING {
            self.excess += 1;
            return self.refuse(head, format!("blocks are nested more than {MAX_NESTING} deep"));
        }
        self.open.push(OpenBlock { keyword, head, statements: Vec::new(), before_else: None });
        None
    }

    fn begin_else(&mut self, line: Line) -> Option<Statement> {
        match self.open.last_mut().filter(|block| block.keyword == Keyword::If) {
            Some(block) if block.before_else.is_none() => {
                block.before_else = Some(block.statements.len());
                None
            }
            Some(_) => self.refuse(line, "this `if` already has an `else`".into()),
            None => self.refuse(line, "`else` belongs directly within an `if`".into()),
        }
    }

    fn close(&mut self, line: Line) -> Option<Statement> {
        if self.excess > 0 {
            self.excess -= 1;
            return None;
        }
        let Some(OpenBlock { keyword, head, mut statements, before_else }) = self.open.pop() else {
            return self.refuse(line, "there is no block for this `end` to close".into());
        };
        let otherwise = statements.split_off(before_else.unwrap_or(statements.len())).into();
        let block = Block { keyword, head, body: statements.into(), otherwise };
        let outermost = self.add(Statement::Block(block))?;
        Some(self.mistake.take().unwrap_or(outermost))
    }

    fn add(&mut self, statement: Statement) -> Option<Statement> {
        let Some(block) = self.open.last_mut() else { return Some(statement) };
        block.statements.push(statement);
        None
    }

    /// Within a block, a mistake is held back until the outermost `end`.
    fn refuse(&mut self, line: Line, message: String) -> Option<Statement> {
        let mistake = Statement::Invalid(line, message);
        if self.open.is_empty() {
            return Some(mistake);
        }
        self.mistake.get_or_insert(mistake);
        None
    }
}

impl Statement {
    /// Its first line.
    pub(crate) fn line(&self) -> &Line {
        match self {
            Statement::Command(line) | Statement::Invalid(line, _) => line,
            Statement::Block(block) => &block.head,
        }
    }
}

impl From<&str> for Line {
    fn from(text: &str) -> Line {
        Line { text: text.into(), place: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(script: &str) -> Body {
        parse(script.lines().map(Line::from))
    }

    #[test]
    fn any_well_formed_script_reads_back_from_its_listing() {
        let lines =
            ["if a", "while b", "com 1", "else", "end", "end", "p 1", "echo \\ ", "p \\", "#"];
        let (mut seed, mut with_blocks) = (1988u64, 0);
        let mut random = || {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            lines[(seed >> 33) as usize % lines.len()]
        };
        for _ in 0..20_000 {
            let script = (0..8).map(|_| random()).collect::<Vec<_>>().join("\n");
            let body = parsed(&script);
            if !body.iter().any(|it| matches!(it, Statement::Invalid(..))) {
                assert_eq!(parse(unparse(&body)), body, "{script}");
                with_blocks += usize::from(body.iter().any(|it| matches!(it, Statement::Block(_))));
            }
        }
        assert!(with_blocks > 200, "{with_blocks}");
    }

    #[test]
    fn blocks_that_are_too_deep_are_one_mistake() {
        let nested = |depth| "if 1\n".repeat(depth) + "run\n" + &"end\n".repeat(depth);
        assert!(matches!(parsed(&nested(MAX_NESTING))[..], [Statement::Block(_)]));
        assert!(matches!(parsed(&nested(100_000))[..], [Statement::Invalid(..)]));
    }
}
