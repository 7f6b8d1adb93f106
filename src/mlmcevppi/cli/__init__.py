"""Private: the command line. docs/command-line.md describes it."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence

from ..readers.cells.location import FileError
from . import convergence, demo, info, run, table
from .arguments import build_parser
from .messages import Exit, explain, tell
from .pipes import forgiving_streams, reader_has_left

_COMMANDS = {
    "run": run.execute,
    "evsi": run.execute,
    "convergence": convergence.execute,
    "table": table.execute,
    "demo": demo.execute,
    "info": info.execute,
}


@forgiving_streams()
def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        given = build_parser().parse_args(arguments)
        code = _COMMANDS[given.command](given)
        sys.stdout.flush()
        if reader_has_left() and code != Exit.INTERRUPTED:
            code = Exit.FAILURE
    except KeyboardInterrupt:
        tell("interrupted")
        code = Exit.INTERRUPTED
    except Exception as error:
        code, message = explain(error)
        for line in message.split("\n") if isinstance(error, FileError) else [message]:
            tell(line if line.startswith("  ") else f"error: {line}")
    return int(code)
