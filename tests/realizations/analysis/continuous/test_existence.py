import numpy as np
import pytest
from scipy import signal

from continuous_filters import (
    PROPOFOL,
    butools,
    from_residues,
    pair,
    random_metzler,
    tf,
    through_doubles,
    zpk,
)
from posreal.realizations.analysis.continuous.bounds import continuous_lower_bound
from posreal.realizations.analysis.continuous.existence import continuous_verdict, settled
from posreal.realizations.driver import judge
from posreal.systems.system import System

TOLERANCE = 1e-8


def verdict(system):
    return continuous_verdict(system.transfer, TOLERANCE)


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (tf([-1, 1], [1, 1]), "direct term is negative"),
        (zpk([3], [-1, -2], -1), "negative just after t = 0"),
        (zpk([], pair(1, 2)), "are not real"),
        (zpk([], [-1, *pair(1, 2)]), "not alone"),
        (zpk([], [-1, -1, *pair(1, 2)]), "not alone"),
        (butools(2.9), "negative at t = 1.0"),
        (butools(2.9, unit=1e7), "negative at t = 1.0"),
        (tf([1, 0, 1], [1, 3, 3, 1]), "touches zero at t = 1"),  # (1 - t)^2 exp(-t)
        (from_residues({-1: [-1e-4], -1.5: [1]}), "negative at t"),  # only from t = 18 on
        (zpk(*signal.butter(24, 1, analog=True, output="zpk")), "negative at t"),
    ],
)
def test_impossible_filters_get_their_reason(system, reason):
    assert verdict(system).answer == "no"
    assert reason in verdict(system).reason


@pytest.mark.parametrize(("floor", "answer"), [(1e-7, "yes"), (-1e-7, "no")])
def test_a_dip_between_samples_is_found(floor, answer):
    # ((t - 1.3)^2 + floor) exp(-t)
    system = tf(np.polyadd((1.69 + floor) * np.array([1, 2, 1]), [-2.6, -0.6]), [1, 3, 3, 1])
    assert verdict(system).answer == answer


@pytest.mark.parametrize("seed", range(20))
def test_verdict_agrees_with_a_dense_impulse_response(seed):
    rng = np.random.default_rng(seed)
    terms = {-1: [rng.uniform(0.2, 2)], -rng.uniform(1.5, 9): [rng.normal()]}
    terms[complex(-rng.uniform(1.5, 4), rng.uniform(1, 9))] = [complex(*rng.normal(size=2))]
    t = np.linspace(0, 30, 30001)
    response = sum((1 + bool(np.imag(p))) * (r[0] * np.exp((p + 1) * t)).real for p, r in terms.items())
    assert verdict(from_residues(terms)).answer == ("yes" if response.min() > 0 else "no")


@pytest.mark.parametrize("seed", range(24))
def test_rounding_never_condemns_a_metzler_system_or_inflates_its_bound(seed):
    A, B, C = random_metzler(seed)
    system = through_doubles(A, B, C)
    assert verdict(system).answer == "yes"
    assert continuous_lower_bound(system.transfer, TOLERANCE)[0] <= len(A)


def test_poles_scattered_by_rounding_are_no_proof():
    assert judge(tf([1], np.poly(-1 - 0.01 * np.arange(10)))).answer != "no"


def test_a_pole_that_an_output_does_not_see_is_cancelled():
    plain = settled(through_doubles(*PROPOFOL).transfer, TOLERANCE)
    assert [ratio.den.degree() for ratio in plain.ratios] == [3, 4]
    assert len(plain.poles) == 4


def test_an_entry_of_pure_rounding_becomes_zero():
    num = [[[1, 2]], [[-2e-16, 3e-16]]]
    transfer = System(num=num, den=[1, 4, 3], domain="s").transfer
    assert [ratio.num == 0 for ratio in settled(transfer, TOLERANCE).ratios] == [False, True]
