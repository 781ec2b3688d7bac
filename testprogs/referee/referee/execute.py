"""Builds one C file and runs it under QEMU, for `torture` and `csmith`."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .tools import DOC_CC, run

SUBJECTS = {f"doc-{level}": [DOC_CC, f"-{level}", "-g"] for level in ("O0", "O2", "Os")}
COMPILE_TIMEOUT = 120
RUN_TIMEOUT = 60


@dataclass
class Failure:
    stage: str  # "compile" or "run"
    timed_out: bool
    message: str


def output(
    compiler: list[str],
    source: Path,
    flags: list[str],
    simulator: str = "qemu-sparc",
    timeout: int = RUN_TIMEOUT,
) -> bytes | Failure:
    """What the program prints, if it builds and exits with 0."""
    with tempfile.TemporaryDirectory() as scratch:
        stage = "compile"
        try:
            build = [*compiler, "-w", *flags, str(source), "-lm", "-o", f"{scratch}/a.out"]
            run(build, timeout=COMPILE_TIMEOUT)
            stage = "run"
            return run([simulator, "./a.out"], Path(scratch), timeout).stdout
        except (RuntimeError, subprocess.TimeoutExpired) as problem:
            timed_out = isinstance(problem, subprocess.TimeoutExpired)
            return Failure(stage, timed_out, " ".join(str(problem).split()))
