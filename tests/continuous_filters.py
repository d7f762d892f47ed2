"""Continuous filters for tests, and a check of realizations that shares no code with posreal."""

import numpy as np
from scipy import signal

from posreal.systems.system import System

# Kaczorek, "Positive stable realizations of continuous-time linear systems".
EXAMPLE_3_1 = [2, 12, 26], [1, 5, 6]
EXAMPLE_3_2 = [0.2, 2.2, 8.6, 12.4, 7.8], [1, 6, 13, 12, 4]
EXAMPLE_4_1 = [0.1, 1, 4, 12], [1, 9, 25, 17]
WIDE_ANGLE = [8], [1, 5, 12, 8]
# The Marsh model of propofol: plasma and effect-site concentration.
PROPOFOL = (
    np.array([[-0.273, 0.055, 0.0031, 0], [0.112, -0.055, 0, 0], [0.042, 0, -0.0031, 0], [0.26, 0, 0, -0.26]]),
    np.array([[0.0627], [0], [0], [0]]),
    np.array([[1.0, 0, 0, 0], [0, 0, 0, 1]]),
)


def tf(num, den, unit=1.0, gain=1.0):
    """gain * H(s / unit), computed in doubles."""
    powers = unit ** np.arange(len(den), dtype=float)
    num = gain * np.asarray(num, float) * powers[len(den) - len(num) :]
    return System(num=num, den=np.asarray(den, float) * powers, domain="s")


def zpk(zeros, poles, gain=1.0):
    return System(zeros=list(zeros), poles=list(poles), gain=gain, domain="s")


def pair(decay, frequency):
    return [complex(-decay, frequency), complex(-decay, -frequency)]


def from_residues(terms):
    """From {pole: [residue of each power]}, with one pole of each pair."""
    terms = terms | {np.conj(pole): np.conj(residues) for pole, residues in terms.items() if np.imag(pole)}
    poles = [pole for pole, residues in terms.items() for _ in residues]
    num, den = signal.invres(np.concatenate(list(terms.values())), poles, [])
    return tf(num.real, den.real)


def butools(frequency, unit=1.0):
    """The family of matrix-exponential densities in the BuTools documentation."""
    A = np.array([[-1, 0, 0], [0, -3, frequency], [0, -frequency, -3]]) * unit
    return System(A=A, B=[1, 3 - frequency, 3 + frequency], C=[0.2, 0.3, 0.5], domain="s")


def through_doubles(A, B, C):
    """The transfer matrix as scipy computes it, with all its rounding."""
    columns = [signal.ss2tf(A, B, C, np.zeros((len(C), B.shape[1])), input=k) for k in range(B.shape[1])]
    num = [[column[0][row].tolist() for column in columns] for row in range(len(C))]
    return System(num=num, den=columns[0][1], domain="s")


def random_metzler(seed):
    """A connected compartment model of 2 to 6 states: dense, sparse, one cycle, or with rates over four decades."""
    rng = np.random.default_rng(seed)
    n, kind = int(rng.integers(2, 7)), seed % 4
    A = rng.random((n, n)) * (rng.random((n, n)) < [1, 0.3, 0, 0.3][kind]) + np.diag(rng.uniform(0.3, 1.3, n - 1), -1)
    A[0, -1] += kind == 2
    A *= 10 ** rng.uniform(-2, 2, n) if kind == 3 else 1
    np.fill_diagonal(A, 0)
    A -= np.diag(A.sum(axis=0) + rng.uniform(0.01, 0.5, n))
    B, C = rng.random((2, n)) * (rng.random((2, n)) < 0.4) + np.eye(n)[[0, -1]]
    return A, B[:, None], C[None]


def assert_realizes(realization, system, *, positive=True):
    A, B, C, D = realization.A, realization.B, realization.C, realization.D
    assert min((A - np.diag(np.diag(A))).min(), B.min(), C.min(), D.min()) >= 0
    assert realization.output == ("direct" if positive else "difference")
    if not positive:
        C, D = (np.subtract(*np.split(matrix, 2)) for matrix in (C, D))
    poles = system.poles
    if system.stable:
        assert np.linalg.eigvals(A).real.max() < 0
    line = 0 if system.stable else poles.real.max() + 0.1 * abs(poles).max()
    points = line + 1j * np.r_[0, abs(poles).max() * np.logspace(-4, 2, 25), abs(poles.imag)]
    got = np.array([C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D for s in points])
    want = system.response(points)
    assert abs(got - want).max() < 2e-8 * abs(want).max()
