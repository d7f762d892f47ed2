"""The manual's commands and code run, its links lead somewhere, and it lists the whole public interface."""

import doctest
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import click
import pytest

import posreal
from posreal import cli
from posreal_sim.tools import search_path

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
DOCS = ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
PACKAGE_FOLDERS = {
    "posreal": ROOT / "posreal",
    "posreal_hdl": ROOT / "hdl" / "posreal_hdl",
    "posreal_sim": ROOT / "sim" / "posreal_sim",
    "posreal_boards": ROOT / "boards" / "posreal_boards",
}
# The page that lists the names in each public module's `__all__`.
API_PAGES = dict.fromkeys(PACKAGE_FOLDERS, DOCS / "python.md") | {
    "posreal.ipr": DOCS / "ipr.md",
    "posreal.filters": DOCS / "named-filters.md",
}
PROMPT = ">>> "


def page_name(page: Path) -> str:
    return page.name


def whole_manual() -> str:
    return "\n".join(page.read_text() for page in PAGES)


def blocks(page: Path, language: str) -> str:
    return "\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text()))


def run(command: list[str], folder: Path) -> str:
    shutil.copytree(ROOT / "examples", folder / "examples")
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": search_path()}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def marked(page: Path):
    """The commands of one page verify, prove and synthesize a large core."""
    return pytest.param(page, marks=[pytest.mark.thorough] if page.name == "tuning.md" else [])


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if blocks(page, "sh")], ids=page_name)
def test_commands(page, tmp_path):
    run(["sh", "-e", "-c", blocks(page, "sh")], tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=page_name)
def test_code(page, tmp_path):
    run([sys.executable, "-c", "import posreal\n" + blocks(page, "python")], tmp_path)


def test_the_embedded_core_fades_a_lamp(tmp_path):
    printed = run([sys.executable, "examples/embed.py"], tmp_path)
    levels = [int(line.split()[0]) for line in printed.splitlines()]
    rise = levels[:20]
    assert rise == sorted(rise)
    assert levels[19] > 230
    assert levels[-1] < 25


def test_every_example_is_used():
    manual = whole_manual()
    unused = [path.name for path in (ROOT / "examples").glob("*.*") if f"examples/{path.name}" not in manual]
    assert unused == []


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            assert anchor in anchors(target)


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", README.read_text())
    assert sorted(listed) == sorted(page.name for page in DOCS.glob("*.md"))


def command_line_options(command: click.Command, parent: click.Context | None = None) -> Iterator[tuple[str, str]]:
    """Each spelling of each option of `command` and of those under it, with the command that takes it."""
    context = click.Context(command, parent, command.name, **command.context_settings)
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Option):
            for option in parameter.opts + parameter.secondary_opts:
                yield context.command_path, option
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from command_line_options(command.get_command(context, name), context)


def test_every_option_is_documented():
    # Whole names, so that --output-bits does not stand in for --output.
    documented = set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", whole_manual()))
    options = list(command_line_options(cli.posreal))
    assert ("posreal build", "--output-bits") in options
    missing = [f"{command} {option}" for command, option in options if option not in documented]
    assert missing == []


@pytest.mark.parametrize("module_name", API_PAGES)
def test_every_public_name_exists_and_is_documented(module_name):
    module = importlib.import_module(module_name)
    page = API_PAGES[module_name].read_text()
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert re.search(rf"[`.]{name}\b", page)


def listed_members(class_name: str) -> list[str]:
    """The members in a class's row of the API page, and the two methods that the page gives to every class."""
    (row,) = re.findall(rf"(?m)^\| `{class_name}` \|(.*)", API_PAGES["posreal"].read_text())
    # A remark in brackets lists the members of a member.
    row = re.sub(r" \(.*?\)", "", row)
    return [*re.findall(r"`(\w+)[^`]*`", row), "to_dict", "from_dict"]


def public_objects() -> Iterator[tuple[str, object]]:
    """Each public name that can carry a docstring, with what it names. Plain attributes cannot."""
    for module_name in API_PAGES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            yield f"{module_name}.{name}", getattr(module, name)
    for owner in (posreal.System, posreal.Realization, posreal.Design):
        for name in listed_members(owner.__name__):
            member = getattr(owner, name, None)
            if inspect.isroutine(member) or is_property(member):
                yield f"posreal.{owner.__name__}.{name}", member


def is_property(member: object) -> bool:
    return isinstance(member, property | cached_property)


def needs_an_example(public: object) -> bool:
    is_error = inspect.isclass(public) and issubclass(public, Exception)
    return not (is_error or is_property(public))


def test_every_public_name_has_a_docstring():
    missing = [name for name, public in public_objects() if not public.__doc__]
    assert missing == []


def test_every_public_name_has_an_example():
    docstrings = {name: public.__doc__ or "" for name, public in public_objects() if needs_an_example(public)}
    assert "posreal.Design.simulate" in docstrings
    missing = [name for name, docstring in docstrings.items() if PROMPT not in docstring]
    assert missing == []


def modules_with_examples() -> Iterator[str]:
    for folder in PACKAGE_FOLDERS.values():
        for path in sorted(folder.rglob("*.py")):
            if PROMPT in path.read_text():
                parts = path.relative_to(folder.parent).with_suffix("").parts
                yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("module_name", list(modules_with_examples()))
def test_docstring_examples(module_name, tmp_path, monkeypatch):
    module = importlib.import_module(module_name)
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(module, verbose=False)
    assert results.attempted
    assert not results.failed
