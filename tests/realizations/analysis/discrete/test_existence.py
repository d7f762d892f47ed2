import re

import numpy as np
import pytest
from scipy import signal

from discrete_filters import GAUSSIAN_20, combs, example_2, from_terms, polar, random_network, system, through_doubles
from posreal.realizations.driver import judge
from posreal.systems.system import System


def named_sample(verdict):
    assert verdict.answer == "no"
    return int(re.search(r"sample (\d+) .* negative", verdict.reason)[1])


@pytest.mark.parametrize("filter", [GAUSSIAN_20, signal.butter(4, 0.2), ([1, 2, -1e-6, 1], [1]), ([-3], [1])])
def test_names_the_first_negative_sample(filter):
    samples = signal.lfilter(*filter, np.eye(1, 400)[0])
    assert named_sample(judge(system(filter))) == np.argmax(samples < 0)


@pytest.mark.parametrize(("fast", "slow", "residue"), [(0.5, 0.6, 1e-3), (0.999, 0.9991, 1e-6)])
def test_finds_a_negative_sample_that_comes_late(fast, slow, residue):
    crossing = 1 + np.log(residue) / np.log(fast / slow)
    assert crossing <= named_sample(judge(system(from_terms((1, fast), (-residue, slow))))) <= 1.1 * crossing


def test_finds_a_late_dip_under_a_positive_dominant_pole():
    terms = (1e-3, 0.9999), (-0.1, 0.9995), (2.4, 0.999)
    sample = named_sample(judge(system(from_terms(*terms))))
    assert sample > 5000 and sum(residue * pole ** (sample - 1) for residue, pole in terms) < 0


def test_names_a_negative_residue_too_faint_to_show_in_a_sample():
    verdict = judge(system(from_terms((1, 0.5), (-1e-9, 0.9))))
    assert verdict.answer == "no" and "the dominant pole 0.9 has a negative residue" in verdict.reason


def test_names_dominant_poles_that_are_not_positive():
    verdict = judge(system(from_terms((1, 0.999), (1e-6, polar(0.9991, 0.5)))))
    assert verdict.answer == "no" and "0.876793 +- 0.478994j" in verdict.reason


def test_an_irrational_angle_rules_out_a_nonnegative_response():
    b, a = [0, 0.125, 0.078125], [1, 0.125, -0.078125, -0.244140625]  # OEIS A094423
    assert signal.lfilter(b, a, np.eye(1, 60)[0]).min() >= 0
    verdict = judge(system((b, a)))
    assert verdict.answer == "no" and "rational multiple of pi" in verdict.reason


@pytest.mark.parametrize(
    "filter",
    [
        from_terms((1, 0.9), (0.2, polar(0.9, 2 * np.pi / 7))),
        from_terms((1, 1), (0.2, polar(1, 2 * np.pi / 5000))),
        from_terms((1, 0.9), (0.2, polar(0.899999, 1))),
        from_terms((1, 0.9), (1, -0.9)),
        ([1], combs((37, 0.9), (23, 0.5))),
        ([1, 1], combs((200, 0.9), (2, 0.25))),
        (np.blackman(101), [1]),
        example_2(8),
        example_2(14),
    ],
)
def test_zeros_ties_and_faint_phases_are_not_faults(filter):
    assert judge(system(filter)).answer == "yes"


def test_a_faint_phase_can_still_be_at_fault():
    # The even samples are 0.9^k. The odd ones, 0.5^k - 1e-3 0.6^k, turn negative.
    even, fast, slow = ([1, 0, -p] for p in (0.9, 0.5, 0.6))
    odd = np.convolve([0, 1], np.array(slow) - 1e-3 * np.array(fast))
    b = np.convolve(odd, even) + np.r_[np.convolve(fast, slow), 0]
    assert judge(system((b, np.convolve(even, np.convolve(fast, slow))))).answer == "no"


def test_rounding_never_makes_a_nonnegative_network_impossible():
    answers = {seed: judge(system(through_doubles(*random_network(seed)))).answer for seed in range(1000, 1200)}
    assert set(answers.values()) == {"yes"}, answers


def test_suspects_a_split_pole_only_in_multiplied_out_coefficients():
    assert "split a repeated pole" in judge(system(([1], np.poly([0.9993] * 4)))).reason
    assert judge(System(poles=[0.9993] * 4, gain=1, domain="z")).answer == "yes"


def test_a_transfer_matrix_goes_entry_by_entry():
    verdict = judge(System(num=[[[1], [1]], [[1, -0.6], [1e-17, -1e-17]]], den=[1, -0.5], domain="z"))
    assert verdict.answer == "no" and verdict.reason.startswith("from input 0 to output 1, sample 1 ")
    assert judge(System(num=[[[1], [1e-17, -1e-17]]], den=[1, -0.5], domain="z")).answer == "yes"


@pytest.mark.parametrize(("num", "term"), [([1, -1, 1], "the direct term"), ([-1, 9, 1], "the coefficient of z^1")])
def test_a_negative_polynomial_part_rules_it_out(num, term):
    verdict = judge(System(num=num, den=[1, -0.5], domain="z"))
    assert verdict.answer == "no" and verdict.reason.startswith(term)
