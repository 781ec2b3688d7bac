//! The preprocessor's state and its main loop.
//!
//! Tokens come from `pending`, where macro expansions wait to be rescanned, and when that is
//! empty from the innermost open file, whose directives are carried out on the way.

use crate::builtin::PLACE_MACROS;
use crate::diagnostics::SILENCED;
use crate::include::{Files, OpenFile};
use crate::lexer::describe_stray;
use crate::macros::Macros;
use crate::pragma::PragmaState;
use crate::{Diagnostics, Input, Options, Span, Symbol, Token, TokenKind, Unit, limits};

/// Preprocesses a file. The unit is fit to be parsed only if no error was reported.
pub fn preprocess(input: Input, options: &Options, diagnostics: &mut Diagnostics) -> Unit {
    let mut preprocessor = Preprocessor::new(options, limits::TOKENS, diagnostics);
    preprocessor.define_builtin_macros(|_| true);
    preprocessor.open_input(input);
    preprocessor.run();
    preprocessor.finish()
}

/// Preprocesses a text without the predefined macros, and without the built-in ones that look at
/// files or at the clock. `budget` is the most tokens that its macros may handle.
pub(crate) fn preprocess_alone(text: &[u8], budget: usize, diagnostics: &mut Diagnostics) -> Unit {
    let options = Options { keep_strays: true, ..Options::default() };
    let mut preprocessor = Preprocessor::new(&options, budget, diagnostics);
    preprocessor.define_builtin_macros(|name| PLACE_MACROS.contains(&name));
    preprocessor.open_text("<expression>".as_ref(), text);
    preprocessor.run();
    preprocessor.finish()
}

pub(crate) struct Preprocessor<'a> {
    pub options: &'a Options,
    pub diagnostics: &'a mut Diagnostics,
    pub unit: Unit,
    pub macros: Macros,
    pub files: Files,
    /// The files being read, innermost last.
    pub open: Vec<OpenFile>,
    /// Tokens to be read before the file's, the next one last.
    pub pending: Vec<Token>,
    /// The macros being rescanned, each with the length of `pending` at which it is over.
    pub expanding: Vec<(Symbol, usize)>,
    /// Empty vectors that keep their memory, so that expansion seldom allocates.
    pub spare_buffers: Vec<Vec<Token>>,
    pub pragmas: PragmaState,
    pub counter: u32,
    pub nesting: usize,
    /// How many tokens macro expansion has handled.
    work: usize,
    /// How many it may handle.
    budget: usize,
    /// Whether `defined` is an operator.
    pub in_condition: bool,
    pub has_stopped: bool,
}

impl<'a> Preprocessor<'a> {
    fn new(options: &'a Options, budget: usize, diagnostics: &'a mut Diagnostics) -> Self {
        Preprocessor {
            options,
            diagnostics,
            unit: Unit::default(),
            macros: Macros::default(),
            files: Files::new(options),
            open: Vec::new(),
            pending: Vec::new(),
            expanding: Vec::new(),
            spare_buffers: Vec::new(),
            pragmas: PragmaState::default(),
            counter: 0,
            nesting: 0,
            work: 0,
            budget,
            in_condition: false,
            has_stopped: false,
        }
    }

    fn run(&mut self) {
        let pragma_operator = TokenKind::Identifier(self.unit.names.intern("_Pragma"));
        loop {
            let token = self.expanded_token();
            match token.kind {
                TokenKind::End => return,
                kind if kind == pragma_operator => self.pragma_operator(token),
                _ if self.unit.tokens.len() == limits::TOKENS => {
                    let message = format!("the file has more than {} tokens", limits::TOKENS);
                    self.stop(token.span, message);
                }
                _ => self.unit.tokens.push(token),
            }
        }
    }

    fn finish(mut self) -> Unit {
        let end = self.unit.tokens.last().map_or(Span::default(), |last| last.span.after());
        self.unit.tokens.push(Token::new(TokenKind::End, end));
        self.unit.macro_definitions = self.macros;
        if !self.options.keep_strays {
            let names = &self.unit.names;
            self.unit.tokens.retain(|token| {
                let TokenKind::Stray(text) = token.kind else { return true };
                self.diagnostics.error(token.span, describe_stray(names.bytes(text)));
                false
            });
        }
        self.unit
    }

    /// The next token, unexpanded.
    pub(crate) fn raw_token(&mut self) -> Token {
        self.leave_finished_macros();
        if self.has_stopped {
            return Token::new(TokenKind::End, Span::default());
        }
        let mut token = self.pending.pop().unwrap_or_else(|| self.file_token());
        token.painted |= token.identifier().is_some_and(|name| self.macros.is_expanding(name));
        token
    }

    pub(crate) fn leave_finished_macros(&mut self) {
        let length = self.pending.len();
        while let Some((name, _)) = self.expanding.pop_if(|(_, end)| *end >= length) {
            self.macros.set_expanding(name, false);
        }
    }

    fn file_token(&mut self) -> Token {
        while let Some(file) = self.open.last_mut().filter(|_| !self.has_stopped) {
            if file.lexer.is_at_end() {
                self.close_file();
                continue;
            }
            let starts_line = std::mem::take(&mut file.at_line_start);
            let mut token = self.line_token();
            if token.kind == TokenKind::End {
                self.next_line();
            } else if starts_line && token.is(crate::Punctuator::Hash) {
                self.directive(token);
                self.has_stopped |= self.diagnostics.is_full();
            } else {
                self.file().guard.see_text();
                token.after_space |= starts_line;
                token.starts_line = starts_line;
                return token;
            }
        }
        Token::new(TokenKind::End, Span::default())
    }

    /// The innermost open file. Directives are only read while there is one.
    pub(crate) fn file(&mut self) -> &mut OpenFile {
        self.open.last_mut().expect("a file is open")
    }

    /// The next token of the current line, or `End`.
    pub(crate) fn line_token(&mut self) -> Token {
        let file = self.open.last_mut().expect("a file is open");
        let mut token = file.lexer.token(&mut self.unit.names);
        token.span.warnings = if file.is_system { SILENCED } else { self.pragmas.warnings };
        token
    }

    /// The tokens up to the end of the current line.
    pub(crate) fn rest_of_line(&mut self) -> Vec<Token> {
        let mut tokens = Vec::new();
        while let token = self.line_token()
            && token.kind != TokenKind::End
            && !self.has_stopped
        {
            // A token of a macro's body takes this many times the memory of another.
            self.charge(4, token.span);
            tokens.push(token);
        }
        tokens
    }

    pub(crate) fn next_line(&mut self) {
        let file = self.file();
        file.lexer.next_line();
        file.at_line_start = true;
    }

    /// Counts work done by macro expansion, and stops when there has been too much.
    pub(crate) fn charge(&mut self, tokens: usize, span: Span) {
        self.work += tokens;
        if self.work > self.budget {
            self.stop(span, format!("macros and directives take more than {} tokens", self.budget));
        }
    }

    /// Reports an error, unless it only follows from having stopped.
    pub(crate) fn error(&mut self, span: Span, message: impl Into<String>) {
        if !self.has_stopped {
            self.diagnostics.error(span, message);
        }
    }

    /// Reports an error after which nothing more is read.
    pub(crate) fn stop(&mut self, span: Span, message: impl Into<String>) {
        self.error(span, message);
        self.has_stopped = true;
    }

    /// A token's spelling, for a message.
    pub(crate) fn show(&self, token: Token) -> String {
        crate::reader::printable(self.unit.names.spelling(token.kind))
    }
}
