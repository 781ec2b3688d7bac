//! Where instructions use each value. Uses by events and recipes do not count.

use cranelift_entity::SecondaryMap;
use doc_ir::{Block, Function, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Use {
    /// The argument with this index of an instruction or a φ.
    Argument(Value, usize),
    Terminator(Block),
}

/// One linked list for each instruction and φ, all in one vector.
pub(crate) struct Users {
    first: SecondaryMap<Value, Option<u32>>,
    links: Vec<(Use, Option<u32>)>,
}

impl Users {
    pub(crate) fn new(function: &Function) -> Self {
        let mut uses = Users {
            first: SecondaryMap::with_capacity(function.values().len()),
            links: Vec::new(),
        };
        for block in function.blocks() {
            let data = function.block(block);
            for &user in data.phis.iter().chain(&data.instructions) {
                for (index, &argument) in function.node(user).args.iter().enumerate() {
                    if function.place(argument).is_some() {
                        uses.add(argument, Use::Argument(user, index));
                    }
                }
            }
            if let Some(argument) = data.terminator.argument() {
                uses.add(argument, Use::Terminator(block));
            }
        }
        uses
    }

    pub(crate) fn add(&mut self, value: Value, user: Use) {
        let next = self.first[value].replace(self.links.len() as u32);
        self.links.push((user, next));
    }

    pub(crate) fn of(&self, value: Value) -> impl Iterator<Item = Use> {
        let link = |index: Option<u32>| index.map(|index| self.links[index as usize]);
        std::iter::successors(link(self.first[value]), move |&(_, next)| link(next))
            .map(|(user, _)| user)
    }
}

impl Use {
    /// The block in which the value is needed: for a φ, the predecessor. An instruction that has
    /// since been removed has none.
    pub(crate) fn block(self, function: &Function) -> Option<Block> {
        match self {
            Use::Argument(user, index) if function.node(user).op == doc_ir::Op::Phi => {
                Some(function.block(function.place(user)?).predecessors[index])
            }
            Use::Argument(user, _) => function.place(user),
            Use::Terminator(block) => Some(block),
        }
    }
}
