//! Macros and repetitions. Both work on text: parameters are replaced, and the result is read anew.

use std::rc::Rc;

use super::cursor::{Location, is_name_byte};
use super::input::Cause;
use super::{Assembler, Parsed};

const MAX_PARAMETERS: usize = 256;

pub(super) struct Macro {
    parameters: Vec<Parameter>,
    body: Body,
}

struct Parameter {
    name: Vec<u8>,
    default: Vec<u8>,
    is_required: bool,
    /// `:vararg`: it takes all remaining arguments, commas included.
    takes_rest: bool,
}

struct Body {
    text: Vec<u8>,
    start: Location,
}

/// A parameter's name and its value.
type Binding<'a> = (&'a [u8], &'a [u8]);

impl Assembler<'_> {
    /// `.macro NAME (PARAMETER (`:req` | `:vararg`)? (`=` DEFAULT)?)*`, up to `.endm`
    pub(super) fn define_macro(&mut self) -> Parsed<()> {
        let name = self.cursor.name()?.to_ascii_lowercase();
        self.cursor.take(",");
        let text = self.cursor.rest_of_statement();
        let parameters = split_arguments(&text).into_iter().map(|(_, text)| parameter(text));
        let parameters = parameters.collect::<Parsed<Vec<_>>>()?;
        if parameters.len() > MAX_PARAMETERS {
            return Err(format!("`{name}` has more than {MAX_PARAMETERS} parameters"));
        }
        let body = self.body(&[".macro"], ".endm")?;
        match self.macros.insert(name.clone(), Rc::new(Macro { parameters, body })) {
            Some(_) => Err(format!("the macro `{name}` is already defined")),
            None => Ok(()),
        }
    }

    /// `.purgem NAME`
    pub(super) fn forget_macro(&mut self) -> Parsed<()> {
        let name = self.cursor.name()?.to_ascii_lowercase();
        self.macros.remove(&name).map(drop).ok_or_else(|| format!("there is no macro `{name}`"))
    }

    /// `.exitm`
    pub(super) fn leave_macro(&mut self) -> Parsed<()> {
        let innermost = self.suspended.iter().rposition(|it| it.cause != Cause::Include);
        let depth = innermost.ok_or("`.exitm` is outside a macro")?;
        self.conditionals.truncate(self.suspended[depth].conditionals);
        self.suspended.truncate(depth + 1);
        self.pop_text();
        Ok(())
    }

    /// Reads the arguments of a macro, and goes on in its body.
    pub(super) fn expand_macro(&mut self, name: &str, definition: &Macro) -> Parsed<()> {
        let text = self.cursor.rest_of_statement();
        let bindings = definition.bind(name, &text)?;
        let mut expansion = Vec::new();
        self.substitute(&definition.body.text, &bindings, &mut expansion)?;
        self.expansions += 1;
        self.push_text(&expansion, definition.body.start.clone(), Cause::Macro(name.to_owned()))
    }

    /// `.rept COUNT`, up to `.endr`
    pub(super) fn repeat(&mut self) -> Parsed<()> {
        let count = self.constant()?;
        let count = usize::try_from(count).map_err(|_| format!("cannot repeat {count} times"))?;
        let body = self.repeated_body()?;
        let round = [&line_marker(&body.start), &body.text[..], b"\n"].concat();
        self.charge(round.len().saturating_mul(count))?;
        self.push_text(&round.repeat(count), body.start, Cause::Repetition)
    }

    /// `.irp NAME, VALUE...` or `.irpc NAME, CHARACTERS`, up to `.endr`
    pub(super) fn repeat_for_each(&mut self, is_by_character: bool) -> Parsed<()> {
        let name = self.cursor.name()?;
        self.cursor.take(",");
        let text = self.cursor.rest_of_statement();
        let mut values: Vec<&[u8]> = match is_by_character {
            true => unquoted(&text).chunks(1).filter(|it| *it != b" ").collect(),
            false => split_arguments(&text).into_iter().map(|(_, it)| unquoted(it)).collect(),
        };
        if values.is_empty() {
            values.push(b"");
        }
        let body = self.repeated_body()?;
        let (marker, mut expansion) = (line_marker(&body.start), Vec::new());
        for value in values {
            self.charge(marker.len())?;
            expansion.extend(&marker);
            self.substitute(&body.text, &[(name.as_bytes(), value)], &mut expansion)?;
            expansion.push(b'\n');
        }
        self.push_text(&expansion, body.start, Cause::Repetition)
    }

    fn repeated_body(&mut self) -> Parsed<Body> {
        if !self.cursor.is_at_statement_end() {
            return Err(self.cursor.expected("the end of the line"));
        }
        self.body(&[".rept", ".irp", ".irpc"], ".endr")
    }

    /// Takes the text up to the directive `closer`. Each of `openers` in it has a closer of its own.
    fn body(&mut self, openers: &[&str], closer: &str) -> Parsed<Body> {
        let (first, start) = (self.cursor.position, self.cursor.location());
        let mut depth = 0;
        while let Some((name, position)) = self.cursor.next_directive() {
            if name == closer && depth == 0 {
                return Ok(Body { text: self.cursor.slice(first..position).to_vec(), start });
            }
            depth += i64::from(openers.contains(&name.as_str())) - i64::from(name == closer);
            self.cursor.skip_statement();
        }
        Err(format!("`{closer}` is missing"))
    }

    /// Appends `body` to `out`, with `\NAME` replaced by its value, `\@` by the number of macros
    /// expanded so far, and `\()` by nothing.
    fn substitute(&mut self, body: &[u8], bindings: &[Binding], out: &mut Vec<u8>) -> Parsed<()> {
        self.charge(body.len())?;
        let mut rest = body;
        while let Some(backslash) = rest.iter().position(|&byte| byte == b'\\') {
            out.extend(&rest[..backslash]);
            let after = &rest[backslash + 1..];
            let name = &after[..name_length(after)];
            let consumed = if let Some((_, value)) = bindings.iter().find(|it| it.0 == name) {
                self.charge(value.len())?;
                out.extend(*value);
                name.len()
            } else if after.starts_with(b"@") {
                out.extend(self.expansions.to_string().bytes());
                1
            } else if after.starts_with(b"()") {
                2
            } else {
                out.push(b'\\');
                0
            };
            rest = &after[consumed..];
        }
        out.extend(rest);
        Ok(())
    }
}

impl Macro {
    /// Gives each parameter its value: by position, by `NAME=VALUE`, or by default.
    fn bind<'a>(&'a self, name: &str, text: &'a [u8]) -> Parsed<Vec<Binding<'a>>> {
        let mut values: Vec<&[u8]> = vec![b""; self.parameters.len()];
        let mut next = 0;
        for (start, argument) in split_arguments(text) {
            let (keyword, after) = argument.split_at(name_length(argument));
            let named = self.parameters.iter().position(|it| it.name == keyword);
            if let Some((index, value)) = named.zip(after_equals(after)) {
                values[index] = unquoted(value);
                continue;
            }
            match self.parameters.get(next) {
                Some(parameter) if parameter.takes_rest => {
                    values[next] = &text[start..];
                    break;
                }
                Some(_) => values[next] = unquoted(argument),
                None => return Err(format!("the macro `{name}` takes only {next} arguments")),
            }
            next += 1;
        }
        let bind = |(parameter, value): (&'a Parameter, &'a [u8])| match value {
            [] if parameter.is_required => {
                let missing = String::from_utf8_lossy(&parameter.name);
                Err(format!("the macro `{name}` needs a value for `{missing}`"))
            }
            [] => Ok((&parameter.name[..], &parameter.default[..])),
            _ => Ok((&parameter.name[..], value)),
        };
        self.parameters.iter().zip(values).map(bind).collect()
    }
}

fn parameter(text: &[u8]) -> Parsed<Parameter> {
    let (name, rest) = text.split_at(name_length(text));
    let (qualifier, rest) = match rest.trim_ascii_start().strip_prefix(b":") {
        Some(rest) => rest.trim_ascii_start().split_at(name_length(rest.trim_ascii_start())),
        None => (&b""[..], rest),
    };
    let default = if rest.is_empty() { Some(rest) } else { after_equals(rest) };
    match (default, qualifier) {
        (Some(default), b"" | b"req" | b"vararg") if !name.is_empty() => Ok(Parameter {
            name: name.to_vec(),
            default: unquoted(default).to_vec(),
            is_required: qualifier == b"req",
            takes_rest: qualifier == b"vararg",
        }),
        _ => Err(format!("`{}` is not a parameter", String::from_utf8_lossy(text))),
    }
}

fn name_length(text: &[u8]) -> usize {
    text.iter().take_while(|&&byte| is_name_byte(byte)).count()
}

/// What follows a leading `=` that is not `==`.
fn after_equals(text: &[u8]) -> Option<&[u8]> {
    let value = text.trim_ascii_start().strip_prefix(b"=")?;
    (!value.starts_with(b"=")).then(|| value.trim_ascii_start())
}

pub(super) fn unquoted(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"\"").and_then(|inner| inner.strip_suffix(b"\"")).unwrap_or(text)
}

/// Splits at commas, and at a space between two operands, outside strings and brackets. Each
/// argument comes with its offset.
fn split_arguments(text: &[u8]) -> Vec<(usize, &[u8])> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0u32);
    let mut index = 0;
    while let Some(&byte) = text.get(index) {
        let ends_argument = match byte {
            b'"' => {
                index += string_length(&text[index..]) - 1;
                false
            }
            b'(' | b'[' => {
                depth += 1;
                false
            }
            b')' | b']' => {
                depth = depth.saturating_sub(1);
                false
            }
            b' ' if index == start => {
                start += 1;
                false
            }
            b' ' => separates(text[index - 1], &text[index + 1..]),
            _ => byte == b',',
        };
        if ends_argument && depth == 0 {
            arguments.push((start, text[start..index].trim_ascii_end()));
            start = index + 1;
        }
        index += 1;
    }
    arguments.extend((start < text.len()).then(|| (start, &text[start..])));
    arguments
}

/// Whether a space ends an argument: it does in `a b` and `%o0 %o1`, but not in `a + b` or `a % 4`.
fn separates(before: u8, after: &[u8]) -> bool {
    let starts_operand = match *after {
        [b'%', next, ..] => next.is_ascii_alphabetic(),
        [first, ..] => is_name_byte(first) || b"\"([".contains(&first),
        [] => false,
    };
    starts_operand && (is_name_byte(before) || b"\")]".contains(&before))
}

/// The length of the string that `text` starts with, quotes included.
fn string_length(text: &[u8]) -> usize {
    let mut index = 1;
    while index < text.len() && text[index] != b'"' {
        index += if text[index] == b'\\' { 2 } else { 1 };
    }
    text.len().min(index + 1)
}

/// A line that gives the next one this location, so that each round of a repetition has its lines.
fn line_marker(location: &Location) -> Vec<u8> {
    let file = location.file.as_deref().map(|file| crate::print::quoted(file.as_bytes()));
    format!("# {} {}\n", location.line, file.as_deref().unwrap_or("\"\"")).into()
}
