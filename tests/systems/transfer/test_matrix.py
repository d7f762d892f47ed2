import numpy as np
import pytest
from scipy import signal

from discrete_filters import combs, from_terms, polar, system
from posreal.systems.system import System

FILTERS = [
    from_terms((1, 0.9), (2 + 1j, polar(0.5, 1)), (-1, -0.3)),
    ([1], [1, -1.5, 0.75, -0.125]),
    ([1], combs((600, 0.9))),
    ([1, 1], [1] + [0] * 39 + [0.1] + [0] * 39 + [0.5]),
    ([1], combs((33, -0.5))),
]


@pytest.mark.parametrize("filter", FILTERS)
def test_the_modes_add_up_to_the_response(filter):
    transfer, z = system(filter).transfer, 1.1 * np.exp(0.3j)
    total = transfer.polynomial_part()[0, 0, 0]
    for mode in transfer.modes:
        for power, residue in enumerate(mode.residues[:, 0, 0], 1):
            total += residue / (z - mode.pole) ** power
            total += 0 if mode.is_real else residue.conjugate() / (z - mode.pole.conjugate()) ** power
    wanted = np.polyval(filter[0][::-1], 1 / z) / np.polyval(filter[1][::-1], 1 / z)
    assert total == pytest.approx(wanted, rel=1e-10)
    assert transfer.response(np.array([z])).item() == pytest.approx(wanted, rel=1e-12)


def test_a_tail_continues_the_impulse_response():
    b, a = [1, 2, 3, 4, 5], [1, -0.5, 0.25]
    wanted = signal.lfilter(b, a, np.eye(1, 20)[0])
    for samples in (0, 1, 2, 7):
        np.testing.assert_allclose(
            system((b, a)).transfer.tail(samples).impulse(9).ravel()[1:], wanted[samples + 1 :][:8]
        )


def test_scaled_samples_keep_their_digits_as_they_decay():
    ratio = System(b=[1], a=[1, -0.125]).transfer.ratios[0]
    assert float(ratio.scaled_impulse(2000, 0.125)[-1]) == pytest.approx(1, rel=1e-14)


def test_a_long_delay_line_has_scipys_response():
    taps = np.random.default_rng(0).normal(size=500)
    angles, wanted = signal.freqz(taps, worN=16)
    np.testing.assert_allclose(System(b=taps).response(np.exp(1j * angles)).ravel(), wanted, atol=1e-10)
