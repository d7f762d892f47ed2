"""A minimal state space in which the input reaches every direction equally well, so that no mode hides."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from posreal.base.arrays import Array, Complexes, Floats
from posreal.systems.transfer import Transfer

# A pole this near the dominant one, beside the farthest, has no say in the typical distance between poles.
CLUSTER_WIDTH = 1e-3
# In continuous time, 1 + w / rate is inside the unit circle once the rate exceeds |w|^2 / (2 |Re w|).
# The rate is this much of |w|^2 / |Re w|, and this much of |w|, for every pole w.
RATE_FOR_DAMPING = 0.51
RATE_FOR_SPEED = 1.5
# The response is fitted at this many points for each pole, which the pole sees at angles of up to this many radians.
POINTS_PER_POLE = 8
WIDEST_ANGLE = 1.5
# The outputs are followed for 2^DOUBLINGS steps, and a direction that they see more faintly than this is dropped.
DOUBLINGS = 24
FAINTEST_SEEN = 1e-11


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
    outputs, inputs = transfer.shape
    is_discrete = transfer.domain == "z"
    dominant = float(abs(transfer.poles).max() if is_discrete else transfer.poles.real.max())
    unit = _typical_distance(transfer.poles, dominant)
    origin = dominant + margin * unit
    poles = (transfer.poles - origin) / unit
    rate = origin / unit if is_discrete else _stable_rate(poles)

    block, feed, points = _orthonormal_states(poles, rate)
    response = transfer.strictly_proper().response(np.asarray(origin + unit * points, complex))
    gain = float(abs(response).max())
    taps = _fitted_taps(block, feed, points, response.reshape(len(points), -1) / gain)

    # Each input gets a copy of the block. The outputs may not see all of those states.
    F: Array = np.kron(np.eye(inputs), block)
    G: Array = np.kron(np.eye(inputs), feed[:, None])
    H: Array = taps.reshape(-1, outputs, inputs).transpose(1, 2, 0).reshape(outputs, -1)
    if inputs > 1:
        seen = _observable_basis(np.eye(len(F)) + F / rate, H)
        F = seen.T @ F @ seen
        G = seen.T @ G
        H = H @ seen

    size = float(np.linalg.norm(H))
    return NormalForm(F, G, H / size, gain * size, origin, unit, rate)


def _typical_distance(poles: Complexes, dominant: float) -> float:
    """The geometric mean of the other poles' distances from the dominant one."""
    distances = abs(poles - dominant)
    distances = distances[distances > CLUSTER_WIDTH * distances.max()]
    if not len(distances):
        return abs(dominant) or 1.0
    return float(np.exp(np.log(distances).mean()))


def _stable_rate(poles: Complexes) -> float:
    """A rate so fast that every pole steps inside the unit circle."""
    for_speed = RATE_FOR_SPEED * abs(poles)
    for_damping = RATE_FOR_DAMPING * abs(poles) ** 2 / -poles.real
    return float(np.maximum(for_speed, for_damping).max())


def _orthonormal_states(poles: Complexes, rate: float) -> tuple[Array, Floats, Array]:
    """F with these eigenvalues, g whose steps have a round Gramian, and points that tell the states apart.

    They are the image of a cascade of all-pass sections under w = 2 rate x / (1 - x), which takes the left half
    of the x plane to the disc in which I + F / rate is stable.
    """
    x_poles = poles / (2 * rate + poles)
    A, b = _all_pass_cascade(x_poles)
    denominator = np.eye(len(A)) - A
    F = 2 * rate * np.linalg.solve(denominator, A)
    g = np.linalg.solve(denominator, b)

    # On the imaginary axis of x, spread over the width of each pole's resonance.
    angles = np.linspace(-WIDEST_ANGLE, WIDEST_ANGLE, POINTS_PER_POLE * len(A))
    offsets = np.tan(angles).reshape(POINTS_PER_POLE, -1)
    x_points = 1j * (x_poles.imag + x_poles.real * offsets).ravel()
    return F, g / np.linalg.norm(g), 2 * rate * x_points / (1 - x_points)


def _all_pass_cascade(poles: Complexes) -> tuple[Floats, Floats]:
    """A with these eigenvalues and b with A + A' + b b' = 0, so that their Gramian is I."""
    rotations = []
    feeds = []
    for pole in poles[poles.imag >= 0]:
        if pole.imag:
            rotations.append([[0, abs(pole)], [-abs(pole), 0]])
            feeds += [2 * math.sqrt(-pole.real), 0]
        else:
            rotations.append([[0]])
            feeds.append(math.sqrt(-2 * pole.real))
    b = np.array(feeds)
    A = linalg.block_diag(*rotations) - np.tril(np.outer(b, b), -1) - np.diag(b * b / 2)
    return A, b


def _fitted_taps(F: Floats, g: Floats, points: Complexes, response: Complexes) -> Floats:
    """Real taps [state][entry] on the states (wI - F)^-1 g that give `response` [point][entry] at the points w."""
    states = np.linalg.solve(points[:, None, None] * np.eye(len(g)) - F, g[None, :, None])[..., 0]
    weights = 1 / np.linalg.norm(states, axis=1, keepdims=True)
    taps, *_ = np.linalg.lstsq(_real_equations(states * weights), _real_equations(response * weights))
    return np.asarray(taps, float)


def _real_equations(rows: Complexes) -> Floats:
    return np.concatenate([rows.real, rows.imag])


def _observable_basis(step: Floats, H: Floats) -> Floats:
    """An orthonormal basis of the states that the outputs H see, as `step` moves them through time."""
    rows = H
    for _ in range(DOUBLINGS):
        rows = np.linalg.qr(np.vstack([rows, rows @ step])).R
        step = step @ step
    return np.asarray(linalg.orth(rows.T, rcond=FAINTEST_SEEN))
