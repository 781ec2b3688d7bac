//! The commands that scripts are made of.

use super::syntax::{self, Keyword, Line, Statement};
use super::{Interpreter, Role, Scope};
use crate::command::table::{Command, command};
use crate::command::{Arguments, Console, Reply, lookup, shell};
use crate::error::fail;
use crate::{Error, Result, c};

/// How many scripts may source one another.
const MAX_DEPTH: usize = 32;

#[rustfmt::skip]
pub(crate) const COMMANDS: &[Command] = &[
    command("source", &[], "FILE", source,
        "Run the commands in a file, up to the first that fails. `#` starts a comment line."),
    command("if", &[], "CONDITION", misplaced,
        "Run the lines up to `else` or `end` if a condition holds, and otherwise those after \
         `else`. A condition that cannot be evaluated is an error."),
    command("while", &[], "CONDITION", misplaced, "Run the lines up to `end` for as long as a condition holds."),
    command("loop_break", &[], "", leave_loop, "Leave the innermost `while`."),
    command("loop_continue", &[], "", repeat_loop, "Go on with the next round of the innermost `while`."),
    command("define", &[], "NAME", misplaced,
        "Make a command of the lines up to `end`. In them, `$arg0`, `$arg1`... stand for the text \
         of its arguments, and `$argc` for their number. `hook-NAME` runs before a command, \
         `hookpost-NAME` after it, and `hook-stop` at every stop."),
    command("document", &[], "NAME", misplaced, "Give a command of your own the lines up to `end` as its help."),
    command("dont-repeat", &[], "", forbid_repetition, "Keep Enter from repeating the command of your own that this is in."),
    command("show user", &[], "[NAME]", show_definitions, "Show the commands that `define` has made."),
    command("alias", &[], "NAME = COMMAND [ARG...]", alias, "Give a command another name, with its first arguments."),
    command("eval", &[], "\"FORMAT\", EXPRESSION...", eval, "Run the command that `printf` would print."),
    command("assert", &[], "EXPRESSION", assert,
        "Fail unless an expression is true. One that cannot be evaluated fails too."),
    command("echo", &[], "[TEXT]", echo,
        "Print text, with C's escapes. In a script that uses `if`, `while`, `define` or `output`, a \
         line ends only at `\\n`, as in gdb. Elsewhere the text is a whole line."),
    command("output", &[], "[/FORMAT] EXPRESSION", output, "Print a value alone: without its name, a line end or a place in the value history."),
    command("quit", &["q", "exit"], "[CODE]", quit, "Leave the debugger."),
];

fn source(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    let (name, interpreter) = (arguments.text, &mut console.interpreter);
    let depth = interpreter.scopes.iter().filter(|it| matches!(it.role, Role::Source)).count();
    if depth >= MAX_DEPTH {
        fail!("scripts source one another more than {MAX_DEPTH} deep");
    }
    let script = doc_cc::reader::read(&shell::path(name));
    let script = script.map_err(|error| format!("{name}: {error}"))?;
    let script: String = doc_cc::reader::characters(&script).collect();
    let lines = script.lines().zip(1..).map(|(text, number)| Line {
        text: text.into(),
        place: Some(format!("{name}:{number}").into()),
    });
    interpreter.open(syntax::parse(lines), Role::Source)
}

/// The handler of the words that open a block. A block that is well formed never comes here.
pub(crate) fn misplaced(_: &mut Console, _: Arguments) -> Result<Reply> {
    fail!(
        "a block begins with `if`, `while`, `define`, `document` or `commands`, in full and first on its line"
    )
}

fn leave_loop(console: &mut Console, _: Arguments) -> Result<Reply> {
    let index = console.interpreter.innermost_loop()?;
    super::unwind(console, index);
    Ok(Reply::Nothing)
}

fn repeat_loop(console: &mut Console, _: Arguments) -> Result<Reply> {
    let index = console.interpreter.innermost_loop()?;
    super::unwind(console, index + 1);
    let scope = &mut console.interpreter.scopes[index];
    scope.next = scope.body.len();
    Ok(Reply::Nothing)
}

fn forbid_repetition(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.repetition = None;
    Ok(Reply::Nothing)
}

fn show_definitions(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.definitions.listing(arguments.text).map(Reply::Text)
}

fn alias(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (names, meaning) = arguments.text.split_once('=').ok_or("usage: alias NAME = COMMAND")?;
    let names = names.split_whitespace().filter(|word| !["-a", "--"].contains(word));
    console.definitions.add_alias(&names.collect::<Vec<_>>().join(" "), meaning.trim())?;
    Ok(Reply::Nothing)
}

fn eval(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut view = console.session.view(console.session.selected_frame());
    let expressions = c::parse_list(arguments.text, &view)?;
    let line =
        String::from_utf8_lossy(&c::printf(&mut view.evaluator(), &expressions)?).into_owned();
    // `printf` writes these for a value that it cannot tell. They must not become a command's text.
    let placeholders =
        [Error::Unavailable, Error::Unset].map(|kind| kind(String::new()).placeholder());
    if placeholders.iter().any(|it| line.contains(it) && !arguments.text.contains(it)) {
        fail!("the command would be `{line}`, since a value cannot be told");
    }
    console.interpreter.delegate(&line, Role::Evaluated)
}

fn assert(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (text, level) = (arguments.text, console.session.selected_frame());
    let mut view = console.session.view(level);
    let expression = c::parse(text, &view)?;
    match view.evaluator().is_true(&expression) {
        Ok(true) => Ok(Reply::Nothing),
        Err(why) => fail!("cannot tell whether `{text}` holds: {why}"),
        Ok(false) => fail!("`{text}` is false{}", operand_values(&mut view, &expression)),
    }
}

fn echo(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut text = crate::printable_lines(&unescape(arguments.text));
    // A last backslash guards a space, which is there for what comes next on the line.
    let is_continued = arguments.text.ends_with(" \\");
    if !text.ends_with('\n') && !is_continued && !console.interpreter.writes_own_line_ends() {
        text.push('\n');
    }
    Ok(Reply::Text(text))
}

fn output(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let shown = session.output(session.selected_frame(), arguments.text, arguments.format);
    for note in session.take_notes() {
        console.remark(&note);
    }
    Ok(Reply::Text(shown?.text().into()))
}

fn quit(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.exit_code = Some(console.number_or(arguments.text, 0)?);
    console.drop_all_commands();
    Ok(Reply::Nothing)
}

/// Text with C's escapes replaced. A backslash also keeps a space at either end.
pub(crate) fn unescape(text: &str) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let Some(&byte) = rest.split_off_first() {
        if byte != b'\\' {
            bytes.push(byte);
            continue;
        }
        let octal = rest.iter().take(3).take_while(|it| (b'0'..=b'7').contains(it)).count();
        if octal > 0 {
            let (digits, after) = rest.split_at(octal);
            bytes.push(digits.iter().fold(0, |value, digit| value << 3 | (digit - b'0')));
            rest = after;
            continue;
        }
        match rest.split_off_first() {
            Some(b'n') => bytes.push(b'\n'),
            Some(b't') => bytes.push(b'\t'),
            Some(&plain @ (b'\\' | b'"' | b'\'' | b' ')) => bytes.push(plain),
            Some(&other) => bytes.extend([b'\\', other]),
            None => {}
        }
    }
    bytes
}

impl Interpreter {
    /// The index of the scope of the `while` that the present statement is written in.
    fn innermost_loop(&self) -> Result<usize> {
        let is_within = |it: &Scope| matches!(it.role, Role::Branch | Role::Evaluated);
        let index = self.scopes.iter().rposition(|scope| !is_within(scope));
        let index = index.filter(|&it| matches!(self.scopes[it].role, Role::Loop(_)));
        index.ok_or_else(|| "this is not within a `while`".into())
    }

    /// Whether `echo` leaves line ends to the script, as gdb's always does. Plain lists of commands
    /// rely on it to end the line.
    fn writes_own_line_ends(&self) -> bool {
        let written = |it: &&Scope| {
            !matches!(
                it.role,
                Role::Hooked(_)
                    | Role::With(_)
                    | Role::Apply(_)
                    | Role::Evaluated
                    | Role::Pipe { .. }
            )
        };
        self.scopes.iter().rev().find(written).is_some_and(|scope| {
            !matches!(scope.role, Role::Source | Role::Stop) || !is_plain(&scope.body)
        })
    }
}

/// Whether statements do without `if`, `while`, `define` and `output`.
fn is_plain(statements: &[Statement]) -> bool {
    statements.iter().all(|statement| match statement {
        Statement::Block(block) => block.keyword == Keyword::Commands && is_plain(&block.body),
        _ => lookup::split_name(&statement.line().text).0 != "output",
    })
}

/// For a comparison, the values that were compared.
fn operand_values(view: &mut crate::session::View, expression: &c::Expression) -> String {
    use c::Operator::*;
    let c::Expression::Binary(
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual,
        operands,
    ) = expression
    else {
        return String::new();
    };
    let [left, right] = operands.each_ref().map(|operand| {
        let value = view.evaluator().evaluate(operand);
        view.show("", value, c::Format::default()).value.unwrap_or_default()
    });
    format!(": it compares {left} with {right}")
}
