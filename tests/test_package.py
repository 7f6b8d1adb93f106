"""The package as a whole: its public names, what importing it costs, and its layers."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mlmcevppi as mv

ROOT = Path(mv.__file__).parent
LAYERS = """_core compiler r_bridge distributions model studies sampling emulator estimators
    analysis readers report cli""".split()  # noqa: SIM905


def test_every_public_name_exists_and_no_other_does():
    assert all(getattr(mv, name) is not None for name in mv.__all__)
    with pytest.raises(AttributeError, match="evpppi"):
        mv.evpppi  # noqa: B018


def test_importing_loads_no_heavy_library():
    code = "import sys, mlmcevppi; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "mlmcevppi" in loaded.stdout.split()
    assert not {"scipy", "pandas", "matplotlib", "tqdm", "openpyxl"} & set(loaded.stdout.split())


def relative_imports(path):
    # Only those at the top: Convergence.plot reaches up to the plots when it is called.
    return [
        n
        for n in ast.parse(path.read_text("utf-8")).body
        if isinstance(n, ast.ImportFrom) and n.level
    ]


@pytest.mark.parametrize("layer", LAYERS[1:-1])
def test_imports_run_one_way(layer):
    used = {
        node.module.split(".")[0]
        for path in (ROOT / layer).rglob("*.py")
        for node in relative_imports(path)
        if node.level == len(path.relative_to(ROOT).parts) and node.module
    }
    assert used
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


def test_the_reference_shares_no_code():
    assert not relative_imports(ROOT / "reference.py")
    assert "import mlmcevppi" not in (ROOT / "reference.py").read_text("utf-8")
