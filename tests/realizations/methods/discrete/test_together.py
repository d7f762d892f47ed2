"""Filters that several of the discrete methods must realize."""

import numpy as np
import pytest

from discrete_filters import EXAMPLE_1, GAUSSIAN_5, assert_realizes, combs, example_2, from_terms, polar, system
from posreal.base.errors import InputError
from posreal.realizations.driver import realize

COINS = [1], combs((1, 1), (5, 1), (10, 1), (25, 1))
TWO_PHASES = [1, 1, -0.25, -0.81], combs((2, 0.81), (2, 0.25))
KINDS = {
    "negative poles": from_terms((1, 0.9), (0.3, -0.85), (-0.2, -0.4), (-0.2, 0.5)),
    "repeated pair": from_terms((10, 0.9), (1, polar(0.5, 1), 2)),
    "repeated negative pole": from_terms((3, 0.9), (0.5, -0.6, 3)),
    "repeated positive pole": from_terms((3, 0.9), (-0.3, 0.6, 2)),
    "repeated dominant pole": from_terms((1, 0.9, 2), (0.8, polar(0.8, 0.7))),
    "dominant pole outside the circle": from_terms((1, 10), (0.3, polar(7, 2))),
    "roots of unity": from_terms((1, 0.9), (0.2, polar(0.9, 2 * np.pi / 5)), (0.2, polar(0.5, 1))),
    "phases with their own dominant poles": TWO_PHASES,
    "repeated and periodic": COINS,
    "long numerator": (1 + np.random.default_rng(0).random(60), np.poly([0.05, 0.02 + 0.02j, 0.02 - 0.02j]).real),
    "tiny gain": ([1e-200], np.poly([0.9, 0.3 + 0.4j, 0.3 - 0.4j]).real),
}


@pytest.mark.parametrize("method", ["shift", "cascade"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_general_constructions_cover(kind, method):
    assert_realizes(realize(system(KINDS[kind]), method=method), KINDS[kind])


@pytest.mark.parametrize(
    ("filter", "method", "order"),
    [
        (EXAMPLE_1, "shift", 5),
        (example_2(4), "shift", 7),
        (example_2(9), "shift", 12),
        (COINS, "shift", 200),
        (COINS, "cascade", 41),
        (GAUSSIAN_5, "markov", 21),
        (([0, 0, 1], [1, -2, 2, -1]), "markov", 6),
        (([1, 2, 3], [1]), "markov", 2),
        (example_2(4), "search", 4),
        (example_2(7), None, 7),
        (example_2(18), None, 18),
    ],
)
def test_known_orders(filter, method, order):
    realization = realize(system(filter), method=method, effort=0.5)
    assert realization.order == order
    assert_realizes(realization, filter)


def test_an_integrator_has_no_charge_routing_form_however_its_pole_rounds():
    with pytest.raises(InputError, match="only a stable filter"):
        realize(system(EXAMPLE_1)).charge_routing()
