//! The commands that show and change values.

use super::table::{Command, command};
use super::{Arguments, Console, Reply};
use crate::error::fail;
use crate::{Result, c};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("print", &["p", "inspect"], "[/FORMAT] [-OPTION... --] [EXPRESSION]", print,
        "Show the source program's value of a C expression, which may use macros. `a[0]@n` is n \
         elements, `f::x` a variable of another function, `x@entry` a parameter as it was passed, \
         `$` the last value, `$o0` a register and `$name` a variable of your own. The formats are \
         `x` hexadecimal, `z` padded hexadecimal, `o` octal, `t` binary, `d` signed, `u` unsigned, \
         `c` character and `a` address. The options are those of `set print`."),
    command("info locals", &[], "", locals, "Show the selected frame's local variables."),
    command("info args", &[], "", arguments, "Show the selected frame's parameters."),
    command("printf", &[], "\"FORMAT\", EXPRESSION...", printf, "Print as C's `printf` does. `%V` shows a value as `print` does."),
    command("whatis", &[], "EXPRESSION|TYPE", type_name, "Show a type by its name."),
    command("ptype", &["pt"], "[/o] EXPRESSION|TYPE", type_definition,
        "Show a type without typedefs, and with its members. `/o` adds offsets, sizes and holes."),
    command("set variable", &["set var"], "ASSIGNMENT", assign,
        "Change a variable or memory. If optimized code may have relied on the old value, the program \
         then runs unoptimized. The recorded future is discarded."),
    command("call", &[], "EXPRESSION", print,
        "Call a function of the program, as `print` can. If optimized code may have relied on what \
         the call changes, the program then runs unoptimized."),
];

fn print(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let shown = session.execute(session.selected_frame(), arguments.text, arguments.format);
    let notes = session.take_notes();
    Ok(Reply::Value { shown: shown?, notes })
}

pub(super) fn assign(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let level = console.session.selected_frame();
    let expression = c::parse(arguments.text, &console.session.view(level))?;
    let mut has_effect = false;
    expression.walk(&mut |part| {
        use c::Expression::{Assign, Call, Postfix};
        has_effect |= matches!(part, Assign(..) | Postfix(..) | Call(..));
    });
    if !has_effect {
        fail!("expected an assignment, such as `n = 3`");
    }
    let outcome = console.session.changing(level, |view| view.evaluator().evaluate(&expression));
    outcome.and(Ok(Reply::Text(take_notes(console))))
}

/// What there is to say about the changes that have been made, as lines.
pub(super) fn take_notes(console: &mut Console) -> String {
    console.session.take_notes().into_iter().map(|note| note + "\n").collect()
}

fn locals(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.locals(console.session.selected_frame()).map(Reply::Variables)
}

fn arguments(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.arguments(console.session.selected_frame()).map(Reply::Variables)
}

fn printf(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let text = console.session.changing(console.session.selected_frame(), |view| {
        let arguments = c::parse_list(arguments.text, view)?;
        c::printf(&mut view.evaluator(), &arguments)
    });
    Ok(Reply::Text(take_notes(console) + &crate::printable_lines(&text?)))
}

fn type_name(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (ty, is_type) =
        console.session.type_of(console.session.selected_frame(), arguments.text)?;
    Ok(Reply::Text(format!("type = {}\n", if is_type { ty.unaliased_once() } else { &ty })))
}

fn type_definition(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (ty, _) = console.session.type_of(console.session.selected_frame(), arguments.text)?;
    Ok(Reply::Text(match arguments.format {
        "" => format!("type = {}\n", ty.expanded()),
        "o" => ty.with_offsets() + "\n",
        flags => fail!("`ptype` takes `/o`, not `/{flags}`"),
    }))
}
