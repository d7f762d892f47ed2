import numpy as np
import pytest
from scipy import signal

from posreal import NotFoundError, System, realize
from posreal.realizations.driver import candidates
from posreal.realizations.methods.modal.carrier_costs import digits
from signed_filters import assert_impulse, pulse


def comb(length, gain):
    return np.r_[1, np.zeros(length - 1), -gain]


@pytest.mark.parametrize("band", ["lowpass", "highpass", "bandpass", "bandstop"])
@pytest.mark.parametrize("designer", ["butter", "cheby1", "cheby2", "ellip", "bessel"])
def test_every_designer(designer, band):
    random = np.random.default_rng(list((designer + band).encode()))
    for form, goal, highest in (("sos", "hardware", 10), ("zpk", "order", 10), ("ba", "order", 4)):
        edges = np.cumsum(random.uniform(0.1, 0.4, 2))[: 1 + band.startswith("band")].squeeze()
        design = {"N": random.integers(1, highest + 1), "Wn": edges, "rp": 1, "rs": 50, "btype": band}
        sos, given = (signal.iirfilter(**design, ftype=designer, output=output) for output in ("sos", form))
        keys = {"sos": ["sos"], "zpk": ["zeros", "poles", "gain"], "ba": ["b", "a"]}[form]
        system = System(**dict(zip(keys, [given] if form == "sos" else given, strict=True)), domain="z")
        for realization in candidates(system, goal=goal, method="rings"):
            assert_impulse(realization, signal.sosfilt(sos, pulse(200)), 1e-7)


def test_small_poles_beside_a_long_numerator():
    b, a = np.random.default_rng(0).normal(size=60), np.poly([1e-3, 0.01, -0.02, 0.9])
    realization = realize(System(b=b, a=a), method="rings", tolerance=1e-12)
    assert realization.order <= 60
    assert_impulse(realization, signal.lfilter(b, a, pulse(200)))


def test_residues_of_high_order_are_left_to_die_down():
    sos = signal.butter(44, 0.4, output="sos")
    assert_impulse(realize(System(sos=sos), method="rings"), signal.sosfilt(sos, pulse(300)), 1e-8)


@pytest.mark.parametrize(
    ("a", "order"), [(comb(120, 0.9), 120), (comb(120, -0.9), 240), (np.convolve([1, -0.99], comb(60, 0.8)), 61)]
)
def test_combs_share_one_line(a, order):
    realization = realize(System(b=[1, -2], a=a), method="rings")
    assert realization.order == order
    assert_impulse(realization, signal.lfilter([1, -2], a, pulse(500)))


def test_poles_share_a_loop():
    sos = signal.bessel(9, 0.5, "highpass", output="sos")
    realization = realize(System(sos=sos), method="rings")
    assert realization.order < 1 + 4 * 3  # the least that a real pole and four pairs could take apart
    assert_impulse(realization, signal.sosfilt(sos, pulse(100)))


def test_long_fir_stays_sparse():
    taps = signal.firwin(1024, 0.2)
    realization = realize(System(b=taps))
    assert (realization.order, realization.network.nonzeros) == (1023, 1023 + 1024)
    assert_impulse(realization, taps, 1e-15)


def test_feeds_that_span_a_positive_vector_need_no_extra_state():
    B = [[1, 1, 1, 1], [1, -1, 2, -2]]
    assert realize(System(A=0.5 * np.eye(2), B=B, C=[[1, 2], [-1, 3]], domain="z"), method="rings").order == 2


def test_refusal_counts_all_the_poles():
    system = System(sos=signal.ellip(8, 0.1, 80, 0.01, output="sos"))
    order = realize(system).order
    with pytest.raises(NotFoundError, match=f"needs {order} states"):
        realize(system, max_order=order - 1)


def test_hardware_gets_a_pole_pair_with_two_long_feedback_coefficients():
    found = candidates(System(sos=signal.butter(2, 0.2, output="sos")), goal="hardware")
    assert min((digits(realization.network.A.data) > 3).sum() for realization in found) == 2


def test_hardware_gets_carriers_that_barely_outgrow_an_oscillator():
    found = candidates(System(b=[0, 1], a=[1, -1.2, 1]), goal="hardware")
    radii = [abs(np.linalg.eigvals(realization.A)).max() for realization in found]
    assert min(radii) < 1.0001
    assert max(radii) < 1.01


def test_a_long_comb_and_a_smoother_share_one_line():
    a = np.convolve([1, -0.99], comb(250, 0.8))
    assert realize(System(b=[1, -2], a=a), method="rings").order == 251
