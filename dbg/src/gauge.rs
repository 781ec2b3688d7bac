//! Tells a front how far a long operation has come, even one that does not return in between.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A shorter operation shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(100);

/// Shows a line in place of the last one, or with `None`, takes that away.
type Display = Box<dyn FnMut(Option<&str>) + Send>;

/// Its copies all show on the same display.
#[derive(Clone, Default)]
pub(crate) struct Gauge(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    display: Option<Display>,
    /// The operation under way, and when to show it next. Those within it are not shown.
    task: Option<(&'static str, Instant)>,
    is_shown: bool,
}

impl Gauge {
    pub(crate) fn show_with(&self, display: impl FnMut(Option<&str>) + Send + 'static) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).display = Some(Box::new(display));
    }

    /// `task` has done so much of its `total`.
    pub(crate) fn report(&self, task: &'static str, done: u64, total: u64) {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let State { display: Some(display), task: current, is_shown } = &mut *state else { return };
        let now = Instant::now();
        let (outermost, due) = current.get_or_insert((task, now + DELAY));
        if *outermost == task && now >= *due {
            (*due, *is_shown) = (now + INTERVAL, true);
            let percent = u128::from(done) * 100 / u128::from(total.max(1));
            display(Some(&format!("{task}: {percent}%. Ctrl-C interrupts.")));
        }
    }

    /// The operation is over.
    pub(crate) fn finish(&self) {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.task = None;
        if std::mem::take(&mut state.is_shown) {
            state.display.iter_mut().for_each(|display| display(None));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_outermost_task_is_shown_and_only_once_it_is_long() {
        let (gauge, (sender, shown)) = (Gauge::default(), std::sync::mpsc::channel());
        gauge.show_with(move |line| sender.send(line.map(str::to_owned)).unwrap());
        gauge.report("Short", 0, 4);
        gauge.finish();
        gauge.report("Long", 0, 4);
        std::thread::sleep(DELAY);
        gauge.report("Inner", 1, 2);
        gauge.report("Long", 3, 4);
        gauge.finish();
        let expected = [Some("Long: 75%. Ctrl-C interrupts.".to_owned()), None];
        assert_eq!(shown.try_iter().collect::<Vec<_>>(), expected);
    }
}
