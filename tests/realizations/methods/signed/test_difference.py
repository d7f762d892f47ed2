import numpy as np
import pytest
from scipy import signal

from continuous_filters import assert_realizes, pair, zpk
from posreal.base.errors import NotFoundError
from posreal.realizations.driver import realize
from posreal.systems.system import System


@pytest.mark.parametrize(
    ("system", "order"),
    [
        (zpk(*signal.butter(3, 6283, analog=True, output="zpk")), 1 + 7),
        (zpk(*signal.butter(3, 1e-4, analog=True, output="zpk")), 1 + 7),
        (zpk(*signal.butter(4, 1e7, "high", analog=True, output="zpk")), 3 + 9),
        (zpk(*signal.bessel(25, 1, analog=True, output="zpk")), 71),
        (zpk([0], [-1, -2]), 2),
        (zpk([1], [*pair(1, 2) * 3, -2, -2]), 3 * 7 + 2),
        (zpk([1], [*pair(1, 2), *pair(1.0001, 2.0001), *pair(1, 2.0003)]), 3 * 7),
        (zpk([], pair(0.05, 1)), 63),
        (zpk([], pair(0, 1)), 3),
        (zpk([1], [*pair(-1, 3), -2]), 4),
    ],
)
def test_signed_filters(system, order):
    realization = realize(system)
    assert realization.order <= order
    assert "No positive realization exists" in realization.notes[0]
    assert_realizes(realization, system, positive=False)


@pytest.mark.parametrize("seed", range(4))
def test_several_inputs_share_each_mode(seed):
    rng = np.random.default_rng(seed)
    basis = rng.normal(size=(3, 3))
    A = basis @ np.array([[-1, 0, 0], [0, -2, 1], [0, -1, -2]]) @ np.linalg.inv(basis)
    system = System(A=A, B=rng.normal(size=(3, 4)), C=rng.normal(size=(2, 3)), D=rng.normal(size=(2, 4)), domain="s")
    realization = realize(system)
    assert realization.order <= 2 + 3
    assert_realizes(realization, system, positive=False)


def test_a_lightly_damped_pair_is_refused_with_the_order_that_it_needs():
    with pytest.raises(NotFoundError, match=r"needs 314\d{4} states"):
        realize(zpk([], pair(1e-6, 1)))


def test_a_pair_just_inside_its_angle_takes_the_smallest_cycle():
    assert realize(zpk([], pair(1, 0.9999))).order == 4
