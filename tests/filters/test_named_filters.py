"""Each named filter against its definition."""

import json
import math
import re
import shlex
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb, ctx
from scipy import signal

import posreal
from posreal import InputError, filters
from posreal.cli import main
from posreal.cli.new import KINDS

FAMILIES = {
    "butter": {},
    "bessel": {},
    "cheby1": {"ripple": 0.5},
    "cheby2": {"attenuation": 50},
    "ellip": {"ripple": 0.5, "attenuation": 50},
}
BANDS = {"lowpass": 3000, "highpass": 17_000, "bandpass": (300, 3400), "bandstop": (9000, 11_000)}


def impulse(system, length):
    return system.impulse(length).ravel()


def means(*lengths, length):
    taps = signal.unit_impulse(length)
    for count in lengths:
        taps = signal.lfilter(np.ones(count) / count, 1, taps)
    return taps


def stages(pole, count, samples):
    for _ in range(count):
        samples = signal.lfilter([1 - pole], [1, -pole], samples)
    return samples


def power_at(system, hertz):
    """From the file's own digits, in 300 bits."""
    with ctx.workprec(300):
        delay = acb(-2 * arb(hertz) / arb(system.fs)).exp_pi_i()
        response = acb(1)
        for section in system.to_dict()["sos"]:
            b0, b1, b2, a0, a1, a2 = (arb(str(coefficient)) for coefficient in section)
            response *= (b0 + b1 * delay + b2 * delay**2) / (a0 + a1 * delay + a2 * delay**2)
        return float(abs(response) ** 2)


@pytest.mark.parametrize(("length", "count"), [(1, 1), (1, 3), (7, 1), (30, 4)])
def test_average(length, count):
    found = impulse(filters.average(length=length, stages=count), 140)
    assert found == pytest.approx(means(*[length] * count, length=140), abs=1e-15)


def test_a_long_average_is_written_exactly():
    content = json.loads(json.dumps(filters.average(length=60_001, stages=6).to_dict()))
    assert Fraction(content["a"][0]) == 60_001**6
    assert content["b"][::60_001] == [1, -6, 15, -20, 15, -6, 1] and sum(map(abs, content["b"])) == 64


@pytest.mark.parametrize(("rise", "flat"), [(1, 0), (5, 0), (8, 3)])
def test_trapezoid(rise, flat):
    assert impulse(filters.trapezoid(rise=rise, flat=flat), 40) == pytest.approx(means(rise, rise + flat, length=40))


@pytest.mark.parametrize("decay", [0.5, 20, 5e7])
def test_a_decaying_pulse_gives_a_flat_top_of_its_height(decay):
    pulse = 700 * np.exp(-np.arange(60) / decay)
    shaped = np.convolve(impulse(filters.trapezoid(rise=8, flat=5, decay=decay), 60), pulse)[:60]
    assert shaped[7:13] == pytest.approx(700, rel=1e-12)
    assert shaped[:8] == pytest.approx(700 * np.arange(1, 9) / 8) and abs(shaped[20:]).max() < 1e-9


@pytest.mark.parametrize("order", [1, 4])
@pytest.mark.parametrize("time", [{"tau": 12.5}, {"tau": 1.25e-7, "fs": 1e8}])
def test_smoother(order, time):
    wanted = stages(math.exp(-1 / 12.5), order, signal.unit_impulse(200))
    assert impulse(filters.smoother(order=order, **time), 200) == pytest.approx(wanted, abs=1e-15)


def test_a_very_slow_smoother_keeps_its_time_constant_and_its_gain():
    ((gain, _, _, _, pole, _),) = (map(Fraction, map(str, row)) for row in filters.smoother(tau=3e11).to_dict()["sos"])
    assert gain == 1 + pole and float(gain) == pytest.approx(-math.expm1(-1 / 3e11), rel=1e-14)


@pytest.mark.parametrize("order", [1, 2, 8])
@pytest.mark.parametrize("cutoff", [0.01, 10, 1e5, 6e7])
def test_a_smoother_is_3_db_down_at_its_cutoff(order, cutoff):
    system = filters.smoother(cutoff=cutoff, order=order, fs=125e6)
    assert (power_at(system, 0), power_at(system, cutoff)) == pytest.approx((1, 0.5), rel=1e-10)


@pytest.mark.parametrize(("tau", "order"), [(0.02, 1), (0.7, 3), (10, 1), (33.3, 4), (20_000, 2)])
def test_cr_rc(tau, order):
    length = round(3 * order * tau) + 20
    step = stages(math.exp(-1 / tau), order + 1, signal.unit_impulse(length))
    found = signal.sosfilt(np.array(filters.cr_rc(tau=tau, order=order).to_dict()["sos"], float), np.ones(length))
    assert found == pytest.approx(step / step.max(), abs=1e-9)


@pytest.mark.parametrize(("width", "sigma", "half"), [({"sigma": 2.3}, 2.3, 10), ({"sigma": 7e-5, "fs": 1e5}, 7, 28)])
def test_gaussian(width, sigma, half):
    taps = signal.windows.gaussian(2 * half + 1, sigma)
    assert filters.gaussian(**width).to_dict()["b"] == pytest.approx(taps / taps.sum(), rel=1e-13)


@pytest.mark.parametrize("order", [1, 2, 5, 8])
@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_scipys_designs(family, band, order):
    decibels = FAMILIES[family]
    system = getattr(filters, family)(order=order, cutoff=BANDS[band], type=band, fs=48_000, **decibels)
    sos = getattr(signal, family)(order, *decibels.values(), BANDS[band], band, fs=48_000, output="sos")
    assert (system.form, system.fs, len(system.to_dict()["sos"])) == ("sos", 48_000, len(sos))
    assert impulse(system, 300) == pytest.approx(signal.sosfilt(sos, signal.unit_impulse(300)), abs=1e-10)


@pytest.mark.parametrize("band", ["lowpass", "highpass"])
@pytest.mark.parametrize("cutoff", [0.01, 10, 62.5e6 - 10])
def test_a_design_that_doubles_would_spoil(cutoff, band):
    system = filters.butter(order=5, cutoff=cutoff, type=band, fs=125e6)
    for hertz in (cutoff * 0.9, cutoff, cutoff + 1):
        with ctx.workprec(300):
            ratio = float((arb(hertz) / 125_000_000).tan_pi() / (arb(cutoff) / 125_000_000).tan_pi())
        wanted = 1 / (1 + ratio ** (10 if band == "lowpass" else -10))
        assert power_at(system, hertz) == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize(("frequency", "q"), [(50, 30), (400, 0.9), (250, 2)])
@pytest.mark.parametrize(("ours", "scipys"), [(filters.notch, signal.iirnotch), (filters.peak, signal.iirpeak)])
def test_notch_and_peak(ours, scipys, frequency, q):
    (section,) = ours(frequency=frequency, q=q, fs=1000).to_dict()["sos"]
    assert section == pytest.approx(np.concatenate(scipys(frequency, q, fs=1000)), abs=1e-13)


def test_a_notch_far_below_the_sample_rate_is_deep():
    system = filters.notch(frequency=50, q=30, fs=125e6)
    assert power_at(system, 50) < 1e-20 and power_at(system, 0) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_the_example_in_each_help_writes_what_the_function_gives(kind, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", kind.name, "--help"]) == 0
    (example,) = re.findall(r"Example: posreal (.*?)(?: -o .*)?\n", capsys.readouterr().out)
    words = shlex.split(example)
    assert main(words) == main([*words, "-o", "filter.json"]) == 0
    assert capsys.readouterr().out == (tmp_path / "filter.json").read_text()

    texts = dict(zip((word[2:] for word in words[2::2]), words[3::2], strict=True))
    keywords = {key: text if key == "type" else json.loads(f"[{text}]") for key, text in texts.items()}
    keywords = {key: value[0] if len(value) == 1 else value for key, value in keywords.items()}
    function = getattr(filters, kind.name.replace("-", "_"))
    assert posreal.load("filter.json").to_dict() == function(**keywords).to_dict()


def test_each_function_has_a_command():
    assert sorted(kind.name.replace("-", "_") for kind in KINDS) == filters.__all__


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("average --length 0", "--length is 0; it must be a whole number from 1 to 399,999"),
        ("average --length 2.5", "whole number"),
        ("average --length 1e6", "399,999"),
        ("average --length 10 --stages 0", "--stages is 0; it must be a whole number from 1 to 32"),
        ("average --length ten", "--length must be a real number"),
        ("average --length 10 --fs 0", "--fs is 0; it must be above 0"),
        ("trapezoid --rise 10 --flat -1", "--flat is -1; it must be a whole number from 0 to"),
        ("trapezoid --rise 10 --flat 1 --decay 0", "--decay is 0; it must be from 0.01 to 1e+12 samples"),
        ("smoother", "either --tau or --cutoff"),
        ("smoother --tau 1 --cutoff 1 --fs 10", "either --tau or --cutoff"),
        ("smoother --tau 1e-6", "with --fs it is in seconds"),
        ("smoother --tau nan", "finite"),
        ("smoother --tau -1 --fs 1000", "from 1e-05 to 1000000000 seconds"),
        ("smoother --cutoff 10", "needs the sample rate --fs"),
        ("cr-rc --tau 10 --order 0", "from 1 to 32"),
        ("gaussian --sigma 1e9", "from 0.05 to 49999"),
        ("butter --order 2 --cutoff 500 --fs 1000", "below half of --fs, 500 Hz"),
        ("butter --order 2 --cutoff 10,20 --fs 1000", "two for bandpass"),
        ("butter --order 2 --cutoff 10 --type bandstop --fs 1000", "two for bandpass"),
        ("butter --order 2 --cutoff 20,10 --type bandpass --fs 1000", "above the first"),
        ("butter --order 2 --cutoff 10", "--fs"),
        ("cheby1 --order 2 --cutoff 10 --ripple 0 --fs 1000", "from 0.0001 to 40 dB"),
        ("ellip --order 2 --cutoff 10 --ripple 3 --attenuation 2 --fs 1000", "above --ripple"),
        ("ellip --order 17 --cutoff 10 --ripple 0.07 --attenuation 1.8 --fs 1000", "lower the order"),
        ("notch --frequency 400 --q 0.5 --fs 1000", "--q is 0.5; it must be from 0.8"),
        ("sinc", "sinc"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_range(line, cause, tmp_path, capsys):
    assert main(["new", *line.split(), "-o", str(tmp_path / "filter.json")]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_functions_refuse_likewise():
    with pytest.raises(InputError, match="needs the sample rate"):
        filters.butter(order=2, cutoff=0.1)
    with pytest.raises(InputError, match="one of lowpass"):
        filters.butter(order=2, cutoff=10, type="low", fs=100)


def test_a_very_wide_band_keeps_its_lower_edge():
    system = filters.cheby2(order=6, cutoff=(0.01, 2e7), type="bandpass", attenuation=60, fs=125e6)
    assert (power_at(system, 0.01), power_at(system, 2e7)) == pytest.approx((1e-6, 1e-6), rel=1e-9)
