//! Follows a line of a source file through an edit.

use std::ops::Range;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp};

/// How alike, from 0 to 1, an edited line must be to what it was.
const LEAST_LIKENESS: f64 = 0.5;
/// Only so many of the lines that took the place of others are compared, and only so much of each.
const MOST_CANDIDATES: usize = 200;
const MOST_CHARACTERS: usize = 200;
/// After this long, what is left of two texts counts as all changed.
const DIFF_TIME: Duration = Duration::from_secs(5);

/// The differences between two texts of a file. Spacing does not count.
pub(super) struct LineMap {
    old: Vec<String>,
    new: Vec<String>,
    edits: Vec<DiffOp>,
}

impl LineMap {
    pub(crate) fn new(old: &[String], new: &[String]) -> LineMap {
        let squeezed = |lines: &[String]| -> Vec<String> {
            lines.iter().map(|line| line.split_whitespace().collect()).collect()
        };
        let (old, new, deadline) = (squeezed(old), squeezed(new), Some(Instant::now() + DIFF_TIME));
        let edits =
            similar::capture_diff_slices_deadline(Algorithm::Patience, &old, &new, deadline);
        LineMap { old, new, edits }
    }

    /// Where a line is in the new text: the same line, one that was moved, or one that was edited.
    /// Lines count from 1.
    pub(crate) fn follow(&self, line: u32) -> Option<u32> {
        let index = (line as usize).checked_sub(1)?;
        let edit = self.edits.iter().find(|edit| edit.old_range().contains(&index))?;
        let found = match *edit {
            DiffOp::Equal { old_index, new_index, .. } => new_index + (index - old_index),
            _ => self
                .moved(index)
                .or_else(|| self.edited(index, edit.old_range(), edit.new_range()))?,
        };
        u32::try_from(found + 1).ok()
    }

    /// The one added line that has the text of a removed one, unless another such was removed too.
    fn moved(&self, index: usize) -> Option<usize> {
        let changes = || self.edits.iter().filter(|edit| !matches!(edit, DiffOp::Equal { .. }));
        let text = &self.old[index];
        let removed = changes().flat_map(DiffOp::old_range).filter(|&it| self.old[it] == *text);
        let mut added = changes().flat_map(DiffOp::new_range).filter(|&it| self.new[it] == *text);
        added.next().filter(|_| added.next().is_none() && removed.count() == 1)
    }

    /// Of the lines that were `added` in place of those `removed`, the one that is most like the
    /// line at `index`, unless it is more like another.
    fn edited(&self, index: usize, removed: Range<usize>, added: Range<usize>) -> Option<usize> {
        let expected = added.start + (index - removed.start);
        let likeness = |old: usize, new: usize| {
            let [old, new] = [&self.old[old], &self.new[new]]
                .map(|it| &it[..it.floor_char_boundary(MOST_CHARACTERS)]);
            likeness(old, new)
        };
        let candidates = added.filter(|it| it.abs_diff(expected) <= MOST_CANDIDATES / 2);
        let scored = candidates.map(|it| (likeness(index, it), it));
        let (score, best) = scored.max_by(|one, other| {
            let nearer = other.1.abs_diff(expected).cmp(&one.1.abs_diff(expected));
            one.0.total_cmp(&other.0).then(nearer)
        })?;
        let mut rivals = removed.filter(|it| it.abs_diff(index) <= MOST_CANDIDATES / 2);
        (score >= LEAST_LIKENESS && rivals.all(|rival| likeness(rival, best) <= score))
            .then_some(best)
    }
}

/// From 0 to 1. By words as well as by characters, so that a long new name counts as one change.
fn likeness(old: &str, new: &str) -> f64 {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let [old_words, new_words] = [old, new].map(|line| {
        line.as_bytes()
            .chunk_by(|one, next| is_in_word(one) && is_in_word(next))
            .collect::<Vec<_>>()
    });
    let changed =
        strsim::generic_levenshtein::<Vec<_>, Vec<_>, _, _>(&old_words, &new_words) as f64;
    let by_words = 1.0 - changed / old_words.len().max(new_words.len()).max(1) as f64;
    by_words.max(strsim::normalized_levenshtein(old, new))
}

#[cfg(test)]
mod tests {
    use super::LineMap;

    /// Lines are separated by `|`. A line that is gone is expected at 0.
    fn check(old: &str, new: &str, expected: &[u32]) {
        let [old, new] =
            [old, new].map(|text| text.split('|').map(String::from).collect::<Vec<_>>());
        let map = LineMap::new(&old, &new);
        let found: Vec<_> =
            (1..=old.len() as u32).map(|line| map.follow(line).unwrap_or(0)).collect();
        assert_eq!(found, expected);
    }

    #[test]
    fn a_line_follows_insertions_and_indentation() {
        check("a();|b();|c();", "if (x) {|  a( );|}|b();|new();|c();", &[2, 4, 6]);
    }

    #[test]
    fn an_edited_line_is_the_same_line_but_a_replaced_one_is_gone() {
        check("f();|i <= count;|g();", "f();|/* fixed */|i < count;|g();", &[1, 3, 4]);
        check("n = a;", "number_of_items = a;", &[1]);
        check("f();|total += i;|g();", "f();|return;|g();", &[1, 0, 3]);
    }

    #[test]
    fn a_deleted_line_does_not_take_the_place_of_its_edited_neighbour() {
        check("f();|x = left + 1;|y = right + 1;|g();", "f();|y = right + 2;|g();", &[1, 0, 2, 3]);
    }

    #[test]
    fn a_moved_line_is_found() {
        check("first();|a();|b();|c();", "a();|b();|c();|first();", &[4, 1, 2, 3]);
    }
}
