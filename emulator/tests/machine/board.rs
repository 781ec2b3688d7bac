//! The LEON3 board: its devices, its time, and what a debugger is told of its traps.

use std::time::Duration;

use doc_emulator::{
    BoardStop, Hardware, Machine, Platform, Program, Signal, SignalStep, Stop, Stream, Translation,
    TrapType,
};
use doc_sparc::{AluOp, Condition, Instruction, MemoryOp, Reg, StateRegister};

use crate::assembler::*;
use crate::firmware::*;
use crate::{POLICIES, load, options, state, word_at};

fn boot(firmware: &Assembler) -> Machine {
    load(&firmware.link(), options(Translation::Eager))
}

fn last_trap(machine: &Machine) -> u8 {
    (word_at(machine, RAM + LAST_TRAP) >> 4) as u8
}

/// Sends back `count` bytes, each plus one. It waits for them asleep, or else by polling.
pub(crate) fn echo(count: u32, sleeps: bool) -> Assembler {
    let mut firmware = Assembler::firmware();
    firmware.poke(IRQMP + 0x40, 1 << 3);
    firmware.poke(UART + 8, if sleeps { 7 } else { 3 });
    firmware.repeat(L0, count, |body| {
        let top = if sleeps { body.power_down() } else { body.here() };
        body.peek(UART + 4, O0);
        body.alu(AluOp::AndCc, O0, number(1), G0);
        body.branch(Condition::Equal, false, top);
        body.nop();
        body.peek(UART, O0);
        body.alu(AluOp::Add, O0, number(1), O0);
        body.memory(MemoryOp::St, O0, SCRATCH, 0);
    });
    firmware.halt();
    firmware
}

#[test]
fn the_platform_follows_from_the_addresses_unless_it_is_given() {
    let firmware = Program::parse(&echo(1, false).link()).unwrap();
    assert_eq!(firmware.platform(), Platform::Leon3);
    assert_eq!(Program::from_code(CODE, &[0]).platform(), Platform::Linux);
    let on = |platform, program: &Program| {
        let mut hardware = Hardware::default();
        hardware.platform = Some(platform);
        Machine::with_hardware(program, options(Translation::Never), hardware)
    };
    assert!(on(Platform::Leon3, &Program::from_code(CODE, &[0])).unwrap().is_board());
    assert!(on(Platform::Linux, &firmware).is_err());
    let outside = on(Platform::Leon3, &Program::from_code(0x6000_0000, &[0])).err().unwrap();
    assert_eq!(
        outside.to_string(),
        "the segment 0x60000000..0x60000004 lies outside the board's ROM, 0x0..0x800000, and its RAM, 0x40000000..0x48000000"
    );
}

#[test]
fn no_input_is_lost_and_a_replay_sends_nothing() {
    let input: Vec<u8> = (0..5000).map(|index| (index % 251) as u8).collect();
    let output: Vec<u8> = input.iter().map(|byte| byte + 1).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &input).unwrap();
    for sleeps in [false, true] {
        let mut options = options(Translation::Eager);
        options.streams[0] = Stream::File(file.reopen().unwrap());
        let mut machine = load(&echo(5000, sleeps).link(), options);
        assert_eq!((machine.run(), machine.take_output()), (Stop::Exited(0), output.clone()));
        let end = state(&machine);
        machine.seek(0).unwrap();
        assert_eq!(
            (machine.run(), machine.take_output(), state(&machine)),
            (Stop::Exited(0), vec![], end)
        );

        machine.seek(1).unwrap();
        machine.set_register(L1, 1);
        assert_eq!((machine.run(), machine.take_output()), (Stop::Exited(0), output.clone()));
    }
}

#[test]
fn a_sleep_waits_for_input_until_none_can_come() {
    let mut machine = boot(&echo(2, true));
    assert_eq!(machine.run(), Stop::NeedsInput);
    machine.feed_input(b"a");
    assert_eq!((machine.run(), machine.take_output()), (Stop::NeedsInput, b"b".to_vec()));
    machine.close_input();
    assert!(matches!(machine.run(), Stop::Signal(_)));
    assert_eq!(
        (machine.run(), machine.board_stop()),
        (Stop::Killed(Signal::ABRT), Some(BoardStop::EndlessSleep))
    );
}

#[test]
fn looking_at_a_device_has_no_side_effect() {
    let mut machine = boot(&echo(1, true));
    machine.feed_input(b"x");
    machine.catch_traps([TrapType(0x13)]);
    assert!(matches!(machine.run(), Stop::Signal(_)));
    assert_eq!(
        [UART, UART, UART + 4].map(|address| word_at(&machine, address) & 0xff),
        [0x78, 0x78, 7]
    );
    assert_eq!(machine.devices()[0].registers[0].meaning, "'x' is unread");
    machine.add_read_watchpoint(UART..UART + 4);
    assert_eq!(machine.run(), Stop::Watchpoint { address: UART });
    assert_eq!((machine.run(), machine.take_output()), (Stop::Exited(0), b"y".to_vec()));
}

#[test]
fn a_power_down_skips_to_the_next_interrupt() {
    let mut firmware = Assembler::firmware();
    firmware.start_timer(4_000_000_000);
    firmware.repeat(L0, 100, |body| _ = body.power_down());
    firmware.halt();
    let mut machine = boot(&firmware);
    assert_eq!(machine.run(), Stop::Exited(0));
    assert_eq!((word_at(&machine, RAM + TRAP_COUNT), last_trap(&machine)), (100, 0x16));
    assert_eq!(
        machine.board_time().map(|time| time.as_millis()),
        Some(Duration::from_secs(10_000).as_millis())
    );
    assert!(machine.clock() < 5000);
}

#[test]
fn a_chained_timer_counts_the_other_s_expiries_and_one_that_does_not_restart_stops() {
    let mut firmware = Assembler::firmware();
    firmware.poke(IRQMP + 0x40, 1 << 7);
    for (offset, value) in [(4, 9), (0x14, 99), (0x24, 4), (0x28, 0x2d), (0x18, 7)] {
        firmware.poke(TIMERS + offset, value);
    }
    firmware.power_down();
    firmware.halt();
    let mut machine = boot(&firmware);
    assert_eq!((machine.run(), last_trap(&machine)), (Stop::Exited(0), 0x17));
    // Five times a hundred ticks of ten cycles, and some instructions.
    assert_eq!(machine.board_time().map(|time| time.as_nanos() / 25 / 200), Some(5000 / 200));
    assert_eq!([0x20, 0x28].map(|offset| word_at(&machine, TIMERS + offset)), [u32::MAX, 0x38]);
}

#[test]
fn each_seed_moves_the_interrupts_by_one_instruction() {
    let mut firmware = Assembler::firmware();
    firmware.start_timer(5000);
    firmware.repeat(L0, 10_000, |body| _ = body.nop());
    let program = Program::parse(&firmware.link()).unwrap();
    let interrupts = |timer_seed, policy| {
        let mut hardware = Hardware::default();
        hardware.timer_seed = timer_seed;
        let mut machine = Machine::with_hardware(&program, options(policy), hardware).unwrap();
        machine.catch_traps([TrapType(0x16)]);
        [(); 3].map(|()| (machine.run(), machine.clock()).1)
    };
    let [first, ..] = interrupts(0, Translation::Never);
    for (seed, policy) in [0, 1, 2, 4999].into_iter().zip(POLICIES.into_iter().cycle()) {
        assert_eq!(
            interrupts(seed, policy),
            [0, 5000, 10_000].map(|later| first + u64::from(seed) + later)
        );
    }
}

#[test]
fn what_is_not_there_traps_and_with_traps_off_stops_the_processor() {
    let mut firmware = Assembler::firmware();
    firmware.poke(CODE, 0);
    firmware.peek(0x2000_0000, O0);
    firmware.poke(0x4800_0000, 0);
    firmware.write(StateRegister::Psr, SUPERVISOR);
    let last = firmware.memory(MemoryOp::Ld, O0, G0, 2);
    let mut machine = boot(&firmware);
    for expected in [
        "trap 0x09 (data_access_exception): cannot read address 0x20000000, where the board has no memory",
        "trap 0x2b (data_store_error): cannot write to address 0x48000000, where the board has no memory",
        "error mode: trap 0x07 (mem_address_not_aligned) with traps off: misaligned address 0x2",
    ] {
        assert!(matches!(machine.run(), Stop::Signal(_)));
        assert_eq!(machine.board_stop().unwrap().to_string(), expected);
    }
    assert_eq!(
        (machine.run(), machine.pc(), last_trap(&machine)),
        (Stop::Killed(Signal::BUS), last, 0x2b)
    );
    assert_eq!(word_at(&machine, CODE), firmware.words[0]);
}

#[test]
fn single_vector_trapping_enters_at_the_start_of_the_table() {
    let mut firmware = Assembler::firmware();
    firmware.write(StateRegister::Asr(17), 1 << 13);
    let trap = firmware.trap(5);
    let mut machine = boot(&firmware);
    machine.add_breakpoint(trap);
    assert_eq!([machine.run(), machine.step()], [Stop::Breakpoint, Stop::Reached]);
    assert_eq!(machine.state_register(StateRegister::Tbr), Some(machine.pc() + 0x850));
    assert_eq!(machine.last_signal_step(), Some(SignalStep::Entered));
    let frame = &machine.open_traps()[0];
    assert_eq!((frame.kind, frame.pc, frame.clock + 1), (TrapType(0x85), trap, machine.clock()));
}

#[test]
fn frames_keep_their_registers_and_opening_times_when_the_firmware_spills_them() {
    let mut firmware = Assembler::firmware();
    firmware.start_timer(2003);
    let mut save = 0;
    firmware.repeat(Reg(5), 300, |body| {
        save = body.save();
        body.alu(AluOp::Add, Reg(5), number(0), L0);
    });
    let bottom = firmware.nop();
    let mut stepped = boot(&firmware);
    let mut arrivals = Vec::new();
    stepped.add_breakpoint(save);
    stepped.add_breakpoint(bottom);
    while stepped.run() == Stop::Breakpoint && stepped.pc() == save {
        arrivals.extend(stepped.last_signal_step().is_none().then_some(stepped.clock()));
    }
    let mut machine = boot(&firmware);
    machine.add_breakpoint(bottom);
    assert_eq!((machine.run(), arrivals.len()), (Stop::Breakpoint, 300));
    assert!(machine.translated_count() > 1000);
    for (depth, &arrival) in arrivals.iter().rev().enumerate() {
        assert_eq!(machine.window_register(depth, L0), Some(depth as u32 + 1));
        assert_eq!(machine.window_opened_at(depth), Some(arrival));
    }
}

#[test]
fn code_that_is_copied_to_ram_is_translated_and_so_are_stores_beside_it() {
    let mut copied = Assembler::default();
    copied.set(L1, RAM + 0x2100);
    copied.repeat(L0, 600_000, |body| _ = body.memory(MemoryOp::St, L0, L1, 0));
    // It overwrites the `unimp` that it comes to next.
    copied.set(O0, Instruction::NOP.encode());
    copied.memory(MemoryOp::St, O0, L1, 4 * (copied.words.len() as i32 + 1) - 0x100);
    copied.emit(Instruction::Unimp(0));
    copied.halt();
    let mut firmware = Assembler::firmware();
    for (address, &word) in (RAM + 0x2000..).step_by(4).zip(&copied.words) {
        firmware.poke(address, word);
    }
    firmware.set(O0, RAM + 0x2000);
    firmware.jump(O0, 0, G0);
    firmware.nop();
    let mut machine = boot(&firmware);
    assert_eq!((machine.run(), word_at(&machine, RAM + 0x2100)), (Stop::Exited(0), 1));
    assert!(machine.translated_count() > 2_000_000, "{}", machine.translated_count());
}

#[test]
fn time_stands_still_during_an_amendment_and_in_a_scratch_copy() {
    let mut firmware = Assembler::firmware();
    firmware.start_timer(1000);
    firmware.repeat(L0, 100_000, |body| _ = body.nop());
    let mut machine = boot(&firmware);
    machine.run_until(500);
    let (before, mut scratch) = (machine.board_time().unwrap(), machine.scratch().unwrap());
    machine.amend(|machine| Ok::<_, ()>(machine.run_until(50_000))).unwrap();
    scratch.run_until(50_000);
    assert_eq!([&machine, &scratch].map(|it| word_at(it, RAM + TRAP_COUNT)), [0, 0]);
    assert_eq!(machine.board_time(), Some(before));
    machine.run_until(2500);
    assert_eq!(word_at(&machine, RAM + TRAP_COUNT), 2);
}
