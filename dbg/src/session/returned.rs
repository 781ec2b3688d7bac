//! Reads the result of a call that has just returned, whether it was inlined or not.

use std::sync::Arc;

use doc_rangefmt::{FunctionId, StatementKind, VariableId};
use doc_sparc::{FReg, Reg};

use super::{Session, Shown};
use crate::c::{Bytes, Format, How, Kind, Place, Type, Value};
use crate::process::Frame;
use crate::target::Target;
use crate::{Error, Result};

impl Session {
    /// What a frame has just returned.
    pub(super) fn returned_value(&mut self, callee: Frame) -> Option<Shown> {
        let (program, id) = (Arc::clone(&self.program), callee.function?);
        let function = program.tables.function(id);
        let ty = program.type_at(id.unit, function.routine_of(callee.routine).1.ty).ok()?;
        let Kind::Function(signature) = ty.kind() else { return None };
        let value = match self.process.frame(0)?.site().map(|site| program.kind_of(site)) {
            _ if signature.result.is_void() => return None,
            Some(StatementKind::Returned { result, .. }) if callee.is_inlined() => {
                self.inlined_result(id, result, &signature.result)
            }
            _ => result_in_registers(
                &*self.process.target,
                &signature.result,
                program.has_soft_float,
            ),
        };
        let mut view = self.view(0);
        view.remember(&value);
        Some(view.show("", value, Format::default()))
    }

    /// The result of an inlined call, from the variable of the function `id` that holds it.
    fn inlined_result(
        &mut self,
        id: FunctionId,
        holder: Option<VariableId>,
        ty: &Type,
    ) -> Result<Value> {
        let lost =
            || Error::Unavailable("the debug information does not say where the result is".into());
        let holder = holder.ok_or_else(lost)?;
        let held = self.program.tables.function(id).variables[holder].size;
        let mut view = self.view(0);
        let mut value = view.variable(holder)?;
        if let Place::Variable(..) = value.place {
            // A narrow result is held as in a register, whose last bytes it takes.
            value = value.part(held.saturating_sub(ty.size().unwrap_or(held)), ty.clone());
        }
        // How the caller's temporary is kept in the machine means nothing in the source.
        let mut bytes = view.evaluator().bytes(&value)?;
        bytes.origin.moved.clear();
        Ok(Value::new(ty.clone(), Place::Temporary(bytes)))
    }
}

/// The result of a function that has just returned, by the System V rules for SPARC.
pub(super) fn result_in_registers(
    target: &dyn Target,
    ty: &Type,
    has_soft_float: bool,
) -> Result<Value> {
    let size = ty.size().unwrap_or(0);
    let count = size.div_ceil(4) as u8;
    let words: Vec<u32> = match ty.kind() {
        // An array is how a complex integer is described.
        Kind::Record(_) | Kind::Array(..) | Kind::Float { size: 16, .. } => {
            return Ok(Value::new(ty.clone(), Place::Memory(target.register(Reg::O0))));
        }
        Kind::Float { .. } | Kind::Complex { .. } if has_soft_float => {
            (0..count.min(8)).map(|it| target.register(Reg(Reg::O0.0 + it))).collect()
        }
        Kind::Float { .. } | Kind::Complex { .. } => {
            let words = (0..count).map(|it| target.float_register(FReg(it)));
            let hidden =
                || Error::Unavailable("the target shows no floating-point registers".into());
            words.collect::<Option<_>>().ok_or_else(hidden)?
        }
        _ => (0..count.min(2)).map(|it| target.register(Reg(Reg::O0.0 + it))).collect(),
    };
    let mut data: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    data.drain(..data.len().saturating_sub(size as usize));
    Ok(Value::new(ty.clone(), Place::Temporary(Bytes::known(data, Some(How::REGISTER)))))
}
