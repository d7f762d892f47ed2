"""Write a build folder, and keep its report up to date."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from posreal.base.writing import write_files
from posreal.files.build_folder import DESIGN_FILE, Folder, Result

from . import network_dot, report_html, with_results

REPORT_FILE, NETWORK_FILE = "report.html", "network.dot"


def write_folder(folder: Folder, charts: Mapping[str, str] | None = None) -> None:
    files = {
        f"{folder.top}.v": folder.verilog,
        DESIGN_FILE: folder.design_text,
        NETWORK_FILE: network_dot(folder.design, folder.top),
        REPORT_FILE: report_html(folder, folder.results(), charts),
    }
    write_files({folder.path / name: text for name, text in files.items()})


def record(folder: Folder, result: Result) -> Result:
    """Keep a check's result in the folder, and show it in the report."""
    result = replace(result, build=folder.fingerprint)
    results, path = folder.results() | {result.check: result}, folder.path / REPORT_FILE
    earlier = path.read_text("utf-8", "replace") if path.is_file() else ""
    report = with_results(earlier, folder, results) or report_html(folder, results)
    write_files(folder.result_file(result) | {path: report})
    return result
