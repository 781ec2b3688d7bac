//! Reads the colours in a program's output. No other control sequence has any effect.
//!
//! Only `ESC [ … m` is obeyed, and of that only colours, bold, dim, italics, underline, reverse
//! video and strike-through. `ESC [ K`, which compilers and `grep` add to their colours, is left
//! out. All else is spelled out, as `^[[2J`.

use ratatui::style::{Color, Modifier, Style};

use super::styled::Styled;

const INTRODUCER: &[u8] = b"\x1b[";
/// A sequence with more bytes of parameters than this is spelled out.
const MAX_PARAMETERS: usize = 64;

/// One line of output. `pen` is the style that it starts in, and becomes that which it ends in.
pub(crate) fn read_line(line: &[u8], pen: &mut Style) -> Styled {
    let (mut styled, mut text_start, mut at) = (Styled::default(), 0, 0);
    while at < line.len() {
        let Some((parameters, length)) = known_sequence(&line[at..]) else {
            at += 1;
            continue;
        };
        styled.push(&crate::printable_lines(&line[text_start..at]), *pen);
        if let Some(parameters) = parameters {
            *pen = restyled(*pen, parameters);
        }
        at += length;
        text_start = at;
    }
    styled.push(&crate::printable_lines(&line[text_start..]), *pen);
    styled
}

/// The length of the sequence that `bytes` start with, after its parameters if it sets the style.
fn known_sequence(bytes: &[u8]) -> Option<(Option<&str>, usize)> {
    let rest = bytes.strip_prefix(INTRODUCER)?;
    let is_parameter = |byte: &u8| byte.is_ascii_digit() || b";:".contains(byte);
    let count = rest.iter().take(MAX_PARAMETERS + 1).position(|byte| !is_parameter(byte))?;
    let (parameters, length) = (str::from_utf8(&rest[..count]).ok()?, INTRODUCER.len() + count + 1);
    match (rest[count], parameters) {
        (b'm', _) => Some((Some(parameters), length)),
        (b'K', "" | "0") => Some((None, length)),
        _ => None,
    }
}

/// The style after an `ESC [ … m` sequence with these parameters.
fn restyled(mut pen: Style, parameters: &str) -> Style {
    // A missing number means 0, and one that is too large means nothing.
    let number = |text: &str| if text.is_empty() { Some(0) } else { text.parse::<u8>().ok() };
    let mut parameters = parameters.split(';');
    while let Some(parameter) = parameters.next() {
        let parts: Vec<_> = parameter.split(':').map(number).collect();
        let mut colour = || match parts[1..] {
            [] => extended_colour(parameters.by_ref().map(number)),
            // The standard's form has a colour space before the red.
            [mode, _, red, green, blue] => extended_colour([mode, red, green, blue].into_iter()),
            _ => extended_colour(parts[1..].iter().copied()),
        };
        match parts[0].unwrap_or(u8::MAX) {
            0 => pen = Style::new(),
            4 if parts.get(1) == Some(&Some(0)) => pen.add_modifier -= Modifier::UNDERLINED,
            code @ 1..=9 => pen.add_modifier |= attribute(code),
            22 => pen.add_modifier -= Modifier::BOLD | Modifier::DIM,
            code @ 23..=29 => pen.add_modifier -= attribute(code - 20),
            code @ 30..=37 => pen.fg = Some(Color::Indexed(code - 30)),
            code @ 40..=47 => pen.bg = Some(Color::Indexed(code - 40)),
            code @ 90..=97 => pen.fg = Some(Color::Indexed(code - 90 + 8)),
            code @ 100..=107 => pen.bg = Some(Color::Indexed(code - 100 + 8)),
            38 => pen.fg = colour().or(pen.fg),
            48 => pen.bg = colour().or(pen.bg),
            // The colour of underlines is not shown, but its numbers must not be taken for codes.
            58 => _ = colour(),
            39 => pen.fg = None,
            49 => pen.bg = None,
            _ => {}
        }
    }
    pen
}

/// Blinking and hidden text are left out: output is there to be read.
fn attribute(code: u8) -> Modifier {
    match code {
        1 => Modifier::BOLD,
        2 => Modifier::DIM,
        3 => Modifier::ITALIC,
        4 => Modifier::UNDERLINED,
        7 => Modifier::REVERSED,
        9 => Modifier::CROSSED_OUT,
        _ => Modifier::empty(),
    }
}

/// `5` and an index, or `2` and red, green and blue.
fn extended_colour(mut numbers: impl Iterator<Item = Option<u8>>) -> Option<Color> {
    let mut next = || numbers.next().flatten();
    match next()? {
        5 => next().map(Color::Indexed),
        2 => {
            let (red, green, blue) = (next(), next(), next());
            Some(Color::Rgb(red?, green?, blue?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(line: &str) -> Vec<(String, Style)> {
        let styled = read_line(line.as_bytes(), &mut Style::new());
        let spans = styled.slice(0..styled.text().len()).spans;
        spans.into_iter().map(|span| (span.content.into(), span.style)).collect()
    }

    #[test]
    fn colours_and_attributes_are_obeyed() {
        let (plain, indexed) = (Style::new(), Color::Indexed);
        for (parameters, style) in [
            ("1;31", plain.bold().fg(indexed(1))),
            ("01;32;22", plain.fg(indexed(2))),
            ("97;104", plain.fg(indexed(15)).bg(indexed(12))),
            ("38;5;208;4", plain.fg(indexed(208)).underlined()),
            ("48;2;1;2;3", plain.bg(Color::Rgb(1, 2, 3))),
            ("38:2::1:2:3;3", plain.fg(Color::Rgb(1, 2, 3)).italic()),
            ("38:5:9", plain.fg(indexed(9))),
            ("31;41;39;49;4;4:0", plain),
            ("58;5;1", plain),
            ("38;2;999;1;1", plain),
            ("5;8;70000", plain),
            ("1;", plain),
        ] {
            assert_eq!(
                runs(&format!("\x1b[{parameters}mx")),
                [("x".into(), style)],
                "{parameters}"
            );
        }
        let bold = ("a".into(), plain.bold());
        assert_eq!(runs("\x1b[1m\x1b[Ka\x1b[m\tb"), [bold, ("       b".into(), plain)]);
    }

    #[test]
    fn other_sequences_are_spelled_out() {
        let long = format!("\x1b[{}m", "1".repeat(MAX_PARAMETERS + 1));
        for line in ["\x1b[2J", "\x1b[?25l", "\x1b]0;title\x07", "\x1b[>4;2m", "\x1b[31", &long] {
            assert_eq!(runs(line), [(crate::printable(line), Style::new())]);
        }
    }
}
