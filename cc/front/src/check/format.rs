//! Checks the arguments of `printf`, `scanf` and their kin against a literal format.

use doc_cpp::Span;

use super::Checker;
use crate::tree::{Expr, ObjectId};
use crate::types::Types;
use crate::types::{Precision, Ty};
use crate::warnings;

/// What a conversion takes.
#[derive(Clone, Copy)]
enum Wanted {
    /// Of this size.
    Integer(u32),
    Float(Precision),
    Anything,
}

struct Conversion {
    text: String,
    wanted: Wanted,
    by_pointer: bool,
}

impl Checker<'_> {
    /// Warns where a call's arguments do not fit its format, if the function has one and it is a
    /// literal.
    pub(super) fn check_format(&mut self, function: ObjectId, arguments: &[Expr], span: Span) {
        let Some(format) = self.program.objects[function].attributes.format else { return };
        let template =
            arguments.get(usize::from(format.template)).and_then(|it| self.string_behind(it));
        let Some(conversions) = template.and_then(|it| conversions(it, format.scans)) else {
            return;
        };
        let mut values = arguments.iter().skip(format.first_value.into());
        for conversion in conversions {
            let Some(value) = values.next() else {
                return self.warn(
                    warnings::FORMAT,
                    span,
                    format!("there is no argument for '{}'", conversion.text),
                );
            };
            if !conversion.takes(value.ty, self.types()) {
                let (wanted, given) = (conversion.describe(), self.describe(value.ty));
                let message = format!(
                    "'{}' takes {wanted}, but the argument has type {given}",
                    conversion.text
                );
                self.warn(warnings::FORMAT, value.span, message);
            }
        }
        if let Some(excess) = values.next() {
            self.warn(warnings::FORMAT, excess.span, "the format does not use this argument");
        }
    }
}

impl Conversion {
    fn takes(&self, ty: Ty, types: &Types) -> bool {
        let Some(ty) = (if self.by_pointer { types.pointee(ty) } else { Some(ty) }) else {
            return false;
        };
        match self.wanted {
            Wanted::Integer(size) => {
                types.integer(ty).is_some_and(|integer| integer.size() == size)
            }
            Wanted::Float(precision) => types.precision(ty) == Some(precision),
            Wanted::Anything => true,
        }
    }

    fn describe(&self) -> String {
        let name = match self.wanted {
            Wanted::Integer(1) => "char",
            Wanted::Integer(2) => "short",
            Wanted::Integer(4) => "int",
            Wanted::Integer(_) => "long long",
            Wanted::Float(precision) => precision.name(),
            Wanted::Anything => "void",
        };
        format!("'{name}{}'", if self.by_pointer { " *" } else { "" })
    }
}

/// The conversions that take an argument, or `None` if the format has one that is not standard.
fn conversions(mut rest: &[u8], scans: bool) -> Option<Vec<Conversion>> {
    let mut found = Vec::new();
    while let Some(start) = rest.iter().position(|&byte| byte == b'%') {
        let whole = &rest[start..];
        rest = &whole[1..];
        let mut take =
            |set: &[u8]| rest.split_off(..rest.iter().take_while(|it| set.contains(it)).count());
        let (flags, length) = (take(b"-+ #'.*0123456789")?, take(b"hlLjztq")?);
        let letter = *rest.split_off_first()?;
        let text = String::from_utf8_lossy(&whole[..whole.len() - rest.len()]).into_owned();
        let stars = flags.iter().filter(|&&flag| flag == b'*').count();
        let by_pointer = scans || matches!(letter, b's' | b'p' | b'n');
        let wanted = match (letter, length) {
            (b'%', _) => continue,
            (b'c' | b's' | b'[', b"") if by_pointer => Wanted::Integer(1),
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'n' | b'c' | b's' | b'[', _) => {
                match length {
                    b"hh" if by_pointer => Wanted::Integer(1),
                    b"h" if by_pointer => Wanted::Integer(2),
                    b"ll" | b"j" | b"q" | b"L" => Wanted::Integer(8),
                    _ => Wanted::Integer(4),
                }
            }
            (b'p', _) => Wanted::Anything,
            _ if !b"aefg".contains(&letter.to_ascii_lowercase()) => return None,
            (_, b"L") => Wanted::Float(Precision::Quad),
            (_, b"") if scans => Wanted::Float(Precision::Single),
            _ => Wanted::Float(Precision::Double),
        };
        if letter == b'[' {
            let first = usize::from(rest.first() == Some(&b'^')) + 1;
            rest = &rest[first + rest.get(first..)?.iter().position(|&byte| byte == b']')?..];
        }
        if !scans {
            let width = || Conversion {
                text: "*".to_owned(),
                wanted: Wanted::Integer(4),
                by_pointer: false,
            };
            found.extend(std::iter::repeat_with(width).take(stars));
        }
        if !scans || stars == 0 {
            found.push(Conversion { text, wanted, by_pointer });
        }
    }
    Some(found)
}
