//! Signal frames, timers, and signals from outside.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use doc_emulator::{Cause, Machine, Options, Signal, SignalStep, Stop, Stream, Translation};
use doc_sparc::{AluOp, Condition, FReg, MemoryOp, Reg};

use crate::assembler::*;
use crate::{POLICIES, State, load, options, state, word_at};

const ALARM: u32 = 27;
const PAUSE: u32 = 29;
const SETITIMER: u32 = 83;
const NANOSLEEP: u32 = 249;
const EINTR: u32 = 4;
const SA_RESTART: u32 = 0x2;
const SA_SIGINFO: u32 = 0x200;
const REAL: u32 = 0;
const VIRTUAL: u32 = 1;

const STUB: u32 = CODE + 0x200;
const HANDLER: u32 = CODE + 0x300;
/// Where the program has its `struct itimerval`, and where the handler counts.
const TIMER: u32 = DATA + 32;
const COUNT: u32 = DATA + 64;

/// A program that catches `signal`, and then runs `body`. Its timer is in microseconds.
fn catching(
    signal: Signal,
    flags: u32,
    [delay, period]: [u32; 2],
    body: impl FnOnce(&mut Assembler),
) -> Vec<u8> {
    let data = [HANDLER, flags, 0, 0, 0, 0, 0, 0, 0, period, 0, delay];
    let mut program =
        Assembler { data: data.map(u32::to_be_bytes).concat(), ..Assembler::default() };
    program.system_call(102, &[signal.number().into(), DATA, 0, STUB - 8, 8]);
    body(&mut program);
    program.system_call(EXIT, &[]);
    program.words.resize((STUB - CODE) as usize / 4, 0);
    program.alu(AluOp::Or, G0, number(if flags & SA_SIGINFO == 0 { 216 } else { 101 }), Reg::G1);
    program.trap(0x10);
    program.words.resize((HANDLER - CODE) as usize / 4, 0);
    program.set(Reg::G1, COUNT);
    program.memory(MemoryOp::Ld, O0, Reg::G1, 0);
    program.alu(AluOp::AddCc, O0, number(1), O0);
    program.jump(Reg::O7, 8, G0);
    program.memory(MemoryOp::St, O0, Reg::G1, 0);
    program.link()
}

/// Spins until the handler has run `times` times. The loop has five instructions.
fn spin(program: &mut Assembler, times: i32) {
    program.set(L0, COUNT);
    let top = program.memory(MemoryOp::Ld, O0, L0, 0);
    program.alu(AluOp::Add, L1, number(1), L1);
    program.alu(AluOp::SubCc, O0, number(times), G0);
    program.branch(Condition::Less, false, top);
    program.nop();
}

fn spinning(which: u32, timer: [u32; 2], times: i32) -> Vec<u8> {
    catching([Signal::ALRM, Signal::VTALRM][which as usize], 0, timer, |program| {
        program.system_call(SETITIMER, &[which, TIMER, 0]);
        spin(program, times);
    })
}

/// Runs to the end, and returns the exit code and the state at each signal.
fn run_through(machine: &mut Machine) -> (u8, Vec<State>) {
    let mut states = Vec::new();
    loop {
        match machine.run() {
            Stop::Signal(fault) if fault.cause == Cause::Sent => states.push(state(machine)),
            Stop::Exited(code) => return (code, states),
            stop => panic!("{stop:?}"),
        }
    }
}

#[test]
fn a_frame_holds_the_interrupted_state_where_linux_has_it() {
    for (flags, registers_offset) in [(0, 96), (SA_SIGINFO, 224)] {
        let executable = catching(Signal::ALRM, flags, [0; 2], |program| spin(program, 1));
        let mut machine = load(&executable, options(Translation::Never));
        machine.run_until(19 + 5 * 7);
        machine.set_float_register(FReg(31), 0x1234);
        machine.set_y(77);
        let before = state(&machine);
        assert_ne!(before.addresses[2], before.addresses[1] + 4, "it is in a delay slot");
        machine.send_signal(Signal::ALRM);
        assert_eq!((machine.step(), machine.pc()), (Stop::Reached, HANDLER));
        assert_eq!(machine.last_signal_step(), Some(SignalStep::Entered));

        let top = machine.register(Reg::SP);
        let arguments = [8, 9, 10].map(|number| machine.register(Reg(number)));
        assert_eq!(arguments, [14, top + 96, top + registers_offset]);
        assert_eq!(word_at(&machine, top + registers_offset + 4), before.addresses[1]);
        assert_eq!(word_at(&machine, top), COUNT, "the interrupted %l0");
        let frame = machine.signal_frame(STUB, top).unwrap();
        assert_eq!([frame.pc, frame.next_pc], before.addresses[1..]);
        assert_eq!((&frame.registers[..], frame.y), (&before.registers[..16], 77));
        assert_eq!(frame.float_registers, before.floats);
        assert_eq!(machine.signal_frame(STUB + 4, top), Some(frame));
        assert_eq!(machine.signal_frame(HANDLER, top), None);

        machine.set_float_register(FReg(31), 0);
        let entered = machine.clock();
        machine.run_until(entered + 8);
        let after = state(&machine);
        assert_eq!(machine.last_signal_step(), Some(SignalStep::Returned));
        assert_eq!(after.addresses[1..], before.addresses[1..]);
        assert_eq!((after.registers, after.floats), (before.registers, before.floats));
        assert_eq!(after.others, before.others);
        for (clock, step) in [(entered + 1, None), (entered, Some(SignalStep::Entered))] {
            machine.seek(clock).unwrap();
            assert_eq!(machine.last_signal_step(), step);
        }
    }
}

#[test]
fn a_virtual_timer_can_interrupt_each_instruction_of_a_loop() {
    let mut interrupted = Vec::new();
    for delay in 100..105 {
        let executable = spinning(VIRTUAL, [delay, 2000], 3);
        let mut machines = POLICIES.map(|policy| load(&executable, options(policy)));
        let [expected, actual] = machines.each_mut().map(run_through);
        assert_eq!(actual, expected);
        assert!(machines[1].translated_count() > 300_000);
        let clocks: Vec<u64> = actual.1.iter().map(|state| state.clock).collect();
        assert_eq!(clocks, [0, 2000, 4000].map(|later| 22 + 101 * u64::from(delay + later)));
        interrupted.push(actual.1[0].addresses[1]);
    }
    interrupted.sort();
    interrupted.dedup();
    assert_eq!(interrupted.len(), 5);
}

#[test]
fn a_real_timer_takes_real_time_and_is_replayed_exactly() {
    for policy in POLICIES {
        let mut machine = load(&spinning(REAL, [20_000, 10_000], 4), options(policy));
        let start = Instant::now();
        let recorded = run_through(&mut machine);
        assert!(start.elapsed() >= Duration::from_millis(50) && recorded.1.len() >= 4);
        let mut fork = machine.fork().unwrap();
        for replayer in [&mut machine, &mut fork] {
            replayer.seek(0).unwrap();
            assert_eq!(run_through(replayer), recorded);
        }
    }
}

#[test]
fn a_real_timer_stands_still_while_the_machine_is_stopped() {
    let executable = catching(Signal::ALRM, 0, [0; 2], |program| {
        program.system_call(ALARM, &[1]);
        program.system_call(ALARM, &[0]);
    });
    let mut machine = load(&executable, options(Translation::Never));
    machine.run_until(19);
    std::thread::sleep(Duration::from_millis(1100));
    assert_eq!(machine.run(), Stop::Exited(1));
}

#[test]
fn made_up_time_rings_at_the_same_clock_in_every_run() {
    for policy in POLICIES {
        let staged = Options { staged_time: Some(Duration::ZERO), ..options(policy) };
        let (_, states) = run_through(&mut load(&spinning(REAL, [3000, 0], 1), staged));
        assert_eq!(states[0].clock, 3000 * 101);
    }
}

#[test]
fn a_timer_ends_a_wait_unless_the_call_is_restarted() {
    const DURATION: u32 = DATA + 80;
    let waits = [(PAUSE, [0; 3]), (NANOSLEEP, [DURATION, DURATION, 0]), (READ, [0, DATA + 96, 1])];
    for (flags, (call, arguments)) in
        [0, SA_RESTART].into_iter().flat_map(|f| waits.map(|w| (f, w)))
    {
        let executable = catching(Signal::ALRM, flags, [20_000, 0], |program| {
            program.system_call(SETITIMER, &[REAL, TIMER, 0]);
            program.system_call(call, &arguments);
        });
        let (reader, writer) = nix::unistd::pipe().unwrap();
        let mut options = options(Translation::Never);
        options.streams[0] = Stream::File(reader.into());
        let mut machine = load(&executable, options);
        machine.write_memory(DURATION, &1000_u32.to_be_bytes()).unwrap();
        assert!(matches!(machine.run(), Stop::Signal(fault) if fault.signal == Signal::ALRM));
        nix::unistd::write(writer, b"x").unwrap();
        let result = if call == READ && flags == SA_RESTART { 1 } else { EINTR as u8 };
        assert_eq!(machine.run(), Stop::Exited(result), "call {call}, flags {flags}");
        assert_eq!(word_at(&machine, DURATION) < 1000, call == NANOSLEEP);
        machine.seek(0).unwrap();
        assert_eq!((run_through(&mut machine).0, word_at(&machine, COUNT)), (result, 1));
    }
}

#[test]
fn a_signal_from_outside_is_recorded_and_can_be_discarded() {
    let interrupt = Signal::from_number(2).unwrap();
    let executable = catching(interrupt, 0, [0; 2], |program| spin(program, 1));
    let mut machine = load(&executable, options(Translation::Eager));
    let flag = machine.signal_flag(interrupt);
    machine.run_until(5000);
    flag.store(true, Ordering::Relaxed);
    let recorded = run_through(&mut machine);
    assert_eq!(recorded.1[0].clock, 5000);
    machine.seek(0).unwrap();
    assert_eq!(run_through(&mut machine), recorded);

    machine.seek(4000).unwrap();
    assert!(matches!(machine.run(), Stop::Signal(_)) && machine.would_catch(interrupt));
    assert_eq!(machine.reported_signal(), Some(interrupt));
    machine.discard_signal();
    assert_eq!(machine.run_until(9000), Stop::Reached);
    machine.seek(0).unwrap();
    assert_eq!((machine.run_until(9000), word_at(&machine, COUNT)), (Stop::Reached, 0));
}
