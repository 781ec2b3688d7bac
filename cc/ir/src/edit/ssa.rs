//! Builds SSA form for things that are defined in several blocks.
//!
//! A φ is made only when a use asks for it, so the form is pruned. It is a ghost until an
//! instruction depends on it.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Editor;
use crate::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SsaVariable(u32);
entity_impl!(SsaVariable);

/// The control flow must not change while it is in use, and all definitions come before any use.
pub struct SsaBuilder {
    pub dominators: Dominators,
    frontiers: SecondaryMap<Block, Vec<Block>>,
    variables: PrimaryMap<SsaVariable, Definitions>,
    at_end: FxHashMap<(SsaVariable, Block), Value>,
    at_start: FxHashMap<(SsaVariable, Block), Value>,
    /// Every φ that has been made.
    pub phis: Vec<(SsaVariable, Block, Value)>,
    /// The φs that are ghosts so far.
    ghosts: FxHashMap<Value, Block>,
}

struct Definitions {
    ty: Type,
    blocks: Vec<Block>,
    /// The iterated dominance frontier of `blocks`, once it is needed.
    joins: Option<FxHashSet<Block>>,
}

impl SsaBuilder {
    pub fn new(function: &Function) -> Self {
        let dominators = Dominators::new(function);
        let frontiers = dominators.frontiers(function);
        let (variables, at_end, at_start, phis, ghosts) = Default::default();
        SsaBuilder { dominators, frontiers, variables, at_end, at_start, phis, ghosts }
    }

    pub fn variable(&mut self, ty: Type) -> SsaVariable {
        self.variables.push(Definitions { ty, blocks: Vec::new(), joins: None })
    }

    /// The last definition in a block counts.
    pub fn define(&mut self, variable: SsaVariable, block: Block, value: Value) {
        if self.at_end.insert((variable, block), value).is_none() {
            self.variables[variable].blocks.push(block);
        }
    }

    pub fn defined_in(&self, variable: SsaVariable, block: Block) -> Option<Value> {
        self.at_end.get(&(variable, block)).copied()
    }

    /// The value as a block begins. `is_real` says that an instruction will use it.
    pub fn at_start(
        &mut self,
        editor: &mut Editor,
        variable: SsaVariable,
        block: Block,
        is_real: bool,
    ) -> Value {
        let mut filled = self.phis.len();
        let value = self.look_up(editor, variable, block);
        while let Some(&(_, join, phi)) = self.phis.get(filled) {
            let predecessors = editor.block(join).predecessors.clone();
            let input = |&before| {
                self.defined_in(variable, before)
                    .unwrap_or_else(|| self.look_up(editor, variable, before))
            };
            let inputs = predecessors.iter().map(input).collect();
            editor.function.nodes[phi].args = inputs;
            filled += 1;
        }
        if is_real {
            self.make_real(editor, value);
        }
        value
    }

    /// Makes real the φs that an instruction which uses `value` depends on.
    pub fn make_real(&mut self, editor: &mut Editor, value: Value) {
        let mut pending: smallvec::SmallVec<[Value; 8]> = smallvec::smallvec![value];
        while let Some(phi) = pending.pop().map(|value| editor.resolve(value)) {
            if let Some(block) = self.ghosts.remove(&phi) {
                editor.function.places[phi] = Some(block);
                pending.extend(editor.node(phi).args.iter().copied());
            }
        }
    }

    /// Puts the φs in their blocks.
    pub fn finish(&self, editor: &mut Editor) {
        self.phis.iter().for_each(|&(_, block, phi)| editor.add_phi_like(block, phi, phi));
    }

    /// A variable's value at the start of a block: the nearest definition up the dominator tree, or
    /// a new φ at a join on the way.
    fn look_up(&mut self, editor: &mut Editor, variable: SsaVariable, mut block: Block) -> Value {
        let ty = self.variables[variable].ty;
        let mut passed = Vec::new();
        let value = loop {
            if let Some(&known) = self.at_start.get(&(variable, block)) {
                break known;
            }
            // Remembering every few blocks keeps both the walks and the table short.
            if passed.is_empty() || self.dominators.rank(block).is_multiple_of(8) {
                passed.push(block);
            }
            if editor.block(block).predecessors.len() > 1 && self.joins(variable).contains(&block) {
                let phi = editor.function.nodes.push(Node {
                    op: Op::Phi,
                    args: Arguments::new(),
                    ty: Some(ty),
                    origin: None,
                });
                self.phis.push((variable, block, phi));
                self.ghosts.insert(phi, block);
                passed.push(block);
                break phi;
            }
            let Some(parent) = self.dominators.immediate(block) else {
                break editor.constant(ty, Constant::Undefined);
            };
            if let Some(defined) = self.defined_in(variable, parent) {
                break defined;
            }
            block = parent;
        };
        self.at_start.extend(passed.into_iter().map(|block| ((variable, block), value)));
        value
    }

    fn joins(&mut self, variable: SsaVariable) -> &FxHashSet<Block> {
        let Definitions { blocks, joins, .. } = &mut self.variables[variable];
        joins.get_or_insert_with(|| {
            let (mut joins, mut pending) = (FxHashSet::default(), std::mem::take(blocks));
            while let Some(block) = pending.pop() {
                pending.extend(self.frontiers[block].iter().filter(|&&join| joins.insert(join)));
            }
            joins
        })
    }
}
