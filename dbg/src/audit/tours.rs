//! The commands that every audit gives: `continue` to each signal, `finish` out of each function,
//! and `watch` on each variable.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::compare::Reach;
use super::debuggers::{Answer, Command, Debuggers};
use crate::{Result, SourceLine};

/// How many slices the reference may run for a command, without watchpoints and with them.
const RUNNING_BUDGET: u64 = 500;
const WATCHING_BUDGET: u64 = 4;
/// How often a tour of watchpoints starts anew, after a command that took too long or differed.
const MOST_RESTARTS: usize = 4;
/// How many variables are watched at once, for how many hits each, and how many globals in all.
const MOST_WATCHES: usize = 8;
const MOST_HITS: u64 = 4;
const MOST_GLOBALS: usize = 4 * MOST_WATCHES;
/// How many variables are also watched alone, in how many slices at most.
const MOST_LONE_WATCHES: usize = 12;
const LONE_WATCHES_BUDGET: u64 = 500;

/// A line, and the variables to watch from its first execution on.
type Station<'a> = (SourceLine, Vec<&'a str>);

pub(super) fn make_all(debuggers: &mut Debuggers) -> Result<()> {
    signals(debuggers)?;
    finishes(debuggers)?;
    let visits = &debuggers.course.visits;
    let of_reach = |reach: Reach| {
        let all = visits.iter().flat_map(|visit| visit.variables.iter().map(|it| (visit.line, it)));
        all.filter(|(_, it)| it.reach == reach).map(|(line, it)| (line, &*it.expression)).collect()
    };
    let [locals, globals]: [Vec<_>; 2] = [Reach::Local, Reach::Global].map(of_reach);
    // Globals live to the end, so each group of them has a run of its own.
    let groups = globals[..globals.len().min(MOST_GLOBALS)].chunks(MOST_WATCHES);
    for variables in [&locals[..]].into_iter().chain(groups) {
        let by_line = variables.chunk_by(|one, next| one.0 == next.0);
        let stations: Vec<Station> =
            by_line.map(|all| (all[0].0, all.iter().map(|it| it.1).collect())).collect();
        watches(debuggers, &stations)?;
    }
    lone_watches(debuggers, &[locals, globals].concat())
}

/// Watches a sample of the variables, each in a run of its own. Any other watchpoint or breakpoint
/// makes the debugger look at more statements, and so can hide that it overlooks one.
fn lone_watches(debuggers: &mut Debuggers, variables: &[(SourceLine, &str)]) -> Result<()> {
    let deadline = debuggers.spent + LONE_WATCHES_BUDGET;
    let stride = variables.len().div_ceil(MOST_LONE_WATCHES).max(1);
    for &(line, name) in variables.iter().step_by(stride) {
        if debuggers.spent < deadline {
            watches(debuggers, &[(line, vec![name])])?;
        }
    }
    Ok(())
}

/// How many calls of a function, or signals, are compared.
fn limit(debuggers: &Debuggers) -> u64 {
    debuggers.setting.plan.options.limit.unwrap_or(u64::MAX)
}

fn signals(debuggers: &mut Debuggers) -> Result<()> {
    debuggers.restart()?;
    // The recording is known to come to each signal.
    debuggers.budget = u64::MAX;
    for _ in 0..debuggers.course.signals.min(limit(debuggers)) {
        if debuggers.findings.is_final()
            || !matches!(debuggers.type_in("continue"), Answer::Stopped(_))
        {
            break;
        }
    }
    Ok(())
}

/// Stops in the first calls of each function, and finishes them, innermost first.
fn finishes(debuggers: &mut Debuggers) -> Result<()> {
    debuggers.restart()?;
    debuggers.budget = RUNNING_BUDGET;
    let mut hits_left = FxHashMap::default();
    for name in debuggers.course.functions.iter().filter(|name| *name != "main") {
        match debuggers.type_in(format!("break {name}")) {
            Answer::Set(number) => _ = hits_left.insert(number, limit(debuggers)),
            Answer::Parted => return Ok(()),
            _ => {}
        }
    }
    // The depths of the calls that were stopped in and have not returned, and the present one.
    let (mut unfinished, mut depth) = (Vec::new(), 0);
    while !(hits_left.is_empty() && unfinished.is_empty()) {
        let answer = match unfinished.last() {
            None => debuggers.type_in("continue"),
            Some(&wanted) => match debuggers.give(Command::Frame(depth - wanted)) {
                Answer::Done => debuggers.type_in("finish"),
                other => other,
            },
        };
        let stop = match answer {
            Answer::Stopped(stop) if !stop.has_ended => stop,
            Answer::Refused if unfinished.pop().is_some() => continue,
            _ => break,
        };
        depth = stop.depth;
        unfinished.retain(|&it| it <= depth);
        if !stop.breakpoints.is_empty() && unfinished.last() != Some(&depth) {
            unfinished.push(depth);
        }
        delete_spent(debuggers, &stop.breakpoints, &mut hits_left);
    }
    Ok(())
}

/// Watches the variables of each station for their first few changes, or until their block ends.
fn watches(debuggers: &mut Debuggers, mut stations: &[Station]) -> Result<()> {
    for _ in 0..=MOST_RESTARTS {
        if stations.is_empty() || debuggers.findings.is_final() {
            break;
        }
        debuggers.restart()?;
        let mut tour = WatchTour::default();
        while let [station, rest @ ..] = stations {
            let was_idle = tour.watches.is_empty();
            let has_visited = tour.visit(debuggers, station).is_some();
            // If watchpoints were in the way, the station is tried again without them.
            if has_visited || was_idle {
                stations = rest;
            }
            if !has_visited {
                break;
            }
            while stations.is_empty()
                && !tour.watches.is_empty()
                && tour.resume(debuggers).is_some()
            {}
        }
    }
    Ok(())
}

#[derive(Default)]
struct WatchTour {
    /// Their numbers, oldest first.
    watches: VecDeque<u32>,
    hits_left: FxHashMap<u32, u64>,
}

impl WatchTour {
    /// Runs to a station and sets its watchpoints. `None` if the run cannot go on.
    fn visit(&mut self, debuggers: &mut Debuggers, (line, names): &Station) -> Option<()> {
        let location = debuggers.setting.builds.reference.show_line(*line);
        let Answer::Set(goal) = debuggers.type_in(format!("tbreak {location}")) else {
            return None;
        };
        while !self.resume(debuggers)?.contains(&goal) {}
        for name in names.iter().take(MOST_WATCHES) {
            if self.watches.len() == MOST_WATCHES {
                debuggers.type_in(format!("delete {}", self.watches.pop_front()?));
            }
            match debuggers.type_in(format!("watch {name}")) {
                Answer::Set(number) => {
                    self.watches.push_back(number);
                    self.hits_left.insert(number, MOST_HITS.min(limit(debuggers)));
                }
                Answer::Parted => return None,
                _ => {}
            }
        }
        Some(())
    }

    /// Continues, and gives the numbers of what stopped the program. `None` if it cannot go on.
    fn resume(&mut self, debuggers: &mut Debuggers) -> Option<Vec<u32>> {
        debuggers.budget = if self.watches.is_empty() { RUNNING_BUDGET } else { WATCHING_BUDGET };
        let Answer::Stopped(stop) = debuggers.type_in("continue") else { return None };
        delete_spent(debuggers, &stop.breakpoints, &mut self.hits_left);
        let session = debuggers.reference();
        self.watches.retain(|&number| session.breakpoints().any(|it| it.number == number));
        (!stop.has_ended).then_some(stop.breakpoints)
    }
}

/// Counts a hit of each of these breakpoints, and deletes those that have had their last.
fn delete_spent(debuggers: &mut Debuggers, hit: &[u32], hits_left: &mut FxHashMap<u32, u64>) {
    for number in hit {
        match hits_left.remove(number) {
            Some(left @ 2..) => _ = hits_left.insert(*number, left - 1),
            Some(_) => _ = debuggers.type_in(format!("delete {number}")),
            None => {}
        }
    }
}
