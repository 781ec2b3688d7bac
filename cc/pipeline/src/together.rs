//! Finishes the files of one program together, so that `-Os` can share code among them.

use std::sync::Mutex;

use doc_back::{Compaction, Generated};
use doc_link::Object;

use crate::{InternalError, in_parallel};

/// Why files could not be finished.
#[derive(Debug)]
pub enum Unfinished {
    /// The program is at fault, in the file with this index.
    Input(usize, doc_back::Error),
    /// The compiler is.
    Internal(InternalError),
}

/// An object for each file. Those of a group must be linked side by side; see [`doc_back::compact`].
pub fn finish_together(
    groups: Vec<Vec<Generated>>,
) -> Result<(Vec<Object>, Compaction), Unfinished> {
    let compacted = consume_in_parallel(vec![groups], doc_back::compact)?.remove(0);
    let (files, compaction) = compacted.map_err(|(file, error)| Unfinished::Input(file, error))?;
    let objects = consume_in_parallel(files, doc_back::Compacted::into_object)?.into_iter();
    let objects =
        objects.enumerate().map(|(file, it)| it.map_err(|error| Unfinished::Input(file, error)));
    Ok((objects.collect::<Result<_, _>>()?, compaction))
}

fn consume_in_parallel<Item: Send, Done: Send>(
    items: Vec<Item>,
    work: impl Fn(Item) -> Done + Sync,
) -> Result<Vec<Done>, Unfinished> {
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    let results = in_parallel(&items, |item| {
        let item = item.lock().ok().and_then(|mut item| item.take());
        work(item.expect("each item goes to one worker"))
    });
    results.into_iter().collect::<Result<_, _>>().map_err(Unfinished::Internal)
}
