//! The rules of C. The parser hands each construct to the [`Checker`], which gives back its tree.
//!
//! The checker knows nothing of tokens or grammar.

mod access;
mod assign;
mod atomic;
mod bits;
mod builtin;
mod call;
mod classify;
mod complex;
mod convert;
mod declare;
mod derive;
mod flow;
mod format;
mod initializer;
mod library;
mod operator;
mod register;
mod scope;

use cranelift_entity::PrimaryMap;
use doc_cpp::{Diagnostics, Names, Span, Warning};
use rustc_hash::FxHashMap;

pub(crate) use builtin::is_builtin;
pub(crate) use declare::{Declaration, StorageClass};
pub(crate) use derive::{Derivation, Parameters};
pub(crate) use flow::{Breakable, Flow};
pub(crate) use initializer::{Cursor, InitializerBuilder, Subobject};
pub(crate) use operator::Operator;
pub(crate) use scope::{Binding, Scopes};

use crate::constant::{Evaluator, fold};
use crate::tree::{Expr, ExprKind, Object, ObjectId, Program, SharedId, Storage, Unary};
use crate::types::{Ty, Types};
use crate::{Failed, Options, Result, limits};

pub(crate) struct Checker<'a> {
    pub program: Program,
    pub names: &'a Names,
    pub options: &'a Options,
    pub diagnostics: &'a mut Diagnostics,
    pub scopes: Scopes,
    /// The state of the function whose body is being read.
    pub flow: Option<Flow>,
    /// Assignments to the run-time lengths of the types that were just read.
    pub pending_lengths: Vec<Expr>,
    /// Some function of the unit may depend on the floating-point environment.
    pub keeps_float_operations: bool,
    /// The objects with linkage, by name, whether in scope or not.
    linked: FxHashMap<String, ObjectId>,
    strings: FxHashMap<(Ty, Vec<u8>), ObjectId>,
    /// The arrays that parameters were declared as, before they became pointers.
    array_parameters: FxHashMap<ObjectId, Ty>,
    shared_count: u32,
    data_room: usize,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(
        names: &'a Names,
        options: &'a Options,
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        let program = Program {
            types: Types::new(options.unsigned_char),
            objects: PrimaryMap::new(),
            labels: PrimaryMap::new(),
            regions: PrimaryMap::new(),
            mentioned_types: Default::default(),
            statement_ends: FxHashMap::default(),
            assembly: Vec::new(),
            optimize_attributes: Vec::new(),
            processor: Default::default(),
        };
        Checker {
            program,
            names,
            options,
            diagnostics,
            scopes: Scopes::new(names.count()),
            flow: None,
            pending_lengths: Vec::new(),
            keeps_float_operations: false,
            linked: FxHashMap::default(),
            strings: FxHashMap::default(),
            array_parameters: FxHashMap::default(),
            shared_count: 0,
            data_room: limits::DATA_BYTES,
        }
    }

    pub(crate) fn types(&self) -> &Types {
        &self.program.types
    }

    pub(crate) fn types_mut(&mut self) -> &mut Types {
        &mut self.program.types
    }

    pub(crate) fn describe(&self, ty: Ty) -> String {
        self.types().describe(ty, self.names)
    }

    pub(crate) fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Result<T> {
        self.error(span, message);
        Err(Failed)
    }

    /// Fails with a message in which `{}` stands for the type.
    pub(crate) fn fail_type<T>(&mut self, span: Span, message: &str, ty: Ty) -> Result<T> {
        self.fail(span, message.replace("{}", &self.describe(ty)))
    }

    /// Reports an error after which the construct can still be used.
    pub(crate) fn error(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.error(span, message);
    }

    pub(crate) fn warn(&mut self, warning: Warning, span: Span, message: impl Into<String>) {
        self.diagnostics.warning(warning, span, message);
    }

    /// A node, folded if its operands are numbers.
    fn node(&self, kind: ExprKind, ty: Ty, span: Span) -> Expr {
        if self.keeps_float_operations && self.flow.is_some() && self.may_round_or_raise(&kind, ty)
        {
            return Expr::new(kind, ty, span);
        }
        Expr::new(fold(&kind, ty, self.types()).unwrap_or(kind), ty, span)
    }

    fn may_round_or_raise(&self, kind: &ExprKind, ty: Ty) -> bool {
        const EXACT_IN_FLOAT: u128 = 1 << 24;
        let is_float = |ty| self.types().precision(ty).is_some();
        match kind {
            ExprKind::Convert(operand) => match operand.as_integer() {
                Some(value) => is_float(ty) && value.unsigned_abs() > EXACT_IN_FLOAT,
                None => is_float(operand.ty),
            },
            ExprKind::Binary(_, operand, _)
            | ExprKind::Compare(_, operand, _)
            | ExprKind::Unary(Unary::SquareRoot, operand) => is_float(operand.ty),
            _ => false,
        }
    }

    pub(crate) fn object(&self, id: ObjectId, span: Span) -> Expr {
        Expr::new(ExprKind::Object(id), self.program.objects[id].ty, span)
    }

    fn unnamed_object(&mut self, ty: Ty, storage: Storage, span: Span) -> ObjectId {
        self.program.objects.push(Object::new("", span, ty, storage))
    }

    fn new_shared(&mut self) -> SharedId {
        self.shared_count += 1;
        SharedId(self.shared_count)
    }

    /// Computes `value` once. `body` gets a stand-in for it, which it may clone.
    pub(crate) fn share(
        &mut self,
        value: Expr,
        body: impl FnOnce(&mut Self, Expr) -> Result<Expr>,
    ) -> Result<Expr> {
        if value.is_constant() || matches!(value.kind, ExprKind::Shared(_)) {
            return body(self, value);
        }
        let id = self.new_shared();
        let result = body(self, Expr::new(ExprKind::Shared(id), value.ty, value.span))?;
        let (ty, span) = (result.ty, result.span);
        Ok(Expr::new(ExprKind::Share(id, value.into(), result.into()), ty, span))
    }

    fn share_both(
        &mut self,
        left: Expr,
        right: Expr,
        body: impl FnOnce(&mut Self, Expr, Expr) -> Result<Expr>,
    ) -> Result<Expr> {
        self.share(left, |this, left| this.share(right, |this, right| body(this, left, right)))
    }

    /// The value of an integer constant expression, if the rvalue is one.
    pub(crate) fn try_integer(&self, expr: &Expr) -> Option<i128> {
        self.types().integer(expr.ty)?;
        Evaluator { program: &self.program, reads_objects: false }.integer(expr)
    }

    /// The value of `what`, which must be an integer constant expression.
    pub(crate) fn constant_integer(&mut self, expr: Expr, what: &str) -> Result<i128> {
        let expr = self.rvalue(expr)?;
        match self.try_integer(&expr) {
            Some(value) => Ok(value),
            None => self.fail(expr.span, format!("{what} is not an integer constant expression")),
        }
    }

    /// Puts the assignments to the pending run-time lengths, from the index `first`, before `value`.
    pub(crate) fn after_lengths(&mut self, first: usize, value: Expr) -> Expr {
        let lengths = self.pending_lengths.drain(first.min(self.pending_lengths.len())..);
        lengths.rev().fold(value, |value, length| length.then(value))
    }
}
