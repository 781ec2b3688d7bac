//! Colours the REPL's text. Colour only repeats what the words say, and is added line by line to
//! text that holds no control character, so nothing of the program's can become a sequence.

use std::io::IsTerminal;
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::Reply;
use crate::tui::syntax::{Kind, tokenize};

// The terminal's own palette, which its user has made readable on their background.
pub(super) const ERROR: &str = "1;31";
pub(super) const PROMPT: &str = "1;34";
const WARNING: &str = "1;33";
const FAINT: &str = "2";
const STRONG: &str = "1";
const FUNCTION: &str = "33";
const PLACE: &str = "32";
const NAME: &str = "36";
const ADDRESS: &str = "34";

/// The lines of replies, with a style for each group of the pattern. The first that matches counts.
const LINES: &[(&str, &[&str])] = &[
    (r"^(warning:)", &[WARNING]),
    (r"^The program (?:received|was killed by) (SIG\w+)", &[ERROR]),
    (r"^(#\d+) +(\S+) \(.*\) at (\S+?)(?:, inlined)?$", &[FAINT, FUNCTION, PLACE]),
    (r"^(Breakpoint [\d, ]+), (\S+) at (\S+)$", &[STRONG, FUNCTION, PLACE]),
    (
        r"^((?:Temporary b|B)reakpoint \d+|\w+point \d+|Dprintf \d+)(?: at ([^ ,]+))?",
        &[STRONG, PLACE],
    ),
    (r"^(\w+) at (\S+)$", &[FUNCTION, PLACE]),
    (r"^ *(=>)? +(0x[0-9a-f]+) (<[^>]*>)", &[STRONG, ADDRESS, FAINT]),
    (r"^ *(?:\d+: )?(.+?) = .*?(  \[\w+\])?(  \(.*\))?$", &[NAME, FAINT, FAINT]),
];

/// Whether a stream is a terminal whose user has not turned colour off.
pub(super) fn is_wanted(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub(super) fn paint(text: &str, style: &str) -> String {
    if text.is_empty() { String::new() } else { format!("\x1b[{style}m{text}\x1b[0m") }
}

/// A reply's text in colour. Free text, which may be the user's own, stays plain unless it is a listing.
pub(super) fn reply(reply: &Reply, text: &str, is_listing: bool) -> String {
    if matches!(reply, Reply::Text(_)) && !is_listing && !text.starts_with("warning:") {
        return text.into();
    }
    static SOURCE: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"^([* ][> ][~ ] )?(\d+)( .*)?$").ok());
    let has_source = is_listing || matches!(reply, Reply::Stop { .. } | Reply::Frame(_));
    let source = |line| SOURCE.as_ref().filter(|_| has_source)?.captures(line);
    let lines: Vec<_> = text.split('\n').map(|line| (line, source(line))).collect();
    // All code is split into tokens together, since a comment can span lines.
    let code = lines.iter().filter_map(|(_, parts)| Some(group(parts.as_ref()?, 3).to_owned()));
    let mut code = tokenize(code).into_iter();
    let painted = lines.iter().map(|(line, parts)| {
        let Some((parts, code)) = parts.as_ref().and_then(|it| Some((it, code.next()?))) else {
            return by_pattern(line);
        };
        let tokens =
            code.tokens.iter().map(|(kind, bytes)| token(*kind, &code.text[bytes.clone()]));
        paint(group(parts, 1), STRONG)
            + &paint(group(parts, 2), FAINT)
            + &tokens.collect::<String>()
    });
    painted.collect::<Vec<_>>().join("\n")
}

fn group<'a>(parts: &regex_lite::Captures<'a>, index: usize) -> &'a str {
    parts.get(index).map_or("", |it| it.as_str())
}

fn token(kind: Kind, text: &str) -> String {
    match kind {
        Kind::Keyword => paint(text, "35"),
        Kind::Number => paint(text, "36"),
        Kind::String => paint(text, "32"),
        Kind::Comment => paint(text, FAINT),
        Kind::Directive => paint(text, "33"),
        _ => text.into(),
    }
}

fn by_pattern(line: &str) -> String {
    static PATTERNS: LazyLock<Vec<(Regex, &[&str])>> = LazyLock::new(|| {
        LINES.iter().filter_map(|&(text, styles)| Some((Regex::new(text).ok()?, styles))).collect()
    });
    let found =
        PATTERNS.iter().find_map(|(pattern, styles)| Some((pattern.captures(line)?, styles)));
    let Some((parts, styles)) = found else { return line.into() };
    let (mut painted, mut end) = (String::new(), 0);
    for (part, style) in parts.iter().skip(1).zip(*styles) {
        let Some(part) = part else { continue };
        painted += &line[end..part.start()];
        painted += &paint(part.as_str(), style);
        end = part.end();
    }
    painted + &line[end..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(kind: &Reply, text: &str, is_listing: bool) -> String {
        reply(kind, text, is_listing).replace("\x1b[0m", "}").replace("\x1b[", "{")
    }

    #[test]
    fn each_kind_of_line_gets_its_colours() {
        let cases = [
            ("warning: old", "{1;33mwarning:} old"),
            ("The program received SIGSEGV: x.", "The program received {1;31mSIGSEGV}: x."),
            ("#1  f (a=1) at f.c:3, inlined", "{2m#1}  {33mf} (a=1) at {32mf.c:3}, inlined"),
            ("Breakpoint 1, f at f.c:3", "{1mBreakpoint 1}, {33mf} at {32mf.c:3}"),
            ("Breakpoint 2 at f.c:3, disabled", "{1mBreakpoint 2} at {32mf.c:3}, disabled"),
            ("f at f.c:3", "{33mf} at {32mf.c:3}"),
            ("  => 0x10 <+4>  nop", "  {1m=>} {34m0x10} {2m<+4>}  nop"),
            ("s = {a = 1}  [computed]", "{36ms} = {a = 1}{2m  [computed]}"),
        ];
        for (line, expected) in cases {
            assert_eq!(marked(&Reply::Variables(Vec::new()), line, false), expected);
        }
    }

    #[test]
    fn listings_are_coloured_as_c_and_other_text_is_not() {
        let (kind, text) = (Reply::Text(String::new()), " >  7     int n; /* a\n    8     b */\n");
        assert_eq!(marked(&kind, text, false), text);
        let expected = "{1m >  }{2m7}     {35mint} n; {2m/* a}\n{1m    }{2m8}{2m     b */}\n";
        assert_eq!(marked(&kind, text, true), expected);
    }
}
