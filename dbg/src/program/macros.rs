//! The tables of macros that the compiler stored. Each is decoded when it is first needed.

use std::sync::{Arc, OnceLock};

use doc_cc::macro_table::{self, MacroTable};
use doc_rangefmt::{FileId, FunctionId, Location};
use rustc_hash::FxHashMap;

use super::{FileIndex, Program};
use crate::error::fail;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Macros {
    /// By the offset of their unit in `.debug_info`.
    records: Result<FxHashMap<u32, Arc<Record>>>,
    main: OnceLock<Option<MacroPlace>>,
}

struct Record {
    bytes: Vec<u8>,
    table: OnceLock<Result<MacroTable>>,
}

/// A line whose macros are wanted.
#[derive(Clone)]
pub(crate) struct MacroPlace {
    pub unit: usize,
    pub location: Location,
    /// The source function that it lies in.
    pub function: String,
}

impl Macros {
    /// Damage is reported only when a macro is wanted, because all else still works.
    pub(super) fn read(elf: &object::File) -> Macros {
        let section = doc_cc::own_section(elf, macro_table::SECTION_NAME);
        let records = section.map_err(Error::from).and_then(|section| {
            let records = macro_table::records(&section).map_err(|error| error.to_string())?;
            let kept = |bytes: &[u8]| Record { bytes: bytes.into(), table: OnceLock::new() };
            Ok(records.into_iter().map(|(unit, bytes)| (unit, Arc::new(kept(bytes)))).collect())
        });
        Macros { records, main: OnceLock::new() }
    }
}

impl Program {
    /// A unit's macros, or why it has none.
    pub(crate) fn macro_table(&self, unit: usize) -> Result<&MacroTable> {
        let name = || self.unit_files(unit).first().map_or("its file", |&it| &self.files[it].name);
        if self.names[unit].is_foreign {
            fail!("another compiler built {}, so its macros are not known", name());
        }
        let records = self.macros.records.as_ref().map_err(Error::clone)?;
        let Some(record) = records.get(&self.tables.units()[unit].debug_info) else {
            fail!("an earlier doc-cc stored no macros for {}; compile it again", name())
        };
        let decode = || MacroTable::decode(&record.bytes).map_err(|it| it.to_string().into());
        record.table.get_or_init(decode).as_ref().map_err(Error::clone)
    }

    /// The place of a statement, or without one that of the function's heading.
    pub(crate) fn macro_place(
        &self,
        id: FunctionId,
        statement: Option<doc_rangefmt::StatementId>,
    ) -> MacroPlace {
        let function = self.tables.function(id);
        let statement = statement.map(|it| &function.statements[it]);
        let (_, routine) =
            function.routine_of(statement.map_or(doc_rangefmt::ScopeId::OUTERMOST, |it| it.scope));
        let location = statement.map_or(routine.location, |it| it.location);
        MacroPlace { unit: id.unit, location, function: routine.name.clone() }
    }

    /// That of the first statement of `main`, which stands in where there is no other.
    pub(crate) fn main_macro_place(&self) -> Option<MacroPlace> {
        let find = || {
            let sites = self.sites_of_function(None, "main").ok()?;
            let &(id, statement) = sites.reported.first().or(sites.statements.first())?;
            Some(self.macro_place(id, Some(statement)))
        };
        self.macros.main.get_or_init(find).clone()
    }

    /// The files that a unit was made from, by its own numbers. The first is the one that was compiled.
    pub(crate) fn unit_files(&self, unit: usize) -> &[FileIndex] {
        &self.file_indices[unit]
    }

    /// The path that the compiler knew a unit's file by.
    pub(crate) fn written_path(&self, unit: usize, file: u32) -> &str {
        let files = &self.tables.units()[unit].files;
        let is_known = (file as usize) < files.len();
        if is_known { &files[FileId::from_u32(file)].path } else { "??" }
    }
}
