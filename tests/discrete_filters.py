"""Discrete filters for tests, and a check of realizations that shares no code with posreal."""

from fractions import Fraction
from functools import reduce

import numpy as np
from scipy import signal

from posreal.systems.system import System

# Czaja, Jaming and Matolcsi, "An efficient algorithm for positive realizations", example 1.
EXAMPLE_1 = (
    [0, 1.3331328522, -0.8252738406, 0.7288741034, -0.514607015],
    [1, -1.69055619, 1.4924468, -1.19109893, 0.38920832],
)
# Young and van Vliet's recursive Gaussian.
GAUSSIAN_5 = [0.026183193318102205], [1, -2.225551385715292, 1.690706246564669, -0.43897166753127476]
GAUSSIAN_20 = [0.00047258540591210707], [1, -2.8206841140380616, 2.656507734049405, -0.8353510346054315]


def example_2(N):
    """1 / (z - 1) - 4 (5/2)^(N-2) / (z - 0.4) + 3 5^(N-2) / (z - 0.2), whose minimal order is N."""
    p, q = -4 * Fraction(5, 2) ** (N - 2), 3 * Fraction(5) ** (N - 2)
    b = [0, 1 + p + q, -(3 + 6 * p + 7 * q) / 5, (2 + 5 * p + 10 * q) / 25]
    return [float(c) for c in b], [1, -1.6, 0.68, -0.08]


def system(filter):
    return System(b=list(filter[0]), a=list(filter[1]))


def polar(modulus, angle):
    return modulus * np.exp(1j * angle)


def from_terms(*terms):
    """b and a, in doubles, of the sum of residue / (z - pole)^power. A complex term brings its conjugate."""
    num, den = np.zeros(1), np.ones(1)
    for residue, pole, *power in terms:
        top, bottom = np.array([residue]), np.poly([pole] * (power[0] if power else 1))
        if np.iscomplex(pole):
            top, bottom = 2 * np.polymul(top, bottom.conj()).real, np.polymul(bottom, bottom.conj()).real
        num, den = np.polyadd(np.polymul(num, bottom), np.polymul(top, den)), np.polymul(den, bottom)
    return np.r_[np.zeros(len(den) - len(num)), num], den


def combs(*pairs):
    """The product of 1 - gain z^-length."""
    return reduce(np.convolve, ([1] + [0] * (length - 1) + [-gain] for length, gain in pairs))


def random_network(seed):
    """Sparse nonnegative A, b, c, d of order up to 8: plain, periodic, reducible, or cycles in series."""
    rng = np.random.default_rng(seed)
    while True:
        n = int(rng.integers(1, 9))
        A = rng.random((n, n)) * (rng.random((n, n)) < rng.uniform(0.15, 0.6))
        if seed % 4 == 1:
            period = int(rng.integers(2, 5))
            A = rng.random((n, n)) * (np.subtract.outer(range(n), range(n)) % period == 1)
        elif seed % 4 == 2:
            A[: n // 2, n // 2 :] = 0
        elif seed % 4 == 3:
            A = np.tril(A, -1)
            for cycle in np.split(np.arange(n), np.unique(rng.integers(0, n, 2))):
                A[np.ix_(cycle, cycle)] = np.roll(np.eye(len(cycle)), 1, axis=0) * rng.choice([0.5, 1, rng.random()])
        if (radius := abs(np.linalg.eigvals(A)).max()) > 1e-3:
            A *= rng.choice([0.3, 0.5, 0.9, 0.99, 1.3]) / radius
        b, c = rng.random((2, n)) * (rng.random((2, n)) < 0.5)
        if any(c @ np.linalg.matrix_power(A, k) @ b > 0 for k in range(n)):
            return A, b, c, rng.random() * (rng.random() < 0.3)


def through_doubles(A, b, c, d):
    """b and a as scipy computes them, with all their rounding."""
    num, den = signal.ss2tf(A, b[:, None], c[None], [[d]])
    return num.real.ravel(), den.real


def assert_realizes(realization, filter, length=300):
    """A plain nonnegative network with scipy's impulse response."""
    b, a = filter
    length += len(b)
    assert (realization.input, realization.output) == ("direct", "direct")
    assert min(M.min(initial=0) for M in (realization.A, realization.B, realization.C, realization.D)) >= 0
    assert realization.lower_bound <= realization.order
    radius = abs(np.roots(a)).max(initial=0)
    weights = (1 if radius < 1 - 1e-7 else 1.05 * radius) ** -np.arange(length, dtype=float)
    wanted = signal.lfilter(b, a, np.eye(1, length)[0]) * weights
    A, C, state, got = realization.network.A, realization.C[0], realization.B[:, 0], [realization.D[0, 0]]
    for _ in range(length - 1):
        got.append(C @ state)
        state = A @ state
    assert abs(got * weights - wanted).max() <= 2e-8 * abs(wanted).sum()
