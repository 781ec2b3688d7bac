//! Macro definitions: the table of them, and `#define`, which parses a body into pieces.

use std::rc::Rc;

use crate::builtin::Builtin;
use crate::preprocessor::Preprocessor;
use crate::{Names, Punctuator, Span, Symbol, Token, TokenKind, Warning, WarningGroup};

const REDEFINED: Warning = Warning::new("macro-redefined", WarningGroup::Default);

/// What a macro's name stands for.
#[derive(Clone)]
pub(crate) enum Definition {
    Text(Rc<Macro>),
    Builtin(Builtin),
}

/// A macro made by `#define`.
pub(crate) struct Macro {
    pub name: Span,
    /// `None` for an object-like macro. The variable arguments are the last parameter.
    pub parameters: Option<Vec<Symbol>>,
    pub is_variadic: bool,
    /// The body as written.
    pub tokens: Vec<Token>,
    pub body: Vec<Piece>,
}

/// One operand in a macro's body.
pub(crate) struct Piece {
    pub kind: PieceKind,
    /// Its first token, which gives it its place and spacing.
    pub token: Token,
    /// Whether `#` applies to it.
    pub is_stringified: bool,
    /// Whether `##` comes before it.
    pub is_pasted: bool,
}

pub(crate) enum PieceKind {
    Token,
    Argument(usize),
    /// `__VA_OPT__(...)`.
    Optional(Vec<Piece>),
}

/// The macros, indexed by their names' symbols.
#[derive(Default)]
pub(crate) struct Macros {
    slots: Vec<Slot>,
}

#[derive(Clone, Default)]
struct Slot {
    definition: Option<(Symbol, Definition)>,
    is_expanding: bool,
}

impl Macros {
    pub(crate) fn get(&self, name: Symbol) -> Option<&Definition> {
        self.slots.get(name.index())?.definition.as_ref().map(|(_, definition)| definition)
    }

    pub(crate) fn set(&mut self, name: Symbol, definition: Option<Definition>) {
        if self.slots.len() <= name.index() {
            self.slots.resize(name.index() + 1, Slot::default());
        }
        self.slots[name.index()].definition = definition.map(|definition| (name, definition));
    }

    pub(crate) fn is_expanding(&self, name: Symbol) -> bool {
        self.slots.get(name.index()).is_some_and(|slot| slot.is_expanding)
    }

    pub(crate) fn set_expanding(&mut self, name: Symbol, is_expanding: bool) {
        self.slots[name.index()].is_expanding = is_expanding;
    }

    /// The macros that `#define` made.
    pub(crate) fn written(&self) -> impl Iterator<Item = (Symbol, &Macro)> {
        self.slots.iter().filter_map(|slot| match &slot.definition {
            Some((name, Definition::Text(definition))) => Some((*name, &**definition)),
            _ => None,
        })
    }
}

type Parsed<T> = Result<T, (Span, &'static str)>;

impl Preprocessor<'_> {
    /// `#define NAME BODY` or `#define NAME(PARAMETERS) BODY`
    pub(crate) fn define(&mut self) {
        let Some((name, span)) = self.macro_name() else { return };
        let tokens = self.rest_of_line();
        let definition = match parse(span, tokens, self.options.assembly, &mut self.unit.names) {
            Ok(definition) => definition,
            Err((span, message)) => return self.error(span, message),
        };
        if let Some(Definition::Text(old)) = self.macros.get(name)
            && !old.is_same(&definition, &self.unit.names)
        {
            let message = format!("`{}` is redefined", self.unit.names.text(name));
            self.diagnostics
                .warning(REDEFINED, span, message)
                .note(old.name, "it was defined here");
        }
        self.set_macro(name, Some(Definition::Text(Rc::new(definition))), span);
    }

    /// Reads the name that a directive is about.
    pub(crate) fn macro_name(&mut self) -> Option<(Symbol, Span)> {
        let token = self.line_token();
        let name = token.identifier().filter(|&name| self.unit.names.bytes(name) != b"defined");
        match token.kind {
            TokenKind::Stray(text) => {
                self.error(token.span, crate::lexer::describe_stray(self.unit.names.bytes(text)));
            }
            TokenKind::End => self.error(token.span, "expected the name of a macro"),
            _ if name.is_none() => {
                self.error(token.span, format!("`{}` cannot name a macro", self.show(token)));
            }
            _ => {}
        }
        Some((name?, token.span))
    }
}

impl Macro {
    /// The definition as it follows the word `define`. A space ends its name or its parameters.
    pub(crate) fn spelling(&self, name: Symbol, names: &Names) -> Vec<u8> {
        let mut text = names.bytes(name).to_vec();
        if let Some(parameters) = &self.parameters {
            let list: Vec<_> = parameters.iter().map(|&it| names.text(it)).collect();
            let dots = if self.is_variadic { "..." } else { "" };
            text.extend(format!("({}{dots})", list.join(",").replace("__VA_ARGS__", "")).bytes());
        }
        text.push(b' ');
        text.extend(names.spell_all(&self.tokens));
        text
    }

    fn is_same(&self, other: &Macro, names: &Names) -> bool {
        self.parameters == other.parameters
            && names.spell_all(&self.tokens) == names.spell_all(&other.tokens)
    }
}

fn parse(name: Span, mut tokens: Vec<Token>, assembly: bool, names: &mut Names) -> Parsed<Macro> {
    let mut definition =
        Macro { name, parameters: None, is_variadic: false, tokens: Vec::new(), body: Vec::new() };
    if tokens.first().is_some_and(|first| first.is(Punctuator::LeftParen) && !first.after_space) {
        let Some(close) = tokens.iter().position(|token| token.is(Punctuator::RightParen)) else {
            return Err((tokens[0].span, "the list of parameters lacks its `)`"));
        };
        parameters(&tokens[1..=close], &mut definition, names)?;
        tokens.drain(..=close);
    }
    let optional = definition.is_variadic.then(|| names.intern("__VA_OPT__"));
    let parameters = definition.parameters.as_deref();
    definition.body = BodyParser { parameters, optional, assembly }.pieces(&tokens)?;
    definition.tokens = tokens;
    Ok(definition)
}

/// `)`, or `NAME, ... NAME)` where the last may be `...` or `NAME...`
fn parameters(mut tokens: &[Token], definition: &mut Macro, names: &mut Names) -> Parsed<()> {
    let list = definition.parameters.insert(Vec::new());
    while let [first, second, ..] = tokens {
        let (name, length) = match first.identifier() {
            Some(name) => (name, 1 + usize::from(second.is(Punctuator::Ellipsis))),
            None if first.is(Punctuator::Ellipsis) => (names.intern("__VA_ARGS__"), 1),
            None => return Err((first.span, "expected the name of a parameter")),
        };
        if list.contains(&name) {
            return Err((first.span, "the macro already has a parameter of this name"));
        }
        if list.len() == crate::limits::MACRO_PARAMETERS {
            return Err((first.span, "the macro has more parameters than the limit allows"));
        }
        list.push(name);
        definition.is_variadic = tokens[length - 1].is(Punctuator::Ellipsis);
        tokens = match &tokens[length..] {
            [_close] => return Ok(()),
            [next, ..] if definition.is_variadic => return Err((next.span, "expected `)`")),
            [_, close] => return Err((close.span, "expected the name of a parameter")),
            [comma, rest @ ..] if comma.is(Punctuator::Comma) => rest,
            _ => return Err((second.span, "expected `,` or `)`")),
        };
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct BodyParser<'a> {
    parameters: Option<&'a [Symbol]>,
    /// `__VA_OPT__`, where it is allowed.
    optional: Option<Symbol>,
    assembly: bool,
}

impl BodyParser<'_> {
    fn pieces(self, mut tokens: &[Token]) -> Parsed<Vec<Piece>> {
        let mut pieces = Vec::with_capacity(tokens.len());
        let mut is_pasted = false;
        while let [token, rest @ ..] = tokens {
            if token.is(Punctuator::HashHash) {
                if pieces.is_empty() || rest.is_empty() {
                    return Err((token.span, "`##` needs a token on each side"));
                }
                (is_pasted, tokens) = (true, rest);
                continue;
            }
            let mut is_stringified = token.is(Punctuator::Hash) && self.parameters.is_some();
            let (mut kind, mut after) = self.operand(if is_stringified { rest } else { tokens })?;
            if is_stringified && matches!(kind, PieceKind::Token) {
                if !self.assembly {
                    return Err((token.span, "`#` must be followed by a parameter"));
                }
                (is_stringified, kind, after) = (false, PieceKind::Token, rest);
            }
            pieces.push(Piece { kind, token: *token, is_stringified, is_pasted });
            (is_pasted, tokens) = (false, after);
        }
        Ok(pieces)
    }

    fn operand(self, tokens: &[Token]) -> Parsed<(PieceKind, &[Token])> {
        let [token, rest @ ..] = tokens else { return Ok((PieceKind::Token, tokens)) };
        let Some(name) = token.identifier() else { return Ok((PieceKind::Token, rest)) };
        if Some(name) == self.optional {
            let close = closing_parenthesis(rest)
                .ok_or((token.span, "`__VA_OPT__` must be followed by text in parentheses"))?;
            let inner = Self { optional: None, ..self }.pieces(&rest[1..close])?;
            return Ok((PieceKind::Optional(inner), &rest[close + 1..]));
        }
        let index = self.parameters.and_then(|list| list.iter().position(|&it| it == name));
        Ok((index.map_or(PieceKind::Token, PieceKind::Argument), rest))
    }
}

/// The index of the `)` that matches the `(` with which `tokens` start.
fn closing_parenthesis(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    let close = tokens.iter().position(|token| {
        depth += i32::from(token.is(Punctuator::LeftParen));
        depth -= i32::from(token.is(Punctuator::RightParen));
        depth <= 0
    });
    close.filter(|&index| index > 0)
}
