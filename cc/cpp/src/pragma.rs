//! `#pragma` and `_Pragma`.

use std::rc::Rc;

use crate::lexer::Lexer;
use crate::macros::Definition;
use crate::preprocessor::Preprocessor;
use crate::source_map::Text;
use crate::unit::Pragma;
use crate::{IGNORED_REQUEST, OptimizeFlag, Span, Symbol, Token, TokenKind, Warning, WarningGroup};

const UNKNOWN: Warning = Warning::new("unknown-pragmas", WarningGroup::All);
const MESSAGE: Warning = Warning::new("pragma-messages", WarningGroup::Default);

/// What pragmas have set and saved.
#[derive(Default)]
pub(crate) struct PragmaState {
    /// The `warnings` of the tokens being read.
    pub warnings: u16,
    saved_warnings: Vec<u16>,
    /// Each with the label it was pushed under.
    saved_packings: Vec<(Option<String>, Option<u32>)>,
    saved_optimizations: Vec<bool>,
    saved_macros: Vec<(Symbol, Option<Definition>)>,
}

impl Preprocessor<'_> {
    /// `_Pragma("TEXT")`
    pub(crate) fn pragma_operator(&mut self, operator: Token) {
        let Some(written) = self.parenthesized(operator) else { return };
        let mut operand = Vec::new();
        self.expand_all(&written, &mut operand);
        let contents = operand.first().and_then(|&token| self.string_contents(token));
        let Some(text) = contents.filter(|_| operand.len() == 1) else {
            return self.error(operator.span, "`_Pragma` needs one string literal");
        };
        let mut lexer = Lexer::new(Rc::new(Text::splice(&text, false)), 0, false);
        let tokens: Vec<Token> = std::iter::repeat_with(|| lexer.token(&mut self.unit.names))
            .take_while(|token| token.kind != TokenKind::End)
            .collect();
        self.pragma(operator.span, &tokens);
    }

    /// Carries out a pragma that concerns the preprocessor, and keeps any other for the parser.
    pub(crate) fn pragma(&mut self, span: Span, tokens: &[Token]) {
        let words: Vec<String> = tokens.iter().map(|&token| self.show(token)).collect();
        let words: Vec<&str> = words.iter().map(|word| word.trim_matches('"')).collect();
        match words[..] {
            ["once"] => return self.include_only_once(),
            ["push_macro", "(", name, ")"] => {
                let name = self.unit.names.intern(name);
                return self.pragmas.saved_macros.push((name, self.macros.get(name).cloned()));
            }
            ["pop_macro", "(", name, ")"] => return self.pop_macro(name, span),
            ["GCC", "system_header"] => {
                return self.open.iter_mut().skip(1).last().map_or((), |it| it.is_system = true);
            }
            ["pack", "(", ref arguments @ .., ")"] => self.pack(arguments, span),
            ["pack", ..] => self.error(span, "`#pragma pack` needs arguments in parentheses"),
            ["weak", name] | ["weak", name, "=", _] => {
                let target = tokens.get(3).and_then(Token::identifier);
                self.unit.weak_pragmas.push((self.unit.names.intern(name), target));
            }
            ["GCC" | "clang", "diagnostic", ref request @ ..] => self.diagnostic_pragma(request),
            ["GCC", "optimize", ref requests @ ..] => self.optimize_pragma(requests, span),
            ["GCC", "push_options"] => {
                self.pragmas.saved_optimizations.push(self.unit.optimizes_at(usize::MAX));
            }
            ["GCC", "pop_options"] => {
                let saved = self.pragmas.saved_optimizations.pop();
                self.set_optimization(saved.unwrap_or(true));
            }
            ["GCC", "reset_options"] => self.set_optimization(true),
            ["STDC", "FENV_ACCESS", state @ ("ON" | "OFF" | "DEFAULT")] => {
                self.unit.float_pragmas.push((self.unit.tokens.len(), state == "ON"));
            }
            ["message", ref text @ ..] => {
                let text = text.iter().copied().filter(|&word| word != "(" && word != ")");
                self.diagnostics.caution(MESSAGE, span, text.collect::<String>());
            }
            ["GCC", "error", message] => self.error(span, message),
            ["GCC", "warning", message] => drop(self.diagnostics.warning(MESSAGE, span, message)),
            ["scalar_storage_order" | "redefine_extname", ..] => {
                self.error(span, format!("`#pragma {}` is not supported", words[0]));
            }
            // These allow more, or mean nothing in a static program.
            []
            | ["GCC", "visibility" | "unroll" | "ivdep" | "novector", ..]
            | ["STDC", "FP_CONTRACT" | "CX_LIMITED_RANGE", ..] => {}
            ["GCC" | "STDC", ..] => {
                let message =
                    format!("`#pragma {}` is ignored", words[..words.len().min(2)].join(" "));
                self.diagnostics.caution(IGNORED_REQUEST, span, message);
            }
            [name, ..] => {
                self.diagnostics.warning(UNKNOWN, span, format!("`#pragma {name}` is ignored"));
            }
        }
        let text = self.unit.names.spell_all(tokens);
        self.unit.pragmas.push(Pragma { before_token: self.unit.tokens.len(), span, text });
    }

    fn optimize_pragma(&mut self, requests: &[&str], span: Span) {
        for (word, flag) in requests.iter().flat_map(|request| OptimizeFlag::all_in(request)) {
            match flag {
                OptimizeFlag::Optimize(is_on) => self.set_optimization(is_on),
                OptimizeFlag::Protector(_) | OptimizeFlag::Unknown => {
                    let message = format!("`{word}` in `#pragma GCC optimize` is ignored");
                    self.diagnostics.caution(IGNORED_REQUEST, span, message);
                }
                _ => self.unit.optimize_pragmas.push(word.to_owned()),
            }
        }
    }

    fn set_optimization(&mut self, is_on: bool) {
        self.unit.optimizations.push((self.unit.tokens.len(), is_on));
    }

    fn pop_macro(&mut self, name: &str, at: Span) {
        let name = self.unit.names.intern(name);
        let saved = &mut self.pragmas.saved_macros;
        if let Some(index) = saved.iter().rposition(|entry| entry.0 == name) {
            let (_, definition) = saved.remove(index);
            self.set_macro(name, definition, at);
        }
    }

    /// `pack()`, `pack(N)`, `pack(push [, LABEL] [, N])` or `pack(pop [, LABEL])`
    fn pack(&mut self, arguments: &[&str], span: Span) {
        let mut words = arguments.iter().copied().filter(|&word| word != ",").peekable();
        let action = words.next_if(|&word| word == "push" || word == "pop");
        let is_label = |word: &&str| !word.starts_with(|first: char| first.is_ascii_digit());
        let label = words.next_if(|word| action.is_some() && is_label(word)).map(str::to_owned);
        let mut packing = self.unit.packing_at(usize::MAX);
        let saved = &mut self.pragmas.saved_packings;
        match action {
            Some("push") => saved.push((label, packing)),
            Some(_) => {
                if let Some(index) = saved.iter().rposition(|it| label.is_none() || it.0 == label) {
                    packing = saved[index].1;
                    saved.truncate(index);
                }
            }
            None => packing = None,
        }
        match words.next().map(str::parse) {
            None => {}
            Some(Ok(0)) => packing = None,
            Some(Ok(alignment @ (1 | 2 | 4 | 8 | 16))) => packing = Some(alignment),
            Some(_) => return self.error(span, "`#pragma pack` takes 1, 2, 4, 8 or 16"),
        }
        self.unit.packings.push((self.unit.tokens.len(), packing));
    }

    fn diagnostic_pragma(&mut self, request: &[&str]) {
        let state = &mut self.pragmas;
        let name = request.get(1).and_then(|flag| flag.strip_prefix("-W")).unwrap_or_default();
        let flags = match request {
            ["push"] => return state.saved_warnings.push(state.warnings),
            ["pop"] => return state.warnings = state.saved_warnings.pop().unwrap_or_default(),
            ["ignored", _] => vec![format!("no-{name}")],
            ["warning", _] => vec![name.to_owned(), format!("no-error={name}")],
            ["error", _] => vec![format!("error={name}")],
            _ => return,
        };
        state.warnings = self.diagnostics.derive_settings(state.warnings, &flags);
    }
}
