//! The reader of `.doc.ranges`.

use doc_rangefmt::{Machine, SECTION_NAME, Tables, WholeUnit, checksum};

use crate::Harness;
use crate::debugger::build_sample;

/// Any section is refused, or can be written again and has recipes that can all be evaluated.
pub const RANGES: Harness = Harness {
    name: "ranges",
    check: read,
    samples: || ["-O0", "-O2", "-Os"].map(section_at).into(),
};

/// Bytes before a unit's addresses, and the indices of the words among them.
const HEADER_SIZE: usize = 24;
const LENGTH: usize = 2;
const CHECKSUM: usize = 3;
const ADDRESS_COUNT: usize = 5;

fn read(section: &[u8]) -> bool {
    let is_intact = WholeUnit::decode(section).is_ok();
    let Ok(units) = WholeUnit::decode(&sealed(section)) else { return is_intact };
    for unit in &units {
        WholeUnit::decode(&unit.encode().bytes).unwrap();
    }
    let tables = Tables::new(units.into_iter().map(|it| it.laid_out.into_placed()).collect());
    for id in tables.functions() {
        let (unit, function) = (tables.unit(id), tables.function(id));
        tables.function_at(tables.address(id));
        for recipe in function.recipes.keys() {
            function.show_recipe(unit, recipe);
            function.evaluate(unit, recipe, &Anything).ok();
        }
        for scope in function.scopes.keys() {
            function.routine_of(scope);
        }
    }
    true
}

/// With a header that fits the bytes, so that damage gets past the checksum.
fn sealed(section: &[u8]) -> Vec<u8> {
    let mut bytes = section.to_vec();
    if let Some(header) = bytes.get_mut(..HEADER_SIZE) {
        let words = header.as_chunks_mut().0;
        let addresses = 4 * u32::from_be_bytes(words[ADDRESS_COUNT]) as usize;
        let chunks = section.get(HEADER_SIZE + addresses..).unwrap_or_default();
        words[LENGTH] = (section.len() as u32).to_be_bytes();
        words[CHECKSUM] = (checksum(chunks) as u32).to_be_bytes();
    }
    bytes
}

fn section_at(level: &str) -> Vec<u8> {
    use object::{Object, ObjectSection};
    let executable = std::fs::read(&build_sample(level).path).unwrap();
    let executable = object::File::parse(&*executable).unwrap();
    executable.section_by_name(SECTION_NAME).unwrap().data().unwrap().into()
}

/// A machine in which everything can be read, and some of it is zero or the least integer.
struct Anything;

impl Machine for Anything {
    fn register(&self, number: u8) -> Option<u32> {
        Some([0, u32::MAX, 1 << 31, 7][usize::from(number) % 4])
    }

    fn frame_base(&self) -> Option<u32> {
        Some(u32::MAX - 7)
    }

    fn load(&self, _address: u32, size: u8) -> Option<u64> {
        Some(u64::MAX >> (64 - 8 * size))
    }
}
