//! Rewrites a marked function so that it begins in its middle, in a frame that already exists.
//!
//! No value stays in a register across a point: each that waits there goes through a slot. The new
//! entry is a call that is never made. The debugger gives its address to the callee that is under
//! way, which returns to what follows:
//!
//! ```text
//! v9 = call <resume>        stands for the call of `f`
//! restore_stack …           now that the callee is gone, the frame can grow
//! slot_v2 = v9
//! slot_v1 = <pending>
//! jump b7                   what came after the call of `f`
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::marks::add_variable;
use crate::*;

/// Where the ABI has the address for a result that is returned in memory, from `%fp`.
const RESULT_ADDRESS: u64 = 64;

/// Where a function can be resumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Point {
    /// Just before this statement begins.
    Before(StatementId),
    /// As this call returns.
    After(Value),
}

/// A way into a resumed function.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entry {
    pub point: Point,
    /// What its call names, so that the call can be found in the code.
    pub symbol: SymbolId,
}

impl Entry {
    pub fn new(point: Point, symbol: SymbolId) -> Entry {
        Entry { point, symbol }
    }
}

/// The frame that a resumed function takes over.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct KeptFrame {
    /// The bytes below `%fp` that are in use.
    pub size: u32,
    /// The place of every slot, from `%fp`.
    pub offsets: SecondaryMap<SlotId, i32>,
}

/// Replaces the entry of a marked function, and returns the call of each new one. `frame_size` is a
/// symbol whose value is the size of the frame that the back end makes.
///
/// An error says why there can be no such entry.
pub fn enter_at(
    function: &mut Function,
    entries: &[Entry],
    frame_size: SymbolId,
    is_inlined: bool,
) -> Result<Vec<Value>, &'static str> {
    let mut pass = Demotion {
        block: function.entry(),
        origin: None,
        function,
        frame_size,
        is_inlined,
        homes: FxHashMap::default(),
        holders: FxHashMap::default(),
        waiting: Vec::new(),
        continuations: entries.iter().map(|entry| (entry.point, None)).collect(),
    };
    pass.find_homes();
    pass.function.blocks().for_each(|block| pass.rewrite(block));

    let (mut calls, mut cases) = (Vec::new(), Vec::new());
    for (entry, number) in entries.iter().zip(0..) {
        let continuation = pass.continuations[&entry.point].clone().ok_or("no path leads there")?;
        // Only the first entry's values are recovered. The others are for a later `longjmp`.
        if number > 0 && !continuation.waiting.is_empty() {
            return Err("its call of `setjmp` lies within a larger expression");
        }
        let target = pass.function.new_block();
        calls.push(pass.add_entry(target, entry, continuation)?);
        cases.push(Case { low: number, high: number, target });
    }
    let (entry, default) = (pass.function.entry(), cases.pop().ok_or("it has no entry")?.target);
    (pass.function.blocks[entry], pass.block, pass.origin) = (BlockData::default(), entry, None);
    pass.function.blocks[entry].terminator = match cases.is_empty() {
        true => Terminator::Jump(default),
        false => Terminator::Switch {
            value: pass.push(Op::FrameAddress, &[], Type::I32),
            cases,
            default,
        },
    };
    function.link_blocks();
    Ok(calls)
}

/// Makes a computed `goto` choose by these addresses, one for each of the function's labels. The
/// program may hold those of the code that this function replaces.
pub fn take_labels_from(function: &mut Function, addresses: &[u32]) {
    function.labels.clear();
    for block in function.blocks() {
        let Terminator::Dispatch(value, targets) = function.block(block).terminator.clone() else {
            continue;
        };
        let case = |(&address, target)| Case { low: address as i32, high: address as i32, target };
        let mut cases: Vec<_> = addresses.iter().zip(targets).map(case).collect();
        cases.sort_unstable_by_key(|case| case.low);
        // Any other address is no label, and a jump to it crashes.
        let default = function.new_block();
        let (op, origin) =
            (Op::Call(Call { returns: Returns::Nothing, effects: Effects::Writes }), None);
        let jump = function.nodes.push(Node { op, args: [value][..].into(), ty: None, origin });
        function.append(default, jump);
        function.blocks[default].predecessors.push(block);
        function.blocks[block].terminator = Terminator::Switch { value, cases, default };
    }
}

impl Function {
    /// The frame that it takes over, if it is resumed in one.
    pub fn kept_frame(&self) -> Option<&KeptFrame> {
        self.kept_frame.as_deref()
    }

    /// Sets [`Function::kept_frame`]. A canary would need the entry that such a function never runs.
    pub fn keep_frame(&mut self, frame: KeptFrame) {
        self.kept_frame = Some(Box::new(frame));
        (self.requests.protector, self.requests.reports_stack) = (StackProtector::Never, true);
    }

    /// Adds scopes, statements and variables that stand for nothing, until there are so many of each.
    pub fn pad_tables(&mut self, [scopes, statements, variables]: [usize; 3]) {
        while self.scopes.len() < scopes {
            self.scopes.push(Scope { parent: Some(ScopeId::OUTERMOST), routine: None });
        }
        while self.statements.len() < statements {
            let first = self.statements[StatementId::from_u32(0)].clone();
            let (scope, kind) = (ScopeId::OUTERMOST, StatementKind::Ordinary);
            self.statements.push(Statement { scope, kind, ..first });
        }
        while self.variables.len() < variables {
            add_variable(self, "", 0);
        }
    }
}

/// What follows a point.
#[derive(Clone)]
struct Continuation {
    block: Block,
    /// Each value that waits there, with the slot of its variable.
    waiting: Vec<(Value, SlotId)>,
}

/// Takes the values that wait at any point out of registers.
struct Demotion<'a> {
    function: &'a mut Function,
    frame_size: SymbolId,
    is_inlined: bool,
    /// Where new instructions go, and the statement that they work for.
    block: Block,
    origin: Option<StatementId>,
    /// The slot of each such value.
    homes: FxHashMap<Value, SlotId>,
    /// The slot of each variable that holds one.
    holders: FxHashMap<VariableId, SlotId>,
    /// Those of the next point.
    waiting: Vec<(Value, SlotId)>,
    continuations: FxHashMap<Point, Option<Continuation>>,
}

impl Demotion<'_> {
    fn find_homes(&mut self) {
        let function = &*self.function;
        let events = function.blocks().flat_map(|block| function.events_in(block));
        let assigned = events.filter_map(|event| match event.kind {
            EventKind::Assign(_, value) => Some(value),
            _ => None,
        });
        let results = self.continuations.keys().filter_map(|point| match *point {
            Point::After(call) => Some(call),
            Point::Before(_) => None,
        });
        let mut values: Vec<_> = assigned.chain(results).collect();
        values.sort_unstable();
        values.dedup();
        for value in values {
            if let (Some(ty), Some(_)) = (self.function.node(value).ty, self.function.place(value))
            {
                let slot = self.new_slot(ty.size(), None);
                self.homes.insert(value, slot);
            }
        }
    }

    /// Rewrites one block, and splits it at each entry's point.
    fn rewrite(&mut self, block: Block) {
        let old = std::mem::take(&mut self.function.blocks[block]);
        self.block = block;
        for value in old.instructions {
            self.origin = self.function.node(value).origin;
            let events = std::mem::take(&mut self.function.events[value]);
            events.into_iter().for_each(|event| self.event(event));
            let mut arguments = self.function.node(value).args.clone();
            arguments.iter_mut().for_each(|argument| *argument = self.fetch(*argument));
            if self.function.node(value).op == Op::RestoreStack {
                // A pointer from before the frame grew would give up the new part.
                let bottom = self.frame_bottom();
                let is_lower =
                    self.push(Op::Compare(Comparison::LtU), &[arguments[0], bottom], Type::I32);
                arguments[0] = self.push(Op::Select, &[is_lower, arguments[0], bottom], Type::I32);
            }
            self.function.nodes[value].args = arguments;
            self.function.append(self.block, value);
            if let Some(&home) = self.homes.get(&value) {
                self.store(home, value);
            }
            if matches!(self.function.node(value).op, Op::Call(_)) {
                self.pass(Point::After(value));
            }
        }
        self.origin = old.origin;
        old.closing_events.into_iter().for_each(|event| self.event(event));
        let mut terminator = old.terminator;
        let returns_address = matches!(self.function.signature.returns, Returns::Memory { .. });
        if terminator == Terminator::Return(None) && returns_address && !self.is_inlined {
            terminator = Terminator::Return(Some(self.function.result_address()));
        }
        if let Some(argument) = terminator.argument_mut() {
            *argument = self.fetch(*argument);
        }
        self.end_block(terminator);
    }

    fn event(&mut self, event: Event) {
        match event.kind {
            EventKind::Assign(Piece { variable, size, .. }, value) => {
                let holder = self.holders.get(&variable).copied();
                let holder = holder.unwrap_or_else(|| self.new_slot(size, Some(variable)));
                self.holders.insert(variable, holder);
                let fetched = self.fetch(value);
                self.store(holder, fetched);
                self.waiting.extend(self.homes.contains_key(&value).then_some((value, holder)));
                return;
            }
            EventKind::Declare(variable) if self.holders.contains_key(&variable) => return,
            EventKind::Stop(statement) => self.pass(Point::Before(statement)),
            _ => {}
        }
        self.function.blocks[self.block].closing_events.push(event);
    }

    /// Begins a new block if an entry leads to this point.
    fn pass(&mut self, point: Point) {
        let waiting = std::mem::take(&mut self.waiting);
        if self.continuations.contains_key(&point) {
            let block = self.function.new_block();
            self.continuations.insert(point, Some(Continuation { block, waiting }));
            self.end_block(Terminator::Jump(block));
            self.block = block;
        }
    }

    /// Fills the block of an entry, and returns its call.
    fn add_entry(
        &mut self,
        block: Block,
        entry: &Entry,
        continuation: Continuation,
    ) -> Result<Value, &'static str> {
        let mut call = Node {
            op: Op::Call(Call { returns: Returns::Nothing, effects: Effects::Writes }),
            args: [self.function.constant(Type::I32, Constant::Symbol(entry.symbol, 0))][..].into(),
            ty: None,
            origin: None,
        };
        match entry.point {
            Point::Before(statement) => call.origin = Some(statement),
            Point::After(real) => {
                let real = self.function.node(real);
                (call.op, call.ty, call.origin) = (real.op.clone(), real.ty, real.origin);
                let has_room = |returns| !matches!(returns, Returns::Nothing | Returns::Value(_));
                if matches!(real.op, Op::Call(Call { returns, .. }) if has_room(returns)) {
                    call.args.push(real.args[1]);
                }
            }
        }
        (self.block, self.origin) = (block, call.origin);
        // This stop is never passed. It tells the debugger which statement the call belongs to.
        let statement = call.origin.ok_or("its function has not begun")?;
        self.function.blocks[block].closing_events.push(EventKind::Stop(statement).into());
        let call = self.function.nodes.push(call);
        self.function.append(block, call);
        let bottom = self.frame_bottom();
        self.effect(Op::RestoreStack, &[bottom]);
        if let Point::After(real) = entry.point
            && let Some(&home) = self.homes.get(&real)
        {
            self.store(home, call);
        }
        for (value, holder) in continuation.waiting {
            let held = self.load(holder, value);
            self.store(self.homes[&value], held);
        }
        self.end_block(Terminator::Jump(continuation.block));
        Ok(call)
    }

    /// A value as an argument: read from memory, if it is kept there.
    fn fetch(&mut self, value: Value) -> Value {
        if let Some(&home) = self.homes.get(&value) {
            return self.load(home, value);
        } else if value != self.function.result_address() || self.is_inlined {
            return value;
        }
        let base = self.push(Op::FrameAddress, &[], Type::I32);
        let offset = self.function.constant(Type::I32, Constant::Bits(RESULT_ADDRESS));
        let address =
            self.push(Op::Binary(BinaryOp::Add, Overflow::Wraps), &[base, offset], Type::I32);
        self.push(Op::Load(Access::plain(4)), &[address], Type::I32)
    }

    /// The `%sp` of the grown frame.
    fn frame_bottom(&mut self) -> Value {
        let base = self.push(Op::FrameAddress, &[], Type::I32);
        let size = self.function.constant(Type::I32, Constant::Symbol(self.frame_size, 0));
        self.push(Op::Binary(BinaryOp::Sub, Overflow::Wraps), &[base, size], Type::I32)
    }

    fn new_slot(&mut self, size: u32, variable: Option<VariableId>) -> SlotId {
        self.function.slots.push(Slot { size, align: size, variable, promoted: false })
    }

    /// Reads a slot as the type of `like`.
    fn load(&mut self, slot: SlotId, like: Value) -> Value {
        let ty = self.function.node(like).ty.unwrap_or(Type::I32);
        let address = self.function.constant(Type::I32, Constant::Slot(slot, 0));
        self.push(Op::Load(Access::plain(ty.size() as u8)), &[address], ty)
    }

    fn store(&mut self, slot: SlotId, value: Value) {
        let access = Access::plain(self.function.slots[slot].size as u8);
        let address = self.function.constant(Type::I32, Constant::Slot(slot, 0));
        self.effect(Op::Store(access), &[address, value]);
    }

    fn push(&mut self, op: Op, arguments: &[Value], ty: Type) -> Value {
        let value = self.effect(op, arguments);
        self.function.nodes[value].ty = Some(ty);
        value
    }

    fn effect(&mut self, op: Op, arguments: &[Value]) -> Value {
        let node = Node { op, args: arguments.into(), ty: None, origin: self.origin };
        let value = self.function.nodes.push(node);
        self.function.append(self.block, value);
        value
    }

    fn end_block(&mut self, terminator: Terminator) {
        let block = &mut self.function.blocks[self.block];
        (block.terminator, block.origin) = (terminator, self.origin);
    }
}
