//! A machine description with its names resolved. Each index refers to a table of [`Description`].

use crate::Error;

#[derive(Debug, Default)]
pub(crate) struct Description {
    pub operators: Vec<Operator>,
    pub nonterminals: Vec<Name>,
    pub actions: Vec<Name>,
    pub sorts: Vec<Name>,
    /// The trees of each sort, as patterns whose variables are sorts.
    pub alternatives: Vec<(usize, Pattern)>,
    pub goals: Vec<Goal>,
    pub rules: Vec<Rule>,
    pub identities: Vec<Identity>,
}

#[derive(Debug)]
pub(crate) struct Name {
    pub text: String,
    /// Where it is first defined.
    pub line: usize,
}

#[derive(Debug)]
pub(crate) struct Operator {
    pub name: String,
    pub arity: usize,
    pub commutative: bool,
}

impl Operator {
    /// The ways to read it: for each operand of a pattern, the child of the tree that it takes.
    pub(crate) fn orders(&self) -> &'static [[usize; 2]] {
        if self.commutative { &[[0, 1], [1, 0]] } else { &[[0, 1]] }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Pattern {
    /// A nonterminal in a rule, a sort in a sort.
    Variable(usize),
    Node(usize, Vec<Pattern>),
}

impl Pattern {
    /// The variables, in written order.
    pub(crate) fn variables(&self) -> Vec<usize> {
        match self {
            Pattern::Variable(variable) => vec![*variable],
            Pattern::Node(_, operands) => operands.iter().flat_map(Pattern::variables).collect(),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub nonterminal: usize,
    pub pattern: Pattern,
    pub cost: u32,
    pub action: usize,
}

/// A binary operator that gives its operand `kept` when the other one is `neutral`.
#[derive(Debug)]
pub(crate) struct Identity {
    pub operator: usize,
    pub kept: usize,
    /// Has no variables.
    pub neutral: Pattern,
}

/// The promise that every tree of one sort rewrites to one nonterminal.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub(crate) sort: usize,
    pub(crate) nonterminal: usize,
    pub(crate) line: usize,
}

/// An input tree, for the [`Machine`](crate::Machine) that made it.
#[derive(Clone, Debug)]
pub struct Tree {
    pub(crate) operator: usize,
    pub(crate) operands: Vec<Tree>,
}

impl Tree {
    pub(crate) fn size(&self) -> usize {
        1 + self.operands.iter().map(Tree::size).sum::<usize>()
    }
}

impl Description {
    /// Rejects a nonterminal that no goal leads to.
    pub(crate) fn check_reachable(&self) -> Result<(), Error> {
        let mut reached = vec![false; self.nonterminals.len()];
        let mut pending: Vec<_> = self.goals.iter().map(|goal| goal.nonterminal).collect();
        while let Some(nonterminal) = pending.pop() {
            if !std::mem::replace(&mut reached[nonterminal], true) {
                let rules = self.rules.iter().filter(|rule| rule.nonterminal == nonterminal);
                pending.extend(rules.flat_map(|rule| rule.pattern.variables()));
            }
        }
        match self.nonterminals.iter().zip(reached).find(|(_, reached)| !reached) {
            Some((Name { text, line }, _)) => {
                Err(Error::new(*line, format!("nonterminal `{text}` is unreachable from any goal")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn show(&self, tree: &Tree) -> String {
        let operands = tree.operands.iter().map(|operand| self.show(operand));
        self.show_node(tree.operator, operands.collect())
    }

    /// Writes a pattern whose variables are nonterminals.
    pub(crate) fn show_pattern(&self, pattern: &Pattern) -> String {
        match pattern {
            Pattern::Variable(nonterminal) => self.nonterminals[*nonterminal].text.clone(),
            Pattern::Node(operator, operands) => {
                let operands = operands.iter().map(|operand| self.show_pattern(operand));
                self.show_node(*operator, operands.collect())
            }
        }
    }

    fn show_node(&self, operator: usize, operands: Vec<String>) -> String {
        let name = &self.operators[operator].name;
        if operands.is_empty() { name.clone() } else { format!("{name}({})", operands.join(", ")) }
    }
}
