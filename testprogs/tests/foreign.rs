//! Debugs a program that has gcc's code in it, from gcc's DWARF.

use std::fs;
use std::process::Command;

use doc_testprogs::{compare_texts, folder, run, run_merged, tool};

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn steps_unwinds_and_prints_in_code_from_gcc() -> Result<(), String> {
    let probe = folder("probes/foreign");
    let expected = fs::read_to_string(probe.join("session.out")).map_err(|it| it.to_string())?;
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let [object, program] = ["theirs.o", "mixed"].map(|name| scratch.path().join(name));
    for level in ["-O0", "-O2"] {
        for version in ["-gdwarf-4", "-gdwarf-5"] {
            let mut gcc = Command::new("sparc64-linux-gnu-gcc");
            gcc.args(["-m32", "-mcpu=v8", "-fno-pie", level, version, "-c", "theirs.c", "-o"]);
            run(gcc.arg(&object).current_dir(&probe), "")?.succeeded()?;
            let mut link = tool("doc-cc");
            link.args(["-O2", "-g", "ours.c"]).arg(&object).arg("-o").arg(&program);
            run(link.current_dir(&probe), "")?.succeeded()?;
            let mut debug = tool("doc-dbg");
            debug.args(["--batch", "-x", "session.doc"]).arg(&program);
            let session = run_merged(debug.current_dir(&probe), "")?;
            compare_texts(&expected, &session.output)
                .map_err(|difference| format!("with {level} {version}, {difference}"))?;
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn changes_a_program_through_a_frame_from_gcc() -> Result<(), String> {
    let probe = folder("probes/foreign");
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let [object, program] = ["theirs.o", "mixed"].map(|name| scratch.path().join(name));
    let mut gcc = Command::new("sparc64-linux-gnu-gcc");
    gcc.args(["-m32", "-mcpu=v8", "-fno-pie", "-O2", "-g", "-c", "theirs.c", "-o"]);
    run(gcc.arg(&object).current_dir(&probe), "")?.succeeded()?;
    let mut link = tool("doc-cc");
    link.args(["-O2", "-g", "ours.c"]).arg(&object).arg("-o").arg(&program);
    run(link.current_dir(&probe), "")?.succeeded()?;
    for (change, result) in [("return 2", "result = 150"), ("up\nreturn 7", "result = 7")] {
        let script =
            format!("tbreak twice\ntbreak ours.c:11\nrun\n{change}\ncontinue\nprint result\n");
        let session = run_merged(tool("doc-dbg").arg("--repl").arg(&program), &script)?.output;
        assert!(session.contains(result), "{session}");
    }
    Ok(())
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn reads_constants_thread_locals_and_variable_length_arrays_from_gcc() -> Result<(), String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let [object, program] = ["kinds.o", "kinds"].map(|name| scratch.path().join(name));
    let scalars = ("LIMIT, RATIO, mine, inner, depth", "-3 1.5 42 13 40");
    let array = (
        "grid, sizeof grid, grid[1][2], *grid[0], argc",
        "{{49, 45, 42}, {38, 35, 31}} 24 31 49 1",
    );
    // When it optimizes, gcc does not keep the array's lengths.
    for (level, (expressions, expected)) in [("-O0", scalars), ("-O0", array), ("-O2", scalars)] {
        let mut gcc = Command::new("sparc64-linux-gnu-gcc");
        gcc.args(["-m32", "-mcpu=v8", "-fno-pie", level, "-g", "-c", "kinds.c", "-o"]);
        run(gcc.arg(&object).current_dir(folder("probes/foreign")), "")?.succeeded()?;
        run(tool("doc-cc").arg(&object).arg("-o").arg(&program), "")?.succeeded()?;
        let print = format!(r#"printf "%V %V %V %V %V\n", {expressions}"#);
        let mut debug = tool("doc-dbg");
        debug.args(["--batch", "-ex", "break use", "-ex", "run", "-ex", "up", "-ex", &print]);
        let session = run_merged(debug.arg(&program), "")?.succeeded()?;
        assert_eq!(session.output.lines().last(), Some(expected), "with {level}");
    }
    Ok(())
}
