//! Runs compilations side by side, on stacks deep enough for the deepest input that is allowed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// How many files are compiled at once, at most. Each takes a stack and its own memory.
const MAX_THREADS: usize = 8;

/// A fault of the compiler itself, not of the program.
#[derive(Clone, Debug)]
pub struct InternalError(pub String);

/// Does `work` on each item, and returns the results in the items' order.
pub fn in_parallel<Item: Sync, Done: Send>(
    items: &[Item],
    work: impl Fn(&Item) -> Done + Sync,
) -> Vec<Result<Done, InternalError>> {
    let not_started = || Mutex::new(Err(InternalError("no thread could be started".into())));
    let results: Vec<_> = items.iter().map(|_| not_started()).collect();
    let next = AtomicUsize::new(0);
    let worker = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && let Some(item) = items.get(index)
        {
            let result = catch_unwind(AssertUnwindSafe(|| work(item)))
                .map_err(|payload| InternalError(doc_ir::panic_text(&*payload).into()));
            *results[index].lock().expect("no worker panics") = result;
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        for _ in 0..cores.min(MAX_THREADS).min(items.len()) {
            let builder = thread::Builder::new().stack_size(doc_front::limits::STACK_BYTES);
            // If memory allows only some of the threads, those do all the work.
            if builder.spawn_scoped(scope, worker).is_err() {
                break;
            }
        }
    });
    results.into_iter().map(|result| result.into_inner().expect("no worker panics")).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_spoils_only_its_own_item_and_names_its_place() {
        let results = super::in_parallel(&[1, 0, 5], |&divisor| {
            doc_ir::blame("fold", "main", || 10u32.checked_div(divisor).expect("no zero"))
        });
        let results: Vec<_> = results.into_iter().map(|it| it.map_err(|error| error.0)).collect();
        assert_eq!(
            results,
            [Ok(10), Err("in pass `fold` on function `main`: no zero".into()), Ok(2)]
        );
    }
}
