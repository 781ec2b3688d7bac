"""Run by gdb for `values`: carries out plan.json and writes answers.json."""

import json
import time
from dataclasses import dataclass
from pathlib import Path

import gdb

SETTINGS = [
    "breakpoint always-inserted on",
    "breakpoint pending off",
    "confirm off",
    "print frame-arguments none",
    "debuginfod enabled off",
    "suppress-cli-notifications on",
]


@dataclass
class Line:
    probe: int
    file: str
    line: int
    function: str
    asked: list[list[str]]  # the expressions, for each execution
    hits: int = 0


def break_on(line: Line) -> gdb.Breakpoint | None:
    where = f"{line.file}:{line.line}"
    try:
        gdb.decode_line(where)
    except gdb.error:
        return None
    breakpoint = gdb.Breakpoint(where)
    # gdb slides a breakpoint off a line with no code; a stop further down is not a stop here.
    places = breakpoint.locations
    if places and all(place.source and place.source[1] == line.line for place in places):
        return breakpoint
    breakpoint.delete()
    return None


def value_of(expression: str) -> str | None:
    cast, _, operand = expression[1:].partition(")")
    try:
        value = gdb.parse_and_eval(operand)
        value.fetch_lazy()  # gdb 13 aborts when it casts a value in pieces before reading it
        if value.is_optimized_out:
            return None
        return repr(float(value)) if cast == "double" else str((int(value) + 2**63) % 2**64 - 2**63)
    except gdb.error:
        return None


def select(function: str) -> bool:
    """Selects the function's frame, looking past those inlined into it. False if there is none."""
    frame = gdb.newest_frame()
    while frame.name() != function and frame.type() == gdb.INLINE_FRAME and (up := frame.older()):
        frame = up
    frame.select()
    return (frame.name() or "").split(".")[0] == function


def main() -> None:
    plan = json.loads(Path("plan.json").read_text())
    for setting in SETTINGS:
        gdb.execute(f"set {setting}")
    planned = [Line(**fields) for fields in plan["lines"]]
    lines = {made.number: line for line in planned if (made := break_on(line))}
    hit: list[gdb.Breakpoint] = []
    exits: list[int | None] = []
    gdb.events.stop.connect(lambda event: hit.extend(getattr(event, "breakpoints", [])))
    gdb.events.exited.connect(lambda event: exits.append(getattr(event, "exit_code", None)))
    if plan["remote"]:
        while not Path("gdb.socket").exists():
            time.sleep(0.05)
        gdb.execute("target remote gdb.socket")
    gdb.execute("continue" if plan["remote"] else "run > /dev/null")
    answers = []
    while not exits:
        for breakpoint in sorted(set(hit), key=lambda it: it.number):
            line = lines[breakpoint.number]
            in_scope = select(line.function)
            values = {e: value_of(e) if in_scope else None for e in line.asked[line.hits]}
            answers.append((line.probe, line.hits, values))
            line.hits += 1
            if line.hits == len(line.asked):
                breakpoint.delete()
        hit.clear()
        gdb.execute("continue")
    if exits != [0]:
        raise RuntimeError(f"the program did not end normally: {exits}")
    Path("answers.json").write_text(json.dumps(answers))


main()
