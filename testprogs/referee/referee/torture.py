"""Do GCC's execute tests, those named in suites/torture.txt, pass under QEMU?

suites/torture_failures.toml lists those that are known to fail, and why. Any other failure is new
and fails this measure. So does a listed test that passes, or that fails in another way.
"""

import argparse
import re
import tomllib
from dataclasses import dataclass
from functools import partial

from . import execute, tools
from .execute import SUBJECTS, Failure
from .sources import gcc_testsuite
from .tools import SUITES

SEMANTIC_FLAGS = r"-fwrapv|-fno-strict-aliasing|-fgnu89-inline|-std=(?:gnu|c)\d\d"
FOLDER = "gcc.c-torture/execute"


@dataclass
class KnownFailure:
    cause: str
    subjects: list[str]
    stage: str
    says: str  # a part of the message
    tests: list[str]

    def explains(self, failure: Failure) -> bool:
        return failure.stage == self.stage and self.says in failure.message


def all_tests() -> list[str]:
    return (SUITES / "torture.txt").read_text().split()


def known_failures(subject: str) -> dict[str, KnownFailure]:
    entries = tomllib.loads((SUITES / "torture_failures.toml").read_text())["failure"]
    known = [KnownFailure(**entry) for entry in entries]
    return {test: it for it in known if subject in it.subjects for test in it.tests}


def attempt(subject: str, name: str) -> bytes | Failure:
    source = gcc_testsuite() / FOLDER / name
    directives = "".join(re.findall(r"dg-(?:additional-)?options.*", source.read_text("latin-1")))
    return execute.output(SUBJECTS[subject], source, re.findall(SEMANTIC_FLAGS, directives))


def measure(subject: str, tests: list[str]) -> dict[str, Failure]:
    """The tests that fail."""
    gcc_testsuite()  # unpacked once, before the threads start
    outcomes = zip(tests, tools.in_parallel(partial(attempt, subject), tests), strict=True)
    return {name: outcome for name, outcome in outcomes if isinstance(outcome, Failure)}


def shortfalls(subject: str, tests: list[str], failed: dict[str, Failure]) -> list[str]:
    known = known_failures(subject)
    found = [
        f"{subject}: {name}: {failure.message[:400]}"
        for name, failure in failed.items()
        if name not in known or not known[name].explains(failure)
    ]
    mended = (name for name in tests if name in known and name not in failed)
    return found + [f"{subject}: {name} passes, but is a known failure" for name in mended]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tests", nargs="*", help="file names (default: all)")
    tools.add_subjects(parser, SUBJECTS)


def main(options: argparse.Namespace) -> list[str]:
    tests = options.tests or all_tests()
    failures = []
    for subject in tools.subjects(options):
        failed = measure(subject, tests)
        known = len(failed.keys() & known_failures(subject).keys())
        passed = len(tests) - len(failed)
        print(f"{subject}: {passed} of {len(tests)} pass; {known} known failures", flush=True)
        failures += shortfalls(subject, tests, failed)
    return failures
