"""What is particular to Stan's CSV: rows that are not draws, and the spelling of indices."""

from __future__ import annotations

import math
import re

from ..cells.location import Source

_SETTING = re.compile(rb"^#[ \t]*(\w+) ?= ?([\w.]+)", re.MULTILINE)
_INDEXED_NAME = re.compile(r"([A-Za-z]\w*)\.(\d+(?:\.\d+)*)")
_END_OF_WARMUP = b"\n# Adaptation terminated"


def settings(preamble: bytes) -> dict[str, str] | None:
    """Return the settings in the comments above the header, or None if Stan did not write them."""
    found = {key.decode(): value.decode() for key, value in _SETTING.findall(preamble)[::-1]}
    return found if {"stan_version_major", "save_warmup"} & found.keys() else None


def bracketed(name: str) -> str:
    """Return `theta.1.2` as `theta[1,2]`, the name that the Stan program and R use."""
    parts = _INDEXED_NAME.fullmatch(name)
    return f"{parts[1]}[{parts[2].replace('.', ',')}]" if parts else name


def holds_only_draws(run: dict[str, str]) -> bool:
    saved_warmup = run.get("save_warmup", "0").lower() in ("1", "true")
    return not saved_warmup and run.get("method") not in ("optimize", "diagnose", "variational")


def skip_to_draws(
    source: Source, content: bytes, start: int, run: dict[str, str]
) -> tuple[int, int]:
    """Return the offset to read from, and how many rows from there are not posterior draws."""
    method = run.get("method", "sample")
    if method in ("optimize", "diagnose"):
        raise source.error(f"this is the output of Stan's {method} method, which has no draws")
    if method == "variational":
        return start, 1  # the mean of the approximation
    if holds_only_draws(run):
        return start, 0
    if (marker := content.find(_END_OF_WARMUP, start - 1)) >= 0:
        return marker + 1, 0
    if method != "sample" or "fixed_param" in (
        run.get("algorithm"),
        run.get("sampler_t", "").lower(),
    ):
        return start, 0
    warmup, thin = run.get("num_warmup", run.get("warmup", "")), run.get("thin", "1")
    if not (warmup.isdigit() and thin.isdigit() and int(thin) > 0):
        raise source.error("warm-up draws were saved, but the comments do not say how many")
    return start, math.ceil(int(warmup) / int(thin))
