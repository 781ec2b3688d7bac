"""Does the debugger stop where the source says, and show what the source holds?

  right         share of all questions answered correctly; those at a missed stop count against it
  wrong         a value was shown and was not the source's
  kept          share of the source's stops that happened
  false         stops that the source does not make
  out of order  stops that must be taken out for the rest to be in the source's order

A wrong value or a false stop is a failure. gcc-O0 is the control, and scores 100%.
"""

import argparse
import json
import tempfile
from bisect import bisect
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from . import debuggers, programs, tools
from .debuggers import Answers, Debugger
from .programs import Program
from .tools import DOC_CC, SPARC_GCC
from .truth import Stop, Truth, truth_of


class Subject(NamedTuple):
    target: str
    compiler: list[str]
    debugger: Debugger


WITHOUT_HISTORY = partial(debuggers.doc, settings=("set history off",))
GDB_ON_V8 = partial(debuggers.gdb, simulator="qemu-sparc")
GDB_ON_V8_PLUS = partial(debuggers.gdb, simulator="qemu-sparc32plus")  # which glibc needs
SUBJECTS = {
    "doc-O0": Subject("sparc", [DOC_CC, "-O0"], debuggers.doc),
    "doc-O2": Subject("sparc", [DOC_CC, "-O2"], debuggers.doc),
    "doc-Os": Subject("sparc", [DOC_CC, "-Os"], debuggers.doc),
    "doc-O2-no-history": Subject("sparc", [DOC_CC, "-O2"], WITHOUT_HISTORY),
    "doc-Os-no-history": Subject("sparc", [DOC_CC, "-Os"], WITHOUT_HISTORY),
    "doc-O2-in-gdb": Subject("sparc", [DOC_CC, "-O2"], GDB_ON_V8),
    "doc-Os-in-gdb": Subject("sparc", [DOC_CC, "-Os"], GDB_ON_V8),
    "gcc-O0": Subject("host", ["gcc", "-O0"], debuggers.gdb),
    "gcc-Og": Subject("host", ["gcc", "-Og"], debuggers.gdb),
    "gcc-O2": Subject("host", ["gcc", "-O2"], debuggers.gdb),
    "gcc-sparc-O0": Subject("sparc", [*SPARC_GCC, "-O0"], GDB_ON_V8_PLUS),
    "gcc-sparc-O2": Subject("sparc", [*SPARC_GCC, "-O2"], GDB_ON_V8_PLUS),
}
Score = Counter[str]
Faults = dict[str, list[str]]


def same(expression: str, shown: str, expected: str) -> bool:
    if not expression.startswith("(double)"):
        return shown == expected
    try:
        return float(shown) == float(expected)
    except ValueError:
        return False


def out_of_order(expected: list[Stop], actual: list[Stop]) -> int:
    """How many stops lie outside the longest subsequence that follows the source's order."""
    rank_of = {stop: rank for rank, stop in enumerate(expected)}
    ranks = [rank_of[stop] for stop in actual if stop in rank_of]
    rising: list[int] = []
    for rank in ranks:
        place = bisect(rising, rank)
        rising[place : place + 1] = [rank]
    return len(ranks) - len(rising)


def judge(truth: Truth, answers: Answers, target: str) -> tuple[Score, Faults]:
    """Counts the answers by kind, and describes each that is not right."""
    faults: Faults = {"wrong": [], "false_stops": [], "missed_stops": [], "not_shown": []}

    def fault(kind: str, stop: Stop, what: str = "") -> None:
        probe = truth.probes[stop[0]]
        faults[kind].append(f"{probe.file.name}:{probe.line} stop {stop[1] + 1} {what}")

    # Where a line stops too often or too seldom, which execution a stop stands for is unknown,
    # so a value that differs there is given the benefit of the doubt.
    miscounted = {number for number, _ in truth.stops.keys() ^ answers.keys()}
    disorder = out_of_order(truth.order[target], list(answers))
    score = Counter(stops=len(truth.stops), out_of_order=disorder)
    for stop in answers.keys() - truth.stops.keys():
        fault("false_stops", stop)
    for stop, values in truth.stops.items():
        score["values"] += len(values)
        if stop not in answers:
            fault("missed_stops", stop)
            continue
        for expression, expected in values.items():
            shown = answers[stop][expression]
            if shown is not None and same(expression, shown, expected):
                score["right"] += 1
            elif shown is None or stop[0] in miscounted:
                fault("not_shown", stop, expression)
            else:
                fault("wrong", stop, f"{expression} is {expected}, shown as {shown}")
    score.update({kind: len(found) for kind, found in faults.items()})
    return score, faults


def measure(subject: str, program: Program) -> tuple[Score, Faults]:
    target, compiler, debugger = SUBJECTS[subject]
    truth = truth_of(program)
    with tempfile.TemporaryDirectory() as scratch:
        executable = Path(scratch) / "subject"
        inputs: tools.Command = [*program.flags, *program.sources, "-lm"]
        tools.run([*compiler, "-g", "-w", *inputs, "-o", executable])
        return judge(truth, debugger(executable, truth), target)


def share_right(score: Score) -> float:
    return score["right"] / max(score["values"], 1)


def share_kept(score: Score) -> float:
    return 1 - score["missed_stops"] / max(score["stops"], 1)


def row(subject: str, program: str, score: Score) -> str:
    return (
        f"{subject:18}{program:12}{score['values']:7} values: {share_right(score):7.2%} right,"
        f"{score['wrong']:5} wrong |{score['stops']:6} stops: {share_kept(score):7.2%} kept,"
        f"{score['false_stops']:4} false,{score['out_of_order']:5} out of order"
    )


def shortfalls(subject: str, total: Score, least_percent: float = 0) -> list[str]:
    found = []
    if total["wrong"] or total["false_stops"]:
        found.append(f"{total['wrong']} wrong values and {total['false_stops']} false stops")
    if not total["values"]:
        found.append("no value was asked for")
    elif 100 * total["right"] < least_percent * total["values"]:
        found.append(f"{total['right']} of {total['values']} right, under {least_percent}%")
    return [f"{subject}: {text}" for text in found]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_arguments(parser)
    tools.add_subjects(parser, SUBJECTS)
    parser.add_argument(
        "--min-right", type=float, default=0, metavar="PERCENT", help="fail below this share"
    )
    parser.add_argument("--show", type=int, default=0, metavar="N", help="list N faults of a kind")
    parser.add_argument("--json", action="store_true", help="give each subject's totals as JSON")


def main(options: argparse.Namespace) -> list[str]:
    chosen = programs.load(options.programs, options.suite)
    failures = []
    for subject in tools.subjects(options):
        total: Score = Counter()
        outcomes = tools.in_parallel(partial(measure, subject), chosen)
        for program, (score, faults) in zip(chosen, outcomes, strict=True):
            total.update(score)
            print(row(subject, program.name, score))
            for kind, found in faults.items():
                for text in found[: options.show]:
                    print(f"    {kind}: {text}")
        print(json.dumps(total) if options.json else row(subject, "all", total), flush=True)
        failures += shortfalls(subject, total, options.min_right)
    return failures
