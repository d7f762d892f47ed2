"""A build folder: the design, its Verilog, and the results of the checks that have run on them."""

from __future__ import annotations

import hashlib
import json
import re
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
# Version 2 brought the hashes of the files.
CHECK_VERSIONS = (1, 2)
# Of the Verilog. Revision 2 takes no beat during a reset.
REVISION = 2

_FINGERPRINT_DIGITS = 16


@dataclass(frozen=True)
class Result:
    """What one check found. `check` is "verify", "prove" or "synth", and then any variant, as in "synth-icebreaker"."""

    check: str
    status: Literal["passed", "failed", "unknown"]
    summary: str
    figures: dict[str, Any] = field(default_factory=dict)
    build: str = ""  # the fingerprint of what was checked
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each, by its name


@dataclass(frozen=True)
class Folder:
    """What `posreal build` wrote to `path`."""

    path: Path
    design: Design
    top: str  # the name of the Verilog module
    verilog: str  # its source
    revision: int = REVISION
    stored: dict[str, bytes] | None = None  # the Verilog and the design by their files' names, if they were read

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
        design_bytes = (path / DESIGN_FILE).read_bytes()
        content = json.loads(design_bytes)
        top = content["top"]
        check_module_name(top)
        verilog_file = f"{top}.v"
        if content["verilog"] != verilog_file:
            raise InputError(f"it names the Verilog file {content['verilog']!r:.60} for the module {top}")
        design = Design.from_dict(content)
        revision = content.get("revision", 1)
        if revision not in range(1, REVISION + 1):
            raise InputError(f"its Verilog is of revision {revision!r:.20}; this posreal knows {REVISION}. Upgrade it")
        verilog_bytes = (path / verilog_file).read_bytes()
        verilog = re.sub(r"\r\n?", "\n", verilog_bytes.decode("utf-8", "replace"))
        return cls(path, design, top, verilog, revision, {verilog_file: verilog_bytes, DESIGN_FILE: design_bytes})

    @property
    def is_ready_in_reset(self) -> bool:
        return self.revision == 1

    @cached_property
    def hashes(self) -> dict[str, str]:
        """Of the two files that a check reads, as `sha256sum` prints them."""
        files = self.stored or {f"{self.top}.v": self.verilog.encode(), DESIGN_FILE: self.design_text.encode()}
        return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}

    def was_checked_by(self, result: Result) -> bool:
        """Whether a result is of these very files. One of version 1 knows only the Verilog."""
        return result.build == self.fingerprint and result.files in ({}, self.hashes)

    @cached_property
    def design_text(self) -> str:
        """The content of design.json."""
        content = self.design.to_dict()
        first_keys = {
            "format": content.pop("format"),
            "version": content.pop("version"),
            "top": self.top,
            "verilog": f"{self.top}.v",
            "revision": self.revision,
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
        content = {"format": CHECK_FORMAT, "version": CHECK_VERSIONS[-1], **asdict(result)}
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
        if content.pop("format") != CHECK_FORMAT or content.pop("version") not in CHECK_VERSIONS:
            return None
        return Result(**content)
    except (AttributeError, KeyError, OSError, TypeError, ValueError):
        return None
