//! The life of a session: launching, running and stopping, and which code answers which request.

use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::breakpoints::Breakpoints;
use super::code;
use super::request::{Arguments, Numbering};
use super::variables::Variables;
use super::wire::Outbox;
use crate::error::fail;
use crate::front::Inputs;
use crate::session::Parting;
use crate::{Console, Launch, Motion, Poll, Reason, Redirection, Reply, Result, StopReport};

const THREAD: u32 = 1;
/// In the editor's debug console, a line that starts with this is a command, not an expression.
const COMMAND_MARK: char = '>';
/// After this long a script counts as the program running, so that the editor offers to pause it.
const LONG_SCRIPT: Duration = Duration::from_millis(500);

pub(crate) struct Adapter {
    pub outbox: Outbox,
    /// Whether [`Adapter::work`] has something to do.
    pub is_busy: bool,
    pub is_disconnected: bool,
    /// What the command line named.
    inputs: Inputs,
    arguments: Vec<OsString>,
    interrupt: Arc<OnceLock<Arc<AtomicBool>>>,
    numbering: Numbering,
    console: Option<Console>,
    breakpoints: Breakpoints,
    variables: Variables,
    /// Whether the first stop is to be at the start of `main`, or wherever a remote program stands.
    stops_on_entry: bool,
    ignores_breakpoints: bool,
    /// The reason to give for the next stop, if a request has chosen its place.
    arrival: Option<&'static str>,
    /// Whether the client believes that the program runs.
    seems_running: bool,
    /// When the debug console last gave a command.
    submitted: Instant,
    /// The last stop of a script that goes on. The client hears of it when the script has ended.
    unreported: Option<Box<StopReport>>,
    /// Whether the client believes that there is a run.
    seems_started: bool,
    /// For standard output and error, the start of a character that is not yet complete.
    unsent: [Vec<u8>; 2],
}

impl Adapter {
    pub(crate) fn new(
        inputs: Inputs,
        arguments: Vec<OsString>,
        interrupt: Arc<OnceLock<Arc<AtomicBool>>>,
    ) -> Adapter {
        Adapter {
            outbox: Outbox::default(),
            is_busy: false,
            is_disconnected: false,
            inputs,
            arguments,
            interrupt,
            numbering: Numbering { first_line: 1, first_column: 1 },
            console: None,
            breakpoints: Breakpoints::default(),
            variables: Variables::default(),
            stops_on_entry: false,
            ignores_breakpoints: false,
            arrival: None,
            seems_running: false,
            submitted: Instant::now(),
            unreported: None,
            seems_started: false,
            unsent: Default::default(),
        }
    }

    pub(crate) fn answer(&mut self, message: &Value) {
        if message["type"] == "request" {
            let command = Arguments(message).text("command");
            let outcome = command
                .and_then(|command| self.dispatch(command, Arguments(&message["arguments"])));
            let connection =
                self.console.as_mut().map_or(Ok(()), |it| it.session.check_connection());
            if connection.is_err() {
                self.report_end();
            }
            self.forward_output();
            self.outbox.respond(message, connection.and(outcome));
        }
    }

    /// Runs the program for a few milliseconds, or carries out one command.
    pub(crate) fn work(&mut self) {
        let Some(console) = &mut self.console else { return };
        let poll = console.poll();
        self.forward_output();
        let Some(console) = &mut self.console else { return };
        let is_long = console.is_busy() && self.submitted.elapsed() > LONG_SCRIPT;
        if (console.session.is_running() || is_long) && !self.seems_running {
            self.seems_running = true;
            self.outbox.event("continued", json!({"threadId": THREAD}));
        }
        if !matches!(poll, Poll::Running | Poll::NeedsInput) {
            let changes = self.breakpoints.changes(&mut console.session, self.numbering);
            changes.into_iter().for_each(|body| self.outbox.event("breakpoint", body));
        }
        self.seems_started |= console.session.is_running();
        match poll {
            Poll::Idle => {
                self.is_busy = false;
                if self.seems_started && !console.session.has_started() {
                    self.report_end();
                } else if let Some(report) = self.unreported.take() {
                    self.report_stop(&report);
                } else if std::mem::take(&mut self.seems_running) {
                    self.outbox.event("stopped", json!({"reason": "pause", "threadId": THREAD}));
                }
            }
            Poll::Running => {}
            Poll::NeedsInput => console.session.feed_input(None),
            Poll::Reply(Ok(Reply::Stop { report, .. })) if !console.is_busy() => {
                self.unreported = None;
                self.report_stop(&report)
            }
            Poll::Reply(Ok(reply)) => {
                self.outbox.output("console", &reply.text(&mut console.session));
                if let Reply::Stop { report, .. } = reply {
                    self.unreported = Some(report);
                }
            }
            Poll::Reply(Err(error)) => {
                self.outbox.output("important", &format!("error: {error}\n"))
            }
        }
    }

    /// Answers one request with the body of its response.
    fn dispatch(&mut self, command: &str, arguments: Arguments) -> Result<Value> {
        match command {
            "initialize" => return self.initialize(arguments),
            "launch" => return self.launch(arguments),
            "attach" => return self.attach(arguments),
            "threads" => return Ok(json!({"threads": [{"id": THREAD, "name": "main"}]})),
            "setExceptionBreakpoints" => return Ok(Value::Null),
            "disconnect" => {
                self.is_disconnected = true;
                let ends = arguments.flag("terminateDebuggee");
                let parting = match arguments.flag("suspendDebuggee") {
                    _ if ends => Parting::Kill,
                    true => Parting::Disconnect,
                    false => Parting::Detach,
                };
                return self.part(parting);
            }
            _ => {}
        }
        let (console, numbering) =
            (self.console.as_mut().ok_or("no program has been launched")?, self.numbering);
        let (is_busy, is_in_block) = (console.is_busy(), console.awaits_end());
        let session = &mut console.session;
        let by_granularity = |statement, instruction| {
            if arguments.0["granularity"] == "instruction" { instruction } else { statement }
        };
        match command {
            "setBreakpoints"
            | "setFunctionBreakpoints"
            | "setInstructionBreakpoints"
            | "setDataBreakpoints" => self.breakpoints.set(
                session,
                command,
                arguments,
                numbering,
                !self.ignores_breakpoints,
            ),
            "breakpointLocations" => code::breakpoint_locations(session, arguments, numbering),
            "disassemble" => code::disassemble(session, arguments, numbering),
            "pause" => {
                session.interrupt_flag().store(is_busy, Ordering::Relaxed);
                Ok(Value::Null)
            }
            "terminate" => {
                if session.remote().is_some() {
                    session.part(Parting::Kill)?;
                }
                session.kill();
                session.interrupt_flag().store(is_busy, Ordering::Relaxed);
                self.outbox.withdraw("stopped");
                self.report_end();
                Ok(Value::Null)
            }
            _ if session.is_running() => fail!("the program is running; pause it first"),
            _ if is_busy && is_motion(command) => fail!("a script is running; pause it first"),
            "configurationDone" => self.start(),
            "continue" => {
                self.resume(Motion::Continue, true).map(|_| json!({"allThreadsContinued": true}))
            }
            "next" => self.resume(by_granularity(Motion::Next, Motion::NextInstruction), true),
            "stepIn" => self.resume(by_granularity(Motion::Step, Motion::StepInstruction), true),
            "stepOut" => self.resume(Motion::Finish, true),
            "stepBack" => self.resume(by_granularity(Motion::Next, Motion::StepInstruction), false),
            "reverseContinue" => self.resume(Motion::Continue, false),
            "stackTrace" => code::stack_trace(session, arguments, numbering),
            "scopes" => self.variables.scopes(session, arguments),
            "variables" => self.variables.list(session, arguments),
            "gotoTargets" => code::goto_targets(session, arguments, numbering),
            "goto" => {
                code::go_to_target(session, arguments)?;
                self.arrive("goto")
            }
            "restartFrame" => {
                let level = arguments.level(session)?;
                session.restart_frame(level)?;
                self.arrive("restart")
            }
            "setVariable" | "setExpression" => self.variables.set(session, arguments),
            "dataBreakpointInfo" => self.variables.data_breakpoint_info(session, arguments),
            "completions" => complete(console, arguments, numbering),
            "evaluate" => match arguments.text("expression")?.strip_prefix(COMMAND_MARK) {
                Some(line) if arguments.0["context"] == "repl" => self.carry_out(line, arguments),
                None if arguments.0["context"] == "repl" && is_in_block => {
                    self.carry_out(arguments.text("expression")?, arguments)
                }
                _ => self.variables.evaluate(session, arguments),
            },
            _ => fail!("`{command}` is not supported"),
        }
    }

    /// Takes the client's conventions, and tells it the adapter's capabilities.
    fn initialize(&mut self, arguments: Arguments) -> Result<Value> {
        if arguments.optional_text("pathFormat")?.is_some_and(|format| format != "path") {
            fail!("sources must be named by paths, not URIs");
        }
        let first = |name: &str| u32::from(arguments.0[name] != false);
        self.numbering = Numbering {
            first_line: first("linesStartAt1"),
            first_column: first("columnsStartAt1"),
        };
        Ok(json!({
            "supportsBreakpointLocationsRequest": true,
            "supportsCompletionsRequest": true,
            "supportsConditionalBreakpoints": true,
            "supportsConfigurationDoneRequest": true,
            "supportsDataBreakpoints": true,
            "supportsDelayedStackTraceLoading": true,
            "supportsDisassembleRequest": true,
            "supportsEvaluateForHovers": true,
            "supportsFunctionBreakpoints": true,
            "supportsGotoTargetsRequest": true,
            "supportsHitConditionalBreakpoints": true,
            "supportsInstructionBreakpoints": true,
            "supportsLogPoints": true,
            "supportsRestartFrame": true,
            "supportsSetExpression": true,
            "supportsSetVariable": true,
            "supportsStepBack": true,
            "supportsSteppingGranularity": true,
            "supportsTerminateRequest": true,
            "supportsValueFormattingOptions": true,
        }))
    }

    /// Builds and loads the program. It starts once the client has set its breakpoints.
    fn launch(&mut self, arguments: Arguments) -> Result<Value> {
        let console = self.open(arguments)?;
        Ok(self.await_configuration(console))
    }

    /// Loads the program, and connects to the gdb server that has it. It goes on once the client has
    /// set its breakpoints.
    fn attach(&mut self, arguments: Arguments) -> Result<Value> {
        let address = arguments.text("target")?;
        let mut console = self.open(arguments)?;
        let session = &mut console.session;
        session.connect(address, arguments.flag("extended"))?;
        for command in arguments.texts("monitor")? {
            self.outbox.output("console", &session.monitor(command)?);
        }
        if arguments.flag("load") {
            session.load()?;
        } else if !session.is_live() {
            session.restart_remote()?;
        }
        if let Some(warning) = session.code_difference()? {
            self.outbox.output("important", &format!("{warning}\n"));
        }
        self.outbox.event("capabilities", json!({"capabilities": {"supportsStepBack": false}}));
        Ok(self.await_configuration(console))
    }

    /// Lets go of a remote program, if there is one.
    fn part(&mut self, parting: Parting) -> Result<Value> {
        let session = self.console.as_mut().map(|it| &mut it.session);
        session.filter(|it| it.remote().is_some()).map(|it| it.part(parting)).transpose()?;
        Ok(Value::Null)
    }

    fn await_configuration(&mut self, console: Console) -> Value {
        self.interrupt.get_or_init(|| console.session.interrupt_flag());
        self.console = Some(console);
        self.outbox.event("initialized", Value::Null);
        Value::Null
    }

    /// A console on the program that a `launch` or an `attach` names, with its settings.
    fn open(&mut self, arguments: Arguments) -> Result<Console> {
        if self.console.is_some() {
            fail!("a program has already been launched");
        }
        if let Some(folder) = arguments.optional_text("cwd")? {
            std::env::set_current_dir(folder).map_err(|error| format!("{folder}: {error}"))?;
        }
        let mut inputs = match &arguments.texts("program")?[..] {
            [] if self.inputs.0.is_empty() => fail!("`program` must name an executable or C files"),
            [] => self.inputs.clone(),
            files => Inputs(files.iter().map(OsString::from).collect()),
        };
        inputs.0.extend(arguments.texts("flags")?.into_iter().map(OsString::from));
        let mut messages = Vec::new();
        let console = Console::open(&inputs, self.launch_settings(arguments)?, &mut messages);
        self.outbox.output("stderr", &String::from_utf8_lossy(&messages));
        let mut console = console?;
        let session = &mut console.session;
        if !session.program().has_debug_information() {
            self.outbox
                .output("important", "The program has no debug information; compile it with -g.\n");
        }
        arguments
            .texts("sourceFolders")?
            .into_iter()
            .try_for_each(|folder| session.add_source_folder(folder.into()))?;

        self.variables.shows_origins = arguments.flag("showOrigins");
        self.ignores_breakpoints = arguments.flag("noDebug");
        self.stops_on_entry = arguments.flag("stopOnEntry") && !self.ignores_breakpoints;
        Ok(console)
    }

    fn launch_settings(&self, arguments: Arguments) -> Result<Launch> {
        let mut launch = Launch::inheriting_environment();
        launch.arguments = match arguments.0["args"] {
            Value::Null => self.arguments.clone(),
            _ => arguments.texts("args")?.into_iter().map(OsString::from).collect(),
        };
        for name in
            arguments.0["env"].as_object().into_iter().flat_map(|variables| variables.keys())
        {
            let prefix = format!("{name}=");
            launch
                .environment
                .retain(|entry| !entry.as_encoded_bytes().starts_with(prefix.as_bytes()));
            launch.environment.push((prefix + Arguments(&arguments.0["env"]).text(name)?).into());
        }
        launch.redirections[0] = arguments
            .optional_text("stdin")?
            .map(|it| Redirection { path: it.into(), append: false });
        Ok(launch)
    }

    fn start(&mut self) -> Result<Value> {
        let session = &mut self.console.as_mut().ok_or("no program has been launched")?.session;
        if session.remote().is_none() {
            if self.stops_on_entry {
                session.add_breakpoint("main", None)?.temporary = true;
            }
            session.start()?;
        } else if std::mem::take(&mut self.stops_on_entry) {
            self.seems_started = true;
            self.outbox.event(
                "stopped",
                json!({"reason": "entry", "threadId": THREAD, "allThreadsStopped": true}),
            );
            return Ok(Value::Null);
        }
        self.resume(Motion::Continue, true)
    }

    /// The protocol's steps are those of the innermost frame.
    fn resume(&mut self, motion: Motion, is_forwards: bool) -> Result<Value> {
        let session = &mut self.console.as_mut().ok_or("no program has been launched")?.session;
        _ = session.select_frame(0);
        if is_forwards {
            session.resume(motion, 1)?
        } else {
            session.resume_backwards(motion, 1)?
        }
        (self.is_busy, self.seems_running, self.seems_started) = (true, true, true);
        Ok(Value::Null)
    }

    /// Makes the stop that a change of flow has put the program before, and reports it with `reason`.
    fn arrive(&mut self, reason: &'static str) -> Result<Value> {
        self.arrival = Some(reason);
        self.resume(Motion::Step, true)
    }

    /// Queues a command of the command line. Its replies arrive as output.
    fn carry_out(&mut self, line: &str, arguments: Arguments) -> Result<Value> {
        let console = self.console.as_mut().ok_or("no program has been launched")?;
        let level = arguments.level(&mut console.session)?;
        _ = console.session.select_frame(level);
        console.submit(line);
        (self.is_busy, self.submitted) = (true, Instant::now());
        Ok(json!({"result": "", "variablesReference": 0}))
    }

    /// Sends the events for a stop or for the program's end.
    fn report_stop(&mut self, report: &StopReport) {
        self.seems_running = false;
        self.variables.note_stop(report.returned.clone());
        let mut sentences = report.notes.clone();
        let arrival = self.arrival.take();
        let reason = match &report.reason {
            Reason::Step | Reason::Breakpoint if let Some(reason) = arrival => reason,
            Reason::Exit { code, signal } => {
                self.outbox.output(
                    "console",
                    &signal
                        .map(|it| format!("The program was killed by {it}.\n"))
                        .unwrap_or_default(),
                );
                self.outbox.event("exited", json!({"exitCode": code}));
                return self.report_end();
            }
            Reason::Signal { name, cause } => {
                sentences.insert(0, format!("{name}: {cause}."));
                "exception"
            }
            Reason::Breakpoint if self.stops_on_entry => "entry",
            Reason::Breakpoint => self.breakpoints.reason(&report.breakpoints),
            Reason::Watchpoint => "data breakpoint",
            Reason::Step => "step",
            Reason::Interrupt => "pause",
            Reason::Start => {
                sentences.insert(0, "This is the start of the recorded history.".into());
                "entry"
            }
        };
        self.stops_on_entry = false;
        sentences.extend(report.changes.iter().map(|it| {
            let (from, to) = if it.is_undone { (&it.new, &it.old) } else { (&it.old, &it.new) };
            format!(
                "{} {} from {from} to {to}.",
                it.expression,
                if it.is_undone { "is about to change" } else { "changed" }
            )
        }));
        let text = Some(sentences.join(" ")).filter(|it| !it.is_empty());
        self.outbox.output("console", &text.iter().map(|it| format!("{it}\n")).collect::<String>());
        let is_eliminated = report.frame.as_ref().is_some_and(|frame| frame.eliminated);
        self.outbox.event(
            "stopped",
            json!({
                "reason": reason,
                "description": is_eliminated.then_some("Paused on an eliminated statement"),
                "text": text,
                "threadId": THREAD,
                "allThreadsStopped": true,
                "hitBreakpointIds": report.breakpoints,
            }),
        );
    }

    fn report_end(&mut self) {
        (self.seems_running, self.seems_started, self.unreported) = (false, false, None);
        self.outbox.event("terminated", Value::Null);
    }

    fn forward_output(&mut self) {
        let Some(Console { session, .. }) = &mut self.console else { return };
        let (output, errors) = session.take_output_with_errors();
        let mut send = |stream: usize, bytes: &[u8]| {
            let unsent = &mut self.unsent[stream];
            unsent.extend(bytes);
            let last = unsent.utf8_chunks().last().filter(|_| session.is_running());
            let complete = unsent.len() - last.map_or(0, |it| it.invalid().len());
            let text = String::from_utf8_lossy(&unsent[..complete]);
            self.outbox.output(["stdout", "stderr"][stream], &text);
            unsent.drain(..complete);
        };
        let mut done = 0;
        for error in errors {
            send(0, &output[done..error.start]);
            done = error.end;
            send(1, &output[error]);
        }
        send(0, &output[done..]);
        send(1, &[]);
        for sentence in session.take_warnings().into_iter().chain(session.take_notes()) {
            self.outbox.output("console", &format!("{sentence}\n"));
        }
    }
}

fn is_motion(command: &str) -> bool {
    ["continue", "next", "stepIn", "stepOut", "stepBack", "reverseContinue", "goto", "restartFrame"]
        .contains(&command)
}

fn complete(console: &mut Console, arguments: Arguments, numbering: Numbering) -> Result<Value> {
    let length =
        arguments.number::<usize>("column")?.saturating_sub(numbering.first_column as usize);
    let typed = String::from_utf16_lossy(
        &arguments.text("text")?.encode_utf16().take(length).collect::<Vec<_>>(),
    );
    let level = arguments.level(&mut console.session)?;
    _ = console.session.select_frame(level);
    let line =
        typed.strip_prefix(COMMAND_MARK).map_or_else(|| format!("print {typed}"), str::to_owned);
    let (start, words) = console.complete(&line);
    let length = line[start..].encode_utf16().count();
    let start = typed.encode_utf16().count().saturating_sub(length) as u32 + numbering.first_column;
    let target = |word| json!({"label": word, "start": start, "length": length});
    Ok(json!({"targets": Vec::from_iter(words.iter().map(target))}))
}
