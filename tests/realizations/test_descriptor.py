"""The examples are Kaczorek's, from his paper on positive stable realizations of descriptor discrete-time systems."""

import numpy as np
import pytest

from posreal import InputError, NotFoundError, System, realize
from posreal.realizations.causal import causal
from posreal.realizations.methods.general.companion import companion
from posreal.realizations.methods.problem import Problem

EXAMPLES = {
    1: System(
        num=[[[1, -3, 3, -2, 0.5], [1, -2, -4, 4]], [[3, -11, 6, 0.5], [2, -9, 8, 2, 3.2]]],
        den=[[[1, -3, 2], [1, -4, 3]], [[1, -4, 3], [1, -5, 6]]],
        domain="z",
    ),
    2: System(num=[1, 0.3, 1.2, 2.82, 0.92, 2], den=[1, -0.7, -0.1, -0.08], domain="z"),
    3: System(
        num=[[[2, 0.6, 0.6, 0.2], [1, 1.7, 0.2, 0.2]], [[1, -0.2, 1.9, 0.2], [1, 0.7, 0.5, 0.4]]],
        den=[[[1, -0.2, -0.1], [1, -0.3, -0.2]]] * 2,
        domain="z",
    ),
    4: System(
        num=[[[1, 0.7, 0.72, -0.13], [1, 0.6, 0.63, -0.17]], [[2, -1, 1.12, -0.25], [3, -0.2, 0.69, -0.18]]],
        den=[[[1, -0.3, 0.02], [1, -0.4, 0.03]], [[1, -0.5, 0.06], [1, -0.4, 0.03]]],
        domain="z",
    ),
}
SIGNED = System(num=[1, -2, 0.5, 1, -1], den=[1, -1, 0.5], domain="z")
ANALOG = System(num=[1, 5, 9, 7], den=[1, 3, 2], domain="s")


def response(realization, point):
    E = np.eye(realization.order) if realization.E is None else realization.E
    return realization.C @ np.linalg.solve(point * E - realization.A, realization.B) + realization.D


def monomial(order):
    random = np.random.default_rng(0)
    return random.permutation(np.diag(random.uniform(0.1, 10, order)))


def assert_causal(realization, delay):
    network, got = causal(realization)
    assert (got, network.E) == (delay, None)
    assert min(M.data.min(initial=0) for M in (network.A, network.B, network.C, network.D)) >= 0
    wanted = realization.system.impulse(12)
    np.testing.assert_allclose(network.impulse(12)[:, :, : wanted.shape[2]], wanted, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("example", "method", "order", "delay"),
    [(1, "gilbert", 12, 2), (2, "companion", 6, 2), (3, "companion", 8, 1), (4, "gilbert", 9, 1)],
)
def test_the_papers_orders(example, method, order, delay):
    realization = realize(EXAMPLES[example], method=method)
    assert (realization.order, realization.output) == (order, "direct")
    assert_causal(realization, delay)
    assert_causal(realization.transformed(monomial(order)), delay)


def test_example_2_gives_the_papers_matrices():
    realization = realize(EXAMPLES[2], method="companion")
    A, E = np.diag([0.0, 0, 0, 1, 1, 1]), np.diag([1, 1, 1, 0, 0, 0]) + np.diag([0, 0, 0, 1, 1], -1)
    A[:3, :4] = [[0, 1, 0, 0], [0, 0, 1, 0], [0.08, 0.1, 0.7, 1]]
    assert (realization.A.tolist(), realization.E.tolist()) == (A.tolist(), E.tolist())
    assert realization.B.ravel().tolist() == [0, 0, 0, -1, 0, 0]
    assert realization.C.tolist() == [[2.16, 1.2, 4.4, 2, 1, 1]]


def test_example_3_gives_the_papers_taps():
    assert realize(EXAMPLES[3], method="companion").C.tolist() == [
        [0.3, 1, 0.6, 1, 1, 2, 2, 1],
        [0.2, 2, 0.6, 1, 0, 1, 1, 1],
    ]


def test_the_four_companion_forms():
    forms = companion(Problem(EXAMPLES[2].transfer.strictly_proper()))
    assert [(n.A.toarray().tolist(), n.B.toarray().ravel().tolist()) for n in forms] == [
        ([[0, 1, 0], [0, 0, 1], [0.08, 0.1, 0.7]], [0, 0, 1]),
        ([[0.7, 0.1, 0.08], [1, 0, 0], [0, 1, 0]], [1, 0, 0]),
        ([[0, 0, 0.08], [1, 0, 0.1], [0, 1, 0.7]], [2.16, 1.2, 4.4]),
        ([[0.7, 1, 0], [0.1, 0, 1], [0.08, 0, 0]], [4.4, 1.2, 2.16]),
    ]


@pytest.mark.parametrize(("example", "method"), [(4, "companion"), (2, "gilbert")])
def test_each_method_declines_the_others_example(example, method):
    with pytest.raises(NotFoundError, match=method):
        realize(EXAMPLES[example], method=method)


def test_each_input_gets_only_its_own_degree():
    realization = realize(System(num=[[[1, 0, 0, 1], [2]]], den=[1], domain="z"))
    assert realization.order == 4 + 1
    assert_causal(realization, 3)


@pytest.mark.parametrize("method", [None, "decompose", "ipr"])
def test_improper_signed_filter(method):
    realization = realize(SIGNED, method=method)
    assert realization.output == "difference"
    assert_causal(realization, 2)


def test_descriptor_systems_read_back():
    first = realize(EXAMPLES[2])
    assert_causal(realize(System(**{name: getattr(first, name) for name in "ABCDE"}, domain="z")), 2)


def test_a_pencil_in_no_standard_form_still_becomes_causal():
    first = realize(EXAMPLES[2], method="companion")
    mix = np.eye(6) + np.eye(6, k=1)
    given = realize(System(A=mix @ first.A, B=mix @ first.B, C=first.C, E=mix @ first.E, domain="z"))
    assert given.method == "given"
    assert_causal(given, 2)


@pytest.mark.parametrize("system", [EXAMPLES[3], SIGNED, ANALOG, System(num=[1], den=[1, 3, 2], domain="s")])
def test_monomial_transformations(system):
    realization = realize(system, effort=0)
    P = monomial(realization.order)
    moved = realization.transformed(P)
    np.testing.assert_allclose(moved.A, P @ realization.A @ np.linalg.inv(P))
    np.testing.assert_allclose(moved.B, P @ realization.B)
    np.testing.assert_allclose(response(moved, 2 + 1j), response(realization, 2 + 1j))


@pytest.mark.parametrize("P", [[[1, 1], [0, 1]], [[1, 0], [1, 0]], [[1, 0], [0, -1]], [[0, 0], [0, 1]], np.eye(3)])
def test_other_transformations_are_refused(P):
    with pytest.raises(InputError, match="P is"):
        realize(System(b=[0, 0, 1], a=[1, -0.7, 0.1])).transformed(P)


@pytest.mark.parametrize(
    "system",
    [
        System(b=[0, 0, 1e30], a=[1, -1.9, 0.9025]),
        System(b=[1e-30, 0, -1e-30], a=[1, -1.2, 0.72]),
        System(b=[1, -2, 3]),
        System(A=[[0.5, 0], [9, 0.5]], B=[1, 0], C=[1, 0], domain="z"),
        System(num=[1e6], den=[1, 3e3, 2e6], domain="s"),
        EXAMPLES[4],
        ANALOG,
    ],
)
def test_no_cell_passes_on_more_than_it_holds(system):
    realization = realize(system, effort=0)
    routed = realization.charge_routing()
    cells = slice(None) if routed.E is None else routed.E.diagonal() > 0
    assert (routed.A.sum(axis=0) + routed.C.sum(axis=0))[cells].max() < (system.domain == "z")
    np.testing.assert_allclose(response(routed, 2 + 1j), response(realization, 2 + 1j))


def test_charge_routing_needs_stability():
    with pytest.raises(InputError, match="only a stable filter"):
        realize(System(b=[1], a=[1, -1])).charge_routing()
