"""Drives `doc-dbg --json`: one command in, one object out."""

import json
import subprocess
import sys
from typing import Any


class Debugger:
    def __init__(self, *arguments: str) -> None:
        command = ["doc-dbg", "--json", *arguments]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8")

    def ask(self, command: str) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout and "\n" not in command
        print(command, file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        reply: dict[str, Any] = json.loads(line) if line else {"error": "doc-dbg has ended"}
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply


if __name__ == "__main__":
    debugger = Debugger(*sys.argv[1:])
    debugger.ask("break worth")
    stop = debugger.ask("run")
    while stop["stop"] == "breakpoint":
        item = debugger.ask("print *it")["structure"]
        print(f"{item['name']}: {item['count']}")
        stop = debugger.ask("continue")
    debugger.process.communicate()
