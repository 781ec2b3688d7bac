"""Do Csmith's random programs print the checksum that gcc's build prints, under QEMU?

A seed is skipped if gcc's build runs for over a second.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from . import execute, tools
from .execute import SUBJECTS, Failure
from .sources import CSMITH_FLAGS, write_csmith_program
from .tools import SPARC_GCC


def attempt(subjects: list[str], seed: int) -> list[str] | None:
    """What went wrong with a seed's program. None if it runs too long to judge."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "random.c"
        write_csmith_program(source, seed, ["--no-packed-struct"])
        expected = execute.output(SPARC_GCC, source, CSMITH_FLAGS, "qemu-sparc32plus", timeout=1)
        if isinstance(expected, Failure):
            return None if expected.timed_out else [f"gcc: seed {seed}: {expected.message[:400]}"]
        found = []
        for subject in subjects:
            printed = execute.output(SUBJECTS[subject], source, CSMITH_FLAGS)
            if isinstance(printed, Failure):
                found.append(f"{subject}: seed {seed}: {printed.message[:400]}")
            elif printed != expected:
                found.append(f"{subject}: seed {seed}: printed {printed!r}, not {expected!r}")
        return found


def measure(subjects: list[str], seeds: range, least_run: int = 1) -> tuple[str, list[str]]:
    """A line of totals, and the failures."""
    outcomes = tools.in_parallel(partial(attempt, subjects), seeds)
    judged = [outcome for outcome in outcomes if outcome is not None]
    failures = [failure for outcome in judged for failure in outcome]
    if len(judged) < least_run:
        failures.append(f"{len(judged)} programs were run, and {least_run} must be")
    passed, skipped = judged.count([]), len(seeds) - len(judged)
    return f"{passed} passed, {len(judged) - passed} failed, {skipped} skipped", failures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tools.add_seeds(parser, last=100)
    tools.add_subjects(parser, SUBJECTS)
    parser.add_argument(
        "--min-run", type=int, default=1, metavar="N", help="fail if fewer are not skipped"
    )


def main(options: argparse.Namespace) -> list[str]:
    totals, failures = measure(tools.subjects(options), tools.seeds(options), options.min_run)
    print(totals)
    return failures
