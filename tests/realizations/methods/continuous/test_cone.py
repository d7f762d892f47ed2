import math

import numpy as np
import pytest

from continuous_filters import WIDE_ANGLE, assert_realizes, from_residues, tf
from posreal.base.errors import NotFoundError
from posreal.realizations.driver import realize


@pytest.mark.parametrize("size", [3, 4, 5, 8, 17])
@pytest.mark.parametrize("fill", [0.97, 1])
def test_a_simple_pair_takes_the_least_polygon(size, fill):
    # Theorem 3.1, with the pair's residue at its limit of half the dominant one.
    pole = complex(-2, fill / math.tan(math.pi / size))
    system = from_residues({-1: [2], pole: [np.exp(1j * size)]})
    realization = realize(system, method="cone")
    assert realization.order == size
    assert np.count_nonzero(realization.A) <= 3 * size
    assert_realizes(realization, system)


@pytest.mark.parametrize(("size", "multiplicity"), [(4, 2), (3, 3), (6, 2), (5, 3)])
def test_a_repeated_pair_takes_one_polygon_for_each_power(size, multiplicity):
    pole = complex(-5, 3 / math.tan(math.pi / size))
    system = from_residues({-1: [8], pole: [1 + 1j, 0.5 - 1j, 1j][:multiplicity]})
    realization = realize(system, method="cone")
    assert realization.order == size * multiplicity
    assert np.count_nonzero(realization.A) <= 3 * realization.order
    assert_realizes(realization, system)


@pytest.mark.parametrize(
    ("terms", "order"),
    [
        ({-1: [5], -4 + 2j: [0.2 + 0.1j, 0.1], -2: [-0.5], -6: [0.3, -1], -2 + 1.5j: [0.4j]}, 8 + 1 + 2 + 6),
        ({-1: [3], -2: [-1], -3: [-1, -1]}, 4),
        ({-1: [3, 1], -3 + 1j: [1], -2: [-0.5]}, 2 + 3 + 1),
        ({0: [3], -3 + 1j: [1], -2: [0.5]}, 3 + 1),
        ({2: [3], -3 + 1j: [1], -2: [-0.5]}, 3 + 1),
    ],
)
def test_mixtures_share_the_dominant_residue(terms, order):
    system = from_residues(terms)
    realization = realize(system, method="cone")
    assert realization.order == order
    assert_realizes(realization, system)


def test_too_small_a_dominant_residue_is_reported():
    with pytest.raises(NotFoundError, match=r"of the dominant residue, which is only 1\.6"):
        realize(tf(*WIDE_ANGLE), method="cone")
