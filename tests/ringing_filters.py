"""Random stable filters that ring, and the inputs that drive each state of a core to its own worst case."""

from dataclasses import replace

import numpy as np
from scipy import signal

from posreal.datapath.model import Model
from posreal.datapath.ports import Port


def random_case(seed):
    """(keys, options) for `--state any`."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def random_sections():
        poles = random.uniform(0.3, 0.95, 2) * np.exp(1j * random.uniform(0.1, 3, 2))
        pairs = poles[: pick(1, 2)]
        real = random.uniform(-0.9, 0.9, pick(0, 1))
        return signal.zpk2sos(random.uniform(-1.5, 1.5, pick(0, 1, 2)), [*pairs, *pairs.conj(), *real], pick(0.1, -1))

    def random_space():
        A = random.normal(size=(3, 3))
        matrices = (
            A * 0.85 / abs(np.linalg.eigvals(A)).max(),
            *(random.normal(size=s) for s in ((3, 2), (2, 3), (2, 2))),
        )
        return {name: matrix.round(4).tolist() for name, matrix in zip("ABCD", matrices, strict=True)} | {"domain": "z"}

    cutoff = random.uniform(0.08, 0.8)
    sos = pick(
        signal.butter(pick(2, 3), cutoff, pick("low", "high"), output="sos"),
        signal.ellip(3, 1, 40, cutoff, output="sos"),
        signal.tf2sos(*signal.iirnotch(cutoff, 3)),
        signal.bessel(1, [cutoff, cutoff + 0.1], "band", output="sos"),
        random_sections(),
        random_sections(),
    )
    keys = pick(*[{"sos": sos.tolist()}] * 5, random_space())
    options = {
        "input": pick("u1", "u8", "s8", "u16", "s16", "s24"),
        "max_error": pick(1, 1, 0.7, 5),
        "output_bits": pick(None, None, 10, 20),
        "arith": pick(None, None, "multiply"),
        "decimate": pick(1, 1, 1, 3),
        "state": "any",
        "effort": 0.2,
    }
    return keys, options


def states_and_outputs(design, samples):
    watching = replace(design.graph, outputs=(*design.graph.states, *design.graph.outputs))
    wide = Port(len(watching.outputs), 62, signed=True)
    return np.array(Model(watching, design.input, wide, None, 1)(samples.tolist()))


def hard_samples(design, length):
    """For each state and each output, the inputs that drive it highest and lowest. Then noise.

    The signs come from the core's own response to an impulse that is far too large for truncation to matter.
    """
    port = design.input
    silence = np.zeros((length, port.lanes), int)
    rising = []
    for lane in range(port.lanes):
        impulse = silence.copy()
        impulse[0, lane] = 2**24
        rising.append((states_and_outputs(design, impulse) - states_and_outputs(design, silence))[::-1] >= 0)
    patterns = np.transpose(rising, (2, 1, 0)).reshape(-1, port.lanes)
    noise = np.random.default_rng(0).integers(port.low, port.high + 1, silence.shape)
    return np.vstack([np.where(patterns, port.high, port.low), np.where(patterns, port.low, port.high), noise])
