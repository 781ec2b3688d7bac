//! Edit and run again, interrupts and gdb's flags, through `doc-dbg --json` and `--batch`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::Ordering;

use doc_dbg::front::{Inputs, json};
use doc_dbg::{Console, Launch, Poll};
use serde_json::{Value, json};
use tempfile::TempDir;

const MAIN: &str = "\
#include \"step.h\"
int main(int argc, char **argv) {
    int total = argc;
    for (int i = 0; i < 3; i++)
        total += STEP;
    return total;
}
";

/// A folder with `main.c` and its header.
fn project() -> TempDir {
    let folder = tempfile::Builder::new().prefix("a $folder").tempdir().unwrap();
    fs::write(folder.path().join("main.c"), MAIN).unwrap();
    fs::write(folder.path().join("step.h"), "#define STEP 1\n").unwrap();
    folder
}

fn debugger(folder: &TempDir) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_doc-dbg"));
    command.current_dir(folder);
    command
}

/// Compiles `main.c` into the executable `main`.
fn compile(folder: &TempDir) {
    let [source, program] = ["main.c", "main"].map(|name| folder.path().join(name).into());
    let arguments = ["-O2".into(), "-g".into(), source, "-o".into(), program];
    doc_cc::run(&arguments, &mut std::io::stderr()).unwrap();
}

struct Client {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Client {
    /// Waits until the program is loaded.
    fn start(command: &mut Command) -> Client {
        let piped = command.arg("--json").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let mut client = Client { replies: BufReader::new(child.stdout.take().unwrap()), child };
        client.ask("");
        client
    }

    fn ask(&mut self, command: &str) -> Value {
        writeln!(self.child.stdin.as_ref().unwrap(), "{command}").unwrap();
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The text of the replies before the last.
fn remarks(reply: &Value) -> String {
    let earlier = reply["earlier"].as_array().into_iter().flatten();
    earlier.filter_map(|it| it["text"].as_str()).collect()
}

#[test]
fn run_rebuilds_after_a_change_to_a_header_even_from_another_folder() {
    let folder = project();
    let client = &mut Client::start(debugger(&folder).arg("main.c"));
    assert_eq!(client.ask("run")["code"], 4);
    fs::write(folder.path().join("main.c"), MAIN).unwrap();
    assert_eq!(remarks(&client.ask("run")), "", "the text is the same");

    fs::write(folder.path().join("step.h"), "#define STEP 2\n").unwrap();
    assert_eq!(client.ask("cd /")["text"], "The working folder is /.\n");
    let reply = client.ask("run");
    assert_eq!(remarks(&reply), "Rebuilt the program, because step.h changed.\n");
    assert_eq!(reply["code"], 7);
    assert_eq!(client.ask("pwd")["text"], "The working folder is /.\n");
    assert_eq!(remarks(&client.ask("run")), "");
}

#[test]
fn a_failed_build_loses_nothing_and_edit_goes_to_its_error() {
    let folder = project();
    let client = &mut Client::start(debugger(&folder).arg("main.c").env("EDITOR", "printf '%s;'"));
    client.ask("break 6");
    client.ask("run");
    let source = folder.path().canonicalize().unwrap().join("main.c");
    assert_eq!(client.ask("edit")["text"], format!("+6;{};", source.display()));

    fs::write(&source, format!("\n\n{}", MAIN.replace("= argc", "= argk"))).unwrap();
    let reply = client.ask("run");
    assert!(remarks(&reply).starts_with("main.c:5:17: error: "), "{reply}");
    assert!(reply["error"].as_str().unwrap().starts_with("the program does not build"));
    assert_eq!(client.ask("print total")["value"], "4");
    assert_eq!(client.ask("list 3, 3")["text"], "  ~ 3         int total = argc;\n");
    assert_eq!(client.ask("edit")["text"], format!("+5;{};", source.display()));
    assert!(client.ask("edit step.h:1")["text"].as_str().unwrap().ends_with("/step.h;"));

    fs::write(&source, format!("\n\n{MAIN}")).unwrap();
    assert_eq!(client.ask("run")["line"], 8);
}

#[test]
fn an_executable_is_reloaded_and_one_older_than_its_source_is_called_that() {
    let folder = project();
    compile(&folder);
    let client = &mut Client::start(debugger(&folder).arg("main"));
    fs::write(folder.path().join("main.c"), MAIN.replace("i < 3", "i < 5")).unwrap();
    let reply = client.ask("run");
    assert!(remarks(&reply).starts_with("warning: main.c changed after main was built"), "{reply}");
    assert_eq!(reply["code"], 4);
    let warnings = Client::start(debugger(&folder).arg("main")).ask("break 5")["warnings"].take();
    assert!(warnings[0].as_str().unwrap().starts_with("main.c has changed"), "{warnings}");

    compile(&folder);
    let reply = client.ask("run");
    assert_eq!(
        (&*remarks(&reply), &reply["code"]),
        ("Reloaded main, which has changed.\n", &json!(6))
    );

    fs::write(folder.path().join("main"), "half written").unwrap();
    assert!(client.ask("run")["error"].as_str().unwrap().starts_with("main: "));
    fs::remove_file(folder.path().join("main")).unwrap();
    assert!(remarks(&client.ask("run")).starts_with("warning: main is gone"));
}

#[test]
fn an_edit_that_is_not_built_yet_misleads_no_command() {
    let folder = project();
    let client = &mut Client::start(debugger(&folder).arg("main.c").env("EDITOR", "printf '%s;'"));
    let source = folder.path().join("main.c");
    let edited_line = |client: &mut Client, command| {
        client.ask(command)["text"].as_str().unwrap().split(';').next().unwrap().to_owned()
    };
    assert_eq!(client.ask("run > main.c")["error"], "main.c is a source file of the program");
    assert_eq!(remarks(&client.ask("break 5")), "");
    client.ask("run");
    client.ask("display total");
    client.ask("display argc");

    fs::write(&source, format!("\n\n{}", MAIN.replace("total", "sum"))).unwrap();
    assert_eq!(edited_line(client, "edit"), "+7");
    assert_eq!(edited_line(client, "edit 5"), "+5");
    assert_eq!(edited_line(client, "edit new.h"), "+1");
    assert!(remarks(&client.ask("tbreak 6")).ends_with("main.c:6 is now line 8\n"));
    let reply = client.ask("run");
    assert_eq!(reply["line"], 7);
    assert!(remarks(&reply).ends_with("Display 1 uses `total`, which is gone from the source.\n"));

    fs::write(&source, MAIN.replace("return total", "return absent(total)")).unwrap();
    assert!(client.ask("run")["error"].is_string());
    assert_eq!(edited_line(client, "edit"), "+6", "the linker's error has a line too");
}

#[test]
fn a_script_can_name_the_program() {
    let folder = project();
    let client = &mut Client::start(debugger(&folder).args(["-ex", "set $unused = 0"]));
    client.replies.read_line(&mut String::new()).unwrap();
    assert_eq!(client.ask("run")["error"], "there is no program; name one with `file`");
    assert!(client.ask("file absent")["error"].is_string());
    assert_eq!(client.ask("file -O0 main.c")["text"], "Built -O0 main.c.\n");
    assert_eq!(client.ask("run a b")["code"], 6);
}

#[test]
fn gdbs_flags_are_understood() {
    let folder = project();
    let batch = |arguments: &[&str]| {
        let finished =
            debugger(&folder).args(["-q", "-nx", "-batch"]).args(arguments).output().unwrap();
        let text = String::from_utf8([finished.stdout, finished.stderr].concat()).unwrap();
        (finished.status.code().unwrap(), text)
    };
    let arguments = ["-ex=run", "--args", "-O0", "main.c", "-q", "--", "--json"];
    assert_eq!(batch(&arguments), (0, "The program exited with code 7.\n".into()));
    let open_block = ["-ex", "while 1", "-ex", "echo never", "main.c"];
    assert_eq!(batch(&open_block), (1, "error: `while 1` has no `end`\n".into()));
}

fn console(folder: &TempDir) -> Console {
    let inputs = Inputs(vec![folder.path().join("main.c").into()]);
    Console::open(&inputs, Launch::default(), &mut std::io::stderr()).unwrap()
}

#[test]
fn endless_scripts_and_shell_commands_can_be_interrupted() {
    let folder = project();
    let console = &mut console(&folder);
    let endless = [
        "while 1\nend",
        "define spin\nwhile 1\nif 1\nend\nend\nend\nwith listsize 1 -- spin",
        "shell trap '' INT; sleep 600",
    ];
    for script in endless {
        console.submit(&format!("{script}\necho not reached"));
        for _ in 0..50 {
            assert!(matches!(console.poll(), Poll::Running | Poll::Reply(Ok(_))), "{script}");
        }
        console.session.interrupt_flag().store(true, Ordering::Relaxed);
        let Poll::Reply(Err(error)) = console.poll() else { panic!("{script} goes on") };
        assert!(error.to_string().ends_with("interrupted"), "{error}");
        assert!(matches!(console.poll(), Poll::Idle));
    }
    assert_eq!(json::answer(console, "show listsize")["text"], "listsize  10\n");
}

#[test]
fn a_confined_console_leaves_the_host_alone() {
    let folder = project();
    let console = &mut console(&folder);
    console.confine();
    let file = folder.path().join("made");
    let commands = [
        "shell touch 'FILE'",
        "eval \"!touch 'FILE'\"",
        "pipe echo | cat > 'FILE'",
        "make -n -f 'FILE'",
        "run > 'FILE'",
        "save breakpoints FILE",
        "set logging on FILE",
        "dump value 'FILE' 1",
        "source FILE",
        "file 'FILE'",
        "edit FILE",
        "cd FILE",
    ];
    for command in commands {
        let reply = json::answer(console, &command.replace("FILE", file.to_str().unwrap()));
        assert_eq!(
            reply["error"], "this session may not use the host's files or programs",
            "{command}"
        );
    }
    assert!(!file.exists());
}

#[test]
fn aggregates_come_as_structure_too() {
    let folder = project();
    let source = "struct { int n[2]; char name[4]; } all = {{1, 2}, \"ab\"};\n\
                  int main(void) {\n int pair[2] = {3, 4};\n return pair[all.n[0]];\n}\n";
    fs::write(folder.path().join("main.c"), source).unwrap();
    let console = &mut console(&folder);
    let mut ask = |command| json::answer(console, command);
    ask("break 4\nrun");
    assert_eq!(ask("print all")["structure"], json!({"n": [1, 2], "name": "ab"}));
    assert_eq!(ask("print all.n[0]").get("structure"), None);
    assert_eq!(ask("info locals")["variables"][0]["structure"], json!([3, 4]));
    assert_eq!(ask("backtrace full")["frames"][0]["locals"][0]["structure"], json!([3, 4]));
}
