//! Turns a machine description into BURS instruction-selection tables.
//!
//! The method is that of Pelegrí-Llopart and Graham, *Optimal Code Generation for Expression
//! Trees*: all cost arithmetic is done here, once, and leaves a bottom-up tree automaton.
//!
//! ```
//! let machine = doc_burs::Machine::new(
//!     "leaf Reg Zero Small
//!      binary Add
//!      commutative Add
//!      identity Add(_, Zero)
//!      sort int = Reg Zero Small Add(int, int)
//!      goal int reg
//!      reg     <- Reg                0  register
//!      reg     <- operand            1  set
//!      reg     <- Add(reg, operand)  1  add
//!      operand <- reg                0  pass
//!      operand <- Zero               0  immediate
//!      operand <- Small              0  immediate",
//! )?;
//! let tree = machine.tree("Add(Zero, Add(Small, Reg))")?;
//! let cover = machine.cover(&tree, machine.goals()[0]).unwrap();
//! assert_eq!((cover.cost, cover.actions), (1, vec!["register", "immediate", "add"]));
//! assert!(machine.rust().contains("pub enum Action"));
//! # Ok::<(), doc_burs::Error>(())
//! ```
//!
//! | line | meaning |
//! |---|---|
//! | `leaf`, `unary`, `binary` NAME... | operators, by their number of operands |
//! | `commutative` OP... | `OP(X, Y)` may be read as `OP(Y, X)`, at any depth of a pattern |
//! | `identity OP(_, T)` | wherever a nonterminal is wanted, `OP(X, T)` may be read as `X` |
//! | `sort NAME =` PATTERN... | the input language, as a tree grammar; lines of one name add up |
//! | `goal SORT NONTERMINAL` | every tree of the sort must rewrite to the nonterminal |
//! | NONTERMINAL `<-` PATTERN COST ACTION | a rule; of two equally cheap ones the first wins |
//!
//! `#` starts a comment. This crate knows nothing of any target or IR.

mod automaton;
mod blocking;
mod description;
mod emit;
mod parse;
mod select;

use std::fmt;

use automaton::Automaton;
use description::Description;
pub use description::{Goal, Tree};
pub use select::Cover;

/// A checked machine description with its tables.
#[derive(Debug)]
pub struct Machine {
    description: Description,
    automaton: Automaton,
}

impl Machine {
    /// Reads a description, builds its tables and proves that no input tree blocks.
    pub fn new(text: &str) -> Result<Self, Error> {
        let description = parse::description(text)?;
        description.check_reachable()?;
        let automaton = Automaton::build(&description)?;
        blocking::check(&description, &automaton)?;
        Ok(Machine { description, automaton })
    }

    /// The selector as Rust source, to be included in a module of its own.
    ///
    /// It defines the enums `Operator`, `Nonterminal`, `Action` and `Step`, the type `State`,
    /// `label(Operator, &[State]) -> State` for the walk up a tree, and
    /// `step(State, Nonterminal) -> Step` for the walk down.
    pub fn rust(&self) -> String {
        emit::Source(self).to_string()
    }

    /// The `goal` lines, in their order.
    pub fn goals(&self) -> &[Goal] {
        &self.description.goals
    }

    /// Reads a tree such as `Add(Reg, Small)`.
    pub fn tree(&self, text: &str) -> Result<Tree, Error> {
        parse::tree(&self.description, text)
    }

    /// Writes a tree in the form that [`Machine::tree`] reads.
    pub fn show(&self, tree: &Tree) -> String {
        self.description.show(tree)
    }
}

/// Why a description was rejected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// Counted from 1.
    pub line: usize,
    pub message: String,
}

impl Error {
    fn new(line: usize, message: impl Into<String>) -> Self {
        Error { line, message: message.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for Error {}
