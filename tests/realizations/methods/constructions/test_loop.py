import numpy as np
import pytest
from scipy import linalg, optimize

from posreal.realizations.methods.constructions.loop import shortest_loop, shortest_loop_within

SLACK = 1e-13
POLES = [[0.5 + 0.6j], [0.6 + 0.3j, -0.7], [-0.2 + 0.7j, 0.3 + 0.5j], [0.1 + 0.6j] * 2, [-0.5]]


def with_conjugates(poles):
    return np.array([*poles, *(pole.conjugate() for pole in poles if pole.imag)], complex)


def has_loop(poles, length, radius):
    """Whether a monic multiple of the poles' polynomial has no other positive coefficient, and no root above radius."""
    product = linalg.convolution_matrix(np.poly(poles / radius).real, length - len(poles) + 1)
    inequalities = np.vstack([product[1:], -product.sum(axis=0)])
    bounds = [(1, 1)] + [(None, None)] * (length - len(poles))
    return optimize.linprog(np.zeros(len(bounds)), inequalities, np.zeros(length + 1), bounds=bounds).success


def check_shortest(weights, poles, radius):
    polynomial = np.r_[1, -weights[::-1]]
    assert weights.min() >= 0
    assert abs(np.polydiv(polynomial, np.poly(poles).real)[1]).max() < 1e-10
    assert abs(np.roots(polynomial)).max() < radius + 1e-9
    assert len(weights) == len(poles) or not has_loop(poles, len(weights) - 1, radius)
    assert has_loop(poles, len(weights), radius)


@pytest.mark.parametrize("poles", POLES)
def test_shortest_loop_under_a_positive_pole(poles):
    poles = with_conjugates([0.9, *poles])
    weights = shortest_loop(poles, 100, SLACK)
    check_shortest(weights, poles, 0.9)
    assert shortest_loop(poles, len(weights) - 1, SLACK) is None


@pytest.mark.parametrize("poles", POLES)
def test_shortest_loop_within_a_radius(poles):
    poles = with_conjugates(poles)
    weights = shortest_loop_within(poles, 0.85, 100, SLACK)
    check_shortest(weights, poles, 0.85)
    assert shortest_loop_within(poles, 0.85, len(weights) - 1, SLACK) is None
