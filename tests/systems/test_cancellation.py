"""Filters whose zeros cancel poles on the unit circle but for rounding, against the responses that they stand for."""

import json
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from scipy import signal

from posreal import Design, InputError, Realization, System, build, quantize, realize
from posreal.realizations.driver import candidates
from posreal.systems.cancellation import as_meant
from posreal.systems.windows import find_windows

LONG_GAIN = 1 / 3


def product(*factors) -> np.ndarray:
    return reduce(np.convolve, factors, np.ones(1))


def comb(length: int) -> np.ndarray:
    return np.r_[1, np.zeros(length - 1), -1]


def cic(length: int, stages: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """b and a in doubles for a gain of 1, and the taps."""
    b = product(*[comb(length)] * stages) / length**stages
    return b, product(*[[1, -1]] * stages), product(*[np.ones(length) / length] * stages)


def resonator(angle: float) -> list[float]:
    return [1, -2 * np.cos(angle), 1]


def assert_means(system: System, b, a=(1,), error: float = 1e-12) -> System:
    meant = as_meant(system)
    assert meant.stable
    assert len(meant.notes) == (meant is not system)
    samples = len(b) + 500
    wanted = signal.lfilter(b, a, signal.unit_impulse(samples))
    assert abs(meant.impulse(samples).ravel() - wanted).sum() < error * abs(wanted).sum()
    stored = System.from_dict(json.loads(json.dumps(meant.to_dict())))
    for before, after in zip(meant.transfer.ratios, stored.transfer.ratios, strict=True):
        assert (before.num, before.den) == (after.num, after.den)
    return meant


@pytest.mark.parametrize("stages", range(1, 8))
def test_every_cic_filter_in_doubles_is_its_windows_exactly(stages: int) -> None:
    for length in (3, 5, 6, 7, 10, 12, 24, 25, 48, 100, 125):
        b, a, taps = cic(length, stages)
        meant = assert_means(System(b=b, a=a), taps)
        assert find_windows(meant, 0).lengths == (length,) * stages


@pytest.mark.parametrize("seed", range(40))
def test_cic_filters_times_other_poles_and_zeros(seed: int) -> None:
    rng = np.random.default_rng(seed)
    length = int(rng.integers(3, 300))
    stages = int(rng.integers(1, 6))
    zeros = np.poly(rng.uniform(-2, 0.9, rng.integers(0, 4)))
    poles = np.poly(rng.uniform(-0.9, 0.95, rng.integers(0, 4)))
    b, a, taps = cic(length, stages)
    meant = assert_means(System(b=product(b, zeros), a=product(a, poles)), product(taps, zeros), product(poles), 1e-9)
    assert find_windows(meant, 1e-8).lengths == (length,) * stages


@pytest.mark.filterwarnings("ignore:Badly conditioned")
@pytest.mark.parametrize("stages", range(1, 6))
@pytest.mark.parametrize("length", [3, 6, 11])
def test_cic_filters_as_sections_and_as_roots(length: int, stages: int) -> None:
    b, a, taps = cic(length, stages)
    a = product(a, [1, -0.9])
    assert_means(System(sos=signal.tf2sos(b, np.r_[a, np.zeros(len(b) - len(a))])), taps, [1, -0.9], 1e-9)
    poles = np.r_[np.roots(a), np.zeros(len(b) - len(a))]
    assert_means(System(zeros=np.roots(b), poles=poles, gain=b[0], domain="z"), taps, [1, -0.9], 1e-9)


def test_a_slow_pole_beside_the_cancelled_one_is_kept() -> None:
    b, a, taps = cic(24, 1)
    for slow in (np.poly([0.99] * 2), np.poly([0.99] * 3)):
        assert_means(System(b=b, a=product(a, slow)), taps, slow, 1e-7)
    angle = 2 * np.pi * 3 / 20
    damped = [1, -2 * 0.98 * np.cos(angle), 0.98**2]
    sine = np.sin(angle * np.arange(1, 20)) / np.sin(angle)
    assert_means(System(b=comb(20), a=product(resonator(angle), damped)), sine, damped, 1e-9)


def test_narrow_sections_beside_the_cancellation_stay_as_they_are() -> None:
    narrow = signal.ellip(8, 0.1, 80, 0.002, output="sos")
    meant = as_meant(System(sos=[[1 / 36, -2 / 36, 1 / 36, 1, -2, 1], *narrow]))
    points = np.exp(1j * np.linspace(0, 0.02, 50))
    assert meant.stable
    assert abs(36 * meant.response(points) - System(sos=narrow).response(points)).max() < 1e-12


@pytest.mark.parametrize(("length", "bins"), [(32, [3]), (64, [7, 8, 9]), (50, [1, 2]), (1000, [30]), (45, [4, 11])])
def test_frequency_sampling_filters(length: int, bins: list[int]) -> None:
    angles = 2 * np.pi * np.array(bins) / length
    # Each resonator gives a cosine, and the integrator a constant. The comb ends them.
    b, a = np.ones(1), np.array([1.0, -1.0])
    for angle in angles:
        b = product(b, resonator(angle)) + product(a, [1, -np.cos(angle)])
        a = product(a, resonator(angle))
    taps = (1 + np.cos(np.outer(np.arange(length), angles)).sum(axis=1)) / length
    assert_means(System(b=product(b, comb(length)) / length, a=a), taps, error=1e-8)


def test_repeated_poles_elsewhere_on_the_circle() -> None:
    alternating = (-1.0) ** np.arange(12) / 12
    assert_means(System(b=product(*[comb(12)] * 4) / 12**4, a=product(*[[1, 1]] * 4)), product(*[alternating] * 4))
    angle = 2 * np.pi * 3 / 20
    sine = np.sin(angle * np.arange(1, 20)) / np.sin(angle)
    system = System(b=product(comb(20), comb(20)), a=product(resonator(angle), resonator(angle), [1, -0.5]))
    assert_means(system, product(sine, sine), [1, -0.5])


def test_a_matrix_is_corrected_entry_by_entry_and_keeps_its_labels() -> None:
    b, a, taps = cic(24, 4)
    typed = System(num=[[b, [1], [0]]], den=[[a, [1, -0.5], [1]]], domain="z", name="pair", fs="1/3")
    meant = as_meant(typed)
    assert meant.stable
    assert (meant.name, meant.to_dict()["fs"], meant.advance) == ("pair", "1/3", typed.advance)
    assert np.allclose(meant.impulse(len(taps))[:, 0, 0], taps, rtol=1e-13, atol=0)
    assert meant.transfer.entries[0][1].den == typed.transfer.entries[0][1].den


@pytest.mark.parametrize(
    "keys",
    [
        {"b": [0.101, -0.1], "a": [1, -1]},
        {"b": [1, -1, 1e-17], "a": [1, -1]},
        {"b": [Fraction(1, 3) + Fraction(1, 3 * 10**20), Fraction(-1, 3)], "a": [1, -1]},
        {"b": [LONG_GAIN * (1 + 1e-13), -LONG_GAIN], "a": [1, -1]},
        {"b": cic(24, 4)[0], "a": cic(24, 5)[1]},
        {"b": comb(32), "a": resonator(2 * np.pi * 3 / 32 + 1e-11)},
        {"b": np.poly([0.9999] * 4) * LONG_GAIN, "a": [1, -1]},
        {"zeros": [0.9999] * 4, "poles": [1, 0, 0, 0], "gain": LONG_GAIN, "domain": "z"},
        {"zeros": [1 - 1e-12], "poles": [1], "gain": LONG_GAIN, "domain": "z"},
        {"zeros": [1], "poles": [1 - 1e-9] * 2, "gain": LONG_GAIN, "domain": "z"},
        {"b": [LONG_GAIN, -LONG_GAIN], "a": np.poly([1 - 1e-6] * 3)},
        {"b": [LONG_GAIN, -LONG_GAIN], "a": [1, -0.999999999]},
        {"b": [0], "a": [LONG_GAIN, -LONG_GAIN]},
        dict(zip("ba", signal.butter(6, 1e-4, "highpass"), strict=True)),
        {"sos": signal.butter(4, 1e-7, "highpass", output="sos")},
        {"sos": signal.butter(1, [0.999e-6, 1e-6], "bandstop", output="sos")},
        {"sos": signal.ellip(4, 1, 60, [0.999e-4, 1e-4], "bandpass", output="sos")},
        dict(zip("ba", signal.butter(4, [0.999e-4, 1e-4], "bandstop"), strict=True)),
        {"A": [[1, 0], [0, 0.5]], "B": [[1e-18], [LONG_GAIN]], "C": [[1, 1]], "domain": "z"},
        {"num": [LONG_GAIN, -0.33333333333333337], "den": [1, -1], "domain": "s"},
    ],
)
def test_what_is_only_near_to_cancelling_is_left_as_typed(keys: dict) -> None:
    system = System(**keys)
    assert as_meant(system) is system


def test_every_way_to_a_core_stores_the_corrected_filter_and_says_so() -> None:
    b, a, taps = cic(6, 2)
    typed = System(b=b, a=a)
    (note,) = as_meant(typed).notes
    realization = realize(typed)
    assert realization.notes.count(note) == 1
    assert Realization.from_dict(realization.to_dict()).system.stable
    uncorrected = candidates(typed, goal="order")[0]
    assert not uncorrected.system.stable

    samples = np.random.default_rng(0).integers(0, 256, 100)
    for design in (
        build(typed, input="u8", fs=200, effort=0),
        build(typed, input="u8", horizon=100, effort=0),
        quantize(realization, input="u8", effort=0),
        quantize(uncorrected, input="u8", effort=0),
    ):
        assert design.notes.count(note) == 1
        assert Design.from_dict(design.to_dict()).system.stable
        exact = signal.lfilter(taps, 1, samples) / design.output.lsb
        assert abs(design.simulate(samples) - exact).max() <= design.error_bound


def test_a_true_integrator_still_needs_a_horizon() -> None:
    system = System(b=[0.101, -0.1], a=[1, -1])
    with pytest.raises(InputError, match="horizon"):
        build(system, input="u8")
    assert not build(system, input="u8", horizon=100, effort=0).system.stable
