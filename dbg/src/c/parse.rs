//! Parses C expressions, with gdb's `@`, `$`, `::` and `{TYPE}`, after expanding their macros.

mod type_names;

use super::lex::{Token, tokens};
use super::{Context, Number, Type, TypeName};
use crate::Result;
use crate::error::fail;

/// Together these bound the depth of a tree, and so the recursion of all that walks one.
const MAX_TOKENS: usize = 1000;
const MAX_NESTING: usize = 100;

/// How many characters of an expansion an error quotes.
const QUOTED_LENGTH: usize = 200;

#[derive(Clone)]
pub(crate) enum Expression {
    Number(Type, Number),
    String(Vec<u8>),
    /// Also `function::name`, `file.c::name` and `name@entry`, which the context takes apart.
    Name(String),
    /// One of `+ - ~ ! * &`.
    Unary(u8, Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Assign(Option<Operator>, Box<[Expression; 2]>),
    /// `x++` or `x--`.
    Postfix(Operator, Box<Expression>),
    Conditional(Box<[Expression; 3]>),
    Cast(TypeName, Box<Expression>),
    Member(Box<Expression>, String),
    Call(Box<Expression>, Vec<Expression>),
    SizeOf(Box<Syntax>),
    /// gdb's `{1, 2, 3}`.
    Array(Vec<Expression>),
    /// `_Generic`. The choice without a type is the default.
    Generic(Box<Expression>, Vec<(Option<TypeName>, Expression)>),
    /// GNU C's `({ ... })`, as far as macros use it to evaluate an argument once.
    Block(Vec<BlockItem>),
}

/// An expression, or the declaration of a name that it initializes.
#[derive(Clone)]
pub(crate) struct BlockItem {
    pub name: Option<String>,
    /// `None` also for `__auto_type`.
    pub ty: Option<TypeName>,
    pub value: Expression,
}

/// What `sizeof`, `whatis` and `ptype` take.
#[derive(Clone)]
pub(crate) enum Syntax {
    Type(TypeName),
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
    pub(crate) fn symbol(self) -> &'static str {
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
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        use Expression::*;
        visit(self);
        match self {
            Number(..) | String(_) | Name(_) | SizeOf(_) => {}
            Unary(_, it) | Postfix(_, it) | Cast(_, it) | Member(it, _) => it.walk(visit),
            Binary(_, parts) | Assign(_, parts) => parts.iter().for_each(|it| it.walk(visit)),
            Conditional(parts) => parts.iter().for_each(|it| it.walk(visit)),
            Array(elements) => elements.iter().for_each(|it| it.walk(visit)),
            Generic(_, choices) => choices.iter().for_each(|(_, it)| it.walk(visit)),
            Block(items) => items.iter().for_each(|it| it.value.walk(visit)),
            Call(callee, arguments) => {
                callee.walk(visit);
                arguments.iter().for_each(|it| it.walk(visit));
            }
        }
    }
}

/// Parses an expression. `context` tells the names of types from those of variables.
pub(crate) fn parse(text: &str, context: &dyn Context) -> Result<Expression> {
    whole(text, context, |parser| parser.expression())
}

/// Parses expressions that are separated by commas.
pub(crate) fn parse_list(text: &str, context: &dyn Context) -> Result<Vec<Expression>> {
    whole(text, context, |parser| parser.arguments())
}

pub(crate) fn parse_type_or_expression(text: &str, context: &dyn Context) -> Result<Syntax> {
    whole(text, context, |parser| parser.type_or_expression())
}

/// Applies `rule` to all of `text`, with its macros expanded.
fn whole<T>(text: &str, context: &dyn Context, rule: fn(&mut Parser) -> Result<T>) -> Result<T> {
    let parse = |text: &str| {
        let mut parser = Parser { tokens: tokens(text)?, next: 0, nesting: 0, context };
        if parser.tokens.len() > MAX_TOKENS {
            fail!("the expression has more than {MAX_TOKENS} tokens");
        }
        let result = rule(&mut parser)?;
        if parser.next < parser.tokens.len() {
            return parser.expected("an operator");
        }
        Ok(result)
    };
    let Some(expanded) = context.expand_macros(text)? else { return parse(text) };
    parse(&expanded).map_err(|error| {
        let start: String = expanded.chars().take(QUOTED_LENGTH).collect();
        let more = if start.len() < expanded.len() { "..." } else { "" };
        format!("{error}, in the expansion `{}{more}`", crate::printable(&start)).into()
    })
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, &'a str)>,
    next: usize,
    nesting: usize,
    context: &'a dyn Context,
}

impl<'a> Parser<'a> {
    fn type_or_expression(&mut self) -> Result<Syntax> {
        match self.is_type_at(0) {
            true => self.type_name().map(Syntax::Type),
            false => self.expression().map(Syntax::Expression),
        }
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

    // unary = (unary-operator | "(" type-name ")" | "{" type-name "}") unary
    //       | "sizeof" "(" type-name ")" | postfix
    fn unary(&mut self) -> Result<Expression> {
        while self.eat("__extension__") {}
        if self.is_type_at(1) && self.eat("{") {
            let pointer = self.type_name()?.pointer();
            self.expect("}")?;
            let address = Expression::Cast(pointer, Box::new(self.nested(Self::unary)?));
            return Ok(Expression::Unary(b'*', Box::new(address)));
        }
        if self.eat("sizeof") {
            let operand = match self.parenthesized_type()? {
                Some(ty) => Syntax::Type(ty),
                None => Syntax::Expression(self.nested(Self::unary)?),
            };
            return Ok(Expression::SizeOf(Box::new(operand)));
        }
        if let Some(ty) = self.parenthesized_type()? {
            // A suffix applies to the whole of a compound literal.
            if self.spelling(0) == "{" && !self.is_type_at(1) {
                let literal = Expression::Cast(ty, Box::new(self.primary()?));
                return self.suffixes(literal);
            }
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
        let primary = self.primary()?;
        self.suffixes(primary)
    }

    fn suffixes(&mut self, mut left: Expression) -> Result<Expression> {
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
                Expression::Member(Box::new(left), self.member_name()?)
            } else if let Some(operator) = self.increment() {
                Expression::Postfix(operator, Box::new(left))
            } else {
                return Ok(left);
            };
        }
    }

    // primary = scoped-name | number | string+ | "(" expression ")" | "(" block ")"
    //         | "{" arguments "}" | generic | offsetof
    fn primary(&mut self) -> Result<Expression> {
        if self.eat("(") {
            // `({1, 2})` and `({int} p)` are gdb's forms, and hold no semicolon.
            let has_statements = self.tokens[self.next..].iter().any(|(_, it)| *it == ";");
            let is_block = has_statements && self.eat("{");
            let inner = if is_block { self.block()? } else { self.expression()? };
            return self.expect(")").map(|()| inner);
        }
        if self.eat("{") {
            let elements = self.arguments()?;
            return self.expect("}").map(|()| Expression::Array(elements));
        }
        if let word @ ("if" | "for" | "while" | "do" | "switch" | "goto" | "return") =
            self.spelling(0)
        {
            fail!("the debugger cannot run a statement with `{word}`");
        }
        if self.eat("_Generic") {
            return self.generic();
        }
        // `offsetof` is here for files that do not include its header.
        if self.is_type_at(2) && (self.eat("__builtin_offsetof") || self.eat("offsetof")) {
            return self.offset_of();
        }
        match self.tokens.get(self.next) {
            Some((Token::Name(_) | Token::Quoted(_) | Token::Punctuator("::"), _))
                if !self.is_type_at(0) || self.spelling(1) == "::" =>
            {
                self.scoped_name().map(Expression::Name)
            }
            Some((Token::Number(ty, number), _)) => {
                self.next += 1;
                Ok(Expression::Number(ty.clone(), *number))
            }
            Some((Token::String(_), _)) => {
                let mut text = Vec::new();
                while let Some((Token::String(bytes), _)) = self.tokens.get(self.next) {
                    text.extend(bytes);
                    self.next += 1;
                }
                Ok(Expression::String(text))
            }
            _ => self.expected("an expression"),
        }
    }

    // scoped-name = "::"? name ("::" name)* ("@" "entry")?
    fn scoped_name(&mut self) -> Result<String> {
        let mut name = String::from(if self.eat("::") { "::" } else { "" });
        name += self.name("a name")?;
        while self.eat("::") {
            name = name + "::" + self.name("a name")?;
        }
        if self.spelling(1) == "entry" && self.eat("@") && self.eat("entry") {
            name += "@entry";
        }
        Ok(name)
    }

    /// Here even one character in quotes is a name.
    fn member_name(&mut self) -> Result<String> {
        if !self.spelling(0).starts_with('\'') {
            return self.name("a member's name").map(String::from);
        }
        let name = self.spelling(0).trim_matches('\'');
        self.next += 1;
        Ok(name.into())
    }

    // generic = "_Generic" "(" assignment ("," (type-name | "default") ":" assignment)+ ")"
    fn generic(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let (controlling, mut choices) = (self.assignment()?, Vec::new());
        while self.eat(",") {
            let ty = if self.eat("default") { None } else { Some(self.type_name()?) };
            self.expect(":")?;
            choices.push((ty, self.assignment()?));
        }
        self.expect(")").map(|()| Expression::Generic(Box::new(controlling), choices))
    }

    // offsetof = "offsetof" "(" type-name "," name ("." name | "[" expression "]")* ")"
    fn offset_of(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let zero = Expression::Number(Type::int(), Number::Integer(0));
        let record = Expression::Cast(self.type_name()?.pointer(), Box::new(zero));
        self.expect(",")?;
        let member = Expression::Member(Box::new(record), self.member_name()?);
        let address = Expression::Unary(b'&', Box::new(self.suffixes(member)?));
        self.expect(")")?;
        Ok(Expression::Cast(Type::integer(4, false).into(), Box::new(address)))
    }

    // block = "{" ((((type-name | "__auto_type") name "=" assignment) | expression) ";")* "}"
    fn block(&mut self) -> Result<Expression> {
        let mut items = Vec::new();
        while !self.eat("}") {
            let ty = self.is_type_at(0).then(|| self.type_name()).transpose()?;
            items.push(if ty.is_some() || self.eat("__auto_type") {
                let name = Some(self.name("a name")?.into());
                self.expect("=")?;
                BlockItem { name, ty, value: self.assignment()? }
            } else {
                BlockItem { name: None, ty, value: self.expression()? }
            });
            self.expect(";")?;
        }
        Ok(Expression::Block(items))
    }

    fn increment(&mut self) -> Option<Operator> {
        let mut operators = [("++", Operator::Add), ("--", Operator::Subtract)].into_iter();
        operators.find(|(symbol, _)| self.eat(symbol)).map(|(_, operator)| operator)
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
        let Some(&(Token::Name(name) | Token::Quoted(name), _)) = self.tokens.get(self.next) else {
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
            "::" => {
                fail!("expected {what} before `::`; a file's name takes quotes: 'list.c'::name")
            }
            found => fail!("expected {what} before `{found}`"),
        }
    }
}
