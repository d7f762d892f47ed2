"""The manual's commands and code run, its links lead somewhere, and it lists the whole public interface."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from posreal_sim.tools import search_path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ["posreal", "posreal_hdl", "posreal_sim", "posreal_boards"]


def blocks(page, language):
    return "\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text()))


def run(command, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": search_path()}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(page, tmp_path):
    run(["sh", "-e", "-c", blocks(page, "sh")], tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_code(page, tmp_path):
    run([sys.executable, "-c", "import posreal\n" + blocks(page, "python")], tmp_path)


def test_the_embedded_core_fades_a_lamp(tmp_path):
    levels = [int(line.split()[0]) for line in run([sys.executable, "examples/embed.py"], tmp_path).splitlines()]
    assert levels[:20] == sorted(levels[:20]) and levels[19] > 230 and levels[-1] < 25


def test_every_example_is_used():
    text = "".join(page.read_text() for page in PAGES)
    assert [path.name for path in (ROOT / "examples").glob("*.*") if f"examples/{path.name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_exists_and_is_documented(package):
    module, manual = importlib.import_module(package), (ROOT / "docs" / "python.md").read_text()
    for name in module.__all__:
        assert getattr(module, name).__doc__ and re.search(rf"[`.]{name}\b", manual)


def test_docstring_examples():
    paths = [path for path in sorted((ROOT / "posreal").rglob("*.py")) if ">>> " in path.read_text()]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths)
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert results and all(result.attempted and not result.failed for result in results)
