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

from .module_names import check_module_name

DESIGN_FILE, CHECKS_FOLDER = "design.json", "checks"
CHECK_FORMAT, CHECK_VERSION = "posreal.check", 1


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
    path: Path
    design: Design
    top: str
    verilog: str

    @classmethod
    def open(cls, path: str | Path) -> Folder:
        path = Path(path)
        cure = f"make it with: posreal build FILTER -o {path}"
        try:
            content = json.loads((path / DESIGN_FILE).read_bytes())
            check_module_name(top := content["top"])
            if content["verilog"] != f"{top}.v":
                raise InputError(f"it names the Verilog file {content['verilog']!r:.60} for the module {top}")
            design = Design.from_dict(content)
            return cls(path, design, top, (path / f"{top}.v").read_text("utf-8", "replace"))
        except OSError as fault:
            raise InputError(f"{path} is not a build folder ({fault.filename}: {fault.strerror}); {cure}") from None
        except (KeyError, RecursionError, TypeError, ValueError) as fault:
            cause = fault if isinstance(fault, InputError) else repr(fault)
            raise InputError(f"{path / DESIGN_FILE} cannot be used: {cause}; {cure}") from None

    @cached_property
    def design_text(self) -> str:
        content = self.design.to_dict()
        head = {key: content.pop(key) for key in ("format", "version")}
        return json_text(head | {"top": self.top, "verilog": f"{self.top}.v"} | content)

    @cached_property
    def fingerprint(self) -> str:
        """Of the Verilog, whose header states the filter and the promise. Any edit to it changes this."""
        return hashlib.sha256(self.verilog.encode()).hexdigest()[:16]

    def result_file(self, result: Result) -> dict[Path, str]:
        content = {"format": CHECK_FORMAT, "version": CHECK_VERSION, **asdict(result)}
        return {self.path / CHECKS_FOLDER / f"{result.check}.json": json_text(content)}

    def results(self) -> dict[str, Result]:
        """The latest result of each check, on this build or on an older one. A damaged one counts as not run."""
        found = {}
        for path in sorted((self.path / CHECKS_FOLDER).glob("*.json")):
            try:
                content = json.loads(path.read_bytes())
                if (content.pop("format"), content.pop("version")) == (CHECK_FORMAT, CHECK_VERSION):
                    found[path.stem] = Result(**content)
            except (AttributeError, KeyError, OSError, TypeError, ValueError):
                continue
        return found
