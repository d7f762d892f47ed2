"""A tunable core's setting as a file: JSON, a list for `$readmemh`, or a C header."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from posreal.base.errors import InputError
from posreal.base.writing import json_text
from posreal.datapath.design import Design
from posreal.datapath.packet import WORD_BITS

from .build_folder import Folder
from .module_names import module_name
from .opening import open_file

FORMAT = "posreal.setting"
VERSION = 1
JSON_SUFFIX = ".json"
HEADER_SUFFIX = ".h"
MEMORY_SUFFIXES = (".hex", ".mem", ".memh")
# Far more than the longest packet takes in any of the forms.
MAX_BYTES = 1 << 22

_DIGITS = WORD_BITS // 4
_MARK = re.compile(rf"// {re.escape(FORMAT)}, version (\d+), for core (\w+)\s")


def check_suffix(path: Path) -> None:
    suffixes = (JSON_SUFFIX, *MEMORY_SUFFIXES, HEADER_SUFFIX)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}, which chooses its form")


def setting_content(folder: Folder, setting: Design) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "core": folder.fingerprint,
        "words": list(setting.words),
        "error_bound": setting.error_bound,
    }


def setting_text(folder: Folder, setting: Design, path: Path) -> str:
    check_suffix(path)
    if path.suffix.lower() == JSON_SUFFIX:
        return json_text(setting_content(folder, setting))
    lines = [
        f"// {FORMAT}, version {VERSION}, for core {folder.fingerprint}",
        f"// Send these to s_axis_config of {folder.top} in this order, with tlast on the last.",
        f"// Error bound: {setting.error_bound:g} LSB.",
    ]
    if path.suffix.lower() == HEADER_SUFFIX:
        lines += _header(module_name(path.stem), setting.words)
    else:
        lines += [f"{word:0{_DIGITS}x}" for word in setting.words]
    return "\n".join(lines) + "\n"


def _header(name: str, words: tuple[int, ...]) -> list[str]:
    """Named after its file, so that a program can include several."""
    macro = name.upper()
    return [
        f"#ifndef {macro}_SETTING_H",
        f"#define {macro}_SETTING_H",
        "#include <stdint.h>",
        f"#define {macro}_LENGTH {len(words)}",
        f"static const uint32_t {name}_words[{macro}_LENGTH] = {{",
        *(f"    0x{word:0{_DIGITS}x}u," for word in words),
        "};",
        "#endif",
    ]


def read_words(path: Path, folder: Folder) -> tuple[int, ...] | None:
    """The words of a file that `tune` wrote for this core, or None if it is no setting."""
    with open_file(path) as file:
        text = file.read(MAX_BYTES).decode("utf-8-sig", "replace")
    found = _from_json(text) or _from_source(text)
    if found is None:
        if path.suffix.lower() in (*MEMORY_SUFFIXES, HEADER_SUFFIX):
            raise InputError(f"{path} lacks the first line that posreal tune writes; make it again, or give the filter")
        return None
    version, core, words = found
    if version != VERSION:
        raise InputError(f"{path} is a setting of version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
    if core != folder.fingerprint:
        raise InputError(f"{path} is a setting of another core; make it again with: posreal tune {folder.path} FILTER")
    length = len(folder.design.words)
    are_words = isinstance(words, list) and all(type(word) is int and 0 <= word < 1 << WORD_BITS for word in words)
    if not are_words or len(words) != length:
        raise InputError(f"{path} is damaged: it must hold {length} words of {WORD_BITS} bits")
    return tuple(words)


def _from_json(text: str) -> tuple[Any, Any, Any] | None:
    try:
        content = json.loads(text)
    except (RecursionError, ValueError):
        return None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return None
    return content.get("version"), content.get("core"), content.get("words")


def _from_source(text: str) -> tuple[Any, Any, Any] | None:
    mark = _MARK.match(text)
    if mark is None:
        return None
    code = re.sub(r"//.*", "", text)
    array = re.search(r"\{(.*)\}", code, re.DOTALL)
    tokens = array[1].replace(",", " ").split() if array else code.split()
    word = rf"0x([0-9a-f]{{{_DIGITS}}})u" if array else rf"([0-9a-f]{{{_DIGITS}}})"
    digits = [re.fullmatch(word, token, re.IGNORECASE) for token in tokens]
    return int(mark[1]), mark[2], [int(found[1], 16) if found else None for found in digits]
