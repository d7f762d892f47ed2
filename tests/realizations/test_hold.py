import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from continuous_filters import EXAMPLE_4_1, PROPOFOL, WIDE_ANGLE, tf, zpk
from posreal.base.errors import ImpossibleError, InputError
from posreal.realizations.driver import realize
from posreal.realizations.hold import hardware_candidates, held
from posreal.systems.system import System

BUTTERWORTH = signal.butter(3, 6283, analog=True)


def assert_samples(realization, polynomials, fs, method="zoh"):
    num, den, _ = signal.cont2discrete(polynomials, 1 / fs, method)
    want = signal.lfilter(num.ravel(), den, signal.unit_impulse(80))
    assert_allclose(realization.network.impulse(80).ravel(), want, atol=1e-7 * abs(want).max())


@pytest.mark.parametrize(("polynomials", "fs"), [(EXAMPLE_4_1, 25), (WIDE_ANGLE, 10)])
def test_a_positive_filter_stays_positive(polynomials, fs):
    for realization in hardware_candidates(tf(*polynomials), fs):
        assert realization.network.is_plain
        assert realization.system.fs == fs
        assert_samples(realization, polynomials, fs)


def test_a_compartment_model_competes_with_sparser_forms():
    found = hardware_candidates(System(**dict(zip("ABC", PROPOFOL, strict=True)), domain="s"), 1)
    nonzeros = {realization.method: realization.network.nonzeros for realization in found}
    assert min(nonzeros.values()) < nonzeros["given"]


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_a_signed_filter(method):
    for realization in hardware_candidates(tf(*BUTTERWORTH), 48000, method):
        assert realization.output == "difference"
        assert_samples(realization, BUTTERWORTH, 48000, method)
    with pytest.raises(ImpossibleError):
        hardware_candidates(tf(*BUTTERWORTH), 48000, method, strict=True)


def test_a_continuous_method_is_applied_before_the_hold():
    (realization,) = hardware_candidates(tf(*EXAMPLE_4_1), 25, method="metzler")
    assert (realization.method, realization.domain, realization.order) == ("metzler", "z", 3)
    assert_samples(realization, EXAMPLE_4_1, 25)


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
@pytest.mark.parametrize(("polynomials", "fs"), [(WIDE_ANGLE, 10), (BUTTERWORTH, 48000)])
def test_a_saved_realization_keeps_its_states(polynomials, fs, method):
    continuous = realize(tf(*polynomials))
    discrete = held(continuous, fs, method)
    assert (discrete.order, discrete.output) == (continuous.order, continuous.output)
    assert_samples(discrete, polynomials, fs, method)


def test_very_fast_poles_keep_the_hold_positive_but_not_the_bilinear_map():
    continuous = realize(zpk([], [-1, -3e3, -1e7], 3e10))
    assert np.sum(held(continuous, 10).network.impulse(400)) == pytest.approx(1)
    with pytest.raises(InputError, match="zero-order hold or a higher fs"):
        held(continuous, 10, "bilinear")
