"""Runs the Python code of the README and the manual, and checks its output and links."""

import linecache
import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import mlmcevppi as mv
from mlmcevppi.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(
    r"(?<!<!-- not run -->\n)^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def run(code, names):
    # So that a message which quotes a line of the code can find it.
    linecache.cache["model.py"] = (len(code), None, code.splitlines(keepends=True), "model.py")
    exec(compile(code, "model.py", "exec"), names)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(text_of(page))], ids=lambda page: page.name
)
def test_the_code_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code, shown in CODE.findall(text_of(page)):
        run(code, names)
        assert capsys.readouterr().out.split() == shown.split()
    pyplot.close("all")


def test_the_readmes_command_runs_on_the_manuals_psa(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    writes_the_files, _ = CODE.findall(text_of(ROOT / "docs" / "stored-runs.md"))[0]
    run(writes_the_files, {})
    (arguments,) = re.findall(r"^mlmcevppi (run --psa .*)", text_of(ROOT / "README.md"), re.M)
    assert main(shlex.split(arguments)) == 0
    assert "Best decision now: new drug" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_pages_that_the_code_names_exist():
    files = [path for folder in ("src", "r") for path in (ROOT / folder).rglob("*.*")]
    code = [text_of(path) for path in files if path.suffix in {".py", ".pyx", ".R", ".Rd", ".Rmd"}]
    named = set(re.findall(r"docs/[\w-]+\.md", "\n".join(code)))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_has_every_public_name():
    reference = text_of(ROOT / "docs" / "reference.md")
    assert [name for name in mv.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {mv.__version__}\n" in text_of(ROOT / "CITATION.cff")
