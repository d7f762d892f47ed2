"""The continuous methods together, as `realize` runs them."""

import numpy as np
import pytest

from continuous_filters import PROPOFOL, WIDE_ANGLE, assert_realizes, butools, random_metzler, tf, through_doubles
from posreal.base.errors import NotFoundError
from posreal.realizations.driver import realize


@pytest.mark.parametrize("seed", range(32))
def test_a_random_metzler_system_is_recovered_from_its_transfer_function(seed):
    A, B, C = random_metzler(seed)
    unit = [1, 1e-4, 1e7][seed % 3]
    plain = through_doubles(A, B, C).to_dict()
    system = tf(plain["num"], plain["den"], unit=unit)
    realization = realize(system, strict=True)
    assert realization.order <= len(A)
    assert_realizes(realization, system)


@pytest.mark.parametrize(("unit", "gain"), [(1, 1), (1e-4, 1e12), (1e7, 1e-12)])
def test_wide_angle_reaches_its_bound_in_any_unit(unit, gain):
    system = tf(*WIDE_ANGLE, unit=unit, gain=gain)
    realization = realize(system)
    assert (realization.order, realization.minimal) == (7, True)
    assert_realizes(realization, system)


@pytest.mark.parametrize(
    ("method", "frequency", "order"),
    [("feedback", 0.6, 4), ("eta", 0.6, 4), ("monocyclic", 2, 26), ("eta", 2, 29)],
)
def test_butools_examples(method, frequency, order):
    realization = realize(butools(frequency), method=method)
    assert realization.order <= order
    assert_realizes(realization, butools(frequency))


@pytest.mark.parametrize("transposed", [False, True])
def test_a_compartment_model_is_recovered_from_its_transfer_matrix(transposed):
    A, B, C = PROPOFOL
    system = through_doubles(A.T, C.T, B.T) if transposed else through_doubles(A, B, C)
    realization = realize(system, strict=True)
    assert realization.order == 4
    assert_realizes(realization, system)


def test_several_inputs_and_outputs():
    A, B, C = PROPOFOL
    system = through_doubles(A, np.c_[B, [0, 1, 0, 0]], C)
    realization = realize(system, strict=True)
    assert realization.order == 4
    assert_realizes(realization, system)


def test_the_limit_on_the_order_is_not_called_impossible():
    with pytest.raises(NotFoundError, match="at least 7"):
        realize(tf(*WIDE_ANGLE), max_order=6)
