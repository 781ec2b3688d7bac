//! Finds the place at which to carry on after an error.

use doc_cpp::Punctuator::*;
use doc_cpp::TokenKind;

use super::{Keyword, Parser};
use crate::tree::Expr;
use crate::types::Ty;
use crate::{Failed, Result};

impl Parser<'_> {
    /// Reads a statement or declaration, or skips what is left of it.
    pub(super) fn recovering(&mut self, rule: impl FnOnce(&mut Self) -> Result<()>) {
        let (start, lengths) = (self.position, self.check.pending_lengths.len());
        // Skipping takes time, and would be done again at each level on the way out.
        if rule(self).is_err() && !self.is_abandoned && !self.check.diagnostics.is_full() {
            self.position = self.end_of_construct(start).max(start + 1);
        }
        self.check.pending_lengths.truncate(lengths);
    }

    /// Moves to the body of an old-style definition that has failed before it.
    pub(super) fn skip_parameter_declarations(&mut self) {
        let is_past_body = self.token(self.position.saturating_sub(1)).is(RightBrace);
        while !is_past_body && !self.at(LeftBrace) && !self.is_finished() {
            self.advance();
        }
    }

    /// The index of the token after the declaration or statement that begins at `start`, judged by
    /// brackets and semicolons alone.
    fn end_of_construct(&self, start: usize) -> usize {
        let (mut braces, mut parentheses, mut is_block) = (0usize, 0usize, false);
        let is_for = self.keyword_of(self.token(start)) == Some(Keyword::For);
        for index in start.. {
            let ends_here = match self.token(index).kind {
                TokenKind::End => return index,
                TokenKind::Punctuator(RightBrace) if braces == 0 => return index,
                TokenKind::Punctuator(punctuator) => {
                    match punctuator {
                        LeftBrace if braces == 0 => {
                            let before = self.token(index.saturating_sub(1));
                            let follows_head = before.is(RightParen)
                                || before.is(Semicolon)
                                || self.keyword_of(before) == Some(Keyword::Else);
                            (braces, is_block) = (1, index == start || follows_head);
                        }
                        LeftBrace => braces += 1,
                        RightBrace => braces -= 1,
                        LeftParen => parentheses += 1,
                        RightParen => parentheses = parentheses.saturating_sub(1),
                        _ => {}
                    }
                    let in_header = is_for && parentheses > 0;
                    braces == 0
                        && ((punctuator == Semicolon && !in_header)
                            || (punctuator == RightBrace && is_block))
                }
                _ => false,
            };
            if ends_here
                && index + usize::from(!self.at(LeftBrace)) >= self.position
                && self.keyword_of(self.token(index + 1)) != Some(Keyword::Else)
            {
                return index + 1;
            }
        }
        start
    }

    /// Reads the parenthesized head of a statement. After an error in it, the body is still read.
    pub(super) fn head(&mut self, rule: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (start, span) = (self.position, self.span());
        self.parenthesized(rule).or_else(|Failed| {
            self.position =
                self.matching_parenthesis(start).filter(|_| !self.is_finished()).ok_or(Failed)? + 1;
            Ok(Expr::integer(0, Ty::INT, span))
        })
    }

    fn matching_parenthesis(&self, opening: usize) -> Option<usize> {
        let mut depth = 0usize;
        for (index, token) in self.unit.tokens.iter().enumerate().skip(opening) {
            depth = (depth + usize::from(token.is(LeftParen)))
                .checked_sub(token.is(RightParen).into())?;
            if depth == 0 || token.is(LeftBrace) || token.is(Semicolon) {
                return token.is(RightParen).then_some(index);
            }
        }
        None
    }
}
