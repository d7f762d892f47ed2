"""A build folder: the design, its Verilog, and the results of the checks that have run on them."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from posreal.base.errors import InputError
from posreal.base.writing import json_text
from posreal.datapath.design import Design
from posreal.systems.system import System

from .module_names import check_module_name

DESIGN_FILE = "design.json"
CHECKS_FOLDER = "checks"
FILTERS_FOLDER = "built-for"
CHECK_FORMAT = "posreal.check"
CHECK_VERSION = 1

_FINGERPRINT_DIGITS = 16


@dataclass(frozen=True)
class Result:
    """What one check found. `check` is "verify", "prove" or "synth", and then any variant, as in "synth-icebreaker"."""

    check: str
    status: Literal["passed", "failed", "unknown"]
    summary: str
    figures: dict[str, Any] = field(default_factory=dict)
    build: str = ""  # the fingerprint of what was checked


@dataclass(frozen=True)
class Folder:
    """What `posreal build` wrote to `path`."""

    path: Path
    design: Design
    top: str  # the name of the Verilog module
    verilog: str  # its source

    @classmethod
    def open(cls, path: str | Path) -> Folder:
        """Read a build folder, or raise `InputError`."""
        path = Path(path)
        cure = f"make it with: posreal build FILTER -o {path}"
        try:
            return cls._read(path)
        except OSError as fault:
            raise InputError(f"{path} is not a build folder ({fault.filename}: {fault.strerror}); {cure}") from None
        except (KeyError, RecursionError, TypeError, ValueError) as fault:
            cause = fault if isinstance(fault, InputError) else repr(fault)
            raise InputError(f"{path / DESIGN_FILE} cannot be used: {cause}; {cure}") from None

    @classmethod
    def _read(cls, path: Path) -> Folder:
        content = json.loads((path / DESIGN_FILE).read_bytes())
        top = content["top"]
        check_module_name(top)
        verilog_file = f"{top}.v"
        if content["verilog"] != verilog_file:
            raise InputError(f"it names the Verilog file {content['verilog']!r:.60} for the module {top}")
        design = Design.from_dict(content)
        verilog = (path / verilog_file).read_text("utf-8", "replace")
        return cls(path, design, top, verilog)

    @cached_property
    def design_text(self) -> str:
        """The content of design.json."""
        content = self.design.to_dict()
        first_keys = {
            "format": content.pop("format"),
            "version": content.pop("version"),
            "top": self.top,
            "verilog": f"{self.top}.v",
        }
        return json_text(first_keys | content)

    @property
    def filter_files(self) -> dict[Path, System]:
        """Copies of the filters that a tunable core was built for, from which it can be built again."""
        given = self.design.tuning.given if self.design.tuning else ()
        return {self.path / FILTERS_FOLDER / f"filter{number}.json": system for number, system in enumerate(given, 1)}

    @cached_property
    def fingerprint(self) -> str:
        """Of the Verilog, whose header states the filter and the promise. Any edit to it changes this."""
        digest = hashlib.sha256(self.verilog.encode()).hexdigest()
        return digest[:_FINGERPRINT_DIGITS]

    def result_file(self, result: Result) -> dict[Path, str]:
        """The path and the text of the file that stores a result, as `write_files` takes them."""
        path = self.path / CHECKS_FOLDER / f"{result.check}.json"
        content = {"format": CHECK_FORMAT, "version": CHECK_VERSION, **asdict(result)}
        return {path: json_text(content)}

    def results(self) -> dict[str, Result]:
        """The latest result of each check, on this build or on an older one. A damaged one counts as not run."""
        results = {}
        for path in sorted((self.path / CHECKS_FOLDER).glob("*.json")):
            result = _read_result(path)
            if result is not None:
                results[path.stem] = result
        return results


def _read_result(path: Path) -> Result | None:
    """None if the file is damaged, or of another format or version."""
    try:
        content = json.loads(path.read_bytes())
        if content.pop("format") != CHECK_FORMAT or content.pop("version") != CHECK_VERSION:
            return None
        return Result(**content)
    except (AttributeError, KeyError, OSError, TypeError, ValueError):
        return None
