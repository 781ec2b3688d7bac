"""Where the executables and the referee's own files are, and how commands are run."""

import argparse
import os
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

PACKAGE = Path(__file__).resolve().parent
SUITES = PACKAGE.parent / "suites"
SUPPORT = PACKAGE.parent / "support"
REPOSITORY = PACKAGE.parents[2]
TARGET = REPOSITORY / os.environ.get("CARGO_TARGET_DIR", "target")
CACHE = TARGET / "referee"
# A relative DOC_BIN starts at the workspace's root, as it does for the tests.
EXECUTABLES = REPOSITORY / os.environ.get("DOC_BIN", TARGET / "release")
DOC_CC, DOC_DBG, DOC_RUN = (str(EXECUTABLES / name) for name in ("doc-cc", "doc-dbg", "doc-run"))
SPARC_GCC = ["sparc64-linux-gnu-gcc", "-m32", "-mcpu=v8", "-fno-pie", "-no-pie", "-static"]

Command = Sequence[str | Path]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def prepare() -> None:
    """Makes a release build, unless DOC_BIN names executables that are built already."""
    CACHE.mkdir(parents=True, exist_ok=True)
    if "DOC_BIN" not in os.environ:
        subprocess.run(["cargo", "build", "--release"], cwd=REPOSITORY, check=True)
    for executable in (DOC_CC, DOC_DBG, DOC_RUN):
        if not Path(executable).is_file():
            raise RuntimeError(f"there is no {executable}")


def run(
    command: Command,
    cwd: Path | None = None,
    timeout: float = 900,
    env: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[bytes]:
    """Runs a command that must succeed."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, cwd=cwd, timeout=timeout, env=env
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace")[-1500:]
        raise RuntimeError(f"{' '.join(words[:4])} ... exited {done.returncode}\n{said}")
    return done


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """The outcome for each item, in their order, with a thread for each processor."""
    pool = ThreadPoolExecutor(len(os.sched_getaffinity(0)))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


def add_subjects(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    parser.add_argument(
        "-s",
        "--subject",
        action="append",
        choices=list(names),
        help="what to measure; may be repeated (default: doc-O2)",
    )


def subjects(options: argparse.Namespace) -> list[str]:
    return options.subject or ["doc-O2"]


def add_seeds(parser: argparse.ArgumentParser, last: int) -> None:
    parser.add_argument("first", type=int, nargs="?", default=1, help="the first seed (default: 1)")
    parser.add_argument(
        "last", type=int, nargs="?", default=last, help=f"the last seed (default: {last})"
    )


def seeds(options: argparse.Namespace) -> range:
    if options.last < options.first:
        raise RuntimeError("the last seed is before the first")
    return range(options.first, options.last + 1)
