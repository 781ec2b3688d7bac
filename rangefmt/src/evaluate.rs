//! Evaluates recipes. The caller supplies the registers and memory.
//!
//! Each node is evaluated at most once and nothing recurses, so a recipe of any shape is safe.

use std::collections::HashMap;
use std::fmt;

use crate::rounding::{Rounded, redirect};
use crate::{Cell, Function, Recipe, RecipeNode, Rounding, Type, Unit, register_name};

/// The machine as one frame sees it. `None` stands for what cannot be known.
pub trait Machine {
    /// A register, numbered as in [`RecipeNode::Register`].
    fn register(&self, number: u8) -> Option<u32>;
    /// See [`Frame`](crate::Frame).
    fn frame_base(&self) -> Option<u32>;
    /// The big-endian number in `size` bytes, from 1 to 8, at an address of any alignment.
    fn load(&self, address: u32, size: u8) -> Option<u64>;
    /// Only a replay has cells.
    fn cell(&self, _cell: Cell) -> Option<u32> {
        None
    }
    /// The direction in which the source's floating-point arithmetic was rounded. Without one, only
    /// exact results are given.
    fn rounding(&self) -> Option<Rounding> {
        Some(Rounding::Nearest)
    }
}

/// Why a recipe gives no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// It came to a [`RecipeNode::Lost`].
    Lost,
    Register(u8),
    FrameBase,
    Memory(u32),
    /// It needs the address of a symbol that the linker left out of the program.
    Unlinked,
    /// An operation has no defined result, as in a division by zero.
    Undefined,
}

impl Function {
    /// The bits of a recipe's value. `unit` is the one that holds this function.
    pub fn evaluate(
        &self,
        unit: &Unit,
        recipe: Recipe,
        machine: &dyn Machine,
    ) -> Result<u64, Failure> {
        let mut evaluation = Evaluation { unit, function: self, machine, known: HashMap::new() };
        let mut waiting = Vec::new();
        let mut current = recipe;
        loop {
            match evaluation.node(current) {
                Ok(value) => {
                    let Some(user) = waiting.pop() else { return Ok(value.bits) };
                    evaluation.known.insert(std::mem::replace(&mut current, user), value);
                }
                Err(Halt::Needs(operand)) => waiting.push(std::mem::replace(&mut current, operand)),
                Err(Halt::Failed(failure)) => return Err(failure),
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Value {
    ty: Type,
    bits: u64,
}

enum Halt {
    /// Evaluate this operand, then try again.
    Needs(Recipe),
    Failed(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Halt::Failed(failure)
    }
}

struct Evaluation<'a> {
    unit: &'a Unit,
    function: &'a Function,
    machine: &'a dyn Machine,
    known: HashMap<Recipe, Value>,
}

impl Evaluation<'_> {
    /// One node's value, if those of the operands that it needs are known.
    fn node(&self, recipe: Recipe) -> Result<Value, Halt> {
        let plus = |base: u32, offset| (Type::I32, base.wrapping_add_signed(offset).into());
        let (ty, bits) = match self.function.recipes[recipe] {
            RecipeNode::Constant(ty, bits) => (ty, bits),
            RecipeNode::Address(symbol, offset) => match self.unit.symbols[symbol].address {
                0 => return Err(Failure::Unlinked.into()),
                address => plus(address, offset),
            },
            RecipeNode::Frame(offset) => {
                plus(self.machine.frame_base().ok_or(Failure::FrameBase)?, offset)
            }
            RecipeNode::Register(ty, number) if ty.size() == 4 => (ty, self.register(number)?),
            RecipeNode::Register(ty, number) => {
                (ty, self.register(number)? << 32 | self.register(number + 1)?)
            }
            RecipeNode::Load { ty, size, address } => {
                let address = self.operand(address)?.bits as u32;
                (ty, self.machine.load(address, size).ok_or(Failure::Memory(address))?)
            }
            RecipeNode::Unary(ty, op, operand) => {
                let operand = self.operand(operand)?;
                let nearest = op.apply(operand.ty, ty, operand.bits);
                (ty, self.round(Rounded::Unary(op, operand.ty, operand.bits), ty, nearest)?)
            }
            RecipeNode::Binary(ty, op, left, right) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                let nearest = op.apply(ty, left.bits, right.bits);
                (ty, self.round(Rounded::Binary(op, left.bits, right.bits), ty, nearest)?)
            }
            RecipeNode::Compare(comparison, left, right) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                (Type::I32, comparison.holds(left.ty, left.bits, right.bits).into())
            }
            RecipeNode::Select(condition, then, otherwise) => {
                let holds = self.operand(condition)?.bits != 0;
                return self.operand(if holds { then } else { otherwise });
            }
            RecipeNode::Cell(cell) => {
                (Type::I32, self.machine.cell(cell).ok_or(Failure::Lost)?.into())
            }
            RecipeNode::Lost(_) => return Err(Failure::Lost.into()),
        };
        Ok(Value { ty, bits })
    }

    fn round(&self, operation: Rounded, ty: Type, nearest: Option<u64>) -> Result<u64, Failure> {
        let directed = |bits| redirect(operation, ty, bits, self.machine.rounding());
        (if ty.is_float() { nearest.and_then(directed) } else { nearest }).ok_or(Failure::Undefined)
    }

    fn operand(&self, recipe: Recipe) -> Result<Value, Halt> {
        self.known.get(&recipe).copied().ok_or(Halt::Needs(recipe))
    }

    fn register(&self, number: u8) -> Result<u64, Failure> {
        self.machine.register(number).map(u64::from).ok_or(Failure::Register(number))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Failure::Lost => write!(f, "its value on the path taken is gone"),
            Failure::Register(it) => write!(f, "{} is not kept for this frame", register_name(it)),
            Failure::FrameBase => write!(f, "the frame's base is unknown"),
            Failure::Memory(address) => write!(f, "the memory at {address:#x} cannot be read"),
            Failure::Unlinked => write!(f, "it refers to a symbol that is not in the program"),
            Failure::Undefined => write!(f, "its computation has no defined result"),
        }
    }
}

impl std::error::Error for Failure {}
