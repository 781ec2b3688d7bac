//! Macro expansion: collects arguments, substitutes them, and queues the result for rescanning.
//!
//! A macro is off while its result is rescanned. Its name, if met then, is painted and stays
//! unexpanded for good. An `End` token in `pending` fences off a list that is expanded on its own.

use std::ops::Range;

use crate::diagnostics::SILENCED;
use crate::macros::{Definition, Macro, Piece, PieceKind};
use crate::preprocessor::Preprocessor;
use crate::{Punctuator, Span, Symbol, Token, TokenKind, lexer, limits};

/// One use of a macro.
struct Call<'a> {
    definition: &'a Macro,
    name: Span,
    expansion: u32,
    /// The arguments as written, followed by those expansions of them that were needed.
    tokens: Vec<Token>,
    arguments: Vec<Argument>,
    /// Whether the variable arguments were left out, comma and all.
    omits_variadic: bool,
}

struct Argument {
    written: Range<usize>,
    expanded: Option<Range<usize>>,
}

impl Preprocessor<'_> {
    /// The next token that is not a macro to be expanded.
    pub(crate) fn expanded_token(&mut self) -> Token {
        // A macro's spacing passes to what it becomes, or to what follows if that is nothing.
        let (mut after_space, mut starts_line) = (false, false);
        loop {
            let mut token = self.raw_token();
            token.after_space |= after_space;
            token.starts_line |= starts_line;
            (after_space, starts_line) = (token.after_space, token.starts_line);
            let Some(name) = token.identifier().filter(|_| !token.painted) else { return token };
            match self.macros.get(name).cloned() {
                Some(Definition::Builtin(builtin)) => return self.builtin(builtin, token),
                Some(Definition::Text(definition)) => {
                    if definition.parameters.is_some() && !self.is_before_parenthesis() {
                        return token;
                    }
                    self.expand(name, &definition, token.span);
                }
                None if self.in_condition && self.unit.names.bytes(name) == b"defined" => {
                    return self.defined_operator(token);
                }
                None => return token,
            }
        }
    }

    /// Expands a list of tokens on its own, and appends the result to `output`.
    pub(crate) fn expand_all(&mut self, tokens: &[Token], output: &mut Vec<Token>) {
        let Some(first) = tokens.first() else { return };
        if self.nesting == limits::NESTING {
            let message = format!("macro calls are nested more than {} deep", limits::NESTING);
            return self.stop(first.span, message);
        }
        self.charge(tokens.len(), first.span);
        self.nesting += 1;
        self.pending.push(Token::new(TokenKind::End, tokens[tokens.len() - 1].span.after()));
        self.pending.extend(tokens.iter().rev());
        let expanded = std::iter::repeat_with(|| self.expanded_token());
        output.extend(expanded.take_while(|token| token.kind != TokenKind::End));
        self.nesting -= 1;
    }

    /// Puts back the token that was read last.
    pub(crate) fn unread(&mut self, token: Token) {
        self.pending.push(token);
    }

    pub(crate) fn is_before_parenthesis(&mut self) -> bool {
        match (self.pending.last(), self.open.last_mut()) {
            (Some(next), _) => next.is(Punctuator::LeftParen),
            (None, Some(file)) => file.lexer.is_before_parenthesis(),
            (None, None) => false,
        }
    }

    fn expand(&mut self, name: Symbol, definition: &Macro, span: Span) {
        let mut call = Call {
            definition,
            name: span,
            expansion: self.unit.sources.expand(name, span),
            tokens: self.spare_buffers.pop().unwrap_or_default(),
            arguments: Vec::new(),
            omits_variadic: false,
        };
        let mut result = self.spare_buffers.pop().unwrap_or_default();
        if definition.parameters.is_none() || self.collect_arguments(name, &mut call) {
            self.substitute(&definition.body, &mut call, &mut result);
        }
        self.charge(1, span);
        if let Some(first) = result.first_mut() {
            first.after_space = false;
        }
        self.macros.set_expanding(name, true);
        self.expanding.push((name, self.pending.len()));
        self.pending.extend(result.drain(..).rev());
        call.tokens.clear();
        self.spare_buffers.extend([result, call.tokens]);
    }

    /// Reads `(ARGUMENTS)`, and says whether they fit the macro.
    fn collect_arguments(&mut self, name: Symbol, call: &mut Call) -> bool {
        let count = call.definition.parameters.as_ref().map_or(0, Vec::len);
        let is_variadic = call.definition.is_variadic;
        self.raw_token();
        let (mut depth, mut start) = (0, 0);
        loop {
            let mut token = self.raw_token();
            self.charge(1, call.name);
            if token.kind == TokenKind::End {
                self.unread(token);
                let name = self.unit.names.text(name);
                self.error(call.name, format!("the call of macro `{name}` lacks its `)`"));
                return false;
            }
            let is_last = is_variadic && call.arguments.len() + 1 == count;
            let closes = token.is(Punctuator::RightParen);
            if depth == 0 && (closes || (token.is(Punctuator::Comma) && !is_last)) {
                call.arguments.push(Argument { written: start..call.tokens.len(), expanded: None });
                start = call.tokens.len();
                if closes {
                    return self.check_argument_count(name, count, call);
                }
                continue;
            }
            depth += i32::from(token.is(Punctuator::LeftParen)) - i32::from(closes);
            if !token.span.is_from_macro() {
                token.span.expansion = call.expansion;
            }
            call.tokens.push(Token { starts_line: false, ..token });
        }
    }

    fn check_argument_count(&mut self, name: Symbol, count: usize, call: &mut Call) -> bool {
        let is_variadic = call.definition.is_variadic;
        if call.arguments.len() == 1 && call.tokens.is_empty() && count == usize::from(is_variadic)
        {
            call.arguments.clear();
        }
        let given = call.arguments.len();
        if is_variadic && given + 1 == count {
            call.omits_variadic = true;
            call.arguments.push(Argument { written: 0..0, expanded: None });
        } else if given != count {
            let name = self.unit.names.text(name);
            let (bound, least) = if is_variadic { ("at least ", count - 1) } else { ("", count) };
            let plural = if least == 1 { "" } else { "s" };
            let message =
                format!("macro `{name}` takes {bound}{least} argument{plural}, not {given}");
            self.diagnostics
                .error(call.name, message)
                .note(call.definition.name, "it is defined here");
            return false;
        }
        true
    }

    /// Appends a macro's body to `result`, with its arguments put in and `#` and `##` carried out.
    fn substitute(&mut self, pieces: &[Piece], call: &mut Call, result: &mut Vec<Token>) {
        // Whether the operands joined by `##` so far made any token.
        let mut has_left = false;
        for (index, piece) in pieces.iter().enumerate() {
            if self.has_stopped {
                return;
            }
            let start = result.len();
            let is_operand =
                piece.is_pasted || pieces.get(index + 1).is_some_and(|it| it.is_pasted);
            self.append_piece(piece, is_operand || piece.is_stringified, call, result);
            self.charge(result.len() - start, call.name);
            if piece.is_stringified {
                let text = self.stringify(&result[start..], call.name);
                result.truncate(start);
                result.push(Token::new(text, call.place(piece.token.span)));
            }
            let made_any = result.len() > start;
            if piece.is_pasted && has_left && call.is_comma_elision(&pieces[index - 1], piece) {
                result.truncate(result.len() - usize::from(call.omits_variadic));
                has_left = made_any;
                continue;
            }
            if made_any && piece.is_pasted && has_left {
                self.paste(result, start);
            } else if made_any {
                result[start].after_space = piece.token.after_space;
            }
            has_left = made_any || (piece.is_pasted && has_left);
        }
    }

    fn append_piece(&mut self, piece: &Piece, raw: bool, call: &mut Call, result: &mut Vec<Token>) {
        match &piece.kind {
            PieceKind::Token => {
                result.push(Token { span: call.place(piece.token.span), ..piece.token });
            }
            &PieceKind::Argument(index) => {
                let written = call.arguments[index].written.clone();
                let range = if raw { written } else { self.expanded_argument(index, call) };
                result.extend_from_slice(&call.tokens[range]);
            }
            PieceKind::Optional(pieces) => {
                if !self.expanded_argument(call.arguments.len() - 1, call).is_empty() {
                    self.substitute(pieces, call, result);
                }
            }
        }
    }

    fn expanded_argument(&mut self, index: usize, call: &mut Call) -> Range<usize> {
        let Argument { written, expanded } = &mut call.arguments[index];
        let tokens = &mut call.tokens;
        let range = expanded.get_or_insert_with(|| {
            let mut names = tokens[written.clone()].iter().filter_map(Token::identifier);
            if names.all(|name| self.macros.get(name).is_none()) {
                return written.clone();
            }
            let mut result = self.spare_buffers.pop().unwrap_or_default();
            self.expand_all(&tokens[written.clone()], &mut result);
            let start = tokens.len();
            tokens.append(&mut result);
            self.spare_buffers.push(result);
            start..tokens.len()
        });
        range.clone()
    }

    fn stringify(&mut self, tokens: &[Token], call: Span) -> TokenKind {
        let size: usize = tokens.iter().map(|it| self.unit.names.spelling(it.kind).len()).sum();
        self.charge(size / 8, call);
        let mut text = vec![b'"'];
        for token in tokens.iter().filter(|_| !self.has_stopped) {
            if token.after_space && text.len() > 1 {
                text.push(b' ');
            }
            let is_literal = matches!(token.kind, TokenKind::String(_) | TokenKind::Character(_));
            for &byte in self.unit.names.spelling(token.kind) {
                if byte == b'"' || (byte == b'\\' && is_literal) {
                    text.push(b'\\');
                }
                text.push(byte);
            }
        }
        // A last backslash would escape the closing quote.
        if text.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1 {
            text.pop();
        }
        text.push(b'"');
        TokenKind::String(self.unit.names.intern(text))
    }

    /// Joins `tokens[right]` to the token before it.
    fn paste(&mut self, tokens: &mut Vec<Token>, right: usize) {
        let (left, names) = (tokens[right - 1], &mut self.unit.names);
        let text = [names.spelling(left.kind), names.spelling(tokens[right].kind)].concat();
        let (kind, length) = lexer::scan(&text, self.options.assembly, names);
        self.charge(text.len() / 8, left.span);
        if length == text.len() {
            tokens[right - 1] = Token { kind, painted: false, ..left };
            tokens.remove(right);
        } else if self.options.assembly {
            tokens[right].after_space = false;
        } else {
            let (first, second) = (self.show(left), self.show(tokens[right]));
            self.error(
                left.span,
                format!("pasting `{first}` and `{second}` does not give a token"),
            );
        }
    }
}

impl Call<'_> {
    /// The span that a token of the macro's body has in this call.
    fn place(&self, span: Span) -> Span {
        let warnings = if span.warnings == SILENCED { SILENCED } else { self.name.warnings };
        Span { expansion: self.expansion, warnings, ..span }
    }

    /// Whether these two pieces are GNU's `, ## __VA_ARGS__`.
    fn is_comma_elision(&self, left: &Piece, right: &Piece) -> bool {
        self.definition.is_variadic
            && left.token.is(Punctuator::Comma)
            && !right.is_stringified
            && matches!(right.kind, PieceKind::Argument(index) if index + 1 == self.arguments.len())
    }
}
