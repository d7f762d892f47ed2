"""The CSV that GNU Radio's filter design tool saves: rows of `key,values`."""

import re

from posreal.base.errors import InputError

from .coefficients import polynomials
from .delimiters import read_lines, split
from .reading import Found


def is_gnuradio(text: str) -> bool:
    return bool(re.search(r'^[ \t"]*(restype|filttype)[ "]*[,;\t]', text, re.I | re.M))


def read_gnuradio(text: str) -> Found:
    rows: dict[str, list[str]] = {}
    for line in read_lines(text):
        key, *values = [line.label, *line.values] if line.label and line.values else split(line.text)
        if line.values and not line.label:
            raise InputError(f"line {line.number} has numbers but no key; keep each key's values on one line")
        if key.lower() in rows:
            raise InputError(f"line {line.number}: {key:.40} is given twice; keep one")
        rows[key.lower()] = values
    if {"taps", "b", "a"} & rows.keys() == {"taps"}:
        if rows.get("ntaps", [count := str(len(rows["taps"]))]) != [count]:
            raise InputError(f"ntaps is {','.join(rows['ntaps']):.20}, but {count} taps follow; save the filter again")
        keys = polynomials(rows["taps"], None, "z")
    elif {"taps", "b", "a"} & rows.keys() == {"b", "a"}:
        analog = [value.lower() for value in rows.get("paramtype", ())] == ["analog"]
        keys = polynomials(rows["b"], rows["a"], "s" if analog else "z")
    else:
        raise InputError("a GNU Radio filter has either a row taps, or rows b and a; save the filter again")
    rate = {"fs": rows["fs"][0]} if rows.get("fs") and keys["domain"] == "z" else {}
    return Found(keys | rate, "GNU Radio filter design")
