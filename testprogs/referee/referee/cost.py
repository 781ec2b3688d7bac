"""What does a compiler's code cost, as ratios to gcc's: instructions run, bytes, compile time?

QEMU counts the instructions, and every build must print what gcc's prints. For doc-cc's builds,
doc-run is also timed against qemu-sparc on the same executable.
"""

import argparse
import json
import os
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import geometric_mean, median

from . import programs, tools
from .programs import Program
from .tools import CACHE, DOC_CC, DOC_RUN, SPARC_GCC, SUPPORT, Command, run

SUBJECTS = {
    **{f"doc-{level}": [DOC_CC, f"-{level}"] for level in ("O0", "O2", "Os")},
    **{f"gcc-{level}": [*SPARC_GCC, f"-{level}"] for level in ("O0", "Og", "O2", "Os")},
}


@dataclass
class Cost:
    printed: bytes
    figures: dict[str, float]


@cache
def counting_plugin() -> Path:
    plugin = CACHE / "count_instructions.so"
    run(["gcc", "-O2", "-shared", "-fPIC", SUPPORT / "count_instructions.c", "-o", plugin])
    return plugin


def seconds(command: Command) -> float:
    start = time.perf_counter()
    run(command)
    return time.perf_counter() - start


def processor_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def code_bytes(objects: list[Path]) -> int:
    listing = run(["sparc64-linux-gnu-size", "-A", *objects]).stdout.decode()
    sections = (line.split() for line in listing.splitlines() if line.startswith(".text"))
    return sum(int(section[1]) for section in sections)


def measure(subject: str, program: Program) -> Cost:
    """Compiles each file alone, links, and runs the program's long run."""
    compiler, is_ours = SUBJECTS[subject], subject.startswith("doc")
    with tempfile.TemporaryDirectory() as scratch:
        objects = [Path(scratch, f"{source.stem}.o") for source in program.sources]
        before = processor_seconds_of_children()
        for source, target in zip(program.sources, objects, strict=True):
            run([*compiler, "-g", "-w", *program.flags, "-c", source, "-o", target])
        compiling = processor_seconds_of_children() - before
        command = [f"{scratch}/program", *program.long_run]
        run([*(compiler if is_ours else SPARC_GCC), *objects, "-lm", "-o", command[0]])
        qemu = "qemu-sparc" if is_ours else "qemu-sparc32plus"
        counted = run([qemu, "-plugin", counting_plugin(), *command])
        figures = {
            "instructions": int(counted.stderr.split()[-1]),
            "compile": max(compiling, 0.01),
            "bytes": code_bytes(objects),
        }
        if is_ours:
            if run([DOC_RUN, *command]).stdout != counted.stdout:
                raise RuntimeError(f"{program.name}: doc-run and qemu-sparc print different things")
            figures["simulate"] = median(
                seconds([DOC_RUN, *command]) / seconds([qemu, *command]) for _ in range(3)
            )
        return Cost(counted.stdout, figures)


def ratios(subject: str, program: Program, base: Cost) -> dict[str, float]:
    own = measure(subject, program)
    if own.printed != base.printed:
        raise RuntimeError(
            f"{subject} {program.name}: printed {own.printed!r}, not {base.printed!r}"
        )
    return {kind: figure / base.figures.get(kind, 1) for kind, figure in own.figures.items()}


def row(subject: str, name: str, figures: dict[str, float]) -> str:
    cells = "".join(f"  {kind} {ratio:.3f}x" for kind, ratio in figures.items())
    return f"{subject:17}{name:10}{cells}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_arguments(parser)
    tools.add_subjects(parser, SUBJECTS)
    bases = [subject for subject in SUBJECTS if subject.startswith("gcc")]
    parser.add_argument("--against", choices=bases, default="gcc-O2", help="default: gcc-O2")
    parser.add_argument("--json", action="store_true", help="give each subject's means as JSON")


def main(options: argparse.Namespace) -> list[str]:
    chosen = [it for it in programs.load(options.programs, options.suite) if it.long_run]
    if not chosen:
        raise RuntimeError("none of these programs has a long run to measure")
    bases = [(program, measure(options.against, program)) for program in chosen]
    for program, base in bases:
        print(
            f"{options.against:17}{program.name:10}  {base.figures['instructions']:,} instructions,"
            f" {base.figures['bytes']:,} bytes, compiled in {base.figures['compile']:.2f} s"
        )
    for subject in tools.subjects(options):
        rows = []
        for program, base in bases:
            rows.append(ratios(subject, program, base))
            print(row(subject, program.name, rows[-1]), flush=True)
        means = {kind: geometric_mean(figures[kind] for figures in rows) for kind in rows[0]}
        print(json.dumps(means) if options.json else row(subject, "mean", means))
    return []
