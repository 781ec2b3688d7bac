//! The table of entries into host code, and the only way to call that code.
//!
//! Translated code is sound because it touches only the fields of the [`Cpu`], this module's table
//! of entries, the marks of instructions, the words of probes, and guest memory at addresses that
//! the tables of pages and bytes allow.

use std::ffi::c_int;

use std::sync::mpsc::{Receiver, Sender, TryRecvError};

use super::compiler::{self, Compiled, Job};
use super::emit::{Exit, Tables};
use super::region::Region;
use super::version::Instruments;
use crate::code::{Code, Text};
use crate::cpu::supervisor::FPU_ENABLED;
use crate::cpu::{Cpu, Fpu};
use crate::memory::Memory;

/// Old translations are never freed one by one. At this size, all of them go.
const MOST_CODE_BYTES: usize = 128 << 20;

/// `FE_INEXACT`, on the hosts that Cranelift supports.
const HOST_INEXACT: c_int = cfg_select! {
    target_arch = "x86_64" => 0x20,
    target_arch = "aarch64" => 0x10,
    target_arch = "s390x" => 0x08,
    _ => 0x01,
};

unsafe extern "C" {
    safe fn fetestexcept(exceptions: c_int) -> c_int;
    safe fn feclearexcept(exceptions: c_int) -> c_int;
}

/// How to get into translated code at one instruction.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Entry {
    /// The address of the region's code, or 0 if there is none.
    pub code: usize,
    /// Which of the region's entries it is.
    pub number: u16,
    pub region: u16,
    /// At the start of a function: how often its regions have gone on in another.
    pub departures: u32,
}

/// Calls an entry. It updates `fuel`, and returns the region's outcome.
type Gate = unsafe extern "C" fn(*mut Cpu, *mut u8, fuel: *mut i64, *const Entry) -> u64;

pub(crate) struct Native {
    jobs: Sender<Job>,
    results: Receiver<Compiled>,
    gate: usize,
    /// One for each instruction of the text. Translated code holds its address.
    entries: Vec<Entry>,
    text: Text,
    is_bare: bool,
    /// Whether probes may round. Then the host's flag does not tell whether the program has.
    pub has_rounding_probes: bool,
    exits: Vec<Exit>,
    region_count: u16,
    /// How many regions have been ordered and not collected.
    pub backlog: usize,
    code_size: usize,
}

impl Native {
    pub(crate) fn new(code: &Code, is_bare: bool, has_rounding_probes: bool) -> Native {
        let (jobs, results) = compiler::start();
        Native {
            jobs,
            results,
            gate: 0,
            entries: vec![Entry::default(); code.text().words()],
            text: code.text().clone(),
            is_bare,
            has_rounding_probes,
            exits: Vec::new(),
            region_count: 0,
            backlog: 0,
            code_size: 0,
        }
    }

    /// Has `region` translated, and returns its number.
    pub(crate) fn order(
        &mut self,
        region: Region,
        instruments: Instruments,
        code: &mut Code,
        memory: &Memory,
    ) -> u16 {
        self.region_count += 1;
        self.backlog += 1;

        let tables = Tables {
            entries: self.entries.as_mut_ptr() as usize,
            marks: code.marks_address(),
            text: self.text.clone(),
            region: self.region_count,
            is_bare: self.is_bare,
            instruments,
            words: code.probes.words_address(),
            byte_rights: memory.byte_rights_address(),
            has_rounding_probes: self.has_rounding_probes,
        };
        // A compiler that has given up shows in `collect`.
        _ = self.jobs.send(Job { region, tables });
        self.region_count
    }

    /// The next translation that is ready. `Disconnected` means that there will be no more.
    pub(crate) fn collect(&mut self, waits: bool) -> Result<Compiled, TryRecvError> {
        let mut compiled = if waits { self.results.recv()? } else { self.results.try_recv()? };
        self.exits.append(&mut compiled.exits);
        self.code_size += compiled.size.next_multiple_of(4096);
        self.gate = compiled.gate;
        self.backlog -= 1;
        Ok(compiled)
    }

    /// The entries into a translation, by their places in the text.
    pub(crate) fn entries_of(&self, Compiled { job, code, .. }: &Compiled) -> Vec<(usize, Entry)> {
        let entry =
            |number| Entry { code: *code, number, region: job.tables.region, departures: 0 };
        let entries = (0..).zip(job.region.entries());
        entries.map(|(number, address)| (self.index(address), entry(number))).collect()
    }

    pub(crate) fn install(&mut self, entries: &[(usize, Entry)]) {
        entries.iter().for_each(|&(index, entry)| self.entries[index] = entry);
    }

    /// Takes away those of these entries that no other has replaced.
    pub(crate) fn withdraw(&mut self, entries: &[(usize, Entry)]) {
        for &(index, entry) in entries {
            if self.entries[index].region == entry.region {
                self.entries[index] = Entry::default();
            }
        }
    }

    pub(crate) fn clear_departures(&mut self, function: u32) {
        let index = self.index(function);
        self.entries[index].departures = 0;
    }

    pub(crate) fn is_full(&self) -> bool {
        self.code_size > MOST_CODE_BYTES || self.region_count == u16::MAX
    }

    pub(crate) fn departures(&self, function: u32) -> usize {
        self.entries[self.index(function)].departures as usize
    }

    #[inline]
    pub(crate) fn has_entry(&self, index: usize) -> bool {
        self.entries.get(index).is_some_and(|entry| entry.code != 0)
    }

    /// Runs from `pc` until the clock passes `deadline`, by less than the overrun, or
    /// something needs the interpreter.
    pub(crate) fn run(&mut self, cpu: &mut Cpu, memory: &mut Memory, deadline: u64) {
        let entry = self.entries[self.index(cpu.pc)];
        if cpu.clock >= deadline || entry.code == 0 {
            return;
        }
        // Only the host can tell cheaply whether a result was rounded, and its flag is sticky too.
        let watches_rounding = !self.has_rounding_probes
            && cpu.has(FPU_ENABLED)
            && cpu.fpu.control & Fpu::ACCRUED_INEXACT == 0;
        if watches_rounding && fetestexcept(HOST_INEXACT) != 0 {
            feclearexcept(HOST_INEXACT);
        }
        let mut fuel = (deadline - cpu.clock) as i64;
        cpu.clock = deadline;
        // SAFETY: `emit::gate` made this function with that signature, and it and the entry's
        // code live as long as `self.jobs`. See the header for what the code accesses.
        let outcome = unsafe {
            let gate = std::mem::transmute::<usize, Gate>(self.gate);
            gate(cpu, memory.host_address(), &mut fuel, &entry)
        };
        if watches_rounding && fetestexcept(HOST_INEXACT) != 0 {
            cpu.fpu.control |= Fpu::ACCRUED_INEXACT;
        }
        cpu.clock = deadline.wrapping_sub(fuel as u64);
        (cpu.pc, cpu.next_pc) = (outcome as u32, (outcome as u32).wrapping_add(4));
        if let Some(number) = (outcome >> 32).checked_sub(1) {
            let exit = self.exits[number as usize];
            cpu.clock += u64::from(exit.uncounted);
            cpu.previous_pc = exit.previous_pc.unwrap_or(cpu.previous_pc);
        }
    }

    fn index(&self, address: u32) -> usize {
        self.text.index(address)
    }
}
