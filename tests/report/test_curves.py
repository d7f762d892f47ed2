"""The numbers behind the charts, against scipy and closed forms."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import posreal
from posreal.report.as_built import AsBuilt
from posreal.report.curves import Followed, Strided, can_be_followed
from posreal.report.exact_filter import filter_response, filter_step
from posreal.report.plots import draw_charts
from posreal.report.summary import peak_gain
from window_filters import means, random_case, spaced

LONG = 65536
SMOOTHER = {"b": [1], "a": [10**9, 1 - 10**9]}


@functools.cache
def slow_smoother():
    return posreal.build(SMOOTHER, input="u32", effort=0.1)


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_core_as_built_is_its_filter_to_within_the_bound(seed):
    b, a, options = random_case(seed)
    design = posreal.build({"b": b, "a": a}, **options)
    built = AsBuilt(design)
    scale = design.input.magnitude
    step = signal.lfilter(b, a, np.ones(800 * design.graph.block)) / design.output.lsb
    for doublings in (0, 3):
        exact = step[:: design.graph.block << doublings][:100]
        assert abs(built.step(doublings, 100)[:, 0] - exact).max() * scale < design.error_bound

    angles = np.linspace(0, np.pi, 41)
    exact = signal.freqz(b, a, angles)[1] / design.output.lsb
    assert abs(built.response(np.exp(1j * angles))[:, 0] - exact).max() * scale < 2 * design.error_bound


def test_a_slow_core_is_drawn_over_its_own_time_and_frequencies():
    design = slow_smoother()
    assert not can_be_followed(design)
    curves = Strided(design)
    in_time = curves.in_time()
    for times, codes in ((in_time.exact_times, in_time.exact), (in_time.core_times, in_time.core)):
        wanted = -np.expm1((times + 1) * np.log1p(-1e-9)) * design.input.high
        # In a double, the pole would move these by dozens of codes.
        assert abs(codes[:, 0] - wanted).max() < 0.5 and wanted[-1] > 0.99 * design.input.high

    frequencies, exact, core, _, is_logarithmic = curves.in_frequency()
    wanted = 1e-9 / abs(1e-9 + (1 - 1e-9) * -np.expm1(-2j * np.pi * frequencies))
    assert is_logarithmic and wanted[0] > 0.999 and frequencies[-1] == 0.5
    assert np.allclose(np.hstack([exact, core]), wanted[:, None], rtol=1e-6, atol=0)


def test_the_dots_of_a_slow_core_come_from_its_graph():
    design = replace(slow_smoother(), system=posreal.System(b=[1.01], a=[10**9, -(10**9) + 1.01]))
    # The steps of two time constants that are 1% apart differ by up to 1% / e.
    worst = abs(Strided(design).errors().errors).max()
    assert worst / design.input.high == pytest.approx(0.01 / np.e, rel=0.01)


def test_a_long_window_shows_its_ramp_and_its_lobes():
    design = posreal.build({"b": [1] * LONG, "a": [LONG]}, decimate=2**20 + 1)
    curves = Strided(design)
    in_time = curves.in_time()
    assert in_time.core_times[-1] > LONG
    assert np.allclose(in_time.core[:, 0], np.minimum(in_time.core_times + 1, LONG) * design.input.high / LONG)

    frequencies, exact, core, _, _ = curves.in_frequency()
    wanted = abs(np.sinc(frequencies * LONG) / np.sinc(frequencies))
    assert np.allclose(np.hstack([exact, core]), wanted[:, None], atol=1e-9)
    assert np.diff(frequencies).max() < 1 / (8 * LONG) and frequencies[-1] > 4 / LONG
    assert set(draw_charts(design)) == {"strided-step", "strided-error", "frequency"}


def test_a_decimator_shows_the_samples_between_its_results():
    taps = means(16, 16, 16)
    design = posreal.build({"b": taps}, decimate=2**20)
    curves = Followed(design)
    in_time = curves.in_time()
    assert design.graph.block > 1 and set(range(len(taps))) <= set(in_time.core_times.tolist())
    exact = np.pad(taps, (0, 20))[in_time.core_times] * design.input.high
    assert abs(in_time.core[:, 0] - exact).max() < 1
    errors = curves.errors().errors
    assert len(errors) > 100 and 0.4 < abs(errors).max() <= design.error_bound


def test_a_long_filter_keeps_its_zeros_beside_slow_poles():
    poles = [10**18, -2 * 10**9 * (10**9 - 1), (10**9 - 1) ** 2]
    taps = [value * 10**15 for value in np.convolve([1, -2, 1], np.arange(1000) % 7).tolist()]
    system = posreal.System(b=[0] * 5 + taps, a=poles)
    points = np.exp(1j * np.geomspace(1e-10, 1, 20))
    assert np.allclose(filter_response(system, points), system.response(points), rtol=1e-9, atol=0)


def test_a_finite_step_starts_after_its_delay():
    system = posreal.System(b=[0, 0, 1, 2, -4])
    assert filter_step(system, np.array([0, 1, 2, 3, 4, 10**9])).ravel().tolist() == [0, 0, 1, 3, -1, -1]


def test_the_peak_gain_of_a_long_filter_is_found_in_its_first_lobe():
    taps = np.r_[np.ones(5000), -np.ones(5000)] / 5000
    assert peak_gain(posreal.System(b=taps)) == pytest.approx(abs(np.fft.rfft(taps, 2**20)).max(), rel=0.005)


@pytest.mark.parametrize("last", [3000, 10**7])
def test_the_step_of_a_comb_is_a_staircase(last):
    samples = np.array([0, 39, 40, 85, last])
    system = posreal.System(b=[0.1], a=spaced([1, -0.9], 40))
    assert np.allclose(filter_step(system, samples)[:, 0], 1 - 0.9 ** (samples // 40 + 1), rtol=1e-12)


@pytest.mark.parametrize(
    "options", [{"samples_per_clock": 3}, {"samples_per_clock": 4, "decimate": 2}, {"channels": 5}]
)
@pytest.mark.parametrize("kind", [Followed, Strided])
def test_the_curves_of_a_stream_are_those_of_its_filter(kind, options):
    curves = kind(posreal.build({"b": [0.2, 0.1], "a": [1, -1.0, 0.5]}, input="s12", effort=0.1, **options))
    in_frequency = curves.in_frequency()
    assert in_frequency.difference.max() < 1e-3 < in_frequency.core.max()
    assert abs(curves.errors().errors).max() < 1
    in_time = curves.in_time()
    exact = dict(zip(in_time.exact_times.tolist(), in_time.exact[:, 0], strict=True))
    assert all(abs(exact[time] - code) < 1 for time, code in zip(in_time.core_times, in_time.core[:, 0], strict=True))
