import re

import numpy as np
import pytest
from scipy import linalg, signal

from posreal import NotFoundError, System, realize
from posreal.realizations.driver import candidates
from posreal.realizations.methods.modal.carrier_costs import digits

SIGNED_METHODS = ["rings", "decompose", "ipr", "ipr-uniform"]
ROTATION = np.array([[0.5, -0.6], [0.6, 0.5]])
# Czaja, Jaming and Matolcsi, example 1
CHEBYSHEV = {"b": [0, 0.3331328522, 0.1984152016, 0.1253986950], "a": [1, -0.69055619, 0.80189061, -0.38920832]}


def impulse(realization, length):
    """[sample][output][input] from the nonnegative matrices alone."""
    A, x, C, D = realization.network.A, realization.B, realization.C, realization.D
    assert min(M.min(initial=0) for M in (A.data, x, C, D)) >= 0
    samples = [D]
    while len(samples) < length:
        samples.append(C @ x)
        x = A @ x
    samples = np.array(samples)
    if realization.output == "difference":
        samples = np.subtract(*np.split(samples, 2, axis=1))
    return np.split(samples, 2, axis=2)[0] if realization.input == "split" else samples


def assert_impulse(realization, wanted, tolerance=1e-9):
    got = impulse(realization, len(wanted)).reshape(np.shape(wanted))
    np.testing.assert_allclose(got, wanted, rtol=0, atol=tolerance * abs(wanted).max())


def pulse(length):
    return signal.unit_impulse(length)


def with_conjugates(roots):
    return [value for root in roots for value in {root, np.conj(root)}]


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


@pytest.mark.parametrize(("method", "order"), [("rings", 5), ("decompose", 6), ("ipr", 2 + 4), ("ipr-uniform", 2 + 4)])
def test_orders_of_the_chebyshev_example(method, order):
    realization = realize(CHEBYSHEV, method=method)
    assert realization.order == order
    assert realization.input == ("split" if method.startswith("ipr") else "direct")
    assert_impulse(realization, signal.lfilter(*CHEBYSHEV.values(), pulse(100)))


def test_one_ring_size_for_all_is_larger_than_one_for_each():
    system = System(poles=with_conjugates([0.9 * np.exp(0.5j), 0.1j]), gain=1, domain="z")
    assert realize(system, method="ipr").order == 7 + 3
    assert realize(system, method="ipr-uniform").order == 7 + 7


@pytest.mark.parametrize("b", [CHEBYSHEV["b"], [0, 1, -2, 0.5, 0, -1, 3]])
@pytest.mark.parametrize("a", [CHEBYSHEV["a"], [1], [1, -1.2, 0.35]])
def test_decompose_subtracts_a_single_pole_above_all_others(b, a):
    realization = realize(System(b=np.negative(b), a=a), method="decompose")
    (state,) = np.flatnonzero(realization.C[1])
    (source,) = np.flatnonzero(realization.A[state])
    assert source == state
    assert abs(np.roots(a)).max(initial=0) < realization.A[state, state] < 1
    assert_impulse(realization, -signal.lfilter(b, a, pulse(100)))


@pytest.mark.parametrize("method", SIGNED_METHODS)
@pytest.mark.parametrize(
    "poles",
    [
        [0.6 + 0.6j] * 3,
        [0.7 + 0.7j + k * 1e-4 for k in range(4)],
        [0.9, 0.9002, 0.9004, 0.9007],
        [-0.9, -0.9002, -0.9004 + 2e-4j],
        [0.9 + 1e-3j],
        [1e-3, -1e-3, 2e-3j, 0.5 + 0.5j],
        [1.2 + 0.9j, -1.1, 0.3 + 0.2j],
        [0.6 + 0.8j] * 2,
    ],
)
def test_repeated_close_small_and_unstable_poles(poles, method):
    poles = with_conjugates(poles)
    wanted = np.r_[0, 1, -2, np.zeros(97)].astype(complex)
    for pole in poles:
        wanted = signal.lfilter([1], [1, -pole], wanted)
    system = System(zeros=[2] + [0] * (len(poles) - 2), poles=poles, gain=1, domain="z")
    assert_impulse(realize(system, method=method), wanted.real, 1e-7)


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


@pytest.mark.parametrize("method", SIGNED_METHODS)
@pytest.mark.parametrize("gain", [0, -2])
def test_pure_gains(gain, method):
    realization = realize(System(b=[gain]), method=method)
    assert realization.order == 0
    assert impulse(realization, 1).item() == gain


@pytest.mark.parametrize(
    ("blocks", "rings_order", "ipr_order"),
    [
        ([ROTATION], 5, 5),
        ([ROTATION, ROTATION], 10, 10),
        ([np.block([[ROTATION, np.eye(2)], [0 * ROTATION, ROTATION]]), ROTATION], 15, 15),
        ([0.5, 0.5, -0.3], 5, 6),
        ([[[0.5, 1], [0, 0.5]], 0.5], 5, 6),
        ([0, ROTATION], 7, 7),
    ],
)
def test_several_inputs_and_outputs_take_no_more_than_their_jordan_form(blocks, rings_order, ipr_order):
    A, random = linalg.block_diag(*blocks), np.random.default_rng(1)
    B, C, D = (random.normal(size=shape) for shape in [(len(A), 4), (3, len(A)), (3, 4)])
    wanted = np.array([D] + [C @ np.linalg.matrix_power(A, k) @ B for k in range(60)])
    for method, order in (("rings", rings_order), ("ipr", ipr_order), ("decompose", rings_order + 2)):
        realization = realize(System(A=A, B=B, C=C, D=D, domain="z"), method=method)
        assert realization.order <= order
        assert_impulse(realization, wanted)


def test_feeds_that_span_a_positive_vector_need_no_extra_state():
    B = [[1, 1, 1, 1], [1, -1, 2, -2]]
    assert realize(System(A=0.5 * np.eye(2), B=B, C=[[1, 2], [-1, 3]], domain="z"), method="rings").order == 2


@pytest.mark.parametrize("method", SIGNED_METHODS)
def test_refusal_names_an_order_that_suffices(method):
    notch = System(b=[0.9975, -1.9911, 0.9975], a=[1, -1.9911, 0.995])
    with pytest.raises(NotFoundError) as refusal:
        realize(notch, method=method, max_order=20)
    needed = int(re.search(r"needs (?:at least )?(\d+)", str(refusal.value))[1])
    assert 45 <= needed <= 47
    assert realize(notch, method=method, max_order=47).order <= 47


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


@pytest.mark.parametrize("method", ["rings", "ipr", "ipr-uniform"])
def test_a_pole_just_inside_the_triangle_takes_three_cells(method):
    near = System(poles=[-0.49999 + 0.1j, -0.49999 - 0.1j], gain=1, domain="z")
    assert realize(near, method=method).order == 3
