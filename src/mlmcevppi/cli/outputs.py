"""The files that a command saves. Each is checked before the run, so as to destroy no input."""

from __future__ import annotations

import functools
import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._files import check_outputs, save, write_each
from .loading import Loaded, loaded_model
from .messages import asides_on_stderr, explain, tell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_watchers: list[set[str]] = []


@contextmanager
def model_and_outputs(given: Namespace, outputs: Mapping[str, Path | None]) -> Iterator[Loaded]:
    """Load the model, having checked `outputs`, which maps options to the paths given."""
    paths = check_outputs(outputs)
    with ExitStack() as stack:
        with _files_opened() as opened:
            loaded = stack.enter_context(loaded_model(given))
        inputs = [*loaded.files, *map(Path, opened)]
        for option, path in paths.items():
            if path.exists() and any(_is_same(path, file) for file in inputs):
                raise ValueError(f"{option} would overwrite the input {path}: choose another name")
        yield loaded


def check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, unlike {path}")


def save_plot(draw: Callable[[Figure], object], size: tuple[float, float], path: Path) -> None:
    from matplotlib.figure import Figure

    image, figure = io.BytesIO(), Figure(size, layout="constrained")
    with asides_on_stderr():
        draw(figure)
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=120)
    save(path, image.getvalue())


def write_all(writers: Iterable[Callable[[], object]]) -> None:
    write_each(writers, lambda error: tell(f"error: {explain(error)[1]}"))


def _is_same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return False


@contextmanager
def _files_opened() -> Iterator[set[str]]:
    """Collect the inputs that no option names: CODA chains, and data that the model reads."""
    _watch_opens()
    _watchers.append(set())
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()


@functools.cache  # an audit hook cannot be removed, so one serves every call
def _watch_opens() -> None:
    def hook(event: str, details: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(details[0], int):
            _watchers[-1].add(os.fsdecode(details[0]))

    sys.addaudithook(hook)
