//! Splits lines of C into tokens, to colour them and to find the variables that they name.
//!
//! This takes any text, since a file may have changed since it was compiled.

use std::ops::Range;

use ratatui::style::Style;

use super::palette;

const KEYWORDS: &str = "_Alignas _Alignof _Atomic _Bool _Complex _Generic _Noreturn _Static_assert auto break \
    case char const continue default do double else enum extern float for goto if inline int long register \
    restrict return short signed sizeof static struct switch typedef union unsigned void volatile while";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    Keyword,
    Number,
    String,
    Comment,
    Directive,
    Space,
    Punctuation,
}

/// A line with its tokens, which cover all of it.
pub(crate) struct Tokenized {
    pub text: String,
    pub tokens: Vec<(Kind, Range<usize>)>,
}

pub(crate) fn tokenize(lines: impl Iterator<Item = String>) -> Vec<Tokenized> {
    let mut is_in_comment = false;
    let tokenized = lines.map(|text| {
        let (mut tokens, mut start) = (Vec::new(), 0);
        while start < text.len() {
            let (kind, length) =
                token(&text[start..], text[..start].trim_start().is_empty(), &mut is_in_comment);
            tokens.push((kind, start..start + length));
            start += length;
        }
        Tokenized { text, tokens }
    });
    tokenized.collect()
}

/// The kind and length of the token that `rest` starts with.
fn token(rest: &str, starts_line: bool, is_in_comment: &mut bool) -> (Kind, usize) {
    let run = |from: usize, is_part: fn(char) -> bool| {
        rest.len() - rest[from..].trim_start_matches(is_part).len()
    };
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    if *is_in_comment || rest.starts_with("/*") {
        let opening = if *is_in_comment { 0 } else { 2 };
        let end = rest[opening..].find("*/").map(|end| opening + end + 2);
        *is_in_comment = end.is_none();
        return (Kind::Comment, end.unwrap_or(rest.len()));
    }
    match rest.chars().next().unwrap_or(' ') {
        '/' if rest.starts_with("//") => (Kind::Comment, rest.len()),
        '-' if rest.starts_with("->") => (Kind::Punctuation, 2),
        '#' if starts_line => (Kind::Directive, run(run(1, char::is_whitespace), is_word)),
        quote @ ('"' | '\'') => (Kind::String, quoted_length(rest, quote)),
        '0'..='9' => (Kind::Number, run(0, |it| it.is_alphanumeric() || it == '.')),
        ' ' => (Kind::Space, run(0, |it| it == ' ')),
        first if is_word(first) => {
            let word = &rest[..run(0, is_word)];
            (
                if KEYWORDS.split(' ').any(|it| it == word) { Kind::Keyword } else { Kind::Name },
                word.len(),
            )
        }
        other => (Kind::Punctuation, other.len_utf8()),
    }
}

fn quoted_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    let end = text[1..].find(|character| {
        let closes = character == quote && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    });
    end.map_or(text.len(), |end| end + 2)
}

impl Kind {
    pub(crate) fn style(self) -> Style {
        match self {
            Kind::Keyword => palette::KEYWORD,
            Kind::Number => palette::NUMBER,
            Kind::String => palette::STRING,
            Kind::Comment => palette::COMMENT,
            Kind::Directive => palette::DIRECTIVE,
            Kind::Name | Kind::Space | Kind::Punctuation => palette::PLAIN,
        }
    }
}

impl Tokenized {
    /// What the line reads or writes, each once: `a[i].n = s->top` gives `a[i].n`, `i` and `s->top`.
    pub(crate) fn accesses(&self) -> Vec<String> {
        let tokens =
            self.tokens.iter().filter(|(kind, _)| !matches!(kind, Kind::Space | Kind::Comment));
        let tokens: Vec<_> =
            tokens.map(|(kind, bytes)| (*kind, &self.text[bytes.clone()])).collect();
        let mut accesses = Vec::new();
        for (index, &(kind, name)) in tokens.iter().enumerate() {
            let before = index.checked_sub(1).map_or("", |before| tokens[before].1);
            if kind != Kind::Name
                || [".", "->", "struct", "union", "enum", "goto"].contains(&before)
            {
                continue;
            }
            let (mut access, mut rest) = (name.to_owned(), &tokens[index + 1..]);
            while let Some((selector, after)) =
                rest.split_at_checked(selector_length(rest)).filter(|it| !it.0.is_empty())
            {
                access.extend(selector.iter().map(|token| token.1));
                rest = after;
            }
            if rest.first().is_none_or(|next| next.1 != "(") && !accesses.contains(&access) {
                accesses.push(access);
            }
        }
        accesses
    }
}

/// How many tokens make up a leading `.member`, `->member` or `[index]`.
fn selector_length(tokens: &[(Kind, &str)]) -> usize {
    match tokens {
        [(_, "." | "->"), (Kind::Name, _), ..] => 2,
        [(_, "["), (Kind::Name | Kind::Number, _), (_, "]"), ..] => 3,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accesses_leave_out_calls_members_strings_and_comments() {
        let lines =
            ["a[i].n = f(s -> top, \"x\\\"y\", 1.e5); /* b", "c */ return é + é; // d", "'"];
        let lines = tokenize(lines.into_iter().map(String::from));
        let accesses: Vec<_> = lines.iter().map(Tokenized::accesses).collect();
        assert_eq!(accesses, [vec!["a[i].n", "i", "s->top"], vec!["é"], vec![]]);
    }
}
