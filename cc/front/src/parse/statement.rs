//! The grammar of statements, and the places where the debugger stops.

use doc_cpp::Punctuator::*;
use doc_cpp::Span;

use super::{Keyword, Parser};
use crate::check::Breakable;
use crate::tree::{Attributes, Clause, Expr, Loop, Stmt, Switch};
use crate::{Failed, Result, warnings};

impl Parser<'_> {
    /// block: `{` block-item* `}`, in the current scope
    pub(super) fn block_items(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        let opening = self.expect(LeftBrace)?;
        while !self.at(RightBrace) && !self.is_finished() {
            self.recovering(|this| this.block_item(out));
        }
        self.close_block(opening)
    }

    /// A block that the file ends in is reported once, for the innermost.
    pub(super) fn close_block(&mut self, opening: Span) -> Result<()> {
        if self.is_abandoned {
            return Err(Failed);
        }
        self.close(RightBrace, opening).map(drop).inspect_err(|_| self.is_abandoned = true)
    }

    /// block-item: label | declaration | statement | `__label__` name (`,` name)* `;`
    fn block_item(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        self.limit_code()?;
        if self.label(out)? {
            return Ok(());
        }
        if self.eat_keyword(Keyword::Label) {
            loop {
                let (name, span) = self.name()?;
                self.check.declare_local_label(name, span)?;
                if !self.eat(Comma) {
                    return self.semicolon("the labels");
                }
            }
        }
        if self.at_declaration() && !self.at_statement_attribute() {
            self.declaration(out)
        } else {
            self.statement(out)
        }
    }

    fn at_statement_attribute(&mut self) -> bool {
        if !self.at(LeftBracket) {
            return false;
        }
        let start = self.position;
        while !(self.is_finished()
            || (self.eat(RightBracket) && self.eat(RightBracket) && !self.at(LeftBracket)))
        {
            self.advance();
        }
        let is_statement = !self.at_declaration();
        self.position = start;
        is_statement
    }

    /// label: (name | `case` constant (`...` constant)? | `default`) `:`
    fn label(&mut self, out: &mut Vec<Stmt>) -> Result<bool> {
        let start = self.span();
        let label = if let Some(name) = self.peek_name().filter(|_| self.ahead(1).is(Colon)) {
            self.position += 2;
            let mut attributes = Attributes::default();
            self.attributes(&mut attributes)?;
            self.check.define_label(name, attributes.maybe_unused, start)
        } else if self.eat_keyword(Keyword::Case) {
            let low = self.constant("the value of a case")?;
            let high = if self.eat(Ellipsis) { self.constant("the value of a case")? } else { low };
            let span = start.to(self.previous());
            self.expect(Colon)?;
            self.check.case_label(Some((low, high)), span)
        } else if self.eat_keyword(Keyword::Default) {
            self.expect(Colon)?;
            self.check.case_label(None, start)
        } else {
            return Ok(false);
        };
        out.extend(label);
        Ok(true)
    }

    /// A statement within another, which has a scope of its own.
    fn substatement(&mut self) -> Result<Vec<Stmt>> {
        let mut out = Vec::new();
        if self.at(LeftBrace) {
            self.nested(|this| {
                this.scoped(|this| {
                    this.block_items(&mut out).map(|()| this.check.report_unused(&[]))
                })
            })?;
        } else {
            self.scoped(|this| this.nested(|this| this.statement(&mut out)))?;
        }
        Ok(out)
    }

    /// statement: label* attributes (block | selection | iteration | jump | asm | expression? `;`)
    fn statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        self.attributes(&mut Attributes::default())?;
        while self.label(out)? {
            self.attributes(&mut Attributes::default())?;
        }
        let statement = match self.keyword() {
            Some(Keyword::If) => self.if_statement()?,
            Some(Keyword::Switch) => self.in_block(Self::switch_statement)?,
            Some(Keyword::While) => self.in_block(Self::while_statement)?,
            Some(Keyword::Do) => self.in_block(Self::do_statement)?,
            Some(Keyword::For) => self.in_block(Self::for_statement)?,
            Some(Keyword::Else) => return self.check.fail(self.span(), "this 'else' has no 'if'"),
            _ if self.at(LeftBrace) => Stmt::Block(self.substatement()?),
            _ if self.at(Semicolon) => {
                // The arguments of a macro that stands for a whole statement may take several lines.
                if self.previous().is_from_macro() && self.last_ended.is_from_macro() {
                    self.end_statement(self.last_ended, self.span());
                }
                self.advance();
                return Ok(());
            }
            _ => return self.simple_statement(out),
        };
        out.push(statement);
        Ok(())
    }

    fn in_block(&mut self, rule: fn(&mut Self, &mut Vec<Stmt>) -> Result<()>) -> Result<Stmt> {
        let mut out = Vec::new();
        self.scoped(|this| rule(this, &mut out))?;
        Ok(Stmt::Block(out))
    }

    /// Those that begin with a stop and end with a semicolon.
    fn simple_statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        let (start, keyword) = (self.span(), self.keyword());
        out.push(Stmt::Stop(start));
        if matches!(
            keyword,
            Some(
                Keyword::Break | Keyword::Continue | Keyword::Goto | Keyword::Return | Keyword::Asm
            )
        ) {
            self.advance();
        }
        let (statement, what) = match keyword {
            Some(Keyword::Break) => (self.check.break_or_continue(true, start)?, "'break'"),
            Some(Keyword::Continue) => (self.check.break_or_continue(false, start)?, "'continue'"),
            Some(Keyword::Goto) if self.eat(Star) => {
                let target = self.expression()?;
                (self.check.computed_goto(target)?, "'goto'")
            }
            Some(Keyword::Goto) => {
                let (name, span) = self.name()?;
                (self.check.goto(name, span)?, "'goto'")
            }
            Some(Keyword::Return) => {
                let value = if self.at(Semicolon) { None } else { Some(self.expression()?) };
                (self.check.return_statement(value, start)?, "'return'")
            }
            Some(Keyword::Asm) => (Stmt::Assembly(self.assembly()?.into()), "'asm'"),
            _ => {
                let expr = self.expression()?;
                let gives_value = self.ahead(1).is(RightBrace) && self.ahead(2).is(RightParen);
                let expr = if gives_value {
                    self.check.rvalue(expr)?
                } else {
                    self.check.for_effect(expr)?
                };
                (Stmt::Evaluate(expr), "an expression")
            }
        };
        // The last statement of a statement expression must stay its last.
        out.extend(self.check.take_block_names());
        out.push(statement);
        self.end_statement(start, self.span());
        self.semicolon(what)
    }

    /// Notes the last token of the statement whose stop is at `stop`.
    pub(super) fn end_statement(&mut self, stop: Span, last: Span) {
        self.last_ended = stop;
        if !self.on_one_line(stop, last) {
            self.check.program.statement_ends.insert(stop, last);
        }
    }

    /// `(` expression `)`
    fn test(&mut self) -> Result<Clause> {
        let test = Clause { stop: self.ahead(1).span, expr: self.head(Self::condition)? };
        self.end_statement(test.stop, self.previous());
        Ok(test)
    }

    fn condition(&mut self) -> Result<Expr> {
        let expr = self.expression()?;
        self.check.condition(expr)
    }

    /// `if` test statement (`else` `if` test statement)* (`else` statement)?
    fn if_statement(&mut self) -> Result<Stmt> {
        self.scoped(|this| {
            let mut arms = Vec::new();
            while this.eat_keyword(Keyword::If) {
                let test = this.test()?;
                if this.at(Semicolon) && this.on_one_line(this.previous(), this.span()) {
                    this.check.warn(
                        warnings::EMPTY_BODY,
                        this.span(),
                        "this ';' is the whole body of the 'if'",
                    );
                }
                arms.push((test, this.substatement()?));
                if !this.eat_keyword(Keyword::Else) {
                    return Ok(Stmt::If(arms, Vec::new()));
                }
            }
            Ok(Stmt::If(arms, this.substatement()?))
        })
    }

    /// `switch` `(` expression `)` statement
    fn switch_statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        let start = self.advance();
        let stop = self.ahead(1).span;
        out.push(Stmt::Stop(stop));
        let value = self.head(|this| {
            let value = this.expression()?;
            let value = this.check.rvalue(value)?;
            if !this.check.types().is_integer(value.ty) {
                return this.check.fail_type(
                    value.span,
                    "a switch needs an integer, not {}",
                    value.ty,
                );
            }
            this.check.promote(value)
        })?;
        self.end_statement(stop, self.previous());
        self.check.begin_breakable(self.check.types().integer(value.ty), start)?;
        let (body, Breakable { cases, default, exit, .. }) = self.breakable_body()?;
        out.push(Stmt::Switch(Switch { value, cases, default, body, exit }.into()));
        Ok(())
    }

    fn breakable_body(&mut self) -> Result<(Vec<Stmt>, Breakable)> {
        let body = self.substatement()?;
        Ok((body, self.check.flow(self.previous())?.breakables.pop().ok_or(Failed)?))
    }

    fn loop_body(&mut self, test: Option<Clause>, step: Option<Clause>) -> Result<Loop> {
        self.check.begin_breakable(None, self.span())?;
        let (body, Breakable { exit, next, .. }) = self.breakable_body()?;
        Ok(Loop { test, tests_first: true, step, body, next: next.ok_or(Failed)?, exit })
    }

    /// `while` test statement
    fn while_statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        self.advance();
        let test = self.test()?;
        out.push(Stmt::Loop(self.loop_body(Some(test), None)?.into()));
        Ok(())
    }

    /// `do` statement `while` test `;`
    fn do_statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        self.advance();
        let repeated = self.loop_body(None, None)?;
        if !self.eat_keyword(Keyword::While) {
            return self.expected("'while'");
        }
        let test = self.test()?;
        self.end_statement(test.stop, self.span());
        out.push(Stmt::Loop(Loop { test: Some(test), tests_first: false, ..repeated }.into()));
        self.semicolon("'do ... while'")
    }

    /// `for` `(` (declaration | expression? `;`) expression? `;` expression? `)` statement
    fn for_statement(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        self.advance();
        let (test, step) = self.parenthesized(|this| {
            if this.at_declaration() {
                this.declaration(out)?;
            } else {
                let first = this.clause(Semicolon, Self::effect)?;
                out.extend(
                    first.into_iter().flat_map(|it| [Stmt::Stop(it.stop), Stmt::Evaluate(it.expr)]),
                );
                this.expect(Semicolon)?;
            }
            let test = this.clause(Semicolon, Self::condition)?;
            this.expect(Semicolon)?;
            Ok((test, this.clause(RightParen, Self::effect)?))
        })?;
        out.push(Stmt::Loop(self.loop_body(test, step)?.into()));
        Ok(())
    }

    fn clause(
        &mut self,
        end: doc_cpp::Punctuator,
        rule: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Option<Clause>> {
        if self.at(end) {
            return Ok(None);
        }
        let clause = Clause { stop: self.span(), expr: rule(self)? };
        self.end_statement(clause.stop, self.span());
        Ok(Some(clause))
    }

    fn effect(&mut self) -> Result<Expr> {
        let expr = self.expression()?;
        self.check.for_effect(expr)
    }
}
