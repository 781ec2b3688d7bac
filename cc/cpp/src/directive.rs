//! Carries out directives, and skips the groups whose condition is false.

use crate::history::StepKind;
use crate::preprocessor::Preprocessor;
use crate::{Span, Symbol, Token, TokenKind, Warning, WarningGroup};

const USER_WARNING: Warning = Warning::new("cpp", WarningGroup::Default);
const EXTRA_TOKENS: Warning = Warning::new("endif-labels", WarningGroup::Default);

/// An `#if` whose `#endif` is still to come.
pub(crate) struct Conditional {
    pub span: Span,
    was_taken: bool,
    has_else: bool,
}

/// How far a file fits the pattern of an include guard, which saves reading it again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guard {
    AtStart,
    Inside(Symbol),
    Closed(Symbol),
    Absent,
}

impl Guard {
    /// Notes anything other than the guard's own directives.
    pub(crate) fn see_text(&mut self) {
        if !matches!(self, Self::Inside(_)) {
            *self = Self::Absent;
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Test {
    Expression,
    Defined,
    Undefined,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Directive {
    If(Test),
    Else(Test),
    Endif,
    Define,
    Undef,
    Include,
    IncludeNext,
    Line,
    Error,
    Warning,
    Pragma,
    Ident,
}

impl Directive {
    fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"if" => Self::If(Test::Expression),
            b"ifdef" => Self::If(Test::Defined),
            b"ifndef" => Self::If(Test::Undefined),
            b"elif" => Self::Else(Test::Expression),
            b"elifdef" => Self::Else(Test::Defined),
            b"elifndef" => Self::Else(Test::Undefined),
            b"else" => Self::Else(Test::Always),
            b"endif" => Self::Endif,
            b"define" => Self::Define,
            b"undef" => Self::Undef,
            b"include" => Self::Include,
            b"include_next" => Self::IncludeNext,
            b"line" => Self::Line,
            b"error" => Self::Error,
            b"warning" => Self::Warning,
            b"pragma" => Self::Pragma,
            b"ident" | b"sccs" => Self::Ident,
            _ => return None,
        })
    }
}

impl Preprocessor<'_> {
    /// Carries out the directive behind `hash`, up to the end of its line.
    pub(crate) fn directive(&mut self, hash: Token) {
        let name = self.line_token();
        let span = hash.span.to(name.span);
        let directive = Directive::named(self.unit.names.spelling(name.kind));
        let is_first = self.file().guard == Guard::AtStart;
        self.file().guard.see_text();
        match directive {
            Some(Directive::If(test)) => self.open_conditional(test, span, is_first),
            Some(Directive::Else(test)) => {
                if !self.enter_alternative(test, span) {
                    self.skip_groups();
                }
            }
            Some(Directive::Endif) => self.close_conditional(span),
            Some(Directive::Define) => self.define(),
            Some(Directive::Undef) => {
                if let Some((name, at)) = self.macro_name() {
                    self.set_macro(name, None, at);
                    self.expect_line_end();
                }
            }
            Some(Directive::Include) => return self.include(span, false),
            Some(Directive::IncludeNext) => return self.include(span, true),
            Some(Directive::Line) => self.line_directive(None, span),
            Some(Directive::Error) => {
                let message = self.user_message("#error");
                self.error(span, message);
            }
            Some(Directive::Warning) => {
                let message = self.user_message("#warning");
                self.diagnostics.warning(USER_WARNING, span, message);
            }
            Some(Directive::Pragma) => {
                let tokens = self.rest_of_line();
                self.pragma(span, &tokens);
            }
            Some(Directive::Ident) => {}
            // In assembly, `#` also starts a comment.
            None if name.kind == TokenKind::End || self.options.assembly => {}
            None if matches!(name.kind, TokenKind::Number(_)) => {
                self.line_directive(Some(name), span)
            }
            None => self.error(span, format!("unknown directive `#{}`", self.show(name))),
        }
        self.file().lexer.skip_line();
    }

    fn user_message(&mut self, directive: &str) -> String {
        let tokens = self.rest_of_line();
        format!("{directive} {}", crate::reader::printable(&self.unit.names.spell_all(&tokens)))
    }

    pub(crate) fn expect_line_end(&mut self) {
        let token = self.line_token();
        if token.kind != TokenKind::End && !self.options.assembly {
            self.diagnostics.warning(EXTRA_TOKENS, token.span, "extra text ends the directive");
        }
        self.file().lexer.skip_line();
    }

    /// `#line NUMBER "FILE"`, or the marker `# NUMBER "FILE" FLAGS` that `-E` writes.
    fn line_directive(&mut self, marker: Option<Token>, span: Span) {
        let written = self.rest_of_line();
        let mut tokens = Vec::from_iter(marker);
        self.expand_all(&written, &mut tokens);
        let Some(line) = tokens.first().and_then(|&token| self.show(token).parse().ok()) else {
            return self.error(span, "`#line` needs a line number");
        };
        let name = match tokens.get(1).map(|&token| (token, self.string_contents(token))) {
            Some((token, None)) => return self.error(token.span, "expected a file name in quotes"),
            Some((_, Some(name))) => Some(String::from_utf8_lossy(&name).into_owned()),
            None => None,
        };
        if marker.is_some() && name.is_some() {
            self.file().is_system = tokens[2..].iter().any(|&flag| self.show(flag) == "3");
        }
        let position = self.file().lexer.position();
        self.unit.sources.renumber(position, line, name.as_deref());
        self.note(StepKind::Renumber);
    }

    /// What a string literal holds, with `\"` and `\\` undone.
    pub(crate) fn string_contents(&self, token: Token) -> Option<Vec<u8>> {
        let TokenKind::String(symbol) = token.kind else { return None };
        let spelling = self.unit.names.bytes(symbol);
        let open = spelling.iter().position(|&byte| byte == b'"')?;
        let mut bytes = spelling.get(open + 1..spelling.len() - 1)?.iter().copied().peekable();
        let mut contents = Vec::new();
        while let Some(byte) = bytes.next() {
            let escaped = bytes.next_if(|next| byte == b'\\' && b"\\\"".contains(next));
            contents.push(escaped.unwrap_or(byte));
        }
        Some(contents)
    }

    fn open_conditional(&mut self, test: Test, span: Span, is_first: bool) {
        let (was_taken, absent_macro) = self.test(test, span);
        let file = self.file();
        if let Some(name) = absent_macro.filter(|_| is_first) {
            file.guard = Guard::Inside(name);
        }
        file.conditionals.push(Conditional { span, was_taken, has_else: false });
        if !was_taken {
            self.skip_groups();
        }
    }

    /// Whether the rest of the line holds; for `#ifndef`, also the macro it asks about.
    fn test(&mut self, test: Test, span: Span) -> (bool, Option<Symbol>) {
        let name = match test {
            Test::Expression => return (self.condition(span), None),
            Test::Always => None,
            Test::Defined | Test::Undefined => self.macro_name().map(|(name, _)| name),
        };
        self.expect_line_end();
        let is_defined = name.is_some_and(|name| self.macros.get(name).is_some());
        (is_defined == (test == Test::Defined), name.filter(|_| test == Test::Undefined))
    }

    /// Handles `#elif` or `#else`, and says whether its group is to be read.
    fn enter_alternative(&mut self, test: Test, span: Span) -> bool {
        let Some(mut conditional) = self.file().conditionals.pop() else {
            self.error(span, "there is no `#if` for this directive");
            return true;
        };
        if conditional.has_else {
            self.diagnostics
                .error(span, "this conditional has already had its `#else`")
                .note(conditional.span, "it begins here");
        }
        let is_taken = !conditional.was_taken && self.test(test, span).0;
        conditional.was_taken |= is_taken;
        conditional.has_else |= test == Test::Always;
        let file = self.file();
        if file.conditionals.is_empty() {
            file.guard = Guard::Absent;
        }
        file.conditionals.push(conditional);
        is_taken
    }

    fn close_conditional(&mut self, span: Span) {
        let file = self.file();
        if file.conditionals.pop().is_none() {
            return self.error(span, "there is no `#if` for this `#endif`");
        }
        if let (Guard::Inside(name), []) = (file.guard, &file.conditionals[..]) {
            file.guard = Guard::Closed(name);
        }
        self.expect_line_end();
    }

    /// Skips to the group of the innermost conditional that is taken, or past its `#endif`.
    fn skip_groups(&mut self) {
        let mut depth = 0usize;
        while !self.has_stopped {
            let lexer = &mut self.file().lexer;
            lexer.skip_line();
            lexer.next_line();
            if lexer.is_at_end() {
                return;
            }
            if !lexer.is_at(&[b"#", b"%:"]) {
                continue;
            }
            let (hash, name) = (self.line_token(), self.line_token());
            let span = hash.span.to(name.span);
            match Directive::named(self.unit.names.spelling(name.kind)) {
                Some(Directive::If(_)) => depth += 1,
                Some(Directive::Endif) if depth > 0 => depth -= 1,
                Some(Directive::Endif) => return self.close_conditional(span),
                Some(Directive::Else(test)) if depth == 0 && self.enter_alternative(test, span) => {
                    return;
                }
                _ => {}
            }
        }
    }
}
