//! Writes finished functions to an object, and with `-g` describes them.

use cranelift_entity::EntitySet;
use doc_ir::{Module, Options, PassTimes};
use doc_link::{Binding, Object};
use doc_rangefmt::{LaidOut, Layout, Unit, WholeUnit};
use rustc_hash::FxHashMap;

use crate::compact::Shared;
use crate::object::ObjectWriter;
use crate::{Error, Finished, check, dwarf, ranges};

/// `binding` is that of the shared code's symbols.
pub(crate) fn write_object(
    module: &Module,
    options: &Options,
    functions: impl Iterator<Item = Result<Finished, Error>>,
    shared: &[Shared],
    binding: Binding,
) -> Result<Object, Error> {
    let mut writer = ObjectWriter::new(module, options)?;
    let (mut described, mut layouts) = (Vec::new(), Vec::new());
    let mut read_only = EntitySet::new();
    read_only.extend(module.data.iter().filter(|data| data.read_only).map(|data| data.symbol));
    let mut times = PassTimes::default();
    for (function, finished) in module.functions.iter().zip(functions) {
        let (name, finished) = (&module.symbols[function.symbol].name, finished?);
        times.merge(&finished.times);
        let added = times.measure("encode", || writer.add_function(function, &finished));
        added.map_err(|error| error.within(name))?;
        if options.debug {
            let facts = ranges::UnitFacts { sizes: &writer.sizes, read_only: &read_only };
            let derive = || ranges::derive(function, &finished.listing, &finished.frame, &facts);
            let tables = times.measure("ranges", || doc_ir::blame("ranges", name, derive));
            if options.verify {
                check::ranges(function, &finished.listing, &finished.frame, &tables.0)
                    .unwrap_or_else(|error| panic!("`ranges` broke `{name}`: {error}"));
            }
            described.push(tables);
            layouts.push(finished.placed.map(|placed| placed.layout));
        }
    }
    shared.iter().for_each(|shared| writer.add_shared(shared, binding));
    writer.finish()?;
    if options.debug {
        let named = |name: String| doc_rangefmt::Symbol { name, address: 0 };
        let (functions, faults) = described.into_iter().unzip();
        let mut unit = Unit {
            debug_info: 0,
            directory: module.source.directory.clone(),
            files: module.source.files.clone(),
            symbols: module.symbols.values().map(|it| named(it.name.clone())).collect(),
            functions,
        };
        let mut symbols = FxHashMap::default();
        for code in layouts.iter_mut().flatten().flat_map(Layout::symbols_mut) {
            *code = *symbols.entry(*code).or_insert_with(|| {
                let name = Shared::name(code.as_u32());
                writer.named(&name);
                unit.symbols.push(named(name))
            });
        }
        let unit = WholeUnit::new(LaidOut { unit, layouts }, faults);
        if options.verify {
            unit.validate()
                .map_err(|error| Error::new(format!("the range tables are broken: {error}")))?;
        }
        let describe = || dwarf::describe(&mut writer.object, module, unit, shared, options.level);
        times.measure("dwarf", describe);
    }
    times.report("back end", options);
    Ok(writer.object)
}
