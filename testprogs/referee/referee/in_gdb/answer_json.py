"""Run by gdb for `crashes`: answers `run`, `backtrace full` and `print` as doc-dbg's JSON does."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import gdb

SETTINGS = [
    "confirm off",
    "auto-solib-add off",
    "print frame-arguments none",
    "debuginfod enabled off",
    "suppress-cli-notifications on",
]
Reply = dict[str, object]


def frames() -> Iterator[gdb.Frame]:
    """Those that have source, innermost first."""
    frame: gdb.Frame | None = gdb.newest_frame()
    while frame:
        if frame.function() and frame.find_sal().symtab:
            yield frame
        frame = frame.older()


def variables(frame: gdb.Frame) -> Iterator[gdb.Symbol]:
    block: gdb.Block | None = frame.block()
    while block:
        yield from (symbol for symbol in block if symbol.is_variable or symbol.is_argument)
        block = None if block.function else block.superblock


def where(frame: gdb.Frame) -> Reply:
    place = frame.find_sal()
    return {"function": frame.name(), "file": Path(place.symtab.filename).name, "line": place.line}


def shown(value: gdb.Value) -> str:
    text = str(value).replace("<optimized out>", "<unavailable>")
    return text.replace("<synthetic pointer>", "<unavailable>")


def with_locals(frame: gdb.Frame) -> Reply:
    values = [{"name": it.name, "value": shown(it.value(frame))} for it in variables(frame)]
    return {**where(frame), "locals": values}


def run() -> Reply:
    stops: list[gdb.StopEvent] = []
    gdb.events.stop.connect(stops.append)
    gdb.execute("run < /dev/null > /dev/null")
    if stops and isinstance(stop := stops[-1], gdb.SignalEvent):
        return {**next(map(where, frames()), {}), "stop": "signal", "signal": stop.stop_signal}
    return {"stop": "exit"}


def answer(command: str) -> Reply:
    if command == "run":
        return run()
    if command == "backtrace full":
        return {"frames": [with_locals(frame) for frame in frames()]}
    return {"value": shown(gdb.parse_and_eval(command.removeprefix("print ")))}


def main() -> None:
    # What gdb itself prints must not get among the replies.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for setting in SETTINGS:
        gdb.execute(f"set {setting}")
    for request in sys.stdin:
        try:
            reply = answer(request.strip())
        except (gdb.error, RuntimeError) as problem:
            reply = {"error": str(problem)}
        print(json.dumps(reply), file=replies, flush=True)


main()
