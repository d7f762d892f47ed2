"""The CSV that GNU Radio's filter design tool saves: rows of `key,values`."""

import re

from posreal.base.errors import InputError

from ..coefficients import polynomials
from ..filter_file import FilterFile
from ..found_filter import FoundFilter, Keys, Reading
from ..options import Options
from ..tables.lines import read_lines, split_fields

_TYPE_ROW = re.compile(r'^[ \t"]*(restype|filttype)[ "]*[,;\t]', re.I | re.M)


def is_gnuradio(file: FilterFile) -> bool:
    return bool(_TYPE_ROW.search(file.text))


def read_gnuradio(file: FilterFile, options: Options) -> Reading:
    rows = _rows_by_key(file.text)
    found = FoundFilter(_coefficients(rows), "GNU Radio filter design")
    if rows.get("fs") and found.keys["domain"] == "z":
        found = found.with_sample_rate(rows["fs"][0])
    options.allow_only(*found.agreeing_layouts())
    return found.to_reading(options)


def _rows_by_key(text: str) -> dict[str, list[str]]:
    rows = {}
    for line in read_lines(text):
        if not line.values:
            key, *values = split_fields(line.text)
        elif line.label:
            key = line.label
            values = line.values
        else:
            raise InputError(f"line {line.number} has numbers but no key; keep each key's values on one line")
        if key.lower() in rows:
            raise InputError(f"line {line.number}: {key:.40} is given twice; keep one")
        rows[key.lower()] = values
    return rows


def _coefficients(rows: dict[str, list[str]]) -> Keys:
    present = {"taps", "b", "a"} & rows.keys()
    if present == {"taps"}:
        count = len(rows["taps"])
        # The file keeps the count that was typed, which some designs round up to an odd one.
        typed_counts = [[str(count)], [str(count - count % 2)]]
        if "ntaps" in rows and rows["ntaps"] not in typed_counts:
            raise InputError(f"ntaps is {','.join(rows['ntaps']):.20}, but {count} taps follow; save the filter again")
        return polynomials(rows["taps"], None, "z")
    if present == {"b", "a"}:
        is_analog = [value.lower() for value in rows.get("paramtype", [])] == ["analog"]
        return polynomials(rows["b"], rows["a"], "s" if is_analog else "z")
    raise InputError("a GNU Radio filter has either a row taps, or rows b and a; save the filter again")
