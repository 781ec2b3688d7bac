//! Finds the run-time lengths in the type of a variable.

use gimli::constants::*;
use gimli::{AttributeValue, UnitOffset};

use super::{Converter, Reader};

/// How many types are followed inwards. It also ends a cycle in a damaged file.
const MOST_LEVELS: usize = 64;

/// Where the debug information keeps a length that is known only at run time.
pub(crate) struct Bound<'a> {
    /// An expression, or a reference to a variable. An array with neither has no known length.
    pub value: Option<AttributeValue<Reader<'a>>>,
    /// What must be added to give the length: 1 if the value is the last index.
    pub shortfall: i64,
}

/// One for each array without a fixed length that a type is or points to, the outermost first.
pub(crate) fn bounds<'a>(
    converter: &Converter<'a>,
    ty: UnitOffset,
) -> gimli::Result<Vec<Bound<'a>>> {
    let (mut bounds, mut next) = (Vec::new(), Some(ty));
    for _ in 0..MOST_LEVELS {
        let Some(offset) = next else { break };
        let mut tree = converter.source.entries_tree(Some(offset))?;
        let root = tree.root()?;
        let tag = root.entry().tag();
        next =
            converter.reference(root.entry(), DW_AT_type).filter(|_| tag != DW_TAG_subroutine_type);
        let mut dimensions = root.children();
        while tag == DW_TAG_array_type
            && let Some(dimension) = dimensions.next()?
        {
            let count = dimension.entry().attr_value(DW_AT_count);
            let value = count.or(dimension.entry().attr_value(DW_AT_upper_bound));
            if matches!(value, None | Some(AttributeValue::Exprloc(_) | AttributeValue::UnitRef(_)))
            {
                bounds.push(Bound { value, shortfall: count.is_none().into() });
            }
        }
    }
    // A pointer to an array that is merely incomplete needs no length.
    while bounds.pop_if(|last| last.value.is_none()).is_some() {}
    Ok(bounds)
}
