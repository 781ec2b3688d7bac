"""Other people's sources. None is in the repository: they come from crates and Debian packages."""

import json
import tempfile
from pathlib import Path

from .tools import CACHE, run

GCC_TARBALL = "/usr/src/gcc-12/gcc-12.2.0-dfsg.tar.xz"  # from the package gcc-12-source
GCC_TESTS = [
    "*/gcc.c-torture/execute/*",
    "*/gcc.dg/tree-ssa/*.h",
    "*/testsuite/*/guality/*",
    "*/testsuite/gcc.dg/nop.h",
]
CSMITH_FLAGS = ["-I/usr/include/csmith"]


def crate_folder(crate: str) -> Path:
    """Downloads NAME@VERSION with cargo and returns where it is unpacked."""
    name, version = crate.split("@")
    home = CACHE / "crates" / crate
    home.mkdir(parents=True, exist_ok=True)
    (home / "lib.rs").touch()
    (home / "Cargo.toml").write_text(
        f'[package]\nname = "sources"\nedition = "2021"\n[lib]\npath = "lib.rs"\n'
        f'[dependencies]\n{name} = "={version}"\n[workspace]\n'
    )
    metadata = json.loads(run(["cargo", "metadata", "--format-version=1"], cwd=home).stdout)
    return next(Path(p["manifest_path"]).parent for p in metadata["packages"] if p["name"] == name)


def gcc_testsuite() -> Path:
    """The parts of GCC's test suite that are used, unpacked."""
    folder = CACHE / "gcc-testsuite"
    if not folder.exists():
        # Unpacked aside, so that an interrupted run leaves no part of it to be taken for the whole.
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            run(["tar", "-xf", GCC_TARBALL, "--wildcards", *GCC_TESTS], cwd=Path(scratch))
            next(Path(scratch).glob("*/gcc/testsuite")).rename(folder)
    return folder


def write_csmith_program(source: Path, seed: int, options: list[str]) -> None:
    # Csmith leaves a file of its own in the current folder.
    source.write_bytes(run(["csmith", "--seed", str(seed), *options], cwd=source.parent).stdout)
