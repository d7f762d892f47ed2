"""CIC decimators of many kinds, built with `--state any`."""

import functools

import numpy as np

import posreal
from window_filters import means, spaced

# (b, a, options)
CICS = {
    "plain": (means(16, 16, 16), [1], {"decimate": 16}),
    "offset": (means(12, 12, 12, 12), [1], {"decimate": 12, "input": "s14"}),
    "loose": (means(10, 10, 10), [1], {"decimate": 10, "max_error": 300}),
    "one bit": (means(*[8] * 5), [1], {"decimate": 8, "input": "u1", "output_bits": 10}),
    "several blocks": (means(30, 20, 5), [1], {"decimate": 15, "input": "s12"}),
    "compensated": (np.convolve(means(8, 8, 8), spaced([-0.125, 1.25, -0.125], 8)), [1], {"decimate": 16}),
    "behind a window": (means(8, 8, 8, 3), [1], {"decimate": 8, "input": "s10"}),
}


@functools.cache
def cic_design(name):
    b, a, options = CICS[name]
    design = posreal.build({"b": b.tolist(), "a": a}, state="any", effort=0.1, **options)
    assert design.method == "wrapping integrators"
    return design
