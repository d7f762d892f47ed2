"""Kaczorek's examples, with the printed formulas where they are right and derived ones where they are not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from continuous_filters import EXAMPLE_3_1, EXAMPLE_3_2, EXAMPLE_4_1, WIDE_ANGLE, assert_realizes, tf
from posreal.base.errors import InputError, NotFoundError
from posreal.realizations.driver import realize
from posreal.realizations.metzler_forms import metzler_realization
from posreal.systems.system import System


def assert_matrices(realization, A, B, C, D):
    for name, want in zip("ABCD", (A, B, C, D), strict=True):
        assert_allclose(getattr(realization, name).ravel(), np.ravel(want), rtol=1e-14, err_msg=name)


def test_theorem_3_1():
    assert_matrices(metzler_realization(tf([2, 11], [1, 3])), -3, 1, 5, 2)
    assert_matrices(metzler_realization(tf([2, 11], [1, 3]), dual=True), -3, 5, 1, 2)


@pytest.mark.parametrize("a", [2, 2.25, 3])
def test_example_3_1_for_every_parameter(a):
    A = np.array([[-a, 5 * a - a * a - 6], [1, a - 5]])
    assert_matrices(metzler_realization(tf(*EXAMPLE_3_1), [a]), A, [14 - 2 * a, 2], [0, 1], 2)
    assert_matrices(metzler_realization(tf(*EXAMPLE_3_1), [a], dual=True), A.T, [0, 1], [14 - 2 * a, 2], 2)


def test_example_3_1_outside_its_range_names_the_entry():
    with pytest.raises(NotFoundError, match=r"feedback A\[0\]\[1\] is negative \(-0.75\)"):
        metzler_realization(tf(*EXAMPLE_3_1), [3.5])


def test_example_3_2():
    A = np.diag([-1, -1, -2, -2]) + np.eye(4, k=1)
    assert_matrices(metzler_realization(tf(*EXAMPLE_3_2)), A, [0, 0, 0, 1], [2, 1, 2, 1], 0.2)
    assert_matrices(metzler_realization(tf(*EXAMPLE_3_2), dual=True), A.T, [2, 1, 2, 1], [0, 0, 0, 1], 0.2)


@pytest.mark.parametrize(("p1", "p2"), [(3, 3), (2.5, 3), (3.25, 2.5)])
def test_example_4_1(p1, p2):
    a13 = (9 - p1 - p2) * (p1 + p2) + p1 * p2 - 25
    a23 = p1**3 - 9 * p1**2 + 25 * p1 - 17
    A = [[p1 + p2 - 9, 1, a13], [0, -p1, a23], [1, 0, -p2]]
    B = [0.6 + 0.1 * p2, 10.3 + p1 * (0.1 * p1 - 1.5), 0.1]
    assert_matrices(metzler_realization(tf(*EXAMPLE_4_1), [p1, p2]), A, B, [0, 0, 1], 0.1)


def test_example_4_1_does_not_take_every_diagonal():
    with pytest.raises(NotFoundError, match="feedback"):
        metzler_realization(tf(*EXAMPLE_4_1), [1, 1])


# Remarks 4.1 and 4.2: the places of the links, counted from 1.
@pytest.mark.parametrize(
    ("order", "variant", "links"),
    [
        (3, 1, [(1, 3), (3, 2)]),
        (3, 2, [(2, 3), (3, 1)]),
        (4, 4, [(1, 2), (2, 3), (4, 1)]),
        (4, 3, [(1, 2), (2, 4), (3, 1)]),
        (4, 2, [(1, 3), (2, 1), (3, 4)]),
        (4, 1, [(1, 4), (3, 2), (4, 3)]),
        (6, 6, [(1, 2), (2, 3), (3, 4), (4, 5), (6, 1)]),
    ],
)
def test_each_variant_is_recovered_from_its_transfer_function(order, variant, links):
    rng = np.random.default_rng(order)
    A = np.zeros((order, order))
    A[tuple(np.transpose(links) - 1)] = 1
    A[:, variant - 1] = rng.integers(1, 4, order) / 4
    A[links[0][0] - 1, variant - 1] += 2
    np.fill_diagonal(A, -3 - rng.integers(0, 3, order) / 4)
    B, C = rng.uniform(1, 2, (order, 1)), np.eye(order)[[variant - 1]]
    num, den = signal.ss2tf(A, B, C, 0)
    system = tf(num[0], den)
    rates = -np.diag(A)[1:] if order == 3 else -np.diag(A)[:-1]
    realization = metzler_realization(system, rates, variant=variant)
    assert_allclose(realization.A, A, atol=1e-9)
    assert_allclose(realization.B, B, atol=1e-9)
    assert_realizes(metzler_realization(system, variant=variant), system)


@pytest.mark.parametrize("example", [EXAMPLE_3_1, EXAMPLE_3_2, EXAMPLE_4_1])
def test_the_monomial_family(example):
    system = tf(*example)
    first = metzler_realization(system)
    P = np.roll(np.diag(np.arange(2.0, first.order + 2)), 1, axis=0)
    inverse = np.linalg.inv(P)
    assert_matrices(first.transformed(P), P @ first.A @ inverse, P @ first.B, first.C @ inverse, first.D)
    assert_realizes(first.transformed(P), system)


@pytest.mark.parametrize("example", [EXAMPLE_3_1, EXAMPLE_3_2, EXAMPLE_4_1])
@pytest.mark.parametrize(("unit", "gain"), [(1, 1), (2.0**-13, 1e9), (1e7, 1e-9)])
def test_the_diagonal_is_found_in_any_unit(example, unit, gain):
    system = tf(*example, unit=unit, gain=gain)
    realization = realize(system, method="metzler")
    assert realization.order == len(example[1]) - 1
    assert_realizes(realization, system)


def test_real_poles_may_need_feedback():
    # Pulungan's example, whose acyclic realizations need four states.
    system = tf([672, 10752, 36960], [55, 2145, 22550, 36960])
    realization = metzler_realization(system)
    assert realization.order == 3
    assert_realizes(realization, system)


def test_a_failed_condition_is_named():
    with pytest.raises(NotFoundError, match=r"with equal entries, the feedback A\[\d\]\[2\] is negative"):
        metzler_realization(tf(*WIDE_ANGLE))


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (tf(*EXAMPLE_4_1), {"diagonal": [3]}, "has 2 free diagonal entries, not 1"),
        (tf(*EXAMPLE_4_1), {"diagonal": 3}, "must be a list"),
        (tf(*EXAMPLE_4_1), {"diagonal": [3, "x"]}, r"diagonal\[1\] must be a real number"),
        (tf(*EXAMPLE_4_1), {"diagonal": [-3, -3]}, "positive rates"),
        (tf(*EXAMPLE_4_1), {"variant": 4}, "from 1 to 3"),
        (tf([2], [1]), {}, "no poles"),
        (System(b=[1], a=[1, -0.5]), {}, "continuous"),
    ],
)
def test_bad_arguments(system, options, message):
    with pytest.raises(InputError, match=message):
        metzler_realization(system, **options)
