"""What the core loses when the compiler may not vectorise, as MSVC mostly does not. Needs GCC."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import interleaved, print_table, with_spread

from mlmcevppi._core.vector import available_paths

ROOT = Path(__file__).parents[1]
ROUNDS = 9
SET_UP = """
import sys
import mlmcevppi as mv
from mlmcevppi._core import vector
import cases, per_evaluation, published_models, published_studies
models = cases.published() | cases.long_tapes()
models["case 3"] = cases.Case(mv.examples.simple(3), ["x"], None, 2**25)
models["colorectal"] = cases.Case(published_models.colorectal(), ["hr_low"], None, 2**11)
trial = models["chemotherapy"].model, published_studies.chemotherapy_trial
for line in sys.stdin:
    exec(line)
    print(vector.__file__, flush=True)
"""
NAMES = "case 3", "medical", "depression", "chemotherapy", "Sick-Sicker", "survival", "colorectal"
WORK = {name: f"per_evaluation.ours(models[{name!r}], 4)[0]()" for name in NAMES} | {
    "medical, level 1": "per_evaluation.ours(models['medical'], 1)[0]()",
    "medical, quasi-random": "per_evaluation.with_points(models['medical'], 1, 'two nets')[0]()",
    "EVSI of a trial": "mv.evsi(*trial, 100, wtp=cases.WTP, seed=1, threads=1)",
}


def build_without_vectoriser(folder: Path) -> Path:
    source, built = folder / "source", folder / "built"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    flags = {"CC": "gcc", "CPPFLAGS": "-g0 -fno-tree-vectorize"}
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", built, source]
    subprocess.run(install, env=os.environ | flags, check=True)
    return built


def server(package_folder: Path) -> Callable[[str], None]:
    """Return what runs a line with that build, in a process that stays up."""
    path = os.pathsep.join([str(package_folder), str(ROOT / "benchmarks")])
    process = subprocess.Popen(
        [sys.executable, "-c", SET_UP],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
    )

    def run(line: str) -> None:
        print(line, file=process.stdin, flush=True)
        if not process.stdout.readline().startswith(str(package_folder)):
            raise RuntimeError(f"the build in {package_folder} did not run {line}")

    return run


def main() -> None:
    if not shutil.which("gcc"):
        print("\nThe core is not built without the vectoriser, as there is no gcc.")
        return
    paths, rows = available_paths(), {name: [name] for name in WORK}
    with tempfile.TemporaryDirectory() as folder:
        builds = {"usual": ROOT / "src", "without": build_without_vectoriser(Path(folder))}
        servers = {name: server(place) for name, place in builds.items()}
        for path in paths[1:] or paths:
            for run in servers.values():
                run(f"vector.use_path({path!r})")
            for name, line in WORK.items():
                rivals = {build: functools.partial(run, line) for build, run in servers.items()}
                seconds = interleaved(rivals, ROUNDS)
                rows[name].append(with_spread(seconds["without"] / seconds["usual"]))
    header = ["Work", *(paths[1:] or paths)]
    print_table("Time without the vectoriser, over the usual build's", header, rows.values())


if __name__ == "__main__":
    main()
