//! Reads the text of a machine description. Names may be used above the line that defines them.

use crate::Error;
use crate::description::{Description, Goal, Identity, Name, Operator, Pattern, Rule, Tree};
use crate::emit::camel_case;

/// Far deeper than any instruction; it bounds the recursion of everything that walks a pattern.
const MAX_NESTING: usize = 64;

pub(crate) fn description(text: &str) -> Result<Description, Error> {
    let lines = text.lines().zip(1..).map(|(text, number)| Line::new(text, number));
    let lines: Vec<_> = lines.filter(|line| !line.rest.is_empty()).collect();
    let mut description = Description::default();
    for line in &lines {
        line.clone().declare(&mut description)?;
    }
    for mut line in lines {
        line.define(&mut description)?;
    }
    if description.goals.is_empty() {
        return Err(Error::new(1, "the description has no `goal`"));
    }
    Ok(description)
}

pub(crate) fn tree(description: &Description, text: &str) -> Result<Tree, Error> {
    let mut line = Line::new(text, 1);
    let term = line.term(0)?;
    line.end()?;
    line.tree(description, &term)
}

/// A name with operands, before it is known what the name stands for.
struct Term<'a> {
    name: &'a str,
    operands: Vec<Term<'a>>,
}

#[derive(Clone)]
struct Line<'a> {
    rest: &'a str,
    number: usize,
}

impl<'a> Line<'a> {
    fn new(text: &'a str, number: usize) -> Self {
        Line { rest: text.split('#').next().unwrap_or_default().trim(), number }
    }

    /// Enters the operators, sort or nonterminal that the line defines.
    fn declare(&mut self, description: &mut Description) -> Result<(), Error> {
        let first = self.name()?;
        if self.eat("<-") {
            self.intern(&mut description.nonterminals, first)?;
        } else if first == "sort" {
            let name = self.name()?;
            self.intern(&mut description.sorts, name)?;
        } else if let Some(arity) = ["leaf", "unary", "binary"].iter().position(|&k| k == first) {
            while !self.rest.is_empty() {
                let name = self.name()?;
                let variant = self.variant(name)?;
                if description.operators.iter().any(|other| camel_case(&other.name) == variant) {
                    return self.fail(format!("operator `{name}` is declared twice"));
                }
                description.operators.push(Operator {
                    name: name.into(),
                    arity,
                    commutative: false,
                });
            }
        }
        Ok(())
    }

    fn define(&mut self, description: &mut Description) -> Result<(), Error> {
        match self.name()? {
            name if self.eat("<-") => self.rule(description, name)?,
            "leaf" | "unary" | "binary" => return Ok(()),
            "commutative" => self.commutative(description)?,
            "identity" => self.identity(description)?,
            "sort" => self.sort(description)?,
            "goal" => self.goal(description)?,
            other => return self.fail(format!("`{other}` is no keyword, and no `<-` follows it")),
        }
        self.end()
    }

    /// rule = NONTERMINAL "<-" term COST ACTION
    fn rule(&mut self, description: &mut Description, name: &str) -> Result<(), Error> {
        let nonterminal = self.defined(description, &description.nonterminals, name)?;
        let term = self.term(0)?;
        let pattern = self.pattern(description, &term, &description.nonterminals, "nonterminal")?;
        let Ok(cost) = self.word().parse::<u8>() else {
            return self.fail("expected a cost from 0 to 255 after the pattern");
        };
        let action = self.name()?;
        let action = self.intern(&mut description.actions, action)?;
        description.rules.push(Rule { nonterminal, pattern, cost: cost.into(), action });
        Ok(())
    }

    /// commutative = "commutative" OPERATOR*
    fn commutative(&mut self, description: &mut Description) -> Result<(), Error> {
        while !self.rest.is_empty() {
            let name = self.name()?;
            let operator = self.operator(description, name, 2)?;
            description.operators[operator].commutative = true;
        }
        Ok(())
    }

    /// identity = "identity" (OPERATOR "(" "_" "," term ")" | OPERATOR "(" term "," "_" ")")*
    fn identity(&mut self, description: &mut Description) -> Result<(), Error> {
        while !self.rest.is_empty() {
            let term = self.term(0)?;
            let kept = term.operands.iter().position(|operand| operand.name == "_");
            let (Some(kept), 2) = (kept, term.operands.len()) else {
                return self.fail("an identity has two operands, of which the one it keeps is `_`");
            };
            let operator = self.operator(description, term.name, 2)?;
            let neutral = self.pattern(description, &term.operands[1 - kept], &[], "operator")?;
            description.identities.push(Identity { operator, kept, neutral });
        }
        Ok(())
    }

    /// sort = "sort" SORT "=" term*
    fn sort(&mut self, description: &mut Description) -> Result<(), Error> {
        let name = self.name()?;
        let sort = self.defined(description, &description.sorts, name)?;
        self.expect("=")?;
        while !self.rest.is_empty() {
            let term = self.term(0)?;
            let pattern = self.pattern(description, &term, &description.sorts, "sort")?;
            description.alternatives.push((sort, pattern));
        }
        Ok(())
    }

    /// goal = "goal" SORT NONTERMINAL
    fn goal(&mut self, description: &mut Description) -> Result<(), Error> {
        let (sort, nonterminal) = (self.name()?, self.name()?);
        let sort = self.find(&description.sorts, sort, "sort")?;
        let nonterminal = self.find(&description.nonterminals, nonterminal, "nonterminal")?;
        description.goals.push(Goal { sort, nonterminal, line: self.number });
        Ok(())
    }

    /// term = NAME ("(" term ("," term)* ")")?
    fn term(&mut self, depth: usize) -> Result<Term<'a>, Error> {
        if depth > MAX_NESTING {
            return self.fail(format!("operators nest more than {MAX_NESTING} deep"));
        }
        let mut term = Term { name: self.name()?, operands: Vec::new() };
        if self.eat("(") {
            while term.operands.is_empty() || self.eat(",") {
                term.operands.push(self.term(depth + 1)?);
            }
            self.expect(")")?;
        }
        Ok(term)
    }

    fn pattern(
        &self,
        description: &Description,
        term: &Term,
        variables: &[Name],
        kind: &str,
    ) -> Result<Pattern, Error> {
        if term.operands.is_empty() && !is_operator(description, term.name) {
            return self.find(variables, term.name, kind).map(Pattern::Variable);
        }
        let operator = self.operator(description, term.name, term.operands.len())?;
        let operands =
            term.operands.iter().map(|it| self.pattern(description, it, variables, kind));
        Ok(Pattern::Node(operator, operands.collect::<Result<_, _>>()?))
    }

    fn tree(&self, description: &Description, term: &Term) -> Result<Tree, Error> {
        let operator = self.operator(description, term.name, term.operands.len())?;
        let operands = term.operands.iter().map(|operand| self.tree(description, operand));
        Ok(Tree { operator, operands: operands.collect::<Result<_, _>>()? })
    }

    fn operator(
        &self,
        description: &Description,
        name: &str,
        count: usize,
    ) -> Result<usize, Error> {
        let Some(operator) = description.operators.iter().position(|it| it.name == name) else {
            return self.fail(format!("undefined operator `{name}`"));
        };
        match description.operators[operator].arity {
            arity if arity == count => Ok(operator),
            arity => self.fail(format!("`{name}` takes {arity} operands, not {count}")),
        }
    }

    /// The sort or nonterminal that this line defines.
    fn defined(
        &self,
        description: &Description,
        names: &[Name],
        name: &str,
    ) -> Result<usize, Error> {
        if is_operator(description, name) {
            return self.fail(format!("`{name}` is already an operator"));
        }
        self.find(names, name, "name")
    }

    fn find(&self, names: &[Name], name: &str, kind: &str) -> Result<usize, Error> {
        let index = names.iter().position(|other| other.text == name);
        index.map_or_else(|| self.fail(format!("undefined {kind} `{name}`")), Ok)
    }

    fn intern(&self, names: &mut Vec<Name>, name: &str) -> Result<usize, Error> {
        let variant = self.variant(name)?;
        match names.iter().position(|other| camel_case(&other.text) == variant) {
            Some(index) if names[index].text == name => Ok(index),
            Some(index) => {
                self.fail(format!("`{name}` and `{}` are one name in Rust", names[index].text))
            }
            None => {
                names.push(Name { text: name.into(), line: self.number });
                Ok(names.len() - 1)
            }
        }
    }

    fn variant(&self, name: &str) -> Result<String, Error> {
        let variant = camel_case(name);
        if variant == "Self" || !variant.starts_with(|first: char| first.is_ascii_alphabetic()) {
            return self.fail(format!("`{name}` cannot be a name in Rust"));
        }
        Ok(variant)
    }

    fn name(&mut self) -> Result<&'a str, Error> {
        match self.word() {
            "" => self.unexpected("a name"),
            name => Ok(name),
        }
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest.trim_start();
        word
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), Error> {
        if self.eat(token) { Ok(()) } else { self.unexpected(&format!("`{token}`")) }
    }

    fn end(&self) -> Result<(), Error> {
        if self.rest.is_empty() { Ok(()) } else { self.unexpected("the end of the line") }
    }

    fn unexpected<T>(&self, wanted: &str) -> Result<T, Error> {
        match self.rest {
            "" => self.fail(format!("expected {wanted} at the end of the line")),
            rest => self.fail(format!("expected {wanted} before `{rest}`")),
        }
    }

    fn fail<T>(&self, message: impl Into<String>) -> Result<T, Error> {
        Err(Error::new(self.number, message))
    }
}

fn is_operator(description: &Description, name: &str) -> bool {
    description.operators.iter().any(|operator| operator.name == name)
}
