import numpy as np
import pytest

from posreal.realizations.methods.constructions.nonnegative import factorization


@pytest.mark.parametrize(("shape", "rank"), [((3, 4), 1), ((6, 5), 2), ((5, 5), 3), ((6, 6), 4), ((2, 7), 2)])
def test_factorization_finds_the_inner_size_of_a_product(shape, rank):
    random = np.random.default_rng(rank)
    matrix = random.random((shape[0], rank)) @ random.random((rank, shape[1]))
    left, right = factorization(matrix, 1.0)
    assert len(right) == rank
    assert min(left.min(), right.min()) >= 0
    np.testing.assert_allclose(left @ right, matrix, atol=1e-11)


def test_nonnegative_rank_can_exceed_the_rank():
    square = np.array([[1.0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]])
    left, right = factorization(square, 0.2)
    assert (np.linalg.matrix_rank(square), len(right)) == (3, 4)
    np.testing.assert_allclose(left @ right, square)
