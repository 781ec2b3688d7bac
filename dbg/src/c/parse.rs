//! Parses C expressions and type names, with gdb's `@` and `$`.

use super::lex::{Token, tokens};
use super::types::QUALIFIERS;
use super::{Context, Kind, Namespace, Number, Signature, Type};
use crate::Result;
use crate::error::fail;

/// Together these bound the depth of a tree, and so the recursion of all that walks one.
const MAX_TOKENS: usize = 1000;
const MAX_NESTING: usize = 100;

const TYPE_WORDS: [&str; 13] = [
    "void", "_Bool", "char", "short", "int", "long", "float", "double", "signed", "unsigned",
    "struct", "union", "enum",
];

#[derive(Clone)]
pub(crate) enum Expression {
    Number(Type, Number),
    String(Vec<u8>),
    Name(String),
    /// One of `+ - ~ ! * &`.
    Unary(u8, Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Assign(Option<Operator>, Box<[Expression; 2]>),
    /// `x++` or `x--`.
    Postfix(Operator, Box<Expression>),
    Conditional(Box<[Expression; 3]>),
    Cast(Type, Box<Expression>),
    Member(Box<Expression>, String),
    Call(Box<Expression>, Vec<Expression>),
    SizeOf(Box<Syntax>),
}

/// What `sizeof`, `whatis` and `ptype` take.
#[derive(Clone)]
pub(crate) enum Syntax {
    Type(Type),
    Expression(Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Comma,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equal,
    NotEqual,
    Less,
    Greater,
    LessEqual,
    GreaterEqual,
    ShiftLeft,
    ShiftRight,
    /// gdb's `first@count`.
    Repeat,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Index,
}

/// The binary operators, loosest first.
const LEVELS: [&[(&str, Operator)]; 11] = {
    use Operator::*;
    [
        &[("||", Or)],
        &[("&&", And)],
        &[("|", BitOr)],
        &[("^", BitXor)],
        &[("&", BitAnd)],
        &[("==", Equal), ("!=", NotEqual)],
        &[("<", Less), (">", Greater), ("<=", LessEqual), (">=", GreaterEqual)],
        &[("<<", ShiftLeft), (">>", ShiftRight)],
        &[("@", Repeat)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("/", Divide), ("%", Remainder)],
    ]
};

impl Operator {
    pub fn symbol(self) -> &'static str {
        LEVELS.into_iter().flatten().find(|(_, it)| *it == self).map_or("[]", |(symbol, _)| symbol)
    }

    fn with_level(symbol: &str) -> Option<(Operator, usize)> {
        LEVELS.iter().enumerate().find_map(|(level, operators)| {
            operators.iter().find(|(it, _)| *it == symbol).map(|(_, operator)| (*operator, level))
        })
    }
}

impl Expression {
    /// Calls `visit` on this expression and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        use Expression::*;
        visit(self);
        match self {
            Number(..) | String(_) | Name(_) | SizeOf(_) => {}
            Unary(_, it) | Postfix(_, it) | Cast(_, it) | Member(it, _) => it.walk(visit),
            Binary(_, parts) | Assign(_, parts) => parts.iter().for_each(|it| it.walk(visit)),
            Conditional(parts) => parts.iter().for_each(|it| it.walk(visit)),
            Call(callee, arguments) => {
                callee.walk(visit);
                arguments.iter().for_each(|it| it.walk(visit));
            }
        }
    }
}

/// Parses an expression. `context` tells the names of types from those of variables.
pub(crate) fn parse(text: &str, context: &dyn Context) -> Result<Expression> {
    Parser::whole(text, context, Parser::expression)
}

/// Parses expressions that are separated by commas.
pub(crate) fn parse_list(text: &str, context: &dyn Context) -> Result<Vec<Expression>> {
    Parser::whole(text, context, Parser::arguments)
}

pub(crate) fn parse_type_or_expression(text: &str, context: &dyn Context) -> Result<Syntax> {
    Parser::whole(text, context, |parser| match parser.is_type_at(0) {
        true => parser.type_name().map(Syntax::Type),
        false => parser.expression().map(Syntax::Expression),
    })
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, &'a str)>,
    next: usize,
    nesting: usize,
    context: &'a dyn Context,
}

/// One step from a type to a type built on it.
enum Derivation {
    Pointer,
    Qualifier(&'static str),
    Array(Option<u32>),
    Function(Vec<Type>),
}

impl<'a> Parser<'a> {
    fn whole<T>(
        text: &'a str,
        context: &'a dyn Context,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut parser = Parser { tokens: tokens(text)?, next: 0, nesting: 0, context };
        if parser.tokens.len() > MAX_TOKENS {
            fail!("the expression has more than {MAX_TOKENS} tokens");
        }
        let result = rule(&mut parser)?;
        if parser.next < parser.tokens.len() {
            return parser.expected("an operator");
        }
        Ok(result)
    }

    // expression = assignment ("," assignment)*
    fn expression(&mut self) -> Result<Expression> {
        let mut left = self.assignment()?;
        while self.eat(",") {
            left = Expression::Binary(Operator::Comma, Box::new([left, self.assignment()?]));
        }
        Ok(left)
    }

    // arguments = assignment ("," assignment)*
    fn arguments(&mut self) -> Result<Vec<Expression>> {
        let mut arguments = vec![self.assignment()?];
        while self.eat(",") {
            arguments.push(self.assignment()?);
        }
        Ok(arguments)
    }

    // assignment = binary (assignment-operator assignment | "?" expression ":" assignment)?
    fn assignment(&mut self) -> Result<Expression> {
        let left = self.binary(0)?;
        if self.eat("?") {
            let then = self.nested(Self::expression)?;
            self.expect(":")?;
            let otherwise = self.nested(Self::assignment)?;
            return Ok(Expression::Conditional(Box::new([left, then, otherwise])));
        }
        let Some(symbol) = self.punctuator().strip_suffix('=') else { return Ok(left) };
        self.next += 1;
        let operator = Operator::with_level(symbol).map(|(operator, _)| operator);
        Ok(Expression::Assign(operator, Box::new([left, self.nested(Self::assignment)?])))
    }

    // binary = unary (binary-operator unary)*
    fn binary(&mut self, loosest: usize) -> Result<Expression> {
        let mut left = self.nested(Self::unary)?;
        while let Some((operator, level)) = Operator::with_level(self.punctuator())
            && level >= loosest
        {
            self.next += 1;
            left = Expression::Binary(operator, Box::new([left, self.binary(level + 1)?]));
        }
        Ok(left)
    }

    // unary = unary-operator unary | "(" type-name ")" unary | "sizeof" "(" type-name ")" | postfix
    fn unary(&mut self) -> Result<Expression> {
        if self.eat("sizeof") {
            let operand = match self.parenthesized_type()? {
                Some(ty) => Syntax::Type(ty),
                None => Syntax::Expression(self.nested(Self::unary)?),
            };
            return Ok(Expression::SizeOf(Box::new(operand)));
        }
        if let Some(ty) = self.parenthesized_type()? {
            return Ok(Expression::Cast(ty, Box::new(self.nested(Self::unary)?)));
        }
        if let Some(operator) = self.increment() {
            let one = Expression::Number(Type::int(), Number::Integer(1));
            let operands = Box::new([self.nested(Self::unary)?, one]);
            return Ok(Expression::Assign(Some(operator), operands));
        }
        let &[symbol @ (b'+' | b'-' | b'~' | b'!' | b'*' | b'&')] = self.punctuator().as_bytes()
        else {
            return self.postfix();
        };
        self.next += 1;
        Ok(Expression::Unary(symbol, Box::new(self.nested(Self::unary)?)))
    }

    // postfix = primary ("[" expression "]" | "(" arguments? ")" | ("." | "->") name | "++" | "--")*
    fn postfix(&mut self) -> Result<Expression> {
        let mut left = self.primary()?;
        loop {
            left = if self.eat("[") {
                let index = self.expression()?;
                self.expect("]")?;
                Expression::Binary(Operator::Index, Box::new([left, index]))
            } else if self.eat("(") {
                let arguments = if self.punctuator() == ")" { vec![] } else { self.arguments()? };
                self.expect(")")?;
                Expression::Call(Box::new(left), arguments)
            } else if self.eat(".") || self.eat("->") {
                Expression::Member(Box::new(left), self.name("a member's name")?.into())
            } else if let Some(operator) = self.increment() {
                Expression::Postfix(operator, Box::new(left))
            } else {
                return Ok(left);
            };
        }
    }

    // primary = name | number | string | "(" expression ")"
    fn primary(&mut self) -> Result<Expression> {
        if self.eat("(") {
            let inner = self.expression()?;
            return self.expect(")").map(|()| inner);
        }
        let expression = match self.tokens.get(self.next) {
            Some((Token::Name(name), _)) if !self.is_type_at(0) => Expression::Name((*name).into()),
            Some((Token::Number(ty, number), _)) => Expression::Number(ty.clone(), *number),
            Some((Token::String(bytes), _)) => Expression::String(bytes.clone()),
            _ => return self.expected("an expression"),
        };
        self.next += 1;
        Ok(expression)
    }

    fn increment(&mut self) -> Option<Operator> {
        let mut operators = [("++", Operator::Add), ("--", Operator::Subtract)].into_iter();
        operators.find(|(symbol, _)| self.eat(symbol)).map(|(_, operator)| operator)
    }

    fn parenthesized_type(&mut self) -> Result<Option<Type>> {
        if !(self.is_type_at(1) && self.eat("(")) {
            return Ok(None);
        }
        let ty = self.type_name()?;
        self.expect(")").map(|()| Some(ty))
    }

    // type-name = specifiers abstract-declarator
    fn type_name(&mut self) -> Result<Type> {
        let base = self.specifiers()?;
        Ok(self.declarator()?.into_iter().fold(base, |ty, derivation| match derivation {
            Derivation::Pointer => ty.pointer(),
            Derivation::Qualifier(qualifier) => ty.qualified(qualifier),
            Derivation::Array(length) => ty.array(length),
            Derivation::Function(mut parameters) => {
                let prototyped = !parameters.is_empty();
                parameters.retain(|parameter| !parameter.is_void());
                let signature = Signature { result: ty, parameters, variadic: false, prototyped };
                Type::new(Kind::Function(signature))
            }
        }))
    }

    // specifiers = (type-word | ("struct" | "union" | "enum") name | typedef-name)+
    fn specifiers(&mut self) -> Result<Type> {
        let (mut words, mut qualifiers, mut named) = (Vec::new(), Vec::new(), None);
        while self.is_type_at(0) {
            if let Some(qualifier) = self.qualifier() {
                qualifiers.push(qualifier);
                continue;
            }
            let word = self.name("a type")?;
            let (namespace, name) = match word {
                "struct" => (Namespace::Struct, self.name("a tag")?),
                "union" => (Namespace::Union, self.name("a tag")?),
                "enum" => (Namespace::Enum, self.name("a tag")?),
                _ if TYPE_WORDS.contains(&word) => {
                    words.push(word);
                    continue;
                }
                _ => (Namespace::Typedef, word),
            };
            let ty = self.context.type_named(namespace, name);
            named = Some(ty.ok_or_else(|| format!("the program has no `{word} {name}`"))?);
        }
        let base = match named {
            Some(ty) if words.is_empty() => ty,
            None if let Some(ty) = basic_type(&words) => ty,
            _ => fail!("these words do not make a type: `{}`", words.join(" ")),
        };
        Ok(qualifiers.into_iter().fold(base, |ty, qualifier| ty.qualified(qualifier)))
    }

    fn qualifier(&mut self) -> Option<&'static str> {
        QUALIFIERS.into_iter().find(|qualifier| self.eat(qualifier))
    }

    // abstract-declarator = "*"* ("(" abstract-declarator ")")? ("[" number? "]" | parameters)*
    fn declarator(&mut self) -> Result<Vec<Derivation>> {
        let (mut derivations, mut inner) = (Vec::new(), Vec::new());
        while self.eat("*") {
            derivations.push(Derivation::Pointer);
            derivations.extend(std::iter::from_fn(|| self.qualifier()).map(Derivation::Qualifier));
        }
        if self.spelling(1) == "*" && self.eat("(") {
            inner = self.nested(Self::declarator)?;
            self.expect(")")?;
        }
        let pointers = derivations.len();
        loop {
            if self.eat("[") {
                derivations.insert(pointers, Derivation::Array(self.array_length()?));
            } else if self.eat("(") {
                derivations.insert(pointers, Derivation::Function(self.parameters()?));
            } else {
                derivations.extend(inner);
                return Ok(derivations);
            }
        }
    }

    fn array_length(&mut self) -> Result<Option<u32>> {
        let length = match self.tokens.get(self.next) {
            Some((Token::Number(_, Number::Integer(length)), _)) => u32::try_from(*length).ok(),
            _ => None,
        };
        self.next += usize::from(length.is_some());
        self.expect("]").map(|()| length)
    }

    // parameters = "(" (type-name ("," type-name)*)? ")"
    fn parameters(&mut self) -> Result<Vec<Type>> {
        let mut parameters = Vec::new();
        while self.is_type_at(0) {
            parameters.push(self.nested(Self::type_name)?);
            self.eat(",");
        }
        self.expect(")").map(|()| parameters)
    }

    fn is_type_at(&self, ahead: usize) -> bool {
        let Some((Token::Name(name), _)) = self.tokens.get(self.next + ahead) else { return false };
        // Before C99 `restrict` can name a variable, and it never begins a type.
        let is_qualifier = QUALIFIERS.contains(name) && *name != "restrict";
        is_qualifier
            || TYPE_WORDS.contains(name)
            || self.context.type_named(Namespace::Typedef, name).is_some()
    }

    fn nested<T>(&mut self, rule: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            fail!("the expression is nested more than {MAX_NESTING} deep");
        }
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }

    fn spelling(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.next + ahead).map_or("", |(_, spelling)| spelling)
    }

    fn punctuator(&self) -> &'a str {
        if let Some((Token::Punctuator(it), _)) = self.tokens.get(self.next) { it } else { "" }
    }

    fn name(&mut self, what: &str) -> Result<&'a str> {
        let Some(&(Token::Name(name), _)) = self.tokens.get(self.next) else {
            return self.expected(what);
        };
        self.next += 1;
        Ok(name)
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let found = self.spelling(0) == spelling;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, spelling: &str) -> Result<()> {
        if self.eat(spelling) { Ok(()) } else { self.expected(&format!("`{spelling}`")) }
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        match self.spelling(0) {
            "" => fail!("expected {what} at the end"),
            found => fail!("expected {what} before `{found}`"),
        }
    }
}

fn basic_type(words: &[&str]) -> Option<Type> {
    let signed = !words.contains(&"unsigned");
    let mut sizes = words.to_vec();
    sizes.retain(|word| !["signed", "unsigned", "int"].contains(word));
    sizes.sort_unstable();
    Some(match sizes[..] {
        ["void"] => Type::void(),
        ["_Bool"] => Type::new(Kind::Bool),
        ["char"] => Type::integer(1, signed),
        ["short"] => Type::integer(2, signed),
        [] => Type::integer(4, signed),
        ["long"] => {
            let name = if signed { "long" } else { "unsigned long" };
            Type::new(Kind::Integer { name: name.into(), size: 4, signed })
        }
        ["long", "long"] => Type::integer(8, signed),
        ["float"] => Type::float(4),
        ["double"] => Type::float(8),
        ["double", "long"] => Type::float(16),
        _ => return None,
    })
}
