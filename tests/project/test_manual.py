"""Every command and snippet of the manual runs, and its generated pages are current."""

import doctest
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("plugins/*/README.md")),
]
BLOCK = re.compile(r"(?:<!-- (file|exit): (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
PIP = ["pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target"]

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def run(words, status=0):
    """Run a module. pip installs into a folder that only these commands see."""
    words = [*PIP, "site", *words[2:]] if words[0] == "pip" else words
    environment = os.environ | {"PYTHONPATH": "site"}
    done = subprocess.run(
        [sys.executable, "-m", *words], env=environment, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page):
    text, names = page.read_text(encoding="utf-8"), {}
    for mark, value, language, code in BLOCK.findall(text):
        if mark == "file":
            Path(value).parent.mkdir(exist_ok=True)
            Path(value).write_text(code, encoding="utf-8")
        elif language == "console":
            for line in re.findall(r"^\$ (.*)", code, re.MULTILINE):
                run(shlex.split(line), int(value or 0))
        elif language == "python" and code.startswith(">>>"):
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "python":
            exec(code, names)
    links = re.findall(r"\]\((?!#)([^)#\s]+\.\w+|examples/[\w-]+)[#)]", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readmes_test_command_is_that_of_ci():
    assert (ROOT / ".ci/run").read_text().splitlines()[-1] in (ROOT / "README.md").read_text(
        encoding="utf-8"
    )


def test_the_tutorial_shows_the_real_package():
    page = (ROOT / "docs/writing-a-plugin.md").read_text(encoding="utf-8")
    shown = {value: code for mark, value, _, code in BLOCK.findall(page) if mark == "file"}
    assert shown == {name: (ROOT / "docs/examples" / name).read_text() for name in shown}
    assert shown["slframe-mine/slframe_mine.py"].count("\n") < 60


def test_the_example_validator_and_eigensolver_take_part():
    run(["pip", "install", *map(str, ROOT.glob("docs/examples/slframe-*"))])
    said = run(shlex.split("slframe solve pryce-02 --method mine -k 2 --tol 1e-7 --thorough"))
    assert ("Solved by bisection" in said, "bounds: q/r >= -49.9" in said) == (True, True)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="argparse words its help by version")
def test_the_reference_pages_are_current(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    for name, text in runpy.run_path(ROOT / "docs/make_reference.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, (
            "run docs/make_reference.py"
        )


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("volkmer", 1e-10),
        ("bloch_bands", 1e-9),
        ("quantum_well", 1e-10),
        ("ocean_modes", 1e-8),
        ("vibrational_levels", 1e-7),
    ],
)
def test_example(name, tolerance):
    names = runpy.run_path(ROOT / f"docs/examples/{name}.py")
    np.testing.assert_allclose(names["computed"], names["exact"], rtol=tolerance, atol=1e-12)


def test_the_papers_tables_and_figures():
    assert runpy.run_path(ROOT / "docs/examples/paper.py")["worst"] < 1e-10
    assert {path.name for path in Path().glob("*.png")} == {
        p.name for p in ROOT.glob("docs/images/paper-*")
    }
