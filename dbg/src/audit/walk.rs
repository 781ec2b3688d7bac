//! Gives the debuggers random commands, forwards and backwards. A seed always gives the same ones.

use super::compare::{Reach, Watchable};
use super::debuggers::{Answer, Command, Debuggers};
use crate::{Result, SourceLine};

/// How many slices the reference may run for a motion. One that is watched is much slower.
const RUNNING_BUDGET: u64 = 100;
const WATCHING_BUDGET: u64 = 12;
/// `history` may replay the whole run under a watchpoint, so it is asked for only this early.
const LAST_HISTORY_CLOCK: u64 = 200_000;
const MOST_REPEATS: u64 = 40;
/// How many steps beyond its first breakpoint a run may begin.
const MOST_FIRST_STEPS: u64 = 400;
const MOST_IGNORED: u64 = 5;

#[derive(Clone, Copy)]
enum Action {
    Move(&'static str),
    /// A motion with a count.
    Repeat(&'static str),
    /// A motion with a line.
    MoveTo(&'static str),
    /// A motion from a caller's frame.
    MoveInCaller,
    Break,
    BreakIf,
    Watch,
    Ignore,
    Delete,
    History,
}

/// Each with how often it is chosen.
const ACTIONS: &[(Action, u64)] = &[
    (Action::Move("step"), 16),
    (Action::Move("next"), 10),
    (Action::Move("finish"), 6),
    (Action::Move("until"), 3),
    (Action::Move("continue"), 8),
    (Action::Move("reverse-step"), 7),
    (Action::Move("reverse-next"), 5),
    (Action::Move("reverse-finish"), 2),
    (Action::Move("reverse-continue"), 4),
    (Action::Repeat("step"), 8),
    (Action::Repeat("next"), 2),
    (Action::Repeat("reverse-step"), 2),
    (Action::Repeat("reverse-next"), 1),
    (Action::MoveTo("advance"), 2),
    (Action::MoveTo("until"), 2),
    (Action::MoveInCaller, 4),
    (Action::Break, 6),
    (Action::BreakIf, 2),
    (Action::Watch, 6),
    (Action::Ignore, 1),
    (Action::Delete, 4),
    (Action::History, 4),
];

/// Makes one walk, and starts the program again whenever it has ended or the builds have parted.
pub(super) fn make(debuggers: &mut Debuggers, seed: u64) -> Result<()> {
    if debuggers.course.visits.is_empty() {
        return Ok(());
    }
    debuggers.findings.counts.walks += 1;
    let mut walk = Walk {
        debuggers,
        random: Random(seed),
        state: State::Parted,
        depth: 0,
        watchable: Vec::new(),
        breakpoints: Vec::new(),
        is_watching: false,
    };
    for _ in 0..walk.debuggers.setting.plan.walk_length {
        match walk.state {
            _ if walk.debuggers.findings.is_final() => break,
            State::Live => walk.act(),
            State::Ended if walk.random.below(3) == 0 => {
                walk.perform(Action::Repeat("reverse-step"))
            }
            State::Ended | State::Parted => walk.begin()?,
        }
    }
    Ok(())
}

struct Walk<'a, 'b> {
    debuggers: &'a mut Debuggers<'b>,
    random: Random,
    state: State,
    /// What the last stop had: frames of the program's own, and values.
    depth: usize,
    watchable: Vec<Watchable>,
    /// The numbers of those that have been set, but for the watchpoints.
    breakpoints: Vec<u32>,
    is_watching: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Live,
    Ended,
    Parted,
}

impl Walk<'_, '_> {
    /// Starts the program, and takes it to somewhere in its run.
    fn begin(&mut self) -> Result<()> {
        self.debuggers.restart()?;
        (self.state, self.breakpoints, self.is_watching) = (State::Live, Vec::new(), false);
        let is_from_main = self.random.below(3) == 0;
        let location = if is_from_main { "main".into() } else { self.executed_line() };
        self.type_in(format!("tbreak {location}"));
        self.type_in("continue".into());
        if self.random.below(2) == 0 {
            let count = 1 + self.random.below(MOST_FIRST_STEPS);
            self.type_in(format!("step {count}"));
        }
        Ok(())
    }

    fn act(&mut self) {
        let mut rest = self.random.below(ACTIONS.iter().map(|(_, weight)| weight).sum());
        for &(action, weight) in ACTIONS {
            match rest.checked_sub(weight) {
                Some(less) => rest = less,
                None => return self.perform(action),
            }
        }
    }

    /// Chooses the arguments for a kind of command, and types it into all debuggers.
    fn perform(&mut self, action: Action) {
        let command = match action {
            Action::Move(motion) => Some(motion.to_owned()),
            Action::Repeat(motion) => {
                Some(format!("{motion} {}", 2 + self.random.below(MOST_REPEATS)))
            }
            Action::MoveTo(motion) => Some(format!("{motion} {}", self.line())),
            Action::MoveInCaller => self.motion_in_caller(),
            Action::Break => {
                let verb = ["break", "break", "tbreak"][self.random.below(3) as usize];
                let function = self.random.pick(&self.debuggers.course.functions).cloned();
                let function = function.filter(|_| self.random.below(2) == 0);
                Some(format!("{verb} {}", function.unwrap_or_else(|| self.line())))
            }
            Action::BreakIf => self.conditional_breakpoint(),
            Action::Watch => self.watchpoint(),
            Action::Ignore => {
                let count = 1 + self.random.below(MOST_IGNORED);
                self.random.pick(&self.breakpoints).map(|number| format!("ignore {number} {count}"))
            }
            Action::Delete => {
                (self.breakpoints, self.is_watching) = (Vec::new(), false);
                Some("delete".into())
            }
            Action::History => self.history(),
        };
        if let Some(command) = command {
            self.type_in(command);
        }
    }

    fn motion_in_caller(&mut self) -> Option<String> {
        let callers = self.depth.checked_sub(1).filter(|&count| count > 0)?;
        let index = 1 + self.random.below(callers.min(3) as u64) as usize;
        self.give(Command::Frame(index));
        let motions = ["finish", "next", "until", "reverse-next", "reverse-finish"];
        self.random.pick(&motions).map(|&motion| motion.to_owned())
    }

    /// One on the present line. It tests one bit, in which the two patterns of unset memory differ.
    fn conditional_breakpoint(&mut self) -> Option<String> {
        let is_integer =
            |it: &&Watchable| it.is_integer && matches!(it.reach, Reach::Local | Reach::Global);
        let integers: Vec<_> = self.watchable.iter().filter(is_integer).collect();
        let (name, bit) = (&self.random.pick(&integers)?.expression, 1 << self.random.below(3));
        let line = self.debuggers.reference().default_line().ok()?;
        Some(format!(
            "break {} if {name} & {bit}",
            self.debuggers.setting.builds.reference.show_line(line)
        ))
    }

    fn watchpoint(&mut self) -> Option<String> {
        let Watchable { expression, reach, .. } = self.subject()?;
        if let Reach::Through(pointer) = reach {
            // Once the pointer changes it may leave its object; its change ends all watchpoints.
            self.type_in(format!("watch {pointer}"));
        }
        self.is_watching = true;
        Some(format!("watch {expression}"))
    }

    fn history(&mut self) -> Option<String> {
        let is_early = self.debuggers.reference().process().target.clock() < LAST_HISTORY_CLOCK;
        let subject = self.subject().filter(|it| !matches!(it.reach, Reach::Through(_)))?;
        (is_early && self.debuggers.setting.plan.options.history)
            .then(|| format!("history {}", subject.expression))
    }

    /// An expression that has a value in frame 0. Whole variables are chosen as often as parts.
    fn subject(&mut self) -> Option<Watchable> {
        let session = self.debuggers.reference();
        let line = session.frame(0).ok()?.line?;
        if session.program().files[line.file].is_library || session.selected_frame() > 0 {
            return None;
        }
        let wants_whole = self.random.below(2) == 0;
        let is_wanted =
            |it: &&Watchable| !wants_whole || matches!(it.reach, Reach::Local | Reach::Global);
        let choices: Vec<_> = self.watchable.iter().filter(is_wanted).collect();
        self.random.pick(&choices).map(|&it| it.clone())
    }

    /// Mostly one that is executed, and otherwise any line near one.
    fn line(&mut self) -> String {
        let mut line = self.visited_line();
        if self.random.below(3) == 0 {
            line.line += 1 + self.random.below(4) as u32;
        }
        self.debuggers.setting.builds.reference.show_line(line)
    }

    fn executed_line(&mut self) -> String {
        let line = self.visited_line();
        self.debuggers.setting.builds.reference.show_line(line)
    }

    fn visited_line(&mut self) -> SourceLine {
        let visits = &self.debuggers.course.visits;
        visits[self.random.below(visits.len() as u64) as usize].line
    }

    fn type_in(&mut self, line: String) {
        let is_breakpoint = line.starts_with("break");
        if let Some(number) = self.give(Command::Typed(line)).filter(|_| is_breakpoint) {
            self.breakpoints.push(number);
        }
    }

    /// Returns the number of the breakpoint, if the command sets one.
    fn give(&mut self, command: Command) -> Option<u32> {
        if self.state == State::Parted {
            return None;
        }
        self.debuggers.budget = if self.is_watching { WATCHING_BUDGET } else { RUNNING_BUDGET };
        match self.debuggers.give(command) {
            Answer::Set(number) => return Some(number),
            Answer::Stopped(stop) => {
                self.state = if stop.has_ended { State::Ended } else { State::Live };
                (self.depth, self.watchable) = (stop.depth, stop.watchable);
            }
            Answer::Parted => self.state = State::Parted,
            Answer::Refused | Answer::Done => {}
        }
        None
    }
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (bits ^ (bits >> 31)) % bound.max(1)
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> Option<&'a T> {
        choices.get(self.below(choices.len() as u64) as usize)
    }
}
