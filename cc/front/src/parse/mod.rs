//! A recursive-descent parser. Each function bears the name of its rule and hands what it reads to
//! the checker.
//!
//! After an error it skips to the end of the statement or declaration, and carries on.

mod assembly;
mod attribute;
mod builtin;
mod declaration;
mod declarator;
mod expression;
mod function;
mod initializer;
mod keyword;
mod literal;
mod recovery;
mod requests;
mod specifiers;
mod statement;
mod tagged;

use doc_cpp::{Diagnostics, Punctuator, Span, Symbol, Token, TokenKind, Unit};
use doc_ir::Requests;

pub use attribute::has_attribute;
pub use builtin::has_builtin;
use keyword::Keyword;

use crate::check::Checker;
use crate::tree::{Expr, Program};
use crate::{Failed, Options, Result, limits};

/// translation-unit: external-declaration*
pub(crate) fn translation_unit(
    unit: &Unit,
    options: &Options,
    requests: Requests,
    diagnostics: &mut Diagnostics,
) -> Program {
    let mut parser = Parser {
        unit,
        position: 0,
        requests,
        float_pragmas: unit.float_pragmas(),
        is_float_strict: false,
        keywords: keyword::table(&unit.names, options),
        check: Checker::new(&unit.names, options, diagnostics),
        nesting: 0,
        deepest: 0,
        function_start: None,
        earlier_code: 0,
        last_ended: Span::default(),
        is_abandoned: unit.tokens.is_empty(),
    };
    parser.check.keeps_float_operations =
        requests.strict_float || unit.float_pragmas().iter().any(|&(_, is_on)| is_on);
    parser.check.program.processor = requests.processor;
    parser.check.program.types.has_soft_float = requests.processor.soft_float;
    parser.declare_builtin_types();
    while !parser.is_finished() {
        parser.recovering(Parser::external_declaration);
    }
    if !parser.check.diagnostics.has_errors() {
        parser.check.finish(&unit.weak_pragmas);
    }
    parser.check.reserve_registers();
    parser.check.program
}

struct Parser<'a> {
    unit: &'a Unit,
    position: usize,
    /// Those of the command line.
    requests: Requests,
    /// The `FENV_ACCESS` pragmas after the last function, and the file's setting before them.
    float_pragmas: &'a [(usize, bool)],
    is_float_strict: bool,
    /// By symbol.
    keywords: Vec<Option<Keyword>>,
    check: Checker<'a>,
    nesting: u32,
    /// The greatest depth of the expressions in the current statement expression.
    deepest: u32,
    /// Where the current function would start if it had no static initializers.
    function_start: Option<usize>,
    /// The tokens in the functions before it.
    earlier_code: usize,
    /// The stop of the statement that ended last.
    last_ended: Span,
    /// A limit was passed, so the rest of the input is not read.
    is_abandoned: bool,
}

impl<'a> Parser<'a> {
    fn is_finished(&self) -> bool {
        self.is_abandoned || self.peek().kind == TokenKind::End || self.check.diagnostics.is_full()
    }

    fn token(&self, index: usize) -> &'a Token {
        &self.unit.tokens[index.min(self.unit.tokens.len() - 1)]
    }

    fn peek(&self) -> &'a Token {
        self.token(self.position)
    }

    fn ahead(&self, count: usize) -> &'a Token {
        self.token(self.position + count)
    }

    fn span(&self) -> Span {
        self.peek().span
    }

    /// The span of the last token that was read.
    fn previous(&self) -> Span {
        self.token(self.position.saturating_sub(1)).span
    }

    fn advance(&mut self) -> Span {
        self.position += 1;
        self.previous()
    }

    fn at(&self, punctuator: Punctuator) -> bool {
        self.peek().is(punctuator)
    }

    fn eat(&mut self, punctuator: Punctuator) -> bool {
        let found = self.at(punctuator);
        self.position += usize::from(found);
        found
    }

    fn keyword_of(&self, token: &Token) -> Option<Keyword> {
        self.keywords[token.identifier()?.index()]
    }

    fn keyword(&self) -> Option<Keyword> {
        self.keyword_of(self.peek())
    }

    fn eat_keyword(&mut self, keyword: Keyword) -> bool {
        let found = self.keyword() == Some(keyword);
        self.position += usize::from(found);
        found
    }

    /// The identifier that comes next, if it is no keyword.
    fn peek_name(&self) -> Option<Symbol> {
        self.peek().identifier().filter(|_| self.keyword().is_none())
    }

    fn name(&mut self) -> Result<(Symbol, Span)> {
        match self.peek_name() {
            Some(name) => Ok((name, self.advance())),
            None => self.expected("a name"),
        }
    }

    fn text(&self, symbol: Symbol) -> &'a str {
        self.unit.names.text(symbol)
    }

    fn expected<T>(&mut self, what: &str) -> Result<T> {
        let message = self.expectation(what);
        let span =
            if self.peek().kind == TokenKind::End { self.previous().after() } else { self.span() };
        self.check.fail(span, message)
    }

    fn expectation(&self, what: &str) -> String {
        let found = match self.peek().kind {
            TokenKind::End => "the end of the file".to_owned(),
            TokenKind::String(_) => "a string".to_owned(),
            TokenKind::Character(_) => "a character constant".to_owned(),
            kind => format!("'{}'", String::from_utf8_lossy(self.unit.names.spelling(kind))),
        };
        format!("expected {what} before {found}")
    }

    fn expect(&mut self, punctuator: Punctuator) -> Result<Span> {
        if self.at(punctuator) {
            Ok(self.advance())
        } else {
            self.expected(&format!("'{}'", punctuator.text()))
        }
    }

    /// Reads the bracket that matches the one at `opening`.
    fn close(&mut self, bracket: Punctuator, opening: Span) -> Result<Span> {
        if self.at(bracket) {
            return Ok(self.advance());
        }
        let (message, span) =
            (self.expectation(&format!("'{}'", bracket.text())), self.previous().after());
        self.check.diagnostics.error(span, message).note(opening, "to match this");
        Err(Failed)
    }

    fn parenthesized<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let opening = self.expect(Punctuator::LeftParen)?;
        let inside = rule(self)?;
        self.close(Punctuator::RightParen, opening)?;
        Ok(inside)
    }

    /// One that is missing at the end of a line is reported, and then taken as read.
    fn semicolon(&mut self, after: &str) -> Result<()> {
        if self.eat(Punctuator::Semicolon) {
            return Ok(());
        }
        self.check.error(self.previous().after(), format!("expected ';' after {after}"));
        let ends_here =
            self.at(Punctuator::RightBrace) || !self.on_one_line(self.previous(), self.span());
        if ends_here { Ok(()) } else { Err(Failed) }
    }

    fn on_one_line(&self, first: Span, second: Span) -> bool {
        let (first, second) =
            (self.unit.sources.location(first), self.unit.sources.location(second));
        (first.file, first.line) == (second.file, second.line)
    }

    /// Every cycle in the grammar passes through here.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting >= limits::NESTING {
            return self
                .abandon(format!("this is nested more than {} levels deep", limits::NESTING));
        }
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }

    /// Every loop that makes an expression deeper passes through here.
    fn bounded(&mut self, expr: Expr) -> Result<Expr> {
        if expr.depth > limits::EXPRESSION_DEPTH {
            return self.abandon(format!(
                "this expression is more than {} operations deep",
                limits::EXPRESSION_DEPTH
            ));
        }
        self.deepest = self.deepest.max(expr.depth);
        self.limit_code().map(|()| expr)
    }

    /// Code takes much more memory than the tokens that it is made from.
    fn limit_code(&mut self) -> Result<()> {
        let Some(length) = self.function_start.map(|start| self.position - start) else {
            return Ok(());
        };
        if length > limits::FUNCTION_TOKENS {
            return self.abandon(format!(
                "this function has more than {} tokens",
                limits::FUNCTION_TOKENS
            ));
        }
        if self.earlier_code + length > limits::CODE_TOKENS {
            return self.abandon(format!(
                "the file's functions have more than {} tokens",
                limits::CODE_TOKENS
            ));
        }
        Ok(())
    }

    fn abandon<T>(&mut self, message: String) -> Result<T> {
        self.is_abandoned = true;
        self.check.fail(self.span(), message)
    }

    /// Runs a rule in a scope of its own.
    fn scoped<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.check.scopes.depth();
        let outer = self
            .check
            .flow
            .as_ref()
            .map(|flow| (flow.region, flow.hidden_labels.len(), flow.breakables.len()));
        self.check.scopes.move_to(depth + 1);
        let result = rule(self);
        self.check.scopes.move_to(depth);
        if let (Some(flow), Some((region, labels, breakables))) = (&mut self.check.flow, outer) {
            flow.region = region;
            flow.forget_local_labels(labels);
            flow.breakables.truncate(breakables);
        }
        result
    }
}
