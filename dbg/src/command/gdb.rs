//! What gdb has and we do not: its other commands, with what to use in their place, and the
//! settings and commands that scripts give although they mean nothing here.

use super::table::{Command, command};
use super::{Arguments, Console, Reply, first_word};
use crate::error::fail;
use crate::{Error, Result};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("thread", &["t"], "[1|apply all COMMAND]", thread, "Show the program's one thread, or run a command in it."),
    command("info threads", &[], "", list_threads, "List the program's one thread."),
    command("info sharedlibrary", &[], "[REGEX]", list_libraries, "Say that programs are linked statically."),
    command("record", &["rec"], "[full|stop]", record, "Do nothing, since every run is recorded."),
    command("set pagination", &[], "[VALUE]", |_, _| Ok(Reply::Nothing),
        "Do nothing. The same goes for gdb's other settings that have no meaning here, such as \
         `height`, `width`, `style`, `breakpoint pending` and `record`."),
    command("layout", &[], "src|asm|split|regs", |console, it| ask_panes(console, "layout", it),
        "Choose the panes of the full screen."),
    command("focus", &["fs"], "PANE", |console, it| ask_panes(console, "focus", it), "Move to a pane of the full screen."),
    command("refresh", &[], "", |console, it| ask_panes(console, "refresh", it), "Draw the full screen again."),
    command("tui", &[], "enable|disable", |console, it| ask_panes(console, "tui", it), "Show or hide the panes of the full screen."),
];

const SIMULATED: &str =
    "programs run in the debugger's own simulator, so use `file` and `run`, or `target remote`";
const ONE_PROGRAM: &str = "there is one program, and `file` replaces it";
const NO_TRACING: &str = "use `dprintf`, or a breakpoint with `commands`";

/// Groups of gdb's commands that we lack, each with what to use in their place.
#[rustfmt::skip]
const LACKING: &[(&str, &str, &str)] = &[
    // The words before them, their names, and the advice.
    ("", "attach remote interrupt", SIMULATED),
    ("target ", "core exec native sim record-full record-core tfile ctf", SIMULATED),
    ("", "core-file generate-core-file gcore", "`run` stops at the crash, and `reverse-step` goes back from it"),
    ("", "python python-interactive py pi guile guile-repl interpreter-exec new-ui",
        "use `define`, or drive `doc-dbg --json` from your own program"),
    ("", "restore", "use `set variable`"),
    ("", "compile expression", "`print` evaluates C, and `run` rebuilds an edited program"),
    ("", "exec-file symbol-file add-symbol-file add-symbol-file-from-memory remove-symbol-file \
          inferior add-inferior clone-inferior remove-inferiors sharedlibrary nosharedlibrary", ONE_PROGRAM),
    ("", "trace tp ftrace strace actions collect teval passcount tdump tfind tsave tstart tstatus \
          tstop tvariable while-stepping stepping ws agent-printf", NO_TRACING),
    ("", "bookmark goto-bookmark", "use `checkpoint` and `restart`"),
    ("", "reverse-nexti rni", "use `reverse-stepi`"),
    ("", "queue-signal", "use `signal`"),
    ("", "break-range stop", "use `break`"),
    ("", "explore print-object", "use `print` and `ptype`"),
    ("", "tty", "redirect the streams with `run < IN > OUT`"),
    ("", "path", "use `set environment PATH=...`"),
    ("", "winheight winwidth update", "the full screen's help, on `?`, lists the keys for panes"),
    ("", "add-auto-load-safe-path add-auto-load-scripts-directory", "no script runs unless `-x` or `source` names it"),
    ("", "compare-sections define-prefix demangle flash-erase function jit-reader-load \
          jit-reader-unload maintenance mem memory-tag overlay section task", ""),
    ("info ", "inferiors files target proc connections", "use `info program`"),
    ("info ", "float vector", "use `info registers float`"),
    ("info ", "bookmarks", "use `info checkpoints`"),
    ("info ", "record", "every run is recorded, and `info program` tells how much is kept"),
    ("info ", "set", "use `show`"),
    ("info ", "tracepoints tvariables static-tracepoint-markers probes", NO_TRACING),
    ("info ", "auto-load auxv classes common copying dcache exceptions extensions frame-filter \
               guile mem module modules os pretty-printer selectors tasks terminal type-printers \
               unwinder vtbl warranty win xmethod", ""),
    ("set ", "cwd", "use `cd`"),
    ("set ", "directories substitute-path", "use `directory`"),
    ("set ", "inferior-tty", "redirect the streams with `run < IN > OUT`"),
    ("set ", "radix input-radix", "use `set output-radix`, and write numbers as C does"),
    ("set ", "step-mode", "use `set step-into-library`"),
    ("set ", "extended-prompt", "use `set prompt`"),
    ("set ", "case-sensitive dprintf-channel dprintf-function exec-wrapper may-call-functions \
              may-insert-breakpoints may-write-memory may-write-registers observer write", ""),
    ("save ", "gdb-index tracepoints", ""),
];

/// The settings of gdb's that change no value and no stop here, and are accepted in silence.
const HARMLESS_SETTINGS: &str = "annotate architecture auto-connect-native-target auto-load \
    auto-solib-add backtrace basenames-may-differ breakpoint can-use-hw-watchpoints charset check \
    code-cache complaints data-directory dcache debug debug-file-directory debuginfod \
    demangle-style detach-on-fork disable-randomization disassemble-next-line disassembly-flavor \
    displaced-stepping dprintf-style editing endian exec-done-display exec-file-mismatch \
    filename-display follow-exec-mode follow-fork-mode height host-charset index-cache \
    interactive-mode language libthread-db-search-path max-completions max-value-size mem \
    mi-async multiple-symbols non-stop osabi overload-resolution pagination python \
    range-stepping record remote schedule-multiple scheduler-locking \
    script-extension solib-absolute-prefix solib-search-path source stack-cache startup-quietly \
    startup-with-shell stop-on-solib-events style suppress-cli-notifications sysroot \
    target-async target-charset tcp trust-readonly-sections tui unwind-on-signal \
    unwind-on-terminating-exception unwindonsignal verbose watchdog width";

/// The words that can follow `prefix` in the name of a command that we lack.
pub(super) fn words_after(prefix: &str) -> impl Iterator<Item = &'static str> {
    let groups = LACKING.iter().filter(move |(before, ..)| *before == prefix);
    groups.flat_map(|(_, names, _)| names.split_whitespace())
}

/// The error for one of gdb's commands that we lack.
pub(super) fn lacking(name: &str) -> Error {
    let advice = LACKING.iter().find_map(|(before, names, advice)| {
        let word = name.strip_prefix(before)?;
        names.split_whitespace().any(|it| it == word).then_some(*advice)
    });
    match advice.unwrap_or_default() {
        "" => format!("`{name}` is a gdb command that doc-dbg lacks").into(),
        advice => format!("`{name}` is a gdb command that doc-dbg lacks; {advice}").into(),
    }
}

pub(super) fn is_harmless_setting(name: &str) -> bool {
    HARMLESS_SETTINGS.split_whitespace().any(|it| it == name)
}

/// The reply to a setting of gdb's `set print` that we do without; `None` for any other name.
pub(super) fn accept_print_setting(name: &str) -> Option<Reply> {
    let meaningless = "asm-demangle demangle inferior-events memory-tag-violations object \
        pascal_static-members raw-frame-arguments raw-values static-members symbol-loading \
        thread-events type vtbl";
    let unheeded = "characters entry-values finish frame-arguments frame-info max-symbolic-offset \
        nibbles sevenbit-strings symbol-filename union";
    let is_among = |names: &str| names.split(' ').any(|it| it == name);
    if is_among(unheeded) {
        return Some(Reply::Text(format!("warning: `set print {name}` changes nothing here\n")));
    }
    is_among(meaningless).then_some(Reply::Nothing)
}

fn thread(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let (word, rest) = first_word(arguments.text);
    match (word, first_word(rest)) {
        ("" | "1", ("", _)) => Ok(Reply::Text("Thread 1 is the program's only one.\n".into())),
        ("apply", ("all" | "1", mut command)) => {
            while let ("-ascending" | "-q" | "-c" | "-s" | "--", after) = first_word(command) {
                command = after;
            }
            if command.is_empty() {
                fail!("usage: thread apply all COMMAND");
            }
            console.interpreter.delegate(command, super::script::Role::Evaluated)
        }
        _ => fail!("the program has only thread 1; try `thread apply all COMMAND`"),
    }
}

fn list_threads(console: &mut Console, _: Arguments) -> Result<Reply> {
    let Ok(frame) = console.session.frame(0) else {
        return Ok(Reply::Text("No threads.\n".into()));
    };
    let place = super::text::location(console.session.program(), &frame);
    Ok(Reply::Text(format!("* Thread 1, {}{place}\n", frame.function)))
}

fn list_libraries(_: &mut Console, _: Arguments) -> Result<Reply> {
    Ok(Reply::Text("No shared libraries: the program is linked statically.\n".into()))
}

fn record(_: &mut Console, arguments: Arguments) -> Result<Reply> {
    match arguments.text {
        "" | "full" | "btrace" | "stop" | "delete" => Ok(Reply::Nothing),
        other => Err(lacking(&format!("record {}", first_word(other).0))),
    }
}

fn ask_panes(console: &mut Console, name: &str, arguments: Arguments) -> Result<Reply> {
    let request = format!("{name} {}", arguments.text).trim_end().to_owned();
    if console.front.has_panes {
        console.screen_requests.push_back(request);
    } else if request != "tui disable" {
        fail!("`{name}` needs the full screen; start doc-dbg on a terminal, without --repl");
    }
    Ok(Reply::Nothing)
}
