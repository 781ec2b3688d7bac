"""Does a program go on unharmed when the debugger moves it onto unoptimized code?

A trial stops at some execution of a line, selects a frame, sets one of its variables to the value
that it has, forces the conversion, and runs to the end. The backtrace and the frame's values must
stay as they were, and the program must print what it prints when left alone.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from . import programs, tools
from .debuggers import Reply, doc_session
from .programs import Program
from .tools import DOC_CC, DOC_RUN
from .truth import Truth, truth_of

SUBJECTS = {"doc-O2": "-O2", "doc-Os": "-Os"}
LATER_EXECUTIONS = 12  # up to 2 to this power are passed over, if the line has so many


@dataclass
class Trial:
    commands: list[str]
    fault: str | None
    seconds: float  # of the change and the conversion


def build(subject: str, program: Program, folder: Path) -> Path:
    executable = folder / "subject"
    inputs: tools.Command = [*program.flags, *program.sources, "-lm"]
    tools.run([DOC_CC, SUBJECTS[subject], "-g", "-w", *inputs, "-o", executable])
    return executable


def shown_values(ask: Callable[[str], Reply]) -> dict[str, str]:
    """The selected frame's variables that have a whole value."""
    listed = [it for kind in ("args", "locals") for it in ask(f"info {kind}").get("variables", [])]
    names = [it["name"] for it in listed]
    whole = (it for it in listed if "why" not in it and "<un" not in it.get("value", "<unset>"))
    return {it["name"]: it["value"] for it in whole if names.count(it["name"]) == 1}


def places(ask: Callable[[str], Reply]) -> list[tuple[str, int | None]]:
    return [(it["function"], it.get("line")) for it in ask("backtrace")["frames"]]


def attempt(
    executable: Path, expected: str, location: str, executions: list[int], chance: random.Random
) -> Trial:
    """Converts at the first of these executions of a location that there is."""
    with doc_session(executable) as ask:
        number = ask(f"break {location}")["breakpoint"]
        for passed_over in executions:
            ask(f"ignore {number} {passed_over}")
            if (stop := ask("run")).get("stop") == "breakpoint":
                break
        else:
            raise RuntimeError(f"the program does not stop at {location}")
        ask("delete")
        stack = places(ask)
        level = chance.randrange(len(stack))
        ask(f"frame {level}")
        before = shown_values(ask)
        commands = [
            f"break {location}",
            f"ignore 1 {passed_over}",
            "run",
            "delete",
            f"frame {level}",
        ]
        # An array is not assigned in C.
        scalars = [name for name, value in before.items() if not value.startswith(("{", '"'))]
        changes = [
            f"set variable {it} = {it}" for it in chance.sample(scalars, min(1, len(scalars)))
        ]
        start = time.perf_counter()
        errors = [ask(command).get("error") for command in [*changes, "deoptimize"]]
        seconds = time.perf_counter() - start
        after = shown_values(ask)
        faults = [
            *(error for error in errors if error and "it is read-only" not in error),
            *(
                f"{it} was {old}, and is {after.get(it)}"
                for it, old in before.items()
                if after.get(it) != old
            ),
        ]
        if places(ask) != stack:
            faults.append("the backtrace has changed")
        end = ask("continue")
        if (end.get("code"), stop["output"] + end.get("output", "")) != (0, expected):
            faults.append(f"the program ended with {end}")
        return Trial([*commands, *changes, "deoptimize"], next(iter(faults), None), seconds)


def attempt_at_random(executable: Path, expected: str, truth: Truth, seed: int) -> Trial:
    chance = random.Random(seed)
    number, execution = chance.choice(sorted(truth.stops))
    probe, later = truth.probes[number], int(2 ** chance.uniform(0, LATER_EXECUTIONS))
    location = f"{probe.file.name}:{probe.line}"
    return attempt(executable, expected, location, [execution + later, execution], chance)


def measure(subject: str, program: Program, count: int) -> list[Trial]:
    with tempfile.TemporaryDirectory() as scratch:
        executable = build(subject, program, Path(scratch))
        expected = tools.run([DOC_RUN, executable]).stdout.decode()
        # One after the other, since a conversion uses every core and is timed.
        return list(
            map(partial(attempt_at_random, executable, expected, truth_of(program)), range(count))
        )


def measure_at(subject: str, program: Program, function: str, count: int) -> list[Trial]:
    """As `measure`, but at the first calls of one function, for a program too large to probe."""
    with tempfile.TemporaryDirectory() as scratch:
        executable = build(subject, program, Path(scratch))
        expected = tools.run([DOC_RUN, executable]).stdout.decode()
        return [
            attempt(executable, expected, function, [it], random.Random(it)) for it in range(count)
        ]


def median_seconds(trials: list[Trial]) -> float:
    return median(trial.seconds for trial in trials)


def shortfalls(subject: str, program: Program, trials: list[Trial]) -> list[str]:
    faulty = (trial for trial in trials if trial.fault)
    return [f"{subject} {program.name}: {'; '.join(it.commands)}: {it.fault}" for it in faulty]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_arguments(parser)
    tools.add_subjects(parser, SUBJECTS)
    parser.add_argument("-n", type=int, default=200, help="trials for each program (default: 200)")


def main(options: argparse.Namespace) -> list[str]:
    if options.n < 1:
        raise RuntimeError("at least one trial is needed")
    failures = []
    for subject in tools.subjects(options):
        for program in programs.load(options.programs, options.suite):
            trials = measure(subject, program, options.n)
            faults = shortfalls(subject, program, trials)
            unharmed = len(trials) - len(faults)
            print(
                f"{subject:8}{program.name:12}{unharmed:4} of {len(trials)} unharmed,"
                f" converted in {median_seconds(trials):.2f} s",
                flush=True,
            )
            failures += faults
    return failures
