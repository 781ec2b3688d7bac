//! Finds room for the variables that the optimized frames have no place for.
//!
//! A frame cannot grow while its callee lies right below it. So its other variables go to spare
//! memory, at a fixed distance from `%fp`, which its code has built in. Frames with the same distance
//! can share their code, so spare memory is cut into *planes* that each mirror the stack:
//!
//! ```text
//! stack     |f|f|f|f|f|f|     frames of 96 bytes, each of which needs 200 more
//! plane 0   |f    |f    |
//! plane 1     |f    |f    |   three copies of the code serve any depth
//! plane 2       |f    |f    |
//! ```

use std::ops::Range;

/// Frames that are further apart lie on different stacks, or have a huge array between them.
const LARGEST_GAP: u32 = 1 << 20;

/// For each frame base and size, the address of that many bytes in `room`, whose start moves on.
/// `None` if they do not fit.
pub(super) fn place(frames: &[(u32, u32)], room: &mut Range<u32>) -> Option<Vec<u32>> {
    let mut order: Vec<usize> = (0..frames.len()).collect();
    order.sort_by_key(|&index| frames[index].0);
    let mut addresses = vec![0; frames.len()];
    for stack in order.chunk_by(|&low, &high| frames[high].0 - frames[low].0 <= LARGEST_GAP) {
        let lowest = frames[stack[0]].0 & !7;
        let end_of =
            |&index: &usize| u64::from(frames[index].0 - lowest) + u64::from(frames[index].1);
        let plane_size = u32::try_from(stack.iter().map(end_of).max()?.next_multiple_of(8)).ok()?;
        // The start of each plane, and how much of it is taken.
        let mut planes: Vec<(u32, u32)> = Vec::new();
        for &index in stack {
            let (offset, size) = (frames[index].0 - lowest, frames[index].1);
            let free =
                planes.iter().position(|&(_, taken)| taken <= offset).unwrap_or(planes.len());
            if free == planes.len() {
                planes.push((room.start, 0));
                room.start = room.start.checked_add(plane_size).filter(|&end| end <= room.end)?;
            }
            planes[free].1 = offset + size;
            addresses[index] = planes[free].0 + offset;
        }
    }
    Some(addresses)
}

#[cfg(test)]
mod tests {
    #[test]
    fn deep_recursion_needs_few_distances_and_nothing_overlaps() {
        let frames: Vec<_> = (0..1000).map(|depth| (0x3fff_0000 - 96 * depth, 200)).collect();
        let mut addresses = super::place(&frames, &mut (0x5000_0000..0x6000_0000)).unwrap();
        let distances = frames.iter().zip(&addresses).map(|(frame, address)| address - frame.0);
        assert_eq!(distances.collect::<std::collections::BTreeSet<_>>().len(), 3);
        addresses.sort_unstable();
        assert!(addresses.array_windows().all(|[low, high]| low + 200 <= *high));
        assert_eq!(super::place(&frames, &mut (0x5000_0000..0x5000_1000)), None);
    }
}
