"""What is particular to Stan's CSV: files and rows that are not draws, and the names' spelling."""

from __future__ import annotations

import itertools
import math
import re

from ..cells.location import Source

Settings = dict[str, str]

_SETTING = re.compile(rb"^#[ \t]*(\w+) ?= ?([\w.]+)", re.MULTILINE)
_SETTINGS_BYTES = 1 << 14
_INDEXED_NAME = re.compile(r"([A-Za-z]\w*)\.(\d+(?:\.\d+)*)")
_END_OF_WARMUP = b"\n# Adaptation terminated"
_ROW = re.compile(rb"^[^#\n].*\n", re.MULTILINE)
_GIVE_THE_DRAWS = "give the output file of the sample method"
_STOPPED_EARLY = "Stan stopped in warm-up, or before its first draw; run this chain again"


def settings(content: bytes) -> Settings | None:
    """Return the settings in the comments above the header, or None if Stan did not write them."""
    pairs = _SETTING.findall(content[:_SETTINGS_BYTES])
    found = {key.decode(): value.decode() for key, value in pairs[::-1]}
    return found if {"stan_version_major", "save_warmup"} & found.keys() else None


def bracketed(name: str) -> str:
    """Return `theta.1.2` as `theta[1,2]`, the name that the Stan program and R use."""
    parts = _INDEXED_NAME.fullmatch(name)
    return f"{parts[1]}[{parts[2].replace('.', ',')}]" if parts else name


def holds_only_draws(run: Settings) -> bool:
    saved_warmup = run.get("save_warmup", "0").lower() in ("1", "true")
    return not saved_warmup and run.get("method") != "variational"


def check_method(source: Source, run: Settings) -> None:
    if (method := run.get("method")) in ("optimize", "diagnose", "log_prob"):
        raise source.error(
            f"this is the output of Stan's {method} method, which has no draws; {_GIVE_THE_DRAWS}"
        )


def check_columns(source: Source, row: int, names: list[str], has_settings: bool) -> None:
    """Refuse files that only their columns tell from draws."""
    own = [name for name in names if not name.endswith("__")]
    position = own[: len(own) // 3]
    if own and own == [prefix + name for prefix in ("", "p_", "g_") for name in position]:
        what = "a diagnostic file, with unconstrained parameters, momenta (p_) and gradients (g_)"
    elif own == ["iter", "time_in_seconds", "ELBO"]:
        what = "a diagnostic file, with the progress of the variational method"
    elif not has_settings and own == names[1:] and {name[:2] for name in own} == {"g_"}:
        what = "the output of log_prob, with gradients (g_)"
    else:
        return
    raise source.error(f"Stan wrote this as {what} in place of draws; {_GIVE_THE_DRAWS}", row)


def whole_lines(source: Source, content: bytes, notes: list[str]) -> bytes:
    """Leave out a last line that Stan did not finish, as its last number may lack digits."""
    end = content.rfind(b"\n") + 1
    if content[end:].strip() and not content.startswith(b"#", end):
        problem = "the line was not finished, so it is left out; if it is whole, add a line break"
        notes.append(str(source.error(problem, content.count(b"\n") + 1)))
        content = content[:end]
    if len(list(itertools.islice(_ROW.finditer(content), 2))) < 2 and b"ELBO" not in content:
        raise source.error(_STOPPED_EARLY)
    return content


def skip_to_draws(source: Source, content: bytes, start: int, run: Settings) -> int:
    """Return the offset of the first posterior draw, given that of the line below the header."""
    method = run.get("method", "sample")
    is_fixed = "fixed_param" in (run.get("algorithm"), run.get("sampler_t", "").lower())
    if method == "variational":
        surplus: int | None = 1  # the mean of the approximation
    elif holds_only_draws(run):
        surplus = 0
    elif (marker := content.find(_END_OF_WARMUP, start - 1)) >= 0:
        start, surplus = marker + 1, 0
    elif method != "sample" or is_fixed:
        surplus = 0
    else:
        surplus = _saved(run, run.get("num_warmup", run.get("warmup", "")))
    if surplus is None:
        raise source.error("warm-up draws were saved, but the comments do not say how many")
    first = next(itertools.islice(_ROW.finditer(content, start), surplus, None), None)
    if first is None:
        raise source.error(_STOPPED_EARLY)
    return first.start()


def check_count(source: Source, count: int, run: Settings, notes: list[str]) -> None:
    asked = run.get("num_samples") or run.get("output_samples") or run.get("draws", "")
    if "sampler_t" in run and (run.get("iter", "-") + run.get("warmup", "-")).isdigit():  # RStan
        asked = str(int(run["iter"]) - int(run["warmup"]))
    if count < (promised := _saved(run, asked) or 0):
        problem = (
            f"there are {count:,} draws, but the settings promise {promised:,}; the chain was cut "
            "short, so check that it converged"
        )
        notes.append(str(source.error(problem)))


def _saved(run: Settings, iterations: str) -> int | None:
    thin = run.get("thin", "1")
    if not (iterations.isdigit() and thin.isdigit() and int(thin) > 0):
        return None
    return math.ceil(int(iterations) / int(thin))
