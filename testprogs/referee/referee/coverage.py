"""Does `save coverage` count as gcov does, and what does it cost?

gcov counts a gcc -O0 build under QEMU. The counts are compared on the lines that hold one
statement, and genhtml must read our file. The cost is the processor time of a run with its
counting, as a multiple of that of the run alone.
"""

import argparse
import json
import tempfile
from pathlib import Path

from . import probes, programs, tools
from .cost import processor_seconds_of_children
from .programs import Program
from .tools import DOC_CC, DOC_DBG, SPARC_GCC, run

SUBJECTS = {f"doc-{level}": f"-{level}" for level in ("O0", "O2", "Os")}
# The timed run is this many times the long one, which makes more than 10^9 instructions.
LENGTHENING = 4
# gcov adds the count of the first branch to that of each of these `if`s, which then exceeds that of
# the statement before it.
MISCOUNTED_BY_GCOV = {("deflate.c", 2048), ("compress.c", 554), ("lparser.c", 485)}

Counts = dict[tuple[Path, int], int]


def counted_by_gcov(program: Program, folder: Path) -> Counts:
    objects = [folder / f"{source.stem}.o" for source in program.sources]
    for source, target in zip(program.sources, objects, strict=True):
        run([*SPARC_GCC, "-O0", "-w", "--coverage", *program.flags, "-c", source, "-o", target])
    run([*SPARC_GCC, "--coverage", *objects, "-lm", "-o", folder / "instrumented"])
    run(["qemu-sparc32plus", folder / "instrumented", *program.long_run])
    reports = run(["sparc64-linux-gnu-gcov", "--json-format", "--stdout", *objects], cwd=folder)
    return {
        (Path(file["file"]).resolve(), line["line_number"]): line["count"]
        for report in reports.stdout.splitlines()
        for file in json.loads(report)["files"]
        for line in file["lines"]
    }


def read_tracefile(tracefile: Path) -> Counts:
    counts: Counts = {}
    source = Path()
    for record in tracefile.read_text().splitlines():
        kind, _, fields = record.partition(":")
        if kind == "SF":
            source = Path(fields).resolve()
        elif kind == "DA":
            line, count = fields.split(",")
            counts[source, int(line)] = int(count)
    return counts


def debug(executable: Path, arguments: list[str], commands: list[str]) -> float:
    """The processor time of a session."""
    options = [word for command in commands for word in ("-ex", command)]
    before = processor_seconds_of_children()
    run([DOC_DBG, "--batch", *options, executable, "--", *arguments])
    return processor_seconds_of_children() - before


def measure(subject: str, program: Program, expected: Counts, folder: Path) -> list[str]:
    executable, tracefile = folder / "program", folder / "program.info"
    flags = [SUBJECTS[subject], "-g", "-w", *program.flags]
    run([DOC_CC, *flags, *program.sources, "-lm", "-o", executable])
    counting = ["run", f"save coverage {tracefile}"]
    debug(executable, program.long_run, counting)
    run(["genhtml", "--quiet", "--output-directory", folder / "html", tracefile])
    counts = read_tracefile(tracefile)
    lines = [
        (probe.file.resolve(), probe.line)
        for source in program.watched
        for probe in probes.find(source, program.flags)
    ]
    compared = [line for line in lines if line in expected and line in counts]
    lacking = [line for line in lines if expected.get(line) and line not in counts]
    wrong = [line for line in compared if counts[line] != expected[line]]
    longer = [str(LENGTHENING * int(argument)) for argument in program.long_run]
    cost = debug(executable, longer, counting) / debug(executable, longer, ["run"])
    print(
        f"{subject:8}{program.name:10}  {len(compared) - len(wrong):,} of {len(compared):,} lines"
        f" equal, {len(lacking)} left out, cost {cost:.2f}x",
        flush=True,
    )
    return [
        f"{subject} {file.name}:{line}: {counts[file, line]}, not {expected[file, line]}"
        for file, line in wrong
        if (file.name, line) not in MISCOUNTED_BY_GCOV
    ]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_arguments(parser)
    tools.add_subjects(parser, SUBJECTS)


def main(options: argparse.Namespace) -> list[str]:
    shortfalls = []
    for program in programs.load(options.programs, options.suite):
        if program.long_run:
            with tempfile.TemporaryDirectory() as scratch:
                expected = counted_by_gcov(program, Path(scratch))
                for subject in tools.subjects(options):
                    shortfalls += measure(subject, program, expected, Path(scratch))
    return shortfalls
