"""At a crash, are the statement, the backtrace and the values the source's?

Each seed gives a program that crashes. The truth is what doc-dbg shows at -O0, and `-s gcc-O0`
checks that against gdb.

  same         the signal, the statement, the program's own frames, and every assigned variable
  vanished     the program does not crash
  unavailable  some value is not shown, and nothing differs
  noted        something differs, and the reply that reports the signal has a note
  wrong        something differs, with no note; this is a failure
"""

import argparse
import json
import re
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from . import tools
from .crash_programs import GLOBALS, Generator
from .tools import CACHE, DOC_CC, DOC_DBG, PACKAGE

DOC = [DOC_DBG, "--json"]
GDB_SCRIPT = str(PACKAGE / "in_gdb/answer_json.py")
GDB = ["gdb", "-nx", "-batch", "-iex", "set debug-file-directory", "-x", GDB_SCRIPT]
# These give SIGILL where SPARC has SIGBUS.
ALIGNED = ["-fsanitize=alignment", "-fsanitize-undefined-trap-on-error"]
SUBJECTS = {  # name: compiler, debugger
    "doc-O0": ([DOC_CC, "-O0"], DOC),
    "doc-O2": ([DOC_CC, "-O2"], DOC),
    "doc-Os": ([DOC_CC, "-Os"], DOC),
    "gcc-O0": (["gcc", "-O0", *ALIGNED], GDB),
}
VERDICTS = ["same", "vanished", "unavailable", "noted", "wrong"]
COMMANDS = ["run", "backtrace full", *(f"print {name}" for name in GLOBALS)]
TIMEOUT = 60  # seconds for one run
MOST_ATTEMPTS = 50  # to make a seed's program reach its fault


@dataclass
class Crash:
    signal: str
    statement: str
    backtrace: list[str]
    values: dict[str, str | None]  # None: not shown
    notes: list[str]


class Case(NamedTuple):
    source: Path
    truth: Crash


class Result(NamedTuple):
    verdict: str
    why: str


def replies_of(subject: str, source: Path) -> list[dict[str, Any]]:
    """Builds a program, and gives the debugger's reply to each of COMMANDS."""
    compiler, debugger = SUBJECTS[subject]
    with tempfile.TemporaryDirectory() as scratch:
        tools.run([*compiler, "-g", "-w", source, "-o", f"{scratch}/subject"])
        said = subprocess.run(
            [*debugger, "./subject"],
            cwd=scratch,
            input="\n".join(COMMANDS) + "\n",
            text=True,
            capture_output=True,
            timeout=TIMEOUT,
        )
    replies = [json.loads(line) for line in said.stdout.splitlines()]
    if len(replies) != len(COMMANDS) or replies[0].get("stop") not in ("signal", "exit"):
        complaint = f"{replies[:1]} {said.stderr[-300:]}"
        raise RuntimeError(f"the debugger failed on {source.name}: {complaint}")
    return replies


def crash(subject: str, source: Path) -> Crash | None:
    """Runs a program to its signal. None if it exits."""
    stop, backtrace, *printed = replies_of(subject, source)
    if stop["stop"] == "exit":
        return None
    text = source.read_text().splitlines()
    frames = [frame for frame in backtrace.get("frames", []) if frame.get("file") == source.name]
    values = {name: reply.get("value") for name, reply in zip(GLOBALS, printed, strict=True)}
    for frame in frames:  # nothing recurses, so a function's name tells its frame
        rest_of_function = "\n".join(text[frame["line"] - 1 :]).partition("\n}")[0]
        for variable in frame.get("arguments", []) + frame.get("locals", []):
            declaration = rf"(unsigned|short|long|int|record) {variable['name']}(\[2\])? ="
            if not re.search(declaration, rest_of_function):
                values[f"{frame['function']}:{variable['name']}"] = variable.get("value")
    innermost = stop if stop.get("file") == source.name or not frames else frames[0]
    statement, *places = (f"{it.get('function')}:{it.get('line')}" for it in [innermost, *frames])
    signal = "SIGBUS" if (subject, stop["signal"]) == ("gcc-O0", "SIGILL") else stop["signal"]
    return Crash(signal, statement, places, values, stop.get("notes", []))


def generate(seed: int) -> Case:
    """The seed's first program that reaches its fault, and the truth about it."""
    source = CACHE / "crashes" / f"crash{seed}.c"
    source.parent.mkdir(exist_ok=True)
    for attempt in range(MOST_ATTEMPTS):
        source.write_text(Generator(f"{seed} {attempt}").program())
        if truth := crash("doc-O0", source):
            return Case(source, truth)
    raise RuntimeError(f"no program of seed {seed} crashes at -O0")


def scalars(value: str) -> list[float | str | None]:
    """The parts of a value, with None where one is not shown.

    A pointer is null, in a named object, or elsewhere.
    """
    if pointer := re.search(r"0x(\w+)( <.*>)?", value):
        return [pointer[2] or ("elsewhere" if int(pointer[1], 16) else "null")]
    parts = re.findall(r"<\w+>|(?<!\w)-?\d[\d.]*(?:e[-+]?\d+)?", value)
    return [None if it.startswith("<") else int(it) if it.isdigit() else float(it) for it in parts]


def contradicts(parts: list[float | str | None], right: list[float | str | None]) -> bool:
    if parts == [None]:
        return False
    if len(parts) != len(right):
        return True
    return any(part not in (None, expected) for part, expected in zip(parts, right, strict=True))


def judge(truth: Crash, seen: Crash | None) -> Result:
    if not seen:
        return Result("vanished", f"{truth.signal} at {truth.statement}")
    differences = [
        f"the {what} is {getattr(truth, what)}, shown as {getattr(seen, what)}"
        for what in ("signal", "statement", "backtrace")
        if getattr(truth, what) != getattr(seen, what)
    ]
    missing = []
    for name, expected in truth.values.items():
        shown = seen.values.get(name)
        parts = scalars(shown or "<unavailable>")
        if None in parts:
            missing.append(name)
        if contradicts(parts, scalars(expected or "")):
            differences.append(f"{name} is {expected}, shown as {shown}")
    if differences:
        return Result("noted" if seen.notes else "wrong", "; ".join(differences[:3] + seen.notes))
    return Result("unavailable", " ".join(missing)) if missing else Result("same", "")


def score(subject: str, case: Case) -> Result:
    try:
        return judge(case.truth, crash(subject, case.source))
    except (RuntimeError, subprocess.TimeoutExpired) as problem:
        return Result("wrong", str(problem))


def measure(subject: str, cases: list[Case]) -> list[Result]:
    return tools.in_parallel(partial(score, subject), cases)


def totals(results: list[Result]) -> Counter[str]:
    return Counter(result.verdict for result in results)


def shortfalls(subject: str, counts: Counter[str], least_percent: float = 0) -> list[str]:
    found = [f"{counts['wrong']} wrong"] if counts["wrong"] else []
    crashing = counts.total() - counts["vanished"]
    if not crashing:
        found.append("no program crashed")
    elif 100 * counts["same"] < least_percent * crashing:
        found.append(f"{counts['same']} of {crashing} crashes the same, under {least_percent}%")
    return [f"{subject}: {text}" for text in found]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tools.add_seeds(parser, last=200)
    tools.add_subjects(parser, SUBJECTS)
    parser.add_argument(
        "--min-same",
        type=float,
        default=0,
        metavar="PERCENT",
        help="fail if a smaller share of those that crash is the same",
    )
    parser.add_argument(
        "--show", type=int, default=0, metavar="N", help="list N of each verdict but `same`"
    )


def main(options: argparse.Namespace) -> list[str]:
    cases = tools.in_parallel(generate, tools.seeds(options))
    failures = []
    for subject in tools.subjects(options):
        results = measure(subject, cases)
        for verdict in VERDICTS[1:]:
            found = [it for it in zip(cases, results, strict=True) if it[1].verdict == verdict]
            for case, result in found[: options.show]:
                print(f"    {verdict}: {case.source}: {result.why}")
        counts = totals(results)
        cells = ",".join(f"{counts[verdict]:5} {verdict}" for verdict in VERDICTS)
        print(f"{subject:8}{len(cases):5} programs:{cells}", flush=True)
        failures += shortfalls(subject, counts, options.min_same)
    return failures
