"""Cores with signed state, and ways to break their Verilog."""

import functools
import re

import numpy as np
from scipy import signal

import posreal
import posreal_hdl
from cores import FILTERS, edit


def notch(frequency, quality):
    b, a = signal.iirnotch(frequency, quality)
    return {"b": b.tolist(), "a": a.tolist()}


CASES = {
    "notch": (notch(0.2, 3), {"input": "s8"}),
    "products": (notch(0.2, 3), {"input": "s8", "arith": "multiply"}),
    "mixer": (FILTERS["mixer"], {"input": "u6", "decimate": 3}),
    "window": ({"b": np.full(40, 0.01).tolist(), "a": [1, -1.2, 0.8]}, {"input": "s6"}),
}


@functools.cache
def signed_design(name):
    keys, options = CASES[name]
    design = posreal.build(keys, state="any", effort=0.2, **options)
    assert not design.positive
    return design


def signed_folder(path, name):
    posreal_hdl.export(signed_design(name), path, name="core")
    return path


def narrow_a_signed_register(folder, name):
    """The top bit becomes a copy of the one below it, in the Verilog only."""
    source = (folder / "core.v").read_text()
    top = int(re.search(rf"reg signed \[(\d+):0\] {name} =", source)[1])
    update = re.search(rf" {name} <= (\w+);", source)
    edit(folder / "core.v", update[0], f" {name} <= {{{update[1]}[{top - 1}], {update[1]}[{top - 1}:0]}};")
