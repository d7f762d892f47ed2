"""The checks of `verify` over millions of samples, on the compiled core."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from posreal.base.arrays import Array
from posreal.datapath.ports import Port
from posreal.datapath.stimuli import Reference
from posreal.files.build_folder import Folder, Result

from .compiled import compiled
from .judge import Finding, compare, conclude
from .tools import Progress, quiet

BLOCK = 1 << 16


def soak(folder: str | Path, samples: int, *, progress: Progress = quiet) -> Result:
    """Compare `samples` outputs with the model and the exact filter. A core with a horizon is reset at each one."""
    build = Folder.open(folder)
    design, reference, random = build.design, Reference(build.design), np.random.default_rng(2)
    done, worst, fault = 0, 0.0, None
    history = np.zeros((0, design.input.lanes), np.int64)
    while done < samples and not fault:
        with compiled(build, progress) as start:
            core, model = start(), design.model()
            while done < samples and not fault:
                block = _signal(design.input, min(design.horizon or max(BLOCK, len(history)), samples - done), random)
                history = np.vstack([history[: 0 if design.horizon else None], block])
                expected = np.array(model(block.tolist()), np.int64)
                error, row, wrong = compare(design, reference, history, expected, core(block))
                fault = wrong and f"first bad sample is {done + row}: {wrong}"
                done, worst, history = done + len(block), max(worst, error), history[-len(reference.impulse) :]
                progress(f"Soaked {done:,} of {samples:,} samples")
                if design.horizon:
                    break
    return conclude(build, "verify-soak", "Soak on Verilator", Finding(done, worst, fault))


def _signal(port: Port, length: int, random: np.random.Generator) -> Array:
    """Stretches of noise, of full-scale square waves, of steady levels and of silence."""
    pieces: list[Array] = []
    while sum(map(len, pieces)) < length:
        shape, period = (int(2 ** random.uniform(3, 13)), port.lanes), 2 ** random.uniform(1, 10, port.lanes)
        noise = random.integers(port.low, port.high + 1, shape)
        square = np.where(np.arange(shape[0])[:, None] % period < period / 2, port.high, port.low)
        level = np.full(shape, random.choice([port.low, port.high, 0, noise[0, 0]]))
        pieces.append((noise, square, level)[random.integers(3)])
    return np.vstack(pieces)[:length].astype(np.int64)
