//! The `-f` flags, and the verdict on flags that the compiler does not act on.

use doc_ir::{StackProtector, stable_pass_name, standard_pass_name};

use super::Command;

/// The characters in the smallest array that `-fstack-protector` guards.
const PROTECTED_BUFFER: u32 = 8;

/// Flags that ask for what is done anyway, or whose effect no correct program can observe. A
/// trailing `*` stands for any text.
const HARMLESS: &str = "
    -m32 -mno-v8plus -mno-unaligned-doubles -ftls-model=*
    -mtune=* -mno-flat -mapp-regs -msoft-quad-float
    -mlong-double-128 -pipe -pedantic -static -static-libgcc -no-pie -pie -rdynamic
    -gz=none -gno-* -gcolumn-info -grecord-gcc-switches
    -fno-trapv -fno-pack-struct -fno-short-wchar -fno-exceptions -fno-openmp -fno-sanitize=*
    -fno-stack-clash-protection -fcf-protection=none -fno-cf-protection -ftoplevel-reorder
    -fno-stack-check -fsigned-bitfields -fdollars-in-identifiers -fasm
    -finput-charset=UTF-8 -fexec-charset=UTF-8 -fno-signaling-nans -fno-trapping-math";

/// Features that are as harmless on as off.
const HARMLESS_FEATURES: &str = "
    pic PIC pie PIE plt lto lto=* fat-lto-objects semantic-interposition visibility=* ident
    omit-frame-pointer unwind-tables asynchronous-unwind-tables
    diagnostics-* message-length=* max-errors=* error-limit=* show-column var-tracking*
    callgraph-info* track-macro-expansion* random-seed=* verbose-asm permissive
    align-* inline* unroll-* peel-loops unswitch-loops tracer tree-* ipa-* gcse* schedule-insns*
    reorder-* optimize-* expensive-optimizations strength-reduce move-loop-invariants ivopts
    jump-tables merge-constants merge-all-constants defer-pop delayed-branch
    vect-cost-model* vectorize slp-vectorize strict-flex-arrays*
    fast-math math-errno finite-math-only unsafe-math-optimizations signed-zeros
    float-store fp-contract=* excess-precision=*";

/// Flags that have an effect in gcc, and why they have none here.
const IGNORED: &[(&str, &str)] = &[
    ("-fstack-clash-protection", "large frames are not probed"),
    ("-fcf-protection*", "SPARC V8 has no protection of control flow"),
    ("-fno-toplevel-reorder", "functions and variables may change their order"),
    ("-pedantic-errors", "extensions are not diagnosed"),
];

/// The warnings that the compiler can give.
const WARNINGS: &str = "
    address array-bounds attributes cpp dangling-pointer deprecated-declarations
    discarded-qualifiers div-by-zero empty-body endif-labels excess-initializers format
    ignored-request implicit-function-declaration implicit-int incompatible-pointer-types
    int-conversion macro-redefined maybe-uninitialized multichar overflow parentheses
    pragma-messages return-local-addr return-mismatch return-type shift-count-overflow
    sizeof-array-argument undef uninitialized unknown-escape-sequence unknown-pragmas
    unused-function unused-label unused-parameter unused-result unused-value unused-variable";

/// Flags with a better explanation than that they are not supported.
const EXPLAINED: &[(&str, &str)] = &[
    ("-dynamiclib", "programs are linked statically; make an archive with `ar`"),
    ("-m64 -march=* -mv8plus -mvis*", "the target is 32-bit SPARC V8"),
    ("-mflat", "functions always use register windows"),
    ("-mlong-double-64", "`long double` always has 128 bits"),
    (
        "-specs=* --specs=* -qrtems -qsvt",
        "name the start-up files, the libraries and the script with `-T`",
    ),
];

/// Obeys `-fFEATURE` or `-fno-FEATURE`.
pub(super) fn apply(feature: &str, command: &mut Command) -> Result<(), String> {
    let (name, on) = feature.strip_prefix("no-").map_or((feature, true), |name| (name, false));
    let (settings, requests) = (&mut command.settings, &mut command.requests);
    let (dialect, code) = (&mut settings.dialect, &mut settings.code);
    match name.split_once('=').unwrap_or((name, "")) {
        ("wrapv", "") => dialect.wrapv = on,
        ("strict-overflow", "") => dialect.wrapv = !on,
        ("strict-aliasing", "") => dialect.strict_aliasing = on,
        ("unsigned-char", "") => dialect.unsigned_char = on,
        ("signed-char", "") => dialect.unsigned_char = !on,
        ("short-enums", "") => dialect.short_enums = on,
        ("common", "") => dialect.common = on,
        ("gnu89-inline", "") => dialect.gnu89_inline = on,
        ("builtin", "") => dialect.builtin = on,
        _ if name.starts_with("builtin-") => dialect.builtin &= on,
        ("freestanding" | "hosted", "") => {
            settings.freestanding = on == (name == "freestanding");
            dialect.builtin = !settings.freestanding;
        }
        ("diagnostics-color" | "color-diagnostics", when) if when != "auto" => {
            settings.color = on && when != "never"
        }
        ("debug-prefix-map" | "file-prefix-map", map) => {
            let (old, new) =
                map.split_once('=').ok_or_else(|| format!("`-f{feature}` needs OLD=NEW"))?;
            settings.debug_prefixes.push((old.into(), new.into()));
            if name.starts_with("file") {
                command.macro_prefixes.push(old.into());
            }
        }
        ("stack-protector", "") if on => {
            requests.protector = StackProtector::Buffers(PROTECTED_BUFFER)
        }
        ("stack-protector", "") => requests.protector = StackProtector::Never,
        ("stack-protector-strong", "") if on => requests.protector = StackProtector::Strong,
        ("stack-protector-all", "") if on => requests.protector = StackProtector::Always,
        ("stack-protector-explicit", "") if on => requests.protector = StackProtector::Explicit,
        ("stack-usage", "") => requests.reports_stack = on,
        ("delete-null-pointer-checks", "") => requests.uses_address_zero = !on,
        ("diagnostics-format", format) if format != "text" => {
            command.ignore(&format!("-f{feature}"), "messages are always text")
        }
        ("rounding-math", "") => requests.strict_float = on,
        ("trapping-math" | "signaling-nans", "") if on => requests.strict_float = true,
        ("align-functions", bytes) => {
            let bytes = bytes.split(':').next().and_then(|it| it.parse::<u16>().ok());
            requests.alignment = bytes.map_or(0, |bytes| u32::from(bytes).next_power_of_two());
        }
        ("function-sections", "") => code.function_sections = on,
        ("data-sections", "") => code.data_sections = on,
        ("size-report", "") => command.reports_savings = on,
        ("verify", "") => code.verify = on,
        ("time-report", "") => {
            code.dumps.retain(|dump| dump != doc_ir::Options::TIME_REPORT);
            code.dumps.extend(on.then(|| doc_ir::Options::TIME_REPORT.into()));
        }
        ("dump-ir", pass)
            if pass == "all"
                || doc_opt::pass_names().contains(&stable_pass_name(pass))
                || doc_back::has_pass(pass) =>
        {
            code.dumps.push(pass.into())
        }
        ("dump-ir", pass) => {
            return Err(format!("the compiler has no pass `{pass}`; see `--list-passes`"));
        }
        ("transformation-limit", limit) => {
            let (file, count) = limit.rsplit_once(':').unwrap_or(("", limit));
            let count = count.parse().map_err(|_| format!("`-f{feature}` needs a number"))?;
            match file {
                "" => code.limit = Some(count),
                _ => command.file_limits.push((file.into(), count)),
            }
        }
        ("plant-fault", pass) => code.planted_fault = Some(pass.into()),
        _ if passes().contains(&standard_pass_name(name)) => {
            let name = stable_pass_name(name);
            code.disabled.retain(|pass| pass != name);
            code.disabled.extend((!on).then(|| name.to_owned()));
        }
        _ if is_listed(HARMLESS_FEATURES, name) => {}
        _ => return pass_over(&format!("-f{feature}"), command),
    }
    Ok(())
}

/// The passes that `-fno-PASS` turns off.
pub(super) fn passes() -> Vec<&'static str> {
    let mut names: Vec<_> = doc_opt::pass_names().into_iter().map(standard_pass_name).collect();
    names.sort_unstable();
    [&names, doc_back::PASSES, doc_back::TECHNIQUES].concat()
}

/// Accepts, warns of or refuses a flag that the compiler does not act on.
pub(super) fn pass_over(flag: &str, command: &mut Command) -> Result<(), String> {
    if is_listed(HARMLESS, flag) {
        return Ok(());
    }
    let ignored = IGNORED.iter().find(|(patterns, _)| is_listed(patterns, flag));
    command.ignore(flag, ignored.ok_or_else(|| refusal(flag))?.1);
    Ok(())
}

/// Obeys `-WNAME`. A build that makes a warning an error relies on it, so it must hear if we lack it.
pub(super) fn warning_flag(flag: &str, command: &mut Command) {
    if flag.strip_prefix("error=").is_some_and(|name| !is_listed(WARNINGS, name)) {
        command.ignore(&format!("-W{flag}"), "the compiler has no such warning");
    }
    command.settings.warnings.apply(if flag.is_empty() { "extra" } else { flag });
}

/// The flags of one `-Wa,`.
pub(super) fn assembler_flags(list: &str, command: &mut Command) -> Result<(), String> {
    const HARMLESS: &str =
        "--noexecstack -32 --32 -Av7 -Av8 -Aleon -xarch=v8 -W --no-warn --fatal-warnings";
    let mut flags = list.split(',');
    while let Some(flag) = flags.next() {
        let mut value = |name: &str| match flag.strip_prefix(name)? {
            "" => flags.next(),
            joined => Some(joined.trim_start_matches('=')),
        };
        if let Some(folder) = value("-I") {
            command.assembly.folders.push(folder.into());
        } else if let Some(text) = value("--defsym") {
            let definition = text
                .split_once('=')
                .and_then(|(name, number)| Some((name.into(), integer(number)?)));
            command.assembly.defined.push(
                definition.ok_or_else(|| format!("`--defsym` needs NAME=NUMBER, not `{text}`"))?,
            );
        } else if is_listed("-g --gdwarf* -gdwarf* --gen-debug", flag) {
            command.assembly.debug = true;
        } else if !is_listed(HARMLESS, flag) {
            command.ignore(&format!("-Wa,{flag}"), "the assembler has no such flag");
        }
    }
    Ok(())
}

/// Decimal, or hexadecimal after `0x`.
fn integer(text: &str) -> Option<i64> {
    text.strip_prefix("0x").map_or(text.parse(), |digits| i64::from_str_radix(digits, 16)).ok()
}

fn refusal(flag: &str) -> String {
    match EXPLAINED.iter().find(|(patterns, _)| is_listed(patterns, flag)) {
        Some((_, reason)) => format!("`{flag}` is not supported: {reason}"),
        None => format!("`{flag}` is not supported; `--help` lists the flags"),
    }
}

pub(super) fn is_listed(patterns: &str, text: &str) -> bool {
    let fits = |pattern: &str| {
        pattern.strip_suffix('*').map_or(pattern == text, |it| text.starts_with(it))
    };
    patterns.split_whitespace().any(fits)
}
