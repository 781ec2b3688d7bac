//! The text form of a function, as dumps and the verifier's errors show it.
//!
//! ```text
//! b2: from b1, b2
//!     v9: i32 = phi v4, v12
//!   | holds i = v9
//!   | stop s3 (line 7)
//!   | assign twice = {mul v9, 2}
//!     v12: i32 = add.nsw v9, 1
//!     branch v13, b2, b3
//! ```
//!
//! Events stand behind a bar. Constants are written in place, and so are recipes, in braces.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::PrimaryMap;

use crate::*;

/// Deeper parts of a recipe are shown by name alone.
const RECIPE_DEPTH: u32 = 4;

/// A function together with the names of its module's symbols.
pub struct Text<'a> {
    pub function: &'a Function,
    pub symbols: &'a PrimaryMap<SymbolId, Symbol>,
}

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let function = self.function;
        let parameters = function.signature.parameters.iter().enumerate();
        let parameters = list(
            parameters
                .map(|(index, &ty)| format!("{}: {}", function.parameter(index), lowercase(ty))),
        );
        writeln!(f, "function {}({parameters}) {{", self.symbols[function.symbol].name)?;
        for (id, slot) in function.slots.iter().filter(|(_, slot)| !slot.promoted) {
            let name = slot.variable.map_or("", |variable| &function.variables[variable].name);
            writeln!(f, "{}", format!("    {id}: {} bytes {name}", slot.size).trim_end())?;
        }
        function.reverse_postorder().into_iter().try_for_each(|block| self.block(f, block))?;
        writeln!(f, "}}")
    }
}

impl Text<'_> {
    /// Writes a block. Lines that exist only for the debugger start with `|`.
    fn block(&self, f: &mut Formatter, block: Block) -> fmt::Result {
        let data = self.function.block(block);
        match &data.predecessors[..] {
            [] => writeln!(f, "{block}:")?,
            all => writeln!(f, "{block}: from {}", list(all.iter()))?,
        }
        data.phis.iter().try_for_each(|&phi| writeln!(f, "    {}", self.definition(phi)))?;
        data.ghost_phis.iter().try_for_each(|&phi| writeln!(f, "  | {}", self.definition(phi)))?;
        for &value in &data.instructions {
            self.events(f, self.function.events_before(value))?;
            writeln!(f, "    {}", self.definition(value))?;
        }
        self.events(f, &data.closing_events)?;
        let argument = data.terminator.argument().map(|argument| self.value(argument, 0));
        let (name, targets) = match &data.terminator {
            Terminator::Switch { cases, default, .. } => {
                let cases = cases
                    .iter()
                    .map(|case| format!("{}..={}: {}", case.low, case.high, case.target));
                ("switch", cases.chain([default.to_string()]).collect())
            }
            other => {
                let name = match other {
                    Terminator::Jump(_) => "jump",
                    Terminator::Branch(..) => "branch",
                    Terminator::Dispatch(..) => "dispatch",
                    Terminator::Return(_) => "return",
                    _ => "unreachable",
                };
                (name, other.targets().iter().map(Block::to_string).collect::<Vec<_>>())
            }
        };
        writeln!(
            f,
            "{}",
            format!("    {name} {}", list(argument.into_iter().chain(targets))).trim_end()
        )
    }

    fn events(&self, f: &mut Formatter, events: &[Event]) -> fmt::Result {
        events.iter().try_for_each(|event| writeln!(f, "  | {}", self.event(event)))
    }

    /// An event as it stands behind the bar.
    pub fn event(&self, event: &Event) -> String {
        let value = |value| self.value(value, RECIPE_DEPTH);
        let text = match event.kind {
            EventKind::Stop(statement) => format!(
                "stop {statement} (line {})",
                self.function.statements[statement].location.line
            ),
            EventKind::Declare(variable) => {
                format!("declare {}", self.function.variables[variable].name)
            }
            EventKind::Assign(piece, new) => {
                format!("assign {} = {}", self.piece(piece), value(new))
            }
            EventKind::Holds(piece, same) => {
                format!("holds {} = {}", self.piece(piece), value(same))
            }
            EventKind::Read(load) => format!("read {}", self.definition(load)),
            EventKind::Write(store) => format!("write {}", value(store)),
            EventKind::MemoryHolds(store) => format!("holds {}", value(store)),
        };
        text + &event.guard.map_or(String::new(), |guard| format!(" if {}", value(guard)))
    }

    fn piece(&self, piece: Piece) -> String {
        let variable = &self.function.variables[piece.variable];
        let Piece { offset, size, .. } = piece;
        if size == variable.size {
            variable.name.clone()
        } else {
            format!("{}[{offset}..{}]", variable.name, offset + size)
        }
    }

    fn definition(&self, value: Value) -> String {
        let result = self
            .function
            .node(value)
            .ty
            .map_or(String::new(), |ty| format!("{value}: {} = ", lowercase(ty)));
        result + &self.operation(value, RECIPE_DEPTH)
    }

    /// An operation with its flags and arguments.
    fn operation(&self, value: Value, depth: u32) -> String {
        let node = self.function.node(value);
        let access = |name: &str, access: &Access| {
            let flags = [
                (access.signed, ".signed"),
                (access.volatile, ".volatile"),
                (access.align < access.size, ".unaligned"),
            ];
            flags
                .iter()
                .filter(|(holds, _)| *holds)
                .fold(format!("{name}{}", access.size), |text, (_, flag)| text + flag)
        };
        let name = match &node.op {
            Op::Unary(op) => lowercase(op),
            Op::Binary(op, Overflow::Wraps) => lowercase(op),
            Op::Binary(op, Overflow::Undefined) => lowercase(op) + ".nsw",
            Op::Compare(comparison) => lowercase(comparison),
            Op::Load(how) => access("load", how),
            Op::Store(how) => access("store", how),
            Op::CopyBytes(extent) => format!("copy{}", extent.size),
            Op::ZeroBytes(extent) => format!("zero{}", extent.size),
            Op::Call(_) => "call".into(),
            Op::Assembly(assembly) => format!("asm {:?}", assembly.template),
            other => lowercase(other),
        };
        format!("{name} {}", list(node.args.iter().map(|&argument| self.value(argument, depth))))
            .trim_end()
            .into()
    }

    fn value(&self, value: Value, depth: u32) -> String {
        let plus = |name: &dyn Display, offset: i32| {
            if offset == 0 { format!("&{name}") } else { format!("&{name}{offset:+}") }
        };
        match (self.function.constant_of(value), self.function.node(value).ty) {
            (Some(Constant::Bits(bits)), Some(Type::F32)) => {
                format!("{:?}", f32::from_bits(bits as u32))
            }
            (Some(Constant::Bits(bits)), Some(Type::F64)) => format!("{:?}", f64::from_bits(bits)),
            (Some(Constant::Bits(bits)), ty) => ty.unwrap_or(Type::I64).signed(bits).to_string(),
            (Some(Constant::Undefined), _) => "undefined".into(),
            (Some(Constant::Symbol(symbol, offset)), _) => plus(&self.symbols[symbol].name, offset),
            (Some(Constant::Slot(slot, offset)), _) => plus(&slot, offset),
            _ if depth > 0 && !self.function.recipe_operands(value).is_empty() => {
                format!("{{{}}}", self.operation(value, depth - 1))
            }
            _ => value.to_string(),
        }
    }
}

fn lowercase(name: impl fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

fn list(items: impl Iterator<Item = impl Display>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
