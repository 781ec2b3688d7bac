//! Calls and returns, as the SPARC ABI has values travel.

use doc_ir::{Call, Effects, Op, Returns, Terminator, Type, Value};

use super::expression::Operand;
use super::function::Emitter;
use super::place::Place;
use crate::tree::Expr;
use crate::types::{Kind, Precision, Ty, Types};

impl Types {
    /// The type of a scalar's value, or `I32` for the address of anything else.
    pub(super) fn register_type(&self, ty: Ty) -> Type {
        match self.kind(ty) {
            Kind::Float(Precision::Single) => Type::F32,
            Kind::Float(Precision::Double) => Type::F64,
            _ if self.integer(ty).is_some_and(|integer| integer.size() == 8) => Type::I64,
            _ => Type::I32,
        }
    }

    pub(super) fn returns(&self, ty: Ty) -> Returns {
        let size = self.size(ty).unwrap_or(0);
        match self.kind(ty) {
            Kind::Void => Returns::Nothing,
            // The integer registers that stand in for them cannot hold two `long double`s.
            Kind::Complex(part) if !(self.is_integer(part) || self.has_soft_float && size > 16) => {
                Returns::FloatRegisters { size }
            }
            _ if self.is_passed_by_address(ty) => Returns::Memory { size },
            _ => Returns::Value(self.register_type(ty)),
        }
    }
}

impl<'a> Emitter<'_, 'a> {
    pub(crate) fn call(&mut self, callee: &'a Expr, arguments: &'a [Expr], result: Ty) -> Operand {
        let attributes =
            callee.addressed_object().map(|id| &self.unit.program.objects[id].attributes);
        let callee = self.scalar(callee);
        let values: Vec<_> = arguments.iter().map(|argument| self.argument(argument)).collect();
        let mut effects = attributes.and_then(|it| it.effects).unwrap_or(Effects::Writes);
        if arguments.iter().any(|argument| self.types.is_passed_by_address(argument.ty)) {
            effects = effects.max(Effects::Reads);
        }
        let (never_returns, returns_twice) =
            attributes.map_or((false, false), |it| (it.no_return, it.returns_twice));
        let value = self.emit_call(
            callee,
            &values,
            result,
            if never_returns { Effects::Writes } else { effects },
        );
        self.builder.function.attributes.calls_setjmp |= returns_twice;
        if never_returns {
            self.terminate(Terminator::Unreachable);
        }
        value
    }

    fn argument(&mut self, argument: &'a Expr) -> Value {
        if !self.types.is_passed_by_address(argument.ty) {
            return self.scalar(argument);
        }
        let value = self.evaluate(argument);
        self.spill(argument.ty, value).base
    }

    /// Calls one of the functions for `long double`, which read their operands where they are.
    pub(crate) fn call_helper(&mut self, name: &str, arguments: &[Value], result: Ty) -> Value {
        let symbol = self.unit.named_symbol(name);
        let callee = self.symbol_address(symbol);
        let effects = if self.is_float_strict() { Effects::Writes } else { Effects::Reads };
        match self.emit_call(callee, arguments, result, effects) {
            Operand::Scalar(value) => value,
            _ => unreachable!("the helpers return scalars"),
        }
    }

    /// Emits a call of lowered arguments. A result that returns through memory gets a temporary.
    fn emit_call(
        &mut self,
        callee: Value,
        arguments: &[Value],
        result: Ty,
        effects: Effects,
    ) -> Operand {
        let returns = self.types.returns(result);
        let room = self.types.is_passed_by_address(result).then(|| self.temporary(result));
        let operands: Vec<_> = [callee]
            .into_iter()
            .chain(room.map(|room| room.base))
            .chain(arguments.iter().copied())
            .collect();
        let op = Op::Call(Call {
            returns,
            effects: if room.is_some() { Effects::Writes } else { effects },
        });
        if let Returns::Value(ty) = returns {
            return Operand::Scalar(self.instruction(op, &operands, ty));
        }
        self.effect(op, &operands);
        match room {
            Some(room) if self.types.is_real(result) => Operand::Scalar(room.base),
            Some(room) => self.load(room, result),
            None => Operand::Nothing,
        }
    }

    pub(crate) fn return_statement(&mut self, expr: Option<&'a Expr>) {
        self.landmarks.returns.extend(self.builder.origin);
        let value = expr.map_or(Operand::Nothing, |expr| self.evaluate(expr));
        let returned = match (self.builder.function.signature.returns, value) {
            (_, Operand::Nothing) => {
                self.leave_regions(None);
                return self.return_nothing();
            }
            (Returns::Value(_), Operand::Scalar(value)) => Some(value),
            (Returns::FloatRegisters { .. }, _) => Some(self.spill(self.result, value).base),
            _ => {
                let room = Place::at(
                    self.builder.function.result_address(),
                    self.types.align(self.result).min(8),
                );
                self.store(room, self.result, value);
                None
            }
        };
        self.leave_regions(None);
        self.terminate(Terminator::Return(returned));
    }
}
