//! Builds the bottom-up tree automaton.
//!
//! An *item* is a nonterminal or a part of a pattern. A *state* says, for each item that a tree
//! can be rewritten to, how, and how much dearer that is than the cheapest item. Only these
//! differences decide between covers, and for a real machine finitely many of them occur.
//!
//! The tables are folded as Chase proposed: an operand is first projected onto the items that
//! matter to its operator, and states with the same projection share a row or column.

use std::collections::HashMap;

use crate::Error;
use crate::description::{Description, Pattern, Tree};

/// A difference in cost beyond this is taken as proof that it grows with the tree.
const MAX_DELTA: u32 = 300;
const MAX_STATES: usize = 20_000;

/// Child indices from a node down to one of its descendants.
pub(crate) type Path = Vec<u8>;

/// The cheapest way to rewrite a node to a nonterminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// `paths` lead to the nonterminals of the rule's pattern, in written order.
    Rule {
        rule: usize,
        paths: Vec<Path>,
    },
    Identity {
        child: usize,
    },
}

#[derive(Debug)]
pub(crate) struct Automaton {
    /// By operator.
    pub tables: Vec<Table>,
    /// By state and nonterminal.
    pub steps: Vec<Vec<Option<Step>>>,
}

#[derive(Debug)]
pub(crate) struct Table {
    /// For each operand, the row or column of each state.
    pub maps: Vec<Vec<usize>>,
    /// By row and column. An operand that the operator lacks has the index 0.
    pub states: Vec<Vec<usize>>,
}

impl Automaton {
    pub(crate) fn build(description: &Description) -> Result<Self, Error> {
        let mut builder = Builder::new(description);
        for (operator, declared) in description.operators.iter().enumerate() {
            if declared.arity == 0 {
                builder.transition(operator, [0, 0])?;
            }
        }
        let mut state = 0;
        while state < builder.states.len() {
            for (operator, declared) in description.operators.iter().enumerate() {
                (0..declared.arity).try_for_each(|side| builder.fold(operator, side, state))?;
            }
            state += 1;
        }
        builder.finish()
    }

    pub(crate) fn label(&self, operator: usize, operands: &[usize]) -> usize {
        let table = &self.tables[operator];
        let index = |side: usize| operands.get(side).map_or(0, |&state| table.maps[side][state]);
        table.states[index(0)][index(1)]
    }
}

/// How a node is rewritten to an item.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Derivation {
    cost: u32,
    /// Where the item's nonterminals are. A nonterminal is at the node itself.
    paths: Vec<Path>,
    /// For a nonterminal.
    step: Option<Step>,
}

/// By item. Nonterminals come first.
type State = Vec<Option<Derivation>>;

/// A way to get an item from the items of an operator's children.
struct Production {
    item: usize,
    cost: u32,
    /// In the pattern's written order: which child, and which of its items.
    operands: Vec<(usize, usize)>,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Origin {
    Rule(usize),
    Identity { child: usize },
    Part,
}

/// What is known of one operator so far.
#[derive(Default)]
struct Folding {
    productions: Vec<Production>,
    sides: [Side; 2],
    transitions: HashMap<[usize; 2], usize>,
}

#[derive(Default)]
struct Side {
    /// The items that some production wants of this child.
    relevant: Vec<usize>,
    map: Vec<usize>,
    indices: HashMap<State, usize>,
    /// Each projection, with the first state that had it.
    projections: Vec<(State, usize)>,
}

struct Builder<'a> {
    description: &'a Description,
    items: Vec<Pattern>,
    operators: Vec<Folding>,
    states: Vec<State>,
    numbers: HashMap<State, usize>,
    /// For each state, the operator and operand states that first led to it.
    origins: Vec<(usize, Vec<usize>)>,
}

impl<'a> Builder<'a> {
    /// Turns the description's rules and identities into productions with one operator each.
    fn new(description: &'a Description) -> Self {
        let mut builder = Builder {
            description,
            items: (0..description.nonterminals.len()).map(Pattern::Variable).collect(),
            operators: description.operators.iter().map(|_| Folding::default()).collect(),
            states: Vec::new(),
            numbers: HashMap::new(),
            origins: Vec::new(),
        };
        for identity in &description.identities {
            let neutral = builder.item(&identity.neutral);
            for order in description.operators[identity.operator].orders() {
                let child = order[identity.kept];
                for item in 0..description.nonterminals.len() {
                    let operands = vec![(child, item), (1 - child, neutral)];
                    let origin = Origin::Identity { child };
                    builder.add(identity.operator, Production { item, cost: 0, operands, origin });
                }
            }
        }
        for (index, rule) in description.rules.iter().enumerate() {
            builder.produce(rule.nonterminal, &rule.pattern, rule.cost, Origin::Rule(index));
        }
        builder
    }

    fn item(&mut self, pattern: &Pattern) -> usize {
        self.items.iter().position(|item| item == pattern).unwrap_or_else(|| {
            let item = self.items.len();
            self.items.push(pattern.clone());
            self.produce(item, pattern, 0, Origin::Part);
            item
        })
    }

    /// Adds the productions that get `item` from `pattern`. Chain rules need none.
    fn produce(&mut self, item: usize, pattern: &Pattern, cost: u32, origin: Origin) {
        let Pattern::Node(operator, operands) = pattern else { return };
        let items: Vec<_> = operands.iter().map(|operand| self.item(operand)).collect();
        for order in self.description.operators[*operator].orders() {
            let operands = order.iter().copied().zip(items.iter().copied()).collect();
            self.add(*operator, Production { item, cost, operands, origin });
        }
    }

    fn add(&mut self, operator: usize, production: Production) {
        let folding = &mut self.operators[operator];
        for &(child, item) in &production.operands {
            if !folding.sides[child].relevant.contains(&item) {
                folding.sides[child].relevant.push(item);
            }
        }
        folding.productions.push(production);
    }

    /// Enters `state` in an operand's map, and fills in its row or column if that is new.
    fn fold(&mut self, operator: usize, child: usize, state: usize) -> Result<(), Error> {
        let sides = &mut self.operators[operator].sides;
        let is_binary = self.description.operators[operator].arity == 2;
        let others = if is_binary { sides[1 - child].projections.len() } else { 1 };
        let side = &mut sides[child];
        let mut projection = vec![None; self.items.len()];
        for &item in &side.relevant {
            let derivation = self.states[state][item].clone();
            projection[item] = derivation.map(|it| Derivation { step: None, ..it });
        }
        normalize(&mut projection);
        if let Some(&index) = side.indices.get(&projection) {
            side.map.push(index);
            return Ok(());
        }
        let index = side.projections.len();
        side.map.push(index);
        side.indices.insert(projection.clone(), index);
        side.projections.push((projection, state));
        (0..others).try_for_each(|other| {
            self.transition(operator, if child == 0 { [index, other] } else { [other, index] })
        })
    }

    fn transition(&mut self, operator: usize, indices: [usize; 2]) -> Result<(), Error> {
        let folding = &self.operators[operator];
        let children = 0..self.description.operators[operator].arity;
        let children: Vec<_> =
            children.map(|it| &folding.sides[it].projections[indices[it]]).collect();
        let mut state = vec![None; self.items.len()];
        for production in &folding.productions {
            if let Some(derivation) = production.apply(&children) {
                improve(&mut state[production.item], derivation);
            }
        }
        self.apply_chain_rules(&mut state);
        normalize(&mut state);
        let count = self.states.len();
        let number = *self.numbers.entry(state.clone()).or_insert(count);
        if number == count {
            self.origins.push((operator, children.iter().map(|(_, state)| *state).collect()));
            self.states.push(state);
            self.check_bounded(number)?;
        }
        self.operators[operator].transitions.insert(indices, number);
        Ok(())
    }

    fn apply_chain_rules(&self, state: &mut State) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, rule) in self.description.rules.iter().enumerate() {
                if let Pattern::Variable(from) = rule.pattern
                    && let Some(source) = &state[from]
                {
                    let step = Step::Rule { rule: index, paths: vec![Path::new()] };
                    let derivation = Derivation::of_nonterminal(source.cost + rule.cost, step);
                    changed |= improve(&mut state[rule.nonterminal], derivation);
                }
            }
        }
    }

    fn check_bounded(&self, state: usize) -> Result<(), Error> {
        let costs = self.states[state].iter().enumerate();
        let costs = costs.filter_map(|(item, it)| Some((it.as_ref()?.cost, item)));
        let (Some((_, cheap)), Some((delta, dear))) = (costs.clone().min(), costs.max()) else {
            return Ok(());
        };
        if delta <= MAX_DELTA && state < MAX_STATES {
            return Ok(());
        }
        let nonterminal = self.items[dear].variables().first().copied().unwrap_or_default();
        let [cheap, dear] = [cheap, dear].map(|it| self.description.show_pattern(&self.items[it]));
        let message = format!(
            "the number of states is unbounded: the costs of `{dear}` and `{cheap}` drift apart \
             in trees that start like {}; add rules that turn each into the other",
            self.description.show(&self.example(state, 3)),
        );
        Err(Error::new(self.description.nonterminals[nonterminal].line, message))
    }

    /// The top of a tree in `state`. Below `depth`, only a path to a leaf is followed.
    fn example(&self, mut state: usize, depth: usize) -> Tree {
        while let (0, Some(&first)) = (depth, self.origins[state].1.first()) {
            state = first;
        }
        let (operator, operands) = &self.origins[state];
        let operands = operands.iter().map(|&operand| self.example(operand, depth - 1));
        Tree { operator: *operator, operands: operands.collect() }
    }

    fn finish(self) -> Result<Automaton, Error> {
        let nonterminals = &self.description.nonterminals;
        for (index, name) in nonterminals.iter().enumerate() {
            if self.states.iter().all(|state| state[index].is_none()) {
                let message = format!("no tree rewrites to nonterminal `{}`", name.text);
                return Err(Error::new(name.line, message));
            }
        }
        let steps = self
            .states
            .into_iter()
            .map(|state| state.into_iter().take(nonterminals.len()).map(|it| it?.step).collect());
        let tables = self.operators.into_iter().zip(&self.description.operators);
        let tables = tables.map(|(folding, operator)| folding.into_table(operator.arity));
        Ok(Automaton { tables: tables.collect(), steps: steps.collect() })
    }
}

impl Folding {
    fn into_table(self, arity: usize) -> Table {
        let [rows, columns] = self.sides.each_ref().map(|side| side.projections.len().max(1));
        let row = |row| (0..columns).map(|column| self.transitions[&[row, column]]).collect();
        let states = (0..rows).map(row).collect();
        Table { maps: self.sides.into_iter().take(arity).map(|side| side.map).collect(), states }
    }
}

impl Production {
    fn apply(&self, children: &[&(State, usize)]) -> Option<Derivation> {
        let (mut cost, mut paths) = (self.cost, Vec::new());
        for &(child, item) in &self.operands {
            let operand = children[child].0[item].as_ref()?;
            cost += operand.cost;
            paths.extend(operand.paths.iter().map(|path| [&[child as u8], &path[..]].concat()));
        }
        Some(match self.origin {
            Origin::Rule(rule) => Derivation::of_nonterminal(cost, Step::Rule { rule, paths }),
            Origin::Identity { child } => {
                Derivation::of_nonterminal(cost, Step::Identity { child })
            }
            Origin::Part => Derivation { cost, paths, step: None },
        })
    }
}

impl Derivation {
    fn of_nonterminal(cost: u32, step: Step) -> Self {
        Derivation { cost, paths: vec![Path::new()], step: Some(step) }
    }
}

/// Only a strictly cheaper derivation replaces another, so chain rules never form a cycle.
fn improve(best: &mut Option<Derivation>, candidate: Derivation) -> bool {
    let is_better = best.as_ref().is_none_or(|best| candidate.cost < best.cost);
    if is_better {
        *best = Some(candidate);
    }
    is_better
}

/// Turns costs into differences from the least.
fn normalize(state: &mut State) {
    let least = state.iter().flatten().map(|derivation| derivation.cost).min().unwrap_or(0);
    state.iter_mut().flatten().for_each(|derivation| derivation.cost -= least);
}
