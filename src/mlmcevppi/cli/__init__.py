"""Private: the command line. docs/command-line.md describes it."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from . import convergence, demo, evsi, info, run
from .arguments import build_parser
from .messages import Exit, explain, tell

_COMMANDS = {
    "run": run.execute,
    "evsi": evsi.execute,
    "convergence": convergence.execute,
    "demo": demo.execute,
    "info": info.execute,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        given = build_parser().parse_args(arguments)
        code = _COMMANDS[given.command](given)
        sys.stdout.flush()
    except KeyboardInterrupt:
        tell("interrupted")
        code = Exit.INTERRUPTED
    except Exception as error:
        if isinstance(error, BrokenPipeError) and _reader_has_left():
            return int(Exit.FAILURE)
        code, message = explain(error)
        tell(f"error: {message}")
    return int(code)


def _reader_has_left() -> bool:
    """Whether standard output is a closed pipe, as after `| head`. If so, silence it."""
    try:
        print(flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False
