"""Small filters that a serial core takes through each kind of front."""

import functools
from typing import NamedTuple

import numpy as np

import posreal
from posreal.datapath.graph import Op
from window_filters import means, spaced

LINES = {Op.DELAY}
WINDOWS = {Op.DELAY, Op.WINDOW}
BLOCKS = {Op.BLOCK_SUM}


class Case(NamedTuple):
    kinds: set[Op]  # of the core's nodes that have a length
    input: str
    b: np.ndarray
    a: tuple[float, ...] = (1,)
    decimate: int = 1


FRONTED = {
    "mean": Case(WINDOWS, "s10", means(30)),
    "four means": Case(WINDOWS, "u8", means(40, 20, 9, 3)),
    "slope": Case(WINDOWS, "s8", np.convolve(means(32, 20), [8, -7.75])),
    "echoes": Case(LINES, "s9", np.convolve(spaced([0.5, -0.3, 0.2], 35), [0.8, 0.3])),
    "echoed mean": Case(WINDOWS, "u8", np.convolve(means(25), spaced([0.5, 0.25], 40)), decimate=3),
    "smoothed mean": Case(WINDOWS, "s8", 0.3 * means(70), (1, -0.7), decimate=3),
    "cic": Case(BLOCKS, "s12", means(24, 24, 24), decimate=24),
    "thinned cic": Case(BLOCKS, "u12", means(20, 20), decimate=60),
    "two rates": Case(WINDOWS | BLOCKS, "s8", means(72, 21), decimate=12),
}


@functools.cache
def fronted_design(name):
    case = FRONTED[name]
    keys = {"b": case.b.tolist(), "a": list(case.a)}
    return posreal.build(keys, arch="serial", input=case.input, decimate=case.decimate)
