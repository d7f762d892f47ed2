"""Filters with poles too near 1 for doubles."""

import json
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import signal

from posreal import ImpossibleError, InputError, NotFoundError, Realization, System, quantize, realize
from posreal.realizations.driver import judge
from posreal.realizations.hold import held

LEAK = 2.0**-36 * 1.1
PAIR = [-1 + 1j, -1 - 1j]


def from_offsets(zeros, poles, gain):
    """Each root is 1 plus its offset, to every digit."""
    with localcontext(prec=60):
        zeros, poles = (
            [[1 + Decimal(x.real), Decimal(x.imag)] for x in np.array(roots, complex)] for roots in (zeros, poles)
        )
    return System(zeros=zeros, poles=poles, gain=gain, domain="z")


def assert_response(content, zeros, poles, gain):
    """From the content of a realization file alone, in z - 1."""
    A, B, C, D = (np.array(content[name]) for name in "ABCD")
    np.fill_diagonal(A, np.negative(content["leaks"]))
    if content["output"] == "difference":
        C, D = C[:1] - C[1:], D[:1] - D[1:]
    offsets = np.expm1(1j * np.geomspace(LEAK / 100, 3, 80))
    got = [(C @ np.linalg.solve(offset * np.eye(len(A)) - A, B) + D).item() for offset in offsets]
    wanted = gain * np.prod(offsets[:, None] - zeros, axis=1) / np.prod(offsets[:, None] - poles, axis=1)
    assert abs(got - wanted).max() < 2e-8 * abs(wanted).max()


@pytest.mark.parametrize(
    ("zeros", "poles", "answer", "order"),
    [
        ([], [-LEAK] * 4, "yes", 4),
        ([], [-LEAK, -1e3 * LEAK, -0.5], "yes", 3),
        ([], LEAK * np.array([-0.5, -2 + 1j, -2 - 1j]), "yes", 4),
        ([], [-1e3 * LEAK, -0.5 + 0.5j, -0.5 - 0.5j], "yes", 20),
        ([0], [-LEAK], "no", 1),
        ([0], [-LEAK, -1e4 * LEAK, -0.3 + 0.2j, -0.3 - 0.2j], "no", 6),
        ([], LEAK * np.array(PAIR), "no", 5),
        ([], LEAK * np.array(PAIR * 2), "no", 10),
        ([0, 0], [*(LEAK * np.array(PAIR)), *(1e5 * LEAK * np.array(PAIR))], "no", 10),
    ],
)
def test_a_slow_filter_is_judged_and_realized(zeros, poles, answer, order):
    system = from_offsets(zeros, poles, 1)
    assert system.stable and judge(system).answer == answer
    realization = realize(system)
    assert realization.order <= order and realization.network.is_plain == (answer == "yes")
    content = json.loads(json.dumps(realization.to_dict()))
    assert_response(content, np.array(zeros), np.array(poles), 1)
    assert Realization.from_dict(content).to_dict() == content


def test_a_polynomial_whose_roots_differ_in_speed_is_taken_apart():
    a = np.poly([1 - 1e-8, 0.6 + 0.3j, 0.6 - 0.3j])
    system = System(b=[1, -1], a=a)
    assert len(system.transfer.factors) == 1
    assert realize(system).order <= 6


def test_a_repeated_pole_that_rounding_split_stays_positive():
    num, den = signal.zpk2tf([], [-2 * np.pi] * 4, (2 * np.pi) ** 4)
    system = held(realize(System(num=num, den=den, domain="s")), 125e6).system
    assert judge(system).answer == "yes"
    realization = realize(system)
    assert realization.order == 4 and realization.network.is_plain


def test_strict_and_max_order_hold_for_slow_filters():
    system = from_offsets([], LEAK * np.array(PAIR), 1)
    with pytest.raises(ImpossibleError, match="not real and positive"):
        realize(system, strict=True)
    with pytest.raises(NotFoundError, match="up to 3 states"):
        realize(system, max_order=3)


@pytest.mark.parametrize("discretize", ["zoh", "bilinear"])
def test_a_continuous_realization_is_held_with_its_leaks(discretize):
    realization = realize(System(num=[1e-6], den=[1, 2e-3, 1e-6], domain="s"))
    assert held(realization, 1e9, discretize).network.leaks == pytest.approx([1e-12] * 2, rel=1e-11)
    assert quantize(realization, fs=1e9, discretize=discretize, input="u24").error_bound < 1


def test_a_slow_state_space_stands_as_given():
    realization = realize(System(A=[[0.999999999999]], B=[[1e-12]], C=[[1]], domain="z"))
    assert realization.method == "given" and realization.to_dict()["leaks"] == [1e-12]


def test_the_leaks_of_a_file_are_checked():
    content = realize(System(b=[1e-12], a=[1, -0.999999999999])).to_dict()
    with pytest.raises(InputError, match="off by"):
        Realization.from_dict(content | {"leaks": [1.0001e-12]})
    with pytest.raises(InputError, match="diagonal of A"):
        Realization.from_dict(content | {"leaks": [1e-3]})


def test_a_file_without_leaks_still_opens():
    content = realize(System(b=[1e-12], a=[1, -0.999999999999])).to_dict()
    del content["leaks"]
    assert Realization.from_dict(content).to_dict() == content
