"""How many checks of GCC's guality tests are right? Each stops at a line, and prints something.

Tests and checks that GCC restricts to x86 or to 64 bits are skipped for every subject. Those that
it runs only at -O0 or -Og, or expects to fail, are kept. A wrong answer is a failure.
"""

import argparse
import itertools
import json
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from . import tools
from .sources import gcc_testsuite
from .tools import DOC_CC, DOC_DBG, Command

SUBJECTS = ["doc-O0", "doc-O2", "doc-Os", "gcc-O0", "gcc-O2"]
VERDICTS = ["right", "wrong", "not shown", "no stop", "does not compile"]
DIRECTIVE = re.compile(r'gdb-test (\S+) +"([^"]*)" +"([^"]*)"(.*)')
OTHER_TARGET = re.compile(r"\{ target [{ ]*(i\?86|lp64)")
TIMEOUT = 120


class Check(NamedTuple):
    location: str
    expression: str
    expected: str


class Answer(NamedTuple):
    is_shown: bool
    text: str  # what was shown, or the excuse


class Result(NamedTuple):
    check: Check
    verdict: str
    said: str


def attempt(command: Command, typed: str = "") -> tuple[bool, str]:
    """Whether a command succeeds, and all that it prints."""
    try:
        done = subprocess.run(
            command,
            input=typed,
            text=True,
            timeout=TIMEOUT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except subprocess.TimeoutExpired:
        return False, "timed out"
    return done.returncode == 0, done.stdout


def checks(test: Path) -> Iterator[Check]:
    for number, line in enumerate(test.read_text().splitlines(), 1):
        if (found := DIRECTIVE.search(line)) and not OTHER_TARGET.search(found[4]):
            place = found[1].strip('"')
            is_relative = place.startswith(".")
            place = str(number + int(place[1:] or 0)) if is_relative else place.lstrip("@")
            expression, expected = (re.sub(r"\\(.)", r"\1", text) for text in found.group(2, 3))
            yield Check(f"{test.name}:{place}" if place.isdigit() else place, expression, expected)


def tests(pattern: str = "*") -> list[Path]:
    """Those with such a name that have checks for this target."""
    folders = (gcc_testsuite() / name / "guality" for name in ("gcc.dg", "c-c++-common"))
    named = (it for folder in folders for it in sorted(folder.glob("*.c")) if it.match(pattern))
    elsewhere = "dg-do run " + OTHER_TARGET.pattern
    return [it for it in named if any(checks(it)) and not re.search(elsewhere, it.read_text())]


def ask_doc(program: Path, location: str, questions: list[str]) -> list[Answer] | str:
    """The answers at the first stop, or why there was no stop."""
    typed = "\n".join([f"break {location}", "run", *questions, ""])
    lines = attempt([DOC_DBG, "--json", program], typed)[1].splitlines()
    replies = [json.loads(line) for line in lines if line.startswith("{")]
    if len(replies) != len(questions) + 2 or replies[1].get("stop") != "breakpoint":
        return " ".join(lines[:2])
    return [
        Answer(False, reply.get("error") or reply["why"])
        if "error" in reply or reply.get("why")
        else Answer(True, reply.get("value") or reply["text"])
        for reply in replies[2:]
    ]


def ask_gdb(program: Path, location: str, questions: list[str]) -> list[Answer] | str:
    """As `ask_doc`."""
    commands = [f"break {location}", "run"]
    for question in questions:
        commands += [r"echo @@\n", question]
    printed = attempt(["gdb", "-nx", "-batch", *(f"-ex={it}" for it in commands), program])[1]
    start, *replies = printed.split("@@\n")
    if not re.search(r"^Breakpoint [\d.]+, ", start, re.MULTILINE):
        return start.strip().splitlines()[-1]
    shown = re.compile(r"(?:\$\d+|type) = (?!.*<optimized out>)(.*)", re.DOTALL)
    return [
        Answer(True, found[1]) if (found := shown.match(reply)) else Answer(False, reply)
        for reply in replies
    ]


def canonical(text: str) -> str:
    """Without what is only style: spacing, and the `int` of `long int`."""
    spaced = " ".join(text.removeprefix("type = ").split())
    return re.sub(r"\b(long|short) int\b", r"\1", spaced).replace("* ", "*")


def questions_for(check: Check) -> list[str]:
    """Two commands. The second makes the debugger write the expected value in its own style."""
    if check.expression.startswith("type:"):
        return [f"ptype {check.expression.removeprefix('type:')}", "print 0"]
    return [f"print {check.expression}", f"print {check.expected}"]


def judge(check: Check, answer: Answer, expected_answer: Answer) -> Result:
    said = canonical(answer.text)
    if not answer.is_shown:
        return Result(check, "not shown", said)
    expected = check.expected if check.expression.startswith("type:") else expected_answer.text
    return Result(check, "right" if said == canonical(expected) else "wrong", said)


def score(subject: str, test: Path) -> list[Result]:
    """Builds a test, and runs it once for each line that has checks."""
    tool, level, text = subject[:3], subject[3:], test.read_text()
    flags = " ".join(re.findall(r'dg-options "([^"]*)"', text)).split()
    flags += [] if level == "-O0" else ["-DPREVENT_OPTIMIZATION"]
    others = [test.parent / name for name in re.findall(r'dg-additional-sources "([^"]*)"', text)]
    compiler, ask = (DOC_CC, ask_doc) if tool == "doc" else ("gcc", ask_gdb)
    results: list[Result] = []
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "test")
        is_built, messages = attempt([compiler, level, "-w", *flags, test, *others, "-o", program])
        if not is_built:
            excuse = messages.partition("\n")[0]
            return [Result(check, "does not compile", excuse) for check in sorted(checks(test))]
        for location, group in itertools.groupby(sorted(checks(test)), lambda it: it.location):
            here = list(group)
            answers = ask(program, location, [it for check in here for it in questions_for(check)])
            if isinstance(answers, str):
                results += [Result(check, "no stop", answers) for check in here]
            else:
                results += map(judge, here, answers[::2], answers[1::2])
    return results


def measure(subject: str, chosen: list[Path]) -> list[Result]:
    return [it for results in tools.in_parallel(partial(score, subject), chosen) for it in results]


def totals(results: list[Result]) -> Counter[str]:
    return Counter(result.verdict for result in results)


def shortfalls(subject: str, counts: Counter[str], least_right: int = 1) -> list[str]:
    found = [f"{subject}: {counts['wrong']} wrong"] if counts["wrong"] else []
    if counts["right"] < least_right:
        found.append(f"{subject}: {counts['right']} right, and {least_right} must be")
    return found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tools.add_subjects(parser, SUBJECTS)
    parser.add_argument("--only", default="*", metavar="GLOB", help="the tests with such a name")
    parser.add_argument("--min-right", type=int, default=1, metavar="N", help="fail with fewer")


def main(options: argparse.Namespace) -> list[str]:
    chosen = tests(options.only)
    failures = []
    for subject in tools.subjects(options):
        results = measure(subject, chosen)
        for (location, expression, expected), verdict, said in results:
            if verdict != "right":
                print(f"    {verdict}: {location}: {expression} should be {expected}: {said}")
        counts = totals(results)
        print(f"{subject}: " + ", ".join(f"{counts[it]} {it}" for it in VERDICTS), flush=True)
        failures += shortfalls(subject, counts, options.min_right)
    return failures
