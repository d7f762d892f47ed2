"""Filters with more taps than exact algebra can take, against scipy and against their short likenesses."""

import numpy as np
import pytest
from scipy import signal

from posreal import NotFoundError, System, realize
from posreal.realizations.driver import judge

LONG = 6000


def window(length: int, *other: float) -> np.ndarray:
    return np.convolve(np.ones(length), other or [1])


@pytest.mark.parametrize(
    ("zeros", "a", "answer"),
    [
        ([1], [1], "yes"),
        ([1, -1.5], [1], "no"),
        ([1], [1, -0.999], "yes"),
        ([1], [1, -1], "yes"),
        ([1], [1, 0.5], "no"),
        ([1], [1, -1.25, 0.5], "no"),
        ([1, -0.8], [1, -0.9], "yes"),
        ([1], np.poly([0.875, 0.25 + 0.25j, 0.25 - 0.25j]), "yes"),
        ([1], np.poly([0.9] * 3), "yes"),
        # The first negative sample comes hundreds of samples after the last tap.
        ([1], np.poly([0.999 + 0.001j, 0.999 - 0.001j]), "no"),
    ],
)
def test_a_long_window_is_judged_like_a_short_one(zeros: list[float], a: list[float], answer: str) -> None:
    assert judge(System(b=window(21, *zeros), a=a)).answer == answer
    assert judge(System(b=window(LONG, *zeros), a=a)).answer == answer
    samples = signal.lfilter(window(LONG, *zeros), a, signal.unit_impulse(2 * LONG))
    assert (samples.min() < -1e-9) == (answer == "no")


def test_the_reason_places_the_first_negative_sample() -> None:
    a = [1, -1.25, 0.5]
    samples = signal.lfilter(window(LONG), a, signal.unit_impulse(2 * LONG))
    first = int((samples < 0).argmax())
    start = LONG - 2
    reason = judge(System(b=window(LONG), a=a)).reason
    assert reason.startswith(f"counting from sample {start}, sample {first - start} ")
    assert f"({samples[first]:.3g})" in reason


def test_what_rounding_leaves_after_a_truncated_response_does_not_count() -> None:
    b = np.zeros(LONG + 1)
    b[0] = 1
    b[-1] = -(0.999**LONG) * (1 + 1e-12)
    assert judge(System(b=b, a=[1, -0.999])).answer == "yes"
    b[-1] *= 1 + 1e-6
    assert judge(System(b=b, a=[1, -0.999])).answer == "no"


def test_the_worst_entry_of_a_matrix_counts_even_if_it_is_improper() -> None:
    verdict = judge(System(num=[[window(LONG), [0], window(LONG, 1, -2)]], den=[1, -0.5], domain="z"))
    assert verdict.answer == "no"
    assert verdict.reason.startswith("from input 2 to output 0")


def test_realize_refuses_by_its_limit_unless_the_last_taps_are_rounding() -> None:
    with pytest.raises(NotFoundError, match=f"at least {LONG - 1} delays.*limit is 4096"):
        realize(System(b=window(LONG)))
    assert realize(System(b=np.r_[1, 2, 3, np.full(LONG, 1e-30)])).order == 2


@pytest.mark.parametrize(("zeros", "a"), [([1], [1]), ([1, 0.3], [1, -1.25, 0.5]), ([1, -2, 1], np.poly([0.999] * 2))])
def test_the_response_of_a_long_filter(zeros: list[float], a: list[float]) -> None:
    points = np.exp(1j * np.r_[1e-5, np.linspace(0.001, 3, 40)])
    # The window in closed form, times a short filter that is evaluated exactly.
    wanted = (1 - points**-LONG) / (1 - 1 / points) * System(b=zeros, a=a).response(points).ravel()
    found = System(b=window(LONG, *zeros), a=a).response(points).ravel()
    assert abs(found - wanted).max() < 1e-9 * abs(wanted).max()
