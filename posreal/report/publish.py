"""Write a build folder, and keep its report up to date."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from posreal.base.writing import json_text, write_files
from posreal.files.build_folder import DESIGN_FILE, Folder, Result

from .page import report_html, with_results
from .routes import network_dot

REPORT_FILE = "report.html"
NETWORK_FILE = "network.dot"


def write_folder(folder: Folder, charts: Mapping[str, str] | None = None) -> None:
    """Write the Verilog, the design, the network and the report. The `charts` are drawn here if none are given."""
    files = {
        f"{folder.top}.v": folder.verilog,
        DESIGN_FILE: folder.design_text,
        NETWORK_FILE: network_dot(folder.design, folder.top),
        REPORT_FILE: report_html(folder, folder.results(), charts),
    }
    filters = {path: json_text(system.to_dict()) for path, system in folder.filter_files.items()}
    write_files({folder.path / name: text for name, text in files.items()} | filters)


def record(folder: Folder, result: Result) -> Result:
    """Keep a check's result in the folder, and show it in the report."""
    result = replace(result, build=folder.fingerprint, files=folder.hashes)
    report = current_report(folder, folder.results() | {result.check: result})
    write_files(folder.result_file(result) | {folder.path / REPORT_FILE: report})
    return result


def current_report(folder: Folder, results: Mapping[str, Result]) -> str:
    """Where the folder has a report, only its table of checks is made again, which saves drawing the charts."""
    path = folder.path / REPORT_FILE
    updated = with_results(path.read_text("utf-8", "replace"), folder, results) if path.is_file() else None
    return updated or report_html(folder, results)
