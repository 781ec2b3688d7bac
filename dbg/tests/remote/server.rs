//! A stand-in for a board's gdb server, on loopback, whose habits and faults a test chooses.

use std::io::{BufReader, Bytes, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};

use doc_emulator::{Machine, Options, Program, Signal, Stop};
use doc_sparc::{FReg, Reg};

const WINDOWS: u32 = 8;

#[derive(Clone, Copy, Default)]
pub(crate) struct Habits {
    /// It takes no write to a register, so the callers' windows stay out of reach.
    pub hides_windows: bool,
    /// The debugger has to write trap instructions itself.
    pub lacks_breakpoints: bool,
    /// The code cannot be written, and there are this many hardware breakpoints.
    pub rom: Option<usize>,
    /// It shows a supervisor's `%psr`, and so counts as a board with devices.
    pub is_board: bool,
    /// What it does to each request that starts like this.
    pub fault: Option<(&'static str, Fault)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    HangUp,
    Silence,
    WrongChecksum,
    /// Only the first reply is damaged.
    Glitch,
    Nonsense,
    /// A reply that never ends.
    Babble,
}

pub(crate) struct Server {
    pub address: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// Serves the program to one client after another, until the test ends.
    pub(crate) fn start(executable: &Path, arguments: &[&str], habits: Habits) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Server {
            address: listener.local_addr().unwrap().to_string(),
            requests: Arc::default(),
        };
        let program = Program::parse(&std::fs::read(executable).unwrap()).unwrap();
        let (requests, machine) = (Arc::clone(&server.requests), launch(&program, arguments));
        let mut board =
            Board { program, machine, habits, requests, shown: 0, hardware: Vec::new() };
        std::thread::spawn(move || listener.incoming().for_each(|it| _ = board.serve(it.unwrap())));
        server
    }

    /// The requests since the last call.
    pub(crate) fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

fn launch(program: &Program, arguments: &[&str]) -> Machine {
    use doc_emulator::Stream::{Captured, Null};
    let arguments = ["program"].iter().chain(arguments).map(Into::into).collect();
    let options = Options { arguments, streams: [Null, Captured, Captured], ..Options::default() };
    Machine::new(program, options).unwrap()
}

struct Board {
    program: Program,
    machine: Machine,
    habits: Habits,
    requests: Arc<Mutex<Vec<String>>>,
    /// The window that `%psr` selects, counted from the program's current one.
    shown: usize,
    hardware: Vec<u32>,
}

impl Board {
    /// Ends with `None` when either side hangs up.
    fn serve(&mut self, mut stream: TcpStream) -> Option<()> {
        stream.set_nodelay(true).unwrap();
        let mut input = BufReader::new(stream.try_clone().unwrap()).bytes();
        let (mut reply, mut fault) = (String::new(), None);
        loop {
            match input.next()?.ok()? {
                b'$' => {
                    let request = read_payload(&mut input)?;
                    self.requests.lock().unwrap().push(request.clone());
                    stream.write_all(b"+").ok()?;
                    fault = self.habits.fault.filter(|it| request.starts_with(it.0)).map(|it| it.1);
                    reply = match fault {
                        Some(Fault::HangUp) => return None,
                        Some(Fault::Silence) => continue,
                        Some(Fault::Nonsense) => "\x1b[2Jhello".into(),
                        Some(Fault::Babble) => loop {
                            stream.write_all(&[b'z'; 4096]).ok()?;
                            std::thread::sleep(std::time::Duration::from_millis(5));
                        },
                        _ => self.answer(&request, &stream)?,
                    };
                }
                b'-' => fault = fault.filter(|&it| it != Fault::Glitch),
                _ => continue,
            }
            let is_damaged = matches!(fault, Some(Fault::WrongChecksum | Fault::Glitch));
            let output = self.machine.take_output();
            if !output.is_empty() {
                stream.write_all(&frame(&format!("O{}", hex(&output)), false)).ok()?;
            }
            stream.write_all(&frame(&reply, is_damaged)).ok()?;
        }
    }

    fn answer(&mut self, request: &str, stream: &TcpStream) -> Option<String> {
        let (letter, rest) = request.split_at(1);
        let fields: Vec<_> = rest.split([',', ':', '=', ';']).collect();
        let number = |index: usize| u32::from_str_radix(fields[index], 16).unwrap();
        let outcome = |is_done| if is_done { "OK" } else { "E01" }.to_owned();
        Some(match letter {
            "?" => "S05".into(),
            "!" | "D" => "OK".into(),
            "k" => return None,
            "g" => hex(&(0..72).flat_map(|it| self.register(it).to_be_bytes()).collect::<Vec<_>>()),
            "P" if !self.habits.hides_windows => {
                self.set_register(number(0), number(1));
                "OK".into()
            }
            "m" => {
                let mut bytes = vec![0; number(1) as usize];
                self.machine
                    .read_memory(number(0), &mut bytes)
                    .map_or("E14".into(), |()| hex(&bytes))
            }
            "M" => {
                let is_rom = self.habits.rom.is_some() && self.program.text().contains(&number(0));
                outcome(!is_rom && self.machine.write_memory(number(0), &unhex(fields[2])).is_ok())
            }
            "Z" | "z" if !self.habits.lacks_breakpoints => {
                outcome(self.set_breakpoint(number(1), letter == "Z", fields[0] == "1"))
            }
            "c" | "C" | "s" | "S" => {
                let signal =
                    (!rest.is_empty()).then(|| Signal::from_number(number(0) as u8).unwrap());
                self.resume(letter.eq_ignore_ascii_case("s"), signal, stream)
            }
            "q" if fields[0] == "Rcmd" => {
                hex(&[b"you said ", &unhex(fields[1])[..], b"\r\n"].concat())
            }
            "v" if fields[0] == "Run" => {
                let words = fields[2..].iter().map(|it| String::from_utf8(unhex(it)).unwrap());
                let words: Vec<_> = words.collect();
                self.machine =
                    launch(&self.program, &words.iter().map(String::as_str).collect::<Vec<_>>());
                "S05".into()
            }
            "v" if fields[0] == "Kill" => "OK".into(),
            _ => String::new(),
        })
    }

    /// The current window is always number 5, so that its callers' numbers wrap round.
    fn window_number(depth: usize) -> u32 {
        (5 + depth as u32) % WINDOWS
    }

    fn register(&self, number: u8) -> u32 {
        let machine = &self.machine;
        match number {
            0..32 => machine.window_register(self.shown, Reg(number)).unwrap(),
            32..64 => machine.float_register(FReg(number - 32)),
            64 => machine.y(),
            65 => u32::from(self.habits.is_board) << 7 | Board::window_number(self.shown),
            66 => 1 << Board::window_number(machine.unspilled_callers() + 1),
            68 => machine.pc(),
            69 => machine.next_pc(),
            _ => 0,
        }
    }

    fn set_register(&mut self, number: u32, value: u32) {
        match number {
            0..32 => {
                self.machine.set_window_register(self.shown, Reg(number as u8), value).unwrap()
            }
            65 => self.shown = (0..).find(|&it| Board::window_number(it) == value % 32).unwrap(),
            68 => self.machine.set_pc(value),
            69 => self.machine.set_next_pc(value),
            _ => panic!("register {number} is written"),
        }
    }

    fn set_breakpoint(&mut self, address: u32, is_added: bool, is_hardware: bool) -> bool {
        assert_eq!(self.machine.is_breakpoint(address), !is_added, "at {address:#x}");
        self.hardware.retain(|&it| it != address);
        if !is_added {
            self.machine.remove_breakpoint(address);
            return true;
        }
        if self.habits.rom.is_some_and(|room| !is_hardware || self.hardware.len() == room) {
            return false;
        }
        self.hardware.push(address);
        self.machine.add_breakpoint(address);
        true
    }

    /// As on a board, a breakpoint on the first instruction halts the program at once.
    fn resume(&mut self, is_step: bool, signal: Option<Signal>, stream: &TcpStream) -> String {
        assert_eq!(self.shown, 0, "the program is resumed in another window");
        let machine = &mut self.machine;
        if signal != machine.reported_signal() {
            machine.discard_signal();
            signal.into_iter().for_each(|it| machine.send_signal(it));
        }
        if signal.is_none() && machine.is_breakpoint(machine.pc()) {
            return "S05".into();
        }
        loop {
            match machine.run_until(machine.clock() + if is_step { 1 } else { 1 << 18 }) {
                Stop::Reached if !is_step && is_interrupted(stream) => return "S02".into(),
                Stop::Reached if !is_step => {}
                Stop::Signal(fault) => return format!("T{:02x}thread:1;", fault.signal.number()),
                Stop::Exited(code) => return format!("W{code:02x}"),
                Stop::Killed(signal) => return format!("X{:02x}", signal.number()),
                _ => return "S05".into(),
            }
        }
    }
}

/// Whether Ctrl-C has come, or the client has gone.
fn is_interrupted(mut stream: &TcpStream) -> bool {
    let mut bytes = [0; 16];
    stream.set_nonblocking(true).unwrap();
    let outcome = stream.read(&mut bytes);
    stream.set_nonblocking(false).unwrap();
    outcome.is_ok_and(|count| count == 0 || bytes.contains(&3))
}

fn read_payload(input: &mut Bytes<BufReader<TcpStream>>) -> Option<String> {
    let payload: Vec<u8> = input.map_while(Result::ok).take_while(|&it| it != b'#').collect();
    let digits = [input.next()?.ok()?, input.next()?.ok()?];
    assert_eq!(digits, format!("{:02x}", checksum(&payload)).as_bytes());
    Some(String::from_utf8_lossy(&payload).into())
}

/// With its runs of zeroes encoded, as small servers send them.
fn frame(payload: &str, is_damaged: bool) -> Vec<u8> {
    let payload = payload.replace("000000", "0*\"");
    format!("${payload}#{:02x}", checksum(payload.as_bytes()) ^ u8::from(is_damaged)).into_bytes()
}

fn checksum(payload: &[u8]) -> u8 {
    payload.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|it| u8::from_str_radix(&text[it..it + 2], 16).unwrap())
        .collect()
}
