//! Adds up how long each pass takes, for `-ftime-report`.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::Options;

/// The time of each pass, in the order in which they first ran.
#[derive(Clone, Debug, Default)]
pub struct PassTimes(Vec<(&'static str, Duration)>);

impl PassTimes {
    /// Does `work`, and counts its time for a pass.
    pub fn measure<Done>(&mut self, pass: &'static str, work: impl FnOnce() -> Done) -> Done {
        let start = Instant::now();
        let done = work();
        self.add(pass, start.elapsed());
        done
    }

    /// Adds the times of another function.
    pub fn merge(&mut self, other: &PassTimes) {
        other.0.iter().for_each(|&(pass, time)| self.add(pass, time));
    }

    /// Writes the table for one stage of the compiler to standard error, if the options ask for it.
    pub fn report(&self, stage: &str, options: &Options) {
        let total: Duration = self.0.iter().map(|it| it.1).sum();
        let row = |name: &str, time: Duration| {
            let share = 100.0 * time.div_duration_f64(total.max(Duration::from_nanos(1)));
            format!("{name:16}{:9.2} ms {share:4.0}%\n", 1000.0 * time.as_secs_f64())
        };
        if options.reports_time() && !self.0.is_empty() {
            let passes = self.0.iter().map(|&(pass, time)| row(&format!("  {pass}"), time));
            // One write, as several files may be compiled at once.
            let table = row(stage, total) + &passes.collect::<String>();
            _ = std::io::stderr().write_all(table.as_bytes());
        }
    }

    fn add(&mut self, pass: &'static str, time: Duration) {
        match self.0.iter_mut().find(|it| it.0 == pass) {
            Some((_, sum)) => *sum += time,
            None => self.0.push((pass, time)),
        }
    }
}
