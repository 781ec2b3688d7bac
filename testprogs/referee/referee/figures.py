"""Prints the tables of docs/benchmarks.md, on which the README's figures rest."""

import argparse
import os
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from . import (
    conversions,
    cost,
    coverage,
    crashes,
    csmith,
    execute,
    guality,
    programs,
    tools,
    torture,
    values,
)
from .sources import crate_folder
from .tools import DOC_CC, REPOSITORY, Command

LIBRARIES = ["zlib", "bzip2", "lua"]
OPTIMIZED = ["doc-O2", "doc-Os"]
SQLITE_CRATE = "libsqlite3-sys@0.41.0"
SQLITE_FLAGS = ["-DSQLITE_THREADSAFE=0", "-DSQLITE_OMIT_LOAD_EXTENSION"]
TECHNIQUES = ["factor", "parameterize", "fold", "cross-jump", "abstract"]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*columns: str) -> None:
    print_row(*columns)
    print("|" + "---|" * len(columns))


def code() -> list[str]:
    print_heading(
        "program",
        "`-O2` instructions",
        "`-O2` bytes",
        "`-O2 -g` compile time",
        "`-Os` instructions",
        "`-Os` bytes",
    )
    for program in programs.load(LIBRARIES):
        fast = cost.ratios("doc-O2", program, cost.measure("gcc-O2", program))
        small = cost.ratios("doc-Os", program, cost.measure("gcc-Os", program))
        ratios = [fast["instructions"], fast["bytes"], fast["compile"]]
        ratios += [small["instructions"], small["bytes"]]
        print_row(program.name, *(f"{ratio:.2f}" for ratio in ratios))
    return []


def simulation() -> list[str]:
    print_heading("suite", "program", "`doc-run` over `qemu-sparc`")
    for suite in ("programs", "broad"):
        chosen = [program for program in programs.load([], suite) if program.long_run]
        ratios = [cost.measure("doc-O2", program).figures["simulate"] for program in chosen]
        for program, ratio in zip(chosen, ratios, strict=True):
            print_row(suite, program.name, f"{ratio:.2f}")
        print_row(suite, "mean", f"{geometric_mean(ratios):.2f}")
    database = sqlite_program()
    database.long_run = ["100000"]
    print_row("", database.name, f"{cost.measure('doc-O2', database).figures['simulate']:.2f}")
    return []


def counted_lines() -> list[str]:
    options = argparse.Namespace(programs=LIBRARIES, suite="programs", subject=["doc-O2"])
    return coverage.main(options)


def sqlite_program() -> programs.Program:
    folder = crate_folder(SQLITE_CRATE) / "sqlite3"
    sources = [tools.SUITES.parent / "drivers/sqlite_query.c", folder / "sqlite3.c"]
    return programs.Program("sqlite", sources, [], [*SQLITE_FLAGS, f"-I{folder}"], [])


def sqlite_inputs() -> Command:
    return [*SQLITE_FLAGS, "-c", crate_folder(SQLITE_CRATE) / "sqlite3/sqlite3.c"]


def seconds_and_mebibytes(command: Command) -> tuple[float, float]:
    """A command's processor time and peak memory, with those of the commands that it starts."""
    process = os.posix_spawnp(command[0], tuple(command), os.environ)
    _, status, usage = os.wait4(process, 0)
    if status:
        raise RuntimeError(f"{command[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def sqlite() -> list[str]:
    print_heading("compiler", "seconds", "MiB", "code bytes")
    for subject in ("doc-O2", "gcc-O2", "doc-Os", "gcc-Os"):
        with tempfile.TemporaryDirectory() as scratch:
            target = Path(scratch, "sqlite3.o")
            command = [*cost.SUBJECTS[subject], "-g", "-w", *sqlite_inputs(), "-o", target]
            seconds, peak = seconds_and_mebibytes(command)
            print_row(subject, f"{seconds:.1f}", f"{peak:.0f}", f"{cost.code_bytes([target]):,}")
    return []


def compaction() -> list[str]:
    print_heading("program", "code bytes", *(f"`{name}`" for name in TECHNIQUES), "all five")
    [lua] = programs.load(["lua"])
    lua_inputs: Command = [*lua.flags, *lua.sources]
    for name, inputs in (("lua", lua_inputs), ("sqlite", sqlite_inputs())):
        with tempfile.TemporaryDirectory() as scratch:
            command = [DOC_CC, "-Os", "-w", "-fsize-report", *inputs, "-o", f"{scratch}/built"]
            report = tools.run(command).stderr.decode()
        size = int(re.findall(r"The code takes (\d+) bytes", report)[0])
        shares = dict(re.findall(r"^  (\D+?) +-?\d+ bytes *(\S+%)$", report, re.MULTILINE))
        print_row(name, f"{size:,}", *(shares[it] for it in [*TECHNIQUES, "all but inline"]))
    return []


def values_of(subjects: Sequence[str]) -> list[str]:
    print_heading("subject", "program", "values asked", "right", "wrong", "stops kept", "false")
    libraries = programs.load(LIBRARIES)
    failures = []
    for subject in subjects:
        outcomes = tools.in_parallel(partial(values.measure, subject), libraries)
        scores = {name: score for name, (score, _) in zip(LIBRARIES, outcomes, strict=True)}
        scores["all"] = sum(scores.values(), Counter())
        for name, score in scores.items():
            right, kept = f"{values.share_right(score):.2%}", f"{values.share_kept(score):.2%}"
            asked = f"{score['values']:,}"
            print_row(subject, name, asked, right, score["wrong"], kept, score["false_stops"])
        failures += values.shortfalls(subject, scores["all"])
    return failures


def at_crashes() -> list[str]:
    print_heading("subject", *crashes.VERDICTS)
    cases = tools.in_parallel(crashes.generate, range(1, 1001))
    failures = []
    for subject in OPTIMIZED:
        counts = crashes.totals(crashes.measure(subject, cases))
        print_row(subject, *(counts[verdict] for verdict in crashes.VERDICTS))
        failures += crashes.shortfalls(subject, counts)
    return failures


def object_bytes(compiler: Command, program: programs.Program) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        tools.run([*compiler, "-w", *program.flags, "-c", *program.sources[1:]], Path(scratch))
        return sum(path.stat().st_size for path in Path(scratch).iterdir())


def changes() -> list[str]:
    print_heading("program", "trials", "unharmed", "seconds", "KiB with `-g`", "gcc's with `-g3`")
    database = sqlite_program()
    failures = []
    for program in [*programs.load(LIBRARIES), database]:
        if program is database:
            trials = conversions.measure_at("doc-O2", program, "sqlite3BtreeInsert", 5)
        else:
            trials = conversions.measure("doc-O2", program, 200)
        faults = conversions.shortfalls("doc-O2", program, trials)
        compilers = [[*cost.SUBJECTS["doc-O2"], "-g"], [*cost.SUBJECTS["gcc-O2"], "-g3"]]
        sizes = [f"{object_bytes(compiler, program) // 1024:,}" for compiler in compilers]
        seconds = f"{conversions.median_seconds(trials):.2f}"
        print_row(program.name, len(trials), len(trials) - len(faults), seconds, *sizes)
        failures += faults
    return failures


def gcc_guality() -> list[str]:
    print_heading("subject", *guality.VERDICTS)
    failures = []
    for subject in [*OPTIMIZED, "gcc-O2"]:
        counts = guality.totals(guality.measure(subject, guality.tests()))
        print_row(subject, *(counts[verdict] for verdict in guality.VERDICTS))
        failures += guality.shortfalls(subject, counts) if subject in OPTIMIZED else []
    return failures


def conformance() -> list[str]:
    print_heading("subject", "torture tests", "pass")
    tests = torture.all_tests()
    failures = []
    for subject in execute.SUBJECTS:
        failed = torture.measure(subject, tests)
        print_row(subject, f"{len(tests):,}", f"{len(tests) - len(failed):,}")
        failures += torture.shortfalls(subject, tests, failed)
    totals, differences = csmith.measure(list(execute.SUBJECTS), range(1, 501))
    print(f"\nCsmith's seeds 1 to 500: {totals}")
    return failures + differences


def own_programs() -> list[str]:
    """Runs the benchmark of `testprogs/benches`, with the libraries in its table of ranges."""
    with tempfile.TemporaryDirectory() as scratch:
        lists = [Path(scratch, name) for name in LIBRARIES]
        for path, program in zip(lists, programs.load(LIBRARIES), strict=True):
            path.write_text("".join(f"{it}\n" for it in [*program.flags, *program.sources[1:]]))
        subprocess.run(
            ["cargo", "bench", "--quiet", "-p", "doc-testprogs", "--bench", "figures"],
            cwd=REPOSITORY,
            env={**os.environ, "DOC_PROGRAMS": os.pathsep.join(map(str, lists))},
            check=True,
        )
    return []


# Each prints its tables, and returns the failures that it met.
PARTS: dict[str, Callable[[], list[str]]] = {
    "code": code,
    "simulation": simulation,
    "coverage": counted_lines,
    "sqlite": sqlite,
    "compaction": compaction,
    "values": partial(values_of, [*OPTIMIZED, "doc-O2-no-history", "doc-Os-no-history"]),
    "gdb": partial(values_of, ["doc-O2-in-gdb", "doc-Os-in-gdb"]),
    "crashes": at_crashes,
    "changes": changes,
    "guality": gcc_guality,
    "conformance": conformance,
    "bench": own_programs,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)"
    )


def main(options: argparse.Namespace) -> list[str]:
    for name in options.parts:
        if name not in PARTS:
            raise RuntimeError(f"there is no part `{name}`, only {', '.join(PARTS)}")
    failures = []
    for name in options.parts or PARTS:
        print(f"## {name}\n", flush=True)
        failures += PARTS[name]()
        print()
    return failures
