//! Values that are put to use at the end, when all labels are known.

use super::expression::{Operator, Value};
use super::{Assembler, Parsed, Site};
use crate::{Binding, Definition, Relocation, RelocationKind, SectionId, Symbol, SymbolId};

/// How long a chain of symbols may be, each of which is defined by a later one.
const MAX_ROUNDS: usize = 100;

pub(super) struct Fixup {
    value: Value,
    pub purpose: Purpose,
    site: Site,
}

pub(super) enum Purpose {
    Field(SectionId, u32, RelocationKind),
    /// The symbol stands for the value, or for an operator's result on it and a second one.
    Definition(SymbolId, Option<(Operator, Value)>),
    Size(SymbolId),
}

impl Assembler<'_> {
    pub(super) fn defer(&mut self, value: Value, purpose: Purpose) {
        let second = if let Purpose::Definition(_, Some((_, it))) = purpose { it } else { value };
        self.awaited
            .extend([value.plus, value.minus, second.plus, second.minus].into_iter().flatten());
        self.fixups.push(Fixup { value, purpose, site: self.site() });
    }

    /// Carries out every fixup. After an error, `blamed` is where that one was written.
    pub(super) fn resolve_fixups(&mut self) -> Parsed<()> {
        let is_definition = |fixup: &Fixup| matches!(fixup.purpose, Purpose::Definition(..));
        let (definitions, uses): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.fixups).into_iter().partition(is_definition);
        self.resolve_definitions(definitions)?;
        for Fixup { value, purpose, site } in uses {
            self.blamed = Some(site);
            let value = self.simplify(value);
            match purpose {
                Purpose::Field(section, offset, kind) => self.fill(section, offset, kind, value)?,
                Purpose::Size(symbol) => {
                    let size = value.as_constant().and_then(|size| u32::try_from(size).ok());
                    self.object[symbol].size =
                        size.ok_or("the size is not a constant of this file")?;
                }
                Purpose::Definition(..) => {}
            }
        }
        Ok(())
    }

    /// Defines the symbols that depend on later ones, in as many rounds as that takes.
    fn resolve_definitions(&mut self, mut pending: Vec<Fixup>) -> Parsed<()> {
        for _ in 0..MAX_ROUNDS {
            let (count, mut waiting) = (pending.len(), Vec::new());
            for fixup in pending {
                match self.defined_value(&fixup)? {
                    Some((symbol, value)) if self.definition_of(value).is_some() => {
                        self.give_value(symbol, value)
                    }
                    _ => waiting.push(fixup),
                }
            }
            pending = waiting;
            if pending.len() == count {
                break;
            }
        }
        // What is left can only be another name for something of another file.
        let aliases: rustc_hash::FxHashSet<_> = (pending.iter())
            .filter_map(
                |it| if let Purpose::Definition(id, _) = it.purpose { Some(id) } else { None },
            )
            .collect();
        for fixup in pending {
            match self.defined_value(&fixup)? {
                Some((symbol, value @ Value { plus: Some(target), minus: None, .. }))
                    if self.object[symbol].binding == Binding::Local
                        && !aliases.contains(&target) =>
                {
                    self.equated.insert(symbol, value);
                    self.object[symbol].name = format!(".L${}", symbol.0);
                    self.object[symbol].definition = Definition::Absolute(0);
                }
                Some(_) => return Err("the value is not defined in this file".into()),
                None => {
                    return Err("the expression needs an address that only the linker knows".into());
                }
            }
        }
        Ok(())
    }

    /// The symbol that a fixup defines, and its value as far as that is known.
    fn defined_value(&mut self, fixup: &Fixup) -> Parsed<Option<(SymbolId, Value)>> {
        self.blamed = Some(fixup.site.clone());
        Ok(match fixup.purpose {
            Purpose::Definition(symbol, None) => Some((symbol, self.simplify(fixup.value))),
            Purpose::Definition(symbol, Some((operator, right))) => {
                self.operate(operator, fixup.value, right)?.map(|value| (symbol, value))
            }
            _ => None,
        })
    }

    /// Writes a value into a field now if it is known, and otherwise leaves a relocation for the
    /// linker.
    fn fill(
        &mut self,
        section: SectionId,
        offset: u32,
        mut kind: RelocationKind,
        mut value: Value,
    ) -> Parsed<()> {
        if let Some(subtracted) = value.minus {
            let (Definition::At(home, start), RelocationKind::Word | RelocationKind::UnalignedWord) =
                (self.object[subtracted].definition, kind)
            else {
                return Err("the difference is not a constant".into());
            };
            if home != section {
                return Err("the difference spans sections".into());
            }
            value.constant = value.constant.wrapping_add(i64::from(offset) - i64::from(start));
            kind = RelocationKind::RelativeWord;
        }
        if value.plus.is_none() && kind.is_relative() {
            // How far away a fixed address is depends on where the linker puts this code.
            value.plus = Some(self.unnamed_symbol(Definition::Absolute(0)));
        }
        let target = match value.plus.map(|id| (id, &self.object[id])) {
            None => value.constant as u32,
            Some((_, &Symbol { definition: Definition::At(home, start), binding, .. }))
                if kind.is_relative() && home == section && binding == Binding::Local =>
            {
                start.wrapping_add(value.constant as u32)
            }
            Some((_, Symbol { definition: Definition::Undefined, name, .. }))
                if name.starts_with(".L") =>
            {
                let label = name.split_once('$').map_or(&name[..], |(numbered, _)| &numbered[2..]);
                return Err(format!("label `{label}` is not defined"));
            }
            Some(_) if self.object[section].kind.is_zero_filled() => {
                return Err(format!("section `{}` can hold only zeros", self.object[section].name));
            }
            Some((symbol, _)) => {
                let relocation = Relocation { offset, kind, symbol, addend: value.constant as i32 };
                self.object[section].relocations.push(relocation);
                return Ok(());
            }
        };
        let bytes = self.object[section].bytes.get_mut(offset as usize..).unwrap_or_default();
        kind.apply(bytes, offset, target)
            .map_err(|fault| format!("the value {} {fault}", target as i32))
    }
}
