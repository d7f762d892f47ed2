"""A minimal state space in which the input reaches every direction equally well, so that no mode hides."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import Transfer


@dataclass(frozen=True, eq=False)
class NormalForm:
    """The strictly proper part of a filter as gain * H (wI - F)^-1 G, where z or s is origin + unit * w.

    The origin lies just right of the dominant pole, so that slow poles are as far apart as any others.
    I + F / rate steps the state through time.
    """

    F: Floats
    G: Floats
    H: Floats
    gain: float
    origin: float
    unit: float
    rate: float


def normal_form(transfer: Transfer, margin: float) -> NormalForm:
    """`margin` is the distance from the dominant pole to the origin, in typical distances between poles."""
    poles, (outputs, inputs) = transfer.poles, transfer.shape
    top = float((abs(poles) if transfer.domain == "z" else poles.real).max())
    gaps = abs(poles - top)
    gaps = gaps[gaps > 1e-3 * gaps.max()]
    unit = float(np.exp(np.log(gaps).mean())) if len(gaps) else abs(top) or 1.0
    origin = top + margin * unit
    scaled = (poles - origin) / unit
    rate = origin / unit
    if transfer.domain == "s":
        # Fast enough that every pole steps inside the unit circle.
        rate = float(np.maximum(1.5 * abs(scaled), 0.51 * abs(scaled) ** 2 / -scaled.real).max())
    block, g, points = _orthonormal_states(scaled, rate)
    states = np.linalg.solve(points[:, None, None] * np.eye(len(g)) - block, g[None, :, None])[..., 0]
    weights = 1 / np.linalg.norm(states, axis=1, keepdims=True)
    response = transfer.strictly_proper().response(np.asarray(origin + unit * points, complex)).reshape(len(points), -1)
    gain = float(abs(response).max())
    taps = np.linalg.lstsq(_stacked(states * weights), _stacked(response / gain * weights))[0]
    F: Array = np.kron(np.eye(inputs), block)
    G: Array = np.kron(np.eye(inputs), g[:, None])
    H: Array = taps.reshape(-1, outputs, inputs).transpose(1, 2, 0).reshape(outputs, -1)
    if inputs > 1:
        seen = _observable(np.eye(len(F)) + F / rate, H)
        F, G, H = seen.T @ F @ seen, seen.T @ G, H @ seen
    size = float(np.linalg.norm(H))
    return NormalForm(F, G, H / size, gain * size, origin, unit, rate)


def _orthonormal_states(poles: Complexes, rate: float) -> tuple[Array, Floats, Array]:
    """F with these eigenvalues, g whose steps have a round Gramian, and points that tell the states apart."""
    # A bilinear image of the cascade of all-pass sections, for which A + A' + b b' = 0.
    images = poles / (2 * rate + poles)
    blocks, feeds = [], []
    for pole in images[images.imag >= 0]:
        blocks.append([[0, abs(pole)], [-abs(pole), 0]] if pole.imag else [[0]])
        feeds += [2 * math.sqrt(-pole.real), 0] if pole.imag else [math.sqrt(-2 * pole.real)]
    b = np.array(feeds)
    A = linalg.block_diag(*blocks) - np.tril(np.outer(b, b), -1) - np.diag(b * b / 2)
    g = np.linalg.solve(np.eye(len(A)) - A, b)
    spread = np.tan(np.linspace(-1.5, 1.5, 8 * len(A))).reshape(8, -1)
    axis = 1j * (images.imag + images.real * spread).ravel()
    return 2 * rate * np.linalg.solve(np.eye(len(A)) - A, A), g / np.linalg.norm(g), 2 * rate * axis / (1 - axis)


def _stacked(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _observable(step: Floats, H: Floats) -> Floats:
    """An orthonormal basis of the states that the outputs see."""
    rows = H
    for _ in range(24):
        rows = np.linalg.qr(np.vstack([rows, rows @ step])).R
        step = step @ step
    return np.asarray(linalg.orth(rows.T, rcond=1e-11))
