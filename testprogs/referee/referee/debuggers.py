"""Drives a debugger through one run: stop on every probed line, ask, go on."""

import json
import subprocess
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .tools import DOC_DBG, PACKAGE, run
from .truth import HITS, Stop, Truth

Answers = dict[Stop, dict[str, str | None]]  # in the order of the stops; None: not shown
Debugger = Callable[[Path, Truth], Answers]
Reply = dict[str, Any]
TIMEOUT = 900  # seconds for one run


def doc(executable: Path, truth: Truth, settings: tuple[str, ...] = ()) -> Answers:
    with doc_session(executable) as ask:
        return converse(ask, truth, settings)


@contextmanager
def doc_session(executable: Path) -> Iterator[Callable[[str], Reply]]:
    """doc-dbg, as a function from a command to its reply in JSON."""
    with subprocess.Popen(
        [DOC_DBG, "--json", str(executable)],
        cwd=executable.parent,
        text=True,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as debugger:

        def ask(command: str) -> Reply:
            print(command, file=debugger.stdin, flush=True)
            line = debugger.stdout and debugger.stdout.readline()
            if not line:
                raise RuntimeError(f"doc-dbg ended or hung on `{command}`")
            reply: Reply = json.loads(line)
            return reply

        watchdog = threading.Timer(TIMEOUT, debugger.kill)
        watchdog.start()
        try:
            yield ask
        finally:
            watchdog.cancel()
            debugger.kill()


def converse(ask: Callable[[str], Reply], truth: Truth, settings: tuple[str, ...]) -> Answers:
    """Sets a breakpoint on each probed line, and asks its questions at each stop to the end."""
    for setting in settings:
        if "error" in (reply := ask(setting)):
            raise RuntimeError(f"`{setting}`: {reply}")
    probe_of = {}
    for number, probe in truth.probes.items():
        reply = ask(f"break {probe.file.name}:{probe.line}")
        if reply.get("line") == probe.line:
            probe_of[reply["breakpoint"]] = number
        elif "breakpoint" in reply:
            ask(f"delete {reply['breakpoint']}")
    answers: Answers = {}
    seen: Counter[int] = Counter()
    reply = ask("run")
    while reply.get("stop") == "breakpoint":
        for breakpoint in reply["breakpoints"]:
            number = probe_of[breakpoint]
            stop = number, seen[number]
            answers[stop] = {e: ask(f"print {e}").get("value") for e in truth.stops.get(stop, {})}
            seen[number] += 1
            if seen[number] == HITS:
                ask(f"delete {breakpoint}")
        reply = ask("continue")
    if (reply.get("stop"), reply.get("code")) != ("exit", 0):
        raise RuntimeError(f"the program did not end normally: {reply}")
    return answers


def gdb(executable: Path, truth: Truth, simulator: str | None = None) -> Answers:
    """gdb, on the host or against a QEMU user-mode simulator."""
    folder = executable.parent
    lines = [
        {
            "probe": number,
            "file": probe.file.name,
            "line": probe.line,
            "function": probe.function,
            "asked": [list(truth.stops.get((number, hit), {})) for hit in range(HITS)],
        }
        for number, probe in truth.probes.items()
    ]
    (folder / "plan.json").write_text(json.dumps({"lines": lines, "remote": bool(simulator)}))
    target = None
    if simulator:
        target = subprocess.Popen(
            [simulator, "-g", "gdb.socket", str(executable)],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )
    try:
        script = PACKAGE / "in_gdb/answer_plan.py"
        said = run(["gdb-multiarch", "-nx", "-batch", "-x", script, executable], folder, TIMEOUT)
    finally:
        if target:
            target.kill()
            target.wait()
    if not (folder / "answers.json").exists():
        raise RuntimeError(said.stderr.decode(errors="replace")[-1500:])
    answers = json.loads((folder / "answers.json").read_text())
    return {(number, hit): values for number, hit, values in answers}
