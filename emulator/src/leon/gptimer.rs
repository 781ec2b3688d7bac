//! The timer unit, GPTIMER: a prescaler that counts cycles, and two timers that count its ticks.
//!
//! Each counts down, and after 0 starts again from its reload value. So with a prescaler reload of
//! 39 and a timer reload of 999, the timer expires every 40 * 1000 cycles.

use super::devices::{DeviceRegister, flag_names, register};
use super::irqmp::Irqmp;

pub(super) const FIRST_INTERRUPT: u8 = 6;
const TIMERS: usize = 2;

const SCALER: u32 = 0x00;
const SCALER_RELOAD: u32 = 0x04;
const CONFIGURATION: u32 = 0x08;
/// The registers of timer 1 start this far in, and those of timer 2 as far again.
const STRIDE: u32 = 0x10;
const COUNTER: u32 = 0x0;
const RELOAD: u32 = 0x4;
const CONTROL: u32 = 0x8;

// The bits of a timer's control register.
const ENABLED: u32 = 1;
const RESTARTS: u32 = 1 << 1;
const LOAD: u32 = 1 << 2;
const INTERRUPTS: u32 = 1 << 3;
/// Writing a 1 clears it.
const HAS_INTERRUPTED: u32 = 1 << 4;
/// It counts the expiries of the timer before it.
const CHAINED: u32 = 1 << 5;

/// Each timer has an interrupt of its own, and none can be frozen.
const FEATURES: u32 = 3 << 8 | (FIRST_INTERRUPT as u32) << 3 | TIMERS as u32;
const SCALER_BITS: u32 = 0xffff;

#[derive(Clone, Copy)]
pub(super) struct Gptimer {
    /// It is above its reload value while the seed holds it back.
    scaler: u64,
    scaler_reload: u32,
    timers: [Timer; TIMERS],
    seed: u32,
}

#[derive(Clone, Copy, Default)]
struct Timer {
    counter: u32,
    reload: u32,
    control: u32,
}

impl Gptimer {
    /// As QEMU's boot code leaves it: ticking each microsecond, with timer 1 running silently.
    pub(super) fn new(seed: u32) -> Gptimer {
        let first = Timer { counter: 0, reload: 0xfffe, control: ENABLED | RESTARTS };
        Gptimer { scaler: 39, scaler_reload: 39, timers: [first, Timer::default()], seed }
    }

    pub(super) fn read(&self, offset: u32) -> u32 {
        let timer = ((offset / STRIDE) as usize).checked_sub(1).and_then(|it| self.timers.get(it));
        match (offset, timer, offset % STRIDE) {
            (SCALER, ..) => self.scaler.min(self.scaler_reload.into()) as u32,
            (SCALER_RELOAD, ..) => self.scaler_reload,
            (CONFIGURATION, ..) => FEATURES,
            (_, Some(timer), COUNTER) => timer.counter,
            (_, Some(timer), RELOAD) => timer.reload,
            (_, Some(timer), CONTROL) => timer.control,
            _ => 0,
        }
    }

    pub(super) fn write(&mut self, offset: u32, value: u32) {
        let index = ((offset / STRIDE) as usize).checked_sub(1).filter(|&it| it < TIMERS);
        match (offset, index, offset % STRIDE) {
            (SCALER, ..) => self.scaler = (value & SCALER_BITS).into(),
            (SCALER_RELOAD, ..) => self.scaler_reload = value & SCALER_BITS,
            (_, Some(index), COUNTER) => self.timers[index].counter = value,
            (_, Some(index), RELOAD) => self.timers[index].reload = value,
            (_, Some(index), CONTROL) => self.set_control(index, value),
            _ => {}
        }
    }

    /// A timer that is started with its interrupt on expires late the first time, by as many cycles
    /// as the seed says, modulo its period.
    fn set_control(&mut self, index: usize, value: u32) {
        const ARMED: u32 = ENABLED | INTERRUPTS;
        let timer = &mut self.timers[index];
        let starts = value & ARMED == ARMED && timer.control & ARMED != ARMED;
        let chained = if index > 0 { CHAINED } else { 0 };
        timer.control =
            value & (ARMED | RESTARTS | chained) | timer.control & !value & HAS_INTERRUPTED;
        if value & LOAD != 0 {
            timer.counter = timer.reload;
        }
        if starts {
            let period = (u64::from(timer.counter) + 1) * (u64::from(self.scaler_reload) + 1);
            self.scaler += u64::from(self.seed) % period;
        }
    }

    /// Lets `cycles` go by.
    pub(super) fn advance(&mut self, cycles: u64, irqmp: &mut Irqmp) {
        let ticks = count_down(&mut self.scaler, self.scaler_reload, cycles);
        let mut expiries = 0;
        for (interrupt, timer) in (FIRST_INTERRUPT..).zip(&mut self.timers) {
            expiries = timer.count(if timer.control & CHAINED != 0 { expiries } else { ticks });
            if expiries > 0 && timer.control & INTERRUPTS != 0 {
                timer.control |= HAS_INTERRUPTED;
                irqmp.raise(interrupt);
            }
        }
    }

    /// In how many cycles it next raises an interrupt that the controller would pass on.
    pub(super) fn next_interrupt(&self, irqmp: &Irqmp) -> Option<u64> {
        let matters = |&index: &usize| {
            self.timers[index].control & INTERRUPTS != 0
                && irqmp.would_pass(FIRST_INTERRUPT + index as u8)
        };
        let ticks =
            (0..TIMERS).filter(matters).filter_map(|it| self.ticks_to_expiry(it, 1)).min()?;
        steps_to_underflow(self.scaler, self.scaler_reload, ticks)
    }

    /// The ticks of the prescaler until a timer has expired `times` more, if it ever will.
    fn ticks_to_expiry(&self, index: usize, times: u64) -> Option<u64> {
        let Timer { counter, reload, control } = self.timers[index];
        if control & ENABLED == 0 || times > 1 && control & RESTARTS == 0 {
            return None;
        }
        let steps = steps_to_underflow(counter.into(), reload, times)?;
        if control & CHAINED != 0 { self.ticks_to_expiry(index - 1, steps) } else { Some(steps) }
    }

    pub(super) fn describe(&self) -> Vec<DeviceRegister> {
        const FLAGS: [(u32, &str); 5] = [
            (ENABLED, "enabled"),
            (RESTARTS, "restarts"),
            (INTERRUPTS, "interrupts"),
            (HAS_INTERRUPTED, "has interrupted"),
            (CHAINED, "chained"),
        ];
        let at = |name: &str, offset, meaning| register(name, offset, self.read(offset), meaning);
        let tick = format!("a tick takes {} cycles", self.scaler_reload + 1);
        let mut all =
            vec![at("scaler", SCALER, String::new()), at("scaler reload", SCALER_RELOAD, tick)];
        for (number, timer) in (1..).zip(&self.timers) {
            let start = number * STRIDE;
            let ticks = |count: u32| u64::from(count) + 1;
            let left = format!("{} ticks left", ticks(timer.counter));
            let left = if timer.control & ENABLED != 0 { left } else { String::new() };
            all.extend([
                at(&format!("timer {number} counter"), start + COUNTER, left),
                at(
                    &format!("timer {number} reload"),
                    start + RELOAD,
                    format!("period {}", ticks(timer.reload)),
                ),
                at(
                    &format!("timer {number} control"),
                    start + CONTROL,
                    flag_names(timer.control, &FLAGS),
                ),
            ]);
        }
        all
    }
}

impl Timer {
    /// Counts `steps`, and returns how often it has expired. One that does not restart stops at -1.
    fn count(&mut self, steps: u64) -> u64 {
        if self.control & ENABLED == 0 {
            return 0;
        }
        let mut counter = self.counter.into();
        let expiries = count_down(&mut counter, self.reload, steps);
        self.counter = counter as u32;
        if expiries > 0 && self.control & RESTARTS == 0 {
            (self.counter, self.control) = (u32::MAX, self.control & !ENABLED);
            return 1;
        }
        expiries
    }
}

/// Counts down by `steps`, and returns how often the counter has gone from 0 to `reload`.
fn count_down(counter: &mut u64, reload: u32, steps: u64) -> u64 {
    let Some(after_first) = steps.checked_sub(*counter + 1) else {
        *counter -= steps;
        return 0;
    };
    let period = u64::from(reload) + 1;
    *counter = u64::from(reload) - after_first % period;
    1 + after_first / period
}

/// How many steps it takes until that has happened `times` times. `None` if that is past all time.
fn steps_to_underflow(counter: u64, reload: u32, times: u64) -> Option<u64> {
    (times - 1).checked_mul(u64::from(reload) + 1)?.checked_add(counter + 1)
}
