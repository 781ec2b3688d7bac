"""Measures the toolchain from outside.

A measure exits with 1 if the toolchain falls short, and with 2 if it could not be taken. The
executables are those in the folder $DOC_BIN. Without it, a release build is made first.
"""

import argparse
import subprocess
import sys

from . import conversions, cost, coverage, crashes, csmith, figures, guality, tools, torture, values

MEASURES = [figures, values, cost, coverage, crashes, conversions, guality, torture, csmith]


def main() -> int:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="testprogs/referee/run", description=__doc__, formatter_class=layout
    )
    commands = parser.add_subparsers(required=True, metavar="MEASURE")
    for module in MEASURES:
        about = module.__doc__ or ""
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=about.partition("\n")[0],
            description=about,
            formatter_class=layout,
        )
        module.add_arguments(command)
        command.set_defaults(measure=module.main)
    options = parser.parse_args()
    try:
        tools.prepare()
        shortfalls: list[str] = options.measure(options)
    except (RuntimeError, OSError, subprocess.SubprocessError) as problem:
        print(f"error: {problem}", file=sys.stderr)
        return 2
    for shortfall in shortfalls:
        print(f"FAILED: {shortfall}")
    return int(bool(shortfalls))


if __name__ == "__main__":
    sys.exit(main())
