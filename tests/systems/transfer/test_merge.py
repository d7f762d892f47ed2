from collections import Counter

import numpy as np
import pytest

from posreal.systems.system import System
from posreal.systems.transfer.merge import merge_poles


def transfer(poles, domain="z", num=(1,)):
    return System(num=list(num), den=np.poly(poles).real, domain=domain).transfer


@pytest.mark.parametrize(
    ("poles", "domain"),
    [
        ([0.7] * 5, "z"),
        ([0.9] * 3 + [0.89] * 3, "z"),
        ([0.31 + 0.43j, 0.31 - 0.43j] * 3 + [0.9], "z"),
        ([1.0] * 3 + [-1 / 3] * 2, "z"),
        ([-1.1] * 4 + [-30.7], "s"),
    ],
)
def test_restores_the_poles_that_rounding_split(poles, domain):
    given = transfer(poles, domain)
    merged = merge_poles(given, 1e-8)
    assert sorted(Counter(merged.poles).values()) == sorted(Counter(poles).values())
    np.testing.assert_allclose(np.sort(merged.poles), np.sort(np.array(poles, complex)), atol=1e-6)
    points, response = given.probe
    assert abs(merged.response(points) - response).max() < 1e-8 * abs(response).max()


def test_leaves_poles_that_the_response_tells_apart():
    given = transfer([0.9, 0.901])
    assert merge_poles(given, 1e-8) is given
    assert len(set(merge_poles(given, 1e-3).poles)) == 1


def test_a_split_delay_returns_to_zero():
    given = System(num=[1], den=[1, -0.5, 1e-17, -2e-17, 1e-17], domain="z").transfer
    assert merge_poles(given, 1e-8).delay == 3


def test_delays_stay_at_zero():
    taps = np.random.default_rng(0).random(200)
    given = System(b=taps, a=np.poly([1e-3, 0.01, -0.02, 0.9])).transfer
    assert merge_poles(given, 1e-8).delay >= given.delay
