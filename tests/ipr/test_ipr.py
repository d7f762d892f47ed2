import numpy as np
import pytest
from scipy import linalg, signal

from posreal import InputError, NotFoundError, ipr

ROTATION = np.array([[0.5, -0.6], [0.6, 0.5]])  # inside the pentagon, outside the square
SMALL_ROTATION = np.array([[0.1, -0.2], [0.2, 0.1]])  # inside the triangle


def normal(random, shape, complex_values):
    return random.normal(size=shape) + (1j * random.normal(size=shape) if complex_values else 0)


def with_ports(A, complex_values=False):
    random = np.random.default_rng(0)
    return [np.asarray(A), *(normal(random, shape, complex_values) for shape in [(len(A), 2), (3, len(A)), (3, 2)])]


def assert_follows(positive, system, complex_state, complex_ports, steps=40):
    A, B, C, D = system
    random = np.random.default_rng(1)
    assert min(M.min() for M in (positive.A, positive.B, positive.C, positive.D)) >= 0
    x = normal(random, len(A), complex_state)
    cells = positive.encode_state(x)
    for u in normal(random, (steps, B.shape[1]), complex_ports):
        rails, y = positive.encode_input(u), C @ x + D @ u
        assert min(rails.min(), cells.min()) >= 0
        close = {"rel": 0, "abs": 1e-8 * abs(x).max()}
        assert positive.decode_state(cells) == pytest.approx(x, **close)
        output = positive.decode_output(positive.C @ cells + positive.D @ rails)
        assert output == pytest.approx(y if complex_ports else y.real, **close)
        x, cells = A @ x + B @ u, positive.A @ cells + positive.B @ rails


def radius(A):
    return abs(np.linalg.eigvals(A)).max()


def test_two_roots_are_the_positive_and_negative_parts():
    assert ipr.min_positive([2, -3], 2).tolist() == [2, 0, 0, 3]
    assert ipr.circulant([[1, -2]], 2).tolist() == [[1, 0, 0, 2], [0, 2, 1, 0]]


@pytest.mark.parametrize("N", [3, 4, 5, 12])
def test_circulants_multiply(N):
    random = np.random.default_rng(N)
    M, x = normal(random, (3, 3), True), normal(random, 3, True)
    product = ipr.circulant(M, N)
    assert ipr.value_of(product @ ipr.min_positive(x, N), N) == pytest.approx(M @ x)
    # Theorem 4: the sum of the blocks has the same spectral radius.
    assert radius(product) == pytest.approx(radius(product[:, :3].reshape(N, 3, 3).sum(axis=0)))


@pytest.mark.parametrize(("N", "complex_values"), [(2, False), (3, False), (3, True), (8, True)])
@pytest.mark.parametrize("real_ports", [False, True])
def test_theorems_5_and_6(N, complex_values, real_ports):
    system = with_ports(0.2 * normal(np.random.default_rng(2), (3, 3), complex_values), complex_values)
    positive = ipr.direct(*system, N, real_ports=real_ports)
    rails = 2 if real_ports else N
    assert (positive.A.shape, positive.D.shape) == ((3 * N, 3 * N), (3 * rails, 2 * rails))
    assert_follows(positive, system, complex_values, complex_values and not real_ports, steps=12)


def test_the_papers_pole_pair_is_stable_exactly_inside_the_polygon():
    radii = [radius(ipr.direct(0.5 + 0.6j, 1 - 2j, 2, 0, N, real_ports=True).A) for N in (4, 5)]
    assert radii[0] == pytest.approx(1.1)
    assert radii[1] < 1


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    ("blocks", "order", "uniform_order"),
    [
        ([0.9, -0.9], 4, 4),
        ([0.9, ROTATION, SMALL_ROTATION], 2 + 5 + 3, 2 + 5 + 5),
        ([ROTATION, ROTATION], 10, 10),
        ([np.block([[ROTATION, np.eye(2)], [0 * ROTATION, ROTATION]]), SMALL_ROTATION], 13, 15),
        ([0.5 * np.eye(3) + np.eye(3, k=1), 0], 8, 8),
    ],
)
def test_stable_forms_have_the_papers_orders(blocks, order, uniform_order, mixed):
    A = linalg.block_diag(*blocks)
    T = np.random.default_rng(3).normal(size=A.shape) if mixed else np.eye(len(A))
    system = with_ports(T @ A @ np.linalg.inv(T))
    for uniform, most in ((False, order), (True, uniform_order)):
        positive = ipr.stable(*system, uniform=uniform)
        # Rounding may turn two equal real eigenvalues, of two cells each, into a pair on three.
        assert most - mixed <= len(positive.A) <= most
        assert radius(positive.A) < 1
        assert_follows(positive, system, False, False)


def test_stable_form_of_a_companion_matrix():
    system = signal.tf2ss(*signal.ellip(6, 1, 50, 0.3))
    assert radius(ipr.direct(*system, 8).A) > 1
    assert radius(ipr.stable(*system).A) < 1
    assert_follows(ipr.stable(*system), system, False, False)


def test_stable_form_of_a_complex_system():
    system = with_ports([[0.5 + 0.6j, 1], [0, 0.1 - 0.2j]], True)
    positive = ipr.stable(*system)
    assert len(positive.A) == 5 + 3
    assert radius(positive.A) < 1
    assert_follows(positive, system, True, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ipr.min_positive(1j, 2), "at least 3"),
        (lambda: ipr.min_positive(1, 1.5), "whole number"),
        (lambda: ipr.circulant("x", 3), "array of numbers"),
        (lambda: ipr.value_of([1, 2], 3), "each value takes"),
        (lambda: ipr.direct(np.eye(2), [1, 2], [1, 2], 0, 3), "B is 1 x 2"),
        (lambda: ipr.stable(np.nan, 1, 1, 0), "finite"),
        (lambda: ipr.stable(1.5, 1, 1, 0), "spectral radius 1.5"),
        (lambda: ipr.stable(0.5, 1, 1, 0).encode_state([1, 2]), "needs 1"),
        (lambda: ipr.stable(0.5, 1, 1, 0).encode_state(1j), "must be real"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_refusal_names_the_order():
    with pytest.raises(NotFoundError, match="needs 5 states"):
        ipr.stable(*with_ports(ROTATION), max_order=4)
