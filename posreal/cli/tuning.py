"""`posreal tune`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from posreal.base.errors import InputError, NotFoundError

from . import options
from .console import say, show_facts, show_json

if TYPE_CHECKING:
    from posreal.datapath.design import Design
    from posreal.files.build_folder import Folder

SOURCE_OPTIONS = ("domain", *options.COEFFICIENT_OPTIONS, *options.FILE_OPTIONS)
# More are only written to a file.
MAX_SHOWN_WORDS = 24


@click.command(short_help="Fit a filter to a tunable core, and give the words that set it.")
@options.folder
@options.filter_source
@click.option(
    "-o",
    "--output",
    "target",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A .json, .hex ($readmemh) or .h file.",
)
@click.option("--fs", type=float, metavar="HZ", help="The sample rate, for a continuous filter. Default: the core's.")
@click.option("--discretize", type=click.Choice(["zoh", "bilinear"]), help="How to sample it. Default: as the core's.")
@click.option("--port", metavar="DEVICE", help="Load it into the running board on this serial port.")
@options.as_json
def tune(folder: Path, target: Path | None, port: str | None, as_json: bool, **choices: Any) -> None:
    """Fit FILTER to the core that `posreal build --tunable` wrote to DIR, and certify the bound for that setting."""
    from posreal.base.writing import write_files
    from posreal.files import settings

    build = _open_tunable(folder)
    if target:
        settings.check_suffix(target)
        _check_target(target, build, choices["path"])
    setting = _setting(build, choices)
    if target:
        write_files({target: settings.setting_text(build, setting, target)})
    if port is not None:
        from posreal_boards.link import tune_board

        tune_board(build, setting.words, port)
        say(f"Loaded it into the board on {port}")
    if as_json:
        show_json(settings.setting_content(build, setting))
    else:
        show_facts(_facts(setting, target))


def words_of(folder: Path, path: Path, target: Path) -> tuple[int, ...]:
    """For `run`, from a setting's file or a filter's."""
    from posreal.files.settings import read_words

    if path.resolve() == target.resolve():
        raise InputError(f"the results would overwrite the setting {path}; give -o another file")
    build = _open_tunable(folder)
    choices = dict.fromkeys((*SOURCE_OPTIONS, "fs", "discretize"))
    return read_words(path, build) or _setting(build, choices | {"path": path}).words


def _open_tunable(folder: Path) -> Folder:
    from posreal.files.build_folder import Folder

    build = Folder.open(folder)
    if not build.design.tunable:
        raise InputError(f"the core in {folder} is not tunable; build it with --tunable")
    return build


def _check_target(target: Path, build: Folder, filter_path: Path | None) -> None:
    from posreal.files.build_folder import DESIGN_FILE

    inputs = [build.path / DESIGN_FILE, *build.filter_files, *([filter_path] if filter_path else [])]
    if target.resolve() in {path.resolve() for path in inputs}:
        raise InputError(f"the setting would overwrite {target}; give -o another file")


def _setting(build: Folder, choices: dict[str, Any]) -> Design:
    from posreal import pipeline

    reading = options.read_filter(dict(choices))
    try:
        setting = pipeline.tune(build.design, reading.system, fs=choices["fs"], discretize=choices["discretize"])
    except NotFoundError as fault:
        raise NotFoundError(f"{fault}. To hold it too: {_wider_build(build, choices)}") from None
    for note in setting.notes:
        say(note)
    return setting


def _wider_build(build: Folder, choices: dict[str, Any]) -> str:
    """The command that builds the core again, for its own filters and this one."""
    assert build.design.tuning
    words = ["posreal", "build", *map(str, build.filter_files)]
    if choices["path"]:
        words.append(str(choices["path"]))
    words += ["-o", str(build.path), "--tunable", "--name", build.top, *build.design.tuning.options]
    words += [f"--{key}={choices[key]}" for key in (*SOURCE_OPTIONS, "fs", "discretize") if choices[key] is not None]
    return shlex.join(words)


def _facts(setting: Design, target: Path | None) -> list[tuple[str, str]]:
    from posreal.report import summary

    words = " ".join(f"{word:08x}" for word in setting.words)
    if len(setting.words) > MAX_SHOWN_WORDS:
        words = f"{len(setting.words):,} of them" + ("" if target else "; give -o FILE or --json")
    facts = [("Error", f"at most {setting.error_bound:g} LSB, for every input from a reset"), ("Words", words)]
    if setting.clip:
        facts.append(("Clip", summary.clip_in_words(setting)))
    if target:
        facts.append(("File", str(target)))
    return facts
