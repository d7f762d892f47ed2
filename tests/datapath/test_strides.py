import numpy as np
import pytest
from flint import arb_mat, ctx

from posreal.datapath.strides import Accuracy, Imprecise, Strides


def sums(A, c, start, halvings, floor=1e-9):
    with ctx.workprec(256):
        return Strides(arb_mat(A), arb_mat([c])).sums(arb_mat(start), Accuracy(0, floor, halvings))


@pytest.mark.parametrize("seed", range(8))
def test_every_stage_bounds_the_sums_of_the_samples(seed):
    random = np.random.default_rng(seed)
    change = random.normal(size=(4, 4))
    change -= (np.linalg.eigvals(change).real.max() + 0.3) * np.eye(4)
    A = np.eye(4) + change / 50
    c = random.normal(size=4)
    start = random.normal(size=(4, 1 + seed % 2 * 5))
    samples, state = [], start
    for _ in range(10_000):
        samples.append(c @ state)
        state = A @ state
    above, below = np.maximum(samples, 0).sum(), np.maximum(np.negative(samples), 0).sum()

    for halvings in (0, 3, 30, 300):
        found = sums(A.tolist(), c.tolist(), start.tolist(), halvings)
        assert found.above >= above * (1 - 1e-12) and found.below >= below * (1 - 1e-12)
    if start.shape[1] == 1:
        assert (found.above, found.below) == pytest.approx((above, below), abs=1e-6)


def test_a_change_of_sign_is_found_after_a_trillion_samples():
    """2 q^k - p^k with q = p^2 sums to 1 / (4 leak) on each side of its zero."""
    leak = 2.0**-40
    found = sums([[1 - 2 * leak, 0], [0, 1 - leak]], [2 * leak, -leak], [[1], [1]], 300)
    assert (found.above, found.below) == pytest.approx((0.25, 0.25), abs=1e-8)


def test_a_response_that_alternates_is_bounded_closely():
    leak = 2.0**-40
    found = sums([[leak - 1]], [leak], [[1]], 100)
    assert 0.5 <= found.above < 0.501 and 0.499 < found.below < 0.501


def test_too_few_bits_and_an_unstable_matrix_are_refused():
    with pytest.raises(Imprecise):
        sums([[0.3]], [1], [[1]], 1, floor=1e-60)
    with pytest.raises(Imprecise):
        sums([[1.0]], [1], [[1]], 1)
