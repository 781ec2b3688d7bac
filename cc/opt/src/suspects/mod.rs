//! Finds code that tends to work at `-O0` and to fail when optimized.
//!
//! It reads the IR as the front end made it, so its findings are the same at every level.

mod dangling;
mod path;
mod unset;

use doc_ir::{Function, Location, Module, Op, SlotId, Value, Variable};

use crate::promote::pieces::{self, Layouts, slot_at};

/// A statement that deserves a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suspect {
    /// The variable that the statement mentions.
    pub variable: String,
    /// That of the statement.
    pub location: Location,
    pub message: String,
}

/// The reads of a variable that some feasible path reaches without setting it.
pub fn maybe_unset_uses(module: &Module) -> Vec<Suspect> {
    let endless = unset::never_returning(module);
    let functions = module.functions.iter().map(Scalars::new);
    functions.flat_map(|scalars| unset::find(&scalars, &module.source, &endless)).collect()
}

/// The uses and stores of a local variable's address that outlive the variable.
pub fn dangling_pointers(module: &Module) -> Vec<Suspect> {
    module.functions.iter().flat_map(|function| dangling::find(&Scalars::new(function))).collect()
}

/// A function, and the slots of it that are only ever read and written whole.
struct Scalars<'a> {
    function: &'a Function,
    layouts: Layouts,
}

impl<'a> Scalars<'a> {
    fn new(function: &'a Function) -> Self {
        Self { function, layouts: pieces::find(function) }
    }

    /// The slot that an instruction reads, if it is one of these.
    fn loaded_by(&self, instruction: Value) -> Option<SlotId> {
        let node = self.function.node(instruction);
        if let Op::Load(_) = node.op { self.scalar_at(node.args[0]) } else { None }
    }

    /// The slot that an instruction writes, if it is one of these.
    fn stored_by(&self, instruction: Value) -> Option<SlotId> {
        let node = self.function.node(instruction);
        if let Op::Store(_) = node.op { self.scalar_at(node.args[0]) } else { None }
    }

    fn scalar_at(&self, address: Value) -> Option<SlotId> {
        let (slot, _) = slot_at(self.function, address)?;
        let [only] = self.layouts[slot].as_deref()? else { return None };
        (u32::from(only.size) == self.function.slots[slot].size).then_some(slot)
    }

    /// The variable with a name that a slot holds.
    fn variable(&self, slot: SlotId) -> Option<&'a Variable> {
        let variable = &self.function.variables[self.function.slots[slot].variable?];
        (!variable.name.is_empty()).then_some(variable)
    }

    fn suspect(&self, instruction: Value, variable: &Variable, message: String) -> Option<Suspect> {
        let location = self.function.statements[self.function.node(instruction).origin?].location;
        Some(Suspect { variable: variable.name.clone(), location, message })
    }
}
