import pytest

from continuous_filters import assert_realizes, from_residues, pair, zpk
from posreal.realizations.driver import realize


@pytest.mark.parametrize(
    "system",
    [
        zpk([], [-1, *pair(2, 2), *pair(3, 5)]),
        zpk([], [-1, -1, *pair(2, 2)]),
        zpk([], [-1, *pair(3, 2) * 2]),
        zpk([], [-1e-4, -1e3, *pair(2, 2)]),
        zpk([], [0, *pair(1, 1)]),
        zpk([], [1, *pair(1, 3)]),
        zpk([], [-1, *pair(2, 60)]),
        from_residues({-1: [1.03, -2, 2]}),
    ],
)
def test_monocyclic_serves_whatever_has_a_positive_realization(system):
    assert_realizes(realize(system, method="monocyclic"), system)


def test_a_fast_pole_does_not_lengthen_the_tail():
    slow = [-1, -2, -3]
    orders = [realize(zpk(pair(1.2, 0.8), slow + fast), method="monocyclic").order for fast in ([], [-1e6])]
    assert orders[0] > 3
    assert orders[1] <= orders[0] + 1
