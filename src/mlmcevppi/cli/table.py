"""`mlmcevppi table`: how each row of a table of parameters is read."""

from __future__ import annotations

import warnings
from argparse import Namespace

from ..report.text_tables import as_json
from ..report.wording import printable
from .loading import read_table
from .messages import Exit, tell, with_flags


def execute(given: Namespace) -> Exit:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are its notes
        parameters = read_table(given)
    if given.json:
        print(as_json(parameters.readings))
        for note in parameters.notes:
            tell(f"note: {with_flags(note)}")
    else:
        rows, notes_follow, notes = parameters.explain().partition("\n\nNote: ")
        for line in (rows + notes_follow + with_flags(notes)).split("\n"):
            print(printable(line))
    return Exit.SUCCESS
