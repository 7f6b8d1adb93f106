"""Builds the model that the arguments name."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .. import examples
from .._checks import suggestion
from ..distributions.empirical import Empirical
from ..distributions.parameter_set import ParameterSet
from ..model.model import Model
from ..model.psa import PSA
from ..readers.cells.location import FileError
from ..readers.draws.reader import read_draws
from ..readers.parameters.reader import read_parameters
from ..readers.psa import read_psa
from . import values
from .tracebacks import as_users_error

BUILT_IN: dict[str, tuple[str, Callable[[], Model]]] = {
    "bkoc": ("Two drug treatments (Brennan and others, 2007)", examples.bkoc),
    **{f"simple{n}": (f"Simple case {n}", partial(examples.simple, n)) for n in (1, 2, 3)},
    "depression": ("Treatments for depression (Fang and others, 2022)", examples.depression),
    "chemotherapy": ("Side effects of chemotherapy", examples.chemotherapy),
}
OUTCOMES = ("costs", "effects", "net_benefits")
_MODULE, _STUDY_MODULE = "_mlmcevppi_model", "_mlmcevppi_study"
_NEEDS = {
    "sheet": ("table", "psa"),
    **dict.fromkeys(("correlation", "table_columns", "ci_level"), ("table",)),
    "conditional": ("draws",),
    **dict.fromkeys(("draws_sheet", "columns", "names", "header_row"), ("draws", "psa")),
    **dict.fromkeys(OUTCOMES, ("psa",)),
}


@dataclass(frozen=True)
class Loaded:
    """Attributes:
    study: The function that --study names.
    files: The model's file, the modules beside it that it imports, and the tables.
    """

    model: Model | PSA
    title: str
    files: list[Path]
    module: ModuleType | None = None
    study: Any = None


@contextmanager
def loaded_model(given: Namespace) -> Iterator[Loaded]:
    """The imports of the model's file, and of any study's, work until the block ends."""
    with _model(given) as loaded, ExitStack() as stack:
        if (typed := getattr(given, "study", None)) is None:
            yield loaded
            return
        file, _, name = typed.rpartition(":")
        module, files = loaded.module, loaded.files
        if file:
            module = stack.enter_context(_imported(Path(file), _STUDY_MODULE))[0]
            files = [*files, Path(file)]
        if module is None:
            raise ValueError(
                f"there is no model file to find {name!r} in: write --study FILE.py:{name}"
            )
        functions = [n for n, value in vars(module).items() if callable(value) and n[0] != "_"]
        if not callable(study := getattr(module, name, None)):
            hint = suggestion(name, functions) if functions else ""
            raise ValueError(f"{file or given.model} defines no function {name!r}. {hint}".rstrip())
        yield replace(loaded, files=files, study=study)


@contextmanager
def _model(given: Namespace) -> Iterator[Loaded]:
    values.check_needs(given, _NEEDS)
    if getattr(given, "psa", None):
        yield _stored(given)
        return
    if given.model is None:
        raise ValueError(
            f"give a MODEL, or past runs with --psa (see mlmcevppi {given.command} --help)"
        )
    if given.model in BUILT_IN:
        if given.table or given.draws:
            raise ValueError(f"{given.model} has its own parameters: leave out --table and --draws")
        title, build = BUILT_IN[given.model]
        yield Loaded(build(), title, [])
        return
    path = Path(given.model)
    if not path.suffix and not path.exists():
        raise ValueError(
            f"{given.model!r} is neither a file nor a built-in model. "
            + suggestion(given.model, BUILT_IN)
        )
    if path.suffix != ".py":
        raise ValueError(f"{path} is not a Python file (.py); a table goes after --table")
    with _imported(path) as (module, *siblings):
        files = [path, *(Path(sibling.__file__) for sibling in siblings if sibling.__file__)]
        title = (module.__doc__ or "").strip().partition("\n")[0].rstrip(".") or path.stem
        if given.table or given.draws:
            yield replace(_with_tables(module, given, title, files), module=module)
        else:
            yield Loaded(_own_model(module, path), title, files, module)


def _own_model(module: ModuleType, path: Path) -> Model:
    model = getattr(module, "model", None)
    if isinstance(model, Model):
        return model
    if model is not None:
        raise TypeError(f"`model` in {path} must be a Model, not a {type(model).__name__}")
    if hasattr(module, "net_benefit"):
        raise ValueError(f"{path} defines no `model`: give net_benefit's parameters with --table")
    raise ValueError(f"{path} must define `model`, or `net_benefit` for use with --table")


def read_table(given: Namespace) -> ParameterSet:
    columns: dict[str, Any] = {}
    for key, heading in given.table_columns or ():
        columns[key] = (
            [*columns.get(key, ()), heading] if key.endswith(("ignore", "name")) else heading
        )
    options = ("ci_level", "correlation", "sheet", "decimal", "encoding")
    return read_parameters(given.table, columns=columns, **{o: getattr(given, o) for o in options})


def _parameters(given: Namespace) -> tuple[ParameterSet | None, list[Path]]:
    if not given.table:
        return None, []
    is_file = given.correlation and Path(given.correlation).is_file()
    files = [given.table, *[Path(given.correlation or "")] * bool(is_file)]
    return read_table(given), files


def _stored(given: Namespace) -> Loaded:
    if given.model or given.draws:
        raise ValueError(f"--psa stands in for a model: leave out {given.model or '--draws'}")
    parameters, files = _parameters(given)
    outcomes: dict[str, Any] = {}
    for option in OUTCOMES:
        if (typed := getattr(given, option)) is not None:
            is_file = Path(typed).is_file()
            outcomes[option] = values.names(typed) if "," in typed and not is_file else typed
            files += [Path(typed)] * is_file
    psa = read_psa(
        given.psa,
        **outcomes,
        sheet=given.draws_sheet or (None if given.table else given.sheet),
        parameters=parameters,
        **{o: getattr(given, o) for o in ("columns", "names", "header_row", "decimal", "encoding")},
    )
    return Loaded(psa, given.psa.stem, [given.psa, *files])


def _with_tables(module: ModuleType, given: Namespace, title: str, files: list[Path]) -> Loaded:
    function = getattr(module, "net_benefit", None)
    if not callable(function):
        raise ValueError(f"with --table or --draws, {given.model} must define `net_benefit`")
    form: dict[str, Any] = {"decimal": given.decimal, "encoding": given.encoding}
    (parameters, tables), blocks = _parameters(given), []
    files = [*files, *tables]
    if given.draws:
        form |= {"columns": given.columns, "names": given.names, "header_row": given.header_row}
        try:
            draws = read_draws(given.draws, sheet=given.draws_sheet, **form)
        except FileError as error:
            raise FileError(str(error).replace("sheet=", "--draws-sheet")) from None
        blocks.append(Empirical(draws, conditional=given.conditional))
        files = [*files, *given.draws]
    return Loaded(Model(function, parameters, joint=blocks), title, files)


@contextmanager
def _imported(path: Path, name: str = _MODULE) -> Iterator[list[ModuleType]]:
    """Run the file. Yield its module, and then those that it imported from its folder.

    They are all pickled by value, because a worker on another machine cannot import them.
    """
    source, file = path.read_bytes(), path.resolve()
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    known = set(sys.modules)
    sys.path.insert(0, str(file.parent))
    registered = []
    try:
        try:
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
        except SystemExit as stop:
            raise ValueError(
                f"{path} called exit({stop.code!r}) as it was loaded: put its script under "
                'if __name__ == "__main__"'
            ) from None
        for each in [module, *_siblings(file.parent, known).values()]:
            cloudpickle.register_pickle_by_value(each)
            registered.append(each)
        yield registered
    except Exception as error:
        sources = [Path(str(each.__file__)) for each in registered]
        if users_error := as_users_error(error, sources):
            raise users_error from error
        raise
    finally:
        for each in registered:
            cloudpickle.unregister_pickle_by_value(each)
        for loaded in [name, *_siblings(file.parent, known)]:
            del sys.modules[loaded]
        if str(file.parent) in sys.path:
            sys.path.remove(str(file.parent))


def _siblings(folder: Path, known: set[str]) -> dict[str, ModuleType]:
    """Return the new modules that were found through the folder, not merely somewhere below it."""
    found = {}
    for name in sorted(set(sys.modules) - known):
        stem = folder.joinpath(*name.split("."))
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        if file in (f"{stem}.py", str(stem / "__init__.py")):
            found[name] = sys.modules[name]
    return found
