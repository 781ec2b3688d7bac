//! Covers trees without generating code: by the tables, and by dynamic programming to check them.

use crate::automaton::Step;
use crate::description::Pattern;
use crate::{Goal, Machine, Tree};

/// The rules that rewrite a tree to a nonterminal.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Cover<'a> {
    pub cost: u32,
    /// Operands first.
    pub actions: Vec<&'a str>,
}

/// A tree with something worked out for each node.
struct Labelled<T> {
    operator: usize,
    label: T,
    operands: Vec<Labelled<T>>,
}

/// The least cost of each nonterminal.
type Costs = Vec<Option<u32>>;

impl Machine {
    /// The cover that the tables choose. Only a tree outside the goal's sort can have none.
    pub fn cover(&self, tree: &Tree, goal: Goal) -> Option<Cover<'_>> {
        let mut cover = Cover::default();
        self.reduce(&self.label_states(tree), goal.nonterminal, &mut cover)?;
        Some(cover)
    }

    /// The least cost of any cover, found from the rules alone.
    pub fn least_cost(&self, tree: &Tree, goal: Goal) -> Option<u32> {
        self.label_costs(tree).label[goal.nonterminal]
    }

    /// A tree of the goal's sort. Each choice picks an alternative; when they run out, the tree
    /// is completed with the shallowest ones.
    pub fn sample(&self, goal: Goal, choices: &[usize]) -> Tree {
        self.grow(&Pattern::Variable(goal.sort), choices, &self.shallowest_alternatives())
    }

    fn label_states(&self, tree: &Tree) -> Labelled<usize> {
        let operands: Vec<_> = tree.operands.iter().map(|it| self.label_states(it)).collect();
        let states: Vec<_> = operands.iter().map(|operand| operand.label).collect();
        let label = self.automaton.label(tree.operator, &states);
        Labelled { operator: tree.operator, label, operands }
    }

    fn reduce<'a>(
        &'a self,
        node: &Labelled<usize>,
        goal: usize,
        cover: &mut Cover<'a>,
    ) -> Option<()> {
        match self.automaton.steps[node.label][goal].as_ref()? {
            Step::Identity { child } => self.reduce(&node.operands[*child], goal, cover)?,
            Step::Rule { rule, paths } => {
                let rule = &self.description.rules[*rule];
                for (path, nonterminal) in paths.iter().zip(rule.pattern.variables()) {
                    let operand = path.iter().fold(node, |at, &it| &at.operands[usize::from(it)]);
                    self.reduce(operand, nonterminal, cover)?;
                }
                cover.cost += rule.cost;
                cover.actions.push(&self.description.actions[rule.action].text);
            }
        }
        Some(())
    }

    fn label_costs(&self, tree: &Tree) -> Labelled<Costs> {
        let operands = tree.operands.iter().map(|operand| self.label_costs(operand)).collect();
        let label = vec![None; self.description.nonterminals.len()];
        let mut node = Labelled { operator: tree.operator, label, operands };
        for identity in self.description.identities.iter().filter(|it| it.operator == tree.operator)
        {
            for order in self.description.operators[tree.operator].orders() {
                let kept = order[identity.kept];
                if self.match_cost(&identity.neutral, &node.operands[1 - kept]).is_some() {
                    for (best, cost) in node.label.iter_mut().zip(&node.operands[kept].label) {
                        lower(best, *cost);
                    }
                }
            }
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in &self.description.rules {
                let cost = self.match_cost(&rule.pattern, &node).map(|cost| cost + rule.cost);
                changed |= lower(&mut node.label[rule.nonterminal], cost);
            }
        }
        node
    }

    fn match_cost(&self, pattern: &Pattern, node: &Labelled<Costs>) -> Option<u32> {
        match pattern {
            Pattern::Variable(nonterminal) => node.label[*nonterminal],
            Pattern::Node(operator, _) if *operator != node.operator => None,
            Pattern::Node(operator, operands) => {
                let cost = |order: &[usize; 2]| -> Option<u32> {
                    let pairs = operands.iter().zip(order);
                    pairs.map(|(part, &child)| self.match_cost(part, &node.operands[child])).sum()
                };
                self.description.operators[*operator].orders().iter().filter_map(cost).min()
            }
        }
    }

    fn grow(&self, pattern: &Pattern, choices: &[usize], shallowest: &[&Pattern]) -> Tree {
        match (pattern, choices) {
            (Pattern::Variable(sort), []) => self.grow(shallowest[*sort], &[], shallowest),
            (Pattern::Variable(sort), [choice, rest @ ..]) => {
                let alternatives = self.description.alternatives.iter();
                let alternatives: Vec<_> = alternatives.filter(|(of, _)| of == sort).collect();
                self.grow(&alternatives[choice % alternatives.len()].1, rest, shallowest)
            }
            (Pattern::Node(operator, parts), _) => {
                let bound = |index: usize| choices.len() * index / parts.len();
                let operands = parts.iter().enumerate().map(|(index, part)| {
                    self.grow(part, &choices[bound(index)..bound(index + 1)], shallowest)
                });
                Tree { operator: *operator, operands: operands.collect() }
            }
        }
    }

    /// For each sort, an alternative that does not lead back to it.
    fn shallowest_alternatives(&self) -> Vec<&Pattern> {
        let mut chosen = vec![None; self.description.sorts.len()];
        // Ends because `Machine::new` has checked that every sort has a finite tree.
        while chosen.contains(&None) {
            for (sort, pattern) in &self.description.alternatives {
                if pattern.variables().iter().all(|&operand| chosen[operand].is_some()) {
                    chosen[*sort].get_or_insert(pattern);
                }
            }
        }
        chosen.into_iter().flatten().collect()
    }
}

fn lower(best: &mut Option<u32>, cost: Option<u32>) -> bool {
    let is_lower = cost.is_some_and(|cost| best.is_none_or(|best| cost < best));
    if is_lower {
        *best = cost;
    }
    is_lower
}
