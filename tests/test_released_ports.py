"""The same filter and options keep their ports in every release, whichever realization wins.

The expected ports are those of release 0.1.0. A row may be added, but never changed.
"""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import posreal
from cores import FILTERS as SMALL_FILTERS

RELEASED = json.loads(Path(__file__).with_name("released_ports.json").read_text())


def sums_of(*lengths):
    return reduce(np.convolve, [np.ones(length) for length in lengths])


def sections(sos):
    return {"sos": sos.tolist()}


def gaussian(sigma):
    taps = signal.windows.gaussian(8 * sigma + 1, sigma)
    return {"b": (taps / taps.sum()).tolist()}


FILTERS = SMALL_FILTERS | {
    "halves": {"b": [0.5, 0.5]},
    "delay": {"b": [0] * 40 + [1]},
    "amplifier": {"b": [3], "a": [1, -0.5]},
    "attenuator": {"b": [0.001], "a": [1, -0.9]},
    "just above 1": {"b": [0.1000004], "a": [1, -0.9]},
    "negative pole": {"b": [0.5], "a": [1, 0.5]},
    "inverter": {"b": [-0.25], "a": [1, -0.75]},
    "extra state": {"b": [1, 0.2, 0.3], "a": [1, -0.9, 0.2, -0.1]},
    "slow": {"b": [0.0001], "a": [1, -0.9999]},
    "slow, twice": {"sos": [[0.001, 0, 0, 1, -0.999, 0]] * 2},
    "dc blocker": {"b": [1, -1], "a": [1, -0.995]},
    "butterworth 4": sections(signal.butter(4, 0.2, output="sos")),
    "narrow butterworth": sections(signal.butter(2, 0.004, output="sos")),
    "bessel": sections(signal.bessel(3, 0.1, output="sos")),
    "high-pass": sections(signal.cheby1(2, 1, 0.4, "high", output="sos")),
    "gaussian": gaussian(2),
    "mean of 16": {"b": [1 / 16] * 16},
    "mean of 50": {"b": [0.02] * 50},
    "mean of 64": {"b": [1 / 64] * 64},
    "sum of 40": {"b": [1] + [0] * 39 + [-1], "a": [1, -1]},
    "triangle": {"b": (sums_of(24, 24) / 576).tolist()},
    "trapezoid": {"b": (sums_of(16, 40) / 640).tolist()},
    "cic": {"b": (sums_of(16, 16, 16) / 4096).tolist()},
    "cic, raw": {"b": sums_of(10, 10).tolist()},
    "comb": {"b": [0.5] + [0] * 47 + [-0.5]},
    "echoes": {"b": [0.6] + [0] * 29 + [0.3] + [0] * 39 + [0.1]},
    "feedback comb": {"b": [0.5], "a": [1] + [0] * 31 + [-0.5]},
    "window and pole": {"b": [0.005] * 40, "a": [1, -0.8]},
    "window and zero": {"b": np.convolve(sums_of(12, 20) / 12, [1, -0.95]).tolist()},
    "analog": {"num": [1e6], "den": [1, 2e3, 1e6], "domain": "s"},
    "analog, ringing": {"num": [1e6], "den": [1, 1.2e3, 1e6], "domain": "s"},
}


def ports_of(name, options):
    design = posreal.build(FILTERS[name], **options)
    ports = [f"{port.lanes} x {port}" for port in (design.input, design.output)]
    return ports, design.output.lsb


@pytest.mark.parametrize("row", RELEASED, ids=lambda row: " ".join(map(str, [row["filter"], *row["options"].values()])))
@pytest.mark.sampled
def test_ports(row):
    ports, lsb = ports_of(row["filter"], row["options"])
    assert ports == row["ports"]
    assert lsb == pytest.approx(row["lsb"], rel=1e-9)
