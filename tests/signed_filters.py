"""What the tests of the signed methods share."""

import numpy as np
from hypothesis import strategies as st
from scipy import signal

# Czaja, Jaming and Matolcsi, example 1
CHEBYSHEV = {"b": [0, 0.3331328522, 0.1984152016, 0.1253986950], "a": [1, -0.69055619, 0.80189061, -0.38920832]}

poles = st.builds(lambda size, angle: size * np.exp(1j * angle), st.floats(0.01, 0.995), st.floats(0.001, 3.14))


def impulse(realization, length):
    """[sample][output][input] from the nonnegative matrices alone."""
    A, x, C, D = realization.network.A, realization.B, realization.C, realization.D
    assert min(M.min(initial=0) for M in (A.data, x, C, D)) >= 0
    samples = [D]
    while len(samples) < length:
        samples.append(C @ x)
        x = A @ x
    samples = np.array(samples)
    if realization.output == "difference":
        samples = np.subtract(*np.split(samples, 2, axis=1))
    return np.split(samples, 2, axis=2)[0] if realization.input == "split" else samples


def assert_impulse(realization, wanted, tolerance=1e-9):
    got = impulse(realization, len(wanted)).reshape(np.shape(wanted))
    np.testing.assert_allclose(got, wanted, rtol=0, atol=tolerance * abs(wanted).max())


def pulse(length):
    return signal.unit_impulse(length)


def with_conjugates(roots):
    return [value for root in roots for value in {root, np.conj(root)}]
