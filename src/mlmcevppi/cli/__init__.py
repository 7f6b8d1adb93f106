"""Private: the command line. docs/command-line.md describes it."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from .._version import __version__
from . import demo, info


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    parser = argparse.ArgumentParser(prog="mlmcevppi")
    parser.add_argument("--version", action="version", version=f"mlmcevppi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo").set_defaults(execute=demo.execute)
    commands.add_parser("info").set_defaults(execute=info.execute)
    given = parser.parse_args(arguments)
    return int(given.execute(given))
