//! Tokens, and the table that interns their spellings.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::Span;

/// A preprocessing token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    /// What it is.
    pub kind: TokenKind,
    /// Where it was written, and the macro expansion that produced it.
    pub span: Span,
    pub(crate) after_space: bool,
    pub(crate) starts_line: bool,
    /// Set on a macro's name met inside its own expansion: it is never expanded again.
    pub(crate) painted: bool,
}

/// The kinds of token. Literals keep their raw spelling, with prefix, quotes and escapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier or keyword. Its spelling is valid UTF-8.
    Identifier(Symbol),
    /// A preprocessing number, such as `0x1p-3f` or `1'000`. It need not be a valid constant.
    Number(Symbol),
    /// A character constant, such as `L'\n'`.
    Character(Symbol),
    /// One string literal, such as `u8"text"`. Neighbours are not yet joined.
    String(Symbol),
    /// A punctuator. Digraphs have become what they stand for.
    Punctuator(Punctuator),
    /// Text that is no C token. It is reported and dropped before it reaches the parser.
    Stray(Symbol),
    /// The end of the input.
    End,
}

macro_rules! punctuators {
    ($($name:ident $text:literal)*) => {
        /// A punctuator of C.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Punctuator {
            $(#[doc = concat!("`", $text, "`")] $name,)*
        }

        impl Punctuator {
            /// How it is written.
            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$name => $text,)*
                }
            }
        }
    };
}

punctuators! {
    LeftParen "(" RightParen ")" LeftBracket "[" RightBracket "]" LeftBrace "{" RightBrace "}"
    Dot "." Arrow "->" Ellipsis "..." Comma "," Semicolon ";" Colon ":" Question "?"
    Plus "+" Minus "-" Star "*" Slash "/" Percent "%" PlusPlus "++" MinusMinus "--"
    Ampersand "&" Pipe "|" Caret "^" Tilde "~" ShiftLeft "<<" ShiftRight ">>"
    Bang "!" AndAnd "&&" OrOr "||"
    Less "<" Greater ">" LessEqual "<=" GreaterEqual ">=" EqualEqual "==" BangEqual "!="
    Assign "=" PlusAssign "+=" MinusAssign "-=" StarAssign "*=" SlashAssign "/="
    PercentAssign "%=" AmpersandAssign "&=" PipeAssign "|=" CaretAssign "^="
    ShiftLeftAssign "<<=" ShiftRightAssign ">>="
    Hash "#" HashHash "##"
}

impl Token {
    pub(crate) fn new(kind: TokenKind, span: Span) -> Self {
        Self { kind, span, after_space: false, starts_line: false, painted: false }
    }

    /// Whether this is the given punctuator.
    pub fn is(&self, punctuator: Punctuator) -> bool {
        self.kind == TokenKind::Punctuator(punctuator)
    }

    /// The name, if this is an identifier or keyword.
    pub fn identifier(&self) -> Option<Symbol> {
        match self.kind {
            TokenKind::Identifier(name) => Some(name),
            _ => None,
        }
    }
}

/// An interned spelling. Equal spellings have equal symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

impl Symbol {
    /// A dense index below [`Names::count`], for tables of keywords, macros or bindings.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The spellings of one translation unit.
#[derive(Default)]
pub struct Names {
    spellings: Vec<Rc<[u8]>>,
    symbols: FxHashMap<Rc<[u8]>, Symbol>,
}

impl Names {
    /// The symbol for a spelling, made if it is new.
    pub fn intern(&mut self, spelling: impl AsRef<[u8]>) -> Symbol {
        let spelling = spelling.as_ref();
        self.find(spelling).unwrap_or_else(|| {
            let symbol = Symbol(self.spellings.len() as u32);
            let spelling: Rc<[u8]> = spelling.into();
            self.spellings.push(Rc::clone(&spelling));
            self.symbols.insert(spelling, symbol);
            symbol
        })
    }

    /// The symbol for a spelling, if the unit has it.
    pub fn find(&self, spelling: impl AsRef<[u8]>) -> Option<Symbol> {
        self.symbols.get(spelling.as_ref()).copied()
    }

    /// How many symbols there are.
    pub fn count(&self) -> usize {
        self.spellings.len()
    }

    /// A symbol's bytes. Those of a literal need not be UTF-8.
    pub fn bytes(&self, symbol: Symbol) -> &[u8] {
        &self.spellings[symbol.index()]
    }

    /// The text of an identifier or number.
    pub fn text(&self, symbol: Symbol) -> &str {
        std::str::from_utf8(self.bytes(symbol)).unwrap_or("\u{fffd}")
    }

    /// How a token is written. The end of the input is empty.
    pub fn spelling(&self, kind: TokenKind) -> &[u8] {
        match kind {
            TokenKind::Identifier(symbol)
            | TokenKind::Number(symbol)
            | TokenKind::Character(symbol)
            | TokenKind::String(symbol)
            | TokenKind::Stray(symbol) => self.bytes(symbol),
            TokenKind::Punctuator(punctuator) => punctuator.text().as_bytes(),
            TokenKind::End => b"",
        }
    }

    /// How a run of tokens is written, with one space wherever there was any.
    pub(crate) fn spell_all(&self, tokens: &[Token]) -> Vec<u8> {
        let mut text = Vec::new();
        for token in tokens {
            if token.after_space && !text.is_empty() {
                text.push(b' ');
            }
            text.extend_from_slice(self.spelling(token.kind));
        }
        text
    }
}
