"""What a model's function, its samplers and a study read, for where no trace records it."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from typing import Any

from ..compiler.inventory import ARRAY, CODE, ITEMS, Inventory, digest_of, take_inventory
from ..distributions.blocks import Custom
from ..distributions.joint_law import Law
from ..model.in_r.function import RFunction
from ..r_bridge.sampler import RSampler
from ..studies.r_study import RStudy
from ..studies.study import Study

_FUNCTION = "the function"
_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"


class Dependencies:
    """Whatever the model's own calls change, such as a counter or a cache, is state, not model.

    Make it before the function is first called, and `look` again once it has been.

    Attributes:
        unknown: Why an edit might go unseen.
    """

    def __init__(self, function: Any, law: Law, studies: Sequence[Study] = ()) -> None:
        samplers = {f"the sampler of {b!r}": b.sample for b in law.blocks if isinstance(b, Custom)}
        self._sources = {_FUNCTION: function, **samplers}
        # The sizes share one function.
        if any(study.design.calls_python for study in studies):
            self._sources["the study"] = studies[0].function
        self._state: set[str] = set()
        self._entries: dict[str, str] = {}
        self.unknown: list[str] = []
        self.look()

    def record(self, *, with_function: bool) -> dict[str, Any]:
        """The function may be left out if its trace gave every outcome."""
        self.look()
        is_state = self._state_test()
        entries = {
            path: digest
            for path, digest in self._entries.items()
            if not is_state(path) and (with_function or not path.startswith(_FUNCTION))
        }
        return {"python": _PYTHON, "entries": entries, "state": sorted(self._state)}

    def first_change(self, recorded: dict[str, Any]) -> str | None:
        """Return the name of something that differs from the record, and adopt its state."""
        self._state.update(recorded["state"])
        is_state, is_other_python = self._state_test(), recorded["python"] != _PYTHON
        # An array that calls overwrite in part may hold fixed figures too.
        self.unknown += [f"{p} change as it runs" for p in sorted(self._state) if p.endswith(ARRAY)]
        if not any(path.startswith(_FUNCTION) for path in recorded["entries"]):
            self.unknown = [reason for reason in self.unknown if not reason.startswith(_FUNCTION)]
        if is_other_python and recorded["entries"]:
            self.unknown.append(f"the model's code was recorded under {recorded['python']}")
        for path, digest in recorded["entries"].items():
            is_exempt = is_state(path) or (is_other_python and path.endswith(CODE))
            is_absent = path not in self._entries and self._may_be_absent(path)
            if self._entries.get(path) != digest and not is_exempt and not is_absent:
                return str(path)
        return None

    def _may_be_absent(self, path: str) -> bool:
        """Whether it lies in a mapping whose keys are state, as a cache's entries do."""
        owners = (state.removesuffix("'s keys") for state in self._state if state.endswith("keys"))
        return path.startswith(tuple(f"{owner}{mark}" for owner in owners for mark in "[."))

    def _state_test(self) -> Any:
        """A list that has changed its length is state throughout."""
        lists = [re.escape(p.removesuffix(ITEMS)) for p in self._state if p.endswith(ITEMS)]
        within = re.compile(rf"({'|'.join(lists)})\[" if lists else r"(?!)")
        return lambda path: path in self._state or bool(within.match(path))

    def look(self) -> None:
        inventories = [_inventory(source, name) for name, source in self._sources.items()]
        entries = {path: digest for found in inventories for path, digest in found.entries.items()}
        if self._entries:
            changed = (path for path, old in self._entries.items() if entries.get(path) != old)
            self._state.update(changed)
        self._entries = entries
        self.unknown = [reason for found in inventories for reason in found.unknown]
        self.unknown += [
            f"{name} can be checked only by its code and some of its draws"
            for name in self._sources
            if name != _FUNCTION
        ]


def _inventory(source: Any, name: str) -> Inventory:
    if not isinstance(source, RFunction | RSampler | RStudy):
        return take_inventory(source, name)
    entries = {f"{name}{path}": digest_of(bytes(raw)) for path, raw in source.reads().items()}
    return Inventory(entries, [f"{name} is in R, which can reach a value without naming it"])
