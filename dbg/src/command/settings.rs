//! `set`, `show` and `with`, and the questions of `set confirm on`.

use super::script::{Role, unescape};
use super::table::{Command, command};
use super::text::columns;
use super::{
    Arguments, Console, Reply, coverage, first_word, gdb, logging, lookup, running, shell,
};
use crate::error::fail;
use crate::process::ProbeUse;
use crate::{Result, printable};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("set args", &[], "[ARG...] [< IN] [> OUT]", running::set_arguments, "Set the arguments and redirections of the next `run`."),
    command("set environment", &[], "NAME[=VALUE]", shell::set_environment, "Set a variable in the environment of the next `run`."),
    command("unset environment", &[], "[NAME]", shell::unset_environment, "Take a variable, or all, out of that environment."),
    command("set history", &[], "on|off", set_history,
        "Choose whether values that the machine no longer holds are recovered by replay."),
    command("set history-budget", &[], "MEBIBYTES", set_history_budget,
        "Limit the memory that the recording takes. Beyond it, the oldest history is dropped."),
    command("set coverage", &[], "on|off", coverage::set,
        "Choose whether the source pane shows how often each line has run."),
    command("set probes", &[], "on|off|eager", set_probes,
        "Choose whether the simulator tests conditions and carries out replays by itself once that \
         pays, never, or at once. Only the speed differs."),
    command("set step-into-library", &[], "on|off", set_step_into_library,
        "Choose whether stepping stops in the C library."),
    command("set exec-direction", &[], "forward|reverse", set_direction,
        "Choose which way `continue`, `step`, `next`, `finish` and `stepi` go."),
    command("set confirm", &[], "[on|off|auto]", set_confirm,
        "Choose whether to be asked before a live run ends or all breakpoints go. With `auto`, \
         only Ctrl-D in the full screen asks. A script is never asked."),
    command("set listsize", &[], "LINES|unlimited", set_list_size, "Choose how many lines `list` shows."),
    command("set print", &["set p"], "SETTING [VALUE]", set_print,
        "Choose how values are shown. `pretty`, `array`, `array-indexes`, `null-stop`, `address` and \
         `symbol` are `on` or `off`; `elements`, `repeats` and `max-depth` a number or `unlimited`."),
    command("set output-radix", &[], "8|10|16", set_radix, "Choose the base in which integers are shown."),
    command("set logging", &[], "on|off|file FILE|overwrite|redirect", logging::set,
        "Copy the debugger's replies to a file, `gdb.txt` by default. `overwrite on` empties it \
         first, and `redirect on` sends them only there. `enabled on` is the same as `on`."),
    command("set prompt", &[], "[TEXT]", set_prompt, "Change the prompt."),
    command("set trace-commands", &[], "[on|off]", set_tracing, "Choose whether each command is shown before it runs."),
    command("set max-user-call-depth", &[], "N", set_call_depth, "Limit how deep commands of your own may call one another."),
    command("with", &[], "SETTING [VALUE] -- COMMAND", with, "Run one command with a setting changed."),
    command("show", &[], "[SETTING]", show, "Show the settings, or one. `show version` and `show environment` work too."),
];

/// The settings that concern only the command line.
pub(super) struct Preferences {
    /// `None` is `auto`.
    pub confirm: Option<bool>,
    /// `None` is unlimited.
    pub list_size: Option<u32>,
    pub is_reversed: bool,
    pub prompt: String,
    pub traces_commands: bool,
    pub max_call_depth: usize,
}

impl Default for Preferences {
    fn default() -> Self {
        Preferences {
            confirm: None,
            list_size: Some(10),
            is_reversed: false,
            prompt: "(doc) ".into(),
            traces_commands: false,
            max_call_depth: 1024,
        }
    }
}

/// The `set` commands that undo what `with` has done.
pub(super) struct Saved(Vec<String>);

impl Saved {
    pub(crate) fn restore(self, console: &mut Console) {
        for line in self.0 {
            if let Err(error) = apply(console, &line) {
                console.remark(&format!("warning: `{line}` failed: {error}"));
            }
        }
    }
}

/// What to ask before a typed line is carried out, if anything.
pub(super) fn question(console: &Console, line: &str) -> Option<&'static str> {
    if console.preferences.confirm != Some(true) || console.definitions.called_by(line).is_some() {
        return None;
    }
    let line = console.definitions.without_alias(line);
    let (command, rest) = lookup::find(&line).ok()?;
    let (is_live, has_breakpoints) =
        (console.session.is_live(), console.session.breakpoints().next().is_some());
    match command.name {
        "run" | "start" | "starti" if is_live => Some("The program is running. Start it afresh?"),
        "kill" | "file" | "quit" | "target remote" | "target extended-remote" if is_live => {
            Some("The program is running. End it?")
        }
        "delete" if has_breakpoints && rest.trim().is_empty() => Some("Delete all breakpoints?"),
        _ => None,
    }
}

/// As in gdb, no word at all means `on`.
pub(super) fn switch(word: &str) -> Result<bool> {
    match word {
        "on" | "1" | "yes" | "enable" | "" => Ok(true),
        "off" | "0" | "no" | "disable" => Ok(false),
        _ => fail!("expected `on` or `off`, not `{word}`"),
    }
}

pub(super) fn on_or_off(is_on: bool) -> String {
    if is_on { "on" } else { "off" }.into()
}

/// Each setting's name, and its value as `set` would take it.
fn values(console: &mut Console) -> Vec<(String, String)> {
    let options = *console.session.print_options();
    let (settings, preferences) = (&console.session.settings, &console.preferences);
    let arguments = console.session.launch.arguments.iter().map(|it| format!("{it:?}"));
    let own = [
        ("args", arguments.collect::<Vec<_>>().join(" ")),
        ("history", on_or_off(settings.history)),
        ("history-budget", format!("{} MiB", settings.history_budget >> 20)),
        ("coverage", on_or_off(console.session.shows_coverage)),
        (
            "probes",
            match console.session.probe_use {
                ProbeUse::Eager => "eager".into(),
                policy => on_or_off(policy == ProbeUse::WhenHot),
            },
        ),
        ("step-into-library", on_or_off(settings.step_into_library)),
        ("remotetimeout", console.session.remote_timeout().as_secs().to_string()),
        ("exec-direction", if preferences.is_reversed { "reverse" } else { "forward" }.into()),
        ("confirm", preferences.confirm.map_or("auto".into(), on_or_off)),
        ("listsize", preferences.list_size.map_or("unlimited".into(), |it| it.to_string())),
        ("prompt", preferences.prompt.trim_end().into()),
        ("trace-commands", on_or_off(preferences.traces_commands)),
        ("max-user-call-depth", preferences.max_call_depth.to_string()),
        ("output-radix", options.radix.to_string()),
    ];
    let printing = options.rows().into_iter().map(|(name, value)| (format!("print {name}"), value));
    let own =
        own.into_iter().chain(super::firmware::settings(console)).chain(console.log.settings());
    own.map(|(name, value)| (name.to_owned(), value)).chain(printing).collect()
}

/// Carries out a `set` line at once, without hooks, since a setting needs no script.
fn apply(console: &mut Console, line: &str) -> Result<Reply> {
    let (command, rest) = lookup::find(line)?;
    if ["set variable", "set args", "set environment"].contains(&command.name) {
        fail!("`with` cannot undo `{}`", command.name);
    }
    (command.run)(console, super::split_arguments(command, rest)?)
}

fn with(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (setting, command) =
        arguments.text.split_once(" -- ").ok_or("usage: with SETTING [VALUE] -- COMMAND")?;
    let before = values(console);
    let reply = apply(console, &format!("set {}", setting.trim()))?;
    console.say(reply);
    let changed = before.into_iter().zip(values(console)).filter(|(old, new)| old != new);
    let saved = changed.map(|((name, value), _)| format!("set {name} {value}"));
    console.interpreter.delegate(command, Role::With(Saved(saved.collect())))
}

/// `show`: the settings that the words name, or else begin.
fn show(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (first, rest) = first_word(arguments.text);
    let is_named = |name: &str, word: &str| name == word;
    let is_begun = |name: &str, word: &str| name.starts_with(word);
    if first == "args" && console.session.launch.arguments.is_empty() {
        return Ok(Reply::Text("No arguments.\n".into()));
    }
    let all = values(console);
    for matches in [is_named, is_begun] {
        let is_meant = |name: &str| {
            let mut parts = name.split(' ');
            arguments
                .text
                .split_whitespace()
                .all(|it| parts.next().is_some_and(|part| matches(part, it)))
        };
        let chosen = all.iter().filter(|(name, _)| is_meant(name));
        let rows: Vec<_> =
            chosen.map(|(name, value)| vec![name.clone(), printable(value)]).collect();
        if !rows.is_empty() {
            return Ok(Reply::Text(columns(&rows)));
        }
    }
    match first {
        _ if "version".starts_with(first) => {
            Ok(Reply::Text(format!("doc-dbg {}\n", env!("CARGO_PKG_VERSION"))))
        }
        _ if "environment".starts_with(first) => Ok(shell::show_environment(console, rest)),
        _ if gdb::is_harmless_setting(first) => {
            Ok(Reply::Text(format!("`set {first}` is accepted, and has no meaning here.\n")))
        }
        _ if gdb::words_after("set ").any(|it| it == first) => {
            Err(gdb::lacking(&format!("set {first}")))
        }
        _ => fail!("no setting `{}`; `show` lists them", arguments.text),
    }
}

fn set_history(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    // In gdb these concern the typed commands, which are always kept here.
    let of_commands = ["save", "size", "filename", "expansion", "remove-duplicates"];
    if !of_commands.contains(&first_word(arguments.text).0) {
        console.session.settings.history = switch(arguments.text)?;
    }
    Ok(Reply::Nothing)
}

fn set_history_budget(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mebibytes: usize = console.number(arguments.text.trim_end_matches(" MiB"))?;
    console.session.set_history_budget(mebibytes.saturating_mul(1 << 20));
    Ok(Reply::Nothing)
}

fn set_probes(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.probe_use = match (arguments.text, switch(arguments.text)) {
        ("eager", _) => ProbeUse::Eager,
        (_, Ok(true)) => ProbeUse::WhenHot,
        (_, Ok(false)) => ProbeUse::Never,
        (word, Err(_)) => fail!("expected `on`, `off` or `eager`, not `{word}`"),
    };
    Ok(Reply::Nothing)
}

fn set_step_into_library(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.settings.step_into_library = switch(arguments.text)?;
    Ok(Reply::Nothing)
}

fn set_direction(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.preferences.is_reversed = match arguments.text {
        word if "forward".starts_with(word) => false,
        word if "reverse".starts_with(word) => true,
        word => fail!("expected `forward` or `reverse`, not `{word}`"),
    };
    Ok(Reply::Nothing)
}

fn set_confirm(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let word = Some(arguments.text).filter(|word| *word != "auto");
    console.preferences.confirm = word.map(switch).transpose()?;
    Ok(Reply::Nothing)
}

fn set_list_size(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.preferences.list_size = match arguments.text {
        "unlimited" | "-1" => None,
        lines => Some(console.number(lines)?).filter(|&lines| lines > 0),
    };
    Ok(Reply::Nothing)
}

fn set_print(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (name, value) = first_word(arguments.text);
    gdb::accept_print_setting(name).map_or_else(
        || console.session.print_options().set(name, value).map(|()| Reply::Nothing),
        Ok,
    )
}

fn set_radix(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.print_options().radix = match arguments.text {
        "8" | "010" => 8,
        "10" | "0xa" => 10,
        "16" | "0x10" => 16,
        other => fail!("expected 8, 10 or 16, not `{other}`"),
    };
    Ok(Reply::Nothing)
}

fn set_prompt(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let prompt = doc_cc::reader::printable(&unescape(arguments.text));
    console.preferences.prompt = format!("{} ", prompt.trim_end());
    Ok(Reply::Nothing)
}

fn set_tracing(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.preferences.traces_commands = switch(arguments.text)?;
    Ok(Reply::Nothing)
}

fn set_call_depth(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.preferences.max_call_depth = match arguments.text {
        "unlimited" | "0" => usize::MAX,
        depth => console.number(depth)?,
    };
    Ok(Reply::Nothing)
}
