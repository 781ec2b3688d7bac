//! The names that start with `$`: the value history, registers, and variables of the user's or of
//! the debugger's own.

use std::collections::{BTreeMap, VecDeque};
use std::sync::OnceLock;

use doc_emulator::Signal;
use doc_sparc::{FReg, Reg, StateRegister};

use super::View;
use crate::c::{
    Bytes, How, Kind, Layout, Member, Original, Place, PrintOptions, Record, Type, Value,
};
use crate::error::fail;
use crate::session::{Reason, Session, Shown, StopReport};
use crate::{Error, Result};

/// The value history drops its oldest values beyond these.
const MAX_VALUES: usize = 10_000;
const MAX_BYTES: usize = 64 << 20;

/// Registers that a habit may name. Taking them for unset variables would hide the mistake.
const OTHER_MACHINES: &str = "rip rsp rbp rax rbx rcx rdx rsi rdi eip esp ebp eax ebx ecx edx lr";
const STATE_REGISTERS: [&str; 4] = ["psr", "fsr", "wim", "tbr"];

/// What expressions keep between commands.
#[derive(Default)]
pub(crate) struct UserValues {
    pub(in crate::session) named: BTreeMap<String, Value>,
    /// What has been printed, the latest last. For a value that could not be told, the reason.
    history: VecDeque<Result<Value>>,
    /// How many older values have been dropped.
    dropped: usize,
    history_bytes: usize,
    pub(in crate::session) print: PrintOptions,
    /// While set, gets each aggregate that is shown.
    pub(in crate::session) structures: Option<Vec<(Shown, serde_json::Value)>>,
}

impl UserValues {
    /// The values in the history, each with its number.
    pub(crate) fn history(&self) -> impl DoubleEndedIterator<Item = (usize, Result<Value>)> {
        self.history.iter().enumerate().map(|(index, it)| (self.dropped + index + 1, it.clone()))
    }

    fn push(&mut self, value: Result<Value>) {
        let size = |value: &Result<Value>| match value {
            Ok(Value { place: Place::Temporary(bytes), .. }) => bytes.data.len(),
            _ => 0,
        };
        self.history_bytes += size(&value);
        self.history.push_back(value);
        while self.history.len() > MAX_VALUES || self.history_bytes > MAX_BYTES {
            self.history_bytes -= self.history.pop_front().as_ref().map_or(0, size);
            self.dropped += 1;
        }
    }

    /// `$`, `$$`, `$N` or `$$N`; `None` for any other name.
    fn in_history(&self, name: &str) -> Option<Result<Value>> {
        let count = self.dropped + self.history.len();
        let digits = name.strip_prefix("$$").or(name.strip_prefix('$'))?;
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let written = digits.parse().unwrap_or(usize::MAX);
        let number = match name {
            "$" | "$0" => count,
            "$$" => count.saturating_sub(1),
            _ if name.starts_with("$$") => count.saturating_sub(written),
            _ => written,
        };
        let why = match number.checked_sub(self.dropped + 1).map(|it| self.history.get(it)) {
            Some(Some(value)) => return Some(value.clone()),
            _ if count == 0 => "nothing has been printed yet".into(),
            Some(None) => {
                format!("the history has not reached `{name}`; its last value is ${count}")
            }
            None => format!("the history does not go back to `{name}`"),
        };
        Some(Err(why.into()))
    }
}

impl View<'_> {
    /// Adds a value to the history, as a copy that keeps its meaning when the program moves on.
    pub(crate) fn remember(&mut self, value: &Result<Value>) {
        let copy = value.clone().and_then(|value| match (&value.place, value.size()) {
            // Of a function or an array of unknown length, only the address is of use.
            (Place::Memory(_), Err(_)) => Ok(value),
            (place, _) => {
                let original = match (place, &value.original) {
                    (&Place::Memory(address), _) | (_, &Some(Original::Memory(address))) => {
                        Some(Original::Memory(address))
                    }
                    _ => None,
                };
                Ok(Value { original, ..self.evaluator().snapshot(&value)? })
            }
        });
        self.values.push(copy);
    }

    /// The value of a name that starts with `$`. A variable that has not been set is void.
    pub(super) fn convenience(&mut self, name: &str) -> Result<Value> {
        if let Some(value) = self.values.in_history(name).or_else(|| self.register(&name[1..])) {
            return value;
        }
        let value = match (self.values.named.get(name), &name[1..]) {
            (Some(value), _) => value.clone(),
            (None, "_thread" | "_gthread" | "_inferior") => Value::integer(Type::int(), 1),
            (None, word) if OTHER_MACHINES.split(' ').any(|it| it == word) => {
                fail!("SPARC has no register `{name}`; `info registers` lists those that it has")
            }
            (None, word) if STATE_REGISTERS.contains(&word) => {
                fail!("`{name}` cannot be read in an expression; see `info registers`")
            }
            (None, _) => Value::void(),
        };
        Ok(Value { original: Some(Original::Convenience(name.into(), 0)), ..value })
    }

    pub(super) fn set_convenience(&mut self, name: &str, value: Value) -> Result<()> {
        if self.values.in_history(name).is_some() || self.register(&name[1..]).is_some() {
            fail!("`{name}` cannot be assigned");
        }
        match value.ty.is_void() {
            true => self.values.named.remove(name),
            false => self.values.named.insert(name.into(), value),
        };
        Ok(())
    }

    /// `None` if `name` is not that of a register.
    fn register(&mut self, name: &str) -> Option<Result<Value>> {
        if let Some(bits) =
            StateRegister::named(name).and_then(|it| self.process.target.state_register(it))
        {
            let value = Value::new(
                Type::integer(4, false),
                Place::Temporary(Bytes::from_bits(bits.into(), 4, Some(How::REGISTER))),
            );
            return Some(match self.activation {
                Some(0) => Ok(value),
                Some(_) => Err(Error::Unavailable(format!("%{name} is not kept across a call"))),
                None => Err("the program is not running, so it has no registers".into()),
            });
        }
        let number = Reg::named(name).map(|it| it.0).or_else(|| Some(FReg::named(name)?.0 + 32));
        if number.is_none() && name != "pc" && name != "npc" {
            return None;
        }
        let Some(activation) = self.activation.and_then(|it| self.process.activation(it)) else {
            return Some(Err("the program is not running, so it has no registers".into()));
        };
        let ty = match number {
            None | Some(14 | 30) => Type::void().pointer(),
            Some(32..) => Type::float(4),
            Some(_) => Type::int(),
        };
        let is_innermost = self.activation == Some(0);
        let bits = match number {
            Some(number) => self.process.shown_register(self.activation?, number),
            None if name == "npc" => is_innermost.then(|| self.process.target.next_pc()),
            None if is_innermost => Some(self.process.target.pc()),
            None => Some(activation.pc),
        };
        let lost = || Error::Unavailable(format!("%{name} is not kept across a call"));
        let bytes = bits.map(|bits| Bytes::from_bits(bits.into(), 4, Some(How::REGISTER)));
        Some(bytes.map(|bytes| Value::new(ty, Place::Temporary(bytes))).ok_or_else(lost))
    }
}

impl Session {
    /// Sets a variable such as `$bpnum` to an `int`.
    pub(crate) fn set_convenience(&mut self, name: &str, value: i64) {
        self.values.named.insert(name.into(), Value::integer(Type::int(), value));
    }

    /// Makes `$_` an address that a command has shown, and `$__` the `unit` that is there.
    pub(crate) fn note_address(&mut self, address: u32, unit: Option<Type>) {
        let pointer = unit.clone().unwrap_or_else(Type::void).pointer();
        self.values.named.insert("$_".into(), Value::integer(pointer, address.into()));
        let contents = unit.map(|ty| Value::new(ty, Place::Memory(address)));
        // Not a view of its own, in which a device would be read again.
        let mut view = View::new(&mut self.process, &mut self.values, None);
        match contents.and_then(|it| view.evaluator().snapshot(&it).ok()) {
            Some(contents) => self.values.named.insert("$__".into(), contents),
            None => self.values.named.remove("$__"),
        };
    }

    /// Sets the variables that describe a stop, and unsets those that do not apply to it.
    pub(crate) fn note_stop(&mut self, report: &StopReport) {
        for name in ["$_exitcode", "$_exitsignal", "$_siginfo"] {
            self.values.named.remove(name);
        }
        if let Some(&number) = report.breakpoints.first() {
            self.set_convenience("$_hit_bpnum", number.into());
        }
        match &report.reason {
            Reason::Exit { code, signal: None } => {
                self.set_convenience("$_exitcode", (*code).into())
            }
            Reason::Exit { signal: Some(name), .. } if let Some(signal) = signal_named(name) => {
                self.set_convenience("$_exitsignal", signal.number().into());
            }
            Reason::Signal { name, cause } if let Some(signal) = signal_named(name) => {
                self.values.named.insert("$_siginfo".into(), signal_information(signal, cause));
            }
            _ => {}
        }
    }
}

fn signal_named(name: &str) -> Option<Signal> {
    (1..=u8::MAX).filter_map(Signal::from_number).find(|signal| signal.name() == name)
}

/// The members of `siginfo_t` that scripts read: `si_signo` and `_sifields._sigfault.si_addr`.
/// The `cause` of a fault that is about an address names it last.
fn signal_information(signal: Signal, cause: &str) -> Value {
    let fault = record(&[("si_addr", Type::void().pointer())]);
    let ty = record(&[("si_signo", Type::int()), ("_sifields", record(&[("_sigfault", fault)]))]);
    let digits = cause.rsplit_once(" address 0x").and_then(|(_, rest)| rest.split(',').next());
    let mut bytes =
        Bytes::missing(8, Error::Unavailable("the signal is not about an address".into()));
    bytes.overlay(0, &Bytes::from_bits(signal.number().into(), 4, None));
    if let Some(address) = digits.and_then(|it| u32::from_str_radix(it, 16).ok()) {
        bytes.overlay(4, &Bytes::from_bits(address.into(), 4, None));
    }
    Value::new(ty, Place::Temporary(bytes))
}

/// A struct of members that each take one word.
fn record(members: &[(&str, Type)]) -> Type {
    let size = 4 * members.len() as u32;
    let members = members.iter().zip(0..).map(|((name, ty), index)| Member {
        name: Some((*name).into()),
        ty: ty.clone(),
        bit_offset: 32 * index,
        bit_width: None,
    });
    let layout = Layout { size, members: members.collect() };
    Type::new(Kind::Record(Record { name: None, is_union: false, layout: OnceLock::from(layout) }))
}
