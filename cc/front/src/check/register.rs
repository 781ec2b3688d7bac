//! Global register variables, such as `register struct cpu *current asm("g6")`.

use doc_cpp::Symbol;

use super::{Checker, Declaration, StorageClass};
use crate::Result;
use crate::tree::{Definition, Object, ObjectId, Storage};

/// The registers that keep a value from function to function, and those that the ABI manages.
const USABLE: &[&str] = &["g2", "g3", "g4", "g5", "g6", "g7", "sp", "fp"];

impl Checker<'_> {
    /// The variable has no storage: to the rest of the checker it is declared elsewhere.
    pub(super) fn declare_global_register(
        &mut self,
        name: Symbol,
        mut declaration: Declaration,
    ) -> Result<ObjectId> {
        let Declaration { span, ty, .. } = declaration;
        let written = declaration.attributes.assembly_name.as_deref().unwrap_or_default();
        let register = written.trim_start_matches('%');
        if !USABLE.contains(&register) {
            let message = format!(
                "a global register variable can be in %g2 to %g7, %sp or %fp, but not in '{written}'"
            );
            return self.fail(span, message);
        }
        if self.types().bits_of(ty).is_none_or(|integer| integer.bits > 32) {
            return self.fail_type(span, "a global register variable cannot have the type {}", ty);
        }
        if let Some(number) = register.strip_prefix('g').and_then(|it| it.parse::<u8>().ok()) {
            self.program.processor.fixed_registers |= 1 << number;
        }
        (declaration.class, declaration.attributes.register) = (Some(StorageClass::Extern), true);
        self.declare_linked(name, declaration)
    }

    /// Keeps those registers out of every function of the file, even one that comes before.
    pub(crate) fn reserve_registers(&mut self) {
        let mut defined = Vec::new();
        for object in self.program.objects.values_mut() {
            match &mut object.definition {
                Definition::Function(function) => {
                    function.requests.processor = self.program.processor
                }
                Definition::None => {}
                _ => defined.extend(object.global_register().map(|_| object.span)),
            }
        }
        for span in defined {
            self.error(span, "a global register variable cannot be initialized or defined");
        }
    }
}

impl Object {
    /// The register that it is, if it is a global register variable.
    pub(crate) fn global_register(&self) -> Option<&str> {
        let is_one = self.attributes.register && self.storage != Storage::Automatic;
        self.attributes
            .assembly_name
            .as_deref()
            .filter(|_| is_one)
            .map(|it| it.trim_start_matches('%'))
    }
}
