"""The C programs that `values` and `cost` measure: our drivers around other people's libraries."""

import argparse
import tomllib
from dataclasses import dataclass
from pathlib import Path

from .sources import CSMITH_FLAGS, crate_folder, write_csmith_program
from .tools import CACHE, SUITES

CSMITH_OPTIONS = (
    "--no-argc --no-packed-struct --no-unions --no-bitfields --no-volatiles --max-funcs 5"
)


@dataclass
class Program:
    name: str
    sources: list[Path]  # the driver first
    watched: list[Path]  # the sources that get breakpoints
    flags: list[str]
    long_run: list[str]  # arguments for a run long enough to measure, if it has one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "programs", nargs="*", help="entries of the suite, C files or csmith:SEED (default: all)"
    )
    parser.add_argument("--suite", choices=["programs", "broad"], default="programs")


def csmith(seed: int) -> Program:
    source = CACHE / "csmith" / f"csmith{seed}.c"
    source.parent.mkdir(exist_ok=True)
    write_csmith_program(source, seed, CSMITH_OPTIONS.split())
    return Program(f"csmith:{seed}", [source], [source], CSMITH_FLAGS, [])


def load(names: list[str], suite: str = "programs") -> list[Program]:
    """Each name is an entry of the suite, a C file or csmith:SEED. No names: the whole suite."""
    entries = tomllib.loads((SUITES / f"{suite}.toml").read_text())

    def one(name: str) -> Program:
        kind, _, seed = name.partition(":")
        if kind == "csmith" and seed.isdecimal():
            return csmith(int(seed))
        if name.endswith(".c"):
            source = Path(name).resolve(strict=True)
            return Program(source.stem, [source], [source], [], [])
        if name not in entries:
            raise RuntimeError(f"the suite has no `{name}`, only {', '.join(entries)}")
        entry = entries[name]
        driver, long_run = (SUITES / entry["driver"]).resolve(), entry.get("long_run", [])
        if "crate" not in entry:
            return Program(name, [driver], [driver], [], long_run)
        library = crate_folder(entry["crate"]) / entry["folder"]
        sources = [library / file for file in entry["sources"].split()]
        watched = [library / file for file in entry.get("watched", entry["sources"]).split()]
        flags = [f"-I{library}", f"-I{driver.parent}", *entry.get("flags", [])]
        return Program(name, [driver, *sources], watched, flags, long_run)

    return [one(name) for name in names or entries]
