//! Makes a new function, one instruction after another.
//!
//! There are no φs to place: a value that differs from path to path goes through a slot with no
//! variable, and the optimizer promotes it.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};

use crate::{
    Attributes, Block, Constant, EventKind, Function, Node, Op, Signature, StatementId, SymbolId,
    Terminator, Type, Value, VariableId,
};

/// A function is expected to store its parameters in their variables' slots, pass the stop of an
/// `Entry` statement, and then run its body.
pub struct Builder {
    /// Slots, scopes, statements and variables are added to its tables directly.
    pub function: Function,
    /// The statement that new instructions work for.
    pub origin: Option<StatementId>,
    block: Block,
}

impl Builder {
    /// An empty function with its entry block and the values of its parameters.
    pub fn new(symbol: SymbolId, signature: Signature) -> Self {
        let mut function = Function {
            symbol,
            signature,
            attributes: Attributes::default(),
            slots: PrimaryMap::new(),
            labels: Vec::new(),
            scopes: PrimaryMap::new(),
            statements: PrimaryMap::new(),
            variables: PrimaryMap::new(),
            remarks: Vec::new(),
            removals: crate::Removals::default(),
            requests: Default::default(),
            nodes: PrimaryMap::new(),
            constants: Default::default(),
            blocks: PrimaryMap::new(),
            events: SecondaryMap::new(),
            places: SecondaryMap::new(),
            displaced: EntitySet::new(),
            kept_frame: None,
        };
        let block = function.new_block();
        let mut builder = Builder { function, origin: None, block };
        for (index, ty) in (0..).zip(builder.function.signature.parameters.clone()) {
            builder.node(Op::Parameter(index), &[], Some(ty));
        }
        builder.node(Op::ResultAddress, &[], Some(Type::I32));
        builder
    }

    /// Sets [`Function::requests`].
    pub fn request(&mut self, requests: crate::Requests) {
        self.function.requests = requests;
    }

    pub fn new_block(&mut self) -> Block {
        self.function.new_block()
    }

    pub fn current_block(&self) -> Block {
        self.block
    }

    /// Carries on at the end of a block that has no terminator yet.
    pub fn switch_to(&mut self, block: Block) {
        self.block = block;
    }

    pub fn mark_cold(&mut self, block: Block) {
        self.function.blocks[block].cold = true;
    }

    pub fn constant(&mut self, ty: Type, constant: Constant) -> Value {
        self.function.constant(ty, constant)
    }

    /// Appends an instruction whose result, if it has one, is of type `ty`.
    pub fn push(&mut self, op: Op, args: &[Value], ty: Option<Type>) -> Value {
        let value = self.node(op, args, ty);
        self.function.append(self.block, value);
        value
    }

    /// Begins a statement: the debugger can stop here, and what follows works for it.
    pub fn stop(&mut self, statement: StatementId) {
        self.origin = Some(statement);
        self.event(EventKind::Stop(statement));
    }

    /// Marks the place where an automatic variable's declaration is reached: after the stop of a
    /// declaration with an initializer, and before the initializer.
    pub fn declare(&mut self, variable: VariableId) {
        self.event(EventKind::Declare(variable));
    }

    /// Ends the current block. What follows goes to a block that cannot be reached, until
    /// [`Self::switch_to`].
    pub fn terminate(&mut self, terminator: Terminator) {
        let block = &mut self.function.blocks[self.block];
        block.terminator = terminator;
        block.origin = self.origin;
        self.block = self.new_block();
    }

    /// Empties the blocks that cannot be reached, and links the others to their predecessors.
    pub fn finish(self) -> Function {
        let mut function = self.function;
        function.link_blocks();
        function
    }

    fn node(&mut self, op: Op, args: &[Value], ty: Option<Type>) -> Value {
        self.function.nodes.push(Node { op, args: args.into(), ty, origin: self.origin })
    }

    fn event(&mut self, kind: EventKind) {
        self.function.blocks[self.block].closing_events.push(kind.into());
    }
}
