import numpy as np
import pytest
from scipy import signal

from discrete_filters import EXAMPLE_1, GAUSSIAN_5, example_2, from_terms, polar, system
from posreal.realizations.analysis.bounds import degree_bound
from posreal.realizations.analysis.discrete.bounds import cone_bound, in_karpelevich_region, zero_bound
from posreal.realizations.driver import realize
from posreal.systems.system import System


def test_karpelevich_radius_is_the_published_one():
    radius = 0.940100221928823  # Kirkland, Laffey and Smigoc, order 7
    assert in_karpelevich_region(radius - 1e-12, 3 / 8, 7) and not in_karpelevich_region(radius + 1e-12, 3 / 8, 7)


def test_stochastic_matrices_stay_in_the_region():
    rng = np.random.default_rng(0)
    for _ in range(300):
        n = int(rng.integers(3, 9))
        A = np.eye(n)[rng.permutation(n)] + rng.random((n, n)) * (rng.random((n, n)) < 0.1)
        for pole in np.linalg.eigvals(A / A.sum(axis=0)):
            assert pole.imag < 1e-6 or in_karpelevich_region(abs(pole) - 1e-9, np.angle(pole) / (2 * np.pi), n)


@pytest.mark.parametrize(("filter", "order", "why"), [(EXAMPLE_1, 5, "trace of A^2"), (GAUSSIAN_5, 14, "Karpelevich")])
def test_says_why_an_order_is_minimal(filter, order, why):
    realization = realize(system(filter))
    assert realization.order == realization.lower_bound == order
    assert "minimal" in realization.notes[0] and why in realization.notes[0]


@pytest.mark.parametrize("size", [3, 5, 8, 13])
def test_a_pole_on_the_edge_of_the_region_does_not_raise_the_bound(size):
    A = 0.6 * np.eye(size) + 0.3 * np.roll(np.eye(size), 1, axis=0)
    num, den = signal.ss2tf(A, np.eye(size, 1), np.eye(1, size), [[0]])
    assert realize(system((num[0], den)), effort=0).lower_bound <= size


def test_a_faint_pole_does_not_count():
    faint = from_terms((1, 0.9), (1e-9, polar(0.89, 0.05)))
    assert realize(system(faint), effort=0).lower_bound == 1
    assert degree_bound(system(faint), 1e-12).order == 3


@pytest.mark.parametrize("N", [4, 5, 9, 12])
def test_bounds_from_a_zero_sample(N):
    transfer = system(example_2(N)).transfer
    assert cone_bound(transfer) == -(-N // 2)
    assert zero_bound(transfer)[0] == min(m for m in range(N) if m * (m + 1) // 2 - 1 + m * m >= N)


@pytest.mark.parametrize("filter", [EXAMPLE_1, from_terms((1, 0.9), (1, 0.5)), ([0, 0, 1], [1, -2, 1])])
def test_no_cone_bound_outside_its_hypotheses(filter):
    assert cone_bound(system(filter).transfer) is None


def test_degree_counts_the_rank_of_each_residue():
    full, single = [[[1], [2]], [[3], [4]]], [[[1], [2]], [[2], [4]]]
    for domain, den in (("z", [1, -0.5]), ("s", [1, 2])):
        assert degree_bound(System(num=full, den=den, domain=domain), 1e-8).order == 2
        assert degree_bound(System(num=single, den=den, domain=domain), 1e-8).order == 1


def test_degree_is_never_above_the_hankel_singular_values():
    taps = signal.windows.gaussian(81, 6)
    hankel = np.array([np.r_[taps[k:], np.zeros(k - 1)] for k in range(1, len(taps))])
    needed = (np.linalg.svd(hankel, compute_uv=False) > 1e-8 * taps.sum()).sum()
    assert needed / 2 < degree_bound(System(b=taps), 1e-8).order <= needed
