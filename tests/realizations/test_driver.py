import numpy as np
import pytest
from scipy import sparse

from discrete_filters import (
    GAUSSIAN_5,
    GAUSSIAN_20,
    assert_realizes,
    combs,
    from_terms,
    polar,
    random_network,
    system,
    through_doubles,
)
from posreal.base.errors import ImpossibleError, InputError, NotFoundError
from posreal.realizations.driver import candidates, judge, realize
from posreal.realizations.realization import Realization
from posreal.systems.system import System

GIVEN = {"A": [[0.5, 0.1], [0.2, 0.3]], "B": [1, 0], "C": [0, 1], "domain": "z"}


@pytest.mark.parametrize("seed", range(100))
def test_recovers_a_random_sparse_nonnegative_system(seed):
    network = random_network(seed)
    filter = through_doubles(*network)
    realization = realize(system(filter), strict=True, effort=float(seed < 32))
    assert_realizes(realization, filter)
    assert realization.lower_bound <= len(network[0])
    assert seed >= 32 or realization.order <= len(network[0])


@pytest.mark.parametrize(
    ("filter", "order"),
    [
        (([0], [1]), 0),
        (([3], [1]), 0),
        (([0] * 20 + [1], [1]), 20),
        ((np.ones(1500), [1]), 1499),
        ((np.blackman(51), [1]), 49),
        (([1], [1, -1]), 1),
        (([0, 1], [1, -1, -1]), 2),
        (([1], np.poly([0.7] * 6)), 6),
        (([1e200], np.poly([0.9, 0.5])), 2),
        (([1], combs((300, 0.9))), 300),
        ((np.random.default_rng(0).random(200), [1, -0.01]), 199),
        ((np.random.default_rng(0).random(200), np.poly([1e-3, 0.01, -0.02, 0.9])), 199),
    ],
)
def test_plain_cases(filter, order):
    realization = realize(system(filter), strict=True)
    assert realization.order == order
    assert_realizes(realization, filter)


def test_a_loose_tolerance_does_not_lose_a_positive_realization():
    assert realize(system(through_doubles(*random_network(7))), tolerance=1e-3, strict=True, effort=0).order <= 8


def test_an_impossible_filter_becomes_a_difference_unless_that_is_ruled_out():
    realization = realize(system(GAUSSIAN_20))
    assert realization.output == "difference" and "is negative" in realization.notes[0]
    for options in ({"strict": True}, {"method": "shift"}):
        with pytest.raises(ImpossibleError, match=r"sample \d+ .* negative"):
            realize(system(GAUSSIAN_20), **options)


@pytest.mark.parametrize("filter", [GAUSSIAN_20, ([1], [1, 0.5]), ([1, -1], [1])])
def test_a_file_keeps_the_note_that_explains_a_difference(filter):
    unasked = realize(system(filter))
    assert unasked.fallback_note == unasked.notes[0]
    assert Realization.from_dict(unasked.to_dict()).fallback_note == unasked.fallback_note

    asked = realize(system(filter), method="rings")
    assert asked.fallback_note is None
    assert Realization.from_dict(asked.to_dict()).fallback_note is None


def test_reaching_the_limit_is_not_impossible():
    with pytest.raises(NotFoundError, match=r"at least 14 states.*One exists.*--max-order"):
        realize(system(GAUSSIAN_5), max_order=13)


def test_the_default_limit_falls_back_to_a_difference():
    needs_5000 = system(from_terms((1, 0.9), (0.2, polar(0.9, 2 * np.pi / 5000))))
    realization = realize(needs_5000, effort=0)
    assert realization.output == "difference" and "although one exists" in realization.notes[0]
    with pytest.raises(NotFoundError):
        realize(needs_5000, effort=0, strict=True)


def test_an_improper_filter_gets_the_descriptor_form():
    realization = realize(System(num=[1, 2, 1], den=[1, -0.5], domain="z"))
    assert realization.order == realization.lower_bound == 3
    value = realization.C @ np.linalg.solve(2 * realization.E - realization.A, realization.B) + realization.D
    assert value == pytest.approx(9 / 1.5)


def test_a_nonnegative_state_space_stands_unless_a_method_is_named():
    assert realize(System(**GIVEN)).A.tolist() == realize(System(**GIVEN), method="given").A.tolist() == GIVEN["A"]
    assert realize(System(**GIVEN), method="bidiagonal").A[0, 1] == 0


def test_an_unstable_state_that_the_response_hides_is_dropped():
    assert realize(System(A=[[0.5, 0], [0, 2]], B=[1, 0], C=[1, 1], domain="z")).A.tolist() == [[0.5]]


def test_a_large_network_needs_no_exact_transfer():
    A = sparse.eye_array(400, k=-1) * 0.5 + sparse.eye_array(400) * 0.4
    large = System(A=A, B=np.eye(400, 1), C=np.ones((1, 400)), domain="z")
    assert judge(large).answer == "yes"
    assert (realize(large).method, realize(large).order) == ("given", 400)
    with pytest.raises(NotFoundError, match="400 states"):
        realize(large, max_order=100)


def test_hardware_candidates_are_few_distinct_and_accurate():
    found = candidates(system(GAUSSIAN_5), goal="hardware")
    assert 2 <= len(found) <= 8 and len({realization.method for realization in found}) > 1
    points, response = system(GAUSSIAN_5).probe
    for realization in found:
        assert abs(realization.network.response(points) - response).max() < 1e-12


def test_reports_progress():
    lines = []
    realize(system(GAUSSIAN_5), progress=lines.append)
    assert any("shift" in line for line in lines)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "unknown method 'magic'; choose from given, fir"),
        ({"method": "metzler"}, "does not take a discrete filter"),
        ({"method": "given"}, "not a state space"),
        ({"method": "rings", "strict": True}, "--strict forbids"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"effort": float("inf")}, "effort must be"),
        ({"effort": "high"}, "effort must be"),
        ({"max_order": 2.5}, "max_order must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        realize(system(GAUSSIAN_5), **options)


@pytest.mark.parametrize(("domain", "den"), [("z", [1, -0.7, 0.1]), ("s", [1, 3, 2])])
@pytest.mark.parametrize(("size", "answer"), [(1e-15, "yes"), (1e-11, "yes"), (1e-6, "no")])
def test_an_entry_that_holds_only_rounding_counts_as_zero(domain, den, size, answer):
    matrix = System(num=[[[1, 1.5], [-size, size, -3 * size]]], den=den, domain=domain)
    assert judge(matrix).answer == answer
    assert realize(matrix, effort=0).output == ("direct" if answer == "yes" else "difference")


@pytest.mark.parametrize("unit", [1e-4, 1 / 3, 1, 1e7])
def test_a_response_that_touches_zero_is_impossible_even_if_rounding_splits_its_pole(unit):
    # (1 - t)^2 exp(-t)
    verdict = judge(System(num=[1, 0, unit * unit], den=np.poly([-unit] * 3), domain="s"))
    assert verdict.answer == "no" and "touches zero" in verdict.reason
