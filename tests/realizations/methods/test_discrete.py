import numpy as np
import pytest

from discrete_filters import (
    EXAMPLE_1,
    GAUSSIAN_5,
    assert_realizes,
    combs,
    example_2,
    from_terms,
    polar,
    system,
)
from posreal.base.errors import InputError, NotFoundError
from posreal.realizations.driver import realize
from posreal.systems.system import System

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


def test_shift_uses_the_exact_budget():
    # The ring of the pole -0.5 needs as much of the dominant residue as its own is large.
    assert realize(system(from_terms((1, 0.9), (0.999, -0.5))), method="shift").order == 2
    assert realize(system(from_terms((1, 0.9), (1.001, -0.5))), method="shift").order == 3


def test_markov_names_its_condition():
    with pytest.raises(NotFoundError, match=r"one positive pole.*leave out --method"):
        realize(system(example_2(4)), method="markov")


def test_leaky_delays_shorten_a_slow_filter():
    slow = System(poles=[0.999, 0.998, 0.99 + 0.01j, 0.99 - 0.01j], gain=1e-9, domain="z")
    assert realize(slow, method="leaky").order < 10 < 100 < realize(slow, method="shift").order


def test_bidiagonal_drops_a_tap_that_is_zero_but_for_rounding():
    filter = [0, 0.1, -0.1 * 0.7], np.poly([0.7, 0.3, 0.9])
    realization = realize(system(filter), method="bidiagonal")
    assert realization.order == 2
    assert_realizes(realization, filter)


def test_search_is_sparse_and_repeatable():
    filter = from_terms((1, 0.9), (0.3, -0.85), (-0.2, -0.4), (-0.2, 0.5))
    first, second = (realize(system(filter), method="search") for _ in range(2))
    assert first.to_dict() == second.to_dict()
    assert first.order == 4 and first.network.nonzeros <= 13


@pytest.mark.parametrize("domain", ["z", "s"])
def test_search_recovers_a_hidden_network_with_several_ports(domain):
    rng = np.random.default_rng(1)
    A, B, C = rng.random((3, 3)) / 3 - np.eye(3) * (domain == "s"), rng.random((3, 2)), rng.random((2, 3))
    Q = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    found = realize(System(A=Q @ A @ Q.T, B=Q @ B, C=C @ Q.T, domain=domain), method="search")
    assert found.order == 3
    for k in range(6):
        wanted = C @ np.linalg.matrix_power(A, k) @ B
        np.testing.assert_allclose(found.C @ np.linalg.matrix_power(found.A, k) @ found.B, wanted, atol=1e-9)
