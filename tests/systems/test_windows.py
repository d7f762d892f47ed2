"""Windows are found in products that are multiplied out here, in exact arithmetic."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq_poly
from scipy import signal

from posreal import System
from posreal.systems.system import as_fraction
from posreal.systems.windows import Windowed, find_windows

X = fmpq_poly([0, 1])  # z^-1
ONE = fmpq_poly([1])
TOLERANCE = 5e-7


def windows(*lengths: int) -> fmpq_poly:
    return math.prod((fmpq_poly([1] * length) for length in lengths), start=ONE)


def taps(poly: fmpq_poly) -> list[Fraction]:
    return [as_fraction(coefficient) for coefficient in poly.coeffs()]


def doubles(poly: fmpq_poly) -> np.ndarray:
    """Scaled to a 1-norm of 1, and rounded."""
    total = sum(abs(tap) for tap in taps(poly))
    return np.array([float(tap / total) for tap in taps(poly)])


def terms(found: Windowed) -> int:
    return sum(coefficient != 0 for ratio in found.rest.ratios for coefficient in ratio.num.coeffs())


def assert_exact(found: Windowed, system: System) -> None:
    span = sum(found.lengths) - len(found.lengths)
    assert found.rest.advance == 0
    for rest, whole in zip(found.rest.ratios, system.transfer.ratios, strict=True):
        product = rest.num * windows(*found.lengths)
        assert product * whole.den * X**system.advance == whole.num * rest.den * X**span


def relative_error(found: Windowed, system: System, samples: int) -> float:
    response = found.rest.impulse(samples).ravel()
    for length in found.lengths:
        response = np.convolve(response, np.ones(length))[:samples]
    wanted = system.impulse(samples).ravel()
    return float(abs(response - wanted).sum() / abs(wanted).sum())


def random_product(seed: int, most_windows: int) -> tuple[tuple[int, ...], fmpq_poly, fmpq_poly]:
    """Lengths, a numerator with few terms that may be far apart, and a stable denominator."""
    rng = random.Random(seed)
    pool = [rng.randint(2, 200) for _ in range(most_windows)]
    lengths = tuple(sorted(rng.choices(pool, k=rng.randint(1, most_windows)), reverse=True))
    reach = rng.choice([4, 600])
    places = rng.sample(range(reach), rng.randint(1, 4))
    other = 0 * ONE
    for place, size in zip(places, rng.sample(range(10, 100), len(places)), strict=True):
        other += rng.choice([-1, 1]) * size * X**place
    den = rng.choice([ONE, 10 - 9 * X, 100 - 120 * X + 61 * X**2])
    return lengths, other, den


@pytest.mark.parametrize("seed", range(60))
def test_exact_products_come_apart(seed: int) -> None:
    lengths, other, den = random_product(seed, most_windows=5)
    combs = (1 - X) ** (len(lengths) * (seed % 2))
    system = System(b=taps(windows(*lengths) * other * combs), a=taps(den * combs))
    found = find_windows(system, 0)
    assert_exact(found, system)
    assert found.lengths == lengths


@pytest.mark.parametrize("seed", range(40))
def test_rounded_products_come_apart(seed: int) -> None:
    lengths, other, den = random_product(seed, most_windows=4)
    system = System(b=doubles(windows(*lengths) * other), a=taps(den))
    found = find_windows(system, 1e-10)
    assert found.lengths == lengths
    assert terms(found) == np.count_nonzero(taps(other))
    assert relative_error(found, system, 2000) < 1e-10


@pytest.mark.parametrize(
    ("lengths", "other"),
    [
        ((100,), X**5000),
        ((100,), 1 - X**300),
        ((64,), 1 + X**960),
        ((40,), (1 + X**15) ** 2),
        ((50, 50, 50), -1 + 10 * X**50 - X**100),
        ((), 1 - X**500),
        ((), 1 + X**7),
    ],
)
def test_no_window_is_taken_that_leaves_more_terms(lengths: tuple[int, ...], other: fmpq_poly) -> None:
    system = System(b=taps(windows(*lengths) * other))
    found = find_windows(system, TOLERANCE)
    assert_exact(found, system)
    assert found.lengths == lengths


@pytest.mark.parametrize(
    ("lengths", "other"),
    [((250, 130, 77), ONE), ((256,) * 4, ONE), ((64,) * 5, -1 + 10 * X - X**2), ((50,) * 4, -1 + 10 * X**50 - X**100)],
)
def test_short_numbers_count_only_where_the_tolerance_allows(lengths: tuple[int, ...], other: fmpq_poly) -> None:
    exact = doubles(windows(*lengths) * other)
    for rounded in (exact.astype(np.float32), [f"{tap:.9g}" for tap in exact]):
        system = System(b=rounded)
        found = find_windows(system, TOLERANCE)
        assert found.lengths == lengths
        error = relative_error(found, system, len(exact))
        assert error < TOLERANCE
        assert relative_error(find_windows(system, error / 2), system, len(exact)) <= error / 2


def test_the_tolerance_allows_for_what_poles_make_of_an_error() -> None:
    # The taps all but cancel the slow pole, which then magnifies their errors far more than the taps themselves.
    b = doubles(windows(30, 20) * (1000 - 999 * X)) + 1e-9
    system = System(b=b, a=[1, -0.999])
    assert find_windows(System(b=b), TOLERANCE).lengths == (30, 20)
    assert relative_error(find_windows(system, 1e-7), system, 20000) <= 1e-7


def test_every_notation_gives_the_same_windows() -> None:
    zeros = np.exp(2j * np.pi * np.r_[np.arange(1, 48) / 48, np.arange(1, 21) / 21])
    b = np.convolve(np.ones(48) / 48, np.ones(21) / 21)
    for system in (
        System(b=b, a=[1, -0.9]),
        System(num=b, den=[1, -0.9], domain="z"),
        System(zeros=zeros, poles=[0.9], gain=0.1, domain="z"),
        System(sos=signal.zpk2sos(zeros, [0.9], 0.1)),
    ):
        found = find_windows(system, 1e-9)
        assert (found.lengths, terms(found)) == ((48, 21), 1)
        assert relative_error(found, system, 500) < 1e-9


def test_a_window_is_not_mistaken_for_a_part_of_itself() -> None:
    # The errors of these zeros cancel in part over 256 samples, so the shorter window shows first.
    system = System(zeros=np.exp(2j * np.pi * np.arange(1, 512) / 512), poles=[0], gain=1, domain="z")
    assert find_windows(system, TOLERANCE).lengths == (512,)


def test_a_matrix_gives_the_windows_that_its_nonzero_entries_share() -> None:
    num = [[taps(windows(30, 12)), [0]], [taps(windows(30, 7) * (2 + X)), taps(windows(30) * X**9)]]
    system = System(num=num, den=[1, -0.5], domain="z")
    found = find_windows(system, TOLERANCE)
    assert_exact(found, system)
    assert found.lengths == (30,)


@pytest.mark.parametrize("b", [signal.firwin(1001, 0.1), [1, 0.3, 0.2], [3], [0]])
def test_a_filter_without_windows_is_left_whole(b: list[float]) -> None:
    system = System(b=b, a=[1, -1, 0.5])
    found = find_windows(system, TOLERANCE)
    assert_exact(found, system)
    assert found.lengths == ()


def test_four_stages_of_65536() -> None:
    system = System(b=taps((1 - X**65536) ** 4), a=taps((1 - X) ** 4))
    assert find_windows(system, 0).lengths == (65536,) * 4
    assert find_windows(System(b=np.bartlett(65535)), 1e-12).lengths == (32767, 32767)
