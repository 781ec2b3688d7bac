//! The grammar of expressions.

use doc_cpp::Punctuator::{self, *};
use doc_cpp::{Span, Symbol, TokenKind};

use super::{Keyword, Parser};
use crate::check::Operator;
use crate::tree::{Binary, Expr, ExprKind, Part, RegionKind, Relation, Stmt, Unary};
use crate::types::Ty;
use crate::{Result, warnings};

impl Parser<'_> {
    /// expression: assignment (`,` assignment)*
    pub(super) fn expression(&mut self) -> Result<Expr> {
        let mut left = self.assignment()?;
        while self.eat(Comma) {
            let right = self.assignment()?;
            let both = self.check.comma(left, right)?;
            left = self.bounded(both)?;
        }
        Ok(left)
    }

    /// assignment: conditional (assignment-operator assignment)?
    pub(super) fn assignment(&mut self) -> Result<Expr> {
        let place = self.conditional()?;
        let operator = match self.punctuator() {
            Some(Assign) => None,
            Some(PlusAssign) => Some(Binary::Add),
            Some(MinusAssign) => Some(Binary::Subtract),
            Some(StarAssign) => Some(Binary::Multiply),
            Some(SlashAssign) => Some(Binary::Divide),
            Some(PercentAssign) => Some(Binary::Remainder),
            Some(AmpersandAssign) => Some(Binary::And),
            Some(PipeAssign) => Some(Binary::Or),
            Some(CaretAssign) => Some(Binary::Xor),
            Some(ShiftLeftAssign) => Some(Binary::ShiftLeft),
            Some(ShiftRightAssign) => Some(Binary::ShiftRight),
            _ => return self.bounded(place),
        };
        self.advance();
        let value = self.nested(Self::assignment)?;
        let assignment = match operator {
            Some(operator) => self.check.compound_assign(operator, place, value)?,
            None => self.check.assign(place, value)?,
        };
        self.bounded(assignment)
    }

    /// An integer constant expression.
    pub(super) fn constant(&mut self, what: &str) -> Result<i128> {
        let expr = self.conditional()?;
        self.check.constant_integer(expr, what)
    }

    /// conditional: binary (`?` expression? `:` conditional)?
    pub(super) fn conditional(&mut self) -> Result<Expr> {
        let (test, _) = self.binary(0)?;
        if !self.at(Question) {
            return Ok(test);
        }
        let question = self.advance();
        let yes = if self.at(Colon) { None } else { Some(self.nested(Self::expression)?) };
        self.close(Colon, question)?;
        let no = self.nested(Self::conditional)?;
        match yes {
            Some(yes) => self.check.conditional(test, yes, no),
            None => {
                let test = self.check.rvalue(test)?;
                self.check.share(test, |check, test| check.conditional(test.clone(), test, no))
            }
        }
    }

    /// binary: cast (operator cast)*, with operators that bind more tightly than `looser`
    ///
    /// Also says whether the outermost operator is a comparison.
    fn binary(&mut self, looser: u8) -> Result<(Expr, bool)> {
        let (mut left, mut compares) = (self.cast()?, false);
        while let Some((operator, tightness)) =
            self.punctuator().and_then(infix).filter(|it| it.1 > looser)
        {
            self.advance();
            let (right, right_compares) = self.binary(tightness)?;
            if right_compares && matches!(operator, Operator::Arithmetic(_)) {
                let message = "this comparison is evaluated before the operator on its left";
                self.check.warn(warnings::PARENTHESES, right.span, message);
            }
            let both = self.check.infix(operator, left, right)?;
            (left, compares) = (self.bounded(both)?, matches!(operator, Operator::Relation(_)));
        }
        Ok((left, compares))
    }

    pub(super) fn punctuator(&self) -> Option<Punctuator> {
        if let TokenKind::Punctuator(punctuator) = self.peek().kind {
            Some(punctuator)
        } else {
            None
        }
    }

    /// cast: `(` type-name `)` cast | unary
    fn cast(&mut self) -> Result<Expr> {
        self.nested(
            |this| if this.at_parenthesized_type() { this.after_type() } else { this.unary() },
        )
    }

    fn at_parenthesized_type(&self) -> bool {
        self.at(LeftParen) && self.begins_type(self.ahead(1))
    }

    /// A cast or a compound literal.
    fn after_type(&mut self) -> Result<Expr> {
        let (start, lengths) = (self.span(), self.check.pending_lengths.len());
        let ty = self.parenthesized(Self::type_name)?;
        if self.at(LeftBrace) {
            return self.compound_literal(ty, start, lengths);
        }
        let operand = self.cast()?;
        self.check.program.mentioned_types.insert(ty);
        let value = self.check.cast(operand, ty, start.to(self.previous()))?;
        Ok(self.check.after_lengths(lengths, value))
    }

    fn compound_literal(&mut self, ty: Ty, start: Span, lengths: usize) -> Result<Expr> {
        let is_static = self.check.flow.as_ref().is_none_or(|flow| flow.in_static_initializer);
        let (initializer, ty) = self.initializer(ty, is_static)?;
        let span = start.to(self.previous());
        let mut literal = self.check.compound_literal(ty, initializer, span)?;
        if self.check.pending_lengths.len() > lengths {
            let address = self.check.address_of(literal, span)?;
            let address = self.check.after_lengths(lengths, address);
            literal = self.check.dereference(address, span)?;
        }
        self.postfix(literal)
    }

    /// unary: unary-operator cast | `&&` name | `sizeof` operand | `_Alignof` operand | postfix
    fn unary(&mut self) -> Result<Expr> {
        let start = self.span();
        match (self.punctuator(), self.keyword()) {
            (
                Some(
                    operator @ (PlusPlus | MinusMinus | Ampersand | Star | Plus | Minus | Tilde
                    | Bang),
                ),
                _,
            ) => {
                self.advance();
                let operand = self.cast()?;
                self.prefix(operator, operand, start.to(self.previous()))
            }
            (Some(AndAnd), _) => {
                self.advance();
                let (name, span) = self.name()?;
                self.check.label_address(name, start.to(span))
            }
            (_, Some(keyword @ (Keyword::Sizeof | Keyword::Alignof))) => {
                self.size_or_alignment(keyword)
            }
            (_, Some(keyword @ (Keyword::Extension | Keyword::Real | Keyword::Imaginary))) => {
                self.advance();
                let operand = self.cast()?;
                match keyword {
                    Keyword::Real => {
                        self.check.part(operand, Part::Real, start.to(self.previous()))
                    }
                    Keyword::Imaginary => {
                        self.check.part(operand, Part::Imaginary, start.to(self.previous()))
                    }
                    _ => Ok(operand),
                }
            }
            _ => {
                let primary = self.primary()?;
                self.postfix(primary)
            }
        }
    }

    fn prefix(&mut self, operator: Punctuator, operand: Expr, span: Span) -> Result<Expr> {
        match operator {
            PlusPlus => self.check.increment(Binary::Add, operand, false, span),
            MinusMinus => self.check.increment(Binary::Subtract, operand, false, span),
            Ampersand => self.check.address_of(operand, span),
            Star => self.check.dereference(operand, span),
            Bang => self.check.not(operand, span),
            Minus => self.check.prefix(Some(Unary::Negate), operand, span),
            Tilde => self.check.prefix(Some(Unary::Complement), operand, span),
            _ => self.check.prefix(None, operand, span),
        }
    }

    /// `sizeof` or `_Alignof`, of a type or of an expression.
    fn size_or_alignment(&mut self, keyword: Keyword) -> Result<Expr> {
        let (start, lengths) = (self.advance(), self.check.pending_lengths.len());
        let alignment = |align: u32, span| Ok(Expr::integer(align.into(), Ty::SIZE, span));
        let operand = if self.at_parenthesized_type() {
            let ty = self.parenthesized(Self::type_name)?;
            if !self.at(LeftBrace) {
                let span = start.to(self.previous());
                let size = self.check.size_of_type(ty, span)?;
                if keyword == Keyword::Sizeof && !size.is_constant() {
                    return Ok(self.check.after_lengths(lengths, size));
                }
                self.check.pending_lengths.truncate(lengths);
                return if keyword == Keyword::Sizeof {
                    Ok(size)
                } else {
                    alignment(self.check.types().align(ty), span)
                };
            }
            self.compound_literal(ty, start, lengths)?
        } else {
            self.cast()?
        };
        let span = start.to(self.previous());
        match keyword {
            Keyword::Sizeof => self.check.size_of_expression(operand, span),
            _ => alignment(self.check.align_of_expression(&operand), span),
        }
    }

    /// postfix: primary (`[` expression `]` | arguments | `.` name | `->` name | `++` | `--`)*
    pub(super) fn postfix(&mut self, mut expr: Expr) -> Result<Expr> {
        loop {
            let start = expr.span;
            let longer = match self.punctuator() {
                Some(LeftBracket) => {
                    let opening = self.advance();
                    let index = self.expression()?;
                    let span = start.to(self.close(RightBracket, opening)?);
                    self.check.subscript(expr, index, span)
                }
                Some(LeftParen) => {
                    let arguments = self.arguments()?;
                    self.check.call(expr, arguments, start.to(self.previous()))
                }
                Some(operator @ (Dot | Arrow)) => {
                    self.advance();
                    let (name, span) = self.name()?;
                    if operator == Dot {
                        self.check.member(expr, name, span)
                    } else {
                        self.check.arrow(expr, name, span)
                    }
                }
                Some(operator @ (PlusPlus | MinusMinus)) => {
                    let span = start.to(self.advance());
                    let operator =
                        if operator == PlusPlus { Binary::Add } else { Binary::Subtract };
                    self.check.increment(operator, expr, true, span)
                }
                _ => return Ok(expr),
            };
            expr = self.bounded(longer?)?;
        }
    }

    /// arguments: `(` (assignment (`,` assignment)*)? `)`
    pub(super) fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.parenthesized(|this| {
            let mut arguments = Vec::new();
            while if arguments.is_empty() { !this.at(RightParen) } else { this.eat(Comma) } {
                arguments.push(this.assignment()?);
            }
            Ok(arguments)
        })
    }

    /// primary: name | literal | `(` expression `)` | `(` block `)` | generic-selection
    fn primary(&mut self) -> Result<Expr> {
        let span = self.span();
        match (self.peek().kind, self.keyword()) {
            (TokenKind::Identifier(name), None) => self.identifier(name),
            (TokenKind::Number(spelling), _) => {
                self.advance();
                self.number(spelling, span)
            }
            (TokenKind::Character(spelling), _) => {
                self.advance();
                self.character(spelling, span)
            }
            (TokenKind::String(_), _) => self.string(),
            (TokenKind::Punctuator(LeftParen), _) => {
                let rule = if self.ahead(1).is(LeftBrace) {
                    Self::statement_expression
                } else {
                    Self::expression
                };
                let inside = self.parenthesized(rule)?;
                Ok(Expr { span: span.to(self.previous()), parenthesized: true, ..inside })
            }
            (_, Some(Keyword::Truth(value))) => {
                Ok(Expr::integer(value.into(), Ty::BOOL, self.advance()))
            }
            (_, Some(Keyword::Nullptr)) => Ok(Expr::integer(0, Ty::VOID_POINTER, self.advance())),
            (_, Some(Keyword::Generic)) => {
                self.advance();
                self.parenthesized(Self::generic_selection)
            }
            (_, Some(Keyword::FunctionName)) => {
                let span = self.advance();
                Ok(self.check.function_name(span))
            }
            _ => self.expected("an expression"),
        }
    }

    fn identifier(&mut self, name: Symbol) -> Result<Expr> {
        let (span, text) = (self.advance(), self.text(name));
        if self.at(LeftParen) {
            if text.starts_with("__builtin_")
                || (text.starts_with("__") && super::has_builtin(text))
            {
                return self.builtin(text, span);
            }
            if self.check.scopes.ordinary.get(name).is_none() {
                self.check.declare_implicitly(name, span);
            }
        }
        self.check.identifier(name, span)
    }

    /// A block whose last statement gives its value.
    fn statement_expression(&mut self) -> Result<Expr> {
        let (span, outer_depth) = (self.span(), std::mem::take(&mut self.deepest));
        let outer_lengths = std::mem::take(&mut self.check.pending_lengths);
        let mut statements = Vec::new();
        let read = self.scoped(|this| {
            statements.push(this.check.enter_region(RegionKind::StatementExpression, span)?);
            let flow = this.check.flow(span)?;
            let was_static = std::mem::take(&mut flow.in_static_initializer);
            let read = this.block_items(&mut statements);
            this.check.flow(span)?.in_static_initializer = was_static;
            this.check.report_unused(&[]);
            read
        });
        self.check.pending_lengths = outer_lengths;
        read?;
        let value = match statements.pop_if(|last| matches!(last, Stmt::Evaluate(_))) {
            Some(Stmt::Evaluate(value)) => Some(Box::new(value)),
            _ => None,
        };
        let (ty, depth) = (value.as_ref().map_or(Ty::VOID, |value| value.ty), self.deepest + 1);
        self.deepest = outer_depth;
        self.bounded(Expr { depth, ..Expr::new(ExprKind::Statements(statements, value), ty, span) })
    }

    /// generic-selection: assignment (`,` (type-name | `default`) `:` assignment)+
    fn generic_selection(&mut self) -> Result<Expr> {
        let selector = self.assignment()?;
        let Expr { ty, span, .. } = self.check.rvalue(selector)?;
        let (mut chosen, mut default) = (None, None);
        while self.eat(Comma) {
            let start = self.span();
            let candidate =
                if self.eat_keyword(Keyword::Default) { None } else { Some(self.type_name()?) };
            self.expect(Colon)?;
            let value = self.assignment()?;
            let slot = match candidate {
                None => &mut default,
                Some(candidate) if self.check.types().compatible(candidate, ty) => &mut chosen,
                Some(_) => continue,
            };
            if slot.replace(value).is_some() {
                return self.check.fail(start, "'_Generic' has this association twice");
            }
        }
        match chosen.or(default) {
            Some(value) => Ok(value),
            None => self.check.fail_type(span, "'_Generic' has no association for {}", ty),
        }
    }
}

/// The operator, and how tightly it binds.
fn infix(punctuator: Punctuator) -> Option<(Operator, u8)> {
    use Operator::Arithmetic;
    Some(match punctuator {
        OrOr => (Operator::Or, 1),
        AndAnd => (Operator::And, 2),
        Pipe => (Arithmetic(Binary::Or), 3),
        Caret => (Arithmetic(Binary::Xor), 4),
        Ampersand => (Arithmetic(Binary::And), 5),
        EqualEqual => (Operator::Relation(Relation::Equal), 6),
        BangEqual => (Operator::Relation(Relation::NotEqual), 6),
        Less => (Operator::Relation(Relation::Less), 7),
        LessEqual => (Operator::Relation(Relation::LessEqual), 7),
        Greater => (Operator::Relation(Relation::Greater), 7),
        GreaterEqual => (Operator::Relation(Relation::GreaterEqual), 7),
        ShiftLeft => (Arithmetic(Binary::ShiftLeft), 8),
        ShiftRight => (Arithmetic(Binary::ShiftRight), 8),
        Plus => (Arithmetic(Binary::Add), 9),
        Minus => (Arithmetic(Binary::Subtract), 9),
        Star => (Arithmetic(Binary::Multiply), 10),
        Slash => (Arithmetic(Binary::Divide), 10),
        Percent => (Arithmetic(Binary::Remainder), 10),
        _ => return None,
    })
}
