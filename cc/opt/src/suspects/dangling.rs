//! Finds the addresses of local variables that outlive them.
//!
//! At `-O0` an ended variable keeps its bytes. Optimized, its stores may be gone.

use cranelift_entity::EntitySet;
use doc_ir::VariableKind;
use doc_ir::{Base, Bytes, Effects, Function, Op, ScopeId, SlotId, Terminator, Value, Variable};

use super::{Scalars, Suspect};
use crate::unit;

/// The instructions that are visited for one function.
const BUDGET: usize = 1_000_000;

pub(super) fn find(scalars: &Scalars) -> Vec<Suspect> {
    let function = scalars.function;
    let mut finder = Finder { scalars, followed: followed_values(function), budget: BUDGET };
    let stores =
        unit::instructions(function).filter(|&it| matches!(function.node(it).op, Op::Store(_)));
    let mut found: Vec<Suspect> = stores.filter_map(|store| finder.check(store)).collect();
    found.dedup();
    found
}

/// The values that are used for more than a comparison.
fn followed_values(function: &Function) -> EntitySet<Value> {
    let nodes = unit::instructions(function).map(|value| function.node(value));
    let operands = nodes.filter(|it| !matches!(it.op, Op::Compare(_))).flat_map(|it| &it.args);
    let returned = function.blocks().filter_map(|block| match function.block(block).terminator {
        Terminator::Return(value) => value,
        _ => None,
    });
    let mut followed = EntitySet::new();
    followed.extend(operands.copied().chain(returned));
    followed
}

/// What a walk does at an instruction.
enum Step {
    Continue,
    /// Nothing further on this path matters.
    Prune,
    Found,
}

struct Finder<'a> {
    scalars: &'a Scalars<'a>,
    followed: EntitySet<Value>,
    budget: usize,
}

impl Finder<'_> {
    fn check(&mut self, store: Value) -> Option<Suspect> {
        let function = self.scalars.function;
        let Base::Slot(slot) = Bytes::at(function, function.node(store).args[1], 0).root else {
            return None;
        };
        let local = self.scalars.variable(slot)?;
        match self.scalars.stored_by(store) {
            Some(pointer) => self.use_after_block(store, pointer, local),
            None => self.escape(store, local),
        }
    }

    /// A read of `pointer`, while it holds what `store` put there, outside the block of `local`.
    fn use_after_block(
        &mut self,
        store: Value,
        pointer: SlotId,
        local: &Variable,
    ) -> Option<Suspect> {
        let (scalars, function) = (self.scalars, self.scalars.function);
        let variable = scalars.variable(pointer)?;
        if is_within(function, variable.scope, local.scope) {
            return None;
        }
        let is_outside = |instruction| {
            let scope = function.node(instruction).origin.map(|it| function.statements[it].scope);
            scope.is_some_and(|scope| !is_within(function, scope, local.scope))
        };
        let followed = &self.followed;
        let read = walk(function, store, &mut self.budget, |instruction| {
            let is_use =
                scalars.loaded_by(instruction) == Some(pointer) && followed.contains(instruction);
            match scalars.stored_by(instruction) == Some(pointer) {
                true => Step::Prune,
                false if is_use && is_outside(instruction) => Step::Found,
                false => Step::Continue,
            }
        })?;
        let message =
            format!("`{}` may point to `{}`, whose block has ended", variable.name, local.name);
        scalars.suspect(read, variable, message)
    }

    /// A store to memory that outlives the function, which no later store or call may take back.
    fn escape(&mut self, store: Value, local: &Variable) -> Option<Suspect> {
        let function = self.scalars.function;
        let owner = self.outliving_owner(store)?;
        let owners = |instruction| self.outliving_owner(instruction);
        let mut budget = self.budget;
        let undoing =
            walk(function, store, &mut budget, |instruction| match function.node(instruction).op {
                Op::Call(call) if call.effects == Effects::Writes => Step::Found,
                Op::Assembly(_) => Step::Found,
                Op::Store(_) | Op::CopyBytes(_) | Op::ZeroBytes(_)
                    if owners(instruction) == Some(owner) =>
                {
                    Step::Found
                }
                _ => Step::Continue,
            });
        self.budget = budget;
        if undoing.is_some() || budget == 0 {
            return None;
        }
        let message =
            format!("the address of `{}` is still stored when the function returns", local.name);
        self.scalars.suspect(store, local, message)
    }

    /// The static variable that an instruction writes, or the parameter through which it writes.
    fn outliving_owner(&self, instruction: Value) -> Option<Base> {
        let function = self.scalars.function;
        match Bytes::at(function, function.node(instruction).args[0], 0).root {
            Base::Value(pointer) => {
                let slot = self.scalars.loaded_by(pointer)?;
                let is_parameter = self.scalars.variable(slot)?.kind == VariableKind::Parameter;
                is_parameter.then_some(Base::Slot(slot))
            }
            Base::Slot(_) => None,
            symbol => Some(symbol),
        }
    }
}

fn is_within(function: &Function, inner: ScopeId, outer: ScopeId) -> bool {
    std::iter::successors(Some(inner), |&scope| function.scopes[scope].parent).any(|it| it == outer)
}

/// Follows all paths from just after an instruction, up to the first that `step` finds.
fn walk(
    function: &Function,
    start: Value,
    budget: &mut usize,
    step: impl Fn(Value) -> Step,
) -> Option<Value> {
    let first = function.place(start)?;
    let position =
        function.block(first).instructions.iter().take(*budget).position(|&it| it == start);
    *budget -= position.unwrap_or(*budget);
    let (mut pending, mut seen) = (vec![(first, position? + 1)], EntitySet::new());
    'paths: while let Some((block, skipped)) = pending.pop() {
        let data = function.block(block);
        *budget = budget.checked_sub(1)?;
        for &instruction in &data.instructions[skipped..] {
            *budget = budget.checked_sub(1)?;
            match step(instruction) {
                Step::Continue => {}
                Step::Prune => continue 'paths,
                Step::Found => return Some(instruction),
            }
        }
        let targets = data.terminator.targets().into_iter();
        pending.extend(targets.filter(|&target| seen.insert(target)).map(|target| (target, 0)));
    }
    None
}
