from decimal import Decimal, localcontext

import numpy as np
import pytest

from posreal import InputError, System, build


@pytest.mark.parametrize(
    "keys",
    [
        {"b": [1e-9], "a": [1, -0.999999999]},
        {"b": [1], "a": [1, -0.9999999999999]},
        {"b": [1], "a": np.poly([1 - 1e-11, 0.9, 0.3])},
        {"sos": [[1, 0, 0, 1, -0.999999999999, 0]] * 3},
        {"poles": ["0.999999999+1e-9j", "0.999999999-1e-9j"], "gain": 1, "domain": "z"},
    ],
)
def test_a_slow_pole_that_is_meant_is_stable(keys):
    assert System(**keys).stable


def test_a_polynomial_with_enough_digits_is_taken_as_typed():
    with localcontext(prec=60):
        leak = Decimal("1e-10")
        # (z - 1 + leak)^3 + leak^3 / 3 has no rational root.
        a = [1, -3 * (1 - leak), 3 * (1 - leak) ** 2, leak**3 / 3 - (1 - leak) ** 3]
    assert System(b=[1], a=a).stable


def test_an_integrator_or_oscillator_that_was_multiplied_out_is_not_stable():
    random = np.random.default_rng(0)
    well_inside = 0
    for trial in range(200):
        others = 1 - 10 ** random.uniform(-2, 0, random.integers(1, 4))
        on_circle = np.exp([0.1j, -0.1j]) if trial % 4 == 0 else [1]
        system = System(b=[1], a=np.poly([*on_circle, *others]).real)
        well_inside += abs(system.poles).max() < 1 - 1e-13
        assert not system.stable
    assert well_inside > 10


@pytest.mark.parametrize(
    ("a", "cause"),
    [([1, -1], "radius 1"), ([1, -0.999999999999999], "within 5e-14"), ([1, -1.9999, 0.9999000000000001], "rounding")],
)
def test_a_refusal_says_how_near_the_pole_is(a, cause):
    with pytest.raises(InputError, match=cause):
        build(System(b=[1], a=a))
