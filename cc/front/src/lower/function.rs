//! Lowers one function: its entry, its end, and the state that all its parts share.

use cranelift_entity::{EntityRef, EntitySet};
use doc_cpp::Span;
use doc_ir::{
    Block, Builder, Constant, Inlining, Op, Returns, Routine, Scope, ScopeId, Signature,
    StackProtector, Statement, StatementId, StatementKind, SymbolId, Terminator, Type, Value,
    VariableKind,
};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::expression::Operand;
use super::landmarks::Landmarks;
use super::place::Place;
use super::variable::Local;
use crate::tree::{Anchor, Function, LabelId, Object, ObjectId, RegionId, SharedId};
use crate::types::{Ty, Types};
use crate::{limits, warnings};

pub(super) struct Emitter<'l, 'a> {
    pub unit: &'l mut Lowering<'a>,
    pub types: &'a Types,
    pub builder: Builder,
    pub result: Ty,
    pub scope: ScopeId,
    pub region: Option<RegionId>,
    pub locals: FxHashMap<ObjectId, Local>,
    pub shared: FxHashMap<SharedId, Operand>,
    /// Where the stack pointer is kept while a variable-length array lives.
    pub saved_stacks: FxHashMap<RegionId, Place>,
    /// The block that all computed `goto`s go through, and where they leave their target.
    pub dispatch: Option<(Block, Place)>,
    labels: FxHashMap<LabelId, Block>,
    /// The block that computes the addresses of thread-local variables, and those so far.
    pub setup: Option<Block>,
    pub thread_locals: FxHashMap<SymbolId, Value>,
    /// The blocks that may be reached, as far as is known yet.
    pub live: EntitySet<Block>,
    pub landmarks: Landmarks,
}

/// Lowers a function's parameters and body to IR.
pub(super) fn lower<'a>(
    unit: &mut Lowering<'a>,
    object: &'a Object,
    symbol: SymbolId,
    function: &'a Function,
) -> doc_ir::Function {
    let types = &unit.program.types;
    let (result, variadic) =
        types.signature(object.ty).map_or((Ty::INT, false), |it| (it.result, it.variadic));
    let parameters = function.parameters.iter().map(|&(_, ty)| types.register_type(ty)).collect();
    let mut builder =
        Builder::new(symbol, Signature { parameters, returns: types.returns(result), variadic });
    builder.request(function.requests);
    let attributes = &mut builder.function.attributes;
    attributes.inlining = object.attributes.inlining.unwrap_or(if object.is_inline {
        Inlining::Hinted
    } else {
        Inlining::Allowed
    });
    // Inlined, its code would be compiled as its caller's is.
    let is_particular = function.requests.unoptimized
        || object.attributes.protector.is_some()
        || (object.attributes.stack_protect
            && function.requests.protector != StackProtector::Never);
    if is_particular && attributes.inlining != Inlining::Always {
        attributes.inlining = Inlining::Never;
    }
    attributes.inline_only = object.only_inlines() && attributes.inlining != Inlining::Always;
    let (location, ty) = (unit.location(object.span), unit.debug_types.get(object.ty).as_u32());
    let routine = Some(Routine { name: object.name.clone(), location, ty, call: None });
    let scope = builder.function.scopes.push(Scope { parent: None, routine });
    let mut emitter = Emitter {
        unit,
        types,
        result,
        scope,
        region: None,
        locals: FxHashMap::default(),
        shared: FxHashMap::default(),
        saved_stacks: FxHashMap::default(),
        dispatch: None,
        labels: FxHashMap::default(),
        setup: None,
        thread_locals: FxHashMap::default(),
        live: EntitySet::new(),
        landmarks: Landmarks::default(),
        builder,
    };
    emitter.live.insert(emitter.builder.current_block());
    emitter.enter(object, function);
    function.body.iter().for_each(|statement| emitter.statement(statement));
    let end = emitter.builder.current_block();
    emitter.fall_off_end(object, function.end);
    emitter.finish(object, function, end)
}

impl<'a> Emitter<'_, 'a> {
    fn enter(&mut self, object: &Object, function: &'a Function) {
        for (index, &(id, arrives)) in function.parameters.iter().enumerate() {
            let (ty, value) =
                (self.unit.program.objects[id].ty, self.builder.function.parameter(index));
            self.describe(id, VariableKind::Parameter);
            let operand = match self.types.is_passed_by_address(arrives) {
                true => self.load(Place::at(value, self.types.align(arrives).min(8)), ty),
                false => Operand::Scalar(self.convert(value, arrives, ty)),
            };
            self.record_address(id);
            let place = self.object_place(id);
            self.store(place, ty, operand);
        }
        self.reserve_setup_block();
        for length in &function.lengths {
            self.evaluate(length);
        }
        self.stop_of_kind(object.span, StatementKind::Entry);
    }

    fn fall_off_end(&mut self, object: &Object, end: Span) {
        if !self.live.contains(self.builder.current_block()) {
            return self.mark_function_end(end);
        }
        self.stop(end);
        self.leave_regions(None);
        if object.name == "main"
            && self.builder.function.signature.returns == Returns::Value(Type::I32)
        {
            let zero = self.word(0);
            return self.terminate(Terminator::Return(Some(zero)));
        }
        self.return_nothing();
    }

    pub(crate) fn return_nothing(&mut self) {
        let value = match self.builder.function.signature.returns {
            Returns::Value(ty) => Some(self.builder.constant(ty, Constant::Undefined)),
            Returns::FloatRegisters { .. } => {
                let unset = self.temporary(self.result);
                Some(self.address(unset))
            }
            Returns::Nothing | Returns::Memory { .. } => None,
        };
        self.terminate(Terminator::Return(value));
    }

    /// Emits the shared dispatch of computed gotos, and makes the checks that need the whole
    /// function.
    fn finish(mut self, object: &Object, function: &Function, end: Block) -> doc_ir::Function {
        let labels: Vec<_> = function
            .computed_targets
            .iter()
            .map(|&it| self.unit.anchor(Anchor::Label(it)))
            .collect();
        if let Some((block, target)) = self.dispatch.filter(|_| !labels.is_empty()) {
            self.builder.switch_to(block);
            self.builder.origin = None;
            let target = self.load_scalar(target, Ty::VOID_POINTER);
            let blocks = function.computed_targets.iter().map(|&label| self.label(label)).collect();
            self.terminate(Terminator::Dispatch(target, blocks));
        }
        self.store_landmarks();
        let mut lowered = self.builder.finish();
        let is_reached =
            |block: Block| block.index() == 0 || !lowered.block(block).predecessors.is_empty();
        if is_reached(end) && !self.types.is_void(self.result) && object.name != "main" {
            let message = format!("'{}' can reach its end without returning a value", object.name);
            self.unit.diagnostics.warning(warnings::RETURN_TYPE, function.end, message);
        }
        if self.dispatch.is_some_and(|(block, _)| is_reached(block)) {
            lowered.labels = labels;
        } else {
            // Nothing jumps to these labels, so their addresses need only be distinct.
            labels.into_iter().for_each(|label| self.unit.constant_data(label, vec![0]));
        }
        if lowered.slots.values().map(|slot| u64::from(slot.size)).sum::<u64>()
            > limits::FRAME_BYTES
        {
            let message = format!(
                "the variables of '{}' exceed the limit of {} bytes",
                object.name,
                limits::FRAME_BYTES
            );
            self.unit.diagnostics.error(object.span, message);
        }
        lowered
    }

    pub(crate) fn stop(&mut self, span: Span) {
        self.stop_of_kind(span, StatementKind::Ordinary);
    }

    fn stop_of_kind(&mut self, span: Span, kind: StatementKind) {
        let statement = self.new_statement(span, kind);
        self.builder.stop(statement);
    }

    pub(crate) fn new_statement(&mut self, span: Span, kind: StatementKind) -> StatementId {
        let location = self.unit.location(span);
        let statement = Statement { location, scope: self.scope, kind, eliminated: false };
        let statement = self.builder.function.statements.push(statement);
        self.mark_statement_end(statement, span);
        statement
    }

    pub(crate) fn label(&mut self, label: LabelId) -> Block {
        *self.labels.entry(label).or_insert_with(|| self.builder.new_block())
    }

    pub(crate) fn terminate(&mut self, terminator: Terminator) {
        if self.live.contains(self.builder.current_block()) {
            self.live.extend(terminator.targets());
        }
        self.builder.terminate(terminator);
    }

    pub(crate) fn jump(&mut self, target: Block) {
        self.terminate(Terminator::Jump(target));
    }

    /// Runs on into a block.
    pub(crate) fn continue_in(&mut self, block: Block) {
        self.jump(block);
        self.builder.switch_to(block);
    }

    pub(crate) fn instruction(&mut self, op: Op, arguments: &[Value], ty: Type) -> Value {
        self.builder.push(op, arguments, Some(ty))
    }

    pub(crate) fn effect(&mut self, op: Op, arguments: &[Value]) {
        self.builder.push(op, arguments, None);
    }

    pub(crate) fn bits(&mut self, ty: Type, bits: u64) -> Value {
        self.builder.constant(ty, Constant::Bits(ty.truncate(bits)))
    }

    pub(crate) fn word(&mut self, value: u32) -> Value {
        self.bits(Type::I32, value.into())
    }

    pub(crate) fn symbol_address(&mut self, symbol: SymbolId) -> Value {
        self.builder.constant(Type::I32, Constant::Symbol(symbol, 0))
    }

    pub(crate) fn type_of(&self, value: Value) -> Type {
        self.builder.function.node(value).ty.unwrap_or(Type::I32)
    }
}
