//! Catchpoints: breakpoints on system calls, on signals and on a board's traps.

use doc_emulator::{Signal, TrapType};
use doc_sparc::Reg;

use super::{Breakpoint, Breakpoints, Entry};
use crate::Result;
use crate::error::{fail, suggestion};
use crate::process::Process;
use crate::program::Sites;
use crate::session::{Session, signal_name};

/// The instruction `ta 0x10`, with which a program calls Linux.
const SYSTEM_CALL: u32 = 0x91d0_2010;
/// In the condition codes: the call has failed, and its result is an error's number.
const CARRY: u8 = 1;
/// The word for all interrupts.
const INTERRUPTS: &str = "interrupt";

/// What a catchpoint stops at. An empty list stands for all.
#[derive(Clone)]
pub(crate) enum Catch {
    /// By number. It stops before each, and after it.
    SystemCalls(Vec<u32>),
    Signals(Vec<Signal>),
    /// Here an empty list leaves out the window traps.
    Traps(Vec<TrapType>),
}

impl Session {
    pub(crate) fn add_catch(
        &mut self,
        catch: Catch,
        condition: Option<&str>,
    ) -> Result<&mut Breakpoint> {
        let entry = self.catch_entry(catch, condition)?;
        Ok(self.insert(entry))
    }

    pub(super) fn catch_entry(&mut self, catch: Catch, condition: Option<&str>) -> Result<Entry> {
        let (kind, names, instructions): (_, Vec<_>, _) = match &catch {
            Catch::SystemCalls(numbers) => {
                let code = self.program.read_only_words();
                let calls = code.filter(|&address| self.process.word(address) == Some(SYSTEM_CALL));
                let around = calls.flat_map(|address| [address, address.wrapping_add(4)]).collect();
                ("syscall", numbers.iter().map(|&it| system_call_name(it)).collect(), around)
            }
            Catch::Traps(kinds) => {
                self.require_firmware("traps")?;
                ("trap", trap_words(kinds), Vec::new())
            }
            Catch::Signals(signals) => {
                ("signal", signals.iter().map(|&it| signal_name(it)).collect(), Vec::new())
            }
        };
        let subject = format!("{kind} {}", names.join(" ")).trim_end().to_owned();
        let entry =
            self.entry_at(&subject, Sites { instructions, ..Sites::default() }, condition)?;
        Ok(Entry { catch: Some(catch), ..entry })
    }
}

impl Breakpoints {
    /// The catchpoints on a signal, or on the trap that it stands for.
    pub(crate) fn catching(&self, signal: Signal, trap: Option<TrapType>) -> Vec<u32> {
        let catches = |entry: &Entry| match &entry.catch {
            Some(Catch::Signals(signals)) => signals.is_empty() || signals.contains(&signal),
            Some(catch) => trap.is_some_and(|kind| catch.includes(kind)),
            None => false,
        };
        self.entries.iter().filter(|(_, entry)| catches(entry)).map(|(&number, _)| number).collect()
    }

    /// The traps that an enabled catchpoint stops at.
    pub(crate) fn caught_traps(&self) -> Vec<TrapType> {
        let enabled = self.entries.values().filter(|entry| entry.shown.enabled);
        let catches: Vec<_> = enabled.filter_map(|entry| entry.catch.as_ref()).collect();
        all_traps().filter(|&kind| catches.iter().any(|catch| catch.includes(kind))).collect()
    }
}

impl Catch {
    fn includes(&self, kind: TrapType) -> bool {
        matches!(self, Catch::Traps(kinds) if kinds.contains(&kind) || kinds.is_empty() && !kind.is_window_trap())
    }

    /// Whether the place at which it was reached is one that it stops at.
    pub(super) fn applies(&self, process: &Process) -> bool {
        let Catch::SystemCalls(numbers) = self else { return true };
        let is_wanted = numbers.is_empty() || numbers.contains(&process.target.register(Reg(1)));
        is_wanted && (is_before_call(process) || is_after_call(process))
    }

    /// A sentence on the system call at which it has stopped.
    pub(super) fn describe(&self, process: &Process) -> Option<String> {
        let (Catch::SystemCalls(_), target) = (self, &process.target) else { return None };
        let (name, result) = (system_call_name(target.register(Reg(1))), target.register(Reg::O0));
        Some(match is_before_call(process) {
            true => format!("The system call {name} is about to be made."),
            false if target.condition_codes() & CARRY != 0 => {
                format!("The system call {name} has failed with error {result}.")
            }
            false => format!("The system call {name} has returned {result}."),
        })
    }
}

fn is_before_call(process: &Process) -> bool {
    process.word(process.target.pc()) == Some(SYSTEM_CALL)
}

fn is_after_call(process: &Process) -> bool {
    let before = process.target.pc().wrapping_sub(4);
    process.target.previous_pc() == Some(before) && process.word(before) == Some(SYSTEM_CALL)
}

fn system_call_name(number: u32) -> String {
    let known = doc_emulator::system_calls().iter().find(|call| call.1 == number);
    known.map_or_else(|| number.to_string(), |call| call.0.into())
}

/// The number of a system call, from its name or its digits.
pub(crate) fn system_call_named(word: &str) -> Result<u32> {
    let calls = doc_emulator::system_calls();
    match (word.parse(), calls.iter().find(|call| call.0 == word)) {
        (Ok(number), _) | (_, Some(&(_, number))) => Ok(number),
        _ => fail!(
            "the simulator has no system call `{word}`{}",
            suggestion(word, calls.iter().map(|it| it.0))
        ),
    }
}

fn all_traps() -> impl Iterator<Item = TrapType> {
    (1..=u8::MAX).map(TrapType)
}

fn interrupts() -> impl Iterator<Item = TrapType> {
    all_traps().filter(|kind| kind.interrupt_level().is_some())
}

/// What `catch trap` calls a trap.
fn trap_word(kind: TrapType) -> String {
    match (kind.name(), kind.interrupt_level(), kind.software_number()) {
        (Some(name), ..) => name.into(),
        (_, Some(level), _) => format!("irq{level}"),
        (.., Some(number)) => format!("ta{number}"),
        _ => format!("{:#04x}", kind.0),
    }
}

/// The words that name these traps, with one for all interrupts.
fn trap_words(kinds: &[TrapType]) -> Vec<String> {
    let has_all_interrupts = interrupts().all(|it| kinds.contains(&it));
    let others = kinds.iter().filter(|it| !has_all_interrupts || it.interrupt_level().is_none());
    has_all_interrupts
        .then(|| INTERRUPTS.into())
        .into_iter()
        .chain(others.map(|&it| trap_word(it)))
        .collect()
}

/// The traps that a word stands for: a name, a type's number, or `interrupt` for all fifteen.
pub(crate) fn traps_named(word: &str) -> Result<Vec<TrapType>> {
    if word == INTERRUPTS {
        return Ok(interrupts().collect());
    }
    let number =
        word.strip_prefix("0x").map_or(word.parse(), |digits| u8::from_str_radix(digits, 16));
    let Some(kind) = all_traps().find(|&kind| number == Ok(kind.0) || trap_word(kind) == word)
    else {
        let names = all_traps().filter_map(TrapType::name).chain([INTERRUPTS]);
        fail!("no trap `{word}`{}", suggestion(word, names))
    };
    Ok(vec![kind])
}
