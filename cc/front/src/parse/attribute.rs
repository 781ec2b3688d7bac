//! Attributes, in the forms `__attribute__((...))` and `[[...]]`.

use doc_cpp::Punctuator::*;
use doc_cpp::{IGNORED_REQUEST, Span, TokenKind};
use doc_ir::{Effects, Inlining, StackProtector};

use super::{Keyword, Parser};
use crate::tree::{Attributes, Format};
use crate::{Result, limits, warnings};

/// The priority of a constructor or destructor that names none.
const LAST_PRIORITY: u16 = u16::MAX;

/// Those that only advise, so that ignoring them changes no program's meaning.
const ADVISORY: &str = "access alloc_align alloc_size artificial assume assume_aligned cold \
    counted_by designated_init externally_visible fallthrough flag_enum flatten format_arg \
    gcc_struct hot leaf malloc no_address_safety_analysis no_icf no_instrument_function \
    no_profile_instrument_function no_sanitize no_sanitize_address no_sanitize_thread \
    no_sanitize_undefined no_split_stack no_stack_limit noclone nonnull nonstring noplt nothrow \
    reproducible returns_nonnull sentinel tls_model unsequenced visibility warn_if_not_aligned";

/// Those that have an effect in gcc, and are accepted with a warning.
const IGNORED: &str = "error no_reorder unavailable warning";

/// Those that would change the meaning, and are not implemented.
const REFUSED: &str =
    "copy ifunc interrupt ms_struct naked scalar_storage_order transparent_union weakref";

enum Treatment<'a> {
    Flag(fn(&mut Attributes)),
    Arguments(fn(&mut Parser<'a>, &mut Attributes) -> Result<()>),
    Advisory,
    Ignored,
}

/// Answers `__has_attribute` and `__has_c_attribute`.
pub fn has_attribute(name: &str) -> bool {
    treatment(plain(name)).is_some()
}

fn plain(name: &str) -> &str {
    name.strip_prefix("__").and_then(|name| name.strip_suffix("__")).unwrap_or(name)
}

/// What is done with an attribute of this name, if it is known.
fn treatment<'a>(name: &str) -> Option<Treatment<'a>> {
    use Treatment::*;
    Some(match name {
        "packed" => Flag(|it| it.packed = true),
        "may_alias" => Flag(|it| it.may_alias = true),
        "noinline" | "noipa" => Flag(|it| it.inlining = Some(Inlining::Never)),
        "always_inline" => Flag(|it| it.inlining = Some(Inlining::Always)),
        "gnu_inline" => Flag(|it| it.gnu_inline = true),
        "noreturn" | "_Noreturn" => Flag(|it| it.no_return = true),
        "returns_twice" => Flag(|it| it.returns_twice = true),
        "const" => Flag(|it| it.effects = Some(Effects::None)),
        "pure" => Flag(|it| it.effects = Some(Effects::Reads)),
        "weak" => Flag(|it| it.weak = true),
        "common" => Flag(|it| it.common = Some(true)),
        "nocommon" => Flag(|it| it.common = Some(false)),
        "no_stack_protector" => Flag(|it| it.protector = Some(StackProtector::Never)),
        "stack_protect" => Flag(|it| it.stack_protect = true),
        "used" | "retain" => Flag(|it| it.used = true),
        "unused" | "maybe_unused" => Flag(|it| it.maybe_unused = true),
        "deprecated" => Flag(|it| it.deprecated = true),
        "warn_unused_result" | "nodiscard" => Flag(|it| it.must_use = true),
        "aligned" => Arguments(Parser::aligned),
        "mode" => Arguments(Parser::mode),
        "format" => Arguments(Parser::format),
        "optimize" => Arguments(Parser::optimize),
        "cleanup" => Arguments(Parser::cleanup),
        "section" => Arguments(|parser, it| {
            parser.parenthesized(Parser::string_text).map(|text| it.section = Some(text.into()))
        }),
        "alias" => Arguments(|parser, it| {
            parser.parenthesized(Parser::string_text).map(|text| it.alias = Some(text.into()))
        }),
        "constructor" => {
            Arguments(|parser, it| parser.priority().map(|order| it.constructor = Some(order)))
        }
        "destructor" => {
            Arguments(|parser, it| parser.priority().map(|order| it.destructor = Some(order)))
        }
        _ if ADVISORY.split(' ').any(|known| known == name) => Advisory,
        _ if IGNORED.split(' ').any(|known| known == name) => Ignored,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn at_attribute(&self) -> bool {
        self.keyword() == Some(Keyword::Attribute)
            || (self.at(LeftBracket) && self.ahead(1).is(LeftBracket))
    }

    /// attributes: (`__attribute__` `((` attribute-list `))` | `[[` attribute-list `]]`)*
    pub(super) fn attributes(&mut self, into: &mut Attributes) -> Result<()> {
        while self.at_attribute() {
            let is_gnu = self.eat_keyword(Keyword::Attribute);
            let (left, right) =
                if is_gnu { (LeftParen, RightParen) } else { (LeftBracket, RightBracket) };
            let (outer, inner) = (self.expect(left)?, self.expect(left)?);
            while !self.at(right) {
                if !self.eat(Comma) {
                    self.nested(|this| this.attribute(into))?;
                }
            }
            self.close(right, inner)?;
            self.close(right, outer)?;
        }
        Ok(())
    }

    /// attribute: (word `::`)? word arguments?
    fn attribute(&mut self, into: &mut Attributes) -> Result<()> {
        let (mut name, span) = self.word()?;
        let mut is_foreign = false;
        if self.at(Colon) && self.ahead(1).is(Colon) {
            self.position += 2;
            is_foreign = name != "gnu";
            name = self.word()?.0;
        }
        match treatment(name) {
            _ if is_foreign => self.ignore_attribute(name, span),
            Some(Treatment::Ignored) => self.ignore_attribute(name, span),
            Some(Treatment::Arguments(rule)) => return rule(self, into),
            Some(Treatment::Flag(set)) => set(into),
            Some(Treatment::Advisory) => {}
            None if name == "vector_size" => {
                return self.check.fail(span, "vector types are not supported");
            }
            None if REFUSED.split(' ').any(|refused| refused == name) => {
                return self.check.fail(span, format!("the attribute '{name}' is not supported"));
            }
            None => self.check.warn(
                warnings::ATTRIBUTES,
                span,
                format!("the unknown attribute '{name}' is ignored"),
            ),
        }
        self.skip_arguments()
    }

    fn ignore_attribute(&mut self, name: &str, span: Span) {
        let message = format!("the attribute '{name}' is ignored");
        self.check.diagnostics.caution(IGNORED_REQUEST, span, message);
    }

    pub(super) fn skip_arguments(&mut self) -> Result<()> {
        let (start, mut depth) = (self.position, 0);
        while depth > 0 || (self.position == start && self.at(LeftParen)) {
            if self.peek().kind == TokenKind::End {
                return self.expected("')'");
            }
            depth += i32::from(self.at(LeftParen)) - i32::from(self.at(RightParen));
            self.advance();
        }
        Ok(())
    }

    pub(super) fn alignment(&mut self) -> Result<Option<u32>> {
        let (span, value) = (self.span(), self.constant("the alignment")?);
        match u32::try_from(value) {
            Ok(0) => Ok(None),
            Ok(align) if align.is_power_of_two() && align <= limits::ALIGNMENT => Ok(Some(align)),
            _ => self.check.fail(
                span,
                format!("an alignment must be a power of 2, and at most {}", limits::ALIGNMENT),
            ),
        }
    }

    fn aligned(&mut self, into: &mut Attributes) -> Result<()> {
        let align = if self.at(LeftParen) { self.parenthesized(Self::alignment)? } else { Some(8) };
        into.aligned = into.aligned.max(align);
        Ok(())
    }

    fn mode(&mut self, into: &mut Attributes) -> Result<()> {
        into.mode = Some(match self.parenthesized(Self::word)? {
            ("QI" | "byte", _) => 1,
            ("HI", _) => 2,
            ("SI" | "SF" | "word" | "pointer", _) => 4,
            ("DI" | "DF", _) => 8,
            (mode, span) => {
                return self.check.fail(span, format!("the mode '{mode}' is not supported"));
            }
        });
        Ok(())
    }

    fn format(&mut self, into: &mut Attributes) -> Result<()> {
        self.parenthesized(|this| {
            let (family, _) = this.word()?;
            let mut index = || {
                this.expect(Comma)?;
                Ok(u16::try_from(this.constant("the argument's number")? - 1).ok())
            };
            if let (Some(template), Some(first_value)) = (index()?, index()?)
                && matches!(family, "printf" | "scanf")
            {
                into.format = Some(Format { scans: family == "scanf", template, first_value });
            }
            Ok(())
        })
    }

    fn cleanup(&mut self, into: &mut Attributes) -> Result<()> {
        let (name, span) = self.parenthesized(Self::name)?;
        let function = self.check.identifier(name, span)?;
        into.cleanup = self.check.rvalue(function)?.addressed_object();
        if into.cleanup.is_none() {
            self.check.fail(span, "'cleanup' needs the name of a function")
        } else {
            Ok(())
        }
    }

    fn optimize(&mut self, into: &mut Attributes) -> Result<()> {
        self.parenthesized(|this| {
            loop {
                let span = this.span();
                let request = match this.peek().kind {
                    TokenKind::String(_) => this.string_text()?,
                    _ => this.constant("the level")?.to_string(),
                };
                this.optimize_request(request, span, into);
                if !this.eat(Comma) {
                    return Ok(());
                }
            }
        })
    }

    fn priority(&mut self) -> Result<u16> {
        if !self.at(LeftParen) {
            return Ok(LAST_PRIORITY);
        }
        let (span, priority) =
            (self.span(), self.parenthesized(|this| this.constant("the priority"))?);
        u16::try_from(priority)
            .or_else(|_| self.check.fail(span, "a priority must be from 0 to 65535"))
    }
}

impl<'a> Parser<'a> {
    /// An identifier or keyword, without the underscores around it.
    fn word(&mut self) -> Result<(&'a str, Span)> {
        match self.peek().identifier() {
            Some(word) => Ok((plain(self.text(word)), self.advance())),
            None => self.expected("the name of an attribute"),
        }
    }
}
